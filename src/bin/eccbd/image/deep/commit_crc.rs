//! Finds one or two flips in a commit by its CRC alone.
//!
//! The CRC of a commit together with its stored CRC is 0. It is linear, so flips leave the XOR of
//! their own remainders, each of which depends only on the distance from the end. A flip in a tag
//! hides where that end is, so each byte is tried as the last, and the reader has the final word.

use super::Effort;
use crate::image::commit::Commit;
use eccbd::internal::littlefs::crc;
use std::collections::HashMap;

/// The longest commit in which one flip is sought.
const MAX_LEN: usize = 256 << 10;
/// CRC-32 has a distance of 5 up to 2,974 bits of data: 371 bytes, and the CRC's own 4.
const MAX_LEN_FOR_TWO: usize = 375;

pub struct Syndromes {
    /// That of a flip in each bit, counted from the last byte back.
    by_bit: Vec<u32>,
    bits: HashMap<u32, usize>,
}

impl Syndromes {
    pub fn new(block_size: usize) -> Self {
        let last_byte: [u32; 8] = std::array::from_fn(|bit| crc(0, &[1 << bit]));
        let bytes = std::iter::successors(Some(last_byte), |it| Some(it.map(|sum| crc(sum, &[0]))));
        let by_bit: Vec<_> = bytes.take(block_size.min(MAX_LEN)).flatten().collect();
        Self { bits: by_bit.iter().copied().zip(0..).collect(), by_bit }
    }

    /// Flips the fewest bits of `data` that make the commit after `last` verify, if just one
    /// choice does. Returns it, and the chance that noise would pass as well.
    pub fn mend(
        &self,
        data: &mut [u8],
        last: Option<&Commit>,
        takes_two: bool,
        effort: &mut Effort,
    ) -> Option<(Commit, f64)> {
        let start = last.map_or(0, |last| last.end);
        let flip = |data: &mut [u8], end: usize, bits: &[usize]| {
            bits.iter().for_each(|bit| data[end - 1 - bit / 8] ^= 1 << (bit % 8));
        };
        for (flips, max_len) in [(1, MAX_LEN), (2, if takes_two { MAX_LEN_FOR_TWO } else { 0 })] {
            let (mut sum, mut found) = (u32::MAX, Vec::new());
            for end in start + 1..=data.len().min(start + max_len) {
                sum = crc(sum, &data[end - 1..end]);
                let bit_count = 8 * (end - start);
                let locate = |sum| self.bits.get(&sum).copied().filter(|&bit| bit < bit_count);
                let pattern = match flips {
                    1 => locate(sum).map(|bit| vec![bit]),
                    _ => (0..bit_count).find_map(|a| Some(vec![a, locate(sum ^ self.by_bit[a])?])),
                };
                effort.spend(if flips == 1 { 1 } else { bit_count as u64 / 16 }).then_some(())?;
                let Some(pattern) = pattern else { continue };
                flip(data, end, &pattern);
                let commit = Commit::after(data, last).filter(|commit| commit.checked_end == end);
                flip(data, end, &pattern);
                found.extend(commit.map(|commit| (commit, pattern)));
            }
            if let Some((commit, pattern)) = found.pop() {
                found.is_empty().then(|| flip(data, commit.checked_end, &pattern))?;
                let bit_count = 8.0 * (commit.checked_end - start) as f64;
                return Some((commit, bit_count.powi(flips) / f64::from(flips) / 2f64.powi(32)));
            }
        }
        None
    }
}
