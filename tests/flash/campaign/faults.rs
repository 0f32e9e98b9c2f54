//! The campaign's flash, and the flips and cuts that befall it.

use super::targets::{Cells, Target};
use eccbd::sim::{Flash, FlashError, Rng, Tear};
use eccbd::{Device, Geometry};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flips {
    None,
    /// As many errors in each codeword as the code corrects, on top of whatever a tear leaves.
    /// Once a mount has seen a torn unit, it is spared until its block is written again.
    WithinGuarantee,
    /// The same, with nothing spared.
    AlsoInTornCommits,
    /// The same, and one cut in four leaves up to 12 cells that read either way until an erase.
    AndWeakCells,
}

/// Flash that keeps the books on its own errors. Clones share both.
#[derive(Clone)]
pub struct Medium {
    pub flash: Flash,
    /// From 1 to 16, for a front that takes any cache.
    pub cache_units: u32,
    books: Rc<RefCell<Books>>,
}

struct Books {
    rng: Rng,
    flips: Flips,
    cells: Cells,
    codeword_len: usize,
    corrects: u32,
    symbol_bits: u32,
    /// The errors dealt to each codeword since it was erased or overwritten.
    dealt: Vec<u32>,
    last_program: Range<usize>,
    /// By block, the torn unit that nothing has been written after, and whether it was mounted.
    torn: BTreeMap<u32, (Range<usize>, bool)>,
    torn_erases: u64,
    /// Blocks in which a cut fell during a program, and another during the next erase.
    cut_twice: BTreeSet<u32>,
    /// The cells that read either way.
    weak: BTreeSet<usize>,
}

impl Medium {
    pub fn new(target: &Target, flips: Flips, seed: u64) -> Self {
        let Target { program_size, erase_size, block_count, .. } = *target;
        let geometry = Geometry::new(1, program_size, erase_size, block_count).unwrap();
        let mut rng = Rng::new(seed);
        let flash = Flash::new(geometry).with_seed(rng.next_u64());
        let code = (target.code)();
        let books = Books {
            rng,
            flips,
            cells: target.cells,
            codeword_len: code.codeword_len(),
            corrects: code.guarantee().corrects(),
            symbol_bits: code.guarantee().symbol_bits(),
            dealt: vec![0; (erase_size * block_count) as usize / code.codeword_len()],
            last_program: 0..target.unit_len,
            torn: BTreeMap::new(),
            torn_erases: 0,
            cut_twice: BTreeSet::new(),
            weak: BTreeSet::new(),
        };
        let flash = match target.cells {
            Cells::Nor => flash,
            Cells::NeverErased => flash.with_overwrites(),
            Cells::WriteOnce => flash.with_write_once_words(),
        };
        Self {
            flash,
            cache_units: [1, 2, 4, 8, 16, 3, 12][seed as usize % 7],
            books: Rc::new(RefCell::new(books)),
        }
    }

    /// Some cuts come at once, as in a brown-out, and so fall in the recovery from the last.
    /// Some wait for an erase, which is otherwise a rare victim.
    pub fn plan_cut(&self) {
        let rng = &mut self.books.borrow_mut().rng;
        let tear = Tear::ALL[rng.below(Tear::ALL.len() as u64) as usize];
        match rng.below(8) {
            0 => self.flash.cut_power_after_erases(rng.below(3), tear),
            1 | 2 => self.flash.cut_power_after(rng.below(4), tear),
            _ => self.flash.cut_power_after(rng.below(60), tear),
        }
    }

    pub fn note_mount(&self) {
        self.books.borrow_mut().torn.values_mut().for_each(|(_, mounted)| *mounted = true);
    }

    pub fn torn_erases(&self) -> u64 {
        self.books.borrow().torn_erases
    }

    pub fn blocks_cut_twice(&self) -> BTreeSet<u32> {
        self.books.borrow().cut_twice.clone()
    }

    /// Deals up to `count` errors. Half go where they matter most: round the latest program.
    pub fn flip(&self, count: u32) {
        let books = &mut *self.books.borrow_mut();
        if books.flips == Flips::None {
            return;
        }
        let word_len = self.flash.geometry().program_size() as usize;
        self.flash.damage(|cells| (0..count).for_each(|_| books.deal_error(cells, word_len)));
    }

    fn start_of(&self, block: u32) -> usize {
        block as usize * self.flash.geometry().erase_size() as usize
    }
}

impl Books {
    fn forget_errors(&mut self, span: Range<usize>) {
        self.dealt[span.start / self.codeword_len..span.end / self.codeword_len].fill(0);
    }

    /// Weakens some of the cells from byte `start` on that a cut was changing from `old` to `new`.
    fn weaken(&mut self, start: usize, old: &[u8], new: &[u8]) {
        if self.flips != Flips::AndWeakCells || self.rng.below(4) != 0 {
            return;
        }
        let is_changing = |bit: &usize| (old[bit / 8] ^ new[bit / 8]) >> (bit % 8) & 1 == 1;
        let changing: Vec<_> = (0..8 * old.len()).filter(is_changing).collect();
        // A write-once word that looked erased would be programmed again, by any software.
        if self.cells != Cells::WriteOnce || changing.len() > 48 {
            let count = (1 + self.rng.below(12)).min(changing.len() as u64);
            for index in self.rng.distinct(count, changing.len() as u64) {
                self.weak.insert(8 * start + changing[index as usize]);
            }
        }
    }

    fn deal_error(&mut self, cells: &mut [u8], word_len: usize) {
        let unit_len = self.last_program.len();
        let range = if self.rng.chance(0.5) {
            let end = (self.last_program.end + unit_len).min(cells.len());
            self.last_program.start.saturating_sub(3 * unit_len)..end
        } else {
            0..cells.len()
        };
        let at = range.start + self.rng.below(range.len() as u64) as usize;
        let error = match self.symbol_bits {
            1 => 1 << self.rng.below(8),
            _ => 1 + self.rng.below(255) as u8,
        };
        let torn = self.torn.values().find(|(unit, _)| unit.contains(&at));
        let spared = matches!(torn, Some((_, true))) && self.flips == Flips::WithinGuarantee;
        let dealt = &mut self.dealt[at / self.codeword_len];
        if spared || *dealt == self.corrects {
            return;
        }
        *dealt += 1;
        cells[at] ^= error;
        // Were a flip to wipe out the only trace of a torn program, nothing could know of it.
        let word = &cells[at / word_len * word_len..][..word_len];
        if torn.is_some() && word.iter().all(|&byte| byte == 0xFF) {
            cells[at] ^= error;
        }
    }
}

impl Device for Medium {
    type Error = FlashError;

    fn geometry(&self) -> Geometry {
        self.flash.geometry()
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), FlashError> {
        self.flash.read(block, offset, data)?;
        let first = 8 * (self.start_of(block) + offset as usize);
        let Books { weak, rng, .. } = &mut *self.books.borrow_mut();
        for bit in weak.range(first..first + 8 * data.len()) {
            data[(bit - first) / 8] ^= u8::from(rng.chance(0.5)) << (bit % 8);
        }
        Ok(())
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), FlashError> {
        // Fails if the power is off already.
        self.flash.sync()?;
        let start = self.start_of(block) + offset as usize;
        let outcome = self.flash.program(block, offset, data);
        let books = &mut *self.books.borrow_mut();
        books.last_program = start..start + data.len();
        books.torn.remove(&block);
        let overwrites = books.cells == Cells::NeverErased;
        books.weak.retain(|bit| {
            let byte = (bit / 8).checked_sub(start).and_then(|at| data.get(at));
            byte.is_none_or(|byte| !overwrites && byte >> (bit % 8) & 1 == 1)
        });
        if outcome == Err(FlashError::PowerOff) {
            // On write-once flash, only cells that it has reached.
            let reached = self.flash.damage(|cells| cells[start..][..data.len()].to_vec());
            let new = if books.cells == Cells::WriteOnce { &reached } else { data };
            books.weaken(start, &vec![0xFF; data.len()], new);
            books.torn.insert(block, (books.last_program.clone(), false));
        } else if books.cells == Cells::NeverErased {
            books.forget_errors(books.last_program.clone());
        }
        outcome
    }

    fn erase(&mut self, block: u32) -> Result<(), FlashError> {
        self.flash.sync()?;
        let outcome = self.flash.erase(block);
        let (start, end) = (self.start_of(block), self.start_of(block + 1));
        let books = &mut *self.books.borrow_mut();
        if outcome.is_ok() {
            if books.cells != Cells::NeverErased {
                books.forget_errors(start..end);
                books.weak.retain(|bit| !(start..end).contains(&(bit / 8)));
            }
            books.torn.remove(&block);
            books.cut_twice.remove(&block);
        } else {
            books.cut_twice.extend(books.torn.contains_key(&block).then_some(block));
            books.torn_erases += 1;
            if books.cells == Cells::Nor {
                let left = self.flash.damage(|cells| cells[start..end].to_vec());
                books.weaken(start, &left, &vec![0xFF; end - start]);
            }
        }
        outcome
    }

    fn sync(&mut self) -> Result<(), FlashError> {
        self.flash.sync()
    }
}
