//! littlefs's reads, programs and erases.

use super::guard::Hold;
use super::medium::Medium;
use crate::layer::Loss;
use crate::layer::raw::Raw;
use crate::littlefs::{Condition, Depth, Log, Pair, Source, Verdict, each_pair};

/// If littlefs can't read back a commit, it goes on as if that had not been made. So the driver
/// gets this many attempts.
const MOST_READ_BACKS: u32 = 4;

/// Why littlefs does not get what it asked for, unless the driver has failed too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    /// `LFS_ERR_CORRUPT`, which littlefs takes for the end of a log or for a bad block.
    Corrupt,
    /// The same to littlefs, for a block of no directory: a file's, or a free one.
    Lost,
    /// Any other error, which littlefs passes up.
    Refused,
}

/// What an unreadable unit turns out to be.
enum Ruling {
    Readable,
    Unneeded,
    Failed(Failure),
}

impl<L: Raw> Medium<'_, L> {
    /// Fills `data`, and returns its length. If the reader is only filling a cache, it
    /// `may_stop_short` of a unit that can't be read, and the length is then less.
    pub(crate) fn read(
        &mut self,
        block: u32,
        offset: u32,
        data: &mut [u8],
        may_stop_short: bool,
    ) -> Result<usize, Failure> {
        let mut attempts =
            if self.guard.is_unverified(block, offset) { MOST_READ_BACKS } else { 1 };
        let read = loop {
            let read = self.read_once(block, offset, data, may_stop_short);
            attempts -= 1;
            if attempts == 0 || self.fault.take().is_none() {
                break read;
            }
            self.unload();
        };
        let [written, from, to] = &mut self.guard.unverified;
        if *written == block && (*from..*to).contains(&offset) {
            *from = offset.saturating_add(data.len() as u32);
        }
        read
    }

    #[inline]
    fn read_once(
        &mut self,
        block: u32,
        offset: u32,
        data: &mut [u8],
        may_stop_short: bool,
    ) -> Result<usize, Failure> {
        self.layer.take_worst_bits();
        // A layer that no mount has taken over would report, or pass up, what we are to rule on.
        if !self.layer.config_mut().sorts_losses
            && !self.guard.holds_any_of(block)
            && self.attempt(block, |layer, block| layer.read(block, offset, data))
        {
            let worst_bits = self.layer.take_worst_bits();
            self.note_wear(block, worst_bits);
            Ok(data.len())
        } else {
            self.read_each_unit(block, offset, data, may_stop_short)
        }
    }

    fn note_wear(&mut self, block: u32, corrected_bits: u32) {
        if corrected_bits > self.guard.options.routine_bits.into() {
            self.guard.note_worn(block);
        }
    }

    #[inline(never)]
    fn read_each_unit(
        &mut self,
        block: u32,
        offset: u32,
        data: &mut [u8],
        may_stop_short: bool,
    ) -> Result<usize, Failure> {
        let (geometry, mut done) = (self.geometry(), 0);
        let unit_len = geometry.read_size();
        if let Err(error) = geometry.check(block, offset, data.len(), unit_len) {
            self.fault.get_or_insert(error);
            return Err(Failure::Refused);
        }
        // littlefs2 goes on to trust its cache after a failed read. Zeros can't pass for a commit.
        data.fill(0);
        while let Some(piece) = data.get_mut(done..done + unit_len as usize) {
            let at = offset + done as u32;
            if self.unit(block, at, false).condition == Condition::Unreadable {
                if may_stop_short && done > 0 {
                    return Ok(done);
                }
                match self.rule_on(block, at) {
                    Ruling::Readable => {}
                    Ruling::Unneeded if done > 0 => return Ok(data.len()),
                    Ruling::Unneeded => return Err(Failure::Corrupt),
                    Ruling::Failed(failure) => return Err(failure),
                }
            }
            let unit = self.unit(block, at, false);
            piece.iter_mut().zip(unit.data).for_each(|(to, from)| *to = *from);
            let corrected_bits = unit.corrected_bits;
            self.note_wear(block, corrected_bits);
            done += unit_len as usize;
        }
        Ok(done)
    }

    /// If the answer is that the unit is readable after all, it is the one that is loaded.
    #[inline(never)]
    fn rule_on(&mut self, block: u32, offset: u32) -> Ruling {
        let hold = self.guard.held(block, offset);
        if self.guard.is_unverified(block, offset) {
            // littlefs is checking its own program, and will write the data elsewhere.
            self.guard.hold(block, offset, Hold::Unsure);
            return Ruling::Failed(Failure::Corrupt);
        } else if let Some(Hold::Lost | Hold::Unsure) = hold {
            let is_readable = self.unit(block, offset, true).condition != Condition::Unreadable;
            return if is_readable { Ruling::Readable } else { Ruling::Unneeded };
        }

        let (mut owner, mut is_list_whole) = (None, true);
        each_pair(self, Depth::Near, &mut |_, pair| {
            owner = pair.has(block).then(|| pair.blocks());
            is_list_whole &= pair.verdict() < Verdict::Damaged;
            owner.is_none()
        });
        // A new pair takes its revision from whatever its second block holds, such as an old log.
        // If that could be read later but not now, it would supersede the new one.
        let is_log = owner.is_some()
            || (offset == 0 && (Log::read(self, block).end > 0 || self.mend(block, 0)));
        if is_log && self.unit(block, offset, true).condition != Condition::Unreadable {
            self.guard.note_worn(block);
            if owner.is_none() && is_list_whole && self.guard.held(block, 0).is_none() {
                // As the spare block of that pair, it need never be read again.
                self.guard.hold(block, 0, Hold::Unsure);
            }
            return Ruling::Readable;
        }
        let Some(blocks) = owner else {
            self.report(
                block,
                offset,
                if offset == 0 { Loss::UnreadableBlock } else { Loss::Damage },
            );
            // Behind a damaged pair there may be others, which the list no longer leads to.
            let is_known = is_list_whole || self.guard.tolerated >= Verdict::Damaged;
            return match is_known {
                true if self.guard.options.passes_uncorrectable => Ruling::Readable,
                true => Ruling::Failed(Failure::Lost),
                false => Ruling::Failed(Failure::Refused),
            };
        };

        // The unit may read differently each time, so ask what the pair is worth without it.
        let is_bad = self.guard.held(block, 0) == Some(Hold::Unsure);
        self.guard.give_up(block, offset);
        self.unload();
        let tolerated = self.guard.tolerated;
        let mends = core::mem::take(&mut self.guard.options.mends);
        let pair = Pair::read(self, blocks, Depth::Near);
        self.guard.options.mends = mends;
        // A torn end in the other block is ruled on when littlefs comes to that.
        let is_spare = block == pair.spare;
        let verdict = if is_spare { pair.of_spare } else { pair.of_log };
        // A pair that has never been compacted has never erased its spare block. One whose spare
        // block is bad could not be settled, and is as torn as the mount found it.
        let may_be_torn = is_spare && (pair.log.revision <= 1 || is_bad);
        if self.fault.is_none()
            && pair.verdict() <= tolerated.max(Verdict::Torn)
            && (verdict <= tolerated || may_be_torn)
        {
            return Ruling::Unneeded;
        }
        self.guard.take_back(block, offset);
        // The walk above sought no twin if it read the unit by luck.
        if self.use_twin(block, offset)
            && self.unit(block, offset, true).condition != Condition::Unreadable
        {
            return Ruling::Readable;
        }
        self.refuse(&pair, block, offset);
        Ruling::Failed(Failure::Refused)
    }

    /// Records that a call fails because of damage to `pair`.
    pub(super) fn refuse(&mut self, pair: &Pair, block: u32, offset: u32) {
        if self.fault.is_none() {
            let findings = &mut self.guard.findings;
            (findings.refusals, findings.damaged_pair) =
                (findings.refusals.wrapping_add(1), pair.blocks());
            self.report(block, offset, Loss::Damage);
        }
    }

    pub(crate) fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Failure> {
        self.check_writable()?;
        let [written, from, to] = self.guard.unverified;
        let from = if written == block && from < to && to == offset { from } else { offset };
        let (mut at, unit_len) = (offset, self.geometry().read_size());
        for piece in data.chunks(unit_len as usize) {
            if self.guard.held(block, at).is_some()
                || !self.attempt(block, |layer, block| layer.program(block, at, piece))
            {
                // Whatever this left of its commit, littlefs has not counted on it.
                self.guard.hold(block, at, Hold::Unsure);
                self.guard.unverified[2] = 0;
                return Err(Failure::Corrupt);
            }
            at = at.saturating_add(unit_len);
        }
        self.guard.unverified = [block, from, at];
        Ok(())
    }

    #[inline(never)]
    pub(crate) fn erase(&mut self, block: u32) -> Result<(), Failure> {
        self.check_writable()?;
        self.mark_stale(block);
        self.guard.forget(block);
        self.guard.erases = self.guard.erases.wrapping_add(1);
        let mut is_erased = self.attempt(block, |layer, block| layer.erase(block));
        if is_erased && (self.guard.options.fills_erased || self.has_kept_its_data(block)) {
            // From the back, so that after a power cut the revision still shows a log to be stale.
            let (layout, blank) = (*self.layer.layout(), self.blank());
            let mut at = layout.block_len;
            while is_erased && let Some(earlier) = at.checked_sub(layout.unit_len) {
                at = earlier;
                self.layer.code_and_unit().1.fill(blank);
                is_erased = self.attempt(block, |layer, block| layer.store(block, at));
            }
        }
        if !is_erased {
            // It may stay the spare block of a pair, whatever this has left in it.
            self.guard.hold(block, 0, Hold::Unsure);
            return Err(Failure::Corrupt);
        }
        Ok(())
    }

    /// Whether an erase did nothing, as that of RAM or EEPROM may. Such a medium can be overwritten.
    fn has_kept_its_data(&mut self, block: u32) -> bool {
        !self.guard.options.is_nand && self.unit(block, 0, false).condition == Condition::Written
    }

    fn check_writable(&self) -> Result<(), Failure> {
        if self.guard.options.is_read_only { Err(Failure::Refused) } else { Ok(()) }
    }
}
