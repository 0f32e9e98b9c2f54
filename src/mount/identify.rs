//! What blocks 0 and 1 say is on the medium. Firmware formats over `Nothing`, so that answer is
//! kept for what shows no sign of a file.

use super::medium::Medium;
use super::stand_in::WITH_FLIPS;
use crate::code::Code;
use crate::layer::loader::{Loader, decode};
use crate::littlefs::{Condition, Cursor, Depth, Log, Pair, ROOT, Source, Stop, View};
use crate::littlefs::{find_commit, places};

/// What a format writes after the revision in blocks 0 and 1, before littlefs writes there.
pub(super) const FORMAT_MARK: u8 = 0xEC;
/// littlefs's first commit ends within this many bytes of the medium, but for its padding.
const FIRST_COMMIT_LEN: u32 = 128;
/// Its data ends within this many.
const BARE_ROOT_LEN: u32 = 64;
/// Where the root's first commit has the size of a block.
const BLOCK_SIZE_AT: u32 = 24;
/// The superblock moves once the pair before it has worn, which takes ever longer.
const MOST_MOVES: u32 = 16;
/// A hard tail, as the first tag of a log.
const LEADING_TAIL: [u8; 4] = [0x9F, 0xE0, 0x03, 0xF7];
/// The superblock's first tag, and half of its magic string.
const LEADING_SUPERBLOCK: [u8; 8] = *b"\xF0\x0F\xFF\xF7litt";

/// What is on the medium. C programs see these numbers in `enum eccbd_fs_state`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Found {
    /// A littlefs in this layout.
    Protected = 1,
    /// One with no check bytes.
    Unprotected = 2,
    /// A blank chip, noise, or a format that was cut.
    Nothing = 3,
    /// One in this layout, with a directory that has lost commits.
    Damaged = 4,
    /// One in another layout.
    OtherLayout = 5,
}

/// Before 2.9.3, littlefs's wear levelling takes the superblock along, and leaves only a tail.
fn moved_superblock(log: &Log) -> Option<[u32; 2]> {
    log.tail.filter(|tail| tail.continues && log.superblock[0] == 0).map(|tail| tail.unbarred())
}

/// The block that shows that a format has begun, and so the remains of a filesystem are not wanted.
pub(super) fn marked_block(source: &mut impl Source) -> Option<u32> {
    ROOT.into_iter().find(|&block| is_marked(source, block))
}

#[inline(never)]
pub(super) fn is_marked(source: &mut impl Source, block: u32) -> bool {
    let mut bytes = [0; 8];
    source.select(View::NONE);
    Cursor::new(block, 4).take(source, 8, &mut bytes).is_ok() && bytes == [FORMAT_MARK; 8]
}

/// Whether `root` is the first log of a filesystem in this layout.
pub(super) fn is_ours<L: Loader>(medium: &mut Medium<'_, L>, root: &Pair) -> bool {
    let (log, block_len) = (&root.log, medium.geometry().erase_size());
    (log.superblock[1] == block_len || moved_superblock(log).is_some())
        && (root.view.attempt < WITH_FLIPS || has_witness(medium, log))
}

/// The search for one more flip can make a commit pass under another layout's check bytes, if it
/// needs no more than their codeword's padding changed. So something else must speak for this
/// layout: a unit that reads without being mended, the next log, or that the commit fails without it.
#[inline(never)]
fn has_witness<L: Loader>(medium: &mut Medium<'_, L>, root: &Log) -> bool {
    let geometry = medium.geometry();
    medium.select(View::NONE);
    let has_unit = ROOT.into_iter().any(|block| {
        places(geometry, 0, u32::MAX)
            .any(|offset| medium.unit(block, offset, false).condition == Condition::Written)
    });
    let mut next = root.tail.map_or([u32::MAX; 2], |tail| tail.pair).into_iter();
    if has_unit || next.any(|it| it < geometry.block_count() && Log::read(medium, it).end > 0) {
        return true;
    }
    medium.set_plain(true);
    let needs_layout = Log::read(medium, root.block).end == 0;
    medium.set_plain(false);
    needs_layout
}

/// What a medium holds on which no superblock of this layout can be read. Of an unprotected
/// filesystem, it gives the root's `spare` block and the `superblock`. `pair` is room to work in.
#[inline(never)]
pub(super) fn identify<L: Loader>(
    medium: &mut Medium<'_, L>,
    pair: &mut Pair,
    spare: &mut u32,
    superblock: &mut [u32; 6],
) -> Found {
    medium.select(View::NONE);
    let has_commits = ROOT.into_iter().any(|block| {
        pair.log.reread(medium, block);
        matches!(pair.log.stop, Stop::Unreadable(at) if find_commit(medium, block, at).is_some())
    });
    medium.set_plain(true);
    pair.reread(medium, ROOT, Depth::First);
    let plain_spare = pair.spare;
    for _ in 0..MOST_MOVES {
        let Some(next) = moved_superblock(&pair.log) else { break };
        pair.reread(medium, next, Depth::First);
    }
    medium.select(View::NONE);
    let mut found = if pair.log.superblock[1] == medium.geometry().erase_size() {
        (*spare, *superblock) = (plain_spare, pair.log.superblock);
        Found::Unprotected
    } else if has_commits {
        Found::Damaged
    } else if has_other_layout(medium) {
        Found::OtherLayout
    } else {
        Found::Nothing
    };
    medium.set_plain(false);
    for block in ROOT {
        if found == Found::Nothing {
            found = lone_root(medium, block).unwrap_or(found);
        }
        if found == Found::OtherLayout && starts_as_ours(medium, block) {
            found = Found::Damaged;
        }
    }
    found
}

/// Whether the block starts in this code, and shows no other size of block.
fn starts_as_ours<L: Loader>(medium: &mut Medium<'_, L>, block: u32) -> bool {
    let size = Cursor::new(block, BLOCK_SIZE_AT).word(medium).unwrap_or(0);
    (size == medium.geometry().erase_size() || size == 0 || size == u32::MAX)
        && has_sound_codeword(medium, block)
}

/// A cut in a rewrite leaves the root one commit in one block, which flips can then spoil. Unlike
/// what a cut format leaves, it has more in it than the superblock, or starts with a tail.
#[inline(never)]
fn lone_root<L: Loader>(medium: &mut Medium<'_, L>, block: u32) -> Option<Found> {
    let (unit_len, block_len) = (medium.geometry().read_size(), medium.geometry().erase_size());
    let (mut from_tail, mut from_superblock, mut filled) = (0, 0, 0);
    for offset in 4..block_len.min(2 * BARE_ROOT_LEN) {
        let data = medium.unit(block, offset / unit_len * unit_len, false).data;
        let byte = *data.get((offset % unit_len) as usize)?;
        let distance =
            |to: &[u8]| to.get(offset as usize - 4).map_or(0, |it| (it ^ byte).count_ones());
        from_tail += distance(&LEADING_TAIL);
        from_superblock += distance(&LEADING_SUPERBLOCK);
        filled += u32::from(offset >= BARE_ROOT_LEN && byte != 0 && byte != 0xFF);
    }
    // Noise comes so near to either about once in a million.
    let has_entries = filled > 4;
    if from_tail <= 3 || (has_entries && from_superblock <= 12) {
        // Another blank reads the same, and is yet to be tried.
        Some(Found::OtherLayout)
    } else {
        (has_entries && has_sound_codeword(medium, block)).then_some(Found::Damaged)
    }
}

/// Whether the block's first or second codeword is too nearly whole for noise, whatever the rest of
/// its unit holds, and is neither blank nor a format's mark. One check byte would prove too little.
#[inline(never)]
fn has_sound_codeword<L: Loader>(medium: &mut Medium<'_, L>, block: u32) -> bool {
    let (data_len, unit_len) = (medium.codeword_data_len(), medium.geometry().read_size());
    let second = if data_len < unit_len { (0, 1) } else { (unit_len, 0) };
    [(0, 0), second].into_iter().any(|(offset, index)| {
        offset < medium.geometry().erase_size() && medium.load_raw(block, offset) && {
            let (code, unit) = medium.layer.code_and_unit();
            let (len, check_len) = (code.codeword_len(), code.check_len() as u32);
            let codeword = unit.get_mut(index * len..(index + 1) * len).unwrap_or(&mut []);
            check_len > 1
                && decode(code, codeword).is_some_and(|bits| bits <= check_len / 4)
                && (codeword.iter().take(data_len as usize))
                    .any(|byte| !matches!(*byte, 0 | 0xFF | FORMAT_MARK))
        }
    })
}

/// Whether littlefs's magic string is there, and more than a format that was cut would leave.
/// Check bytes may part the string's letters. The answer is the same under any blank.
fn has_other_layout<L: Loader>(plain: &mut Medium<'_, L>) -> bool {
    let (unit_len, mut signs) = (plain.geometry().read_size(), 0);
    let code = plain.layer.code();
    let most_flips = code.guarantee().corrects * (unit_len / (code.codeword_len() as u32).max(1));
    for block in ROOT {
        let (mut cursor, mut letters) = (Cursor::new(block, 8), &b"littlefs"[..]);
        let mut byte = [0];
        while let [letter, rest @ ..] = letters
            && cursor.offset < FIRST_COMMIT_LEN / 2
            && cursor.take(plain, 1, &mut byte).is_ok()
        {
            letters = if byte[0] == *letter { rest } else { letters };
        }
        let later = FIRST_COMMIT_LEN.next_multiple_of(unit_len);
        if letters.is_empty() {
            let is_written = later < plain.geometry().erase_size() && {
                let bytes = plain.unit(block, later, false).data.iter();
                bytes.filter(|&&byte| byte != 0 && byte != 0xFF).count() > most_flips as usize
            };
            signs += 1 + u32::from(is_written);
        }
    }
    signs > 1
}
