//! Scrubbing the blocks of a file. littlefs copies it from its first worn block on.

use super::host::{Action, Host};
use super::pass::{Current, Job, MOST_REWRITES, Outcome, Scrub, Stage};
use super::scan::{Wear, scan};
use crate::layer::Loss;
use crate::layer::loader::Loader;
use crate::littlefs::{Cursor, SkipList, Source};
use crate::mount::Medium;

/// A copy moves this many bytes at a time.
const CHUNK_LEN: usize = 240;

impl Scrub {
    /// Does the next piece of work on a file. `None` if there is more.
    #[inline(never)]
    pub(super) fn file(
        &mut self,
        host: &mut impl Host,
        path: &[u8],
        current: &Current,
        file: SkipList,
        job: &mut Job,
    ) -> Result<Option<Outcome>, i32> {
        let is_open = host.act(Action::IsOpen(current.holder, current.entry.id, file.head)) != 0;
        if let Stage::Copying(original) = job.stage {
            let is_ours = !is_open && original == file && host.act(Action::IsCopying) != 0;
            return if is_ours {
                self.copy(host, path, file, job)
            } else {
                Ok(Some(Outcome::Open))
            };
        }
        let has_looked = job.index == 0 && !matches!(job.stage, Stage::Start);
        if !host.on_medium(|medium| self.examine(medium, file, job))? {
            return Ok(Some(Outcome::Unfinished));
        }
        let may_write = !current.is_doubted && self.readiness == Some(Outcome::Refreshed);
        let outcome = match job.stage {
            Stage::Sound if job.outcome == Outcome::Clean => Outcome::Clean,
            // A chip that slept for a moment must not cost a file, so its directory is read between
            // two looks.
            Stage::Suspect(..) if !has_looked => {
                self.walk.forget();
                return Ok(None);
            }
            _ if self.walk.forget_if_unsure() => return Ok(None),
            Stage::Suspect(index, _, head) => {
                self.lost_offset = host.on_medium(|medium| self.look(medium, file, index).1)?;
                if self.lost_offset.is_none() {
                    return Ok(Some(if head == file.head { Outcome::Held } else { Outcome::Open }));
                }
                let removes = self.removes_damaged && may_write && !is_open;
                let is_removed =
                    removes && self.write(host, Action::Remove(path))? == Outcome::Refreshed;
                if is_removed {
                    self.walk.forget();
                }
                self.summary.files_damaged += u32::from(is_removed || self.routine.is_none());
                if is_removed { Outcome::Removed } else { Outcome::Damaged }
            }
            Stage::Worn(_) if job.rewrites == MOST_REWRITES => Outcome::Stuck,
            Stage::Worn(_) if is_open => Outcome::Open,
            Stage::Worn(_) if !may_write => Outcome::Held,
            Stage::Worn(_) if !self.may_erase(host) => Outcome::Unfinished,
            Stage::Worn(first) => {
                let block_len = host.parts().0.layout().logical.erase_size();
                job.index = first.min(file.last_index(block_len).unwrap_or(0));
                job.stage = Stage::Copying(file);
                let position = SkipList::position(job.index, block_len);
                match self.write(host, Action::BeginCopy(path, position))? {
                    Outcome::Refreshed => return self.copy(host, path, file, job),
                    outcome => outcome,
                }
            }
            _ => job.outcome,
        };
        Ok(Some(outcome))
    }

    /// Looks at the file's blocks, from its last, and returns whether it has got to the first.
    #[inline(never)]
    fn examine<L: Loader>(
        &mut self,
        medium: &mut Medium<'_, L>,
        file: SkipList,
        job: &mut Job,
    ) -> bool {
        let geometry = medium.geometry();
        let count = match file.last_index(geometry.erase_size()) {
            Some(last) if last < geometry.block_count() => last + 1,
            last => last.is_some().into(),
        };
        if let Stage::Start = job.stage {
            (job.stage, job.index) = (Stage::Sound, count);
        }
        job.index = job.index.min(count);
        while job.index > 0 {
            if !self.may_look() {
                return false;
            }
            job.index -= 1;
            let (wear, lost) = self.look(medium, file, job.index);
            self.count(&wear, job);
            job.stage = match (job.stage, lost) {
                (Stage::Suspect(_, first, _), _) if lost.is_none_or(|it| it > first) => job.stage,
                (_, Some(offset)) => Stage::Suspect(job.index, offset, file.head),
                _ if wear.worn.is_some() => Stage::Worn(job.index),
                (stage, _) => stage,
            };
            // Any other block has pointers. This one may be what the application wrote.
            if job.index == 0 && lost.is_none() && wear.data_end == 0 {
                self.summary.files_erased += u32::from(self.counts(job));
                (job.outcome, self.lost_offset) = (Outcome::Erased, Some(0));
            }
        }
        true
    }

    /// What the file's block number `index` shows, and the first byte of the file that this costs.
    #[inline(never)]
    fn look<L: Loader>(
        &self,
        medium: &mut Medium<'_, L>,
        file: SkipList,
        index: u32,
    ) -> (Wear, Option<u32>) {
        let (block_len, count) = (medium.geometry().erase_size(), medium.geometry().block_count());
        let last = file.last_index(block_len).unwrap_or(0);
        let start = SkipList::position(index, block_len);
        medium.is_unchecked = true;
        // This is the way that littlefs takes, which can lead past lost pointers.
        let block = match SkipList::follow(medium, (last, file.head), index) {
            _ if index > last => return (Wear::default(), None),
            Ok(block @ 2..) if last < count => block,
            _ => return (Wear::default(), Some(start)),
        };
        let needed_len = file.used_len(index, block_len);
        let wear = scan(medium, block, needed_len, self.threshold);
        let lost = if let Some(offset) = wear.unreadable.filter(|&offset| offset < needed_len) {
            medium.report(block, offset, Loss::Damage);
            Some(start + offset.saturating_sub(SkipList::pointers_len(index)))
        } else {
            match SkipList::check_pointers(medium, (index, block)) {
                _ if index > 0 && wear.data_end == 0 => Some(start),
                // They contradict each other, so any block before this may be the wrong one.
                Err(to) if to == count => Some(0),
                Err(to) if to > count => Some(start),
                // One that can't be read is reported when its block's turn comes.
                _ => None,
            }
        };
        (wear, lost)
    }

    #[inline(never)]
    fn copy<H: Host>(
        &mut self,
        host: &mut H,
        path: &[u8],
        file: SkipList,
        job: &mut Job,
    ) -> Result<Option<Outcome>, i32> {
        let block_len = host.parts().0.layout().logical.erase_size();
        let last = file.last_index(block_len).unwrap_or(0);
        while job.index <= last {
            if !self.may_erase(host) {
                return Ok(Some(Outcome::Unfinished));
            }
            let index = job.index;
            let block =
                host.on_medium(|medium| SkipList::follow(medium, (last, file.head), index))?;
            let mut cursor = Cursor::new(block.unwrap_or(u32::MAX), SkipList::pointers_len(index));
            let end = if H::KEEPS_COPY_OPEN {
                file.used_len(index, block_len)
            } else {
                cursor.offset + 1
            };
            while let len @ 1.. = end.saturating_sub(cursor.offset).min(CHUNK_LEN as u32) {
                let mut chunk = [0; CHUNK_LEN];
                let read = host.on_medium(|medium| {
                    medium.is_unchecked = true;
                    cursor.take(medium, len, &mut chunk)
                })?;
                let outcome = match (read, chunk.get(..len as usize)) {
                    (Ok(()), Some(chunk)) => self.write(host, Action::Write(chunk))?,
                    _ => Outcome::Held,
                };
                if outcome != Outcome::Refreshed {
                    return Ok(Some(outcome));
                }
            }
            job.index = if H::KEEPS_COPY_OPEN { index + 1 } else { u32::MAX };
        }
        if !self.may_erase(host) {
            return Ok(Some(Outcome::Unfinished));
        }
        let outcome = self.write(host, Action::FinishCopy(path))?;
        host.on_medium(|medium| self.walk.follow_commit(medium, path))?;
        (job.outcome, job.stage, job.is_counted) = (outcome, Stage::Start, true);
        job.rewrites += 1;
        Ok((outcome != Outcome::Refreshed).then_some(outcome))
    }
}
