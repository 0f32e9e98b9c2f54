//! The layer as a `NorFlash`, blocking and async.

use crate::support::{block_on, chip, flip_in_each_codeword, hd6, pattern};
use eccbd::adapter::embedded_storage_03::Uncorrectable::{Fails, PassesUp};
use eccbd::adapter::embedded_storage_03::{Protected, Simulated};
use eccbd::adapter::embedded_storage_async_04::Protected as AsyncProtected;
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::{Flash, FlashError, Tear};
use eccbd::{Blank, CodeConfig, ConfigError, Error, Health, LayerConfig};
use embedded_storage::nor_flash::{NorFlash, NorFlashError, NorFlashErrorKind, ReadNorFlash};
use embedded_storage_async::nor_flash::{NorFlash as _, ReadNorFlash as _};
use std::pin::pin;
use std::task::{Context, Waker};

type Driver = Simulated<1, 4, 256>;
/// Eight words of 28 bytes to a block.
type Blocking = Protected<Driver, 32, 28>;

fn driver(chip: &Flash) -> Driver {
    Driver::new(chip.clone()).unwrap()
}

fn blocking(chip: &Flash) -> Blocking {
    Protected::new(driver(chip), hd6(32), Fails).unwrap()
}

fn awaiting(chip: &Flash) -> AsyncProtected<Driver, 32, 28> {
    AsyncProtected::new(driver(chip), hd6(32), Fails).unwrap()
}

#[test]
fn the_sizes_leave_out_the_check_bytes() {
    assert_eq!((Blocking::READ_SIZE, Blocking::WRITE_SIZE, Blocking::ERASE_SIZE), (28, 28, 224));
    assert_eq!(blocking(&chip(256, 4)).capacity(), 896);
    assert_eq!(awaiting(&chip(256, 4)).capacity(), 896);
}

#[test]
fn transfers_cross_blocks_and_correct_three_flips_in_each_word() {
    let (chip, data) = (chip(256, 4), pattern(1, 20 * 28));
    let mut flash = blocking(&chip).with_observer(Health::default());
    flash.write(140, &data).unwrap();
    assert_eq!(chip.bytes()[256..284], data[84..112], "the fourth word starts block 1");

    chip.damage(|cells| flip_in_each_codeword(cells, 32, 3));
    let mut whole = vec![0; 896];
    flash.read(0, &mut whole).unwrap();
    assert_eq!(whole, [vec![0xFF; 140], data, vec![0xFF; 196]].concat());
    assert_eq!(flash.observer().corrected_bits, 32 * 3);
}

#[test]
fn an_erase_clears_its_blocks_and_no_others() {
    let mut flash = blocking(&chip(256, 4));
    flash.write(0, &[0; 896]).unwrap();
    flash.erase(224, 672).unwrap();
    let mut whole = vec![1; 896];
    flash.read(0, &mut whole).unwrap();
    assert_eq!(whole, [[0; 224], [0xFF; 224], [0xFF; 224], [0; 224]].concat());
}

#[test]
fn async_stores_the_same_bytes_as_blocking_and_corrects_them() {
    let (first, second, data) = (chip(256, 4), chip(256, 4), pattern(2, 24 * 28));
    let (mut blocking, mut awaiting) = (blocking(&first), awaiting(&second));
    blocking.write(28, &data).and_then(|()| blocking.erase(672, 896)).unwrap();
    block_on(awaiting.write(28, &data)).unwrap();
    block_on(awaiting.erase(672, 896)).unwrap();
    assert_eq!(first.bytes(), second.bytes());

    second.damage(|cells| flip_in_each_codeword(cells, 32, 3));
    let mut read = vec![0; 23 * 28];
    block_on(awaiting.read(28, &mut read)).unwrap();
    assert_eq!(read, data[..23 * 28]);
}

#[test]
fn a_dropped_write_leaves_whole_words_and_a_usable_flash() {
    let (chip, data) = (chip(256, 4), pattern(3, 4 * 28));
    let mut flash = awaiting(&chip);
    {
        let mut write = pin!(flash.write(0, &data));
        for _ in 0..3 {
            assert!(write.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
        }
    }
    assert_eq!(chip.counts().programs, 2);
    block_on(flash.write(56, &data[56..])).unwrap();
    let mut read = vec![0; data.len()];
    block_on(flash.read(0, &mut read)).unwrap();
    assert_eq!(read, data);
}

#[test]
fn a_bad_transfer_is_refused_before_any_of_it_is_done() {
    use NorFlashErrorKind::{NotAligned, OutOfBounds};
    let chip = chip(256, 4);
    let mut flash = blocking(&chip);
    let kind = |result: Result<(), Error<FlashError>>| result.unwrap_err().kind();
    assert_eq!(kind(flash.write(868, &[0; 56])), OutOfBounds);
    assert_eq!(kind(flash.write(u32::MAX, &[0; 28])), OutOfBounds);
    assert_eq!(kind(flash.write(196, &[0; 57])), NotAligned);
    assert_eq!(kind(flash.write(4, &[0; 28])), NotAligned);
    assert_eq!(kind(flash.read(896, &mut [0; 28])), OutOfBounds);
    assert_eq!(kind(flash.read(0, &mut [0; 1])), NotAligned);
    assert_eq!(kind(flash.erase(672, 1120)), OutOfBounds);
    assert_eq!(kind(flash.erase(448, 224)), OutOfBounds);
    assert_eq!(kind(flash.erase(0, 256)), NotAligned);
    assert_eq!(flash.write(896, &[]).and(flash.erase(224, 224)), Ok(()));
    assert_eq!(chip.counts(), Default::default());
}

#[test]
fn an_uncorrectable_word_fails_the_read_and_leaves_no_data() {
    let chip = chip(256, 4);
    let mut flash = blocking(&chip);
    flash.write(0, &[7; 448]).unwrap();
    chip.flip_bits(&[2048, 2049, 2100, 2200]).unwrap();
    let mut read = [1; 448];
    assert_eq!(flash.read(0, &mut read), Err(Error::Uncorrectable));
    assert_eq!(read, [0; 448]);
}

#[test]
fn the_constructors_choice_alone_says_whether_an_uncorrectable_word_is_passed_up() {
    let chip = chip(256, 4);
    blocking(&chip).write(0, &[7; 28]).unwrap();
    chip.damage(|cells| cells[0] ^= 0x0F);
    let mut raw = [7; 28];
    raw[0] ^= 0x0F;
    for config in [LayerConfig::new(), LayerConfig::new().with_uncorrectable_passed_up()] {
        for (choice, expected) in [(Fails, Err(Error::Uncorrectable)), (PassesUp, Ok(raw))] {
            let mut flash = Blocking::with_config(driver(&chip), hd6(32), choice, config).unwrap();
            let mut read = [0; 28];
            assert_eq!(flash.read(0, &mut read).map(|()| read), expected);
        }
    }
}

#[test]
fn the_drivers_errors_pass_up_unchanged() {
    let chip = chip(256, 4).with_write_once_words();
    let mut flash = blocking(&chip);
    flash.write(0, &[1; 28]).unwrap();
    assert_eq!(flash.write(0, &[1; 28]), Err(Error::Device(FlashError::ProgrammedTwice)));
    chip.cut_power_after(0, Tear::Nothing);
    assert_eq!(block_on(awaiting(&chip).erase(0, 224)), Err(Error::Device(FlashError::PowerOff)));
}

#[test]
fn a_flip_next_to_a_write_does_not_refuse_it() {
    let chip = chip(256, 4);
    blocking(&chip).write(0, &[1; 28]).unwrap();
    chip.flip_bits(&[0, 256]).unwrap();
    let mut flash = blocking(&chip);
    flash.write(28, &[3; 28]).unwrap();
    let mut read = [0; 28];
    flash.read(28, &mut read).unwrap();
    assert_eq!(read, [3; 28]);
}

#[test]
fn reed_solomon_restores_whole_bytes() {
    let (chip, data) = (chip(256, 4), pattern(4, 24));
    let code = ReedSolomon::<8>::new(CodeConfig::new(32)).unwrap();
    let mut flash = Protected::<_, 32, 24, _>::new(driver(&chip), code, Fails).unwrap();
    flash.write(0, &data).unwrap();
    chip.damage(|cells| cells[10..14].iter_mut().for_each(|byte| *byte ^= 0xFF));
    let mut read = [0; 24];
    flash.read(0, &mut read).unwrap();
    assert_eq!(read[..], data);
}

#[test]
fn a_code_or_driver_that_does_not_fit_is_refused_at_creation() {
    let chip = chip(256, 4);
    let zeros = Crc::new(&CRC32_HD6, CodeConfig::new(32).with_blank(Blank::Zeros)).unwrap();
    assert_eq!(Blocking::new(driver(&chip), zeros, Fails).err(), Some(ConfigError::Blank));
    let error = Blocking::new(driver(&chip), hd6(16), Fails).unwrap_err().to_string();
    assert!(error.contains("not 28: write `32, 24`"), "{error}");
    let error = Simulated::<1, 8, 256>::new(chip).unwrap_err().to_string();
    assert!(error.ends_with("`1, 4, 256`"), "{error}");
}

#[test]
fn the_driver_comes_back_with_its_data() {
    let mut flash = blocking(&chip(256, 4));
    flash.write(28, &[7; 28]).unwrap();
    let mut stored = [0; 28];
    ReadNorFlash::read(&mut flash.into_device(), 32, &mut stored).unwrap();
    assert_eq!(stored, [7; 28]);
}
