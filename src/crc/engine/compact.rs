//! An engine for a CRC that may be known only at run time.

use super::{Engine, NibbleTable};
use crate::crc::algorithm::Algorithm;

/// An engine for a CRC of any width, which carries its own table of 16 entries.
#[derive(Clone, Debug)]
pub struct CompactEngine(NibbleTable<u64>);

impl CompactEngine {
    /// The engine of `algorithm`.
    pub const fn new(algorithm: &Algorithm) -> Self {
        Self(NibbleTable::new_wide(algorithm))
    }
}

impl Engine for CompactEngine {
    fn remainder(&mut self, data: &[u8]) -> u64 {
        (&self.0).remainder(data)
    }
}
