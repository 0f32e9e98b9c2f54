//! A directory whose newer block can't be read at its start, and the torn erases that resemble it.

use super::*;
use crate::rig::{flash, flip};
use eccbd::sim::Tear;

/// A root that has never been compacted: all its files are in block 1, and block 0 has none.
fn young_root() -> (Flash, Tree) {
    let flash = flash(32);
    let rig = Rig::new(&flash);
    let fs = rig.fresh();
    fs.write("log", &noise(1, 2000)).unwrap();
    fs.write("setting", b"on").unwrap();
    (flash, fs.tree().unwrap())
}

fn invert(flash: &Flash, address: usize) {
    flash.damage(|cells| cells[address..][..8].iter_mut().for_each(|byte| *byte ^= 0xFF));
}

#[test]
fn damage_at_the_start_of_the_newer_block_is_reported_and_the_block_kept() {
    // With a flip further on, the mount can't tell it from a torn erase. Scrub still can.
    for (offset, flips) in [(20, 0), (0, 0), (20, 1), (0, 1)] {
        let (flash, tree) = young_root();
        flip(&flash, BLOCK + 130, flips);
        invert(&flash, BLOCK + offset);
        let (rig, before) = (Rig::new(&flash), flash.bytes());
        let fs = rig.mount().unwrap();
        let health = rig.take_health();
        assert!(health.uncorrectable_codewords > 0 && (health.damaged > 0) == (flips == 0));
        assert!(fs.read("setting").is_err());

        let expected = report([("/", ECCBD_SCRUB_DAMAGED)], LFS_ERR_CORRUPT);
        assert_eq!(Scrub::new(&rig, &fs).finish(), expected, "{offset}, {flips}");
        assert_eq!(flash.bytes(), before);
        invert(&flash, BLOCK + offset);
        assert_eq!(rig.mount().unwrap().tree(), Ok(tree));
    }
}

#[test]
fn a_newer_block_is_kept_with_a_flip_in_every_codeword_until_its_loss_is_accepted() {
    let (flash, _) = young_root();
    invert(&flash, BLOCK + 20);
    age(&flash, 1, 1, 1);
    let (rig, before) = (Rig::new(&flash), flash.bytes());
    let fs = rig.mount().unwrap();
    let expected = report([("/", ECCBD_SCRUB_DAMAGED)], LFS_ERR_CORRUPT);
    assert_eq!(Scrub::new(&rig, &fs).finish(), expected);
    assert_eq!(flash.bytes(), before);

    let accepting = Scrub::with(&rig, &fs, |it| it.flags = ECCBD_SCRUB_ACCEPT_ROLLBACK).unwrap();
    assert_eq!(accepting.finish(), expected);
    assert_eq!(Scrub::new(&rig, &fs).finish(), report([], 0));
}

#[test]
fn no_file_is_copied_into_blocks_that_a_damaged_directory_has_lost() {
    let (flash, _) = young_root();
    let rig = Rig::new(&flash);
    let fs = rig.mount().unwrap();
    fs.mkdir("dir").unwrap();
    for name in ["dir/first", "dir/second"] {
        fs.write(name, &noise(2, 100)).unwrap();
    }
    flip(&flash, crate::rig::find(&flash, b"first"), 3);
    flip(&flash, crate::rig::find(&flash, &noise(1, 20)), 1);
    let before = flash.bytes();
    let entries = [("/dir", ECCBD_SCRUB_DAMAGED), ("/log", ECCBD_SCRUB_HELD)];
    assert_eq!(Scrub::new(&rig, &rig.mount().unwrap()).finish(), report(entries, LFS_ERR_CORRUPT));
    assert_eq!(flash.bytes(), before);
}

#[test]
fn a_rename_that_damage_has_half_undone_is_not_finished() {
    let (flash, _) = young_root();
    let rig = Rig::new(&flash);
    let fs = rig.mount().unwrap();
    fs.mkdir("dir").unwrap();
    fs.write("dir/first", b"").unwrap();
    fs.rename("setting", "dir/setting").unwrap();
    flip(&flash, crate::rig::find(&flash, b"first"), 3);
    let before = flash.bytes();
    let found = Scrub::new(&rig, &rig.mount().unwrap()).finish();
    assert_eq!(found, report([("/", ECCBD_SCRUB_HELD)], LFS_ERR_CORRUPT));
    assert_eq!(flash.bytes(), before);
}

#[test]
fn a_lost_last_commit_is_named_as_torn_once() {
    let (flash, _) = young_root();
    let last = flash.bytes()[..2 * BLOCK].iter().rposition(|&byte| byte != 0xFF).unwrap();
    flip(&flash, last - 3, 3);
    let rig = Rig::new(&flash);
    let fs = rig.mount().unwrap();
    assert_eq!(Scrub::new(&rig, &fs).finish(), report([("/", ECCBD_SCRUB_TORN)], 0));
    assert_eq!(Scrub::new(&rig, &fs).finish(), report([], 0));
}

#[test]
fn a_torn_erase_of_the_stale_block_is_rewritten_unless_it_looks_like_damage() {
    let (start, _) = young_root();
    let rig = Rig::new(&start);
    let fs = rig.mount().unwrap();
    let (mut cuts, mut torn, mut held) = (0, 0, 0);
    for turn in 0..50u8 {
        fs.write("setting", &[turn]).unwrap();
        for (seed, &tear) in (0..50).zip(Tear::ALL.iter().cycle()) {
            let flash = start.fork().with_seed(u64::from(turn) * 50 + seed);
            let rig = Rig::new(&flash);
            flash.cut_power_after_erases(0, tear);
            let fs = rig.mount().unwrap();
            assert!((0..40).any(|turn| fs.write("setting", &[turn]).is_err()));
            flash.restore_power();
            let rig = Rig::new(&flash);
            let (entries, result) = Scrub::new(&rig, &rig.mount().unwrap()).finish();
            cuts += 1;
            torn += usize::from(entries.get("/") == Some(&ECCBD_SCRUB_TORN));
            held += usize::from(result != 0);
            assert!(result == 0 || ![Tear::Prefix, Tear::Everything].contains(&tear));
        }
    }
    println!("{cuts} torn erases: {torn} named as torn, {held} held");
    assert!(torn > 100 && held <= 4, "{torn} named as torn, {held} held");
}

#[test]
fn every_outcome_but_clean_and_refreshed_needs_attention() {
    // SAFETY: it takes any number.
    let needs = |result: i32| unsafe { eccbd_scrub_needs_attention(result) };
    let quiet = [LFS_ERR_CORRUPT, 0, ECCBD_SCRUB_CLEAN as i32, ECCBD_SCRUB_REFRESHED as i32];
    assert!(!quiet.into_iter().any(needs));
    assert!((ECCBD_SCRUB_TORN as i32..=ECCBD_SCRUB_PATH_TOO_LONG as i32).all(needs));
}
