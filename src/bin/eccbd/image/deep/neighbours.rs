//! Lists the codewords that lie a few flips further from a word than its code corrects.
//!
//! If a code corrects t flips and there are t + e, then undoing any e of them lets it correct the
//! rest. And if the word is cut into fewer than (t + e) / (e - 1) parts, one part holds e of the
//! flips; so only choices within one part are tried.

use crate::image::block::{Decoder, Kind, Word};
use crate::terminal::styled_progress;
use indicatif::ProgressBar;
use std::collections::BTreeSet;
use std::ops::Range;

/// All the work of one run, in decodes of a 64-byte CRC codeword or the like.
const MOST_STEPS: u64 = 100_000_000;
/// That of one list: five flips in 64 bytes take 5.5 million.
const MOST_STEPS_FOR_A_LIST: u64 = 6_000_000;

/// The work that is left.
pub struct Effort {
    left: u64,
    pub is_spent: bool,
    progress: ProgressBar,
}

impl Default for Effort {
    fn default() -> Self {
        let progress = styled_progress("searching deeper", MOST_STEPS, "{percent}% of the most");
        Self { left: MOST_STEPS, is_spent: false, progress }
    }
}

impl Effort {
    /// Returns whether there was that much.
    pub fn spend(&mut self, steps: u64) -> bool {
        // The clock is slow beside a step.
        const STRIDE: u64 = 1 << 14;
        self.is_spent |= steps > self.left;
        let before = self.left;
        self.left = self.left.saturating_sub(steps);
        if before / STRIDE != self.left / STRIDE {
            self.progress.inc((before / STRIDE - self.left / STRIDE) * STRIDE);
        }
        !self.is_spent
    }
}

/// The codewords that `extra` flips bring within the code's reach of `raw`. There are none if the
/// search would take too long, or could not be finished.
pub fn find(decoder: &mut Decoder, raw: &[u8], extra: usize, effort: &mut Effort) -> Vec<Vec<u8>> {
    let Some(code) = &decoder.code else { return Vec::new() };
    let (bits, flips) = (8 * raw.len(), code.guarantee().corrects() as usize + extra);
    let part_len = bits.div_ceil((flips - 1).checked_div(extra - 1).unwrap_or(1));
    // A decode takes longer with the word, and under Reed-Solomon with its check bytes too.
    let weight = if code.guarantee().symbol_bits() == 1 { 1 } else { code.check_len() };
    let cost = (raw.len().div_ceil(64) * weight) as u64;
    let choices = (0..extra).fold(1, |count: u64, taken| {
        count.saturating_mul(part_len.saturating_sub(taken) as u64) / (taken as u64 + 1)
    });
    if choices.saturating_mul(cost * bits.div_ceil(part_len) as u64) > MOST_STEPS_FOR_A_LIST {
        return Vec::new();
    }

    let (mut found, mut scratch) = (BTreeSet::new(), raw.to_vec());
    let mut visit = |word: &[u8]| {
        scratch.copy_from_slice(word);
        if Word::decode(decoder, &mut scratch).kind != Kind::Uncorrectable {
            found.insert(scratch.clone());
        }
        effort.spend(cost)
    };
    let mut parts = (0..bits).step_by(part_len).map(|start| start..bits.min(start + part_len));
    let is_whole = parts.all(|part| each_choice(&mut raw.to_vec(), part, extra, &mut visit));
    found.into_iter().filter(|_| is_whole).collect()
}

/// Shows `visit` the word with each choice of `count` of `bits` flipped, while it returns true.
fn each_choice(
    word: &mut [u8],
    bits: Range<usize>,
    count: usize,
    visit: &mut impl FnMut(&[u8]) -> bool,
) -> bool {
    if count == 0 {
        return visit(word);
    }
    bits.clone().all(|bit| {
        word[bit / 8] ^= 1 << (bit % 8);
        let goes_on = each_choice(word, bit + 1..bits.end, count - 1, visit);
        word[bit / 8] ^= 1 << (bit % 8);
        goes_on
    })
}
