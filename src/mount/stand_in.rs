//! The medium as the reader's [`Source`]: what stands in for a unit that is not as it was written.
//!
//! Each answer is looked up when it is needed. A view's attempt only says which kind to prefer:
//!
//! | Attempt | Takes |
//! |---|---|
//! | 0 | The copy's unit, for one that is unreadable, more erased or in need of more correction |
//! | 1 | The copy's for one that needed as much, too: a correction can be a wrong one |
//! | 2 | A twin too, and the copy's only for one that is unreadable, or erased where the copy is clean |
//! | 3 | Only its own block's twins. Debris in the other can pass for data that is all 0xFF here |
//! | 4 + n | A guess at one more flip too, starting from bit n |
//!
//! A twin is a unit's data, masked so that it can't pass for a commit. It lies behind the log while
//! the other block is erased, if its own block could not do without that one.
//!
//! ```text
//! | commit | gap | commit | header for the gap | twin | erased ...
//! ```

use super::medium::{Medium, Reading};
use crate::code::Code;
use crate::device::Geometry;
use crate::layer::loader::{Loader, encode};
use crate::layer::unit::is_all;
use crate::littlefs::{BARE_TWIN, Condition, Kinship, Source, Unit, View, crc, places};

pub(super) const TWIN_MASK: u8 = 0x5A;
pub(super) const WITH_TWINS: u16 = 2;
const ALONE: u16 = 3;
pub(super) const WITH_FLIPS: u16 = 4;
/// The twin of a lone commit's last unit may have no header, if it is at most so far behind.
const BARE_TWIN_PLACES: u32 = 6;

/// In place of the corrected bits, for a unit that is a guess.
pub(super) const MENDED: u32 = u32::MAX - 1;
/// The same for one from a block that may be an older log. From here up, only a CRC can prove it.
pub(super) const BORROWED: u32 = MENDED - 1;

/// The byte at `index` in the unit before the twin of the unit at `offset`.
pub(super) fn header(offset: u32, index: usize) -> u8 {
    (offset >> (index % 4 * 8)) as u8 ^ 0xC3
}

impl<L: Loader> Medium<'_, L> {
    #[inline(never)]
    fn stand_in(&mut self, offset: u32, is_needed: bool) -> Reading {
        let View { blocks: [block, other], kinship, attempt } = self.view;
        let (kinship, attempt) =
            if attempt == ALONE { (Kinship::Stranger, WITH_TWINS) } else { (kinship, attempt) };
        let mut own = self.load(block, offset, false);
        // What stands in may be a guess, or an older log's, so one bad reading must not bring it in.
        if own.condition == Condition::Unreadable {
            own = self.load(block, offset, false);
        }
        let (is_written, is_unreadable) =
            (own.condition == Condition::Written, own.condition == Condition::Unreadable);
        let doubt = self.doubt(own);
        if is_written && doubt == 0 {
            return own;
        }
        let seeks_twin = attempt == WITH_TWINS || (attempt > WITH_TWINS && !is_written);
        if seeks_twin {
            let is_copy = kinship == Kinship::Copy;
            let copy =
                if is_copy { self.load(other, offset, false).condition } else { own.condition };
            // Any unit can pass for a twin with no header, so that must not hide the copy's.
            let may_be_bare = attempt == WITH_TWINS && !is_written && copy != Condition::Written;
            let mut twin = self.load_twin(block, offset, may_be_bare && is_unreadable);
            if twin.is_none() && is_copy {
                twin = self.load_twin(other, offset, may_be_bare && copy != Condition::Blank);
            }
            if let Some(corrected_bits) = twin {
                self.has_used_twin = attempt == WITH_TWINS;
                return Reading { condition: Condition::Written, corrected_bits };
            }
        }
        let (mut is_copy_blank, mut may_mend_copy) = (false, false);
        let may_borrow = is_unreadable && offset > 0 && attempt < WITH_TWINS;
        if kinship == Kinship::Copy || (kinship == Kinship::Unknown && may_borrow) {
            let mut copy = self.load(other, offset, is_needed && !is_written);
            let is_better = if attempt == WITH_TWINS {
                // Data can be all 0xFF, beside debris that passes for a unit once it is corrected.
                is_unreadable || (!is_written && copy.corrected_bits == 0)
            } else {
                !is_written || self.doubt(copy) < doubt + u32::from(attempt == 1)
            };
            if copy.condition == Condition::Written && is_better {
                if kinship != Kinship::Copy {
                    copy.corrected_bits = BORROWED;
                }
                return copy;
            }
            is_copy_blank = copy.condition == Condition::Blank;
            may_mend_copy = kinship == Kinship::Copy && !is_written && !is_copy_blank;
        }
        if (is_unreadable && self.mend(block, offset))
            || (may_mend_copy && self.mend(other, offset))
        {
            return Reading { condition: Condition::Written, corrected_bits: MENDED };
        }
        let own = self.load(block, offset, is_needed);
        if own.condition == Condition::Unreadable && is_copy_blank {
            return self.load(other, offset, false);
        }
        own
    }

    /// Ranks the unit that has just been loaded.
    #[inline(never)]
    pub(super) fn doubt(&mut self, reading: Reading) -> u32 {
        let (len, blank) = (self.erasable_len(), self.blank_byte());
        let erased = self.data().chunks(len.max(1)).filter(|it| is_all(it, blank)).count();
        (erased as u32) << 16 | reading.corrected_bits
    }

    /// Returns the bits that were corrected in it.
    #[inline(never)]
    pub(super) fn load_twin(&mut self, block: u32, offset: u32, may_be_bare: bool) -> Option<u32> {
        let (mut found, mut fewest_bits, mut follows_header) = (None, BARE_TWIN, false);
        for (distance, place) in (0..).zip(places(self.sizes(), offset + 1, u32::MAX)) {
            let Reading { condition, corrected_bits } = self.load(block, place, false);
            let is_written = condition == Condition::Written;
            // A cut can leave a header without its twin, and the next try then follows it.
            let mut bytes = self.data().iter().enumerate();
            let is_header = is_written && bytes.all(|(at, &byte)| byte == header(offset, at));
            if is_written && !is_header {
                // Of several, any may be torn and corrected wrongly.
                if follows_header && corrected_bits <= fewest_bits {
                    (found, fewest_bits) = (Some(place), corrected_bits);
                } else if may_be_bare && distance < BARE_TWIN_PLACES && found.is_none() {
                    found = Some(place);
                }
            }
            follows_header = is_header;
        }
        let is_read = self.load(block, found?, true).condition == Condition::Written;
        self.data().iter_mut().for_each(|byte| *byte ^= TWIN_MASK);
        is_read.then_some(fewest_bits)
    }

    #[inline(never)]
    fn mend(&mut self, block: u32, offset: u32) -> bool {
        let Some(first_bit) = self.view.attempt.checked_sub(WITH_FLIPS) else { return false };
        let bit = self.layer.load_mended(block, offset, first_bit.into());
        if bit.is_some() {
            self.guess = bit.filter(|&bit| bit >= first_bit.into());
        }
        bit.is_some()
    }

    /// Whether littlefs's CRC can tell one codeword from another. Under its own polynomial, all
    /// have the same CRC.
    #[inline(never)]
    fn can_prove_guess(&mut self) -> bool {
        self.loaded = None;
        let (code, unit) = self.layer.code_and_unit();
        let Some(codeword) = unit.get_mut(..code.codeword_len()) else { return false };
        let [first, second] = [0, 1].map(|byte| {
            codeword.fill(byte);
            encode(code, codeword);
            crc(0, codeword)
        });
        first != second
    }
}

impl<L: Loader> Source for Medium<'_, L> {
    #[inline]
    fn geometry(&self) -> Geometry {
        self.sizes()
    }

    fn blank(&self) -> u8 {
        self.blank_byte()
    }

    #[inline(never)]
    fn unit(&mut self, block: u32, offset: u32, is_needed: bool) -> Unit<'_> {
        let reading = match self.loaded {
            Some((place, it))
                if place == [block, offset]
                    && (!is_needed || it.condition != Condition::Unreadable) =>
            {
                it
            }
            _ if block == self.view.blocks[0] => self.stand_in(offset, is_needed),
            _ => self.load(block, offset, is_needed),
        };
        let Reading { condition, corrected_bits } = reading;
        self.loaded = Some(([block, offset], reading));
        Unit { data: self.data(), condition, corrected_bits }
    }

    #[inline(never)]
    fn select(&mut self, view: View) {
        if self.view != view {
            (self.view, self.loaded, self.guess, self.has_used_twin) = (view, None, None, false);
        }
    }

    #[inline(never)]
    fn next_attempt(&mut self) -> Option<u16> {
        let attempt = self.view.attempt;
        match attempt {
            _ if self.is_plain || self.has_fault() => None,
            // A page is too long to search.
            ALONE if self.guard.options.is_nand || !self.can_prove_guess() => None,
            ..WITH_FLIPS => Some(attempt + 1),
            _ => self.guess.map(|bit| WITH_FLIPS + 1 + bit as u16),
        }
    }

    fn has_used_twin(&self) -> bool {
        self.has_used_twin
    }
}
