//! The codes and blanks that the command knows. To add a code, add a row to [`ROWS`].

use crate::crc_names::{self, Named};
use eccbd::bch::Bch;
use eccbd::crc::{self, Algorithm, Crc, Preset};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::{Blank, Code, CodeConfig, ConfigError};
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

type Built = Result<Box<dyn Code>, ConfigError>;

/// A code, or a family of codes whose members are named `NAME-N`.
#[derive(Debug)]
pub struct Row {
    name: &'static str,
    maker: Maker,
    /// The members that `plan` compares. A lone code is member 0.
    planned: &'static [usize],
    /// The members that `plan`'s table shows beside the main code, and at what codeword.
    shown: &'static [(usize, u32)],
}

#[derive(Debug)]
enum Maker {
    Preset(&'static Preset),
    Family {
        build: fn(usize, CodeConfig) -> Built,
        /// Each member's codewords also satisfy the members below it.
        detected: RangeInclusive<usize>,
        check_len: fn(usize) -> usize,
        /// The members that have a descriptor of their own in C.
        in_c: &'static [usize],
        /// The module and the type in Rust.
        in_rust: (&'static str, &'static str),
    },
    /// For NAND. Linux stores no CRC, and keeps no reserve or table of bad blocks.
    Bch {
        is_linux: bool,
    },
    /// NAND that corrects itself, and whose dumps hold no check bytes that we know.
    OnDie,
    /// No check bytes: unprotected littlefs.
    Nothing,
}

const fn preset(name: &'static str, preset: &'static Preset) -> Row {
    Row { name, maker: Maker::Preset(preset), planned: &[], shown: &[] }
}

impl Row {
    fn has_members(&self) -> bool {
        matches!(self.maker, Maker::Family { .. } | Maker::Bch { .. })
    }
}

/// The data bytes in a codeword of NAND.
pub const STEP_LEN: u32 = 512;

/// The default comes first.
static ROWS: &[Row] = &[
    Row { planned: &[0], ..preset("crc32-hd6", &crc::CRC32_HD6) },
    preset("crc32", &crc::CRC32),
    Row { planned: &[0], shown: &[(0, 32)], ..preset("crc32-hd8", &crc::CRC32_HD8) },
    preset("crc32c", &crc::CRC32C),
    preset("crc16-hd5", &crc::CRC16_HD5),
    Row {
        name: "rs",
        maker: Maker::Family {
            build: |len, config| Ok(Box::new(ReedSolomon::with_check_len(len, config)?)),
            // One check byte is a plain XOR, which too much ordinary data satisfies.
            detected: 2..=127,
            check_len: |len| len,
            in_c: &[4, 8, 16, 32],
            in_rust: ("reed_solomon", "ReedSolomon"),
        },
        planned: &[4, 8, 12, 16, 24, 32],
        shown: &[(8, 128), (16, 128)],
    },
    Row { name: "bch", maker: Maker::Bch { is_linux: false }, planned: &[], shown: &[] },
    Row { name: "linux-bch", maker: Maker::Bch { is_linux: true }, planned: &[], shown: &[] },
    Row { name: "on-die", maker: Maker::OnDie, planned: &[], shown: &[] },
    Row { name: "none", maker: Maker::Nothing, planned: &[], shown: &[] },
];

/// A code that `--code` can name, at no particular length.
#[derive(Clone, Copy, Debug)]
pub enum CodeName {
    /// A row, and the member if it is a family.
    Listed(&'static Row, usize),
    /// A CRC of the catalogue or of NuttX, which is never detected.
    Catalogue(&'static str, &'static Algorithm),
}

/// How source code names a code.
pub struct Spelling {
    /// The fields of `eccbd_config`.
    pub c_fields: Vec<String>,
    pub rust_import: String,
    pub rust_type: String,
    /// An expression in `config`; for NAND, in nothing.
    pub rust_value: String,
}

impl CodeName {
    fn each<I: IntoIterator<Item = usize>>(
        members: impl Fn(&'static Row) -> I,
    ) -> impl Iterator<Item = Self> {
        ROWS.iter().flat_map(move |row| members(row).into_iter().map(|n| Self::Listed(row, n)))
    }

    pub fn none() -> Self {
        let mut rows = Self::each(|row| matches!(row.maker, Maker::Nothing).then_some(0));
        rows.next().expect("the table has such a row")
    }

    pub fn on_die() -> Self {
        let mut rows = Self::each(|row| matches!(row.maker, Maker::OnDie).then_some(0));
        rows.next().expect("the table has such a row")
    }

    /// Each BCH code, ours and then Linux's, from the weakest up.
    pub fn bch_codes() -> impl Iterator<Item = Self> {
        Self::each(|row| (1..).take_while(move |&t| Self::Listed(row, t).bch().is_some()))
    }

    pub fn presets() -> impl Iterator<Item = Self> {
        Self::each(|row| matches!(row.maker, Maker::Preset(_)).then_some(0))
    }

    /// The presets, and then the members of families that detection tries.
    pub fn detected() -> impl Iterator<Item = Self> {
        Self::presets().chain(Self::each(|row| match &row.maker {
            Maker::Family { detected, .. } => detected.clone().collect(),
            _ => Vec::new(),
        }))
    }

    pub fn planned() -> impl Iterator<Item = Self> {
        Self::each(|row| row.planned.iter().copied())
    }

    /// Codes and codewords that `plan` shows for comparison.
    pub fn shown() -> impl Iterator<Item = (Self, u32)> {
        ROWS.iter().flat_map(|row| row.shown.iter().map(|&(n, len)| (Self::Listed(row, n), len)))
    }

    /// All that `--code` takes, in words.
    pub fn choices() -> String {
        let name = |row: &Row| format!("{}{}", row.name, if row.has_members() { "-N" } else { "" });
        let names: Vec<_> = ROWS.iter().map(name).collect();
        format!("{}, and CRCs such as CRC-16/XMODEM", names.join(", "))
    }

    pub fn is_none(&self) -> bool {
        matches!(self, Self::Listed(Row { maker: Maker::Nothing, .. }, _))
    }

    pub fn is_on_die(&self) -> bool {
        matches!(self, Self::Listed(Row { maker: Maker::OnDie, .. }, _))
    }

    pub fn is_linux(&self) -> bool {
        matches!(self, Self::Listed(Row { maker: Maker::Bch { is_linux: true }, .. }, _))
    }

    /// Whether its codewords are the steps of a NAND chip's pages.
    pub fn is_for_nand(&self) -> bool {
        self.is_on_die() || self.bch().is_some()
    }

    pub fn bch(&self) -> Option<Bch> {
        let Self::Listed(&Row { maker: Maker::Bch { is_linux }, .. }, t) = *self else {
            return None;
        };
        let code = Bch::with_strength(t.try_into().ok()?).ok()?;
        Some(if is_linux { code.without_crc() } else { code })
    }

    /// The CRC, if this is one.
    pub fn algorithm(&self) -> Option<Algorithm> {
        match self {
            Self::Listed(Row { maker: Maker::Preset(preset), .. }, _) => Some(*preset.algorithm()),
            Self::Listed(..) => None,
            Self::Catalogue(_, algorithm) => Some(**algorithm),
        }
    }

    /// The N of a family's member.
    pub fn member(&self) -> Option<usize> {
        match *self {
            Self::Listed(row, member) if row.has_members() => Some(member),
            _ => None,
        }
    }

    pub fn check_len(&self) -> usize {
        match self {
            Self::Listed(Row { maker: Maker::Family { check_len, .. }, .. }, n) => check_len(*n),
            Self::Listed(Row { maker: Maker::Bch { .. }, .. }, _) => {
                self.bch().map_or(0, |code| code.check_len())
            }
            _ => self.algorithm().map_or(0, |crc| crc.polynomial().width() as usize / 8),
        }
    }

    /// Whether each codeword of this code satisfies `other` too.
    pub fn implies(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Listed(ours, n), Self::Listed(theirs, m)) => ours.name == theirs.name && m <= n,
            _ => self == other,
        }
    }

    /// `None` if it has no check bytes. A code of NAND takes nothing from `config`.
    pub fn build(&self, config: CodeConfig) -> Result<Option<Box<dyn Code>>, ConfigError> {
        Ok(Some(match self {
            Self::Listed(row, member) => match row.maker {
                Maker::Preset(preset) => Box::new(Crc::new(preset, config)?),
                Maker::Family { build, .. } => build(*member, config)?,
                Maker::Bch { .. } => return Ok(self.bch().map(|code| Box::new(code) as _)),
                Maker::OnDie | Maker::Nothing => return Ok(None),
            },
            Self::Catalogue(_, algorithm) => Box::new(Crc::fast(algorithm, config)?),
        }))
    }

    /// `None` if the library has no name for it.
    pub fn spelling(&self) -> Option<Spelling> {
        let Self::Listed(row, n) = *self else { return None };
        let own_descriptor = format!(".code = &eccbd_{}", self.to_string().replace('-', "_"));
        match row.maker {
            Maker::Preset(_) => {
                let name = row.name.replace('-', "_").to_uppercase();
                Some(Spelling {
                    c_fields: vec![own_descriptor],
                    rust_import: format!("crc::{{{name}, Crc}}"),
                    rust_type: "Crc".to_owned(),
                    rust_value: format!("Crc::new(&{name}, config)"),
                })
            }
            Maker::Family { in_c, in_rust: (module, name), check_len, .. } => Some(Spelling {
                c_fields: if in_c.contains(&n) {
                    vec![own_descriptor]
                } else {
                    let size = format!(".check_size = {}", check_len(n));
                    vec![format!(".code = &eccbd_{}", row.name), size]
                },
                rust_import: format!("{module}::{name}"),
                rust_type: format!("{name}<{n}>"),
                rust_value: format!("{name}::<{n}>::new(config)"),
            }),
            Maker::Bch { is_linux } => Some(Spelling {
                c_fields: vec![format!(".code = &eccbd_bch_{n}")],
                rust_import: "bch::Bch".to_owned(),
                rust_type: "Bch".to_owned(),
                rust_value: format!(
                    "Bch::new::<{n}>(){}",
                    if is_linux { ".without_crc()" } else { "" }
                ),
            }),
            Maker::OnDie => Some(Spelling {
                c_fields: vec![own_descriptor],
                rust_import: "nand::OnDie".to_owned(),
                rust_type: "OnDie".to_owned(),
                rust_value: "OnDie::new".to_owned(),
            }),
            Maker::Nothing => None,
        }
    }
}

impl Default for CodeName {
    fn default() -> Self {
        Self::Listed(&ROWS[0], 0)
    }
}

impl PartialEq for CodeName {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Listed(ours, n), Self::Listed(theirs, m)) => ours.name == theirs.name && n == m,
            (Self::Catalogue(ours, _), Self::Catalogue(theirs, _)) => ours == theirs,
            _ => false,
        }
    }
}

impl fmt::Display for CodeName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Listed(&Row { name, .. }, _) | Self::Catalogue(name, _)) = *self;
        match self.member() {
            Some(member) => f.pad(&format!("{name}-{member}")),
            None => f.pad(name),
        }
    }
}

impl FromStr for CodeName {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let name = text.trim().to_ascii_lowercase().replace('_', "-");
        let member = |row: &Row| match row.has_members() {
            true => name.strip_prefix(row.name)?.strip_prefix('-')?.parse().ok(),
            false => (row.name == name).then_some(0),
        };
        let catalogued = || {
            let Named { name, algorithm } = Box::leak(Box::new(crc_names::find(text)?));
            Some(Self::Catalogue(name, algorithm))
        };
        let listed = Self::each(member).next();
        if let Some(Self::Listed(Row { maker: Maker::Bch { .. }, .. }, t)) = listed {
            Bch::with_strength(t.try_into().unwrap_or(u32::MAX)).map_err(|it| it.to_string())?;
        }
        listed.or_else(catalogued).ok_or_else(|| format!("the codes are {}", Self::choices()))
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
