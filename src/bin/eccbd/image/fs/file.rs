//! A file that has blocks of its own, in littlefs's backward skip list.
//!
//! Block n of a file starts with the numbers of its blocks n - 1, n - 2, n - 4 and so on, for
//! each power of two that divides n. The directory names the last block.

use crate::image::block::{Kind, le32};
use crate::image::survey::Survey;
use crate::image::volume::Volume;
use eccbd::Blank;
use eccbd::internal::littlefs::SkipList;
use std::io;
use std::ops::Range;

/// Stands for a block to which no pointer survives.
pub const UNKNOWN: u32 = u32::MAX;

fn pointers_len(index: usize) -> usize {
    SkipList::pointers_len(index as u32) as usize
}

/// Where the data lies in each block of a file of `size` bytes, first block first.
pub fn data_ranges(size: u64, block_size: usize) -> impl Iterator<Item = Range<usize>> {
    (0..).scan(size, move |rest, index| {
        let start = pointers_len(index);
        let len = (*rest).min(block_size.saturating_sub(start) as u64);
        *rest -= len;
        (len > 0).then_some(start..start + len as usize)
    })
}

/// What following a file's pointers found.
#[derive(Debug, Default)]
pub struct Trace {
    /// First block first.
    pub blocks: Vec<u32>,
    /// Those of them in which something that the file needs is uncorrectable.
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
    pub fn new(volume: &mut Volume, survey: &Survey, head: u32, size: u32) -> io::Result<Self> {
        let block_size = volume.block_size();
        let (count, last) = (data_ranges(size.into(), block_size))
            .fold((0, 0..0), |(count, _), range| (count + 1, range));
        let mut trace = Self { blocks: vec![UNKNOWN; count], ..Self::default() };
        trace.point(volume, count.wrapping_sub(1), head);
        for index in (0..count).rev() {
            let number = trace.blocks[index];
            let end = if index + 1 == count { last.end } else { block_size };
            if number == UNKNOWN {
                trace.is_tangled |= trace.damaged_blocks.is_empty();
            } else if let Some(link) =
                survey.link(number).filter(|&link| index == 0 || survey.is_clean(link))
            {
                // A block's other pointers are read only when damage lies ahead.
                trace.point(volume, index.wrapping_sub(1), link);
            } else {
                let needed = if survey.is_clean(number) { pointers_len(index) } else { end };
                trace.inspect(volume, index, needed)?;
            }
        }
        Ok(trace)
    }

    fn inspect(&mut self, volume: &mut Volume, index: usize, len: usize) -> io::Result<()> {
        let number = self.blocks[index];
        let block = volume.read_start(number, len)?;
        self.is_corrected |= block.has_corrections(0..len);
        if block.has(Kind::Uncorrectable, 0..len) || block.has(Kind::Unwritten, 0..len) {
            self.damaged_blocks.push(number);
            let last_word = block.words.len() - 1;
            self.is_cut |= block.words[last_word].kind == Kind::Padding
                && volume.is_past_the_dump(number, len - 1);
        }
        for (at, word) in (0..).step_by(block.data_len).zip(&block.words) {
            if word.kind == Kind::Padding {
                let data = at.max(pointers_len(index))..(at + block.data_len).min(len);
                self.padding_bytes += data.len() as u64;
                let is_past = volume.is_past_the_dump(number, at);
                self.meets_the_end |= is_past;
                self.fades_out |= is_past
                    && block.data[pointers_len(index).min(at)..at].ends_with(&[0xFF; 2])
                    && !volume.is_past_the_dump(number, at - 1);
                self.is_cut |= at < pointers_len(index) || volume.decoder.blank != Blank::Ones;
            }
        }
        for (power, at) in (0..pointers_len(index)).step_by(4).enumerate() {
            let (target, pointer) =
                (index - (1 << power), le32(&block.data, at).unwrap_or(UNKNOWN));
            if block.words_in(at..at + 4).iter().all(|word| word.is_verified()) {
                self.point(volume, target, pointer);
            } else if self.blocks[target] == UNKNOWN && pointer < volume.block_count() {
                // The file is lost already, and the pointer may well have escaped the damage.
                self.blocks[target] = pointer;
            }
        }
        Ok(())
    }

    fn point(&mut self, volume: &Volume, index: usize, number: u32) {
        let Some(known) = self.blocks.get_mut(index) else { return };
        // Blocks 0 and 1 hold the superblock.
        let is_possible = (2..volume.block_count()).contains(&number);
        self.is_tangled |= !is_possible || (*known != UNKNOWN && *known != number);
        if is_possible {
            *known = number;
        }
    }
}
