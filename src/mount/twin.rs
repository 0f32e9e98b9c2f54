//! Keeping a pair's only commit safe while its other block is erased.
//!
//! A power cut can leave the last unit of a compaction short of bits. To rewrite that commit, the
//! stale block must be erased, and a second cut would then leave nothing to fall back on when one
//! more flip spoils the unit. So a copy of the unit goes first, into the erased space behind it.

use super::guard::Hold;
use super::medium::Medium;
use crate::layer::raw::Raw;
use crate::littlefs::tag::Tags;
use crate::littlefs::{Log, Source, Stop, TWIN_MASK, TWIN_PLACES, find_twin, places};

impl<L: Raw> Medium<'_, L> {
    /// Writes a twin of the unit that ends `log`, if that has only one commit and there is room.
    /// `buffer` is a unit's data long.
    #[inline(never)]
    pub(super) fn make_twin(&mut self, log: &Log, buffer: &mut [u8]) -> Result<(), Stop> {
        let (geometry, block) = (self.geometry(), log.block);
        let (unit_len, offset) = (geometry.read_size(), log.last_offset(self));
        let (mut tags, _) = Tags::first(self, block)?;
        while !tags.next(self)?.is_crc() {}
        // One that is there already may be torn, so it stands in only for a unit that has failed.
        if tags.cursor.offset <= offset
            || matches!(self.guard.held(block, offset), Some(Hold::Twin(_)))
        {
            return Ok(());
        }
        // This is still the reading that the CRC has vouched for.
        buffer
            .iter_mut()
            .zip(self.unit(block, offset, false).data)
            .for_each(|(to, from)| *to = *from);
        let has_gap = log.end + unit_len < geometry.erase_size();
        let first = log.end + if has_gap { unit_len } else { 0 };
        let byte = |index| buffer.get(index as usize).map_or(0, |byte| byte ^ TWIN_MASK);
        if let Some(place) =
            places(geometry, first, TWIN_PLACES).find(|&it| self.is_untouched(block, it))
            && self.store(block, place, &byte)
        {
            self.try_twin(block, offset, place);
        }
        Ok(())
    }

    /// Holds the twin that takes the log in `block` past `stop`, if there is one.
    pub(super) fn use_twin(&mut self, block: u32, stop: u32) -> bool {
        self.may_mend()
            && find_twin(self, block, stop, |it, offset, place| it.try_twin(block, offset, place))
    }

    /// Holds the unit at `place` for the one at `offset`, if the log then reads past that.
    #[inline(never)]
    fn try_twin(&mut self, block: u32, offset: u32, place: u32) -> bool {
        if self.guard.held(block, offset).is_some() {
            return false;
        }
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
