//! The simulated chip: its cells, its faults and its power.

use super::damage::{ErrorRate, flip};
use super::power::Power;
use super::rng::Rng;
use crate::device::Geometry;
use crate::error::Error;
use core::fmt;
use core::ops::Range;
use std::collections::BTreeMap;
use std::vec;
use std::vec::Vec;

/// Why the simulated flash refused a transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FlashError {
    /// The block does not exist, or the transfer runs past its end.
    OutOfRange,
    /// The offset or length is no multiple of the read or program size.
    Misaligned,
    /// The power is off.
    PowerOff,
    /// A write-once word was programmed again without an erase.
    ProgrammedTwice,
    /// The driver gave up waiting for a program or an erase, which may have landed.
    TimedOut,
}

impl fmt::Display for FlashError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfRange => <Error>::OutOfRange.fmt(f),
            Self::Misaligned => <Error>::Misaligned.fmt(f),
            Self::PowerOff => f.write_str("the power is off"),
            Self::ProgrammedTwice => f.write_str("a write-once word was programmed twice"),
            Self::TimedOut => f.write_str("the driver timed out"),
        }
    }
}

impl core::error::Error for FlashError {}

/// What a simulated flash has been asked to do while it had power.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Reads.
    pub reads: u64,
    /// Bytes read.
    pub bytes_read: u64,
    /// Programs, torn ones included.
    pub programs: u64,
    /// Bytes in those programs.
    pub bytes_programmed: u64,
    /// Programs that met a word which was programmed already. Write-once flash refuses them.
    pub second_programs: u64,
    /// Erases, torn ones included.
    pub erases: u64,
    /// Syncs.
    pub syncs: u64,
}

/// A bit that is stored rightly but does not always read so.
#[derive(Clone, Copy, Debug)]
pub(super) enum Waver {
    Chance(f64),
    NextReads(u32),
}

#[derive(Clone)]
pub(super) struct Chip {
    pub(super) geometry: Geometry,
    pub(super) cells: Vec<u8>,
    /// What the cells would hold had no bit flipped or stuck.
    pub(super) undamaged: Vec<u8>,
    /// For each word, whether it was programmed since its last erase.
    programmed: Vec<bool>,
    pub(super) write_once: bool,
    pub(super) eeprom: bool,
    pub(super) stuck: BTreeMap<u64, bool>,
    pub(super) wavering: BTreeMap<u64, Waver>,
    pub(super) read_errors: Option<ErrorRate>,
    pub(super) power: Power,
    pub(super) counts: Counts,
    pub(super) block_erases: Vec<u64>,
    pub(super) rng: Rng,
}

impl Chip {
    pub(super) fn new(geometry: Geometry, cells: Vec<u8>) -> Self {
        let words = cells.chunks(geometry.program_size() as usize);
        Self {
            geometry,
            programmed: words.map(|word| !is_erased(word)).collect(),
            undamaged: cells.clone(),
            cells,
            write_once: false,
            eeprom: false,
            stuck: BTreeMap::new(),
            wavering: BTreeMap::new(),
            read_errors: None,
            power: Power::default(),
            counts: Counts::default(),
            block_erases: vec![0; geometry.block_count() as usize],
            rng: Rng::new(0),
        }
    }

    pub(super) fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Outcome {
        let span = self.span(block, offset, data.len(), self.geometry.read_size())?;
        self.counts.reads += 1;
        self.counts.bytes_read += data.len() as u64;
        if self.power.sleeps_through(data) {
            return Ok(());
        }
        let bits = bits_of(&span);
        data.copy_from_slice(&self.cells[span]);
        for (bit, waver) in self.wavering.range_mut(bits.clone()) {
            let misread = match waver {
                Waver::Chance(chance) => self.rng.chance(*chance),
                Waver::NextReads(left) => core::mem::replace(left, left.saturating_sub(1)) > 0,
            };
            if misread {
                flip(data, bit - bits.start);
            }
        }
        if let Some(errors) = &mut self.read_errors {
            errors.apply(data);
        }
        Ok(())
    }

    pub(super) fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Outcome {
        let span = self.span(block, offset, data.len(), self.geometry.program_size())?;
        if self.power.is_asleep() {
            return Ok(());
        }
        let word_len = self.geometry.program_size() as usize;
        let words = span.start / word_len..span.end / word_len;
        self.counts.programs += 1;
        self.counts.bytes_programmed += data.len() as u64;
        if !self.eeprom && self.programmed[words.clone()].contains(&true) {
            self.counts.second_programs += 1;
            if self.write_once {
                return Err(FlashError::ProgrammedTwice);
            }
        }

        let before = self.cells[span.clone()].to_vec();
        let eeprom = self.eeprom;
        let store = |(old, new): (&u8, &u8)| if eeprom { *new } else { old & new };
        let mut after: Vec<u8> = before.iter().zip(data).map(store).collect();
        let goal = after.clone();
        let (tear, outcome) = self.power.spend(false);
        let finished = tear.apply(&before, &mut after, &mut self.rng);
        let pairs = before.chunks(word_len).zip(after.chunks(word_len));
        for (index, (old, new)) in pairs.enumerate() {
            self.programmed[words.start + index] |=
                (index + 1) * word_len <= finished || old != new;
        }
        let ideal: Vec<u8> = self.undamaged[span.clone()].iter().zip(data).map(store).collect();
        self.commit(span, &after, &goal, &ideal);
        outcome
    }

    pub(super) fn erase(&mut self, block: u32) -> Outcome {
        let span = self.span(block, 0, self.geometry.erase_size() as usize, 1)?;
        if self.power.is_asleep() {
            return Ok(());
        }
        self.counts.erases += 1;
        self.block_erases[block as usize] += 1;
        let (tear, outcome) = self.power.spend(true);
        if self.eeprom {
            return outcome;
        }

        let before = self.cells[span.clone()].to_vec();
        let goal = vec![0xFF; span.len()];
        let mut after = goal.clone();
        let finished = tear.apply_to_nor_erase(&before, &mut after, &mut self.rng);
        let word_len = self.geometry.program_size() as usize;
        let pairs = before.chunks(word_len).zip(after.chunks(word_len));
        for (index, (old, new)) in pairs.enumerate() {
            if (index + 1) * word_len <= finished || old != new {
                self.programmed[span.start / word_len + index] = !is_erased(new);
            }
        }
        self.commit(span, &after, &goal, &goal);
        outcome
    }

    /// Words that a stray erase wiped may be programmed again.
    pub(super) fn free_words(&mut self, span: Range<usize>) {
        let word_len = self.geometry.program_size() as usize;
        let words = span.start.div_ceil(word_len)..span.end / word_len;
        words.for_each(|word| self.programmed[word] = false);
    }

    pub(super) fn sync(&mut self) -> Outcome {
        self.power.check()?;
        self.counts.syncs += 1;
        Ok(())
    }

    /// Gives the stuck bits among `bits` their values back.
    pub(super) fn hold_stuck_bits(&mut self, bits: Range<u64>) {
        for (&bit, &value) in self.stuck.range(bits) {
            if (self.cells[(bit / 8) as usize] >> (bit % 8) & 1 == 1) != value {
                flip(&mut self.cells, bit);
            }
        }
    }

    /// Stores what an operation left. It was meant to leave `goal`, and on undamaged cells
    /// `ideal`. Bits that a tear left short of the goal are no damage.
    fn commit(&mut self, span: Range<usize>, after: &[u8], goal: &[u8], ideal: &[u8]) {
        for (index, undamaged) in self.undamaged[span.clone()].iter_mut().enumerate() {
            let undone = after[index] ^ goal[index];
            let zeroed = self.cells[span.start + index] & !after[index];
            *undamaged = (*undamaged & undone & !zeroed) | (ideal[index] & !undone);
        }
        self.cells[span.clone()].copy_from_slice(after);
        self.hold_stuck_bits(bits_of(&span));
    }

    fn span(&self, block: u32, offset: u32, len: usize, step: u32) -> Outcome<Range<usize>> {
        self.power.check()?;
        self.geometry.check(block, offset, len, step).map_err(|error: Error| match error {
            Error::Misaligned => FlashError::Misaligned,
            _ => FlashError::OutOfRange,
        })?;
        let start = block as usize * self.geometry.erase_size() as usize + offset as usize;
        Ok(start..start + len)
    }
}

type Outcome<T = ()> = Result<T, FlashError>;

fn bits_of(span: &Range<usize>) -> Range<u64> {
    span.start as u64 * 8..span.end as u64 * 8
}

fn is_erased(word: &[u8]) -> bool {
    word.iter().all(|&byte| byte == 0xFF)
}
