//! From a remainder to the flipped bits.
//!
//! Let the bit at position p, counted from the remainder's last, be flipped, and let X = α^p. The
//! remainder's values at the generator's roots are the syndromes, `S[j] = sum of X^j`. They obey
//! the recurrence whose characteristic polynomial is the *locator*, the product of (x + X).
//!
//! Conversely, if a recurrence of length n ≤ t yields all 2t syndromes, and has n different roots
//! inside the codeword, then flips at those roots explain every syndrome. So whatever passes both
//! tests is corrected to a valid codeword, and needs no second pass.

use super::divide::Remainder;
use super::field::{self, BITS, inverse, product};
use super::{STEP_LEN, STRONGEST, roots};

const LONGEST_BITS: usize = STEP_LEN * 8 + BITS * STRONGEST;

/// Half of the longest remainder's bits.
const HALF: usize = BITS * STRONGEST / 2;

/// For each position up to `HALF`: X, X^3, X^5 and so on, two to a word.
static ODD_POWERS: [[u32; STRONGEST / 2]; HALF + 1] = {
    let mut table = [[0; STRONGEST / 2]; HALF + 1];
    let mut entry = 0;
    while entry < table.len() * STRONGEST {
        let (position, index) = (entry / STRONGEST, entry % STRONGEST);
        let power = field::power(position * (2 * index + 1)) as u32;
        table[position][index / 2] |= power << (index % 2 * 16);
        entry += 1;
    }
    table
};

/// Finds the flips that left `remainder`, which is not zero, under the code for `strength` flips.
/// It counts bits from the codeword's first, and finds at most as many as `flips` has room for.
#[inline]
pub(super) fn locate<'a>(
    remainder: &Remainder,
    strength: usize,
    flips: &'a mut [u16],
) -> Option<&'a [u16]> {
    let mut locator = [0; STRONGEST + 1];
    let count = shortest_recurrence(remainder, strength, &mut locator)?;
    let flips = flips.get_mut(..count)?;
    roots::find(locator.get(1..count + 1)?, flips)?;
    let last = STEP_LEN * 8 + BITS * strength - 1;
    for flip in &mut *flips {
        *flip = last.checked_sub(field::log_below::<LONGEST_BITS>(*flip)?)? as u16;
    }
    Some(flips)
}

/// `S[1]` to `S[2t]`, then zeros.
#[inline]
fn syndromes(remainder: &Remainder, strength: usize) -> Option<[u16; 2 * STRONGEST]> {
    // The upper half of the remainder is summed as if it were the lower, and then scaled.
    let mut halves = [[0; STRONGEST / 2]; 2];
    for (index, &byte) in remainder.iter().enumerate() {
        let mut bits = u32::from(byte);
        while bits != 0 {
            let top = bits.ilog2() as usize;
            let position = (BITS * strength + top).wrapping_sub(8 * index + 8);
            let is_upper = position >= HALF;
            let [a, b, c, d] = ODD_POWERS.get(position - if is_upper { HALF } else { 0 })?;
            let sum = &mut halves[usize::from(is_upper)];
            *sum = [sum[0] ^ a, sum[1] ^ b, sum[2] ^ c, sum[3] ^ d];
            bits ^= 1 << top;
        }
    }
    let mut all = [0; 2 * STRONGEST];
    for index in 0..strength.min(STRONGEST) {
        let of = |row: &[u32; STRONGEST / 2]| (row[index / 2] >> (index % 2 * 16)) as u16;
        all[2 * index] = of(&halves[0]) ^ product(of(&halves[1]), of(&ODD_POWERS[HALF]));
        // Over GF(2), S[2j] is the square of S[j].
        all[2 * index + 1] = product(all[index], all[index]);
    }
    Some(all)
}

/// Berlekamp-Massey. It fills `current` with the locator, highest term first, and returns its
/// degree. A binary code's recurrence never misses an even syndrome, so it takes two at a step.
#[inline(never)]
fn shortest_recurrence(
    remainder: &Remainder,
    strength: usize,
    current: &mut [u16; STRONGEST + 1],
) -> Option<usize> {
    let syndromes = syndromes(remainder, strength)?;
    // The recurrence before the last growth, delayed so that it misses the next syndrome by 1.
    let mut previous = [0; STRONGEST + 1];
    (current[0], previous[1]) = (1, 1);
    let mut len = 0;
    for seen in (0..strength).map(|step| 2 * step) {
        let terms = current.iter().zip(syndromes.get(..seen + 1)?.iter().rev()).take(len + 1);
        let miss = terms.fold(0, |sum, (&term, &syndrome)| sum ^ product(term, syndrome));
        if miss != 0 {
            let before = *current;
            current.iter_mut().zip(&previous).for_each(|(term, &old)| *term ^= product(old, miss));
            if 2 * len <= seen {
                let scale = inverse(miss);
                previous
                    .iter_mut()
                    .zip(&before)
                    .for_each(|(old, &term)| *old = product(term, scale));
                len = seen + 1 - len;
            }
        }
        let [a, b, c, d, e, f, g, ..] = previous;
        previous = [0, 0, a, b, c, d, e, f, g];
    }
    Some(len).filter(|&len| len <= strength)
}
