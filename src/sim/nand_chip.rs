//! The simulated NAND chip: its pages, its rules and its faults.

use super::chip::{Counts, FlashError};
use super::damage::Harm;
use super::power::Power;
use super::rng::Rng;
use super::tear::Tear;
use crate::bch::STEP_LEN;
use crate::nand::{ChipGeometry, Report, Status};
use std::vec;
use std::vec::Vec;

/// Programs that a page takes between erases.
const MOST_PROGRAMS: u8 = 4;

#[derive(Clone)]
pub(super) struct Page {
    pub(super) cells: Vec<u8>,
    /// What the cells were meant to hold. After a tear, it is the nearer of before and after.
    pub(super) intended: Vec<u8>,
    programs: u8,
}

#[derive(Clone, Default)]
pub(super) struct Block {
    /// Those past the end are erased and have no flips, so a large chip takes little memory.
    pub(super) pages: Vec<Page>,
    pub(super) is_factory_bad: bool,
    /// Programs and erases that it has left, if it is wearing out.
    pub(super) life: Option<u64>,
    pub(super) has_failed: bool,
    reads: u64,
    pub(super) erases: u64,
}

#[derive(Clone)]
pub(super) struct NandChip {
    pub(super) geometry: ChipGeometry,
    pub(super) blocks: Vec<Block>,
    pub(super) corrects: Option<u32>,
    pub(super) reads_per_disturb: u64,
    /// Operations that finish before one fails, in whichever block.
    pub(super) failure: Option<u64>,
    pub(super) power: Power,
    pub(super) counts: Counts,
    pub(super) rng: Rng,
}

type Outcome<T> = Result<T, FlashError>;

impl NandChip {
    pub(super) fn new(geometry: ChipGeometry) -> Self {
        Self {
            geometry,
            blocks: vec![Block::default(); geometry.block_count() as usize],
            corrects: None,
            reads_per_disturb: 0,
            failure: None,
            power: Power::default(),
            counts: Counts::default(),
            rng: Rng::new(0),
        }
    }

    pub(super) fn page(&mut self, block: u32, page: u32) -> &mut Page {
        self.check_address(block, page);
        let (pages, len) = (&mut self.blocks[block as usize].pages, self.geometry.page_len());
        while pages.len() <= page as usize {
            pages.push(Page { cells: vec![0xFF; len], intended: vec![0xFF; len], programs: 0 });
        }
        &mut pages[page as usize]
    }

    /// Puts `bytes` in a page as a programmer did, before the test began.
    pub(super) fn preload(&mut self, block: u32, page: u32, bytes: &[u8]) {
        if !is_erased(bytes) {
            let page = self.page(block, page);
            page.cells[..bytes.len()].copy_from_slice(bytes);
            (page.intended, page.programs) = (page.cells.clone(), 1);
        }
    }

    pub(super) fn harm(&mut self, block: u32, page: u32, harm: Harm) {
        let mut rng = Rng::new(self.rng.next_u64());
        let page = self.page(block, page);
        harm.apply(&mut page.cells, &mut rng);
        if harm == Harm::Erased {
            (page.intended, page.programs) = (page.cells.clone(), 0);
        }
    }

    pub(super) fn read(&mut self, block: u32, page: u32, bytes: &mut [u8]) -> Outcome<Report> {
        self.begin(block, page, bytes.len())?;
        self.counts.reads += 1;
        self.counts.bytes_read += bytes.len() as u64;
        if self.power.sleeps_through(bytes) {
            return Ok(Report::Clean);
        }
        let state = &mut self.blocks[block as usize];
        state.reads += 1;
        if state.reads.is_multiple_of(self.reads_per_disturb) {
            self.disturb(block);
        }
        let Some(page) = self.blocks[block as usize].pages.get(page as usize) else {
            bytes.fill(0xFF);
            return Ok(Report::Clean);
        };
        bytes.copy_from_slice(&page.cells);
        let Some(corrects) = self.corrects else { return Ok(Report::Clean) };
        let mut worst = 0;
        let main = &mut bytes[..self.geometry.page_size() as usize];
        for (step, intended) in main.chunks_mut(STEP_LEN).zip(page.intended.chunks(STEP_LEN)) {
            let flips = distance(step, intended);
            if flips <= corrects {
                step.copy_from_slice(intended);
            }
            worst = worst.max(flips);
        }
        Ok(match worst {
            0 => Report::Clean,
            _ if worst <= corrects => Report::Corrected(worst as u8),
            _ => Report::Failed,
        })
    }

    pub(super) fn program(&mut self, block: u32, page: u32, bytes: &[u8]) -> Outcome<Status> {
        self.begin(block, page, bytes.len())?;
        if self.power.is_asleep() {
            return Ok(Status::Done);
        }
        self.check_program(block, page, bytes);
        self.counts.programs += 1;
        self.counts.bytes_programmed += bytes.len() as u64;
        let before = self.page(block, page).cells.clone();
        let program =
            |old: &[u8]| -> Vec<u8> { old.iter().zip(bytes).map(|(a, b)| a & b).collect() };
        let mut after = program(&before);
        let (tear, outcome) = self.interrupt(block);
        tear.apply(&before, &mut after, &mut self.rng);

        let page = self.page(block, page);
        let is_second = page.programs > 0;
        page.programs += u8::from(tear == Tear::Everything || after != before);
        if distance(&after, &program(&before)) <= distance(&after, &before) {
            page.intended = program(&page.intended);
        }
        page.cells = after;
        self.counts.second_programs += u64::from(is_second);
        outcome
    }

    pub(super) fn erase(&mut self, block: u32) -> Outcome<Status> {
        self.begin(block, 0, self.geometry.page_len())?;
        if self.power.is_asleep() {
            return Ok(Status::Done);
        }
        self.check_is_good(block, "erased");
        self.counts.erases += 1;
        let (tear, outcome) = self.interrupt(block);
        let state = &mut self.blocks[block as usize];
        state.erases += 1;
        if tear == Tear::Everything {
            (state.pages, state.reads) = (Vec::new(), 0);
            return outcome;
        }
        let before: Vec<u8> = state.pages.iter().flat_map(|page| &page.cells).copied().collect();
        let mut after = vec![0xFF; before.len()];
        tear.apply(&before, &mut after, &mut self.rng);
        for (page, cells) in state.pages.iter_mut().zip(after.chunks(self.geometry.page_len())) {
            let zeros: u32 = cells.iter().map(|byte| byte.count_zeros()).sum();
            if zeros < distance(cells, &page.cells) {
                page.intended.fill(0xFF);
            }
            page.cells.copy_from_slice(cells);
        }
        outcome
    }

    /// Clears one bit, if it finds one that is set, in each step of each page.
    fn disturb(&mut self, block: u32) {
        self.page(block, self.geometry.pages_per_block() - 1);
        for page in &mut self.blocks[block as usize].pages {
            for step in page.cells[..self.geometry.page_size() as usize].chunks_mut(STEP_LEN) {
                let start = self.rng.below(STEP_LEN as u64 * 8) as usize;
                let mut bits = (start..STEP_LEN * 8).chain(0..start);
                if let Some(bit) = bits.find(|bit| step[bit / 8] >> (bit % 8) & 1 == 1) {
                    step[bit / 8] ^= 1 << (bit % 8);
                }
            }
        }
    }

    /// Counts a program or an erase towards the next cut and failure. Returns what it leaves, and
    /// what its caller is told.
    fn interrupt(&mut self, block: u32) -> (Tear, Outcome<Status>) {
        let state = &mut self.blocks[block as usize];
        let is_due = |left: &mut Option<u64>| {
            let is_due = *left == Some(0);
            *left = left.and_then(|left| left.checked_sub(1));
            is_due
        };
        state.has_failed |= is_due(&mut state.life) | is_due(&mut self.failure);
        match self.power.spend(false) {
            (tear, Err(error)) => (tear, Err(error)),
            _ if state.has_failed => (Tear::RandomBits, Ok(Status::Failed)),
            (tear, Ok(())) => (tear, Ok(Status::Done)),
        }
    }

    fn begin(&self, block: u32, page: u32, len: usize) -> Outcome<()> {
        self.check_address(block, page);
        let page_len = self.geometry.page_len();
        assert!(len == page_len, "a NAND page has {page_len} bytes with its spare area, not {len}");
        self.power.check()
    }

    fn check_address(&self, block: u32, page: u32) {
        let exists = block < self.geometry.block_count() && page < self.geometry.pages_per_block();
        assert!(exists, "the NAND chip has no page {page} in block {block}");
    }

    fn check_is_good(&self, block: u32, deed: &str) {
        let is_bad = self.blocks[block as usize].is_factory_bad;
        assert!(!is_bad, "NAND block {block} has the factory's marker, and was {deed}");
    }

    fn check_program(&self, block: u32, page: u32, bytes: &[u8]) {
        self.check_is_good(block, "programmed");
        let state = &self.blocks[block as usize];
        // A block that has failed has nothing to lose, and may be given a marker.
        let pages = state.pages.get(page as usize..).filter(|_| !state.has_failed);
        let Some([this, later @ ..]) = pages else { return };
        let place = std::format!("page {page} of NAND block {block}");
        // No software can see a page of ones, nor a program that was cut as it began. So ones may go
        // there again.
        let is_repeat = this.programs > 0 && is_erased(bytes);
        let is_free = |it: &Page| it.programs == 0 || (is_repeat && is_erased(&it.intended));
        assert!(later.iter().all(is_free), "{place} was programmed out of order");
        assert!(this.programs < MOST_PROGRAMS, "{place} was programmed over {MOST_PROGRAMS} times");
        let main = &bytes[..self.geometry.page_size() as usize];
        let mut steps = main.chunks(STEP_LEN).zip(this.intended.chunks(STEP_LEN));
        assert!(
            self.corrects.is_none() || steps.all(|(new, old)| is_erased(new) || is_erased(old)),
            "a step of {place} was programmed twice, which spoils the chip's own check bytes"
        );
    }
}

fn distance(a: &[u8], b: &[u8]) -> u32 {
    let words = a.chunks(16).zip(b.chunks(16)).filter(|(a, b)| a != b);
    words.flat_map(|(a, b)| a.iter().zip(b)).map(|(a, b)| (a ^ b).count_ones()).sum()
}

fn is_erased(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0xFF)
}
