//! What every error-correcting code offers, and what it promises.
//!
//! ```text
//! |<------------ codeword ------------>|
//! |            data            | check |
//! ```

use crate::error::CodeError;

pub(crate) mod sealed {
    pub trait Sealed {}
}

/// An error-correcting code over codewords of one length.
///
/// The trait is sealed. It needs no block device, so it also serves a lone message.
pub trait Code: sealed::Sealed {
    /// Data bytes in a codeword.
    fn data_len(&self) -> usize;

    /// Check bytes in a codeword.
    fn check_len(&self) -> usize;

    /// Bytes that a codeword takes on the medium.
    fn codeword_len(&self) -> usize {
        self.data_len() + self.check_len()
    }

    /// How the code treats an erased medium.
    fn blank(&self) -> Blank;

    /// What the code promises for each codeword.
    fn guarantee(&self) -> Guarantee;

    /// Fills `check` with the check bytes of `data`.
    fn encode(&mut self, data: &[u8], check: &mut [u8]) -> Result<(), CodeError>;

    /// Corrects `data` and `check` in place, and returns how many bits it changed.
    /// A failed decode changes nothing.
    fn decode(&mut self, data: &mut [u8], check: &mut [u8]) -> Result<u32, CodeError>;

    /// For a code of NAND, the most corrected bits in a codeword that are no reason to rewrite it.
    #[doc(hidden)]
    fn routine_bits(&self) -> Option<u8> {
        None
    }
}

macro_rules! forward_code {
    ($pointer:ty) => {
        impl<C: Code + ?Sized> sealed::Sealed for $pointer {}

        impl<C: Code + ?Sized> Code for $pointer {
            fn data_len(&self) -> usize {
                C::data_len(self)
            }
            fn check_len(&self) -> usize {
                C::check_len(self)
            }
            fn blank(&self) -> Blank {
                C::blank(self)
            }
            fn guarantee(&self) -> Guarantee {
                C::guarantee(self)
            }
            fn encode(&mut self, data: &[u8], check: &mut [u8]) -> Result<(), CodeError> {
                C::encode(self, data, check)
            }
            fn decode(&mut self, data: &mut [u8], check: &mut [u8]) -> Result<u32, CodeError> {
                C::decode(self, data, check)
            }
            fn routine_bits(&self) -> Option<u8> {
                C::routine_bits(self)
            }
        }
    };
}
forward_code!(&mut C);
#[cfg(feature = "std")]
forward_code!(std::boxed::Box<C>);

/// How a code treats an erased medium. This is part of the stored format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
pub enum Blank {
    /// The check bytes are XORed with the constant that makes all-0xFF a valid codeword.
    /// For flash.
    #[default]
    Ones,
    /// The check bytes are stored as computed, which makes all-zero a valid codeword of each
    /// preset. For RAM, and for data that already carries a CRC.
    Zeros,
    /// Written as [`Zeros`](Self::Zeros); an invalid word within the code's reach of all-0xFF
    /// reads as erased. Only for media that a page-CRC driver has already written: see
    /// [`Guarantee::has_exceptions`].
    Exempt,
}

/// The choices that every code shares.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CodeConfig {
    pub(crate) codeword_len: usize,
    pub(crate) blank: Blank,
    pub(crate) correction: Option<u32>,
}

impl CodeConfig {
    /// Codewords of `codeword_len` bytes, check bytes included, for flash ([`Blank::Ones`]),
    /// with as much correction as is proven.
    pub const fn new(codeword_len: usize) -> Self {
        Self { codeword_len, blank: Blank::Ones, correction: None }
    }

    /// Sets how an erased medium is treated.
    #[must_use]
    pub const fn with_blank(mut self, blank: Blank) -> Self {
        self.blank = blank;
        self
    }

    /// Corrects at most `errors` in a codeword: bits for a CRC, bytes for Reed-Solomon.
    /// 0 only detects. Each error given up is one more that is always detected. The stored
    /// bytes do not depend on it.
    #[must_use]
    pub const fn with_correction(mut self, errors: u32) -> Self {
        self.correction = Some(errors);
        self
    }
}

/// What a code promises for each codeword. An *error* is a damaged symbol, in the data or the
/// check bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
pub struct Guarantee {
    pub(crate) corrects: u32,
    /// The proven Hamming distance, in symbols.
    pub(crate) distance: u32,
    pub(crate) symbol_bits: u32,
    pub(crate) codeword_bits: u32,
    pub(crate) check_bits: u32,
    pub(crate) blank: Blank,
}

impl Guarantee {
    /// Up to this many errors are always corrected.
    pub const fn corrects(&self) -> u32 {
        self.corrects
    }

    /// Up to this many errors never yield wrong data: they are corrected or reported.
    pub const fn detects(&self) -> u32 {
        self.distance.saturating_sub(self.corrects + 1)
    }

    /// On NAND, a page is refreshed once a step has three quarters of what can be corrected, as it
    /// is under Linux. This many bits are the most that stay below that.
    pub(crate) const fn routine_bits(&self) -> u8 {
        (3 * self.corrects).div_ceil(4).saturating_sub(1) as u8
    }

    /// Bits in a symbol: 1 for a CRC, 8 for Reed-Solomon.
    pub const fn symbol_bits(&self) -> u32 {
        self.symbol_bits
    }

    /// Whether the counts above fail for a few data values, as they do under [`Blank::Exempt`].
    /// Some valid codewords lie near all-0xFF, and errors that are otherwise corrected or
    /// detected can make one of them read as erased, with no report.
    pub const fn has_exceptions(&self) -> bool {
        matches!(self.blank, Blank::Exempt)
    }

    /// The chance that a codeword of random bytes decodes without an error.
    pub fn noise_pass_chance(&self) -> f64 {
        let symbols = self.codeword_bits.checked_div(self.symbol_bits).unwrap_or(0);
        let wrong_values = f64::from((1u32 << self.symbol_bits) - 1);
        // Each correctable pattern owns one syndrome. The sum is scaled down as it grows,
        // because both counts overflow an f64 for the longest Reed-Solomon codes.
        let (mut patterns, mut total, mut unscaled_bits) = (1.0, 1.0, self.check_bits);
        for errors in 0..self.corrects {
            patterns *= f64::from(symbols - errors) / f64::from(errors + 1) * wrong_values;
            total += patterns;
            while total > 1.0 && unscaled_bits > 0 {
                (patterns, total, unscaled_bits) = (patterns / 2.0, total / 2.0, unscaled_bits - 1);
            }
        }
        (0..unscaled_bits).fold(total, |chance, _| chance / 2.0).min(1.0)
    }
}

/// The rule of [`Blank::Exempt`]: if at most `reach` symbols differ from all-0xFF, makes the
/// word all-0xFF and returns how many bits that changed.
// Were it shared between codes, firmware with one of them would carry the arms for both.
#[inline(always)]
pub(crate) fn restore_erased(
    data: &mut [u8],
    check: &mut [u8],
    symbol_bits: u32,
    reach: u32,
) -> Option<u32> {
    let (mut bits, mut symbols) = (0, 0);
    for byte in data.iter().chain(check.iter()).filter(|&&byte| byte != 0xFF) {
        // This is smaller than `count_zeros` on cores that have no such instruction.
        let mut zeros = !byte;
        while zeros != 0 {
            (bits, zeros) = (bits + 1, zeros & (zeros - 1));
        }
        symbols = if symbol_bits == 1 { bits } else { symbols + 1 };
        if symbols > reach {
            return None;
        }
    }
    data.fill(0xFF);
    check.fill(0xFF);
    Some(bits)
}

/// No check bytes, so that the command can put a layer under an unprotected filesystem.
#[cfg(feature = "std")]
#[derive(Clone, Copy, Debug)]
pub struct NoCode;

#[cfg(feature = "std")]
impl sealed::Sealed for NoCode {}

#[cfg(feature = "std")]
impl Code for NoCode {
    fn data_len(&self) -> usize {
        1
    }

    fn check_len(&self) -> usize {
        0
    }

    fn blank(&self) -> Blank {
        Blank::Ones
    }

    fn guarantee(&self) -> Guarantee {
        let (corrects, distance, check_bits, blank) = (0, 1, 0, Blank::Ones);
        Guarantee { corrects, distance, symbol_bits: 1, codeword_bits: 8, check_bits, blank }
    }

    fn encode(&mut self, _: &[u8], _: &mut [u8]) -> Result<(), CodeError> {
        Ok(())
    }

    fn decode(&mut self, _: &mut [u8], _: &mut [u8]) -> Result<u32, CodeError> {
        Ok(0)
    }
}
