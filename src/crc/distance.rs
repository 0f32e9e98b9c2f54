//! The Hamming distances that a polynomial is proven to have.

use super::polynomial::Polynomial;
use crate::error::ConfigError;

/// For each Hamming distance from 3 to 9, the longest data, in bits, at which it is proven.
///
/// A code corrects *t* flips and still detects *d* when *t* + *d* is below the distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Distances {
    longest_data_bits: [u32; 7],
}

/// The data in the longest codeword is shorter than this.
const MAX_DATA_BITS: u32 = 8 << 16;

impl Distances {
    /// The limits on record for `polynomial`. For one that is not on record, nothing is proven
    /// beyond the distance of 2 that every CRC has.
    #[inline]
    pub const fn of(polynomial: &Polynomial) -> Self {
        // The rows of up to 32 bits are from Philip Koopman's CRC tables, except 0x120D555F, which
        // is ours. The 64-bit rows are lower bounds. The tests recompute every row.
        Self::new(match (polynomial.width(), polynomial.to_normal()) {
            (64, 0x42F0_E1EB_A9EA_3693) => [37_355, 37_355, 37_355, 37_355, 1552, 1552, 0],
            (64, 0x1B) => [37_355, 37_355, 37_355, 0, 0, 0, 0],
            (32, 0x04C1_1DB7) => [4_294_967_263, 91_607, 2974, 268, 171, 91, 57],
            (32, 0xF4AC_FB13) => [65_502, 65_502, 32_736, 32_736, 274, 274, 24],
            (32, 0x120D_555F) => [2014, 2014, 992, 992, 992, 992, 29],
            (32, 0x1EDC_6F41) => [2_147_483_615, 2_147_483_615, 5243, 5243, 177, 177, 47],
            (32, 0x741B_8CD7) => [114_663, 114_663, 16_360, 16_360, 152, 152, 18],
            (32, 0x8141_41AB) => [2_147_483_615, 2_147_483_615, 2275, 2275, 160, 160, 34],
            (16, 0x6F63) => [239, 239, 239, 14, 13, 2, 2],
            (16, 0x3D65) => [135, 135, 135, 135, 6, 6, 4],
            (16, 0x8005 | 0x1021) => [32_751, 32_751, 0, 0, 0, 0, 0],
            (8, 0x07) => [119, 119, 0, 0, 0, 0, 0],
            _ => [0; 7],
        })
    }

    pub(super) const fn new(longest_data_bits: [u32; 7]) -> Self {
        Self { longest_data_bits }
    }

    /// Limits that a user gives, unless they are plainly wrong.
    pub(super) const fn declared(
        polynomial: &Polynomial,
        longest_data_bits: [u32; 7],
    ) -> Result<Self, ConfigError> {
        let declared = Self::new(longest_data_bits);
        let mut distance = 3;
        while distance <= 9 {
            let longest = declared.longest_data_bits(distance);
            // The generator is itself a codeword, with one bit of data.
            let beats_generator = longest > 0 && distance > polynomial.terms();
            if beats_generator || longest > declared.longest_data_bits(distance - 1) {
                return Err(ConfigError::Distances);
            }
            distance += 1;
        }
        Ok(declared)
    }

    /// All that either `self` or `other` proves.
    pub(super) const fn or(mut self, other: &Self) -> Self {
        let mut index = 0;
        while index < self.longest_data_bits.len() {
            if self.longest_data_bits[index] < other.longest_data_bits[index] {
                self.longest_data_bits[index] = other.longest_data_bits[index];
            }
            index += 1;
        }
        self
    }

    /// Adds the distances of 3 and 4, as far as they hold up to `data_bits`.
    ///
    /// Two flips that are k bits apart go unnoticed only if x^k mod g is 1.
    pub(super) const fn with_low_proven(self, polynomial: &Polynomial, data_bits: u32) -> Self {
        let data_bits = if data_bits < MAX_DATA_BITS { data_bits } else { MAX_DATA_BITS };
        let (generator, one) = (polynomial.to_reflected(), polynomial.one());
        let (mut power, mut longest) = (generator, 0);
        while longest < data_bits && power != one {
            // Written out, because the compiler limits the calls that a `const` may make.
            power = if power & 1 == 0 { power >> 1 } else { power >> 1 ^ generator };
            longest += 1;
        }
        let even = if polynomial.notices_odd_flips() { longest } else { 0 };
        self.or(&Self::new([longest, even, 0, 0, 0, 0, 0]))
    }

    /// The distance that is proven for `data_bits` of data. The true one may be higher.
    pub const fn at(&self, data_bits: u32) -> u32 {
        let mut distance = 2;
        while distance < 9 && data_bits <= self.longest_data_bits(distance + 1) {
            distance += 1;
        }
        distance
    }

    /// The longest data, in bits, at which `distance` is proven; 0 if at none.
    pub const fn longest_data_bits(&self, distance: u32) -> u32 {
        match distance {
            0..=2 => u32::MAX,
            3..=9 => self.longest_data_bits[distance as usize - 3],
            _ => 0,
        }
    }
}
