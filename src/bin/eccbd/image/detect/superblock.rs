//! Finds littlefs's superblock once the code is known, and from it where the filesystem starts.

use super::sample::{self, MAGIC};
use crate::dump::Dump;
use crate::image::block::{Block, Decoder, Kind, le32};
use crate::image::fs::file::data_ranges;
use crate::image::fs::log;
use crate::image::fs::state::{Content, State, Superblock};
use crate::layout::MAX_ERASE_SIZE;
use std::io;
use std::ops::Range;

/// The data bytes from a block's start to the end of the superblock's sizes.
const HEADER_LEN: usize = 32;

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
        let data = self.block(position, HEADER_LEN)?.data;
        Ok(data[4..].iter().zip(MAGIC).filter(|&(&byte, wanted)| byte == wanted).count() >= 8)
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

    /// Returns whether the search is over.
    fn inspect(&mut self, position: u64, found: &mut Sightings) -> io::Result<bool> {
        if !self.has_magic(position)? {
            return Ok(false);
        }
        found.positions.push(position);
        let header = self.block(position, HEADER_LEN)?;
        let [version, block_size, block_count] =
            [20, 24, 28].map(|at| le32(&header.data, at).unwrap_or(0));
        let stated = Superblock { version, block_size, block_count };
        let erase_size = self.erase_size(&stated);
        // A later sighting counts only as the first one's partner.
        let is_partner = |(first, _): (u64, _)| Some(position - first) == erase_size.map(u64::from);
        if found.best.is_some_and(|best| !is_partner(best)) {
            return Ok(true);
        }
        if erase_size.is_some() {
            let block = self.block(position, block_size as usize)?;
            if let Some(verified) = Superblock::find(&block.data, &log::commits(&block.data)) {
                found.best = Some((position, verified));
                return Ok(true);
            }
        }
        if !header.has(Kind::Uncorrectable, 0..HEADER_LEN) {
            found.best.get_or_insert((position, stated));
        }
        Ok(found.positions.len() >= 16)
    }

    /// How well the pointers in the log at `position` match what they lead to, if that is the
    /// filesystem's block `number`. Damage counts neither way. `None` if there are no pointers.
    pub fn plausibility(
        &mut self,
        position: u64,
        number: u32,
        superblock: &Superblock,
    ) -> io::Result<Option<i32>> {
        let (size, data_len) = (superblock.block_size as usize, self.decoder.data_len);
        let erase_size = (size / data_len * self.decoder.codeword_len) as u64;
        let log = self.block(position, size)?;
        let state = State::replay(number, &log, &log::commits(&log.data));
        let tail = state.tail.map(|tail| Content::Directory(tail.pair));
        let contents = state.slots.into_iter().filter_map(|slot| slot.content).chain(tail);
        let mut total = None;
        for content in contents.filter(|content| !matches!(content, Content::Inline { .. })).take(8)
        {
            let (Content::Directory([target, _]) | Content::SkipList { head: target, .. }) =
                content
            else {
                continue;
            };
            let at = (position + u64::from(target) * erase_size)
                .saturating_sub(u64::from(number) * erase_size);
            let block = self.block(at, size)?;
            let score = match content {
                Content::SkipList { size: len, .. } => match data_ranges(len.into(), size).last() {
                    Some(last) if !block.looks_written(0..last.end) => -1,
                    Some(last) if !log::commits(&block.data).is_empty() && last.start > 0 => -1,
                    Some(last) => i32::from(
                        block.has(Kind::Data, last.end - 1..last.end)
                            && !block.looks_written(last.end.next_multiple_of(data_len)..size),
                    ),
                    None => 0,
                },
                _ if !log::commits(&block.data).is_empty() => 1,
                _ => -1,
            };
            let is_unknown =
                block.has(Kind::Uncorrectable, 0..size) || self.dump.padding_in(at..at + 1) > 0;
            *total.get_or_insert(0) += if is_unknown { score.max(0) } else { score };
        }
        Ok(total)
    }

    /// The newest superblock, and the smallest unit in data bytes that suits the first directories.
    pub fn survey(
        &mut self,
        offset: u64,
        erase_size: u32,
    ) -> io::Result<(Option<Superblock>, Option<usize>)> {
        let size = self.decoder.logical_len(erase_size as usize);
        let (mut next, mut superblock, mut all) = (Some([0, 1]), None, Vec::new());
        for _ in 0..((256 << 10) / erase_size).clamp(1, 16) {
            let Some(pair) = next.take() else { break };
            let mut logs = Vec::new();
            for number in pair {
                let block = self.block(offset + u64::from(number) * u64::from(erase_size), size)?;
                let commits = log::commits(&block.data);
                logs.extend(
                    le32(&block.data, 0)
                        .filter(|_| !commits.is_empty())
                        .map(|rev| (rev, block, commits)),
                );
            }
            let newest = logs
                .into_iter()
                .reduce(|a, b| if b.0.wrapping_sub(a.0) as i32 > 0 { b } else { a });
            let Some((_, block, commits)) = newest else { break };
            superblock = Superblock::find(&block.data, &commits).or(superblock);
            next = State::replay(0, &block, &commits).tail.map(|tail| tail.pair);
            all.extend(commits);
        }
        Ok((superblock, log::smallest_unit(&all, self.decoder.data_len, size)))
    }
}

/// The size of the unprotected filesystem that starts at `position`, and whether both of its
/// superblocks are there to prove it. The first commit of a protected one may pass for plain.
pub fn plain_littlefs(dump: &Dump, position: u64) -> io::Result<Option<(u64, bool)>> {
    let read = |position| read_plain(dump, position);
    let Some(Superblock { block_size, block_count, .. }) = read(position)? else { return Ok(None) };
    let is_certain = block_size > 0 && read(position + u64::from(block_size))?.is_some();
    let size = u64::from(block_size) * u64::from(block_count);
    Ok((is_certain || block_size.is_power_of_two()).then_some((size, is_certain)))
}

/// The superblock of the block at `position`, if that has no check bytes.
pub fn read_plain(dump: &Dump, position: u64) -> io::Result<Option<Superblock>> {
    let mut bytes = vec![0; 64 << 10];
    dump.read_at(position, &mut bytes)?;
    Ok(Superblock::find(&bytes, &log::commits(&bytes)))
}
