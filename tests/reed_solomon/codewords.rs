//! The stored bytes, and damage that the code promises to correct.

use crate::common::words::{Vector, vectors};
use crate::words::{bits_apart, code, codeword, damaged, decode, encode, noise};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::Rng;
use eccbd::{Blank, Code, CodeConfig, CodeError, ConfigError};

#[test]
fn the_stored_bytes_are_those_of_format_1() {
    let mut checked = 0;
    for Vector { line, name, blanks, word } in vectors() {
        let Some(check_len) = name.strip_prefix("rs-") else { continue };
        let check_len = check_len.parse().unwrap();
        for &blank in blanks {
            let mut code = code(check_len, word.len(), blank);
            assert_eq!(encode(&mut code, &word[..word.len() - check_len]), word, "{line}");
            assert_eq!(decode(&mut code, &mut word.clone()), Ok(0), "{line}");
        }
        checked += 1;
    }
    assert!(checked >= 8, "only {checked} vectors were read");
}

#[test]
fn each_code_corrects_half_its_check_bytes_at_its_shortest_and_longest() {
    let rng = &mut Rng::new(1);
    for check_len in 1..=254 {
        for (len, blank) in [(check_len + 1, Blank::Zeros), (255, Blank::Ones)] {
            let mut code = code(check_len, len, blank);
            let word = codeword(rng, &mut code);
            for errors in [0, 1, check_len / 4, check_len / 2].map(|e| e.min(check_len / 2)) {
                let mut read = damaged(rng, &word, errors);
                let bits = bits_apart(&read, &word);
                assert_eq!(decode(&mut code, &mut read), Ok(bits), "rs-{check_len} at {len}");
                assert_eq!(read, word, "rs-{check_len} at {len}, {errors} errors");
            }
        }
    }
}

#[test]
fn the_check_bytes_are_those_of_an_independent_library() {
    let rng = &mut Rng::new(2);
    for check_len in 1..=254 {
        let peer = reed_solomon::Encoder::new(check_len);
        // Hosts divide in words, up to 32 check bytes, so there each length of tail counts.
        let short = if check_len <= 33 { 48 } else { 1 };
        for data_len in (1..=short).chain([255 - check_len]) {
            let (data, len) = (noise(rng, data_len), data_len + check_len);
            let plain = peer.encode(&data);
            assert_eq!(encode(&mut code(check_len, len, Blank::Zeros), &data), plain[..]);

            let erased = peer.encode(&vec![0xFF; data_len]);
            let masked: Vec<u8> = plain.iter().zip(&erased[..]).map(|(a, b)| a ^ !b).collect();
            assert_eq!(encode(&mut code(check_len, len, Blank::Ones), &data), masked);
        }
    }
}

#[test]
fn every_error_in_one_byte_is_corrected() {
    for (check_len, len) in [(2, 3), (2, 255), (3, 40), (8, 128)] {
        let mut code = code(check_len, len, Blank::Ones);
        let word = codeword(&mut Rng::new(3), &mut code);
        let mut read = word.clone();
        for (index, error) in (0..len).flat_map(|index| (1..=255u8).map(move |e| (index, e))) {
            read[index] ^= error;
            assert_eq!(decode(&mut code, &mut read), Ok(error.count_ones()));
            assert_eq!(read, word, "rs-{check_len}, byte {index}, error {error:#x}");
        }
    }
}

#[test]
fn every_error_in_two_bytes_of_a_short_codeword_is_corrected() {
    let mut code = ReedSolomon::<4>::new(CodeConfig::new(5)).unwrap();
    let word = codeword(&mut Rng::new(4), &mut code);
    let mut read = word.clone();
    for (i, j) in (0..5).flat_map(|i| (0..i).map(move |j| (i, j))) {
        for errors in 0..=u16::MAX {
            let [first, second] = errors.to_le_bytes();
            (read[i], read[j]) = (read[i] ^ first, read[j] ^ second);
            assert_eq!(decode(&mut code, &mut read), Ok(errors.count_ones()));
            assert_eq!(read, word);
        }
    }
}

/// Errors of two or three values cancel in some syndromes, which random values seldom do.
#[test]
fn errors_that_cancel_in_some_syndromes_are_corrected() {
    let rng = &mut Rng::new(5);
    for (check_len, len) in [(5, 64), (6, 255), (8, 128), (9, 128), (16, 255), (33, 100)] {
        let mut code = code(check_len, len, Blank::Ones);
        let word = codeword(rng, &mut code);
        for case in 0..4000 {
            let mut read = word.clone();
            for index in rng.distinct(1 + case % (check_len as u64 / 2), len as u64) {
                read[index as usize] ^= 1 + rng.below(3) as u8;
            }
            let bits = bits_apart(&read, &word);
            assert_eq!(decode(&mut code, &mut read), Ok(bits));
            assert_eq!(read, word, "rs-{check_len}, case {case}");
        }
    }
}

/// Damage that is itself a codeword of `rs-M` leaves the first M syndromes at 0.
#[test]
fn errors_that_a_weaker_code_would_miss_are_corrected() {
    let mut code = ReedSolomon::<16>::new(CodeConfig::new(64)).unwrap();
    let word = codeword(&mut Rng::new(6), &mut code);
    for (weaker, value) in (1..8).flat_map(|weaker| (1..=255).map(move |value| (weaker, value))) {
        let error = reed_solomon::Encoder::new(weaker).encode(&[value]);
        let mut read = word.clone();
        let place = read.iter_mut().skip(usize::from(value) % 56);
        place.zip(&error[..]).for_each(|(byte, error)| *byte ^= error);
        assert!(decode(&mut code, &mut read).is_ok());
        assert_eq!(read, word);
    }
}

#[test]
fn sizes_past_the_limits_are_refused_with_the_range_that_works() {
    let refusal = |check_len, config| ReedSolomon::with_check_len(check_len, config).unwrap_err();
    for check_len in [0, 255, 256 + 8, usize::MAX] {
        let error = refusal(check_len, CodeConfig::new(255));
        assert!(matches!(error, ConfigError::CheckLen { min: 1, max: 254, .. }), "{error}");
    }
    for len in [0, 8, 256, 256 + 64, usize::MAX] {
        let error = refusal(8, CodeConfig::new(len));
        assert!(matches!(error, ConfigError::CodewordLen { min: 9, max: 255, .. }), "{error}");
    }
    for asked in [5, 256, u32::MAX] {
        let error = refusal(9, CodeConfig::new(64).with_correction(asked));
        assert!(matches!(error, ConfigError::Correction { proven: 4, .. }), "{error}");
    }
    assert!(ReedSolomon::<0>::new(CodeConfig::new(64)).is_err());
    assert!(ReedSolomon::<300>::new(CodeConfig::new(301)).is_err());
}

#[test]
fn slices_of_another_length_are_refused_and_left_alone() {
    let mut code = code(8, 64, Blank::Ones);
    for (data_len, check_len) in [(55, 8), (57, 8), (56, 7), (56, 9), (57, 7), (0, 0), (312, 264)] {
        let (mut data, mut check) = (vec![1; data_len], vec![1; check_len]);
        assert_eq!(code.encode(&data, &mut check), Err(CodeError::Length));
        assert_eq!(code.decode(&mut data, &mut check), Err(CodeError::Length));
        assert!(data.iter().chain(&check).all(|&byte| byte == 1));
    }
}
