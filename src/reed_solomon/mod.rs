//! Reed-Solomon codes, which correct whole bytes.
//!
//! ```text
//! |<------- codeword: at most 255 bytes ------->|
//! |              data               |  N check  |
//!  highest term                      lowest term
//! ```
//!
//! A codeword is a polynomial over GF(256), modulo 0x11D, and a multiple of the product of
//! (x - 2^i) for i in 0..N. Under [`Blank::Zeros`](crate::Blank) these are ramrsbd's bytes.

mod field;

mod divide;
#[cfg(all(feature = "std", target_pointer_width = "64"))]
mod host;
mod locate;
#[cfg(any(test, not(all(feature = "std", target_pointer_width = "64"))))]
mod nibbles;

mod codec;

#[cfg(all(feature = "std", target_pointer_width = "64"))]
use host::check_bytes as fast_check_bytes;
#[cfg(not(all(feature = "std", target_pointer_width = "64")))]
use nibbles::check_bytes as fast_check_bytes;

#[cfg(feature = "ffi")]
pub(crate) use {
    divide::{check_bytes, is_generator, subtract},
    locate::correct,
};

pub use codec::ReedSolomon;

/// Each position needs a field element of its own, other than 0.
pub(crate) const MAX_CODEWORD_LEN: usize = 255;
