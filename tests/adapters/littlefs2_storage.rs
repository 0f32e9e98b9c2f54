//! littlefs2 on `Protected`, over each kind of medium.

use crate::support::{chip, flip_in_each_codeword, hd6, path, pattern, read_file};
use crate::tree::Tree;
use core::ops::Mul;
use eccbd::adapter::embedded_storage_03::Simulated;
use eccbd::adapter::littlefs2_08::{OverDevice, OverNorFlash, OverStorage, Protected};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::{Flash, FlashError, Rng, Tear};
use eccbd::{Blank, CodeConfig, ConfigError, Event, EventKind, Geometry, Health, LayerConfig, Ram};
use littlefs2::consts::{U3, U32, U60, U112, U240, U256};
use littlefs2::driver::Storage;
use littlefs2::fs::Filesystem;
use littlefs2::io;
use std::cell::{Cell, RefCell};

type OnFlash = Protected<OverDevice<Flash, 4096, 64>, 64, U60>;

fn on(flash: &Flash) -> OnFlash {
    Protected::new(OverDevice::new(flash.clone()), hd6(64)).unwrap()
}

/// A driver that a littlefs2 project might already have.
struct Existing {
    bytes: Vec<u8>,
    failure: Option<io::Error>,
}

impl Existing {
    fn new() -> Self {
        Self { bytes: vec![0xFF; Self::BLOCK_SIZE * Self::BLOCK_COUNT], failure: None }
    }

    fn span(&mut self, address: usize, len: usize, step: usize) -> io::Result<&mut [u8]> {
        assert!(address.is_multiple_of(step) && len.is_multiple_of(step));
        self.failure.map_or(Ok(&mut self.bytes[address..][..len]), Err)
    }
}

/// It returns 0 for each count, which littlefs2 has always let drivers do.
impl Storage for Existing {
    const READ_SIZE: usize = 4;
    const WRITE_SIZE: usize = 256;
    const BLOCK_SIZE: usize = 4096;
    const BLOCK_COUNT: usize = 64;
    const BLOCK_CYCLES: isize = 123;
    type CACHE_SIZE = U256;
    type LOOKAHEAD_SIZE = U3;

    fn read(&mut self, address: usize, data: &mut [u8]) -> io::Result<usize> {
        data.copy_from_slice(self.span(address, data.len(), Self::READ_SIZE)?);
        Ok(0)
    }

    fn write(&mut self, address: usize, data: &[u8]) -> io::Result<usize> {
        self.span(address, data.len(), Self::WRITE_SIZE)?.copy_from_slice(data);
        Ok(0)
    }

    fn erase(&mut self, address: usize, len: usize) -> io::Result<usize> {
        self.span(address, len, Self::BLOCK_SIZE)?.fill(0xFF);
        Ok(0)
    }
}

type OnExisting = Protected<OverStorage<Existing>, 256, U240>;

#[track_caller]
fn assert_survives<S: Storage>(mut storage: S, damage: impl FnOnce(&mut S)) {
    let tree = Tree::random(&mut Rng::new(3), 12, 4000);
    Filesystem::format(&mut storage).unwrap();
    Filesystem::mount_and_then(&mut storage, |fs| {
        tree.write(fs);
        Ok(())
    })
    .unwrap();
    damage(&mut storage);
    assert_eq!(Filesystem::mount_and_then(&mut storage, Tree::read), Ok(tree));
}

#[test]
fn files_on_ram_survive_two_flips_in_every_codeword() {
    let medium = OverDevice::<_, 4096, 64>::new(Ram::new(vec![0; 64 * 4096], 4096).unwrap());
    assert_survives(Protected::<_, 64, U60>::new(medium, hd6(64)).unwrap(), |storage| {
        flip_in_each_codeword(storage.device_mut().bytes_mut(), 64, 2);
    });
}

#[test]
fn files_on_an_existing_storage_survive_two_flips_in_every_codeword() {
    assert_survives(
        OnExisting::new(OverStorage::new(Existing::new()), hd6(64)).unwrap(),
        |storage| {
            flip_in_each_codeword(&mut storage.device_mut().bytes, 64, 2);
        },
    );
}

#[test]
fn files_on_part_of_a_nor_flash_survive_and_the_rest_is_untouched() {
    let chip = chip(4096, 68).with_write_once_words();
    let driver = Simulated::<1, 4, 4096>::new(chip.clone()).unwrap();
    let storage = Protected::<_, 64, U60>::new(OverNorFlash::<_, 64>::new(driver, 0x3000), hd6(64));
    assert_survives(storage.unwrap(), |_| {
        let (cells, erases) = (chip.bytes(), chip.erases_by_block());
        assert!(cells[..0x3000].iter().chain(&cells[67 * 4096..]).all(|&byte| byte == 0xFF));
        assert_eq!([erases[0], erases[1], erases[2], erases[67]], [0; 4]);
        assert_eq!(&cells[0x3008..0x3010], b"littlefs");
        chip.damage(|cells| flip_in_each_codeword(cells, 64, 2));
    });
}

#[test]
fn files_under_reed_solomon_survive_eight_bad_bytes_in_every_codeword() {
    let (chip, code) = (chip(4096, 64), ReedSolomon::<16>::new(CodeConfig::new(128)).unwrap());
    let storage = Protected::<_, 128, U112, _>::new(OverDevice::<_, 4096, 64>::new(chip), code);
    assert_survives(storage.unwrap(), |storage| {
        storage
            .device()
            .damage(|cells| cells.iter_mut().step_by(16).for_each(|byte| *byte ^= 0xFF));
    });
}

#[test]
fn a_unit_can_hold_more_than_1024_bytes() {
    let chip = Flash::new(Geometry::new(2048, 2048, 16384, 32).unwrap());
    let medium = OverDevice::<_, 16384, 32>::new(chip.clone());
    let storage = Protected::<_, 2048, <U60 as Mul<U32>>::Output>::new(medium, hd6(64));
    assert_survives(storage.unwrap(), |_| chip.damage(|cells| flip_in_each_codeword(cells, 64, 2)));
}

#[test]
fn read_write_and_cache_are_one_unit_and_other_settings_carry_over() {
    fn _types<S: Storage<CACHE_SIZE = U240, LOOKAHEAD_SIZE = U3>>() {}
    _types::<OnExisting>();
    assert_eq!((OnExisting::READ_SIZE, OnExisting::WRITE_SIZE), (240, 240));
    assert_eq!((OnExisting::BLOCK_SIZE, OnExisting::BLOCK_COUNT), (3840, 64));
    assert_eq!((OnExisting::BLOCK_CYCLES, OnFlash::BLOCK_CYCLES), (123, 500));
}

#[test]
fn sizes_that_only_the_code_or_device_knows_are_checked_at_creation() {
    let create = |geometry: [u32; 3], code, config| {
        let flash = Flash::new(Geometry::new(1, geometry[0], geometry[1], geometry[2]).unwrap());
        OnFlash::with_config(OverDevice::new(flash), code, config).err()
    };
    let (fits, default) = ([4, 4096, 64], LayerConfig::new());
    assert_eq!(create(fits, hd6(64), default.with_unit_len(64)), None);
    assert_eq!(create([4, 4096, 65], hd6(64), default), None);
    for (error, advice) in [
        (create([4, 4096, 63], hd6(64), default), "at most its 63 blocks"),
        (create([4, 2048, 64], hd6(64), default), "erase size, 2048,"),
        (create(fits, hd6(32), default), "`64, U56`"),
        (create(fits, hd6(64), default.with_unit_len(128)), "leave `with_unit_len` out"),
    ] {
        assert!(error.unwrap().to_string().contains(advice), "{error:?}");
    }
    for error in [create([128, 4096, 64], hd6(64), default), create(fits, hd6(128), default)] {
        assert!(matches!(error, Some(ConfigError::Unit { unit_len: 64, smallest: 128, .. })));
    }
}

#[test]
fn a_region_or_a_blank_that_does_not_suit_a_nor_flash_is_refused() {
    let create = |start, code| {
        let driver = Simulated::<1, 4, 4096>::new(chip(4096, 8)).unwrap();
        Protected::<_, 64, U60>::new(OverNorFlash::<_, 4>::new(driver, start), code).err()
    };
    assert_eq!(create(0x4000, hd6(64)), None);
    for start in [0x5000, 0x0800, 0xFFFF_F000] {
        assert!(matches!(create(start, hd6(64)), Some(ConfigError::Region { .. })), "{start:#x}");
    }
    let zeros = Crc::new(&CRC32_HD6, CodeConfig::new(64).with_blank(Blank::Zeros)).unwrap();
    assert_eq!(create(0, zeros), Some(ConfigError::Blank));
}

#[test]
fn a_storages_errors_reach_littlefs_unchanged() {
    let mut storage = OnExisting::new(OverStorage::new(Existing::new()), hd6(64)).unwrap();
    let failure = io::Error::new(-1234);
    storage.device_mut().failure = failure;
    assert_eq!(Filesystem::format(&mut storage).err(), failure);
    assert_eq!(storage.read(0, &mut [0; 240]).err(), failure);
    assert_eq!(storage.write(0, &[0; 240]).err(), failure);
    assert_eq!(storage.erase(0, 3840).err(), failure);
}

#[test]
fn a_devices_error_is_kept_and_reaches_littlefs_as_io_or_as_the_user_says() {
    let chip = chip(4096, 64);
    let mut storage = on(&chip);
    chip.cut_power_after(0, Tear::Nothing);
    assert_eq!(Filesystem::format(&mut storage), Err(io::Error::IO));
    assert_eq!(storage.take_device_error(), Some(FlashError::PowerOff));
    assert_eq!(storage.take_device_error(), None);

    let mut storage = storage.with_error_map(|_| io::Error::NO_MEMORY);
    assert_eq!(Filesystem::format(&mut storage), Err(io::Error::NO_MEMORY));
}

#[test]
fn uncorrectable_and_refused_are_corruption() {
    let chip = chip(4096, 64);
    on(&chip).write(0, &[1; 60]).unwrap();
    chip.flip_bits(&[64 * 8]).unwrap();
    assert_eq!(on(&chip).write(60, &[2; 60]), Err(io::Error::CORRUPTION));
    on(&chip).write(5 * 3840 + 120, &[1; 60]).unwrap();
    chip.damage(|cells| cells[5 * 4096 + 128] ^= 7);
    assert_eq!(on(&chip).read(5 * 3840 + 120, &mut [0; 60]), Err(io::Error::CORRUPTION));
}

#[test]
fn calls_out_of_range_or_misaligned_are_invalid_and_do_nothing() {
    let chip = chip(4096, 65);
    let (mut storage, end) = (on(&chip), 64 * 3840);
    for result in [
        storage.read(end, &mut [0; 60]),
        storage.read(usize::MAX, &mut [0; 60]),
        storage.read(1, &mut [0; 60]),
        storage.write(end, &[0; 60]),
        storage.write(3780, &[0; 120]),
        storage.write(0, &[0; 64]),
        storage.erase(end - 3840, 2 * 3840),
        storage.erase(60, 3840),
        storage.erase(0, 4096),
    ] {
        assert_eq!(result, Err(io::Error::INVALID));
    }
    assert_eq!((chip.counts().programs, chip.counts().erases), (0, 0));
}

#[test]
fn each_write_is_synced_because_littlefs2_never_asks() {
    let chip = chip(4096, 64);
    on(&chip).write(0, &[1; 120]).unwrap();
    assert_eq!(chip.counts().syncs, 1);
}

#[test]
fn health_and_events_can_be_read_while_mounted() {
    let (chip, data) = (chip(4096, 64), pattern(1, 500));
    Filesystem::format(&mut on(&chip)).unwrap();
    Filesystem::mount_and_then(&mut on(&chip), |fs| fs.write(&path("a"), &data)).unwrap();
    let at = chip.bytes().windows(8).position(|bytes| bytes == &data[120..128]).unwrap() as u32;
    chip.flip_bits(&[u64::from(at) * 8, u64::from(at) * 8 + 9]).unwrap();

    let (health, events) = (Cell::new(Health::default()), RefCell::new(Vec::new()));
    let record = |event: Event| events.borrow_mut().push((event.block, event.offset, event.kind));
    Filesystem::mount_and_then(&mut on(&chip).with_observer((&health, record)), |fs| {
        assert_eq!(health.get().corrected_bits, 0);
        assert_eq!(read_file(fs, &path("a"))?, data);
        assert_eq!(health.get().corrected_bits, 2);
        assert_eq!(*events.borrow(), [(at / 4096, 128, EventKind::Corrected(2))]);
        Ok(())
    })
    .unwrap();
}

#[test]
fn the_driver_comes_back_with_its_data_and_can_be_protected_again() {
    let protect = |driver| Protected::<_, 256, U240>::new(OverStorage::new(driver), hd6(64));
    let mut storage = protect(Existing::new()).unwrap();
    storage.write(0, &[7; 240]).unwrap();
    let driver = storage.into_device();
    assert_eq!(driver.bytes[..60], [7; 60]);

    let mut data = [0; 240];
    protect(driver).unwrap().read(0, &mut data).unwrap();
    assert_eq!(data, [7; 240]);
}
