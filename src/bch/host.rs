//! Division eight bytes at a time, for machines that can spare 32 KiB of tables.
//!
//! Every generator divides that of `bch-8`. So 16 bytes that leave the same remainder by that one
//! as a step does stand in for the step, under any code.

use super::field::{BITS, generator};
use super::{STEP_LEN, STRONGEST};

/// Entry `[k][b]` is the remainder of b x^(128 + 8k).
static TABLES: [[u128; 256]; 8] = {
    const DEGREE: usize = BITS * STRONGEST;
    const GENERATOR: u128 = generator(STRONGEST);
    let mut tables = [[0; 256]; 8];
    let mut byte = 0;
    while byte < 256 {
        let (mut remainder, mut power) = (byte as u128, 0);
        while power < 128 + 8 * 7 {
            remainder = (remainder << 1) ^ ((remainder >> (DEGREE - 1)) * GENERATOR);
            power += 1;
            if power >= 128 && power % 8 == 0 {
                tables[(power - 128) / 8][byte] = remainder;
            }
        }
        byte += 1;
    }
    tables
};

/// The 16 bytes whose complement stands in for that of `data`.
pub(super) fn shorten(data: &[u8; STEP_LEN]) -> [u8; 16] {
    let mut register = 0u128;
    for &word in data.as_chunks().0 {
        let leaving = ((register >> 64) as u64).to_le_bytes();
        let entry = |k: usize| TABLES[k][usize::from(leaving[k])];
        let sum =
            entry(0) ^ entry(1) ^ entry(2) ^ entry(3) ^ entry(4) ^ entry(5) ^ entry(6) ^ entry(7);
        register = (register << 64 | u128::from(!u64::from_be_bytes(word))) ^ sum;
    }
    (!register).to_be_bytes()
}
