//! Finds littlefs's superblock once the code is known.

use super::found::Proof;
use super::sample::{self, MAGIC};
use crate::dump::Dump;
use crate::image::block::{Block, Decoder, Kind, Word};
use crate::image::commit::{self, Commit, Superblock};
use crate::image::deep;
use crate::layout::MAX_ERASE_SIZE;
use std::io;
use std::ops::Range;

/// The data bytes from a block's start to the end of the superblock's sizes.
pub const HEADER_LEN: usize = 32;
/// How far into a block they are sought if they are not there.
const LOG_LEN: usize = 256 << 10;

/// Where a filesystem's blocks are supposed to be.
#[derive(Clone, Copy)]
pub struct Placing<'a> {
    /// That of block 0, which may lie before the dump.
    pub start: i64,
    pub erase_size: u32,
    /// The medium's block that holds each, if any has moved.
    pub places: &'a [u32],
}

pub struct Reader<'a> {
    pub dump: &'a Dump,
    pub decoder: Decoder,
}

#[derive(Default)]
pub struct Sightings {
    /// Where a block starts with the magic, more or less.
    pub positions: Vec<u64>,
    /// The first of them whose sizes can be read.
    pub best: Option<(u64, Superblock)>,
}

/// What a filesystem's first directories tell.
#[derive(Default)]
pub struct Start {
    /// The newest.
    pub superblock: Option<Superblock>,
    /// The smallest unit that suits them, in data bytes.
    pub unit: Option<usize>,
    pub proof: Proof,
}

impl Placing<'_> {
    pub fn position(&self, block: u32) -> Option<u64> {
        let place = self.places.get(block as usize).unwrap_or(&block);
        (self.start + i64::from(*place) * i64::from(self.erase_size)).try_into().ok()
    }
}

impl Reader<'_> {
    /// Decodes the codewords that hold `len` data bytes from `position` on.
    pub fn block(&mut self, position: u64, len: usize) -> io::Result<Block> {
        let mut bytes = vec![0; len.div_ceil(self.decoder.data_len) * self.decoder.codeword_len];
        self.dump.read_at(position, &mut bytes)?;
        let codewords = bytes.chunks_exact_mut(self.decoder.codeword_len);
        let words = codewords.map(|codeword| Word::decode(&mut self.decoder, codeword)).collect();
        Ok(Block::new(&self.decoder, bytes, words))
    }

    /// One of littlefs's blocks. Before the dump, it is as erased as after it.
    pub fn placed(&mut self, placing: Placing, number: u32) -> io::Result<Block> {
        let position = placing.position(number).unwrap_or(self.dump.span().end);
        self.block(position, self.decoder.logical_len(placing.erase_size as usize))
    }

    /// The erase size that `superblock` implies, if its blocks are whole codewords.
    pub fn erase_size(&self, superblock: &Superblock) -> Option<u32> {
        let (size, data_len) = (superblock.block_size, self.decoder.data_len as u32);
        let erase_size = (size / data_len).checked_mul(self.decoder.codeword_len as u32)?;
        (size >= 64 && size.is_multiple_of(data_len) && erase_size <= MAX_ERASE_SIZE)
            .then_some(erase_size)
    }

    /// What a block with the magic states before any CRC is asked, and whether its codewords decode.
    pub fn header(&mut self, position: u64) -> io::Result<Option<(Superblock, bool)>> {
        let header = self.block(position, HEADER_LEN)?;
        let stated =
            (Superblock::stated_in(&header.data), !header.has(Kind::Uncorrectable, 0..HEADER_LEN));
        Ok(has_magic(&header).then_some(stated))
    }

    /// The same, but after littlefs has raised the disk version the sizes follow older tags.
    pub fn stated(&mut self, position: u64) -> io::Result<Option<(Superblock, bool)>> {
        let header = self.header(position)?;
        let Some((stated, is_readable)) = header.filter(|it| !it.0.is_supported()) else {
            return Ok(header);
        };
        Ok(Some((
            Superblock::find(&self.block(position, LOG_LEN)?.data).unwrap_or(stated),
            is_readable,
        )))
    }

    /// Looks at each codeword of `range`, until a superblock passes littlefs's own CRC.
    pub fn sightings(&mut self, range: Range<u64>) -> io::Result<Sightings> {
        let Decoder { data_len, codeword_len, .. } = self.decoder;
        let places: [usize; 12] =
            std::array::from_fn(|i| (i + 4) / data_len * codeword_len + (i + 4) % data_len);
        let (mut found, sizes) = (Sightings::default(), (codeword_len, places[11] + 1));
        sample::search(self.dump, range, sizes, |position, bytes, len| {
            for start in (0..len).step_by(codeword_len) {
                // Even a codeword with as many wrong bytes as it can bear keeps a few.
                let matches = places.iter().zip(MAGIC).filter(|&(at, it)| bytes[start + at] == it);
                if matches.count() >= 3 && self.inspect(position + start as u64, &mut found)? {
                    return Ok(Some(()));
                }
            }
            Ok(None)
        })?;
        Ok(found)
    }

    /// Returns whether the search is over.
    fn inspect(&mut self, position: u64, found: &mut Sightings) -> io::Result<bool> {
        let Some((stated, is_readable)) = self.stated(position)? else { return Ok(false) };
        found.positions.push(position);
        let erase_size = self.erase_size(&stated);
        // A later sighting counts only as the first one's partner.
        let is_partner = |(first, _): (u64, _)| Some(position - first) == erase_size.map(u64::from);
        if found.best.is_some_and(|best| !is_partner(best)) {
            return Ok(true);
        }
        if erase_size.is_some() {
            let mut data = self.block(position, stated.block_size as usize)?.data;
            // With no code, only its CRC can put a flip in a superblock's sizes right.
            if self.decoder.code.is_none() && Commit::after(&data, None).is_none() {
                deep::mend_first_commit(&mut data);
            }
            if let Some(verified) = Superblock::find(&data) {
                found.best = Some((position, verified));
                return Ok(true);
            }
        }
        // With no code, nothing vouches for the header, but it is not all wrong if its version fits.
        if is_readable && (self.decoder.code.is_some() || stated.is_supported()) {
            found.best.get_or_insert((position, stated));
        }
        Ok(found.positions.len() >= 16)
    }

    /// Reads the first directories of a filesystem.
    pub fn survey(&mut self, placing: Placing) -> io::Result<Start> {
        let (mut next, mut start, mut all) = (Some([0, 1]), Start::default(), Vec::new());
        for index in 0..((256 << 10) / placing.erase_size).clamp(4, 16) {
            let Some([a, b]) = next else { break };
            let blocks = [self.placed(placing, a)?, self.placed(placing, b)?];
            let proven = blocks.each_ref().map(proven_len);
            start.proof.bytes += proven[0] + proven[1];
            start.proof.is_paired |= index == 0 && !proven.contains(&0);
            let data = &newer(&blocks).data;
            start.superblock = Superblock::find(data).or(start.superblock);
            next = commit::log(data).tail.map(|tail| tail.pair);
            all.extend(commit::commits(data));
        }
        let size = self.decoder.logical_len(placing.erase_size as usize);
        Ok(Start { unit: commit::smallest_unit(&all, self.decoder.data_len, size), ..start })
    }
}

pub fn has_magic(block: &Block) -> bool {
    block.data.iter().skip(4).zip(MAGIC).filter(|&(&byte, wanted)| byte == wanted).count() >= 8
}

/// The block of a pair that plain littlefs would take.
pub fn newer([a, b]: &[Block; 2]) -> &Block {
    let [first, second] = [a, b].map(|block| commit::log(&block.data));
    let is_ahead = second.revision.wrapping_sub(first.revision) as i32 > 0;
    if second.end > 0 && (first.end == 0 || is_ahead) { b } else { a }
}

/// The bytes of those commits that say something for the layout in which `block` was read.
pub fn proven_len(block: &Block) -> usize {
    let is_readable = |commit: &Commit| !block.has(Kind::Uncorrectable, commit.start..commit.end);
    // One that lies in the first codeword would pass in any layout with as long a codeword. Long
    // padding ends where a codeword does only after several commits.
    let tells = |commit: &Commit| {
        commit.end.is_multiple_of(block.data_len)
            || (commit.has_content() && commit.trailer > block.data_len)
    };
    commit::commits(&block.data).take_while(is_readable).filter(tells).last().map_or(0, |it| it.end)
}

/// A superblock that needs no code.
#[derive(Clone, Copy)]
pub struct Plain {
    pub superblock: Superblock,
    /// Whether another lies as far away as it says. Without that it may be protected after all,
    /// since a first commit that is shorter than a codeword verifies as it stands.
    pub is_certain: bool,
}

impl Plain {
    pub fn at(dump: &Dump, position: u64) -> io::Result<Option<Self>> {
        let mut reader = Reader { dump, decoder: Decoder::new(None) };
        let Some((stated, _)) = reader.stated(position)? else { return Ok(None) };
        let Some(size) = reader.erase_size(&stated) else { return Ok(None) };
        let before = position.checked_sub(size.into());
        let mut is_certain = false;
        for partner in before.into_iter().chain([position + u64::from(size)]) {
            is_certain |= reader.header(partner)?.is_some();
        }
        let verified = Superblock::find(&reader.block(position, size as usize)?.data);
        let superblock = verified.or(is_certain.then_some(stated));
        Ok(superblock.map(|superblock| Self { superblock, is_certain }))
    }

    /// Check bytes seldom leave a block whose size is a power of two.
    pub fn is_likely(&self) -> bool {
        self.is_certain || self.superblock.block_size.is_power_of_two()
    }

    pub fn len(&self) -> u64 {
        u64::from(self.superblock.block_size) * u64::from(self.superblock.block_count)
    }
}
