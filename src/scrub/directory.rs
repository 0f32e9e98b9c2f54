//! Scrubbing the pairs that hold a directory. Those of the root include the superblock.

use super::host::{Action, Host};
use super::pass::{Job, MOST_REWRITES, Outcome, Scrub};
use super::scan::scan;
use crate::layer::Loss;
use crate::layer::loader::Loader;
use crate::littlefs::{Depth, Listing, Pair, Row, Source, View, Walk, saw_old_data, tag};
use crate::mount::{Medium, Unwritten};

/// After the rewrites, each block may be left once, with a levelling in between and one at the end.
const MOST_CURES: u8 = MOST_REWRITES + 3;

/// What is to be done to a pair.
enum Cure {
    /// Level it, and rewrite each of its blocks that is worn.
    Level([bool; 2]),
    /// Move it off this block, which keeps its flips.
    Evict(u32),
}

impl Scrub {
    /// Does the next piece of work on the directory that starts in `blocks`. `None` if there is more.
    #[inline(never)]
    pub(super) fn directory(
        &mut self,
        host: &mut impl Host,
        path: &mut [u8],
        blocks: [u32; 2],
        is_doubted: bool,
        job: &mut Job,
    ) -> Result<Option<Outcome>, i32> {
        let pair = &mut { Pair::NONE };
        let found =
            host.on_medium(|medium| self.next_worn(medium, path, blocks, is_doubted, job, pair))?;
        let cure = match found {
            Err(outcome @ (Outcome::Clean | Outcome::Unfinished)) => return Ok(Some(outcome)),
            _ if self.walk.forget_if_unsure() => return Ok(None),
            Err(outcome) => return Ok(Some(outcome)),
            Ok(_) if !self.may_erase(host) => return Ok(Some(Outcome::Unfinished)),
            Ok(cure) => cure,
        };
        let (is_torn, blocks) = (pair.is_torn, pair.blocks());
        // Until littlefs has finished a move, one of these blocks may be in another pair too. And no
        // rewrite may take commits from under a handle.
        let is_held = self.readiness != Some(Outcome::Refreshed)
            || host.act(Action::IsSeenOtherwise(pair)) != 0;
        let outcome = match cure {
            _ if is_held => Outcome::Held,
            Cure::Evict(block) => self.evict(host, path, blocks, Some(block))?,
            Cure::Level(is_worn) => match host.on_medium(|medium| medium.level(pair, is_worn))? {
                Err(Unwritten::Refused) => self.evict(host, path, blocks, None)?,
                Err(Unwritten::Unread) => Outcome::Held,
                Ok(()) if is_torn => Outcome::Torn,
                Ok(()) => Outcome::Refreshed,
            },
        };
        if self.walk.bookmark().path_len() == 0 {
            self.walk.forget();
        }
        job.rewrites += 1;
        job.outcome = job.outcome.max(outcome);
        if !matches!(outcome, Outcome::Refreshed | Outcome::Torn) {
            job.next_pair();
        }
        Ok(None)
    }

    /// Puts the next one to rewrite in `pair`, or else gives the directory's outcome.
    #[inline(never)]
    fn next_worn<L: Loader>(
        &mut self,
        medium: &mut Medium<'_, L>,
        path: &[u8],
        blocks: [u32; 2],
        is_doubted: bool,
        job: &mut Job,
        pair: &mut Pair,
    ) -> Result<Cure, Outcome> {
        let (mut listing, mut index) = (Listing::open(medium, blocks, Depth::Both, is_doubted), 0);
        loop {
            if index == job.index {
                if !self.may_look() {
                    return Err(Outcome::Unfinished);
                }
                *pair = listing.pair;
                let outcome = match self.judge(medium, pair, job) {
                    Ok(_) if listing.is_doubted => Outcome::Held,
                    Ok(cure) => return Ok(cure),
                    Err(outcome) => outcome,
                };
                job.outcome = job.outcome.max(outcome);
                job.next_pair();
                let stem = self.walk.bookmark().path_len();
                // What goes first has less room for its path, and none of its entries follow.
                while self.routine.is_none()
                    && !Walk::has_room(path, stem, tag::MAX_LEN)
                    && let Some(entry) = listing.next_in_pair(medium)
                {
                    if !Walk::has_room(path, stem, entry.name.data_len()) {
                        job.outcome = job.outcome.max(Outcome::PathTooLong);
                    }
                }
            }
            medium.is_frail = false;
            if !listing.next_pair(medium) {
                return Err(job.outcome);
            }
            index += 1;
        }
    }

    /// Looks at all of both blocks.
    #[inline(never)]
    fn judge<L: Loader>(
        &mut self,
        medium: &mut Medium<'_, L>,
        pair: &mut Pair,
        job: &mut Job,
    ) -> Result<Cure, Outcome> {
        let (is_frail, blocks) = (medium.is_frail, pair.blocks());
        let is_damaged = |medium: &Medium<'_, L>, pair: &Pair| {
            // Since the mount, which left both blocks with clean ends, no power has been cut.
            let is_short = pair.is_open_ended && medium.guard.is_settled;
            pair.row.is_damaged() || is_short || pair.spare == pair.log.block
        };
        let needed_len = if is_damaged(medium, pair) { u32::MAX } else { pair.log.end };
        let (has_old_data, mut worn) = (saw_old_data(medium, &pair.log), [None; 2]);
        medium.select(View::NONE);
        let mut data_end = 0;
        for (block, worn) in blocks.into_iter().zip(&mut worn) {
            if block < medium.geometry().block_count() {
                let wear = scan(medium, block, needed_len, self.threshold);
                self.count(&wear, job);
                *worn = wear.worn.or(wear.unreadable.filter(|_| !has_old_data));
                data_end = data_end.max(wear.data_end);
            }
        }
        if pair.row == Row::Level && data_end > pair.log.end && !has_old_data {
            // Commits may lie behind units that both blocks have lost.
            pair.reread(medium, blocks, Depth::Whole);
            worn = if pair.log.block == blocks[0] { worn } else { [worn[1], worn[0]] };
        }
        let counts = self.counts(job);
        let is_new = !core::mem::replace(&mut job.is_counted, true);
        if is_damaged(medium, pair) {
            self.summary.directories_damaged += u32::from(counts);
            medium.report(pair.log.block, pair.log.end, Loss::Damage);
            return Err(Outcome::Damaged);
        } else if pair.has(medium.guard.hurt) {
            medium.guard.hurt = u32::MAX;
        } else if is_new {
            medium.count(pair);
        }
        let is_level = pair.row == Row::Level && !is_frail;
        // littlefs moves off a bad cell only what it has programmed there, and never blocks 0 and 1.
        let mut stuck = pair.blocks().into_iter().zip(worn);
        let stuck = stuck.find(|&(block, at)| block > 1 && at.is_some_and(|at| at < pair.log.end));
        match (job.rewrites, stuck) {
            _ if is_level && worn == [None; 2] => Err(Outcome::Clean),
            _ if pair.has(self.given_up) => Err(Outcome::Stuck),
            (..MOST_REWRITES, _) => Ok(Cure::Level(worn.map(|it| it.is_some()))),
            (..=MOST_CURES, _) if !is_level => Ok(Cure::Level([false; 2])),
            (..MOST_CURES, Some((block, _))) => Ok(Cure::Evict(block)),
            _ => {
                self.given_up = pair.spare;
                Err(Outcome::Stuck)
            }
        }
    }

    /// Has littlefs compact the pair in `blocks` into the one that has no log, or that is `stuck` and
    /// is erased here. When that does not read back well, littlefs takes another in its place.
    #[inline(never)]
    fn evict(
        &mut self,
        host: &mut impl Host,
        path: &mut [u8],
        blocks: [u32; 2],
        stuck: Option<u32>,
    ) -> Result<Outcome, i32> {
        let stem = self.walk.bookmark().path_len();
        let has_entry = host.on_medium(|medium| {
            let mut listing = Listing::open(medium, blocks, Depth::First, false);
            let entry = listing.next_in_pair(medium).filter(|_| blocks[0] > 1)?;
            Walk::join(medium, path, stem, (listing.pair.log.block, &entry))?;
            if let Some(block) = stuck {
                medium.wipe(block);
                medium.guard.lone = blocks[0] ^ blocks[1] ^ block;
            }
            Some(())
        });
        let touched = match has_entry {
            Ok(Some(())) => self.write(host, Action::Touch(path)),
            _ => has_entry.map(|_| Outcome::Stuck),
        };
        self.walk.forget();
        Walk::cut(path, stem);
        // If that failed, the next look finds the erased block, and gives it the log again.
        Ok(match touched? {
            Outcome::NoSpace | Outcome::Held if stuck.is_some() => Outcome::Refreshed,
            outcome => outcome,
        })
    }
}

impl Job {
    fn next_pair(&mut self) {
        (self.index, self.rewrites, self.is_counted) = (self.index + 1, 0, false);
    }
}
