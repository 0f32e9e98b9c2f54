//! The next step of a repair.
//!
//! The list is walked twice. The first walk makes each tail lead to a directory that a pair before
//! it names, until there are no more. So it drops orphans too, which littlefs can't be left to do:
//! it would join a split one to its neighbour. The second walk knows all that is sound, and takes
//! out the entries that conflict with it.

use super::Repaired;
use super::claims::{Claims, Reach, has_own_blocks, is_same, precedes};
use super::marks::{Trust, barred, listing, open};
use crate::layer::loader::Loader;
use crate::littlefs::{Content, Depth, Listing, Pair, ROOT, Row, Source, Tail, Thread, are_alike};
use crate::mount::{Change, Medium};

/// Whether a pair can be put on the list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Never,
    /// Its blocks may be a file's by now, so it waits until all that is sound is on the list.
    Last,
    Now,
}

pub(super) struct Planner<'a, 'm, L: Loader> {
    pub(super) medium: &'a mut Medium<'m, L>,
    keeps_older: bool,
    /// A block of a damaged pair that takes no rewrite.
    pub(super) dead: u32,
    /// How many pairs of the list are known to belong there.
    len: u32,
    /// The step, whether it is the one to report, and the first pair of its directory.
    pub(super) change: Change,
    pub(super) has_lost: bool,
    pub(super) directory: [u32; 2],
}

impl<'a, 'm, L: Loader> Planner<'a, 'm, L> {
    pub(super) fn new(medium: &'a mut Medium<'m, L>, keeps_older: bool) -> Self {
        let (change, directory) = (Change::default(), ROOT);
        Self { medium, keeps_older, dead: u32::MAX, len: 0, change, has_lost: false, directory }
    }

    /// What tells the step, on `pair`, from any other.
    pub(super) fn key(&self, pair: &Pair) -> u32 {
        let Change { tail, share, deleted, .. } = self.change;
        let next = tail.map_or(0, |tail| !tail.pair[0]);
        (pair.log.crc ^ share[0] ^ share[1] ^ deleted).wrapping_add(pair.log.block << 16 ^ next)
    }

    /// Finds the step, and leaves `listing` at its pair.
    #[inline(never)]
    pub(super) fn plan(&mut self, listing: &mut Listing) -> Result<(), Repaired> {
        let is_barred = open(self.medium, listing, ROOT);
        if !is_barred {
            self.survey(&mut listing.pair)?;
        }
        let (mut next, mut is_second_walk, mut global) = (ROOT, false, [0; 3]);
        (self.len, self.directory) = (0, ROOT);
        loop {
            self.len += u32::from(!is_second_walk);
            self.begin(listing, next);
            if listing.pair.row.is_damaged() {
                // A pair of a filesystem that has no copies has none to show.
                let is_lenient = self.keeps_older || self.medium.is_plain || listing.pair.has_older;
                let has_names = listing.pair.row == Row::Gap && !is_lenient;
                self.change.share =
                    if has_names { Trust::Unverified } else { Trust::Doubted }.share();
                break;
            } else if !is_barred || self.finds_fault(listing, is_second_walk) {
                break;
            } else if is_second_walk {
                global.iter_mut().zip(self.change.share).for_each(|(sum, share)| *sum ^= share);
            }
            if let Some(tail) = self.change.tail {
                next = tail.pair;
                self.directory = if tail.continues { self.directory } else { next };
            } else if !is_second_walk {
                (next, self.directory, is_second_walk) = (ROOT, ROOT, true);
            } else {
                // With a share lost, the rest can pass for a rename that would delete any file. So
                // they are cancelled, and a file that really was being renamed keeps both names.
                self.begin(listing, ROOT);
                self.change.share.iter_mut().zip(global).for_each(|(share, sum)| *share ^= sum);
                return Ok(());
            }
        }
        if next == ROOT {
            self.change.tail = barred(self.change.tail);
        }
        Ok(())
    }

    /// Whether there is a repair to begin.
    #[inline]
    fn survey(&mut self, pair: &mut Pair) -> Result<(), Repaired> {
        let (mut thread, mut outcome) = (Thread::new(ROOT), Err(Repaired::NoSuperblock));
        while thread.next(self.medium, pair, Depth::Both) {
            if pair.log.superblock[0] != 0 {
                outcome = Ok(());
            }
            if pair.row.is_damaged() {
                return outcome;
            }
        }
        Err(Repaired::Sound)
    }

    /// Opens a pair, and makes the step one that changes nothing.
    #[inline(never)]
    fn begin(&mut self, listing: &mut Listing, blocks: [u32; 2]) {
        open(self.medium, listing, blocks);
        // What a power cut has left must not read otherwise once later steps rest on it.
        if matches!(listing.pair.row, Row::Uneven | Row::Single) && !self.medium.is_plain {
            let _ = self.medium.level(&mut listing.pair, [false; 2]);
            open(self.medium, listing, blocks);
        }
        (self.change, self.has_lost) = (Change::none_to(&listing.pair.log), false);
    }

    /// Whether the step is one on this pair.
    #[inline]
    fn finds_fault(&mut self, listing: &mut Listing, is_second_walk: bool) -> bool {
        let (trust, old) = (Trust::of(&listing.pair), self.change.tail);
        if !is_second_walk {
            self.choose_tail(trust);
        }
        if self.change.tail != old {
            self.has_lost = trust == Trust::Sound && old.is_some_and(|tail| tail.continues);
            return true;
        }
        while let Some(entry) = listing.next_in_pair(self.medium) {
            let is_in_order = match old {
                Some(Tail { pair, continues: true }) if is_second_walk && trust > Trust::Sound => {
                    precedes(self.medium, listing.pair.log.block, entry.name, pair)
                }
                _ => true,
            };
            if !is_in_order || !self.keeps(entry.content, trust, is_second_walk) {
                self.change.delete(entry.id);
            }
        }
        if self.change.deleted != 0 {
            self.has_lost = trust == Trust::Sound && !is_second_walk;
            return true;
        }
        let earned = if is_second_walk { Trust::Sound } else { Trust::Doubted };
        if trust > earned {
            (self.change.share, self.has_lost) = (earned.share(), is_second_walk);
        }
        trust > earned
    }

    #[inline]
    fn keeps(&mut self, content: Content, trust: Trust, is_second_walk: bool) -> bool {
        match content {
            Content::Directory(blocks) if is_second_walk => {
                let claims = Claims::on(self.medium, self.len, blocks, Reach::Entries);
                claims.is_first && claims.names == u32::from(trust == Trust::Sound)
            }
            Content::Directory(blocks) if trust == Trust::Unverified => {
                self.fit(blocks, trust) > Fit::Never
            }
            Content::Directory([a, b]) => a != self.dead && b != self.dead,
            _ if trust == Trust::Sound => true,
            Content::SkipList(file) if self.keeps_older && is_second_walk => {
                has_own_blocks(self.medium, self.len, file)
            }
            _ => self.keeps_older,
        }
    }

    /// Gives the last pair that belongs on the list its tail.
    #[inline(never)]
    fn choose_tail(&mut self, trust: Trust) {
        let listing = &mut listing(self.medium);
        for _ in 0..self.medium.geometry().block_count() {
            let Some(Tail { pair, continues: true }) = self.change.tail else { break };
            open(self.medium, listing, pair);
            // littlefs can't list an empty pair that continues a directory. So it drops one that
            // has lost its last entry, without writing that down.
            if listing.pair.log.count <= u16::from(trust > Trust::Sound) {
                self.change.tail = listing.pair.log.tail;
            } else if self.fit(pair, trust) > Fit::Never {
                return;
            } else {
                break;
            }
        }
        // The old tail, or else the longest chain, leaves the fewest sound pairs to rewrite.
        let (old, mut best) = (self.change.tail.take().map_or(ROOT, |tail| tail.pair), 0);
        for takes_any in [false, true] {
            let mut next = ROOT;
            for _ in 0..self.len {
                open(self.medium, listing, next);
                while let Some(entry) = listing.next_in_pair(self.medium) {
                    let Content::Directory(named) = entry.content else { continue };
                    let is_old = is_same(named, old);
                    if is_old == takes_any {
                        continue;
                    }
                    let fit = self.fit(named, Trust::of(&listing.pair));
                    if fit == Fit::Never {
                        continue;
                    }
                    let length = if is_old { u16::MAX } else { self.chain_len(named) };
                    let rank = (fit as u32) << 16 | u32::from(length);
                    if rank > best {
                        let pair = if is_old { old } else { named };
                        (best, self.change.tail) = (rank, Some(Tail { pair, continues: false }));
                    }
                    if is_old && fit == Fit::Now {
                        return;
                    }
                }
                next = listing.pair.log.tail.map_or(ROOT, |tail| tail.pair);
            }
        }
    }

    #[inline(never)]
    fn chain_len(&mut self, blocks: [u32; 2]) -> u16 {
        let (mut thread, pair, mut len) = (Thread::new(blocks), &mut { Pair::NONE }, 0u16);
        while thread.next(self.medium, pair, Depth::First) {
            len = len.wrapping_add(1);
        }
        len
    }

    /// Whether `blocks` can come next, on the word of a pair that has `trust`.
    #[inline(never)]
    fn fit(&mut self, blocks: [u32; 2], trust: Trust) -> Fit {
        let [a, b] = blocks;
        if a == b || a == self.dead || b == self.dead {
            return Fit::Never;
        }
        let is_lost = Pair::read(self.medium, blocks, Depth::First).row == Row::Lost;
        // Once a pair has moved or given a block away, its old blocks start differently. Without
        // protection, a pair that seems sound may be an older one too.
        let fit = match trust {
            _ if a.max(b) >= self.medium.geometry().block_count() => Fit::Never,
            Trust::Sound if is_lost && self.medium.is_plain => Fit::Last,
            Trust::Sound => Fit::Now,
            _ if is_lost => Fit::Never,
            _ if are_alike(self.medium, blocks, 0) => Fit::Now,
            Trust::Doubted => Fit::Last,
            Trust::Unverified => Fit::Never,
        };
        let reach = if fit == Fit::Last { Reach::Files } else { Reach::Pairs };
        if Claims::on(self.medium, self.len, blocks, reach).is_used { Fit::Never } else { fit }
    }
}
