//! The entries of a directory, through all its pairs.

use super::file::SkipList;
use super::log::Log;
use super::pair::{Depth, Pair};
use super::source::{Cursor, Source, Stop};
use super::tag::{self, Tag, Tags};
use core::cmp::Ordering;

/// An entry's tags are found by reading its log backwards, so this many are found at once.
const BATCH_LEN: usize = 8;

/// What an entry holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// The first pair of a directory.
    Directory([u32; 2]),
    /// Bytes that lie in the log, or none.
    Inline,
    /// A file with blocks of its own.
    SkipList(SkipList),
}

/// An entry, in the log of the pair at which its [`Listing`] stands.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// Its number in the pair.
    pub id: u16,
    /// The tag whose data is its name.
    pub name: Tag,
    /// The tag that `content` comes from.
    pub structure: Tag,
    /// What it holds.
    pub content: Content,
}

/// Notices that a chain of pairs runs in a circle, by Brent's method.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Lap {
    mark: u32,
    steps: u32,
}

impl Lap {
    pub(super) fn repeats(&mut self, pair: [u32; 2]) -> bool {
        let repeats = self.steps > 0 && self.mark == pair[0];
        self.steps = self.steps.wrapping_add(1);
        if self.steps.is_power_of_two() {
            self.mark = pair[0];
        }
        repeats
    }
}

/// A place in a directory.
#[derive(Clone, Copy, Debug)]
pub struct Listing {
    /// The pair that holds the last entry given.
    pub pair: Pair,
    /// The next entry in that pair.
    pub id: u16,
    /// Whether a damaged pair led here. Its pointers may be to blocks that have been reused.
    pub is_doubted: bool,
    /// The directory's first pair.
    pub first: [u32; 2],
    depth: Depth,
    lap: Lap,
    /// The name and the structure of the entries from `batch_start` on.
    batch: [[Tag; 2]; BATCH_LEN],
    batch_start: Option<u16>,
}

impl Listing {
    /// Stands before the first entry of another pair.
    #[inline(never)]
    pub fn reopen(&mut self, source: &mut impl Source, blocks: [u32; 2]) {
        self.pair.reread(source, blocks, self.depth);
        (self.id, self.batch_start) = (0, None);
    }

    /// Stands before the first entry of the pair in `blocks`.
    #[inline(never)]
    pub fn open(
        source: &mut impl Source,
        blocks: [u32; 2],
        depth: Depth,
        is_doubted: bool,
    ) -> Self {
        let (pair, lap, batch) =
            (Pair::read(source, blocks, depth), Lap::default(), Default::default());
        let first = blocks;
        Self { pair, id: 0, is_doubted, first, depth, lap, batch, batch_start: None }
    }

    /// Whether what this pair points to is in doubt.
    pub fn casts_doubt(&self) -> bool {
        self.is_doubted || self.pair.row.is_damaged()
    }

    /// Moves on to the directory's next pair, if it has one. A circle ends in an unreadable pair.
    #[inline(never)]
    pub fn next_pair(&mut self, source: &mut impl Source) -> bool {
        let Some(tail) = self.pair.log.tail.filter(|tail| tail.continues) else { return false };
        let blocks = if self.lap.repeats(tail.pair) { [u32::MAX; 2] } else { tail.pair };
        self.is_doubted = self.casts_doubt();
        self.reopen(source, blocks);
        true
    }

    /// The next file or directory.
    pub fn next(&mut self, source: &mut impl Source) -> Option<Entry> {
        loop {
            let entry = self.next_in_pair(source);
            if entry.is_some() || !self.next_pair(source) {
                return entry;
            }
        }
    }

    /// The next file or directory in this pair.
    #[inline(never)]
    pub fn next_in_pair(&mut self, source: &mut impl Source) -> Option<Entry> {
        source.select(self.pair.view);
        while self.id < self.pair.log.count {
            let id = self.id;
            let index = self.batch_start.map(|start| usize::from(id.wrapping_sub(start)));
            let Some(&[name, structure]) = index.and_then(|index| self.batch.get(index)) else {
                self.batch_start = Some(id);
                self.batch = gather(source, &self.pair.log, id).ok()?;
                continue;
            };
            self.id += 1;
            let mut cursor = Cursor::new(self.pair.log.block, structure.offset);
            let mut words = || Some([cursor.word(source).ok()?, cursor.word(source).ok()?]);
            let content = match (name.kind(), structure.kind()) {
                _ if name.deletes() => continue,
                (tag::DIRECTORY_NAME, tag::DIRECTORY_STRUCT) => Content::Directory(words()?),
                (tag::FILE_NAME, tag::SKIP_LIST_STRUCT) => {
                    let [head, size] = words()?;
                    Content::SkipList(SkipList { head, size })
                }
                (tag::FILE_NAME, _) => Content::Inline,
                _ => continue,
            };
            return Some(Entry { id, name, structure, content });
        }
        None
    }

    /// Goes on to the entry called `name`. If there is none, it stops where that would be.
    #[inline(never)]
    pub fn find(&mut self, source: &mut impl Source, name: &[u8]) -> Option<Entry> {
        loop {
            source.select(self.pair.view);
            let (id, is_there) = search(source, &self.pair.log, name).ok()?;
            self.id = id.min(self.pair.log.count);
            if is_there {
                return self.next_in_pair(source);
            }
            if self.id < self.pair.log.count || !self.next_pair(source) {
                return None;
            }
        }
    }
}

/// The names and structures of the entries from `first` on.
fn gather(source: &mut impl Source, log: &Log, first: u16) -> Result<[[Tag; 2]; BATCH_LEN], Stop> {
    let mut found = [[Tag::default(); 2]; BATCH_LEN];
    // What each entry's id was at the place that has been reached, while it is still looked for.
    let mut ids = [None; BATCH_LEN];
    ids.iter_mut().zip(first..log.count).for_each(|(slot, id)| *slot = Some(id));
    let (mut end, mut bits) = (log.end, log.chain);
    while ids != [None; BATCH_LEN] {
        let mut tag = Tag { bits: bits & !(1 << 31), offset: 0 };
        let Some(start @ 4..) = end.checked_sub(4 + tag.data_len()) else { break };
        tag.offset = start + 4;
        for (slot, [name, structure]) in ids.iter_mut().zip(&mut found) {
            let Some(id) = *slot else { continue };
            if tag.id() == id && tag.is_name() && name.offset == 0 {
                *name = tag;
            } else if tag.id() == id && tag.is_struct() && structure.offset == 0 {
                *structure = tag;
            }
            let is_whole = name.offset != 0 && structure.offset != 0;
            if is_whole || (tag.id() == id && tag.kind() == tag::CREATE) {
                *slot = None;
            } else if tag.id() <= id {
                *slot = Some(id.wrapping_add_signed(-tag.shift()));
            }
        }
        (end, bits) = (start, Cursor::new(log.block, start).word(source)?.swap_bytes() ^ tag.bits);
    }
    Ok(found)
}

/// The id of `name` and `true`, or else the id of the first name that sorts after it.
fn search(source: &mut impl Source, log: &Log, name: &[u8]) -> Result<(u16, bool), Stop> {
    let (mut best, mut is_there) = (tag::NO_ID, false);
    if log.end == 0 {
        return Ok((best, is_there));
    }
    let (mut tags, _) = Tags::first(source, log.block)?;
    while tags.end < log.end {
        let tag = tags.next(source)?;
        if matches!(tag.kind(), tag::FILE_NAME | tag::DIRECTORY_NAME) {
            match compare(source, &mut tags.cursor, tag.data_len(), name)? {
                Ordering::Equal => (best, is_there) = (tag.id(), true),
                Ordering::Greater if !is_there => best = best.min(tag.id()),
                _ => {}
            }
        } else if tag.kind() == tag::DELETE && tag.id() == best {
            is_there = false;
        } else if best != tag::NO_ID && tag.id() <= best {
            best = best.wrapping_add_signed(tag.shift());
        }
    }
    Ok((best, is_there))
}

/// Compares the `len` bytes at `cursor` with `name`. littlefs puts a name before its prefixes.
pub(super) fn compare(
    source: &mut impl Source,
    cursor: &mut Cursor,
    len: u32,
    name: &[u8],
) -> Result<Ordering, Stop> {
    for wanted in name.iter().take(len as usize) {
        let mut stored = [0];
        cursor.take(source, 1, &mut stored)?;
        if stored[0] != *wanted {
            return Ok(stored[0].cmp(wanted));
        }
    }
    Ok(name.len().cmp(&(len as usize)))
}
