//! The code that a CRC makes: an engine finds the syndrome, and a search names the flips.

use super::algorithm::{Algorithm, BitOrder};
use super::engine::{self, Bitwise, Engine, NibbleTable};
use super::locate::{MAX_FLIPS, Search};
use super::polynomial::{Polynomial, ones};
use super::preset::{Builtin, Preset};
use crate::code::{Blank, Code, CodeConfig, Guarantee, restore_erased, sealed::Sealed};
use crate::error::{CodeError, ConfigError, const_try};

pub(super) const MAX_CODEWORD_LEN: usize = 1 << 16;

/// A CRC as an error-correcting [`Code`], for codewords of up to 64 KiB. It corrects as many
/// flips as its distance is proven to allow, and at most three.
///
/// ```
/// use eccbd::crc::{CRC32_HD6, Crc};
/// use eccbd::{Code, CodeConfig};
///
/// let mut code = Crc::new(&CRC32_HD6, CodeConfig::new(16))?;
/// let (mut data, mut check) = (*b"hello, orbit", [0; 4]);
/// code.encode(&data, &mut check)?;
///
/// data[0] ^= 0x20;
/// assert_eq!(code.decode(&mut data, &mut check), Ok(1));
/// assert_eq!(&data, b"hello, orbit");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Crc<E = Builtin, S = Builtin> {
    shape: Shape,
    engine: E,
    search: S,
}

/// All that a code knows besides its engine and search.
#[derive(Clone, Copy, Debug)]
struct Shape {
    polynomial: Polynomial,
    order: BitOrder,
    /// What the check bytes add to the data's remainder.
    mask: u64,
    data_len: usize,
    blank: Blank,
    corrects: u8,
    distance: u8,
}

// The static library inlines these into each preset's functions, where the CRC is a constant.
impl Shape {
    /// A preset has a `table`, which saves time.
    #[cfg_attr(feature = "_staticlib", inline(always))]
    const fn new(
        algorithm: &Algorithm,
        table: Option<&NibbleTable>,
        config: CodeConfig,
    ) -> Result<Self, ConfigError> {
        let CodeConfig { codeword_len: len, blank, correction } = config;
        let Algorithm { polynomial, order, distances, .. } = *algorithm;
        let check_len = polynomial.width() as usize / 8;
        if len <= check_len || len > MAX_CODEWORD_LEN {
            return Err(ConfigError::CodewordLen {
                len,
                min: check_len + 1,
                max: MAX_CODEWORD_LEN,
            });
        }
        let data_len = len - check_len;
        let distance = distances.at(data_len as u32 * 8);
        let proven = if distance > 2 * MAX_FLIPS { MAX_FLIPS } else { (distance - 1) / 2 };
        let corrects = match correction {
            None => proven,
            Some(asked) if asked <= proven => asked,
            Some(asked) => {
                let longest = match asked {
                    ..=MAX_FLIPS => distances.longest_data_bits(2 * asked + 1) as usize / 8,
                    _ => 0,
                };
                let longest = if longest == 0 { 0 } else { longest + check_len };
                return Err(ConfigError::Correction { asked, proven, longest });
            }
        };
        let mask = match blank {
            Blank::Ones => {
                let erased = match table {
                    Some(table) => table.remainder_of_ones(data_len) as u64,
                    None => Bitwise::new(algorithm).feed_run(0, 0xFF, data_len),
                };
                erased ^ ones(polynomial.width())
            }
            Blank::Zeros | Blank::Exempt => algorithm.offset(data_len),
        };
        let (corrects, distance) = (corrects as u8, distance as u8);
        Ok(Self { polynomial, order, mask, data_len, blank, corrects, distance })
    }

    const fn check_len(&self) -> usize {
        self.polynomial.width() as usize / 8
    }

    const fn codeword_bits(&self) -> u32 {
        self.data_len as u32 * 8 + self.polynomial.width()
    }

    #[inline]
    fn check_lengths(&self, data: &[u8], check: &[u8]) -> Result<(), CodeError> {
        if data.len() == self.data_len && check.len() == self.check_len() {
            Ok(())
        } else {
            Err(CodeError::Length)
        }
    }

    #[inline(always)]
    fn stored(&self, check: &[u8]) -> u64 {
        let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        match (self.order, <[u8; 4]>::try_from(check)) {
            (BitOrder::Reflected, Ok(word)) => u32::from_le_bytes(word).into(),
            (BitOrder::Reflected, _) => check.iter().rev().fold(0, append),
            (BitOrder::Unreflected, _) => check.iter().fold(0, append),
        }
    }

    /// Repairs a codeword whose syndrome is not 0.
    #[cfg_attr(feature = "_staticlib", inline(always))]
    fn correct(
        &self,
        search: &impl Search,
        syndrome: u64,
        data: &mut [u8],
        check: &mut [u8],
    ) -> Option<u32> {
        let corrects = self.corrects.into();
        if self.blank == Blank::Exempt
            && let Some(bits) = restore_erased(data, check, 1, corrects)
        {
            return Some(bits);
        }
        let syndrome = match self.order {
            BitOrder::Reflected => syndrome << (64 - self.polynomial.width()),
            BitOrder::Unreflected => syndrome.reverse_bits(),
        };
        // Borrowed, because a move would be a second copy on the stack.
        let flips = &search.locate(syndrome, self.codeword_bits(), corrects);
        let flips = flips.as_ref()?;
        for position in flips.positions() {
            let from_start = self.codeword_bits() - 1 - position;
            let index = from_start as usize / 8;
            let byte = match index.checked_sub(data.len()) {
                None => data.get_mut(index),
                Some(index) => check.get_mut(index),
            };
            *byte? ^= match self.order {
                BitOrder::Reflected => 0x01 << (from_start % 8),
                BitOrder::Unreflected => 0x80 >> (from_start % 8),
            };
        }
        Some(flips.positions().len() as u32)
    }
}

impl Crc {
    /// The code of a preset.
    #[cfg_attr(feature = "_staticlib", inline(always))]
    pub const fn new(preset: &Preset, config: CodeConfig) -> Result<Self, ConfigError> {
        let shape = const_try!(Shape::new(&preset.algorithm, Some(preset.nibbles), config));
        Ok(Self { shape, engine: preset.builtin, search: preset.builtin })
    }
}

/// The part of a preset's [`Shape`] that comes from its configuration.
#[cfg(feature = "ffi")]
#[derive(Clone, Copy)]
pub(super) struct Sizing {
    mask: u32,
    data_len: usize,
    blank: Blank,
    corrects: u8,
    distance: u8,
}

#[cfg(feature = "ffi")]
impl Crc {
    #[inline(always)]
    pub(super) fn sizing(&self) -> Sizing {
        let Shape { mask, data_len, blank, corrects, distance, .. } = self.shape;
        Sizing { mask: mask as u32, data_len, blank, corrects, distance }
    }

    #[inline(always)]
    pub(super) fn with_sizing(preset: &Preset, sizing: Sizing) -> Self {
        let Sizing { mask, data_len, blank, corrects, distance } = sizing;
        let (Algorithm { polynomial, order, .. }, mask) = (preset.algorithm, mask.into());
        let shape = Shape { polynomial, order, mask, data_len, blank, corrects, distance };
        Self { shape, engine: preset.builtin, search: preset.builtin }
    }
}

impl Crc<(), ()> {
    /// A code that still lacks its engine and its search.
    pub(super) const fn bare(
        algorithm: &Algorithm,
        config: CodeConfig,
    ) -> Result<Self, ConfigError> {
        Ok(Self { shape: const_try!(Shape::new(algorithm, None, config)), engine: (), search: () })
    }

    /// Adds parts that were made from the code's own algorithm, and so need no check.
    pub(super) const fn assemble<E, S>(self, engine: E, search: S) -> Crc<E, S> {
        Crc { shape: self.shape, engine, search }
    }
}

impl<E: Engine, S: Search> Crc<E, S> {
    /// The code of any CRC, with an engine and a search of the caller's choice. Both are checked
    /// against `algorithm` now, so that a wrong set-up can't show later as corruption.
    pub fn custom(
        algorithm: &Algorithm,
        config: CodeConfig,
        engine: E,
        search: S,
    ) -> Result<Self, ConfigError> {
        Crc::bare(algorithm, config)?.with_engine(engine)?.with_search(search)
    }
}

impl<E, S> Crc<E, S> {
    /// [`Code::guarantee`], for const functions.
    pub(super) const fn promise(&self) -> Guarantee {
        Guarantee {
            corrects: self.shape.corrects as u32,
            distance: self.shape.distance as u32,
            symbol_bits: 1,
            codeword_bits: self.shape.codeword_bits(),
            check_bits: self.shape.polynomial.width(),
            blank: self.shape.blank,
        }
    }

    /// Replaces the engine, once it has agreed with software on some sample data.
    pub fn with_engine<F: Engine>(self, mut engine: F) -> Result<Crc<F, S>, ConfigError> {
        let Shape { polynomial, order, .. } = self.shape;
        engine::check(&mut engine, Bitwise { polynomial, order })?;
        Ok(Crc { shape: self.shape, engine, search: self.search })
    }

    /// Replaces the search, if it suits the polynomial and the codeword's length.
    pub fn with_search<T: Search>(self, search: T) -> Result<Crc<E, T>, ConfigError> {
        if !search.serves(&self.shape.polynomial, self.shape.codeword_bits()) {
            return Err(ConfigError::Search);
        }
        Ok(Crc { shape: self.shape, engine: self.engine, search })
    }
}

impl<E, S> Sealed for Crc<E, S> {}

impl<E: Engine, S: Search> Code for Crc<E, S> {
    fn data_len(&self) -> usize {
        self.shape.data_len
    }

    fn check_len(&self) -> usize {
        self.shape.check_len()
    }

    fn blank(&self) -> Blank {
        self.shape.blank
    }

    fn guarantee(&self) -> Guarantee {
        self.promise()
    }

    #[inline(always)]
    fn encode(&mut self, data: &[u8], check: &mut [u8]) -> Result<(), CodeError> {
        self.shape.check_lengths(data, check)?;
        let crc = self.engine.remainder(data) ^ self.shape.mask;
        check.iter_mut().zip(crc.to_le_bytes()).for_each(|(stored, byte)| *stored = byte);
        if self.shape.order == BitOrder::Unreflected {
            check.reverse();
        }
        Ok(())
    }

    #[inline(always)]
    fn decode(&mut self, data: &mut [u8], check: &mut [u8]) -> Result<u32, CodeError> {
        self.shape.check_lengths(data, check)?;
        match self.engine.remainder(data) ^ self.shape.mask ^ self.shape.stored(check) {
            0 => Ok(0),
            syndrome => (self.shape.correct(&self.search, syndrome, data, check))
                .ok_or(CodeError::Uncorrectable),
        }
    }
}
