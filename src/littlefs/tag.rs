//! The tags in one block of a directory, as littlefs's SPEC.md describes them.
//!
//! ```text
//! | revision | tag, data | tag, data | CRC tag, CRC, padding | tag, data | CRC tag, ... | erased |
//! |<--------------------- commit --------------------------->|<-------- commit -------->|
//!
//! a tag:  | invalid: 1 | kind: 11 | id: 10 | length: 10 |
//! ```
//!
//! Each tag is stored big-endian, and XORed with the one before it.

#![allow(missing_docs, reason = "the kinds have the names that SPEC.md explains")]

use super::source::{Cursor, Source, Stop};

pub const FILE_NAME: u16 = 0x001;
pub const DIRECTORY_NAME: u16 = 0x002;
pub const SUPERBLOCK_NAME: u16 = 0x0FF;
pub const DIRECTORY_STRUCT: u16 = 0x200;
pub const INLINE_STRUCT: u16 = 0x201;
pub const SKIP_LIST_STRUCT: u16 = 0x202;
pub const CREATE: u16 = 0x401;
pub const DELETE: u16 = 0x4FF;
/// Its lowest bit inverts the meaning of the next tag's highest.
pub const CRC: u16 = 0x500;
/// Version 2.1's CRC of the unit that follows a commit, as it was before anything was appended.
pub const FORWARD_CRC: u16 = 0x5FF;
pub const SOFT_TAIL: u16 = 0x600;
pub const HARD_TAIL: u16 = 0x601;
pub const GLOBAL_STATE: u16 = 0x7FF;

/// The id of a tag that belongs to no entry.
pub const NO_ID: u16 = 0x3FF;
/// One more than this marks a tag that deletes, and has no data.
pub const MAX_LEN: u32 = 0x3FE;

/// A tag, and where its data starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tag {
    pub bits: u32,
    pub offset: u32,
}

impl Tag {
    pub const fn pack(kind: u16, id: u16, len: u32) -> u32 {
        (kind as u32) << 20 | (id as u32) << 10 | len
    }

    pub const fn kind(self) -> u16 {
        (self.bits >> 20) as u16 & 0x7FF
    }

    pub const fn id(self) -> u16 {
        (self.bits >> 10) as u16 & 0x3FF
    }

    pub const fn deletes(self) -> bool {
        self.bits & 0x3FF > MAX_LEN
    }

    pub const fn data_len(self) -> u32 {
        if self.deletes() { 0 } else { self.bits & 0x3FF }
    }

    pub const fn is_name(self) -> bool {
        self.kind() >> 8 == 0
    }

    pub const fn is_struct(self) -> bool {
        self.kind() >> 8 == DIRECTORY_STRUCT >> 8
    }

    pub const fn is_attribute(self) -> bool {
        self.kind() >> 8 == 3
    }

    pub const fn is_crc(self) -> bool {
        self.kind() & !0x7F == CRC
    }

    /// What it adds to the ids from its own on.
    pub const fn shift(self) -> i16 {
        if self.kind() >> 8 == CREATE >> 8 { self.kind() as i8 as i16 } else { 0 }
    }
}

/// The tags of a log, in order. Those of a commit count only once its CRC tag has been returned.
#[derive(Clone, Copy, Debug)]
pub struct Tags {
    /// It stands at the data of the last tag, or as far into it as has been taken.
    pub cursor: Cursor,
    /// Where the next tag starts.
    pub end: u32,
    /// What the next tag is XORed with.
    pub chain: u32,
    /// The CRC of the last commit.
    pub crc: u32,
    is_in_commit: bool,
}

impl Tags {
    /// The tags of `block`, and its revision.
    pub fn first(source: &mut impl Source, block: u32) -> Result<(Self, u32), Stop> {
        let mut cursor = Cursor::new(block, 0);
        let revision = cursor.word(source)?;
        Ok((Self { cursor, end: 4, chain: u32::MAX, crc: 0, is_in_commit: true }, revision))
    }

    /// The tags from the commit that starts at `offset` on.
    pub const fn resume(block: u32, offset: u32, chain: u32) -> Self {
        Self { cursor: Cursor::new(block, offset), end: offset, chain, crc: 0, is_in_commit: false }
    }

    #[inline(never)]
    pub fn next(&mut self, source: &mut impl Source) -> Result<Tag, Stop> {
        let block_len = source.geometry().erase_size();
        if self.is_in_commit {
            self.cursor.take(source, self.end.wrapping_sub(self.cursor.offset), &mut [])?;
        } else if self.end >= block_len {
            return Err(Stop::End);
        } else {
            // No CRC covers the padding.
            self.cursor = Cursor::new(self.cursor.block, self.end);
        }
        let bits = self.cursor.word(source)?.swap_bytes() ^ self.chain;
        let tag = Tag { bits, offset: self.cursor.offset };
        if bits >> 31 != 0 {
            return Err(if self.is_in_commit { Stop::Invalid } else { Stop::End });
        }
        (self.end, self.chain) = (tag.offset.saturating_add(tag.data_len()), bits);
        self.is_in_commit = !tag.is_crc();
        if tag.is_crc() {
            self.chain ^= u32::from(tag.kind()) << 31;
            self.crc = self.cursor.crc;
            if self.crc != self.cursor.word(source)? {
                return Err(Stop::Invalid);
            }
        }
        if self.end > block_len { Err(Stop::Invalid) } else { Ok(tag) }
    }

    /// Takes the first words of the last tag's data. Those that it lacks are 0.
    #[inline(never)]
    pub fn words(&mut self, source: &mut impl Source, words: &mut [u32]) -> Result<(), Stop> {
        for word in words {
            let is_there = self.end.saturating_sub(self.cursor.offset) >= 4;
            *word = if is_there { self.cursor.word(source)? } else { 0 };
        }
        Ok(())
    }
}
