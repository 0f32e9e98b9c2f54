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

use eccbd::Geometry;
use eccbd::internal::littlefs::{Condition, Source, Unit};

pub const UNIT: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub enum Follows {
    /// Disk version 2.0 saw an erased unit after the commit.
    Erased,
    /// Version 2.1 stores that unit's CRC: of erased bytes, or of others.
    ErasedCrc,
    OtherCrc,
}

#[derive(Clone)]
pub struct Block {
    picture: &'static str,
    revision: u32,
    pub follows: Follows,
}

pub fn block(revision: u32, picture: &'static str) -> Block {
    Block { picture, revision, follows: Follows::Erased }
}

pub fn crc(bytes: &[u8]) -> u32 {
    crc::Crc::<u32>::new(&crc::CRC_32_JAMCRC).checksum(bytes)
}

impl Block {
    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn bytes(&self) -> Vec<u8> {
        let (mut bytes, mut chain, mut start) = (self.revision.to_le_bytes().to_vec(), u32::MAX, 0);
        let mut tag = |bytes: &mut Vec<u8>, bits: u32| {
            bytes.extend((bits ^ chain).to_be_bytes());
            chain = bits;
        };
        for (index, letter) in self.picture.chars().enumerate() {
            let end = UNIT * (index + 1);
            if letter == 'b' {
                let len = end - bytes.len() - 4;
                tag(&mut bytes, 0x001 << 20 | len as u32);
                bytes.resize(end, b'n');
                continue;
            }
            tag(&mut bytes, 0x001 << 20 | 1);
            bytes.push(7);
            if let Follows::ErasedCrc | Follows::OtherCrc = self.follows {
                let next = [if self.follows == Follows::ErasedCrc { 0xFF } else { 9 }; UNIT];
                tag(&mut bytes, 0x5FF << 20 | 0x3FF << 10 | 8);
                bytes.extend([UNIT as u32, crc(&next)].map(u32::to_le_bytes).as_flattened());
            }
            let len = end - bytes.len() - 4;
            tag(&mut bytes, 0x500 << 20 | 0x3FF << 10 | len as u32);
            bytes.extend(crc(&bytes[start..]).to_le_bytes());
            bytes.resize(end, 0xFF);
            start = end;
        }
        for (unit, letter) in bytes.chunks_mut(UNIT).zip(self.picture.chars()) {
            match letter {
                '.' | ',' | 'x' => unit.fill(0xFF),
                'w' | 'W' => unit.fill(0xE5),
                'X' | 'i' => unit.fill(0x15),
                _ => {}
            }
        }
        bytes
    }
}

pub struct Medium {
    blocks: Vec<Block>,
    pub cells: Vec<Vec<u8>>,
}

impl Medium {
    /// All blocks are as long as the longest picture.
    pub fn new(blocks: &[Block]) -> Self {
        let len = blocks.iter().map(|it| it.picture.len()).max().unwrap() * UNIT;
        let mut cells: Vec<_> = blocks.iter().map(Block::bytes).collect();
        cells.iter_mut().for_each(|it| it.resize(len, 0xFF));
        Self { blocks: blocks.into(), cells }
    }
}

impl Source for Medium {
    fn geometry(&self) -> Geometry {
        let [unit, len, count] = [UNIT, self.cells[0].len(), self.cells.len()].map(|it| it as u32);
        Geometry::new(unit, unit, len, count).unwrap()
    }

    fn blank(&self) -> u8 {
        0xFF
    }

    fn unit(&mut self, block: u32, offset: u32, _: bool) -> Unit<'_> {
        let letter = self.blocks[block as usize].picture.chars().nth(offset as usize / UNIT);
        let (condition, corrected_bits) = match letter.unwrap_or('.') {
            '.' => (Condition::Blank, 0),
            ',' => (Condition::Blank, 1),
            'c' | 'b' | 'w' => (Condition::Written, 0),
            '1' | 'W' | 'i' => (Condition::Written, 1),
            '2' => (Condition::Written, 2),
            _ => (Condition::Unreadable, 0),
        };
        let data = &self.cells[block as usize][offset as usize..][..UNIT];
        Unit { data, condition, corrected_bits }
    }
}
