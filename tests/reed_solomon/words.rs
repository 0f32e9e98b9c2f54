//! Seeded codewords, and damage to them.

pub use crate::common::words::{decode, encode};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::Rng;
use eccbd::{Blank, Code, CodeConfig};

pub fn code(check_len: usize, len: usize, blank: Blank) -> ReedSolomon {
    ReedSolomon::with_check_len(check_len, CodeConfig::new(len).with_blank(blank)).unwrap()
}

pub fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
    bytes
}

pub fn codeword(rng: &mut Rng, code: &mut impl Code) -> Vec<u8> {
    let data = noise(rng, code.data_len());
    encode(code, &data)
}

/// A copy of `word` in which exactly `count` bytes differ.
pub fn damaged(rng: &mut Rng, word: &[u8], count: usize) -> Vec<u8> {
    let mut copy = word.to_vec();
    for index in rng.distinct(count as u64, word.len() as u64) {
        copy[index as usize] ^= 1 + rng.below(255) as u8;
    }
    copy
}

pub fn bits_apart(a: &[u8], b: &[u8]) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum()
}

/// Overwrites `len` bytes in a row, at a random place in each codeword of `medium`.
pub fn burst_in_each(rng: &mut Rng, medium: &mut [u8], codeword_len: usize, len: usize) {
    for word in medium.chunks_mut(codeword_len) {
        let start = rng.below((codeword_len - len + 1) as u64) as usize;
        word[start..start + len].iter_mut().for_each(|byte| *byte ^= 1 + rng.below(255) as u8);
    }
}
