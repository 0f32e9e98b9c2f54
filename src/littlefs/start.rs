//! The start of a block, by which littlefs chooses between the two of a pair.

use super::log::Log;
use super::source::{Condition, Source, Stop};
use super::tag::Tag;

/// A block's first eight bytes as they were read, even if that is wrong.
pub(super) struct Start {
    pub(super) block: u32,
    pub(super) revision: u32,
    pub(super) first_tag: u32,
    pub(super) condition: Condition,
    pub(super) corrected_bits: u32,
}

impl Start {
    #[inline(never)]
    pub(super) fn read(source: &mut impl Source, block: u32) -> Self {
        if source.unit(block, 0, true).condition == Condition::Unreadable {
            source.mend(block, 0);
        }
        let (unit_len, mut words) = (source.geometry().read_size(), [[0; 4]; 2]);
        let (mut condition, mut corrected_bits) = (Condition::Blank, 0);
        // A unit can hold less than a revision.
        for (offset, byte) in (0..).zip(words.as_flattened_mut()) {
            let unit = source.unit(block, offset / unit_len * unit_len, false);
            *byte = unit.data.get((offset % unit_len) as usize).copied().unwrap_or(0);
            condition = condition.max(unit.condition);
            corrected_bits = corrected_bits.max(unit.corrected_bits);
        }
        let (revision, first_tag) = (u32::from_le_bytes(words[0]), u32::from_be_bytes(words[1]));
        Self { block, revision, first_tag, condition, corrected_bits }
    }

    /// A log's first tag has the first id, or none. One flip does not hide that.
    pub(super) fn is_no_log(&self) -> bool {
        (2..=8).contains(&Tag { bits: self.first_tag, offset: 4 }.id().count_ones())
    }

    /// Reads the block's log, as far as the source can mend it.
    #[inline]
    pub(super) fn read_log(&self, source: &mut impl Source, log: &mut Log) {
        let mut mended_at = None;
        loop {
            *log = Log::read(source, self.block);
            let offset = match log.stop {
                _ if Some(log.end) <= mended_at => return,
                Stop::Unreadable(offset @ 1..) => offset,
                // A wrong correction does not show where it was made.
                Stop::Invalid if log.end == 0 && self.condition != Condition::Blank => 0,
                _ => return,
            };
            if !source.mend(self.block, offset) {
                return;
            }
            mended_at = Some(log.end);
        }
    }
}
