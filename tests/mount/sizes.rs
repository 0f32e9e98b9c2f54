//! The caller's `lfs_config` is taken as it is.

use crate::common::bindings::*;
use crate::common::{Firmware, Fs, Quirky};
use crate::rig::*;
use eccbd::Geometry;
use eccbd::sim::Flash;
use std::cell::Cell;
use std::rc::Rc;

fn config_of(fs: &Fs) -> lfs_config {
    // SAFETY: the filesystem is mounted, and no call is using it.
    unsafe { *(*fs.as_ptr()).cfg }
}

#[test]
fn the_cache_is_the_most_units_that_fit_the_callers_and_divide_the_block() {
    for (given, expected) in [(60, 60), (64, 60), (128, 120), (200, 120), (512, 480), (4096, 960)] {
        let disk = disk(flash(), given);
        let context = disk.config().context;
        let firmware = Firmware::new(disk);
        let cfg = config_of(&firmware.mount_or_format().unwrap());
        assert_eq!(
            (cfg.cache_size, cfg.prog_size, cfg.block_size, cfg.context),
            (expected, 60, 960, context)
        );
    }
}

#[test]
fn a_cache_below_a_unit_is_refused_with_the_size_that_works_before_anything_is_written() {
    for flash in [flash(), three_versions().fork()] {
        flash.reset_counts();
        let firmware = Firmware::new(disk(flash.clone(), 32));
        assert_eq!(
            (firmware.mount().err(), firmware.format()),
            (Some(LFS_ERR_INVAL), Err(LFS_ERR_INVAL))
        );
        let eccbd_t { rule, hint, .. } = firmware.state().ecc;
        assert_eq!((rule, hint), (ECCBD_RULE_SMALL_CACHE, 60));
        assert_eq!(flash.counts().erases + flash.counts().programs, 0);
    }
}

#[test]
fn limits_that_littlefs_took_before_are_rounded_to_what_it_takes_now() {
    for (given, expected) in [
        ([128, 1024, 1024], [120, 960, 960]),
        ([64, 512, 512], [64, 512, 512]),
        ([u32::MAX, 0, u32::MAX], [u32::MAX, 0, u32::MAX]),
    ] {
        let disk = disk(flash(), 256)
            .with(|lfs| [lfs.inline_max, lfs.metadata_max, lfs.compact_thresh] = given);
        let firmware = Firmware::new(disk);
        let fs = firmware.mount_or_format().unwrap();
        let cfg = config_of(&fs);
        assert_eq!([cfg.inline_max, cfg.metadata_max, cfg.compact_thresh], expected);
        (0..40).for_each(|turn| fs.write("file", &noise(turn, 100)).unwrap());
        assert_eq!(fs.read("file"), Ok(noise(39, 100)));
    }
}

#[test]
fn the_callers_static_buffers_are_never_overrun() {
    let mut memory = [[0xA5u8; 256 + 16]; 3];
    let [read, prog, lookahead] = memory.each_mut().map(|it| it.as_mut_ptr().cast());
    let flash = three_versions();
    flip_three(&flash, find(&flash, b"third"));
    let disk = disk(flash, 256).with(|lfs| {
        (lfs.read_buffer, lfs.prog_buffer, lfs.lookahead_buffer) = (read, prog, lookahead)
    });
    Firmware::new(disk).mount().unwrap().write("file", &noise(1, 3000)).unwrap();
    assert!(memory.iter().all(|buffer| buffer[0] != 0xA5 && buffer[256..] == [0xA5; 16]));
}

#[test]
fn the_block_count_can_come_from_the_superblock_and_can_grow() {
    let flash = flash();
    assert_eq!(
        Firmware::new(disk(flash.clone(), 64).with(|lfs| lfs.block_count = 8)).format(),
        Ok(())
    );
    let firmware = Firmware::new(disk(flash.clone(), 64).with(|lfs| lfs.block_count = 0));
    let fs = firmware.mount().unwrap();
    assert_eq!(fs.write("big", &noise(1, 20_000)), Err(LFS_ERR_NOSPC));
    drop(fs);
    // SAFETY: the filesystem is mounted.
    assert_eq!(unsafe { lfs_fs_grow(firmware.mount().unwrap().as_ptr(), 32) }, 0);
    firmware.mount().unwrap().write("big", &noise(1, 20_000)).unwrap();
    assert_eq!(boot(&flash).mount().unwrap().read("big"), Ok(noise(1, 20_000)));
}

#[test]
fn a_unit_that_is_longer_than_a_tag_can_pad_is_settled_and_appended_to() {
    for disk_version in [0x2_0000, 0x2_0001] {
        let flash = Flash::new(Geometry::new(1, 4096, 32768, 4).unwrap()).with_write_once_words();
        let firmware =
            Firmware::new(disk(flash.clone(), 4096).with(|lfs| lfs.disk_version = disk_version));
        firmware.mount_or_format().unwrap().write("file", b"before").unwrap();
        flip_three(&flash, find(&flash, b"before"));
        flash.reset_counts();
        firmware.mount().unwrap().append("file", b", after").unwrap();
        assert_eq!(firmware.mount().unwrap().read("file"), Ok(b"before, after".into()));
        assert_eq!(flash.counts().erases, 1);
    }
}

#[test]
fn null_arguments_and_a_bad_layout_are_refused() {
    let (firmware, disk) = (boot(&flash()), disk(flash(), 64));
    let (mut lfs, config) = (lfs_t::default(), eccbd_config::default());
    let (fs, none) = (firmware.as_ptr(), std::ptr::null());
    for call in [eccbd_mount, eccbd_format] {
        // SAFETY: each pointer is valid or null.
        unsafe {
            assert_eq!(call(std::ptr::null_mut(), &mut lfs, disk.config(), &config), LFS_ERR_INVAL);
            assert_eq!(call(fs, std::ptr::null_mut(), disk.config(), &config), LFS_ERR_INVAL);
            assert_eq!(call(fs, &mut lfs, disk.config(), std::ptr::null()), LFS_ERR_INVAL);
            assert_eq!(call(fs, &mut lfs, none, &config), LFS_ERR_INVAL);
        }
        assert_eq!(firmware.state().ecc.rule, ECCBD_RULE_POINTER);
    }
    // SAFETY: it has no pointer.
    let firmware = unsafe { Firmware::with(disk, eccbd_config { code_size: 60, ..config }) };
    assert_eq!(
        (firmware.mount().err(), firmware.state().ecc.rule),
        (Some(LFS_ERR_INVAL), ECCBD_RULE_TILING)
    );
}

#[test]
fn a_layout_that_does_not_suit_the_driver_still_mounts_an_unprotected_filesystem_and_no_other() {
    let plain = flash();
    disk(plain.clone(), 64).format().unwrap();
    let protected = holding(|fs| fs.write("file", b"data").unwrap());
    for (code_size, unit_size, rule) in [(60, 0, ECCBD_RULE_TILING), (0, 100, ECCBD_RULE_UNIT_SIZE)]
    {
        let config = eccbd_config { code_size, unit_size, ..Default::default() };
        // SAFETY: it has no pointer.
        let boot = |flash: &Flash| unsafe { Firmware::with(disk(flash.clone(), 64), config) };
        let firmware = boot(&plain);
        assert_eq!(firmware.mount().unwrap().write("file", b"data"), Ok(()));
        assert_eq!(
            (firmware.state().state, firmware.state().ecc.rule),
            (ECCBD_FS_UNPROTECTED, rule)
        );

        let firmware = boot(&protected);
        assert_eq!(
            (firmware.mount().err(), firmware.format()),
            (Some(LFS_ERR_INVAL), Err(LFS_ERR_INVAL))
        );
        assert_eq!((firmware.state().state, firmware.state().ecc.rule), (ECCBD_FS_FAILED, rule));
    }
    assert_eq!(disk(plain, 64).mount().unwrap().read("file"), Ok(b"data".into()));
}

#[test]
fn reads_are_aligned_though_an_unprotected_log_ends_between_two_of_them() {
    for count in 0..4 {
        let flash = flash();
        // The directory's other block keeps this.
        flash.damage(|cells| cells.copy_from_slice(&noise(1, cells.len())));
        let quirky = Quirky::new(&flash);
        let driver = || disk(quirky.clone(), 256).with(|lfs| lfs.read_size = 64);
        let plain = driver();
        let fs = plain.fresh();
        fs.mkdir("dir").unwrap();
        (0..=count).for_each(|it| fs.write("dir/count", &[it; 20]).unwrap());
        drop(fs);
        let strays = Rc::new(Cell::new(0));
        let counter = strays.clone();
        quirky.after_read(move |at, _| {
            counter.update(|it| it + usize::from(at % 64 != 0));
            0
        });
        let read = Firmware::new(driver()).mount().and_then(|fs| fs.read("dir/count"));
        assert_eq!((read, strays.get()), (Ok(vec![count; 20]), 0));
    }
}
