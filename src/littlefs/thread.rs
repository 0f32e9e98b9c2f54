//! The list that joins all pairs, which littlefs follows to mount and to find free blocks.

use super::file::SkipList;
use super::listing::{Content, Entry, Lap, Listing};
use super::pair::{Depth, Pair, ROOT};
use super::source::Source;

/// The global state: the XOR of each pair's share.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Global(pub [u32; 3]);

impl Global {
    /// Whether a directory was being made, removed or moved to other blocks. Its parent and the
    /// list may then name different pairs for it, with one block in common.
    pub const fn has_orphans(&self) -> bool {
        self.0[0] >> 31 != 0
    }

    /// The pair and id of an entry that a rename has copied, and had yet to delete.
    pub const fn moved(&self) -> Option<([u32; 2], u16)> {
        let [tag, first, second] = self.0;
        if tag >> 20 & 0x700 == 0 {
            None
        } else {
            Some(([first, second], (tag >> 10) as u16 & 0x3FF))
        }
    }
}

/// The pairs of the list, in order. A list that breaks or runs in a circle ends in a lost pair.
#[derive(Clone, Copy, Debug)]
pub struct Thread {
    /// The next pair.
    pub ahead: Option<[u32; 2]>,
    /// That of the pairs so far.
    pub global: Global,
    lap: Lap,
}

impl Thread {
    /// Starts at the pair in `blocks`.
    pub fn new(blocks: [u32; 2]) -> Self {
        Self { ahead: Some(blocks), global: Global::default(), lap: Lap::default() }
    }

    /// Reads the next one into `pair`, unless there is none.
    #[inline(never)]
    pub fn next(&mut self, source: &mut impl Source, pair: &mut Pair, depth: Depth) -> bool {
        let Some(blocks) = self.ahead else { return false };
        pair.reread(source, if self.lap.repeats(blocks) { [u32::MAX; 2] } else { blocks }, depth);
        self.global.0.iter_mut().zip(&pair.log.global).for_each(|(sum, share)| *sum ^= share);
        self.ahead = pair.log.tail.map(|tail| tail.pair);
        true
    }
}

/// Shows `visit` each file that has blocks, with its pair and entry, until it returns `false`.
#[inline(never)]
pub fn each_file<S: Source>(
    source: &mut S,
    mut visit: impl FnMut(&mut S, &Listing, &Entry, SkipList) -> bool,
) {
    let (mut next, mut lap) = (Some(ROOT), Lap::default());
    while let Some(blocks) = next.filter(|&blocks| !lap.repeats(blocks)) {
        let mut listing = Listing::open(source, blocks, Depth::First, false);
        while let Some(entry) = listing.next_in_pair(source) {
            if let Content::SkipList(file) = entry.content
                && !visit(source, &listing, &entry, file)
            {
                return;
            }
        }
        next = listing.pair.log.tail.map(|tail| tail.pair);
    }
}
