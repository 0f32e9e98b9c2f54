//! What a scrub repairs, and what it keeps.

use super::*;
use crate::rig::{BLOCK_DATA, find, flash, flip};
use eccbd::sim::Tear;

/// A superblock that has been compacted often enough to push the root into pairs of its own.
fn wear_the_superblock(rig: &Rig, fs: &Fs) {
    (0..120).for_each(|turn| fs.write("counter", &[turn]).unwrap());
    // SAFETY: the filesystem is mounted, and no call is using it.
    let root = unsafe { (*fs.as_ptr()).root };
    assert_eq!(root[0] > 1, rig.config().block_cycles < 500);
}

#[test]
fn no_flipped_bit_is_left_in_data_directories_or_the_superblock() {
    for seed in 0..96 {
        let flash = flash(96).with_write_once_words();
        let rig = Rig::with(&flash, |it| {
            it.cfg.disk_version = DISK_VERSIONS[seed as usize % 2];
            it.cfg.block_cycles = [500, 4][seed as usize / 2 % 2];
            (it.config.code, it.config.code_size, it.config.unit_size) = [
                (&raw const eccbd_crc32_hd6, 64, 64),
                (&raw const eccbd_crc32_hd6, 64, 256),
                (&raw const eccbd_crc16_hd5, 16, 16),
                (&raw const eccbd_rs_4, 64, 64),
            ][seed as usize / 4 % 4];
        });
        let fs = rig.fresh();
        wear_the_superblock(&rig, &fs);
        populate(&fs);
        let before = contents(&fs);
        for round in 0..3 {
            age(&flash, seed * 3 + round, [1, 8, 40][round as usize], 2);
            assert!(live_flips(&flash, &fs) > 0);
            let (entries, result) = Scrub::new(&rig, &fs).finish();
            assert!(entries.values().all(|&it| it == ECCBD_SCRUB_REFRESHED), "{entries:?}");
            assert_eq!((result, live_flips(&flash, &fs)), (0, 0), "seed {seed}");
            assert_eq!(contents(&fs), before);
        }
        drop(fs);
        assert_eq!(contents(&rig.mount().unwrap()), before);
    }
}

#[test]
fn a_clean_filesystem_is_only_read() {
    let flash = flash(64);
    let rig = Rig::new(&flash);
    let fs = rig.fresh();
    populate(&fs);
    flash.reset_counts();
    assert_eq!(Scrub::new(&rig, &fs).finish(), report([], 0));
    assert_eq!((flash.counts().programs, flash.counts().erases), (0, 0));
}

#[test]
fn only_what_reaches_the_threshold_is_rewritten() {
    let flash = flash(32);
    let rig = Rig::new(&flash);
    let fs = rig.fresh();
    for bits in [1, 2] {
        let data = noise(bits as u64, 500);
        fs.write(&format!("flips-{bits}"), &data).unwrap();
        flip(&flash, find(&flash, &data[..20]), bits);
    }
    let scrub = Scrub::with(&rig, &fs, |it| it.threshold = 2).unwrap();
    for (path, outcome, worst_bits) in [
        ("/", ECCBD_SCRUB_CLEAN, 0),
        ("/flips-1", ECCBD_SCRUB_CLEAN, 1),
        ("/flips-2", ECCBD_SCRUB_REFRESHED, 2),
    ] {
        assert_eq!(scrub.step(), Ok((path.to_owned(), outcome)));
        assert_eq!(scrub.state().worst_bits, worst_bits);
    }
    assert_eq!((scrub.step(), scrub.step()), (Err(0), Err(0)));
    assert_eq!((scrub.state().refreshed, live_flips(&flash, &fs)), (1, 1));
    assert_eq!(rig.take_health().worst_codeword_bits, 2, "the application's counters see it too");
}

#[test]
fn a_file_is_copied_only_from_its_first_worn_block() {
    let (flash, data) = (flash(32), noise(1, 9 * BLOCK_DATA));
    let rig = Rig::new(&flash);
    let fs = rig.fresh();
    fs.write("log", &data).unwrap();
    for (position, blocks_copied) in [(data.len() - 8, 1), (7 * BLOCK_DATA + 400, 3), (0, 10)] {
        let live = fs.live_blocks().unwrap();
        let cells = flash.bytes();
        let holds_it = |&at: &usize| cells[at..].starts_with(&data[position..][..4]);
        let address =
            (0..cells.len()).filter(holds_it).find(|at| live.contains(&((at / BLOCK) as u32)));
        flip(&flash, address.unwrap(), 1);
        assert_eq!(Scrub::new(&rig, &fs).finish(), report([("/log", ECCBD_SCRUB_REFRESHED)], 0));
        assert_eq!(fs.live_blocks().unwrap().difference(&live).count(), blocks_copied);
        assert_eq!(fs.read("log").as_ref(), Ok(&data));
    }
}

#[test]
fn a_power_cut_at_any_point_loses_nothing_and_the_next_pass_finishes_the_job() {
    let mut cuts = 0;
    for (disk_version, block_cycles) in DISK_VERSIONS.into_iter().zip([4, 500]).chain([(0, 4)]) {
        let boot = |flash: &Flash| {
            Rig::with(flash, |it| {
                (it.cfg.disk_version, it.cfg.block_cycles) = (disk_version, block_cycles)
            })
        };
        let aged = flash(64);
        let rig = boot(&aged);
        let fs = rig.fresh();
        wear_the_superblock(&rig, &fs);
        populate(&fs);
        let before = contents(&fs);
        age(&aged, 1, 3, 2);

        'cuts: for operations in 0.. {
            for &tear in Tear::ALL {
                let flash = aged.fork().with_seed(operations);
                let rig = boot(&flash);
                flash.cut_power_after(operations, tear);
                let result = Scrub::new(&rig, &rig.mount().unwrap()).finish().1;
                if flash.has_power() {
                    assert_eq!(result, 0);
                    break 'cuts;
                }
                assert_eq!(result, LFS_ERR_IO);
                cuts += 1;

                flash.restore_power();
                let (rig, case) = (boot(&flash), format!("{tear:?} after {operations}"));
                let fs = rig.mount().expect(&case);
                assert_eq!(contents(&fs), before, "{case}");
                let (entries, result) = Scrub::new(&rig, &fs).finish();
                assert_eq!((result, live_flips(&flash, &fs)), (0, 0), "{case}: {entries:?}");
                assert_eq!(contents(&fs), before, "{case}");
            }
        }
    }
    assert!(cuts > 2000, "only {cuts} cuts");
}

#[test]
fn what_a_power_cut_left_of_the_applications_work_is_not_called_damage() {
    let work = |fs: &Fs| {
        fs.rename("many/entry-3", "logs/moved")?;
        fs.mkdir("many/a")?;
        fs.remove("many/a")?;
        (0..20).try_for_each(|turn| fs.append("logs/a", &[turn; 30]))
    };
    for disk_version in DISK_VERSIONS {
        let boot = |flash: &Flash| Rig::with(flash, |it| it.cfg.disk_version = disk_version);
        let start = flash(64);
        populate(&boot(&start).fresh());
        for (operations, &tear) in (0..).zip(Tear::ALL.iter().cycle()) {
            let flash = start.fork().with_seed(operations);
            flash.cut_power_after(operations, tear);
            if work(&boot(&flash).mount().unwrap()).is_ok() {
                assert!(operations > 100);
                break;
            }
            flash.restore_power();
            let (rig, control) = (boot(&flash), boot(&flash.fork()));
            let (fs, control) = (rig.mount().unwrap(), control.mount().unwrap());
            control.make_consistent().unwrap();

            let (entries, result) = Scrub::new(&rig, &fs).finish();
            assert_eq!(result, 0, "{tear:?} after {operations}: {entries:?}");
            assert_eq!(contents(&fs), contents(&control));
            rig.take_health();
            assert!(rig.mount().is_ok());
            assert_eq!(rig.take_health().uncorrectable_codewords, 0, "the cut's trace is gone");
        }
    }
}

#[test]
fn an_open_file_is_named_and_left_alone_while_its_directory_is_rewritten() {
    let flash = flash(64);
    let rig = Rig::with(&flash, |it| it.cfg.block_cycles = 4);
    let fs = rig.fresh();
    populate(&fs);
    let mut before = contents(&fs);
    let mut reader = fs.open("logs/old/b", LFS_O_RDONLY).unwrap();
    let mut writer = fs.open("z", LFS_O_WRONLY | LFS_O_APPEND).unwrap();
    let mut inline = fs.open("many/entry-9", LFS_O_WRONLY | LFS_O_APPEND).unwrap();
    writer.write(&noise(7, 2000)).unwrap();
    inline.write(b"more").unwrap();

    // Enough passes to relocate each pair, and to reuse each block that is free.
    for seed in 0..8 {
        age(&flash, seed, 1, 1);
        let scrub = Scrub::new(&rig, &fs);
        let (mut entries, result) = scrub.finish();
        entries.retain(|_, outcome| *outcome != ECCBD_SCRUB_REFRESHED);
        let open = report([("/logs/old/b", ECCBD_SCRUB_OPEN), ("/z", ECCBD_SCRUB_OPEN)], 0);
        assert_eq!(((entries, result), scrub.state().skipped), (open, 2));
    }

    let mut data = vec![0; 3000];
    assert_eq!((reader.read(&mut data), data), (Ok(3000), noise(3000, 3000)));
    [reader, writer, inline].into_iter().for_each(|file| file.close().unwrap());
    for (path, tail) in [("z", noise(7, 2000)), ("many/entry-9", b"more".to_vec())] {
        before.get_mut(path).unwrap().as_mut().unwrap().extend(tail);
    }
    assert_eq!(contents(&fs), before);
    assert_eq!((Scrub::new(&rig, &fs).finish().1, live_flips(&flash, &fs)), (0, 0));
}

#[test]
fn a_file_that_was_renamed_while_open_is_still_open() {
    let (flash, data) = (flash(32), noise(1, 2000));
    let rig = Rig::new(&flash);
    let fs = rig.fresh();
    fs.write("log", &data).unwrap();
    let _reader = fs.open("log", LFS_O_RDONLY).unwrap();
    fs.rename("log", "log.1").unwrap();
    flip(&flash, find(&flash, &data[..20]), 1);
    assert_eq!(Scrub::new(&rig, &fs).finish(), report([("/log.1", ECCBD_SCRUB_OPEN)], 0));
}
