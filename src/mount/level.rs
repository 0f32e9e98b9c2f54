//! Making both blocks of a pair hold the whole log.
//!
//! A block is erased only once the other has been read to the same end without it. No revision
//! changes, so littlefs's handles stay right, and a power cut leaves a log and a shorter copy.

use super::guard::NO_BLOCK;
use super::medium::Medium;
use super::stand_in::{TWIN_MASK, WITH_TWINS, header};
use crate::layer::loader::Loader;
use crate::layer::unit::fingerprint;
use crate::littlefs::{Condition, Kinship, Log, Pair, Source, Stop, View};
use crate::littlefs::{is_erased, places, saw_old_data};

/// Half-programmed cells can read well a few times in a row, but hardly so many.
const STEADY_READINGS: u32 = 8;
/// A unit that is read that often in so many attempts will be read again, even after more flips.
const MOST_READINGS: u32 = 16;

/// Why a block has not got the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unwritten {
    /// It did not take it.
    Refused,
    /// The log did not read as it had, or can't do without that block.
    Unread,
}

impl From<Stop> for Unwritten {
    fn from(_: Stop) -> Self {
        Self::Unread
    }
}

/// What one block has of its pair's log.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Share {
    Part,
    /// All of it, but only at some readings, or only with both sides of a mirror.
    Frail,
    /// All of it, but worn, or with an end that a power cut may have touched.
    Doubtful,
    Sound,
}

/// When a log's last unit gets a twin. A cut may have left it with no margin for a flip.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum EndTwin {
    /// As any other unit does.
    IfMissing,
    /// Wherever there is room for a header too, since littlefs may have been told of the commit.
    WithHeader,
    /// Without a header, if need be. That suits only a log's first commit: the twin of a later one
    /// could pass for that of a torn unit behind it, and so repeat the commit.
    EvenBare,
}

impl<L: Loader> Medium<'_, L> {
    /// Rewrites each block of `pair` that is not sound, or that `is_worn`. It spoils `pair`.
    #[inline(never)]
    pub fn level(&mut self, pair: &mut Pair, is_worn: [bool; 2]) -> Result<(), Unwritten> {
        let (view, identity, mut blocks) = (pair.view, pair.log.identity(), pair.blocks());
        let (last, is_lone) = (pair.log.last_offset(self), pair.log.last_start == 0);
        let mut shares = [Share::Part; 2];
        for ((share, block), is_worn) in shares.iter_mut().zip(blocks).zip(is_worn) {
            *share = self.share(&mut pair.log, block, identity, is_worn);
        }
        if shares == [Share::Sound; 2] {
            return Ok(());
        } else if shares[1] > shares[0] {
            blocks.swap(0, 1);
            shares.swap(0, 1);
        }
        let end_twin = match shares[1] {
            _ if is_lone => EndTwin::EvenBare,
            Share::Part => EndTwin::IfMissing,
            _ => EndTwin::WithHeader,
        };
        let mut alone = View::NONE;
        if shares[0] != Share::Sound {
            for has_failed in [false, true] {
                self.make_twins(view, blocks[0], [last, identity[1]], end_twin);
                pair.fill_gaps(self, View::of(blocks, Kinship::Stranger));
                if pair.log.identity() == identity {
                    break;
                } else if has_failed || view.kinship != Kinship::Copy || shares[0] != Share::Part {
                    return Err(Unwritten::Unread);
                }
                blocks.swap(0, 1);
            }
            alone = pair.view;
        }
        self.copy(&mut pair.log, alone, blocks, identity[1])?;
        if shares[0] != Share::Sound {
            self.copy(&mut pair.log, View::NONE, [blocks[1], blocks[0]], identity[1])?;
        }
        Ok(())
    }

    #[inline(never)]
    fn share(&mut self, log: &mut Log, block: u32, identity: [u32; 3], is_worn: bool) -> Share {
        self.select(View::NONE);
        self.is_frail = false;
        log.reread(self, block);
        if log.identity() != identity {
            return Share::Part;
        }
        let is_frail = self.is_frail;
        // Twins for a longer reading of the log can lie far behind this one.
        let ends_well = is_erased(self, block, log.end, u32::MAX) || saw_old_data(self, log);
        let is_steady =
            self.reads_well(log, self.guard.options.routine_bits.into(), STEADY_READINGS);
        if ends_well && is_steady && !is_worn && !self.is_frail {
            Share::Sound
        } else if is_frail {
            Share::Frail
        } else {
            Share::Doubtful
        }
    }

    /// Whether the unit that ends `log` is read steadily, with at most `bits` corrected.
    #[inline(never)]
    fn reads_well(&mut self, log: &Log, bits: u32, attempts: u32) -> bool {
        let (offset, mut successes) = (log.last_offset(self), 0);
        (0..attempts).any(|_| {
            self.loaded = None;
            let unit = self.unit(log.block, offset, false);
            successes +=
                u32::from(unit.condition != Condition::Unreadable && unit.corrected_bits <= bits);
            successes == STEADY_READINGS
        })
    }

    /// Whether the last commit of `pair` is missing at some readings. One that goes further shows
    /// nothing against it.
    #[inline(never)]
    fn wavers(&mut self, pair: &Pair) -> bool {
        self.select(pair.view);
        (0..MOST_READINGS).any(|_| {
            self.loaded = None;
            Log::read(self, pair.log.block).end < pair.log.end
        })
    }

    /// The block of `pair` whose last commit a power cut has left, and of which littlefs was never
    /// told, if copying that could cost the rest.
    #[inline(never)]
    pub(super) fn stillborn(&mut self, pair: &Pair) -> Option<u32> {
        let Log { block, last_start, .. } = pair.log;
        if pair.view.kinship == Kinship::Copy {
            // The erase that was to take the commit back has reached only one side of a mirror. One unit
            // alone may have a dead byte.
            let (geometry, end) = (self.geometry(), pair.log.end);
            let is_half_erased = pair.blocks().map(|block| {
                let units = places(geometry, 0, end / geometry.read_size());
                let mut lacks = units.map(|offset| self.is_one_sided(block, offset) != Some(false));
                lacks.next() == Some(true) && lacks.any(|it| it)
            });
            // Or the commit never reached the other block, and reads only by luck.
            let is_alone = [pair.spare, block].map(|other| self.is_untouched(other, last_start));
            let is_frail =
                is_half_erased == [false; 2] && is_alone != [false; 2] && self.wavers(pair);
            let is_cut = if is_frail { is_alone } else { is_half_erased };
            let [block, other] = if is_cut[0] { pair.blocks() } else { [pair.spare, block] };
            self.select(View::NONE);
            return (is_cut[0] != is_cut[1] && Log::read(self, other).end >= last_start.max(1))
                .then_some(block);
        }
        // A lone commit beside an older log, which reads only by luck or ends on one side.
        self.select(View { attempt: pair.view.attempt.max(WITH_TWINS), ..pair.view });
        let last = pair.log.last_offset(self);
        (pair.has_older
            && last_start == 0
            && (!self.reads_well(&pair.log, u32::MAX, MOST_READINGS)
                || self.is_one_sided(block, last) != Some(false)))
        .then_some(block)
    }

    /// Whether a side of a mirror lacks any of a unit, if the unit can be read at all.
    #[inline(never)]
    pub(super) fn is_one_sided(&mut self, block: u32, offset: u32) -> Option<bool> {
        let at = self.layer.layout().physical(offset);
        self.loaded = None;
        if self.layer.mirror().is_none() {
            Some(false)
        } else {
            self.layer.load_raw(block, at).ok()
        }
    }

    /// Whether a unit is missing on one side. littlefs can't move blocks
    /// 0 and 1, so there that has to do.
    pub(super) fn is_bad_on_one_side(&mut self, block: u32, offset: u32) -> bool {
        block > 1 && self.is_one_sided(block, offset) == Some(true)
    }

    #[inline(never)]
    fn has_bad_side(&mut self, block: u32, count: u32) -> bool {
        places(self.geometry(), 0, count).any(|offset| self.is_bad_on_one_side(block, offset))
    }

    /// Makes `pair` the log that one block has by itself, if that has lost no commit but the last.
    #[inline(never)]
    pub(super) fn take_longer_block(&mut self, pair: &mut Pair) {
        let (view, start) = (pair.view, pair.log.last_start);
        for [block, other] in [view.blocks, [view.blocks[1], view.blocks[0]]] {
            pair.fill_gaps(self, View::of([block, other], Kinship::Stranger));
            if pair.log.end >= start.max(1) {
                return;
            }
        }
        pair.fill_gaps(self, view);
    }

    /// Writes behind the log in `block` the units up to `last` that it has only under `view`.
    /// It stops where there is no more room.
    #[inline(never)]
    pub(crate) fn make_twins(
        &mut self,
        view: View,
        block: u32,
        [last, end]: [u32; 2],
        end_twin: EndTwin,
    ) {
        let (geometry, unit_len) = (self.geometry(), self.unit_len());
        self.select(view);
        let mut used = geometry.erase_size();
        while used > 0 && self.load(block, used - unit_len, false).condition == Condition::Blank {
            used -= unit_len;
        }
        let mut place = used.max(end);
        // An older log, once it has lost its start, could stand in for a torn header at the log's end.
        if view.kinship != Kinship::Copy && place <= end {
            place += unit_len;
        }
        for offset in places(geometry, 0, last / unit_len + 1) {
            let wanted = fingerprint(self.unit(view.blocks[0], offset, true).data);
            let is_there = (self.load(block, offset, false).condition != Condition::Unreadable
                && fingerprint(self.data()) == wanted)
                || (self.load_twin(block, offset, false) && fingerprint(self.data()) == wanted);
            let need = if offset == last { end_twin } else { EndTwin::IfMissing };
            let is_short = offset >= used && place == end && view.kinship == Kinship::Copy;
            let is_there = is_there || (is_short && self.continue_copy(block, offset));
            if is_there && need == EndTwin::IfMissing {
                continue;
            }
            let mut free =
                places(geometry, place, u32::MAX).filter(|&it| self.is_untouched(block, it));
            let Some(first) = free.next() else { return };
            let has_header = free.next() == Some(first + unit_len);
            if !has_header && need != EndTwin::EvenBare {
                return;
            }
            self.guard.written_end = 0;
            self.data().iter_mut().enumerate().for_each(|(at, byte)| *byte = header(offset, at));
            place = if has_header { first + unit_len } else { first };
            if (!has_header || self.store(block, first))
                && self.unit(view.blocks[0], offset, true).condition != Condition::Unreadable
            {
                self.data().iter_mut().for_each(|byte| *byte ^= TWIN_MASK);
                self.store(block, place);
                self.sync();
            }
            place += unit_len;
        }
    }

    /// Puts the view's unit at `offset` in its own place in `block`, where it needs no room.
    fn continue_copy(&mut self, block: u32, offset: u32) -> bool {
        let can_try = self.is_untouched(block, offset)
            && self.unit(self.view.blocks[0], offset, true).condition != Condition::Unreadable
            && !self.has_fault();
        let is_stored = can_try && self.store(block, offset) && self.sync();
        if can_try {
            // Write-once flash can refuse a word that looks erased, and still take a twin.
            self.fault = None;
        }
        is_stored
    }

    /// Copies the log in `from` into `to`, if it reads as far as `end` under `view`.
    /// `log` is only room to work in.
    #[inline(never)]
    pub(crate) fn copy(
        &mut self,
        log: &mut Log,
        view: View,
        [from, to]: [u32; 2],
        end: u32,
    ) -> Result<(), Unwritten> {
        self.select(view);
        log.reread(self, from);
        let (identity, count) = (log.identity(), log.checked_end.div_ceil(self.unit_len()));
        if log.end < end {
            return Err(Unwritten::Unread);
        }
        let mut outcome = if self.wipe(to) { Ok(()) } else { Err(Unwritten::Refused) };
        let was_erased = outcome.is_ok();
        let (mut has_skipped, mut has_corrected) = (false, false);
        for offset in places(self.geometry(), 0, count) {
            if outcome.is_err() {
                break;
            }
            let unit = self.unit(from, offset, true);
            has_corrected |= unit.corrected_bits > 0;
            if unit.condition == Condition::Unreadable {
                // No CRC covers a unit of nothing but padding.
                has_skipped = true;
            } else if !self.store(to, offset) {
                outcome = Err(Unwritten::Refused);
            }
        }
        if outcome.is_ok() {
            self.sync();
            log.reread(self, to);
            if log.identity() != identity {
                // Units that read well and fall short were corrected wrongly or missed on the way.
                let is_misread = has_skipped
                    || match log.stop {
                        Stop::End => self.is_frail,
                        Stop::Invalid => self.is_frail || has_corrected,
                        Stop::Unreadable(_) => false,
                    };
                outcome = Err(if is_misread { Unwritten::Unread } else { Unwritten::Refused });
            } else if self.has_bad_side(to, count) && !self.has_bad_side(from, count) {
                // Beside a source that is no better it stays, since that can be mended from it.
                outcome = Err(Unwritten::Refused);
            }
        }
        if outcome.is_err() && was_erased {
            // Software that knows of no copies could take a part of the log for all of it.
            self.wipe(to);
        }
        if outcome == Err(Unwritten::Refused) && !self.has_fault() {
            self.guard.lone = from;
        } else if self.guard.lone == from || self.guard.lone == to {
            self.guard.lone = NO_BLOCK;
        }
        self.guard.is_settled &= outcome.is_ok() && is_erased(self, to, log.end, 1);
        outcome
    }
}
