//! The steps of a conversion, and what each power cut leaves for the next boot.

use super::copy::{Copier, TRIAL};
use super::media::{Media, Setback};
use super::output::Pass;
use super::space::Space;
use super::thread::Original;
use crate::layer::loader::Loader;
use crate::littlefs::{Condition, Cursor, Depth, Log, Pair, ROOT, Row, Source, Thread};
use crate::mount::{self, Erased, Medium};

/// The stale root block holds this once a conversion has written in vain. littlefs erases it when
/// it next compacts that pair, so there is one attempt for each of those erases.
const GAVE_UP: u32 = 0xEDED_EDED;
/// The same, if the reason is [`Outcome::Noisy`].
const NOISY: u32 = 0xDEDE_DEDE;
/// How often the copy may turn out to differ, before the medium is given up.
const MOST_DIFFERENCES: u32 = 3;
/// One of blocks 0 and 1 is erased only if the other holds the root in so many readings.
const ROOT_READINGS: u32 = 16;

/// What came of a conversion. After all but the first, the original is as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Converted,
    NoRoom {
        blocks_lacking: u32,
    },
    Unreadable,
    TooLarge,
    BadMedium,
    /// An erase leaves zeros where the code wants ones, or the reverse.
    Inverted,
    /// An erase leaves noise, as on encrypted flash, and nothing says that it can be overwritten.
    Noisy,
}

/// Converts the original. `buffer` has room for the data of two units.
///
/// `cache_lens` are littlefs's cache before, and the longest inline file that its options allow
/// after. It can't change a longer one, and may commit wrong bytes for it, so no file may become one.
pub(crate) fn convert<L: Loader>(
    mut media: Media<'_, '_, L>,
    cache_lens: [u32; 2],
    buffer: &mut [u8],
) -> Outcome {
    let outcome = replace(&mut media, cache_lens, buffer);
    media.take_over();
    if outcome == Outcome::Converted {
        let _ = clear_away(&mut media);
    }
    outcome
}

/// Does what a power cut after the commit point has left. The medium must have been found
/// protected. Returns `false` if it has gone back to the original, which is to be converted again.
pub(crate) fn finish<L: Loader>(mut media: Media<'_, '_, L>) -> bool {
    let is_withdrawn = withdraw(&mut media);
    media.take_over();
    if !is_withdrawn {
        let _ = clear_away(&mut media);
        // A cut may have come between the copy of the root and those of the other directories.
        if !media.target().guard.is_settled {
            mount::settle(media.target());
        }
    }
    !is_withdrawn
}

#[inline(never)]
fn replace<L: Loader>(
    media: &mut Media<'_, '_, L>,
    [old_cache_len, new_cache_len]: [u32; 2],
    buffer: &mut [u8],
) -> Outcome {
    let unit_len = media.target().geometry().read_size() as usize;
    let buffers = buffer.get_mut(..2 * unit_len).and_then(|it| it.split_at_mut_checked(unit_len));
    let (Some(buffers), Ok(original)) = (buffers, Original::read(media)) else {
        return Outcome::Unreadable;
    };
    let inline_max = new_cache_len.min(media.target().geometry().erase_size() / 8);
    let outgrown = inline_max + 1..=old_cache_len;
    let mut copier = Copier::new(media, original, outgrown, buffers);
    match plan(&mut copier) {
        Ok(0) => write(&mut copier),
        Ok(blocks_lacking) => Outcome::NoRoom { blocks_lacking },
        Err(Setback::TooLarge) => Outcome::TooLarge,
        Err(_) => Outcome::Unreadable,
    }
}

/// Returns the blocks that are lacking. If none are, it has read everything. It writes nothing.
#[inline(never)]
fn plan<L: Loader>(copier: &mut Copier<'_, '_, '_, L>) -> Result<u32, Setback> {
    let mut counted = copier.plan(Pass::Count);
    if counted == Err(Setback::Differs) {
        copier.original.has_orphans = true;
        counted = copier.plan(Pass::Count);
    }
    let needed = counted?;
    let mut lacking = needed;
    // At least one block is asked for, since that checks the pointers of every file.
    loop {
        match copier.space.take(copier.media, &copier.original) {
            Ok(_) if lacking > 1 => lacking -= 1,
            Ok(_) => break,
            Err(Setback::NoRoom) if lacking == 0 => break,
            Err(Setback::NoRoom) => return Ok(lacking),
            Err(setback) => return Err(setback),
        }
    }
    copier.plan(Pass::Read)?;
    check_spare(copier.media, copier.original.spare)?;
    copier.media.total = needed.saturating_mul(2).saturating_add(copier.original.block_count);
    Ok(0)
}

#[inline(never)]
fn check_spare<L: Loader>(media: &mut Media<'_, '_, L>, spare: u32) -> Result<(), Setback> {
    let root = &mut { Pair::NONE };
    (0..ROOT_READINGS).try_for_each(|_| {
        media.pair(root, ROOT)?;
        if root.spare == spare { Ok(()) } else { Err(Setback::Unreadable) }
    })
}

#[inline(never)]
fn write<L: Loader>(copier: &mut Copier<'_, '_, '_, L>) -> Outcome {
    let (fills, spare) = (copier.media.target().guard.options.fills_erased, copier.original.spare);
    if is_marked(copier, GAVE_UP) {
        return Outcome::BadMedium;
    }
    if !fills && is_marked(copier, NOISY) {
        return Outcome::Noisy;
    }
    match if fills { Erased::Blank } else { erase_stale_root(copier) } {
        Erased::Inverted => return Outcome::Inverted,
        // An erase that does nothing leaves the mark, and such a medium can be overwritten.
        Erased::Noise => {
            let _ = copier.mark(spare, TRIAL);
            if erase_stale_root(copier) == Erased::Noise && !is_marked(copier, TRIAL) {
                let _ = copier.mark(spare, NOISY);
                return Outcome::Noisy;
            }
        }
        _ => {}
    }
    let is_usable = copier.media.erase(spare).and_then(|()| copier.mark(spare, TRIAL)).is_ok();

    let mut differences = 0;
    while is_usable && differences < MOST_DIFFERENCES && !copier.media.has_fault() {
        copier.media.done = 0;
        let copied = copier.run(Pass::Write).and_then(|()| copier.run(Pass::Compare));
        let is_synced = copier.media.target().sync();
        match copied.and_then(|()| if is_synced { copier.commit() } else { Err(Setback::Differs) })
        {
            Ok(()) if copier.media.target().sync() => return Outcome::Converted,
            // A directory's blocks are named before they are written, so all starts again.
            Err(Setback::BadBlock(block)) if block != spare => {
                if copier.space.shun(block).is_err() {
                    break;
                }
            }
            Err(Setback::NoRoom) => break,
            _ => differences += 1,
        }
        // A root that failed may yet read as whole, and its blocks are about to be erased.
        if copier.media.erase(spare).is_err() {
            break;
        }
    }
    if !copier.media.has_fault() {
        erase_stale_root(copier);
        let _ = copier.mark(spare, GAVE_UP);
    }
    Outcome::BadMedium
}

fn is_marked<L: Loader>(copier: &mut Copier<'_, '_, '_, L>, word: u32) -> bool {
    let mut cursor = Cursor::new(copier.original.spare, 4);
    (0..3).all(|_| cursor.word(copier.media.target()) == Ok(word))
}

/// Fills nothing, so that any medium then takes a mark.
fn erase_stale_root<L: Loader>(copier: &mut Copier<'_, '_, '_, L>) -> Erased {
    let (medium, spare) = (copier.media.target(), copier.original.spare);
    let fills = core::mem::take(&mut medium.guard.options.fills_erased);
    let is_erased = medium.wipe(spare);
    medium.guard.options.fills_erased = fills;
    if is_erased { mount::what_erase_left(medium, spare) } else { Erased::Blank }
}

/// Erases a new root whose cells were left half programmed, if the original's is still there. It
/// might never be read again, and so must not become the only one.
#[inline(never)]
fn withdraw<L: Loader>(media: &mut Media<'_, '_, L>) -> bool {
    let root = Pair::read(media.target(), ROOT, Depth::First);
    if root.row != Row::Single || is_reliable(media.target(), &root) {
        return false;
    }
    has_root(media.original(), root.spare) && media.erase(root.log.block).is_ok()
}

fn is_reliable<L: Loader>(medium: &mut Medium<'_, L>, root: &Pair) -> bool {
    (0..ROOT_READINGS).all(|_| {
        medium.set_plain(false);
        medium.unit(root.log.block, root.log.last_offset(medium), false).condition
            != Condition::Unreadable
    })
}

/// Whether `block` has a log, and no superblock of another layout. One code's codewords can be
/// another's too.
#[inline(never)]
fn has_root(source: &mut impl Source, block: u32) -> bool {
    let Log { end, superblock: [_, block_len, ..], .. } = Log::read(source, block);
    end > 0 && (block_len == 0 || block_len == source.geometry().erase_size())
}

/// Clears the original away and gives each directory its copy, unless that has been done.
///
/// littlefs leaves a log in both of blocks 0 and 1, so until the last step here the stale one shows
/// that there is work left. A compaction that a power cut stopped looks alike, and takes no harm.
#[inline(never)]
fn clear_away<L: Loader>(media: &mut Media<'_, '_, L>) -> Result<(), Setback> {
    let pair = &mut { Pair::NONE };
    media.pair(pair, ROOT)?;
    if has_root(media.target(), pair.spare) || !is_reliable(media.target(), pair) {
        return Ok(());
    }
    // Older firmware must lose the original's root before any of its other blocks.
    media.erase(pair.spare)?;
    erase_remains(media)?;
    let mut thread = Thread::new(ROOT);
    while thread.next(media.target(), pair, Depth::First) {
        media.tick();
        if pair.row == Row::Single && !pair.has_older {
            let _ = media.target().level(pair, [false; 2]);
        }
    }
    media.done = media.total;
    media.tick();
    Ok(())
}

/// A new pair of littlefs's reads the start of a free block, and should meet a codeword there.
#[inline(never)]
fn erase_remains<L: Loader>(media: &mut Media<'_, '_, L>) -> Result<(), Setback> {
    let (mut original, mut space) = (Original::read(media)?, Space::new());
    original.has_orphans = original.expects_orphans();
    media.total = media.total.max(original.block_count);
    loop {
        let block = match space.take(media, &original) {
            Err(Setback::NoRoom) => return Ok(()),
            taken => taken?,
        };
        media.done = media.total - original.block_count + block;
        media.tick();
        let medium = media.target();
        let routine_bits = medium.guard.options.routine_bits;
        let unit = medium.unit(block, 0, false);
        if unit.condition == Condition::Unreadable || unit.corrected_bits > routine_bits.into() {
            let _ = media.erase(block);
        }
    }
}
