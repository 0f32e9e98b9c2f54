//! A chip of either kind, and what can befall it.

use super::ageing::Ageing;
use super::nor::Nor;
use super::targets::{Cells, Target};
use super::{pick, trace};
use eccbd::nand::{self, ChipGeometry, Report, Status};
use eccbd::sim::{Counts, FlashError, Harm, Rng, Tear};
use eccbd::{Device, nand::Chip as _};
use std::cell::Cell;
use std::rc::Rc;

const NOR_PAGE: usize = 256;

/// Clones share the chip.
#[derive(Clone)]
pub enum Chip {
    Nor(Nor),
    Nand(Nand),
}

/// How much of a block is harmed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// The one with this byte of the block.
    Codeword(usize),
    Page(usize),
    Block,
}

/// Calls a method that both simulators have.
macro_rules! either {
    ($chip:expr, $($call:tt)*) => {
        match $chip {
            Chip::Nor(nor) => nor.flash.$($call)*,
            Chip::Nand(nand) => nand.pages.flash.$($call)*,
        }
    };
}

impl Chip {
    /// If it `ages`, its codewords get as many errors as the code corrects.
    pub fn new(target: &Target, ages: bool, seed: u64) -> Self {
        let Cells::Nand(mode) = target.cells else {
            return Self::Nor(Nor::new(target, ages, seed));
        };
        let (t, pages) = (mode.corrects(), target.erase_size / 2048);
        // Many flips provoke rewrites, and few let the logs grow long.
        let (least, most) = pick(&mut Rng::new(seed), &[(0, t), (t, t), (0, mode.threshold() - 1)]);
        let geometry = ChipGeometry::new(2048, 64, pages, target.block_count).unwrap();
        let pages = Ageing::new(geometry, mode, if ages { least..=most } else { 0..=0 }, seed);
        Self::Nand(Nand { pages, torn_erases: Rc::default(), read_fuse: Fuse::default() })
    }

    /// A separate chip in the same state.
    pub fn fork(&self) -> Self {
        match self {
            Self::Nor(nor) => Self::Nor(nor.fork()),
            Self::Nand(nand) => Self::Nand(Nand {
                pages: nand.pages.fork(),
                torn_erases: Rc::default(),
                read_fuse: Fuse::default(),
            }),
        }
    }

    pub fn nor(&self) -> &Nor {
        let Self::Nor(nor) = self else { panic!("this needs NOR flash") };
        nor
    }

    pub fn bytes(&self) -> Vec<u8> {
        either!(self, bytes())
    }

    pub fn counts(&self) -> Counts {
        either!(self, counts())
    }

    /// Programs and erases so far.
    pub fn writes(&self) -> u64 {
        self.counts().programs + self.counts().erases
    }

    pub fn torn_erases(&self) -> u64 {
        match self {
            Self::Nor(nor) => nor.torn_erases(),
            Self::Nand(nand) => nand.torn_erases.get(),
        }
    }

    pub fn has_power(&self) -> bool {
        either!(self, has_power())
    }

    pub fn restore_power(&self) {
        either!(self, restore_power());
        self.read_fuse().0.set(None);
    }

    pub fn cut_power_after(&self, writes: u64, tear: Tear) {
        trace!("  a cut is due after {writes} writes: {tear:?}");
        either!(self, cut_power_after(writes, tear));
    }

    /// On NAND, where erases are a good share of the writes, it is the same as the last.
    pub fn cut_power_after_erases(&self, erases: u64, tear: Tear) {
        let Self::Nor(nor) = self else { return self.cut_power_after(erases, tear) };
        trace!("  a cut is due after {erases} erases: {tear:?}");
        nor.flash.cut_power_after_erases(erases, tear);
    }

    pub fn time_out_after(&self, writes: u64, tear: Tear) {
        trace!("  a time-out is due after {writes} writes: {tear:?}");
        either!(self, time_out_after(writes, tear));
    }

    /// Has the read after the next `reads` time out.
    pub fn fail_read_after(&self, reads: u64) {
        self.read_fuse().0.set(Some(reads));
    }

    fn read_fuse(&self) -> &Fuse {
        let (Self::Nor(Nor { read_fuse, .. }) | Self::Nand(Nand { read_fuse, .. })) = self;
        read_fuse
    }

    pub fn sleep(&self, reads: u64, byte: u8) {
        either!(self, sleep(reads, byte));
    }

    /// Lets `flips` errors arrive on NOR, and on NAND some pages age again.
    pub fn let_time_pass(&self, flips: u32) {
        match self {
            Self::Nor(nor) => nor.flip(flips),
            Self::Nand(nand) => nand.pages.let_time_pass(),
        }
    }

    /// Bytes of `block` up to its last that is not erased. On NAND they count the main areas.
    pub fn written_len(&self, block: u32) -> usize {
        let written =
            |cells: &[u8]| cells.iter().rposition(|&it| it != 0xFF).map_or(0, |at| at + 1);
        match self {
            Self::Nor(nor) => {
                let len = nor.geometry().erase_size() as usize;
                nor.flash.damage(|cells| written(&cells[block as usize * len..][..len]))
            }
            Self::Nand(Nand { pages, .. }) => {
                let is_written = |&page: &u32| {
                    pages.flash.damage_page(block, page, |_, meant| written(meant) > 0)
                };
                let last = (0..pages.geometry().pages_per_block()).rfind(is_written);
                last.map_or(0, |page| (page as usize + 1) * 2048)
            }
        }
    }

    pub fn harm(&self, block: u32, extent: Extent, harm: Harm) {
        trace!("  harm to block {block}: {extent:?}, {harm:?}");
        match self {
            Self::Nor(nor) => {
                let block_len = nor.geometry().erase_size() as usize;
                let (at, len) = match extent {
                    Extent::Codeword(at) => (at, nor.codeword_len()),
                    Extent::Page(at) => (at, NOR_PAGE),
                    Extent::Block => (0, block_len),
                };
                let (base, start) = (block as usize * block_len, at / len * len);
                nor.flash.harm(base + start..base + block_len.min(start + len), harm).unwrap();
            }
            Self::Nand(Nand { pages: Ageing { flash, .. }, .. }) => match extent {
                Extent::Codeword(at) => flash.damage_page(block, at as u32 / 2048, |cells, _| {
                    let step = &mut cells[at % 2048 / 512 * 512..][..512];
                    match harm {
                        Harm::Noise => Rng::new(!(at as u64)).fill(step),
                        _ => step.fill(if harm == Harm::Zeros { 0 } else { 0xFF }),
                    }
                }),
                Extent::Page(at) => flash.harm_page(block, at as u32 / 2048, harm),
                Extent::Block => (0..flash.geometry().pages_per_block())
                    .for_each(|page| flash.harm_page(block, page, harm)),
            },
        }
    }

    /// Wears a chip that is still blank. On NOR, a tenth of the blocks past the superblock's get a
    /// dead byte, often near their start. On NAND, two are bad from the factory, often 0 or 1.
    pub fn wear(&self, target: &Target, rng: &mut Rng) {
        let (count, len) = (u64::from(target.block_count), u64::from(target.erase_size));
        let half = u64::from(target.chip_blocks()) - count;
        match self {
            Self::Nor(nor) => {
                for block in rng.distinct(count / 10, count - 2) {
                    let reach = pick(rng, &[target.unit_len.into(), len / 4, len]);
                    let side = if target.is_mirrored { pick(rng, &[0, half - 1]) } else { 0 };
                    let address = (side + block + 2) * len + rng.below(reach);
                    nor.stick_byte(address as usize, pick(rng, &[0, 0xFF]));
                }
            }
            Self::Nand(nand) => {
                let mut bad = rng.distinct(2, count);
                if rng.chance(0.3) {
                    bad[0] = rng.below(2).min(bad[0]);
                }
                for block in bad {
                    trace!("  block {block} is bad from the factory");
                    let page = pick(rng, &[0, 1, target.erase_size / 2048 - 1]);
                    nand.pages.flash.mark_bad(block as u32, page, pick(rng, &[0, 0xFE]));
                }
            }
        }
    }
}

/// The calls that succeed before one times out.
#[derive(Clone, Default)]
pub struct Fuse(Rc<Cell<Option<u64>>>);

impl Fuse {
    pub fn burn(&self) -> Result<(), FlashError> {
        let left = self.0.replace(self.0.get().and_then(|left| left.checked_sub(1)));
        if left == Some(0) { Err(FlashError::TimedOut) } else { Ok(()) }
    }
}

/// NAND whose writes are traced.
#[derive(Clone)]
pub struct Nand {
    pub pages: Ageing,
    torn_erases: Rc<Cell<u64>>,
    read_fuse: Fuse,
}

impl nand::Chip for Nand {
    type Error = FlashError;

    fn geometry(&self) -> ChipGeometry {
        self.pages.geometry()
    }

    fn read_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> Result<Report, FlashError> {
        self.read_fuse.burn()?;
        self.pages.read_page(block, page, bytes)
    }

    fn program_page(&mut self, block: u32, page: u32, bytes: &[u8]) -> Result<Status, FlashError> {
        let outcome = self.pages.program_page(block, page, bytes);
        trace!("    program {block}, page {page}: {:02x?}: {outcome:?}", &bytes[..4]);
        outcome
    }

    fn erase_block(&mut self, block: u32) -> Result<Status, FlashError> {
        let had_power = self.pages.flash.has_power();
        let outcome = self.pages.erase_block(block);
        trace!("    erase {block}: {outcome:?}");
        self.torn_erases.update(|count| count + u64::from(had_power && outcome.is_err()));
        outcome
    }
}
