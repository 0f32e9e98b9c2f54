//! More damage than a code corrects.

use crate::words::{code, codeword, damaged, decode};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::Rng;
use eccbd::{Blank, Code, CodeConfig, CodeError};
use reed_solomon::Decoder;

/// Whether `read` decodes. If so it must become a codeword nearby, and if not it must not change.
fn passes(code: &mut ReedSolomon, read: &[u8]) -> bool {
    let mut word = read.to_vec();
    let outcome = decode(code, &mut word);
    let changed = word.iter().zip(read).filter(|(a, b)| a != b).count() as u32;
    if outcome.is_ok() {
        assert!(!Decoder::new(code.check_len()).is_corrupted(&word), "{read:02x?}");
        assert!(changed <= code.guarantee().corrects(), "{read:02x?}");
    } else {
        assert_eq!((outcome, changed), (Err(CodeError::Uncorrectable), 0), "{read:02x?}");
    }
    outcome.is_ok()
}

fn lowered(check_len: usize, len: usize, corrects: usize) -> ReedSolomon {
    let config = CodeConfig::new(len).with_blank(Blank::Zeros).with_correction(corrects as u32);
    ReedSolomon::with_check_len(check_len, config).unwrap()
}

#[test]
fn each_byte_of_correction_given_up_is_one_more_that_is_always_detected() {
    let rng = &mut Rng::new(1);
    for (check_len, len) in [(1, 255), (2, 255), (3, 255), (4, 255), (5, 255), (8, 128), (17, 40)] {
        for corrects in 0..=check_len / 2 {
            let mut code = lowered(check_len, len, corrects);
            let (promise, detects) = (code.guarantee(), check_len - corrects);
            assert_eq!((promise.corrects(), promise.detects()), (corrects as u32, detects as u32));
            assert_eq!(promise.symbol_bits(), 8);
            let word = codeword(rng, &mut code);
            for errors in (0..=detects).flat_map(|errors| [errors; 100]) {
                let read = damaged(rng, &word, errors);
                assert_eq!(passes(&mut code, &read), errors <= corrects, "rs-{check_len}");
            }
        }
    }
}

#[test]
fn of_all_remainders_exactly_the_stated_share_passes() {
    for len in [3, 64, 255] {
        let mut code = code(2, len, Blank::Zeros);
        let mut read = vec![0x5A; len];
        let passed = (0..=u16::MAX).filter(|check| {
            read[len - 2..].copy_from_slice(&check.to_le_bytes());
            decode(&mut code, &mut read.clone()).is_ok()
        });
        let passed = passed.count();
        assert_eq!(passed, 1 + 255 * len);
        assert_eq!(code.guarantee().noise_pass_chance(), passed as f64 / 65536.0);
    }
}

#[test]
fn heavier_damage_is_miscorrected_no_more_often_than_noise_passes() {
    const CASES: usize = 10_000;
    let rng = &mut Rng::new(2);
    for (check_len, len, corrects) in
        [(4, 64, 2), (4, 255, 2), (5, 255, 2), (8, 128, 4), (8, 128, 3)]
    {
        let mut code = lowered(check_len, len, corrects);
        let word = codeword(rng, &mut code);
        let expected = code.guarantee().noise_pass_chance() * CASES as f64;
        let margin = 4.0 * expected.sqrt();
        for errors in [check_len - corrects + 1, check_len + 1, len] {
            let passed = (0..CASES).filter(|_| passes(&mut code, &damaged(rng, &word, errors)));
            let passed = passed.count() as f64;
            let case = format!("rs-{check_len} at {len}, {errors} errors: {passed} of {CASES}");
            assert!(passed <= expected + margin, "{case}");
            assert!(errors < len || passed >= expected - margin, "{case}");
        }
    }
}

#[test]
fn damage_of_any_weight_decodes_as_in_an_independent_library() {
    let rng = &mut Rng::new(3);
    for (check_len, len) in [(2, 100), (4, 255), (6, 255), (8, 128), (32, 255)] {
        let (mut code, peer) = (code(check_len, len, Blank::Zeros), Decoder::new(check_len));
        for case in 0..1000 {
            let word = codeword(rng, &mut code);
            let mut read = damaged(rng, &word, case % (check_len + 3));
            let expected = peer.correct(&read, None).ok().map(|word| word.to_vec());
            assert_eq!(decode(&mut code, &mut read).ok().map(|_| read), expected, "case {case}");
        }
    }
}

#[test]
fn the_longest_codes_state_a_chance_that_neither_overflows_nor_vanishes() {
    // The sum of C(255, e) * 255^e over e up to N / 2, over 256^N, in exact arithmetic.
    for (check_len, exact) in [(32, 2.608889e-14), (254, 2.508282e-231)] {
        let stated = code(check_len, 255, Blank::Ones).guarantee().noise_pass_chance();
        assert!((stated / exact - 1.0).abs() < 1e-5, "rs-{check_len}: {stated:e}");
    }
}
