//! The image that a command reads, and its layout.

use crate::dump::{Dump, Format};
use crate::image::detect::{self, Found, Scope};
use crate::layout::LayoutOptions;
use anyhow::{Context, Result};
use eccbd::Blank;
use std::path::{Path, PathBuf};

pub struct Input {
    pub path: PathBuf,
    pub dump: Dump,
    pub found: Found,
}

impl Input {
    pub fn open(path: &Path, options: &LayoutOptions, scope: Scope) -> Result<Self> {
        let dump = Dump::open(path).with_context(|| cannot_read(path))?;
        let mut found = detect::detect(&dump, options, scope).with_context(|| cannot_read(path))?;
        found.layout.build_code()?;
        found.warnings.extend(dump.warning().map(str::to_owned));
        if found.layout.blank == Blank::Exempt && options.blank.is_none() {
            found.warnings.push(
                "free space is erased flash, so the blank is taken to be exempt, \
                 whose guarantee is weaker: a few codewords can read as erased"
                    .to_owned(),
            );
        }
        Ok(Self { path: path.to_owned(), dump, found })
    }

    /// The file's name, and its format unless it is raw.
    pub fn name(&self) -> String {
        let name = crate::terminal::printable(self.path.as_os_str().as_encoded_bytes());
        match self.dump.format() {
            Format::Raw => name,
            format => format!("{name} ({format})"),
        }
    }
}

pub fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}
