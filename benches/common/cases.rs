//! Damaged `crc32` codewords, for contenders to read.

use super::nested_loops::NestedLoops;
use eccbd::crc::{CRC32, Crc};
use eccbd::sim::{Rng, flip_random};
use eccbd::{Blank, Code, CodeConfig};
use std::hint::black_box;

static BASELINE: NestedLoops = NestedLoops::new(0xEDB8_8320);

pub fn code(len: usize) -> Crc {
    Crc::new(&CRC32, CodeConfig::new(len).with_blank(Blank::Zeros)).unwrap()
}

/// Codewords of random data, each with the same number of flips at random positions.
pub struct Cases {
    pub len: usize,
    pub count: usize,
    pub medium: Vec<u8>,
    /// Each codeword's data, or `None` if it is uncorrectable.
    expected: Vec<Option<Vec<u8>>>,
}

impl Cases {
    pub fn new(len: usize, flips: u32, count: usize) -> Self {
        let (mut code, mut rng) = (code(len), Rng::new(1));
        let mut cases = Self { len, count, medium: Vec::new(), expected: Vec::new() };
        for _ in 0..count {
            let mut word = vec![0; len];
            rng.fill(&mut word);
            let (data, check) = word.split_at_mut(len - 4);
            code.encode(data, check).unwrap();
            cases.expected.push((flips <= code.guarantee().corrects()).then(|| data.to_vec()));
            flip_random(&mut word, flips.into(), &mut rng).unwrap();
            cases.medium.extend(word);
        }
        cases
    }

    pub fn word(&self, case: usize) -> &[u8] {
        black_box(&self.medium[case * self.len..][..self.len])
    }

    /// Checks that `read` gets every case right, and makes it a contender.
    pub fn contender(&self, mut read: impl FnMut(usize, &mut [u8]) -> bool) -> impl FnMut(usize) {
        let mut data = vec![0; self.len - 4];
        for (case, expected) in self.expected.iter().enumerate() {
            assert_eq!(read(case, &mut data).then_some(&data), expected.as_ref());
        }
        move |case| {
            black_box(read(case, black_box(&mut data)));
        }
    }

    pub fn by_nested_loops(&self) -> impl FnMut(usize) {
        let most = code(self.len).guarantee().corrects();
        self.contender(move |case, data| BASELINE.read(self.word(case), data, most).is_some())
    }
}
