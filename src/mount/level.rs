//! Making both blocks of a pair hold the whole log.
//!
//! A block is erased only once the other has been read to the same end without it. No revision
//! changes, so littlefs's handles stay right, and a power cut leaves a log and a shorter copy.

use super::guard::NO_BLOCK;
use super::medium::Medium;
use super::share::{PART, Share, State};
use super::twins::EndTwin;
use crate::layer::loader::Loader;
use crate::littlefs::{Condition, Kinship, Log, Pair, Source, Stop, View, is_erased, places};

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

impl<L: Loader> Medium<'_, L> {
    /// Rewrites each block of `pair` that is not sound, or that `is_worn`. It spoils `pair`.
    #[inline(never)]
    pub fn level(&mut self, pair: &mut Pair, is_worn: [bool; 2]) -> Result<(), Unwritten> {
        let (view, identity, mut blocks) = (pair.view, pair.log.identity(), pair.blocks());
        let (last, is_lone) = (pair.log.last_offset(self), pair.log.last_start == 0);
        let (ends, mut shares) = ([last, identity[1]], [PART; 2]);
        for ((share, block), is_worn) in shares.iter_mut().zip(blocks).zip(is_worn) {
            *share = self.share(&mut pair.log, block, identity, is_worn);
        }
        // Continuing a copy would hide an end that a cut has left short, so a twin is the better cure.
        let lacks_log = |(share, block): (&Share, u32)| {
            share.state == State::Part
                || (share.state == State::Frail && self.load_twin(block, last, false).is_none())
        };
        if view.kinship == Kinship::Copy && shares.iter().zip(blocks).all(lacks_log) {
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
            State::Part if state != State::Frail => EndTwin::IfMissing,
            _ => EndTwin::WithHeader,
        };
        // If it fails from here on, the log must not run into its twins.
        self.guard.set_doubt(blocks, state != State::Sound);
        if state != State::Sound {
            let may_swap = view.kinship == Kinship::Copy && state == State::Part;
            let swapped = [blocks[1], blocks[0]];
            let mut is_whole = |medium: &mut Self, view| {
                pair.fill_gaps(medium, view);
                pair.log.identity() == identity
            };
            let by_itself = |blocks| View::of(blocks, Kinship::Stranger);
            // It may have its twins already.
            if may_swap && !is_whole(self, by_itself(blocks)) && is_whole(self, by_itself(swapped))
            {
                blocks = swapped;
            }
            for has_failed in [false, true] {
                // Only some of its twins would waste room, and could change how the pair reads.
                if self.make_twins(view, blocks[0], ends, end_twin, true) {
                    self.make_twins(view, blocks[0], ends, end_twin, false);
                }
                if is_whole(self, by_itself(blocks)) {
                    break;
                }
                // A twin on bad cells may have spoilt the view, and must not be passed on.
                self.select(view);
                if has_failed || !may_swap || Log::read(self, view.blocks[0]).identity() != identity
                {
                    return Err(Unwritten::Unread);
                }
                blocks.swap(0, 1);
            }
            alone = pair.view;
        }
        if [state, other_state] != [State::Sound; 2] {
            let copied = self.copy(&mut pair.log, alone, blocks, identity[1]);
            // Beside a bad block, only a twin can give the end a margin. The root needs its room.
            if copied == Err(Unwritten::Refused) && state != State::Sound && blocks[0] > 1 {
                // That block is erased, so it can pass for nothing.
                let view = View { kinship: Kinship::Copy, ..alone };
                self.make_twins(view, blocks[0], ends, EndTwin::WithHeader, false);
            }
            copied?;
        }
        if state != State::Sound {
            self.copy(&mut pair.log, View::NONE, [blocks[1], blocks[0]], identity[1])?;
            self.guard.set_doubt(blocks, false);
        }
        Ok(())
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
        let (last, routine_bits) = (log.last_offset(self), self.guard.options.routine_bits.into());
        for offset in places(self.geometry(), 0, count) {
            if outcome.is_err() {
                break;
            }
            let unit = self.unit(from, offset, true);
            has_corrected |= unit.corrected_bits > 0;
            let is_sure =
                unit.condition != Condition::Unreadable && unit.corrected_bits <= routine_bits;
            if !is_sure && !self.load_to_store(from, offset, offset == last) {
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
