//! The protected area of a dump, read through its code.

use super::block::{Block, Decoder, Kind, Word};
use super::detect::Found;
use super::survey::Survey;
use crate::chip::Chip;
use crate::dump::Dump;
use crate::layout::{Layout, Mount};
use crate::size;
use crate::terminal::progress;
use anyhow::{Result, ensure};
use eccbd::internal::mount::{Lower, Medium};
use eccbd::{Device, Geometry};
use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

pub const MAX_LEN: u64 = 64 << 30;
/// Each erase block costs a few bytes of memory.
pub const MAX_BLOCKS: u64 = 1 << 27;
/// How much a scan reads at once: little enough to stay in the processor's cache.
const CHUNK_LEN: usize = 128 << 10;

/// Codewords that stand in for those of the dump, by their positions.
pub type Patches = BTreeMap<u64, Vec<u8>>;

pub struct Volume<'a> {
    pub dump: &'a Dump,
    pub layout: Layout,
    pub decoder: Decoder,
    /// Positions in the dump, of whole codewords. The last erase block may be incomplete.
    pub area: Range<u64>,
    pub chip: Option<Chip>,
    /// From this position to the area's end, the dump holds nothing.
    pub held_end: u64,
    pub patches: Patches,
    /// It knows nothing of any block until one has been made.
    pub survey: Survey,
    /// Whether it is a side of a mirror that has missed writes.
    pub is_stale: bool,
}

impl<'a> Volume<'a> {
    pub fn new(dump: &'a Dump, found: &Found) -> Result<Self> {
        let Found { layout, area, chip, mirror, .. } = found.clone();
        check_size(area.end - area.start, layout.erase_size)?;
        let mut decoder = Decoder::of(&layout)?;
        if let Some(algorithm) = layout.code.algorithm() {
            decoder = decoder.with_shortcut(&algorithm);
        }
        let last = dump.regions().iter().rfind(|region| region.start < area.end);
        let held_end = last.map_or(0, |region| region.end).clamp(area.start, area.end);
        let (patches, survey) = (Patches::new(), Survey::default());
        let is_stale = mirror.is_some_and(|it| it.is_stale);
        Ok(Self { dump, layout, decoder, area, chip, held_end, patches, survey, is_stale })
    }

    /// Bytes in littlefs's blocks.
    pub fn len(&self) -> u64 {
        let whole = u64::from(self.block_count()) * u64::from(self.layout.erase_size);
        whole.min(self.area.end - self.area.start)
    }

    /// The blocks of the medium.
    pub fn place_count(&self) -> u32 {
        (self.area.end - self.area.start).div_ceil(self.layout.erase_size.into()) as u32
    }

    /// Those that littlefs has.
    pub fn block_count(&self) -> u32 {
        self.chip.as_ref().map_or(self.place_count(), |chip| chip.places.len() as u32)
    }

    /// Those before the padding at the end.
    pub fn held_block_count(&self) -> u32 {
        let held = (self.held_end - self.area.start).div_ceil(self.layout.erase_size.into());
        self.block_count().min(held as u32)
    }

    /// Whether the block may be another, or one that was retired.
    pub fn is_unplaced(&self, block: u32) -> bool {
        self.chip.as_ref().and_then(|chip| chip.unplaced_from).is_some_and(|first| block >= first)
    }

    /// Data bytes in an erase block.
    pub fn block_size(&self) -> usize {
        self.decoder.logical_len(self.layout.erase_size as usize)
    }

    /// Data bytes in a unit.
    pub fn unit_size(&self) -> usize {
        self.decoder.logical_len(self.layout.unit_len as usize)
    }

    /// The position of a block's codeword.
    pub fn position(&self, block: u32, word: usize) -> u64 {
        let places = self.chip.as_ref().map(|chip| chip.places.get(block as usize));
        let place = places.map_or(block, |place| place.copied().unwrap_or(u32::MAX));
        let in_block = word as u64 * u64::from(self.layout.codeword_len);
        self.area.start + u64::from(place) * u64::from(self.layout.erase_size) + in_block
    }

    /// Whether the dump ends before the data byte at `offset` in `block`, or inside its codeword.
    pub fn is_past_the_dump(&self, block: u32, offset: usize) -> bool {
        self.position(block, offset / self.decoder.data_len + 1) > self.held_end
    }

    /// A block's codeword as the dump holds it.
    pub fn raw_codeword(&self, block: u32, word: usize) -> io::Result<Vec<u8>> {
        let mut raw = vec![0; self.decoder.codeword_len];
        self.dump.read_at(self.position(block, word), &mut raw).map(|()| raw)
    }

    /// Reads a whole block. What lies past the area's end is uncorrectable.
    pub fn read(&mut self, block: u32) -> io::Result<Block> {
        self.read_start(block, self.block_size())
    }

    /// Reads the codewords that hold the first `len` data bytes of a block.
    pub fn read_start(&mut self, block: u32, len: usize) -> io::Result<Block> {
        let count = len.min(self.block_size()).div_ceil(self.decoder.data_len);
        let (mut physical, mut words) = (vec![0xFF; count * self.decoder.codeword_len], Vec::new());
        let position = self.position(block, 0);
        let inside = self.area.end.saturating_sub(position).min(physical.len() as u64);
        self.decode(position, &mut physical[..inside as usize], &mut words)?;
        words.resize(count, Word::UNCORRECTABLE);
        Ok(Block::new(&self.decoder, physical, words))
    }

    /// Shows `visit` the number, corrected bytes and codewords of each block before `end`.
    pub fn scan(
        &mut self,
        label: &'static str,
        end: u32,
        mut visit: impl FnMut(&Decoder, u32, &[u8], &[Word]) -> io::Result<()>,
    ) -> io::Result<()> {
        let erase_size = self.layout.erase_size as usize;
        let progress = progress(label, u64::from(end) * erase_size as u64);
        let at_once = if self.chip.is_some() { 1 } else { CHUNK_LEN.div_ceil(erase_size) };
        let (mut buffer, mut words) = (vec![0; at_once * erase_size], Vec::new());
        for first in (0..end).step_by(at_once) {
            let position = self.position(first, 0);
            let len = (self.area.end - position).min(buffer.len() as u64);
            let chunk = &mut buffer[..len as usize];
            self.decode(position, chunk, &mut words)?;
            let words = words.chunks(erase_size / self.decoder.codeword_len);
            for (block, (physical, words)) in (first..end).zip(chunk.chunks(erase_size).zip(words))
            {
                visit(&self.decoder, block, physical, words)?;
            }
            progress.inc(len);
        }
        Ok(())
    }

    /// Runs `work` on the volume as firmware's mount has it. What that writes becomes patches.
    pub fn as_mounted<T>(
        &mut self,
        work: impl FnOnce(&mut Medium<Mount<Cells>>) -> T,
    ) -> io::Result<T> {
        let (layout, mut code) = (self.layout, self.decoder.code.take());
        let (mut error, cache) = (Ok(()), Vec::new());
        let result =
            layout.mount(Cells { volume: self, cache, error: &mut error }, &mut code, work);
        self.decoder.code = code;
        error.and(result.map_err(io::Error::other))
    }

    fn decode(&mut self, position: u64, bytes: &mut [u8], words: &mut Vec<Word>) -> io::Result<()> {
        self.dump.read_at(position, bytes)?;
        let (len, padding) = (bytes.len(), self.padding(position, bytes.len()));
        let codewords = bytes.chunks_exact_mut(self.decoder.codeword_len);
        words.clear();
        if padding == 0 {
            words.extend(codewords.map(|codeword| Word::decode(&mut self.decoder, codeword)));
        } else if padding == len {
            words.extend(codewords.map(|_| Word::PADDING));
        } else {
            let positions = (position..).step_by(self.decoder.codeword_len);
            words.extend(positions.zip(codewords).map(|(at, word)| self.decode_padded(at, word)));
        }
        for (&at, patch) in self.patches.range(position..position + len as u64) {
            let (start, mut raw) = ((at - position) as usize, vec![0; patch.len()]);
            self.dump.read_at(at, &mut raw)?;
            let codeword = &mut bytes[start..][..patch.len()];
            codeword.copy_from_slice(patch);
            let flips: u32 = raw.iter().zip(patch).map(|(a, b)| (a ^ b).count_ones()).sum();
            let kind = Word::decode(&mut self.decoder, codeword).kind;
            words[start / patch.len()] = Word { kind, corrected_bits: flips as u16 };
        }
        Ok(())
    }

    fn decode_padded(&mut self, position: u64, codeword: &mut [u8]) -> Word {
        if self.padding(position, codeword.len()) == codeword.len() {
            return Word::PADDING;
        }
        let original = codeword.to_vec();
        let word = Word::decode(&mut self.decoder, codeword);
        // A codeword that was cut in two is noise, and a short code often takes noise for flips.
        let cut_off = (position + codeword.len() as u64).saturating_sub(self.held_end);
        if cut_off > 2 && word.corrected_bits > 0 && word.kind == Kind::Data {
            codeword.copy_from_slice(&original);
            return Word::UNCORRECTABLE;
        }
        word
    }

    fn padding(&self, position: u64, len: usize) -> usize {
        self.dump.padding_in(position..position + len as u64) as usize
    }
}

/// A volume's bytes as they lie, but for its patches.
pub struct Cells<'v, 'a> {
    volume: &'v mut Volume<'a>,
    /// The last two blocks.
    cache: Vec<(u32, Vec<u8>)>,
    /// The mount would take a failure for damage.
    error: &'v mut io::Result<()>,
}

impl Lower for Cells<'_, '_> {}

impl Device for Cells<'_, '_> {
    type Error = ();

    fn geometry(&self) -> Geometry {
        let layout = self.volume.layout;
        Geometry::new(1, 1, layout.erase_size, self.volume.block_count())
            .expect("a volume has blocks")
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), ()> {
        if let Some((_, bytes)) = self.cache.iter().find(|(cached, _)| *cached == block) {
            data.copy_from_slice(&bytes[offset as usize..][..data.len()]);
            return Ok(());
        }
        let (start, len) = (self.volume.position(block, 0), self.volume.layout.erase_size as usize);
        let mut bytes = vec![0xFF; len];
        let inside = self.volume.area.end.saturating_sub(start).min(len as u64) as usize;
        self.volume
            .dump
            .read_at(start, &mut bytes[..inside])
            .map_err(|it| *self.error = Err(it))?;
        for (at, patch) in self.volume.patches.range(start..start + len as u64) {
            bytes[(at - start) as usize..][..patch.len()].copy_from_slice(patch);
        }
        self.cache.insert(0, (block, bytes));
        self.cache.truncate(2);
        self.read(block, offset, data)
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), ()> {
        let (start, len) =
            (self.volume.position(block, 0) + u64::from(offset), self.volume.decoder.codeword_len);
        self.volume
            .patches
            .extend((start..).step_by(len).zip(data.chunks(len).map(<[u8]>::to_vec)));
        self.cache.clear();
        Ok(())
    }

    fn erase(&mut self, block: u32) -> Result<(), ()> {
        let layout = self.volume.layout;
        self.program(block, 0, &vec![layout.erased_byte(); layout.erase_size as usize])
    }
}

pub fn check_size(len: u64, erase_size: u32) -> Result<()> {
    let limit = size::show(MAX_LEN);
    ensure!(len <= MAX_LEN, "the protected area has {}; the limit is {limit}", size::show(len));
    let blocks = len.div_ceil(erase_size.into());
    ensure!(
        blocks <= MAX_BLOCKS,
        "the protected area has {}; the limit is {}",
        size::count(blocks, "erase block"),
        size::grouped(MAX_BLOCKS)
    );
    Ok(())
}
