//! What a mount remembers between littlefs's calls.

use crate::littlefs::View;

/// No block has this number.
pub(super) const NO_BLOCK: u32 = u32::MAX;
pub(super) const NO_PAIR: [u32; 2] = [NO_BLOCK; 2];

/// The mount's choices.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Whether nothing may be written.
    pub is_read_only: bool,
    /// Whether a damaged directory may be shown as it was before the damage. That is for salvage: a
    /// mount that may write has it repaired instead.
    pub accepts_rollback: bool,
    /// Whether an erase is followed by programs of erased bytes.
    pub fills_erased: bool,
    /// Whether flips are routine, and no byte can be written over.
    pub is_nand: bool,
    /// Whether littlefs's handles are out of reach.
    pub is_unseen: bool,
    /// So many corrected bits in a codeword are no reason to rewrite it. It is 0 but on NAND.
    pub routine_bits: u8,
}

impl Options {
    /// So many corrected bits are no fault in a unit that is erased or has just been programmed.
    /// On NAND any page can have flips, and the chip reports a write that has failed.
    pub(super) fn usual_bits(&self) -> u32 {
        if self.is_nand { u32::MAX } else { 0 }
    }
}

/// What a mount has found since it began. Each count is of pairs of directory blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
#[repr(C)]
pub struct Findings {
    /// They ended as a power cut leaves them.
    pub torn: u32,
    /// They had one flip more than the code corrects, and littlefs's own CRC proved the cure.
    pub mended: u32,
    /// They were damaged, and their rollback was accepted.
    pub rolled_back: u32,
    /// They were damaged, and made the mount or a later call fail.
    pub refusals: u32,
    /// The blocks of the last pair that was rolled back, refused or repaired.
    pub damaged_pair: [u32; 2],
    /// One block lacked some of the log, after damage or a power cut, and the other stood in.
    pub restored: u32,
    /// They were damaged, and a repair has taken out what could not be trusted.
    pub repaired: u32,
    /// Files, not pairs, whose pointers were lost and that were cut down to keep littlefs writing.
    /// The C mount has no need to.
    pub files_cut: u32,
}

/// The block that littlefs is writing. Offsets count data bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Run {
    pub(super) block: u32,
    /// The other block of its pair, if that is known and on the list.
    pub(super) partner: u32,
    /// Where the programs began, how far littlefs has read them back, and where they end.
    pub(super) start: u32,
    pub(super) verified: u32,
    pub(super) end: u32,
    /// The end of the program that finished a commit, or 0. A file's blocks never have one.
    pub(super) commit_end: u32,
    /// Whether littlefs has been told that this failed.
    pub(super) is_abandoned: bool,
    /// Whether it is a commit that has read back only with correction.
    pub(super) is_worn: bool,
}

impl Run {
    pub(super) const fn new(block: u32, start: u32) -> Self {
        let (partner, verified, end) = (NO_BLOCK, start, start);
        let (is_abandoned, is_worn) = (false, false);
        Self { block, partner, start, verified, end, commit_end: 0, is_abandoned, is_worn }
    }
}

/// How littlefs gets the last pair that could not be read as it lies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Answer {
    pub(super) view: View,
    /// Just past the last CRC.
    pub(super) end: u32,
    /// Whether a read from there on fails.
    pub(super) is_refused: bool,
}

impl Answer {
    pub(super) const NONE: Self = Self { view: View::NONE, end: 0, is_refused: false };
}

/// The state of a mount.
#[derive(Clone, Debug)]
// C programs see the first fields in `struct eccbd_private_link`.
#[repr(C)]
pub struct Guard {
    /// What has been found.
    pub findings: Findings,
    /// littlefs's count of blocks.
    pub block_count: u32,
    /// The block that littlefs last read into its own cache.
    pub(crate) last_read: u32,
    /// Whether littlefs has read the root since its last erase, as it does to follow every pointer.
    pub(crate) may_be_walking: bool,

    /// The mount's choices.
    pub options: Options,
    /// Whether a filesystem has been found.
    pub(super) has_filesystem: bool,
    /// Whether no power cut or failed write can explain a pair that ends in debris in both blocks.
    pub(crate) is_settled: bool,
    /// Whether a write has failed since the last commit.
    pub(super) has_failed: bool,
    /// Whether some pair has no copy, and will get none.
    pub(super) lacks_copies: bool,
    /// Whether uncorrectable data is refused, whatever the layer's options.
    pub may_not_salvage: bool,
    /// New and moved pairs that are not yet on the list, and so have no copy.
    pub(super) unlinked: u8,
    /// Blocks in a row that have failed to read back.
    pub(super) stuck_blocks: u8,
    /// Erases so far. The count wraps round.
    pub erases: u32,
    /// A scrub's mark, which any write wipes out.
    pub stamp: u32,
    /// Blocks in which reads needed correction, the oldest first.
    pub worn: [u32; 4],
    /// A block whose partner took no copy.
    pub lone: u32,
    /// A block whose pair has been reported, and is to be levelled at the next commit.
    pub(crate) hurt: u32,
    /// A bit for each block, by its number modulo 32, whose pair is to be levelled before littlefs
    /// next writes to it.
    doubted: u32,
    /// The last block off the list whose start littlefs could not read, until it is erased.
    pub(super) unread: u32,
    pub(super) run: Run,

    // The rest only saves walks of the list.
    pub(super) answer: Answer,
    /// The address of littlefs's own cache. Files are read into others.
    pub(super) cache: usize,
    /// The last two reads into it, if they were of the starts of blocks, and a sum of the later.
    pub(super) starts: [u32; 2],
    pub(super) start_sum: u32,
    /// The pair that littlefs last looked up, and the one that it last committed to, with its end.
    pub(super) fetched: [u32; 2],
    pub(super) written: [u32; 2],
    pub(super) written_end: u32,
    /// Where both of the root's blocks were last seen to turn erased.
    pub(super) root_end: u32,
    /// A block that is not on the list.
    pub(super) unlisted: u32,
}

impl Guard {
    /// A mount that has seen nothing yet.
    pub fn new(options: Options, block_count: u32) -> Self {
        Self {
            findings: Findings::default(),
            block_count,
            last_read: NO_BLOCK,
            options,
            has_filesystem: false,
            is_settled: false,
            may_be_walking: false,
            has_failed: false,
            lacks_copies: false,
            may_not_salvage: false,
            unlinked: 0,
            stuck_blocks: 0,
            erases: 0,
            stamp: 0,
            worn: [NO_BLOCK; 4],
            lone: NO_BLOCK,
            hurt: NO_BLOCK,
            doubted: 0,
            unread: NO_BLOCK,
            run: Run::new(NO_BLOCK, 0),
            answer: Answer::NONE,
            cache: 0,
            starts: NO_PAIR,
            start_sum: 0,
            fetched: NO_PAIR,
            written: NO_PAIR,
            written_end: 0,
            root_end: 0,
            unlisted: NO_BLOCK,
        }
    }

    /// The other block of the pair that has `block`, if that is remembered; or else `otherwise`.
    #[inline(never)]
    pub(super) fn partner(&self, block: u32, otherwise: u32) -> u32 {
        let mut pairs = [&crate::littlefs::ROOT, &self.fetched, &self.written].into_iter();
        pairs.find(|pair| has(pair, block)).map_or(otherwise, |[a, b]| a ^ b ^ block)
    }

    pub(super) fn set_doubt(&mut self, pair: [u32; 2], is_doubted: bool) {
        let bits = 1u32.rotate_left(pair[0]) | 1u32.rotate_left(pair[1]);
        self.doubted = if is_doubted { self.doubted | bits } else { self.doubted & !bits };
    }

    pub(super) fn may_doubt(&self, block: u32) -> bool {
        self.doubted.rotate_right(block) & 1 != 0
    }

    /// Whether `buffer` is littlefs's own cache.
    pub fn is_cache(&self, buffer: &[u8]) -> bool {
        buffer.as_ptr().addr() == self.cache
    }

    /// Whether a program at this place follows others that littlefs has not read back.
    pub fn goes_on_at(&self, block: u32, offset: u32) -> bool {
        let Run { verified, end, is_abandoned, .. } = self.run;
        (self.run.block, end) == (block, offset) && verified < end && !is_abandoned
    }

    /// Call it before each program or erase.
    #[inline(never)]
    pub(super) fn note_write(&mut self) {
        (self.answer, self.unlisted, self.root_end, self.stamp) = (Answer::NONE, NO_BLOCK, 0, 0);
    }

    /// Call it if anything else may have written the medium.
    pub fn forget_medium(&mut self) {
        self.note_write();
        (self.fetched, self.written, self.run) = (NO_PAIR, NO_PAIR, Run::new(NO_BLOCK, 0));
    }

    /// Takes `block` off those that are worn.
    pub fn forget_wear(&mut self, block: u32) {
        self.worn.iter_mut().filter(|it| **it == block).for_each(|it| *it = NO_BLOCK);
    }

    #[inline(never)]
    pub(super) fn note_wear(&mut self, block: u32, corrected_bits: u32) {
        if corrected_bits > self.options.routine_bits.into() {
            self.forget_wear(block);
            if let Some(slot) = self.worn.iter_mut().find(|it| **it == NO_BLOCK) {
                *slot = block;
            }
        }
    }

    /// A block in which a read needed correction.
    pub fn take_worn(&mut self) -> Option<u32> {
        let slot = self.worn.iter_mut().find(|it| **it != NO_BLOCK)?;
        Some(core::mem::replace(slot, NO_BLOCK))
    }
}

pub(super) fn has(pair: &[u32; 2], block: u32) -> bool {
    pair[0] == block || pair[1] == block
}
