//! Dumps as they arrive: raw bytes, Intel HEX, S-records or UF2.
//!
//! A *position* is a file offset in a raw dump, and a chip address in the other formats. Any
//! position can be read. What the dump does not hold is *padding*, and reads as erased flash.
//!
//! ```text
//!          |<------- region ------->|           |<- region ->|
//! padding  | data | padding | data  |  padding  |    data    |  padding
//! ```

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

pub use spare::{Pages, View};
pub use uf2::{Families, Family};
pub use writer::Writer;

use anyhow::{Context, Result, bail, ensure};
use sparse::Sparse;
use std::collections::BTreeMap;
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
const HEAD_LEN: u64 = 4096;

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

/// Runs of bytes that do not overlap, by their positions.
pub type Overlay = BTreeMap<u64, Vec<u8>>;

/// An input, open for reading only.
pub struct Dump {
    /// What [`read_at`](Self::read_at) gives in the place of the dump's own bytes.
    pub overlay: Overlay,
    pub format: Format,
    pub families: Families,
    /// What the user should know about a file that is usable but seems cut short.
    pub warning: Option<String>,
    /// The [`regions`](Self::regions) under no view.
    pub stored_regions: Vec<Range<u64>>,
    bytes: Bytes,
    view: Option<View>,
    regions: Vec<Range<u64>>,
}

enum Bytes {
    File(File),
    Memory(Sparse),
}

impl Dump {
    /// Opens a dump of any format. Errors do not name the file, which is standard input if it is `-`.
    pub fn open(path: &Path, family: Option<Family>) -> Result<Self> {
        Self::read(open_seekable(path)?, family, Format::of)
    }

    /// Opens a file as raw bytes, whatever they look like.
    pub fn open_raw(path: &Path) -> Result<Self> {
        Self::read(open_seekable(path)?, None, |_| Format::Raw)
    }

    /// Reads a dump of any format from memory.
    #[allow(dead_code, reason = "for tests and fuzzing")]
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::read(save(bytes)?, None, Format::of)
    }

    fn read(mut file: File, family: Option<Family>, judge: fn(&[u8]) -> Format) -> Result<Self> {
        let (len, mut head) =
            (file.seek(SeekFrom::End(0)).context("it can't be read at random")?, Vec::new());
        file.rewind()?;
        (&file).take(HEAD_LEN).read_to_end(&mut head)?;
        file.rewind()?;
        let (format, mut data, mut families) =
            (judge(&head), Sparse::default(), Families::default());
        ensure!(len > 0, "the file is empty");
        ensure!(len <= MAX_RAW_LEN, "it has {len} bytes; the limit is {} GiB", MAX_RAW_LEN >> 30);
        ensure!(
            len <= MAX_RECORDS_LEN || format == Format::Raw,
            "it has {len} bytes; the limit for {format} is {} GiB, so convert it to a raw image",
            MAX_RECORDS_LEN >> 30
        );
        let unusable = || format!("unusable {format}");
        let warning = match format {
            Format::Raw => Ok(None),
            Format::IntelHex => ihex::read(&file, &mut data),
            Format::SRecords => srec::read(&file, &mut data),
            Format::Uf2 => uf2::read(BufReader::new(&file), len, family, &mut data, &mut families),
        };
        let warning = warning.with_context(unusable)?;
        let (regions, bytes) = match format {
            Format::Raw => (std::iter::once(0..len).collect(), Bytes::File(file)),
            _ => (data.regions().with_context(unusable)?, Bytes::Memory(data)),
        };
        Ok(Self {
            overlay: Overlay::new(),
            format,
            bytes,
            stored_regions: regions.clone(),
            view: None,
            regions,
            warning,
            families,
        })
    }

    /// From now on, positions count in `view`.
    pub fn set_view(&mut self, view: Option<View>) {
        self.view = view;
        let viewed = |it: &Range<u64>| self.viewed(it.start)..self.viewed(it.end);
        self.regions = self.stored_regions.iter().map(viewed).collect();
    }

    fn viewed(&self, stored: u64) -> u64 {
        self.view.map_or(stored, |view| view.viewed(stored))
    }

    pub fn view(&self) -> Option<View> {
        self.view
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
        self.read_viewed(position, buffer)?;
        let before_end = self.overlay.range(..position.saturating_add(buffer.len() as u64)).rev();
        for (&at, run) in before_end.take_while(|(at, run)| *at + run.len() as u64 > position) {
            let (to, from) = (at.saturating_sub(position), position.saturating_sub(at));
            _ = (&mut buffer[to as usize..]).write(&run[from as usize..])?;
        }
        Ok(())
    }

    fn read_viewed(&self, position: u64, mut buffer: &mut [u8]) -> io::Result<()> {
        let Some(view) = self.view else { return self.read_stored(position, buffer) };
        let mut page = vec![0; view.pages.stride() as usize];
        for (start, part) in view.pieces(position, buffer.len()) {
            self.read_stored(start, &mut page)?;
            buffer.write_all(&view.gather(&mut page)[part])?;
        }
        buffer.fill(ERASED);
        Ok(())
    }

    /// The dump's own bytes, under no view.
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
        let stored = self.stored(range.clone());
        let held = |it: Range<u64>| self.viewed(it.end).saturating_sub(self.viewed(it.start));
        let held = match &self.bytes {
            Bytes::Memory(data) => {
                data.overlaps(stored).map(|(at, it)| held(at..at + it.len() as u64)).sum()
            }
            Bytes::File(_) => held(stored),
        };
        range.end.saturating_sub(range.start).saturating_sub(held)
    }

    fn stored_end(&self) -> u64 {
        self.stored_regions[self.stored_regions.len() - 1].end
    }

    /// Where the dump stores `range`, with the spare area of each page that ends in it.
    pub fn stored(&self, range: Range<u64>) -> Range<u64> {
        let stored = |position| self.view.map_or(position, |view| view.stored(position));
        stored(range.start)..stored(range.end).min(self.stored_end())
    }

    pub fn copy_stored(&self, range: Range<u64>, output: &mut impl Write) -> io::Result<()> {
        for position in range.clone().step_by(1 << 16) {
            let mut bytes = vec![0; (range.end - position).min(1 << 16) as usize];
            self.read_stored(position, &mut bytes)?;
            output.write_all(&bytes)?;
        }
        Ok(())
    }

    /// Writes `bytes` in the place of those at `position`, with the spare areas that the view
    /// leaves out of them.
    pub fn rewrite(
        &self,
        position: u64,
        mut bytes: &[u8],
        output: &mut impl Write,
    ) -> io::Result<()> {
        let Some(view) = self.view else { return output.write_all(bytes) };
        let stored = self.stored(position..position + bytes.len() as u64);
        let mut page = vec![0; view.pages.stride() as usize];
        for (start, part) in view.pieces(position, bytes.len()) {
            self.read_stored(start, &mut page)?;
            let mut unit = view.gather(&mut page);
            bytes.read_exact(&mut unit[part])?;
            view.scatter(&unit, &mut page);
            let inside = |at: u64| at.saturating_sub(start).min(page.len() as u64) as usize;
            output.write_all(&page[inside(stored.start)..inside(stored.end)])?;
        }
        Ok(())
    }
}

/// Opens a file or a device.
fn open_seekable(path: &Path) -> Result<File> {
    if path == Path::new("-") {
        ensure!(!io::stdin().is_terminal(), "standard input is a terminal, not an image");
        return save(io::stdin());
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
    Ok(File::open(path)?)
}

/// An image is read more than once, so it goes to a file that has no name.
fn save(input: impl Read) -> Result<File> {
    let mut file = tempfile::tempfile().context("cannot make a temporary file")?;
    io::copy(&mut input.take(MAX_RAW_LEN + 1), &mut file)
        .context("cannot copy it to a temporary file")?;
    Ok(file)
}
