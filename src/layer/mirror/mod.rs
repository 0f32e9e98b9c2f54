//! Every block on both halves of a device, which may be two chips.
//!
//! ```text
//! |<------- the lower side ------->|<------- the upper side ------->|
//! | block 0 | block 1 | ... record | block 0 | block 1 | ... record |
//! ```
//!
//! **No write goes to one side alone until that side's record says that the other is stale.** A side
//! that has missed an erase holds valid old data, which no code could tell from new.
//!
//! The lower side is programmed last and erased first. So a clean, written codeword there is on the
//! upper side too, and a read need look no further.

#![allow(missing_debug_implementations, reason = "only the command sees these types")]

// Each module imports only from those above it.
mod codewords;
mod record;

mod sides;
mod standing;

mod rebuild;

mod read;
mod write;

pub use codewords::{Checker, Look};
pub use record::Entry;
pub use sides::{Mirror, MirrorState};

use crate::device::Device;

/// Work that a mirror does only when it is asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chore {
    /// Allow a start on one side of a blank medium, though the other may hold something.
    Begin,
    /// Restore the records, and then rebuild.
    Check,
    /// Bring one more block of a stale side up to date.
    Rebuild,
    /// Take a stale side back, now that only blocks 0 and 1 matter.
    Renew,
}

/// What the loader needs of a mirror, beside its writes. Offsets are physical.
pub trait Mirrored<E> {
    /// Fills `units` with the better of each codeword. If a side had lost or lacked any, it returns
    /// one bit more than the code can correct, and otherwise 0.
    fn fetch(
        &mut self,
        checker: &mut dyn Checker,
        place: [u32; 2],
        units: &mut [u8],
        look: Look,
    ) -> Result<u32, E>;

    /// Returns the erases that it made, or `None` if no more can be done. `unit` is room to work in.
    fn tend(&mut self, checker: &mut dyn Checker, unit: &mut [u8], chore: Chore) -> Option<u32>;

    /// Whether what has been read is a mirror's, if that says it has `block_count` blocks. 0 means
    /// that it does not say.
    fn is_mirror_of(&self, block_count: u32) -> bool;

    /// Whether both sides have read back what was last programmed in `block`.
    fn vouches_for(&self, block: u32) -> bool;

    /// What is known of the sides.
    fn state(&self) -> MirrorState;
}

/// A device under a loader.
pub trait Lower: Device {
    /// The mirror that this is. Its reads then go there.
    #[inline]
    fn mirror(&mut self) -> Option<&mut dyn Mirrored<Self::Error>> {
        None
    }
}

impl<D: Device, B: AsMut<[u8]>> Lower for Mirror<D, B> {
    fn mirror(&mut self) -> Option<&mut dyn Mirrored<Self::Error>> {
        Some(self)
    }
}

impl<D: Device, B: AsMut<[u8]>> Mirrored<crate::Error<D::Error>> for Mirror<D, B> {
    fn fetch(
        &mut self,
        checker: &mut dyn Checker,
        place: [u32; 2],
        units: &mut [u8],
        look: Look,
    ) -> Result<u32, crate::Error<D::Error>> {
        let outcome = self.read_units(checker, place, units, look);
        self.announce(checker);
        let [_, _, corrects, symbol_bits] = checker.sizes();
        outcome.map(|is_uneven| if is_uneven { (corrects * symbol_bits + 1) as u32 } else { 0 })
    }

    fn tend(&mut self, checker: &mut dyn Checker, unit: &mut [u8], chore: Chore) -> Option<u32> {
        if chore == Chore::Begin {
            self.may_start_alone = true;
            return None;
        }
        self.is_recorded &= chore == Chore::Rebuild;
        let erases = self.record_standing().then(|| {
            let end = if chore == Chore::Renew { 2 } else { self.block_count };
            let erases = self.rebuild(checker, unit, end, chore != Chore::Rebuild)?;
            if chore == Chore::Renew {
                self.rebuild(checker, unit, end, false)
            } else {
                Some(erases)
            }
        });
        self.announce(checker);
        erases?
    }

    fn is_mirror_of(&self, block_count: u32) -> bool {
        let is_ours = block_count == self.block_count || (block_count == 0 && self.has_record);
        is_ours && !self.is_of_later_release
    }

    fn vouches_for(&self, block: u32) -> bool {
        self.out().is_none() && block != self.suspect
    }

    fn state(&self) -> MirrorState {
        self.state
    }
}
