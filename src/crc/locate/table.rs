//! Searches that look the higher of two flips up in a table, for 32-bit CRCs.
//!
//! Let the flips be at i < k, and take any base b with i - 16 < b <= i. Then
//! s / x^b = x^(i-b) + x^(k-b), and the first term lies among the register's 16 lowest terms.
//! The other 16 terms are those of x^(k-b) alone, so they are a key to k - b.
//!
//! A single flip at k is the same without the first term, so the first probes find it.
//!
//! - A table of every power needs only every 16th base: n / 16 probes.
//! - A table of every 16th power needs every base: n probes.

use super::{Flips, Locate, Search, Steps, divide, explain, fewest_first, inverse_of_x};
use crate::crc::algorithm::Algorithm;
use crate::crc::polynomial::Polynomial;

const WINDOW: u32 = 16;
const X0: u32 = 1 << 31;
/// Ends a chain. It is above every index, so the test for "inside the codeword" stops at it.
const END: u16 = u16::MAX;

/// Hashes the 16 highest terms of `value` to a number below `count`.
#[inline(always)]
const fn bucket(value: u32, count: usize) -> usize {
    if count.is_power_of_two() || count > 1 << 16 {
        value as u16 as usize % count
    } else {
        (((value & 0xFFFF) * count as u32) >> 16) as usize
    }
}

/// `N` powers of x, hashed by their 16 highest terms into `CHAINS` chains of rising index.
#[derive(Clone, Debug)]
struct Powers<const N: usize, const CHAINS: usize> {
    /// x^-1 mod g, or 0 if the CRC is not 32 bits wide.
    inverse_of_x: u32,
    /// 0 and x^-1. A look-up divides by x in fewer instructions than a test does.
    quotients: [u32; 2],
    values: [u32; N],
    next: [u16; N],
    first: [u16; CHAINS],
}

impl<const N: usize, const CHAINS: usize> Powers<N, CHAINS> {
    /// Entry i is x^(`lowest` + i * `stride`).
    const fn new(polynomial: &Polynomial, lowest: u32, stride: u32) -> Self {
        const { assert!(N > 0 && N < END as usize, "a table has 1 to 65,534 entries") };
        let inverse_of_x = match polynomial.width() {
            32 => (inverse_of_x(polynomial) >> 32) as u32,
            _ => 0,
        };
        let mut table = Self {
            inverse_of_x,
            quotients: [0, inverse_of_x],
            values: [0; N],
            next: [END; N],
            first: [END; CHAINS],
        };
        let (mut index, mut power) = (0, table.multiply(X0, lowest));
        while index < N {
            table.values[index] = power;
            power = table.multiply(power, stride);
            index += 1;
        }
        while index > 0 {
            index -= 1;
            let chain = bucket(table.values[index], CHAINS);
            let first = &mut table.first[chain];
            table.next[index] = *first;
            *first = index as u16;
        }
        table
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
        value << 1 ^ self.quotients[(value >> 31) as usize]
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
        let mut index = usize::from(*self.first.get(bucket(value, CHAINS))?);
        while index < limit as usize {
            // `index` is always inside. A bounds check would be hoisted into every probe.
            let inside = index.min(N - 1);
            if let Some(found) = accept(index as u32, value ^ self.values[inside]) {
                return Some(found);
            }
            index = usize::from(self.next[inside]);
        }
        None
    }

    fn serves(&self, polynomial: &Polynomial) -> bool {
        polynomial.width() == 32 && u64::from(self.inverse_of_x) << 32 == inverse_of_x(polynomial)
    }
}

/// A search for 32-bit CRCs in codewords of up to `2 * N` bytes. It takes `6 * N + 516`
/// bytes. Two flips cost at most one probe for each bit of the codeword.
///
/// Keep it in a `static`, which stays in flash, and give the code a reference to it.
#[derive(Clone, Debug)]
pub struct SmallTable<const N: usize>(Powers<N, 256>);

impl<const N: usize> SmallTable<N> {
    /// The table of `algorithm`.
    pub const fn new(algorithm: &Algorithm) -> Self {
        Self(Powers::new(&algorithm.polynomial, WINDOW, WINDOW))
    }
}

impl<const N: usize> Steps for SmallTable<N> {
    type Register = u32;

    #[inline(always)]
    fn up_to_two(&self, syndrome: u32, bits: u32, most: u32) -> Option<Flips> {
        // Bases start at -16, and wrap round, as does a position before the codeword's end.
        // `reach` is the distance from the base to the highest position.
        let (mut value, mut reach) = (self.0.multiply(syndrome, WINDOW), bits - 1 + WINDOW);
        let least_reach = if most == 1 { bits } else { WINDOW };
        loop {
            let found = self.0.probe(value, reach / WINDOW, |index, rest| {
                let base = (bits - 1).wrapping_sub(reach);
                explain(rest, base, base.wrapping_add((index + 1) * WINDOW), bits, most)
            });
            if found.is_some() || reach == least_reach {
                return found;
            }
            (value, reach) = (self.0.divide_by_x(value), reach - 1);
        }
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

    #[inline(always)]
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        fewest_first(self, (syndrome >> 32) as u32, bits, most)
    }
}

/// The fastest search, for 32-bit CRCs in codewords of up to `N` bits. It takes `10 * N + 268`
/// bytes.
#[derive(Clone, Debug)]
pub struct FullTable<const N: usize> {
    powers: Powers<N, N>,
    /// A bit for each of `16 * N` buckets, which is set if a power falls in it. Most probes end
    /// here, so a search touches little memory.
    is_taken: [u16; N],
    /// Each of the register's four highest nibbles, divided by x^16.
    quotients: [[u32; 16]; 4],
}

impl<const N: usize> FullTable<N> {
    /// The table of `algorithm`.
    pub const fn new(algorithm: &Algorithm) -> Self {
        let powers = Powers::new(&algorithm.polynomial, 0, 1);
        let mut table = Self { powers, is_taken: [0; N], quotients: [[0; 16]; 4] };
        let mut index = 0;
        while index < N {
            let bit = bucket(table.powers.values[index], 16 * N);
            table.is_taken[bit / 16] |= 1 << (bit % 16);
            index += 1;
        }
        let (inverse, mut entry) = (inverse_of_x(&algorithm.polynomial), 0);
        while entry < 64 {
            let (row, nibble) = (entry / 16, entry % 16);
            let quotient = divide((nibble as u64) << (60 - 4 * row), inverse, WINDOW);
            table.quotients[row][nibble] = (quotient >> 32) as u32;
            entry += 1;
        }
        table
    }
}

impl<const N: usize> Steps for FullTable<N> {
    type Register = u32;

    #[inline(always)]
    fn up_to_two(&self, mut value: u32, bits: u32, most: u32) -> Option<Flips> {
        let mut base = 0;
        while base < bits {
            let bit = bucket(value, 16 * N);
            if self.is_taken.get(bit / 16)? >> (bit % 16) & 1 == 1
                && let Some(found) = self.powers.probe(value, bits - base, |higher, rest| {
                    explain(rest, base, base + higher, bits, most)
                })
            {
                return Some(found);
            }
            if most == 1 {
                break;
            }
            let quotient =
                |row: usize| self.quotients[row][(value >> (28 - 4 * row)) as usize % 16];
            value = value << WINDOW ^ quotient(0) ^ quotient(1) ^ quotient(2) ^ quotient(3);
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

    #[inline(always)]
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        fewest_first(self, (syndrome >> 32) as u32, bits, most)
    }
}
