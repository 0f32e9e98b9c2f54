//! One pass over a volume: its counts, and enough about each block to spare a second reading.

use super::block::{Decoder, Kind, Word, le32};
use super::commit;
use super::volume::Volume;
use std::io;

/// Above this many blocks, their first words are read again rather than kept.
const MAX_LINKS: u32 = 1 << 21;

#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    pub codewords: u64,
    pub corrected_codewords: u64,
    pub corrected_bits: u64,
    pub uncorrectable_codewords: u64,
    pub padding_codewords: u64,
}

impl Counts {
    pub fn of(decoder: &Decoder, words: &[Word]) -> Self {
        let mut counts = Self { codewords: words.len() as u64, ..Self::default() };
        for word in words.iter().filter(|word| word.corrected_bits > 0 || !word.is_verified()) {
            counts.corrected_codewords += u64::from(word.corrected_bits > 0);
            counts.corrected_bits += u64::from(word.corrected_bits);
            counts.uncorrectable_codewords += u64::from(decoder.is_uncorrectable(*word));
            counts.padding_codewords += u64::from(word.kind == Kind::Padding);
        }
        counts
    }

    pub fn add(&mut self, other: Self) {
        self.codewords += other.codewords;
        self.corrected_codewords += other.corrected_codewords;
        self.corrected_bits += other.corrected_bits;
        self.uncorrectable_codewords += other.uncorrectable_codewords;
        self.padding_codewords += other.padding_codewords;
    }
}

#[derive(Default)]
pub struct Survey {
    pub counts: Counts,
    /// Of each block that the dump holds.
    flags: Vec<u8>,
    /// The first four data bytes of each, which in a file's block name the block before.
    links: Vec<u32>,
}

impl Survey {
    const CLEAN: u8 = 1;
    /// The block starts as a directory's log does.
    pub const LOG_START: u8 = 2;
    /// It has valid data near its start.
    pub const DATA: u8 = 4;
    /// It starts as a superblock's does.
    pub const MAGIC: u8 = 8;

    /// `visit` sees the number, counts and codewords of each block before `end` that the dump holds.
    pub fn new(
        volume: &mut Volume,
        end: u32,
        mut visit: impl FnMut(u32, Counts, &[Word]),
    ) -> io::Result<Self> {
        let held = volume.held_block_count().min(end);
        let keeps_links = held <= MAX_LINKS && volume.decoder.leading_len() >= 4;
        let block_words = (volume.layout.erase_size / volume.layout.codeword_len) as usize;
        let (mut total, mut flags, mut links) = (Counts::default(), Vec::new(), Vec::new());
        volume.scan("checking", held, |decoder, block, physical, words| {
            let counts = Counts::of(decoder, words);
            total.add(counts);
            let clean = words.len() == block_words
                && counts.corrected_codewords == 0
                && words.iter().all(|word| word.is_verified());
            let may_be_log = decoder.leading_len() < 8 || commit::may_start(physical);
            let has_data = words.iter().take(8).any(|word| word.kind == Kind::Data);
            let name = physical
                .chunks(decoder.codeword_len)
                .flat_map(|it| &it[..decoder.data_len])
                .skip(8);
            let has_magic = may_be_log && name.take(8).eq(b"littlefs");
            let flag = |holds, flag| u8::from(holds) * flag;
            flags.push(
                flag(clean, Self::CLEAN)
                    | flag(may_be_log, Self::LOG_START)
                    | flag(has_data, Self::DATA)
                    | flag(has_magic, Self::MAGIC),
            );
            links.extend(le32(physical, 0).filter(|_| keeps_links));
            visit(block, counts, words);
            Ok(())
        })?;
        let len = volume.len().min(u64::from(end) * u64::from(volume.layout.erase_size));
        let padding = len / u64::from(volume.layout.codeword_len) - total.codewords;
        total.add(Counts { codewords: padding, padding_codewords: padding, ..Counts::default() });
        Ok(Self { counts: total, flags, links })
    }

    /// Whether each codeword of the block is valid as it stands.
    pub fn is_clean(&self, block: u32) -> bool {
        self.flags.get(block as usize).is_some_and(|flags| flags & Self::CLEAN != 0)
    }

    /// The first four data bytes of a clean block, if they were kept.
    pub fn link(&self, block: u32) -> Option<u32> {
        self.links.get(block as usize).copied().filter(|_| self.is_clean(block))
    }

    /// Whether any block but the superblock's two holds data.
    pub fn has_file_data(&self) -> bool {
        self.blocks_with(Self::DATA).any(|block| block >= 2)
    }

    pub fn blocks_with(&self, flag: u8) -> impl Iterator<Item = u32> {
        let blocks = (0..).zip(&self.flags);
        blocks.filter(move |(_, flags)| *flags & flag != 0).map(|(block, _)| block)
    }
}
