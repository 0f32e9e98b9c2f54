//! Tells which block of a filesystem holds a superblock, and so where the filesystem starts.
//!
//! It lies in block 0, in block 1, or in a root that wear levelling has moved. Before 2.9.3,
//! littlefs then leaves blocks 0 and 1 *bare*: with no magic, and only a pointer to the root. The
//! wrong choice would give each file its neighbour's blocks, or an old root, and these are valid
//! codewords too. So each choice is scored by the commits that verify under it.

use super::superblock::Reader;
use crate::image::block::{Kind, le32};
use crate::image::fs::file::data_ranges;
use crate::image::fs::log;
use crate::image::fs::state::{Content, State, Superblock};
use std::io;

/// How many blocks before a superblock are searched for a bare one.
const MOST_BLOCKS_BACK: u64 = 1 << 20;
/// littlefs moves the root a few times at most, since each move multiplies the pair's life.
const MOST_MOVES: usize = 16;
/// What a CRC proves outweighs all that pointers suggest, of which eight are followed.
const PROVEN: i32 = 32;

/// A superblock that has been seen.
pub struct Sighting<'r, 'a> {
    pub reader: &'r mut Reader<'a>,
    pub position: u64,
    pub superblock: Superblock,
    pub erase_size: u64,
}

/// A block whose first commit verifies.
struct Log {
    revision: u32,
    has_superblock: bool,
    /// Where it leads, if it is bare.
    next: Option<[u32; 2]>,
}

impl Sighting<'_, '_> {
    /// The numbers that the bare blocks within `distance` bytes before it would give its block.
    pub fn numbers_after_bare_blocks(&mut self, distance: u64) -> io::Result<Vec<u32>> {
        let count = self.superblock.block_count;
        let mut numbers = Vec::new();
        for back in 1..=(distance / self.erase_size).min(MOST_BLOCKS_BACK).min(count.into()) as u32
        {
            let position = self.position - u64::from(back) * self.erase_size;
            if log::may_start(&self.reader.block(position, 8)?.data)
                && self.log(position)?.is_some_and(|log| log.next.is_some())
            {
                for number in [back, back + 1] {
                    if number < count && self.root_score(number)? >= 2 * PROVEN {
                        numbers.push(number);
                    }
                }
            }
        }
        Ok(numbers)
    }

    /// How well the filesystem holds together if this is its block `number`. Damage counts
    /// neither way. `None` if nothing does.
    pub fn score(&mut self, number: u32) -> io::Result<Option<i32>> {
        Ok(match (self.pointer_score(number)?, self.root_score(number)?) {
            (None, 0) => None,
            (pointers, root) => Some(pointers.unwrap_or(0) + root),
        })
    }

    fn log(&mut self, position: u64) -> io::Result<Option<Log>> {
        let block = self.reader.block(position, self.superblock.block_size as usize)?;
        let commits = log::commits(&block.data);
        let state = State::replay(0, &block, &commits);
        let tail = state.tail.filter(|tail| tail.continues && state.slots.is_empty());
        Ok(le32(&block.data, 0).filter(|_| !commits.is_empty()).map(|revision| Log {
            revision,
            has_superblock: Superblock::find(&block.data, &commits).is_some(),
            next: tail.map(|tail| tail.pair),
        }))
    }

    /// The logs of a pair, the newer first.
    fn pair(&mut self, offset: u64, numbers: [u32; 2]) -> io::Result<Vec<Log>> {
        let mut logs = Vec::new();
        for number in numbers {
            logs.extend(self.log(offset + u64::from(number) * self.erase_size)?);
        }
        if matches!(&logs[..], [a, b] if b.revision.wrapping_sub(a.revision) as i32 > 0) {
            logs.reverse();
        }
        Ok(logs)
    }

    /// Blocks 0 and 1 hold a superblock or are bare, their revisions are one apart, and bare
    /// blocks lead to a superblock.
    fn root_score(&mut self, number: u32) -> io::Result<i32> {
        let Some(offset) = self.position.checked_sub(u64::from(number) * self.erase_size) else {
            return Ok(0);
        };
        let mut logs = self.pair(offset, [0, 1])?;
        let score = match &logs[..] {
            logs if logs.iter().any(|log| !log.has_superblock && log.next.is_none()) => {
                return Ok(-PROVEN);
            }
            [newer, older] if newer.revision.wrapping_sub(older.revision) == 1 => PROVEN,
            _ => 0,
        };
        for _ in 0..MOST_MOVES {
            let Some(next) = logs.first().and_then(|log| log.next) else { break };
            logs = self.pair(offset, next)?;
            if let found @ 1.. = logs.iter().filter(|log| log.has_superblock).count() {
                return Ok(score + 2 * PROVEN + found as i32);
            }
        }
        Ok(score)
    }

    /// How well the pointers in its log match what they lead to. `None` if there are none.
    fn pointer_score(&mut self, number: u32) -> io::Result<Option<i32>> {
        let Self { position, erase_size, .. } = *self;
        let (size, data_len) = (self.superblock.block_size as usize, self.reader.decoder.data_len);
        let log = self.reader.block(position, size)?;
        let state = State::replay(number, &log, &log::commits(&log.data));
        let tail = state.tail.map(|tail| Content::Directory(tail.pair));
        let contents = state.slots.into_iter().filter_map(|slot| slot.content).chain(tail);
        let mut total = None;
        for content in contents.filter(|content| !matches!(content, Content::Inline { .. })).take(8)
        {
            let (Content::Directory([target, _]) | Content::SkipList { head: target, .. }) =
                content
            else {
                continue;
            };
            let at = (position + u64::from(target) * erase_size)
                .saturating_sub(u64::from(number) * erase_size);
            let block = self.reader.block(at, size)?;
            let score = match content {
                Content::SkipList { size: len, .. } => match data_ranges(len.into(), size).last() {
                    Some(last) if !block.looks_written(0..last.end) => -1,
                    Some(last) if !log::commits(&block.data).is_empty() && last.start > 0 => -1,
                    Some(last) => i32::from(
                        block.has(Kind::Data, last.end - 1..last.end)
                            && !block.looks_written(last.end.next_multiple_of(data_len)..size),
                    ),
                    None => 0,
                },
                _ if !log::commits(&block.data).is_empty() => 1,
                _ => -1,
            };
            let is_unknown = block.has(Kind::Uncorrectable, 0..size)
                || self.reader.dump.padding_in(at..at + 1) > 0;
            *total.get_or_insert(0) += if is_unknown { score.max(0) } else { score };
        }
        Ok(total)
    }
}
