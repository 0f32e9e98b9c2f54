//! The Hamming distances that a polynomial is proven to have.

use super::polynomial::Polynomial;

/// For each Hamming distance from 3 to 9, the longest data, in bits, at which it is proven.
///
/// A code corrects *t* flips and still detects *d* when *t* + *d* is below the distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Distances {
    longest_data_bits: [u32; 7],
}

/// From Philip Koopman's CRC tables, except 0x120D555F, which is ours.
const PROVEN: &[(Polynomial, [u32; 7])] = &[
    (Polynomial::known(32, 0x04C1_1DB7), [4_294_967_263, 91_607, 2974, 268, 171, 91, 57]),
    (Polynomial::known(32, 0xF4AC_FB13), [65_502, 65_502, 32_736, 32_736, 274, 274, 24]),
    (Polynomial::known(32, 0x120D_555F), [2014, 2014, 992, 992, 992, 992, 29]),
    (Polynomial::known(32, 0x1EDC_6F41), [2_147_483_615, 2_147_483_615, 5243, 5243, 177, 177, 47]),
    (Polynomial::known(16, 0x6F63), [239, 239, 239, 14, 13, 2, 2]),
    (Polynomial::known(16, 0x8005), [32_751, 32_751, 0, 0, 0, 0, 0]),
    (Polynomial::known(16, 0x1021), [32_751, 32_751, 0, 0, 0, 0, 0]),
    (Polynomial::known(8, 0x07), [119, 119, 0, 0, 0, 0, 0]),
];

impl Distances {
    /// The limits on record for `polynomial`. For one that is not on record, nothing is proven
    /// beyond the distance of 2 that every CRC has.
    pub const fn of(polynomial: &Polynomial) -> Self {
        let mut rest = PROVEN;
        while let [(known, longest_data_bits), others @ ..] = rest {
            if known.equals(polynomial) {
                return Self { longest_data_bits: *longest_data_bits };
            }
            rest = others;
        }
        Self { longest_data_bits: [0; 7] }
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
