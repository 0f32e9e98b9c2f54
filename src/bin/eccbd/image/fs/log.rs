//! The commits in one block of a directory, as littlefs's SPEC.md describes them.
//!
//! ```text
//! | revision | tag, data | tag, data | CRC tag, CRC, padding | tag, data | CRC tag, ... | erased |
//! |<--------------------- commit --------------------------->|<-------- commit -------->|
//! ```
//!
//! Each tag is stored XORed with the one before it.

use crate::image::block::{Block, Kind, le32};
use std::ops::Range;

pub const FILE_NAME: u16 = 0x001;
pub const DIRECTORY_NAME: u16 = 0x002;
pub const SUPERBLOCK_NAME: u16 = 0x0FF;
pub const DIRECTORY_STRUCT: u16 = 0x200;
pub const INLINE_STRUCT: u16 = 0x201;
pub const SKIP_LIST_STRUCT: u16 = 0x202;
pub const CREATE: u16 = 0x401;
pub const DELETE: u16 = 0x4FF;
const CRC: u16 = 0x500;
/// Version 2.1's CRC of the unit that follows a commit, as it was before anything was appended.
const FORWARD_CRC: u16 = 0x5FF;
pub const SOFT_TAIL: u16 = 0x600;
pub const HARD_TAIL: u16 = 0x601;
pub const GLOBAL_STATE: u16 = 0x7FF;

/// The room that littlefs leaves for a commit's CRCs, before it pads to a whole unit.
const TRAILER_LEN: usize = 20;
const MAX_TAG_LEN: usize = 0x3FE;

#[derive(Clone, Debug)]
pub struct Tag {
    pub kind: u16,
    pub id: u16,
    /// `None` in a tag that deletes.
    pub data: Option<Range<usize>>,
}

#[derive(Clone, Debug)]
pub struct Commit {
    pub start: usize,
    pub tags: Vec<Tag>,
    /// Where the CRC tags start.
    trailer: usize,
    /// Just past the CRC. littlefs never reads the padding from here to the end.
    checked_end: usize,
    pub end: usize,
    /// The length of the next unit, and its CRC.
    forward_crc: Option<(usize, u32)>,
    /// What the next tag is XORed with.
    chain: u32,
}

impl Commit {
    /// The commit at `start`, if its CRC holds. Each tag that is looked at spends `budget`.
    fn parse(data: &[u8], start: usize, mut chain: u32, budget: &mut usize) -> Option<Self> {
        let (mut at, mut tags, mut forward_crc) = (start.max(4), Vec::new(), None);
        loop {
            *budget = budget.checked_sub(1)?;
            chain ^= le32(data, at)?.swap_bytes();
            let (kind, id, len) =
                ((chain >> 20) as u16, (chain >> 10) as u16 & 0x3FF, chain & 0x3FF);
            let payload = (len as usize <= MAX_TAG_LEN).then_some(at + 4..at + 4 + len as usize);
            let end = payload.as_ref().map_or(at + 4, |payload| payload.end);
            if chain >> 31 != 0 || end > data.len() {
                return None;
            }
            if kind & !0x7F == CRC {
                *budget = budget.saturating_sub((at - start) / 64);
                if le32(data, at + 4)? != crc(&data[start..at + 4]) {
                    return None;
                }
                let trailer = if forward_crc.is_some() { at - 12 } else { at };
                let (checked_end, chain) = (at + 8, chain ^ u32::from(kind & 1) << 31);
                return Some(Self { start, tags, trailer, checked_end, end, forward_crc, chain });
            } else if kind == FORWARD_CRC && len == 8 {
                forward_crc = Some((le32(data, at + 4)? as usize, le32(data, at + 8)?));
            } else {
                tags.push(Tag { kind, id, data: payload });
            }
            at = end;
        }
    }

    /// Whether the unit after this commit held old data, not erased bytes, when it was written.
    fn saw_old_data(&self, block: &Block) -> bool {
        let inverts_next_tag = self.chain >> 31 != 0;
        match self.forward_crc {
            Some((len, sum)) if len <= block.data.len() => {
                sum != crc(&vec![block.erased; len]) && sum != crc(&vec![0xFF; len])
            }
            _ => inverts_next_tag && block.erased == 0xFF,
        }
    }
}

/// Whether a block could begin with these data bytes: a revision, then the first tag of a
/// compacted directory.
pub fn may_start(data: &[u8]) -> bool {
    le32(data, 4).is_some_and(|stored| {
        let tag = !stored.swap_bytes();
        let (kind, id) = ((tag >> 20) as u16, tag >> 10 & 0x3FF);
        match kind {
            FILE_NAME | DIRECTORY_NAME | SUPERBLOCK_NAME | CREATE => true,
            CRC | 0x501 | FORWARD_CRC | SOFT_TAIL | HARD_TAIL | GLOBAL_STATE => id == 0x3FF,
            _ => false,
        }
    })
}

/// The commits that littlefs accepts in bytes that need no decoding.
pub fn commits(data: &[u8]) -> Vec<Commit> {
    let mut unlimited = usize::MAX;
    let first = Commit::parse(data, 0, u32::MAX, &mut unlimited);
    std::iter::successors(first, |last| Commit::parse(data, last.end, last.chain, &mut unlimited))
        .collect()
}

/// How a log ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Clean,
    /// In a commit that can't be read: a torn write, or damage to the last one.
    Torn,
    /// In a commit that can't be read, with more written after it.
    Broken,
}

pub struct Log {
    pub block: Block,
    /// The commits that the device reads: those before the first that fails.
    pub commits: Vec<Commit>,
    /// Runs of valid commits that lie beyond that one.
    pub later_runs: Vec<Vec<Commit>>,
    pub end: End,
}

impl Log {
    /// The device reads `unit` data bytes at once, and fails if any of their codewords does.
    pub fn new(block: Block, unit: usize) -> Self {
        let mut commits = commits(&block.data);
        let fails = |commit: &Commit| {
            block.has(Kind::Uncorrectable, commit.start..commit.checked_end.next_multiple_of(unit))
        };
        commits.truncate(commits.iter().position(fails).unwrap_or(commits.len()));
        let mut log = Self { block, commits, later_runs: Vec::new(), end: End::Clean };
        if !log.ends_at_old_data(unit) {
            log.later_runs = log.find_later_runs();
            log.end = log.judge_end(unit);
        }
        log
    }

    pub fn revision(&self) -> u32 {
        le32(&self.block.data, 0).unwrap_or(0)
    }

    /// The length of the commits that the device reads.
    pub fn len(&self) -> usize {
        self.commits.last().map_or(0, |commit| commit.end)
    }

    pub fn all_commits(&self) -> impl Iterator<Item = &Commit> {
        self.commits.iter().chain(self.later_runs.iter().flatten())
    }

    pub fn has_forward_crcs(&self) -> bool {
        self.all_commits().any(|commit| commit.forward_crc.is_some())
    }

    /// An erase of RAM or EEPROM may do nothing, so that a log runs into an older one.
    fn ends_at_old_data(&self, unit: usize) -> bool {
        let (block, Some(last)) = (&self.block, self.commits.last()) else { return false };
        let next = last.end..last.end + unit;
        let stops = le32(&block.data, last.end)
            .is_none_or(|tag| (tag.swap_bytes() ^ last.chain) >> 31 != 0);
        if !stops || block.has(Kind::Uncorrectable, next.clone()) {
            return false;
        }
        self.commits.iter().any(|commit| commit.saw_old_data(block))
            || (last.forward_crc.is_none()
                && block.has(Kind::Data, next.clone())
                && (block.erased == 0 || !block.has_corrections(next)))
    }

    /// A commit starts a codeword, and its first tag is XORed with the CRC tag before, of which
    /// only the length is unknown. So each length is tried, and the commit's CRC tells.
    fn find_later_runs(&self) -> Vec<Vec<Commit>> {
        let Block { data, data_len, .. } = &self.block;
        let mut budget = 1024 * self.block.words.len() + 16 * data.len();
        let verified = |commit: &Commit| {
            commit.end.is_multiple_of(*data_len)
                && !self.block.has(Kind::Uncorrectable, commit.start..commit.checked_end)
        };
        let (mut runs, mut at) = (Vec::new(), (self.len() + 1).next_multiple_of(*data_len));
        while let Some(stored) = le32(data, at) {
            let inverted = stored.swap_bytes() >> 31;
            let chain = inverted << 31 | (u32::from(CRC) | inverted) << 20 | 0x3FF << 10;
            let lengths = if self.block.has(Kind::Data, at..at + 1) { MAX_TAG_LEN } else { 0 };
            let mut next = (4..=lengths as u32)
                .find_map(|len| Commit::parse(data, at, chain | len, &mut budget).filter(verified));
            at += data_len;
            let mut run = Vec::new();
            while let Some(commit) = next {
                at = commit.end;
                next = Commit::parse(data, at, commit.chain, &mut budget).filter(verified);
                run.push(commit);
            }
            runs.extend((!run.is_empty()).then_some(run));
        }
        runs
    }

    /// A power cut tears one unit, and leaves those after it erased.
    fn judge_end(&self, unit: usize) -> End {
        let (block, len) = (&self.block, self.len());
        let (next, size) = (len..len + unit, block.data.len());
        let started = block.has(Kind::Data, next.clone()) || block.has(Kind::Uncorrectable, next);
        if !started {
            return if self.later_runs.is_empty() { End::Clean } else { End::Broken };
        }
        let mut units = (len - len % unit..size).step_by(unit);
        let failed = units.find(|&at| block.has(Kind::Uncorrectable, at..at + unit));
        let goes_on = match failed.map(|at| at + unit) {
            Some(after) => {
                block.has(Kind::Data, after..size) || block.looks_written(after..after + unit)
            }
            None => !self.later_runs.is_empty(),
        };
        if goes_on { End::Broken } else { End::Torn }
    }
}

/// The smallest unit, in data bytes, that could have padded all of `commits` as they are.
pub fn smallest_unit(commits: &[Commit], data_len: usize, block_size: usize) -> Option<usize> {
    let fits = |unit: usize| unit.is_multiple_of(data_len) && block_size.is_multiple_of(unit);
    let mut stated = commits.iter().filter_map(|commit| Some(commit.forward_crc?.0));
    if let Some(unit) = stated.find(|&unit| fits(unit)) {
        return Some(unit);
    }
    // Padding that is too long for one tag continues in commits that hold nothing else.
    let mut paddings: Vec<Range<usize>> = Vec::new();
    for commit in commits {
        match paddings.last_mut() {
            Some(padding)
                if commit.tags.is_empty() && padding.len() > MAX_TAG_LEN - TRAILER_LEN =>
            {
                padding.end = commit.end;
            }
            _ => paddings.push(commit.trailer..commit.end),
        }
    }
    // The last commit may be the first half of such padding.
    paddings.retain(|padding| padding.end.is_multiple_of(data_len));
    let explains = |unit: usize, padding: &Range<usize>| {
        padding.end.is_multiple_of(unit) && padding.len() < unit + TRAILER_LEN
    };
    let mut units = (data_len..=block_size).step_by(data_len).filter(|&unit| fits(unit));
    units.find(|&unit| paddings.iter().all(|padding| explains(unit, padding)))
}

/// littlefs's CRC: CRC-32 without its final inversion.
fn crc(bytes: &[u8]) -> u32 {
    !crc32fast::hash(bytes)
}
