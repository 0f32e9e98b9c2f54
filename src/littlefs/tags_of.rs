//! All that a log says of one entry.

use super::log::Log;
use super::source::{Cursor, Source, Stop};
use super::tag::{self, Tag};

/// The kinds of custom attributes are these 256.
const FIRST_ATTRIBUTE: u16 = 0x300;

/// The tags that an entry has now, newest first: its name, its structure and its attributes.
#[derive(Clone, Debug)]
pub struct TagsOf {
    block: u32,
    /// The entry's id at the place that has been reached.
    id: u16,
    /// Where the next tag to look at ends, and its bits.
    end: u32,
    bits: u32,
    seen_attributes: [u32; 8],
}

impl TagsOf {
    /// Those of the entry that has `id` at the end of `log`.
    pub fn new(log: &Log, id: u16) -> Self {
        Self { block: log.block, id, end: log.end, bits: log.chain, seen_attributes: [0; 8] }
    }

    /// Names and structures that have been superseded are given too.
    #[inline(never)]
    pub fn next(&mut self, source: &mut impl Source) -> Result<Option<Tag>, Stop> {
        while self.end > 4 {
            let mut tag = Tag { bits: self.bits & !(1 << 31), offset: 0 };
            let start = self.end.checked_sub(4 + tag.data_len()).ok_or(Stop::Invalid)?;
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

    /// The next attribute that it still has.
    #[inline(never)]
    pub fn next_attribute(&mut self, source: &mut impl Source) -> Result<Option<Tag>, Stop> {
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
