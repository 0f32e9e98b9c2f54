//! The image that a command reads, and its layout.

use crate::codes::CodeName;
use crate::dump::{Dump, Family, Format, Pages};
use crate::image::detect::{self, Found, Scope};
use crate::layout::LayoutOptions;
use crate::terminal::Warning;
use anyhow::{Context, Result};
use eccbd::Blank;
use std::path::{Path, PathBuf};

// A doc comment here would become each command's help.
#[derive(clap::Args)]
pub struct Files {
    /// A raw image, Intel HEX, S-records or UF2; - is standard input
    image: PathBuf,

    /// The upper side of a mirror, if the image has only the lower
    upper: Option<PathBuf>,
}

impl Files {
    pub fn paths(&self) -> Vec<&Path> {
        [&self.image].into_iter().chain(&self.upper).map(PathBuf::as_path).collect()
    }
}

// What `check`, `ls` and `unpack` share.
#[derive(clap::Args)]
pub struct Reading {
    #[command(flatten)]
    pub files: Files,

    /// Print the report as JSON
    #[arg(long)]
    pub json: bool,

    /// Use littlefs's CRCs to mend directories past the guarantee, guess at lost files, and look
    /// for what a format left
    #[arg(long)]
    pub deep: bool,

    /// The family to read from a UF2 file that has several, such as rp2040 or 0xe48bff56
    #[arg(long, value_name = "NAME")]
    family: Option<Family>,

    #[command(flatten)]
    layout: LayoutOptions,
}

impl Reading {
    pub fn open(&self, scope: Scope) -> Result<Input> {
        Input::open(&self.files, self.family, &self.layout, scope)
    }
}

pub struct Input {
    pub path: PathBuf,
    upper: Option<PathBuf>,
    pub dump: Dump,
    pub found: Found,
}

impl Input {
    pub fn open(
        Files { image: path, upper }: &Files,
        family: Option<Family>,
        options: &LayoutOptions,
        scope: Scope,
    ) -> Result<Self> {
        let open = |path: &Path| Dump::open(path, family).with_context(|| cannot_read(path));
        let mut dump = open(path)?;
        let found = match upper {
            Some(upper) => detect::detect_apart([&mut dump, &mut open(upper)?], options, scope),
            None => detect::detect(&mut dump, options, scope),
        };
        let mut found = found.with_context(|| cannot_read(path))?;
        found.layout.code_if_any()?;
        found.warnings.extend(warnings(&dump));
        if found.layout.blank == Blank::Exempt && options.blank.is_none() {
            found.warnings.push(Warning::remark(
                "free space is erased flash, so the blank is taken to be exempt, \
                 whose guarantee is weaker: a few codewords can read as erased",
            ));
        }
        if found.layout.code.is_none() {
            found.warn(
                "file data is unchecked",
                "this is unprotected littlefs, so file data is unchecked: its CRCs cover only \
                 directories, and the small files inside them",
            );
        }
        if found.layout.code == CodeName::OnDie {
            found.warn(
                "file data is unchecked",
                "the dump has no check bytes of a known code, so file data is unchecked: it is \
                 right if the chip corrected each page as it was read, and reported no failure",
            );
        }
        Ok(Self { path: path.clone(), upper: upper.clone(), dump, found })
    }

    /// The file's name, and its form unless it is raw.
    pub fn name(&self) -> String {
        let shown =
            |path: &PathBuf| crate::terminal::printable(path.as_os_str().as_encoded_bytes());
        let mut name = shown(&self.path);
        name.extend(self.upper.iter().map(|upper| format!(" and {}", shown(upper))));
        if self.dump.format != Format::Raw {
            name += &format!(" ({})", self.dump.format);
        }
        if let Some(view) = self.dump.view().filter(|_| !self.found.layout.code.is_for_nand()) {
            let Pages { page_len, spare_len } = view.pages;
            name += &format!(" (without the {spare_len} spare bytes after each {page_len})");
        }
        name
    }
}

/// What the user should know of the file itself.
pub fn warnings(dump: &Dump) -> impl Iterator<Item = Warning> {
    let cut = dump.warning.as_deref().map(|text| Warning::doubt("the file may be cut short", text));
    let left_out = dump.families.left_out.iter().map(|family| {
        Warning::doubt(
            "a UF2 family was left out",
            format!(
                "the UF2 family {family} has other data at the same addresses, and was left out; \
                 give --family {family} to read it"
            ),
        )
    });
    cut.into_iter().chain(left_out)
}

pub fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}
