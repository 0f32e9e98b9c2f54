//! A chip on which every step that is read has flips.

use super::firmware::Mode;
use eccbd::nand::{Chip, ChipGeometry, Report, Status};
use eccbd::sim::{FlashError, NandFlash, Rng};
use std::cell::RefCell;
use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

/// At a page's first read since it was written, each step is brought up to a number of wrong bits.
/// They are stored, lie in its data and check bytes, and include any that a power cut left.
#[derive(Clone)]
pub struct Ageing {
    pub flash: NandFlash,
    mode: Mode,
    flips: RangeInclusive<u64>,
    state: Rc<RefCell<(Rng, Vec<bool>)>>,
}

impl Ageing {
    pub fn new(geometry: ChipGeometry, mode: Mode, flips: RangeInclusive<u64>, seed: u64) -> Self {
        let mut flash = NandFlash::new(geometry).with_seed(seed);
        if let Mode::OnDie(t) = mode {
            flash = flash.with_on_die_correction(t);
        }
        let is_aged = vec![false; (geometry.block_count() * geometry.pages_per_block()) as usize];
        let state = Rc::new(RefCell::new((Rng::new(!seed), is_aged)));
        Self { flash, mode, flips, state }
    }

    /// A separate chip in the same state.
    #[allow(dead_code, reason = "only the campaigns fork")]
    pub fn fork(&self) -> Self {
        let state = Rc::new(RefCell::new(self.state.borrow().clone()));
        Self { flash: self.flash.fork(), state, ..self.clone() }
    }

    /// Some pages will age again.
    #[allow(dead_code, reason = "only the campaigns wait")]
    pub fn let_time_pass(&self) {
        let (rng, is_aged) = &mut *self.state.borrow_mut();
        let first = rng.below(16) as usize;
        is_aged.iter_mut().skip(first).step_by(16).for_each(|it| *it = false);
    }

    /// The bits of a step in a page of 2048+64, as docs/format.md places them. They count from
    /// each byte's highest, which leaves the remainder's padding out.
    fn bits_of(&self, step: usize) -> [Range<usize>; 3] {
        let bits = |byte: usize, len: usize| 8 * byte..8 * byte + len;
        let Mode::Bch(t) = self.mode else { return [bits(512 * step, 4096), 0..0, 0..0] };
        let (remainder_bits, crc_len) = (13 * usize::from(t), if t > 6 { 2 } else { 4 });
        [
            bits(512 * step, 4096),
            bits(2112 - (4 - step) * remainder_bits.div_ceil(8), remainder_bits),
            bits(2050 + step * crc_len, 8 * crc_len),
        ]
    }

    fn age(&self, cells: &mut [u8], intended: &[u8], rng: &mut Rng) {
        for parts in (0..4).map(|step| self.bits_of(step)) {
            let mut wrong = 0;
            for bytes in parts.iter().map(|bits| bits.start / 8..bits.end.div_ceil(8)) {
                let (cells, intended) = (&cells[bytes.clone()], &intended[bytes]);
                if cells != intended {
                    wrong +=
                        cells.iter().zip(intended).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>();
                }
            }
            let goal = self.flips.start() + rng.below(self.flips.clone().count() as u64);
            while u64::from(wrong) < goal {
                // The check bytes get more than their share.
                let part = &parts[[0, 0, 0, 0, 0, 0, 1, 2][rng.below(8) as usize]];
                let bit = part.start + rng.below(part.len() as u64) as usize;
                let mask = 0x80 >> (bit % 8);
                if !part.is_empty() && (cells[bit / 8] ^ intended[bit / 8]) & mask == 0 {
                    cells[bit / 8] ^= mask;
                    wrong += 1;
                }
            }
        }
    }

    fn index(&self, block: u32, page: u32) -> usize {
        (block * self.geometry().pages_per_block() + page) as usize
    }
}

impl Chip for Ageing {
    type Error = FlashError;

    fn geometry(&self) -> ChipGeometry {
        self.flash.geometry()
    }

    fn read_page(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> Result<Report, FlashError> {
        let (rng, is_aged) = &mut *self.state.borrow_mut();
        if !std::mem::replace(&mut is_aged[self.index(block, page)], true) {
            self.flash.damage_page(block, page, |cells, intended| self.age(cells, intended, rng));
        }
        self.flash.read_page(block, page, bytes)
    }

    fn program_page(&mut self, block: u32, page: u32, bytes: &[u8]) -> Result<Status, FlashError> {
        self.state.borrow_mut().1[self.index(block, page)] = false;
        self.flash.program_page(block, page, bytes)
    }

    fn erase_block(&mut self, block: u32) -> Result<Status, FlashError> {
        self.state.borrow_mut().1[self.index(block, 0)..self.index(block + 1, 0)].fill(false);
        self.flash.erase_block(block)
    }
}
