//! Removing a file, even if its pointers are lost and its directory is full.
//!
//! To find a free block, littlefs follows every file's pointers, and fails if it can't. A removal
//! needs a free block if it makes the directory compact. So first the pair is rewritten, which
//! leaves room to append, and with the file cut down to the block that can't be read.

use super::host::{Action, ERR_CORRUPT, ERR_INVAL, ERR_ISDIR, ERR_NOENT, ERR_NOSPC, Host};
use super::pass::{Job, Outcome, Scrub};
use crate::littlefs::{Content, Depth, Entry, Listing, Pair, ROOT, SkipList, Source, Verdict};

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
        self.watching(host, mark, |scrub, host| match scrub.cut_and_remove(host, path)? {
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
        let again = host.on_medium(|medium, _| {
            self.unbudgeted(|scrub| scrub.examine(medium, file, &mut Job::default()))
        })?;
        Ok(Some(match again {
            None => Outcome::Held,
            Some(_) if self.cut_and_remove(host, path)? == Outcome::Refreshed => Outcome::Removed,
            Some(_) => Outcome::Damaged,
        }))
    }

    #[inline(never)]
    fn cut_and_remove(&mut self, host: &mut impl Host, path: &[u8]) -> Result<Outcome, i32> {
        let survey = self.judge_all(host)?;
        let (listing, entry) = host.on_medium(|medium, _| look_up(medium, path))??;
        if (survey.holds_littlefs && survey.is_pending)
            || (listing.casts_doubt() && !self.accepts_rollback)
        {
            return Ok(Outcome::Held);
        }
        self.survey = None;
        let (lost, previous) = host.on_medium(|medium, _| {
            let lost = if let Content::SkipList(file) = entry.content {
                file.has(medium, u32::MAX).err()
            } else {
                None
            };
            // Removing a pair's last entry takes the pair out of the chain.
            let previous = listing.previous.filter(|_| listing.pair.log.count == 1);
            (lost, previous.map(|blocks| Pair::read(medium, blocks, Depth::Whole)))
        })?;
        // After a power cut the file is one byte long, and that byte can't be read.
        let edit =
            lost.map(|block| (entry.structure.offset, (1 << 32 | u64::from(block)).to_le_bytes()));
        // If a rewrite fails, the removal may still succeed.
        let _ = self.move_pair(host, &listing.pair, edit)?;
        if let Some(pair) = previous.filter(|pair| pair.verdict() < Verdict::Damaged) {
            let _ = self.move_pair(host, &pair, None)?;
        }
        self.write(host, Action::Remove(path))
    }
}

fn look_up(source: &mut impl Source, path: &[u8]) -> Result<(Listing, Entry), i32> {
    let path = path.split(|&byte| byte == 0).next().unwrap_or(path);
    let (mut found, mut next) = (Err(ERR_ISDIR), Some((ROOT, false)));
    for name in path.split(|&byte| byte == b'/').filter(|name| !matches!(name, [] | [b'.'])) {
        let (blocks, is_doubted) = next.ok_or(ERR_NOENT)?;
        let mut listing = Listing::open(source, blocks, Depth::Whole, is_doubted);
        let missing = if matches!(name, [b'.', b'.']) { ERR_INVAL } else { ERR_NOENT };
        let entry = listing.find(source, name).ok_or(missing)?;
        (found, next) = match entry.content {
            Content::Directory(blocks) => (Err(ERR_ISDIR), Some((blocks, listing.casts_doubt()))),
            _ => (Ok((listing, entry)), None),
        };
    }
    found
}
