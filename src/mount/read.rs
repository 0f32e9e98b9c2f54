//! littlefs's reads.
//!
//! littlefs takes an unreadable, erased or wrongly corrected unit for the end of a log. So each such
//! unit of a directory is compared with its copy, and if they differ, the pair is read as one log.

use super::guard::{Answer, NO_BLOCK, NO_PAIR, has};
use super::medium::Medium;
use super::stand_in::{BORROWED, WITH_FLIPS};
use crate::code::Code;
use crate::layer::Loss;
use crate::layer::loader::Loader;
use crate::layer::unit::{fingerprint, is_all};
use crate::littlefs::{Condition, Depth, Kinship, Log, Pair, ROOT, Row, Source, Thread, View};

/// littlefs reads a revision and a tag past its cache if a unit's data is no longer than this.
const UNCACHED_LEN: u32 = 8;
const MOST_LOOK_UPS: u32 = 8;
/// The end of the answer for a log off the list, which may be the start of a file.
const UNLISTED: u32 = u32::MAX;

/// Why littlefs does not get what it asked for, unless the driver has failed too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// `LFS_ERR_CORRUPT`, which littlefs takes for the end of a log or for a bad block.
    Corrupt,
    /// The same to littlefs, for a block of no directory.
    Lost,
    /// The same for the start of such a block, where littlefs may be following every pointer.
    LostPointers,
    /// Any other error, which littlefs passes up.
    Refused,
}

/// What littlefs's handles show of a read. Where they can't be seen, it is [`Reader::UNSEEN`].
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Reader {
    /// The other block of the pair, if an open file lies in one that has this block.
    pub partner: u32,
    /// Whether it only fills a cache, and may stop short of a unit that can't be read.
    pub may_stop_short: bool,
    /// Whether the block starts with pointers, if it is a file's.
    pub has_pointers: bool,
}

impl Reader {
    /// Nothing is known.
    pub const UNSEEN: Self = Self { may_stop_short: false, has_pointers: false, partner: NO_BLOCK };
}

impl<L: Loader> Medium<'_, L> {
    /// Fills `data`, or as much of it as `reader` allows, and returns the length. It never writes.
    #[inline(never)]
    pub fn read_only(
        &mut self,
        block: u32,
        offset: u32,
        data: &mut [u8],
        reader: &Reader,
    ) -> Result<usize, Failure> {
        self.check(block, offset, data)?;
        let (guard, address) = (&mut *self.guard, data.as_ptr().addr());
        if block <= 1 && offset == 0 {
            (guard.cache, guard.may_be_walking) = (address, true);
            // Each look-up starts here, and the medium may have changed since the last.
            if !guard.options.is_read_only {
                guard.answer = Answer::NONE;
            }
        }
        let is_cached = address == guard.cache || data.len() <= UNCACHED_LEN as usize;
        let may_be_log = is_cached || block == guard.last_read || block <= 1;
        let mut bits = None;
        if !has(&guard.answer.view.blocks, block) {
            bits = self.read_all(block, offset, data);
        }
        if is_cached {
            self.watch(block, bits.filter(|_| offset == 0).map(|_| &*data));
        }
        if !may_be_log {
            return self.read_file(block, offset, data, reader, bits.is_some());
        }
        let partner = self.guard.partner(block, reader.partner);
        if bits.is_some_and(|bits| self.is_as_written([block, partner], offset, data, bits)) {
            return Ok(data.len());
        }
        let was_known = has(&self.guard.answer.view.blocks, block);
        let mut read = Err(Failure::Corrupt);
        if was_known {
            read = self.read_log(block, offset, data, reader);
        }
        if read != Err(Failure::Corrupt) {
            return read;
        }
        // Weak cells may give a log to the look-up, and not to the reading that follows.
        let mut found = Ok(Row::Level);
        for _ in 0..MOST_LOOK_UPS {
            found = self.look_up(block, offset, partner);
            if found.is_ok() {
                read = self.read_log(block, offset, data, reader);
            }
            if found.is_err() || read != Err(Failure::Corrupt) {
                break;
            }
        }
        match found {
            Ok(row) => {
                if row == Row::Level {
                    self.guard.answer = Answer::NONE;
                }
                read.map_err(|_| Failure::Refused)
            }
            Err(Failure::Lost) => self.read_file(block, offset, data, reader, false),
            Err(Failure::LostPointers) => {
                let read = self.read_file(block, offset, data, reader, false);
                let pointer = data.first_chunk().map_or(0, |it| u32::from_le_bytes(*it));
                let strays = reader.has_pointers && pointer >= self.guard.block_count;
                read.ok().filter(|_| !strays).ok_or(Failure::LostPointers)
            }
            Err(failure) => Err(failure),
        }
        // littlefs may go on to trust its cache. Zeros can't pass for a commit.
        .inspect_err(|_| data.fill(0))
    }

    /// Whether a transfer is of whole units of one block.
    #[inline(never)]
    pub(super) fn check(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Failure> {
        let geometry = self.geometry();
        geometry.check(block, offset, data.len(), geometry.read_size()).map_err(|error| {
            self.fault.get_or_insert(error);
            Failure::Refused
        })
    }

    #[inline(never)]
    pub(super) fn read_all(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Option<u32> {
        self.loaded = None;
        let bits = self.layer.read_all(block, offset, data)?;
        self.guard.note_wear(block, bits);
        Some(bits)
    }

    /// To look a level pair up, littlefs reads the start of one block, of the other, and of the first
    /// again. `start` is what it has just read, if that is a block's start.
    #[inline(never)]
    fn watch(&mut self, block: u32, start: Option<&[u8]>) {
        let sum = start.and_then(|it| it.get(..self.unit_len() as usize)).map(fingerprint);
        let ([before, last], guard) = (self.guard.starts, &mut *self.guard);
        if block == before && block != last && sum == Some(guard.start_sum) {
            guard.fetched = [block, last];
        }
        guard.starts = if sum.is_some() { [last, block] } else { NO_PAIR };
        (guard.start_sum, guard.last_read) = (sum.unwrap_or(0), block);
    }

    /// Whether `data`, from what may be a log, needs no closer look. If not, it may be spoilt.
    #[inline(never)]
    fn is_as_written(
        &mut self,
        [block, partner]: [u32; 2],
        offset: u32,
        data: &mut [u8],
        bits: u32,
    ) -> bool {
        let (unit_len, blank, mut skipped) = (self.unit_len() as usize, self.blank(), 0);
        // Noise that passes the code nearly always takes all the correction that there is.
        if bits == 0 || bits < self.layer.code().guarantee().corrects() {
            // The last unit of a file is seldom full, and is not worth a walk of the list.
            let may_end_file = partner == NO_BLOCK && offset > 0 && !self.guard.may_doubt(block);
            let word_len = if may_end_file { unit_len } else { self.erasable_len() };
            while data
                .get(skipped..skipped + unit_len)
                .is_some_and(|it| !may_be_wiped(it, word_len, blank))
            {
                skipped += unit_len;
            }
            let (guard, at) = (&*self.guard, offset + skipped as u32);
            let is_past_end = (has(&guard.written, block) && (1..=at).contains(&guard.written_end))
                || (block <= 1 && at > 0 && at == guard.root_end);
            let has_no_copy = guard.lacks_copies && at > 0 && !has(&guard.fetched, block);
            if skipped == data.len() || is_past_end || has_no_copy {
                return true;
            }
        }
        // A chip that has gone to sleep reads as erased in both blocks.
        let is_awake = !is_all(data, blank) || self.starts_written(block);
        let rest = data.get_mut(skipped..).unwrap_or(&mut []);
        let (sum, at) = (fingerprint(rest), offset + skipped as u32);
        let is_alike = is_awake
            && partner != NO_BLOCK
            && self.read_all(partner, at, rest).is_some()
            && fingerprint(rest) == sum;
        if is_alike && block <= 1 && is_all(rest, blank) {
            self.guard.root_end = at;
        }
        is_alike
    }

    #[inline(never)]
    pub(super) fn starts_written(&mut self, block: u32) -> bool {
        self.load(block, 0, false).condition == Condition::Written
    }

    /// Reads into `pair` the one on the list that has `block`. If there is none, the row that is
    /// returned is the gravest on the way.
    #[inline(never)]
    pub(super) fn find(&mut self, pair: &mut Pair, block: u32) -> Result<(), Row> {
        let (mut thread, mut worst) = (Thread::new(ROOT), Row::Level);
        while let Some(blocks) = thread.ahead.filter(|_| block != self.guard.unlisted) {
            if has(&blocks, block) {
                // The first block is the one that is read to its end.
                pair.reread(self, [block, blocks[0] ^ blocks[1] ^ block], Depth::First);
                return Ok(());
            }
            thread.next(self, pair, Depth::First);
            worst = worst.max(pair.row);
        }
        if !worst.is_damaged() {
            self.guard.unlisted = block;
        }
        Err(worst)
    }

    /// Makes the guard's answer that for `block`. `Lost` and `LostPointers` say that it is to be read
    /// as it lies, and how a failure then counts.
    #[inline(never)]
    fn look_up(&mut self, block: u32, offset: u32, partner: u32) -> Result<Row, Failure> {
        let pair = &mut { Pair::NONE };
        let is_older = |pair: &Pair| pair.has_older && pair.spare == block;
        if partner != NO_BLOCK {
            pair.reread(self, [block, partner], Depth::First);
        }
        if (partner == NO_BLOCK || is_older(pair))
            && let Err(worst) = self.find(pair, block)
        {
            return self.look_at_unlisted(pair, block, offset, worst);
        }
        if is_older(pair) || (pair.row == Row::Lost && block <= 1 && !self.guard.has_filesystem) {
            return Err(Failure::Lost);
        }
        let guard = &*self.guard;
        // Until littlefs has read its programs back, the two blocks are meant to differ.
        let is_in_writing = pair.has(guard.run.block);
        let may_be_torn = !guard.is_settled || is_in_writing;
        let is_short = pair.row == Row::Gap || (pair.is_open_ended && !may_be_torn);
        let is_refused = pair.row == Row::Lost || (is_short && !guard.options.accepts_rollback);
        let (mut view, end) = (pair.view, pair.log.checked_end);
        if is_refused {
            self.refuse(pair);
        } else if pair.row == Row::Level {
            self.guard.fetched = pair.blocks();
        } else if !pair.has(self.guard.hurt) && !self.guard.lacks_copies && !is_in_writing {
            self.count(pair);
            self.guard.hurt = block;
            self.guard.note_wear(block, u32::MAX);
        }
        if pair.has_older {
            view.blocks[1] = NO_BLOCK;
        }
        if pair.row == Row::Lost || self.has_fault() {
            // A format must be able to pass over a root that is gone.
            return Err(if block <= 1 { Failure::Corrupt } else { Failure::Refused });
        }
        self.guard.answer = Answer { view, end, is_refused };
        Ok(pair.row)
    }

    #[inline]
    fn look_at_unlisted(
        &mut self,
        pair: &mut Pair,
        block: u32,
        offset: u32,
        worst: Row,
    ) -> Result<Row, Failure> {
        let own = self.load(block, offset, false).condition;
        let may_be_hidden = worst.is_damaged() && !self.guard.options.accepts_rollback;
        // Behind a damaged pair there may be others, which the list no longer leads to.
        if may_be_hidden && self.guard.has_filesystem && own == Condition::Unreadable {
            return Err(Failure::Refused);
        }
        if offset == 0 && own != Condition::Blank {
            // A new pair counts on from the revision in its second block, which may be an old log's.
            // If that could be read later but not now, it would supersede the new one.
            pair.fill_gaps(self, View::of([block, NO_BLOCK], Kinship::Stranger));
            if pair.log.end > 0 {
                self.guard.answer = Answer { view: pair.view, end: UNLISTED, is_refused: false };
                return Ok(Row::Level);
            }
        }
        let is_walking = offset == 0 && self.guard.may_be_walking && self.guard.last_read == block;
        Err(if is_walking { Failure::LostPointers } else { Failure::Lost })
    }

    /// Reads by the guard's answer. `Corrupt` means that it no longer holds.
    #[inline(never)]
    fn read_log(
        &mut self,
        block: u32,
        offset: u32,
        data: &mut [u8],
        reader: &Reader,
    ) -> Result<usize, Failure> {
        let (Answer { view, end, is_refused }, mut done) = (self.guard.answer, 0);
        self.select(view);
        while let Some(piece) = data.get_mut(done..done + self.unit_len() as usize) {
            let at = offset + done as u32;
            if at < end {
                let unit = self.unit(view.blocks[0], at, true);
                piece.iter_mut().zip(unit.data).for_each(|(to, from)| *to = *from);
                let is_sure =
                    unit.condition == Condition::Written && unit.corrected_bits < BORROWED;
                // The gap may be newer than the answer, and littlefs checks no CRC in an open file.
                // But it reads ahead into padding too, which no CRC covers.
                if (unit.condition == Condition::Unreadable || !(is_sure || end == UNLISTED))
                    && Log::read(self, view.blocks[0]).checked_end < end
                {
                    return Err(Failure::Corrupt);
                }
            } else if !is_refused {
                piece.fill(self.blank());
            } else if reader.may_stop_short && done > 0 {
                break;
            } else {
                data.fill(0);
                return Err(Failure::Refused);
            }
            done += piece.len();
        }
        // The rest of a block that has lost its start may be another log's. littlefs must take the
        // other block, and only a handle that it already has may read this one.
        if let Some(revision) = data.first_chunk_mut().filter(|_| offset == 0)
            && block != view.blocks[0]
            && view.kinship != Kinship::Copy
        {
            *revision = u32::from_le_bytes(*revision).wrapping_sub(1).to_le_bytes();
        }
        Ok(done)
    }

    /// Reads a block that is no directory's, unless `data` `is_read` already.
    #[inline(never)]
    fn read_file(
        &mut self,
        block: u32,
        offset: u32,
        data: &mut [u8],
        reader: &Reader,
        is_read: bool,
    ) -> Result<usize, Failure> {
        let mut done = if is_read { data.len() } else { 0 };
        while let Some(piece) = data.get_mut(done..done + self.unit_len() as usize) {
            let at = offset + done as u32;
            let reading = self.load(block, at, false);
            if reading.condition == Condition::Unreadable {
                if reader.may_stop_short && done > 0 {
                    break;
                }
                let may_be_free = at == 0 && self.guard.last_read == block;
                self.report(
                    block,
                    at,
                    if may_be_free { Loss::UnreadableBlock } else { Loss::Damage },
                );
                if !self.layer.config().pass_uncorrectable || self.guard.may_not_salvage {
                    data.fill(0);
                    return Err(Failure::Lost);
                }
            }
            self.guard.note_wear(block, reading.corrected_bits);
            piece.iter_mut().zip(self.data()).for_each(|(to, from)| *to = *from);
            done += piece.len();
        }
        // Erased bytes are valid data, but not where pointers belong, nor all over a silent chip.
        if self.guard.has_filesystem
            && data.get(..done).is_some_and(|it| is_all(it, self.blank()))
            && !self.starts_written(block)
            && (reader.has_pointers || !(self.starts_written(0) || self.starts_written(1)))
        {
            data.fill(0);
            return Err(Failure::Lost);
        }
        Ok(done)
    }

    /// Counts what `pair` has been through, if that has cost nothing.
    #[inline(never)]
    pub fn count(&mut self, pair: &Pair) {
        let is_mended = pair.view.attempt >= WITH_FLIPS;
        let (findings, is_restored) = (&mut self.guard.findings, pair.has_lost_some && !is_mended);
        findings.torn = findings.torn.saturating_add(pair.is_torn.into());
        findings.mended = findings.mended.saturating_add(is_mended.into());
        findings.restored = findings.restored.saturating_add(is_restored.into());
        if pair.is_torn {
            self.report(pair.log.block, pair.log.end, Loss::TornOrLast);
        }
        if let Some([block, offset]) = pair.unreadable {
            self.report(block, offset, Loss::UnreadableBlock);
        }
    }

    /// Records that a call fails because of damage to `pair`.
    #[inline(never)]
    pub(super) fn refuse(&mut self, pair: &Pair) {
        if self.fault.is_none() {
            let findings = &mut self.guard.findings;
            (findings.refusals, findings.damaged_pair) =
                (findings.refusals.wrapping_add(1), pair.blocks());
            self.report(pair.log.block, pair.log.end, Loss::Damage);
        }
    }
}

/// Whether a unit has an erased codeword, unless that is the padding of a commit of disk version 2.1.
/// Its CRC tag is stored XORed with a forward CRC's, and so shows the length of the padding.
#[inline(never)]
fn may_be_wiped(unit: &[u8], word_len: usize, blank: u8) -> bool {
    let padding = unit.iter().rev().take_while(|&&byte| byte == 0xFF).count();
    let used = unit.get(..unit.len() - padding).unwrap_or(unit);
    let is_padded = used.last_chunk().is_some_and(|&[a, b, c, d, _, _, _, _]| {
        u32::from_be_bytes([a, b | 0x10, c, d ^ 8]) == 0x0FF0_0004 + padding as u32
    });
    let checked = if is_padded { used } else { unit };
    checked.chunks(word_len.max(1)).any(|word| is_all(word, blank))
}
