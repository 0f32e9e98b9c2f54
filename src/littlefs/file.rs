//! A file that has blocks of its own, in littlefs's backward skip list.
//!
//! Block n of a file starts with the numbers of its blocks n - 1, n - 2, n - 4 and so on, for
//! each power of two that divides n. The directory names the last block.

use super::source::{Cursor, Source};

/// Where a file's blocks are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SkipList {
    /// The last block.
    pub head: u32,
    /// The file's length.
    pub size: u32,
}

impl SkipList {
    /// The bytes that pointers take in block number `index` of a file.
    pub const fn pointers_len(index: u32) -> u32 {
        if index == 0 { 0 } else { 4 * (index.trailing_zeros() + 1) }
    }

    /// The position in a file of the first data byte of its block number `index`. Blocks 1 to n
    /// hold 2n pointers, less one for each bit that is set in n.
    pub const fn position(index: u32, block_len: u32) -> u32 {
        let Some(before) = index.checked_sub(1) else { return 0 };
        index
            .saturating_mul(block_len.saturating_sub(8))
            .saturating_add(8 + 4 * before.count_ones())
    }

    /// The index of the last block, unless the file is empty.
    pub fn last_index(&self, block_len: u32) -> Option<u32> {
        let last_byte = self.size.checked_sub(1)?;
        let mut index = last_byte.checked_div(block_len.checked_sub(8)?)?;
        while Self::position(index, block_len) > last_byte {
            index -= 1;
        }
        Some(index)
    }

    /// How much of block number `index` the file needs, pointers included.
    pub fn used_len(&self, index: u32, block_len: u32) -> u32 {
        let data_len = self.size.saturating_sub(Self::position(index, block_len));
        data_len.saturating_add(Self::pointers_len(index)).min(block_len)
    }

    /// Shows `visit` the index and the number of each block that littlefs can reach, from the last.
    /// Returns whether that is all of them.
    #[inline(never)]
    pub fn each_block(&self, source: &mut impl Source, visit: &mut dyn FnMut(u32, u32)) -> bool {
        let geometry = source.geometry();
        let Some(last) = self.last_index(geometry.erase_size()) else { return true };
        if last >= geometry.block_count() {
            return false;
        }
        let (mut place, mut is_whole) = ((last, self.head), true);
        for index in (0..=last).rev() {
            for from in [place, (last, self.head)] {
                if let Ok(block) = Self::follow(source, from, index) {
                    place = (index, block);
                    visit(index, block);
                    break;
                }
                // Only the way from the last block can lead past one whose pointers are lost.
                is_whole = false;
            }
        }
        is_whole || last == 0
    }

    /// The index of `wanted`, if it is one of the file's blocks that can be reached.
    pub fn index_of(&self, source: &mut impl Source, wanted: u32) -> Option<u32> {
        let mut found = None;
        self.each_block(source, &mut |index, block| {
            found = found.or((block == wanted).then_some(index));
        });
        found
    }

    /// Checks that each long pointer of a block leads where two of half its reach do. If one does
    /// not, the error is a block past the last; otherwise it is as for [`Self::follow`].
    pub fn check_pointers(source: &mut impl Source, place: (u32, u32)) -> Result<(), u32> {
        for power in 1..Self::pointers_len(place.0) / 4 {
            let [half_way, target] = [power - 1, power].map(|power| place.0 - (1 << power));
            let between = (half_way, Self::follow(source, place, half_way)?);
            if Self::follow(source, between, target)? != Self::follow(source, place, target)? {
                return Err(source.geometry().block_count());
            }
        }
        Ok(())
    }

    /// Goes from `block`, which is number `index` of its file, to number `target`. If a pointer
    /// can't be followed, the error is the block that should have held it.
    pub fn follow(
        source: &mut impl Source,
        (mut index, mut block): (u32, u32),
        target: u32,
    ) -> Result<u32, u32> {
        while let Some(reach) = index.saturating_sub(target).checked_ilog2() {
            let power = reach.min(index.trailing_zeros());
            block = Cursor::new(block, 4 * power).word(source).map_err(|_| block)?;
            index -= 1 << power;
        }
        if block < source.geometry().block_count() { Ok(block) } else { Err(block) }
    }
}
