//! Where the reader gets its bytes. All offsets and sizes count data bytes.

use crate::device::Geometry;

/// What a unit holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Condition {
    /// Erased, once corrected.
    Blank,
    /// Anything else that the check bytes vouch for.
    Written,
    /// A codeword is uncorrectable, or the driver would not read it.
    Unreadable,
}

/// A unit's data: corrected where it could be, and otherwise as it was read.
#[derive(Clone, Copy, Debug)]
pub struct Unit<'a> {
    /// The bytes.
    pub data: &'a [u8],
    /// What they are worth.
    pub condition: Condition,
    /// The most bits that were corrected in one codeword.
    pub corrected_bits: u32,
}

/// The corrected bits of a twin that has no header, and so might be any unit's.
pub const BARE_TWIN: u32 = u32::MAX;

/// A medium, a unit at a time. If the driver fails, the source keeps the error and calls every
/// unit unreadable, so look for that error before acting on anything that the reader says.
pub trait Source {
    /// Its read size is a unit's data, and its erase size a block's.
    fn geometry(&self) -> Geometry;

    /// The value of an erased byte.
    fn blank(&self) -> u8;

    /// The unit that starts at `offset`. If it `is_needed`, it is worth many attempts.
    fn unit(&mut self, block: u32, offset: u32, is_needed: bool) -> Unit<'_>;

    /// Has the block of `view` read in that way, and every other as it is stored.
    fn select(&mut self, _view: View) {}

    /// The attempt that follows that of the selected view, if it could read anything otherwise.
    fn next_attempt(&mut self) -> Option<u16> {
        None
    }

    /// Whether the selected view has taken a twin, for a unit that others may read only by luck.
    fn has_used_twin(&self) -> bool {
        false
    }
}

/// What the other block of a pair is to the one that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kinship {
    /// It has a log of its own, or is not to be used.
    Stranger,
    /// It has lost its start, and nothing shows that it is an older log. Its commits would then pass
    /// for later ones of this, so it stands in only for a unit that can't be read.
    Unknown,
    /// It starts with the same bytes. littlefs never gives two logs of a pair one revision.
    Copy,
}

/// A way to read a block that is not whole. It names no unit, so it holds for any number of gaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct View {
    /// The block, and the other of its pair.
    pub blocks: [u32; 2],
    /// What that other is worth.
    pub kinship: Kinship,
    /// Which answers the source prefers where it has several. The commits' CRCs decide.
    pub attempt: u16,
}

impl View {
    /// Every block as it is stored.
    pub const NONE: Self = Self::of([u32::MAX; 2], Kinship::Stranger);

    /// The first attempt.
    pub const fn of(blocks: [u32; 2], kinship: Kinship) -> Self {
        Self { blocks, kinship, attempt: 0 }
    }
}

/// The starts of `count` units from `offset` on, or of as many as the block has.
pub fn places(geometry: Geometry, offset: u32, count: u32) -> impl DoubleEndedIterator<Item = u32> {
    let (unit_len, block_len) = (geometry.read_size(), geometry.erase_size());
    let first = offset.div_ceil(unit_len);
    (first..first.saturating_add(count).min(block_len / unit_len)).map(move |it| it * unit_len)
}

/// Why reading a log stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Nothing was appended to the last commit.
    End,
    /// A commit is malformed, or fails its CRC.
    Invalid,
    /// At the unreadable unit that starts here.
    Unreadable(u32),
}

/// A place in a block, with littlefs's CRC of the bytes that it has passed.
#[derive(Clone, Copy, Debug)]
pub struct Cursor {
    /// The block.
    pub block: u32,
    /// The next byte.
    pub offset: u32,
    pub(super) crc: u32,
}

impl Cursor {
    /// A cursor that has passed nothing.
    pub const fn new(block: u32, offset: u32) -> Self {
        Self { block, offset, crc: u32::MAX }
    }

    /// Passes `len` bytes, and copies those that fit into `out`.
    #[inline(never)]
    pub fn take(&mut self, source: &mut impl Source, len: u32, out: &mut [u8]) -> Result<(), Stop> {
        let (geometry, mut out) = (source.geometry(), out.iter_mut());
        let end = self.offset.saturating_add(len);
        if end > geometry.erase_size() || self.block >= geometry.block_count() {
            return Err(Stop::Invalid);
        }
        while self.offset < end {
            let skipped = self.offset % geometry.read_size();
            let unit = source.unit(self.block, self.offset - skipped, true);
            let len = (geometry.read_size() - skipped).min(end - self.offset);
            let bytes = unit.data.get(skipped as usize..(skipped + len) as usize);
            let Some(bytes) = bytes.filter(|_| unit.condition != Condition::Unreadable) else {
                return Err(Stop::Unreadable(self.offset - skipped));
            };
            bytes.iter().zip(&mut out).for_each(|(from, to)| *to = *from);
            (self.offset, self.crc) = (self.offset + len, crc(self.crc, bytes));
        }
        Ok(())
    }

    /// Passes a little-endian word.
    #[inline(never)]
    pub fn word(&mut self, source: &mut impl Source) -> Result<u32, Stop> {
        let mut bytes = [0; 4];
        self.take(source, 4, &mut bytes).map(|()| u32::from_le_bytes(bytes))
    }
}

/// Continues littlefs's CRC, which is CRC-32 without the final inversion.
#[inline(never)]
pub fn crc(crc: u32, bytes: &[u8]) -> u32 {
    static NIBBLES: [u32; 16] = {
        let (mut table, mut index) = ([0u32; 16], 0);
        while index < 64 {
            let row = if index % 4 == 0 { index as u32 / 4 } else { table[index / 4] };
            table[index / 4] = (row >> 1) ^ ((row & 1) * 0xEDB8_8320);
            index += 1;
        }
        table
    };
    let step = |crc: u32| (crc >> 4) ^ NIBBLES[crc as usize & 15];
    bytes.iter().fold(crc, |crc, &byte| step(step(crc ^ u32::from(byte))))
}
