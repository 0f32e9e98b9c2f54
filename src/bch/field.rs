//! Arithmetic in GF(2^13), modulo x^13 + x^4 + x^3 + x + 1. Adding is XOR, and α is 2.
//!
//! Tables of powers and logarithms take 32 KiB, so only hosts have them.

#[cfg(not(feature = "std"))]
pub(super) use computed::{inverse, log_below, product};
#[cfg(feature = "std")]
pub(super) use tabled::{inverse, log_below, product};

use super::STRONGEST;

/// Bits in an element.
pub(super) const BITS: usize = 13;

/// Elements other than 0.
const ORDER: usize = (1 << BITS) - 1;

/// Multiplies by x^4 + x^3 + x + 1, which equals x^13.
#[inline(always)]
const fn times_x13(value: u32) -> u32 {
    let half_done = value ^ value << 1;
    half_done ^ half_done << 3
}

/// Shortens a polynomial by 9 bits, or to 13.
#[inline(always)]
const fn fold(value: u32) -> u32 {
    value & ORDER as u32 ^ times_x13(value >> BITS)
}

/// α^exponent, for tables that are built at compile time.
pub(super) const fn power(exponent: usize) -> u16 {
    let (mut value, mut bit) = (1, BITS);
    while bit > 0 {
        bit -= 1;
        value = multiply(multiply(value, value), 1 + ((exponent % ORDER) >> bit & 1) as u16);
    }
    value
}

/// An integer product is a carry-less one where carries have room to die out. So take every
/// third bit at a time: a sum then has at most five terms, which fit three bits.
#[inline(always)]
const fn multiply(a: u16, b: u16) -> u16 {
    const THIRD: u32 = 0x4924_9249;
    let (a, b) = (a as u32, b as u32);
    let (a0, a1, a2) = (a & THIRD, a & THIRD << 1, a & THIRD << 2);
    let (b0, b1, b2) = (b & THIRD, b & THIRD << 1, b & THIRD << 2);
    let wide = ((a0 * b0) ^ (a1 * b2) ^ (a2 * b1)) & THIRD
        | ((a0 * b1) ^ (a1 * b0) ^ (a2 * b2)) & THIRD << 1
        | ((a0 * b2) ^ (a1 * b1) ^ (a2 * b0)) & THIRD << 2;
    fold(fold(wide)) as u16
}

/// A code's generator: the product of (x + r) over the odd powers of α below 2t and their
/// conjugates. No two of those powers are conjugate, so it has degree 13t. Its terms are 0 or 1.
pub(super) const fn generator(strength: usize) -> u128 {
    let mut terms = [0; BITS * STRONGEST + 1];
    terms[0] = 1;
    let mut degree = 0;
    while degree < BITS * strength {
        let root = power((degree / BITS * 2 + 1) << (degree % BITS));
        degree += 1;
        let mut index = degree;
        while index > 0 {
            terms[index] ^= multiply(terms[index - 1], root);
            index -= 1;
        }
    }
    let (mut bits, mut index) = (0, 0);
    while index <= degree {
        (bits, index) = (bits << 1 | terms[index] as u128, index + 1);
    }
    bits
}

#[cfg(any(test, not(feature = "std")))]
mod computed {
    use super::{BITS, ORDER, fold, multiply, power, times_x13};

    const MODULUS: u32 = 0x201B;

    #[inline(never)]
    pub(in crate::bch) fn product(a: u16, b: u16) -> u16 {
        if a == 0 { 0 } else { multiply(a, b) }
    }

    /// Euclid's algorithm. Each pair is a polynomial, and what `value` is multiplied by to give it.
    /// The inverse of 0 is taken to be 1.
    pub(in crate::bch) fn inverse(value: u16) -> u16 {
        let (mut larger, mut smaller) = ((MODULUS, 0), (u32::from(value), 1u32));
        while smaller.0 > 1 {
            let shift = smaller.0.leading_zeros() - larger.0.leading_zeros();
            larger = (larger.0 ^ smaller.0 << shift, larger.1 ^ smaller.1 << shift);
            if larger.0 < smaller.0 {
                (larger, smaller) = (smaller, larger);
            }
        }
        smaller.1 as u16
    }

    /// The logarithm of `value`, if it is less than `LIMIT`. It multiplies by α^13 until it comes
    /// round to one of α^0 to α^12, which are single bits. That takes at most 631 steps.
    #[inline]
    pub(in crate::bch) fn log_below<const LIMIT: usize>(value: u16) -> Option<usize> {
        let mut value = u32::from(product(value, const { power(ORDER - LIMIT) }));
        let mut base = LIMIT as isize;
        while value & value.wrapping_sub(1) != 0 {
            (value, base) = (fold(times_x13(value)), base - BITS as isize);
        }
        Some((base + value.checked_ilog2()? as isize) as usize).filter(|&log| log < LIMIT)
    }
}

#[cfg(feature = "std")]
mod tabled {
    use super::{ORDER, fold};

    /// Indices are masked, so that no look-up can panic.
    struct Tables {
        power: [u16; ORDER + 1],
        log: [u16; ORDER + 1],
    }

    static TABLES: Tables = {
        let mut tables = Tables { power: [1; ORDER + 1], log: [0; ORDER + 1] };
        let (mut exponent, mut value) = (0, 1);
        while exponent < ORDER {
            tables.power[exponent] = value as u16;
            tables.log[value as usize] = exponent as u16;
            (exponent, value) = (exponent + 1, fold(value << 1));
        }
        tables
    };

    #[inline(always)]
    fn log(value: u16) -> usize {
        TABLES.log[value as usize & ORDER] as usize
    }

    #[inline(always)]
    pub(in crate::bch) fn product(a: u16, b: u16) -> u16 {
        let sum = log(a) + log(b);
        if a == 0 || b == 0 { 0 } else { TABLES.power[(sum + (sum >> super::BITS)) & ORDER] }
    }

    #[inline]
    pub(in crate::bch) fn inverse(value: u16) -> u16 {
        TABLES.power[!log(value) & ORDER]
    }

    #[inline]
    pub(in crate::bch) fn log_below<const LIMIT: usize>(value: u16) -> Option<usize> {
        Some(log(value)).filter(|&log| value != 0 && log < LIMIT)
    }
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use super::{ORDER, computed, power, tabled};

    #[test]
    fn firmware_computes_what_hosts_look_up() {
        for a in 0..=ORDER as u16 {
            assert_eq!(computed::inverse(a), tabled::inverse(a));
            assert_eq!(computed::log_below::<4200>(a), tabled::log_below::<4200>(a), "{a}");
            for b in [0, 1, a, a.wrapping_mul(40_503) >> 3, 0x1249, 0x1FFF] {
                assert_eq!(computed::product(a, b), tabled::product(a, b));
            }
        }
        assert_eq!(power(13), 0x1B);
    }
}
