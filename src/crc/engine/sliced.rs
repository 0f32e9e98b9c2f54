//! An engine that takes eight bytes at a step, for hosts that have no vectorised one.
//!
//! The remainder is linear in the data, so each nibble of a step has its own row of the table, and
//! the look-ups need not wait for each other. Rows for whole bytes would need half as many, but
//! take eight times the cache.

use super::Engine;
use super::bitwise::shift;
use crate::crc::algorithm::Algorithm;

/// For a reflected CRC of up to 32 bits. Entry `[k][i]` is the remainder of a step whose nibble
/// `k` is `i`, and whose others are 0.
pub(crate) struct SlicedTable([[u32; 16]; 16]);

impl SlicedTable {
    pub(crate) const fn new(algorithm: &Algorithm) -> Self {
        let generator = algorithm.polynomial.to_reflected();
        let mut rows = [[0; 16]; 16];
        let mut entry = 0;
        while entry < 256 {
            let (row, nibble) = (entry / 16, entry % 16);
            rows[row][nibble] = shift(nibble as u64, generator, 64 - 4 * row as u32) as u32;
            entry += 1;
        }
        Self(rows)
    }

    /// Written out, because the archive's loops are not unrolled.
    #[inline(always)]
    fn step(&self, register: u32, bytes: u64) -> u32 {
        let low = u64::from(register) ^ bytes;
        macro_rules! sum {
            ($word:expr, $($row:literal)*) => {
                $(self.0[$row][($word >> (4 * $row)) as usize % 16])^*
            };
        }
        sum!(bytes, 8 9 10 11 12 13 14 15) ^ sum!(low, 0 1 2 3 4 5 6 7)
    }
}

impl Engine for &SlicedTable {
    #[inline]
    fn remainder(&mut self, data: &[u8]) -> u64 {
        // Leading zeros change nothing.
        let (head, words) = data.as_rchunks();
        let head = head.iter().fold(0, |word, &byte| word >> 8 | u64::from(byte) << 56);
        let step = |register, &word| self.step(register, u64::from_le_bytes(word));
        words.iter().fold(self.step(0, head), step).into()
    }
}

#[cfg(test)]
mod tests {
    use super::SlicedTable;
    use crate::crc::engine::{Bitwise, check};
    use crate::crc::{CRC16_HD5, CRC32, CRC32_HD6};

    /// The other tests have `std`, and so the vectorised engines.
    #[test]
    fn it_agrees_with_long_division() {
        for preset in [CRC32, CRC32_HD6, CRC16_HD5] {
            let algorithm = preset.algorithm();
            assert_eq!(check(&mut &SlicedTable::new(algorithm), Bitwise::new(algorithm)), Ok(()));
        }
    }
}
