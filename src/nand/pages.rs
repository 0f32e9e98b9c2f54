//! A chip's pages, read and written so that a sleeping chip can't pass for a blank or a bad one.
//!
//! A chip that is asleep, busy or unpowered reads as all ones or all zeros, drops writes, and
//! reports no error. So where it matters, such a page is believed only if a *witness*, a page that
//! is known to hold something, still reads, and it is then read again.

use super::chip::{Chip, ChipGeometry, Report, Status};
use super::page::{MARKER_LEN, marker_pages};
use crate::error::Error;

pub(super) type Outcome<T, C> = Result<T, Error<<C as Chip>::Error>>;

/// A chip, and room for one of its pages.
#[derive(Debug)]
pub(super) struct Pages<C, B> {
    pub(super) chip: C,
    pub(super) buffer: B,
    pub(super) geometry: ChipGeometry,
    /// Its block and page.
    pub(super) witness: Option<(u32, u32)>,
    /// The block and page after the last that was programmed.
    pub(super) next: (u32, u32),
}

impl<C: Chip, B: AsMut<[u8]>> Pages<C, B> {
    pub(super) fn bytes(&mut self) -> &mut [u8] {
        self.buffer.as_mut().get_mut(..self.geometry.page_len()).unwrap_or(&mut [])
    }

    #[inline(never)]
    pub(super) fn is_all(&mut self, value: u8) -> bool {
        self.bytes().iter().all(|&byte| byte == value)
    }

    fn is_uniform(&mut self) -> bool {
        self.is_all(0xFF) || self.is_all(0)
    }

    /// Whether the page has more zeros than flips explain, and is not all zeros.
    pub(super) fn is_written(&mut self) -> bool {
        self.zeros() > self.geometry.page_size() / 32 && !self.is_all(0)
    }

    fn zeros(&mut self) -> u32 {
        self.bytes().iter().map(|byte| byte.count_zeros()).sum()
    }

    /// Reads a page once. We never program a whole spare area to 0, so that is no page's data.
    pub(super) fn read(&mut self, block: u32, page: u32) -> Outcome<Report, C> {
        let bytes = self.buffer.as_mut().get_mut(..self.geometry.page_len()).unwrap_or(&mut []);
        let report = self.chip.read_page(block, page, bytes).map_err(Error::Device)?;
        if self.witness.is_none() && self.is_written() {
            self.witness = Some((block, page));
        }
        Ok(if self.is_all(0) { Report::Failed } else { report })
    }

    /// Reads a page, and fails if the witness shows the chip to be asleep.
    pub(super) fn read_awake(&mut self, block: u32, page: u32) -> Outcome<Report, C> {
        self.awake(|it| it.read(block, page))
    }

    fn awake<T>(&mut self, read: impl Fn(&mut Self) -> Outcome<T, C>) -> Outcome<T, C> {
        let first = read(self)?;
        let Some((block, page)) = self.witness.filter(|_| self.is_uniform()) else {
            return Ok(first);
        };
        let opposite = if self.is_all(0) { 0xFF } else { 0 };
        self.read(block, page)?;
        let is_awake = !self.is_uniform();
        let second = read(self)?;
        if is_awake && !self.is_all(opposite) { Ok(second) } else { Err(Error::Uncorrectable) }
    }

    /// Whether the chip succeeded.
    pub(super) fn program(&mut self, block: u32, page: u32) -> Outcome<bool, C> {
        self.next = (block, page + 1);
        let bytes = self.buffer.as_mut().get_mut(..self.geometry.page_len()).unwrap_or(&mut []);
        Ok(self.chip.program_page(block, page, bytes).map_err(Error::Device)? == Status::Done)
    }

    /// The same, for a page that littlefs will not read back. It fails if the chip dropped it.
    pub(super) fn program_awake(&mut self, block: u32, page: u32) -> Outcome<bool, C> {
        let (is_blank, is_done) = (self.is_all(0xFF), self.program(block, page)?);
        if is_done && !is_blank {
            self.read(block, page)?;
            if self.is_uniform() {
                return Err(Error::Uncorrectable);
            }
        }
        Ok(is_done)
    }

    /// Programs ones into the pages just before `page` that were left erased, as some chips demand
    /// consecutive pages. An erased page reads with up to `flips`. Whether the chip succeeded.
    pub(super) fn close_gap(&mut self, block: u32, page: u32, flips: u32) -> Outcome<bool, C> {
        let mut first = page;
        while first > 0 && self.next != (block, first) {
            if self.read_awake(block, first - 1)? == Report::Failed || self.zeros() > flips {
                break;
            }
            first -= 1;
        }
        for skipped in first..page {
            self.bytes().fill(0xFF);
            if !self.program(block, skipped)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the chip succeeded.
    pub(super) fn erase(&mut self, block: u32) -> Outcome<bool, C> {
        self.witness.take_if(|(its_block, _)| *its_block == block);
        self.next = (block, 0);
        Ok(self.chip.erase_block(block).map_err(Error::Device)? == Status::Done)
    }

    /// The same, for a block that littlefs will not read back. The chip may have dropped one erase.
    pub(super) fn erase_awake(&mut self, block: u32) -> Outcome<bool, C> {
        for _ in 0..2 {
            if !self.erase(block)? {
                break;
            }
            self.read_awake(block, 0)?;
            if !self.is_written() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The most zeros in a marker of `block`.
    pub(super) fn marker_zeros(&mut self, block: u32) -> Outcome<u32, C> {
        let (mut most, at) = (0, self.geometry.page_size() as usize);
        for page in marker_pages(&self.geometry) {
            self.awake(|it| it.read_raw(block, page))?;
            most = most.max(self.bytes().get(at).map_or(0, |marker| marker.count_zeros()));
        }
        Ok(most)
    }

    fn read_raw(&mut self, block: u32, page: u32) -> Outcome<(), C> {
        let bytes = self.buffer.as_mut().get_mut(..self.geometry.page_len()).unwrap_or(&mut []);
        self.chip.read_raw_page(block, page, bytes).map_err(Error::Device)
    }

    /// Tries to give a block that holds no live data a marker.
    pub(super) fn mark(&mut self, block: u32) -> Outcome<(), C> {
        self.erase(block)?;
        let at = self.geometry.page_size() as usize;
        self.bytes().fill(0xFF);
        self.bytes().iter_mut().skip(at).take(MARKER_LEN).for_each(|byte| *byte = 0);
        self.program(block, 0).map(drop)
    }
}
