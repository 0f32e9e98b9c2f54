//! An image being written, in the format that its name or the options ask for.

use crate::dump::{Dump, Family, Format, Writer};
use crate::layout::{Layout, LayoutOptions};
use crate::output::{self, Output};
use crate::{size, terminal};
use anyhow::{Result, ensure};
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};

const EXTENSIONS: [(Format, &[&str]); 3] = [
    (Format::IntelHex, &["hex", "ihex", "ihx"]),
    (Format::SRecords, &["srec", "s19", "s28", "s37", "mot"]),
    (Format::Uf2, &["uf2"]),
];

// A doc comment here would become each command's help.
#[derive(clap::Args)]
pub struct Destination {
    /// The image to write
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,

    /// The output's format [default: by its name, such as .hex, .srec, .s19 or .uf2; else raw]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,

    /// The UF2 family to write, or to read of several, such as rp2040 or 0xe48bff56
    #[arg(long, value_name = "NAME")]
    pub family: Option<Family>,

    /// Overwrite the output if it exists
    #[arg(long)]
    force: bool,
}

// What `pack`, `convert` and `encode` share.
#[derive(clap::Args)]
pub struct NewImage {
    #[command(flatten)]
    pub destination: Destination,

    /// Where the chip's flash starts; --offset is added to it. Implies Intel HEX rather than raw
    #[arg(long, value_parser = size::parse)]
    pub address: Option<u64>,

    #[command(flatten)]
    pub layout: LayoutOptions,
}

pub type ImageFile = Writer<Output>;

impl Destination {
    /// Refuses to replace one of `inputs`. Each command calls this before it creates the image.
    pub fn check(&self, inputs: &[&Path]) -> Result<()> {
        output::check_destination(&self.output, self.force, inputs)
    }

    /// The format that was asked for, if any was.
    pub fn format(&self) -> Option<Format> {
        let extension = self.output.extension().unwrap_or_default();
        let is_named = |names: &[&str]| names.iter().any(|it| extension.eq_ignore_ascii_case(it));
        self.format.or(EXTENSIONS.iter().find(|(_, names)| is_named(names)).map(|it| it.0))
    }

    /// Lets the output keep the UF2 family of the dump that it comes from.
    pub fn inherit(&mut self, dump: &Dump) {
        self.family = self.family.or(dump.families.main);
    }

    /// For the bytes at `addresses`, which a raw image does not record.
    pub fn create(&self, addresses: Range<u64>) -> Result<ImageFile> {
        self.create_as(self.format().unwrap_or(Format::Raw), addresses)
    }

    fn create_as(&self, format: Format, addresses: Range<u64>) -> Result<ImageFile> {
        let output = Output::create(&self.output, self.force)?;
        if format == Format::Uf2 && self.family.is_none() {
            terminal::warning(
                "most bootloaders ignore a UF2 file that names no family; give --family",
            );
        }
        Writer::new(output, format, self.family, addresses)
    }
}

impl NewImage {
    /// For a protected area of `len` bytes. In a raw image, erased bytes precede it.
    pub fn create(&self, layout: &Layout, mut len: u64) -> Result<ImageFile> {
        let Self { destination, address, .. } = self;
        let mut offset = self.layout.offset.unwrap_or(0);
        if let Some(pages) = layout.pages {
            ensure!(
                offset.is_multiple_of(pages.page_len),
                "--offset must be whole pages of {} bytes, without their spare areas",
                pages.page_len
            );
            (offset, len) = (pages.stored(offset), pages.stored(len));
        }
        let implied = if address.is_some() { Format::IntelHex } else { Format::Raw };
        let format = destination.format().unwrap_or(implied);
        if format != Format::Raw {
            let start = address.unwrap_or(0).saturating_add(offset);
            return destination.create_as(format, start..start.saturating_add(len));
        }
        ensure!(address.is_none(), "a raw image has no address; use --format hex, or --offset");
        let limit = crate::image::volume::MAX_LEN;
        ensure!(
            offset.saturating_add(len) <= limit,
            "the limit for an image is {}",
            size::show(limit)
        );
        let mut file = destination.create_as(format, 0..len)?;
        io::copy(&mut io::repeat(0xFF).take(offset), &mut file)?;
        Ok(file)
    }
}
