//! What a scrub rewrites, and what it leaves alone.

use super::{BLOCK_COUNT, BLOCK_DATA_LEN, BLOCK_LEN, Rig, awkward};
use crate::support::{chip, hd6, path};
use crate::tree::Tree;
use eccbd::adapter::littlefs2_08::Outcome::Refreshed;
use eccbd::adapter::littlefs2_08::{Length, OverDevice, Probe, Protected, Scrub};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::Rng;
use eccbd::{Code, CodeConfig, Health};
use littlefs2::consts::{U12, U112, U240};
use littlefs2::fs::Filesystem;

#[test]
fn no_flip_is_left_in_files_directories_or_the_superblock_and_attributes_stay() {
    for seed in 0..40 {
        let tree = Tree::random(&mut Rng::new(seed), 24, BLOCK_DATA_LEN as u64);
        let rig: Rig = Rig::holding(&tree);
        if seed % 2 == 0 {
            rig.flip_everywhere(2);
        } else {
            let mut rng = Rng::new(seed);
            let codewords = rng.distinct(80, (BLOCK_COUNT * BLOCK_LEN / 64) as u64);
            let bits: Vec<_> = codewords.iter().map(|at| at * 512 + rng.below(512)).collect();
            rig.flash.flip_bits(&bits).unwrap();
        }
        assert_eq!(rig.scrub().troubles(), [], "seed {seed}");
        rig.assert_holds_without_a_flip(&tree);
    }
}

#[test]
fn pairs_that_hold_no_entry_are_scrubbed_too() {
    let (rig, tree) = awkward();
    rig.flip_everywhere(2);
    assert_eq!(rig.scrub().troubles(), []);
    rig.assert_holds_without_a_flip(&tree);
}

#[test]
fn a_lone_flip_in_any_unit_that_littlefs_reads_is_found() {
    let (original, tree) = awkward();
    let cells = original.flash.bytes();
    for unit in (0..cells.len() / 64).filter(|unit| cells[unit * 64..][..64] != [0xFF; 64]) {
        let rig = Rig::<5>::on(original.flash.fork());
        rig.flash.flip_bits(&[unit as u64 * 512 + 77]).unwrap();
        assert_eq!(rig.scrub().troubles(), [], "unit {unit}");
        rig.assert_holds_without_a_flip(&tree);
    }
}

#[test]
fn a_scrub_between_two_waves_of_flips_saves_what_both_together_destroy() {
    let (rig, tree) = awkward();
    rig.flip_everywhere(2);
    let unscrubbed = Rig::<5>::on(rig.flash.fork());
    rig.scrub();
    for flash in [&rig.flash, &unscrubbed.flash] {
        flash.damage(|cells| cells.chunks_mut(64).for_each(|codeword| codeword[7] ^= 0x10));
    }
    assert_eq!(rig.tree(), tree);
    assert!(Filesystem::mount_and_then(&mut unscrubbed.disk(), Tree::read) != Ok(tree));
}

#[test]
fn a_clean_filesystem_is_not_written() {
    let (rig, _) = awkward();
    rig.flash.reset_counts();
    assert_eq!(rig.scrub().changes(), []);
    assert_eq!((rig.flash.counts().programs, rig.flash.counts().erases), (0, 0));
}

#[test]
fn only_what_reaches_the_threshold_is_rewritten() {
    let tree = Tree::of(&[("none", 900), ("one", 900), ("two", 900)]);
    let rig: Rig = Rig::holding(&tree);
    let [one, two] =
        ["one", "two"].map(|name| rig.find(&tree.0[name].data.as_ref().unwrap()[..40]));
    rig.flash.flip_bits(&[one, one + 512, two, two + 1]).unwrap();

    let scrub = |bits| rig.scrub_with(Scrub::new(&rig.probe).with_threshold(bits));
    assert_eq!(scrub(3).changes(), []);
    assert_eq!(scrub(2).changes(), [("two", Refreshed)]);
    assert_eq!(scrub(0).changes(), [("one", Refreshed)]);

    rig.flash.flip_bits(&[0, 4096]).unwrap();
    assert_eq!(scrub(2).changes(), []);
    assert_eq!(scrub(1).changes(), [("/", Refreshed)]);
}

#[test]
fn a_file_is_copied_only_from_its_first_flip_on() {
    let tree = Tree::of(&[("log", 60 * BLOCK_DATA_LEN)]);
    let rig: Rig = Rig::holding(&tree);
    let data = tree.0["log"].data.as_ref().unwrap();
    // It fills over half of the filesystem, so a whole copy would not fit.
    rig.flash.flip_bits(&[rig.find(&data[data.len() - 8..])]).unwrap();
    rig.flash.reset_counts();
    assert_eq!(rig.scrub().changes(), [("log", Refreshed)]);
    assert!(rig.flash.counts().erases <= 2);
    rig.assert_holds_without_a_flip(&tree);
}

#[test]
fn appends_are_refused_only_during_a_step() {
    let rig: Rig = Rig::holding(&Tree::of(&[("a", 10)]));
    rig.flip_everywhere(1);
    rig.scrub();
    rig.flash.reset_counts();
    rig.mounted(|fs| fs.write(&path("a"), b"new").unwrap());
    assert_eq!(rig.flash.counts().erases, 0);
}

#[test]
fn other_codes_and_units_are_scrubbed_as_well() {
    fn check<const UNIT_LEN: usize, N: Length>(code: impl Code) {
        let (flash, probe, len) = (chip(2048, 64), Probe::new(), code.codeword_len());
        let medium = OverDevice::<_, 2048, 64>::new(flash.clone());
        let disk = Protected::<_, UNIT_LEN, N, _>::new(medium, code).unwrap();
        let mut disk = disk.with_probe(&probe).with_observer(Health::default());
        let (tree, mut allocation) = (Tree::random(&mut Rng::new(5), 16, 2000), Default::default());
        Filesystem::format(&mut disk).unwrap();
        let mut fs = Filesystem::mount(&mut allocation, &mut disk).unwrap();
        tree.write(&fs);

        flash.damage(|cells| crate::support::flip_in_each_codeword(cells, len, 2));
        let mut scrub = Scrub::new(&probe);
        while scrub.step(&mut fs).is_some() {}

        assert!(std::mem::take(disk.observer_mut()).corrected_bits > 0);
        assert_eq!(Filesystem::mount_and_then(&mut disk, Tree::read), Ok(tree));
        assert_eq!(disk.observer(), &Health::default());
    }
    check::<16, U12>(hd6(16));
    check::<256, U240>(hd6(64));
    check::<128, U112>(ReedSolomon::<8>::new(CodeConfig::new(64)).unwrap());
}
