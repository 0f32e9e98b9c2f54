//! Every search finds every pattern within the guarantee.

use super::{assert_corrects, assert_refuses, codeword, crc32_searches, each_pattern, encode};
use eccbd::crc::{
    Algebraic, CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, Crc, FullTable, Preset, SmallTable, Trapping,
};
use eccbd::{Code, CodeConfig, ConfigError};

fn corrects_every_pattern(code: &mut impl Code, flips: usize) {
    let clean = codeword(code);
    each_pattern(clean.len() * 8, flips, &mut |bits| assert_corrects(code, &clean, bits));
}

#[test]
fn each_search_corrects_every_pattern_of_up_to_three_flips_in_16_bytes() {
    for mut code in crc32_searches(CodeConfig::new(16)) {
        (0..=3).for_each(|flips| corrects_every_pattern(&mut code, flips));
    }
}

#[test]
fn each_search_corrects_every_single_flip_in_256_bytes() {
    for mut code in crc32_searches(CodeConfig::new(256)) {
        corrects_every_pattern(&mut code, 1);
    }
}

#[test]
fn every_pair_of_flips_in_256_bytes_is_corrected() {
    for preset in [CRC32, CRC32_HD6] {
        corrects_every_pattern(&mut Crc::new(&preset, CodeConfig::new(256)).unwrap(), 2);
    }
}

#[test]
fn each_search_corrects_each_bit_of_256_bytes_paired_with_its_neighbour_and_with_either_end() {
    for mut code in crc32_searches(CodeConfig::new(256)) {
        let clean = codeword(&mut code);
        for bit in 1..2047 {
            for other in [0, bit + 1, 2047] {
                assert_corrects(&mut code, &clean, &[bit, other]);
            }
        }
    }
}

#[test]
#[ignore = "takes minutes; `make test-slow` runs it"]
fn each_search_corrects_every_pair_of_flips_in_256_bytes() {
    for mut code in crc32_searches(CodeConfig::new(256)) {
        corrects_every_pattern(&mut code, 2);
    }
}

fn algebraic(preset: &Preset, len: usize) -> impl Code + use<> {
    let code = Crc::new(preset, CodeConfig::new(len)).unwrap();
    code.with_search(Algebraic::new(preset.algorithm())).unwrap()
}

#[test]
fn the_algebraic_search_corrects_every_flip_at_the_longest_lengths_and_every_pair_at_the_usual() {
    corrects_every_pattern(&mut algebraic(&CRC32_HD6, 8191), 1);
    corrects_every_pattern(&mut algebraic(&CRC32_HD8, 255), 1);
    corrects_every_pattern(&mut algebraic(&CRC32_HD6, 256), 2);
    corrects_every_pattern(&mut algebraic(&CRC32_HD8, 128), 2);
}

#[test]
#[ignore = "takes minutes; `make test-slow` runs it"]
fn the_algebraic_search_corrects_every_three_flips_at_the_longest_lengths() {
    corrects_every_pattern(&mut algebraic(&CRC32_HD6, 38), 3);
    corrects_every_pattern(&mut algebraic(&CRC32_HD8, 128), 3);
}

/// A flip in front of a short codeword has a perfectly good syndrome, which a table made for
/// longer codewords knows.
#[test]
fn no_search_accepts_a_position_outside_the_codeword() {
    let zeros = |len| CodeConfig::new(len).with_blank(eccbd::Blank::Zeros);
    for len in [5, 16, 30, 64] {
        let mut longer = Crc::new(&CRC32, zeros(len + 5)).unwrap();
        for mut code in crc32_searches(zeros(len)) {
            for outside in 0..40 {
                let mut data = vec![0; len + 1];
                data[outside / 8] = 1 << (outside % 8);
                let word = &encode(&mut longer, &data)[5..];
                assert_refuses(&mut code, word, &[]);
                assert_refuses(&mut code, word, &[0]);
                assert_refuses(&mut code, word, &[len * 8 - 1]);
            }
        }
    }
}

#[test]
fn a_table_corrects_every_pattern_in_the_longest_codeword_that_it_accepts() {
    static SMALL: SmallTable<8> = SmallTable::new(CRC32.algorithm());
    static FULL: FullTable<128> = FullTable::new(CRC32.algorithm());
    for flips in 1..=3 {
        let code = || Crc::new(&CRC32, CodeConfig::new(16).with_correction(flips as u32)).unwrap();
        corrects_every_pattern(&mut code().with_search(&SMALL).unwrap(), flips);
        corrects_every_pattern(&mut code().with_search(&FULL).unwrap(), flips);
    }
}

#[test]
fn a_search_for_another_polynomial_or_a_shorter_codeword_is_refused() {
    static SMALL: SmallTable<8> = SmallTable::new(CRC32.algorithm());
    static FULL: FullTable<128> = FullTable::new(CRC32.algorithm());
    static NARROW: FullTable<128> = FullTable::new(CRC16_HD5.algorithm());
    let code = |preset, len| Crc::new(preset, CodeConfig::new(len)).unwrap();

    assert!(code(&CRC32, 16).with_search(&SMALL).is_ok());
    assert!(code(&CRC32, 16).with_search(&FULL).is_ok());
    for error in [
        code(&CRC32, 17).with_search(&SMALL).err(),
        code(&CRC32, 17).with_search(&FULL).err(),
        code(&CRC32_HD6, 16).with_search(&SMALL).err(),
        code(&CRC32_HD6, 16).with_search(&FULL).err(),
        code(&CRC32_HD6, 16).with_search(Trapping::new(CRC32.algorithm())).err(),
        code(&CRC16_HD5, 16).with_search(&NARROW).err(),
    ] {
        assert_eq!(error, Some(ConfigError::Search));
    }
}
