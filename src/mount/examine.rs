//! What a mount finds on the medium, and what it settles before littlefs may write.

use super::guard::Hold;
use super::identify::{FORMAT_MARK, Found, identify, is_ours, marked_block};
use super::medium::Medium;
use super::rewrite::{Unwritten, is_entangled, rewrite};
use crate::layer::Loss;
use crate::layer::raw::Raw;
use crate::littlefs::{Depth, Log, Pair, ROOT, Stop, Verdict, each_pair};

/// A log that reads differently each time is judged and copied up to this often.
const MOST_ATTEMPTS: u32 = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Outlook {
    pub(crate) found: Found,
    /// That of the last log that has one, or zeros.
    pub(crate) superblock: [u32; 6],
    /// The one of blocks 0 and 1 that a format may erase first.
    pub(super) spare: u32,
    /// Whether [`settle`] has work to do.
    pub(crate) is_unsettled: bool,
    has_orphans: bool,
}

impl Outlook {
    /// Whether littlefs would take the superblock, given its own in the same form. A 0 there
    /// allows anything.
    pub(crate) fn suits(&self, own: &[u32; 6]) -> bool {
        let [version, _, count, ..] = self.superblock;
        let is_within = self.superblock.iter().zip(own).all(|(it, most)| it <= most || *most == 0);
        is_within && version >> 16 == own[0] >> 16 && count >= own[2]
    }
}

/// Judges every pair, and writes nothing. Each answer that a power cut left in doubt is held.
#[inline(never)]
pub(crate) fn examine<L: Raw>(medium: &mut Medium<'_, L>) -> Outlook {
    let (found, superblock) = (Found::Nothing, [0; 6]);
    let mut outlook =
        Outlook { found, superblock, spare: 0, is_unsettled: false, has_orphans: false };
    let options = medium.guard.options;
    let tolerated = if options.accepts_rollback { Verdict::Damaged } else { Verdict::Torn };
    medium.guard.tolerated = tolerated;
    let mut is_first_lap = true;
    let global = each_pair(medium, Depth::Near, &mut |medium, pair| {
        if outlook.found == Found::Nothing {
            outlook.spare = pair.spare;
            let is_ours = is_ours(medium, &pair.log);
            if pair.verdict() != Verdict::Sound
                && let Some(marked) = marked_block(medium)
            {
                outlook.spare = marked ^ 1;
                return false;
            } else if !is_ours {
                outlook.found = identify(medium, &mut outlook.spare, &mut outlook.superblock);
                if outlook.found == Found::Damaged {
                    medium.refuse(pair, 0, 0);
                }
                return false;
            }
            outlook.found = Found::Protected;
        }
        if pair.log.superblock[0] != 0 {
            outlook.superblock = pair.log.superblock;
        }
        let is_in_doubt = is_unsettled(medium, pair);
        let pair = &if is_in_doubt { decide(medium, pair) } else { *pair };
        let (block, offset) = blamed(pair);
        if pair.verdict() > tolerated {
            outlook.found = Found::Damaged;
            medium.refuse(pair, block, offset);
            return false;
        }
        outlook.is_unsettled |= is_in_doubt;
        if pair.verdict() != Verdict::Sound || pair.has_debris {
            let Log { block: in_use, end, stop, .. } = pair.log;
            match stop {
                Stop::Unreadable(offset) => medium.guard.give_up(in_use, offset),
                Stop::End if pair.of_log != Verdict::Sound => medium.guard.give_up(in_use, end),
                // Until the spare has been erased, nothing may be appended that it could supersede.
                Stop::End if pair.of_spare != Verdict::Sound => {
                    medium.guard.hold(in_use, end, Hold::Unsure);
                }
                Stop::End | Stop::Invalid => {}
            }
            if pair.of_spare != Verdict::Sound {
                medium.guard.give_up(pair.spare, 0);
            }
            let findings = &mut medium.guard.findings;
            if is_first_lap && pair.verdict() == Verdict::Damaged {
                (findings.rolled_back, findings.damaged_pair) =
                    (findings.rolled_back + 1, pair.blocks());
                medium.report(block, offset, Loss::Damage);
            } else if is_first_lap {
                findings.torn += 1;
                medium.report(block, offset, Loss::TornOrLast);
            }
        }
        is_first_lap &= pair.log.tail.is_some();
        true
    });
    outlook.has_orphans = global.has_orphans();
    outlook.is_unsettled &= outlook.found == Found::Protected && !options.is_read_only;
    if !outlook.is_unsettled && !options.is_read_only {
        medium.guard.tolerated = Verdict::Sound;
    }
    outlook
}

/// Rewrites each pair that [`examine`] found in doubt, so that no answer changes later.
/// `buffer` has room for a unit's data.
#[inline(never)]
pub(crate) fn settle<L: Raw>(medium: &mut Medium<'_, L>, outlook: &Outlook, buffer: &mut [u8]) {
    for _ in 0..MOST_ATTEMPTS {
        let mut is_done = true;
        each_pair(medium, Depth::Near, &mut |medium, pair| {
            // `examine` accepted this pair, so a graver verdict comes of a bad reading.
            let is_as_found = pair.verdict() <= medium.guard.tolerated;
            is_done &= is_as_found;
            if is_unsettled(medium, pair)
                && is_as_found
                && !(outlook.has_orphans && is_entangled(medium, pair))
            {
                // If the spare block is bad, the answer stays held, and littlefs will move the pair.
                is_done &= rewrite(medium, pair, buffer, None).err() != Some(Unwritten::Unread);
            }
            medium.is_frail = false;
            true
        });
        if is_done {
            break;
        }
    }
    medium.guard.tolerated = Verdict::Sound;
}

/// Gives up a last commit that can be read only by luck, if the pair can do without it.
#[inline(never)]
fn decide<L: Raw>(medium: &mut Medium<'_, L>, pair: &Pair) -> Pair {
    if pair.verdict() < Verdict::Damaged && !medium.ends_reliably(&pair.log) {
        let offset = pair.log.last_offset(medium);
        // The mount that made a twin went on to erase the other block, which may have lost its end.
        if medium.use_twin(pair.log.block, offset) && medium.ends_reliably(&pair.log) {
            return *pair;
        }
        medium.guard.give_up(pair.log.block, offset);
        medium.unload();
        let without = Pair::read(medium, pair.blocks(), Depth::Near);
        if without.verdict() < Verdict::Damaged {
            return without;
        }
        medium.guard.take_back(pair.log.block, offset);
        medium.unload();
    }
    *pair
}

/// Call it once for each pair, just after that has been read.
fn is_unsettled<L: Raw>(medium: &mut Medium<'_, L>, pair: &Pair) -> bool {
    let options = medium.guard.options;
    core::mem::take(&mut medium.is_frail)
        || pair.verdict() != Verdict::Sound
        || pair.has_debris
        // A format was cut. Its mark must go before there is anything to lose.
        || (pair.spare_byte == FORMAT_MARK && ROOT.contains(&pair.spare))
        || (pair.has_noise && options.fills_erased)
        || pair.short_bits > options.routine_bits.into()
        || medium.wavers(&pair.log)
}

/// The block and the offset that a verdict is about.
fn blamed(pair: &Pair) -> (u32, u32) {
    match pair.log.stop {
        _ if pair.of_spare > pair.of_log => (pair.spare, 0),
        Stop::Unreadable(offset) => (pair.log.block, offset),
        Stop::End if pair.of_log == Verdict::Sound => (pair.spare, 0),
        Stop::End | Stop::Invalid => (pair.log.block, pair.log.end),
    }
}
