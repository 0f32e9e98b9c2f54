//! The small fields in which the algebraic search works.

use crate::crc::word::Arithmetic;

/// GF(2^`DEGREE`), in which α is a root of `POLYNOMIAL`, given with all its terms. An element is a
/// `u32` with α^0 in bit `DEGREE` - 1, so multiplying by α shifts it right.
pub(super) struct Field<const POLYNOMIAL: u32, const DEGREE: usize>;

impl<const POLYNOMIAL: u32, const DEGREE: usize> Field<POLYNOMIAL, DEGREE> {
    /// α to this power is 1.
    pub(super) const ORDER: u32 = (1 << DEGREE) - 1;
    pub(super) const ONE: u32 = 1 << (DEGREE - 1);
    const REVERSED: u32 = POLYNOMIAL.reverse_bits() >> (31 - DEGREE);

    /// Entry i is the element i times α⁵.
    const PRODUCTS: &[u16; 32] = &{
        let mut table = [0; 32];
        let mut index = 0;
        while index < 32 {
            let (mut element, mut steps) = (index as u32, 0);
            while steps < 5 {
                (element, steps) = (Self::times_alpha(element), steps + 1);
            }
            table[index] = element as u16;
            index += 1;
        }
        table
    };

    /// Entry i is the element whose five highest bits are i, over α⁵, at the top of a `u16`.
    const QUOTIENTS: &[u16; 32] = &{
        let mut table = [0; 32];
        let mut index = 0;
        while index < 32 {
            let (mut element, mut steps) = ((index as u32) << (DEGREE - 5), 0);
            while steps < 5 {
                element = element << 1 ^ if element < Self::ONE { 0 } else { Self::REVERSED };
                steps += 1;
            }
            table[index] = (element << (16 - DEGREE)) as u16;
            index += 1;
        }
        table
    };

    #[inline(always)]
    const fn times_alpha(element: u32) -> u32 {
        (element ^ Self::REVERSED & (element & 1).wrapping_neg()) >> 1
    }

    /// `element`·α^`j`, for `j` up to 5.
    #[inline(always)]
    const fn step(element: u32, j: usize) -> u32 {
        element >> j ^ Self::PRODUCTS[(element << (5 - j)) as usize % 32] as u32
    }

    /// The value at α of a polynomial that has x^0 in bit 31.
    #[inline(always)]
    pub(super) fn at_alpha(polynomial: u32) -> u32 {
        let excess = 32 - DEGREE;
        (0..excess / 5).fold(Self::step(polynomial, excess % 5), |rest, _| Self::step(rest, 5))
    }

    /// The value at α^`j` of such a polynomial.
    #[inline(always)]
    pub(super) fn at_power(polynomial: u32, j: usize) -> u32 {
        Self::horner(polynomial, j, Self::ONE, 32)
    }

    /// `a`^`j`·`b`, for a `j` of 1, 2 or 4. In this field, a(α)² is a(α²).
    #[inline(always)]
    pub(super) fn product(a: u32, j: usize, b: u32) -> u32 {
        Self::horner(a, j, b, DEGREE)
    }

    /// `factor`·`polynomial`(α^`j`), where bit 0 is the highest of so many `terms`.
    #[inline(never)]
    fn horner(mut polynomial: u32, j: usize, factor: u32, mut terms: usize) -> u32 {
        let mut sum = 0;
        loop {
            sum = Self::step(sum, j) ^ if polynomial & 1 == 0 { 0 } else { factor };
            (polynomial, terms) = (polynomial >> 1, terms - 1);
            if terms == 0 {
                return sum;
            }
        }
    }

    /// `a` / `b`, times the element that is held as 1. `b` is not 0.
    ///
    /// This is the binary form of Euclid's algorithm, on `b` and the field's polynomial. Each
    /// word has one of those in its upper half, and that times the result in its lower half.
    #[inline(always)]
    pub(super) fn quotient(a: u32, b: u32) -> u32 {
        let (mut word, mut other) = (b << 16 | a, Self::REVERSED << 16);
        loop {
            if word & 1 << 16 != 0 {
                if word >> 17 == 0 {
                    return word & 0xFFFF;
                }
                (word, other) = (word ^ other, word.min(other));
            }
            word = Self::times_alpha(word);
        }
    }

    /// The least i for which α^i is `element`, if that is below `limit`. `element` is not 0.
    ///
    /// Dividing by α lowers i, and an i below `DEGREE` is a lone bit.
    #[inline(always)]
    pub(super) fn logarithm(element: u32, limit: u32) -> Option<u32> {
        let divide = |value: u32, is_due: bool| match is_due {
            true => value << 5 ^ u32::from(Self::QUOTIENTS[(value >> 27) as usize]) << 16,
            false => value,
        };
        let (mut value, mut base) = (element << (32 - DEGREE), 0);
        while !value.has_at_most_one_bit() {
            // Written out, because firmware's loops are not unrolled.
            value = divide(divide(divide(value, true), DEGREE >= 10), DEGREE >= 15);
            base += DEGREE as u32 / 5 * 5;
            if base >= limit {
                return None;
            }
        }
        Some(base + value.leading_zeros()).filter(|&exponent| exponent < limit)
    }

    /// The map from X to a·X + b·X² + c·X⁴.
    #[inline(always)]
    pub(super) const fn linear_map([mut a, mut b, mut c]: [u32; 3]) -> LinearMap<DEGREE> {
        let (mut map, mut exponent) = (LinearMap([0; DEGREE]), 0);
        while exponent < DEGREE {
            map.0[exponent] = map.reduce((a ^ b ^ c) << 16 | Self::ONE >> exponent);
            (a, b, c) = (Self::step(a, 1), Self::step(b, 2), Self::step(c, 4));
            exponent += 1;
        }
        map
    }
}

/// A map that is linear over GF(2), after Gaussian elimination. Each row has an element in its
/// lower half and that element's image in its upper half, and lacks the highest bit of every row
/// before it.
pub(super) struct LinearMap<const ROWS: usize>([u32; ROWS]);

impl<const ROWS: usize> LinearMap<ROWS> {
    /// Clears the highest bit of each row from `sum`, by adding that row.
    #[inline(always)]
    const fn reduce(&self, mut sum: u32) -> u32 {
        let mut index = 0;
        while index < ROWS {
            let other = sum ^ self.0[index];
            sum = if other < sum { other } else { sum };
            index += 1;
        }
        sum
    }

    /// An element that has this image.
    #[inline(always)]
    pub(super) fn solve(&self, image: u32) -> Option<u32> {
        Some(self.reduce(image << 16)).filter(|row| row >> 16 == 0)
    }

    /// A basis of the elements whose image is 0.
    #[inline(always)]
    pub(super) fn kernel(&self) -> impl Iterator<Item = u32> {
        self.0.iter().copied().filter(|row| row >> 16 == 0)
    }
}
