//! The table of bad blocks. Nothing here does I/O.
//!
//! ```text
//! |     4     |    4     |      2      |    2    |      92 x (2 + 1)      |  4  |
//! |  "eBB1"   | sequence | block count | entries | bad block | stand-in  | CRC |
//! ```
//!
//! A page holds seven copies, and each bit is read by majority. So the table needs no code, and is
//! found even by firmware or a command that has the wrong one.

use crate::crc::{Bitwise, CRC32_HD6, Engine};
use core::ops::Range;

const MAGIC: [u8; 4] = *b"eBB1";
const CAPACITY: usize = 92;
const HEAD_LEN: usize = 12;
const LEN: usize = HEAD_LEN + 3 * CAPACITY + 4;
const COPIES: usize = 7;

/// The stand-in of a block that has none.
const NONE: u8 = 0xFF;

/// Reserve blocks that never stand in, because each holds the table.
pub(super) const TABLE_BLOCKS: usize = 3;

/// littlefs can go round any block but its first two, so the last stand-ins are kept for those.
const ANCHORS: u32 = 2;

/// The blocks at the end of a chip that littlefs does not get. Makers allow for 2% of bad blocks.
pub(super) const fn reserve(block_count: u32) -> Range<u32> {
    let (share, most) = (block_count.div_ceil(50), CAPACITY as u32);
    let len = if share < most { share } else { most } + TABLE_BLOCKS as u32 + ANCHORS;
    block_count.saturating_sub(len)..block_count
}

/// What the first page of a reserve block holds.
pub(super) enum Found {
    /// A table, of which this many stored bits were outvoted.
    Table {
        sequence: u32,
        outvoted: u32,
    },
    /// The start of one: a power cut or damage has spoilt it, and it may read otherwise next time.
    Remains,
    Other,
}

/// The table, as it is stored.
#[derive(Clone, Debug)]
pub(super) struct Table {
    head: [[u8; 4]; HEAD_LEN / 4],
    entries: [[u8; 3]; CAPACITY],
}

impl Table {
    /// No block is bad.
    pub(super) fn new(block_count: u32) -> Self {
        Self { head: [MAGIC, [0; 4], block_count.to_le_bytes()], entries: [[0xFF; 3]; CAPACITY] }
    }

    pub(super) fn sequence(&self) -> u32 {
        u32::from_le_bytes(self.head[1])
    }

    /// Each number costs erases of the same few blocks, which wear out long before it wraps.
    pub(super) fn advance(&mut self) {
        self.head[1] = self.sequence().wrapping_add(1).to_le_bytes();
    }

    fn reserve(&self) -> Range<u32> {
        reserve(u16::from_le_bytes([self.head[2][0], self.head[2][1]]).into())
    }

    pub(super) fn len(&self) -> usize {
        self.head[2][2].into()
    }

    /// Each bad block, with its stand-in.
    pub(super) fn entries(&self) -> impl Iterator<Item = (u32, Option<u32>)> {
        let first = self.reserve().start;
        self.entries.iter().take(self.len()).map(move |&[low, high, stand_in]| {
            let stand_in = (stand_in != NONE).then_some(first + u32::from(stand_in));
            (u16::from_le_bytes([low, high]).into(), stand_in)
        })
    }

    #[inline(never)]
    fn position(&self, block: u32) -> Option<usize> {
        self.entries().position(|(bad, _)| bad == block)
    }

    pub(super) fn is_bad(&self, block: u32) -> bool {
        self.position(block).is_some()
    }

    /// Where the data of `block` lies. A bad block with no stand-in keeps its own.
    #[inline(never)]
    pub(super) fn locate(&self, block: u32) -> u32 {
        self.entries().find(|&(bad, _)| bad == block).and_then(|(_, it)| it).unwrap_or(block)
    }

    /// Whether a reserve block is neither bad nor a stand-in.
    #[inline(never)]
    pub(super) fn is_free(&self, block: u32) -> bool {
        self.entries().all(|(bad, stand_in)| bad != block && stand_in != Some(block))
    }

    /// The free reserve blocks. Stand-ins are taken from the front, and tables lie at the back.
    pub(super) fn free(&self) -> impl DoubleEndedIterator<Item = u32> {
        self.reserve().filter(|&block| self.is_free(block))
    }

    /// How many blocks should hold the table. One is too few to change it safely.
    pub(super) fn holders(&self) -> usize {
        self.free().count().clamp(2, TABLE_BLOCKS)
    }

    /// How many more blocks can be replaced, besides the first two.
    pub(super) fn stand_ins_left(&self) -> u32 {
        let free = self.free().count().saturating_sub(TABLE_BLOCKS + ANCHORS as usize);
        free.min(CAPACITY.saturating_sub(self.len())) as u32
    }

    /// The next stand-in, if one can be spared for `block`.
    pub(super) fn offer(&self, block: u32) -> Option<u32> {
        let kept = TABLE_BLOCKS + if block < ANCHORS { 0 } else { ANCHORS as usize };
        let mut free = self.free();
        free.next().filter(|_| free.count() >= kept)
    }

    /// Lists `block` as bad. `None` if the table is full.
    pub(super) fn retire(&mut self, block: u32) -> Option<()> {
        if !self.is_bad(block) {
            let [low, high, ..] = block.to_le_bytes();
            let end = self.len();
            *self.entries.get_mut(end)? = [low, high, NONE];
            self.head[2][2] += 1;
        }
        Some(())
    }

    /// Gives a bad block its stand-in, or a new one.
    pub(super) fn assign(&mut self, block: u32, stand_in: u32) -> Option<()> {
        let index = stand_in.checked_sub(self.reserve().start)?;
        let position = self.position(block)?;
        self.entries.get_mut(position)?[2] = index as u8;
        Some(())
    }

    /// Makes `page` a page that holds this table.
    pub(super) fn write(&self, page: &mut [u8]) {
        page.fill(0xFF);
        let Some((first, others)) = copies(page).and_then(|all| all.split_first_mut()) else {
            return;
        };
        first[..HEAD_LEN].copy_from_slice(self.head.as_flattened());
        first[HEAD_LEN..LEN - 4].copy_from_slice(self.entries.as_flattened());
        let crc = crc(first);
        first[LEN - 4..].copy_from_slice(&crc);
        others.fill(*first);
    }

    /// Judges `page`, which it spoils. A table of this chip replaces this one, unless it is older.
    pub(super) fn read(&mut self, page: &mut [u8]) -> Found {
        let is_near = resembles(page);
        let Some(copies) = copies(page).filter(|_| is_near) else { return Found::Other };
        let outvoted = vote(copies, LEN);
        let voted = &copies[0];
        let is_ours = voted[..4] == MAGIC && voted[8..10] == self.head[2][..2];
        if !is_ours || voted[LEN - 4..] != crc(voted) {
            return Found::Remains;
        }
        let sequence = u32::from_le_bytes([voted[4], voted[5], voted[6], voted[7]]);
        if sequence >= self.sequence() {
            self.head.as_flattened_mut().copy_from_slice(&voted[..HEAD_LEN]);
            self.entries.as_flattened_mut().copy_from_slice(&voted[HEAD_LEN..LEN - 4]);
        }
        Found::Table { sequence, outvoted }
    }
}

/// Whether `page`, which it spoils, starts within a few bits of how a table does.
pub(super) fn resembles(page: &mut [u8]) -> bool {
    copies(page).is_some_and(|copies| {
        vote(copies, MAGIC.len());
        copies[0].iter().zip(MAGIC).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>() <= 4
    })
}

fn copies(page: &mut [u8]) -> Option<&mut [[u8; LEN]; COPIES]> {
    page.as_chunks_mut().0.first_chunk_mut()
}

/// Puts the majority of each bit of `len` bytes in the first copy, and counts the bits that lost.
fn vote(copies: &mut [[u8; LEN]; COPIES], len: usize) -> u32 {
    let mut outvoted = 0;
    for index in 0..len.min(LEN) {
        // Eight counters of three bits, side by side. Four votes of seven set the top bit.
        let (mut ones, mut twos, mut fours) = (0, 0, 0);
        for copy in &*copies {
            let carry = ones & copy[index];
            (ones, twos, fours) = (ones ^ copy[index], twos ^ carry, fours | twos & carry);
        }
        outvoted += copies.iter().map(|copy| (copy[index] ^ fours).count_ones()).sum::<u32>();
        copies[0][index] = fours;
    }
    outvoted
}

fn crc(table: &[u8; LEN]) -> [u8; 4] {
    let mut engine = const { Bitwise::new(CRC32_HD6.algorithm()) };
    (engine.remainder(&table[..LEN - 4]) as u32).to_le_bytes()
}
