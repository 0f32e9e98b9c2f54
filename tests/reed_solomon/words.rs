//! Seeded codewords, and damage to them.

use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::Rng;
use eccbd::{Blank, Code, CodeConfig, CodeError};

pub fn code(check_len: usize, len: usize, blank: Blank) -> ReedSolomon {
    ReedSolomon::with_check_len(check_len, CodeConfig::new(len).with_blank(blank)).unwrap()
}

pub fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    rng.fill(&mut bytes);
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
