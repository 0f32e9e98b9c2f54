//! How many erases it takes littlefs to rewrite a file that is alone in the root directory.
//!
//! Each rewrite appends a commit to the directory's log, and a full log costs an erase of each
//! block that holds it. A file that is not inline also takes new blocks each time.

use crate::image::fs::file::data_ranges;

const TAG_LEN: u32 = 4;
/// The longest data of one tag.
const MOST_INLINE: u32 = 1022;
/// A file's last block and its size.
const POINTER_LEN: u32 = 8;
/// The room that littlefs leaves for a commit's CRCs.
const TRAILER_LEN: u32 = 20;
/// What a compaction writes besides: the revision, the superblock, and a short name.
const PREAMBLE_LEN: u32 = 4 + 40 + 8;

/// In data bytes.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub unit: u32,
    pub cache: u32,
    /// The part of a block that a directory may fill.
    pub log: u32,
    pub block: u32,
    /// The blocks that hold each log.
    pub copies: u32,
    /// 2 for a mirror.
    pub sides: u32,
}

impl Sizes {
    /// The largest file that littlefs keeps in its directory, and not in a block of its own.
    pub fn inline_max(&self) -> u32 {
        self.cache.min(self.log / 8).min(MOST_INLINE)
    }

    pub fn erases_per_rewrite(&self, file_len: u32) -> f64 {
        let (in_log, blocks) = match file_len <= self.inline_max() {
            true => (file_len, 0),
            false => (POINTER_LEN, data_ranges(file_len.into(), self.block as usize).count()),
        };
        let commit =
            |more: u32| (more + TAG_LEN + in_log + TRAILER_LEN).next_multiple_of(self.unit);
        let appends = self.log.saturating_sub(commit(PREAMBLE_LEN)) / commit(0);
        f64::from(self.sides) * (blocks as f64 + f64::from(self.copies) / f64::from(1 + appends))
    }
}
