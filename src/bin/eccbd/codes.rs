//! The names of codes and blanks.

use crate::crc_names::{self, Named};
use eccbd::crc::{self, Algorithm, Crc, Preset};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::{Blank, Code, CodeConfig, ConfigError};
use std::fmt;
use std::str::FromStr;

/// A code that `--code` can name, at no particular length.
#[derive(Clone, Copy, Debug)]
pub enum CodeName {
    Preset(&'static str, &'static Preset),
    /// With this many check bytes.
    ReedSolomon(usize),
    /// A CRC of the catalogue or of NuttX, which is never detected.
    Catalogue(&'static str, &'static Algorithm),
}

impl CodeName {
    /// The default comes first.
    pub const PRESETS: [Self; 5] = [
        Self::Preset("crc32-hd6", &crc::CRC32_HD6),
        Self::Preset("crc32", &crc::CRC32),
        Self::Preset("crc32-hd8", &crc::CRC32_HD8),
        Self::Preset("crc32c", &crc::CRC32C),
        Self::Preset("crc16-hd5", &crc::CRC16_HD5),
    ];

    /// The CRC, unless this is Reed-Solomon.
    pub fn algorithm(&self) -> Option<Algorithm> {
        match self {
            Self::Preset(_, preset) => Some(*preset.algorithm()),
            Self::Catalogue(_, algorithm) => Some(**algorithm),
            Self::ReedSolomon(_) => None,
        }
    }

    pub fn build(&self, config: CodeConfig) -> Result<Box<dyn Code>, ConfigError> {
        Ok(match self {
            Self::Preset(_, preset) => Box::new(Crc::new(preset, config)?),
            Self::Catalogue(_, algorithm) => Box::new(Crc::fast(algorithm, config)?),
            Self::ReedSolomon(check_len) => {
                Box::new(ReedSolomon::with_check_len(*check_len, config)?)
            }
        })
    }
}

impl Default for CodeName {
    fn default() -> Self {
        Self::PRESETS[0]
    }
}

impl PartialEq for CodeName {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Preset(ours, _), Self::Preset(theirs, _))
            | (Self::Catalogue(ours, _), Self::Catalogue(theirs, _)) => ours == theirs,
            (Self::ReedSolomon(ours), Self::ReedSolomon(theirs)) => ours == theirs,
            _ => false,
        }
    }
}

impl fmt::Display for CodeName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Preset(name, _) | Self::Catalogue(name, _) => f.pad(name),
            Self::ReedSolomon(check_len) => f.pad(&format!("rs-{check_len}")),
        }
    }
}

impl FromStr for CodeName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_ascii_lowercase().replace('_', "-");
        if let Some(Ok(check_len)) = name.strip_prefix("rs-").map(str::parse) {
            return Ok(Self::ReedSolomon(check_len));
        }
        let preset = Self::PRESETS.into_iter().find(|code| code.to_string() == name);
        let catalogued = || {
            let Named { name, algorithm } = Box::leak(Box::new(crc_names::find(text)?));
            Some(Self::Catalogue(name, algorithm))
        };
        preset.or_else(catalogued).ok_or_else(|| {
            let presets = Self::PRESETS.map(|code| code.to_string()).join(", ");
            format!("the codes are {presets}, rs-N, and CRCs such as CRC-16/XMODEM")
        })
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
