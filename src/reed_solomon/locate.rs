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
//!
//! With N check bytes, and e of n bytes damaged, the syndromes and Berlekamp-Massey take N²
//! multiplications each, trying each position takes n·e, and the errors' values take N·e.

use super::field::{Log, evaluate};

/// Repairs up to `most` bytes of a codeword, and returns how many bits were wrong. If there are
/// more, it changes nothing.
///
/// `remainder` and `scratch` have a byte for each check byte. `check` may be empty, if the caller
/// wants only the data.
#[inline(always)]
pub(crate) fn correct(
    data: &mut [u8],
    check: &mut [u8],
    remainder: &mut [u8],
    scratch: &mut [u8],
    most: usize,
) -> Option<u32> {
    let len = data.len() + remainder.len();
    let (current, previous) = (scratch.get_mut(..remainder.len())?, remainder);
    for (j, syndrome) in current.iter_mut().enumerate() {
        *syndrome = evaluate(0, previous, Log(j as u8));
    }
    previous.copy_from_slice(current);

    let found = shortest_recurrence(current, previous)?;
    if found.len > most {
        return None;
    }
    let (locator, unused) = current.split_at_mut_checked(found.len)?;
    let positions = unused.get_mut(..found.len)?;
    find_roots(locator, len, positions)?;

    let mut bits = 0;
    for &position in &*positions {
        let error = error_value(&found, previous, positions, Log(position));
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

/// What the search for a recurrence knows besides its two rows.
struct Recurrence {
    len: usize,
    /// By how much the previous recurrence missed the syndrome that ended it.
    last_miss: Log,
    /// Whether that was the latest syndrome.
    just_grew: bool,
}

/// Berlekamp-Massey, in place. Both rows start as the syndromes. `current` ends as the locator
/// without its leading 1, then zeros.
///
/// ```text
/// | misses at the syndromes still to come | coefficients |
///                                  boundary ^ moves left at each step
/// ```
///
/// `current` holds the best recurrence so far, and `previous` the one before it last grew, delayed
/// so that its miss falls on the next syndrome. Both parts of a row are linear in its recurrence,
/// so adding a multiple of one row to the other cancels that miss and keeps the rest true.
#[inline(always)]
fn shortest_recurrence(current: &mut [u8], previous: &mut [u8]) -> Option<Recurrence> {
    let mut found = Recurrence { len: 0, last_miss: Log(0), just_grew: true };
    for step in 0..current.len() {
        *previous.get_mut(current.len() - 1 - step)? = found.just_grew.into();
        let miss = *current.first()?;
        let factor = Log::of(miss).over(found.last_miss);
        found.just_grew = miss != 0 && 2 * found.len <= step;
        if found.just_grew {
            (found.len, found.last_miss) = (step + 1 - found.len, Log::of(miss));
        }
        let mut right = 0;
        for (term, kept) in current.iter_mut().zip(&mut *previous).rev() {
            let change = if miss == 0 { 0 } else { factor.scale(*kept) };
            if found.just_grew {
                *kept = right;
            }
            right = core::mem::replace(term, right ^ change);
        }
    }
    Some(found)
}

/// Fills `positions` with the locator's roots, if all of them lie in a codeword of `len` bytes.
#[inline(always)]
fn find_roots(locator: &[u8], mut len: usize, positions: &mut [u8]) -> Option<()> {
    for position in positions {
        loop {
            len = len.checked_sub(1)?;
            if evaluate(1, locator, Log(len as u8)) == 0 {
                break;
            }
        }
        *position = len as u8;
    }
    Some(())
}

/// By how much the byte at `x` is wrong. This is Horiguchi's form of Forney's formula, which takes
/// the previous recurrence B in place of an evaluator polynomial:
///
/// ```text
/// Y = last miss * X^L / (B(X) * product of (X + X') over the other errors)
/// ```
#[inline(always)]
fn error_value(found: &Recurrence, previous: &[u8], positions: &[u8], x: Log) -> u8 {
    let mut error = found.last_miss.over(Log::of(evaluate(found.just_grew.into(), previous, x)));
    for &other in positions {
        // The error's own factor is 0, which has no effect on a sum of logarithms.
        error = error.times(x).over(Log::of(x.value() ^ Log(other).value()));
    }
    error.value()
}
