//! Encoding and decoding the unit in the scratch buffer. Nothing here does I/O.

use crate::code::{Blank, Code};

/// What decoding a whole unit found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    /// Each codeword decodes, the worst after this many corrected bits.
    Valid {
        worst_bits: u32,
        blank: bool,
    },
    Uncorrectable,
}

/// Splits a unit into the data and check bytes of its codewords.
#[inline]
pub(super) fn codewords<'a, C: Code>(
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

/// Corrects `unit` in place, and reports to nobody.
pub(super) fn inspect(code: &mut impl Code, unit: &mut [u8]) -> State {
    if is_all(unit, 0xFF) {
        return State::Valid { worst_bits: 0, blank: true };
    }
    let erased = if code.blank() == Blank::Zeros { 0x00 } else { 0xFF };
    let (mut worst_bits, mut blank) = (0, true);
    for (data, check) in codewords(unit, code) {
        let Ok(bits) = code.decode(data, check) else { return State::Uncorrectable };
        worst_bits = worst_bits.max(bits);
        blank = blank && is_all(data, erased);
    }
    State::Valid { worst_bits, blank }
}

/// Whether the codewords of `unit` hold `expected`.
pub(super) fn holds(code: &impl Code, unit: &mut [u8], mut expected: &[u8]) -> bool {
    codewords(unit, code).all(|(data, _)| match expected.strip_prefix(&*data) {
        Some(rest) => {
            expected = rest;
            true
        }
        None => false,
    })
}

pub(super) fn is_all(bytes: &[u8], value: u8) -> bool {
    bytes.iter().all(|&byte| byte == value)
}
