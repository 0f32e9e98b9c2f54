//! Scrubbing the pairs of blocks that hold directories and the superblock.
//!
//! littlefs compacts a pair when an append to it fails: it erases the spare block, writes the
//! live entries there, and swaps the two. So two refused appends leave both blocks fresh.
//! littlefs2 has no call that only commits, so each kind of pair is given a reason:
//!
//! | The pair | The commit |
//! |---|---|
//! | Holds an entry, or starts the root | Removes an attribute that is not there |
//! | Holds no entry, but points to a pair that does | Follows that pair, which is made to move |
//! | Is an empty directory | Creates a placeholder, and removes it |

use super::super::probe::Pair;
use super::walk::{can_list, has_room_for};
use super::{Harm, Healer, Outcome, either};
use littlefs2::driver::Storage;
use littlefs2::fs::{Filesystem, OpenOptions};
use littlefs2::io;
use littlefs2::path;
use littlefs2::path::{Path, PathBuf};

/// The empty file that a power cut can leave in an empty directory, until the next pass.
pub(super) const PLACEHOLDER: &Path = path!(".eccbd-scrub");

const ROOT: &Path = path!("/");

/// Two, and one in case littlefs splits the pair and so brings in a block that it has not erased.
const MOST_COMPACTIONS: u32 = 3;

impl Healer<'_> {
    pub(super) fn directory<S: Storage>(&mut self, fs: &Filesystem<'_, S>, path: &Path) -> Outcome {
        let entry = self.entry(fs, path);
        let own = if path == ROOT {
            entry.and_then(|_| self.superblock(fs))
        } else if can_list(path) {
            self.first_pair(fs, path)
        } else {
            Err(Outcome::Skipped)
        };
        either(entry).or_worse(either(own))
    }

    /// Scrubs the pair that holds the entry of `path`.
    pub(super) fn entry<S: Storage>(
        &mut self,
        fs: &Filesystem<'_, S>,
        path: &Path,
    ) -> Result<Outcome, Outcome> {
        self.refresh(|healer| healer.holder(fs, path), |healer| healer.commit(fs, path, None))
    }

    /// Scrubs a directory's first pair, which stays even when all its entries have gone.
    fn first_pair<S: Storage>(
        &mut self,
        fs: &Filesystem<'_, S>,
        path: &Path,
    ) -> Result<Outcome, Outcome> {
        let look = |healer: &Self| healer.look(|| fs.read_dir_and_then(path, |_| Ok(())));
        self.refresh(look, |healer| match first_entry(fs, path)? {
            None => healer.commit_in_empty(fs, path),
            Some(entry) if healer.holder(fs, &entry)?.name() == look(healer)?.name() => {
                healer.commit(fs, &entry, None)
            }
            Some(entry) => healer.move_holder(fs, &entry),
        })
    }

    /// Scrubs blocks 0 and 1, once wear levelling has moved the root out of them.
    fn superblock<S: Storage>(&mut self, fs: &Filesystem<'_, S>) -> Result<Outcome, Outcome> {
        if self.holder(fs, ROOT)?.name() == 0 {
            return Ok(Outcome::Clean);
        }
        let look = |healer: &Self| {
            healer.probe.clear();
            // Counting the free blocks is the one call that reads them. It does so first, so
            // damage further on does not matter here.
            match fs.available_blocks() {
                Ok(_) | Err(io::Error::CORRUPTION) => {
                    Ok(Pair::superblock(healer.probe.worst_in_superblock()))
                }
                Err(error) => Err(Outcome::Failed(error)),
            }
        };
        self.refresh(look, |healer| healer.move_holder(fs, ROOT))
    }

    /// Calls `compact` until the pair that `look` finds is below the threshold.
    fn refresh(
        &mut self,
        look: impl Fn(&Self) -> Result<Pair, Outcome>,
        compact: impl Fn(&Self) -> Result<(), Outcome>,
    ) -> Result<Outcome, Outcome> {
        let (mut outcome, mut compactions) = (Outcome::Clean, 0);
        loop {
            let pair = look(self)?;
            let reads_well = self.probe.worst() < Harm::TORN;
            self.look_up_tripwire = if reads_well { Harm::TORN } else { self.damage_tripwire };
            if pair.harm < self.threshold {
                return Ok(outcome);
            }
            if pair.harm == Harm::DAMAGED {
                outcome = self.may_change(pair).map(|()| Outcome::Damaged)?;
            }
            if compactions == MOST_COMPACTIONS || self.given_up == Some(pair.name()) {
                self.given_up = Some(pair.name());
                return Ok(outcome.or_worse(Outcome::Stuck));
            }
            compact(self).map_err(|failure| outcome.or_worse(failure))?;
            let done = if pair.harm >= Harm::TORN { Outcome::Torn } else { Outcome::Refreshed };
            (outcome, compactions) = (outcome.or_worse(done), compactions + 1);
        }
    }

    fn may_change(&self, pair: Pair) -> Result<(), Outcome> {
        if pair.harm >= self.damage_tripwire { Err(Outcome::Damaged) } else { Ok(()) }
    }

    /// The pair that holds the entry of `path`.
    fn holder<S: Storage>(&self, fs: &Filesystem<'_, S>, path: &Path) -> Result<Pair, Outcome> {
        // Unlike `metadata`, this reads a pair for the root too.
        self.look(|| fs.attribute(path, 0, &mut []).map(drop))
    }

    /// The pair in which `look_up` ends.
    fn look(&self, look_up: impl FnOnce() -> io::Result<()>) -> Result<Pair, Outcome> {
        self.probe.clear();
        look_up().map_err(Outcome::of_reading)?;
        self.probe.last_pair().ok_or(Outcome::WrongProbe)
    }

    /// Compacts the pair that holds the entry of `path`, and changes nothing in it.
    fn commit<S: Storage>(
        &self,
        fs: &Filesystem<'_, S>,
        path: &Path,
        leave: Option<u32>,
    ) -> Result<(), Outcome> {
        let committed = self.guarding(fs, || {
            self.probe.force_compaction(leave);
            for id in 0..=u8::MAX {
                if fs.attribute(path, id, &mut [])?.is_none() {
                    return fs.remove_attribute(path, id).map(Some);
                }
            }
            Ok(None)
        });
        committed?.ok_or(Outcome::Skipped)
    }

    /// Moves the pair that holds the entry of `path`, which compacts the pair that points to it.
    /// Only the move takes a free block, so running out of them can't leave the two at odds.
    fn move_holder<S: Storage>(&self, fs: &Filesystem<'_, S>, path: &Path) -> Result<(), Outcome> {
        let holder = self.holder(fs, path)?;
        self.may_change(holder)?;
        self.commit(fs, path, Some(holder.spare))
    }

    #[inline(never)]
    fn commit_in_empty<S: Storage>(
        &self,
        fs: &Filesystem<'_, S>,
        directory: &Path,
    ) -> Result<(), Outcome> {
        if !has_room_for(directory, PLACEHOLDER) {
            return Err(Outcome::Skipped);
        }
        let path = directory.join(PLACEHOLDER);
        self.guarding(fs, || {
            self.probe.force_compaction(None);
            OpenOptions::new().write(true).create(true).open_and_then(fs, &path, |_| Ok(()))
        })?;
        self.remove_placeholder(fs, &path)
    }

    pub(super) fn remove_placeholder<S: Storage>(
        &self,
        fs: &Filesystem<'_, S>,
        path: &Path,
    ) -> Result<(), Outcome> {
        self.guarding(fs, || {
            self.probe.force_compaction(None);
            fs.remove(path)
        })
    }
}

#[inline(never)]
fn first_entry<S: Storage>(
    fs: &Filesystem<'_, S>,
    directory: &Path,
) -> Result<Option<PathBuf>, Outcome> {
    // The first two are `.` and `..`.
    let first = fs.read_dir_and_then(directory, |entries| entries.nth(2).transpose());
    Ok(first.map_err(Outcome::of_reading)?.map(|entry| entry.path().into()))
}
