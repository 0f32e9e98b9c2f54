//! How far one block can be trusted with its pair's log, while the other is erased.

use super::medium::Medium;
use crate::layer::loader::Loader;
use crate::littlefs::{Condition, Log, Source, View, is_erased, places, saw_old_data};

/// Half-programmed cells can read well a few times in a row, but hardly so many.
pub(super) const STEADY_READINGS: u32 = 8;
/// A unit that is read that often in so many attempts will be read again, even after more flips.
pub(super) const MOST_READINGS: u32 = 16;
/// More than any steady block has.
const FRAIL_RISK: u32 = 1 << 28;

/// What one block has of its pair's log. The least is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Share {
    /// Grows with the errors that a cut may have left, as against flips.
    risk: u32,
    pub(super) state: State,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum State {
    Sound,
    /// All of it, but worn, or with an end that a power cut may have touched.
    Doubtful,
    /// All of it, but only at some readings, or only with both sides of a mirror.
    Frail,
    Part,
}

pub(super) const PART: Share = Share { risk: u32::MAX, state: State::Part };

impl<L: Loader> Medium<'_, L> {
    #[inline(never)]
    pub(super) fn share(
        &mut self,
        log: &mut Log,
        block: u32,
        identity: [u32; 3],
        is_worn: bool,
    ) -> Share {
        self.select(View::NONE);
        self.is_frail = false;
        log.reread(self, block);
        if log.identity() != identity {
            return PART;
        }
        // Twins for a longer reading of the log can lie far behind this one.
        let ends_well = is_erased(self, block, log.end, u32::MAX) || saw_old_data(self, log);
        let (is_worn, last) =
            (is_worn | core::mem::take(&mut self.is_frail), log.last_offset(self));
        let mut risk = 0;
        for offset in places(self.geometry(), 0, last / self.unit_len()) {
            let bits = self.wear(block, offset);
            self.is_frail |= bits.is_none();
            risk += bits.unwrap_or(0);
        }
        let (is_frail, bits) = (core::mem::take(&mut self.is_frail), self.wear(block, last));
        let is_steady =
            bits.is_some() && (1..STEADY_READINGS).all(|_| self.wear(block, last) == bits);
        let has_frail_end = !is_steady || self.is_frail;
        let state = match bits {
            _ if is_frail || has_frail_end => State::Frail,
            Some(0) if ends_well && !is_worn => State::Sound,
            _ => State::Doubtful,
        };
        // Only the last commit can be one that littlefs was never told of.
        risk += FRAIL_RISK * (2 * u32::from(is_frail) + u32::from(has_frail_end));
        // A cut erase leaves errors anywhere. A cut program leaves all of its own at the end, and
        // only as cells that are still erased, so of two ends with errors the more erased is worse.
        risk += 5 * bits.unwrap_or(0) + 4 * self.erased_cells(block, last);
        // An earlier try will have erased a block that is torn, unless it gave that one a twin.
        risk += 12 * u32::from(!ends_well && self.load_twin(block, last, false).is_none());
        Share { risk, state }
    }

    /// On NAND, routine flips would drown that count.
    #[inline(never)]
    fn erased_cells(&mut self, block: u32, offset: u32) -> u32 {
        if self.guard.options.is_nand {
            return 0;
        }
        let blank = self.blank_byte();
        self.load_raw(block, offset);
        self.layer.code_and_unit().1.iter().map(|byte| (byte ^ blank).count_zeros()).sum()
    }

    /// Reads a unit anew. Returns the bits corrected beyond the routine ones.
    #[inline(never)]
    pub(super) fn wear(&mut self, block: u32, offset: u32) -> Option<u32> {
        let routine_bits = self.guard.options.routine_bits.into();
        self.loaded = None;
        let unit = self.unit(block, offset, false);
        (unit.condition != Condition::Unreadable)
            .then(|| unit.corrected_bits.saturating_sub(routine_bits))
    }

    /// Whether a side of a mirror lacks any of a unit, if the unit can be read at all. That takes two
    /// readings, since one can be noise on the bus.
    #[inline(never)]
    pub(super) fn is_one_sided(&mut self, block: u32, offset: u32) -> Option<bool> {
        let at = self.layer.layout().physical(offset);
        self.loaded = None;
        if self.layer.mirror().is_none() || self.layer.load_raw(block, at).is_ok_and(|it| !it) {
            Some(false)
        } else {
            self.layer.load_raw(block, at).ok()
        }
    }

    /// Whether a unit is missing on one side. littlefs can't move blocks
    /// 0 and 1, so there that has to do.
    pub(super) fn is_bad_on_one_side(&mut self, block: u32, offset: u32) -> bool {
        block > 1 && self.is_one_sided(block, offset) == Some(true)
    }

    #[inline(never)]
    pub(super) fn has_bad_side(&mut self, block: u32, count: u32) -> bool {
        places(self.geometry(), 0, count).any(|offset| self.is_bad_on_one_side(block, offset))
    }
}
