//! Seeded codewords, and damage to them.

use eccbd::reed_solomon::ReedSolomon;
use eccbd::{Blank, Code, CodeConfig, CodeError};
use proptest::prelude::{Rng, RngExt};
use proptest::test_runner::{RngAlgorithm, TestRng};

pub fn rng() -> TestRng {
    TestRng::deterministic_rng(RngAlgorithm::XorShift)
}

pub fn code(check_len: usize, len: usize, blank: Blank) -> ReedSolomon {
    ReedSolomon::with_check_len(check_len, CodeConfig::new(len).with_blank(blank)).unwrap()
}

pub fn noise(rng: &mut TestRng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill_bytes(&mut bytes);
    bytes
}

pub fn encode(code: &mut impl Code, data: &[u8]) -> Vec<u8> {
    let mut check = vec![0; code.check_len()];
    code.encode(data, &mut check).unwrap();
    [data, &check].concat()
}

pub fn decode(code: &mut impl Code, word: &mut [u8]) -> Result<u32, CodeError> {
    let (data, check) = word.split_at_mut(code.data_len());
    code.decode(data, check)
}

pub fn codeword(rng: &mut TestRng, code: &mut impl Code) -> Vec<u8> {
    let data = noise(rng, code.data_len());
    encode(code, &data)
}

/// A copy of `word` in which exactly `count` bytes differ.
pub fn damaged(rng: &mut TestRng, word: &[u8], count: usize) -> Vec<u8> {
    let (mut copy, mut intact) = (word.to_vec(), Vec::from_iter(0..word.len()));
    for _ in 0..count {
        let index = intact.swap_remove(rng.random_range(0..intact.len()));
        copy[index] ^= rng.random_range(1..=255u8);
    }
    copy
}

pub fn bits_apart(a: &[u8], b: &[u8]) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum()
}
