//! What a driver supplies.

use crate::error::ConfigError;

/// The sizes of a NAND chip, or of a run of its blocks. All four are part of the stored format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
pub struct ChipGeometry {
    page_size: u16,
    spare_size: u16,
    pages_per_block: u16,
    block_count: u16,
}

impl ChipGeometry {
    /// `block_count` erase blocks, bad ones included. `page_size` counts the main area alone, as
    /// datasheets do, and is 2048, 4096 or 8192.
    pub const fn new(
        page_size: u32,
        spare_size: u32,
        pages_per_block: u32,
        block_count: u32,
    ) -> Result<Self, ConfigError> {
        match (page_size, spare_size, pages_per_block, block_count) {
            (2048 | 4096 | 8192, 16.., 2..=1024, 2..=0xFFFF) if spare_size <= page_size / 8 => {
                Ok(Self {
                    page_size: page_size as u16,
                    spare_size: spare_size as u16,
                    pages_per_block: pages_per_block as u16,
                    block_count: block_count as u16,
                })
            }
            _ => Err(ConfigError::NandGeometry),
        }
    }

    /// Bytes in a page's main area.
    pub const fn page_size(&self) -> u32 {
        self.page_size as u32
    }

    /// Bytes in a page's spare area.
    pub const fn spare_size(&self) -> u32 {
        self.spare_size as u32
    }

    /// Bytes in both areas, which is what a [`Chip`] moves at a time.
    pub const fn page_len(&self) -> usize {
        self.page_size as usize + self.spare_size as usize
    }

    /// Pages in an erase block.
    pub const fn pages_per_block(&self) -> u32 {
        self.pages_per_block as u32
    }

    /// Erase blocks, bad ones included.
    pub const fn block_count(&self) -> u32 {
        self.block_count as u32
    }
}

/// What a chip's own correction says of the page that it has just read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
pub enum Report {
    /// It found no flips, or the chip has no correction.
    Clean,
    /// It corrected this many bits in the worst step. If the chip names a range, give its top.
    Corrected(u8),
    /// It found more flips than it corrects.
    Failed,
}

/// What a chip says of a program or an erase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[must_use]
pub enum Status {
    /// It is complete, and would survive a power cut.
    Done,
    /// The chip set its failure bit. The block will never be used again, so a timeout or a fault
    /// of the bus is an error instead.
    Failed,
}

/// A driver of SLC NAND flash. `bytes` is always a whole page: the main area, then the spare area.
pub trait Chip {
    /// The driver's own error.
    type Error;

    /// The chip's sizes, which never change.
    fn geometry(&self) -> ChipGeometry;

    /// Fills `bytes`, even if the report is [`Report::Failed`] or the block is bad.
    fn read_page(&mut self, block: u32, page: u32, bytes: &mut [u8])
    -> Result<Report, Self::Error>;

    /// Reads a page for its bad-block marker. If the chip's own correction covers the first spare
    /// byte, turn that off for this read, as it could take a marker for flips.
    fn read_raw_page(
        &mut self,
        block: u32,
        page: u32,
        bytes: &mut [u8],
    ) -> Result<(), Self::Error> {
        self.read_page(block, page, bytes).map(drop)
    }

    /// Programs a page. The caller takes a block's pages one after another, from the first.
    fn program_page(&mut self, block: u32, page: u32, bytes: &[u8]) -> Result<Status, Self::Error>;

    /// Erases a block.
    fn erase_block(&mut self, block: u32) -> Result<Status, Self::Error>;
}

impl<C: Chip + ?Sized> Chip for &mut C {
    type Error = C::Error;

    fn geometry(&self) -> ChipGeometry {
        C::geometry(self)
    }

    fn read_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> Result<Report, C::Error> {
        C::read_page(self, block, page, bytes)
    }

    fn read_raw_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> Result<(), C::Error> {
        C::read_raw_page(self, block, page, bytes)
    }

    fn program_page(&mut self, block: u32, page: u32, bytes: &[u8]) -> Result<Status, C::Error> {
        C::program_page(self, block, page, bytes)
    }

    fn erase_block(&mut self, block: u32) -> Result<Status, C::Error> {
        C::erase_block(self, block)
    }
}
