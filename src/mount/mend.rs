//! Correcting one flip more than the code can, where a commit's CRC proves the result.
//!
//! Each bit is tried as one of the flips, and the code finds the others. A wrong guess gives
//! another codeword, which littlefs's CRC rejects unless both use the same polynomial.

use super::guard::Hold;
use super::medium::{Medium, decode, decode_flipped};
use crate::code::Code;
use crate::layer::raw::Raw;
use crate::layer::unit::{fingerprint, is_all};
use crate::littlefs::{Log, crc};

impl<L: Raw> Medium<'_, L> {
    /// Holds the flip under which the log in `block` reads past the unit at `offset`, if any.
    #[inline(never)]
    pub(super) fn find_one_more_flip(&mut self, block: u32, offset: u32) -> bool {
        let (mut first_bit, mut is_mended) = (0, false);
        let reading =
            self.reading(block, offset).filter(|_| self.guard.held(block, offset).is_none());
        // Cells that waver are left to more readings, and a guess must hold at the first few.
        let was_unchecked = core::mem::replace(&mut self.is_unchecked, true);
        while !is_mended && reading.is_some() && reading == self.reading(block, offset) {
            let (code, unit) = self.layer.code_and_unit();
            let Some((bit, data_end)) = next_guess(code, unit, first_bit) else { break };
            self.guard.hold(block, offset, Hold::Flip(bit as u32));
            is_mended = Log::read(self, block).end >= offset.saturating_add(data_end as u32);
            if !is_mended {
                self.guard.take_back(block, offset);
            }
            first_bit = bit + 1;
        }
        self.is_unchecked = was_unchecked;
        self.guard.findings.mended = self.guard.findings.mended.saturating_add(is_mended.into());
        self.unload();
        is_mended
    }

    /// Loads a unit as it is, and returns its fingerprint.
    fn reading(&mut self, block: u32, offset: u32) -> Option<u32> {
        self.load_raw(block, offset).then(|| fingerprint(self.layer.code_and_unit().1))
    }
}

/// The first bit from `first_bit` on that makes the first uncorrectable codeword of `unit` decode,
/// and where that codeword's data ends.
fn next_guess(code: &mut impl Code, unit: &mut [u8], first_bit: usize) -> Option<(usize, usize)> {
    let (len, mut start, mut data_end) = (code.codeword_len(), 0, code.data_len());
    while decode(code, unit.get_mut(start..start + len)?).is_some() {
        (start, data_end) = (start + len, data_end + code.data_len());
    }
    // Erased check bytes show a program that was cut, which a guess in its padding could revive.
    let codeword = unit.get_mut(start..start + len)?;
    codeword.get(code.data_len()..).filter(|it| !is_all(it, 0) && !is_all(it, 0xFF))?;
    let mut bits = first_bit.saturating_sub(8 * start)..8 * len;
    let bit = bits.find(|&bit| decode_flipped(code, codeword, bit).is_some())?;

    // Under littlefs's own polynomial, all codewords have the same CRC.
    let sum = crc(0, codeword);
    let (data, check) = codeword.split_at_mut_checked(code.data_len())?;
    *data.first_mut()? ^= 1;
    code.encode(data, check).ok()?;
    (crc(0, codeword) != sum).then_some((8 * start + bit, data_end))
}
