//! From a remainder to the damaged bytes.
//!
//! Let the byte at position p, counted from the codeword's end, be wrong by Y, and let X = 2^p.
//! The remainder's values at the generator's roots are the syndromes, `S[j] = sum of Y * X^j`.
//! They obey the recurrence whose characteristic polynomial is the *locator*, the product of
//! (x + X) over the damaged bytes.
//!
//! Conversely, if a recurrence of length L yields all N syndromes, and has L distinct roots inside
//! the codeword, then L errors at those roots explain every syndrome. So whatever passes both
//! tests is corrected to a valid codeword, and needs no second pass.

use super::field::{Log, evaluate, multiply};

/// Fills `syndromes` from a remainder of the same length.
#[inline]
pub(super) fn syndromes(remainder: &[u8], syndromes: &mut [u8]) {
    for (j, syndrome) in syndromes.iter_mut().enumerate() {
        *syndrome = evaluate(0, remainder, Log(j as u8));
    }
}

/// Finds the shortest recurrence that yields `syndromes` (Berlekamp-Massey), if it fits in
/// `locator`, and returns its length. The leading 1 is left out.
///
/// `locator` and `spare` are equally long, and all zero.
#[inline]
pub(super) fn locator(syndromes: &[u8], locator: &mut [u8], spare: &mut [u8]) -> Option<usize> {
    // `entering`, then `spare`, is the recurrence from before the last growth: scaled to miss by
    // exactly 1, and moved along one term at each step. Adding a multiple cancels any miss.
    let (mut len, mut entering) = (0, 1);
    for (step, &syndrome) in syndromes.iter().enumerate() {
        let earlier = syndromes.get(..step)?.iter().rev();
        let miss = earlier.zip(&*locator).fold(syndrome, |sum, (&s, &l)| sum ^ multiply(l, s));
        let grows = miss != 0 && 2 * len <= step;
        let inverse = Log::of(miss).inverse();
        for (term, kept) in locator.iter_mut().zip(&mut *spare) {
            let moved = entering;
            entering = core::mem::replace(kept, if grows { inverse.scale(*term) } else { moved });
            *term ^= multiply(miss, moved);
        }
        entering = 0;
        if grows {
            len = step + 1 - len;
            entering = inverse.value();
        }
        if len > locator.len() {
            return None;
        }
    }
    Some(len)
}

/// Fills `positions` with the locator's roots, if all of them lie in a codeword of `len` bytes.
#[inline]
pub(super) fn roots(locator: &[u8], len: u8, positions: &mut [u8]) -> Option<()> {
    let mut candidates = 0..len;
    for position in positions {
        *position = candidates.find(|&p| evaluate(1, locator, Log(p)) == 0)?;
    }
    Some(())
}

/// By how much the byte at `position` is wrong.
///
/// The locator divided by (x + X) is 0 at every other error. Used as weights on the syndromes, its
/// coefficients cancel those errors, and leave Y times its own value at X.
#[inline]
pub(super) fn error_value(syndromes: &[u8], locator: &[u8], position: u8) -> u8 {
    let x = Log(position);
    let (mut coefficient, mut weighted, mut value) = (1, 0, 0);
    let syndromes = syndromes.iter().take(locator.len()).rev();
    for (&term, &syndrome) in locator.iter().zip(syndromes) {
        weighted ^= multiply(coefficient, syndrome);
        value = x.scale(value) ^ coefficient;
        coefficient = x.scale(coefficient) ^ term;
    }
    Log::of(value).inverse().scale(weighted)
}
