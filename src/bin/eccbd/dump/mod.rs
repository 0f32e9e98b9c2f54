//! Dumps as they arrive: raw bytes, Intel HEX, S-records or UF2.
//!
//! A *position* is a file offset in a raw dump, and a chip address in the other formats. Any
//! position can be read. What the dump does not hold is *padding*, and reads as erased flash.
//!
//! ```text
//!          |<------- region ------->|           |<- region ->|
//! padding  | data | padding | data  |  padding  |    data    |  padding
//! ```

mod ihex;
mod lines;
mod sparse;
mod srec;
#[cfg(test)]
mod tests;
mod uf2;

pub use ihex::HexWriter;

use anyhow::{Context, Result, bail, ensure};
use sparse::Sparse;
use std::fmt;
use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

/// What padding reads as.
const ERASED: u8 = 0xFF;
/// The largest raw dump, which is streamed.
const MAX_RAW_LEN: u64 = 64 << 30;
/// The largest file of any other format, whose data is held in memory.
const MAX_RECORDS_LEN: u64 = 1 << 30;
/// How much of a file decides its format.
const HEAD_LEN: usize = 4096;

/// How a dump is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Raw,
    IntelHex,
    SRecords,
    Uf2,
}

impl Format {
    /// Judges by content, because file names are no guide: `.hex` is often a raw dump.
    fn of(head: &[u8]) -> Self {
        if uf2::starts(head) {
            return Self::Uf2;
        }
        match lines::first_record_mark(head) {
            Some(b':') => Self::IntelHex,
            Some(_) => Self::SRecords,
            None => Self::Raw,
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Raw => "raw",
            Self::IntelHex => "Intel HEX",
            Self::SRecords => "S-records",
            Self::Uf2 => "UF2",
        })
    }
}

/// An input, open for reading only.
pub struct Dump {
    format: Format,
    bytes: Bytes,
    regions: Vec<Range<u64>>,
    warning: Option<String>,
}

enum Bytes {
    File(File),
    Memory(Sparse),
}

impl Dump {
    /// Opens a dump of any format. Errors do not name the file.
    pub fn open(path: &Path) -> Result<Self> {
        let (mut file, len) = open_seekable(path)?;
        let mut head = Vec::new();
        (&file).take(HEAD_LEN as u64).read_to_end(&mut head)?;
        file.rewind()?;
        match Format::of(&head) {
            Format::Raw => Self::raw(Bytes::File(file), len),
            format => Self::parse(format, file, len),
        }
    }

    /// Opens a file as raw bytes, whatever they look like.
    pub fn open_raw(path: &Path) -> Result<Self> {
        let (file, len) = open_seekable(path)?;
        Self::raw(Bytes::File(file), len)
    }

    /// Reads a dump of any format from memory.
    #[allow(dead_code, reason = "for tests and fuzzing")]
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let len = bytes.len() as u64;
        match Format::of(&bytes[..bytes.len().min(HEAD_LEN)]) {
            Format::Raw => Self::raw(Bytes::Memory(Sparse::whole(bytes)), len),
            format => Self::parse(format, bytes, len),
        }
    }

    fn raw(bytes: Bytes, len: u64) -> Result<Self> {
        ensure!(len > 0, "the file is empty");
        let limit = MAX_RAW_LEN >> 30;
        ensure!(len <= MAX_RAW_LEN, "it has {len} bytes; the limit for a raw image is {limit} GiB");
        let regions = std::iter::once(0..len).collect();
        Ok(Self { format: Format::Raw, bytes, regions, warning: None })
    }

    fn parse(format: Format, input: impl Read, len: u64) -> Result<Self> {
        ensure!(
            len <= MAX_RECORDS_LEN,
            "it has {len} bytes; the limit for {format} is {} GiB, so convert it to a raw image",
            MAX_RECORDS_LEN >> 30
        );
        let (input, mut data) = (BufReader::new(input), Sparse::default());
        let warning = match format {
            Format::IntelHex => ihex::read(input, &mut data),
            Format::SRecords => srec::read(input, &mut data),
            _ => uf2::read(input, len, &mut data),
        };
        let context = || format!("unusable {format}");
        let warning = warning.with_context(context)?;
        let regions = data.regions().with_context(context)?;
        Ok(Self { format, bytes: Bytes::Memory(data), regions, warning })
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// What the user should know about a file that is usable but seems cut short.
    pub fn warning(&self) -> Option<&str> {
        self.warning.as_deref()
    }

    /// From the first byte that the dump holds to just past the last. This can be 4 GiB for a
    /// tiny file, so scan [`regions`](Self::regions) instead.
    pub fn span(&self) -> Range<u64> {
        self.regions[0].start..self.regions[self.regions.len() - 1].end
    }

    /// The separate memories in the dump, in order: at least one, and just one in a raw dump.
    /// A gap of over 16 MiB starts a new one, as between a chip's flash and its option bytes.
    pub fn regions(&self) -> &[Range<u64>] {
        &self.regions
    }

    /// The position that a user means by `offset`: an address, unless it only makes sense as a
    /// distance from the dump's first byte.
    pub fn position_of(&self, offset: u64) -> u64 {
        let Range { start, end } = self.span();
        // An address may lie a little before the data, when erased blocks were left out.
        let is_relative = offset < end - start && offset < start / 2;
        if is_relative { start + offset } else { offset }
    }

    /// Fills `buffer` from `position`, with 0xFF for padding.
    pub fn read_at(&self, position: u64, buffer: &mut [u8]) -> io::Result<()> {
        match &self.bytes {
            Bytes::Memory(data) => data.read_at(position, buffer),
            Bytes::File(file) => {
                let held = self.span().end.saturating_sub(position).min(buffer.len() as u64);
                let (held, padding) = buffer.split_at_mut(held as usize);
                padding.fill(ERASED);
                if !held.is_empty() {
                    let mut file = file;
                    file.seek(SeekFrom::Start(position))?;
                    file.read_exact(held)?;
                }
            }
        }
        Ok(())
    }

    /// How many bytes of `range` are padding.
    pub fn padding_in(&self, range: Range<u64>) -> u64 {
        let len = range.end.saturating_sub(range.start);
        len - match &self.bytes {
            Bytes::Memory(data) => data.overlaps(range).map(|(_, held)| held.len() as u64).sum(),
            Bytes::File(_) => self.span().end.saturating_sub(range.start).min(len),
        }
    }
}

/// Opens a file or a device, and finds its length.
fn open_seekable(path: &Path) -> Result<(File, u64)> {
    // Looked at first, because opening a pipe waits for a writer.
    let kind = fs::metadata(path)?.file_type();
    ensure!(!kind.is_dir(), "it is a directory, not an image");
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_fifo(&kind) {
        bail!("it is a pipe, and an image is read more than once; save it to a file first");
    }
    let mut file = File::open(path)?;
    let len = file.seek(SeekFrom::End(0)).context("it can't be read at random")?;
    file.rewind()?;
    Ok((file, len))
}
