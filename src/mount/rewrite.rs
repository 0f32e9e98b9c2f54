//! Copying a pair's log into its spare block.
//!
//! The copy has the next revision, and all the tags of the valid commits as one commit. So it is
//! never longer, and takes over only once it is whole, as littlefs's own compaction does. Unlike
//! that, it needs no free block and no handle, and never writes to another pair.

use super::medium::Medium;
use crate::layer::raw::Raw;
use crate::littlefs::tag::{self, Tag, Tags};
use crate::littlefs::{Condition, Depth, Log, Pair, Source, Stop, Verdict, crc, each_pair};

/// A CRC tag with its CRC, and a forward CRC with its tag.
const CRC_LEN: u32 = 8;
const FORWARD_CRC_LEN: u32 = 12;

/// Why a pair is still in the block that it was in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unwritten {
    /// The spare block did not take the copy.
    Refused,
    /// The log did not read as it had.
    Unread,
}

impl From<Stop> for Unwritten {
    fn from(_: Stop) -> Self {
        Self::Unread
    }
}

/// Whether another pair has one block of `pair`, as after a move that a power cut interrupted.
/// Until littlefs has finished that, a copy of either could supersede the other.
pub(crate) fn is_entangled<L: Raw>(medium: &mut Medium<'_, L>, pair: &Pair) -> bool {
    let mut is_entangled = false;
    each_pair(medium, Depth::Near, &mut |_, other| {
        is_entangled = pair.has(other.log.block) != pair.has(other.spare);
        !is_entangled
    });
    is_entangled
}

/// Returns the new log. `buffer` has room for a unit's data. `edit` is the offset of a tag's data,
/// and eight bytes to put there.
#[inline(never)]
pub(crate) fn rewrite<L: Raw>(
    medium: &mut Medium<'_, L>,
    pair: &Pair,
    buffer: &mut [u8],
    edit: Option<(u32, [u8; 8])>,
) -> Result<Log, Unwritten> {
    let block = pair.spare;
    let buffer =
        buffer.get_mut(..medium.geometry().read_size() as usize).ok_or(Unwritten::Refused)?;
    // Nothing is appended to a commit that was cut.
    let may_be_short = pair.log.stop == Stop::End
        && pair.of_log == Verdict::Sound
        && (pair.short_bits > 0 || medium.wavers(&pair.log));
    if medium.guard.options.mends && may_be_short {
        medium.make_twin(&pair.log, buffer)?;
    }
    medium.erase(block).map_err(|_| Unwritten::Refused)?;
    let mut writer = Writer { medium, buffer, block, offset: 0, crc: u32::MAX, chain: u32::MAX };
    let copied =
        writer.copy(&pair.log, edit).and_then(|()| writer.close(pair.log.forward_crc[0] != 0));
    let end = writer.offset;
    let written = copied.and_then(|()| {
        let is_synced = medium.sync();
        let log = Log::read(medium, block);
        if is_synced && log.end == end { Ok(log) } else { Err(Unwritten::Refused) }
    });
    if written.is_err() {
        // A part of a commit would look like a power cut's trace.
        let _ = medium.erase(block);
    } else {
        medium.guard.drop_twins(pair.log.block);
    }
    written
}

/// A commit on its way to the medium. `buffer` holds its last unit so far.
pub(crate) struct Writer<'a, 'm, L: Raw> {
    pub(crate) medium: &'a mut Medium<'m, L>,
    pub(crate) buffer: &'a mut [u8],
    pub(crate) block: u32,
    pub(crate) offset: u32,
    pub(crate) crc: u32,
    pub(crate) chain: u32,
}

impl<L: Raw> Writer<'_, '_, L> {
    fn copy(&mut self, log: &Log, edit: Option<(u32, [u8; 8])>) -> Result<(), Unwritten> {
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
                let bytes = edit.filter(|edit| edit.0 == offset).map_or(bytes, |edit| edit.1);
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
            || self
                .medium
                .attempt(self.block, |layer, block| layer.program(block, start, self.buffer));
        if is_stored { Ok(()) } else { Err(Unwritten::Refused) }
    }
}
