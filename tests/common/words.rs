//! Seeded data, whole codewords as one slice, and the vectors of format 1.

#![allow(dead_code, reason = "each test binary uses a part")]

use eccbd::sim::Rng;
use eccbd::{Blank, Code, CodeError};

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::new(seed).fill(&mut bytes);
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

/// A valid codeword that another encoder made.
pub struct Vector {
    pub line: &'static str,
    /// The code's name.
    pub name: &'static str,
    /// The blank modes that store these bytes.
    pub blanks: &'static [Blank],
    pub word: Vec<u8>,
}

pub fn vectors() -> impl Iterator<Item = Vector> {
    include_str!("../data/codewords.txt").lines().filter_map(|line| {
        let [name, blank, hex] = line.split(' ').collect::<Vec<_>>()[..] else { return None };
        let byte = |i| u8::from_str_radix(&hex[i..i + 2], 16).unwrap();
        let blanks: &[Blank] =
            if blank == "ones" { &[Blank::Ones] } else { &[Blank::Zeros, Blank::Exempt] };
        Some(Vector { line, name, blanks, word: (0..hex.len()).step_by(2).map(byte).collect() })
    })
}
