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
/// Ends a chain. It is above every index, so a test for "inside" stops at it.
const END: u16 = u16::MAX;

/// The powers of x under a 32-bit CRC.
#[derive(Clone, Debug)]
struct Powers {
    /// x^-1 mod g, or 0 if the CRC is not 32 bits wide.
    inverse_of_x: u32,
    /// 0 and x^-1. A look-up divides by x in fewer instructions than a test does.
    quotients: [u32; 2],
}

impl Powers {
    const fn new<const N: usize>(polynomial: &Polynomial) -> Self {
        const { assert!(N > 0 && N < END as usize, "a table has 1 to 65,534 entries") };
        let inverse_of_x = match polynomial.width() {
            32 => (inverse_of_x(polynomial) >> 32) as u32,
            _ => 0,
        };
        Self { inverse_of_x, quotients: [0, inverse_of_x] }
    }

    /// Entry i is x^(`lowest` + i * `stride`).
    const fn series<const N: usize>(&self, lowest: u32, stride: u32) -> [u32; N] {
        let (mut values, mut index) = ([self.multiply(X0, lowest); N], 1);
        while index < N {
            values[index] = self.multiply(values[index - 1], stride);
            index += 1;
        }
        values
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

    fn serves(&self, polynomial: &Polynomial) -> bool {
        polynomial.width() == 32 && u64::from(self.inverse_of_x) << 32 == inverse_of_x(polynomial)
    }
}

/// A search for 32-bit CRCs in codewords of up to `2 * N` bytes. It takes `6 * N + 524`
/// bytes. Two flips cost at most one probe for each bit of the codeword.
///
/// Keep it in a `static`, which stays in flash, and give the code a reference to it.
#[derive(Clone, Debug)]
pub struct SmallTable<const N: usize> {
    powers: Powers,
    /// Every 16th power, hashed by its 8 highest terms into chains of rising index.
    values: [u32; N],
    next: [u16; N],
    first: [u16; 256],
}

impl<const N: usize> SmallTable<N> {
    /// The table of `algorithm`.
    pub const fn new(algorithm: &Algorithm) -> Self {
        let powers = Powers::new::<N>(&algorithm.polynomial);
        let values = powers.series(WINDOW, WINDOW);
        let (mut table, mut index) =
            (Self { powers, values, next: [END; N], first: [END; 256] }, N);
        while index > 0 {
            index -= 1;
            let first = &mut table.first[values[index] as usize % 256];
            table.next[index] = *first;
            *first = index as u16;
        }
        table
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
        let mut index = usize::from(self.first[value as usize % 256]);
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
}

impl<const N: usize> Steps for SmallTable<N> {
    type Register = u32;

    #[inline(always)]
    fn up_to_two(&self, syndrome: u32, bits: u32, most: u32) -> Option<Flips> {
        // Bases start at -16, and wrap round, as does a position before the codeword's end.
        // `reach` is the distance from the base to the highest position.
        let (mut value, mut reach) = (self.powers.multiply(syndrome, WINDOW), bits - 1 + WINDOW);
        let least_reach = if most == 1 { bits } else { WINDOW };
        loop {
            let found = self.probe(value, reach / WINDOW, |index, rest| {
                let base = (bits - 1).wrapping_sub(reach);
                explain(rest, base, base.wrapping_add((index + 1) * WINDOW), bits, most)
            });
            if found.is_some() || reach == least_reach {
                return found;
            }
            (value, reach) = (self.powers.divide_by_x(value), reach - 1);
        }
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

impl<const N: usize> Search for SmallTable<N> {}

impl<const N: usize> Locate for SmallTable<N> {
    fn serves(&self, polynomial: &Polynomial, bits: u32) -> bool {
        self.powers.serves(polynomial) && bits <= N as u32 * WINDOW
    }

    #[inline(always)]
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        fewest_first(self, (syndrome >> 32) as u32, bits, most)
    }
}

/// The fastest search, for 32-bit CRCs in codewords of up to `N` bits. It takes `12 * N` bytes
/// and 2 KiB, of which a search touches few, so that it is fast with cold caches too.
#[derive(Clone, Debug)]
pub struct FullTable<const N: usize> {
    powers: Powers,
    /// The register's highest and second-highest byte, each divided by x^16.
    quotients: [[u32; 256]; 2],
    /// A bit for each of `16 * N` buckets, which is set if a power's key falls in it. Most probes
    /// end here. The second row has only the powers below [`SHORT`].
    is_taken: [[u16; N]; 2],
    /// The powers of buckets `16 * i` to `16 * i + 15` are in a chain that starts at entry i.
    entries: [Entry; N],
}

/// Above the bits of most codewords that correct three flips, and so take the most probes.
const SHORT: u32 = 320;

#[derive(Clone, Copy, Debug)]
struct Entry {
    value: u32,
    position: u16,
    next: u16,
}

impl<const N: usize> FullTable<N> {
    /// The table of `algorithm`.
    pub const fn new(algorithm: &Algorithm) -> Self {
        let powers = Powers::new::<N>(&algorithm.polynomial);
        let values: [u32; N] = powers.series(0, 1);
        let mut entries = [Entry { value: 0, position: END, next: END }; N];
        let (mut is_taken, mut position) = ([[0; N]; 2], N);
        // The lowest power of each chain takes the chain's own entry.
        while position > 0 {
            position -= 1;
            let (value, bucket) = (values[position], Self::bucket(values[position]));
            entries[bucket / 16] = Entry { value, position: position as u16, next: END };
            is_taken[0][bucket / 16] |= 1 << (bucket % 16);
            is_taken[1][bucket / 16] |= ((position < SHORT as usize) as u16) << (bucket % 16);
        }
        // The others take those that are left.
        let mut free = 0;
        while position < N {
            let (value, chain) = (values[position], Self::bucket(values[position]) / 16);
            if entries[chain].position as usize != position {
                while entries[free].position != END {
                    free += 1;
                }
                entries[free] = Entry { value, position: position as u16, ..entries[chain] };
                entries[chain].next = free as u16;
            }
            position += 1;
        }
        let inverse = inverse_of_x(&algorithm.polynomial);
        let (mut quotients, mut byte) = ([[0; 256]; 2], 0);
        while byte < 256 {
            quotients[0][byte] = (divide((byte as u64) << 56, inverse, WINDOW) >> 32) as u32;
            quotients[1][byte] = (divide((byte as u64) << 48, inverse, WINDOW) >> 32) as u32;
            byte += 1;
        }
        Self { powers, quotients, is_taken, entries }
    }

    /// Hashes the 16 highest terms of `value` to a number below `16 * N`.
    #[inline(always)]
    const fn bucket(value: u32) -> usize {
        (((value & 0xFFFF) * N as u32) >> 12) as usize
    }
}

impl<const N: usize> Steps for FullTable<N> {
    type Register = u32;

    #[inline(always)]
    fn up_to_two(&self, mut value: u32, bits: u32, most: u32) -> Option<Flips> {
        let (is_taken, mut base) = (&self.is_taken[usize::from(bits <= SHORT)], 0);
        while base < bits {
            let bucket = Self::bucket(value);
            if is_taken.get(bucket / 16)? >> (bucket % 16) & 1 == 1 {
                let mut index = bucket / 16;
                while let Some(entry) = self.entries.get(index) {
                    let higher = base + u32::from(entry.position);
                    let found = explain(value ^ entry.value, base, higher, bits, most);
                    if found.is_some() && higher < bits {
                        return found;
                    }
                    index = entry.next.into();
                }
            }
            if most == 1 {
                break;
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

    #[inline(always)]
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        // Each step waits for the last, so it would fetch cold lines one by one. This fetches all
        // at once.
        if most == 2 {
            let lines = self.quotients.as_flattened().as_chunks::<16>().0;
            core::hint::black_box(lines.iter().fold(0, |sum, line| sum ^ line[0]));
        }
        fewest_first(self, (syndrome >> 32) as u32, bits, most)
    }
}
