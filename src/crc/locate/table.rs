//! Searches that look the higher of two flips up in a table, for 32-bit CRCs.
//!
//! Let the flips be at i < k, and take any base b with i - 16 < b <= i. Then
//! s / x^b = x^(i-b) + x^(k-b), and the first term lies among the register's 16 lowest terms.
//! The other 16 terms are those of x^(k-b) alone, so they are a key to k - b.
//!
//! - A table of every power needs only every 16th base: n / 16 probes.
//! - A table of every 16th power needs every base: n probes.

use super::trapping::lone_term;
use super::{Flips, Locate, Search, Steps, divide, fewest_first, inverse_of_x};
use crate::crc::algorithm::Algorithm;
use crate::crc::polynomial::Polynomial;

const WINDOW: u32 = 16;
const X0: u32 = 1 << 31;
/// Ends a chain. It is above every index, so the test for "inside the codeword" stops at it.
const END: u16 = u16::MAX;

/// `N` powers of x, hashed by their 16 highest terms into `N * SPREAD` chains of rising index.
#[derive(Clone, Debug)]
struct Powers<const N: usize, const SPREAD: usize> {
    /// x^-1 mod g, or 0 if the CRC is not 32 bits wide.
    inverse_of_x: u32,
    values: [u32; N],
    next: [u16; N],
    first: [[u16; SPREAD]; N],
}

impl<const N: usize, const SPREAD: usize> Powers<N, SPREAD> {
    const CHAINS: usize = if N * SPREAD < 1 << 16 { N * SPREAD } else { 1 << 16 };

    const fn new(polynomial: &Polynomial, stride: u32) -> Self {
        const { assert!(N > 0 && N < END as usize, "a table has 1 to 65,534 entries") };
        let inverse_of_x = match polynomial.width() {
            32 => (inverse_of_x(polynomial) >> 32) as u32,
            _ => 0,
        };
        let mut table =
            Self { inverse_of_x, values: [0; N], next: [END; N], first: [[END; SPREAD]; N] };
        let (mut index, mut power) = (0, X0);
        while index < N {
            table.values[index] = power;
            power = table.multiply(power, stride);
            index += 1;
        }
        while index > 0 {
            index -= 1;
            let chain = Self::chain(table.values[index]);
            let first = &mut table.first[chain / SPREAD][chain % SPREAD];
            table.next[index] = *first;
            *first = index as u16;
        }
        table
    }

    #[inline(always)]
    const fn chain(value: u32) -> usize {
        (((value & 0xFFFF) * Self::CHAINS as u32) >> 16) as usize
    }

    #[inline(always)]
    const fn multiply(&self, mut value: u32, mut bits: u32) -> u32 {
        while bits > 0 {
            value = value >> 1 ^ (self.inverse_of_x >> 1 | X0) & (value & 1).wrapping_neg();
            bits -= 1;
        }
        value
    }

    #[inline(always)]
    fn divide_by_x(&self, value: u32) -> u32 {
        value << 1 ^ self.inverse_of_x & (value >> 31).wrapping_neg()
    }

    /// Offers `accept` each index below `limit` that may share `value`'s key, and the sum of
    /// that power and `value`.
    #[inline(always)]
    fn probe<T>(
        &self,
        value: u32,
        limit: u32,
        accept: impl Fn(u32, u32) -> Option<T>,
    ) -> Option<T> {
        let mut index = usize::from(*self.first.as_flattened().get(Self::chain(value))?);
        while index < limit as usize {
            if let Some(found) = accept(index as u32, value ^ self.values.get(index)?) {
                return Some(found);
            }
            index = usize::from(*self.next.get(index)?);
        }
        None
    }

    fn serves(&self, polynomial: &Polynomial) -> bool {
        polynomial.width() == 32 && u64::from(self.inverse_of_x) << 32 == inverse_of_x(polynomial)
    }
}

/// A search for 32-bit CRCs in codewords of up to `2 * N` bytes. It takes `10 * N` bytes, and
/// time linear in the codeword for two flips.
///
/// Keep it in a `static`, which stays in flash, and give the code a reference to it.
#[derive(Clone, Debug)]
pub struct SmallTable<const N: usize>(Powers<N, 2>);

impl<const N: usize> SmallTable<N> {
    /// The table of `algorithm`.
    pub const fn new(algorithm: &Algorithm) -> Self {
        Self(Powers::new(&algorithm.polynomial, WINDOW))
    }
}

impl<const N: usize> Steps for SmallTable<N> {
    type Register = u32;

    #[inline(always)]
    fn one(&self, mut value: u32, bits: u32) -> Option<u32> {
        for base in 0..WINDOW {
            let found = self.0.probe(value, N as u32, |index, rest| {
                Some(base + index * WINDOW).filter(|&position| rest == 0 && position < bits)
            });
            if found.is_some() {
                return found;
            }
            value = self.0.divide_by_x(value);
        }
        None
    }

    #[inline(always)]
    fn two(&self, syndrome: u32, bits: u32) -> Option<[u32; 2]> {
        // The base that suits the higher flip can lie up to 15 below position 0. Such bases wrap
        // round, and so does any position that would lie before the codeword's end.
        let mut base = (1 - WINDOW as i32) as u32;
        let mut value = self.0.multiply(syndrome, WINDOW - 1);
        while base != bits {
            let found = self.0.probe(value, N as u32, |index, rest| {
                let lower = base.wrapping_add(lone_term(rest, 32)?);
                let higher = base.wrapping_add(index * WINDOW);
                (lower < bits && higher < bits).then_some([lower, higher])
            });
            if found.is_some() {
                return found;
            }
            value = self.0.divide_by_x(value);
            base = base.wrapping_add(1);
        }
        None
    }

    #[inline(always)]
    fn divide_by_x(&self, value: u32) -> u32 {
        self.0.divide_by_x(value)
    }

    #[inline(always)]
    fn inverse_of_x(&self) -> u32 {
        self.0.inverse_of_x
    }
}

impl<const N: usize> Search for SmallTable<N> {}

impl<const N: usize> Locate for SmallTable<N> {
    fn serves(&self, polynomial: &Polynomial, bits: u32) -> bool {
        self.0.serves(polynomial) && bits <= N as u32 * WINDOW
    }

    #[inline]
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        fewest_first(self, (syndrome >> 32) as u32, bits, most)
    }
}

/// The fastest search, for 32-bit CRCs in codewords of up to `N` bits. It takes `38 * N` bytes
/// and 2 KiB.
#[derive(Clone, Debug)]
pub struct FullTable<const N: usize> {
    powers: Powers<N, 16>,
    /// The register's highest and second-highest byte, each divided by x^16.
    quotients: [[u32; 256]; 2],
}

impl<const N: usize> FullTable<N> {
    /// The table of `algorithm`.
    pub const fn new(algorithm: &Algorithm) -> Self {
        let inverse = inverse_of_x(&algorithm.polynomial);
        let mut quotients = [[0; 256]; 2];
        let mut byte = 0;
        while byte < 256 {
            quotients[0][byte] = (divide((byte as u64) << 56, inverse, WINDOW) >> 32) as u32;
            quotients[1][byte] = (divide((byte as u64) << 48, inverse, WINDOW) >> 32) as u32;
            byte += 1;
        }
        Self { powers: Powers::new(&algorithm.polynomial, 1), quotients }
    }
}

impl<const N: usize> Steps for FullTable<N> {
    type Register = u32;

    #[inline(always)]
    fn one(&self, syndrome: u32, bits: u32) -> Option<u32> {
        self.powers.probe(syndrome, bits, |position, rest| (rest == 0).then_some(position))
    }

    #[inline(always)]
    fn two(&self, mut value: u32, bits: u32) -> Option<[u32; 2]> {
        let mut base = 0;
        while base < bits {
            let found = self.powers.probe(value, bits - base, |higher, rest| {
                Some([base + lone_term(rest, bits - base)?, base + higher])
            });
            if found.is_some() {
                return found;
            }
            let (high, low) = ((value >> 24) as usize, (value >> 16) as usize % 256);
            value = value << WINDOW ^ self.quotients[0][high] ^ self.quotients[1][low];
            base += WINDOW;
        }
        None
    }

    #[inline(always)]
    fn divide_by_x(&self, value: u32) -> u32 {
        self.powers.divide_by_x(value)
    }

    #[inline(always)]
    fn inverse_of_x(&self) -> u32 {
        self.powers.inverse_of_x
    }
}

impl<const N: usize> Search for FullTable<N> {}

impl<const N: usize> Locate for FullTable<N> {
    fn serves(&self, polynomial: &Polynomial, bits: u32) -> bool {
        self.powers.serves(polynomial) && bits <= N as u32
    }

    #[inline]
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        fewest_first(self, (syndrome >> 32) as u32, bits, most)
    }
}
