//! A NAND chip's dump as the layer sees the chip: each step followed by its check bytes, and each
//! bad block replaced by its stand-in. The library's device does the arithmetic.
//!
//! ```text
//! stored   | step 0 | step 1 | spare |  ...  | bad block |  ...  | stand-in | table |
//! viewed   | step 0 |c| step 1 |c|      ...  | stand-in  |  ...  |
//! ```

use super::{Dump, ERASED, Pages};
use crate::codes::{CodeName, STEP_LEN};
use anyhow::{Context, Result, ensure};
use eccbd::internal::{PageLayout, marker_pages};
use eccbd::nand::{self, ChipGeometry, Nand, OnDie, Report, Status};
use eccbd::{Device, Error};
use std::collections::BTreeSet;
use std::io;
use std::ops::Range;

/// The library wants a spare area, and a dump of a chip that corrects itself may have none.
const LEAST_SPARE_LEN: u64 = 16;

/// How a unit lies in a page and its spare area.
#[derive(Clone, Copy, Debug)]
pub struct Paging {
    pub pages: Pages,
    /// `None` if the unit is the main area.
    steps: Option<PageLayout>,
}

impl Paging {
    pub fn new(pages: Pages, code: CodeName) -> Result<Self> {
        let mut steps = None;
        if code.is_for_nand() {
            let geometry = geometry(pages, 2, 2)?;
            let layout = code.bch().map(|code| PageLayout::new(&geometry, &code)).transpose();
            let layout = layout.with_context(|| format!("--code {code} and --spare-size"))?;
            ensure!(
                layout.is_none() || pages.spare_len >= LEAST_SPARE_LEN,
                "--code {code} needs a --spare-size of at least {LEAST_SPARE_LEN}"
            );
            steps = layout;
        }
        Ok(Self { pages, steps })
    }

    pub fn unit_len(&self) -> usize {
        self.steps.map_or(self.pages.page_len as usize, |steps| steps.unit_len())
    }

    pub fn gather(&self, page: &mut [u8], unit: &mut [u8]) {
        match self.steps {
            Some(steps) => steps.gather(page, Report::Clean, unit).expect("both are whole"),
            None => unit.copy_from_slice(&page[..unit.len()]),
        }
    }

    /// Puts whole `units` into as many `pages`, whose other bytes do not change.
    pub fn scatter(&self, units: &[u8], pages: &mut [u8]) {
        let pages = pages.chunks_exact_mut(self.pages.stride() as usize);
        for (unit, page) in units.chunks_exact(self.unit_len()).zip(pages) {
            match self.steps {
                Some(steps) => steps.scatter(unit, page).expect("both are whole"),
                None => page[..unit.len()].copy_from_slice(unit),
            }
        }
    }
}

pub fn geometry(pages: Pages, pages_per_block: u64, block_count: u64) -> Result<ChipGeometry> {
    let sizes =
        [pages.page_len, pages.spare_len.max(LEAST_SPARE_LEN), pages_per_block, block_count];
    let [page, spare, pages, blocks] = sizes.map(|size| size.try_into().unwrap_or(u32::MAX));
    ChipGeometry::new(page, spare, pages, blocks).with_context(|| {
        format!("no NAND has {blocks} blocks of {pages} pages of {page} + {spare} bytes")
    })
}

/// The library's device over `chip`. Its table of bad blocks needs no code.
pub fn device<C: nand::Chip>(chip: C) -> Result<Nand<C, OnDie, Vec<u8>>> {
    let buffer = vec![0; chip.geometry().page_len()];
    Ok(Nand::new(chip, OnDie::new(1)?, buffer)?)
}

/// How many of a chip's blocks littlefs gets beside the reserve. It is 0 if they are too few.
pub fn usable_blocks(block_count: u64) -> u64 {
    let pages = Pages { page_len: 2048, spare_len: 0 };
    let device = |geometry| device(Stored { dump: None, pages, start: 0, geometry });
    geometry(pages, 2, block_count)
        .and_then(device)
        .map_or(0, |it| it.geometry().block_count().into())
}

/// The block counts of the chips that leave littlefs `usable` blocks: one or two, up to a limit.
pub fn chips_that_leave(usable: u64) -> impl Iterator<Item = u64> {
    (usable..usable + 128).filter(move |&count| usable > 0 && usable_blocks(count) == usable)
}

/// What says where littlefs's blocks are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Map {
    /// There is no reserve, so no block has moved.
    Unkept,
    /// The table; or there is none, and no stand-ins either.
    Known,
    /// The reserve holds data but no table.
    Lost,
}

#[derive(Clone, Debug)]
pub struct Chip {
    pub paging: Paging,
    pub geometry: ChipGeometry,
    /// Where block 0 is stored.
    pub start: u64,
    pub map: Map,
    /// The chip's block that holds each of littlefs's.
    pub places: Vec<u32>,
    pub bad_blocks: Vec<u32>,
}

impl Chip {
    /// A chip whose blocks are all littlefs's.
    pub fn whole(paging: Paging, geometry: ChipGeometry, start: u64) -> Self {
        let places = (0..geometry.block_count()).collect();
        Self { paging, geometry, start, map: Map::Unkept, places, bad_blocks: Vec::new() }
    }

    /// The same with a reserve, and as its table has it.
    pub fn with_table(mut self, dump: &Dump) -> Result<Self> {
        let mut device = device(self.stored(dump))?;
        self.places.truncate(device.geometry().block_count() as usize);
        let read = device.bad_blocks().map(Iterator::collect).and_then(|bad_blocks| {
            let places = self.places.iter().map(|&block| device.locate(block));
            Ok((bad_blocks, places.collect::<Result<_, _>>()?))
        });
        Ok(match read {
            Ok((bad_blocks, places)) => Self {
                map: Map::Known,
                bad_blocks: Vec::from_iter::<BTreeSet<u32>>(bad_blocks),
                places,
                ..self
            },
            Err(Error::Device(error)) => return Err(error.into()),
            Err(_) => Self { map: Map::Lost, ..self },
        })
    }

    /// Where no table lists any, takes the blocks that have a marker for bad. They are read all the
    /// same, since a marker may be a flip.
    pub fn add_markers(&mut self, dump: &Dump) -> io::Result<()> {
        let Pages { page_len, spare_len } = self.paging.pages;
        if spare_len == 0 || !self.bad_blocks.is_empty() {
            return Ok(());
        }
        for block in 0..self.geometry.block_count() {
            let mut markers = [[ERASED]; 3];
            for (marker, page) in markers.iter_mut().zip(marker_pages(&self.geometry)) {
                dump.read_stored(self.page(block, page).start + page_len, marker)?;
            }
            self.bad_blocks.extend((markers != [[ERASED]; 3]).then_some(block));
        }
        Ok(())
    }

    fn stored<'a>(&self, dump: &'a Dump) -> Stored<'a> {
        let Self { paging, start, geometry, .. } = *self;
        Stored { dump: Some(dump), pages: paging.pages, start, geometry }
    }

    /// Where a page of the chip is stored.
    pub fn page(&self, block: u32, page: u32) -> Range<u64> {
        let index = u64::from(block) * u64::from(self.geometry.pages_per_block()) + u64::from(page);
        let stride = self.paging.pages.stride();
        self.start + index * stride..self.start + (index + 1) * stride
    }

    /// Where all its blocks are stored.
    pub fn extent(&self) -> Range<u64> {
        self.start..self.page(self.geometry.block_count(), 0).start
    }

    /// Where the chip's `block` starts, if main areas alone are counted.
    pub fn offset_of(&self, block: u32) -> u64 {
        self.paging.pages.viewed(self.page(block, 0).start)
    }

    /// The length of the view, as far as whole pages are stored before `stored_end`.
    pub fn len_before(&self, stored_end: u64) -> u64 {
        let pages = self.places.len() as u64 * u64::from(self.geometry.pages_per_block());
        let held = stored_end.saturating_sub(self.start) / self.paging.pages.stride();
        held.min(pages) * self.paging.unit_len() as u64
    }

    fn codeword_len(&self) -> u64 {
        self.paging.unit_len() as u64 * u64::from(STEP_LEN) / self.paging.pages.page_len
    }

    /// Where the page is stored that holds a viewed `position`.
    fn locate(&self, position: u64) -> Option<Range<u64>> {
        let unit = position / self.paging.unit_len() as u64;
        let pages = u64::from(self.geometry.pages_per_block());
        let place = self.places.get(usize::try_from(unit / pages).ok()?)?;
        Some(self.page(*place, (unit % pages) as u32))
    }

    pub(super) fn read_at(&self, dump: &Dump, mut at: u64, mut rest: &mut [u8]) -> io::Result<()> {
        let mut page = vec![0; self.paging.pages.stride() as usize];
        let mut unit = vec![0; self.paging.unit_len()];
        while let Some(stored) = self.locate(at).filter(|_| !rest.is_empty()) {
            dump.read_stored(stored.start, &mut page)?;
            self.paging.gather(&mut page, &mut unit);
            let wanted = &unit[(at % unit.len() as u64) as usize..];
            let part;
            (part, rest) = rest.split_at_mut(wanted.len().min(rest.len()));
            part.copy_from_slice(&wanted[..part.len()]);
            at += part.len() as u64;
        }
        rest.fill(ERASED);
        Ok(())
    }

    /// Check bytes count as padding if all of their spare area is.
    pub(super) fn padding_in(&self, dump: &Dump, range: Range<u64>) -> u64 {
        let (len, step_len) = (self.codeword_len(), u64::from(STEP_LEN));
        let end = range.end.min(self.len_before(dump.stored_end())).max(range.start);
        let past_the_end = range.end.saturating_sub(end);
        if dump.stored_padding_in(self.extent()) == 0 {
            return past_the_end;
        }
        let Pages { page_len, spare_len } = self.paging.pages;
        let in_step = |step: u64| {
            let page = self.locate(step * len)?;
            let data = page.start + step * step_len % page_len;
            let lacks_spare = dump.stored_padding_in(page.start + page_len..page.end) == spare_len;
            let padding = dump.stored_padding_in(data..data + step_len)
                + if lacks_spare { len - step_len } else { 0 };
            Some(padding.min(end.min((step + 1) * len) - range.start.max(step * len)))
        };
        past_the_end + (range.start / len..end.div_ceil(len)).filter_map(in_step).sum::<u64>()
    }
}

/// A dump, or an erased chip, as a driver that only reads.
struct Stored<'a> {
    dump: Option<&'a Dump>,
    pages: Pages,
    start: u64,
    geometry: ChipGeometry,
}

impl nand::Chip for Stored<'_> {
    type Error = io::Error;

    fn geometry(&self) -> ChipGeometry {
        self.geometry
    }

    fn read_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> io::Result<Report> {
        let (index, stride) = (block * self.geometry.pages_per_block() + page, self.pages.stride());
        bytes.fill(ERASED);
        if let Some(dump) = self.dump {
            dump.read_stored(
                self.start + u64::from(index) * stride,
                &mut bytes[..stride as usize],
            )?;
        }
        Ok(Report::Clean)
    }

    fn program_page(&mut self, _: u32, _: u32, _: &[u8]) -> io::Result<Status> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn erase_block(&mut self, _: u32) -> io::Result<Status> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
