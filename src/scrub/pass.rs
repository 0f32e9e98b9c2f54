//! One pass over a filesystem: the order of its work, and what must hold before any write.

use super::host::{Action, ERR_CORRUPT, ERR_NOSPC, Host};
use super::scan::{Summary, Wear};
use crate::layer::Sides;
use crate::layer::loader::Loader;
use crate::layer::mirror::Chore;
use crate::littlefs::{Bookmark, Content, Entry, SkipList, Walk};

/// Each erase of a step's budget lets it look at this many blocks.
const BLOCKS_PER_ERASE: u32 = 16;
/// A step that has no budget still rebuilds a mirror within this one.
const REBUILD_ERASES: u32 = 4;
/// So many blocks in a pass may go first and turn out not to be curable.
const MOST_FRUITLESS: u8 = 4;
/// What is still worn after so many rewrites is stuck.
pub(super) const MOST_REWRITES: u8 = 2;

/// What became of an entry. Of two outcomes for its parts, the later is the one to report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcome {
    #[default]
    Clean,
    Refreshed,
    Open,
    Stuck,
    Torn,
    Erased,
    NoSpace,
    Held,
    PathTooLong,
    Damaged,
    Removed,
    /// The step's budget is spent, and the next step goes on with the same entry.
    Unfinished,
}

/// How far the work on an entry has come.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Job {
    pub(super) outcome: Outcome,
    /// Of the file, or of the pair in hand.
    pub(super) rewrites: u8,
    /// Whether the codewords of that are in the summary.
    pub(super) is_counted: bool,
    /// The pair in hand, or the block last looked at, or the next to copy.
    pub(super) index: u32,
    pub(super) stage: Stage,
    /// The codewords of the worn blocks of an entry that goes first.
    curable: [u32; 3],
}

/// Of the work on a file. Its blocks are looked at from the last.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Stage {
    #[default]
    Start,
    Sound,
    /// The earliest block so far that is worn.
    Worn(u32),
    /// The one with the earliest loss so far, that loss's offset, and the file's last block.
    Suspect(u32, u32, u32),
    Copying(SkipList),
}

/// The entry at the path, and the pair that holds it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Current {
    pub(super) entry: Entry,
    pub(super) holder: [u32; 2],
    /// Whether a damaged directory leads to it, so that its blocks may be another's by now.
    pub(super) is_doubted: bool,
}

/// A pass. Each call gets the same buffer for paths.
#[derive(Clone, Debug)]
pub(crate) struct Scrub {
    /// So many corrected bits in a codeword are worth a rewrite. 0 means more than are routine.
    pub(crate) threshold: u32,
    pub(crate) removes_damaged: bool,
    /// The most bits corrected in a codeword of the last step's entry.
    pub(crate) worst_bits: u32,
    /// The first byte of that entry that is lost, if it is a file.
    pub(crate) lost_offset: Option<u32>,
    /// Where its path starts in the buffer.
    pub(crate) path_start: usize,
    pub(crate) summary: Summary,
    pub(super) walk: Walk,
    job: Option<Job>,
    /// What came of littlefs finishing what a cut had left. Nothing is rewritten before it has.
    pub(super) readiness: Option<Outcome>,
    /// Where the pass goes on after a block that went first.
    pub(super) routine: Option<Bookmark>,
    /// A block of the last pair that rewriting did not cure.
    pub(super) given_up: u32,
    fruitless: u8,
    /// What a mirror still has to do, before the first entry.
    chore: Option<Chore>,
    is_over: bool,
    /// The guard's count of erases at which this step stops, and the blocks it may still look at.
    budget: Option<(u32, u32)>,
}

impl Scrub {
    pub(crate) const fn new(threshold: u32, removes_damaged: bool) -> Self {
        Self {
            threshold,
            removes_damaged,
            worst_bits: 0,
            lost_offset: None,
            path_start: 0,
            summary: Summary::EMPTY,
            walk: Walk::new(),
            job: None,
            readiness: None,
            routine: None,
            given_up: u32::MAX,
            fruitless: 0,
            chore: Some(Chore::Check),
            is_over: false,
            budget: None,
        }
    }

    /// Scrubs the next entry. `None` ends the pass, and an error is littlefs's. `mark` is not 0, and
    /// tells this scrub from any other of the same filesystem. A step begins no rewrite once it has
    /// made `erases`, unless that is 0.
    pub(crate) fn step(
        &mut self,
        host: &mut impl Host,
        path: &mut [u8],
        mark: u32,
        erases: u32,
    ) -> Result<Option<Outcome>, i32> {
        let guard = host.guard();
        let last_erase = guard.erases.wrapping_add(erases.min(i32::MAX as u32));
        self.budget = (erases > 0).then_some((last_erase, erases.saturating_mul(BLOCKS_PER_ERASE)));
        // A copy would give damaged data valid check bytes.
        guard.may_not_salvage = true;
        if core::mem::replace(&mut guard.stamp, mark) != mark {
            self.readiness = None;
        }
        let is_rebuilding = self.rebuild(host, if erases == 0 { REBUILD_ERASES } else { erases });
        let stepped =
            if is_rebuilding { Ok(Some(Outcome::Unfinished)) } else { self.next(host, path) };
        if stepped.is_err() {
            self.walk.forget();
        }
        if stepped != Ok(Some(Outcome::Unfinished)) {
            self.job = None;
            host.act(Action::DropCopy);
        }
        let (layer, guard) = host.parts();
        self.summary.sides = layer.mirror().map_or(Sides::Unmirrored, |it| it.state().sides);
        (guard.may_not_salvage, guard.stamp) = (false, mark);
        self.summary.directories_restored = guard.findings.restored;
        self.summary.directories_repaired = guard.findings.repaired;
        stepped
    }

    /// Spends the step on a mirror's stale side, if there is one to rebuild, and returns whether it did.
    fn rebuild(&mut self, host: &mut impl Host, erases: u32) -> bool {
        let ((layer, guard), mut spent) = (host.parts(), 0);
        while spent / BLOCKS_PER_ERASE < erases
            && let Some(chore) = self.chore.filter(|_| !guard.options.is_read_only)
        {
            let made = layer.tend(chore);
            self.chore = made.map(|_| Chore::Rebuild);
            spent += made.map_or(0, |made| (made * BLOCKS_PER_ERASE).max(1));
        }
        spent > 0
    }

    fn next(&mut self, host: &mut impl Host, buffer: &mut [u8]) -> Result<Option<Outcome>, i32> {
        // If the driver fails before there is an entry, there is no telling what comes next.
        while !core::mem::replace(&mut self.is_over, true) {
            if self.readiness.is_none() {
                self.prepare(host)?;
            }
            if self.job.is_none() && !self.choose(host, buffer)? {
                return if self.walk.is_tangled() { Err(ERR_CORRUPT) } else { Ok(None) };
            }
            self.is_over = false;
            let (routine, path) = buffer.split_at_mut_checked(self.path_start).unwrap_or_default();
            let mut job = self.job.unwrap_or_default();
            let outcome = self.entry(host, path, &mut job)?;
            self.job = (outcome == Some(Outcome::Unfinished)).then_some(job);
            if let (None, Some(place)) = (self.job, self.routine) {
                if outcome != Some(Outcome::Refreshed) {
                    self.fruitless += 1;
                } else if self.walk.is_beyond(path, place, routine) {
                    // When its turn comes, these will be gone.
                    self.summary.add(job.curable);
                }
            }
            if outcome.is_some() {
                return Ok(outcome);
            }
            host.act(Action::DropCopy);
        }
        Ok(None)
    }

    /// Catches up with what others have written.
    #[inline(never)]
    fn prepare(&mut self, host: &mut impl Host) -> Result<(), i32> {
        let readiness = self.write(host, Action::MakeConsistent)?;
        host.on_medium(|medium| {
            let _ = medium.take_back();
            self.walk.recheck(medium);
        })?;
        self.readiness = Some(readiness);
        Ok(())
    }

    /// Moves to the owner of a block that reads found worn, or else to the next entry.
    #[inline(never)]
    fn choose(&mut self, host: &mut impl Host, buffer: &mut [u8]) -> Result<bool, i32> {
        (self.worst_bits, self.lost_offset) = (0, None);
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
        host.on_medium(|medium| {
            let is_root = self.walk.bookmark().path_len() == 0;
            let (listing, entry) = self.walk.current(medium, path)?;
            let is_doubted = listing.casts_doubt() && !is_root;
            Some(Current { entry, holder: listing.pair.blocks(), is_doubted })
        })
    }

    /// Has littlefs write, and says what its answer means for the entry.
    #[inline(never)]
    pub(super) fn write(
        &mut self,
        host: &mut impl Host,
        action: Action<'_>,
    ) -> Result<Outcome, i32> {
        let (refusals, worn) = (host.guard().findings.refusals, host.guard().worn);
        let answer = host.act(action);
        // A copy reads the worn blocks that it frees, and a search for their owner would be in vain.
        host.guard().worn = worn;
        if answer < 0 {
            self.walk.forget();
        }
        match answer {
            0.. => Ok(Outcome::Refreshed),
            ERR_NOSPC => Ok(Outcome::NoSpace),
            _ if answer == ERR_CORRUPT || host.guard().findings.refusals != refusals => {
                Ok(Outcome::Held)
            }
            error => Err(error),
        }
    }

    /// Takes in what a block showed.
    #[inline(never)]
    pub(super) fn count(&mut self, wear: &Wear, job: &mut Job) {
        self.worst_bits = self.worst_bits.max(wear.worst_bits);
        self.summary.worst_codeword_bits = self.summary.worst_codeword_bits.max(wear.worst_bits);
        if self.counts(job) {
            self.summary.add(wear.counts);
        } else if !job.is_counted && wear.worn.or(wear.unreadable).is_some() {
            job.curable[1] = job.curable[1].saturating_add(wear.counts[1]);
            job.curable[2] = job.curable[2].saturating_add(wear.counts[2]);
        }
    }

    /// Whether this is the one look at an entry that goes into the summary.
    pub(super) fn counts(&self, job: &Job) -> bool {
        !job.is_counted && self.routine.is_none()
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
