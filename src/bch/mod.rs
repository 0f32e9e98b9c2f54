//! The BCH codes of NAND flash, `bch-1` to `bch-8`, with the bytes that Linux stores.
//!
//! ```text
//! |<------------------------ codeword ------------------------->|
//! |          512 data bytes          | ceil(13t / 8) | 4, 2 or 0 |
//!  highest term                         remainder        CRC
//! ```
//!
//! The data and the remainder, complemented, are a polynomial over GF(2) that has the roots α^1 to
//! α^2t in GF(2^13). So erased flash is the zero codeword. The CRC is ours, and can be left out.

mod field;

#[cfg(feature = "std")]
mod host;

mod divide;
mod roots;

mod locate;

mod codec;

pub use codec::Bch;

/// Data bytes in a codeword. NAND's drivers call this much of a page a *step*.
pub const STEP_LEN: usize = 512;

/// The check bytes that Linux stores for `strength` flips.
pub(crate) const fn remainder_len(strength: u32) -> usize {
    (field::BITS * strength as usize).div_ceil(8)
}

/// The most flips that a code corrects.
const STRONGEST: usize = 8;
