//! The search of a full table, built on the heap for a CRC of any width.
//!
//! Cut the codeword into windows half as wide as the CRC. With the lower of two flips in the
//! window at b and the higher at k, s / x^b is x^(k-b) plus a lone term in the register's lower
//! half. The upper half is therefore a key to k - b.

use super::{Flips, Locate, Search, Steps, divide, explain, fewest_first, inverse_of_x};
use crate::crc::algorithm::Algorithm;
use crate::crc::polynomial::Polynomial;
use std::vec::Vec;
use std::{fmt, vec};

const X0: u64 = 1 << 63;
/// Ends a chain. It is above every position, so the test for "inside the codeword" stops at it.
const END: u32 = u32::MAX;

/// The search of [`Crc::fast`](crate::crc::Crc::fast). It takes at most 76 bytes of heap for each
/// bit of the codeword, and time linear in the codeword for two flips.
#[derive(Clone)]
pub struct HostSearch {
    polynomial: Polynomial,
    inverse_of_x: u64,
    /// Half the CRC's width.
    window: u32,
    /// For each position, its power of x and the next position in its chain.
    powers: Vec<u64>,
    next: Vec<u32>,
    /// The lowest position of each chain.
    first: Vec<u32>,
    /// For each four terms of the window, every value divided by x^`window`.
    quotients: Vec<[u64; 16]>,
}

impl HostSearch {
    /// `codeword_len` has been found valid.
    pub(in crate::crc) fn new(algorithm: &Algorithm, codeword_len: usize) -> Self {
        let polynomial = algorithm.polynomial;
        let (width, inverse_of_x) = (polynomial.width(), inverse_of_x(&polynomial));
        let (bits, window) = (codeword_len * 8, width / 2);
        let quotients = |nibble: u32| {
            let quotient =
                |value| divide((value as u64) << (60 - 4 * nibble), inverse_of_x, window);
            core::array::from_fn(quotient)
        };
        let powers =
            core::iter::successors(Some(polynomial.one()), |&p| Some(polynomial.times_x(p)));
        let mut table = Self {
            polynomial,
            inverse_of_x,
            window,
            powers: powers.map(|power| power << (64 - width)).take(bits).collect(),
            next: vec![END; bits],
            first: vec![END; (bits * 8).next_power_of_two()],
            quotients: (0..window / 4).map(quotients).collect(),
        };
        for position in (0..bits).rev() {
            let chain = table.chain(table.powers[position]);
            table.next[position] = core::mem::replace(&mut table.first[chain], position as u32);
        }
        table
    }

    #[inline(always)]
    fn chain(&self, value: u64) -> usize {
        let hash = ((value << self.window) >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        (hash >> 32) as usize & (self.first.len() - 1)
    }

    /// Each position below `bits` that may share `value`'s key, with the sum of `value` and its
    /// power.
    #[inline(always)]
    fn candidates(&self, value: u64, bits: u32) -> impl Iterator<Item = (u32, u64)> {
        let mut position = self.first[self.chain(value)];
        core::iter::from_fn(move || {
            (position < bits).then(|| {
                let candidate = (position, value ^ self.powers[position as usize]);
                position = self.next[position as usize];
                candidate
            })
        })
    }

    #[inline(always)]
    fn next_window(&self, value: u64) -> u64 {
        let (mut quotient, mut rest) = (0, value);
        for quotients in &self.quotients {
            quotient ^= quotients[(rest >> 60) as usize];
            rest <<= 4;
        }
        quotient ^ rest
    }
}

impl Steps for HostSearch {
    type Register = u64;

    fn up_to_two(&self, mut value: u64, bits: u32, most: u32) -> Option<Flips> {
        for base in (0..bits).step_by(self.window as usize) {
            let found = (self.candidates(value, bits - base))
                .find_map(|(higher, rest)| explain(rest, base, base + higher, bits, most));
            if found.is_some() || most == 1 {
                return found;
            }
            value = self.next_window(value);
        }
        None
    }

    fn divide_by_x(&self, value: u64) -> u64 {
        value << 1 ^ if value & X0 == 0 { 0 } else { self.inverse_of_x }
    }

    fn inverse_of_x(&self) -> u64 {
        self.inverse_of_x
    }
}

impl Search for HostSearch {}

impl Locate for HostSearch {
    fn serves(&self, polynomial: &Polynomial, bits: u32) -> bool {
        *polynomial == self.polynomial && bits as usize <= self.powers.len()
    }

    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        fewest_first(self, syndrome, bits, most)
    }
}

impl fmt::Debug for HostSearch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HostSearch").field("polynomial", &self.polynomial).finish_non_exhaustive()
    }
}
