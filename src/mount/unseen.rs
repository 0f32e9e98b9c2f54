//! Under a littlefs whose handles can't be seen, as those of littlefs2 and `eccbd_create` can't.
//!
//! littlefs finds free blocks by following every file's pointers, and fails if it can't. Only a
//! shim that reaches its allocator can lead that round a lost one. Here the file has to give way.

use super::examine::{Outlook, examine, settle};
use super::identify::Found;
use super::medium::Medium;
use super::writer::{Change, rewrite};
use crate::layer::Loss;
use crate::layer::loader::Loader;
use crate::littlefs::{Depth, Pair, Row, each_file};

/// Does the work of a mount, for a littlefs that has begun to read without one. It refuses nothing:
/// the reads do that. `buffer` has room for a unit's data.
pub(crate) fn open_unseen<L: Loader>(medium: &mut Medium<'_, L>, buffer: &mut [u8]) {
    let outlook = &mut { Outlook::EMPTY };
    examine(medium, outlook);
    if outlook.is_unsettled {
        settle(medium);
    }
    if outlook.found == Found::Protected {
        cut_down(medium, buffer);
    }
}

/// littlefs2's read. Where a part of a block is lost or erased, only the files' pointers and lengths
/// can tell whether that matters.
#[cfg(feature = "littlefs2-08")]
pub(crate) fn read_unseen<L: Loader>(
    medium: &mut Medium<'_, L>,
    block: u32,
    offset: u32,
    data: &mut [u8],
) -> Result<(), super::Failure> {
    use super::{Failure, Reader};
    use crate::littlefs::Source;
    // The block's index in its file, and how much of it that needs.
    let place_in_file = |medium: &mut Medium<'_, L>| {
        let (mut place, block_len) = (None, medium.geometry().erase_size());
        each_file(medium, |medium, _, _, file| {
            place = file.index_of(medium, block).map(|it| (it, file.used_len(it, block_len)));
            place.is_none()
        });
        place
    };
    let is_new = block == medium.guard.run.block;
    match medium.read(block, offset, data, &Reader { may_stop_short: true, ..Reader::UNSEEN }) {
        // A new pair looks at the start of a free block, and takes any answer.
        Err(Failure::Lost | Failure::LostPointers)
            if offset == 0 && place_in_file(medium).is_none() =>
        {
            Err(Failure::Corrupt)
        }
        // littlefs reads ahead, past the end of a file.
        Ok(len) if len < data.len() => match place_in_file(medium) {
            Some((_, used_len)) if offset + len as u32 >= used_len => Ok(()),
            _ => medium.read(block, offset, data, &Reader::UNSEEN).map(drop),
        },
        Ok(_)
            if block > 1
                && !is_new
                && crate::layer::unit::is_all(data, medium.blank())
                && !super::guard::has(&medium.guard.answer.view.blocks, block)
                && !medium.starts_written(block)
                && place_in_file(medium).is_some_and(|(index, _)| index > 0) =>
        {
            data.fill(0);
            Err(Failure::LostPointers)
        }
        read => read.map(drop),
    }
}

/// Cuts each file that has lost pointers down to one byte in a block past the last. So it keeps
/// its name and its error. `buffer` has room for a unit's data. It adds no fault to the medium,
/// since what can't be written can still be read.
pub(crate) fn cut_down<L: Loader>(medium: &mut Medium<'_, L>, buffer: &mut [u8]) {
    if !medium.has_fault() {
        cut_each(medium, buffer);
        medium.fault = None;
    }
}

#[inline(never)]
fn cut_each<L: Loader>(medium: &mut Medium<'_, L>, buffer: &mut [u8]) {
    while !medium.guard.options.is_read_only && !medium.has_fault() {
        // A chip that slept for a moment must not cost a file.
        let Some(lost) = first_lost(medium).filter(|&it| first_lost(medium) == Some(it)) else {
            return;
        };
        let (blocks, offset, head) = lost;
        let pair = &mut Pair::read(medium, blocks, Depth::Both);
        let mut change = Change::none_to(&pair.log);
        change.cut_file = offset;
        if pair.row != Row::Level || rewrite(medium, pair, buffer, &change).is_err() {
            pair.reread(medium, blocks, Depth::Both);
            if !pair.row.is_damaged() {
                let _ = medium.level(pair, [false; 2]);
            }
            return;
        }
        medium.guard.findings.files_cut = medium.guard.findings.files_cut.saturating_add(1);
        medium.report(head, 0, Loss::Damage);
    }
}

/// The pair of the first such file, the offset there of its last block's number, and that number.
#[inline(never)]
fn first_lost<L: Loader>(medium: &mut Medium<'_, L>) -> Option<([u32; 2], u32, u32)> {
    let mut lost = None;
    each_file(medium, |medium, listing, entry, file| {
        medium.is_unchecked = true;
        if !file.each_block(medium, &mut |_, _| {}) {
            lost = Some((listing.pair.blocks(), entry.structure.offset, file.head));
        }
        medium.is_unchecked = false;
        lost.is_none()
    });
    lost
}
