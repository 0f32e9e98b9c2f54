//! Encoding and decoding the unit in the scratch buffer. Nothing here does I/O.

use crate::code::{Blank, Code};

/// What a unit looks like, short of a search for its errors, which is slow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Look {
    /// Erased, without an error.
    Erased,
    /// Erased, but for as few errors as the code corrects.
    NearlyErased,
    /// Written, without an error.
    Whole,
    /// Written with errors, or noise.
    Flawed,
}

/// Splits the data and check bytes of one codeword off the front of `unit`.
#[inline(always)]
pub(super) fn take_codeword<'a>(
    unit: &mut &'a mut [u8],
    code: &impl Code,
) -> Option<(&'a mut [u8], &'a mut [u8])> {
    take(unit, code.data_len(), code.check_len())
}

/// Splits a unit into the data and check bytes of its codewords.
#[inline]
#[cfg(any(feature = "ffi", feature = "littlefs2-08"))]
pub(crate) fn codewords<'a, C: Code>(
    mut unit: &'a mut [u8],
    code: &C,
) -> impl Iterator<Item = (&'a mut [u8], &'a mut [u8])> + use<'a, C> {
    let (data_len, check_len) = (code.data_len(), code.check_len());
    core::iter::from_fn(move || take(&mut unit, data_len, check_len))
}

#[inline(always)]
fn take<'a>(
    unit: &mut &'a mut [u8],
    data_len: usize,
    check_len: usize,
) -> Option<(&'a mut [u8], &'a mut [u8])> {
    Some((unit.split_off_mut(..data_len)?, unit.split_off_mut(..check_len)?))
}

/// Fills `unit` with the codewords of `source`.
pub(super) fn encode(code: &mut impl Code, mut source: &[u8], mut unit: &mut [u8]) -> Option<()> {
    while let Some((data, check)) = take_codeword(&mut unit, code) {
        let piece = source.split_off(..data.len())?;
        code.encode(piece, check).ok()?;
        data.copy_from_slice(piece);
    }
    Some(())
}

/// Judges `unit`, and spoils its check bytes.
pub(super) fn look(code: &mut impl Code, mut unit: &mut [u8]) -> Look {
    let zeroed = code.blank() == Blank::Zeros && unit.first() == Some(&0);
    if is_all(unit, if zeroed { 0 } else { 0xFF }) {
        return Look::Erased;
    }
    let (mut is_whole, mut otherwise) = (true, Look::NearlyErased);
    while let Some(word) = unit.split_off_mut(..code.codeword_len()) {
        if allowance_left(word, 0xFF, code.guarantee().corrects() as i32) < 0 {
            otherwise = Look::Flawed;
        }
        is_whole = is_whole && is_codeword(code, word) == Some(true);
    }
    if is_whole { Look::Whole } else { otherwise }
}

#[inline(always)]
fn is_codeword(code: &mut impl Code, word: &mut [u8]) -> Option<bool> {
    let (data, check) = word.split_at_mut_checked(code.data_len())?;
    let stored = fingerprint(check);
    code.encode(data, check).ok()?;
    Some(fingerprint(check) == stored)
}

/// Stands in for a copy of the check bytes, for which there is no room. This is FNV-1a's step:
/// a change to one byte always shows, and any other is missed once in 2^32.
#[inline(never)]
pub(crate) fn fingerprint(check: &[u8]) -> u32 {
    check.iter().fold(0, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

/// Corrects `unit` in place, unless a codeword has more than `tolerated_bits` wrong.
#[inline]
pub(super) fn correct(code: &mut impl Code, unit: &mut [u8], tolerated_bits: u32) -> bool {
    verify(code, unit, tolerated_bits, &[])
}

/// As [`correct`], and the data must then start with `expected`, which is that of whole codewords.
#[inline(never)]
pub(super) fn verify(
    code: &mut impl Code,
    mut unit: &mut [u8],
    tolerated_bits: u32,
    mut expected: &[u8],
) -> bool {
    while let Some((data, check)) = take_codeword(&mut unit, code) {
        if !code.decode(data, check).is_ok_and(|bits| bits <= tolerated_bits)
            || expected.split_off(..data.len()).is_some_and(|piece| piece != data)
        {
            return false;
        }
    }
    true
}

/// Corrects `unit`, if that takes too few corrections for it to be noise that happens to pass.
pub(super) fn is_convincing(code: &mut impl Code, unit: &mut [u8]) -> bool {
    // There are about n^b / b! ways to flip b bits of n. Keep n^b under 1 in 1,000 syndromes.
    let position_bits = u32::BITS - (code.codeword_len() as u32 * 8 - 1).leading_zeros();
    let bits = (code.check_len() as u32 * 8).saturating_sub(10).checked_div(position_bits);
    correct(code, unit, bits.unwrap_or(0))
}

#[inline]
pub(crate) fn is_all(bytes: &[u8], value: u8) -> bool {
    allowance_left(bytes, value, 0) >= 0
}

/// Takes 1 from `allowance` for each byte that is not `value`, and stops once it is below 0.
#[inline(never)]
fn allowance_left(bytes: &[u8], value: u8, mut allowance: i32) -> i32 {
    for &byte in bytes {
        if byte != value {
            allowance -= 1;
            if allowance < 0 {
                break;
            }
        }
    }
    allowance
}
