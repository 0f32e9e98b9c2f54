//! Makes a damaged filesystem usable: its list becomes that of the directories which the tree
//! still reaches, and what can't be trusted is taken out.
//!
//! It goes in steps. Each rewrites one pair in its own two blocks, and is found from the medium
//! alone. The first bars the root's tail, so that nothing can mount, and the last lifts that bar.
//! So after a power cut the mount fails again, and the next repair goes on.

// Each module imports only from those above it.
mod marks;

mod claims;

mod plan;

use crate::layer::loader::Loader;
use crate::littlefs::{Kinship, Log, Pair, View, are_alike, find_commit};
use crate::mount::{Change, EndTwin, Medium, Unwritten, rewrite};
use marks::Trust;
use plan::Planner;

/// A step is tried twice before its pair is given up.
const MOST_READINGS: u32 = 3;
/// No filesystem needs so many readings for each of its blocks.
const READINGS_PER_BLOCK: u32 = 64;

/// How a repair has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repaired {
    /// No pair on the list is damaged. If none was, nothing has been written.
    Sound,
    /// The superblock is gone, and with it the way to any directory. Nothing has been written.
    NoSuperblock,
    /// A sound pair takes no rewrite, or the medium never reads the same twice.
    Stuck,
}

/// Repairs the filesystem. If it `keeps_older`, a damaged pair keeps the files that it had before
/// the damage, as far as that harms no other. `buffer` has room for a unit's data.
///
/// For each pair that has lost entries, `report` gets the first pair of its directory.
#[inline]
pub fn repair<L: Loader>(
    medium: &mut Medium<'_, L>,
    buffer: &mut [u8],
    keeps_older: bool,
    mut report: impl FnMut([u32; 2]),
) -> Repaired {
    let listing = &mut marks::listing(medium);
    let mut planner = Planner::new(medium, keeps_older);
    let (mut last, mut readings, mut total) = (0, 0, 0);
    while total / READINGS_PER_BLOCK < planner.medium.guard.block_count {
        let end = planner.plan(listing).err();
        let pair = &mut listing.pair;
        // A chip that slept for a moment must cost nothing, so two readings have to agree.
        let key = end.map_or(planner.key(pair), |end| end as u32);
        (readings, last, total) = (if key == last { readings + 1 } else { 1 }, key, total + 1);
        if readings == 1 {
            continue;
        } else if let Some(end) = end {
            return end;
        } else if readings > MOST_READINGS {
            if pair.has(0) || Trust::of(pair) == Trust::Sound {
                break;
            }
            planner.dead = pair.log.block;
        } else if apply(planner.medium, pair, buffer, &planner.change).is_ok() && planner.has_lost {
            let findings = &mut planner.medium.guard.findings;
            findings.repaired += 1;
            findings.rolled_back += u32::from(keeps_older);
            findings.damaged_pair = planner.directory;
            report(planner.directory);
        }
    }
    Repaired::Stuck
}

/// Confirms [`Repaired::NoSuperblock`] before a wipe. A chip that sleeps has none either, but it
/// seems empty, and damaged only to the one reading in which it wakes.
#[cfg(any(feature = "ffi", feature = "littlefs2-08"))]
pub(crate) fn has_nothing_to_keep<L: Loader>(
    medium: &mut Medium<'_, L>,
    outlook: &mut crate::mount::Outlook,
) -> bool {
    medium.set_plain(false);
    (0..2).all(|_| {
        crate::mount::examine(medium, outlook);
        outlook.found == crate::mount::Found::Damaged && outlook.superblock[0] == 0
    })
}

#[inline(never)]
fn apply<L: Loader>(
    medium: &mut Medium<'_, L>,
    pair: &mut Pair,
    buffer: &mut [u8],
    change: &Change,
) -> Result<(), Unwritten> {
    let (mut blocks, view, is_damaged) = (pair.blocks(), pair.view, pair.row.is_damaged());
    let (Log { crc, end, superblock, .. }, last) = (pair.log, pair.log.last_offset(medium));
    // Until the new log is whole, the block that is left should show the damage. But of two
    // different logs, only the one that was read has entries to keep.
    let is_alike = are_alike(medium, blocks, 0);
    let shows_damage = blocks.map(|it| is_damaged && find_commit(medium, it, end + 1).is_some());
    if is_damaged && is_alike && !shows_damage[0] {
        blocks.swap(0, 1);
    }
    // A block may have no room for its twins. Then the one that keeps more is left.
    let mut rival =
        if view.kinship == Kinship::Copy && shows_damage == [true; 2] { end } else { 0 };
    loop {
        if end > 0 {
            medium.make_twins(view, blocks[0], [last, end], EndTwin::IfMissing, false);
        }
        pair.fill_gaps(medium, View::of(blocks, Kinship::Stranger));
        if pair.log.end >= core::mem::replace(&mut rival, pair.log.end) {
            break;
        }
        blocks.swap(0, 1);
    }
    pair.log.superblock = superblock;
    if !is_damaged && pair.log.crc != crc {
        return Err(Unwritten::Unread);
    }
    rewrite(medium, pair, buffer, change)
}
