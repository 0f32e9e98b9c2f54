//! Tells where a filesystem's blocks are, by whether its pointers then lead to what they should.
//!
//! A superblock lies in block 0, in block 1, or in a root that wear levelling has moved. Before
//! 2.9.3, littlefs then leaves blocks 0 and 1 *bare*: with no magic, and only a pointer to the root.
//! The wrong choice would give each file its neighbour's blocks, or an old root, and these are
//! valid codewords too.

use super::sample;
use super::superblock::{Placing, Reader, has_magic, newer};
use crate::image::block::{Block, Kind};
use crate::image::commit::{self, Commit, Content, pointers};
use crate::layout::MAX_ERASE_SIZE;
use eccbd::internal::littlefs::{ROOT, SkipList};
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};
use std::io;
use std::ops::Range;

/// How many blocks before a superblock are searched for a bare one.
const MOST_BLOCKS_BACK: u64 = 1 << 20;
/// How many pointers a placing is judged by, and how many logs and placings a search considers.
const MOST_POINTERS: usize = 128;
const MOST_LOGS: usize = 64;
const MOST_PLACINGS: usize = 16;
/// How much of a log is read while its block's size is unknown.
const LOG_LEN: usize = 8 << 10;

/// How well a filesystem holds together. Damage counts neither way.
#[derive(Clone, Copy, Default)]
pub struct Score {
    pub total: i32,
    pub pointers: usize,
    /// Those that lead to something else.
    pub misses: usize,
}

impl Score {
    /// Whether it is the better by more than a neighbour's block could explain.
    pub fn beats(&self, other: &Self) -> bool {
        self.misses == 0 && self.total >= other.total + if other.misses > 0 { 1 } else { 4 }
    }
}

/// Follows the pointers from the root, and those that are `known` to be the filesystem's.
pub fn score(reader: &mut Reader, placing: Placing, known: &[Content]) -> io::Result<Score> {
    let (mut score, mut seen) = (Score::default(), HashSet::new());
    let mut pending = [&[Content::Directory(ROOT)], known].concat();
    for index in 0..MOST_POINTERS {
        let (worth, first) = match pending.get(index).cloned() {
            Some(Content::Directory([a, b])) if seen.insert(a.min(b)) => {
                let blocks = [reader.placed(placing, a)?, reader.placed(placing, b)?];
                pending.extend(pointers(&newer(&blocks).data));
                (worth_as_a_pair(&blocks, index == 0), a)
            }
            Some(Content::SkipList(file)) if file.size > 0 && seen.insert(file.head) => {
                (worth_as_an_end(&reader.placed(placing, file.head)?, file), file.head)
            }
            _ => continue,
        };
        let is_held =
            placing.position(first).is_some_and(|at| reader.dump.padding_in(at..at + 1) == 0);
        let worth = if is_held { worth } else { worth.max(0) };
        score.total += worth;
        score.pointers += usize::from(index > 0);
        score.misses += usize::from(worth < 0);
    }
    Ok(score)
}

/// Both blocks of a pair hold logs as a rule, of which one is a copy or one revision older.
fn worth_as_a_pair(blocks: &[Block; 2], is_root: bool) -> i32 {
    let logs = blocks.each_ref().map(|block| commit::log(&block.data));
    let valid = || logs.iter().filter(|log| log.end > 0);
    let is_damaged = |block: &Block| block.has(Kind::Uncorrectable, 0..1);
    let step = logs[0].revision.wrapping_sub(logs[1].revision) as i32;
    let are_kin = step.unsigned_abs() == 1
        || (step == 0 && blocks[0].data.get(..32) == blocks[1].data.get(..32));
    let magics = blocks.iter().filter(|block| is_root && has_magic(block)).count() as i32;
    match valid().count() as i32 {
        _ if is_root
            && valid()
                .any(|log| log.superblock[0] == 0 && (log.count > 0 || log.tail.is_none())) =>
        {
            -8
        }
        0 if is_root || blocks.iter().any(is_damaged) => magics,
        0 => -2,
        count => magics + 2 * if count == 2 && are_kin { 3 } else { 1 },
    }
}

/// The last block of a file is written as far as the file goes, and no further.
fn worth_as_an_end(block: &Block, file: SkipList) -> i32 {
    let size = block.data.len();
    let index = file.last_index(size as u32).unwrap_or(0);
    let end = file.used_len(index, size as u32) as usize;
    if !block.looks_written(0..end) || (index > 0 && Commit::after(&block.data, None).is_some()) {
        return -2 * i32::from(!block.has(Kind::Uncorrectable, 0..size));
    }
    let rest = end.next_multiple_of(block.data_len)..size;
    2 * i32::from(block.has(Kind::Data, end - 1..end) && !block.looks_written(rest))
}

/// The scores for the superblock at `position`, if it lies in each of `numbers`; and in each block
/// that a bare one, among the `before` blocks before it, suggests. The best comes first.
pub fn of_superblock(
    reader: &mut Reader,
    (position, erase_size): (u64, u32),
    mut numbers: Vec<u64>,
    before: u64,
) -> io::Result<Vec<(i64, Score)>> {
    let (step, size) = (u64::from(erase_size), reader.decoder.logical_len(erase_size as usize));
    for back in 1..=before.min(MOST_BLOCKS_BACK) {
        let at = position - back * step;
        if numbers.len() < MOST_PLACINGS && commit::may_start(&reader.block(at, 8)?.data) {
            let log = commit::log(&reader.block(at, size)?.data);
            let is_bare = log.count == 0 && log.tail.is_some_and(|tail| tail.continues);
            numbers.extend([back, back + 1].into_iter().filter(|_| is_bare));
        }
    }
    let (known, mut scores) = (pointers(&reader.block(position, size)?.data), Vec::new());
    for start in numbers.into_iter().map(|number| position as i64 - (number * step) as i64) {
        if scores.iter().all(|(scored, _)| *scored != start) {
            scores
                .push((start, score(reader, Placing { start, erase_size, places: &[] }, &known)?));
        }
    }
    scores.sort_by_key(|(_, score)| Reverse(score.total));
    Ok(scores)
}

/// With no superblock, the directories in `range` still name each other's blocks. Returns the start
/// and the erase size, among those that are `allowed`, under which they hold together best.
pub fn of_directories(
    reader: &mut Reader,
    range: Range<u64>,
    allowed: impl Fn(u64, u32) -> bool,
) -> io::Result<Option<(u64, u32)>> {
    let step = if reader.decoder.code.is_none() { 16 } else { reader.decoder.codeword_len };
    let (mut logs, mut known) = (Vec::new(), Vec::new());
    sample::search(reader.dump, range.clone(), (step, 8), |position, bytes, len| {
        for start in (0..len).step_by(step).filter(|&start| commit::may_start(&bytes[start..])) {
            let block = reader.block(position + start as u64, LOG_LEN)?;
            if logs.len() < MOST_LOGS && Commit::after(&block.data, None).is_some() {
                logs.push(position + start as u64);
                known.extend(pointers(&block.data));
            }
        }
        Ok((logs.len() == MOST_LOGS).then_some(()))
    })?;
    known.truncate(MOST_POINTERS);

    // Each pointer to a pair votes for the starts that would put any log there.
    let sizes = (128u32.next_multiple_of(step as u32)..=MAX_ERASE_SIZE).step_by(step);
    let spaces = |size: &u32| {
        logs.len() > 1 && logs.iter().all(|at| (at - logs[0]).is_multiple_of((*size).into()))
    };
    let mut votes = BTreeMap::new();
    for size in sizes.filter(spaces).take(4 * MOST_PLACINGS) {
        for number in known.iter().filter_map(Content::pair).flatten() {
            let starts =
                logs.iter().filter_map(|at| at.checked_sub(u64::from(number) * u64::from(size)));
            for start in starts
                .filter(|&start| (range.start..=logs[0]).contains(&start) && allowed(start, size))
            {
                *votes.entry((start, size)).or_insert(0) += 1;
            }
        }
    }
    let mut placings = Vec::from_iter(votes);
    placings.sort_by_key(|&((_, size), votes)| Reverse((votes, size)));
    let mut best = (0, None);
    for ((start, erase_size), _) in placings.into_iter().take(MOST_PLACINGS) {
        let placing = Placing { start: start as i64, erase_size, places: &[] };
        let total = score(reader, placing, &known)?.total;
        best = if total > best.0 { (total, Some((start, erase_size))) } else { best };
    }
    Ok(best.1)
}
