//! What a scrub can't repair, and how it says so.

use super::*;
use crate::rig::{BLOCK_DATA, find, flash, flip};

#[test]
fn a_full_filesystem_gives_an_error_loses_nothing_and_still_has_its_directories_refreshed() {
    let (flash, data) = (flash(16), noise(1, 11 * BLOCK_DATA));
    let rig = Rig::new(&flash);
    let fs = rig.fresh();
    fs.write("big", &data).unwrap();
    fs.write("small", &noise(2, 100)).unwrap();
    let before = fs.tree();
    age(&flash, 1, 1, 2);

    let scrub = Scrub::new(&rig, &fs);
    let refreshed = ECCBD_SCRUB_REFRESHED;
    let entries = [("/", refreshed), ("/big", ECCBD_SCRUB_NO_SPACE), ("/small", refreshed)];
    assert_eq!(scrub.finish(), report(entries, LFS_ERR_NOSPC));
    assert_eq!((scrub.state().refreshed, scrub.state().unsaved), (2, 1));
    assert_eq!(fs.tree(), before);
    fs.write("small", &noise(3, 100)).expect("the filesystem is still writable");
    drop(scrub);
    drop(fs);
    assert_eq!(rig.mount().unwrap().read("big"), Ok(data));
}

#[test]
fn directories_are_refreshed_without_one_free_block() {
    let flash = flash(64);
    let rig = Rig::with(&flash, |it| it.cfg.block_cycles = 4);
    let fs = rig.fresh();
    populate(&fs);
    assert!((0..64).any(|index| fs.write(&format!("logs/{index}"), &[0; 100]).is_err()));
    assert_eq!(fs.live_blocks().unwrap().len(), 64);
    let before = contents(&fs);
    for seed in 0..6 {
        age(&flash, seed, 1, 1);
        let (entries, result) = Scrub::new(&rig, &fs).finish();
        for (path, outcome) in entries {
            let is_dir = fs.stat(&path).unwrap().is_dir;
            assert_eq!(outcome, if is_dir { ECCBD_SCRUB_REFRESHED } else { ECCBD_SCRUB_NO_SPACE });
        }
        assert_eq!((result, &contents(&rig.mount().unwrap())), (LFS_ERR_NOSPC, &before));
    }
}

#[test]
fn the_pass_goes_on_past_a_directory_that_can_not_be_read_at_all() {
    let flash = flash(32);
    let rig = Rig::new(&flash);
    let fs = rig.fresh();
    let others = fs.live_blocks().unwrap();
    fs.mkdir("dir").unwrap();
    let pair = &fs.live_blocks().unwrap() - &others;
    fs.write("later", &noise(1, 100)).unwrap();
    pair.iter().for_each(|&block| flip(&flash, block as usize * BLOCK, 3));
    let scrub = Scrub::new(&rig, &fs);
    let outcomes: Vec<_> = std::iter::from_fn(|| scrub.step().ok()).collect();
    let (clean, damaged) = (ECCBD_SCRUB_CLEAN, ECCBD_SCRUB_DAMAGED);
    assert_eq!(outcomes, [("/".into(), clean), ("/dir".into(), damaged), ("/later".into(), clean)]);
    assert_eq!(scrub.step(), Err(LFS_ERR_CORRUPT));
}

#[test]
fn a_file_is_held_when_damage_to_another_keeps_littlefs_from_allocating() {
    let (flash, data) = (flash(32), noise(1, 1500));
    let rig = Rig::new(&flash);
    let fs = rig.fresh();
    fs.write("lost", &data).unwrap();
    fs.write("worn", &noise(2, 100)).unwrap();
    // The second block starts with a pointer to the first.
    flip(&flash, find(&flash, &data[BLOCK_DATA..][..20]), 3);
    flip(&flash, find(&flash, &noise(2, 20)), 1);
    let fs = rig.mount().unwrap();
    let entries = [("/lost", ECCBD_SCRUB_DAMAGED), ("/worn", ECCBD_SCRUB_HELD)];
    assert_eq!(Scrub::new(&rig, &fs).finish(), report(entries, LFS_ERR_CORRUPT));
    fs.remove("lost").unwrap();
    assert_eq!(Scrub::new(&rig, &fs).finish(), report([("/worn", ECCBD_SCRUB_REFRESHED)], 0));
    assert_eq!(fs.read("worn"), Ok(noise(2, 100)));
}

#[test]
fn verify_lets_scrub_move_a_directory_off_a_stuck_bit() {
    let flash = flash(32);
    let rig = Rig::with(&flash, |it| it.config.flags = ECCBD_VERIFY);
    let fs = rig.fresh();
    fs.mkdir("dir").unwrap();
    fs.write("dir/file", b"").unwrap();
    let pair = fs.live_blocks().unwrap().split_off(&2);
    // The revision count stays far below this bit.
    pair.iter()
        .for_each(|&at| flash.stick_bit(u64::from(at) * BLOCK as u64 * 8 + 30, true).unwrap());
    assert_eq!(Scrub::new(&rig, &fs).finish(), report([("/dir", ECCBD_SCRUB_REFRESHED)], 0));
    assert_eq!((live_flips(&flash, &fs), fs.read("dir/file")), (0, Ok(vec![])));
}

#[test]
fn a_damaged_file_is_named_and_never_given_valid_check_bytes() {
    for flags in [0, ECCBD_PASS_UNCORRECTABLE] {
        let (flash, data) = (flash(32), noise(1, 3000));
        let rig = Rig::with(&flash, |it| it.config.flags = flags);
        let fs = rig.fresh();
        fs.write("lost", &data).unwrap();
        fs.write("worn", &noise(2, 100)).unwrap();
        flip(&flash, find(&flash, &data[..20]), 1);
        flip(&flash, find(&flash, &data[2000..2004]), 3);
        flip(&flash, find(&flash, &noise(2, 20)), 1);
        let entries = [("/lost", ECCBD_SCRUB_DAMAGED), ("/worn", ECCBD_SCRUB_REFRESHED)];
        assert_eq!(Scrub::new(&rig, &fs).finish(), report(entries, LFS_ERR_CORRUPT));
        assert_eq!(Rig::new(&flash).mount().unwrap().read("lost"), Err(LFS_ERR_CORRUPT));
    }
}

#[test]
fn damage_past_the_end_of_a_file_is_only_wear() {
    let (flash, data) = (flash(32), noise(1, 100));
    let rig = Rig::new(&flash);
    let fs = rig.fresh();
    fs.write("file", &data).unwrap();
    flip(&flash, find(&flash, &data[..20]) + 128, 3);
    assert_eq!(Scrub::new(&rig, &fs).finish(), report([("/file", ECCBD_SCRUB_REFRESHED)], 0));
    assert_eq!(fs.read("file"), Ok(data));
}

/// A directory with a worn file, and the address of the middle one of three versions of another.
fn directory_with_history() -> (Flash, usize) {
    let flash = flash(32);
    let rig = Rig::new(&flash);
    let fs = rig.fresh();
    fs.mkdir("dir").unwrap();
    fs.write("dir/worn", &noise(1, 100)).unwrap();
    for version in ["first", "second", "third"] {
        fs.write("dir/setting", version.as_bytes()).unwrap();
    }
    flip(&flash, find(&flash, &noise(1, 20)), 1);
    let second = find(&flash, b"second");
    (flash, second)
}

#[test]
fn a_rollback_is_reported_and_not_made_permanent() {
    // With a flip in each codeword, the layer alone can't tell this from a torn erase.
    for is_aged in [false, true] {
        let (flash, second) = directory_with_history();
        flip(&flash, second, 3);
        if is_aged {
            age(&flash, 1, 1, 1);
        }
        let rig = Rig::new(&flash);
        let fs = rig.mount().unwrap();
        let (mut entries, result) = Scrub::new(&rig, &fs).finish();
        entries.remove("/");
        let expected = [("/dir", ECCBD_SCRUB_DAMAGED), ("/dir/worn", ECCBD_SCRUB_HELD)];
        assert_eq!((entries, result), report(expected, LFS_ERR_CORRUPT));

        flip(&flash, second, 3);
        assert_eq!(rig.mount().unwrap().read("dir/setting"), Ok(b"third".to_vec()));
    }
}

#[test]
fn a_rollback_that_is_accepted_is_reported_once() {
    let (flash, second) = directory_with_history();
    flip(&flash, second, 3);
    let rig = Rig::new(&flash);
    let fs = rig.mount().unwrap();
    let pass = || Scrub::with(&rig, &fs, |it| it.flags = ECCBD_SCRUB_ACCEPT_ROLLBACK).unwrap();
    let entries = [("/dir", ECCBD_SCRUB_DAMAGED), ("/dir/worn", ECCBD_SCRUB_REFRESHED)];
    assert_eq!(pass().finish(), report(entries, LFS_ERR_CORRUPT));
    assert_eq!((pass().finish(), live_flips(&flash, &fs)), (report([], 0), 0));
    assert_eq!(fs.read("dir/setting"), Ok(b"first".to_vec()));
}

#[test]
fn a_codeword_that_fails_on_some_reads_never_makes_scrub_lose_a_commit() {
    let mut healed = 0;
    for seed in 0..400 {
        let (flash, second) = directory_with_history();
        let flash = flash.with_seed(seed);
        let weak = if seed % 2 == 0 { second } else { find(&flash, b"third") };
        flip(&flash, weak, 2);
        let third_bit = (weak as u64 + 2) * 8;
        let rig = Rig::new(&flash);
        let fs = rig.mount().unwrap();
        flash.weaken_bit(third_bit, 0.2).unwrap();
        let (entries, _) = Scrub::new(&rig, &fs).finish();
        healed += usize::from(entries.get("/dir") == Some(&ECCBD_SCRUB_REFRESHED));

        let settled = Flash::from_image(eccbd::Device::geometry(&flash), &flash.bytes()).unwrap();
        let setting = Rig::new(&settled).mount().unwrap().read("dir/setting");
        assert_eq!(setting, Ok(b"third".to_vec()), "seed {seed}: {entries:?}");
    }
    assert!(healed > 40, "only {healed} were refreshed");
}

#[test]
fn a_stuck_bit_that_can_not_be_moved_is_named_after_two_rewrites() {
    let flash = flash(16);
    let rig = Rig::new(&flash);
    let fs = rig.fresh();
    flash.stick_bit(BLOCK as u64 * 8 - 1, false).unwrap();
    flash.reset_counts();
    assert_eq!(Scrub::new(&rig, &fs).finish(), report([("/", ECCBD_SCRUB_STUCK)], 0));
    assert_eq!(flash.counts().erases, 2);
}

#[test]
fn a_bad_configuration_is_refused() {
    let rig = Rig::new(&flash(16));
    let fs = rig.fresh();
    let changes: [fn(&mut eccbd_scrub_config); 3] =
        [|it| it.buffer = std::ptr::null_mut(), |it| it.buffer_size = 61, |it| it.flags = 4];
    for change in changes {
        assert_eq!(Scrub::with(&rig, &fs, change).err(), Some(LFS_ERR_INVAL));
    }
    let other = Rig::with(&flash(16), |it| it.config.code_size = 128);
    assert_eq!(Scrub::with(&other, &fs, |_| {}).err(), Some(LFS_ERR_INVAL));
    let mut zeroed = eccbd_scrub_t::default();
    for scrub in [std::ptr::null_mut(), &raw mut zeroed] {
        // SAFETY: it is null or zeroed.
        assert_eq!(unsafe { eccbd_scrub_step(scrub) }, LFS_ERR_INVAL);
    }
}
