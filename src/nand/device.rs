//! The chip as a [`Device`].

use super::blocks::Blocks;
use super::chip::Chip;
use super::page::{PageCode, PageLayout};
use super::pages::{Outcome, Pages};
use super::table;
use crate::device::{Device, Geometry};
use crate::error::{ConfigError, Error};

/// A NAND chip as a [`Device`] with no bad blocks, whose unit is a page with its check bytes.
/// Put a [`Layer`](crate::Layer) with the same code over it.
///
/// It keeps about 2% of the blocks in reserve, with a table of the bad ones, which it reads at its
/// first transfer and makes at its first write. A block that fails is copied to a stand-in.
///
/// A write fails with [`Error::Refused`] if its block is bad and can't be replaced; littlefs goes
/// round that. Every transfer fails with [`Error::Uncorrectable`] if the reserve holds data but no
/// table, until [`start_afresh`](Self::start_afresh). So does one that finds the chip asleep.
#[derive(Debug)]
pub struct Nand<C, K, B> {
    pages: Pages<C, B>,
    code: K,
    layout: PageLayout,
    geometry: Geometry,
    blocks: Blocks,
}

impl<C: Chip, K: PageCode, B: AsMut<[u8]>> Nand<C, K, B> {
    /// `buffer` is scratch space for a page with its spare area. It is the only memory that the
    /// driver reads into or programs from. This does not touch the chip.
    pub fn new(chip: C, code: K, buffer: B) -> Result<Self, ConfigError> {
        Self::build(chip, code, buffer, true)
    }

    /// For a chip that other software has filled or shares, such as Linux. There is no reserve and
    /// no table. A block with a marker is refused, and one that fails gets a marker if it will
    /// take one. Blocks 0 and 1 must be good.
    pub fn without_table(chip: C, code: K, buffer: B) -> Result<Self, ConfigError> {
        Self::build(chip, code, buffer, false)
    }

    #[inline]
    pub(crate) fn build(
        chip: C,
        code: K,
        mut buffer: B,
        keeps_table: bool,
    ) -> Result<Self, ConfigError> {
        let sizes = chip.geometry();
        let layout = PageLayout::new(&sizes, &code)?;
        let (len, needed) = (buffer.as_mut().len(), sizes.page_len());
        if len < needed {
            return Err(ConfigError::Buffer { len, needed });
        }
        let all = sizes.block_count();
        let usable = if keeps_table { table::reserve(all).start } else { all };
        if usable < 2 {
            return Err(ConfigError::NandGeometry);
        }
        let unit_len = layout.unit_len() as u32;
        Ok(Self {
            pages: Pages { chip, buffer, geometry: sizes, witness: None, next: (0, 0) },
            code,
            layout,
            geometry: Geometry::new(
                unit_len,
                unit_len,
                unit_len * sizes.pages_per_block(),
                usable,
            )?,
            blocks: Blocks::new(all, keeps_table),
        })
    }

    /// The code.
    pub fn code(&self) -> &K {
        &self.code
    }

    /// The chip.
    pub fn chip(&self) -> &C {
        &self.pages.chip
    }

    /// Gives the chip back.
    pub fn into_chip(self) -> C {
        self.pages.chip
    }

    /// The chip's blocks that are known to be bad. It has none before the first write.
    pub fn bad_blocks(&mut self) -> Outcome<impl Iterator<Item = u32>, C> {
        Ok(self.blocks.table(&mut self.pages)?.entries().map(|(bad, _)| bad))
    }

    /// How many more blocks can be replaced. After that, littlefs loses space to each.
    pub fn stand_ins_left(&mut self) -> Outcome<u32, C> {
        let has_reserve = self.geometry.block_count() < self.pages.geometry.block_count();
        Ok(if has_reserve { self.blocks.table(&mut self.pages)?.stand_ins_left() } else { 0 })
    }

    /// The chip's block that holds the data of `block`.
    pub fn locate(&mut self, block: u32) -> Outcome<u32, C> {
        Ok(self.blocks.table(&mut self.pages)?.locate(block))
    }

    /// Allows a format of a chip whose reserve holds data but no table: one that other software
    /// has filled, or whose table is lost. **What the stand-ins held is gone.** On any other chip
    /// it does nothing.
    pub fn start_afresh(&mut self) -> Outcome<(), C> {
        self.blocks.start_afresh(&mut self.pages)
    }

    /// Whether a transfer has failed because the table is lost.
    #[cfg(feature = "ffi")]
    pub(crate) fn is_lost(&self) -> bool {
        self.blocks.is_lost()
    }

    /// Checks a transfer, and returns its first page.
    fn first_page(&self, block: u32, offset: u32, len: usize) -> Outcome<u32, C> {
        self.geometry.check(block, offset, len, self.geometry.read_size())?;
        Ok(offset / self.geometry.read_size())
    }

    /// Programs `unit` at its page, or erases the block if there is none.
    fn write(&mut self, block: u32, unit: Option<(u32, &[u8])>) -> Outcome<(), C> {
        let Self { pages, code, layout, blocks, .. } = self;
        let load = |pages: &mut Pages<C, B>, unit| {
            pages.bytes().fill(0xFF);
            layout.scatter(unit, pages.bytes()).ok_or(Error::Misaligned)
        };
        // A page of ones is left erased while it is the last: a chip with its own correction would
        // store check bytes for it, and spoil them at the next program.
        if unit.is_some_and(|(_, unit)| unit.iter().all(|&byte| byte == 0xFF)) {
            return blocks.table(pages).map(drop);
        }
        let flips = if code.remainder_len() == 0 { 0 } else { 2 * code.guarantee().corrects() };
        let is_done = match (blocks.target(pages, block, unit.is_none())?, unit) {
            (Some(place), Some((page, unit))) => {
                pages.close_gap(place, page, flips)?
                    && load(pages, unit).and_then(|()| pages.program(place, page))?
            }
            (Some(place), None) => pages.erase(place)?,
            (None, _) => false,
        };
        if is_done {
            return Ok(());
        }
        blocks.replace(pages, block, unit.is_none(), &mut |pages, old, new| {
            let Some((earlier_pages, unit)) = unit else { return Ok(true) };
            for page in 0..earlier_pages {
                // A chip with its own correction would make a copy of a lost page look good.
                let report = pages.read_awake(old, page)?;
                layout.renew(code, pages.bytes(), report).ok_or(Error::Refused)?;
                if !pages.program_awake(new, page)? {
                    return Ok(false);
                }
            }
            load(pages, unit)?;
            pages.program(new, earlier_pages)
        })
    }
}

impl<C: Chip, K: PageCode, B: AsMut<[u8]>> Device for Nand<C, K, B> {
    type Error = Error<C::Error>;

    fn geometry(&self) -> Geometry {
        self.geometry
    }

    fn read(&mut self, block: u32, offset: u32, mut data: &mut [u8]) -> Outcome<(), C> {
        let mut page = self.first_page(block, offset, data.len())?;
        while let Some(unit) = data.split_off_mut(..self.geometry.read_size() as usize) {
            let report = self.blocks.read(&mut self.pages, block, page)?;
            self.layout.gather(self.pages.bytes(), report, unit).ok_or(Error::Misaligned)?;
            page += 1;
        }
        Ok(())
    }

    fn program(&mut self, block: u32, offset: u32, mut data: &[u8]) -> Outcome<(), C> {
        let mut page = self.first_page(block, offset, data.len())?;
        while let Some(unit) = data.split_off(..self.geometry.read_size() as usize) {
            self.write(block, Some((page, unit)))?;
            page += 1;
        }
        Ok(())
    }

    fn erase(&mut self, block: u32) -> Outcome<(), C> {
        self.first_page(block, 0, 0)?;
        self.write(block, None)
    }

    fn is_corrupt(&self, error: &Self::Error) -> bool {
        matches!(error, Error::Refused)
    }
}
