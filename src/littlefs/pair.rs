//! A directory's two blocks, read as one log.
//!
//! littlefs takes the newer block that starts with a valid commit, or the first that it is given if
//! their revisions are equal. It stops at the first commit that fails. Both steps fall back on an
//! older state without a word, so this file gathers the facts that show whether they have.

use super::evidence::{find_commit, is_erased, is_nearly_erased, saw_old_data};
use super::log::Log;
use super::source::{Condition, Cursor, Kinship, Source, Stop, View, places};
use super::table::{Facts, Row};
use crate::layer::unit::fingerprint;

/// The pair that holds the superblock.
pub const ROOT: [u32; 2] = [0, 1];

const ALL: u32 = u32::MAX;
/// A log is read in at most so many ways.
const MOST_ATTEMPTS: u32 = 64;
/// And in the best of them so many times, until it gives what it gave before.
const MOST_READINGS: u32 = 16;

/// How far to look at a pair whose first block seems to end well.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Depth {
    /// At the unit behind the log, in each block. That is enough to learn the state.
    First = 1,
    /// At two such units, and at the copy's log too.
    Both = 2,
    /// At all of both blocks.
    Whole = ALL,
}

/// A pair of blocks, judged. Reading one selects its view.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    /// The newest state that can be read.
    pub log: Log,
    /// The block that `log` does not name.
    pub spare: u32,
    /// How the log reads.
    pub view: View,
    /// What that is worth.
    pub row: Row,
    /// Whether something that is no commit lies behind the log, in a block that has all of it.
    pub is_torn: bool,
    /// Whether neither block shows, by being erased there, that the log ends where it seems to.
    pub is_open_ended: bool,
    /// Whether a block that has no older log lacks some of this one.
    pub has_lost_some: bool,
    /// The block and offset of a unit that can't be read there, and that the log does not need.
    pub unreadable: Option<[u32; 2]>,
    /// Whether the spare block has an older log.
    pub has_older: bool,
    /// If the pair is level, the bits that each block needs corrected at the log's end.
    pub short_bits: [u32; 2],
}

impl Pair {
    /// No pair, to read one into.
    pub const NONE: Self = Self {
        log: Log::empty(u32::MAX),
        spare: u32::MAX,
        view: View::NONE,
        row: Row::Lost,
        is_torn: false,
        is_open_ended: false,
        has_lost_some: false,
        unreadable: None,
        has_older: false,
        short_bits: [0; 2],
    };

    /// Reads and judges the pair in `blocks`.
    #[inline]
    pub fn read(source: &mut impl Source, blocks: [u32; 2], depth: Depth) -> Self {
        let mut pair = Self::NONE;
        pair.reread(source, blocks, depth);
        pair
    }

    /// The same in place, which saves stack.
    #[inline(never)]
    pub fn reread(&mut self, source: &mut impl Source, blocks: [u32; 2], depth: Depth) {
        *self = Self::NONE;
        (self.log.block, self.spare) = (blocks[0], blocks[1]);
        source.select(View::NONE);
        if blocks[0].max(blocks[1]) >= source.geometry().block_count() {
            return;
        }
        let is_copy = are_alike(source, blocks, 0);
        self.view = View::of(blocks, if is_copy { Kinship::Copy } else { Kinship::Stranger });
        let facts = if is_copy && self.is_even(source, depth) {
            Facts { has_commit: true, is_copy, is_even: true, ..Facts::default() }
        } else {
            self.weigh(source, is_copy)
        };
        self.row = Row::of(facts);
        source.select(self.view);
    }

    /// The block of the log, and the spare.
    pub fn blocks(&self) -> [u32; 2] {
        [self.log.block, self.spare]
    }

    /// Whether `block` is one of the two.
    pub fn has(&self, block: u32) -> bool {
        self.log.block == block || self.spare == block
    }

    #[inline]
    fn is_even(&mut self, source: &mut impl Source, depth: Depth) -> bool {
        let ([block, spare], mut copy) = (self.view.blocks, None);
        if depth != Depth::First {
            self.log.reread(source, spare);
            (copy, self.short_bits[1]) = (Some(self.log.identity()), self.log.last_bits);
        }
        self.log.reread(source, block);
        self.short_bits[0] = self.log.last_bits;
        let end = self.log.end;
        end > 0
            && copy.is_none_or(|copy| copy == self.log.identity())
            && is_erased(source, block, end, depth as u32)
            && is_erased(source, spare, end, depth as u32)
    }

    #[inline]
    fn weigh(&mut self, source: &mut impl Source, is_copy: bool) -> Facts {
        let (blocks, mut own_ends) = (self.view.blocks, [0; 2]);
        for (block, end) in blocks.into_iter().zip(&mut own_ends) {
            self.log.reread(source, block);
            *end = self.log.end;
            if let Stop::Unreadable(offset) = self.log.stop {
                self.unreadable = Some([block, offset]);
            }
        }
        // A block that a cut has half erased can win by luck, and then not read again.
        for _ in 0..MOST_READINGS {
            if self.choose(source, blocks, own_ends, is_copy) {
                break;
            }
        }
        let best = self.view;
        if best.blocks[0] != blocks[0] {
            own_ends.swap(0, 1);
        }
        let mut has_later_commit = self.log.end > 0 && self.has_later_commit(source);
        // A block that has lost its start may be an older log, which must not go on from the end of
        // this one. But this may be no end, or that block may show itself a copy.
        let may_be_copy = match own_ends {
            _ if is_copy => false,
            [_, 0] if self.log.end == 0 => true,
            [_, 0] if best.kinship == Kinship::Unknown => {
                !self.spare_is_newer(source) && (has_later_commit || self.ends_as_spare(source))
            }
            // A twin of its start shows that.
            [0, _] => Cursor::new(self.spare, 0).word(source) == Ok(self.log.revision),
            _ => false,
        };
        if may_be_copy {
            self.fill_gaps(source, View::of(best.blocks, Kinship::Copy));
            has_later_commit = self.log.end > 0 && self.has_later_commit(source);
        }

        let ([block, spare], end) = (self.view.blocks, self.log.end);
        source.select(View::NONE);
        let has_old_data = saw_old_data(source, &self.log);
        let ends_well = has_old_data || is_erased(source, block, end, 1);
        let copy_ends_well = is_copy && (has_old_data || is_erased(source, spare, end, 1));
        self.is_torn = !ends_well && (own_ends[0] == end || !copy_ends_well);
        self.is_open_ended = !ends_well && !copy_ends_well && !is_nearly_erased(source, block, end);
        self.is_torn |= is_copy && !copy_ends_well && own_ends[1] == end;
        self.has_older = self.view.kinship == Kinship::Stranger && own_ends[1] > 0;
        self.has_lost_some = own_ends[0] < end || (own_ends[1] < end && !self.has_older);
        self.unreadable = self.unreadable.filter(|_| self.has_lost_some);
        let is_even = has_old_data && own_ends == [end; 2];
        Facts { has_commit: end > 0, has_later_commit, is_copy, is_even }
    }

    /// Reads the newer or longer log. Says whether that went as far as when it was chosen, and
    /// whether there is one if a block has had one by itself.
    #[inline]
    fn choose(
        &mut self,
        source: &mut impl Source,
        blocks: [u32; 2],
        own_ends: [u32; 2],
        is_copy: bool,
    ) -> bool {
        let mut best = View::of(blocks, if is_copy { Kinship::Copy } else { Kinship::Stranger });
        let (mut best_revision, mut best_end) = (0, 0);
        for (block, other_end) in [(blocks[0], own_ends[1]), (blocks[1], own_ends[0])] {
            let order = [block, blocks[0] ^ blocks[1] ^ block];
            let kinship = match other_end {
                _ if is_copy => Kinship::Copy,
                0 if !end_differently(source, order, own_ends[0] | own_ends[1]) => Kinship::Unknown,
                _ => Kinship::Stranger,
            };
            self.fill_gaps(source, View::of(order, kinship));
            let Log { revision, end, .. } = self.log;
            let lead = revision.wrapping_sub(best_revision) as i32;
            if end > 0 && (best_end == 0 || lead > 0 || (lead == 0 && end > best_end)) {
                (best, best_revision, best_end) = (self.view, revision, end);
            }
            // Debris in one block can pass for a unit or a twin, and hide the other's.
            if is_copy && end >= other_end.max(1) && is_erased(source, self.spare, end, 1) {
                break;
            }
        }
        if best != self.view {
            self.fill_gaps(source, View::of(best.blocks, best.kinship));
        }
        self.log.end >= best_end.max((own_ends != [0; 2]).into())
    }

    /// Reads the log under the attempt at `view` that takes it furthest.
    #[inline(never)]
    pub fn fill_gaps(&mut self, source: &mut impl Source, mut view: View) {
        let (mut best, mut best_end) = (view, 0);
        for _ in 0..MOST_ATTEMPTS {
            self.read_under(source, view);
            let (end, next) = (self.log.end, source.next_attempt());
            if end + u32::from(source.has_used_twin()) > best_end {
                (best, best_end) = (view, end);
            }
            source.select(View::NONE);
            let is_all = is_erased(source, view.blocks[0], end, ALL)
                && (view.kinship != Kinship::Copy || is_erased(source, view.blocks[1], end, ALL));
            let Some(attempt) = next.filter(|_| !is_all) else { break };
            view.attempt = attempt;
        }
        // Half-programmed cells need not read so well again at once.
        for _ in 0..MOST_READINGS {
            if best == self.view && self.log.end >= best_end {
                break;
            }
            self.read_under(source, best);
        }
        source.select(best);
    }

    #[inline(never)]
    fn read_under(&mut self, source: &mut impl Source, view: View) {
        (self.view, self.spare) = (view, view.blocks[1]);
        source.select(view);
        self.log.reread(source, view.blocks[0]);
    }

    /// Whether the spare has the unit that ends the log as it is read, or the next. A new directory's
    /// one commit shows nothing by that: if the other block has lost its start, littlefs takes revision
    /// 0 or 1, as a removed one there may have.
    #[inline]
    fn ends_as_spare(&self, source: &mut impl Source) -> bool {
        let (log, blocks, last) = (&self.log, self.view.blocks, self.log.last_offset(source));
        let may_be_new = log.last_start == 0 && log.revision <= 1;
        source.select(self.view);
        let has_last = compare(source, blocks, last) == Some(true);
        are_alike(source, blocks, log.end)
            || (has_last && !(may_be_new && is_erased(source, log.block, log.end, 1)))
    }

    /// Without a copy, the spare block may have been the newer. Its revision then shows that,
    /// unless it needed so much correction that it can be wrong.
    #[inline(never)]
    fn spare_is_newer(&self, source: &mut impl Source) -> bool {
        Cursor::new(self.spare, 0).word(source) == Ok(self.log.revision.wrapping_add(1))
            && source.unit(self.spare, 0, false).corrected_bits <= 1
    }

    #[inline(never)]
    fn has_later_commit(&self, source: &mut impl Source) -> bool {
        source.select(View::NONE);
        let ([block, spare], log) = (self.view.blocks, &self.log);
        let has_old_data = saw_old_data(source, log);
        if has_old_data && !matches!(log.stop, Stop::Unreadable(_)) {
            return false;
        }
        let is_copy = self.view.kinship == Kinship::Copy;
        // Not from where the reading stopped: a wrong unit's tags can have led it past commits.
        find_commit(source, block, log.end + 1).is_some()
            || ((is_copy || (!has_old_data && self.spare_is_newer(source)))
                && find_commit(source, spare, if is_copy { log.end + 1 } else { 1 }).is_some())
    }
}

/// Whether both blocks have the same unit at `offset`, and it is neither unreadable nor erased.
#[inline(never)]
pub fn are_alike(source: &mut impl Source, blocks: [u32; 2], offset: u32) -> bool {
    source.select(View::NONE);
    compare(source, blocks, offset) == Some(true)
}

/// Whether the second block is another log, by its unit before the `end` of the first one's. Noise
/// can pass for a unit too, but hardly with so little correction.
#[inline]
fn end_differently(source: &mut impl Source, blocks: [u32; 2], end: u32) -> bool {
    let unit_len = source.geometry().read_size();
    let Some(last) = (end - end % unit_len).checked_sub(unit_len) else { return false };
    source.select(View::NONE);
    compare(source, blocks, last) == Some(false)
        && source.unit(blocks[1], last, false).corrected_bits <= 1
}

/// Whether the units at `offset` are the same, if neither is unreadable or erased.
#[inline(never)]
fn compare(source: &mut impl Source, blocks: [u32; 2], offset: u32) -> Option<bool> {
    Some(sum_of(source, blocks[1], offset)? == sum_of(source, blocks[0], offset)?)
}

/// A sum of the unit at `offset`, or of as many as hold a revision and a tag. littlefs's CRC would
/// not do, since it is the same for all whole commits.
#[inline(never)]
fn sum_of(source: &mut impl Source, block: u32, offset: u32) -> Option<u32> {
    let (geometry, mut sum, mut worst) = (source.geometry(), 0u32, Condition::Blank);
    for place in places(geometry, offset, 8u32.div_ceil(geometry.read_size())) {
        let unit = source.unit(block, place, true);
        (sum, worst) = (sum.rotate_left(7) ^ fingerprint(unit.data), worst.max(unit.condition));
    }
    (worst == Condition::Written).then_some(sum)
}
