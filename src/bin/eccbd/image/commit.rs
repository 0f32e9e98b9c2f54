//! The commits in a block that has been decoded, as the library's reader parses them.

use super::block::le32;
use eccbd::Geometry;
use eccbd::internal::littlefs::tag::{self, Tag, Tags};
use eccbd::internal::littlefs::{Condition, Log, ROOT, SkipList, Source, TagsOf, Tail, Unit};
use std::collections::BTreeMap;
use std::ops::Range;

/// The room that littlefs leaves for a commit's CRCs, before it pads to a whole unit.
const TRAILER_LEN: usize = 20;

/// One block that needs no decoding.
struct Bytes<'a>(&'a [u8]);

impl Source for Bytes<'_> {
    fn geometry(&self) -> Geometry {
        let len = self.0.len().max(1) as u32;
        Geometry::new(len, len, len, 1).expect("one unit tiles itself")
    }

    fn blank(&self) -> u8 {
        0xFF
    }

    fn unit(&mut self, _: u32, _: u32, _: bool) -> Unit<'_> {
        Unit { data: self.0, condition: Condition::Written, corrected_bits: 0 }
    }
}

/// What plain littlefs would read from `data`.
pub fn log(data: &[u8]) -> Log {
    Log::read(&mut Bytes(data), 0)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    Directory([u32; 2]),
    Inline(Vec<u8>),
    SkipList(SkipList),
}

impl Content {
    pub fn pair(&self) -> Option<[u32; 2]> {
        if let Self::Directory(pair) = *self { Some(pair) } else { None }
    }
}

impl Default for Content {
    fn default() -> Self {
        Self::Directory(ROOT)
    }
}

/// An entry's custom attributes, by their types.
pub type Attributes = BTreeMap<u8, Vec<u8>>;

/// An entry of a pair.
#[derive(Clone, Debug, Default)]
pub struct Slot {
    pub id: u16,
    /// The type of the name's tag, and the name.
    pub name: Option<(u16, Vec<u8>)>,
    pub content: Content,
    pub attributes: Attributes,
    /// Whether its name, its pointer or its inline data needed correction.
    pub is_corrected: bool,
}

/// The entries of `log`, by its tags in `data` from `start` on.
pub fn slots(
    data: &[u8],
    start: usize,
    log: &Log,
    is_corrected: impl Fn(Range<usize>) -> bool,
) -> Vec<Slot> {
    let range = |tag: &Tag| tag.offset as usize..(tag.offset + tag.data_len()) as usize;
    let slot = |id| {
        let mut of_entry = TagsOf::new(&Log { block: 0, ..*log }, id);
        let tags = std::iter::from_fn(|| of_entry.next(&mut Bytes(data)).ok()?);
        let tags: Vec<_> = tags.take_while(|tag| tag.offset as usize > start).collect();
        let name = tags.iter().find(|tag| tag.is_name()).filter(|tag| !tag.deletes());
        let structure = tags.iter().find(|tag| tag.is_struct()).filter(|tag| !tag.deletes())?;
        let bytes = &data[range(structure)];
        let [first, second] = [0, 4].map(|at| le32(bytes, at).unwrap_or(0));
        let content = match structure.kind() {
            tag::DIRECTORY_STRUCT => Content::Directory([first, second]),
            tag::SKIP_LIST_STRUCT => Content::SkipList(SkipList { head: first, size: second }),
            _ => Content::Inline(bytes.to_vec()),
        };
        let custom = tags.iter().rev().filter(|tag| tag.is_attribute());
        let newest: BTreeMap<_, _> = custom.map(|tag| (tag.kind() as u8, tag)).collect();
        let kept = newest.into_iter().filter(|(_, tag)| !tag.deletes());
        Some(Slot {
            id,
            name: name.map(|tag| (tag.kind(), data[range(tag)].to_vec())),
            content,
            attributes: kept.map(|(kind, tag)| (kind, data[range(tag)].to_vec())).collect(),
            is_corrected: name
                .into_iter()
                .chain([structure])
                .any(|it| is_corrected(range(it).start - 4..range(it).end)),
        })
    };
    (0..log.count).filter_map(slot).collect()
}

/// What the log in `data` points to, its tail too.
pub fn pointers(data: &[u8]) -> Vec<Content> {
    let log = log(data);
    let contents = slots(data, 0, &log, |_| false).into_iter().map(|slot| slot.content);
    let tail = log.tail.map(|tail| Content::Directory(tail.pair));
    contents.chain(tail).filter(|it| !matches!(it, Content::Inline(_))).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Superblock {
    pub version: u32,
    pub block_size: u32,
    pub block_count: u32,
    /// The most bytes in a name, a file and an attribute. 0 is littlefs's default.
    pub limits: [u32; 3],
}

impl Superblock {
    fn new([version, block_size, block_count, limits @ ..]: [u32; 6]) -> Self {
        Self { version, block_size, block_count, limits }
    }

    /// The newest in the log in `data`.
    pub fn find(data: &[u8]) -> Option<Self> {
        Some(Self::new(log(data).superblock)).filter(|it| it.block_size > 0)
    }

    /// What lies where a format puts one, before any CRC is asked.
    pub fn stated_in(data: &[u8]) -> Self {
        Self::new(std::array::from_fn(|index| le32(data, 20 + 4 * index).unwrap_or(0)))
    }

    pub fn is_supported(&self) -> bool {
        matches!(self.version, 0x2_0000 | 0x2_0001)
    }

    pub fn version_name(&self) -> String {
        format!("{}.{}", self.version >> 16, self.version & 0xFFFF)
    }
}

#[derive(Clone, Debug)]
pub struct Commit {
    pub start: usize,
    /// Its link to the rest of the directory, if it has one.
    pub tail: Option<Tail>,
    /// Where the CRC tags start.
    pub trailer: usize,
    /// Just past the CRC. littlefs never reads the padding from here to the end.
    pub checked_end: usize,
    pub end: usize,
    /// Version 2.1 states the length of the next unit.
    unit: Option<usize>,
    /// What the next tag is XORed with.
    pub chain: u32,
}

impl Commit {
    /// The commit that follows `last` in `data`, or else starts it, if its CRC holds.
    pub fn after(data: &[u8], last: Option<&Self>) -> Option<Self> {
        let source = &mut Bytes(data);
        let mut tags = match last {
            Some(last) => Tags::resume(0, last.end as u32, last.chain),
            None => Tags::first(source, 0).ok()?.0,
        };
        Self::parse(source, last.map_or(0, |last| last.end), &mut tags)
    }

    /// The commit at `start`, whose predecessor is lost. Its first tag is XORed with the CRC tag
    /// before, of which only the length is unknown; so each is tried, and the commit's CRC tells.
    /// Each byte that is read spends `budget`.
    pub fn stranded(data: &[u8], start: usize, budget: &mut usize) -> Option<Self> {
        let (source, inverted) = (&mut Bytes(data), u16::from(data.get(start)? >> 7));
        (4..=tag::MAX_LEN).find_map(|len| {
            let chain = Tag::pack(inverted << 11 | tag::CRC | inverted, tag::NO_ID, len);
            let mut tags = Tags::resume(0, start as u32, chain);
            let commit = (*budget > 0).then(|| Self::parse(source, start, &mut tags))?;
            *budget = budget.saturating_sub(tags.cursor.offset as usize - start);
            commit
        })
    }

    fn parse(source: &mut Bytes, start: usize, tags: &mut Tags) -> Option<Self> {
        let (mut tail, mut unit) = (None, None);
        loop {
            let tag = tags.next(source).ok()?;
            let (at, end, chain) = (tag.offset as usize, tags.end as usize, tags.chain);
            let [first, second] = [at, at + 4].map(|at| le32(source.0, at).unwrap_or(0));
            if tag.is_crc() {
                let trailer = at.saturating_sub(if unit.is_some() { 16 } else { 4 });
                return Some(Self { start, tail, trailer, checked_end: at + 4, end, unit, chain });
            } else if tag.kind() == tag::FORWARD_CRC {
                unit = Some(first as usize);
            } else if tag.kind() == tag::HARD_TAIL {
                tail = Some(Tail { pair: [first, second], continues: true });
            }
        }
    }

    pub fn has_content(&self) -> bool {
        self.trailer > self.start.max(4)
    }

    /// Whether its padding is too long for one tag, and may go on in commits that hold nothing else.
    pub fn is_padded_further(&self) -> bool {
        self.end - self.trailer > tag::MAX_LEN as usize - TRAILER_LEN
    }

    /// This commit, and those that follow it in `data` until one fails.
    pub fn and_later(self, data: &[u8]) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |last| Self::after(data, Some(last)))
    }
}

/// Whether a block could begin with these data bytes: a revision, then the first tag of a
/// compacted directory.
pub fn may_start(data: &[u8]) -> bool {
    le32(data, 4).is_some_and(|stored| {
        let first = Tag { bits: !stored.swap_bytes(), offset: 8 };
        let is_valid = first.bits >> 31 == 0;
        let is_of_no_entry = is_valid && first.id() == tag::NO_ID;
        match first.kind() {
            tag::FILE_NAME | tag::DIRECTORY_NAME | tag::SUPERBLOCK_NAME | tag::CREATE => is_valid,
            tag::FORWARD_CRC | tag::SOFT_TAIL | tag::HARD_TAIL | tag::GLOBAL_STATE => {
                is_of_no_entry
            }
            kind => kind & !1 == tag::CRC && is_of_no_entry,
        }
    })
}

/// The commits that littlefs accepts in bytes that need no decoding.
pub fn commits(data: &[u8]) -> impl Iterator<Item = Commit> {
    Commit::after(data, None).into_iter().flat_map(|first| first.and_later(data))
}

/// The smallest unit, in data bytes, that could have padded all of `commits` as they are.
pub fn smallest_unit(commits: &[Commit], data_len: usize, block_size: usize) -> Option<usize> {
    let fits = |unit: usize| unit.is_multiple_of(data_len) && block_size.is_multiple_of(unit);
    let mut stated = commits.iter().filter_map(|commit| commit.unit);
    if let Some(unit) = stated.find(|&unit| fits(unit)) {
        return Some(unit);
    }
    // Padding that is too long for one tag continues in commits that hold nothing else.
    let mut paddings: Vec<Range<usize>> = Vec::new();
    for commit in commits {
        match paddings.last_mut() {
            Some(padding)
                if !commit.has_content() && padding.len() > tag::MAX_LEN as usize - TRAILER_LEN =>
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
