//! The whole medium of a new image: littlefs's blocks, and on NAND their spare areas, the bad
//! blocks and the reserve.

use crate::dump::chip::{self, Paging};
use crate::image_file::{Destination, ImageFile, Placement};
use crate::layout::Layout;
use crate::terminal::progress;
use anyhow::{Result, anyhow, ensure};
use eccbd::Device;
use eccbd::nand::{Chip, ChipGeometry, Report, Status};
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::io::Write;
use std::path::Path;

// A doc comment here would become each command's help.
#[derive(Default, clap::Args)]
pub struct Faults {
    /// The bad blocks of the NAND chip that this is for, counted from --offset, such as 3,17
    #[arg(long, value_name = "BLOCKS", value_delimiter = ',')]
    pub bad_blocks: Vec<u32>,
}

pub struct Medium {
    pub layout: Layout,
    /// How many blocks littlefs gets.
    pub usable: u32,
    /// For each block of the medium, the one of littlefs's that it holds.
    contents: Vec<Option<u32>>,
    bad_blocks: Vec<u32>,
    /// The first pages of the blocks that hold the table of bad blocks.
    tables: BTreeMap<u32, Vec<u8>>,
}

impl Medium {
    /// Of `len` bytes, which `option` gave. With no bad block it gets no table, so that firmware
    /// makes one from the real chip's markers.
    pub fn new(layout: Layout, (option, len): (&str, u64), faults: Faults) -> Result<Self> {
        layout.check_whole_blocks(option, len)?;
        crate::image::volume::check_size(len, layout.block_len())?;
        let (count, usable) =
            (len / u64::from(layout.block_len()), layout.usable_blocks(len) as u32);
        let contents = (0..count as u32).map(|block| (block < usable).then_some(block)).collect();
        let Faults { bad_blocks } = faults;
        let mut medium = Self { layout, usable, contents, bad_blocks, tables: BTreeMap::new() };
        let Some(&last) = medium.bad_blocks.iter().max() else { return Ok(medium) };
        let pages = layout.pages.filter(|_| layout.code.is_for_nand());
        let pages = pages.ok_or(anyhow!("--bad-blocks needs NAND, and a code for it"))?;
        ensure!(
            u64::from(last) < count,
            "--bad-blocks names {last}, but the last is {}",
            count - 1
        );
        if layout.has_reserve() {
            medium.replace(chip::geometry(
                pages,
                (layout.erase_size / layout.unit_len).into(),
                count,
            )?)?;
        } else {
            let is_anchored = medium.bad_blocks.iter().all(|&block| block >= 2);
            ensure!(is_anchored, "under --code {}, blocks 0 and 1 must be good", layout.code);
        }
        Ok(medium)
    }

    /// Has the library give each bad block a stand-in, as it would at firmware's first write.
    fn replace(&mut self, geometry: ChipGeometry) -> Result<()> {
        let chip = Fresh { geometry, bad_blocks: &self.bad_blocks, first_pages: &mut self.tables };
        let mut device = chip::device(chip)?;
        let too_many = |_| anyhow!("the chip's reserve can't make up for so many bad blocks");
        device.erase(0).map_err(too_many)?;
        for block in 0..self.usable {
            let place = device.locate(block).map_err(too_many)?;
            self.contents[block as usize] = None;
            self.contents[place as usize] = Some(block);
        }
        Ok(())
    }

    /// Those of littlefs's blocks that it must go round.
    pub fn refused_blocks(&self) -> Vec<u32> {
        self.bad_blocks.iter().filter_map(|&place| self.contents[place as usize]).collect()
    }

    pub fn create(
        &self,
        destination: &Destination,
        placement: &Placement,
        offset: Option<u64>,
        inputs: &[&Path],
    ) -> Result<ImageFile> {
        let len = self.contents.len() as u64 * u64::from(self.layout.block_len());
        let Some(pages) = self.layout.pages else {
            return destination.create_at(placement, offset, len, inputs);
        };
        ensure!(
            offset.is_none_or(|offset| offset.is_multiple_of(pages.page_len)),
            "--offset must be whole pages of {} bytes, without their spare areas",
            pages.page_len
        );
        destination.create_at(
            placement,
            offset.map(|it| pages.stored(it)),
            pages.stored(len),
            inputs,
        )
    }

    /// Writes each block. `fill` is given the number of one of littlefs's, and room for it.
    pub fn write(
        &self,
        label: &'static str,
        mut file: ImageFile,
        mut fill: impl FnMut(u32, &mut [u8]) -> Result<()>,
    ) -> Result<()> {
        let Layout { code, pages, erase_size, .. } = self.layout;
        let paging = pages.map(|pages| Paging::new(pages, code)).transpose()?;
        let block_len = u64::from(self.layout.block_len());
        let mut units = vec![0; erase_size as usize];
        let mut stored = vec![0; pages.map_or(0, |pages| pages.stored(block_len)) as usize];
        let progress = progress(label, self.contents.len() as u64 * block_len);
        for (place, block) in (0..).zip(&self.contents) {
            units.fill(self.layout.erased_byte());
            block.map_or(Ok(()), |block| fill(block, &mut units))?;
            if let Some(paging) = paging {
                stored.fill(0xFF);
                paging.scatter(&units, &mut stored);
                let page_len = paging.pages.page_len as usize;
                if let Some(table) = self.tables.get(&place) {
                    stored[..page_len].copy_from_slice(&table[..page_len]);
                } else if self.bad_blocks.contains(&place) && paging.pages.spare_len > 0 {
                    stored[page_len] = 0;
                }
            }
            file.write_all(if paging.is_some() { &stored } else { &units })?;
            progress.inc(block_len);
        }
        file.finish()?.commit()
    }
}

/// A chip as it leaves the factory. It keeps what is programmed in the first pages of blocks.
struct Fresh<'a> {
    geometry: ChipGeometry,
    bad_blocks: &'a [u32],
    first_pages: &'a mut BTreeMap<u32, Vec<u8>>,
}

impl Chip for Fresh<'_> {
    type Error = Infallible;

    fn geometry(&self) -> ChipGeometry {
        self.geometry
    }

    fn read_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> Result<Report, Infallible> {
        match self.first_pages.get(&block).filter(|_| page == 0) {
            Some(programmed) => bytes.copy_from_slice(programmed),
            None => bytes.fill(if self.bad_blocks.contains(&block) { 0 } else { 0xFF }),
        }
        Ok(Report::Clean)
    }

    fn program_page(&mut self, block: u32, page: u32, bytes: &[u8]) -> Result<Status, Infallible> {
        self.first_pages.extend((page == 0).then(|| (block, bytes.to_vec())));
        Ok(Status::Done)
    }

    fn erase_block(&mut self, block: u32) -> Result<Status, Infallible> {
        self.first_pages.remove(&block);
        Ok(Status::Done)
    }
}
