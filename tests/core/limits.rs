//! Where the guarantee changes, and what lowering the correction buys.

use super::{assert_corrects, assert_refuses, codeword, crc32_searches, decode, each_pattern};
use eccbd::crc::{CRC32, CRC32_HD6, Crc};
use eccbd::sim::Rng;
use eccbd::{Code, CodeConfig, CodeError, ConfigError};

#[test]
fn crc32_corrects_3_flips_up_to_21_data_bytes_2_up_to_371_and_1_beyond() {
    for (data_len, corrects) in [(1, 3), (21, 3), (22, 2), (371, 2), (372, 1)] {
        let last = (data_len + 4) * 8 - 1;
        for mut code in crc32_searches(CodeConfig::new(data_len + 4)) {
            assert_eq!(code.guarantee().corrects(), corrects as u32, "{data_len} data bytes");
            let clean = codeword(&mut code);
            let bits = [0, last, last / 2, 3];
            assert_corrects(&mut code, &clean, &bits[..corrects]);
            assert_refuses(&mut code, &clean, &bits[..corrects + 1]);
        }
    }
}

#[test]
fn the_longest_codeword_still_corrects_a_flip_at_either_end() {
    let mut code = Crc::new(&CRC32, CodeConfig::new(65_536)).unwrap();
    let clean = codeword(&mut code);
    assert_corrects(&mut code, &clean, &[0]);
    assert_corrects(&mut code, &clean, &[65_536 * 8 - 1]);
}

#[test]
fn a_codeword_with_no_data_or_over_64_kib_is_refused() {
    for len in [0, 4, 65_537, usize::MAX] {
        let error = Crc::new(&CRC32, CodeConfig::new(len)).unwrap_err();
        assert!(matches!(error, ConfigError::CodewordLen { min: 5, max: 65_536, .. }), "{error}");
    }
}

#[test]
fn a_count_that_the_distance_does_not_support_is_refused_with_the_length_that_would() {
    for (len, count, fits) in [(26, 3, 25), (376, 2, 375), (376, 3, 25), (16, 9, 0), (16, !0, 0)] {
        let error = Crc::new(&CRC32, CodeConfig::new(len).with_correction(count)).unwrap_err();
        let ConfigError::Correction { asked, longest, .. } = error else { panic!("{error}") };
        assert_eq!((asked, longest), (count, fits));
    }
    assert!(Crc::new(&CRC32, CodeConfig::new(25).with_correction(3)).is_ok());
    assert!(Crc::new(&CRC32, CodeConfig::new(375).with_correction(2)).is_ok());
}

/// Koopman gives 0x04C11DB7 a distance of 7 at 96 data bits, and of 5 at 2,016.
#[test]
fn each_flip_not_corrected_is_one_more_detected() {
    let mut rng = Rng::new(1);
    for (len, distance) in [(16, 7), (256, 5)] {
        for corrects in 0..=(distance - 1) / 2 {
            let detects = distance - 1 - corrects;
            for mut code in crc32_searches(CodeConfig::new(len).with_correction(corrects)) {
                let guarantee = code.guarantee();
                assert_eq!((guarantee.corrects(), guarantee.detects()), (corrects, detects));
                let clean = codeword(&mut code);
                for flips in 1..=detects {
                    for _ in 0..100 {
                        let bits = rng.distinct(flips.into(), len as u64 * 8);
                        let bits: Vec<usize> = bits.into_iter().map(|bit| bit as usize).collect();
                        let check =
                            if flips <= corrects { assert_corrects } else { assert_refuses };
                        check(&mut code, &clean, &bits);
                    }
                }
            }
        }
    }
}

#[test]
fn crc32_hd6_detects_every_three_flips_where_it_corrects_two() {
    let mut code = Crc::new(&CRC32_HD6, CodeConfig::new(16).with_correction(2)).unwrap();
    let clean = codeword(&mut code);
    each_pattern(128, 3, &mut |bits| assert_refuses(&mut code, &clean, bits));
}

#[test]
fn noise_passes_as_often_as_the_guarantee_says() {
    let mut code = Crc::new(&CRC32_HD6, CodeConfig::new(512)).unwrap();
    let chance = (1.0 + 4096.0 + 4096.0 * 4095.0 / 2.0) / 2f64.powi(32);
    assert!((code.guarantee().noise_pass_chance() / chance - 1.0).abs() < 1e-12);

    // Random check bytes give a random syndrome, as random data would.
    let (mut rng, clean, trials) = (Rng::new(2), codeword(&mut code), 200_000);
    let passes = (0..trials).filter(|_| {
        let mut word = clean.clone();
        word[508..].copy_from_slice(&(rng.next_u64() as u32).to_le_bytes());
        decode(&mut code, &mut word).is_ok()
    });
    let (passes, expected) = (passes.count() as f64, chance * f64::from(trials));
    assert!((passes - expected).abs() < 4.0 * expected.sqrt(), "{passes} against {expected}");
}

#[test]
fn slices_of_the_wrong_length_are_refused() {
    let mut code = Crc::new(&CRC32, CodeConfig::new(16)).unwrap();
    for (data_len, check_len) in [(11, 4), (13, 4), (12, 3), (12, 5), (0, 0)] {
        let (mut data, mut check) = (vec![1; data_len], vec![2; check_len]);
        assert_eq!(code.encode(&data, &mut check), Err(CodeError::Length));
        assert_eq!(code.decode(&mut data, &mut check), Err(CodeError::Length));
        assert_eq!((data, check), (vec![1; data_len], vec![2; check_len]));
    }
}
