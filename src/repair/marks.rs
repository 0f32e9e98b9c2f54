//! What a repair that is under way keeps on the medium.

use crate::littlefs::{Depth, Listing, Pair, Source, Tail};

/// Where a share of the global state holds a [`Trust`]. littlefs sets neither bit.
const TRUST_SHIFT: u32 = 28;

/// What a pair's entries are worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Trust {
    Sound,
    /// They are older ones, and give way to those of sound pairs.
    Doubted,
    /// The same, and the directories among them have yet to show by their copies that they still
    /// exist. That comes first, since a power cut in a later step can cost them those.
    Unverified,
}

impl Trust {
    #[inline(never)]
    pub(super) fn of(pair: &Pair) -> Self {
        match pair.log.global[0] >> TRUST_SHIFT & 3 {
            0 if !pair.row.is_damaged() => Self::Sound,
            1 => Self::Doubted,
            _ => Self::Unverified,
        }
    }

    /// The share of the global state that records it.
    pub(super) const fn share(self) -> [u32; 3] {
        [(self as u32) << TRUST_SHIFT, 0, 0]
    }
}

/// A tail that leads off the medium, and from which `tail` can be had back.
pub(super) fn barred(tail: Option<Tail>) -> Option<Tail> {
    let Tail { pair: [a, b], continues } = tail.unwrap_or(Tail { pair: [0; 2], continues: false });
    Some(Tail { pair: [a | Tail::BAR, b | Tail::BAR], continues })
}

/// Reads the pair in `blocks`, with its tail as it is behind any bar. Returns whether it has one.
#[inline(never)]
pub(super) fn open(source: &mut impl Source, listing: &mut Listing, blocks: [u32; 2]) -> bool {
    listing.reopen(source, blocks);
    let Some(tail) = &mut listing.pair.log.tail else { return false };
    let is_barred = tail.pair[0] >= Tail::BAR;
    tail.pair = tail.unbarred();
    if tail.pair[0] == tail.pair[1] {
        listing.pair.log.tail = None;
    }
    is_barred
}

/// A listing to [`open`] pairs into. It reads nothing.
#[inline]
pub(super) fn listing(source: &mut impl Source) -> Listing {
    Listing::open(source, [u32::MAX; 2], Depth::Both, false)
}
