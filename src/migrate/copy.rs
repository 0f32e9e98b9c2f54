//! Makes the copy: each pair as one commit, and each file as a new skip list.
//!
//! A directory is written before those that it holds. Each of these gets its two blocks at once,
//! and a note in the spare one: the pair that it is to be a copy of, and the directory that was
//! waiting before it. So the stack of waiting directories lies on the medium, and no depth or
//! path is too long. They are joined in littlefs's list in the order that they leave the stack.

use super::entry::Entry;
use super::file::copy_block;
use super::media::{Media, Setback};
use super::output::{Output, Pass};
use super::space::Space;
use super::thread::{Original, Thread};
use crate::layer::loader::Loader;
use crate::littlefs::TagsOf;
use crate::littlefs::tag::{self, Tag};
use crate::littlefs::{Content, Cursor, Log, SkipList, Source, crc};
use core::ops::RangeInclusive;

const NO_PAIR: [u32; 2] = [u32::MAX; 2];
/// A mark that shows that a block takes a program.
pub(super) const TRIAL: u32 = 0;
/// A tag with two words.
const LINK_LEN: u32 = 12;
/// What littlefs keeps free in a block, for a tail, the global state and the CRCs.
const RESERVED_LEN: u32 = 40;

pub(super) struct Copier<'a, 'm, 'b, L: Loader> {
    pub(super) media: &'b mut Media<'a, 'm, L>,
    pub(super) original: Original,
    pub(super) space: Space,
    /// Inline files of these lengths get a block.
    outgrown: RangeInclusive<u32>,
    pass: Pass,
    /// Whether blocks are only counted, in `taken`.
    is_planning: bool,
    taken: u32,
    /// The sum of a hash of each directory that an entry names.
    named: u32,
    /// The top of the stack of directories.
    waiting: [u32; 2],
    /// What the root's first block came to when it was last made, but not stored.
    root_crc: u32,
    log: Output<'b>,
    data: Output<'b>,
}

impl<'a, 'm, 'b, L: Loader> Copier<'a, 'm, 'b, L> {
    /// Each buffer is a unit's data long.
    #[inline(always)]
    pub(super) fn new(
        media: &'b mut Media<'a, 'm, L>,
        original: Original,
        outgrown: RangeInclusive<u32>,
        (log, data): (&'b mut [u8], &'b mut [u8]),
    ) -> Self {
        Self {
            media,
            original,
            space: Space::new(),
            outgrown,
            pass: Pass::Count,
            is_planning: true,
            taken: 0,
            named: 0,
            waiting: NO_PAIR,
            root_crc: 0,
            log: Output::new(log),
            data: Output::new(data),
        }
    }

    /// How many free blocks the copy takes. With no stack to write, this goes by the list, and
    /// gives `Differs` unless that has just the directories that the tree has.
    #[inline(never)]
    pub(super) fn plan(&mut self, pass: Pass) -> Result<u32, Setback> {
        (self.pass, self.is_planning, self.taken, self.named) = (pass, true, 0, 0);
        let (mut thread, mut listed) = (Thread::new(self.original.root), 0u32);
        self.directory(&mut thread, None)?;
        while let Some(blocks) = thread.ahead {
            if let Some(blocks) = self.original.in_tree(self.media, blocks)? {
                (thread.ahead, listed) = (Some(blocks), listed.wrapping_add(hash(blocks)));
                self.directory(&mut thread, Some(0))?;
            } else {
                while thread.next(self.media, &self.original)?.is_some() && !thread.is_at_head {}
            }
        }
        if listed == self.named { Ok(self.taken) } else { Err(Setback::Differs) }
    }

    /// Writes or compares all but the root's first block.
    #[inline(never)]
    pub(super) fn run(&mut self, pass: Pass) -> Result<(), Setback> {
        self.root(pass)?;
        while self.waiting != NO_PAIR {
            let ([block, spare], mut note) = (self.waiting, [0; 4]);
            let mut cursor = Cursor::new(spare, 0);
            for word in &mut note {
                *word = cursor.word(self.media.target()).map_err(|_| Setback::BadBlock(spare))?;
            }
            self.waiting = [note[2], note[3]];
            if pass == Pass::Compare {
                self.media.erase(spare)?;
            }
            self.directory(&mut Thread::new([note[0], note[1]]), Some(block))?;
        }
        Ok(())
    }

    /// Writes the root's first block. The blocks that it names are only counted off once more.
    pub(super) fn commit(&mut self) -> Result<(), Setback> {
        self.root(Pass::Count)
    }

    /// Puts three of `word` after a blank revision in `block`, without erasing it.
    #[inline(never)]
    pub(super) fn mark(&mut self, block: u32, word: u32) -> Result<(), Setback> {
        self.data.start(self.media, Pass::Read, block)?;
        self.data.pass = Pass::Write;
        [u32::MAX, word, word, word]
            .into_iter()
            .try_for_each(|it| self.data.word(self.media, it))?;
        self.data.flush(self.media)
    }

    fn root(&mut self, pass: Pass) -> Result<(), Setback> {
        (self.pass, self.is_planning, self.waiting, self.space.next) = (pass, false, NO_PAIR, 0);
        self.directory(&mut Thread::new(self.original.root), None)
    }

    /// Copies the directory ahead of `thread` to `block`, or as the root. Its pairs are kept apart
    /// as littlefs had them, and one that no longer fits a block is split.
    #[inline(never)]
    fn directory(&mut self, thread: &mut Thread, block: Option<u32>) -> Result<(), Setback> {
        self.open(block)?;
        let limit = self.media.target().geometry().erase_size().saturating_sub(RESERVED_LEN);
        let mut count = 0;
        while let Some(pair) = thread.next(self.media, &self.original)? {
            let mut is_first = true;
            for id in 0..pair.log.count {
                if self.original.is_moved(pair, id) {
                    continue;
                }
                let len = self.entry(&pair.log, id, None)?;
                if count > 0 && (is_first || self.log.offset + len > limit) {
                    let [block, spare] = self.take_pair()?;
                    if self.pass == Pass::Write {
                        // It is to take the pair's copy, so it must not be bad.
                        self.media.erase(spare).and_then(|()| self.mark(spare, TRIAL))?;
                    }
                    self.close(tag::HARD_TAIL, [block, spare])?;
                    if self.log.pass == Pass::Write && self.pass == Pass::Count {
                        return Ok(());
                    }
                    self.open(Some(block))?;
                    count = 0;
                }
                if self.log.offset + len > limit {
                    return Err(Setback::TooLarge);
                }
                self.entry(&pair.log, id, Some(count))?;
                (count, is_first) = (count + 1, false);
            }
            if thread.is_at_head {
                break;
            }
        }
        self.close(tag::SOFT_TAIL, self.waiting)
    }

    #[inline(never)]
    fn open(&mut self, block: Option<u32>) -> Result<(), Setback> {
        let (pass, block, revision) = match block {
            Some(block) => (self.pass, block, 1),
            None => {
                let commits = self.pass == Pass::Count && !self.is_planning;
                let pass = if commits { Pass::Write } else { self.pass.min(Pass::Read) };
                // A root with a revision below 2 is taken for one that has just been formatted.
                (pass, self.original.spare, self.original.revision.wrapping_add(1).max(2))
            }
        };
        self.log.start(self.media, pass, block)?;
        self.log.word(self.media, revision)
    }

    #[inline(never)]
    fn close(&mut self, kind: u16, tail: [u32; 2]) -> Result<(), Setback> {
        let is_root = self.log.block == self.original.spare && !self.is_planning;
        let medium = self.media.target();
        // A commit within the first codeword's data would be valid without its check bytes too. If
        // a power cut left those out, littlefs would prefer it to the original's root.
        let room = medium.geometry().erase_size().saturating_sub(RESERVED_LEN);
        let least_len = if is_root { medium.codeword_data_len().min(room) } else { 0 };
        loop {
            self.log.link(self.media, (kind, tag::NO_ID), tail)?;
            if self.log.offset >= least_len {
                break;
            }
        }
        if is_root {
            let crc = core::mem::replace(&mut self.root_crc, self.log.crc);
            if self.pass != Pass::Write && crc != self.log.crc {
                return Err(Setback::Differs);
            }
        }
        self.log.close(self.media, self.original.disk_version > 0x2_0000)
    }

    /// Returns the length of the entry's tags in the copy. If it has a `new_id`, it is copied.
    #[inline(never)]
    fn entry(&mut self, log: &Log, id: u16, new_id: Option<u16>) -> Result<u32, Setback> {
        let Entry { name, structure, mut content } = Entry::read(self.media.original(), log, id)?;
        let is_superblock = name.kind() == tag::SUPERBLOCK_NAME;
        let mut inline = None;
        if content == Content::Inline
            && !is_superblock
            && self.outgrown.contains(&structure.data_len())
        {
            content = Content::SkipList(SkipList { head: log.block, size: structure.data_len() });
            inline = Some(structure.offset);
        }
        let mut len = self.tag(log, name, new_id)?;
        len += match (content, new_id) {
            (Content::Inline, Some(new_id)) if is_superblock => {
                let (media, len) = (&mut *self.media, structure.data_len());
                let block_len = media.target().geometry().erase_size();
                let mut rest = Cursor::new(log.block, structure.offset + 8);
                self.log.tag(media, (structure.kind(), new_id), len)?;
                self.log.word(media, self.original.disk_version)?;
                self.log.word(media, block_len)?;
                self.log.copy(media, &mut rest, len.saturating_sub(8))?;
                4 + len
            }
            (Content::Inline, _) => self.tag(log, structure, new_id)?,
            (_, None) => LINK_LEN,
            (Content::Directory(blocks), Some(new_id)) => {
                self.push(blocks)?;
                self.log.link(self.media, (tag::DIRECTORY_STRUCT, new_id), self.waiting)?;
                LINK_LEN
            }
            (Content::SkipList(file), Some(new_id)) => {
                let head = self.file(file, inline)?;
                self.log.link(self.media, (tag::SKIP_LIST_STRUCT, new_id), [head, file.size])?;
                LINK_LEN
            }
        };
        let mut tags = TagsOf::new(log, id);
        while let Some(attribute) = tags.next_attribute(self.media.original())? {
            len += self.tag(log, attribute, new_id)?;
        }
        self.media.tick();
        Ok(len)
    }

    /// As [`entry`](Self::entry), for one tag that stays as it is.
    #[inline(never)]
    fn tag(&mut self, log: &Log, tag: Tag, new_id: Option<u16>) -> Result<u32, Setback> {
        if let Some(new_id) = new_id {
            self.log.tag(self.media, (tag.kind(), new_id), tag.data_len())?;
            self.log.copy(self.media, &mut Cursor::new(log.block, tag.offset), tag.data_len())?;
        }
        Ok(4 + tag.data_len())
    }

    /// Makes the directory in `blocks` the next to be copied.
    #[inline(never)]
    fn push(&mut self, blocks: [u32; 2]) -> Result<(), Setback> {
        self.named = self.named.wrapping_add(hash(blocks));
        let pair = self.take_pair()?;
        let below = core::mem::replace(&mut self.waiting, pair);
        self.data.start(self.media, self.pass, pair[1])?;
        for word in [blocks[0], blocks[1], below[0], below[1]] {
            self.data.word(self.media, word)?;
        }
        self.data.flush(self.media)
    }

    /// Returns the copy's last block. An `inline` file lies at that offset of `file.head`.
    #[inline(never)]
    fn file(&mut self, file: SkipList, inline: Option<u32>) -> Result<u32, Setback> {
        let geometry = self.media.target().geometry();
        let count = file.last_index(geometry.erase_size()).map_or(0, |last| last + 1);
        let (mut head, mut index) = (u32::MAX, 0);
        while index < count {
            let block = self.take()?;
            let copied = self
                .data
                .start(self.media, self.pass, block)
                .and_then(|()| copy_block(self.media, &mut self.data, file, inline, index, head));
            match copied {
                Ok(()) => (head, index) = (block, index + 1),
                Err(Setback::BadBlock(bad)) if !self.media.has_fault() => self.space.shun(bad)?,
                Err(setback) => return Err(setback),
            }
        }
        Ok(head)
    }

    fn take_pair(&mut self) -> Result<[u32; 2], Setback> {
        Ok([self.take()?, self.take()?])
    }

    #[inline(never)]
    fn take(&mut self) -> Result<u32, Setback> {
        self.media.done += u32::from(self.pass >= Pass::Write);
        self.media.tick();
        self.taken = self.taken.saturating_add(1);
        if self.is_planning { Ok(0) } else { self.space.take(self.media, &self.original) }
    }
}

/// It is the same for either order of the blocks.
#[inline(never)]
fn hash([a, b]: [u32; 2]) -> u32 {
    crc(crc(u32::MAX, &a.min(b).to_le_bytes()), &a.max(b).to_le_bytes())
}
