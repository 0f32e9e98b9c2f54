//! The layout options, and the layout that they describe.

use crate::chip;
use crate::codes::{self, CodeName, STEP_LEN};
use crate::dump::{Pages, View};
use crate::size;
use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use eccbd::internal::mount::{Entry, Guard, Lower, Medium, Options};
use eccbd::internal::{Layout as Tiling, NoCode};
use eccbd::{Blank, Code, CodeConfig, ConfigError, Device, Geometry, Layer, LayerConfig};
use std::fmt;

pub const DEFAULT_CODEWORD_LEN: u32 = 64;
pub const DEFAULT_ERASE_SIZE: u32 = 4096;
pub const DEFAULT_PAGE_LEN: u32 = 2048;
pub const DEFAULT_PAGES_PER_BLOCK: u32 = 64;
/// A few erase blocks are held in memory at once.
pub const MAX_ERASE_SIZE: u32 = 4 << 20;

/// The layer under the library's mount.
pub type Mount<'a, D> = Layer<D, &'a mut dyn Code, Vec<u8>>;

// What the user said of the layout. A doc comment here would become each command's help.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Layout (when reading, whatever is not given is detected)")]
pub struct LayoutOptions {
    #[arg(long, value_name = "NAME")]
    #[arg(help = format!("{} [default: {}]", codes::CHOICES, CodeName::DEFAULT))]
    pub code: Option<CodeName>,

    /// Bytes that a codeword takes on the medium, check bytes included [default: 64]
    #[arg(long, value_name = "SIZE", value_parser = size::parse_u32)]
    pub codeword: Option<u32>,

    /// How an erased medium is treated [default: ones]
    #[arg(long, ignore_case = true, value_parser = blank_parser())]
    pub blank: Option<Blank>,

    /// Bytes in an erase block of the medium [default: 4096; on NAND, 64 pages]
    #[arg(long, value_name = "SIZE", value_parser = size::parse_u32)]
    pub erase_size: Option<u32>,

    /// Correct at most this many errors in a codeword [default: as many as is proven]
    #[arg(long, value_name = "ERRORS")]
    pub correct: Option<u32>,

    /// Bytes that the medium programs at once [default: one codeword; on NAND, 2048]
    #[arg(long, visible_alias = "page-size", value_name = "SIZE", value_parser = size::parse_u32)]
    pub prog_size: Option<u32>,

    /// Bytes in the spare area after each page of NAND, which no other size counts. It makes the
    /// default code the strongest bch-N that fits
    #[arg(long, visible_alias = "oob-size", value_name = "SIZE", value_parser = size::parse_spare)]
    pub spare_size: Option<u32>,

    /// Each block is stored on both halves of the area, as under ECCBD_MIRROR; sizes count both
    #[arg(long)]
    pub mirror: bool,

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
    /// Whether these call for a code of NAND.
    pub fn is_for_nand(&self) -> bool {
        self.code.map_or(self.spare_size.is_some(), |code| code.is_for_nand())
    }

    /// The pages, if these say that there are any.
    pub fn pages_or_defaults(&self) -> Result<Option<Pages>> {
        let page_len = self.prog_size.unwrap_or(DEFAULT_PAGE_LEN);
        let spare_len = self.spare_size.or(self.is_for_nand().then_some(page_len / 32));
        let Some(spare_len) = spare_len else { return Ok(None) };
        ensure!(
            page_len > 0 && spare_len <= page_len,
            "--spare-size {spare_len} needs a --page-size above 0, and no smaller; not {page_len}"
        );
        Ok(Some(Pages { page_len: page_len.into(), spare_len: spare_len.into() }))
    }

    /// The layout of NAND with these `pages`, whose `code` is one for it.
    pub fn for_nand(&self, code: CodeName, pages: Pages) -> Result<Layout> {
        let (unit_len, page_len) = (View::new(pages, code)?.unit_len(), pages.page_len as u32);
        let (codeword_len, unit_len) = (STEP_LEN + code.check_len() as u32, unit_len as u32);
        ensure!(
            self.codeword.is_none_or(|len| len == codeword_len || len == STEP_LEN)
                && self.blank.is_none_or(|blank| blank == Blank::Ones),
            "a codeword of --code {code} is a step of {STEP_LEN} bytes, and its blank is ones; \
             leave out --codeword and --blank"
        );
        let erase_size =
            self.erase_size.unwrap_or(DEFAULT_PAGES_PER_BLOCK.saturating_mul(page_len));
        ensure!(
            erase_size.is_multiple_of(page_len) && erase_size <= MAX_ERASE_SIZE,
            "--erase-size must be whole pages of {page_len} bytes, without their spare areas, \
             and at most {}; not {erase_size}",
            size::show(MAX_ERASE_SIZE.into())
        );
        pages.geometry((erase_size / page_len).into(), 2)?;
        let (erase_size, pages) = (erase_size / page_len * unit_len, Some(pages));
        let (blank, correct) = (Blank::Ones, self.correct);
        let layout = Layout {
            code,
            codeword_len,
            blank,
            correct,
            unit_len,
            erase_size,
            pages,
            is_mirrored: false,
        };
        layout.code_if_any().map(|_| layout)
    }

    /// The layout in which each option that is not given takes its default.
    pub fn or_defaults(&self) -> Result<Layout> {
        let pages = self.pages_or_defaults()?;
        ensure!(
            !self.mirror || !(self.is_for_nand() || self.code.is_some_and(|code| code.is_none())),
            "a mirror needs a CRC or Reed-Solomon, so it takes neither NAND nor --code none"
        );
        if let Some(pages) = pages.filter(|_| self.is_for_nand()) {
            let ours = || CodeName::bch_codes().filter(|code| !code.is_linux());
            let strongest = ours().filter(|&code| View::new(pages, code).is_ok()).last();
            let code = self.code.or(strongest).or(ours().next()).context("there is no code")?;
            return self.for_nand(code, pages);
        }
        let given_prog_size = pages.map(|pages| pages.page_len as u32).or(self.prog_size);
        let (code, erase_size) =
            (self.code.unwrap_or(CodeName::DEFAULT), self.erase_size.unwrap_or(DEFAULT_ERASE_SIZE));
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
            unit_len: smallest_unit(codeword_len, given_prog_size.unwrap_or(prog_size)),
            erase_size,
            pages,
            is_mirrored: self.mirror,
        };
        layout.code_if_any()?;
        layout.tiling()?;
        ensure!(
            !self.mirror || layout.may_be_mirrored(),
            "a mirror needs units of at least {least} bytes, not {}; try --prog-size {least}",
            layout.unit_len,
            least = Entry::LEN
        );
        Ok(layout)
    }
}

/// The least size that holds whole codewords and whole programs.
pub fn smallest_unit(codeword_len: u32, prog_size: u32) -> u32 {
    let len = Tiling::smallest_unit(codeword_len as usize, 1, prog_size as usize);
    len.try_into().unwrap_or(u32::MAX)
}

/// How data lies on a medium. Sizes are the layer's, so they count check bytes even where those lie
/// in a spare area. Options count main areas alone.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Layout {
    pub code: CodeName,
    pub codeword_len: u32,
    pub blank: Blank,
    /// `None` corrects as many errors as is proven.
    pub correct: Option<u32>,
    pub unit_len: u32,
    pub erase_size: u32,
    /// If the image has spare areas.
    pub pages: Option<Pages>,
    pub is_mirrored: bool,
}

impl Layout {
    pub fn build_code(&self) -> Result<Box<dyn Code>> {
        (self.code_if_any()?)
            .with_context(|| format!("--code {} has no check bytes to add or to strip", self.code))
    }

    /// Under `on-die` there is still a difference between an image and its data: the spare areas.
    pub fn check_has_codewords(&self) -> Result<()> {
        if self.code == CodeName::OnDie { Ok(()) } else { self.build_code().map(drop) }
    }

    /// `None` under `on-die`, and under `none`, where each byte counts as a codeword.
    pub fn code_if_any(&self) -> Result<Option<Box<dyn Code>>> {
        ensure!(
            !self.code.is_none() || (self.codeword_len == 1 && self.correct.unwrap_or(0) == 0),
            "--code none has no codewords; leave out --codeword and --correct"
        );
        if let (Some(code), Some(errors)) = (self.code.bch(), self.correct) {
            let context = || format!("--code {} --correct {errors}", self.code);
            return Ok(Some(Box::new(code.with_correction(errors).with_context(context)?)));
        }
        let config = CodeConfig::new(self.codeword_len as usize).with_blank(self.blank);
        let config = self.correct.map_or(config, |errors| config.with_correction(errors));
        (self.code.build(config))
            .with_context(|| format!("--code {} --codeword {}", self.code, self.codeword_len))
    }

    /// How codewords and units tile an erase block, if they do.
    pub fn tiling(&self) -> Result<Tiling> {
        let Self { codeword_len, unit_len, erase_size, .. } = *self;
        let limit = size::show(MAX_ERASE_SIZE.into());
        ensure!(
            self.block_len() <= MAX_ERASE_SIZE,
            "--erase-size is at most {limit}, not {erase_size}"
        );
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

    /// Bytes in an erase block, as options count them.
    pub fn block_len(&self) -> u32 {
        self.as_option(self.erase_size.into()) as u32
    }

    /// Bytes in a unit, as options count them.
    pub fn page_len(&self) -> u32 {
        self.as_option(self.unit_len.into()) as u32
    }

    /// A length or a position, as options count them.
    pub fn as_option(&self, len: u64) -> u64 {
        let steps = || len / u64::from(self.codeword_len) * u64::from(STEP_LEN);
        if self.code.is_for_nand() { steps() } else { len }
    }

    /// Whether the last blocks are kept to stand in for bad ones.
    pub fn has_reserve(&self) -> bool {
        self.code.is_for_nand() && !self.code.is_linux()
    }

    pub fn may_be_mirrored(&self) -> bool {
        !self.code.is_none() && !self.code.is_for_nand() && self.unit_len as usize >= Entry::LEN
    }

    /// How many blocks littlefs gets of a medium of `len` bytes.
    pub fn usable_blocks(&self, len: u64) -> u64 {
        let count = len / u64::from(self.block_len());
        let count = if self.is_mirrored { (count / 2).saturating_sub(1) } else { count };
        if self.has_reserve() { chip::usable_blocks(count) } else { count }
    }

    /// The least medium of which littlefs gets `usable` blocks.
    pub fn len_for(&self, usable: u64) -> u64 {
        let usable = if self.is_mirrored { 2 * (usable.max(2) + 1) } else { usable };
        let chip = chip::chips_that_leave(usable.max(2)).next().filter(|_| self.has_reserve());
        chip.unwrap_or(usable) * u64::from(self.block_len())
    }

    /// Checks the size that `option` gives a new image.
    pub fn check_whole_blocks(&self, option: &str, len: u64) -> Result<()> {
        let erase_size = u64::from(self.block_len());
        ensure!(
            len > 0 && len.is_multiple_of(erase_size),
            "{option} {len} is no whole number of erase blocks of {erase_size}; try {}",
            (len / erase_size).saturating_add(1).saturating_mul(erase_size)
        );
        let least = self.len_for(2);
        ensure!(
            !self.is_mirrored || len >= least,
            "a mirror needs {option} {least} or more, not {len}"
        );
        if let Some(pages) = self.pages.filter(|_| self.code.is_for_nand()) {
            pages.geometry(erase_size / pages.page_len, (len / erase_size).max(2))?;
        }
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

    /// Runs `work` on the library's mount over `device`, with this layout's `code`.
    pub fn mount<D: Lower, T>(
        &self,
        device: D,
        code: &mut Option<Box<dyn Code>>,
        work: impl FnOnce(&mut Medium<Mount<D>>) -> T,
    ) -> Result<T, ConfigError> {
        let (unit_len, is_plain, mut none) = (self.unit_len as usize, code.is_none(), NoCode);
        let options = Options { is_nand: self.code.is_for_nand(), ..Options::default() };
        let mut guard = Guard::new(options, device.geometry().block_count());
        let code: &mut dyn Code = code.as_mut().map_or(&mut none, |code| code.as_mut());
        let config = LayerConfig::new().with_unit_len(unit_len);
        let mut layer = Layer::with_config(device, code, vec![0; unit_len], config)?;
        let mut medium = Medium::new(&mut layer, &mut guard);
        medium.set_plain(is_plain);
        Ok(work(&mut medium))
    }
}

/// Shows the layout as the options that select it.
impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (code, erase_size, unit_len) = (self.code, self.block_len(), self.page_len());
        let has_own_sizes = code.is_none() || code.is_for_nand();
        write!(f, "--code {code}")?;
        if !has_own_sizes {
            write!(
                f,
                " --codeword {} --blank {}",
                self.codeword_len,
                codes::blank_name(self.blank)
            )?;
        }
        write!(f, " --erase-size {erase_size}")?;
        if let Some(Pages { page_len, spare_len }) = self.pages {
            write!(f, " --page-size {page_len} --spare-size {spare_len}")?;
        } else if has_own_sizes || unit_len != self.codeword_len {
            write!(f, " --prog-size {unit_len}")?;
        }
        self.correct.map_or(Ok(()), |errors| write!(f, " --correct {errors}"))?;
        f.write_str(if self.is_mirrored { " --mirror" } else { "" })
    }
}
