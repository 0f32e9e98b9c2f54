//! Firmware that formats after a failed mount wipes nothing that could be saved.

use crate::common::bindings::*;
use crate::common::{Firmware, Quirky, Tree};
use crate::rig::*;
use eccbd::sim::{Flash, Tear};

fn unprotected() -> Flash {
    let flash = flash();
    disk(flash.clone(), 64).fresh().write("old", &noise(1, 1500)).unwrap();
    flash
}

fn in_layout(
    code: *const eccbd_code,
    code_size: u32,
    disk_version: u32,
) -> impl Fn(&Flash) -> Firmware {
    move |flash| {
        let disk = disk(flash.clone(), 256).with(|lfs| lfs.disk_version = disk_version);
        // SAFETY: the code is static.
        unsafe { Firmware::with(disk, eccbd_config { code, code_size, ..Default::default() }) }
    }
}

fn of_noise() -> Flash {
    let flash = flash();
    flash.damage(|cells| cells.copy_from_slice(&noise(9, cells.len())));
    flash
}

#[test]
fn an_unprotected_filesystem_is_mounted_as_it_is_even_with_a_small_cache() {
    for cache_size in [16, 64, 256] {
        let flash = unprotected();
        let firmware = Firmware::new(disk(flash.clone(), cache_size));
        firmware.mount_or_format().unwrap().write("new", b"new").unwrap();
        assert_eq!(firmware.state().state, ECCBD_FS_UNPROTECTED);
        let expected =
            Tree::from([("old".into(), Some(noise(1, 1500))), ("new".into(), Some(b"new".into()))]);
        assert_eq!(disk(flash, 64).mount().unwrap().tree(), Ok(expected));
    }
}

#[test]
fn a_filesystem_of_any_other_layout_is_kept_until_the_application_says_otherwise() {
    let codes = [
        (&raw const eccbd_crc32_hd6, 64),
        (&raw const eccbd_crc32_hd6, 128),
        (&raw const eccbd_crc32_hd8, 128),
        (&raw const eccbd_crc32c, 64),
        (&raw const eccbd_crc16_hd5, 16),
        (&raw const eccbd_rs_4, 16),
        (&raw const eccbd_rs_4, 64),
        (&raw const eccbd_rs_8, 128),
    ];
    for (old, new) in codes
        .iter()
        .flat_map(|old| codes.iter().map(move |new| (old, new)))
        .filter(|it| it.0 != it.1)
    {
        for (writes, disk_version) in [(0, 0x2_0000), (1, 0x2_0001), (30, 0x2_0000)] {
            let flash = flash();
            let firmware = in_layout(old.0, old.1, disk_version)(&flash);
            let fs = firmware.mount_or_format().unwrap();
            (0..writes).for_each(|turn| fs.write("count", &[turn]).unwrap());
            let (firmware, before) = (in_layout(new.0, new.1, 0)(&flash), flash.bytes());
            let case = format!("{old:?} as {new:?}, {writes}");
            assert_eq!(firmware.mount_or_format().err(), Some(LFS_ERR_EXIST), "{case}");
            // Noise often passes some codes, and then looks like damage to it.
            let (state, is_weak) =
                (firmware.state().state, new.0 != codes[0].0 && new.0 != codes[3].0);
            assert!(
                state == ECCBD_FS_OTHER_LAYOUT || (is_weak && state == ECCBD_FS_DAMAGED),
                "{case}"
            );
            assert!(flash.bytes() == before, "{case}");
            firmware.allow_format();
            assert_eq!(firmware.mount_or_format().unwrap().tree(), Ok(Tree::new()), "{case}");
        }
    }
}

#[test]
fn an_unprotected_filesystem_passes_for_no_layout() {
    for seed in 0..300 {
        let flash = flash();
        let plain = disk(flash.clone(), 64)
            .with(|lfs| (lfs.disk_version, lfs.name_max) = (0x2_0000, 255 - seed % 200));
        plain.fresh().write("old", &noise(seed.into(), 9)).unwrap();
        // Noise passes this code 4 times in 100, and the first commit fits in one codeword.
        let firmware = in_layout(&raw const eccbd_crc32_hd8, 128, 0)(&flash);
        assert_eq!(firmware.mount().unwrap().read("old"), Ok(noise(seed.into(), 9)));
        assert_eq!(firmware.state().state, ECCBD_FS_UNPROTECTED);
    }
}

#[test]
fn the_format_after_a_failed_mount_leaves_a_sound_filesystem_and_refuses_other_settings() {
    let flash = three_versions();
    let (quirky, before) = (Quirky::new(&flash), flash.bytes());
    let firmware = Firmware::new(disk(quirky.clone(), 64));
    for reads in 0..20 {
        quirky.fail_read_after(reads);
        let setting = firmware.mount_or_format().and_then(|fs| fs.read("dir/setting"));
        assert_eq!(setting, Ok(b"third".into()), "read {reads}");
    }
    let changes: [fn(&mut lfs_config); 3] =
        [|lfs| lfs.block_count = 40, |lfs| lfs.name_max = 8, |lfs| lfs.disk_version = 0x2_0000];
    for change in changes {
        let firmware = Firmware::new(disk(flash.clone(), 64).with(change));
        assert_eq!(firmware.mount_or_format().err(), Some(LFS_ERR_EXIST));
    }
    assert!(flash.bytes() == before);
}

#[test]
fn a_superblock_of_which_neither_start_can_be_read_is_damage_and_no_empty_medium() {
    let flash = three_versions();
    [0, BLOCK].into_iter().for_each(|address| scramble(&flash, address));
    let firmware = boot(&flash);
    assert_eq!(
        (firmware.mount().err(), firmware.state().state),
        (Some(LFS_ERR_IO), ECCBD_FS_DAMAGED)
    );
}

#[test]
fn a_root_of_which_zeros_leave_only_the_magic_string_is_formatted_over() {
    for start in [16, 24, 50] {
        let flash = three_versions();
        flash.damage(|cells| {
            cells[start..BLOCK].fill(0);
            cells[BLOCK..2 * BLOCK].fill(0xFF);
        });
        assert_eq!(boot(&flash).mount_or_format().err(), None, "{start}");
    }
}

#[test]
fn a_root_that_has_lost_either_end_of_its_only_commit_is_damage_and_no_other_layout() {
    for offset in [40, 104] {
        let flash = three_versions();
        compact_root(&flash, &boot(&flash).mount().unwrap());
        // That spares the magic string.
        flash.damage(|cells| [0, BLOCK].into_iter().for_each(|at| cells[at + offset] ^= 0xFF));
        let firmware = boot(&flash);
        assert_eq!(firmware.mount().err(), Some(LFS_ERR_IO), "{offset}");
        assert_eq!(firmware.mount_or_format().err(), None, "{offset}");
    }
}

#[test]
fn leave_to_format_serves_once() {
    let flash = three_versions();
    let firmware = boot(&flash);
    firmware.allow_format();
    assert_eq!(firmware.format(), Ok(()));
    let other = in_layout(&raw const eccbd_crc32c, 64, 0)(&flash);
    other.allow_format();
    other.format().unwrap();
    assert_eq!(firmware.mount_or_format().err(), Some(LFS_ERR_EXIST));
}

#[test]
fn a_format_that_was_cut_anywhere_leaves_the_old_filesystem_or_one_that_formats() {
    let mut cuts = 0;
    for (index, original) in
        [flash(), of_noise(), three_versions(), unprotected()].iter().enumerate()
    {
        let old = boot(original).mount().and_then(|fs| fs.tree());
        'cuts: for operations in 0.. {
            for (seed, &tear) in (0..21).zip(Tear::ALL.iter().cycle()) {
                let flash = original.fork().with_seed(seed);
                flash.cut_power_after(operations, tear);
                if boot(&flash).format().is_ok() {
                    break 'cuts;
                }
                flash.restore_power();
                cuts += 1;
                let (firmware, case) =
                    (boot(&flash), format!("medium {index}, {tear:?} {seed} after {operations}"));
                let fs = firmware.mount_or_format().expect(&case);
                let tree = fs.tree();
                assert!(tree == old || tree == Ok(Tree::new()), "{case}: {tree:?}");
                fs.mkdir("new").expect(&case);

                // What the format left behind must not make a later cut look like its own.
                let kept = fs.tree();
                flash.cut_power_after(0, Tear::Prefix);
                fs.write("torn", b"").expect_err(&case);
                flash.restore_power();
                let mut tree = boot(&flash).mount().and_then(|fs| fs.tree()).expect(&case);
                tree.remove("torn");
                assert_eq!(Ok(tree), kept, "{case}");
            }
        }
    }
    assert!(cuts > 500, "{cuts}");
}

#[test]
fn a_format_that_is_cut_twice_among_flips_leaves_a_medium_that_formats() {
    for (first, second) in (0..10).flat_map(|first| (0..6).map(move |second| (first, second))) {
        for (seed, &tear) in (0..10).zip(Tear::ALL.iter().cycle()) {
            let flash = flash().with_seed(seed);
            for (operations, tear) in [(first, Tear::Prefix), (second, tear)] {
                flash.cut_power_after(operations, tear);
                let _ = boot(&flash).format();
                flash.restore_power();
            }
            flash.damage(|cells| cells.chunks_mut(64).for_each(|codeword| codeword[50] ^= 1));
            let tree = boot(&flash).mount_or_format().and_then(|fs| fs.tree());
            assert_eq!(tree, Ok(Tree::new()), "{first}, then {tear:?} {seed} after {second}");
        }
    }
}

#[test]
fn a_format_by_littlefs_alone_that_was_cut_is_no_filesystem() {
    for (seed, &tear) in (0..100).zip(Tear::ALL.iter().cycle()) {
        let flash = flash().with_seed(seed);
        flash.cut_power_after(1, tear);
        assert!(disk(flash.clone(), 64).format().is_err());
        flash.restore_power();
        assert_eq!(
            boot(&flash).mount_or_format().and_then(|fs| fs.tree()),
            Ok(Tree::new()),
            "{seed}"
        );
    }
}

#[test]
fn a_blank_chip_and_noise_are_no_filesystem_and_noise_in_free_blocks_fails_nothing() {
    for flash in [flash(), of_noise()] {
        let firmware = boot(&flash);
        assert_eq!(
            (firmware.mount().err(), firmware.state().state),
            (Some(LFS_ERR_CORRUPT), ECCBD_FS_NONE)
        );
        let fs = firmware.mount_or_format().unwrap();
        for name in ["a", "b", "c", "d", "e", "f"] {
            fs.mkdir(name).unwrap();
            (0..20).for_each(|turn| fs.write(&format!("{name}/count"), &[turn]).unwrap());
            fs.mkdir(&format!("{name}/empty")).unwrap();
        }
        let tree = fs.tree().unwrap();
        assert_eq!((tree.len(), firmware.state().state), (18, ECCBD_FS_PROTECTED));
        assert_eq!(boot(&flash).mount().unwrap().tree(), Ok(tree));
    }
}
