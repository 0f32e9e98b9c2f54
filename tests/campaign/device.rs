//! One device's life of boots and cuts.

use crate::chips::Chips;
use crate::life::*;
use eccbd::sim::{Harm, Rng, Tear};
use std::cell::{Cell, RefCell};

/// Cuts in one life.
pub const CUTS: u64 = 100;

/// What befalls a device, beside cuts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Nothing,
    /// As many errors in each codeword as the code corrects, on top of whatever a tear leaves. On
    /// NOR, one cut in four leaves cells that read either way.
    Flips,
    /// Dead bytes on NOR. On NAND, blocks that are bad from the factory and that fail in use.
    Wear,
    FlipsAndWear,
    /// After some mounts, a codeword, page or block of a directory is lost.
    FlipsAndHarm,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub cuts: u64,
    pub in_erases: u64,
    pub in_mounts: u64,
    pub harms: u64,
    /// While a mirror's side was dead, dying or stale.
    pub degraded: u64,
    pub second_programs: u64,
    /// Cuts after which littlefs needed a second mount to finish a move.
    pub half_moves: u64,
}

struct Life {
    board: Board,
    workload: Workload,
    rng: Rng,
    fate: Fate,
    /// Errors that arrive before each job.
    flips: u32,
    tally: Tally,
    harms: Cell<u64>,
    chips: Chips,
}

/// Lives from before the first format. An error says what was lost, or what failed with the power on.
pub fn live(front: Front, target: &Target, fate: Fate, seed: u64) -> (Tally, Result<(), String>) {
    let board = Board::new(front, target, !matches!(fate, Fate::Nothing | Fate::Wear), seed);
    let (mut workload, mut rng) = (Workload::new(&board, seed), Rng::new(seed.rotate_left(32) ^ 1));
    if matches!(fate, Fate::Wear | Fate::FlipsAndWear) {
        board.chip.wear(target, &mut rng);
        workload.relocates = true;
    }
    // A real call never returns from a cut. One that does here, from a cut in the copy, is held to
    // its word, unless the block that has the commit may be lost too.
    workload.model.supply = (fate == Fate::FlipsAndHarm).then(|| board.chip.clone());
    // Many flips provoke compactions, and few let the logs grow long.
    let flips = pick(&mut rng, &[4, 1, 2]);
    let (tally, harms, mut chips): (_, _, Chips) = Default::default();
    chips.are_worn = matches!(fate, Fate::Wear | Fate::FlipsAndWear);
    let mut life = Life { board, workload, rng, fate, flips, tally, harms, chips };
    let ending = life.run().map_err(|what| format!("after cut {}, {what}", life.tally.cuts));
    let chip = &life.board.chip;
    life.tally.harms = life.harms.get();
    life.tally.in_erases = chip.torn_erases();
    life.tally.second_programs = chip.counts().second_programs
        - if let Chip::Nor(nor) = chip { nor.on_unseen_words() } else { 0 };
    (life.tally, ending)
}

impl Life {
    fn run(&mut self) -> Result<(), String> {
        let (board, mut start, mut storm) = (self.board.clone(), Start::MountOrFormat, 0);
        loop {
            trace!("boot after cut {}", self.tally.cuts);
            if board.target.is_mirrored && start != Start::MountOrFormat {
                start = self.chips.before_boot(&board, &mut self.rng);
            }
            if is_traced() {
                let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/last-boot.img");
                std::fs::write(path, board.chip.bytes()).unwrap();
            }
            // As in a brown-out, each cut of a storm falls in the recovery from the last.
            if storm == 0 && self.rng.chance(0.25) {
                storm = 1 + self.rng.below(8);
            }
            let is_stormy = storm > 0 && self.tally.cuts < CUTS;
            if is_stormy {
                let units = board.target.erase_size / board.target.unit_len;
                self.plan_cut(&[2, 4, 8, 2 * u64::from(units)]);
                storm -= 1;
            }
            let cuts_scrub = start == Start::Scrub && !is_stormy && self.tally.cuts < CUTS;
            if cuts_scrub {
                self.plan_cut(&[60, 600, 6000]);
            }
            let outcome = board.boot(start, |fs| self.session(fs, is_stormy));
            match outcome {
                Ok(Err(Stop::Wrong(what))) => return Err(what),
                _ if !board.chip.has_power() => {}
                Ok(Ok(())) => return Ok(()),
                Ok(Err(Stop::HalfMove)) => {
                    self.tally.half_moves += 1;
                    continue;
                }
                Ok(Err(Stop::Call(error))) => return Err(format!("a call gave {error}")),
                Err(error) => return Err(format!("the mount gave {error}")),
            }
            self.tally.cuts += 1;
            self.tally.degraded += u64::from(self.chips.is_degraded);
            self.tally.in_mounts += u64::from(outcome.is_err());
            board.chip.restore_power();
            if outcome.is_ok() {
                start = Start::Mount;
            }
            board.chip.let_time_pass(2 * self.flips);
            if start != Start::MountOrFormat {
                self.wear_nand();
            }
        }
    }

    /// Checks all against the model, and then works until something fails. The last only checks.
    fn session(&mut self, fs: &dyn Files, is_cut_planned: bool) -> Result<(), Stop> {
        trace!(" mounted");
        let had_orphans = fs.has_orphans();
        fs.recover()?;
        let found = fs.state()?;
        if had_orphans && self.workload.model.shows_both_names(&found) {
            return Err(Stop::HalfMove);
        }
        self.workload.model.reconcile(found).map_err(Stop::Wrong)?;
        if self.board.target.is_mirrored {
            let state = &self.workload.model.synced;
            self.chips.check_each(&self.board, state, &mut self.rng).map_err(Stop::Wrong)?;
        }
        if self.tally.cuts == CUTS {
            return Ok(());
        }
        if !is_cut_planned {
            self.plan_cut(&[12, 60, 200]);
        }
        // Once in a boot, so that the mount has restored the last.
        let is_harm_due = Cell::new(self.fate == Fate::FlipsAndHarm && self.rng.chance(0.3));
        let rng = RefCell::new(Rng::new(self.rng.next_u64()));
        let Self { board, workload, flips, harms, .. } = self;
        let meanwhile = || {
            // A call can return though the power failed in its copy. That is a cut in the call.
            if rng.borrow_mut().chance(0.4) && is_harm_due.take() && board.chip.has_power() {
                harm(board, &mut rng.borrow_mut());
                harms.update(|count| count + 1);
            }
            if let Chip::Nor(nor) = &board.chip {
                nor.flip(*flips);
            }
        };
        loop {
            meanwhile();
            workload.work(fs, &meanwhile)?;
        }
    }

    /// Some cuts wait for an erase, which is otherwise a rare victim.
    fn plan_cut(&mut self, spans: &[u64]) {
        let (rng, chip) = (&mut self.rng, &self.board.chip);
        let (tear, span) = (pick(rng, Tear::ALL), pick(rng, spans));
        match rng.below(6) {
            0 => chip.cut_power_after_erases(rng.below(3), tear),
            _ if matches!(chip, Chip::Nand(_)) => {
                chip.cut_power_after(rng.below(span.min(40)), tear)
            }
            _ => chip.cut_power_after(rng.below(span), tear),
        }
    }

    /// Two blocks fail in a life, when the reserve is spent already, and markers take flips.
    fn wear_nand(&mut self) {
        let (Chip::Nand(nand), Fate::FlipsAndWear) = (&self.board.chip, self.fate) else { return };
        let (flash, rng) = (&nand.pages.flash, &mut self.rng);
        if self.tally.cuts % 50 == 25 {
            flash.fail_after(rng.below(20));
        }
        let block = rng.below(self.board.target.block_count.into()) as u32;
        flash.damage_page(block, 0, |cells, _| cells[2048] ^= 1 << rng.below(8));
    }
}

fn harm(board: &Board, rng: &mut Rng) {
    // Harm to one side of a mirror would stay until a scrub, which the chips' deaths don't wait for.
    assert!(!board.target.is_mirrored);
    let pairs = board.pairs().expect("a read-only mount lists the directories");
    let block = pick(rng, pairs.as_flattened());
    let at = rng.below(board.chip.written_len(block) as u64) as usize;
    let extent = pick(rng, &[Extent::Codeword(at), Extent::Page(at), Extent::Block]);
    board.chip.harm(block, extent, pick(rng, Harm::ALL));
}

enum Stop {
    Call(i32),
    Wrong(String),
    /// The record of a move lay in a pair that littlefs has only now put on its list. It reads such
    /// records at a mount alone, with or without eccbd.
    HalfMove,
}

impl From<i32> for Stop {
    fn from(error: i32) -> Self {
        Self::Call(error)
    }
}
