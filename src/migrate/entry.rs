//! All that the original's log says of one entry.
//!
//! The reader's `Listing` passes over what it can't read, and over attributes. A copy may not.

use super::media::Setback;
use crate::littlefs::tag::{self, Tag};
use crate::littlefs::{Content, Cursor, Log, SkipList, Source};

/// The kinds of custom attributes are these 256.
const FIRST_ATTRIBUTE: u16 = 0x300;

/// The tags that an entry has now, newest first: its name, its structure and its attributes.
pub(super) struct TagsOf {
    block: u32,
    /// The entry's id at the place that has been reached.
    id: u16,
    /// Where the next tag to look at ends, and its bits.
    end: u32,
    bits: u32,
    seen_attributes: [u32; 8],
}

impl TagsOf {
    pub(super) fn new(log: &Log, id: u16) -> Self {
        Self { block: log.block, id, end: log.end, bits: log.chain, seen_attributes: [0; 8] }
    }

    /// Names and structures that have been superseded are given too.
    #[inline(never)]
    fn next(&mut self, source: &mut impl Source) -> Result<Option<Tag>, Setback> {
        while self.end > 4 {
            let mut tag = Tag { bits: self.bits & !(1 << 31), offset: 0 };
            let start = self.end.checked_sub(4 + tag.data_len()).ok_or(Setback::Unreadable)?;
            let stored = Cursor::new(self.block, start).word(source)?.swap_bytes();
            (tag.offset, self.end, self.bits) = (start + 4, start, stored ^ tag.bits);
            if tag.id() == self.id && tag.kind() == tag::CREATE {
                self.end = 0;
            } else if tag.id() == self.id && tag.shift() == 0 {
                return Ok(Some(tag));
            } else if tag.id() <= self.id {
                self.id = self.id.wrapping_add_signed(-tag.shift());
            }
        }
        Ok(None)
    }

    #[inline(never)]
    pub(super) fn next_attribute(
        &mut self,
        source: &mut impl Source,
    ) -> Result<Option<Tag>, Setback> {
        while let Some(tag) = self.next(source)? {
            let number = usize::from(tag.kind().wrapping_sub(FIRST_ATTRIBUTE));
            let Some(seen) = self.seen_attributes.get_mut(number / 32) else { continue };
            let is_newest = *seen >> (number % 32) & 1 == 0;
            *seen |= 1 << (number % 32);
            if is_newest && !tag.deletes() {
                return Ok(Some(tag));
            }
        }
        Ok(None)
    }
}

/// A file, a directory or the superblock, whose content is inline.
pub(super) struct Entry {
    pub(super) name: Tag,
    pub(super) structure: Tag,
    pub(super) content: Content,
}

impl Entry {
    #[inline(never)]
    pub(super) fn read(source: &mut impl Source, log: &Log, id: u16) -> Result<Self, Setback> {
        let (mut tags, mut name, mut structure) = (TagsOf::new(log, id), None, None);
        let (name, structure) = loop {
            let tag = tags.next(source)?.ok_or(Setback::Unreadable)?;
            name = name.or(Some(tag).filter(|it| it.is_name()));
            structure = structure.or(Some(tag).filter(|it| it.is_struct()));
            if let Some(both) = name.zip(structure) {
                break both;
            }
        };
        let mut cursor = Cursor::new(log.block, structure.offset);
        let mut words = || Ok::<_, Setback>([cursor.word(source)?, cursor.word(source)?]);
        let content = match (name.kind(), structure.kind()) {
            (tag::DIRECTORY_NAME, tag::DIRECTORY_STRUCT) => Content::Directory(words()?),
            (tag::FILE_NAME, tag::SKIP_LIST_STRUCT) => {
                let [head, size] = words()?;
                Content::SkipList(SkipList { head, size })
            }
            (tag::FILE_NAME | tag::SUPERBLOCK_NAME, tag::INLINE_STRUCT) => Content::Inline,
            _ => return Err(Setback::Unreadable),
        };
        Ok(Self { name, structure, content })
    }
}
