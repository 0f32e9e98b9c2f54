//! Engines compute the remainder of data divided by the generator.

mod bitwise;
mod compact;
#[cfg(feature = "std")]
mod host;
mod table;

pub use bitwise::Bitwise;
pub use compact::CompactEngine;
#[cfg(feature = "std")]
pub use host::HostEngine;
#[cfg(feature = "std")]
pub(crate) use host::Vectorised;
pub use table::{ByteTable, NibbleTable};

use crate::error::ConfigError;

/// Computes a CRC's remainder. Implement it to use a hardware unit or a ROM routine.
pub trait Engine {
    /// The CRC of `data` under the code's polynomial and bit order, starting from 0 and with no
    /// final XOR. `data` may have any length and any alignment.
    fn remainder(&mut self, data: &[u8]) -> u64;
}

impl<E: Engine + ?Sized> Engine for &mut E {
    #[inline]
    fn remainder(&mut self, data: &[u8]) -> u64 {
        E::remainder(self, data)
    }
}

/// Compares `engine` with the definition, at each alignment and each length of tail.
pub(super) fn check(engine: &mut impl Engine, mut reference: Bitwise) -> Result<(), ConfigError> {
    let mut sample: &[u8] = b"\x9E\x37\x79\xB9\x7F\x4A\x7C\x15\xF3\x9C\xC0\x60\x5C\xED\xC8\x34\x10";
    while let [_, rest @ ..] = sample {
        for len in [sample.len(), sample.len() & !3] {
            let data = sample.get(..len).unwrap_or(sample);
            if engine.remainder(data) != reference.remainder(data) {
                return Err(ConfigError::Engine);
            }
        }
        sample = rest;
    }
    Ok(())
}
