//! The cells under the default layout: finding bytes there, damaging them, and forging them.

use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::{Flash, Rng};
use eccbd::{Code, CodeConfig, Geometry};
use std::ops::Range;

pub const BLOCK: usize = 1024;
pub const BLOCK_DATA: usize = 960;
pub const BLOCK_COUNT: usize = 64;

pub fn chip(block_len: usize, block_count: usize) -> Flash {
    Flash::new(Geometry::new(1, 16, block_len as u32, block_count as u32).unwrap())
}

pub fn hd6() -> Crc {
    Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap()
}

/// Where `bytes` lie in each block of a directory.
#[track_caller]
pub fn find(flash: &Flash, bytes: &[u8]) -> [usize; 2] {
    let cells = flash.bytes();
    let places: Vec<_> = (0..cells.len()).filter(|&at| cells[at..].starts_with(bytes)).collect();
    places.try_into().expect("the bytes are stored twice")
}

/// Flips `count` bits of one byte.
pub fn flip(flash: &Flash, address: usize, count: u32) {
    flash.damage(|cells| cells[address] ^= ((1u32 << count) - 1) as u8);
}

/// Flips up to `most` bits in about one 64-byte codeword out of `one_in`, and none in a codeword
/// that has a flip already.
pub fn age(flash: &Flash, seed: u64, one_in: u64, most: u64) {
    let (mut rng, undamaged) = (Rng::new(seed), flash.undamaged_bytes());
    flash.damage(|cells| {
        for (codeword, clean) in cells.chunks_mut(64).zip(undamaged.chunks(64)) {
            if codeword == clean && rng.below(one_in) == 0 {
                let count = 1 + rng.below(most);
                eccbd::sim::flip_random(codeword, count, &mut rng).unwrap();
            }
        }
    });
}

/// Undoes the damage in `range`, and returns it as a mask.
pub fn undo(flash: &Flash, range: Range<usize>) -> Vec<u8> {
    let undamaged = flash.undamaged_bytes();
    flash.damage(|cells| {
        range.map(|at| std::mem::replace(&mut cells[at], undamaged[at]) ^ undamaged[at]).collect()
    })
}

/// A block's data, as it was programmed.
pub fn data_of(flash: &Flash, block: usize) -> Vec<u8> {
    let cells = flash.undamaged_bytes();
    cells[block * BLOCK..][..BLOCK]
        .chunks(64)
        .flat_map(|codeword| &codeword[..60])
        .copied()
        .collect()
}

/// Changes a block's data, and gives it valid check bytes.
pub fn forge(flash: &Flash, block: usize, change: impl FnOnce(&mut [u8])) {
    let mut data = data_of(flash, block);
    change(&mut data);
    flash.damage(|cells| {
        for (codeword, data) in cells[block * BLOCK..].chunks_mut(64).zip(data.chunks(60)) {
            codeword[..60].copy_from_slice(data);
            hd6().encode(data, &mut codeword[60..]).unwrap();
        }
    });
}

/// A valid commit, as littlefs's SPEC.md lays it out.
pub struct Commit {
    /// All that its CRC covers. The CRC follows.
    pub checked: Range<usize>,
    /// The type of each tag, and where its data starts.
    pub tags: Vec<(u32, usize)>,
}

pub fn commits(data: &[u8]) -> Vec<Commit> {
    let (mut commits, mut tags) = (Vec::new(), Vec::new());
    let (mut start, mut at, mut previous) = (0, 4, u32::MAX);
    while let Some(stored) = data.get(at..at + 4) {
        let tag = u32::from_be_bytes(stored.try_into().unwrap()) ^ previous;
        let (kind, len) = (tag >> 20, if tag & 0x3FF == 0x3FF { 0 } else { tag as usize & 0x3FF });
        tags.push((kind, at + 4));
        previous = tag;
        if kind >> 1 == 0x280 {
            if data.get(at + 4..at + 8) != Some(&crc(&data[start..at + 4])) {
                break;
            }
            commits.push(Commit { checked: start..at + 4, tags: std::mem::take(&mut tags) });
            (start, previous) = (at + 4 + len, tag ^ (kind & 1) << 31);
        }
        at += 4 + len;
    }
    commits
}

/// Puts two words at the start of the data of each tag of a type, in each block, and mends the CRCs.
pub fn forge_tags(flash: &Flash, kind: u32, words: impl Fn([u32; 2], u32) -> [u32; 2]) {
    let all: Vec<_> = (0..BLOCK_COUNT).map(|block| data_of(flash, block)).collect();
    for block in 0..BLOCK_COUNT {
        let first_copy = all.iter().position(|it| *it == all[block]).unwrap();
        forge(flash, block, |data| {
            for Commit { checked, tags } in commits(data) {
                for (_, at) in tags.into_iter().filter(|tag| tag.0 == kind) {
                    let old = [at, at + 4]
                        .map(|at| u32::from_le_bytes(*data[at..].first_chunk().unwrap()));
                    let new = words(old, first_copy as u32).map(u32::to_le_bytes);
                    data[at..at + 8].copy_from_slice(new.as_flattened());
                }
                let sum = crc(&data[checked.clone()]);
                data[checked.end..][..4].copy_from_slice(&sum);
            }
        });
    }
}

fn crc(bytes: &[u8]) -> [u8; 4] {
    (!crc32fast::hash(bytes)).to_le_bytes()
}
