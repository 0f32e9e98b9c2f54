//! The parameters of a CRC.

use super::distance::Distances;
use super::engine::Bitwise;
use super::polynomial::{Polynomial, ones, reflect};
use crate::error::ConfigError;

/// The order in which a CRC takes the bits of each byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BitOrder {
    /// Lowest bit first. The CRC is stored little-endian.
    Reflected,
    /// Highest bit first. The CRC is stored big-endian.
    Unreflected,
}

/// A CRC: its parameters, and the distances that it is proven to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Algorithm {
    pub(super) polynomial: Polynomial,
    pub(super) order: BitOrder,
    init: u64,
    final_xor: u64,
    pub(super) distances: Distances,
}

impl Algorithm {
    /// A CRC that starts from 0 and has no final XOR.
    pub const fn new(polynomial: Polynomial, order: BitOrder) -> Self {
        Self { polynomial, order, init: 0, final_xor: 0, distances: Distances::of(&polynomial) }
    }

    /// Sets the initial value and the final XOR, as CRC catalogues give them.
    pub const fn with_init_and_xor(
        mut self,
        init: u64,
        final_xor: u64,
    ) -> Result<Self, ConfigError> {
        if (init | final_xor) & !ones(self.polynomial.width()) != 0 {
            return Err(ConfigError::Parameters);
        }
        (self.init, self.final_xor) = (init, final_xor);
        Ok(self)
    }

    /// The generator.
    pub const fn polynomial(&self) -> Polynomial {
        self.polynomial
    }

    /// The order of the bits in each byte.
    pub const fn bit_order(&self) -> BitOrder {
        self.order
    }

    /// The distances that are proven.
    pub const fn distances(&self) -> Distances {
        self.distances
    }

    /// The CRC of `data_len` zero bytes: the constant by which this CRC differs from the bare
    /// remainder of any data of that length.
    pub(super) const fn offset(&self, data_len: usize) -> u64 {
        let start = match self.order {
            BitOrder::Reflected => reflect(self.init, self.polynomial.width()),
            BitOrder::Unreflected => self.init,
        };
        let zeros = if start == 0 { 0 } else { data_len };
        Bitwise::new(self).feed_run(start, 0, zeros) ^ self.final_xor
    }
}
