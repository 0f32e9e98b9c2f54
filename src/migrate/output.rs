//! One block of the copy, as a stream of bytes.

use super::media::{Media, Setback};
use crate::layer::loader::Loader;
use crate::littlefs::tag::Tag;
use crate::littlefs::{Condition, Cursor, Log, Source, crc};
use crate::mount;

/// The same code makes the copy several times over, so the passes can't disagree on its shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pass {
    /// Counts blocks, and reads no file's data.
    Count,
    /// Reads everything.
    Read,
    /// Erases and programs, and reads each unit back.
    Write,
    /// Reads the original again, and compares.
    Compare,
}

pub(super) struct Output<'b> {
    pub(super) pass: Pass,
    pub(super) block: u32,
    pub(super) offset: u32,
    /// littlefs's CRC of the bytes so far.
    pub(super) crc: u32,
    /// What the next tag is XORed with.
    chain: u32,
    /// Room for exactly a unit's data.
    buffer: &'b mut [u8],
}

impl<'b> Output<'b> {
    pub(super) fn new(buffer: &'b mut [u8]) -> Self {
        Self { pass: Pass::Count, block: 0, offset: 0, crc: 0, chain: 0, buffer }
    }

    #[inline(never)]
    pub(super) fn start<L: Loader>(
        &mut self,
        media: &mut Media<'_, '_, L>,
        pass: Pass,
        block: u32,
    ) -> Result<(), Setback> {
        (self.pass, self.block, self.offset) = (pass, block, 0);
        (self.crc, self.chain) = (u32::MAX, u32::MAX);
        if pass == Pass::Write { media.erase(block) } else { Ok(()) }
    }

    #[inline(never)]
    pub(super) fn word<L: Loader>(
        &mut self,
        media: &mut Media<'_, '_, L>,
        word: u32,
    ) -> Result<(), Setback> {
        self.put(media, &word.to_le_bytes())
    }

    /// A tag whose data the caller goes on to give.
    #[inline(never)]
    pub(super) fn tag<L: Loader>(
        &mut self,
        media: &mut Media<'_, '_, L>,
        (kind, id): (u16, u16),
        len: u32,
    ) -> Result<(), Setback> {
        let bits = Tag::pack(kind, id, len);
        let stored = bits ^ core::mem::replace(&mut self.chain, bits);
        self.word(media, stored.swap_bytes())
    }

    /// A tag whose data is two words.
    #[inline(never)]
    pub(super) fn link<L: Loader>(
        &mut self,
        media: &mut Media<'_, '_, L>,
        tag: (u16, u16),
        [first, second]: [u32; 2],
    ) -> Result<(), Setback> {
        self.tag(media, tag, 8)?;
        self.word(media, first)?;
        self.word(media, second)
    }

    /// Takes `len` bytes from the original.
    #[inline(never)]
    pub(super) fn copy<L: Loader>(
        &mut self,
        media: &mut Media<'_, '_, L>,
        from: &mut Cursor,
        mut len: u32,
    ) -> Result<(), Setback> {
        while len > 0 && self.pass > Pass::Count {
            let room = self.room(len);
            let taken = room.len() as u32;
            from.take(media.original(), taken, room)?;
            self.advance(media, taken)?;
            len -= taken;
        }
        self.offset += len;
        Ok(())
    }

    /// Fills the last unit with blank bytes.
    #[inline(never)]
    pub(super) fn flush<L: Loader>(&mut self, media: &mut Media<'_, '_, L>) -> Result<(), Setback> {
        if self.filled() == 0 {
            return Ok(());
        }
        let room = self.room(u32::MAX);
        room.fill(media.target().blank());
        let len = room.len() as u32;
        self.advance(media, len)
    }

    /// Ends a log's only commit.
    #[inline(never)]
    pub(super) fn close<L: Loader>(
        &mut self,
        media: &mut Media<'_, '_, L>,
        has_forward_crcs: bool,
    ) -> Result<(), Setback> {
        if self.pass < Pass::Write {
            return Ok(());
        }
        let Self { block, offset, crc, chain, .. } = *self;
        let (medium, filled) = (media.target(), self.filled() as u32);
        let is_stored = self.pass == Pass::Compare
            || mount::Writer { medium, buffer: self.buffer, block, offset, crc, chain }
                .close(has_forward_crcs);
        if !is_stored || Log::read(medium, block).end <= offset {
            return Err(self.mismatch());
        }
        // The writer has reused the buffer, but has put our CRC after what it held.
        if self.pass == Pass::Compare {
            self.compare(media, offset - filled, filled)
        } else {
            Ok(())
        }
    }

    fn put<L: Loader>(
        &mut self,
        media: &mut Media<'_, '_, L>,
        bytes: &[u8],
    ) -> Result<(), Setback> {
        for &byte in bytes {
            self.room(1).fill(byte);
            self.advance(media, 1)?;
        }
        Ok(())
    }

    /// How much of the buffer is in use.
    fn filled(&self) -> usize {
        (self.offset as usize).checked_rem(self.buffer.len()).unwrap_or(0)
    }

    /// Up to `len` of the buffer's free bytes.
    #[inline(never)]
    fn room(&mut self, len: u32) -> &mut [u8] {
        let filled = self.filled();
        let end = filled.saturating_add(len as usize).min(self.buffer.len());
        self.buffer.get_mut(filled..end).unwrap_or(&mut [])
    }

    /// Takes in `len` bytes that have been put in the [`room`](Self::room).
    #[inline(never)]
    fn advance<L: Loader>(
        &mut self,
        media: &mut Media<'_, '_, L>,
        len: u32,
    ) -> Result<(), Setback> {
        (self.crc, self.offset) = (crc(self.crc, self.room(len)), self.offset + len);
        if self.filled() > 0 || self.pass < Pass::Write {
            return Ok(());
        }
        let unit_len = self.buffer.len() as u32;
        let start = self.offset - unit_len;
        if self.pass == Pass::Write && !media.target().store_all(self.block, start, self.buffer) {
            return Err(self.mismatch());
        }
        self.compare(media, start, unit_len)
    }

    /// Compares the first `len` bytes of the buffer with those of the unit at `start`.
    #[inline(never)]
    fn compare<L: Loader>(
        &self,
        media: &mut Media<'_, '_, L>,
        start: u32,
        len: u32,
    ) -> Result<(), Setback> {
        let unit = media.target().unit(self.block, start, true);
        let is_same = unit.data.iter().zip(&*self.buffer).take(len as usize).all(|(a, b)| a == b);
        let (is_readable, bits) = (unit.condition != Condition::Unreadable, unit.corrected_bits);
        let is_stuck = self.pass == Pass::Write && media.target().is_stuck(self.block, start, bits);
        if is_same && is_readable && !is_stuck { Ok(()) } else { Err(self.mismatch()) }
    }

    fn mismatch(&self) -> Setback {
        if self.pass == Pass::Write { Setback::BadBlock(self.block) } else { Setback::Differs }
    }
}
