//! What the commits in one block add up to, up to the first that fails.

use super::source::{BARE_TWIN, Source, Stop};
use super::tag::{self, Tags};

/// The link to the next pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tail {
    /// Its blocks.
    pub pair: [u32; 2],
    /// Whether that pair continues this directory, or only the list of all pairs.
    pub continues: bool,
}

impl Tail {
    /// While a repair is under way, both numbers in the root's tail have this bit. No block does.
    pub const BAR: u32 = 1 << 31;

    /// Its blocks, without that bit.
    pub const fn unbarred(self) -> [u32; 2] {
        [self.pair[0] & !Self::BAR, self.pair[1] & !Self::BAR]
    }
}

/// The state that littlefs reads from a block.
#[derive(Clone, Copy, Debug)]
pub struct Log {
    /// The block.
    pub block: u32,
    /// 0 if it can't be read.
    pub revision: u32,
    /// The end of the last valid commit, or 0 if there is none.
    pub end: u32,
    /// Just past that commit's CRC. littlefs never reads the padding from here to the end.
    pub checked_end: u32,
    /// The most bits corrected in a codeword of the unit that holds that CRC.
    pub last_bits: u32,
    /// That CRC.
    pub crc: u32,
    /// The end of the last commit whose CRC lies in an earlier unit than that one, or 0.
    pub last_start: u32,
    /// What a tag at `end` is XORed with.
    pub chain: u32,
    /// How many ids are in use.
    pub count: u16,
    /// The link to the next pair.
    pub tail: Option<Tail>,
    /// This pair's share of the global state.
    pub global: [u32; 3],
    /// The length and CRC in the last forward CRC, or zeros.
    pub forward_crc: [u32; 2],
    /// The disk version, block size, block count, and longest name, file and attribute, if the log
    /// has a superblock; or zeros.
    pub superblock: [u32; 6],
    /// What lies at the end.
    pub stop: Stop,
}

impl Log {
    /// A block with no valid commit.
    pub const fn empty(block: u32) -> Self {
        Self {
            block,
            revision: 0,
            end: 0,
            checked_end: 0,
            last_bits: 0,
            crc: 0,
            last_start: 0,
            chain: 0,
            count: 0,
            tail: None,
            global: [0; 3],
            forward_crc: [0; 2],
            superblock: [0; 6],
            stop: Stop::End,
        }
    }

    /// Reads the log in `block`.
    #[inline]
    pub fn read(source: &mut impl Source, block: u32) -> Self {
        let mut log = Self::empty(block);
        log.reread(source, block);
        log
    }

    /// The same in place, which saves stack.
    #[inline(never)]
    pub fn reread(&mut self, source: &mut impl Source, block: u32) {
        *self = Self::empty(block);
        let Err(stop) = self.replay(source);
        self.stop = stop;
    }

    /// What tells it from any other log, wherever it lies.
    pub const fn identity(&self) -> [u32; 3] {
        [self.revision, self.end, self.crc]
    }

    /// The start of the unit that holds the last CRC.
    pub fn last_offset(&self, source: &impl Source) -> u32 {
        let unit_len = source.geometry().read_size();
        self.checked_end.saturating_sub(1) / unit_len * unit_len
    }

    fn replay(&mut self, source: &mut impl Source) -> Result<core::convert::Infallible, Stop> {
        let mut tags;
        (tags, self.revision) = Tags::first(source, self.block)?;
        let (mut next, mut has_superblock) = (*self, false);
        loop {
            let tag = tags.next(source)?;
            match tag.kind() {
                // littlefs takes all of these for tails.
                kind @ tag::SOFT_TAIL..=0x6FF => {
                    let mut pair = [0; 2];
                    tags.words(source, &mut pair)?;
                    let continues = kind & 1 != 0;
                    let is_null = pair[0] == u32::MAX || pair[1] == u32::MAX;
                    next.tail = (!is_null).then_some(Tail { pair, continues });
                }
                tag::GLOBAL_STATE => tags.words(source, &mut next.global)?,
                tag::FORWARD_CRC => tags.words(source, &mut next.forward_crc)?,
                _ if tag.is_crc() => {
                    (next.end, next.chain) = (tags.end, tags.chain);
                    (next.checked_end, next.crc) = (tags.cursor.offset, tags.crc);
                    let last = next.last_offset(source);
                    next.last_bits = source.unit(self.block, last, false).corrected_bits;
                    if self.checked_end <= last {
                        next.last_start = self.end;
                    }
                    // Behind a first commit, that could only repeat one.
                    if next.last_bits == BARE_TWIN && next.last_start > 0 {
                        return Err(Stop::Invalid);
                    }
                    *self = next;
                }
                tag::INLINE_STRUCT if has_superblock && tag.id() == 0 => {
                    tags.words(source, &mut next.superblock)?;
                }
                kind if tag.is_name() => {
                    has_superblock |= kind == tag::SUPERBLOCK_NAME;
                    next.count = next.count.max(tag.id() + 1);
                }
                _ => next.count = next.count.wrapping_add_signed(tag.shift()).min(tag::NO_ID),
            }
        }
    }
}
