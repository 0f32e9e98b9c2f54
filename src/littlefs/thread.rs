//! The list that joins all pairs, which littlefs follows to mount and to find free blocks.

use super::listing::{Content, Lap, Listing};
use super::pair::{Depth, Pair, ROOT, Verdict};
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

/// Shows `visit` each pair that littlefs may read, some twice, until it returns `false`. A list
/// that breaks or runs in a circle ends in an unreadable pair. Returns the global state of the
/// pairs that were shown.
#[inline(never)]
pub fn each_pair<S: Source>(
    source: &mut S,
    depth: Depth,
    visit: &mut dyn FnMut(&mut S, &Pair) -> bool,
) -> Global {
    let mut global = Global::default();
    for looks_at_children in [false, true] {
        let (mut next, mut lap) = (Some(ROOT), Lap::default());
        while let Some(blocks) = next {
            let blocks = if lap.repeats(blocks) { [u32::MAX; 2] } else { blocks };
            next = if looks_at_children {
                children(source, blocks, depth, visit)
            } else {
                let pair = Pair::read(source, blocks, depth);
                global.0.iter_mut().zip(pair.log.global).for_each(|(sum, share)| *sum ^= share);
                if !visit(source, &pair) || pair.verdict() == Verdict::Unreadable {
                    return global;
                }
                pair.log.tail.map(|tail| tail.pair)
            };
        }
        if !global.has_orphans() {
            break;
        }
    }
    global
}

/// Shows `visit` the first pair of each directory that the pair in `blocks` names. Returns the
/// pair to go on with.
#[inline(never)]
fn children<S: Source>(
    source: &mut S,
    blocks: [u32; 2],
    depth: Depth,
    visit: &mut dyn FnMut(&mut S, &Pair) -> bool,
) -> Option<[u32; 2]> {
    let mut listing = Listing::open(source, blocks, depth, false);
    while let Some(entry) = listing.next_in_pair(source) {
        if let Content::Directory(child) = entry.content {
            let pair = Pair::read(source, child, depth);
            visit(source, &pair).then_some(())?;
        }
    }
    listing.pair.log.tail.map(|tail| tail.pair)
}

/// Whether `block` is one of a file's, or may be.
pub fn is_in_a_file<S: Source>(source: &mut S, block: u32) -> bool {
    let mut is_used = false;
    each_pair(source, Depth::Near, &mut |source, pair| {
        let mut listing = Listing::open(source, pair.blocks(), Depth::Near, false);
        while !is_used && let Some(entry) = listing.next_in_pair(source) {
            is_used = matches!(entry.content, Content::SkipList(it) if it.has(source, block) != Ok(false));
        }
        !is_used
    });
    is_used
}
