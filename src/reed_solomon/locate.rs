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

/// Repairs up to `most` bytes of a codeword, and returns how many bits were wrong. If there are
/// more, it changes nothing.
///
/// `remainder` and `scratch` have a byte for each check byte, and at least `2 * most`. `check` may
/// be empty, if the caller wants only the data.
#[inline(always)]
pub(crate) fn correct(
    data: &mut [u8],
    check: &mut [u8],
    remainder: &mut [u8],
    scratch: &mut [u8],
    most: usize,
) -> Option<u32> {
    let len = data.len() + remainder.len();
    fill_syndromes(remainder, scratch);
    let syndromes = &*scratch;

    // The remainder has served, and two polynomials take its place.
    remainder.fill(0);
    let (locator, spare) = remainder.split_at_mut_checked(most)?;
    let errors = find_locator(syndromes, locator, spare.get_mut(..most)?)?;
    let (locator, positions) = (locator.get(..errors)?, spare.get_mut(..errors)?);
    find_roots(locator, len as u8, positions)?;

    let mut bits = 0;
    for &position in &*positions {
        let error = error_value(syndromes, locator, position);
        let index = len - 1 - usize::from(position);
        let byte = match index.checked_sub(data.len()) {
            None => data.get_mut(index),
            Some(index) => check.get_mut(index),
        };
        if let Some(byte) = byte {
            *byte ^= error;
        }
        bits += error.count_ones();
    }
    Some(bits)
}

/// Fills `syndromes` from a remainder of the same length.
#[inline(always)]
fn fill_syndromes(remainder: &[u8], syndromes: &mut [u8]) {
    for (j, syndrome) in syndromes.iter_mut().enumerate() {
        *syndrome = evaluate(0, remainder, Log(j as u8));
    }
}

/// Finds the shortest recurrence that yields `syndromes` (Berlekamp-Massey), if it fits in
/// `locator`, and returns its length. The leading 1 is left out.
///
/// `locator` and `spare` are equally long, and all zero.
#[inline(always)]
fn find_locator(syndromes: &[u8], locator: &mut [u8], spare: &mut [u8]) -> Option<usize> {
    // `entering`, then `spare`, is the recurrence from before the last growth: scaled to miss by
    // exactly 1, and moved along one term at each step. Adding a multiple cancels any miss.
    let (mut len, mut entering) = (0, 1);
    for (step, &syndrome) in syndromes.iter().enumerate() {
        let earlier = syndromes.get(..step)?.iter().rev();
        let miss = earlier.zip(&*locator).fold(syndrome, |sum, (&s, &l)| sum ^ multiply(l, s));
        let grows = miss != 0 && 2 * len <= step;
        let inverse = Log::of(miss).inverse().value();
        for (term, kept) in locator.iter_mut().zip(&mut *spare) {
            let moved = entering;
            entering =
                core::mem::replace(kept, if grows { multiply(inverse, *term) } else { moved });
            *term ^= multiply(miss, moved);
        }
        entering = 0;
        if grows {
            len = step + 1 - len;
            entering = inverse;
        }
        if len > locator.len() {
            return None;
        }
    }
    Some(len)
}

/// Fills `positions` with the locator's roots, if all of them lie in a codeword of `len` bytes.
#[inline(always)]
fn find_roots(locator: &[u8], len: u8, positions: &mut [u8]) -> Option<()> {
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
#[inline(always)]
fn error_value(syndromes: &[u8], locator: &[u8], position: u8) -> u8 {
    let x = Log(position).value();
    let (mut coefficient, mut weighted, mut value) = (1, 0, 0);
    let syndromes = syndromes.get(..locator.len()).unwrap_or_default().iter().rev();
    for (&term, &syndrome) in locator.iter().zip(syndromes) {
        weighted ^= multiply(coefficient, syndrome);
        value = multiply(x, value) ^ coefficient;
        coefficient = multiply(x, coefficient) ^ term;
    }
    multiply(Log::of(value).inverse().value(), weighted)
}
