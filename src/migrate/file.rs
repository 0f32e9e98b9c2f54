//! One block of a file's copy. It holds other bytes of the file than the original's block did.

use super::media::{Media, Setback};
use super::output::{Output, Pass};
use crate::layer::loader::Loader;
use crate::littlefs::{Cursor, SkipList, Source};

/// Gives `output` block number `index` of the copy, which follows the block `previous`. An
/// `inline` file lies at that offset of `file.head`.
#[inline(never)]
pub(super) fn copy_block<L: Loader>(
    media: &mut Media<'_, '_, L>,
    output: &mut Output<'_>,
    file: SkipList,
    inline: Option<u32>,
    index: u32,
    previous: u32,
) -> Result<(), Setback> {
    if output.pass == Pass::Count {
        return Ok(());
    }
    for power in 0..SkipList::pointers_len(index) / 4 {
        let (from, to) = ((index - 1, previous), index.wrapping_sub(1 << (power % 32)));
        let is_stored = output.pass >= Pass::Write;
        let pointer = if is_stored { SkipList::follow(media.target(), from, to) } else { Ok(0) };
        output.word(media, pointer.map_err(|_| Setback::Differs)?)?;
    }
    let new_len = media.target().geometry().erase_size();
    let old_len = media.original().geometry().erase_size();
    let mut position = SkipList::position(index, new_len);
    while let left @ 1.. = file.used_len(index, new_len).saturating_sub(output.offset) {
        let mut from = match inline {
            Some(offset) => Cursor::new(file.head, offset + position),
            None => seek(media.original(), file, position).ok_or(Setback::Unreadable)?,
        };
        let len = left.min(old_len - from.offset);
        output.copy(media, &mut from, len)?;
        position += len;
    }
    output.flush(media)
}

/// Where byte number `position` of `file` lies.
fn seek(source: &mut impl Source, file: SkipList, position: u32) -> Option<Cursor> {
    let block_len = source.geometry().erase_size();
    let index = SkipList { size: position + 1, ..file }.last_index(block_len)?;
    let block = SkipList::follow(source, (file.last_index(block_len)?, file.head), index).ok()?;
    let skipped = position - SkipList::position(index, block_len);
    Some(Cursor::new(block, SkipList::pointers_len(index) + skipped))
}
