//! The definition of a CRC: long division, one bit at a time.

use super::Engine;
use crate::crc::algorithm::{Algorithm, BitOrder};
use crate::crc::polynomial::{Polynomial, reflect};

/// An engine with no table: the smallest and the slowest.
#[derive(Clone, Copy, Debug)]
pub struct Bitwise {
    pub(in crate::crc) polynomial: Polynomial,
    pub(in crate::crc) order: BitOrder,
}

impl Bitwise {
    /// The engine of `algorithm`.
    pub const fn new(algorithm: &Algorithm) -> Self {
        Self { polynomial: algorithm.polynomial, order: algorithm.order }
    }

    /// Takes `count` copies of `byte` into `remainder`.
    #[cfg_attr(feature = "_staticlib", inline(always))]
    pub(in crate::crc) const fn feed_run(&self, remainder: u64, byte: u8, count: usize) -> u64 {
        let width = self.polynomial.width();
        let (mut register, byte) = match self.order {
            BitOrder::Reflected => (remainder, byte),
            BitOrder::Unreflected => (reflect(remainder, width), byte.reverse_bits()),
        };
        let mut left = count;
        while left > 0 {
            register = shift(register ^ byte as u64, self.polynomial.to_reflected(), 8);
            left -= 1;
        }
        match self.order {
            BitOrder::Reflected => register,
            BitOrder::Unreflected => reflect(register, width),
        }
    }
}

impl Engine for Bitwise {
    fn remainder(&mut self, data: &[u8]) -> u64 {
        data.iter().fold(0, |remainder, &byte| self.feed_run(remainder, byte, 1))
    }
}

/// Multiplies a reflected `register` by x^`bits`, modulo the reflected `generator`.
pub(super) const fn shift(mut register: u64, generator: u64, mut bits: u32) -> u64 {
    while bits > 0 {
        register = register >> 1 ^ generator & (register & 1).wrapping_neg();
        bits -= 1;
    }
    register
}
