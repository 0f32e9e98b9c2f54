//! The handle through which tests use and abuse a simulated NAND chip.

use super::chip::{Counts, FlashError};
use super::damage::Harm;
use super::nand_chip::NandChip;
use super::power::Power;
use super::rng::Rng;
use super::tear::Tear;
use crate::error::ConfigError;
use crate::nand::{Chip, ChipGeometry, Report, Status};
use core::fmt;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::vec::Vec;

/// Simulated SLC NAND flash. Like [`Flash`](super::Flash) it is a handle, whose clones share one
/// chip.
///
/// # Panics
/// A real chip would go on and lose data later, so this one panics when a rule is broken:
/// - a block with the factory's marker is erased or programmed;
/// - a page is programmed after a later one of its block, or more than four times;
/// - with on-die correction, a step is programmed twice;
/// - a page does not exist, or is not moved whole.
#[derive(Clone)]
pub struct NandFlash {
    chip: Arc<Mutex<NandChip>>,
}

impl NandFlash {
    /// An erased chip with no bad blocks and no correction of its own, with seed 0.
    pub fn new(geometry: ChipGeometry) -> Self {
        Self { chip: Arc::new(Mutex::new(NandChip::new(geometry))) }
    }

    /// A chip that holds `image`, in which each page is followed by its spare area. It is erased
    /// after the image's end. The image must fit.
    pub fn from_image(geometry: ChipGeometry, image: &[u8]) -> Result<Self, ConfigError> {
        let pages = geometry.pages_per_block();
        let len = geometry.page_len().saturating_mul((pages * geometry.block_count()) as usize);
        if image.len() > len {
            return Err(ConfigError::Buffer { len, needed: image.len() });
        }
        let flash = Self::new(geometry);
        for (index, bytes) in (0..).zip(image.chunks(geometry.page_len())) {
            flash.chip().preload(index / pages, index % pages, bytes);
        }
        Ok(flash)
    }

    /// Seeds the chip's tears, failures and disturbs.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        self.chip().rng = Rng::new(seed);
        self
    }

    /// Corrects up to `t` flips in each 512 bytes of the main area, and reports those of the worst.
    /// It never miscorrects, and leaves the spare area as it is.
    #[must_use]
    pub fn with_on_die_correction(self, t: u8) -> Self {
        self.chip().corrects = Some(t.into());
        self
    }

    /// Clears a bit in each step of a block for each `reads` of its pages since its erase.
    /// 0 turns that off.
    #[must_use]
    pub fn with_read_disturb(self, reads: u64) -> Self {
        self.chip().reads_per_disturb = reads;
        self
    }

    /// Makes `block` bad from the factory. It holds noise, and `marker` is the first spare byte of
    /// `page`; that of its other pages is 0xFF.
    pub fn mark_bad(&self, block: u32, page: u32, marker: u8) {
        let chip = &mut *self.chip();
        let (at, mut rng) = (chip.geometry.page_size() as usize, Rng::new(chip.rng.next_u64()));
        for index in 0..chip.geometry.pages_per_block() {
            let cells = &mut chip.page(block, index).cells;
            rng.fill(cells);
            cells[at] = 0xFF;
        }
        chip.page(block, page).cells[at] = marker;
        chip.blocks[block as usize].is_factory_bad = true;
    }

    /// Lets `operations` more programs and erases of `block` succeed. Each after them fails, and
    /// changes only some of its bits. What the block held can still be read.
    pub fn fail_block_after(&self, block: u32, operations: u64) {
        self.chip().blocks[block as usize].life = Some(operations);
    }

    /// Lets `operations` more programs and erases pass, and has the block of the next fail for good.
    pub fn fail_after(&self, operations: u64) {
        self.chip().failure = Some(operations);
    }

    /// The blocks that have failed in use.
    pub fn failed_blocks(&self) -> Vec<u32> {
        let chip = self.chip();
        (0..).zip(&chip.blocks).filter(|(_, block)| block.has_failed).map(|(n, _)| n).collect()
    }

    /// A separate chip in the same state, with the same faults, counts and future chances.
    #[must_use]
    pub fn fork(&self) -> Self {
        Self { chip: Arc::new(Mutex::new(self.chip().clone())) }
    }

    /// A copy of what the cells hold, each page followed by its spare area.
    pub fn bytes(&self) -> Vec<u8> {
        let chip = self.chip();
        let block_len = chip.geometry.page_len() * chip.geometry.pages_per_block() as usize;
        let mut bytes = Vec::with_capacity(block_len * chip.blocks.len());
        for block in &chip.blocks {
            let end = bytes.len() + block_len;
            block.pages.iter().for_each(|page| bytes.extend(&page.cells));
            bytes.resize(end, 0xFF);
        }
        bytes
    }

    /// Lets `change` do anything to the cells of a page and its spare area. Its second argument is
    /// what they were meant to hold. It must not use this flash, which is locked meanwhile.
    pub fn damage_page<T>(
        &self,
        block: u32,
        page: u32,
        change: impl FnOnce(&mut [u8], &[u8]) -> T,
    ) -> T {
        let mut chip = self.chip();
        let page = chip.page(block, page);
        change(&mut page.cells, &page.intended)
    }

    /// Does `harm` to a page and its spare area.
    pub fn harm_page(&self, block: u32, page: u32, harm: Harm) {
        self.chip().harm(block, page, harm);
    }

    /// What the chip has done since it was made, or since [`reset_counts`](Self::reset_counts).
    /// Each read and program is of one page.
    pub fn counts(&self) -> Counts {
        self.chip().counts
    }

    /// How often each block has been erased, over the same time.
    pub fn erases_by_block(&self) -> Vec<u64> {
        self.chip().blocks.iter().map(|block| block.erases).collect()
    }

    /// Sets every count to 0.
    pub fn reset_counts(&self) {
        let mut chip = self.chip();
        chip.counts = Counts::default();
        chip.blocks.iter_mut().for_each(|block| block.erases = 0);
    }

    /// Lets `operations` more programs and erases finish, and cuts the power during the next.
    /// From then on every transfer fails with [`FlashError::PowerOff`].
    pub fn cut_power_after(&self, operations: u64, tear: Tear) {
        self.chip().power.plan(FlashError::PowerOff, operations, false, tear);
    }

    /// As [`Flash::time_out_after`](super::Flash::time_out_after).
    pub fn time_out_after(&self, operations: u64, tear: Tear) {
        self.chip().power.plan(FlashError::TimedOut, operations, false, tear);
    }

    /// As [`Flash::sleep`](super::Flash::sleep). Each read is of one page.
    pub fn sleep(&self, reads: u64, byte: u8) {
        self.chip().power.sleep = (reads, byte);
    }

    /// Turns the power back on, wakes the chip, and calls off a cut or time-out that is still to come.
    pub fn restore_power(&self) {
        self.chip().power = Power::default();
    }

    /// False from a cut until [`restore_power`](Self::restore_power).
    pub fn has_power(&self) -> bool {
        self.chip().power.check().is_ok()
    }

    /// A broken rule leaves the chip usable.
    fn chip(&self) -> MutexGuard<'_, NandChip> {
        self.chip.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for NandFlash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chip = self.chip();
        f.debug_struct("NandFlash")
            .field("geometry", &chip.geometry)
            .field("has_power", &chip.power.check().is_ok())
            .field("counts", &chip.counts)
            .finish_non_exhaustive()
    }
}

impl Chip for NandFlash {
    type Error = FlashError;

    fn geometry(&self) -> ChipGeometry {
        self.chip().geometry
    }

    fn read_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> Result<Report, FlashError> {
        self.chip().read(block, page, bytes)
    }

    fn program_page(&mut self, block: u32, page: u32, bytes: &[u8]) -> Result<Status, FlashError> {
        self.chip().program(block, page, bytes)
    }

    fn erase_block(&mut self, block: u32) -> Result<Status, FlashError> {
        self.chip().erase(block)
    }
}
