//! The distance calculator.
//!
//! A pattern of flips goes unnoticed if it is a multiple of the generator. The distance d holds
//! up to one bit short of the shortest such pattern with fewer than d flips. The calculator finds
//! the shortest pattern of 2 flips, then of 3 within that length, and so on up to 8.

mod budget;
mod shortest;
mod sums;

pub use budget::Budget;

use super::algorithm::Algorithm;
use super::distance::Distances;
use super::polynomial::Polynomial;
use crate::error::ConfigError;
use core::fmt;
use shortest::Outcome;
use std::vec::Vec;

/// A figure that is known exactly, or only from below.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    /// The figure is proven, and so is that one more would be wrong.
    Exactly(u32),
    /// The figure is proven, and the true one may be higher.
    AtLeast(u32),
}

impl Bound {
    /// The figure that is proven.
    pub const fn proven(self) -> u32 {
        let (Self::Exactly(figure) | Self::AtLeast(figure)) = self;
        figure
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exactly(figure) => write!(f, "{figure}"),
            Self::AtLeast(figure) => write!(f, "at least {figure}"),
        }
    }
}

/// The Hamming distances of a polynomial, as far as 9, found by exhaustive search.
///
/// ```
/// use eccbd::crc::{Algorithm, BitOrder, Bound, Budget, Polynomial, Survey};
///
/// let polynomial = Polynomial::normal(24, 0x5D_6DCB)?; // FlexRay
/// let survey = Survey::run(&polynomial, 1024, Budget::new());
/// assert_eq!(survey.distance(), Bound::Exactly(6));
/// assert_eq!(survey.longest_data_bits(6), Bound::AtLeast(1024));
///
/// let algorithm = Algorithm::new(polynomial, BitOrder::Unreflected).with_survey(&survey)?;
/// assert_eq!(algorithm.distances().at(1024), 6);
/// # Ok::<(), eccbd::ConfigError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Survey {
    polynomial: Polynomial,
    data_bits: u32,
    /// For the distances from 3 to 9.
    limits: [Limit; 7],
}

#[derive(Clone, Debug)]
struct Limit {
    data_bits: u32,
    /// What ends the distance at one more bit, if that was found.
    undetected: Option<Vec<u32>>,
}

impl Survey {
    /// Searches data of up to `data_bits`, until `budget` runs out. It does not consult the
    /// [record](Distances::of).
    pub fn run(polynomial: &Polynomial, data_bits: u32, budget: Budget) -> Self {
        let width = polynomial.width();
        let mut meter = budget.start();
        // Positions are `u32`s, and the codeword's highest is one less than its length.
        let mut limit =
            Limit { data_bits: data_bits.min(u32::MAX - (width - 1)), undetected: None };
        let limits = core::array::from_fn(|index| {
            let bits = u64::from(limit.data_bits) + u64::from(width);
            match shortest::search(polynomial, index + 2, bits, meter.next_share()) {
                Outcome::NoneWithin(clear) if clear >= bits => {}
                Outcome::NoneWithin(clear) => {
                    let data_bits = clear.saturating_sub(width.into()) as u32;
                    limit = Limit { data_bits, undetected: None };
                }
                Outcome::Found(positions) => {
                    let data_bits = positions.last().map_or(0, |highest| highest - width);
                    limit = Limit { data_bits, undetected: Some(positions) };
                }
            }
            limit.clone()
        });
        Self { polynomial: *polynomial, data_bits, limits }
    }

    /// The distance at the length that was asked for.
    pub fn distance(&self) -> Bound {
        let distance = self.distances().at(self.data_bits);
        match self.undetected(distance + 1) {
            Some(_) => Bound::Exactly(distance),
            None => Bound::AtLeast(distance),
        }
    }

    /// The longest data, in bits, that has `distance`; 0 if none has. It is exact only if it is
    /// below the length that was asked for, and the budget lasted.
    pub fn longest_data_bits(&self, distance: u32) -> Bound {
        let longest = self.distances().longest_data_bits(distance);
        match self.undetected(distance) {
            Some(_) => Bound::Exactly(longest),
            None => Bound::AtLeast(longest),
        }
    }

    /// Why an exact limit can be no higher: fewer than `distance` flips that go unnoticed in data
    /// one bit longer. The positions rise, and 0 is the last bit of the CRC to be sent.
    pub fn undetected(&self, distance: u32) -> Option<&[u32]> {
        self.limits.get(distance.checked_sub(3)? as usize)?.undetected.as_deref()
    }

    /// The proven limits, as [`Algorithm::with_unchecked_limits`] takes them.
    pub fn limits(&self) -> [u32; 7] {
        self.limits.each_ref().map(|limit| limit.data_bits)
    }

    fn distances(&self) -> Distances {
        Distances::new(self.limits())
    }
}

impl Algorithm {
    /// Adds the distances that `survey` has proven, which must be those of this polynomial.
    pub fn with_survey(mut self, survey: &Survey) -> Result<Self, ConfigError> {
        if survey.polynomial != self.polynomial {
            return Err(ConfigError::Distances);
        }
        self.distances = self.distances.or(&survey.distances());
        Ok(self)
    }
}
