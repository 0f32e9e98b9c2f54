//! What a mount remembers between littlefs's calls.

use crate::layer::raw::Raw;
use crate::littlefs::Verdict;

/// No block has this number.
const NO_BLOCK: u32 = u32::MAX;

/// The mount's choices.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Options {
    pub(crate) is_read_only: bool,
    /// Whether a damaged directory may be shown as it was before the damage.
    pub(crate) accepts_rollback: bool,
    /// Whether an erase is followed by programs of erased bytes.
    pub(crate) fills_erased: bool,
    /// Whether to look for twins, and for one more flip in a commit than the code corrects.
    pub(crate) mends: bool,
    /// Whether flips are routine, and a block's units must be programmed in order.
    pub(crate) is_nand: bool,
    /// Whether a file's uncorrectable data is handed up as it is.
    pub(crate) passes_uncorrectable: bool,
    /// So many corrected bits in a codeword are no reason to rewrite it. It is 0 but on NAND.
    pub(crate) routine_bits: u8,
}

/// What a mount has found since it began. Each count is of pairs of directory blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
#[repr(C)]
pub struct Findings {
    /// They ended as a power cut leaves them. If none was cut, the last commit is lost.
    pub torn: u32,
    /// They had one flip more than the code corrects, and littlefs's own CRC proved the cure.
    pub mended: u32,
    /// They were damaged, and their rollback was accepted.
    pub rolled_back: u32,
    /// They were damaged, and made the mount or a later call fail.
    pub refusals: u32,
    /// The blocks of the last pair that was rolled back or refused.
    pub damaged_pair: [u32; 2],
}

/// An answer for one unit that stands until its block is erased.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Hold {
    /// It is unreadable, however it reads, and littlefs needs nothing from it.
    Lost,
    /// It takes no program, as after one that failed. If it can't be read, littlefs needs nothing
    /// from it. If it can, it must not be hidden, because the next mount would find a commit that
    /// this one had gone past.
    Unsure,
    /// It decodes once this bit is flipped.
    Flip(u32),
    /// Its data is that of the twin at this offset.
    Twin(u32),
}

/// The state of a mount. Offsets count data bytes.
#[derive(Clone, Debug)]
// C programs see the first fields as `struct eccbd_findings`.
#[repr(C)]
pub(crate) struct Guard {
    pub(crate) findings: Findings,

    pub(crate) block_count: u32,
    pub(crate) options: Options,
    /// The gravest verdict on a pair that littlefs may still read.
    pub(crate) tolerated: Verdict,
    /// The layer's number for littlefs's block 0.
    pub(crate) first_block: u32,
    /// Erases so far. The count wraps round.
    pub(crate) erases: u32,
    /// A block, and the offsets between which littlefs has programmed it and not yet read back.
    pub(super) unverified: [u32; 3],
    /// Blocks, offsets and answers, the newest first. One that drops out is found again.
    holds: [(u32, u32, Hold); 4],
    /// Blocks in which reads needed correction, the oldest first.
    pub(crate) worn: [u32; 4],
}

impl Guard {
    pub(crate) const fn new(options: Options, block_count: u32) -> Self {
        Self {
            options,
            findings: Findings {
                torn: 0,
                mended: 0,
                rolled_back: 0,
                refusals: 0,
                damaged_pair: [0; 2],
            },

            tolerated: Verdict::Torn,
            first_block: 0,
            block_count,
            erases: 0,
            unverified: [NO_BLOCK; 3],
            holds: [(NO_BLOCK, 0, Hold::Lost); 4],
            worn: [NO_BLOCK; 4],
        }
    }

    /// A guard for a mount, which from now on rules on what `layer` can't read.
    pub(crate) fn take_over(layer: &mut impl Raw, mut options: Options, block_count: u32) -> Self {
        let config = layer.config_mut();
        config.sorts_losses = false;
        options.passes_uncorrectable |= core::mem::take(&mut config.pass_uncorrectable);
        // Where flips are routine, a page is too long to search, and a block too dear to erase
        // for one. The mount has rewritten whatever a power cut left short.
        options.mends = !options.is_nand;
        config.guard_appends &= !options.is_nand;
        Self::new(options, block_count)
    }

    /// Makes the unit at `offset` unreadable, and of no use, until its block is erased.
    pub(crate) fn give_up(&mut self, block: u32, offset: u32) {
        self.hold(block, offset, Hold::Lost);
    }

    #[inline(never)]
    pub(super) fn hold(&mut self, block: u32, offset: u32, hold: Hold) {
        let mut moved = (block, offset, hold);
        for slot in &mut self.holds {
            core::mem::swap(slot, &mut moved);
            if moved.0 == NO_BLOCK || (moved.0, moved.1) == (block, offset) {
                break;
            }
        }
    }

    pub(super) fn held(&self, block: u32, offset: u32) -> Option<Hold> {
        self.holds.iter().find(|it| (it.0, it.1) == (block, offset)).map(|it| it.2)
    }

    /// Whether a read here is littlefs's check of its own program.
    pub(super) fn is_unverified(&self, block: u32, offset: u32) -> bool {
        let [written, from, to] = self.unverified;
        written == block && from < to && from <= offset
    }

    pub(super) fn holds_any_of(&self, block: u32) -> bool {
        self.holds.iter().any(|it| it.0 == block)
    }

    /// Drops the answer for the unit at `offset`.
    #[inline(never)]
    pub(super) fn take_back(&mut self, block: u32, offset: u32) {
        let holds = self.holds.iter_mut().filter(|it| (it.0, it.1) == (block, offset));
        holds.for_each(|it| it.0 = NO_BLOCK);
    }

    /// Lets each unit of `block` be read from its own place again.
    pub(super) fn drop_twins(&mut self, block: u32) {
        let holds = self.holds.iter_mut().filter(|it| matches!(it.2, Hold::Twin(_)));
        holds.filter(|it| it.0 == block).for_each(|it| it.0 = NO_BLOCK);
    }

    /// Drops all that is known of `block`.
    pub(crate) fn forget(&mut self, block: u32) {
        let blocks = self.holds.iter_mut().map(|it| &mut it.0).chain(&mut self.worn);
        blocks.filter(|it| **it == block).for_each(|it| *it = NO_BLOCK);
        self.unverified[0] = NO_BLOCK;
    }

    pub(super) fn note_worn(&mut self, block: u32) {
        let is_new = self.worn.iter().all(|&it| it != block);
        if is_new && let Some(slot) = self.worn.iter_mut().find(|it| **it == NO_BLOCK) {
            *slot = block;
        }
    }

    /// A block in which a read needed correction.
    pub(crate) fn take_worn(&mut self) -> Option<u32> {
        let slot = self.worn.iter_mut().find(|it| **it != NO_BLOCK)?;
        Some(core::mem::replace(slot, NO_BLOCK))
    }
}
