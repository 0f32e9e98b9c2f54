//! Finds littlefs's superblock once the code is known.

use super::proof::{self, Proof};
use super::sample::{self, MAGIC};
use crate::dump::Dump;
use crate::image::block::{Block, Decoder, Kind, le32};
use crate::image::deep;
use crate::image::fs::log;
use crate::image::fs::state::{State, Superblock};
use crate::layout::MAX_ERASE_SIZE;
use std::io;
use std::ops::Range;

/// The data bytes from a block's start to the end of the superblock's sizes.
pub const HEADER_LEN: usize = 32;
/// How far into a block they are sought if they are not there.
const LOG_LEN: usize = 64 << 10;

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

impl Reader<'_> {
    /// Decodes the codewords that hold `len` data bytes from `position` on.
    pub fn block(&mut self, position: u64, len: usize) -> io::Result<Block> {
        let mut bytes = vec![0; len.div_ceil(self.decoder.data_len) * self.decoder.codeword_len];
        self.dump.read_at(position, &mut bytes)?;
        Ok(self.decoder.block(bytes))
    }

    /// The erase size that `superblock` implies, if its blocks are whole codewords.
    pub fn erase_size(&self, superblock: &Superblock) -> Option<u32> {
        let (size, data_len) = (superblock.block_size, self.decoder.data_len as u32);
        let erase_size = (size / data_len).checked_mul(self.decoder.codeword_len as u32)?;
        (size >= 64 && size.is_multiple_of(data_len) && erase_size <= MAX_ERASE_SIZE)
            .then_some(erase_size)
    }

    pub fn has_magic(&mut self, position: u64) -> io::Result<bool> {
        Ok(self.header(position)?.is_some())
    }

    /// What a block with the magic states before any CRC is asked, and whether its codewords decode.
    pub fn header(&mut self, position: u64) -> io::Result<Option<(Superblock, bool)>> {
        let header = self.block(position, HEADER_LEN)?;
        let matches = header.data[4..].iter().zip(MAGIC).filter(|&(&byte, wanted)| byte == wanted);
        let stated = Superblock::from_fields(&header.data[20..HEADER_LEN]);
        let is_readable = !header.has(Kind::Uncorrectable, 0..HEADER_LEN);
        Ok(stated.filter(|_| matches.count() >= 8).map(|stated| (stated, is_readable)))
    }

    /// Looks at each codeword of `range`, until a superblock passes littlefs's own CRC.
    pub fn sightings(&mut self, range: Range<u64>) -> io::Result<Sightings> {
        let Decoder { data_len, codeword_len, .. } = self.decoder;
        let places: [usize; 12] =
            std::array::from_fn(|i| (i + 4) / data_len * codeword_len + (i + 4) % data_len);
        let mut found = Sightings::default();
        sample::search(
            self.dump,
            range,
            (codeword_len, places[11] + 1),
            |position, bytes, len| {
                for start in (0..len).step_by(codeword_len) {
                    // Even a codeword with as many wrong bytes as it can bear keeps a few.
                    let matches = places
                        .iter()
                        .zip(MAGIC)
                        .filter(|&(place, wanted)| bytes[start + place] == wanted);
                    if matches.count() >= 3 && self.inspect(position + start as u64, &mut found)? {
                        return Ok(Some(()));
                    }
                }
                Ok(None)
            },
        )?;
        Ok(found)
    }

    /// With no code, only its CRC can put a flip in a superblock's sizes right.
    fn superblock_in(&self, mut data: Vec<u8>) -> Option<Superblock> {
        if self.decoder.code.is_none() && log::commits(&data).is_empty() {
            deep::mend_first_commit(&mut data);
        }
        Superblock::find(&data, &log::commits(&data))
    }

    /// Returns whether the search is over.
    fn inspect(&mut self, position: u64, found: &mut Sightings) -> io::Result<bool> {
        let Some((stated, is_readable)) = self.header(position)? else { return Ok(false) };
        found.positions.push(position);
        // littlefs rewrites the sizes to raise the disk version, and they then follow older tags.
        let stated = match stated.is_supported() {
            true => stated,
            false => {
                let data = self.block(position, LOG_LEN)?.data;
                Superblock::find(&data, &log::commits(&data)).unwrap_or(stated)
            }
        };
        let erase_size = self.erase_size(&stated);
        // A later sighting counts only as the first one's partner.
        let is_partner = |(first, _): (u64, _)| Some(position - first) == erase_size.map(u64::from);
        if found.best.is_some_and(|best| !is_partner(best)) {
            return Ok(true);
        }
        if erase_size.is_some() {
            let block = self.block(position, stated.block_size as usize)?;
            if let Some(verified) = self.superblock_in(block.data) {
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

    /// Reads the first directories of a filesystem at `offset`.
    pub fn survey(&mut self, offset: u64, erase_size: u32) -> io::Result<Start> {
        let size = self.decoder.logical_len(erase_size as usize);
        let (mut next, mut start, mut all) = (Some([0, 1]), Start::default(), Vec::new());
        for index in 0..((256 << 10) / erase_size).clamp(4, 16) {
            let Some(pair) = next.take() else { break };
            let (mut logs, mut proven) = (Vec::new(), Vec::new());
            for number in pair {
                let block = self.block(offset + u64::from(number) * u64::from(erase_size), size)?;
                let commits = log::commits(&block.data);
                proven.push(proof::proven_len(&block, &commits));
                logs.extend(
                    le32(&block.data, 0)
                        .filter(|_| !commits.is_empty())
                        .map(|rev| (rev, block, commits)),
                );
            }
            start.proof.bytes += proven.iter().sum::<usize>();
            start.proof.is_paired |= index == 0 && !proven.contains(&0);
            let newest = logs
                .into_iter()
                .reduce(|a, b| if b.0.wrapping_sub(a.0) as i32 > 0 { b } else { a });
            let Some((_, block, commits)) = newest else { break };
            start.superblock = Superblock::find(&block.data, &commits).or(start.superblock);
            next = State::replay(0, &block, &commits).tail.map(|tail| tail.pair);
            all.extend(commits);
        }
        Ok(Start { unit: log::smallest_unit(&all, self.decoder.data_len, size), ..start })
    }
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
        let Some((stated, _)) = reader.header(position)? else { return Ok(None) };
        let Some(size) = reader.erase_size(&stated) else { return Ok(None) };
        let before = position.checked_sub(size.into());
        let mut is_certain = false;
        for partner in before.into_iter().chain([position + u64::from(size)]) {
            is_certain |= reader.has_magic(partner)?;
        }
        let block = reader.block(position, size as usize)?;
        let verified = Superblock::find(&block.data, &log::commits(&block.data));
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
