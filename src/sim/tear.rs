//! What a power cut leaves of a program or an erase.

use super::rng::Rng;
use std::vec;

/// What a power cut leaves of the program or erase that it interrupts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tear {
    /// Nothing: the power failed just before.
    Nothing,
    /// A random number of whole bytes, from the start.
    Prefix,
    /// A prefix, and some of the bits of the byte after it.
    PartialByte,
    /// A random subset of the bits that were to change. Subsets of very few bits, and of nearly
    /// all, are as common as middling ones, because correction can hide them.
    RandomBits,
    /// Everything, though the caller is told that the power failed.
    Everything,
    /// A NOR erase first programs its block to 0, and this cuts it there: it leaves zeros from
    /// either end, or scattered over the old data. Any other operation tears as `RandomBits`.
    Zeroing,
    /// The same erase, cut while it raises those zeros: any mixture of bits, and no old data.
    Raising,
}

impl Tear {
    /// Each kind of tear. Later releases may add more.
    pub const ALL: &'static [Self] = &[
        Self::Nothing,
        Self::Prefix,
        Self::PartialByte,
        Self::RandomBits,
        Self::Everything,
        Self::Zeroing,
        Self::Raising,
    ];

    /// As [`apply`](Self::apply), for an erase that goes by way of zeros.
    pub(super) fn apply_to_nor_erase(self, before: &[u8], goal: &mut [u8], rng: &mut Rng) -> usize {
        let mut any_shape = |before: &[u8], goal: &mut [u8]| {
            let shape = [Self::PartialByte, Self::RandomBits][rng.below(2) as usize];
            let (mut before, is_backward) = (before.to_vec(), rng.chance(0.5));
            if is_backward {
                before.reverse();
            }
            shape.apply(&before, goal, rng);
            if is_backward {
                goal.reverse();
            }
        };
        match self {
            Self::Zeroing => {
                goal.fill(0);
                any_shape(before, goal);
            }
            Self::Raising => any_shape(&vec![0; goal.len()], goal),
            _ => return self.apply(before, goal, rng),
        }
        0
    }

    /// Takes `goal`, which the whole operation would make of `before`, back to what the cut
    /// leaves. Returns how many bytes from the start were finished.
    pub(super) fn apply(self, before: &[u8], goal: &mut [u8], rng: &mut Rng) -> usize {
        let finished = match self {
            Self::Everything => return goal.len(),
            Self::RandomBits | Self::Zeroing | Self::Raising => {
                undo_random_bits(before, goal, rng);
                return 0;
            }
            Self::Nothing => 0,
            Self::Prefix | Self::PartialByte => rng.below(goal.len() as u64) as usize,
        };
        let mut kept = if self == Self::PartialByte { rng.next_u64() as u8 } else { 0 };
        for (goal, before) in goal.iter_mut().zip(before).skip(finished) {
            *goal = (*goal & kept) | (before & !kept);
            kept = 0;
        }
        finished
    }
}

fn undo_random_bits(before: &[u8], goal: &mut [u8], rng: &mut Rng) {
    let changes = before.iter().zip(&*goal).map(|(old, new)| u64::from((old ^ new).count_ones()));
    let mut remaining: u64 = changes.sum();
    // Each order of magnitude is equally likely, for the bits done or for those left undone.
    let magnitude = rng.below(u64::from(remaining.max(1).ilog2()) + 1);
    let few = (1 + rng.below(1 << magnitude)).min(remaining);
    let mut to_undo = if rng.chance(0.5) { few } else { remaining - few };
    for (goal, before) in goal.iter_mut().zip(before) {
        let mut changed = *goal ^ before;
        while changed != 0 {
            let bit = changed & changed.wrapping_neg();
            if rng.below(remaining) < to_undo {
                *goal ^= bit;
                to_undo -= 1;
            }
            remaining -= 1;
            changed ^= bit;
        }
    }
}
