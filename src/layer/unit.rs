//! Encoding and decoding the unit in the scratch buffer. Nothing here does I/O.

use crate::code::Code;

/// Splits the data and check bytes of one codeword off the front of `unit`.
#[inline(always)]
pub(super) fn take_codeword<'a>(
    unit: &mut &'a mut [u8],
    code: &impl Code,
) -> Option<(&'a mut [u8], &'a mut [u8])> {
    Some((unit.split_off_mut(..code.data_len())?, unit.split_off_mut(..code.check_len())?))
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

/// Whether `unit` is erased or has no error. It spoils the check bytes, and so saves the search
/// for errors, which is slow.
#[inline(never)]
pub(super) fn is_flawless(code: &mut impl Code, mut unit: &mut [u8]) -> bool {
    if is_all(unit, 0xFF) {
        return true;
    }
    while let Some(word) = unit.split_off_mut(..code.codeword_len()) {
        if is_codeword(code, word) != Some(true) {
            return false;
        }
    }
    true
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

/// Whether `unit` holds `expected`, with at most `tolerated_bits` wrong in each codeword.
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

#[inline(never)]
pub(crate) fn is_all(bytes: &[u8], value: u8) -> bool {
    bytes.iter().all(|&byte| byte == value)
}
