//! Generator polynomials, in the three notations that data sheets use.

use crate::error::{ConfigError, const_try};

/// The generator of a CRC of 8, 16, 24, 32 or 64 bits.
///
/// ```
/// use eccbd::crc::Polynomial;
///
/// let littlefs = Polynomial::normal(32, 0x04C1_1DB7)?;
/// assert_eq!(littlefs, Polynomial::reflected(32, 0xEDB8_8320)?);
/// assert_eq!(littlefs, Polynomial::koopman(32, 0x8260_8EDB)?);
/// # Ok::<(), eccbd::ConfigError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Polynomial {
    normal: u64,
    width: u8,
}

impl Polynomial {
    /// From normal notation: bit *i* is the term x^*i*, and the highest term is left out.
    pub const fn normal(width: u32, value: u64) -> Result<Self, ConfigError> {
        const_try!(check_fit(width, value));
        if value & 1 == 0 {
            return Err(ConfigError::Polynomial);
        }
        Ok(Self::known(width, value))
    }

    /// From reflected notation: normal notation with its `width` bits reversed.
    pub const fn reflected(width: u32, value: u64) -> Result<Self, ConfigError> {
        const_try!(check_fit(width, value));
        Self::normal(width, reflect(value, width))
    }

    /// From Koopman's notation: bit *i* is the term x^(*i*+1), and the lowest term is left out.
    pub const fn koopman(width: u32, value: u64) -> Result<Self, ConfigError> {
        const_try!(check_fit(width, value));
        if value >> (width - 1) == 0 {
            return Err(ConfigError::Polynomial);
        }
        Self::normal(width, (value << 1 | 1) & ones(width))
    }

    /// A polynomial of our own tables, in normal notation.
    pub(crate) const fn known(width: u32, normal: u64) -> Self {
        Self { normal, width: width as u8 }
    }

    /// Bits in the CRC.
    pub const fn width(&self) -> u32 {
        self.width as u32
    }

    /// The polynomial in normal notation.
    pub const fn to_normal(&self) -> u64 {
        self.normal
    }

    /// The polynomial in reflected notation.
    pub const fn to_reflected(&self) -> u64 {
        reflect(self.normal, self.width())
    }

    /// The polynomial in Koopman's notation.
    pub const fn to_koopman(&self) -> u64 {
        self.normal >> 1 | 1 << (self.width() - 1)
    }

    /// How many terms the polynomial has, its highest included.
    pub(super) const fn terms(&self) -> u32 {
        self.normal.count_ones() + 1
    }

    /// Whether it has the factor x + 1, which divides no pattern of an odd count of flips.
    pub(super) const fn notices_odd_flips(&self) -> bool {
        self.terms().is_multiple_of(2)
    }

    /// Equality, for const functions.
    pub(crate) const fn equals(&self, other: &Self) -> bool {
        self.normal == other.normal && self.width == other.width
    }
}

/// Arithmetic modulo the polynomial, on reflected registers: the highest term is bit 0.
impl Polynomial {
    pub(super) const fn one(&self) -> u64 {
        1 << (self.width() - 1)
    }

    #[inline]
    pub(super) const fn times_x(&self, value: u64) -> u64 {
        value >> 1 ^ self.to_reflected() & (value & 1).wrapping_neg()
    }

    pub(super) fn product(&self, a: u64, b: u64) -> u64 {
        (0..self.width()).fold(0, |sum, bit| self.times_x(sum) ^ a & (b >> bit & 1).wrapping_neg())
    }

    pub(super) fn power_of_x(&self, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(self.one(), |power, bit| {
            let square = self.product(power, power);
            if exponent >> bit & 1 == 0 { square } else { self.times_x(square) }
        })
    }
}

const fn check_fit(width: u32, value: u64) -> Result<(), ConfigError> {
    match width {
        8 | 16 | 24 | 32 | 64 if value & !ones(width) == 0 => Ok(()),
        8 | 16 | 24 | 32 | 64 => Err(ConfigError::Polynomial),
        bits => Err(ConfigError::Width { bits }),
    }
}

/// A value with its lowest `width` bits set.
pub(crate) const fn ones(width: u32) -> u64 {
    u64::MAX >> (64 - width)
}

/// The lowest `width` bits of `value`, in reverse order.
pub(crate) const fn reflect(value: u64, width: u32) -> u64 {
    value.reverse_bits() >> (64 - width)
}
