//! A directory's two blocks: the library's verdict on them, what the end of a dump adds to it, and
//! what can be salvaged from beyond the damage.

use super::source::Blocks;
use super::state::{Slot, State};
use crate::image::block::{Block, Kind, le32};
use crate::image::commit::{self as log, Commit};
use crate::image::volume::Volume;
pub use eccbd::internal::littlefs::Verdict;
use eccbd::internal::littlefs::{self as reader, Depth};
use std::io;

/// How many runs of commits are salvaged from one block.
const MOST_RUNS: usize = 64;

pub struct Pair {
    /// As the device reads it; or, after a rollback, as much as can be pieced together.
    pub state: State,
    /// Contents that were written after the damage, and whose names can't be told.
    pub nameless: Vec<Slot>,
    pub verdict: Verdict,
    /// The block that the verdict is about.
    pub block: u32,
    /// Whether a newer state could lie past the end of the dump.
    pub meets_the_end: bool,
    /// Whether the commits that make up the state needed correction.
    pub is_corrected: bool,
}

struct Log {
    number: u32,
    block: Block,
    /// Those that the device reads.
    commits: Vec<Commit>,
}

impl Log {
    fn new(source: &mut Blocks, number: u32) -> io::Result<Self> {
        let end = reader::Log::read(source, number).end as usize;
        let block = source.take(number)?;
        let mut commits: Vec<_> = log::commits(&block.data).collect();
        commits.retain(|commit| commit.end <= end);
        Ok(Self { number, block, commits })
    }

    fn len(&self) -> usize {
        self.commits.last().map_or(0, |commit| commit.end)
    }

    fn revision(&self) -> u32 {
        le32(&self.block.data, 0).unwrap_or(0)
    }

    /// Whether the dump stops inside what is written of it, so that nothing shows it to be torn.
    fn is_cut(&self, volume: &Volume) -> bool {
        let Some(last) = self.block.words.iter().rposition(|word| word.kind != Kind::Padding)
        else {
            return false;
        };
        let offset = last * self.block.data_len;
        volume.position(self.number, last + 1) >= volume.held_end
            && volume.held_end < volume.area.end
            && self.block.looks_written(offset..offset + 1)
    }

    /// Whether this block shows that its partner, which lies past the end of the dump, was never
    /// written.
    fn is_alone(&self, volume: &Volume) -> bool {
        let size = volume.block_size();
        let looks_trimmed = volume.is_past_the_dump(self.number, self.len().min(size - 1));
        // A pair's first block gets such a revision when the second is erased. A format writes both.
        self.revision() <= 1 && self.number != 0 && (looks_trimmed || self.len() <= size - size / 8)
    }
}

impl Pair {
    pub fn read(volume: &mut Volume, numbers: [u32; 2]) -> io::Result<Self> {
        let mut source = Blocks::new(volume)?;
        let judged = reader::Pair::read(&mut source, numbers, Depth::Whole);
        let [active, spare] = judged.blocks().map(|number| Log::new(&mut source, number));
        let (active, spare) = (active?, spare?);
        let is_spare_missing = spare.commits.is_empty() && volume.is_past_the_dump(spare.number, 0);
        let is_followed = |last: &Commit| last.is_followed(&active.block.data);
        let own = match judged.of_log {
            // With no code, a commit that is torn or damaged can look like the end of the log.
            Verdict::Sound
                if volume.decoder.code.is_none()
                    && active.commits.last().is_some_and(is_followed) =>
            {
                Verdict::Torn
            }
            Verdict::Torn if active.is_cut(volume) => Verdict::Damaged,
            verdict => verdict,
        };
        let others = match judged.of_spare {
            _ if own == Verdict::Unreadable => own,
            _ if is_spare_missing && !active.is_alone(volume) => Verdict::Damaged,
            Verdict::Torn if spare.is_cut(volume) => Verdict::Damaged,
            verdict => verdict,
        };
        let has_room = active.len() < volume.block_size();
        let mut pair = Self {
            state: State::replay(active.number, &active.block, &active.commits),
            nameless: Vec::new(),
            is_corrected: active.block.has_corrections(0..active.len()),
            verdict: own.max(others),
            block: if others > own { spare.number } else { active.number },
            meets_the_end: is_spare_missing
                || (has_room && volume.is_past_the_dump(active.number, active.len())),
        };
        let mut logs = [(own, active), (others, spare)];
        if own == Verdict::Unreadable {
            // The newer comes last, if its revision can be believed.
            let age = logs[0].1.revision().wrapping_sub(logs[1].1.revision());
            logs.swap(0, usize::from(age as i32 > 0));
        }
        for (_, log) in logs.iter().filter(|(verdict, _)| *verdict >= Verdict::Damaged) {
            pair.salvage(volume, log)?;
        }
        Ok(pair)
    }

    /// Adds what the commits beyond the damage hold.
    fn salvage(&mut self, volume: &mut Volume, log: &Log) -> io::Result<()> {
        let (unit, data) = (volume.unit_size(), &log.block.data);
        let (mut source, mut budget) = (Blocks::new(volume)?, (4 << 20) + 16 * data.len());
        let mut from = log.len();
        for _ in 0..MOST_RUNS {
            from = (from + 1).next_multiple_of(unit);
            let Some(start) = reader::find_commit(&mut source, log.number, from as u32) else {
                break;
            };
            let is_readable = |commit: &Commit| {
                !log.block.has(Kind::Uncorrectable, commit.start..commit.checked_end)
            };
            let first = Commit::stranded(data, start as usize, &mut budget);
            let run: Vec<_> = first
                .into_iter()
                .flat_map(|it| it.and_later(data))
                .take_while(is_readable)
                .collect();
            from = run.last().map_or(start as usize, |last| last.end);
            self.merge(State::replay(log.number, &log.block, &run));
        }
        Ok(())
    }

    /// A lost commit may have shifted every id, so only an entry that is named in the same run can
    /// be told from the others.
    fn merge(&mut self, later: State) {
        self.state.tail = later.tail.or(self.state.tail);
        for slot in later.slots.into_iter().filter(|slot| slot.content.is_some()) {
            let slots = &mut self.state.slots;
            match slots.iter().position(|known| known.name == slot.name) {
                _ if slot.name.is_none() => self.nameless.push(slot),
                Some(index) => slots[index] = slot,
                None => slots.push(slot),
            }
        }
    }
}
