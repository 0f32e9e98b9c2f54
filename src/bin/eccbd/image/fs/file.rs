//! A file that has blocks of its own, and what a volume holds of them.

use crate::image::block::{Block, Kind, le32};
use crate::image::volume::Volume;
use eccbd::internal::littlefs::{Condition, SkipList, Source, Unit};
use eccbd::{Blank, Geometry};
use std::io;
use std::ops::Range;

/// Stands for a block to which no pointer survives.
pub const UNKNOWN: u32 = u32::MAX;

/// Where the data lies in each block of a file of `size` bytes, first block first.
pub fn data_ranges(size: u64, block_size: usize) -> impl Iterator<Item = Range<usize>> {
    let (file, len) = (SkipList { head: 0, size: size as u32 }, block_size as u32);
    let range =
        move |index| SkipList::pointers_len(index) as usize..file.used_len(index, len) as usize;
    (0..file.last_index(len).map_or(0, |last| last + 1)).map(range)
}

/// The starts of blocks, a pointer at a time where that tiles them. The survey spares a second reading of most.
struct Pointers<'a, 'd> {
    volume: &'a mut Volume<'d>,
    /// Whether to take a pointer from an uncorrectable codeword.
    is_trusting: bool,
    loaded: Option<(u32, Block)>,
    geometry: Geometry,
    word: [u8; 4],
    error: io::Result<()>,
}

impl Source for Pointers<'_, '_> {
    fn geometry(&self) -> Geometry {
        self.geometry
    }

    fn blank(&self) -> u8 {
        0xFF
    }

    fn unit(&mut self, number: u32, offset: u32, _: bool) -> Unit<'_> {
        let range = offset as usize..(offset + self.geometry.read_size()) as usize;
        let link = self.volume.survey.link(number).filter(|_| range.end <= 4);
        let word = link.map(|link| link >> (8 * offset)).or_else(|| {
            if self.loaded.as_ref().is_none_or(|(loaded, _)| *loaded != number) {
                let block = self.volume.read_start(number, 128);
                self.loaded = Some((number, block.map_err(|error| self.error = Err(error)).ok()?));
            }
            let (_, block) = self.loaded.as_ref()?;
            let is_verified = block.words_in(range.clone()).iter().all(|word| word.is_verified());
            le32(&block.data, range.start).filter(|_| is_verified || self.is_trusting)
        });
        self.word = word.unwrap_or(0).to_le_bytes();
        let condition = if word.is_some() { Condition::Written } else { Condition::Unreadable };
        Unit { data: &self.word[..range.len()], condition, corrected_bits: 0 }
    }
}

/// What following a file's pointers found.
#[derive(Debug, Default)]
pub struct Trace {
    /// First block first.
    pub blocks: Vec<u32>,
    /// Those of them in which something that the file needs is uncorrectable, last block first.
    pub damaged_blocks: Vec<u32>,
    /// Whether a pointer is impossible, or disagrees with another.
    pub is_tangled: bool,
    pub is_corrected: bool,
    /// Data bytes in codewords that the dump leaves out.
    pub padding_bytes: u64,
    /// Whether some of them lie past its end.
    pub meets_the_end: bool,
    /// Whether the file has begun a run of 0xFF where the dump ends.
    pub fades_out: bool,
    /// Whether some of them can't have been erased flash.
    pub is_cut: bool,
}

impl Trace {
    pub fn new(volume: &mut Volume, file: SkipList) -> io::Result<Self> {
        let ranges: Vec<_> = data_ranges(file.size.into(), volume.block_size()).collect();
        let (mut blocks, mut is_tangled) = (vec![UNKNOWN; ranges.len()], false);
        let size = volume.block_size() as u32;
        let unit = if size.is_multiple_of(4) { 4 } else { 1 };
        let geometry =
            Geometry::new(unit, unit, size, volume.block_count()).map_err(io::Error::other)?;
        let mut source = Pointers {
            volume,
            is_trusting: false,
            loaded: None,
            geometry,
            word: [0; 4],
            error: Ok(()),
        };
        // Blocks 0 and 1 hold the superblock.
        let mut note = |index: u32, number: u32| {
            let known = &mut blocks[index as usize];
            *known = if *known == UNKNOWN && number >= 2 { number } else { *known };
        };
        if !file.each_block(&mut source, &mut note) {
            // The file is lost already, and a pointer may well have escaped the damage.
            source.is_trusting = true;
            file.each_block(&mut source, &mut note);
        } else if let Some(last) = ranges.len().checked_sub(1) {
            is_tangled =
                SkipList::follow(&mut source, (last as u32, file.head), 0) != Ok(blocks[0]);
        }
        source.error?;
        let mut trace = Self::default();
        for (&number, range) in blocks.iter().zip(ranges).rev() {
            if number == UNKNOWN {
                is_tangled |= trace.damaged_blocks.is_empty();
            } else if !volume.survey.is_clean(number) {
                trace.inspect(volume, number, range)?;
            }
        }
        Ok(Self { blocks, is_tangled, ..trace })
    }

    /// The file has its pointers before `range` in the block, and its data there.
    fn inspect(&mut self, volume: &mut Volume, number: u32, range: Range<usize>) -> io::Result<()> {
        let (block, len) = (volume.read_start(number, range.end)?, range.end);
        self.is_corrected |= block.has_corrections(0..len);
        if block.has(Kind::Uncorrectable, 0..len) || block.has(Kind::Unwritten, 0..len) {
            self.damaged_blocks.push(number);
            self.is_cut |=
                block.has(Kind::Padding, len - 1..len) && volume.is_past_the_dump(number, len - 1);
        }
        for (at, word) in (0..).step_by(block.data_len).zip(&block.words) {
            if word.kind == Kind::Padding {
                let data = at.max(range.start)..(at + block.data_len).min(len);
                self.padding_bytes += data.len() as u64;
                let is_past = volume.is_past_the_dump(number, at);
                self.meets_the_end |= is_past;
                self.fades_out |= is_past
                    && block.data[range.start.min(at)..at].ends_with(&[0xFF; 2])
                    && !volume.is_past_the_dump(number, at - 1);
                self.is_cut |= at < range.start || volume.decoder.blank != Blank::Ones;
            }
        }
        Ok(())
    }
}
