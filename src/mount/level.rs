//! Making both blocks of a pair hold the whole log.
//!
//! A block is erased only once the other has been read to the same end without it. No revision
//! changes, so littlefs's handles stay right, and a power cut leaves a log and a shorter copy.

use super::guard::NO_BLOCK;
use super::medium::Medium;
use super::stand_in::{TWIN_MASK, WITH_FLIPS, WITH_TWINS, header};
use crate::layer::loader::Loader;
use crate::layer::unit::fingerprint;
use crate::littlefs::{BARE_TWIN, Condition, Kinship, Log, Pair, Source, Stop, View};
use crate::littlefs::{is_erased, places, saw_old_data};

/// Half-programmed cells can read well a few times in a row, but hardly so many.
const STEADY_READINGS: u32 = 8;
/// A unit that is read that often in so many attempts will be read again, even after more flips.
const MOST_READINGS: u32 = 16;
/// More than any steady block has.
const FRAIL_RISK: u32 = 1 << 30;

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

/// What one block has of its pair's log. The least is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Share {
    /// Grows with the errors that a cut may have left, as against flips.
    risk: u32,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    Sound,
    /// All of it, but worn, or with an end that a power cut may have touched.
    Doubtful,
    /// All of it, but only at some readings, or only with both sides of a mirror.
    Frail,
    Part,
}

const PART: Share = Share { risk: u32::MAX, state: State::Part };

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
        let mut shares = [PART; 2];
        for ((share, block), is_worn) in shares.iter_mut().zip(blocks).zip(is_worn) {
            *share = self.share(&mut pair.log, block, identity, is_worn);
        }
        if view.kinship == Kinship::Copy && shares.iter().all(|it| it.state >= State::Frail) {
            for (share, block) in shares.iter_mut().zip(blocks) {
                self.continue_copy(view, block, last);
                *share = self.share(&mut pair.log, block, identity, true);
            }
        }
        if shares[1] < shares[0] {
            blocks.swap(0, 1);
            shares.swap(0, 1);
        }
        let ([state, other_state], mut alone) = (shares.map(|it| it.state), View::NONE);
        let end_twin = match other_state {
            _ if is_lone => EndTwin::EvenBare,
            State::Part => EndTwin::IfMissing,
            _ => EndTwin::WithHeader,
        };
        // If it fails from here on, the log must not run into its twins.
        self.guard.set_doubt(blocks, state != State::Sound);
        if state != State::Sound {
            for has_failed in [false, true] {
                self.make_twins(view, blocks[0], [last, identity[1]], end_twin);
                pair.fill_gaps(self, View::of(blocks, Kinship::Stranger));
                if pair.log.identity() == identity {
                    break;
                } else if has_failed || view.kinship != Kinship::Copy || state != State::Part {
                    return Err(Unwritten::Unread);
                }
                blocks.swap(0, 1);
            }
            alone = pair.view;
        }
        if [state, other_state] != [State::Sound; 2] {
            self.copy(&mut pair.log, alone, blocks, identity[1])?;
        }
        if state != State::Sound {
            self.copy(&mut pair.log, View::NONE, [blocks[1], blocks[0]], identity[1])?;
            self.guard.set_doubt(blocks, false);
        }
        Ok(())
    }

    #[inline(never)]
    fn share(&mut self, log: &mut Log, block: u32, identity: [u32; 3], is_worn: bool) -> Share {
        self.select(View::NONE);
        self.is_frail = false;
        log.reread(self, block);
        if log.identity() != identity {
            return PART;
        }
        let (is_frail, last) = (self.is_frail, log.last_offset(self));
        // Twins for a longer reading of the log can lie far behind this one.
        let ends_well = is_erased(self, block, log.end, u32::MAX) || saw_old_data(self, log);
        let bits = self.wear(block, last);
        let is_frail = is_frail || (1..STEADY_READINGS).any(|_| self.wear(block, last) != bits);
        let state = match bits {
            _ if is_frail => State::Frail,
            Some(0) if ends_well && !is_worn && !self.is_frail => State::Sound,
            _ => State::Doubtful,
        };
        // A cut erase leaves errors anywhere. A cut program leaves all of its own at the end, and
        // only as cells that are still erased, so of two ends with errors the more erased is worse.
        let before_end = places(self.geometry(), 0, last / self.unit_len());
        let wear: u32 = before_end.map(|offset| self.wear(block, offset).unwrap_or(0)).sum();
        let at_end = 5 * bits.unwrap_or(0) + 4 * self.erased_cells(block, last);
        Share { risk: wear + at_end + if is_frail { FRAIL_RISK } else { 0 }, state }
    }

    /// On NAND, routine flips would drown that count.
    #[inline(never)]
    fn erased_cells(&mut self, block: u32, offset: u32) -> u32 {
        if self.guard.options.is_nand {
            return 0;
        }
        let blank = self.blank_byte();
        self.load_raw(block, offset);
        self.layer.code_and_unit().1.iter().map(|byte| (byte ^ blank).count_zeros()).sum()
    }

    /// Reads a unit anew. Returns the bits corrected beyond the routine ones.
    #[inline(never)]
    fn wear(&mut self, block: u32, offset: u32) -> Option<u32> {
        let routine_bits = self.guard.options.routine_bits.into();
        self.loaded = None;
        let unit = self.unit(block, offset, false);
        (unit.condition != Condition::Unreadable)
            .then(|| unit.corrected_bits.saturating_sub(routine_bits))
    }

    /// Whether the last commit of `pair` is missing at some readings. One that stops sooner or goes
    /// further shows nothing against it.
    #[inline(never)]
    fn wavers(&mut self, pair: &Pair) -> bool {
        self.select(pair.view);
        (0..MOST_READINGS).any(|_| {
            self.loaded = None;
            (pair.log.last_start..pair.log.end).contains(&Log::read(self, pair.log.block).end)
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
        if !pair.has_older || last_start > 0 {
            return None;
        }
        // A lone commit beside an older log, whose end is on one side, or reads only by luck, or only
        // by a guess that no twin can keep.
        let (last, mut attempt) = (pair.log.last_offset(self), pair.view.attempt.max(WITH_TWINS));
        if attempt >= WITH_FLIPS && !saw_old_data(self, &pair.log) {
            self.make_twins(pair.view, block, [last, pair.log.end], EndTwin::EvenBare);
            attempt = WITH_TWINS;
        }
        self.select(View { attempt, ..pair.view });
        let successes = (0..MOST_READINGS).filter(|_| self.wear(block, last).is_some()).count();
        (successes < STEADY_READINGS as usize || self.is_one_sided(block, last) != Some(false))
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
        let routine_bits = self.guard.options.routine_bits.into();
        self.select(view);
        let mut place = self.used_len(block).max(end);
        // An older log, once it has lost its start, could stand in for a torn header at the log's end.
        if view.kinship != Kinship::Copy && end_twin != EndTwin::IfMissing && place <= end {
            place += unit_len;
        }
        for offset in places(geometry, 0, last / unit_len + 1) {
            let unit = self.unit(view.blocks[0], offset, true);
            // That is padding, which nothing needs. Its twin would be a piece of the log.
            if unit.corrected_bits == BARE_TWIN && offset != last {
                continue;
            }
            let wanted = fingerprint(unit.data);
            let need = if offset == last { end_twin } else { EndTwin::IfMissing };
            let is_there = need == EndTwin::IfMissing
                && self.load(block, offset, false).condition != Condition::Unreadable
                && fingerprint(self.data()) == wanted;
            // A twin of the end is there to give a margin, so it must have one itself.
            let most_bits = if need == EndTwin::IfMissing { u32::MAX } else { routine_bits };
            if is_there
                || (self.load_twin(block, offset, false).is_some_and(|bits| bits <= most_bits)
                    && fingerprint(self.data()) == wanted)
            {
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
            if (!has_header || self.store(block, first)) && self.load_to_store(offset) {
                self.data().iter_mut().for_each(|byte| *byte ^= TWIN_MASK);
                self.store(block, place);
                self.sync();
            }
            place += unit_len;
        }
    }

    /// If `block` stops short, puts the view's units up to `last` in their own places there. That
    /// needs no room, and no erase.
    #[inline(never)]
    fn continue_copy(&mut self, view: View, block: u32, last: u32) {
        self.select(view);
        let missing = places(self.geometry(), self.used_len(block), u32::MAX);
        for offset in missing.take_while(|&offset| offset <= last) {
            if self.is_untouched(block, offset)
                && self.load_to_store(offset)
                && !(self.store(block, offset) && self.sync())
            {
                // Write-once flash can refuse a word that looks erased, and still take a twin.
                self.fault = None;
            }
        }
    }

    /// Loads the view's unit until two readings in a row agree. Once stored, a wrong correction of
    /// weak cells would look better than the truth.
    #[inline(never)]
    fn load_to_store(&mut self, offset: u32) -> bool {
        let mut last = None;
        (0..MOST_READINGS).any(|_| {
            self.loaded = None;
            let unit = self.unit(self.view.blocks[0], offset, true);
            let sum = (unit.condition != Condition::Unreadable).then(|| fingerprint(unit.data));
            core::mem::replace(&mut last, sum) == sum && sum.is_some()
        })
    }

    /// The end of the last unit that is not erased.
    #[inline(never)]
    fn used_len(&mut self, block: u32) -> u32 {
        places(self.geometry(), 0, u32::MAX)
            .rfind(|&offset| self.load(block, offset, false).condition != Condition::Blank)
            .map_or(0, |offset| offset + self.unit_len())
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
