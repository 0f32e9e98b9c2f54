//! Giving a block what it lacks of its pair's log, with no erase.

use super::medium::Medium;
use super::share::MOST_READINGS;
use super::stand_in::{MENDED, TWIN_MASK, header};
use crate::layer::loader::Loader;
use crate::layer::unit::fingerprint;
use crate::littlefs::{BARE_TWIN, Condition, Kinship, Source, View, places};

/// When a log's last unit gets a twin. A cut may have left it with no margin for a flip.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum EndTwin {
    /// As any other unit does.
    IfMissing,
    /// Wherever there is room for a header too, since littlefs may have been told of the commit.
    WithHeader,
    /// Without a header, if need be. That counts only for a log's first commit.
    EvenBare,
}

impl<L: Loader> Medium<'_, L> {
    /// Writes behind the log in `block` the units up to `last` that it has only under `view`, as far
    /// as there is room. Returns whether that makes it whole. In a trial, it writes nothing.
    #[inline(never)]
    pub(crate) fn make_twins(
        &mut self,
        view: View,
        block: u32,
        [last, end]: [u32; 2],
        end_twin: EndTwin,
        is_trial: bool,
    ) -> bool {
        let (geometry, unit_len) = (self.geometry(), self.unit_len());
        let routine_bits = self.guard.options.routine_bits.into();
        self.select(view);
        let (mut place, mut is_whole) = (self.used_len(block).max(end), true);
        // An older log, once it has lost its start, could stand in for a torn header at the log's end.
        if view.kinship != Kinship::Copy && end_twin != EndTwin::IfMissing && place <= end {
            place += unit_len;
        }
        for offset in places(geometry, 0, last / unit_len + 1) {
            let unit = self.unit(view.blocks[0], offset, true);
            // That is padding, which nothing needs. Its twin would be a piece of the log.
            if unit.corrected_bits == BARE_TWIN && offset != last {
                continue;
            }
            let (wanted, is_guess) = (fingerprint(unit.data), unit.corrected_bits >= MENDED);
            let need = if offset == last { end_twin } else { EndTwin::IfMissing };
            let own = self.load(block, offset, false);
            let is_there =
                own.condition != Condition::Unreadable && fingerprint(self.data()) == wanted;
            // No twin is sought for a unit that is beyond doubt, however wrong.
            is_whole &= is_there || own.condition != Condition::Written || self.doubt(own) > 0;
            // A twin of the end is there to give a margin, so it must have one itself.
            let most_bits = if need == EndTwin::IfMissing { u32::MAX } else { routine_bits };
            // A side of a mirror may die while the other block is erased.
            if (is_there && need == EndTwin::IfMissing && !self.is_bad_on_one_side(block, offset))
                || (self.load_twin(block, offset, false).is_some_and(|bits| bits <= most_bits)
                    && fingerprint(self.data()) == wanted)
            {
                continue;
            }
            loop {
                let Some([first, at]) = self.find_room(block, place, need) else {
                    is_whole &= is_there || is_guess;
                    break;
                };
                place = at + unit_len;
                if is_trial || self.write_twin(block, [offset, last], [first, at]) {
                    break;
                }
            }
        }
        is_whole
    }

    /// The first free unit from `from` on, and the place for a twin. They differ if its header fits.
    #[inline(never)]
    pub(super) fn find_room(&mut self, block: u32, from: u32, need: EndTwin) -> Option<[u32; 2]> {
        let (geometry, unit_len) = (self.geometry(), self.unit_len());
        // A flip in erased space takes a unit away, and need not be the end of the room.
        let mut free = places(geometry, from, u32::MAX).filter(|&it| self.is_untouched(block, it));
        let first = free.next()?;
        let mut before = first;
        let second = free.find(|&it| core::mem::replace(&mut before, it) + unit_len == it);
        Some([first, second.or((need == EndTwin::EvenBare).then_some(first))?])
    }

    /// Writes the twin of the view's unit at `offset`, if that reads. Returns false if the driver refused.
    #[inline]
    fn write_twin(
        &mut self,
        block: u32,
        [offset, last]: [u32; 2],
        [mut place, at]: [u32; 2],
    ) -> bool {
        self.guard.written_end = 0;
        // The first free unit gets a header too, or a later mount would see only an erased end.
        while place < at {
            self.data().iter_mut().enumerate().for_each(|(at, it)| *it = header(offset, at));
            if !self.try_store(block, place) {
                return false;
            }
            place = (place + self.unit_len()).max(at - self.unit_len());
        }
        !self.load_to_store(self.view.blocks[0], offset, offset == last) || {
            self.data().iter_mut().for_each(|byte| *byte ^= TWIN_MASK);
            self.try_store(block, at)
        }
    }

    /// Programs an untouched unit, and says whether the driver took it. An error is no fault, since
    /// write-once flash can refuse a word that looks erased, at every boot.
    #[inline(never)]
    fn try_store(&mut self, block: u32, offset: u32) -> bool {
        self.store(block, offset);
        self.sync();
        self.fault.take().is_none()
    }

    /// If `block` stops short, puts the view's units up to `last` in their own places there. That
    /// needs no room, and no erase.
    #[inline(never)]
    pub(super) fn continue_copy(&mut self, view: View, block: u32, last: u32) {
        self.select(view);
        let missing = places(self.geometry(), self.used_len(block), u32::MAX);
        for offset in missing.take_while(|&offset| offset <= last) {
            if self.is_untouched(block, offset)
                && self.load_to_store(view.blocks[0], offset, offset == last)
            {
                self.try_store(block, offset);
            }
        }
    }

    /// Loads a unit until two readings in a row agree. Once stored, a wrong correction of weak cells
    /// would look better than the truth. Only a unit that `is_last` can have a twin with no header.
    #[inline(never)]
    pub(super) fn load_to_store(&mut self, block: u32, offset: u32, is_last: bool) -> bool {
        let mut last = None;
        (0..MOST_READINGS).any(|_| {
            self.loaded = None;
            let unit = self.unit(block, offset, true);
            let is_read = unit.condition != Condition::Unreadable
                && (is_last || unit.corrected_bits != BARE_TWIN);
            let sum = is_read.then(|| fingerprint(unit.data));
            core::mem::replace(&mut last, sum) == sum && sum.is_some()
        })
    }

    /// The end of the last unit that is not erased.
    #[inline(never)]
    fn used_len(&mut self, block: u32) -> u32 {
        places(self.geometry(), 0, u32::MAX)
            .rfind(|&offset| self.load(block, offset, false).condition != Condition::Blank)
            .map_or(0, |offset| offset + self.unit_len())
    }
}
