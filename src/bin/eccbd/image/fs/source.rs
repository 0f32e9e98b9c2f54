//! What the library's reader reads here: bytes in memory, or the blocks of a volume.

use crate::image::block::{Block, Kind, Word};
use crate::image::commit::{self as log, Commit};
use crate::image::volume::Volume;
use eccbd::internal::littlefs::{Condition, Log, Source, TWIN_MASK, Unit, find_twin};
use eccbd::{Blank, Geometry};
use std::io;

struct Loaded {
    number: u32,
    block: Block,
    /// Each unit's condition, and the most bits corrected in one of its codewords.
    units: Vec<(Condition, u16)>,
}

/// The few blocks that judging one pair takes.
pub struct Blocks<'v, 'd> {
    volume: &'v mut Volume<'d>,
    geometry: Geometry,
    loaded: Vec<Loaded>,
    error: Option<io::Error>,
}

impl<'v, 'd> Blocks<'v, 'd> {
    pub fn new(volume: &'v mut Volume<'d>) -> io::Result<Self> {
        let [unit, size] = [volume.unit_size(), volume.block_size()].map(|len| len as u32);
        let geometry = Geometry::new(unit, unit, size, volume.block_count().max(1));
        Ok(Self {
            volume,
            geometry: geometry.map_err(io::Error::other)?,
            loaded: vec![],
            error: None,
        })
    }

    /// Gives up a block. Nothing that the reader said counts unless this succeeds.
    pub fn take(&mut self, number: u32) -> io::Result<Block> {
        let index = self.load(number);
        match (self.error.take(), index) {
            (None, Some(index)) => Ok(self.loaded.swap_remove(index).block),
            (error, _) => Err(error.unwrap_or_else(|| io::ErrorKind::Other.into())),
        }
    }

    fn load(&mut self, number: u32) -> Option<usize> {
        if let Some(index) = self.loaded.iter().position(|loaded| loaded.number == number) {
            return Some(index);
        }
        let block = self.volume.read(number).map_err(|error| self.error = Some(error)).ok()?;
        let judge = |word: &Word| match word.kind {
            Kind::Uncorrectable => (Condition::Unreadable, 0),
            Kind::Data => (Condition::Written, word.corrected_bits),
            Kind::Blank | Kind::Unwritten | Kind::Padding => {
                (Condition::Blank, word.corrected_bits)
            }
        };
        let worse = |a: (Condition, u16), b: (Condition, u16)| (a.0.max(b.0), a.1.max(b.1));
        let unit_len = self.geometry.read_size() as usize;
        let words = block.words.chunks(unit_len / block.data_len);
        let mut units: Vec<_> =
            words.map(|unit| unit.iter().map(judge).fold((Condition::Blank, 0), worse)).collect();
        if self.volume.decoder.code.is_none()
            && let Some((offset, doubt)) = doubt_without_a_code(&block.data)
        {
            units[offset / unit_len] = doubt;
        }
        self.loaded.push(Loaded { number, block, units });
        Some(self.loaded.len() - 1)
    }

    /// Patches the volume with the twin at `place`, if the log then reads past `offset`.
    fn try_twin(&mut self, block: u32, offset: u32, place: u32) -> bool {
        let twin: Vec<_> =
            self.unit(block, place, false).data.iter().map(|it| it ^ TWIN_MASK).collect();
        let (data_len, mut replaced) = (self.volume.decoder.data_len, Vec::new());
        for (word, data) in (offset as usize / data_len..).zip(twin.chunks(data_len)) {
            let mut codeword = data.to_vec();
            codeword.resize(self.volume.decoder.codeword_len, 0);
            self.volume.decoder.encode(&mut codeword);
            let position = self.volume.position(block, word);
            replaced.push((position, self.volume.patches.insert(position, codeword)));
        }
        self.loaded.retain(|loaded| loaded.number != block);
        if Log::read(self, block).end > offset {
            return true;
        }
        for (position, earlier) in replaced {
            self.volume.patches.remove(&position);
            self.volume.patches.extend(earlier.map(|patch| (position, patch)));
        }
        self.loaded.retain(|loaded| loaded.number != block);
        false
    }
}

/// With no code, only littlefs's CRCs can doubt a unit. The reader sees most flips as a commit that
/// fails, but believes a revision, and the bit that ends a log. Returns where those may be wrong.
fn doubt_without_a_code(data: &[u8]) -> Option<(usize, (Condition, u16))> {
    const UNREADABLE: (Condition, u16) = (Condition::Unreadable, 0);
    /// The reader looks for commits beyond a unit that may not be as it was written.
    const UNSURE: (Condition, u16) = (Condition::Written, 1);
    let Some(last) = log::commits(data).last() else {
        return log::may_start(data).then_some((0, UNREADABLE));
    };
    let mut flipped = data.to_vec();
    *flipped.get_mut(last.end)? ^= 0x80;
    let proven = Commit::after(&flipped, Some(&last)).map(|_| UNREADABLE);
    Some((last.end, proven.or(last.is_followed(data).then_some(UNSURE))?))
}

impl Source for Blocks<'_, '_> {
    fn geometry(&self) -> Geometry {
        self.geometry
    }

    fn blank(&self) -> u8 {
        if self.volume.decoder.blank == Blank::Zeros { 0 } else { 0xFF }
    }

    fn unit(&mut self, block: u32, offset: u32, _: bool) -> Unit<'_> {
        let (offset, len) = (offset as usize, self.geometry.read_size() as usize);
        let loaded = self.load(block).map(|index| &self.loaded[index]);
        let unit = loaded.and_then(|Loaded { block, units, .. }| {
            let (data, &(condition, bits)) =
                (block.data.get(offset..offset + len)?, units.get(offset / len)?);
            Some(Unit { data, condition, corrected_bits: bits.into() })
        });
        unit.unwrap_or(Unit { data: &[], condition: Condition::Unreadable, corrected_bits: 0 })
    }

    /// Only a log with no valid commit can need a twin.
    fn mend(&mut self, block: u32, offset: u32) -> bool {
        self.volume.decoder.code.is_some()
            && Log::read(self, block).end == 0
            && find_twin(self, block, offset, |it, at, place| it.try_twin(block, at, place))
    }

    /// The flip that spoils the first codeword may lie in the revision itself.
    fn proves_revision(&mut self, block: u32, revision: u32) -> bool {
        let Some(index) = self.load(block) else { return false };
        let (block, decoder) = (&self.loaded[index].block, &mut self.volume.decoder);
        let with_revision = |bytes: &[u8]| [&revision.to_le_bytes(), &bytes[4..]].concat();
        let Some(code) = &decoder.code else {
            return Commit::after(&with_revision(&block.data), None).is_some();
        };
        if decoder.data_len < 4 || code.guarantee().noise_pass_chance() >= 0.01 {
            return false;
        }
        let mut codeword = with_revision(&block.physical[..decoder.codeword_len]);
        Word::decode(decoder, &mut codeword).kind == Kind::Data
            && codeword[..4] == revision.to_le_bytes()
    }
}
