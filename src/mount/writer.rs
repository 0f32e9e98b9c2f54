//! Writing a commit, for the changes that littlefs can't make.

use super::level::Unwritten;
use super::medium::Medium;
use crate::layer::loader::Loader;
use crate::littlefs::tag::{self, Tag, Tags};
use crate::littlefs::{Condition, Log, Pair, Source, Tail, View, crc};

/// A CRC tag with its CRC, and a forward CRC with its tag.
const CRC_LEN: u32 = 8;
const FORWARD_CRC_LEN: u32 = 12;

/// How a new log differs from the old.
#[derive(Clone, Copy, Default)]
pub struct Change {
    pub(crate) tail: Option<Tail>,
    /// The pair's share of the global state.
    pub(crate) share: [u32; 3],
    /// A bit for each entry to delete, from the one with `first_id` on.
    pub(crate) deleted: u32,
    first_id: u16,
    /// The offset of the data of a file's structure, which is to lead off the medium; or 0.
    pub(crate) cut_file: u32,
}

impl Change {
    /// No difference from `log`.
    pub fn none_to(log: &Log) -> Self {
        Self { tail: log.tail, share: log.global, ..Self::default() }
    }

    /// Deletes an entry too, unless it lies too far behind the first.
    pub fn delete(&mut self, id: u16) {
        if self.deleted == 0 {
            self.first_id = id;
        }
        self.deleted |= 1u32.unbounded_shl(id.wrapping_sub(self.first_id).into());
    }
}

/// Gives `pair` a log with the next revision, and spoils `pair`. All its tags become one commit,
/// which takes over only once it is whole. The old log must not need the spare block, and its view
/// must be selected. A log with no commit gives only its superblock.
/// `buffer` has room for a unit's data.
#[inline(never)]
pub fn rewrite<L: Loader>(
    medium: &mut Medium<'_, L>,
    pair: &mut Pair,
    buffer: &mut [u8],
    change: &Change,
) -> Result<(), Unwritten> {
    let ([old, block], log) = (pair.blocks(), &mut pair.log);
    let buffer = buffer.get_mut(..medium.unit_len() as usize).ok_or(Unwritten::Refused)?;
    if !medium.wipe(block) {
        return Err(Unwritten::Refused);
    }
    medium.guard.written_end = 0;
    let mut writer = Writer { medium, buffer, block, offset: 0, crc: u32::MAX, chain: u32::MAX };
    writer.word(log.revision.wrapping_add(1));
    if log.end > 0 {
        writer.copy(log, change.cut_file)?;
    } else if log.superblock[0] != 0 {
        writer.words(tag::SUPERBLOCK_NAME, 0, &[*b"litt", *b"lefs"].map(u32::from_le_bytes));
        writer.words(tag::INLINE_STRUCT, 0, &log.superblock);
    }
    writer.add(change);
    writer.close(log.forward_crc[0] != 0);
    medium.sync();
    log.reread(medium, block);
    if log.end == 0 {
        return Err(Unwritten::Refused);
    } else if !medium.is_plain {
        // The change has been made, whatever becomes of its copy.
        let _ = medium.copy(log, View::NONE, [block, old], 1);
    }
    Ok(())
}

/// A commit on its way to the medium. `buffer` is exactly its last unit so far. After a failure it
/// writes no more, so the block then has no valid commit.
pub(crate) struct Writer<'a, 'm, L: Loader> {
    pub(crate) medium: &'a mut Medium<'m, L>,
    pub(crate) buffer: &'a mut [u8],
    pub(crate) block: u32,
    pub(crate) offset: u32,
    pub(crate) crc: u32,
    pub(crate) chain: u32,
}

impl<L: Loader> Writer<'_, '_, L> {
    /// Copies the tags of the entries.
    fn copy(&mut self, log: &Log, cut_file: u32) -> Result<(), Unwritten> {
        let (mut tags, _) = Tags::first(self.medium, log.block)?;
        loop {
            let tag = tags.next(self.medium)?;
            // Only a CRC tag vouches for what was copied.
            if tags.end >= log.end {
                let is_whole = tag.is_crc() && tags.end == log.end;
                return if is_whole { Ok(()) } else { Err(Unwritten::Unread) };
            } else if tag.kind() >= tag::CRC {
                continue;
            }
            self.tag(tag.bits);
            if tag.offset == cut_file {
                self.word(self.medium.geometry().block_count());
                self.word(1);
                continue;
            }
            for _ in 0..tag.data_len() {
                let mut byte = [0];
                tags.cursor.take(self.medium, 1, &mut byte)?;
                self.byte(byte[0]);
            }
        }
    }

    fn add(&mut self, change: &Change) {
        for bit in (0..32).rev().filter(|bit| change.deleted >> bit & 1 != 0) {
            self.tag(Tag::pack(tag::DELETE, change.first_id + bit, 0));
        }
        if let Some(Tail { pair, continues }) = &change.tail {
            self.words(tag::SOFT_TAIL + u16::from(*continues), tag::NO_ID, pair);
        }
        if change.share.iter().any(|&word| word != 0) {
            self.words(tag::GLOBAL_STATE, tag::NO_ID, &change.share);
        }
    }

    /// Ends the commit at the end of a unit, so that littlefs can append to it.
    /// Returns whether all of it was programmed.
    pub(crate) fn close(&mut self, has_forward_crcs: bool) -> bool {
        let geometry = self.medium.geometry();
        let trailer_len = CRC_LEN + if has_forward_crcs { FORWARD_CRC_LEN } else { 0 };
        let end = self.offset.min(geometry.erase_size()) + trailer_len;
        let end = end.next_multiple_of(geometry.read_size()).min(geometry.erase_size());
        // Padding that is too long for one tag goes on in commits that hold nothing else.
        while let len @ 1.. = end.saturating_sub(self.offset) {
            let (mut len, mut kind) = (len, tag::CRC);
            if len > tag::MAX_LEN {
                len = (len - trailer_len).min(tag::MAX_LEN);
            } else if end < geometry.erase_size() {
                let next = self.medium.unit(self.block, end, false);
                let is_readable = next.condition != Condition::Unreadable;
                // Whatever the next unit holds must not pass for a tag.
                kind |= u16::from(is_readable && next.data.first() < Some(&0x80));
                if has_forward_crcs {
                    let sum = if is_readable { crc(u32::MAX, next.data) } else { 0 };
                    self.words(tag::FORWARD_CRC, tag::NO_ID, &[geometry.read_size(), sum]);
                    len = len.saturating_sub(FORWARD_CRC_LEN);
                }
            }
            self.tag(Tag::pack(kind, tag::NO_ID, len.saturating_sub(4)));
            self.word(self.crc);
            (CRC_LEN..len).for_each(|_| self.byte(0xFF));
            self.crc = u32::MAX;
        }
        self.offset == end
    }

    /// A tag, with its data.
    #[inline(never)]
    fn words(&mut self, kind: u16, id: u16, words: &[u32]) {
        self.tag(Tag::pack(kind, id, 4 * words.len() as u32));
        words.iter().for_each(|&word| self.word(word))
    }

    #[inline(never)]
    fn tag(&mut self, bits: u32) {
        let stored = bits ^ core::mem::replace(&mut self.chain, bits);
        self.word(stored.swap_bytes())
    }

    #[inline(never)]
    fn word(&mut self, word: u32) {
        (0..4).for_each(|index| self.byte((word >> (8 * index)) as u8))
    }

    #[inline(never)]
    fn byte(&mut self, byte: u8) {
        let (offset, len) = (core::mem::replace(&mut self.offset, u32::MAX), self.buffer.len());
        let Some(index) = (offset as usize).checked_rem(len) else { return };
        self.buffer[index] = byte;
        self.crc = crc(self.crc, &[byte]);
        if offset < self.medium.geometry().erase_size()
            && (index + 1 < len
                || self.medium.store_all(self.block, offset - index as u32, self.buffer))
        {
            self.offset = offset + 1;
        }
    }
}
