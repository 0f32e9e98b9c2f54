//! What a mount finds on the medium, and what it settles before littlefs may write.

use super::guard::NO_BLOCK;
use super::identify::{Found, identify, is_ours, marked_block};
use super::level::Unwritten;
use super::medium::Medium;
use crate::layer::loader::Loader;
use crate::layer::{Loss, Sides};
use crate::littlefs::{Depth, Pair, ROOT, Row, Thread};

/// A log that reads differently each time is judged and copied up to this often, and any other
/// half as often.
const MOST_ATTEMPTS: u32 = 16;

/// A mirror's superblock has this limit for a file's size, where the format can choose. It keeps off
/// firmware that takes its count of blocks from the medium, and would write to one side alone.
pub const MIRROR_FILE_MAX: u32 = 0x7FFF_FFEC;

/// What [`examine`] has found.
#[derive(Clone, Copy, Debug)]
pub struct Outlook {
    /// What is on the medium.
    pub found: Found,
    /// That of the last log that has one, or zeros.
    pub superblock: [u32; 6],
    /// The one of blocks 0 and 1 that a format may erase first.
    pub(super) spare: u32,
    /// Whether [`settle`] has work to do.
    pub is_unsettled: bool,
    /// Whether a format under this layout has begun.
    pub is_marked: bool,
}

impl Outlook {
    /// That of a medium that holds nothing.
    pub const EMPTY: Self = Self {
        found: Found::Nothing,
        superblock: [0; 6],
        spare: 0,
        is_unsettled: false,
        is_marked: false,
    };

    /// Whether littlefs would take the superblock, given its own in the same form. A 0 there
    /// allows anything.
    pub fn suits(&self, own: &[u32; 6]) -> bool {
        let [version, _, count, ..] = self.superblock;
        let is_within = self.superblock.iter().zip(own).all(|(it, most)| it <= most || *most == 0);
        is_within && version >> 16 == own[0] >> 16 && count >= own[2]
    }
}

/// Judges every pair, and writes nothing.
#[inline(never)]
pub fn examine<L: Loader>(medium: &mut Medium<'_, L>, outlook: &mut Outlook) {
    examine_if(medium, outlook, true);
    let [_, _, count, _, file_max, _] = outlook.superblock;
    let is_alien = match medium.layer.mirror() {
        Some(mirror) => {
            // A side that came back later could show a commit that this mount does not.
            outlook.is_unsettled |= mirror.state().sides != Sides::Both
                && outlook.found == Found::Protected
                && !medium.guard.options.is_read_only;
            !mirror.is_mirror_of(count)
        }
        None => file_max == MIRROR_FILE_MAX && count != medium.guard.block_count,
    };
    if is_alien && matches!(outlook.found, Found::Protected | Found::Damaged) {
        (outlook.found, outlook.is_unsettled) = (Found::OtherLayout, false);
    }
}

/// Unless it `heeds_marks`, it looks past those of a format.
#[inline(never)]
pub(super) fn examine_if<L: Loader>(
    medium: &mut Medium<'_, L>,
    outlook: &mut Outlook,
    heeds_marks: bool,
) {
    *outlook = Outlook::EMPTY;
    let (mut thread, pair, options) =
        (Thread::new(ROOT), &mut { Pair::NONE }, medium.guard.options);
    while next(medium, &mut thread, pair) {
        let is_in_doubt = short_bits(medium, pair) > 0;
        if outlook.found == Found::Nothing {
            outlook.spare = pair.spare;
            if heeds_marks
                && pair.row != Row::Level
                && let Some(marked) = marked_block(medium)
            {
                (outlook.spare, outlook.is_marked) = (marked ^ 1, true);
                return;
            }
            if !is_ours(medium, pair) {
                outlook.found = identify(medium, pair, &mut outlook.spare, &mut outlook.superblock);
                if outlook.found == Found::Damaged {
                    (pair.log.block, pair.spare) = (ROOT[0], ROOT[1]);
                    medium.refuse(pair);
                }
                return;
            }
            (outlook.found, medium.guard.has_filesystem) = (Found::Protected, true);
        }
        if pair.log.superblock[0] != 0 {
            outlook.superblock = pair.log.superblock;
        }
        if pair.row == Row::Gap && options.accepts_rollback {
            let findings = &mut medium.guard.findings;
            (findings.rolled_back, findings.damaged_pair) =
                (findings.rolled_back + 1, pair.blocks());
            medium.report(pair.log.block, pair.log.end, Loss::Damage);
        } else if pair.row.is_damaged() {
            (outlook.found, outlook.is_unsettled) = (Found::Damaged, false);
            return medium.refuse(pair);
        } else {
            medium.count(pair);
        }
        outlook.is_unsettled |= is_in_doubt && !options.is_read_only;
        if pair.row != Row::Level {
            medium.guard.hurt = pair.log.block;
        }
        medium.guard.lacks_copies |= pair.row != Row::Level && options.is_read_only;
    }
    // littlefs has yet to put on the list the pairs that it was moving.
    medium.guard.unlinked = if thread.global.has_orphans() { u8::MAX } else { 0 };
    medium.guard.is_settled = !outlook.is_unsettled && !options.is_read_only;
}

/// Levels each pair that [`examine`] found in doubt, so that no answer changes later. A write that
/// fails costs only that pair's copy.
#[inline(never)]
pub fn settle<L: Loader>(medium: &mut Medium<'_, L>) {
    let (mut thread, pair) = (Thread::new(ROOT), &mut { Pair::NONE });
    let (mut attempts, mut wavers) = (0, false);
    // Weak cells can make it look level now.
    let uneven = core::mem::replace(&mut medium.guard.hurt, NO_BLOCK);
    medium.guard.is_settled = true;
    // A mirror records which sides are in use.
    let _ = medium.layer.sync();
    while let before = thread
        && next(medium, &mut thread, pair)
    {
        attempts += 1;
        // An attempt that failed may have left twins behind a log that now looks level.
        let was_uneven = pair.has(uneven);
        let bits = if attempts == 1 && !was_uneven { short_bits(medium, pair) } else { u32::MAX };
        let outcome = if bits == 0 {
            Ok(())
        } else if bits == 1 {
            // It may be a stuck bit, which must not cost an erase at each boot.
            medium.guard.set_doubt(pair.blocks(), true);
            Ok(())
        } else if pair.row.is_damaged() {
            // `examine` took this pair, so that comes of a bad reading.
            Err(Unwritten::Unread)
        } else if let Some(block) = medium.stillborn(pair) {
            Err(if medium.wipe(block) { Unwritten::Unread } else { Unwritten::Refused })
        } else {
            wavers |= medium.is_frail;
            medium.level(pair, [was_uneven && pair.row == Row::Level; 2])
        };
        let has_fault = medium.fault.take().is_some();
        let most_attempts = if wavers { MOST_ATTEMPTS } else { MOST_ATTEMPTS / 2 };
        if outcome == Err(Unwritten::Unread) && attempts < most_attempts && !has_fault {
            thread = before;
        } else {
            medium.guard.is_settled &= outcome.is_ok();
            (attempts, wavers) = (0, false);
        }
    }
}

fn next<L: Loader>(medium: &mut Medium<'_, L>, thread: &mut Thread, pair: &mut Pair) -> bool {
    medium.is_frail = false;
    thread.next(medium, pair, Depth::Both)
}

/// The bits by which power cuts may have left its log's end short, in both blocks together.
fn short_bits<L: Loader>(medium: &Medium<'_, L>, pair: &Pair) -> u32 {
    if pair.row != Row::Level || medium.is_frail {
        return u32::MAX;
    }
    let routine_bits = medium.guard.options.routine_bits.into();
    pair.short_bits.iter().map(|bits| bits.saturating_sub(routine_bits)).sum()
}
