//! The BCH codes. bchlib_agrees.py checks them against Linux's too.

use crate::common::bindings::*;
use eccbd::bch::Bch;
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::Rng;
use eccbd::{Code, CodeConfig, CodeError};

fn bch(t: u32) -> Bch {
    Bch::with_strength(t).unwrap()
}

fn codeword(code: &mut Bch, data: &[u8]) -> Vec<u8> {
    let mut check = vec![0; code.check_len()];
    code.encode(data, &mut check).unwrap();
    [data, &check].concat()
}

fn random_codeword(code: &mut Bch, rng: &mut Rng) -> Vec<u8> {
    let mut data = [0; 512];
    rng.fill(&mut data);
    codeword(code, &data)
}

/// Bits count from the highest of the first byte, so that the remainder's padding comes last.
fn flipped(word: &[u8], bits: &[u64]) -> Vec<u8> {
    let mut word = word.to_vec();
    bits.iter().for_each(|&bit| word[bit as usize / 8] ^= 0x80 >> (bit % 8));
    word
}

fn decode(code: &mut Bch, word: &[u8]) -> Result<(u32, Vec<u8>), CodeError> {
    let mut decoded = word.to_vec();
    let (data, check) = decoded.split_at_mut(512);
    let outcome = code.decode(data, check);
    assert!(outcome.is_ok() || decoded == word, "a failed decode changes nothing");
    outcome.map(|bits| (bits, decoded))
}

fn bch_bits(t: u32) -> u64 {
    4096 + 13 * u64::from(t)
}

#[test]
fn a_step_of_zeros_gets_the_bytes_that_linux_stores() {
    for (t, expected) in [(1, "0b8f"), (4, "2813cc3996ac7f"), (8, "ef512e09ed939ac29779e524b5")] {
        let word = codeword(&mut bch(t).without_crc(), &[0; 512]);
        assert_eq!(word[512..].iter().map(|b| format!("{b:02x}")).collect::<String>(), expected);
    }
}

#[test]
fn the_crc_follows_linuxs_bytes_and_is_that_of_crc32_hd6() {
    let mut rng = Rng::new(1);
    for (t, crc_len) in (1..).zip([4, 4, 4, 4, 4, 4, 2, 2]) {
        let word = random_codeword(&mut bch(t), &mut rng);
        let mut crc = [0; 4];
        Crc::new(&CRC32_HD6, CodeConfig::new(516)).unwrap().encode(&word[..512], &mut crc).unwrap();
        let plain = codeword(&mut bch(t).without_crc(), &word[..512]);
        assert_eq!(word, [&plain, &crc[..crc_len]].concat());
        assert!(codeword(&mut bch(t), &[0xFF; 512]).iter().all(|&byte| byte == 0xFF));
    }
}

#[test]
fn every_single_flip_is_corrected_and_padding_is_ignored() {
    for t in 1..=8 {
        let word = random_codeword(&mut bch(t), &mut Rng::new(t.into()));
        for bit in 0..word.len() as u64 * 8 {
            let damaged = flipped(&word, &[bit]);
            let is_padding = (bch_bits(t)..bch_bits(t).next_multiple_of(8)).contains(&bit);
            let expected = if is_padding { (0, damaged.clone()) } else { (1, word.clone()) };
            assert_eq!(decode(&mut bch(t), &damaged), Ok(expected), "bch-{t}, bit {bit}");
        }
    }
}

#[test]
fn up_to_t_flips_are_corrected_whether_scattered_or_side_by_side() {
    let mut rng = Rng::new(2);
    for t in 1..=8 {
        let mut code = bch(t).without_crc();
        for case in 0..2000 {
            let word = random_codeword(&mut code, &mut rng);
            let (count, span) =
                (1 + case % u64::from(t), *[bch_bits(t), 12].get(case as usize / 1000).unwrap());
            let start = rng.below(bch_bits(t) - span + 1);
            let bits: Vec<_> = rng.distinct(count, span).iter().map(|bit| start + bit).collect();
            let expected = Ok((count as u32, word.clone()));
            assert_eq!(decode(&mut code, &flipped(&word, &bits)), expected, "bch-{t}, {bits:?}");
        }
    }
}

#[test]
fn the_crc_may_have_one_flip_more_than_bch_had_to_spare() {
    let mut rng = Rng::new(3);
    for t in 1..=8 {
        let word = random_codeword(&mut bch(t), &mut rng);
        let crc_start = bch_bits(t).next_multiple_of(8);
        for in_data in 0..=t {
            for total in [t + 1, t + 2] {
                let mut bits = rng.distinct(in_data.into(), 4096);
                bits.extend(
                    rng.distinct((total - in_data).into(), 16).iter().map(|b| crc_start + b),
                );
                let expected = (total == t + 1).then(|| (total, word.clone()));
                assert_eq!(decode(&mut bch(t), &flipped(&word, &bits)).ok(), expected);
            }
        }
    }
}

/// Steps with t + 1 flips that pass as good: without the CRC, and with it.
fn miscorrections(t: u32, cases: u32) -> [u32; 2] {
    let (mut rng, mut passed) = (Rng::new(4), [0; 2]);
    let word = random_codeword(&mut bch(t), &mut rng);
    let mut codes = [bch(t).without_crc(), bch(t)];
    for _ in 0..cases {
        let damaged = flipped(&word, &rng.distinct(u64::from(t) + 1, bch_bits(t)));
        // What BCH refuses, it refuses with a CRC too.
        for (code, passed) in codes.iter_mut().zip(&mut passed) {
            let Ok((_, wrong)) = decode(code, &damaged[..code.codeword_len()]) else { break };
            assert_eq!(decode(code, &wrong).unwrap().0, 0, "what passes is a codeword");
            *passed += 1;
        }
    }
    passed
}

#[test]
fn the_crc_catches_what_bch_miscorrects() {
    for t in 1..=4 {
        let [alone, with_crc] = miscorrections(t, 20_000);
        // The share of remainders that t flips explain.
        let expected = bch(t).without_crc().guarantee().noise_pass_chance() * 20_000.0;
        assert!((f64::from(alone) - expected).abs() < 5.0 * expected.sqrt(), "bch-{t}: {alone}");
        assert_eq!(with_crc, 0);
    }
    assert!((1..=8).all(|t| bch(t).guarantee().noise_pass_chance() < 1e-8));
}

#[test]
#[ignore = "slow: make test-slow"]
fn fewer_than_one_in_a_million_steps_with_a_flip_too_many_pass() {
    for t in [1, 2, 4, 8] {
        let [alone, with_crc] = miscorrections(t, 3_000_000);
        println!("bch-{t}: of 3,000,000, {alone} pass without the CRC and {with_crc} with it");
        assert_eq!(with_crc, 0);
    }
}

#[test]
fn correction_that_is_given_up_becomes_detection() {
    let mut rng = Rng::new(5);
    let mut code = bch(2).without_crc().with_correction(1).unwrap();
    assert_eq!((code.guarantee().corrects(), code.guarantee().detects()), (1, 3));
    let word = random_codeword(&mut code, &mut rng);
    for case in 0..3000 {
        let bits = rng.distinct(1 + case % 3, bch_bits(2));
        assert_eq!(decode(&mut code, &flipped(&word, &bits)).is_ok(), bits.len() == 1);
    }
}

#[test]
fn wrong_strengths_and_lengths_are_refused() {
    let message = Bch::with_strength(9).unwrap_err().to_string();
    assert_eq!(message, "this code corrects 1 to 8 flips in 512 bytes, not 9");
    assert!(Bch::with_strength(0).is_err() && bch(4).with_correction(5).is_err());
    for (data_len, check_len) in [(511, 11), (513, 11), (512, 7), (512, 12)] {
        let (mut data, mut check) = (vec![0; data_len], vec![0; check_len]);
        assert_eq!(bch(4).encode(&data, &mut check), Err(CodeError::Length));
        assert_eq!(bch(4).decode(&mut data, &mut check), Err(CodeError::Length));
    }
}

#[test]
fn c_takes_the_sizes_of_the_code_with_or_without_its_crc_and_no_others() {
    let create = |config: eccbd_config| {
        let (mut codec, code) = (eccbd_codec_t::default(), &raw const eccbd_bch_4);
        let sizes = (size_of_val(&codec), size_of_val(&config));
        // SAFETY: both structs are whole, and the only pointer is to a code.
        unsafe {
            eccbd_codec_create_sized(&mut codec, &eccbd_config { code, ..config }, sizes.0, sizes.1)
        };
        (codec.rule, if codec.rule == 0 { codec.check_size } else { codec.hint })
    };
    let none = eccbd_config::default();
    assert_eq!(create(none), (0, 11));
    assert_eq!(create(eccbd_config { check_size: 7, code_size: 519, ..none }), (0, 7));
    assert_eq!(create(eccbd_config { check_size: 8, ..none }), (ECCBD_RULE_CHECK_SIZE, 11));
    assert_eq!(create(eccbd_config { code_size: 64, ..none }), (ECCBD_RULE_CODE_SIZE, 523));
    assert_eq!(create(eccbd_config { correction: 5, ..none }), (ECCBD_RULE_CORRECTION, 0));
    assert_eq!(create(eccbd_config { blank: ECCBD_BLANK_ZEROS, ..none }), (ECCBD_RULE_OPTION, 0));
}
