//! The codes and blanks that the command knows.

use crate::crc_names;
use eccbd::bch::Bch;
use eccbd::crc::{self, Algorithm, Crc, Preset};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::{Blank, Code, CodeConfig, ConfigError};
use std::fmt;
use std::str::FromStr;

/// The data bytes in a codeword of NAND.
pub const STEP_LEN: u32 = 512;

/// All that `--code` takes, in words.
pub const CHOICES: &str = "crc32-hd6, crc32, crc32-hd8, crc32c, crc16-hd5, rs-N, bch-N, \
                           linux-bch-N, on-die, none, and CRCs such as CRC-16/XMODEM";

static PRESETS: [(&str, &Preset); 5] = [
    ("crc32-hd6", &crc::CRC32_HD6),
    ("crc32", &crc::CRC32),
    ("crc32-hd8", &crc::CRC32_HD8),
    ("crc32c", &crc::CRC32C),
    ("crc16-hd5", &crc::CRC16_HD5),
];

/// A code that `--code` can name, at no particular length.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum CodeName {
    /// By its place in [`PRESETS`].
    Preset(usize),
    /// By its place in [`crc_names::ALL`]. It is never detected.
    Catalogue(usize),
    /// With so many check bytes.
    ReedSolomon(usize),
    /// For NAND, correcting so many flips.
    Bch(u32),
    /// The same with no CRC, and no reserve or table of bad blocks.
    LinuxBch(u32),
    /// NAND that corrects itself, and whose dumps hold no check bytes that we know.
    OnDie,
    #[default]
    Unprotected,
}

impl CodeName {
    pub const DEFAULT: Self = Self::Preset(0);
    pub const CRC32_HD8: Self = Self::Preset(2);

    /// Each BCH code, ours and then Linux's, from the weakest up.
    pub fn bch_codes() -> impl Iterator<Item = Self> {
        let all = |family| (1..).map(family).take_while(|code: &Self| code.bch().is_some());
        [Self::Bch, Self::LinuxBch].into_iter().flat_map(all)
    }

    pub fn presets() -> impl Iterator<Item = Self> {
        (0..PRESETS.len()).map(Self::Preset)
    }

    /// One check byte of Reed-Solomon is a plain XOR, which too much ordinary data satisfies.
    pub fn detected() -> impl Iterator<Item = Self> {
        Self::presets().chain((2..=127).map(Self::ReedSolomon))
    }

    pub fn is_none(&self) -> bool {
        *self == Self::Unprotected
    }

    pub fn is_linux(&self) -> bool {
        matches!(self, Self::LinuxBch(_))
    }

    /// Whether its codewords are the steps of a NAND chip's pages.
    pub fn is_for_nand(&self) -> bool {
        matches!(self, Self::Bch(_) | Self::LinuxBch(_) | Self::OnDie)
    }

    pub fn bch(&self) -> Option<Bch> {
        match *self {
            Self::Bch(flips) => Bch::with_strength(flips).ok(),
            Self::LinuxBch(flips) => Some(Bch::with_strength(flips).ok()?.without_crc()),
            _ => None,
        }
    }

    /// The CRC, if this is one.
    pub fn algorithm(&self) -> Option<Algorithm> {
        match *self {
            Self::Preset(index) => Some(*PRESETS[index].1.algorithm()),
            Self::Catalogue(index) => Some(crc_names::ALL[index].1),
            _ => None,
        }
    }

    pub fn check_len(&self) -> usize {
        match (*self, self.bch()) {
            (Self::ReedSolomon(len), _) => len,
            (_, Some(code)) => code.check_len(),
            _ => self.algorithm().map_or(0, |crc| crc.polynomial().width() as usize / 8),
        }
    }

    /// Whether each codeword of this code satisfies `other` too.
    pub fn implies(&self, other: &Self) -> bool {
        self == other
            || matches!((self, other), (Self::ReedSolomon(n), Self::ReedSolomon(m)) if m < n)
    }

    /// `None` if it has no check bytes. A code of NAND takes nothing from `config`.
    pub fn build(&self, config: CodeConfig) -> Result<Option<Box<dyn Code>>, ConfigError> {
        Ok(Some(match *self {
            Self::Preset(index) => Box::new(Crc::new(PRESETS[index].1, config)?),
            Self::Catalogue(index) => Box::new(Crc::fast(&crc_names::ALL[index].1, config)?),
            Self::ReedSolomon(len) => Box::new(ReedSolomon::with_check_len(len, config)?),
            _ => return Ok(self.bch().map(|code| Box::new(code) as _)),
        }))
    }
}

impl fmt::Display for CodeName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Preset(index) => f.write_str(PRESETS[index].0),
            Self::Catalogue(index) => f.write_str(&crc_names::ALL[index].0),
            Self::ReedSolomon(len) => write!(f, "rs-{len}"),
            Self::Bch(flips) => write!(f, "bch-{flips}"),
            Self::LinuxBch(flips) => write!(f, "linux-bch-{flips}"),
            Self::OnDie => f.write_str("on-die"),
            Self::Unprotected => f.write_str("none"),
        }
    }
}

impl FromStr for CodeName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_ascii_lowercase().replace('_', "-");
        let strength = |flips| Bch::with_strength(flips).map(|_| flips).map_err(|e| e.to_string());
        match name.rsplit_once('-').map(|(family, member)| (family, member.parse::<u32>())) {
            Some(("rs", Ok(len))) => Ok(Self::ReedSolomon(len as usize)),
            Some(("bch", Ok(flips))) => strength(flips).map(Self::Bch),
            Some(("linux-bch", Ok(flips))) => strength(flips).map(Self::LinuxBch),
            _ => (Self::presets().chain([Self::OnDie, Self::Unprotected]))
                .find(|code| code.to_string() == name)
                .or_else(|| crc_names::find(text).map(Self::Catalogue))
                .ok_or_else(|| format!("the codes are {CHOICES}")),
        }
    }
}

pub const BLANKS: [(&str, Blank); 3] =
    [("ones", Blank::Ones), ("zeros", Blank::Zeros), ("exempt", Blank::Exempt)];

pub fn blank_name(blank: Blank) -> &'static str {
    BLANKS.iter().find(|(_, known)| *known == blank).expect("each blank has a name").0
}

pub fn parse_blank(text: &str) -> Result<Blank, String> {
    let known = BLANKS.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    known.map(|(_, blank)| *blank).ok_or_else(|| "use ones, zeros or exempt".to_owned())
}
