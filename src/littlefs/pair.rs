//! A directory's two blocks, and whether the state that can be read from them is their newest.
//!
//! littlefs takes the newer block that starts with a valid commit, and stops at the first commit
//! that fails. Both steps fall back on an older state without a word. This file alone decides
//! whether that has lost anything.

use super::evidence::{Rest, ends_in_noise, find_commit, saw_old_data};
use super::log::Log;
use super::source::{Condition, Source, Stop};
use super::start::Start;
use super::twin::has_twin;

/// The pair that holds the superblock.
pub const ROOT: [u32; 2] = [0, 1];

/// An erase that leaves whole commits raises fewer bits than this in a revision.
const FEW_BITS: u32 = 4;
/// A new pair rounds up the revision that it finds in its second block, by less than this.
const ROUNDING: u32 = 1 << 16;
const ALL: u32 = u32::MAX;

/// What the state of a pair is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// It is the newest.
    Sound,
    /// A power cut explains what can't be read. So would damage to the last commit.
    Torn,
    /// Finished commits can't be read, so the state is an older one.
    Damaged,
    /// Neither block has a valid commit.
    Unreadable,
}

/// How far to look, where a log seems to end well, for commits behind a stretch that reads as
/// erased.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Depth {
    /// Past one unit.
    Near = 2,
    /// To the end of the block.
    Whole = ALL,
}

/// A pair of blocks, judged.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    /// The block that littlefs uses.
    pub log: Log,
    /// The other, which the next compaction erases.
    pub spare: u32,
    /// The byte after its revision.
    pub spare_byte: u8,
    /// What the end of the log shows.
    pub of_log: Verdict,
    /// What the spare block shows, which matters only if it may be the newer.
    pub of_spare: Verdict,
    /// Whether littlefs meets a unit that can't be read and cost nothing.
    pub has_debris: bool,
    /// Whether it meets one that the medium's erase left so.
    pub has_noise: bool,
    /// The most bits corrected in a codeword where a power cut can have left some short: at the
    /// end of the log, and at the start of the spare block.
    pub short_bits: u32,
}

impl Pair {
    /// Reads and judges the pair in `blocks`.
    #[inline(never)]
    pub fn read(source: &mut impl Source, blocks: [u32; 2], depth: Depth) -> Self {
        let mut pair = Self {
            log: Log::empty(blocks[0]),
            spare: blocks[1],
            spare_byte: 0,
            of_log: Verdict::Unreadable,
            of_spare: Verdict::Sound,
            has_debris: false,
            has_noise: false,
            short_bits: 0,
        };
        if blocks[0].max(blocks[1]) >= source.geometry().block_count() {
            return pair;
        }
        // A pointer names the block that was in use first, so that is the one to have loaded.
        let mut second = Start::read(source, blocks[1]);
        let mut first = Start::read(source, blocks[0]);
        if second.revision.wrapping_sub(first.revision) as i32 > 0 {
            core::mem::swap(&mut first, &mut second);
        }
        for turn in 0..3 {
            first.read_log(source, &mut pair.log);
            pair.spare = second.block;
            if pair.log.end > 0 {
                // The order rested on one reading, which cells that waver can have made a wrong one.
                let is_outranked = pair.log.revision != first.revision
                    && second.revision.wrapping_sub(pair.log.revision) as i32 > 0;
                if turn > 0 || !is_outranked {
                    pair.spare_byte = second.first_tag.to_be_bytes()[0];
                    pair.of_log = pair.judge_log(source, depth);
                    pair.of_spare = pair.judge_spare(source, &second, depth);
                    break;
                }
                first.revision = pair.log.revision;
            }
            core::mem::swap(&mut first, &mut second);
        }
        pair
    }

    /// The graver of its two verdicts.
    pub fn verdict(&self) -> Verdict {
        self.of_log.max(self.of_spare)
    }

    /// The block in use, and the spare.
    pub fn blocks(&self) -> [u32; 2] {
        [self.log.block, self.spare]
    }

    /// Whether `block` is one of the two.
    pub fn has(&self, block: u32) -> bool {
        self.log.block == block || self.spare == block
    }

    /// This block has a valid commit, so its erase was whole. A power cut since can have torn one
    /// unit, and has left those after it erased.
    #[inline(never)]
    fn judge_log(&mut self, source: &mut impl Source, depth: Depth) -> Verdict {
        let Log { block, end, last_bits, stop, .. } = self.log;
        let (unit_len, block_len) = (source.geometry().read_size(), source.geometry().erase_size());
        let next = end.next_multiple_of(unit_len);
        let (mut condition, mut next_bits) = (Condition::Blank, 0);
        if next < block_len {
            let unit = source.unit(block, next, false);
            (condition, next_bits) = (unit.condition, unit.corrected_bits);
        }
        let rest = Rest::new(source, block, next, depth as u32);
        // Cells that were left half programmed may have read well the first time.
        let again = self.log.last_unit(source);
        let is_readable = again.condition != Condition::Unreadable;
        self.short_bits = if is_readable { again.corrected_bits.max(last_bits) } else { u32::MAX };
        if condition == Condition::Blank {
            self.short_bits = self.short_bits.max(rest.stray_bits);
        }

        let ends_well = stop == Stop::End;
        if ends_well && condition == Condition::Blank && rest.written == 0 {
            return Verdict::Sound;
        }
        let has_old_data = saw_old_data(source, &self.log);
        let Stop::Unreadable(failed) = stop else {
            // Only a wrong correction, or bytes that were wiped, can hide a commit here.
            let is_as_written = condition == Condition::Written && next_bits == 0;
            let is_old = has_old_data || (ends_well && is_as_written);
            if !is_old && find_commit(source, block, next.saturating_add(unit_len)).is_some() {
                return Verdict::Damaged;
            }
            if is_as_written && !has_old_data {
                // It may be a twin, which littlefs would take for erased space.
                self.short_bits = u32::MAX;
            }
            let is_over = ends_well && (is_old || condition == Condition::Blank);
            return if is_over { Verdict::Sound } else { Verdict::Torn };
        };

        let after = failed.saturating_add(unit_len);
        if find_commit(source, block, after).is_some() {
            return Verdict::Damaged;
        }
        let is_noise = after >= block_len || ends_in_noise(source, block);
        if is_noise && (has_old_data || self.erases_to_noise(source)) {
            self.has_noise = true;
            return if failed == next { Verdict::Sound } else { Verdict::Torn };
        }
        let later = Rest::new(source, block, after, ALL);
        let is_nearly_erased = failed == next && !rest.starts_spoilt;
        let goes_on = later.written > 0 || later.starts_spoilt;
        if goes_on && !has_old_data && !is_nearly_erased && !has_twin(source, &self.log) {
            Verdict::Damaged
        } else if is_nearly_erased && later.written == 0 {
            self.has_debris = true;
            Verdict::Sound
        } else if source.may_be_torn(block) {
            Verdict::Torn
        } else {
            Verdict::Damaged
        }
    }

    /// The spare block has revision R + 1 if littlefs has fallen back from it, and as a rule R - 1
    /// if it is stale. That of a new pair is not erased, and can hold anything.
    #[inline(never)]
    fn judge_spare(&mut self, source: &mut impl Source, start: &Start, depth: Depth) -> Verdict {
        let (revision, found) = (self.log.revision, start.revision);
        let (stale, newer) = (revision.wrapping_sub(1), revision.wrapping_add(1));
        let (block, unit_len) = (self.spare, source.geometry().read_size());
        let is_older = revision.checked_sub(found).is_some_and(|age| age < ROUNDING);
        self.short_bits = self.short_bits.max(start.corrected_bits);
        match start.condition {
            // An erase that works from the front leaves this, and so does a wiped codeword.
            Condition::Blank => {
                let is_bare = Rest::new(source, block, unit_len, depth as u32 - 1).written == 0;
                let is_sound = is_bare || find_commit(source, block, unit_len).is_none();
                return if is_sound { Verdict::Sound } else { Verdict::Torn };
            }
            // A correction can be a wrong one.
            Condition::Written if found != newer && (is_older || start.corrected_bits == 0) => {
                return Verdict::Sound;
            }
            _ => {}
        }

        let distance = |count: u32| (count ^ found).count_ones();
        let is_newer = source.proves_revision(block, newer);
        // Zeros prove nothing, since a burst often leaves them.
        if !is_newer && (source.proves_revision(block, stale) || (found == stale && found != 0)) {
            self.has_debris = true;
            return Verdict::Sound;
        }
        let rest = Rest::new(source, block, unit_len, ALL);
        if rest.is_marked_stale {
            return Verdict::Torn;
        } else if find_commit(source, block, unit_len).is_none() {
            // A new pair has counted on from what it found here, and that was no log.
            let is_near = found ^ revision < ROUNDING || distance(revision) < FEW_BITS;
            if is_near && found != newer && found != 0 && start.is_no_log() {
                self.has_debris = true;
                return Verdict::Sound;
            } else if found != newer && self.erases_to_noise(source) {
                self.has_noise = true;
                return Verdict::Sound;
            }
            // A format writes an empty root to block 0, and at once a newer copy to block 1.
            let Log { block, count, tail, .. } = self.log;
            let is_fresh = block == 0 && revision <= 1 && count == 1 && tail.is_none();
            return if is_fresh && rest.blank == 0 && rest.spoilt > 1 {
                Verdict::Damaged
            } else {
                Verdict::Torn
            };
        }

        // The block was a log. If it was the stale one, an erase was cut early. That only raises
        // bits, and either starts at the front or touches the whole block.
        let is_raised = found != 0 && found != newer && found & stale == stale;
        let is_torn_erase = if start.condition == Condition::Written && found == newer {
            saw_old_data(source, &self.log)
        } else if is_newer || distance(newer) <= distance(stale).min(1) {
            // A block of a few long units has no room for patches.
            (rest.patches > 1 && rest.spoilt * 4 > rest.spoilt + rest.written)
                || (!is_newer && is_raised && rest.spoilt > rest.written)
        } else {
            let erased_bytes = (found ^ stale).checked_ilog2().unwrap_or(0) / 8;
            rest.patches > 0
                || rest.spoilt > rest.written
                || (distance(u32::MAX) <= 2 && self.spare_byte == 0xFF)
                // A flip can lower one bit.
                || ((is_older || distance(stale) == 1) && found != 0)
                || (found == stale && self.spare_byte != 0 && rest.spoilt > 0)
                || (is_raised && distance(stale) < distance(newer).min(FEW_BITS))
                || (is_raised && found.trailing_ones() >= 8 * erased_bytes.max(1))
        };
        if is_torn_erase { Verdict::Torn } else { Verdict::Damaged }
    }

    /// Whether the medium's erased cells are no codeword, going by this pair or the root's.
    #[inline(never)]
    fn erases_to_noise(&self, source: &mut impl Source) -> bool {
        [self.blocks(), ROOT]
            .iter()
            .any(|&[a, b]| ends_in_noise(source, a) && ends_in_noise(source, b))
    }
}
