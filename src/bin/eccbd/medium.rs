//! The whole medium of a new image: littlefs's blocks; a mirror's second side and its records; and
//! on NAND the spare areas, the bad blocks and the reserve.

use crate::chip::Chip;
use crate::dump::View;
use crate::image_file::ImageFile;
use crate::layout::Layout;
use crate::scratch::Scratch;
use crate::terminal::progress;
use anyhow::{Context, Result, ensure};
use std::collections::BTreeMap;
use std::io::Write;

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
    count: u32,
    /// Those of littlefs's blocks that have stand-ins, by the places of those.
    moved: BTreeMap<u32, u32>,
    chip: Chip,
}

impl Medium {
    /// Of `len` bytes, which `option` gave. With no bad block it gets no table, so that firmware
    /// makes one from the real chip's markers.
    pub fn new(layout: Layout, (option, len): (&str, u64), faults: Faults) -> Result<Self> {
        layout.check_whole_blocks(option, len)?;
        crate::image::volume::check_size(len, layout.block_len())?;
        let (count, usable) =
            (len / u64::from(layout.block_len()), layout.usable_blocks(len) as u32);
        let (bad_blocks, mut chip) = (faults.bad_blocks, Chip::default());
        if let Some(&last) = bad_blocks.iter().max() {
            let pages = layout.pages.filter(|_| layout.code.is_for_nand());
            let pages = pages.context("--bad-blocks needs NAND, and a code for it")?;
            ensure!(
                count > last.into(),
                "--bad-blocks names {last}, but the last is {}",
                count - 1
            );
            if layout.has_reserve() {
                let geometry =
                    pages.geometry((layout.erase_size / layout.unit_len).into(), count)?;
                let fresh = |block, _, page: &mut [u8]| {
                    page.fill(if bad_blocks.contains(&block) { 0 } else { 0xFF });
                    Ok(())
                };
                chip = Chip::with_table(geometry, &fresh, true)?;
                let has_room = chip.unplaced_from.is_none();
                ensure!(has_room, "the chip's reserve can't make up for so many bad blocks");
            } else {
                let is_anchored = bad_blocks.iter().all(|&block| block >= 2);
                ensure!(is_anchored, "under --code {}, blocks 0 and 1 must be good", layout.code);
            }
        }
        let moved =
            chip.places.iter().copied().zip(0..).filter(|(place, own)| place != own).collect();
        Ok(Self { layout, usable, count: count as u32, moved, chip: Chip { bad_blocks, ..chip } })
    }

    /// The one of littlefs's blocks that a block of the medium holds.
    fn content(&self, place: u32) -> Option<u32> {
        let is_own =
            self.chip.places.get(place as usize).map_or(place < self.usable, |&it| it == place);
        self.moved.get(&place).copied().or(is_own.then_some(place))
    }

    /// Those of littlefs's blocks that it must go round.
    pub fn refused_blocks(&self) -> Vec<u32> {
        self.chip.bad_blocks.iter().filter_map(|&place| self.content(place)).collect()
    }

    /// Writes each block. `fill` is given the number of one of littlefs's, and room for it.
    pub fn write(
        &self,
        label: &'static str,
        mut file: ImageFile,
        mut fill: impl FnMut(u32, &mut [u8]) -> Result<()>,
    ) -> Result<()> {
        let Layout { code, pages, erase_size, is_mirrored, .. } = self.layout;
        let view = pages.map(|pages| View::new(pages, code)).transpose()?;
        let block_len = u64::from(self.layout.block_len());
        let mut units = vec![0; erase_size as usize];
        let mut stored = vec![0; pages.map_or(0, |pages| pages.stored(block_len)) as usize];
        let progress = progress(label, u64::from(self.count) * block_len);
        let records =
            is_mirrored.then(|| Scratch::records(&self.layout, self.usable)).transpose()?;
        let half = self.count / 2;
        for place in 0..self.count {
            units.fill(self.layout.erased_byte());
            match records.as_ref().and_then(|records| records.get((place / half) as usize)) {
                Some(record) if place % half == self.usable => units.copy_from_slice(record),
                Some(_) => fill(place % half, &mut units)?,
                None => self.content(place).map_or(Ok(()), |block| fill(block, &mut units))?,
            }
            if let Some(view) = view {
                stored.fill(0xFF);
                view.scatter(&units, &mut stored);
                let page_len = view.pages.page_len as usize;
                if let Some(table) = self.chip.tables.get(&place) {
                    stored[..page_len].copy_from_slice(&table[..page_len]);
                } else if self.chip.bad_blocks.contains(&place) && view.pages.spare_len > 0 {
                    stored[page_len] = 0;
                }
            }
            file.write_all(if view.is_some() { &stored } else { &units })?;
            progress.inc(block_len);
        }
        file.finish()?.commit()
    }
}
