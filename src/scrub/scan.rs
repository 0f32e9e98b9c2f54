//! What the codewords of a block show, and what those of a pass add up to.

use crate::code::Code;
use crate::layer::Sides;
use crate::layer::loader::{Loader, decode};
use crate::littlefs::{Condition, Source, places};
use crate::mount::Medium;

/// The health of a filesystem, as one pass of the scrub found it. The layout is fixed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[repr(C)]
pub struct Summary {
    /// The codewords in the blocks of files and directories. Each counts once, here and below.
    pub codewords_checked: u32,
    /// Those that needed correction.
    pub codewords_corrected: u32,
    /// Those that held data and are uncorrectable, even if a directory's copy stood in.
    pub codewords_lost: u32,
    /// The most bits corrected in one.
    pub worst_codeword_bits: u32,
    /// Files that can't be read in full, removed or not.
    pub files_damaged: u32,
    /// Files whose first block is wholly erased.
    pub files_erased: u32,
    /// Pairs of directory blocks that have lost the same commits from both.
    pub directories_damaged: u32,
    /// The finding `restored`, which counts from the mount on.
    pub directories_restored: u32,
    /// The finding `repaired`, likewise.
    pub directories_repaired: u32,
    /// The sides of a mirror that are in use. It is whole if both are.
    pub sides: Sides,
}

impl Summary {
    pub(super) const EMPTY: Self = Self {
        codewords_checked: 0,
        codewords_corrected: 0,
        codewords_lost: 0,
        worst_codeword_bits: 0,
        files_damaged: 0,
        files_erased: 0,
        directories_damaged: 0,
        directories_restored: 0,
        directories_repaired: 0,
        sides: Sides::Unmirrored,
    };

    /// The fields in their order, each as four little-endian bytes.
    #[cfg(feature = "littlefs2-08")]
    pub fn to_bytes(&self) -> [u8; 40] {
        let words = [
            self.codewords_checked,
            self.codewords_corrected,
            self.codewords_lost,
            self.worst_codeword_bits,
            self.files_damaged,
            self.files_erased,
            self.directories_damaged,
            self.directories_restored,
            self.directories_repaired,
            self.sides as u32,
        ];
        core::array::from_fn(|at| words[at / 4].to_le_bytes()[at % 4])
    }

    #[inline(never)]
    pub(super) fn add(&mut self, [checked, corrected, lost]: [u32; 3]) {
        self.codewords_checked = self.codewords_checked.saturating_add(checked);
        self.codewords_corrected = self.codewords_corrected.saturating_add(corrected);
        self.codewords_lost = self.codewords_lost.saturating_add(lost);
    }
}

/// What the units of a block showed.
#[derive(Clone, Copy, Default)]
pub(super) struct Wear {
    /// Codewords checked, corrected and lost.
    pub(super) counts: [u32; 3],
    pub(super) worst_bits: u32,
    /// The first unit that is worth a rewrite.
    pub(super) worn: Option<u32>,
    /// The first that can't be read.
    pub(super) unreadable: Option<u32>,
    /// Just past the last that is not erased.
    pub(super) data_end: u32,
}

/// Looks at each unit of `block`, whose first `needed_len` bytes are needed. `threshold` is the
/// scrub's.
#[inline(never)]
pub(super) fn scan<L: Loader>(
    medium: &mut Medium<'_, L>,
    block: u32,
    needed_len: u32,
    threshold: u32,
) -> Wear {
    let (geometry, routine_bits) = (medium.geometry(), medium.guard.options.routine_bits);
    let threshold = if threshold == 0 { u32::from(routine_bits) + 1 } else { threshold };
    let per_unit = geometry.read_size().checked_div(medium.codeword_data_len()).unwrap_or(1);
    let mut wear = Wear::default();
    medium.guard.forget_wear(block);
    medium.is_frail = false;
    for offset in places(geometry, 0, u32::MAX) {
        let is_needed = offset < needed_len;
        let unit = medium.unit(block, offset, is_needed);
        let (condition, bits) = (unit.condition, unit.corrected_bits);
        let is_lost = condition == Condition::Unreadable;
        if is_lost {
            wear.unreadable = wear.unreadable.or(Some(offset));
        } else {
            // Where an erase leaves noise, that goes on to the block's end, and is no wear.
            let is_worn = bits >= threshold || medium.is_frail;
            wear.worn = wear.worn.or(wear.unreadable).or(is_worn.then_some(offset));
        }
        let mut counts = [u32::from(bits > 0), u32::from(is_lost)];
        if per_unit > 1 && counts != [0; 2] {
            // A mirror hands over no flips.
            let each = count_in_unit(medium, block, offset, &mut wear.worst_bits);
            counts = each.filter(|&it| it != [0; 2]).unwrap_or(counts);
        }
        wear.counts[0] += per_unit;
        wear.counts[1] += counts[0];
        wear.counts[2] += if is_needed { counts[1] } else { 0 };
        wear.worst_bits = wear.worst_bits.max(bits);
        if condition != Condition::Blank {
            wear.data_end = offset + geometry.read_size();
        }
    }
    wear
}

/// The codewords that are corrected and lost. A loaded unit tells only of its worst.
fn count_in_unit<L: Loader>(
    medium: &mut Medium<'_, L>,
    block: u32,
    offset: u32,
    worst_bits: &mut u32,
) -> Option<[u32; 2]> {
    medium.load_raw(block, offset).then_some(())?;
    let ((code, mut unit), mut counts) = (medium.layer.code_and_unit(), [0; 2]);
    while let Some(codeword) = unit.split_off_mut(..code.codeword_len()) {
        let bits = decode(code, codeword);
        counts[0] += u32::from(bits > Some(0));
        counts[1] += u32::from(bits.is_none());
        *worst_bits = bits.unwrap_or(0).max(*worst_bits);
    }
    Some(counts)
}
