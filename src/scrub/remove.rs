//! Removing a damaged file, unless a damaged directory is in the way.

use super::host::{Action, ERR_CORRUPT, ERR_INVAL, ERR_ISDIR, ERR_NOENT, ERR_NOSPC, Host};
use super::pass::{Job, Outcome, Scrub};
use crate::littlefs::{Content, Depth, Listing, ROOT, SkipList, Source};

impl Scrub {
    /// Removes the file at `path`, which ends at a NUL. `mark` is as for a step.
    pub(crate) fn remove(
        &mut self,
        host: &mut impl Host,
        path: &[u8],
        mark: u32,
    ) -> Result<(), i32> {
        // Its handle has the buffer.
        host.act(Action::DropCopy);
        self.watching(host, mark, |scrub, host| match scrub.try_remove(host, path)? {
            Outcome::Refreshed => Ok(()),
            Outcome::NoSpace => Err(ERR_NOSPC),
            _ => Err(ERR_CORRUPT),
        })
    }

    /// Removes a file that was found damaged, if it still is after the directories have read well.
    pub(super) fn remove_damaged(
        &mut self,
        host: &mut impl Host,
        path: &[u8],
        file: SkipList,
    ) -> Result<Option<Outcome>, i32> {
        self.judge_all(host)?;
        let again = host.on_medium(|medium| {
            self.unbudgeted(|scrub| scrub.examine(medium, file, &mut Job::default()))
        })?;
        Ok(Some(match again {
            None => Outcome::Held,
            Some(_) if self.try_remove(host, path)? == Outcome::Refreshed => Outcome::Removed,
            Some(_) => Outcome::Damaged,
        }))
    }

    #[inline(never)]
    fn try_remove(&mut self, host: &mut impl Host, path: &[u8]) -> Result<Outcome, i32> {
        let survey = self.judge_all(host)?;
        let listing = host.on_medium(|medium| look_up(medium, path))??;
        if (survey.holds_littlefs && survey.is_pending)
            || (listing.casts_doubt() && !self.accepts_rollback)
        {
            return Ok(Outcome::Held);
        }
        self.survey = None;
        self.write(host, Action::Remove(path))
    }
}

fn look_up(source: &mut impl Source, path: &[u8]) -> Result<Listing, i32> {
    let path = path.split(|&byte| byte == 0).next().unwrap_or(path);
    let (mut found, mut next) = (Err(ERR_ISDIR), Some((ROOT, false)));
    for name in path.split(|&byte| byte == b'/').filter(|name| !matches!(name, [] | [b'.'])) {
        let (blocks, is_doubted) = next.ok_or(ERR_NOENT)?;
        let mut listing = Listing::open(source, blocks, Depth::First, is_doubted);
        let missing = if matches!(name, [b'.', b'.']) { ERR_INVAL } else { ERR_NOENT };
        let entry = listing.find(source, name).ok_or(missing)?;
        (found, next) = match entry.content {
            Content::Directory(blocks) => (Err(ERR_ISDIR), Some((blocks, listing.casts_doubt()))),
            _ => (Ok(listing), None),
        };
    }
    found
}
