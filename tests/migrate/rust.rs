//! The conversion under littlefs2.

use crate::common::bindings::*;
use crate::contents::noise;
use crate::keeping::made;
use crate::rig::*;
use eccbd::CodeConfig;
use eccbd::adapter::littlefs2_08::{Checked, Migration, MountError, OverDevice, Protected};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::{Flash, Tear};
use littlefs2::consts::{U60, U120};
use littlefs2::{fs::Filesystem, path};

type Storage = Protected<OverDevice<Flash, 512, 32>, 64, U60, Crc, (), Checked<U120>>;

fn storage(rig: &Rig) -> Storage {
    let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
    Protected::new(OverDevice::new(rig.flash().clone()), code).unwrap().checked()
}

/// littlefs2 has disk version 2.0.
fn rig() -> Rig {
    Rig { tune: |it: &mut lfs_config| it.disk_version = 0x2_0000, ..Rig::new(512, 32) }
}

#[test]
fn littlefs2_converts_whenever_the_power_fails() {
    let (start, contents) =
        made(rig(), |fs| fs.mkdir("logs").and_then(|()| fs.write("logs/0", &noise(1, 900))));
    for operations in 0.. {
        let rig = start.fork(operations);
        rig.flash().cut_power_after(operations, Tear::RandomBits);
        let first = storage(&rig).migrate(|_, _| {});
        rig.flash().restore_power();
        let mut storage = storage(&rig);
        let second = storage.migrate(|_, _| {}).unwrap();
        let log = Filesystem::mount_and_then(&mut storage, |fs| fs.read::<900>(path!("logs/0")));
        assert_eq!(log.unwrap()[..], noise(1, 900));
        rig.assert_finished(&contents);
        if first.is_ok() {
            assert_eq!((first, second), (Ok(Migration::Converted), Migration::NotNeeded));
            break;
        }
    }
}

#[test]
fn littlefs2_is_told_what_is_lacking() {
    // The file has 20 blocks, which leaves 10 free, and its copy would have 21.
    let (rig, _) = made(rig(), |fs| fs.write("a", &noise(1, 19 * 504 + 100)));
    let outcome = storage(&rig).migrate(|_, _| {});
    assert!(matches!(outcome, Ok(Migration::NoRoom { blocks_lacking: 11, .. })), "{outcome:?}");
    assert_eq!(rig.flash().counts().erases, 0);
}

#[test]
fn littlefs2_converts_nothing_that_it_could_not_mount() {
    let (rig, _) = Rig::new(512, 32).filled(1, 10);
    assert!(matches!(
        storage(&rig).migrate(|_, _| {}),
        Err(MountError::DiskVersion { minor: 1, .. })
    ));
    assert_eq!(rig.flash().counts().erases, 0);
}
