//! Scrubbing the blocks of a file. littlefs copies it from its first worn block on.

use super::directory::MOST_REWRITES;
use super::host::{Action, Host};
use super::pass::{Current, Job, Outcome, Scrub, Stage};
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
        let is_open = host.act(Action::IsOpen(&current.holder, current.entry.id, file.head)) != 0;
        let is_doubted = current.is_doubted && !self.accepts_rollback;
        if let Stage::Copying(original) = job.stage {
            let is_ours = !is_open && original == file && host.act(Action::IsCopying) != 0;
            return if !is_ours {
                Ok(Some(Outcome::Open))
            } else if self.prepare(host)?.holds_littlefs {
                Ok(Some(Outcome::Held))
            } else {
                self.copy(host, path, file, job)
            };
        }
        let first = match (host.on_medium(|medium| self.examine(medium, file, job))?, job.stage) {
            (Some(Outcome::Damaged), _) if self.removes_damaged && !is_open && !is_doubted => {
                return self.remove_damaged(host, path, file);
            }
            (Some(outcome), _) => return Ok(Some(outcome)),
            (None, Stage::Worn(first)) => first,
            (None, _) => return Ok(Some(job.outcome)),
        };
        let survey = match self.survey {
            _ if job.rewrites == MOST_REWRITES => return Ok(Some(Outcome::Stuck)),
            _ if is_open => return Ok(Some(Outcome::Open)),
            _ if !self.may_erase(host) => return Ok(Some(Outcome::Unfinished)),
            None => return self.prepare(host).map(|_| None),
            Some(survey) => survey,
        };
        if survey.holds_littlefs || is_doubted {
            return Ok(Some(Outcome::Held));
        }
        let block_len = host.parts().0.layout().logical.erase_size();
        (job.stage, job.done) =
            (Stage::Copying(file), first.min(file.last_index(block_len).unwrap_or(0)));
        match self.write(host, Action::BeginCopy(path, SkipList::position(job.done, block_len)))? {
            Outcome::Refreshed => self.copy(host, path, file, job),
            outcome => Ok(Some(outcome)),
        }
    }

    /// Looks at the file's blocks, from its last. One that is damaged anywhere can't be copied.
    #[inline(never)]
    pub(super) fn examine<L: Loader>(
        &mut self,
        medium: &mut Medium<'_, L>,
        file: SkipList,
        job: &mut Job,
    ) -> Option<Outcome> {
        let (block_len, block_count) =
            (medium.geometry().erase_size(), medium.geometry().block_count());
        let last = file.last_index(block_len)?;
        let mut place = (last, file.head);
        medium.is_unchecked = true;
        while let Some(index) = last.checked_sub(job.done) {
            if !self.may_look() {
                return Some(Outcome::Unfinished);
            }
            let block = match SkipList::follow(medium, place, index) {
                Ok(block) if last < block_count => block,
                _ => return Some(Outcome::Damaged),
            };
            let needed_len = file.used_len(index, block_len);
            let wear = self.scan(medium, block, needed_len);
            if let Some(offset) = wear.unreadable.filter(|&offset| offset < needed_len) {
                medium.report(block, offset, Loss::Damage);
                return Some(Outcome::Damaged);
            }
            // A pointer in a codeword that can't be read is reported when its block's turn comes.
            if SkipList::check_pointers(medium, (index, block)).is_err_and(|at| at >= block_count) {
                return Some(Outcome::Damaged);
            }
            if wear.is_worn || core::mem::take(&mut medium.is_frail) {
                job.stage = Stage::Worn(index);
            }
            (place, job.done) = ((index, block), job.done + 1);
        }
        None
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
        while job.done <= last {
            if !self.may_erase(host) {
                return Ok(Some(Outcome::Unfinished));
            }
            let index = job.done;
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
            job.done = if H::KEEPS_COPY_OPEN { index + 1 } else { u32::MAX };
        }
        if !self.may_erase(host) {
            return Ok(Some(Outcome::Unfinished));
        }
        let outcome = self.write(host, Action::FinishCopy(path))?;
        *job = Job { outcome, rewrites: job.rewrites + 1, ..Job::default() };
        Ok((outcome != Outcome::Refreshed).then_some(outcome))
    }
}
