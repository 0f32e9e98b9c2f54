//! A filesystem that is not converted stays as it was.

use crate::common::bindings::*;
use crate::contents::{Contents, noise};
use crate::keeping::made;
use crate::rig::*;

/// Asserts that both ways in refuse and write nothing. Returns the blocks lacking.
fn assert_refused(rig: &Rig, outcome: u32, error: i32) -> u32 {
    let boot = rig.boot();
    rig.flash().reset_counts();
    assert_eq!(boot.migrate(), Err(error));
    let mounted = boot.firmware.mount().map(|fs| fs.list("/").unwrap());
    assert_eq!(boot.outcome().0, outcome);
    let state = if rig.from.is_some() { ECCBD_FS_PROTECTED } else { ECCBD_FS_UNPROTECTED };
    assert_eq!(boot.firmware.state().state, state);
    assert_eq!(mounted, rig.with_old(false, |fs| fs.list("/")));
    assert_eq!((rig.flash().counts().erases, rig.flash().counts().programs), (0, 0));
    boot.outcome().1
}

fn position_of(rig: &Rig, bytes: &[u8]) -> usize {
    rig.flash().bytes().windows(bytes.len()).position(|it| it == bytes).unwrap()
}

#[test]
fn the_blocks_lacking_are_exactly_those_that_it_takes() {
    for from in [None, Some(RS_4)] {
        // The copy takes 20 blocks, and 32 - 2 - 20 are free.
        let twenty = |count| {
            made(Rig { from, ..Rig::new(4096, count) }, |fs| {
                (0..20).try_for_each(|it| fs.write(&format!("{it}"), &noise(it, 3000)))
            })
        };
        assert_eq!(assert_refused(&twenty(32).0, ECCBD_MIGRATION_NO_ROOM, LFS_ERR_NOSPC), 10);
        assert_eq!(assert_refused(&twenty(41).0, ECCBD_MIGRATION_NO_ROOM, LFS_ERR_NOSPC), 1);
        let (rig, contents) = twenty(42);
        rig.assert_converts(&contents);
    }
}

#[test]
fn a_file_that_the_driver_will_not_read_stops_it() {
    let (rig, _) = made(Rig::new(512, 32), |fs| fs.write("log", &noise(1, 2000)));
    let bad = position_of(&rig, &noise(1, 2000)[1990..]);
    rig.driver.after_read(
        move |at, data| if (at..at + data.len()).contains(&bad) { LFS_ERR_CORRUPT } else { 0 },
    );
    assert_refused(&rig, ECCBD_MIGRATION_UNREADABLE, LFS_ERR_CORRUPT);
}

#[test]
fn an_uncorrectable_codeword_in_a_file_stops_a_change_of_layout() {
    let rig = Rig { from: Some(HD6), to: RS_8, ..Rig::new(512, 32) };
    let (rig, _) = made(rig, |fs| fs.write("log", &noise(1, 2000)));
    let at = position_of(&rig, &noise(1, 2000)[70..80]);
    rig.flash().damage(|cells| cells[at] ^= 7);
    assert_refused(&rig, ECCBD_MIGRATION_UNREADABLE, LFS_ERR_CORRUPT);
}

#[test]
fn a_directory_that_has_rolled_back_is_not_made_permanent() {
    let (rig, _) = made(Rig::new(4096, 16), |fs| {
        fs.mkdir("logs")?;
        (0..12).try_for_each(|it| fs.write(&format!("logs/{it}"), &noise(it, 20)))
    });
    let at = position_of(&rig, &noise(3, 20));
    rig.flash().damage(|cells| cells[at] ^= 1);
    assert_refused(&rig, ECCBD_MIGRATION_UNREADABLE, LFS_ERR_CORRUPT);
}

#[test]
fn a_pointer_off_the_medium_stops_it() {
    let (rig, _) = made(Rig::new(512, 32), |fs| fs.write("log", &noise(1, 700)));
    let at = position_of(&rig, &noise(1, 700)[512..530]);
    rig.flash().damage(|cells| cells[at - 2] ^= 1);
    assert_refused(&rig, ECCBD_MIGRATION_UNREADABLE, LFS_ERR_CORRUPT);
}

#[test]
fn an_entry_that_no_longer_fits_a_block_stops_it() {
    let (rig, _) =
        made(Rig { to: RS_16, ..Rig::new(512, 32) }, |fs| fs.set_attribute("/", 0, &noise(1, 390)));
    assert_refused(&rig, ECCBD_MIGRATION_TOO_LARGE, LFS_ERR_FBIG);
}

#[test]
fn a_mount_converts_only_if_it_is_asked_to_and_may_write() {
    let (rig, contents) = Rig::new(512, 32).filled(1, 10);
    let (boot, read_only) = (rig.boot(), rig.firmware(HD6, ECCBD_READ_ONLY));
    // SAFETY: the boot outlives the mounts.
    unsafe { eccbd_allow_migration(read_only.as_ptr(), boot.migration.as_ptr()) };
    for firmware in [rig.firmware(HD6, 0), read_only] {
        assert!(Contents::read(&firmware.mount().unwrap()) == Ok(contents.clone()));
        assert_eq!(firmware.state().state, ECCBD_FS_UNPROTECTED);
    }
    assert_eq!(rig.flash().counts().erases, 0);
}

#[test]
fn a_configuration_that_could_not_mount_the_result_converts_nothing_and_mounts_what_is_there() {
    let (rig, contents) = Rig::new(512, 32).filled(1, 10);
    let (small_cache, small_buffer) =
        (Rig { tune: |it| it.cache_size = 32, ..rig.clone() }.boot(), rig.boot());
    // SAFETY: no call is running.
    unsafe { (*small_buffer.migration.as_ptr()).buffer_size = 119 };
    for (boot, rule) in
        [(small_cache, (ECCBD_RULE_SMALL_CACHE, 60)), (small_buffer, (ECCBD_RULE_BUFFER, 120))]
    {
        assert!(Contents::read(&boot.firmware.mount().unwrap()) == Ok(contents.clone()));
        assert_eq!(boot.firmware.state().state, ECCBD_FS_UNPROTECTED);
        let ecc = boot.firmware.state().ecc;
        assert_eq!(((ecc.rule, ecc.hint), boot.outcome().0), (rule, ECCBD_MIGRATION_FAILED));
    }
    assert_eq!(rig.flash().counts().erases, 0);

    rig.assert_converts(&contents);
    let boot = rig.boot();
    // SAFETY: no call is running.
    unsafe { (*boot.migration.as_ptr()).buffer_size = 119 };
    let fs = boot.firmware.mount().unwrap();
    assert!(Contents::read(&fs) == Ok(contents));
    assert_eq!((fs.write("new", b"data"), boot.outcome().0), (Ok(()), ECCBD_MIGRATION_FAILED));
}

#[test]
fn a_blank_chip_is_still_formatted_and_another_layout_still_refused() {
    let rig = Rig { from: Some(RS_4), ..Rig::new(512, 32) };
    assert_eq!(rig.boot().migrate(), Err(LFS_ERR_CORRUPT));
    assert!(rig.boot().firmware.mount_or_format().is_ok());

    // A converted filesystem is known for one, however little it holds.
    let (rig, contents) = made(Rig::new(512, 32), |_| Ok(()));
    rig.assert_converts(&contents);
    let stranger = Rig { from: Some(RS_8), to: LONG_HD6, ..rig };
    assert_eq!(stranger.boot().migrate(), Err(LFS_ERR_INVAL));
    assert_eq!(stranger.boot().firmware.mount_or_format().err(), Some(LFS_ERR_EXIST));
}
