//! Marking a log as stale, just before it is erased.
//!
//! An erase that is cut early raises a few bits. If they spoil the revision, the block looks just
//! like a newer one with damage at its start, which must be refused. The mark outlasts any erase
//! that leaves a commit whole, and a block that is in use never has one.

use super::medium::Medium;
use crate::layer::raw::Raw;
use crate::littlefs::{Condition, Log, Source, places, stale_mark};

impl<L: Raw> Medium<'_, L> {
    /// Marks the log in `block`, if there is one with room behind it. No failure here matters.
    #[inline(never)]
    pub(super) fn mark_stale(&mut self, block: u32) {
        if self.guard.options.fills_erased || self.is_plain || self.has_fault() {
            return;
        }
        let state = (self.is_frail, core::mem::replace(&mut self.is_unchecked, true));
        if let Some(place) = self.place_for_mark(block) {
            self.store(block, place, &stale_mark);
        }
        ((self.is_frail, self.is_unchecked), self.fault) = (state, None);
    }

    #[inline(never)]
    fn is_blank(&mut self, block: u32, offset: u32) -> bool {
        self.unit(block, offset, false).condition == Condition::Blank
    }

    fn place_for_mark(&mut self, block: u32) -> Option<u32> {
        let geometry = self.geometry();
        let (unit_len, last) = (geometry.read_size(), geometry.erase_size() - geometry.read_size());
        self.is_blank(block, last).then_some(())?;
        let end = Some(Log::read(self, block).end).filter(|end| (1..=last).contains(end))?;
        if self.guard.options.is_nand {
            // NAND takes its pages in order, and allows for a second program.
            return Some(last);
        }
        // Should this block be needed after all, a mount looks right behind the log. If anything
        // lies there, the first unit that looks erased may be one that a cut had only begun.
        places(geometry, end, 1).chain(places(geometry, end + unit_len, u32::MAX).rev()).find(
            |&place| {
                self.is_untouched(block, place)
                    && (place == end || self.is_blank(block, place - unit_len))
            },
        )
    }
}
