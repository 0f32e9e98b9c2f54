//! NOR flash that takes as many errors as its code corrects, and whose cuts leave weak cells.

use super::chip::Fuse;
use super::sides::{Death, Dying};
use super::targets::{Cells, Target};
use super::{pick, trace};
use eccbd::sim::{Flash, FlashError, Rng};
use eccbd::{Device, Geometry};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

/// Flash that keeps the books on its own errors. Clones share both.
#[derive(Clone)]
pub struct Nor {
    pub flash: Flash,
    pub read_fuse: Fuse,
    books: Rc<RefCell<Books>>,
}

#[derive(Clone)]
struct Books {
    rng: Rng,
    /// Whether bits flip, and one cut in four leaves up to 12 cells that read either way.
    ages: bool,
    cells: Cells,
    codeword_len: usize,
    corrects: u32,
    symbol_bits: u32,
    /// The errors dealt to each codeword since it was erased or overwritten.
    dealt: Vec<u32>,
    /// The codewords with a dead byte, which have had their share.
    dead: BTreeSet<usize>,
    dying: Option<(usize, u8)>,
    /// The last program in each of the two blocks that were programmed last.
    latest: [(u32, Range<usize>); 2],
    /// By block, the torn unit that nothing has been written after.
    torn: BTreeMap<u32, Range<usize>>,
    /// The cells that read either way.
    weak: BTreeSet<usize>,
    torn_erases: u64,
    /// The torn programs and erases that no whole erase has followed.
    cut_programs: Vec<Range<usize>>,
    cut_erases: BTreeSet<u32>,
    on_unseen_words: u64,
    /// Of the lower half of the blocks, and of the upper.
    sides: [Dying; 2],
}

impl Nor {
    pub fn new(target: &Target, ages: bool, seed: u64) -> Self {
        let (Target { program_size, erase_size, .. }, block_count) =
            (*target, target.chip_blocks());
        let geometry = Geometry::new(1, program_size, erase_size, block_count).unwrap();
        let mut rng = Rng::new(seed);
        let flash = Flash::new(geometry).with_seed(rng.next_u64());
        let code = (target.code)();
        let books = Books {
            rng,
            ages,
            cells: target.cells,
            codeword_len: code.codeword_len(),
            corrects: code.guarantee().corrects(),
            symbol_bits: code.guarantee().symbol_bits(),
            dealt: vec![0; (erase_size * block_count) as usize / code.codeword_len()],
            dead: BTreeSet::new(),
            dying: None,
            latest: [(); 2].map(|()| (0, 0..target.unit_len as usize)),
            torn: BTreeMap::new(),
            weak: BTreeSet::new(),
            torn_erases: 0,
            cut_programs: Vec::new(),
            cut_erases: BTreeSet::new(),
            on_unseen_words: 0,
            sides: Default::default(),
        };
        let flash = match target.cells {
            Cells::NeverErased => flash.with_overwrites(),
            Cells::WriteOnce => flash.with_write_once_words(),
            _ => flash,
        };
        Self { flash, read_fuse: Fuse::default(), books: Rc::new(RefCell::new(books)) }
    }

    pub fn fork(&self) -> Self {
        Self {
            flash: self.flash.fork(),
            read_fuse: Fuse::default(),
            books: Rc::new(RefCell::new(self.books.borrow().clone())),
        }
    }

    pub fn codeword_len(&self) -> usize {
        self.books.borrow().codeword_len
    }

    pub fn torn_erases(&self) -> u64 {
        self.books.borrow().torn_erases
    }

    /// Those of the second programs that no reading could have foreseen.
    pub fn on_unseen_words(&self) -> u64 {
        self.books.borrow().on_unseen_words
    }

    /// Whether the last program in `block` was torn, and has left cells that read either way.
    pub fn wavers(&self, block: u32) -> bool {
        let books = self.books.borrow();
        books
            .torn
            .get(&block)
            .is_some_and(|it| books.weak.range(8 * it.start..8 * it.end).count() > 0)
    }

    pub fn stick_byte(&self, address: usize, value: u8) {
        trace!("  the byte at {} is stuck at {value:#x}", self.place(address));
        self.flash.stick_byte(address, value).unwrap();
        let codeword = address / self.codeword_len();
        self.books.borrow_mut().dead.insert(codeword);
    }

    /// The same from the next erase of its block on, so that it dies with no data on it.
    pub fn stick_byte_at_erase(&self, address: usize, value: u8) {
        self.books.borrow_mut().dying = Some((address, value));
    }

    /// Has one half of the blocks die, in the write after its next `writes`, or else at once.
    pub fn kill(&self, side: usize, death: Death, writes: Option<u64>) {
        trace!("  side {side} dies after {writes:?} writes: {death:?}");
        self.books.borrow_mut().sides[side] = Dying::new(death, writes);
    }

    pub fn revive(&self, side: usize) {
        trace!("  side {side} is back");
        self.books.borrow_mut().sides[side] = Dying::default();
    }

    /// Puts a blank chip in the place of one half.
    pub fn replace(&self, side: usize) {
        self.revive(side);
        let (half, mut chip) = (self.geometry().block_count() / 2, self.clone());
        let blank = vec![0xFF; self.start_of(1)];
        for block in (0..half).map(|block| side as u32 * half + block) {
            chip.erase(block).unwrap();
            if self.books.borrow().cells == Cells::NeverErased {
                chip.program(block, 0, &blank).unwrap();
            }
        }
    }

    fn side_of(&self, block: u32) -> usize {
        (block >= self.geometry().block_count() / 2).into()
    }

    /// Deals up to `count` errors. Half go where they matter most: round the latest programs.
    pub fn flip(&self, count: u32) {
        let books = &mut *self.books.borrow_mut();
        let word_len = self.geometry().program_size() as usize;
        for _ in 0..count * u32::from(books.ages) {
            if let Some((at, error)) = self.flash.damage(|cells| books.deal_error(cells, word_len))
            {
                trace!("  flip {} by {error:#x}", self.place(at));
            }
        }
    }

    fn start_of(&self, block: u32) -> usize {
        block as usize * self.geometry().erase_size() as usize
    }

    fn place(&self, address: usize) -> String {
        let len = self.start_of(1);
        format!("{}+{}", address / len, address % len)
    }

    /// Weakens some of the cells from byte `start` on that a cut was changing from `old` to `new`.
    fn weaken(&self, books: &mut Books, start: usize, old: &[u8], new: &[u8]) {
        if !books.ages || books.rng.below(4) != 0 {
            return;
        }
        let is_changing = |bit: &usize| (old[bit / 8] ^ new[bit / 8]) >> (bit % 8) & 1 == 1;
        let changing: Vec<_> = (0..8 * old.len()).filter(is_changing).collect();
        // A write-once word that looked erased would be programmed again, by any software.
        if books.cells != Cells::WriteOnce || changing.len() > 48 {
            let count = (1 + books.rng.below(12)).min(changing.len() as u64);
            for index in books.rng.distinct(count, changing.len() as u64) {
                let bit = 8 * start + changing[index as usize];
                trace!("  weak cell at {}, bit {}", self.place(bit / 8), bit % 8);
                books.weak.insert(bit);
            }
        }
    }

    /// Whether a cut may have programmed a word in `span` that no reading is sure to show. A stray bit
    /// from an erase looks like a flip, and a program may have reached nothing but 0xFF and weak cells.
    fn may_be_touched_unseen(&self, block: u32, span: &Range<usize>) -> bool {
        let books = self.books.borrow();
        let can_look_erased = |cells: &mut [u8], cut: &Range<usize>| {
            let mut bits = 8 * cut.start.max(span.start)..8 * cut.end.min(span.end);
            !bits.is_empty()
                && bits.all(|bit| cells[bit / 8] >> (bit % 8) & 1 == 1 || books.weak.contains(&bit))
        };
        books.cut_erases.contains(&block)
            || self
                .flash
                .damage(|cells| books.cut_programs.iter().any(|it| can_look_erased(cells, it)))
    }

    /// How far the cells from `start` on are from `goal`.
    fn shortfall(&self, start: usize, goal: &[u8]) -> String {
        let cells = self.flash.damage(|cells| cells[start..][..goal.len()].to_vec());
        let bits: u32 = cells.iter().zip(goal).map(|(a, b)| (a ^ b).count_ones()).sum();
        let mut wrong = (0..goal.len()).filter(|&at| cells[at] != goal[at]);
        let first = wrong.next();
        format!("{bits} bits short, in bytes {first:?} to {:?}", wrong.next_back().or(first))
    }
}

impl Books {
    fn forget_errors(&mut self, span: Range<usize>) {
        self.dealt[span.start / self.codeword_len..span.end / self.codeword_len].fill(0);
    }

    fn deal_error(&mut self, cells: &mut [u8], word_len: usize) -> Option<(usize, u8)> {
        let (_, program) = &self.latest[pick(&mut self.rng, &[0, 1])];
        let range = if self.rng.chance(0.5) {
            let end = (program.end + program.len()).min(cells.len());
            program.start.saturating_sub(3 * program.len())..end
        } else {
            0..cells.len()
        };
        let at = range.start + self.rng.below(range.len() as u64) as usize;
        let error = match self.symbol_bits {
            1 => 1 << self.rng.below(8),
            _ => 1 + self.rng.below(255) as u8,
        };
        let codeword = at / self.codeword_len;
        if self.dealt[codeword] == self.corrects || self.dead.contains(&codeword) {
            return None;
        }
        cells[at] ^= error;
        // Were a flip to wipe out the only trace of a torn program, nothing could know of it.
        let word = &cells[at / word_len * word_len..][..word_len];
        if self.torn.values().any(|it| it.contains(&at)) && word.iter().all(|&byte| byte == 0xFF) {
            cells[at] ^= error;
            return None;
        }
        self.dealt[codeword] += 1;
        Some((at, error))
    }
}

impl Device for Nor {
    type Error = FlashError;

    fn geometry(&self) -> Geometry {
        self.flash.geometry()
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), FlashError> {
        self.read_fuse.burn()?;
        self.flash.read(block, offset, data)?;
        let first = 8 * (self.start_of(block) + offset as usize);
        let Books { weak, rng, sides, .. } = &mut *self.books.borrow_mut();
        for bit in weak.range(first..first + 8 * data.len()) {
            data[(bit - first) / 8] ^= u8::from(rng.chance(0.5)) << (bit % 8);
        }
        sides[self.side_of(block)].read(data, rng)
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), FlashError> {
        // Fails if the power is off already.
        self.flash.sync()?;
        if let Some(outcome) = self.books.borrow_mut().sides[self.side_of(block)].write() {
            return outcome;
        }
        let start = self.start_of(block) + offset as usize;
        let second_programs = self.flash.counts().second_programs;
        let span = start..start + data.len();
        let is_unseen = self.may_be_touched_unseen(block, &span);
        let outcome = self.flash.program(block, offset, data);
        trace!("    program {block}+{offset}, {} bytes: {:02x?}", data.len(), &data[..4]);
        let books = &mut *self.books.borrow_mut();
        if is_unseen {
            books.on_unseen_words += self.flash.counts().second_programs - second_programs;
        }
        if books.latest[0].0 != block {
            books.latest.swap(0, 1);
        }
        books.latest[0] = (block, span.clone());
        books.torn.remove(&block);
        let overwrites = books.cells == Cells::NeverErased;
        books.weak.retain(|bit| {
            let byte = (bit / 8).checked_sub(start).and_then(|at| data.get(at));
            byte.is_none_or(|byte| !overwrites && byte >> (bit % 8) & 1 == 1)
        });
        if let Err(error) = outcome {
            trace!("  {error}: {}", self.shortfall(start, data));
            // On write-once flash, only cells that it has reached.
            let reached = self.flash.damage(|cells| cells[span.clone()].to_vec());
            let new = if books.cells == Cells::WriteOnce { &reached } else { data };
            self.weaken(books, start, &vec![0xFF; data.len()], new);
            books.cut_programs.push(span.clone());
            books.torn.insert(block, span);
        } else if overwrites {
            books.forget_errors(span);
        }
        outcome
    }

    fn erase(&mut self, block: u32) -> Result<(), FlashError> {
        self.flash.sync()?;
        if let Some(outcome) = self.books.borrow_mut().sides[self.side_of(block)].write() {
            return outcome;
        }
        let outcome = self.flash.erase(block);
        trace!("    erase {block}");
        let (start, end) = (self.start_of(block), self.start_of(block + 1));
        let dying = self.books.borrow_mut().dying.take_if(|it| (start..end).contains(&it.0));
        dying.into_iter().for_each(|(address, value)| self.stick_byte(address, value));
        let books = &mut *self.books.borrow_mut();
        if let Err(error) = outcome {
            let erased = vec![0xFF; end - start];
            trace!("  {error}: {}", self.shortfall(start, &erased));
            books.torn_erases += 1;
            books.cut_erases.insert(block);
            if books.cells == Cells::Nor {
                let left = self.flash.damage(|cells| cells[start..end].to_vec());
                self.weaken(books, start, &left, &erased);
            }
        } else {
            if books.cells != Cells::NeverErased {
                books.forget_errors(start..end);
                books.weak.retain(|bit| !(start..end).contains(&(bit / 8)));
            }
            books.torn.remove(&block);
            books.cut_erases.remove(&block);
            books.cut_programs.retain(|it| !(start..end).contains(&it.start));
        }
        outcome
    }

    fn sync(&mut self) -> Result<(), FlashError> {
        self.flash.sync()
    }
}
