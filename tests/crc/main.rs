//! Any CRC, the presets' limits and searches, lone messages, and hardware units.

mod algorithms;
#[path = "../common/mod.rs"]
mod common;
mod distances;
mod eeprom;
mod hardware;
mod messages;
mod searches;
mod stm32_model;

use common::words::decode;
use eccbd::Code;
use eccbd::crc::{Algorithm, BitOrder, CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, CRC32C, Preset};
use eccbd::sim::Rng;

const PRESETS: [Preset; 5] = [CRC32, CRC32_HD6, CRC32_HD8, CRC32C, CRC16_HD5];

/// Seeded cases, so that every run tries the same ones.
struct Random(Rng);

impl Random {
    fn new(seed: u64) -> Self {
        Self(Rng::new(seed))
    }

    fn next(&mut self) -> u64 {
        self.0.next_u64()
    }

    fn below(&mut self, end: usize) -> usize {
        (self.next() % end as u64) as usize
    }

    fn bytes(&mut self, len: usize) -> Vec<u8> {
        (0..len).map(|_| self.next() as u8).collect()
    }

    /// `count` distinct positions in a codeword of `len` bytes.
    fn positions(&mut self, count: u32, len: usize) -> Vec<usize> {
        let mut positions = Vec::new();
        while positions.len() < count as usize {
            let position = self.below(len * 8);
            if !positions.contains(&position) {
                positions.push(position);
            }
        }
        positions
    }

    fn codeword(&mut self, code: &mut impl Code) -> Vec<u8> {
        let mut word = self.bytes(code.codeword_len());
        let (data, check) = word.split_at_mut(code.data_len());
        code.encode(data, check).unwrap();
        word
    }
}

/// A copy of `word` with flips at `positions`, of which 0 is the last bit that the CRC takes.
fn flipped(algorithm: &Algorithm, word: &[u8], positions: &[usize]) -> Vec<u8> {
    let mut word = word.to_vec();
    for position in positions {
        let index = word.len() - 1 - position / 8;
        word[index] ^= match algorithm.bit_order() {
            BitOrder::Reflected => 0x80 >> (position % 8),
            BitOrder::Unreflected => 0x01 << (position % 8),
        };
    }
    word
}

/// The same CRC, as the `crc` crate computes it.
fn oracle(algorithm: &Algorithm) -> crc::Crc<u64> {
    let reflected = algorithm.bit_order() == BitOrder::Reflected;
    crc::Crc::<u64>::new(Box::leak(Box::new(crc::Algorithm {
        width: algorithm.polynomial().width() as u8,
        poly: algorithm.polynomial().to_normal(),
        init: algorithm.init(),
        refin: reflected,
        refout: reflected,
        xorout: algorithm.final_xor(),
        check: 0,
        residue: 0,
    })))
}
