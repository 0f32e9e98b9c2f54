//! littlefs's programs and erases, and its reading back of them.
//!
//! littlefs reads back all that it programs: a file's data at once, and a commit after the sync
//! that ends it. That reading is judged here. When that of a commit is over, littlefs needs the old
//! log no more and can't fail any more, so that is when the copy is made.

use super::guard::{NO_BLOCK, NO_PAIR, Run, has};
use super::level::Unwritten;
use super::medium::Medium;
use super::read::{Failure, Reader};
use crate::layer::EventKind;
use crate::layer::loader::Loader;
use crate::layer::unit::fingerprint;
use crate::littlefs::{Condition, Depth, Kinship, Pair, Row, Source, Thread, View};
use crate::littlefs::{are_alike, is_erased};

/// After so many blocks in a row with stuck bits, there may be none without, and a mount takes them.
const MOST_STUCK: u8 = 16;

impl<L: Loader> Medium<'_, L> {
    /// As [`read_only`](Self::read_only), for a littlefs that writes too.
    #[inline]
    pub fn read(
        &mut self,
        block: u32,
        offset: u32,
        data: &mut [u8],
        reader: &Reader,
    ) -> Result<usize, Failure> {
        self.take_back()?;
        let run = self.guard.run;
        // Past its programs, littlefs only looks at what a commit will have behind it.
        let is_open = run.verified < run.end || run.end == 0;
        if block != run.block || !is_open || offset < run.verified {
            let read = self.read_only(block, offset, data, reader);
            let is_lost = matches!(read, Err(Failure::Lost | Failure::LostPointers));
            if is_lost && offset == 0 && block == self.guard.unlisted && !self.has_fault() {
                self.guard.unread = block;
            }
            return read;
        }
        let mut read = self.read_back(offset, data);
        if read.is_ok() && run.commit_end != 0 && offset < run.end {
            read = self.keep_copy(offset, data, reader.partner);
        }
        if read.is_err() {
            data.fill(0);
            self.guard.run = run;
            self.abandon();
        }
        read.map(|()| data.len())
    }

    #[inline(never)]
    fn read_back(&mut self, offset: u32, data: &mut [u8]) -> Result<(), Failure> {
        let Run { block, start, end, commit_end, .. } = self.guard.run;
        self.check(block, offset, data)?;
        let tolerance = self.tolerance();
        let mut done = if self.read_all(block, offset, data).is_some_and(|it| it <= tolerance) {
            data.len()
        } else {
            0
        };
        while let Some(piece) = data.get_mut(done..done + self.unit_len() as usize) {
            let at = offset + done as u32;
            let reading = self.load(block, at, at < end);
            piece.iter_mut().zip(self.data()).for_each(|(to, from)| *to = *from);
            let is_unreadable = reading.condition == Condition::Unreadable;
            if at < end && (is_unreadable || self.is_stuck(block, at, reading.corrected_bits)) {
                self.tell(block, at, EventKind::VerifyFailed);
                // To take an append back would mean an erase while the blocks differ. So it stands,
                // and its block is rewritten from the copy.
                self.guard.run.is_worn = !is_unreadable && start > 0 && commit_end != 0;
                if !self.guard.run.is_worn {
                    self.guard.stuck_blocks = self.guard.stuck_blocks.saturating_add(1);
                    return Err(Failure::Corrupt);
                }
            } else if is_unreadable {
                // So the commit records that this was not erased, and it passes for no torn one.
                piece.fill(!self.blank());
            }
            done += piece.len();
        }
        if offset < end {
            let (verified, block_len) = (offset + done as u32, self.geometry().erase_size());
            let guard = &mut *self.guard;
            guard.run.verified = verified;
            let is_done = verified == block_len || (1..=verified).contains(&guard.run.commit_end);
            if is_done && block > 1 && guard.stuck_blocks < MOST_STUCK {
                guard.stuck_blocks = 0;
            }
        }
        if self.has_fault() { Err(Failure::Refused) } else { Ok(()) }
    }

    fn tolerance(&self) -> u32 {
        let has_given_up = self.guard.stuck_blocks >= MOST_STUCK;
        let usual = if has_given_up { u32::MAX } else { self.guard.options.usual_bits() };
        self.layer.config().verify_tolerance.map_or(usual, u32::from)
    }

    /// Whether a unit that has just been programmed, and read with `corrected_bits`, must not keep
    /// its data. Errors on the bus differ each time, and littlefs can't move blocks 0 and 1.
    #[inline(never)]
    pub(crate) fn is_stuck(&mut self, block: u32, offset: u32, corrected_bits: u32) -> bool {
        let tolerance = self.tolerance();
        if self.layer.mirror().is_some_and(|mirror| mirror.vouches_for(block)) {
            return false;
        }
        let mut reading = || {
            self.load_raw(block, offset);
            fingerprint(self.layer.code_and_unit().1)
        };
        corrected_bits > tolerance
            && block > 1
            && reading() == reading()
            && self.load(block, offset, false).corrected_bits > tolerance
    }

    /// Programs whole units.
    #[inline(never)]
    pub fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Failure> {
        self.check(block, offset, data)?;
        self.take_back()?;
        let run = self.guard.run;
        let follows = (run.block, run.end) == (block, offset);
        if !follows || (run.verified >= run.end && offset > 0) {
            self.guard.run = Run::new(block, offset);
        }
        if self.guard.options.is_read_only {
            return Err(Failure::Refused);
        } else if offset > 0 && !follows {
            self.heal_before_append(block);
        }
        if offset > 0 && block > 1 && block == self.guard.lone {
            // littlefs will compact the pair, and move it if its other block is bad.
            self.guard.lone = NO_BLOCK;
            return Err(Failure::Corrupt);
        } else if offset > 0 && !follows && !self.may_append(block, offset) {
            self.tell(block, offset, EventKind::AppendRefused);
            return Err(Failure::Corrupt);
        }
        self.guard.run.end = offset + data.len() as u32;
        if !self.store_all(block, offset, data) {
            // Write-once flash refuses a word that a cut has touched, which can lie anywhere behind
            // a log. littlefs will compact instead, and meet the error again if it is a lasting one.
            if self.guard.run.start > 0
                && let Some(fault) = self.fault.take()
                && self.find(&mut { Pair::NONE }, block).is_err()
            {
                self.fault = Some(fault);
            }
            self.abandon();
            return Err(Failure::Corrupt);
        }
        Ok(())
    }

    /// A power cut may have left the unit behind a log nearly erased, which correction hides.
    #[inline(never)]
    fn may_append(&mut self, block: u32, offset: u32) -> bool {
        let follows_commit = has(&self.guard.written, block) && self.guard.written_end == offset;
        let may_have_twins = block > 1 && self.guard.may_doubt(block);
        follows_commit
            || !self.layer.config().guard_appends
            || ((0..=self.layer.config().rereads).any(|_| self.is_untouched(block, offset))
                && (!may_have_twins || is_erased(self, block, offset, u32::MAX)))
    }

    /// Syncs. If littlefs has not read its last programs back, it `may_end_commit` with them.
    #[inline(never)]
    pub fn sync_run(&mut self, may_end_commit: bool) -> Result<(), Failure> {
        let run = &mut self.guard.run;
        if may_end_commit && run.verified < run.end && run.commit_end == 0 {
            run.commit_end = run.end;
        }
        if self.sync() {
            return Ok(());
        }
        self.abandon();
        Err(Failure::Corrupt)
    }

    fn abandon(&mut self) {
        let guard = &mut *self.guard;
        guard.run.is_abandoned = guard.run.verified < guard.run.end;
        (guard.is_settled, guard.written_end) = (false, 0);
        // After an error, littlefs keeps half of a rename in its global state, and a later commit
        // deletes the file. Where that can't be undone, one error passes for a bad block.
        if !core::mem::replace(&mut guard.has_failed, true) && guard.options.is_unseen {
            self.fault = None;
        }
    }

    /// Removes a commit that has landed, although littlefs was told that it failed. littlefs's
    /// handles would have the state before it, and its look-ups the state after.
    #[inline]
    pub(crate) fn take_back(&mut self) -> Result<(), Failure> {
        if self.guard.run.is_abandoned {
            self.remove_run();
        }
        if self.has_fault() { Err(Failure::Refused) } else { Ok(()) }
    }

    #[inline(never)]
    fn remove_run(&mut self) {
        let (Run { block, start, .. }, pair) = (self.guard.run, &mut { Pair::NONE });
        if start == 0 {
            pair.fill_gaps(self, View::of([block, NO_BLOCK], Kinship::Stranger));
            if pair.log.end > 0 {
                self.wipe(block);
            }
        } else if self.find(pair, block).is_ok() && pair.log.end > start {
            let revision = pair.log.revision;
            let partner = pair.log.block ^ pair.spare ^ block;
            pair.log.reread(self, partner);
            if (pair.log.revision, pair.log.end) == (revision, start) {
                let _ = self.copy(&mut pair.log, View::NONE, [partner, block], start);
            }
        }
        if !self.has_fault() {
            self.guard.run = Run::new(NO_BLOCK, 0);
        }
    }

    /// Erases a block. `partner` is as in a [`Reader`].
    #[inline(never)]
    pub fn erase(&mut self, block: u32, partner: u32) -> Result<(), Failure> {
        self.check(block, 0, &[])?;
        self.take_back()?;
        if self.guard.options.is_read_only {
            return Err(Failure::Refused);
        }
        let partner = self.release(block, partner)?;
        let guard = &mut *self.guard;
        guard.run = Run { partner, ..Run::new(block, 0) };
        guard.may_be_walking = false;
        for pair in [&mut guard.fetched, &mut guard.written] {
            *pair = if has(pair, block) { NO_PAIR } else { *pair };
        }
        // After an error here, littlefs keeps half of a rename in its global state.
        if self.wipe(block) || (self.fault.take().is_some() && self.wipe(block)) {
            return Ok(());
        }
        (self.guard.run, self.guard.is_settled) = (Run::new(NO_BLOCK, 0), false);
        Err(Failure::Corrupt)
    }

    /// If `block` is in a pair on the list, makes the other block whole, and returns that.
    #[inline(never)]
    fn release(&mut self, block: u32, partner: u32) -> Result<u32, Failure> {
        let pair = &mut { Pair::NONE };
        let mut partner = self.guard.partner(block, partner);
        if partner == NO_BLOCK || (block > 1 && !are_alike(self, [block, partner], 0)) {
            // Most blocks are for files. Only one with a log is worth a walk.
            pair.log.reread(self, block);
            let may_be_listed = partner != NO_BLOCK
                || pair.log.end > 0
                || has(&self.guard.answer.view.blocks, block)
                || self.guard.may_doubt(block)
                || self.guard.hurt != NO_BLOCK;
            if !may_be_listed || self.find(pair, block).is_err() {
                return Ok(NO_BLOCK);
            }
            partner = pair.log.block ^ pair.spare ^ block;
        }
        // Until the copy has been made. If this block is bad, littlefs will leave it for another.
        let lone = if block > 1 { partner } else { self.guard.lone };
        for has_tried in [false, true] {
            self.is_frail = false;
            pair.reread(self, [partner, block], Depth::First);
            let is_doubted = self.is_frail || self.guard.may_doubt(block);
            let is_frail = is_doubted && pair.row == Row::Level && !has_tried;
            let is_root = block <= 1;
            if pair.row.is_damaged() && !self.guard.options.accepts_rollback {
                // A format starts with the root.
                if is_root && !self.guard.is_settled {
                    break;
                }
                self.refuse(pair);
                return Err(Failure::Refused);
            }
            let (mut whole, identity) = (pair.log, pair.log.identity());
            self.select(View::NONE);
            if pair.row != Row::Level {
                whole.reread(self, partner);
            }
            if (whole.identity() == identity && !is_frail)
                || pair.has_older
                || pair.row == Row::Lost
            {
                break;
            } else if has_tried {
                // littlefs will put the new log elsewhere.
                self.guard.lone = lone;
                return Err(Failure::Corrupt);
            } else if !pair.has(self.guard.hurt) {
                self.count(pair);
            }
            let _ = self.level(pair, [false; 2]);
        }
        self.guard.lone = lone;
        Ok(partner)
    }

    /// Passes on to the other block a piece of a commit that has read back well.
    #[inline(never)]
    fn keep_copy(&mut self, offset: u32, data: &[u8], partner: u32) -> Result<(), Failure> {
        let Run { block, start, verified, end, commit_end, is_worn, .. } = self.guard.run;
        let pair = &mut { Pair::NONE };
        if start > 0 && offset == start {
            let mut partner = self.guard.partner(block, partner);
            if partner == NO_BLOCK && self.find(pair, block).is_ok() {
                partner = pair.log.block ^ pair.spare ^ block;
            }
            let follows_commit = self.guard.written_end == start && has(&self.guard.written, block);
            let is_ready = partner != NO_BLOCK
                && (follows_commit || self.is_copied_up_to([block, partner], start))
                && self.may_append(partner, start);
            self.guard.run.partner = if is_ready { partner } else { NO_BLOCK };
        }
        let piece = data.get(..(end - offset) as usize).unwrap_or(data);
        if start > 0 && !self.append(offset, piece) {
            self.guard.run.partner = NO_BLOCK;
        }
        let outcome = if verified >= commit_end { self.finish_commit(pair) } else { Ok(()) };
        // The commit has been made, whatever became of its copy, unless it can't do without that.
        let has_failed = self.fault.take().is_some();
        self.guard.is_settled &= !has_failed;
        if has_failed && is_worn { Err(Failure::Corrupt) } else { outcome }
    }

    /// Either end of the log shows that, so one of them may be lost.
    fn is_copied_up_to(&mut self, blocks: [u32; 2], end: u32) -> bool {
        are_alike(self, blocks, 0) || are_alike(self, blocks, end - self.unit_len())
    }

    #[inline(never)]
    fn append(&mut self, mut offset: u32, mut data: &[u8]) -> bool {
        let partner = self.guard.run.partner;
        let mut is_copied =
            partner != NO_BLOCK && self.store_all(partner, offset, data) && self.sync();
        while is_copied && let Some(piece) = data.split_off(..self.unit_len() as usize) {
            let is_read = !self.is_bad_on_one_side(partner, offset)
                && self.load(partner, offset, false).condition != Condition::Unreadable;
            is_copied = is_read && fingerprint(self.data()) == fingerprint(piece);
            offset += piece.len() as u32;
        }
        is_copied
    }

    #[inline(never)]
    fn finish_commit(&mut self, pair: &mut Pair) -> Result<(), Failure> {
        let Run { block, mut partner, start, verified, end, is_worn, .. } = self.guard.run;
        (self.guard.run, self.guard.written_end) = (Run::new(NO_BLOCK, 0), 0);
        (self.fault, self.guard.has_failed) = (None, false);
        let mut is_level = start > 0 && partner != NO_BLOCK && verified >= end && !is_worn;
        if start == 0 && partner == NO_BLOCK {
            self.guard.unlinked = self.guard.unlinked.saturating_add(1);
            return Ok(());
        } else if start == 0 {
            is_level = self.copy(&mut pair.log, View::NONE, [block, partner], 1).is_ok();
        } else if !is_level {
            if self.find(pair, block).is_err() {
                return Ok(());
            } else if pair.log.end <= start && !self.has_fault() {
                // The block has lost what went before, so littlefs must compact.
                return Err(Failure::Corrupt);
            }
            partner = pair.log.block ^ pair.spare ^ block;
            let healed = self.heal(pair, pair.blocks().map(|it| it == block && is_worn));
            if healed == Err(Unwritten::Unread) && !self.has_fault() {
                // Neither block would be whole, nor could be made so.
                return Err(Failure::Corrupt);
            }
            is_level = healed.is_ok();
        }
        // The commit may have taken any other pair off the list.
        (self.guard.fetched, self.guard.written) = (NO_PAIR, [block, partner]);
        // Each new pair gets onto the list as the tail of one that is committed to.
        let mut thread = Thread::new([block, partner]);
        while self.guard.unlinked > 0 && thread.next(self, pair, Depth::First) {
            let unread = self.guard.unread;
            if pair.has(unread) && (pair.has_older || pair.view.kinship == Kinship::Copy) {
                // littlefs could not count on from this old log, which could now pass for the newer.
                thread = Thread::new(pair.blocks());
                self.wipe(unread);
            } else if !pair.has(block)
                && (pair.row != Row::Single || pair.log.block == self.guard.lone)
            {
                break;
            } else if !pair.has(block) {
                self.guard.unlinked -= 1;
                let _ = self.level(pair, [false; 2]);
            }
        }
        self.heal_hurt(pair);
        if is_level {
            self.guard.written_end = end;
        }
        Ok(())
    }

    /// Levels the pair that a read has last found wanting.
    #[inline(never)]
    fn heal_hurt(&mut self, pair: &mut Pair) {
        let hurt = core::mem::replace(&mut self.guard.hurt, NO_BLOCK);
        if hurt != NO_BLOCK && self.find(pair, hurt).is_ok() {
            let _ = self.heal(pair, [false; 2]);
        }
    }

    /// Levels that pair, and the one of `block` if it is doubted. A unit that a cut has left short of
    /// bits can be told from a flip only while it ends the log, and must not become the only one.
    #[inline(never)]
    fn heal_before_append(&mut self, block: u32) {
        let pair = &mut { Pair::NONE };
        self.heal_hurt(pair);
        if self.guard.may_doubt(block) {
            self.guard.hurt = block;
            self.heal_hurt(pair);
        }
    }

    /// Levels a pair, unless that has been tried in vain, or it would make a loss permanent.
    fn heal(&mut self, pair: &mut Pair, is_worn: [bool; 2]) -> Result<(), Unwritten> {
        let is_short = pair.row.is_damaged() || (pair.is_open_ended && self.guard.is_settled);
        if is_short || pair.has(self.guard.lone) {
            return Err(Unwritten::Refused);
        }
        self.level(pair, is_worn)
    }
}
