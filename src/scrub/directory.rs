//! Scrubbing the pairs that hold a directory. Those of the root include the superblock.

use super::host::{Action, Host};
use super::pass::{Job, Outcome, Scrub};
use crate::layer::Loss;
use crate::layer::loader::Loader;
use crate::littlefs::{Condition, Depth, Listing, Pair, Row, Source, View, Walk, saw_old_data};
use crate::mount::{Medium, Unwritten};

/// What is still worn after so many rewrites is stuck.
pub(super) const MOST_REWRITES: u8 = 2;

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
        let found =
            host.on_medium(|medium| self.next_worn(medium, path, blocks, is_doubted, job))?;
        let (pair, is_worn) = match found {
            Err(outcome) => return Ok(Some(outcome)),
            Ok(_) if !self.may_erase(host) => return Ok(Some(Outcome::Unfinished)),
            Ok(found) => found,
        };
        self.walk.forget();
        // No rewrite may take commits from under a handle.
        let leveled = if host.act(Action::IsSeenOtherwise(&pair)) != 0 {
            Err(Unwritten::Unread)
        } else {
            host.on_medium(|medium| medium.level(&mut { pair }, is_worn))?
        };
        let outcome = match leveled {
            Err(Unwritten::Refused) => self.evict(host, path, &pair)?,
            Err(Unwritten::Unread) => Outcome::Held,
            Ok(()) => Outcome::Refreshed,
        };
        job.outcome = job.outcome.max(outcome);
        if outcome != Outcome::Refreshed {
            (job.done, job.rewrites) = (job.done + 1, 0);
            return Ok(None);
        } else if pair.is_torn {
            job.outcome = job.outcome.max(Outcome::Torn);
        }
        job.rewrites += 1;
        Ok(None)
    }

    /// The next pair to rewrite and which of its blocks are worn, or else the directory's outcome.
    #[inline(never)]
    fn next_worn<L: Loader>(
        &mut self,
        medium: &mut Medium<'_, L>,
        path: &[u8],
        blocks: [u32; 2],
        is_doubted: bool,
        job: &mut Job,
    ) -> Result<(Pair, [bool; 2]), Outcome> {
        let (mut listing, mut index) = (Listing::open(medium, blocks, Depth::Whole, is_doubted), 0);
        loop {
            if index == job.done {
                if !self.may_look() {
                    return Err(Outcome::Unfinished);
                }
                let (pair, is_frail) = (listing.pair, medium.is_frail);
                medium.select(View::NONE);
                let has_old_data = saw_old_data(medium, &pair.log);
                let is_worn = pair.blocks().map(|block| {
                    let wear = self.scan(medium, block, 0);
                    wear.is_worn || (wear.unreadable.is_some() && !has_old_data)
                });
                let outcome = if pair.row.is_damaged() {
                    medium.report(pair.log.block, pair.log.end, Loss::Damage);
                    job.outcome = job.outcome.max(Outcome::Damaged);
                    (pair.row == Row::Lost || !self.accepts_rollback).then_some(Outcome::Damaged)
                } else {
                    medium.count(&pair);
                    let is_sound = pair.row == Row::Level && is_worn == [false; 2] && !is_frail;
                    is_sound.then_some(Outcome::Clean)
                };
                let outcome = match outcome {
                    Some(outcome) => outcome,
                    None if listing.is_doubted && !self.accepts_rollback => Outcome::Held,
                    None if job.rewrites < MOST_REWRITES
                        && self.given_up.is_none_or(|it| !pair.has(it)) =>
                    {
                        return Ok((pair, is_worn));
                    }
                    None => {
                        self.given_up = Some(pair.spare);
                        Outcome::Stuck
                    }
                };
                (job.outcome, job.done, job.rewrites) = (job.outcome.max(outcome), index + 1, 0);
                let stem = self.walk.bookmark().path_len();
                // What goes first has less room for its path, and none of its entries follow.
                while self.routine.is_none()
                    && !Walk::has_room(path, stem, crate::littlefs::tag::MAX_LEN)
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

    /// Looks at each unit of `block`, whose first `needed_len` bytes are needed.
    #[inline(never)]
    pub(super) fn scan<L: Loader>(
        &mut self,
        medium: &mut Medium<'_, L>,
        block: u32,
        needed_len: u32,
    ) -> Wear {
        let (geometry, routine_bits) = (medium.geometry(), medium.guard.options.routine_bits);
        medium.guard.forget_wear(block);
        let (mut offset, mut wear) = (0, Wear { is_worn: false, unreadable: None });
        while offset < geometry.erase_size() {
            let unit = medium.unit(block, offset, offset < needed_len);
            wear.is_worn |= self.is_worn(unit.corrected_bits, routine_bits);
            if unit.condition == Condition::Unreadable {
                wear.unreadable = Some(offset);
                break;
            }
            offset = offset.saturating_add(geometry.read_size());
        }
        wear
    }

    /// Has littlefs compact a pair whose spare block is bad, and so move it to another.
    #[inline(never)]
    fn evict(
        &mut self,
        host: &mut impl Host,
        path: &mut [u8],
        pair: &Pair,
    ) -> Result<Outcome, i32> {
        if self.prepare(host)?.holds_littlefs {
            return Ok(Outcome::Held);
        }
        let stem = self.walk.bookmark().path_len();
        let has_entry = host.on_medium(|medium| {
            let entry =
                Listing::open(medium, pair.blocks(), Depth::First, false).next_in_pair(medium)?;
            Walk::join(medium, path, stem, (pair.log.block, &entry))
        });
        // littlefs can't move blocks 0 and 1.
        let outcome = if matches!(has_entry, Ok(Some(_))) && pair.spare > 1 {
            self.write(host, Action::Touch(path))
        } else {
            has_entry.map(|_| Outcome::Stuck)
        };
        Walk::cut(path, stem);
        outcome
    }
}

/// What the units of a block showed.
pub(super) struct Wear {
    pub(super) is_worn: bool,
    /// The first that can't be read. None after it was looked at.
    pub(super) unreadable: Option<u32>,
}
