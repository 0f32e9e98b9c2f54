//! One pass over a filesystem: the order of its work, and what must hold before any write.

use super::host::{Action, ERR_CORRUPT, ERR_NOSPC, Host};
use crate::littlefs::{Bookmark, Content, Depth, Entry, Pair, ROOT, SkipList, Thread, Walk};

/// Each erase of a step's budget lets it look at this many blocks.
const BLOCKS_PER_ERASE: u32 = 16;
/// So many blocks in a pass may go first and turn out not to be curable.
const MOST_FRUITLESS: u8 = 4;

/// What became of an entry. Of two outcomes for its parts, the later is the one to report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    #[default]
    Clean,
    Refreshed,
    Open,
    Stuck,
    Torn,
    NoSpace,
    /// Damage to another file keeps littlefs from finding free blocks.
    Blocked,
    Held,
    PathTooLong,
    Damaged,
    Removed,
    /// The step's budget is spent, and the next step goes on with the same entry.
    Unfinished,
}

/// What all the pairs together showed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Survey {
    /// What a damaged pair has lost lies in blocks that look free, and a rename that it has lost
    /// looks half done. So littlefs must not write.
    pub(super) holds_littlefs: bool,
    /// Whether littlefs has yet to finish what a power cut interrupted.
    pub(super) is_pending: bool,
}

/// How far the work on an entry has come.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Job {
    pub(super) outcome: Outcome,
    /// Of the file, or of the pair in hand.
    pub(super) rewrites: u8,
    /// Pairs or blocks that have been looked at, or the next block to copy.
    pub(super) done: u32,
    pub(super) stage: Stage,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Stage {
    #[default]
    Start,
    /// A file's blocks are being looked at, and this one is the earliest so far that is worn.
    Worn(u32),
    Copying(SkipList),
}

/// The entry at the path, and its place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Current {
    pub(super) entry: Entry,
    pub(super) holder: Pair,
    pub(super) is_doubted: bool,
}

/// A pass. Each call gets the same buffer for paths.
#[derive(Clone, Debug)]
pub(crate) struct Scrub {
    /// So many corrected bits in a codeword are worth a rewrite. 0 means more than are routine.
    pub(crate) threshold: u32,
    pub(crate) accepts_rollback: bool,
    pub(crate) removes_damaged: bool,
    /// The most bits corrected in a codeword of the last step's entry.
    pub(crate) worst_bits: u32,
    /// Where that entry's path starts in the buffer.
    pub(crate) path_start: usize,
    /// `Damaged` or `Stuck`, if the pair that holds that entry is.
    pub(crate) of_holder: Outcome,
    pub(super) walk: Walk,
    pub(super) job: Option<Job>,
    /// It is dropped when anyone else has written.
    pub(super) survey: Option<Survey>,
    /// A block of the last pair that rewriting did not cure.
    pub(super) given_up: Option<u32>,
    /// Where the pass goes on after a block that went first.
    pub(super) routine: Option<Bookmark>,
    fruitless: u8,
    has_begun: bool,
    is_over: bool,
    /// The guard's count of erases at which this step stops, and the blocks it may still look at.
    budget: Option<(u32, u32)>,
}

impl Scrub {
    pub(crate) const fn new() -> Self {
        Self {
            threshold: 0,
            accepts_rollback: false,
            removes_damaged: false,
            worst_bits: 0,
            path_start: 0,
            of_holder: Outcome::Clean,
            walk: Walk::new(),
            job: None,
            survey: None,
            given_up: None,
            routine: None,
            fruitless: 0,
            has_begun: false,
            is_over: false,
            budget: None,
        }
    }

    /// A new pass with the same choices.
    #[cfg(feature = "littlefs2-08")]
    pub(crate) fn restart(&mut self) {
        let Self { threshold, accepts_rollback, removes_damaged, .. } = *self;
        *self = Self { threshold, accepts_rollback, removes_damaged, ..Self::new() };
    }

    /// Scrubs the next entry. `None` ends the pass, and an error is littlefs's. `mark` tells this
    /// scrub from any other of the same filesystem. A step begins no rewrite once it has made
    /// `erases`, unless that is 0.
    pub(crate) fn step(
        &mut self,
        host: &mut impl Host,
        path: &mut [u8],
        mark: u32,
        erases: u32,
    ) -> Result<Option<Outcome>, i32> {
        let last_erase = host.guard().erases.wrapping_add(erases.min(i32::MAX as u32));
        self.budget = (erases > 0).then_some((last_erase, erases.saturating_mul(BLOCKS_PER_ERASE)));
        let stepped = self.watching(host, mark, |scrub, host| scrub.next(host, path));
        if stepped != Ok(Some(Outcome::Unfinished)) {
            self.job = None;
            host.act(Action::DropCopy);
        }
        stepped
    }

    /// Runs `work`, having forgotten whatever others may have changed.
    #[inline]
    pub(super) fn watching<H: Host, T>(
        &mut self,
        host: &mut H,
        mark: u32,
        work: impl FnOnce(&mut Self, &mut H) -> Result<T, i32>,
    ) -> Result<T, i32> {
        if host.guard().stamp != mark {
            self.forget();
        }
        let guard = host.guard();
        let options = guard.options;
        // A copy would give damaged data valid check bytes.
        guard.may_not_salvage = true;
        guard.options.accepts_rollback |= self.accepts_rollback;
        let outcome = work(self, host);
        if outcome.is_err() {
            self.forget();
        }
        let guard = host.guard();
        (guard.options, guard.may_not_salvage, guard.stamp) = (options, false, mark);
        outcome
    }

    fn forget(&mut self) {
        self.walk.forget();
        self.survey = None;
    }

    fn next(&mut self, host: &mut impl Host, buffer: &mut [u8]) -> Result<Option<Outcome>, i32> {
        while !self.is_over {
            if self.job.is_none() {
                (self.worst_bits, self.of_holder) = (0, Outcome::Clean);
                // If the driver fails here, there is no telling what comes next.
                self.is_over = true;
                if !core::mem::replace(&mut self.has_begun, true) {
                    Walk::cut(buffer, 0);
                    let survey = self.prepare(host)?;
                    if survey.holds_littlefs && survey.is_pending {
                        return Ok(Some(Outcome::Held));
                    }
                }
                if !self.choose(host, buffer)? {
                    return if self.walk.is_tangled() { Err(ERR_CORRUPT) } else { Ok(None) };
                }
                (self.is_over, self.job) = (false, Some(Job::default()));
            }
            let path = buffer.get_mut(self.path_start..).unwrap_or(&mut []);
            let mut job = self.job.unwrap_or_default();
            let outcome = self.entry(host, path, &mut job)?;
            self.job = (outcome == Some(Outcome::Unfinished)).then_some(job);
            if self.job.is_none() && self.routine.is_some() {
                self.fruitless += u8::from(outcome != Some(Outcome::Refreshed));
            }
            if outcome.is_some() {
                return Ok(outcome);
            }
            host.act(Action::DropCopy);
        }
        Ok(None)
    }

    /// Moves to the owner of a block that reads found worn, or else to the next entry.
    #[inline(never)]
    fn choose(&mut self, host: &mut impl Host, buffer: &mut [u8]) -> Result<bool, i32> {
        let worn = host.guard().take_worn().filter(|_| self.fruitless < MOST_FRUITLESS);
        host.on_medium(|medium| {
            if let Some(block) = worn {
                let routine = self.routine.unwrap_or(self.walk.bookmark());
                (self.routine, self.path_start) = (Some(routine), routine.path_len() + 2);
                self.walk.go_to(Bookmark::default());
                let path = buffer.get_mut(self.path_start..).unwrap_or(&mut []);
                if path.len() > 1 && self.walk.find_owner(medium, path, block) {
                    return true;
                }
            }
            if let Some(routine) = self.routine.take() {
                self.walk.go_to(routine);
            }
            self.path_start = 0;
            self.walk.advance(medium, buffer)
        })
    }

    /// Works on the entry at the path until that has an outcome, or is gone.
    fn entry(
        &mut self,
        host: &mut impl Host,
        path: &mut [u8],
        job: &mut Job,
    ) -> Result<Option<Outcome>, i32> {
        // Each turn starts afresh, because the one before may have moved anything.
        while let Some(current) = self.current(host, path)? {
            self.of_holder = match self.given_up {
                _ if current.holder.row.is_damaged() => Outcome::Damaged,
                Some(block) if current.holder.has(block) => Outcome::Stuck,
                _ => Outcome::Clean,
            };
            let outcome = match (current.entry.content, job.stage) {
                (Content::SkipList(file), _) => self.file(host, path, &current, file, job)?,
                (_, Stage::Copying(_)) => Some(Outcome::Open),
                (Content::Directory(blocks), _) => {
                    self.directory(host, path, blocks, current.is_doubted, job)?
                }
                (Content::Inline, _) => Some(Outcome::Clean),
            };
            if outcome.is_some() {
                return Ok(outcome);
            }
        }
        Ok(None)
    }

    #[inline(never)]
    fn current(&mut self, host: &mut impl Host, path: &[u8]) -> Result<Option<Current>, i32> {
        let is_root = self.walk.bookmark().path_len() == 0;
        host.on_medium(|medium| {
            let (listing, entry) = self.walk.current(medium, path)?;
            let is_doubted = listing.casts_doubt() && !is_root;
            Some(Current { entry, holder: listing.pair, is_doubted })
        })
    }

    /// Judges every pair, unless that still stands, and lets littlefs finish what a cut left.
    #[inline(never)]
    pub(super) fn prepare(&mut self, host: &mut impl Host) -> Result<Survey, i32> {
        if let Some(survey) = self.survey {
            return Ok(survey);
        }
        let mut survey = self.judge_all(host)?;
        if survey.is_pending && !survey.holds_littlefs {
            survey.is_pending = self.write(host, Action::MakeConsistent)? != Outcome::Refreshed;
        }
        Ok(*self.survey.insert(survey))
    }

    #[inline(never)]
    pub(super) fn judge_all(&self, host: &mut impl Host) -> Result<Survey, i32> {
        host.on_medium(|medium| {
            let (mut thread, mut pair, mut is_damaged) = (Thread::new(ROOT), Pair::NONE, false);
            while thread.next(medium, &mut pair, Depth::First) {
                is_damaged |= pair.row.is_damaged();
            }
            let is_pending = thread.global.has_orphans() || thread.global.moved().is_some();
            Survey { holds_littlefs: is_damaged && !self.accepts_rollback, is_pending }
        })
    }

    /// Has littlefs write, and says what its answer means for the entry.
    #[inline(never)]
    pub(super) fn write(
        &mut self,
        host: &mut impl Host,
        action: Action<'_>,
    ) -> Result<Outcome, i32> {
        if !matches!(action, Action::Write(_)) {
            self.walk.forget();
        }
        let (refusals, worn) = (host.guard().findings.refusals, host.guard().worn);
        let answer = host.act(action);
        // A copy reads the worn blocks that it frees, and a search for their owner would be in vain.
        host.guard().worn = worn;
        match answer {
            0.. => Ok(Outcome::Refreshed),
            _ if host.guard().findings.refusals != refusals => Ok(Outcome::Held),
            ERR_NOSPC => Ok(Outcome::NoSpace),
            ERR_CORRUPT => Ok(Outcome::Blocked),
            error => Err(error),
        }
    }

    pub(super) fn is_worn(&mut self, corrected_bits: u32, routine_bits: u8) -> bool {
        self.worst_bits = self.worst_bits.max(corrected_bits);
        corrected_bits
            >= if self.threshold == 0 { u32::from(routine_bits) + 1 } else { self.threshold }
    }

    pub(super) fn unbudgeted<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let budget = self.budget.take();
        let value = work(self);
        self.budget = budget;
        value
    }

    pub(super) fn may_erase(&self, host: &mut impl Host) -> bool {
        self.budget.is_none_or(|(last, _)| last.wrapping_sub(host.guard().erases) as i32 > 0)
    }

    /// Spends the looking at one block, if any is left.
    pub(super) fn may_look(&mut self) -> bool {
        let Some((_, blocks)) = &mut self.budget else { return true };
        blocks.checked_sub(1).map(|left| *blocks = left).is_some()
    }
}
