//! Dumps as they arrive: raw bytes, Intel HEX, S-records or UF2.
//!
//! A *position* is a file offset in a raw dump, and a chip address in the other formats. Any
//! position can be read. What the dump does not hold is *padding*, and reads as erased flash.
//!
//! ```text
//!          |<------- region ------->|           |<- region ->|
//! padding  | data | padding | data  |  padding  |    data    |  padding
//! ```

pub mod chip;
pub mod foreign;
mod ihex;
mod lines;
mod spare;
mod sparse;
mod srec;
#[cfg(test)]
mod tests;
mod uf2;
mod writer;

pub use spare::Pages;
pub use uf2::{Families, Family};
pub use writer::Writer;

use anyhow::{Context, Result, bail, ensure};
use chip::Chip;
use sparse::Sparse;
use std::fmt;
use std::fs::{self, File};
use std::io::{self, BufReader, IsTerminal, Read, Seek, SeekFrom, Write};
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Raw,
    #[value(name = "hex")]
    IntelHex,
    #[value(name = "srec")]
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
    stored_regions: Vec<Range<u64>>,
    /// If there are any, positions count the bytes of pages alone.
    pages: Option<Pages>,
    /// If there is one, positions count its units from its first.
    chip: Option<Chip>,
    regions: Vec<Range<u64>>,
    warning: Option<String>,
    families: Families,
}

enum Bytes {
    File(File),
    Memory(Sparse),
}

impl Dump {
    /// Opens a dump of any format. Errors do not name the file, which is standard input if it is `-`.
    pub fn open(path: &Path, family: Option<Family>) -> Result<Self> {
        let (mut file, len) = open_seekable(path)?;
        let mut head = Vec::new();
        (&file).take(HEAD_LEN as u64).read_to_end(&mut head)?;
        file.rewind()?;
        match Format::of(&head) {
            Format::Raw => Self::raw(Bytes::File(file), len),
            format => Self::parse(format, file, len, family),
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
            format => Self::parse(format, bytes, len, None),
        }
    }

    fn raw(bytes: Bytes, len: u64) -> Result<Self> {
        ensure!(len > 0, "the file is empty");
        let limit = MAX_RAW_LEN >> 30;
        ensure!(len <= MAX_RAW_LEN, "it has {len} bytes; the limit for a raw image is {limit} GiB");
        Ok(Self::new(Format::Raw, bytes, std::iter::once(0..len).collect()))
    }

    fn new(format: Format, bytes: Bytes, regions: Vec<Range<u64>>) -> Self {
        let (stored_regions, families) = (regions.clone(), Families::default());
        Self {
            format,
            bytes,
            stored_regions,
            pages: None,
            chip: None,
            regions,
            warning: None,
            families,
        }
    }

    fn parse(format: Format, input: impl Read, len: u64, family: Option<Family>) -> Result<Self> {
        ensure!(
            len <= MAX_RECORDS_LEN,
            "it has {len} bytes; the limit for {format} is {} GiB, so convert it to a raw image",
            MAX_RECORDS_LEN >> 30
        );
        let (input, mut data) = (BufReader::new(input), Sparse::default());
        let without_families = |warning| (warning, Families::default());
        let read = match format {
            Format::IntelHex => ihex::read(input, &mut data).map(without_families),
            Format::SRecords => srec::read(input, &mut data).map(without_families),
            _ => uf2::read(input, len, family, &mut data),
        };
        let context = || format!("unusable {format}");
        let (warning, families) = read.with_context(context)?;
        let regions = data.regions().with_context(context)?;
        Ok(Self { warning, families, ..Self::new(format, Bytes::Memory(data), regions) })
    }

    /// From now on, leaves out the spare area of each of `pages`; or nothing.
    pub fn view(&mut self, pages: Option<Pages>) {
        let viewed = |stored| pages.map_or(stored, |pages| pages.viewed(stored));
        (self.pages, self.chip) = (pages, None);
        self.regions =
            self.stored_regions.iter().map(|it| viewed(it.start)..viewed(it.end)).collect();
    }

    /// From now on, shows littlefs's blocks of `chip`, and nothing else.
    pub fn view_chip(&mut self, chip: Chip) {
        self.regions = std::iter::once(0..chip.len_before(self.stored_end())).collect();
        (self.pages, self.chip) = (None, Some(chip));
    }

    pub fn chip(&self) -> Option<&Chip> {
        self.chip.as_ref()
    }

    /// The [`regions`](Self::regions) under no view.
    pub fn stored_regions(&self) -> &[Range<u64>] {
        &self.stored_regions
    }

    pub fn pages(&self) -> Option<Pages> {
        self.pages
    }

    pub fn families(&self) -> &Families {
        &self.families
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
        if let Some(chip) = &self.chip {
            return chip.read_at(self, position, buffer);
        }
        let Some(pages) = self.pages else { return self.read_stored(position, buffer) };
        let mut rest = &mut *buffer;
        for piece in pages.pieces(position..position.saturating_add(rest.len() as u64)) {
            let part;
            (part, rest) = rest.split_at_mut((piece.end - piece.start) as usize);
            self.read_stored(piece.start, part)?;
        }
        rest.fill(ERASED);
        Ok(())
    }

    /// The same under no view.
    pub fn read_stored(&self, position: u64, buffer: &mut [u8]) -> io::Result<()> {
        match &self.bytes {
            Bytes::Memory(data) => data.read_at(position, buffer),
            Bytes::File(file) => {
                let held = self.stored_end().saturating_sub(position).min(buffer.len() as u64);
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
        if let Some(chip) = &self.chip {
            return chip.padding_in(self, range);
        }
        let viewed = |stored| self.pages.map_or(stored, |pages| pages.viewed(stored));
        range.end.saturating_sub(range.start) - self.held_in(self.stored(range), viewed)
    }

    fn stored_padding_in(&self, range: Range<u64>) -> u64 {
        range.end - range.start - self.held_in(range, |stored| stored)
    }

    /// How many of the `viewed` positions of a `stored` range the dump holds.
    fn held_in(&self, stored: Range<u64>, viewed: impl Fn(u64) -> u64) -> u64 {
        match &self.bytes {
            Bytes::Memory(data) => (data.overlaps(stored))
                .map(|(at, held)| viewed(at + held.len() as u64) - viewed(at))
                .sum(),
            Bytes::File(_) => {
                viewed(stored.end.min(self.stored_end())).saturating_sub(viewed(stored.start))
            }
        }
    }

    fn stored_end(&self) -> u64 {
        self.stored_regions[self.stored_regions.len() - 1].end
    }

    /// Where `range` is stored, with the spare area of each page that ends in it.
    pub fn stored(&self, range: Range<u64>) -> Range<u64> {
        let Some(pages) = self.pages else { return range };
        pages.stored(range.start)..pages.stored(range.end).min(self.stored_end())
    }

    /// Writes `bytes` in the place of those at `position`, with the spare areas that the view
    /// leaves out of them.
    pub fn rewrite(&self, position: u64, bytes: &[u8], output: &mut impl Write) -> io::Result<()> {
        let Some(pages) = self.pages else { return output.write_all(bytes) };
        let range = position..position + bytes.len() as u64;
        let (stored, mut rest) = (self.stored(range.clone()), bytes);
        let mut copy = vec![0; stored.end.saturating_sub(stored.start) as usize];
        self.read_stored(stored.start, &mut copy)?;
        for piece in pages.pieces(range) {
            let part;
            (part, rest) = rest.split_at((piece.end - piece.start) as usize);
            let place = copy.iter_mut().skip((piece.start - stored.start) as usize);
            place.zip(part).for_each(|(old, new)| *old = *new);
        }
        output.write_all(&copy)
    }
}

/// Opens a file or a device, and finds its length.
fn open_seekable(path: &Path) -> Result<(File, u64)> {
    if path == Path::new("-") {
        return save_standard_input();
    }
    // Looked at first, because opening a pipe waits for a writer.
    let kind = fs::metadata(path)?.file_type();
    ensure!(!kind.is_dir(), "it is a directory, not an image");
    #[cfg(unix)]
    if std::os::unix::fs::FileTypeExt::is_fifo(&kind) {
        bail!(
            "it is a pipe, and an image is read more than once; save it to a file first, or give it as -"
        );
    }
    let mut file = File::open(path)?;
    let len = file.seek(SeekFrom::End(0)).context("it can't be read at random")?;
    file.rewind()?;
    Ok((file, len))
}

/// An image is read more than once, so it goes to a file that has no name.
fn save_standard_input() -> Result<(File, u64)> {
    ensure!(!io::stdin().is_terminal(), "standard input is a terminal, not an image");
    let mut file = tempfile::tempfile().context("cannot make a temporary file")?;
    let len = io::copy(&mut io::stdin().take(MAX_RAW_LEN + 1), &mut file)
        .context("cannot copy it to a temporary file")?;
    file.rewind()?;
    Ok((file, len))
}
