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

/// Splits a unit into the data and check bytes of its codewords.
#[inline]
pub(crate) fn codewords<'a, C: Code>(
    mut unit: &'a mut [u8],
    code: &C,
) -> impl Iterator<Item = (&'a mut [u8], &'a mut [u8])> + use<'a, C> {
    let (data_len, check_len) = (code.data_len(), code.check_len());
    core::iter::from_fn(move || {
        let (data, rest) = core::mem::take(&mut unit).split_at_mut_checked(data_len)?;
        let check;
        (check, unit) = rest.split_at_mut_checked(check_len)?;
        Some((data, check))
    })
}

/// Fills `unit` with the codewords of `source`.
pub(super) fn encode(code: &mut impl Code, mut source: &[u8], unit: &mut [u8]) -> Option<()> {
    for (data, check) in codewords(unit, code) {
        let piece;
        (piece, source) = source.split_at_checked(data.len())?;
        data.copy_from_slice(piece);
        code.encode(data, check).ok()?;
    }
    Some(())
}

/// Judges `unit`, and spoils its check bytes.
pub(super) fn look(code: &mut impl Code, unit: &mut [u8]) -> Look {
    let zeroed = code.blank() == Blank::Zeros && is_all(unit, 0x00);
    if zeroed || is_all(unit, 0xFF) {
        return Look::Erased;
    }
    let reach = code.guarantee().corrects() as usize;
    let (mut whole, mut nearly_erased) = (true, true);
    for (data, check) in codewords(unit, code) {
        let mut written = data.iter().chain(&*check).filter(|&&byte| byte != 0xFF);
        nearly_erased = nearly_erased && written.nth(reach).is_none();
        let stored = fingerprint(check);
        whole = whole && code.encode(data, check).is_ok() && fingerprint(check) == stored;
    }
    match (whole, nearly_erased) {
        (true, _) => Look::Whole,
        (false, true) => Look::NearlyErased,
        (false, false) => Look::Flawed,
    }
}

/// Stands in for a copy of the check bytes, for which there is no room. This is FNV-1a's step:
/// a change to one byte always shows, and any other is missed once in 2^32.
pub(crate) fn fingerprint(check: &[u8]) -> u32 {
    check.iter().fold(0, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

/// Corrects `unit` in place, unless a codeword has more than `tolerated_bits` wrong.
pub(super) fn correct(code: &mut impl Code, unit: &mut [u8], tolerated_bits: u32) -> bool {
    codewords(unit, code)
        .all(|(data, check)| code.decode(data, check).is_ok_and(|bits| bits <= tolerated_bits))
}

/// Whether `unit` is written data, after too few corrections to be noise that happens to pass.
pub(super) fn is_convincing(code: &mut impl Code, unit: &mut [u8]) -> bool {
    // There are about n^b / b! ways to flip b bits of n. Keep n^b under 1 in 1,000 syndromes.
    let position_bits = u32::BITS - (code.codeword_len() as u32 * 8 - 1).leading_zeros();
    let bits = (code.check_len() as u32 * 8).saturating_sub(10).checked_div(position_bits);
    correct(code, unit, bits.unwrap_or(0)) && look(code, unit) == Look::Whole
}

/// Whether the codewords of `unit` hold `expected`.
pub(super) fn holds(code: &impl Code, unit: &mut [u8], mut expected: &[u8]) -> bool {
    codewords(unit, code)
        .all(|(data, _)| expected.strip_prefix(&*data).map(|rest| expected = rest).is_some())
}

pub(crate) fn is_all(bytes: &[u8], value: u8) -> bool {
    bytes.iter().all(|&byte| byte == value)
}
