//! Filesystems that littlefs would never write, with every checksum right.

use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::{Code, CodeConfig};

pub const BLOCK_SIZE: usize = 3840;
const BLOCKS: usize = 16;

/// A type, an id and data, as in littlefs's SPEC.md.
pub type Tag = (u32, u32, Vec<u8>);

pub fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub fn inline(id: u32, name: &[u8], data: &[u8]) -> Vec<Tag> {
    vec![(0x001, id, name.to_vec()), (0x201, id, data.to_vec())]
}

pub fn file(id: u32, name: &[u8], head: u32, size: u32) -> Vec<Tag> {
    vec![(0x001, id, name.to_vec()), (0x202, id, words(&[head, size]))]
}

pub fn directory(id: u32, name: &[u8], pair: [u32; 2]) -> Vec<Tag> {
    vec![(0x002, id, name.to_vec()), (0x200, id, words(&pair))]
}

pub fn hard_tail(pair: [u32; 2]) -> Vec<Tag> {
    vec![(0x601, 0x3FF, words(&pair))]
}

/// The data bytes of an image in the default layout.
pub struct Forgery(pub Vec<u8>);

impl Forgery {
    /// The ids of `root` start from 1.
    pub fn new(root: &[Vec<Tag>]) -> Self {
        let mut forgery = Self::blank();
        forgery.log(0, &[Self::superblock()]);
        forgery.log(1, &[&[Self::superblock()], root].concat());
        forgery
    }

    pub fn blank() -> Self {
        Self(vec![0xFF; BLOCKS * BLOCK_SIZE])
    }

    pub fn superblock() -> Vec<Tag> {
        let sizes = words(&[0x2_0000, BLOCK_SIZE as u32, BLOCKS as u32, 255, 0x7FFF_FFFF, 1022]);
        vec![(0x0FF, 0, b"littlefs".to_vec()), (0x201, 0, sizes)]
    }

    /// Writes one commit, whose revision is 0 in block 0 and 1 in the others.
    pub fn log(&mut self, block: usize, entries: &[Vec<Tag>]) {
        self.revised_log(block, block.min(1) as u32, entries);
    }

    pub fn revised_log(&mut self, block: usize, revision: u32, entries: &[Vec<Tag>]) {
        let (mut bytes, mut previous) = (words(&[revision]), u32::MAX);
        let mut push = |bytes: &mut Vec<u8>, kind: u32, id: u32, len: usize| {
            let tag = kind << 20 | id << 10 | len as u32;
            bytes.extend((tag ^ std::mem::replace(&mut previous, tag)).to_be_bytes());
        };
        for (kind, id, data) in entries.iter().flatten() {
            push(&mut bytes, *kind, *id, data.len());
            bytes.extend(data);
        }
        let padded = (bytes.len() + 20).next_multiple_of(60) - bytes.len() - 4;
        push(&mut bytes, 0x500, 0x3FF, padded);
        bytes.extend((!crc32fast::hash(&bytes)).to_le_bytes());
        self.put(block, &bytes);
    }

    pub fn put(&mut self, block: usize, bytes: &[u8]) {
        self.0[block * BLOCK_SIZE..][..bytes.len()].copy_from_slice(bytes);
    }

    pub fn image(&self) -> Vec<u8> {
        let mut code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
        let codeword = |data: &[u8]| {
            let mut check = [0; 4];
            code.encode(data, &mut check).unwrap();
            [data, &check].concat()
        };
        self.0.chunks(60).flat_map(codeword).collect()
    }
}
