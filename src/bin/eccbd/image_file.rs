//! An image being written, as raw bytes or as Intel HEX.

use crate::dump::HexWriter;
use crate::output::Output;
use crate::size;
use anyhow::{Result, ensure};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Raw,
    Hex,
}

// A doc comment here would become each command's help.
#[derive(clap::Args)]
pub struct Destination {
    /// The image to write
    #[arg(short, long, value_name = "FILE")]
    pub output: PathBuf,

    /// Raw bytes or Intel HEX [default: hex if the output's name ends in .hex]
    #[arg(long, ignore_case = true)]
    pub format: Option<Format>,

    /// Overwrite the output if it exists
    #[arg(long)]
    pub force: bool,
}

// A doc comment here would become each command's help.
#[derive(clap::Args)]
pub struct Placement {
    /// Write Intel HEX, for a chip whose flash starts at this address; --offset is added to it
    #[arg(long, value_parser = size::parse)]
    pub address: Option<u64>,
}

pub enum ImageFile {
    Raw(Output),
    Hex(HexWriter<Output>),
}

impl Destination {
    pub fn format(&self) -> Format {
        let extension = self.output.extension().unwrap_or_default();
        let is_hex = ["hex", "ihex", "ihx"].iter().any(|hex| extension.eq_ignore_ascii_case(hex));
        self.format.unwrap_or(if is_hex { Format::Hex } else { Format::Raw })
    }

    /// For `len` bytes, which Intel HEX puts at `address`.
    pub fn create(
        &self,
        format: Format,
        address: u64,
        len: u64,
        inputs: &[&Path],
    ) -> Result<ImageFile> {
        let output = Output::create(&self.output, self.force, inputs)?;
        Ok(match format {
            Format::Raw => ImageFile::Raw(output),
            Format::Hex => ImageFile::Hex(HexWriter::new(output, address, len)?),
        })
    }

    /// For a new protected area of `len` bytes. In a raw image, erased bytes precede it.
    pub fn create_at(
        &self,
        placement: &Placement,
        offset: Option<u64>,
        len: u64,
        inputs: &[&Path],
    ) -> Result<ImageFile> {
        let (address, offset) = (placement.address, offset.unwrap_or(0));
        let format =
            if address.is_some() { self.format.unwrap_or(Format::Hex) } else { self.format() };
        if format == Format::Hex {
            return self.create(format, address.unwrap_or(0).saturating_add(offset), len, inputs);
        }
        ensure!(address.is_none(), "a raw image has no address; use --format hex, or --offset");
        let limit = crate::image::volume::MAX_LEN;
        ensure!(
            offset.saturating_add(len) <= limit,
            "the limit for an image is {}",
            size::show(limit)
        );
        let mut file = self.create(format, 0, len, inputs)?;
        io::copy(&mut io::repeat(0xFF).take(offset), &mut file)?;
        Ok(file)
    }
}

impl ImageFile {
    pub fn commit(self) -> Result<()> {
        match self {
            Self::Raw(output) => output.commit(),
            Self::Hex(writer) => writer.finish()?.commit(),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Raw(output) => output,
            Self::Hex(writer) => writer,
        }
    }
}

impl Write for ImageFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush()
    }
}
