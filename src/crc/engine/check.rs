//! The comparison of an engine with the definition, when a code is given the engine.

use super::{Bitwise, Engine};
use crate::error::ConfigError;

/// Long enough to show a routine that keeps its length in a byte.
const LONG_LEN: usize = 259;
/// Every length up to this is tried, which covers each tail of a routine that takes 32 bytes at a
/// step.
const SHORT_LEN: usize = 64;
const ALIGNMENTS: usize = 8;

/// Tries each length of tail at each alignment, and every entry of a table of 256.
///
/// It is never inlined, so that only code that checks an engine needs the stack for the sample.
#[inline(never)]
pub(in crate::crc) fn check(
    engine: &mut impl Engine,
    reference: Bitwise,
) -> Result<(), ConfigError> {
    // An odd factor makes the first 256 bytes take every value.
    let sample: [u8; LONG_LEN + ALIGNMENTS] = core::array::from_fn(|i| (i * 157 + 0x9E) as u8);
    let mut rest = &sample[..];
    while let [_, after @ ..] = rest {
        let longest = if rest.len() > LONG_LEN { LONG_LEN } else { 1 };
        let mut expected = 0;
        for (len, &byte) in (1..=longest).zip(rest) {
            expected = reference.feed_run(expected, byte, 1);
            if (len <= SHORT_LEN || len == LONG_LEN)
                && engine.remainder(rest.get(..len).unwrap_or(rest)) != expected
            {
                return Err(ConfigError::Engine);
            }
        }
        rest = after;
    }
    Ok(())
}
