//! A walk over the tree, in littlefs's order, with each directory before its contents.
//!
//! Its path says where it stands, so the tree may change between steps. All else that it holds
//! only saves looking that path up again.

use super::evidence::is_erased;
use super::listing::{Content, Entry, Listing, compare};
use super::pair::{Depth, ROOT};
use super::source::{Cursor, Source, View};
use super::table::Row;
use super::tag::Tag;
use core::cmp::Ordering;

/// The places of this many directories above the current entry are remembered.
const REMEMBERED: usize = 4;

const ROOT_ENTRY: Entry = Entry {
    id: 0,
    name: Tag { bits: 0, offset: 0 },
    structure: Tag { bits: 0, offset: 0 },
    content: Content::Directory(ROOT),
};

/// Where to go on in a directory: its first pair, its pair in hand, the next id there, and
/// whether it is in doubt.
type Place = ([u32; 2], [u32; 2], u16, bool);

/// All that a walk needs beside its path, to go on. The default is the start.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bookmark {
    len: usize,
    has_begun: bool,
    /// Whether the contents of the entry at the path come next.
    enters: bool,
    /// Directories so far, and names out of order. Entries that share a directory could otherwise
    /// multiply the work without end, and a look-up could lead back to a name for ever.
    entered: u32,
}

impl Bookmark {
    /// The path's length, which for the root is 0.
    pub fn path_len(&self) -> usize {
        self.len
    }
}

/// A walk. Each call gets the same buffer, in which it keeps a path such as `/logs/today`, or `/`,
/// and a NUL. Entries whose paths do not fit are passed over.
#[derive(Clone, Copy, Debug)]
pub struct Walk {
    at: Bookmark,
    /// The directory that holds the path, just past that entry; and the entry, unless it is gone.
    known: Option<(Listing, Option<Entry>)>,
    above: [Option<Place>; REMEMBERED],
    /// Whether a directory above may have been renamed since the path was looked up.
    is_unsure: bool,
}

impl Default for Walk {
    fn default() -> Self {
        Self::new()
    }
}

impl Walk {
    /// A walk that stands before the root.
    pub const fn new() -> Self {
        let at = Bookmark { len: 0, has_begun: false, enters: false, entered: 0 };
        Self { at, known: None, above: [None; REMEMBERED], is_unsure: false }
    }

    /// Where it stands.
    pub fn bookmark(&self) -> Bookmark {
        self.at
    }

    /// Goes on from a place whose path the next call gets.
    pub fn go_to(&mut self, bookmark: Bookmark) {
        (self.at, self.known) = (bookmark, None);
    }

    /// Whether it ended because it had met more directories, or names out of order, than a
    /// filesystem can have.
    pub fn is_tangled(&self) -> bool {
        self.at.entered == u32::MAX
    }

    /// Call this when the filesystem has changed.
    pub fn forget(&mut self) {
        self.known = None;
    }

    /// Call this instead when the filesystem may have changed. If the pair in hand has not, the walk
    /// goes on in it, for four reads. A pair is dropped with no commit of its own only when it loses
    /// its one entry.
    #[inline(never)]
    pub fn recheck(&mut self, source: &mut impl Source) {
        source.select(View::NONE);
        let is_unchanged = self.known.as_ref().is_some_and(|(Listing { pair, .. }, _)| {
            (pair.row == Row::Level && pair.log.count > 1)
                && pair.blocks().into_iter().all(|block| {
                    Cursor::new(block, 0).word(source) == Ok(pair.log.revision)
                        && is_erased(source, block, pair.log.end, 1)
                })
        });
        (self.above, self.is_unsure) = ([None; REMEMBERED], is_unchanged);
        if !is_unchanged {
            self.forget();
        }
    }

    /// Forgets a place that was only rechecked, and says so. Call this before relying on the path.
    pub fn forget_if_unsure(&mut self) -> bool {
        if self.is_unsure {
            self.forget();
        }
        core::mem::take(&mut self.is_unsure)
    }

    /// Call this instead when the only change is one commit for the current entry. If that moved its
    /// pair, the old blocks are either as they were or no longer alike.
    #[inline(never)]
    pub fn follow_commit(&mut self, source: &mut impl Source, path: &[u8]) {
        let name = path.get(..self.at.len).and_then(|it| it.rsplit(|&byte| byte == b'/').next());
        if let (Some((listing, entry)), Some(name)) = (&mut self.known, name) {
            let (first, before) = (listing.first, listing.pair.log.identity());
            *listing = Listing::open(source, listing.pair.blocks(), Depth::First, false);
            let has_stayed =
                listing.pair.row == Row::Level && listing.pair.log.identity() != before;
            (listing.first, *entry) = (first, listing.find(source, name));
            if !has_stayed || entry.is_none() {
                self.forget();
            }
        }
    }

    /// Whether a walk that stands at `bookmark`, with `other` for its path, has yet to come here.
    pub fn is_beyond(&self, path: &[u8], bookmark: Bookmark, other: &[u8]) -> bool {
        // littlefs puts a name before its prefixes, and a directory comes before its contents.
        let rank = |path: &[u8], len: usize, at: usize| match path.get(at).filter(|_| at < len) {
            None => 256,
            Some(b'/') => 257,
            Some(&byte) => u16::from(byte),
        };
        let mut ranks = (0..=self.at.len)
            .map(|at| [rank(path, self.at.len, at), rank(other, bookmark.len, at)]);
        !bookmark.has_begun || ranks.find(|[a, b]| a != b).is_some_and(|[a, b]| a > b)
    }

    /// Whether a path that is `stem` bytes long has room under it for a name of `name_len`.
    pub fn has_room(path: &[u8], stem: usize, name_len: u32) -> bool {
        stem + name_len as usize + 2 <= path.len()
    }

    /// Puts the name of `entry`, from the log in `block`, after the first `stem` bytes of `path`.
    /// Returns the new length, unless no path can name the entry.
    pub fn join(
        source: &mut impl Source,
        path: &mut [u8],
        stem: usize,
        (block, entry): (u32, &Entry),
    ) -> Option<usize> {
        let len = entry.name.data_len();
        let [slash, name @ .., nul] = path.get_mut(stem..stem + len as usize + 2)? else {
            return None;
        };
        (*slash, *nul) = (b'/', 0);
        Cursor::new(block, entry.name.offset).take(source, len, name).ok()?;
        let is_odd = matches!(name, [] | [b'.'] | [b'.', b'.'])
            || name.iter().any(|&byte| byte == b'/' || byte == 0);
        (!is_odd).then_some(stem + 1 + len as usize)
    }

    /// Makes `path` end after `len` bytes.
    pub fn cut(path: &mut [u8], len: usize) {
        if let Some(byte) = path.get_mut(len.max(1)) {
            *byte = 0;
        }
        if let Some(byte) = path.first_mut() {
            *byte = b'/';
        }
    }

    /// The entry at the path, and the directory that holds it. The root holds itself.
    pub fn current(&mut self, source: &mut impl Source, path: &[u8]) -> Option<(&Listing, Entry)> {
        let (listing, entry) = self.look_up(source, path);
        Some((listing, (*entry)?))
    }

    /// Moves to the next entry, unless there is none.
    #[inline(never)]
    pub fn advance(&mut self, source: &mut impl Source, path: &mut [u8]) -> bool {
        let has_moved = !self.at.has_begun || self.find_next(source, path).is_some();
        (self.at.has_begun, self.at.enters) = (true, has_moved);
        Self::cut(path, self.at.len);
        has_moved
    }

    /// Moves on to the file or directory that has `block`, unless there is none.
    pub fn find_owner(&mut self, source: &mut impl Source, path: &mut [u8], block: u32) -> bool {
        while self.advance(source, path) {
            let content = self.current(source, path).map(|(_, entry)| entry.content);
            if content.is_some_and(|content| owns(source, content, block)) {
                return true;
            }
        }
        false
    }

    fn find_next(&mut self, source: &mut impl Source, path: &mut [u8]) -> Option<()> {
        let mut stem = None;
        if let Some(Entry { content: Content::Directory(blocks), .. }) =
            self.look_up(source, path).1
            && self.at.enters
        {
            self.count_detour(source)?;
            self.enter(source, blocks);
            stem = Some(self.at.len);
        }
        loop {
            let (known, _) = self.look_up(source, path);
            let found = known.next(source).map(|entry| (known.pair.log.block, entry));
            let last = path.get(..self.at.len)?;
            let start = stem.or_else(|| last.iter().rposition(|&byte| byte == b'/'))?;
            let Some((block, entry)) = found else {
                (self.at.len, stem) = (start, None);
                self.leave(source)?;
                continue;
            };
            // A rollback can leave a name twice, and a look-up would never get past it.
            let (mut name, len) = (Cursor::new(block, entry.name.offset), entry.name.data_len());
            let order =
                last.get(start + 1..).and_then(|last| compare(source, &mut name, len, last).ok());
            if order == Some(Ordering::Equal) || !Self::has_room(path, start, len) {
                continue;
            } else if order == Some(Ordering::Less) {
                self.count_detour(source)?;
            }
            // The name of the entry before is gone now, whatever comes of this one.
            (self.at.len, stem) = (start, Some(start));
            if let Some(len) = Self::join(source, path, start, (block, &entry)) {
                (self.at.len, self.known.as_mut()?.1) = (len, Some(entry));
                return Some(());
            }
            // There is no telling whether the next name is in order.
            self.count_detour(source)?;
        }
    }

    fn count_detour(&mut self, source: &impl Source) -> Option<()> {
        self.at.entered = self.at.entered.saturating_add(1);
        if self.at.entered / 2 > source.geometry().block_count() {
            (self.at.entered, self.at.len) = (u32::MAX, 0);
            return None;
        }
        Some(())
    }

    fn enter(&mut self, source: &mut impl Source, blocks: [u32; 2]) {
        let parent = self.known.as_ref().map(|(listing, _)| listing).filter(|_| self.at.len > 0);
        let mut place = parent.map(|it| (it.first, it.pair.blocks(), it.id, it.is_doubted));
        let is_doubted = parent.is_some_and(Listing::casts_doubt);
        self.above.iter_mut().for_each(|slot| core::mem::swap(slot, &mut place));
        self.known = Some((Listing::open(source, blocks, Depth::First, is_doubted), None));
    }

    /// Goes back to the directory that holds the path, unless that is the root's.
    fn leave(&mut self, source: &mut impl Source) -> Option<()> {
        let mut place = None;
        self.above.iter_mut().rev().for_each(|slot| core::mem::swap(slot, &mut place));
        self.known = place.map(|(first, blocks, id, is_doubted)| {
            let mut listing = Listing::open(source, blocks, Depth::First, is_doubted);
            (listing.first, listing.id) = (first, id);
            (listing, None)
        });
        (self.at.len > 0).then_some(())
    }

    /// If a part of the path is gone, or is no longer a directory, the path is cut there.
    #[inline(never)]
    fn look_up(&mut self, source: &mut impl Source, path: &[u8]) -> &mut (Listing, Option<Entry>) {
        if self.known.is_none() {
            let (path, mut entry) = (path.get(1..self.at.len).unwrap_or(&[]), Some(ROOT_ENTRY));
            (self.above, self.at.len, self.is_unsure) = ([None; REMEMBERED], 0, false);
            for name in path.split(|&byte| byte == b'/') {
                let Some(Entry { content: Content::Directory(blocks), .. }) = entry else {
                    (entry, self.at.enters) = (None, false);
                    break;
                };
                self.enter(source, blocks);
                if let (Some((listing, _)), false) = (&mut self.known, name.is_empty()) {
                    (entry, self.at.len) =
                        (listing.find(source, name), self.at.len + 1 + name.len());
                }
            }
            self.known.iter_mut().for_each(|known| known.1 = entry);
        }
        self.known.get_or_insert_with(|| (Listing::open(source, ROOT, Depth::First, false), None))
    }
}

#[inline(never)]
fn owns(source: &mut impl Source, content: Content, block: u32) -> bool {
    match content {
        Content::Directory(blocks) => {
            let mut listing = Listing::open(source, blocks, Depth::First, false);
            while !listing.pair.has(block) && listing.next_pair(source) {}
            listing.pair.has(block)
        }
        Content::SkipList(file) => file.index_of(source, block).is_some(),
        Content::Inline => false,
    }
}
