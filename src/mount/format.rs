//! Making way for a new filesystem, so that a power cut leaves the old one or plainly none.

use super::examine::Outlook;
use super::identify::FORMAT_MARK;
use super::medium::Medium;
use crate::layer::raw::Raw;
use crate::littlefs::{Source, places};

/// What an erase left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Erased {
    /// What the code takes for erased; or the driver failed, which littlefs will meet too.
    Blank = 0,
    /// Zeros where the code wants ones, or the reverse.
    Inverted = 1,
    Noise = 2,
}

/// Looks at the start of a block that has just been erased.
pub(crate) fn what_erase_left<L: Raw>(medium: &mut Medium<'_, L>, block: u32) -> Erased {
    let (was_read, blank) = (medium.load_raw(block, 0), medium.blank());
    let unit = medium.layer.code_and_unit().1;
    let is_mostly = |value: u8| unit.iter().filter(|&&it| it == value).count() > unit.len() / 2;
    if !was_read || is_mostly(blank) {
        Erased::Blank
    } else if is_mostly(!blank) {
        Erased::Inverted
    } else {
        Erased::Noise
    }
}

/// Marks blocks 0 and 1, the stale one first. If it `checks_erase`, it stops at the first erase
/// that leaves no blank, and has then changed nothing that was in use.
#[inline(never)]
pub(crate) fn prepare_format<L: Raw>(
    medium: &mut Medium<'_, L>,
    outlook: &Outlook,
    checks_erase: bool,
) -> Erased {
    for block in [outlook.spare, outlook.spare ^ 1] {
        if medium.erase(block).is_ok() && checks_erase && block == outlook.spare {
            let erased = what_erase_left(medium, block);
            if erased != Erased::Blank {
                return erased;
            }
        }
        // The revision stays erased, since littlefs counts on from it.
        for offset in places(medium.geometry(), 0, 12u32.div_ceil(medium.geometry().read_size())) {
            medium.store(block, offset, &|at| if offset + at < 4 { 0xFF } else { FORMAT_MARK });
        }
    }
    Erased::Blank
}
