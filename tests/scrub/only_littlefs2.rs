//! What only the scrub for littlefs2 has: passes that outlive a mount, and sizes as types.

use crate::medium::{chip, flip};
use crate::rig::{DISK_2_0, Rig, noise};
use crate::ways::littlefs2::{path, storage};
use crate::ways::{PLAIN, Way};
use eccbd::adapter::littlefs2_08::{Outcome, OverDevice, Protected, Scrub};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::{CodeConfig, Health};
use littlefs2::consts::{U112, U240};
use littlefs2::fs::Filesystem;

/// Mounts, and takes steps until one is at `last` or the pass ends.
fn steps(rig: &Rig, scrub: &mut Scrub, last: &str) -> Vec<(String, Outcome)> {
    let (mut storage, mut allocation) = (storage(rig), Filesystem::allocate());
    let (mut fs, mut steps) =
        (Filesystem::mount(&mut allocation, &mut storage).unwrap(), Vec::new());
    while let Some(step) = scrub.step(&mut fs) {
        steps.push((step.path.as_str().to_owned(), step.outcome));
        if step.path.as_str() == last {
            break;
        }
    }
    steps
}

#[test]
fn a_pass_goes_on_after_its_place_is_removed_and_the_filesystem_mounted_again() {
    let mut rig = Rig::new(Way::Unchecked, DISK_2_0);
    rig.holding(&["a/", "a/b/", "a/b/c", "b/", "b/x", "b/y", "c"].map(|name| (name, 100)));
    let mut scrub = Scrub::new();
    steps(&rig, &mut scrub, "/a/b/c");
    rig.extend(|fs| {
        ["a/b/c", "a/b", "a"].into_iter().for_each(|name| fs.remove(name).unwrap());
        fs.write("a", b"a file where a directory was").unwrap();
        fs.rename("b/x", "b/z").unwrap();
    });
    let all = ["/", "/a", "/b", "/b/y", "/b/z", "/c"].map(|name| (name.to_owned(), Outcome::Clean));
    assert_eq!(steps(&rig, &mut scrub, ""), all[2..]);
    assert_eq!(steps(&rig, &mut scrub, ""), all, "the next pass starts at the root");
}

#[test]
fn the_next_pass_keeps_the_choices_of_the_first() {
    let mut rig = Rig::new(Way::Unchecked, DISK_2_0);
    rig.holding(&[("lost", 900), ("worn", 900)]);
    let scrub = Scrub::new().with_threshold(2);
    let mut scrub = scrub.with_damaged_files_removed();
    steps(&rig, &mut scrub, "");
    flip(&rig.flash, rig.address("worn", 0), 1);
    rig.spoil(rig.address("lost", 0));
    let mut found = steps(&rig, &mut scrub, "");
    found.retain(|step| step.1 != Outcome::Clean);
    assert_eq!(found, [("/lost".into(), Outcome::Removed)]);
    assert!(steps(&rig, &mut scrub, "").iter().all(|step| step.1 == Outcome::Clean));
}

#[test]
fn a_damaged_directory_is_repaired_by_the_next_boot_and_the_summary_says_so() {
    let mut rig = Rig::new(Way::Checked, DISK_2_0);
    rig.holding(&[("dir/", 0), ("dir/first", 9), ("dir/later", 9), ("worn", 900)]);
    flip(&rig.flash, rig.address("worn", 0), 1);
    rig.spoil_both(crate::medium::find(&rig.flash, b"first"));
    assert_eq!(rig.boot(|fs| (fs.pass(PLAIN), fs.summary())).1.directories_damaged, 1);

    let (mut storage, mut allocation) = (storage(&rig).checked::<U240>(), Filesystem::allocate());
    assert!(storage.check().is_err() && storage.format().is_ok());
    let (mut fs, mut scrub) =
        (Filesystem::mount(&mut allocation, &mut storage).unwrap(), Scrub::new());
    while scrub.step(&mut fs).is_some() {}
    let summary = scrub.summary();
    assert_eq!((summary.directories_damaged, summary.directories_repaired), (0, 1));
    rig.expected.tree.retain(|path, _| !path.starts_with("dir/"));
    rig.assert_healed("repaired");
}

#[test]
fn another_code_and_unit_are_scrubbed_and_an_entry_keeps_every_attribute() {
    let (flash, health) = (chip(8192, 6), std::cell::Cell::new(Health::default()));
    let code = ReedSolomon::<8>::new(CodeConfig::new(64)).unwrap();
    let storage =
        Protected::<_, 128, U112, _>::new(OverDevice::<_, 8192, 6>::new(flash.clone()), code);
    let mut storage = storage.unwrap().with_observer(&health);
    Filesystem::format(&mut storage).unwrap();
    let (mut allocation, file) = (Filesystem::allocate(), path("file"));
    let mut fs = Filesystem::mount(&mut allocation, &mut storage).unwrap();
    fs.write(&file, &noise(1, 2000)).unwrap();
    (0..=255).for_each(|id| fs.set_attribute(&file, id, &[id]).unwrap());

    crate::medium::age(&flash, 1, 1, 2);
    let mut scrub = Scrub::new();
    let outcomes: Vec<_> = std::iter::from_fn(|| Some(scrub.step(&mut fs)?.outcome)).collect();
    assert_eq!(outcomes, [Outcome::Refreshed; 2]);
    assert!(health.take().corrected_bits > 0);
    for id in 0..=255 {
        assert_eq!(fs.attribute(&file, id, &mut [0]).unwrap().unwrap().data(), [id]);
    }
    assert_eq!(fs.read::<2000>(&file).unwrap()[..], noise(1, 2000));
    assert_eq!(health.get(), Health::default());
}
