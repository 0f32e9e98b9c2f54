//! Who else has a block. With no heap, each answer is a walk of the list.

use super::marks::{Trust, listing, open};
use crate::littlefs::tag::Tag;
use crate::littlefs::{Content, Cursor, ROOT, SkipList, Source};

/// How much of each pair to read. Each takes in those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reach {
    Pairs,
    Entries,
    Files,
}

/// What is known of two blocks.
#[derive(Default)]
pub(super) struct Claims {
    /// Whether a pair or a sound file has either.
    pub(super) is_used: bool,
    /// Whether they are the first pair of a subdirectory.
    pub(super) is_first: bool,
    /// How many sound entries name them.
    pub(super) names: u32,
}

pub(super) fn is_same(a: [u32; 2], b: [u32; 2]) -> bool {
    a[0] ^ a[1] == b[0] ^ b[1] && (a[0] == b[0] || a[0] == b[1])
}

impl Claims {
    /// What the first `len` pairs of the list say of `blocks`.
    #[inline(never)]
    pub(super) fn on(source: &mut impl Source, len: u32, blocks: [u32; 2], reach: Reach) -> Self {
        let (mut claims, mut next, mut is_first) = (Self::default(), ROOT, false);
        let listing = &mut listing(source);
        for _ in 0..len {
            open(source, listing, next);
            claims.is_used |= listing.pair.has(blocks[0]) || listing.pair.has(blocks[1]);
            claims.is_first |= is_first && is_same(next, blocks);
            while reach > Reach::Pairs
                && Trust::of(&listing.pair) == Trust::Sound
                && let Some(entry) = listing.next_in_pair(source)
            {
                match entry.content {
                    Content::Directory(named) => claims.names += u32::from(is_same(named, blocks)),
                    Content::SkipList(file) if reach == Reach::Files => {
                        file.each_block(source, &mut |_, block| {
                            claims.is_used |= block == blocks[0] || block == blocks[1];
                        });
                    }
                    _ => {}
                }
            }
            let Some(tail) = listing.pair.log.tail else { break };
            (next, is_first) = (tail.pair, !tail.continues);
        }
        claims
    }
}

/// Whether the pointers of `file` agree, and lead to no block that something sound has.
#[inline(never)]
pub(super) fn has_own_blocks(source: &mut impl Source, len: u32, file: SkipList) -> bool {
    let Some(last) = file.last_index(source.geometry().erase_size()) else { return true };
    let mut place = (last, file.head);
    last < source.geometry().block_count()
        && (0..last + 1).rev().all(|index| {
            // The way by single steps must meet the way by leaps.
            let Ok(block) = SkipList::follow(source, place, index) else { return false };
            place = (index, block);
            SkipList::follow(source, (last, file.head), index) == Ok(block)
                && !Claims::on(source, len, [block; 2], Reach::Files).is_used
        })
}

/// Whether the `name` in `block` sorts before all in the pair `next`. A look-up stops at the first
/// name that sorts after the one it wants, so an older name could hide newer ones there.
#[inline(never)]
pub(super) fn precedes(source: &mut impl Source, block: u32, name: Tag, next: [u32; 2]) -> bool {
    let listing = &mut listing(source);
    open(source, listing, next);
    let Some(first) = listing.next_in_pair(source) else { return true };
    let mut own = Cursor::new(block, name.offset);
    let mut other = Cursor::new(listing.pair.log.block, first.name.offset);
    for _ in 0..name.data_len().min(first.name.data_len()) {
        let [mut a, mut b] = [[0]; 2];
        _ = (own.take(source, 1, &mut a), other.take(source, 1, &mut b));
        if a != b {
            return a[0] < b[0];
        }
    }
    // littlefs puts a name before its prefixes.
    name.data_len() > first.name.data_len()
}
