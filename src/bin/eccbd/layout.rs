//! The layout options, and the layout that they describe.

use crate::codes::{self, CodeName};
use crate::size;
use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use eccbd::internal::Layout as Tiling;
use eccbd::{Blank, Code, CodeConfig, ConfigError, Device, Geometry, Layer, LayerConfig};
use std::fmt;

pub const DEFAULT_CODEWORD_LEN: u32 = 64;
pub const DEFAULT_ERASE_SIZE: u32 = 4096;
/// A few erase blocks are held in memory at once.
pub const MAX_ERASE_SIZE: u32 = 4 << 20;

// What the user said of the layout. A doc comment here would become each command's help.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Layout (when reading, whatever is not given is detected)")]
pub struct LayoutOptions {
    #[arg(long, value_name = "NAME")]
    #[arg(help = format!("{} [default: {}]", CodeName::choices(), CodeName::default()))]
    pub code: Option<CodeName>,

    /// Bytes that a codeword takes on the medium, check bytes included [default: 64]
    #[arg(long, value_name = "SIZE", value_parser = size::parse_u32)]
    pub codeword: Option<u32>,

    /// How an erased medium is treated [default: ones]
    #[arg(long, ignore_case = true, value_parser = blank_parser())]
    pub blank: Option<Blank>,

    /// Bytes in an erase block of the medium [default: 4096]
    #[arg(long, value_name = "SIZE", value_parser = size::parse_u32)]
    pub erase_size: Option<u32>,

    /// Correct at most this many errors in a codeword [default: as many as is proven]
    #[arg(long, value_name = "ERRORS")]
    pub correct: Option<u32>,

    /// Bytes that the medium programs at once [default: one codeword]
    #[arg(long, visible_alias = "page-size", value_name = "SIZE", value_parser = size::parse_u32)]
    pub prog_size: Option<u32>,

    /// Where the protected area starts [default: 0]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    pub offset: Option<u64>,

    /// Bytes in the protected area [default: all]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    pub length: Option<u64>,
}

fn blank_parser() -> impl TypedValueParser<Value = Blank> {
    PossibleValuesParser::new(codes::BLANKS.map(|(name, _)| name))
        .try_map(|name| codes::parse_blank(&name))
}

impl LayoutOptions {
    /// The layout in which each option that is not given takes its default.
    pub fn or_defaults(&self) -> Result<Layout> {
        let (code, erase_size) =
            (self.code.unwrap_or_default(), self.erase_size.unwrap_or(DEFAULT_ERASE_SIZE));
        let (codeword_len, prog_size) = if code.is_none() {
            // As large a unit as the default layout has keeps as many small files inline.
            (1, Tiling::common_divisor(DEFAULT_CODEWORD_LEN as usize, erase_size as usize) as u32)
        } else {
            (DEFAULT_CODEWORD_LEN, 1)
        };
        let codeword_len = self.codeword.unwrap_or(codeword_len);
        let layout = Layout {
            code,
            codeword_len,
            blank: self.blank.unwrap_or_default(),
            correct: self.correct,
            unit_len: smallest_unit(codeword_len, self.prog_size.unwrap_or(prog_size)),
            erase_size,
        };
        layout.code_if_any()?;
        layout.tiling()?;
        Ok(layout)
    }
}

/// The least size that holds whole codewords and whole programs.
pub fn smallest_unit(codeword_len: u32, prog_size: u32) -> u32 {
    let len = Tiling::smallest_unit(codeword_len as usize, 1, prog_size as usize);
    len.try_into().unwrap_or(u32::MAX)
}

/// How data lies on a medium. Sizes are physical.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub code: CodeName,
    pub codeword_len: u32,
    pub blank: Blank,
    /// `None` corrects as many errors as is proven.
    pub correct: Option<u32>,
    pub unit_len: u32,
    pub erase_size: u32,
}

impl Layout {
    pub fn build_code(&self) -> Result<Box<dyn Code>> {
        self.code_if_any()?.context("--code none has no check bytes to add or to strip")
    }

    /// `None` under `--code none`, where each byte counts as a codeword.
    pub fn code_if_any(&self) -> Result<Option<Box<dyn Code>>> {
        ensure!(
            !self.code.is_none() || (self.codeword_len == 1 && self.correct.unwrap_or(0) == 0),
            "--code none has no codewords; leave out --codeword and --correct"
        );
        let config = CodeConfig::new(self.codeword_len as usize).with_blank(self.blank);
        let config = self.correct.map_or(config, |errors| config.with_correction(errors));
        (self.code.build(config))
            .with_context(|| format!("--code {} --codeword {}", self.code, self.codeword_len))
    }

    /// How codewords and units tile an erase block, if they do.
    pub fn tiling(&self) -> Result<Tiling> {
        let Self { codeword_len, unit_len, erase_size, .. } = *self;
        let limit = size::show(MAX_ERASE_SIZE.into());
        ensure!(erase_size <= MAX_ERASE_SIZE, "--erase-size is at most {limit}, not {erase_size}");
        let (medium, len) = (Geometry::new(1, 1, erase_size, 1)?, codeword_len as usize);
        let data_len = len.saturating_sub(self.code.check_len());
        match Tiling::new(&medium, data_len, len, unit_len as usize) {
            Err(ConfigError::Tiling { unit_len: piece, .. }) if piece == len => bail!(
                "codewords of {codeword_len} bytes do not tile an erase block of {erase_size}; \
                 --codeword must divide --erase-size"
            ),
            tiling => tiling.ok().with_context(|| {
                format!(
                    "units of {unit_len} bytes do not tile an erase block of {erase_size}; \
                     --prog-size must divide --erase-size"
                )
            }),
        }
    }

    /// Checks the size that `option` gives a new image.
    pub fn check_whole_blocks(&self, option: &str, len: u64) -> Result<()> {
        let erase_size = u64::from(self.erase_size);
        ensure!(
            len > 0 && len.is_multiple_of(erase_size),
            "{option} {len} is no whole number of erase blocks of {erase_size}; try {}",
            (len / erase_size).saturating_add(1).saturating_mul(erase_size)
        );
        Ok(())
    }

    /// What free space holds in a new image.
    pub fn erased_byte(&self) -> u8 {
        if self.blank == Blank::Zeros { 0 } else { 0xFF }
    }

    /// The layer over `device`, whose erase size is this layout's.
    pub fn layer<D: Device>(&self, device: D) -> Result<Layer<D, Box<dyn Code>, Vec<u8>>> {
        let unit_len = self.unit_len as usize;
        let config = LayerConfig::new().with_unit_len(unit_len);
        Ok(Layer::with_config(device, self.build_code()?, vec![0; unit_len], config)?)
    }
}

/// Shows the layout as the options that select it.
impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.code.is_none() {
            let Self { code, erase_size, unit_len, .. } = self;
            return write!(f, "--code {code} --erase-size {erase_size} --prog-size {unit_len}");
        }
        write!(f, "--code {} --codeword {}", self.code, self.codeword_len)?;
        write!(f, " --blank {} --erase-size {}", codes::blank_name(self.blank), self.erase_size)?;
        if self.unit_len != self.codeword_len {
            write!(f, " --prog-size {}", self.unit_len)?;
        }
        self.correct.map_or(Ok(()), |errors| write!(f, " --correct {errors}"))
    }
}
