//! Plain checksums, of whole data and of data in pieces.

use super::algorithm::{Algorithm, BitOrder};
#[cfg(not(feature = "std"))]
use super::engine::CompactEngine as DigestEngine;
use super::engine::Engine;
#[cfg(feature = "std")]
use super::engine::HostEngine as DigestEngine;
use super::polynomial::{ones, reflect};

/// The checksum of data that arrives in pieces.
///
/// ```
/// use eccbd::crc::{CRC32, Digest};
///
/// let mut digest = Digest::new(CRC32.algorithm());
/// digest.update(b"1234");
/// digest.update(b"56789");
/// assert_eq!(digest.checksum(), 0x2DFD_2D88);
/// assert_eq!(CRC32.algorithm().checksum(b"123456789"), 0x2DFD_2D88);
/// ```
#[derive(Clone, Debug)]
pub struct Digest {
    algorithm: Algorithm,
    engine: DigestEngine,
    register: u64,
}

impl Digest {
    /// A digest that has taken no data.
    pub fn new(algorithm: &Algorithm) -> Self {
        let engine = DigestEngine::new(algorithm);
        Self { algorithm: *algorithm, engine, register: algorithm.start() }
    }

    /// A digest that goes on from the finished `checksum` of earlier data, as zlib's `crc32` does.
    /// Bits above the CRC's width are ignored.
    pub fn resume(algorithm: &Algorithm, checksum: u64) -> Self {
        let register = (checksum ^ algorithm.final_xor()) & ones(algorithm.polynomial.width());
        Self { register, ..Self::new(algorithm) }
    }

    /// Takes the next piece.
    pub fn update(&mut self, piece: &[u8]) {
        let earlier = self.algorithm.after_zeros(self.register, piece.len());
        self.register = earlier ^ self.engine.remainder(piece);
    }

    /// The checksum of the pieces so far.
    pub fn checksum(&self) -> u64 {
        self.register ^ self.algorithm.final_xor()
    }
}

impl Algorithm {
    /// The CRC of `data`. [`Digest`] takes it in pieces.
    pub fn checksum(&self, data: &[u8]) -> u64 {
        let mut digest = Digest::new(self);
        digest.update(data);
        digest.checksum()
    }

    /// What `register` becomes when it takes `count` zero bytes. Engines start from 0, and a CRC
    /// is linear, so adding this to a remainder makes it start from `register` instead.
    pub(super) fn after_zeros(&self, register: u64, count: usize) -> u64 {
        let polynomial = &self.polynomial;
        let turn = |register| match self.order {
            BitOrder::Reflected => register,
            BitOrder::Unreflected => reflect(register, polynomial.width()),
        };
        let bits = count as u64 * 8;
        turn(match turn(register) {
            0 => 0,
            // Squaring pays only past about this length.
            register if bits < 16 * u64::from(polynomial.width()) => {
                (0..bits).fold(register, |register, _| polynomial.times_x(register))
            }
            register => polynomial.product(register, polynomial.power_of_x(bits)),
        })
    }
}
