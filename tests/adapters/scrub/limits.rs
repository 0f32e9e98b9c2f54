//! What a scrub can't heal: it says so, and makes nothing worse.

use super::{BLOCK_DATA_LEN, Pass, Rig};
use crate::support::{chip, hd6, path, pattern, read_file};
use crate::tree::Tree;
use eccbd::LayerConfig;
use eccbd::adapter::littlefs2_08::Outcome::{
    Damaged, Failed, Held, NoSpace, Refreshed, Stuck, Torn, WrongProbe,
};
use eccbd::adapter::littlefs2_08::{OverDevice, Probe, Protected, Scrub};
use eccbd::sim::Tear;
use littlefs2::consts::U60;
use littlefs2::fs::Filesystem;
use littlefs2::io;

fn start_of(rig: &Rig, tree: &Tree, name: &str) -> u64 {
    rig.find(&tree.0[name].data.as_ref().unwrap()[..40])
}

#[test]
fn a_damaged_file_is_named_and_left_and_the_others_are_healed() {
    let tree = Tree::of(&[("a", 900), ("b", 900), ("c", 900)]);
    let rig: Rig = Rig::holding(&tree);
    let [a, b, c] = ["a", "b", "c"].map(|name| start_of(&rig, &tree, name));
    rig.flash.flip_bits(&[a, b, c]).unwrap();
    rig.spoil(b + 1024);
    assert_eq!(rig.scrub().changes(), [("a", Refreshed), ("b", Damaged), ("c", Refreshed)]);
    assert_eq!(rig.mounted(|fs| read_file(fs, &path("b"))), Err(io::Error::CORRUPTION));
}

#[test]
fn damage_that_the_layer_passes_up_is_not_copied_as_good() {
    let tree = Tree::of(&[("a", 900)]);
    let rig: Rig = Rig::holding(&tree);
    rig.spoil(start_of(&rig, &tree, "a"));
    let before = rig.flash.bytes();

    let config = LayerConfig::new().with_uncorrectable_passed_up();
    let disk = Protected::with_config(OverDevice::new(rig.flash.clone()), hd6(64), config).unwrap();
    let (mut disk, mut allocation) =
        (disk.with_observer(&rig.health).with_probe(&rig.probe), Filesystem::allocate());
    let mut fs = Filesystem::mount(&mut allocation, &mut disk).unwrap();
    assert_eq!(Pass::run::<500>(&mut Scrub::new(&rig.probe), &mut fs).changes(), [("a", Damaged)]);
    assert_eq!(rig.flash.bytes(), before);
}

/// A directory in which `d/setting` has had three values, each in a commit of its own.
fn three_commits() -> Rig {
    let rig: Rig = Rig::holding(&Tree::of(&[("d/", 0)]));
    for value in ["first", "second", "third"] {
        rig.mounted(|fs| fs.write(&path("d/setting"), value.as_bytes()).unwrap());
    }
    rig
}

fn setting(rig: &Rig) -> Vec<u8> {
    rig.mounted(|fs| read_file(fs, &path("d/setting")).unwrap())
}

#[test]
fn a_directory_that_rolled_back_is_named_and_kept_for_salvage() {
    for flips in [0, 1] {
        let rig = three_commits();
        let [second, third] = [&b"second"[..], b"third"].map(|value| rig.find(value));
        rig.spoil(second);
        rig.flash.flip_bits(&[third][..flips]).unwrap();
        let before = rig.flash.bytes();
        assert_eq!(rig.scrub().changes(), [("d", Damaged), ("d/setting", Damaged)]);
        assert_eq!(rig.flash.bytes(), before);
    }
}

#[test]
fn a_damaged_directory_holds_up_copies_until_its_rollback_is_accepted() {
    let rig = three_commits();
    rig.mounted(|fs| fs.write(&path("a"), &pattern(1, 900)).unwrap());
    rig.flash.flip_bits(&[rig.find(&pattern(1, 40))]).unwrap();
    rig.spoil(rig.find(b"second"));
    // The files that the directory has lost lie in blocks that now look free.
    let before = rig.flash.bytes();
    assert_eq!(rig.scrub().changes(), [("a", Held), ("d", Damaged), ("d/setting", Damaged)]);
    assert_eq!(rig.flash.bytes(), before);

    let scrub = Scrub::new(&rig.probe).with_rollbacks_accepted();
    assert_eq!(rig.scrub_with(scrub).changes(), [("a", Refreshed), ("d", Damaged)]);
}

#[test]
fn an_accepted_rollback_is_named_once() {
    let rig = three_commits();
    rig.spoil(rig.find(b"second"));
    let scrub = Scrub::new(&rig.probe).with_rollbacks_accepted();
    assert_eq!(rig.scrub_with(scrub).changes(), [("d", Damaged)]);
    assert_eq!(rig.scrub().changes(), []);
    assert_eq!(setting(&rig), b"first");
}

#[test]
fn a_last_commit_that_is_lost_is_named_as_torn() {
    let rig = three_commits();
    rig.spoil(rig.find(b"third"));
    assert_eq!(rig.scrub().changes(), [("d", Torn)]);
    assert_eq!(rig.scrub().changes(), []);
    assert_eq!(setting(&rig), b"second");
}

#[test]
fn a_full_filesystem_is_reported_and_loses_nothing() {
    let mut tree = Tree::of(&[("d/", 0), ("d/small", 10), ("kept", 900), ("spare", 2000)]);
    let rig: Rig = Rig::holding(&tree);
    rig.mounted(|fs| {
        let fits = |blocks: &usize| fs.write(&path("zero"), &vec![0; blocks * 470]).is_ok();
        let blocks = (0..100).rev().find(fits).unwrap();
        assert_eq!(fs.available_blocks(), Ok(0));
        tree.0.entry("zero".into()).or_default().data = Some(vec![0; blocks * 470]);
    });
    let kept = start_of(&rig, &tree, "kept");
    rig.flash.flip_bits(&[kept, rig.find(b"small")]).unwrap();

    assert_eq!(rig.scrub().changes(), [("d", Refreshed), ("kept", NoSpace)]);
    assert_eq!(rig.tree(), tree);

    rig.mounted(|fs| {
        let mut scrub = Scrub::new(&rig.probe);
        assert_eq!(Pass::run(&mut scrub, fs).changes(), [("kept", NoSpace)]);
        fs.remove(&path("spare")).unwrap();
        assert_eq!(Pass::run(&mut scrub, fs).changes(), [("kept", Refreshed)]);
    });
    tree.0.remove("spare");
    rig.assert_holds_without_a_flip(&tree);
}

#[test]
fn a_copy_that_runs_out_of_room_half_way_loses_nothing() {
    let tree = Tree::of(&[("large", 60 * BLOCK_DATA_LEN), ("next", 900)]);
    let rig: Rig = Rig::holding(&tree);
    rig.flip_everywhere(2);
    let expected = [("/", Refreshed), ("large", NoSpace), ("next", Refreshed)];
    assert_eq!(rig.scrub().changes(), expected);
    assert_eq!(rig.tree(), tree);
}

#[test]
fn a_stuck_bit_in_a_directory_is_named_and_costs_few_erases() {
    let tree = Tree::of(&[("a", 5), ("b", 5), ("c", 5)]);
    let rig: Rig = Rig::holding(&tree);
    // Byte 8 of the superblock is the `l` of `littlefs`, whose lowest bit is 0.
    rig.flash.stick_bit(64, true).unwrap();
    rig.flash.reset_counts();
    assert_eq!(rig.scrub().changes(), ["/", "a", "b", "c"].map(|name| (name, Stuck)));
    assert!(rig.flash.counts().erases <= 3);
    assert_eq!(rig.tree(), tree);
}

#[test]
fn a_file_that_never_reads_clean_is_named() {
    let rig: Rig = Rig::holding(&Tree::of(&[("a", 100)]));
    (2..96).for_each(|block| rig.flash.weaken_bit(block * 4096, 1.0).unwrap());
    assert_eq!(rig.scrub().changes(), [("a", Stuck)]);
    assert_eq!(rig.mounted(|fs| read_file(fs, &path("a"))), Ok(pattern(1, 100)));
}

#[test]
fn paths_at_littlefs2s_limit_are_scrubbed() {
    let [file, deep, deepest] = [("f", 255), ("d", 250), ("e", 254)].map(|(c, len)| c.repeat(len));
    let (deep_dir, deepest_dir) = (format!("{deep}/"), format!("{deepest}/"));
    let rig: Rig = Rig::holding(&Tree::of(&[(&file, 100), (&deep_dir, 0), (&deepest_dir, 0)]));
    rig.flip_everywhere(1);
    let pass = rig.scrub();
    assert_eq!(pass.troubles(), []);
    assert_eq!(pass.0.last(), Some(&(file, Refreshed)));
}

#[test]
fn an_entry_with_every_attribute_is_refreshed_and_keeps_them() {
    let (flash, probe) = (chip(8192, 4), Probe::new());
    let disk = Protected::<_, 64, U60>::new(OverDevice::<_, 8192, 4>::new(flash.clone()), hd6(64));
    let (mut disk, mut allocation) = (disk.unwrap().with_probe(&probe), Filesystem::allocate());
    Filesystem::format(&mut disk).unwrap();
    let (mut fs, root) = (Filesystem::mount(&mut allocation, &mut disk).unwrap(), path("/"));
    (0..=255).for_each(|id| fs.set_attribute(&root, id, &[id]).unwrap());
    flash.flip_bits(&[100]).unwrap();
    assert_eq!(Scrub::new(&probe).step(&mut fs).unwrap().outcome, Refreshed);
    for id in 0..=255 {
        assert_eq!(fs.attribute(&root, id, &mut [0]).unwrap().unwrap().data(), [id]);
    }
}

#[test]
fn the_start_of_a_chain_of_superblocks_is_refreshed() {
    let mut tree = Tree::of(&[("a", 900)]);
    tree.0.get_mut("/").unwrap().attributes.insert(0, vec![7]);
    let rig = Rig::<5>::holding(&tree);
    rig.mounted(|fs| (0..3000).for_each(|_| fs.set_attribute(&path("/"), 0, &[7]).unwrap()));
    rig.flip_everywhere(2);
    assert_eq!(rig.scrub().changes(), [("/", Refreshed), ("a", Refreshed)]);
    assert_eq!(rig.tree(), tree);
}

#[test]
fn a_failing_device_is_reported_and_the_pass_ends() {
    let rig: Rig = Rig::holding(&Tree::of(&[("a", 900), ("b", 900)]));
    rig.flip_everywhere(1);
    rig.flash.cut_power_after(0, Tear::Nothing);
    assert_eq!(rig.scrub().changes(), [("/", Failed(io::Error::IO)); 2]);
}

#[test]
fn a_scrub_with_another_storages_probe_fails_instead_of_finding_nothing() {
    let rig: Rig = Rig::holding(&Tree::of(&[("a", 900)]));
    assert_eq!(rig.scrub_with(Scrub::new(&Probe::new())).changes(), [("/", WrongProbe)]);
}
