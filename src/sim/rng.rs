//! The simulator's source of chance.

use std::collections::BTreeSet;
use std::vec::Vec;

/// A seeded generator, SplitMix64. A seed gives the same numbers on every machine and in every
/// release. It is no source of secrets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rng {
    state: u64,
}

impl Rng {
    /// The generator of `seed`.
    pub const fn new(seed: u64) -> Self {
        Self { state: seed }
    }

    /// Any `u64`.
    pub fn next_u64(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mut mixed = self.state;
        mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ (mixed >> 31)
    }

    /// A number in `0..bound`, or 0 if that is empty.
    pub fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.next_u64()) * u128::from(bound)) >> 64) as u64
    }

    /// True with the given probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.fraction() < probability
    }

    /// Fills `bytes` with noise.
    pub fn fill(&mut self, bytes: &mut [u8]) {
        for chunk in bytes.chunks_mut(8) {
            chunk.copy_from_slice(&self.next_u64().to_le_bytes()[..chunk.len()]);
        }
    }

    /// `count` different numbers in `0..bound`, in rising order; all of them if there are fewer.
    /// The time taken depends on `count`, not on `bound`.
    pub fn distinct(&mut self, count: u64, bound: u64) -> Vec<u64> {
        // Floyd's algorithm: one draw for each number, however dense the choice.
        let mut chosen = BTreeSet::new();
        for highest in bound.saturating_sub(count)..bound {
            if !chosen.insert(self.below(highest + 1)) {
                chosen.insert(highest);
            }
        }
        chosen.into_iter().collect()
    }

    /// A number in `0.0..1.0`.
    pub(super) fn fraction(&mut self) -> f64 {
        (self.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }
}
