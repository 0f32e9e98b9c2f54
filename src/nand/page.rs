//! Where a unit's bytes lie in a page. Nothing here does I/O.

use super::chip::{ChipGeometry, Report};
use super::on_die::{self, OnDie};
use crate::bch::{Bch, STEP_LEN};
use crate::code::Code;
use crate::error::ConfigError;

/// Spare bytes that are kept for the bad-block marker.
pub(super) const MARKER_LEN: usize = 2;

/// The pages of a block in which makers put its marker: a first spare byte other than 0xFF.
pub const fn marker_pages(geometry: &ChipGeometry) -> [u32; 3] {
    [0, 1, geometry.pages_per_block() - 1]
}

/// The most check bytes that a step has.
const LONGEST_CHECK: usize = 16;

/// A code that serves NAND: [`Bch`] or [`OnDie`].
pub trait PageCode: Code + Clone {
    /// How many of a step's check bytes end the spare area, as Linux's do. The others are a CRC.
    /// It is 0 if the chip keeps its own.
    #[doc(hidden)]
    fn remainder_len(&self) -> usize;
}

impl PageCode for Bch {
    fn remainder_len(&self) -> usize {
        Bch::remainder_len(self)
    }
}

impl PageCode for OnDie {
    fn remainder_len(&self) -> usize {
        0
    }
}

/// How a code's steps and check bytes fill a chip's pages.
#[derive(Clone, Copy, Debug)]
pub struct PageLayout {
    steps: u8,
    check_len: u8,
    remainder_len: u8,
    crc_len: u8,
}

impl PageLayout {
    /// Fails if the spare area is too small.
    pub fn new(geometry: &ChipGeometry, code: &impl PageCode) -> Result<Self, ConfigError> {
        let steps = geometry.page_size() as usize / STEP_LEN;
        let (check_len, remainder_len) = (code.check_len(), code.remainder_len());
        let stored_len = if remainder_len == 0 { 0 } else { check_len };
        let (len, needed) = (geometry.spare_size(), (MARKER_LEN + steps * stored_len) as u32);
        if len < needed {
            return Err(ConfigError::Spare { len, needed });
        }
        Ok(Self {
            steps: steps as u8,
            check_len: check_len as u8,
            remainder_len: remainder_len as u8,
            crc_len: (stored_len - remainder_len) as u8,
        })
    }

    /// Bytes in a page as the layer sees it.
    pub fn unit_len(&self) -> usize {
        usize::from(self.steps) * (STEP_LEN + usize::from(self.check_len))
    }

    /// Calls `visit` with each step's number, data and stored check bytes.
    fn each_step(
        &self,
        page: &mut [u8],
        mut visit: impl FnMut(usize, &mut [u8], Stored) -> Option<()>,
    ) -> Option<()> {
        let [steps, remainder_len, crc_len] =
            [self.steps, self.remainder_len, self.crc_len].map(usize::from);
        let (main, spare) = page.split_at_mut_checked(steps * STEP_LEN)?;
        let (free, mut remainders) =
            spare.split_at_mut_checked(spare.len().checked_sub(steps * remainder_len)?)?;
        let mut crcs = free.get_mut(MARKER_LEN..)?;
        for (step, data) in main.as_chunks_mut::<STEP_LEN>().0.iter_mut().enumerate() {
            let remainder = remainders.split_off_mut(..remainder_len)?;
            visit(step, data, Stored { remainder, crc: crcs.split_off_mut(..crc_len)? })?;
        }
        Some(())
    }

    /// Fills `unit` from `page`, which does not change. `None` if either is too short.
    pub fn gather(&self, page: &mut [u8], report: Report, mut unit: &mut [u8]) -> Option<()> {
        self.each_step(page, |step, data, stored| {
            unit.split_off_mut(..data.len())?.copy_from_slice(data);
            stored.load(unit.split_off_mut(..self.check_len.into())?, report, step);
            Some(())
        })
    }

    /// Puts `unit` into `page`, whose other bytes do not change. `None` if either is too short.
    pub fn scatter(&self, mut unit: &[u8], page: &mut [u8]) -> Option<()> {
        self.each_step(page, |_, data, mut stored| {
            data.copy_from_slice(unit.split_off(..data.len())?);
            stored.store(unit.split_off(..self.check_len.into())?);
            Some(())
        })
    }

    /// Makes `page` what a program of its corrected data would store, if it can be corrected.
    pub(super) fn renew(
        &self,
        code: &mut impl Code,
        page: &mut [u8],
        report: Report,
    ) -> Option<()> {
        self.each_step(page, |step, data, mut stored| {
            let mut room = [0; LONGEST_CHECK];
            let check = room.get_mut(..self.check_len.into())?;
            stored.load(check, report, step);
            code.decode(data, check).and_then(|_| code.encode(data, check)).ok()?;
            stored.store(check);
            Some(())
        })?;
        let [steps, remainder_len, crc_len] =
            [self.steps, self.remainder_len, self.crc_len].map(usize::from);
        let free_end = page.len().checked_sub(steps * remainder_len)?;
        let free = page.get_mut(steps * STEP_LEN..free_end)?;
        free.get_mut(..MARKER_LEN)?.fill(0xFF);
        free.get_mut(MARKER_LEN + steps * crc_len..)?.fill(0xFF);
        Some(())
    }
}

/// One step's check bytes in the spare area.
struct Stored<'a> {
    remainder: &'a mut [u8],
    crc: &'a mut [u8],
}

impl Stored<'_> {
    /// Check bytes that are not stored are the chip's report.
    fn load(&self, check: &mut [u8], report: Report, step: usize) {
        let mut stored = self.remainder.iter().chain(&*self.crc).copied();
        check.fill_with(|| stored.next().unwrap_or(on_die::check_byte(report, step)));
    }

    fn store(&mut self, check: &[u8]) {
        let stored = self.remainder.iter_mut().chain(&mut *self.crc);
        stored.zip(check).for_each(|(byte, &new)| *byte = new);
    }
}
