//! Which of a NAND chip's blocks hold littlefs's. The library's device does the arithmetic.

use crate::dump::Pages;
use anyhow::Result;
use eccbd::nand::{self, ChipGeometry, Nand, OnDie, Report, Status};
use eccbd::{Device, Error};
use std::collections::{BTreeMap, BTreeSet};
use std::io;

/// Fills in a page of a block, with its spare area. It comes erased.
pub type Pager<'a> = &'a dyn Fn(u32, u32, &mut [u8]) -> io::Result<()>;

#[derive(Clone, Debug, Default)]
pub struct Chip {
    /// The chip's block that holds each of littlefs's.
    pub places: Vec<u32>,
    pub bad_blocks: Vec<u32>,
    /// From this one of littlefs's blocks on, nothing proves the places.
    pub unplaced_from: Option<u32>,
    /// The pages that were written to hold the table of bad blocks, by their blocks.
    pub tables: BTreeMap<u32, Vec<u8>>,
}

impl Chip {
    /// A chip whose blocks are all littlefs's.
    pub fn whole(block_count: u32) -> Self {
        Self { places: (0..block_count).collect(), ..Self::default() }
    }

    /// A chip with a reserve, as its table has it. If it `is_new`, each block with a marker gets a
    /// stand-in, as it would at firmware's first write.
    pub fn with_table(geometry: ChipGeometry, pager: Pager, is_new: bool) -> Result<Self> {
        let mut tables = BTreeMap::new();
        let driver = Driver { geometry, pager, first_pages: &mut tables };
        // The table needs no code.
        let mut device = Nand::new(driver, OnDie::new(1)?, vec![0; geometry.page_len()])?;
        let count = device.geometry().block_count();
        let mut read = || {
            is_new.then(|| device.erase(0)).transpose()?;
            let bad_blocks: BTreeSet<_> = device.bad_blocks()?.collect();
            let places = (0..count).map(|block| device.locate(block));
            Ok((Vec::from_iter(bad_blocks), places.collect::<Result<_, _>>()?))
        };
        match read() {
            Ok((bad_blocks, places)) => {
                Ok(Self { places, bad_blocks, unplaced_from: None, tables })
            }
            Err(Error::Device(error)) => Err(error.into()),
            Err(_) => Ok(Self { unplaced_from: Some(0), ..Self::whole(count) }),
        }
    }
}

/// How many of a chip's blocks littlefs gets beside the reserve. It is 0 if they are too few.
pub fn usable_blocks(block_count: u64) -> u64 {
    let count = |geometry| {
        let driver =
            Driver { geometry, pager: &|_, _, _| Ok(()), first_pages: &mut BTreeMap::new() };
        Ok(Nand::new(driver, OnDie::new(1)?, [0; 2064])?.geometry().block_count())
    };
    Pages { page_len: 2048, spare_len: 16 }
        .geometry(2, block_count)
        .and_then(count)
        .map_or(0, u64::from)
}

/// The block counts of the chips that leave littlefs `usable` blocks: one or two, up to a limit.
pub fn chips_that_leave(usable: u64) -> impl Iterator<Item = u64> {
    (usable..usable + 128).filter(move |&count| usable > 0 && usable_blocks(count) == usable)
}

/// Of all that is programmed, it keeps the first pages of blocks.
struct Driver<'a> {
    geometry: ChipGeometry,
    pager: Pager<'a>,
    first_pages: &'a mut BTreeMap<u32, Vec<u8>>,
}

impl nand::Chip for Driver<'_> {
    type Error = io::Error;

    fn geometry(&self) -> ChipGeometry {
        self.geometry
    }

    fn read_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> io::Result<Report> {
        bytes.fill(0xFF);
        match self.first_pages.get(&block).filter(|_| page == 0) {
            Some(programmed) => bytes.copy_from_slice(programmed),
            None => (self.pager)(block, page, bytes)?,
        }
        Ok(Report::Clean)
    }

    fn program_page(&mut self, block: u32, page: u32, bytes: &[u8]) -> io::Result<Status> {
        self.first_pages.extend((page == 0).then(|| (block, bytes.to_vec())));
        Ok(Status::Done)
    }

    fn erase_block(&mut self, block: u32) -> io::Result<Status> {
        self.first_pages.remove(&block);
        Ok(Status::Done)
    }
}
