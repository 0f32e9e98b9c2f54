//! Codewords after decoding, and the erase blocks that they make.

use crate::layout::Layout;
use anyhow::Result;
use eccbd::crc::{Algorithm, Engine, HostEngine};
use eccbd::{Blank, Code};
use std::ops::Range;

/// What a codeword holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Data,
    /// Valid data that is all 0xFF, or all zeros under that blank.
    Blank,
    /// Erased flash, under a blank that does not make it a valid codeword.
    Unwritten,
    Uncorrectable,
    /// The dump holds none of its bytes.
    Padding,
}

#[derive(Clone, Copy, Debug)]
pub struct Word {
    pub kind: Kind,
    pub corrected_bits: u16,
}

impl Word {
    pub const PADDING: Self = Self { kind: Kind::Padding, corrected_bits: 0 };
    pub const UNCORRECTABLE: Self = Self { kind: Kind::Uncorrectable, corrected_bits: 0 };

    /// Corrects `codeword` in place.
    #[inline(always)]
    pub fn decode(decoder: &mut Decoder, codeword: &mut [u8]) -> Self {
        let erased = if decoder.blank == Blank::Ones { Kind::Blank } else { Kind::Unwritten };
        if is_all(codeword, 0xFF) {
            return Self { kind: erased, corrected_bits: 0 };
        }
        let Some(code) = &mut decoder.code else {
            return Self { kind: Kind::Data, corrected_bits: 0 };
        };
        let is_clean = (decoder.residue.as_mut())
            .is_some_and(|(engine, residue)| engine.remainder(codeword) == *residue);
        let (data, check) = codeword.split_at_mut(decoder.data_len);
        let decoded = if is_clean { Ok(0) } else { code.decode(data, check) };
        let Ok(bits) = decoded else { return Self::UNCORRECTABLE };
        let kind = if is_all(data, 0xFF) {
            if is_all(check, 0xFF) { erased } else { Kind::Blank }
        } else if decoder.blank == Blank::Zeros && is_all(data, 0) {
            Kind::Blank
        } else {
            Kind::Data
        };
        Self { kind, corrected_bits: bits as u16 }
    }

    /// Whether check bytes vouch for the data.
    pub fn is_verified(self) -> bool {
        matches!(self.kind, Kind::Data | Kind::Blank)
    }
}

/// A code, with the facts that each decode needs at hand.
pub struct Decoder {
    /// `None` if there are no check bytes. Each byte, or step of NAND, then counts as valid.
    pub code: Option<Box<dyn Code>>,
    pub data_len: usize,
    pub codeword_len: usize,
    pub blank: Blank,
    /// The remainder that each valid codeword of a CRC leaves, check bytes included.
    residue: Option<(HostEngine, u64)>,
}

impl Decoder {
    pub fn new(code: Option<Box<dyn Code>>) -> Self {
        let (data_len, codeword_len, blank) = (code.as_ref()).map_or((1, 1, Blank::Ones), |code| {
            (code.data_len(), code.codeword_len(), code.blank())
        });
        Self { code, data_len, codeword_len, blank, residue: None }
    }

    pub fn of(layout: &Layout) -> Result<Self> {
        let codeword_len = layout.codeword_len as usize;
        let data_len = codeword_len.saturating_sub(layout.code.check_len());
        Ok(Self { data_len, codeword_len, ..Self::new(layout.code_if_any()?) })
    }

    /// Passes clean codewords of the code's `algorithm` sooner: a vectorised engine is faster over
    /// a whole codeword, which is usually a power of two, than over its data.
    pub fn with_shortcut(mut self, algorithm: &Algorithm) -> Self {
        let (mut engine, mut codeword) = (HostEngine::new(algorithm), vec![0; self.codeword_len]);
        self.encode(&mut codeword);
        let residue = engine.remainder(&codeword);
        Self { residue: Some((engine, residue)), ..self }
    }

    /// Fills in the check bytes of `codeword`.
    pub fn encode(&mut self, codeword: &mut [u8]) {
        if let Some(code) = &mut self.code {
            let (data, check) = codeword.split_at_mut(self.data_len);
            code.encode(data, check).expect("the lengths are the code's");
        }
    }

    pub fn corrects(&self) -> u32 {
        self.code.as_ref().map_or(0, |code| code.guarantee().corrects())
    }

    /// How many data bytes start a block before any check byte does.
    pub fn leading_len(&self) -> usize {
        if self.code.is_some() { self.data_len } else { usize::MAX }
    }

    /// The logical size of `physical_len` bytes of whole codewords.
    pub fn logical_len(&self, physical_len: usize) -> usize {
        physical_len / self.codeword_len * self.data_len
    }

    /// Whether the layer would fail to read `word`.
    pub fn is_uncorrectable(&self, word: Word) -> bool {
        word.kind == Kind::Uncorrectable
            || (word.kind == Kind::Unwritten && self.blank == Blank::Zeros)
    }
}

/// An erase block, or the start of one. Offsets are logical.
pub struct Block {
    /// The codewords, corrected where they could be.
    pub physical: Vec<u8>,
    /// Their data bytes, as they are where correction failed.
    pub data: Vec<u8>,
    pub words: Vec<Word>,
    pub data_len: usize,
    /// The value of an erased data byte.
    pub erased: u8,
}

impl Block {
    pub fn new(decoder: &Decoder, physical: Vec<u8>, words: Vec<Word>) -> Self {
        let data_len = decoder.data_len;
        let mut data = Vec::with_capacity(words.len() * data_len);
        for codeword in physical.chunks_exact(decoder.codeword_len) {
            data.extend_from_slice(&codeword[..data_len]);
        }
        let erased = if decoder.blank == Blank::Zeros { 0 } else { 0xFF };
        Self { physical, data, words, data_len, erased }
    }

    /// The numbers of the codewords that hold a part of `range`.
    pub fn word_numbers(&self, range: Range<usize>) -> Range<usize> {
        let end = range.end.div_ceil(self.data_len).min(self.words.len());
        if range.is_empty() { 0..0 } else { (range.start / self.data_len).min(end)..end }
    }

    pub fn words_in(&self, range: Range<usize>) -> &[Word] {
        &self.words[self.word_numbers(range)]
    }

    pub fn has(&self, kind: Kind, range: Range<usize>) -> bool {
        self.words_in(range).iter().any(|word| word.kind == kind)
    }

    pub fn has_corrections(&self, range: Range<usize>) -> bool {
        self.words_in(range).iter().any(|word| word.corrected_bits > 0)
    }

    /// Whether anything in `range` was programmed. A few flips in erased space don't count.
    pub fn looks_written(&self, range: Range<usize>) -> bool {
        self.word_numbers(range).any(|number| match self.words[number].kind {
            Kind::Data => true,
            Kind::Uncorrectable => {
                let data = &self.data[number * self.data_len..][..self.data_len];
                let changed = data.iter().filter(|&&byte| byte != self.erased && byte != 0xFF);
                changed.count() > (self.data_len / 2).min(8)
            }
            _ => false,
        })
    }
}

#[inline]
pub fn is_all(bytes: &[u8], value: u8) -> bool {
    // Most data differs at once. For the rest, a fold is vectorised where `all` is not.
    bytes.first().is_none_or(|&first| first == value)
        && bytes.iter().fold(0, |differences, byte| differences | (byte ^ value)) == 0
}

/// The little-endian word at `offset`, if all of it is there.
pub fn le32(bytes: &[u8], offset: usize) -> Option<u32> {
    bytes.get(offset..)?.first_chunk().copied().map(u32::from_le_bytes)
}
