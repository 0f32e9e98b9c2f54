//! All that the original's log says of one entry.
//!
//! The reader's `Listing` passes over what it can't read, and over attributes. A copy may not.

use super::media::Setback;
use crate::littlefs::tag::{self, Tag};
use crate::littlefs::{Content, Cursor, Log, SkipList, Source, TagsOf};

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
