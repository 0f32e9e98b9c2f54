//! What a conversion keeps, and what it leaves for littlefs to go on with.

use crate::common::bindings::*;
use crate::common::{Fs, LfsResult};
use crate::contents::{Contents, fill, noise};
use crate::rig::*;
use eccbd::sim::{Rng, Tear};
use std::cell::RefCell;
use std::rc::Rc;

pub fn made(rig: Rig, make: impl FnOnce(&Fs) -> LfsResult) -> (Rig, Contents) {
    let contents = rig.with_old(true, |fs| make(fs).and_then(|()| Contents::read(fs))).unwrap();
    rig.flash().reset_counts();
    (rig, contents)
}

#[test]
fn filesystems_that_are_45_percent_full_convert() {
    for seed in 0..24 {
        let (block_size, count) = [(4096, 64), (512, 120), (1024, 40)][seed as usize % 3];
        let (rig, contents) =
            Rig::new(block_size, count).filled(seed, (count * 45).div_ceil(100) as usize);
        rig.assert_converts(&contents);
    }
}

#[test]
fn a_medium_longer_than_the_map_of_free_blocks_converts() {
    let (rig, contents) = made(Rig::new(256, 1500), |fs| {
        (0..12).try_for_each(|it| fs.write(&format!("{it}"), &noise(it, 25_000)))?;
        (0..12).step_by(2).try_for_each(|it| fs.remove(&format!("{it}")))
    });
    rig.assert_converts(&contents);
}

#[test]
fn the_call_of_its_own_converts_once() {
    let (rig, contents) = Rig::new(512, 64).filled(1, 24);
    let boot = rig.boot();
    assert_eq!((boot.migrate(), boot.outcome().0), (Ok(()), ECCBD_MIGRATION_CONVERTED));
    rig.flash().reset_counts();
    assert_eq!((boot.migrate(), boot.outcome().0), (Ok(()), ECCBD_MIGRATION_NOT_NEEDED));
    assert_eq!(rig.flash().counts().erases, 0);
    rig.assert_finished(&contents);
}

#[test]
fn a_protected_original_that_has_lost_either_block_of_a_directory_converts() {
    let rig = Rig { from: Some(HD6), to: LONG_HD6, ..Rig::new(512, 24) };
    let (start, contents) = made(rig, |fs| fs.mkdir("a").and_then(|()| fs.write("a/b", &[1; 700])));
    for path in ["/", "a"] {
        for block in start.with_old(false, |fs| fs.pairs_of(path)).unwrap()[0] {
            let (rig, at) = (start.fork(0), block as usize * 512 + 64);
            rig.flash().harm(at..at + 64, eccbd::sim::Harm::Noise).unwrap();
            assert_eq!(rig.boot().migrate(), Ok(()), "block {block}");
            rig.assert_finished(&contents);
        }
    }
}

#[test]
fn the_disk_version_and_the_limits_are_kept() {
    let tune = |it: &mut lfs_config| {
        (it.disk_version, it.name_max, it.file_max, it.attr_max) = (0x2_0000, 31, 70_000, 99);
        it.block_count = 50;
    };
    let (rig, contents) = Rig { tune, ..Rig::new(512, 64) }.filled(2, 20);
    assert_eq!(contents.superblock, [0x2_0000, 50, 31, 70_000, 99]);
    Rig { tune: |it| it.block_count = 0, ..rig.clone() }.assert_converts(&contents);
    assert!(rig.flash().bytes()[50 * 512..].iter().all(|&it| it == 0xFF));
}

#[test]
fn no_path_is_too_long() {
    let (rig, contents) = made(Rig::new(512, 200), |fs| {
        let mut path = String::new();
        for _ in 0..40 {
            path += "/a directory with a long name";
            fs.mkdir(&path)?;
        }
        fs.write(&format!("{path}/{}", "n".repeat(255)), &noise(0, 700))
    });
    rig.assert_converts(&contents);
}

#[test]
fn a_removed_attribute_stays_removed() {
    let (rig, contents) = made(Rig::new(4096, 8), |fs| {
        fs.write("b", b"1")?;
        [0, 0x74].into_iter().try_for_each(|kind| fs.set_attribute("b", kind, b"old"))?;
        fs.write("a", b"2")?;
        fs.set_attribute("b", 0x74, b"new")?;
        // SAFETY: the filesystem is mounted.
        assert_eq!(unsafe { lfs_removeattr(fs.as_ptr(), c"b".as_ptr(), 0) }, 0);
        Ok(())
    });
    assert_eq!(contents.attributes.values().collect::<Vec<_>>(), [b"new"]);
    rig.assert_converts(&contents);
}

/// littlefs would commit such a file from a cache that holds only its start.
#[test]
fn an_inline_file_that_outgrows_the_cache_survives_a_change_of_attributes() {
    let (rig, contents) = made(Rig::new(4096, 16), |fs| fs.write("record", &noise(1, 128)));
    rig.assert_converts(&contents);
    let firmware = rig.firmware(HD6, 0);
    let fs = firmware.mount().unwrap();
    let (mut file, mut cache, mut value) = (lfs_file_t::default(), [0u8; 128], 7u8);
    let mut attribute = lfs_attr { type_: 0, buffer: (&raw mut value).cast(), size: 1 };
    let config =
        lfs_file_config { buffer: cache.as_mut_ptr().cast(), attrs: &mut attribute, attr_count: 1 };
    // SAFETY: all of these outlive the handle.
    unsafe {
        assert_eq!(
            lfs_file_opencfg(fs.as_ptr(), &mut file, c"record".as_ptr(), LFS_O_RDWR as _, &config),
            0
        );
        assert_eq!(lfs_file_close(fs.as_ptr(), &mut file), 0);
    }
    assert_eq!(fs.read("record"), Ok(noise(1, 128)));
}

/// littlefs keeps a file inline up to an eighth of a block, or of `metadata_max`.
#[test]
fn an_inline_file_that_outgrows_its_share_of_a_block_can_still_be_changed() {
    let tunes: [fn(&mut lfs_config); 2] = [|it| it.cache_size = 256, |it| it.metadata_max = 512];
    for (tune, longest) in tunes.into_iter().zip([128, 64]) {
        for len in longest - 12..=longest {
            let rig = Rig { tune, ..Rig::new(1024, 16) };
            let (rig, contents) = made(rig, |fs| fs.write("record", &noise(1, len)));
            rig.assert_converts(&contents);
            let firmware = rig.firmware(HD6, 0);
            let fs = firmware.mount().unwrap();
            let mut file = fs.open("record", LFS_O_RDWR).unwrap();
            assert_eq!(file.write(b"abcd").and_then(|_| file.close()), Ok(()), "{len} bytes");
            assert_eq!(fs.read("record"), Ok([b"abcd", &noise(1, len)[4..]].concat()));
        }
    }
}

#[test]
fn a_full_pair_is_split() {
    let rig = Rig { to: RS_16, tune: |it| it.metadata_max = 0, ..Rig::new(1024, 16) };
    let (rig, contents) = made(rig, |fs| {
        (0..3)
            .try_for_each(|it| fs.set_attribute("/", [0, 0x74, 0xFF][it], &noise(1, 200)))
            .and_then(|()| fs.write(&"n".repeat(200), b"x"))
    });
    let used = rig.with_old(false, |fs| fs.live_blocks()).unwrap().len();
    rig.assert_converts(&contents);
    assert_eq!(rig.firmware(RS_16, 0).mount().unwrap().live_blocks().unwrap().len(), used + 2);
}

/// Writes to the root until wear levelling has moved it out of blocks 0 and 1.
pub fn with_moved_superblock(rig: Rig) -> (Rig, Contents) {
    made(Rig { tune: |it| it.block_cycles = 5, ..rig }, |fs| {
        fs.set_attribute("/", 0, b"root")?;
        fs.mkdir("empty")?;
        fs.write("data", &noise(1, 900))?;
        (0..400).try_for_each(|it| fs.write("count", &noise(it, 8)))?;
        // SAFETY: the filesystem is mounted, and in no call.
        assert!(unsafe { (*fs.as_ptr()).root } > [1, 1]);
        Ok(())
    })
}

#[test]
fn a_superblock_that_wear_levelling_has_moved_converts() {
    let (rig, contents) = with_moved_superblock(Rig::new(512, 48));
    rig.assert_converts(&contents);
}

/// Each state that a power cut can leave of some renames, directories made and removed, and pairs
/// that wear levelling moves; with littlefs's global state.
pub fn interrupted(from: Option<Layout>) -> Vec<(Rig, Contents, u32)> {
    let (start, _) =
        made(Rig { from, tune: |it| it.block_cycles = 4, ..Rig::new(512, 64) }, |fs| {
            ["a", "a/in", "b"].into_iter().try_for_each(|it| fs.mkdir(it))?;
            ["a/0", "a/1", "a/in/2"].into_iter().try_for_each(|it| fs.write(it, &noise(1, 600)))
        });
    let mut states = Vec::new();
    for operations in 0.. {
        let rig = start.fork(operations);
        rig.flash().cut_power_after(operations, Tear::Everything);
        let worked = rig.with_old(false, |fs| {
            for (from, to) in [("a/0", "b/0"), ("a/in", "b/in"), ("b/0", "a/1"), ("b/in", "a/in")] {
                fs.rename(from, to)?;
                fs.mkdir("b/new")?;
                // This directory's parent is not the one before it in the list of pairs.
                (0..20).try_for_each(|it| fs.write("a/count", &noise(it, 40)))?;
                fs.remove("b/new")?;
            }
            Ok(())
        });
        rig.flash().restore_power();
        if worked.is_ok() {
            break;
        }
        // SAFETY: the filesystem is mounted, and in no call.
        let global = rig.with_old(false, |fs| Ok(unsafe { (*fs.as_ptr()).gdisk.tag })).unwrap();
        if global != 0 {
            let contents = rig.repaired_contents().unwrap();
            states.push((rig, contents, global));
        }
    }
    states
}

#[test]
fn a_pending_rename_and_orphans_are_taken_as_littlefs_would_repair_them() {
    let states = interrupted(None);
    assert!(states.iter().any(|(.., global)| global >> 20 & 0x700 != 0), "no rename");
    assert!(states.iter().any(|(.., global)| global >> 31 != 0), "no orphan");
    for (rig, contents, _) in states {
        rig.assert_converts(&contents);
    }
}

#[test]
fn a_protected_filesystem_changes_its_layout() {
    for (from, to) in
        [(HD6, RS_8), (HD6, RS_4), (RS_8, HD6), (HD6, LONG_HD6), (RS_8, RS_16), (RS_16, RS_8)]
    {
        let (rig, contents) = Rig { from: Some(from), to, ..Rig::new(1024, 64) }.filled(3, 24);
        // What the old code corrects is not copied.
        rig.flash().damage(|cells| {
            cells.chunks_mut(128).for_each(|it| it[40] ^= 4 * u8::from(it[0] != 0xFF))
        });
        rig.assert_converts(&contents);
    }
}

#[test]
fn firmware_that_names_an_older_layout_converts_an_unprotected_filesystem_too() {
    let (rig, contents) = Rig::new(1024, 32).filled(4, 12);
    Rig { from: Some(HD6), to: RS_8, ..rig }.assert_converts(&contents);
}

#[test]
fn littlefs_goes_on_with_the_copy_and_meets_nothing_of_the_original() {
    for seed in 0..8 {
        let (rig, contents) = Rig::new(512, 80).filled(seed, 36);
        rig.assert_converts(&contents);
        let firmware = rig.firmware(HD6, 0);
        let fs = firmware.mount().unwrap();
        // Appending reads a skip list, and removing a directory needs its place in the list.
        for (path, data) in contents.tree.iter().rev() {
            if let Some(data) = data {
                fs.append(path, b"more").unwrap();
                assert_eq!(fs.read(path), Ok([data, &b"more"[..]].concat()));
            }
            fs.remove(path).unwrap();
        }
        assert_eq!(fs.live_blocks().unwrap().len(), 2);
        fill(&fs, &mut Rng::new(seed), 60, 1000);
        assert_eq!(firmware.state().health.uncorrectable_codewords, 0);
        rig.assert_finished(&Contents::read(&fs).unwrap());
    }
}

#[test]
fn progress_rises_to_its_total_and_comes_before_each_erase() {
    let (rig, _) = Rig::new(512, 64).filled(5, 26);
    let (boot, calls, flash) = (rig.boot(), Rc::new(RefCell::new(Vec::new())), rig.flash().clone());
    let log = Rc::clone(&calls);
    boot.on_progress(move |done, total| {
        log.borrow_mut().push((done, total, flash.counts().erases))
    });
    boot.migrate().unwrap();
    let calls = calls.borrow();
    for pair in calls.windows(2) {
        assert!(
            pair[0].0 <= pair[1].0 && pair[1].0 <= pair[1].1 && pair[1].2 - pair[0].2 <= 1,
            "{pair:?}"
        );
    }
    let &(done, total, erases) = calls.last().unwrap();
    assert_eq!((done, erases), (total, rig.flash().counts().erases));
    assert!(total > 0);
}
