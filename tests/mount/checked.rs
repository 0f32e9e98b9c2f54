//! The same mount under littlefs2.

use crate::common::{Firmware, Quirky};
use crate::rig::*;
use eccbd::CodeConfig;
use eccbd::adapter::littlefs2_08::{Checked, MountError, OverDevice, Protected};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::Flash;
use littlefs2::consts::{U60, U240};
use littlefs2::fs::Filesystem;
use littlefs2::{io, path};

type Storage = Protected<OverDevice<Quirky, BLOCK, 32>, 64, U60, Crc, (), Checked<U240>>;

fn over(quirky: &Quirky) -> Storage {
    let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
    Protected::new(OverDevice::new(quirky.clone()), code).unwrap().checked()
}

fn storage(flash: &Flash) -> Storage {
    over(&Quirky::new(flash))
}

fn with_history() -> Flash {
    let flash = flash();
    let mut storage = storage(&flash);
    assert_eq!((storage.check(), storage.format()), (Err(MountError::NoFilesystem), Ok(())));
    Filesystem::mount_and_then(&mut storage, |fs| {
        fs.write(path!("other"), &noise(1, 1500))?;
        fs.create_dir(path!("dir"))?;
        ["first", "second", "third"]
            .iter()
            .try_for_each(|it| fs.write(path!("dir/setting"), it.as_bytes()))
    })
    .unwrap();
    flash
}

fn setting(storage: &mut Storage) -> io::Result<Vec<u8>> {
    Filesystem::mount_and_then(storage, |fs| Ok(fs.read::<8>(path!("dir/setting"))?.to_vec()))
}

#[test]
fn littlefs_is_let_in_only_after_a_check() {
    let flash = with_history();
    let (mut storage, before) = (storage(&flash), flash.bytes());
    assert_eq!(
        (setting(&mut storage), Filesystem::format(&mut storage)),
        (Err(io::Error::IO), Err(io::Error::IO))
    );
    assert_eq!((storage.check(), setting(&mut storage)), (Ok(()), Ok(b"third".into())));
    assert!(flash.bytes() == before);
}

#[test]
fn damage_is_mended_or_named_and_is_kept_until_a_format() {
    let flash = with_history();
    let addresses = find_both(&flash, b"second");
    let (mended, mut storage) = (flash.fork(), storage(&flash));
    at_both(&mended, addresses, flip_three);
    let mut other = self::storage(&mended);
    assert_eq!(
        (other.check(), other.findings().mended, setting(&mut other)),
        (Ok(()), 1, Ok(b"third".into()))
    );

    at_both(&flash, addresses, scramble);
    let before = flash.bytes();
    assert_eq!(storage.check(), Err(MountError::Damaged));
    assert_eq!(storage.damaged_path(&mut [0; 16]), Some(&b"/dir"[..]));
    assert_eq!(Filesystem::format(&mut storage), Err(io::Error::IO));
    let mut storage = storage.with_rollbacks_accepted().read_only();
    assert_eq!((storage.check(), storage.findings().rolled_back), (Ok(()), 1));
    assert_eq!(setting(&mut storage), Ok(b"first".into()));
    assert!(flash.bytes() == before);

    let mut storage = self::storage(&flash);
    assert_eq!(
        (storage.format_anyway(), setting(&mut storage)),
        (Ok(()), Err(io::Error::NO_SUCH_ENTRY))
    );
}

#[test]
fn the_cause_is_named_when_littlefs2_can_not_mount_an_image() {
    let check = |write: &dyn Fn(&Flash)| {
        let flash = flash();
        write(&flash);
        let mut storage = storage(&flash);
        assert_eq!(storage.check(), storage.format());
        storage.check().unwrap_err().to_string()
    };
    assert!(check(&|flash| boot(flash).format().unwrap()).contains("disk version 2.1"));
    assert!(check(&|flash| disk(flash.clone(), 64).format().unwrap()).contains("no check bytes"));
    let smaller = |flash: &Flash| {
        disk(flash.clone(), 64).with(|lfs| (lfs.block_count, lfs.disk_version) = (20, 0x2_0000))
    };
    assert!(
        check(&|flash| Firmware::new(smaller(flash)).format().unwrap()).contains("has 20 blocks")
    );
}

#[test]
fn a_retried_append_stores_no_zeros() {
    for position in [960, 1100] {
        let flash = with_history();
        let address = find(&flash, &noise(1, 1500)[position..][..8]);
        let mut storage = storage(&flash);
        storage.check().unwrap();
        flip_three(&flash, address);
        let _ = Filesystem::mount_and_then(&mut storage, |fs| {
            fs.open_file_with_options_and_then(
                |it| it.write(true).append(true),
                path!("other"),
                |file| {
                    assert!((0..3).all(|_| file.write(b"more").is_err()));
                    Ok(())
                },
            )
        });
        flip_three(&flash, address);
        storage.check().unwrap();
        let read = Filesystem::mount_and_then(&mut storage, |fs| {
            fs.write(path!("new"), b"writes work again")?;
            fs.read::<1600>(path!("other"))
        });
        assert!(read.unwrap() == noise(1, 1500)[..]);
    }
}

#[test]
fn a_driver_that_stops_reading_for_a_while_loses_nothing() {
    let original = with_history();
    for reads in 0..8 {
        let quirky = Quirky::new(&original.fork());
        let mut storage = over(&quirky);
        storage.check().unwrap();
        let written = Filesystem::mount_and_then(&mut storage, |fs| {
            quirky.fail_reads(reads..i64::MAX);
            assert_eq!(fs.metadata(path!("dir/setting")).err(), Some(io::Error::IO));
            quirky.fail_reads(0..0);
            fs.write(path!("dir/new"), b"1")
        });
        assert_eq!((storage.check(), setting(&mut storage)), (Ok(()), Ok(b"third".into())));
        let has_new =
            Filesystem::mount_and_then(&mut storage, |fs| Ok(fs.exists(path!("dir/new"))));
        assert_eq!(has_new, Ok(written.is_ok()));
    }
}

#[test]
fn noise_in_free_blocks_and_in_erased_space_stops_no_write() {
    let flash = flash();
    flash.damage(|cells| cells.copy_from_slice(&noise(9, cells.len())));
    let mut storage = storage(&flash);
    storage.format().unwrap();
    flip_three(&flash, BLOCK + 3 * 64);
    Filesystem::mount_and_then(&mut storage, |fs| {
        fs.create_dir_all(path!("a/b/c"))?;
        (0..40).try_for_each(|turn| fs.write(path!("a/b/c/count"), &[turn]))
    })
    .unwrap();
}

#[test]
fn a_format_says_when_an_erase_leaves_no_blank() {
    let quirky = Quirky::new(&flash().with_overwrites());
    quirky.after_erase(|_, cells| cells.fill(0));
    assert_eq!(over(&quirky).format(), Err(MountError::Erase));
    assert_eq!(over(&quirky).with_erased_filled().format(), Ok(()));
}
