//! Keeping a pair's only commit safe while its other block is erased.
//!
//! A power cut can leave the last unit of a compaction short of bits. To rewrite that commit, the
//! stale block must be erased, and a second cut would then leave nothing to fall back on when one
//! more flip spoils the unit. So a copy of the unit goes first, into the erased space behind it.
//!
//! ```text
//! | the only commit ... last unit | erased | twin | erased ...
//! ```
//!
//! littlefs stops at the erased unit. The twin is masked, so that it can't pass for a commit.

use super::guard::Hold;
use super::medium::Medium;
use crate::layer::raw::Raw;
use crate::littlefs::tag::Tags;
use crate::littlefs::{Condition, Log, Source, Stop};

/// A twin's data is XORed with this. Zeros and ones are common in a log, and must not turn into
/// erased bytes: a torn program of those leaves no trace, and write-once flash refuses another.
pub(super) const MASK: u8 = 0x5A;
/// A twin takes the first of so many places that nothing has touched, since it can be torn too.
const PLACES: u32 = 4;

impl<L: Raw> Medium<'_, L> {
    /// Writes a twin of the unit that ends `log`, if that has only one commit and there is room.
    /// `buffer` is a unit's data long.
    #[inline(never)]
    pub(super) fn make_twin(&mut self, log: &Log, buffer: &mut [u8]) -> Result<(), Stop> {
        let (unit_len, block) = (self.geometry().read_size(), log.block);
        // One that is there already may be torn, so it stands in only for a unit that has failed.
        let (mut tags, _) = Tags::first(self, block)?;
        while !tags.next(self)?.is_crc() {}
        let offset = tags.cursor.offset.saturating_sub(1) / unit_len * unit_len;
        let has_twin = matches!(self.guard.held(block, offset), Some(Hold::Twin(_)));
        if has_twin || log.checked_end > offset + unit_len {
            return Ok(());
        }
        // This is still the reading that the CRC has vouched for.
        buffer
            .iter_mut()
            .zip(self.unit(block, offset, false).data)
            .for_each(|(to, from)| *to = from ^ MASK);
        let first = log.end.next_multiple_of(unit_len).saturating_add(unit_len);
        let place = self.places(first, PLACES).find(|&place| {
            let unit = self.unit(block, place, false);
            unit.condition == Condition::Blank && unit.corrected_bits == 0
        });
        if let Some(place) = place {
            let guards = core::mem::take(&mut self.layer.config_mut().guard_appends);
            if self.attempt(block, |layer, block| {
                layer.program(block, place, buffer).and_then(|()| layer.sync())
            }) {
                self.try_twin(block, offset, place);
            }
            self.layer.config_mut().guard_appends = guards;
        }
        Ok(())
    }

    /// Holds the twin of the unit that ends the log in `block`, if there is one.
    #[inline(never)]
    pub(super) fn find_twin(&mut self, block: u32) -> bool {
        let (unit_len, block_len) = (self.geometry().read_size(), self.geometry().erase_size());
        let (mut offset, mut was_blank) = (0, true);
        while offset < block_len {
            let is_blank = self.unit(block, offset, false).condition == Condition::Blank;
            if is_blank && !was_blank && self.guard.held(block, offset - unit_len).is_none() {
                // A unit of nothing but padding may come between.
                for place in self.places(offset + unit_len, PLACES + 1) {
                    let is_written = self.unit(block, place, false).condition == Condition::Written;
                    if is_written && self.try_twin(block, offset - unit_len, place) {
                        return true;
                    }
                }
            }
            (offset, was_blank) = (offset.saturating_add(unit_len), is_blank);
        }
        false
    }

    fn places(&self, first: u32, count: u32) -> impl Iterator<Item = u32> + use<L> {
        let (unit_len, block_len) = (self.geometry().read_size(), self.geometry().erase_size());
        (0..count)
            .map(move |index| first.saturating_add(index * unit_len))
            .filter(move |&it| it < block_len)
    }

    #[inline(never)]
    fn try_twin(&mut self, block: u32, offset: u32, place: u32) -> bool {
        self.guard.hold(block, offset, Hold::Twin(place));
        self.unload();
        let is_proven = Log::read(self, block).end > offset;
        if !is_proven {
            self.guard.take_back(block, offset);
            self.unload();
        }
        is_proven
    }
}
