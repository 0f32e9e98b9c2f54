//! Blocks in which each letter is a unit.
//!
//! | Letter | The unit |
//! |---|---|
//! | `c`, `1`, `2` | Ends a commit; with that many bits corrected |
//! | `b` | Begins or continues one |
//! | `u`, `X` | Ended a commit, and is unreadable: from a few flips, or from noise |
//! | `w`, `W` | Is other data that reads as the end of a log; the capital needed correction |
//! | `i` | Is other data that reads as a bad commit, and needed correction |
//! | `.`, `,`, `x` | Is erased: clean, with a bit corrected, or unreadable |
//! | `M`, `m` | Is the mark of a stale log: whole, or unreadable |

use eccbd::Geometry;
use eccbd::internal::littlefs::{Condition, Depth, Pair, Source, Unit};

pub const UNIT: usize = 32;
pub const REVISION: u32 = 0x35;

#[derive(Clone, Copy, PartialEq)]
pub enum Follows {
    /// Disk version 2.0 saw an erased unit after the commit.
    Erased,
    Other,
    /// The same in version 2.1, which stores that unit's CRC.
    ErasedCrc,
    OtherCrc,
}

#[derive(Clone)]
pub struct Block {
    picture: &'static str,
    revision: u32,
    pub follows: Follows,
    /// The first tag of each commit, which has `len` bytes of data.
    pub tag: (u32, usize),
    /// Bytes that stand at the start, whatever was written.
    pub start: Vec<u8>,
    /// The revision that the check bytes prove.
    pub proven: Vec<u32>,
}

pub fn block(revision: u32, picture: &'static str) -> Block {
    let (follows, tag) = (Follows::Erased, (0x001 << 20, 1));
    Block { picture, revision, follows, tag, start: vec![], proven: vec![] }
}

pub fn crc(bytes: &[u8]) -> u32 {
    crc::Crc::<u32>::new(&crc::CRC_32_JAMCRC).checksum(bytes)
}

impl Block {
    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    /// Its revision reads as this.
    pub fn found(self, revision: u32) -> Self {
        self.with(|it| it.start = revision.to_le_bytes().into())
    }

    pub fn bytes(&self) -> Vec<u8> {
        let (mut bytes, mut chain, mut start) = (self.revision.to_le_bytes().to_vec(), u32::MAX, 0);
        let mut tag = |bytes: &mut Vec<u8>, bits: u32| {
            bytes.extend((bits ^ chain).to_be_bytes());
            chain = if bits >> 20 == 0x501 { bits ^ 1 << 31 } else { bits };
        };
        for (index, letter) in self.picture.chars().enumerate() {
            let end = UNIT * (index + 1);
            if letter == 'b' {
                let len = end - bytes.len() - 4;
                tag(&mut bytes, 0x001 << 20 | len as u32);
                bytes.resize(end, b'n');
                continue;
            }
            tag(&mut bytes, self.tag.0 | self.tag.1 as u32);
            bytes.extend(vec![7; self.tag.1]);
            if let Follows::ErasedCrc | Follows::OtherCrc = self.follows {
                let next = [if self.follows == Follows::ErasedCrc { 0xFF } else { 9 }; UNIT];
                tag(&mut bytes, 0x5FF << 20 | 0x3FF << 10 | 8);
                bytes.extend([UNIT as u32, crc(&next)].map(u32::to_le_bytes).as_flattened());
            }
            let (kind, len) =
                (0x500 + u32::from(self.follows == Follows::Other), end - bytes.len() - 4);
            tag(&mut bytes, kind << 20 | 0x3FF << 10 | len as u32);
            bytes.extend(crc(&bytes[start..]).to_le_bytes());
            bytes.resize(end, 0xFF);
            start = end;
        }
        for (unit, letter) in bytes.chunks_mut(UNIT).zip(self.picture.chars()) {
            match letter {
                '.' | ',' | 'x' => unit.fill(0xFF),
                'w' | 'W' => unit.fill(0xE5),
                'X' | 'i' => unit.fill(0x15),
                'M' | 'm' => {
                    (0..).zip(&mut *unit).for_each(|(n, byte)| *byte = (75 + 37 * n) as u8)
                }
                _ => {}
            }
            match letter {
                'x' => unit[20..28].fill(0xFE),
                'm' => unit[..UNIT / 2 - 1].fill(0xFF),
                _ => {}
            }
        }
        bytes[..self.start.len()].copy_from_slice(&self.start);
        bytes
    }
}

pub struct Medium {
    blocks: Vec<Block>,
    pub cells: Vec<Vec<u8>>,
    pub blank: u8,
    pub may_be_torn: bool,
    /// Blocks and offsets that are read wrongly once, and what they then hold.
    pub misreads: Vec<(u32, u32, Vec<u8>, Condition)>,
    /// How many readings of such a unit are right before that.
    pub good_readings: u32,
    /// Blocks and offsets whose unit reads once the source has been asked to mend it.
    pub mendable: Vec<(u32, u32)>,
    /// Where it has been asked to.
    pub asked: Vec<(u32, u32)>,
    /// A unit is read again only once another has been.
    loaded: (u32, u32, Vec<u8>, Condition),
}

impl Medium {
    /// All blocks are as long as the longest picture.
    pub fn new(blocks: &[Block]) -> Self {
        let len = blocks.iter().map(|it| it.picture.len()).max().unwrap() * UNIT;
        let mut cells: Vec<_> = blocks.iter().map(Block::bytes).collect();
        cells.iter_mut().for_each(|it| it.resize(len, 0xFF));
        Self {
            blocks: blocks.into(),
            cells,
            blank: 0xFF,
            may_be_torn: true,
            misreads: vec![],
            good_readings: 0,
            mendable: vec![],
            asked: vec![],
            loaded: (u32::MAX, 0, vec![], Condition::Blank),
        }
    }

    /// Blocks 2 and 3, behind a sound root.
    pub fn of_pair(first: Block, second: Block) -> Self {
        Self::new(&[block(2, "c"), block(1, "c"), first, second])
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    /// Judges the last two blocks.
    pub fn judge(&mut self, depth: Depth) -> Pair {
        let count = self.blocks.len() as u32;
        Pair::read(self, [count - 2, count - 1], depth)
    }
}

impl Source for Medium {
    fn geometry(&self) -> Geometry {
        let [unit, len, count] = [UNIT, self.cells[0].len(), self.cells.len()].map(|it| it as u32);
        Geometry::new(unit, unit, len, count).unwrap()
    }

    fn blank(&self) -> u8 {
        self.blank
    }

    fn unit(&mut self, block: u32, offset: u32, _: bool) -> Unit<'_> {
        let letter = self.blocks[block as usize].picture.chars().nth(offset as usize / UNIT);
        let is_mended =
            [&self.mendable, &self.asked].iter().all(|it| it.contains(&(block, offset)));
        let (condition, corrected_bits) = match letter.unwrap_or('.') {
            '.' => (Condition::Blank, 0),
            ',' => (Condition::Blank, 1),
            'c' | 'b' | 'w' | 'M' => (Condition::Written, 0),
            '1' | 'W' | 'i' => (Condition::Written, 1),
            '2' => (Condition::Written, 2),
            _ if is_mended => (Condition::Written, 3),
            _ => (Condition::Unreadable, 0),
        };
        if (self.loaded.0, self.loaded.1) != (block, offset) {
            let data = self.cells[block as usize][offset as usize..][..UNIT].to_vec();
            self.loaded = (block, offset, data, condition);
            if let Some(index) = self.misreads.iter().position(|it| (it.0, it.1) == (block, offset))
            {
                match self.good_readings.checked_sub(1) {
                    Some(left) => self.good_readings = left,
                    None => self.loaded = self.misreads.remove(index),
                }
            }
        }
        Unit { data: &self.loaded.2, condition: self.loaded.3, corrected_bits }
    }

    fn proves_revision(&mut self, block: u32, revision: u32) -> bool {
        self.blocks[block as usize].proven.contains(&revision)
    }

    fn may_be_torn(&self, _: u32) -> bool {
        self.may_be_torn
    }

    fn mend(&mut self, block: u32, offset: u32) -> bool {
        self.asked.push((block, offset));
        assert!(self.asked.len() < 100, "the reader keeps asking");
        self.loaded.0 = u32::MAX;
        self.mendable.contains(&(block, offset))
    }
}

/// A verdict, and whether littlefs meets debris or noise.
pub fn describe(verdict: impl std::fmt::Debug, pair: &Pair) -> String {
    let [debris, noise] = [(pair.has_debris, ", debris"), (pair.has_noise, ", noise")]
        .map(|(is_met, name)| if is_met { name } else { "" });
    format!("{verdict:?}{debris}{noise}")
}
