//! Scrubbing the pairs that hold a directory. Those of the root include the superblock.

use super::host::{Action, Host};
use super::pass::{Job, Outcome, Scrub, Stage};
use crate::layer::Loss;
use crate::layer::raw::Raw;
use crate::littlefs::{Condition, Depth, Listing, Pair, Source, Verdict, Walk, ends_in_noise};
use crate::mount::{Medium, Unwritten, is_entangled, rewrite};

/// Each block of a pair takes one rewrite to replace, and a file gets as many tries.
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
            host.on_medium(|medium, _| self.next_worn(medium, path, blocks, is_doubted, job))?;
        let pair = match found {
            Err(outcome) => return Ok(Some(outcome)),
            Ok(_) if !self.may_erase(host) => return Ok(Some(Outcome::Unfinished)),
            Ok(_) if self.survey.is_none() => return self.prepare(host).map(|_| None),
            Ok(pair) => pair,
        };
        let outcome = match self.move_pair(host, &pair, None)? {
            Err(Unwritten::Refused) if matches!(job.stage, Stage::Start) => {
                self.evict(host, path, &pair)?
            }
            Err(Unwritten::Refused) => Outcome::Stuck,
            Err(Unwritten::Unread) => Outcome::Held,
            Ok(()) => Outcome::Refreshed,
        };
        job.outcome = job.outcome.max(outcome);
        if outcome != Outcome::Refreshed {
            (job.done, job.rewrites) = (job.done + 1, 0);
            return Ok(None);
        } else if pair.verdict() != Verdict::Sound || pair.has_debris {
            job.outcome = job.outcome.max(Outcome::Torn);
        }
        job.rewrites += 1;
        Ok(None)
    }

    /// The next pair to rewrite, or else the directory's outcome.
    #[inline(never)]
    fn next_worn<L: Raw>(
        &mut self,
        medium: &mut Medium<'_, L>,
        path: &[u8],
        blocks: [u32; 2],
        is_doubted: bool,
        job: &mut Job,
    ) -> Result<Pair, Outcome> {
        let (mut listing, mut index) = (Listing::open(medium, blocks, Depth::Whole, is_doubted), 0);
        loop {
            if index == job.done {
                if !self.may_look() {
                    return Err(Outcome::Unfinished);
                }
                let (pair, verdict) = (listing.pair, listing.pair.verdict());
                let outcome = if verdict >= Verdict::Damaged {
                    medium.report(pair.log.block, pair.log.end, Loss::Damage);
                    job.outcome = job.outcome.max(Outcome::Damaged);
                    (verdict == Verdict::Unreadable || !self.accepts_rollback)
                        .then_some(Outcome::Damaged)
                } else {
                    (!self.needs_rewriting(medium, &pair)).then_some(Outcome::Clean)
                };
                let outcome = match outcome {
                    Some(outcome) => outcome,
                    None if listing.is_doubted && !self.accepts_rollback => Outcome::Held,
                    None if job.rewrites < MOST_REWRITES
                        && self.given_up.is_none_or(|it| !pair.has(it)) =>
                    {
                        return Ok(pair);
                    }
                    None => {
                        self.given_up = Some(pair.spare);
                        Outcome::Stuck
                    }
                };
                (job.outcome, job.done, job.rewrites) = (job.outcome.max(outcome), index + 1, 0);
                let stem = self.walk.bookmark().path_len();
                // What goes first has less room for its path, and none of its entries follow.
                while matches!(job.stage, Stage::Start)
                    && self.routine.is_none()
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

    fn needs_rewriting<L: Raw>(&mut self, medium: &mut Medium<'_, L>, pair: &Pair) -> bool {
        let wear = pair.blocks().map(|block| self.scan(medium, block, 0).is_worn);
        if pair.verdict() == Verdict::Torn {
            medium.report(pair.log.block, pair.log.end, Loss::TornOrLast);
        }
        wear != [false; 2] || medium.is_frail || pair.verdict() != Verdict::Sound || pair.has_debris
    }

    /// Looks at each unit of `block`, whose first `needed_len` bytes are needed.
    #[inline(never)]
    pub(super) fn scan<L: Raw>(
        &mut self,
        medium: &mut Medium<'_, L>,
        block: u32,
        needed_len: u32,
    ) -> Wear {
        let (geometry, routine_bits) = (medium.geometry(), medium.guard.options.routine_bits);
        medium.guard.worn.iter_mut().filter(|it| **it == block).for_each(|it| *it = u32::MAX);
        let (mut offset, mut wear) = (0, Wear { is_worn: false, unreadable: None });
        while offset < geometry.erase_size() {
            let unit = medium.unit(block, offset, offset < needed_len);
            wear.is_worn |= self.is_worn(unit.corrected_bits, routine_bits);
            if unit.condition == Condition::Unreadable {
                // Where nothing needs it, it would still be met by reads, and counted each time.
                wear.is_worn |= !ends_in_noise(medium, block);
                wear.unreadable = Some(offset);
                break;
            }
            offset = offset.saturating_add(geometry.read_size());
        }
        wear
    }

    /// Copies `pair` into its spare block, and leads littlefs's handles there.
    #[inline(never)]
    pub(super) fn move_pair(
        &mut self,
        host: &mut impl Host,
        pair: &Pair,
        edit: Option<(u32, [u8; 8])>,
    ) -> Result<Result<(), Unwritten>, i32> {
        let is_pending = self.survey.is_none_or(|survey| survey.is_pending);
        if host.act(Action::IsSeenOtherwise(pair)) != 0 {
            return Ok(Err(Unwritten::Unread));
        }
        self.walk.forget();
        let moved = host.on_medium(|medium, buffer| {
            if !medium.ends_reliably(&pair.log) || (is_pending && is_entangled(medium, pair)) {
                return Err(Unwritten::Unread);
            }
            rewrite(medium, pair, buffer, edit)
        });
        let log = if let Ok(Ok(log)) = &moved { log } else { &pair.log };
        host.act(Action::Follow(pair, log));
        Ok(moved?.map(drop))
    }

    /// Has littlefs compact a pair whose spare block is bad, and so move it to another.
    #[inline(never)]
    fn evict(
        &mut self,
        host: &mut impl Host,
        path: &mut [u8],
        pair: &Pair,
    ) -> Result<Outcome, i32> {
        if self.survey.is_none_or(|survey| survey.holds_littlefs) {
            return Ok(Outcome::Held);
        }
        let stem = self.walk.bookmark().path_len();
        let has_entry = host.on_medium(|medium, _| {
            let entry =
                Listing::open(medium, pair.blocks(), Depth::Near, false).next_in_pair(medium)?;
            Walk::join(medium, path, stem, (pair.log.block, &entry))
        });
        // littlefs can't move blocks 0 and 1.
        let outcome = if matches!(has_entry, Ok(Some(_))) && pair.spare > 1 {
            host.guard().give_up(pair.log.block, pair.log.end);
            let touched = self.write(host, Action::Touch(path));
            host.guard().forget(pair.log.block);
            touched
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
