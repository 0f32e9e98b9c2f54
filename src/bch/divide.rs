//! The remainder of a step, a byte at a time, from a table of 256 rows.
//!
//! The register's bytes are dealt out to its words in turn, as cards are:
//!
//! ```text
//! word 0: 0 4 8 12    word 1: 1 5 9    word 2: 2 6 10    word 3: 3 7 11
//! ```
//!
//! To move every byte up one place is then to shift one word, and rename the others.

use super::STEP_LEN;
use super::field::{BITS, generator};

/// A remainder with its highest term in the top bit of the first byte. Zeros follow its lowest.
pub(super) type Remainder = [u8; 16];

/// Gives the remainder of the complement of a step.
pub(super) type Divide = fn(&[u8; STEP_LEN]) -> Remainder;

/// The division for `T` flips, which works in as few words as hold its remainder.
pub(super) const fn for_strength<const T: usize>() -> Divide {
    match T {
        ..=2 => divide::<T, 1>,
        3..=4 => divide::<T, 2>,
        _ => divide::<T, 4>,
    }
}

fn divide<const T: usize, const WORDS: usize>(data: &[u8; STEP_LEN]) -> Remainder {
    #[cfg(feature = "std")]
    let data = &super::host::shorten(data);
    let rows = const { &rows::<WORDS>(T) };
    let mut register = [0; 4];
    for &[a, b, c, d] in data.as_chunks().0 {
        register = feed(rows, feed(rows, feed(rows, feed(rows, register, a), b), c), d);
    }
    let mut remainder = [0; 16];
    for (index, byte) in remainder.iter_mut().enumerate().take(4 * WORDS) {
        *byte = (register[index % WORDS] >> (index / WORDS * 8)) as u8;
    }
    remainder
}

/// It has no loop, because firmware's compiler would keep one.
#[inline(always)]
fn feed<const WORDS: usize>(rows: &[[u32; WORDS]; 256], register: [u32; 4], byte: u8) -> [u32; 4] {
    let row = &rows[usize::from(register[0] as u8 ^ byte)];
    let word = |index: usize| {
        let moved = if index + 1 < WORDS { register[(index + 1) % 4] } else { register[0] >> 8 };
        row.get(index).map_or(0, |term| term ^ moved)
    };
    [word(0), word(1), word(2), word(3)]
}

/// What the complement of each byte that leaves the register adds to the rest.
const fn rows<const WORDS: usize>(strength: usize) -> [[u32; WORDS]; 256] {
    let generator = generator(strength) << (128 - BITS * strength);
    let mut rows = [[0; WORDS]; 256];
    let mut byte = 0;
    while byte < 256 {
        let (mut row, mut done) = (!(byte as u128) << 120, 0);
        while done < 8 {
            (row, done) = ((row << 1) ^ ((row >> 127) * generator), done + 1);
        }
        let mut index = 0;
        while index < 4 * WORDS {
            rows[byte][index % WORDS] |= (row.to_be_bytes()[index] as u32) << (index / WORDS * 8);
            index += 1;
        }
        byte += 1;
    }
    rows
}
