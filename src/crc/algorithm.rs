//! The parameters of a CRC.

use super::distance::Distances;
use super::engine::Bitwise;
use super::polynomial::{Polynomial, ones, reflect};
use crate::error::{ConfigError, const_try};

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
    /// A CRC that starts from 0 and has no final XOR, with the distances that are
    /// [on record](Distances::of) for `polynomial`.
    ///
    /// Firmware should build it in a `const`, which leaves the record out of the image.
    #[inline]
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

    /// Proves the distances of 3 and 4, where they hold, for up to `data_bits` of data, or 64 KiB
    /// if that is less. A distance of 3 corrects one flip.
    ///
    /// It takes one step for each bit, so it suits a `const`.
    ///
    /// ```
    /// use eccbd::crc::{Algorithm, BitOrder, Polynomial};
    ///
    /// const OPENSAFETY: Algorithm = match Polynomial::normal(16, 0x755B) {
    ///     Ok(polynomial) => {
    ///         Algorithm::new(polynomial, BitOrder::Unreflected).with_low_distances_proven(2048)
    ///     }
    ///     Err(_) => panic!(),
    /// };
    /// assert_eq!(OPENSAFETY.distances().at(2048), 3);
    /// ```
    #[must_use]
    pub const fn with_low_distances_proven(mut self, data_bits: u32) -> Self {
        self.distances = self.distances.with_low_proven(&self.polynomial, data_bits);
        self
    }

    /// Takes the caller's word for the longest data, in bits, that has each distance from 3 to 9.
    /// This is how firmware gets the limits that `eccbd crc` or a `Survey` has found on a host.
    ///
    /// **Limits that are too high make the code return wrong data as good.** Only plain slips are
    /// refused: limits that rise with the distance, and a distance above the polynomial's count
    /// of terms.
    pub const fn with_unchecked_limits(
        mut self,
        longest_data_bits: [u32; 7],
    ) -> Result<Self, ConfigError> {
        let declared = const_try!(Distances::declared(&self.polynomial, longest_data_bits));
        self.distances = self.distances.or(&declared);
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

    /// The initial value, as CRC catalogues give it.
    pub const fn init(&self) -> u64 {
        self.init
    }

    /// The final XOR.
    pub const fn final_xor(&self) -> u64 {
        self.final_xor
    }

    /// The distances that are proven.
    pub const fn distances(&self) -> Distances {
        self.distances
    }

    /// The initial value, in the bit order of a remainder.
    pub(super) const fn start(&self) -> u64 {
        match self.order {
            BitOrder::Reflected => reflect(self.init, self.polynomial.width()),
            BitOrder::Unreflected => self.init,
        }
    }

    /// The CRC of `data_len` zero bytes: the constant by which this CRC differs from the bare
    /// remainder of any data of that length.
    #[cfg_attr(feature = "_staticlib", inline(always))]
    pub(super) const fn offset(&self, data_len: usize) -> u64 {
        let start = self.start();
        let zeros = if start == 0 { 0 } else { data_len };
        Bitwise::new(self).feed_run(start, 0, zeros) ^ self.final_xor
    }
}
