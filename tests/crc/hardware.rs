//! Hardware units and ROM routines, on models, and the check that refuses a wrong set-up.

use super::stm32_model::{CR, DR, Fixed, INIT, POL, Programmable, Unclocked};
use super::{PRESETS, Random, decode, flipped, oracle};
use eccbd::crc::{
    Algorithm, BitOrder, ByteTable, CRC16_HD5, CRC32, CRC32_HD6, CRC32C, Crc, Engine, MessageCode,
    NibbleTable, Polynomial, Registers, Routine, Stm32Fixed, Stm32Programmable, Trapping,
};
use eccbd::{Code, CodeConfig, ConfigError};

fn bare(width: u32, normal: u64, order: BitOrder) -> Algorithm {
    Algorithm::new(Polynomial::normal(width, normal).unwrap(), order)
}

/// The engine agrees with the `crc` crate, and a code that has it stores what software stores and
/// corrects it.
fn assert_serves(algorithm: &Algorithm, mut engine: impl Engine) {
    let (mut random, oracle) = (Random::new(1), oracle(algorithm));
    let data = random.bytes(300);
    for (start, len) in (0..4).flat_map(|start| (0..12).chain(252..260).map(move |n| (start, n))) {
        let data = &data[start..][..len];
        assert_eq!(engine.remainder(data), oracle.checksum(data), "{len} of {algorithm:x?}");
    }
    for len in 9..13 {
        let mut software = Crc::compact(algorithm, CodeConfig::new(len)).unwrap();
        let mut code = software.clone().with_engine(&mut engine).unwrap();
        let clean = random.codeword(&mut code);
        assert_eq!(decode(&mut software, &mut clean.clone()), Ok(0));
        let flips = code.guarantee().corrects();
        let mut word = flipped(algorithm, &clean, &random.positions(flips, len));
        assert_eq!((decode(&mut code, &mut word), word), (Ok(flips), clean));
    }
}

fn assert_refused(algorithm: &Algorithm, engine: impl Engine) {
    let code = Crc::custom(algorithm, CodeConfig::new(16), engine, Trapping::new_wide(algorithm));
    assert_eq!(code.err(), Some(ConfigError::Engine));
}

/// A reflected routine that takes and returns the bare register, as NuttX's `crc32part` does.
fn part(generator: u32, crc: u32, data: &[u8]) -> u32 {
    let step = |crc: u32, _| crc >> 1 ^ ((crc & 1) * generator);
    data.iter().fold(crc, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

fn crc32part(crc: u32, data: &[u8]) -> u32 {
    part(0xEDB8_8320, crc, data)
}

fn crc32hf4acfb13_part(crc: u32, data: &[u8]) -> u32 {
    !part(0xC8DF_352F, !crc, data)
}

/// The contract of zlib's `crc32` and of `esp_rom_crc32_le`, which crc32fast shares.
fn zlib_crc32(crc: u32, data: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(crc);
    hasher.update(data);
    hasher.finalize()
}

/// The ESP32's header: XMODEM is `~crc16_be(~0, ..)`.
fn esp_rom_crc16_be(crc: u16, data: &[u8]) -> u16 {
    static XMODEM: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_XMODEM);
    let mut digest = XMODEM.digest_with_initial(!crc);
    digest.update(data);
    !digest.finalize()
}

#[test]
fn the_fixed_stm32_unit_serves_its_polynomial_at_any_length_and_in_either_bit_order() {
    for order in [BitOrder::Reflected, BitOrder::Unreflected] {
        let algorithm = bare(32, 0x04C1_1DB7, order);
        assert_serves(&algorithm, Stm32Fixed::new(Fixed::new(), &algorithm));
    }
}

#[test]
fn the_programmable_stm32_unit_serves_every_preset_and_each_of_its_widths() {
    let others = [(8, 0x07), (8, 0x2F), (16, 0x1021), (16, 0x8005), (32, 0x8141_41AB)];
    let orders = [BitOrder::Reflected, BitOrder::Unreflected];
    let others = others.iter().flat_map(|&(w, normal)| orders.map(|order| bare(w, normal, order)));
    for algorithm in PRESETS.iter().map(|preset| *preset.algorithm()).chain(others) {
        assert_serves(&algorithm, Stm32Programmable::new(Programmable::new(), &algorithm).unwrap());
    }
}

#[test]
fn other_code_may_leave_an_stm32_unit_in_any_state() {
    let data = b"123456789";
    for writes in [&[(DR, 0xDEAD_BEEF)][..], &[(CR, 1)]] {
        let mut unit = Fixed::new();
        writes.iter().for_each(|&(offset, value)| unit.write(offset, value));
        assert_eq!(Stm32Fixed::new(unit, CRC32.algorithm()).remainder(data), 0x2DFD_2D88);
    }
    let mut unit = Programmable::new();
    for (offset, value) in [(POL, 0x65), (INIT, 0x7F), (CR, 0xB9), (DR, 0xDEAD_BEEF)] {
        unit.write(offset, value);
    }
    let mut engine = Stm32Programmable::new(&mut unit, CRC32.algorithm()).unwrap();
    assert_eq!(engine.remainder(data), 0x2DFD_2D88);
}

#[test]
fn routines_of_zlib_the_esp32_and_nuttx_serve_their_polynomials() {
    assert_eq!(crc32part(0, b"123456789"), 0x2DFD_2D88);
    assert_eq!(crc32hf4acfb13_part(0, b"123456789"), 0x1697_D06A);

    assert_serves(CRC32.algorithm(), Routine::plain(crc32part));
    assert_serves(CRC32.algorithm(), Routine::inverting(zlib_crc32));
    assert_serves(CRC32_HD6.algorithm(), Routine::inverting(crc32hf4acfb13_part));
    assert_serves(&bare(16, 0x1021, BitOrder::Unreflected), Routine::inverting(esp_rom_crc16_be));
}

#[test]
fn an_engine_serves_any_initial_value_and_final_xor() {
    let algorithm = Algorithm::try_from(&crc::CRC_32_BZIP2).unwrap();
    let engine = Stm32Fixed::new(Fixed::new(), &algorithm);
    let mut code = MessageCode::compact(&algorithm, 64).unwrap().with_engine(engine).unwrap();
    let mut message = *b"123456789....";
    code.encode(&mut message).unwrap();
    assert_eq!(message[9..], crc::CRC_32_BZIP2.check.to_be_bytes());
}

#[test]
fn a_unit_that_is_set_up_wrongly_is_refused() {
    let (crc32, hd6) = (CRC32.algorithm(), CRC32_HD6.algorithm());
    assert_refused(crc32, Stm32Fixed::new(Unclocked, crc32));
    assert_refused(hd6, Stm32Programmable::new(Unclocked, hd6).unwrap());
    assert_refused(hd6, Stm32Fixed::new(Fixed::new(), hd6));
    assert_refused(hd6, Stm32Programmable::new(Programmable::stm32f03x(), hd6).unwrap());
    assert_refused(hd6, Stm32Programmable::new(Programmable::new(), CRC32C.algorithm()).unwrap());
    let unreflected = bare(32, 0x04C1_1DB7, BitOrder::Unreflected);
    assert_refused(crc32, Stm32Fixed::new(Fixed::new(), &unreflected));

    for algorithm in
        [bare(24, 0x86_4CFB, BitOrder::Unreflected), bare(64, 0x1B, BitOrder::Reflected)]
    {
        let engine = Stm32Programmable::new(Programmable::new(), &algorithm);
        assert_eq!(engine.err(), Some(ConfigError::Engine));
    }
    let message = MessageCode::new(&CRC16_HD5, 31).unwrap();
    assert_eq!(message.with_engine(Routine::plain(crc32part)).err(), Some(ConfigError::Engine));
}

#[test]
fn a_routine_with_a_common_mistake_is_refused() {
    let refused = |routine: &mut dyn FnMut(&[u8]) -> u32| {
        assert_refused(CRC32.algorithm(), Routine::plain(|_, data: &[u8]| routine(data)));
    };
    assert_refused(CRC32.algorithm(), Routine::inverting(crc32part));
    assert_refused(CRC32.algorithm(), Routine::plain(zlib_crc32));

    // It starts from all ones, swaps the result's bytes, or has its polynomial unreflected.
    refused(&mut |data| crc32part(!0, data));
    refused(&mut |data| crc32part(0, data).swap_bytes());
    refused(&mut |data| part(0x04C1_1DB7, 0, data));
    // It is never reset.
    let mut register = 0;
    refused(&mut |data| {
        register = crc32part(register, data);
        register
    });
    // It drops the bytes after the last whole word, or pads them.
    refused(&mut |data| crc32part(0, &data[..data.len() & !3]));
    refused(&mut |data| crc32part(crc32part(0, data), &[0; 3][..data.len().wrapping_neg() % 4]));
    // It skips to an aligned address.
    for word in [4, 8] {
        let skipped = |data: &[u8]| data.as_ptr().align_offset(word) / (word / 2);
        refused(&mut |data| crc32part(0, &data[skipped(data)..]));
    }
    // Its fast path for long data is wrong, or it keeps the length in a byte.
    refused(&mut |data| crc32part(u32::from(data.len() >= 32), data));
    refused(&mut |data| crc32part(0, &data[..data.len() % 256]));
    // Any one entry of its table has a typing error.
    for wrong in 0..=255 {
        let entry = |index: u8| crc32part(0, &[index]) ^ u32::from(index == wrong) << 20;
        refused(&mut |data| data.iter().fold(0, |crc, byte| crc >> 8 ^ entry(crc as u8 ^ byte)));
    }
}

#[test]
fn a_table_of_32_bits_is_refused_for_a_crc_of_64() {
    for normal in [0x1B, 0x42F0_E1EB_A9EA_3693, 0x01] {
        for order in [BitOrder::Reflected, BitOrder::Unreflected] {
            let algorithm = bare(64, normal, order);
            assert_refused(&algorithm, &NibbleTable::new(&algorithm));
            assert_refused(&algorithm, &ByteTable::new(&algorithm));
            assert_serves(&algorithm, &NibbleTable::new_wide(&algorithm));
            assert_serves(&algorithm, &ByteTable::new_wide(&algorithm));

            let code = Crc::compact(&algorithm, CodeConfig::new(16)).unwrap();
            assert_eq!(
                code.with_search(Trapping::new(&algorithm)).err(),
                Some(ConfigError::Search)
            );
        }
    }
}
