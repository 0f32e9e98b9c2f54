//! Writing a commit, for the changes that littlefs can't make.

use super::level::Unwritten;
use super::medium::Medium;
use crate::layer::loader::Loader;
use crate::littlefs::tag::{self, Tag, Tags};
use crate::littlefs::{Condition, Depth, Log, Pair, Row, Source, View, crc};

/// A CRC tag with its CRC, and a forward CRC with its tag.
const CRC_LEN: u32 = 8;
const FORWARD_CRC_LEN: u32 = 12;

/// Gives the pair in `blocks` a log with the next revision, and with eight other bytes as the data
/// of the tag at `edit.0`. All its tags become one commit, which takes over only once it is whole.
/// `buffer` has room for a unit's data.
#[inline(never)]
pub(crate) fn rewrite<L: Loader>(
    medium: &mut Medium<'_, L>,
    blocks: [u32; 2],
    buffer: &mut [u8],
    edit: (u32, [u8; 8]),
) -> Result<(), Unwritten> {
    let Pair { mut log, spare: block, row, .. } = Pair::read(medium, blocks, Depth::Both);
    let buffer = buffer.get_mut(..medium.unit_len() as usize).ok_or(Unwritten::Refused)?;
    if row != Row::Level || !medium.wipe(block) {
        return Err(Unwritten::Refused);
    }
    medium.select(View::NONE);
    medium.guard.written_end = 0;
    let mut writer = Writer { medium, buffer, block, offset: 0, crc: u32::MAX, chain: u32::MAX };
    let written = writer.copy(&log, edit).and_then(|()| writer.close(log.forward_crc[0] != 0));
    let old = log.block;
    if written.is_ok() && medium.sync() && medium.copy(&mut log, View::NONE, [block, old]).is_ok() {
        return Ok(());
    }
    let mut pair = Pair::read(medium, blocks, Depth::Both);
    if !pair.row.is_damaged() {
        let _ = medium.level(&mut pair, [false; 2]);
    }
    written.and(Err(Unwritten::Refused))
}

/// A commit on its way to the medium. `buffer` holds its last unit so far.
pub(crate) struct Writer<'a, 'm, L: Loader> {
    pub(crate) medium: &'a mut Medium<'m, L>,
    pub(crate) buffer: &'a mut [u8],
    pub(crate) block: u32,
    pub(crate) offset: u32,
    pub(crate) crc: u32,
    pub(crate) chain: u32,
}

impl<L: Loader> Writer<'_, '_, L> {
    fn copy(&mut self, log: &Log, edit: (u32, [u8; 8])) -> Result<(), Unwritten> {
        let (mut tags, _) = Tags::first(self.medium, log.block)?;
        self.word(log.revision.wrapping_add(1))?;
        loop {
            let tag = tags.next(self.medium)?;
            // Only a CRC tag vouches for what was copied.
            if tags.end >= log.end {
                return if tag.is_crc() && tags.end == log.end {
                    Ok(())
                } else {
                    Err(Unwritten::Unread)
                };
            } else if tag.is_crc() || tag.kind() == tag::FORWARD_CRC {
                continue;
            }
            self.tag(tag.bits)?;
            while let len @ 1.. = tags.end.saturating_sub(tags.cursor.offset).min(8) {
                let (mut bytes, offset) = ([0; 8], tags.cursor.offset);
                tags.cursor.take(self.medium, len, &mut bytes)?;
                let bytes = if edit.0 == offset { edit.1 } else { bytes };
                bytes.iter().take(len as usize).try_for_each(|&byte| self.byte(byte))?;
            }
        }
    }

    /// Ends the commit at the end of a unit, so that littlefs can append to it.
    pub(crate) fn close(&mut self, has_forward_crcs: bool) -> Result<(), Unwritten> {
        let geometry = self.medium.geometry();
        let trailer_len = CRC_LEN + if has_forward_crcs { FORWARD_CRC_LEN } else { 0 };
        let end = self.offset.saturating_add(trailer_len).next_multiple_of(geometry.read_size());
        let end = end.min(geometry.erase_size());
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
                    self.tag(Tag::pack(tag::FORWARD_CRC, tag::NO_ID, 8))?;
                    self.word(geometry.read_size())?;
                    self.word(sum)?;
                    len = len.saturating_sub(FORWARD_CRC_LEN);
                }
            }
            self.tag(Tag::pack(kind, tag::NO_ID, len.saturating_sub(4)))?;
            self.word(self.crc)?;
            (CRC_LEN..len).try_for_each(|_| self.byte(0xFF))?;
            self.crc = u32::MAX;
        }
        Ok(())
    }

    fn tag(&mut self, bits: u32) -> Result<(), Unwritten> {
        let stored = bits ^ core::mem::replace(&mut self.chain, bits);
        self.word(stored.swap_bytes())
    }

    #[inline(never)]
    fn word(&mut self, word: u32) -> Result<(), Unwritten> {
        word.to_le_bytes().into_iter().try_for_each(|byte| self.byte(byte))
    }

    #[inline(never)]
    fn byte(&mut self, byte: u8) -> Result<(), Unwritten> {
        let index = self.offset % self.medium.geometry().read_size();
        *self.buffer.get_mut(index as usize).ok_or(Unwritten::Refused)? = byte;
        let start = self.offset - index;
        (self.offset, self.crc) = (self.offset + 1, crc(self.crc, &[byte]));
        let is_stored = index as usize + 1 < self.buffer.len()
            || self.medium.store_all(self.block, start, self.buffer);
        if is_stored { Ok(()) } else { Err(Unwritten::Refused) }
    }
}
