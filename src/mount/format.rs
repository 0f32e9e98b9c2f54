//! Making way for a new filesystem, so that a power cut leaves the old one or plainly none.

use super::examine::{Outlook, examine_if};
use super::guard::Guard;
use super::identify::{FORMAT_MARK, Found, is_marked};
use super::medium::Medium;
use crate::layer::loader::Loader;
use crate::layer::mirror::Chore;
use crate::littlefs::{Source, places};

/// What a format does. C programs see these numbers in eccbd_guard.h.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plan {
    /// Makes an empty filesystem.
    Wipe = 0,
    /// Succeeds, and writes nothing.
    Keep = 1,
    /// Makes the filesystem usable, and keeps all that is sound.
    Repair = 2,
    /// Fails, and writes nothing.
    Refuse = 3,
}

impl Plan {
    /// Firmware that formats after a failed mount wants to go on, not to lose its files. `found` is
    /// what the format finds, and `failed_on` what the last mount did, if that failed.
    pub const fn of(found: Found, failed_on: Option<Found>, is_allowed: bool) -> Self {
        match (found, failed_on) {
            _ if is_allowed => Self::Wipe,
            (Found::Nothing, _) => Self::Wipe,
            (Found::OtherLayout, _) | (_, Some(Found::OtherLayout)) => Self::Refuse,
            (_, None) => Self::Wipe,
            (Found::Damaged, _) | (_, Some(Found::Damaged)) => Self::Repair,
            (Found::Protected | Found::Unprotected, _) => Self::Keep,
        }
    }
}

/// What an erase left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Erased {
    /// What the code takes for erased; or the driver failed, which littlefs will meet too.
    Blank = 0,
    /// Zeros where the code wants ones, or the reverse.
    Inverted = 1,
    /// Neither.
    Noise = 2,
    /// The chip takes no program, or reads as if it did not.
    Silent = 3,
    /// It seemed empty only because it was asleep. It has lost no more than a copy of the root.
    Woken = 4,
}

/// Looks at the start of a block that has just been erased.
pub fn what_erase_left<L: Loader>(medium: &mut Medium<'_, L>, block: u32) -> Erased {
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
/// that leaves no blank, and has then changed nothing that was in use. The chip
/// `may_be_asleep` if it is only for want of a filesystem that it is being formatted.
#[inline(never)]
pub fn prepare_format<L: Loader>(
    medium: &mut Medium<'_, L>,
    outlook: &mut Outlook,
    checks_erase: bool,
    may_be_asleep: bool,
) -> Erased {
    let first = outlook.spare;
    *outlook = Outlook::EMPTY;
    if !may_be_asleep {
        medium.layer.tend(Chore::Begin);
    }
    if medium.wipe(first) && checks_erase {
        let erased = what_erase_left(medium, first);
        // A driver may refuse to read erased words.
        medium.fault = None;
        if erased != Erased::Blank {
            return erased;
        }
    }
    // Only a mark that reads back shows that the chip is awake.
    let is_awake = mark(medium, first) && is_marked(medium, first);
    if may_be_asleep && is_awake && !is_marked(medium, first ^ 1) {
        examine_if(medium, outlook, false);
    }
    if may_be_asleep && (!is_awake || outlook.found != Found::Nothing) {
        medium.wipe(first);
        return if is_awake { Erased::Woken } else { Erased::Silent };
    }
    medium.wipe(first ^ 1);
    mark(medium, first ^ 1);
    medium.layer.tend(Chore::Renew);
    *medium.guard = Guard::new(medium.guard.options, medium.guard.block_count);
    Erased::Blank
}

#[inline(never)]
fn mark<L: Loader>(medium: &mut Medium<'_, L>, block: u32) -> bool {
    // The revision stays erased, since littlefs counts on from it.
    places(medium.geometry(), 0, 12u32.div_ceil(medium.geometry().read_size())).all(|offset| {
        let bytes = (offset..).zip(medium.data());
        bytes.for_each(|(at, byte)| *byte = if at < 4 { 0xFF } else { FORMAT_MARK });
        medium.store(block, offset)
    }) && medium.sync()
}
