//! A NAND dump holds a spare area after each page. A view shows each page as the layer's unit: its
//! main area, with the check bytes of a code for NAND moved in behind their steps.
//!
//! ```text
//! stored   | step 0 | step 1 | spare | step 2 | step 3 | spare |
//! viewed   | step 0 |c| step 1 |c| step 2 |c| step 3 |c|
//! ```

use crate::codes::CodeName;
use anyhow::{Context, Result, ensure};
use eccbd::internal::PageLayout;
use eccbd::nand::{ChipGeometry, Report};
use std::ops::Range;

/// The library wants a spare area, and a dump of a chip that corrects itself may have none.
const LEAST_SPARE_LEN: u64 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pages {
    pub page_len: u64,
    pub spare_len: u64,
}

impl Pages {
    /// Those of the chips that are sold.
    pub fn common() -> impl Iterator<Item = Self> {
        let sizes: [(u64, &[u64]); 4] = [
            (512, &[16]),
            (2048, &[64, 112, 128]),
            (4096, &[128, 218, 224, 256]),
            (8192, &[256, 436, 448, 640]),
        ];
        sizes.into_iter().flat_map(|(page_len, spares)| {
            spares.iter().map(move |&spare_len| Self { page_len, spare_len })
        })
    }

    pub fn stride(self) -> u64 {
        self.page_len + self.spare_len
    }

    /// Where the byte is stored that has `position` among the main areas.
    pub fn stored(self, position: u64) -> u64 {
        position.saturating_add((position / self.page_len).saturating_mul(self.spare_len))
    }

    pub fn geometry(self, pages_per_block: u64, block_count: u64) -> Result<ChipGeometry> {
        let sizes =
            [self.page_len, self.spare_len.max(LEAST_SPARE_LEN), pages_per_block, block_count];
        let [page, spare, pages, blocks] = sizes.map(|size| size.try_into().unwrap_or(u32::MAX));
        ChipGeometry::new(page, spare, pages, blocks).with_context(|| {
            format!("no NAND has {blocks} blocks of {pages} pages of {page} + {spare} bytes")
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct View {
    pub pages: Pages,
    /// Where the first page is stored.
    pub origin: u64,
    /// `None` if the unit is the main area.
    steps: Option<PageLayout>,
}

impl View {
    pub fn of_main_areas(pages: Pages) -> Self {
        Self { pages, origin: 0, steps: None }
    }

    pub fn new(pages: Pages, code: CodeName) -> Result<Self> {
        let mut view = Self::of_main_areas(pages);
        if let Some(bch) = code.bch() {
            ensure!(
                pages.spare_len >= LEAST_SPARE_LEN,
                "--code {code} needs a --spare-size of at least {LEAST_SPARE_LEN}"
            );
            let steps = PageLayout::new(&pages.geometry(2, 2)?, &bch);
            view.steps = Some(steps.with_context(|| format!("--code {code} and --spare-size"))?);
        }
        Ok(view)
    }

    pub fn unit_len(&self) -> u64 {
        self.steps.map_or(self.pages.page_len, |steps| steps.unit_len() as u64)
    }

    /// Where a viewed `position` is stored. Check bytes count with their steps.
    pub fn stored(&self, position: u64) -> u64 {
        let (page, inside) = (position / self.unit_len(), position % self.unit_len());
        let start = page.saturating_mul(self.pages.stride());
        start.saturating_add(self.origin + inside * self.pages.page_len / self.unit_len())
    }

    /// How many viewed bytes lie before a `stored` position.
    pub fn viewed(&self, stored: u64) -> u64 {
        let (Pages { page_len, .. }, stride) = (self.pages, self.pages.stride());
        let (page, inside) = ((stored - self.origin) / stride, (stored - self.origin) % stride);
        page * self.unit_len() + inside.min(page_len) * self.unit_len() / page_len
    }

    /// Where each page of `len` viewed bytes is stored, and which part of its unit they are.
    pub fn pieces(self, mut at: u64, len: usize) -> impl Iterator<Item = (u64, Range<usize>)> {
        let (end, unit_len) = (at.saturating_add(len as u64), self.unit_len());
        std::iter::from_fn(move || {
            let (first, skipped) = (at - at % unit_len, at % unit_len);
            at = end.min(first.saturating_add(unit_len));
            let part = skipped as usize..(at - first) as usize;
            (!part.is_empty()).then(|| (self.stored(first), part))
        })
    }

    pub fn gather(&self, page: &mut [u8]) -> Vec<u8> {
        let mut unit = vec![0; self.unit_len() as usize];
        match self.steps {
            Some(steps) => steps.gather(page, Report::Clean, &mut unit).expect("both are whole"),
            None => unit.copy_from_slice(&page[..self.pages.page_len as usize]),
        }
        unit
    }

    /// Puts whole `units` into as many `pages`, whose other bytes do not change.
    pub fn scatter(&self, units: &[u8], pages: &mut [u8]) {
        let pages = pages.chunks_exact_mut(self.pages.stride() as usize);
        for (unit, page) in units.chunks_exact(self.unit_len() as usize).zip(pages) {
            match self.steps {
                Some(steps) => steps.scatter(unit, page).expect("both are whole"),
                None => page[..unit.len()].copy_from_slice(unit),
            }
        }
    }
}
