//! Intel HEX, read and written.

use super::lines::for_each_record;
use super::sparse::Sparse;
use anyhow::{Result, ensure};
use bin_file::{IHexRecord, Record};
use std::io::{self, BufRead, Write};

/// Data bytes in each record that we write.
const ROW_LEN: u64 = 16;

/// Adds a file's data to `data`, and returns a warning if the file seems cut short.
pub fn read(input: impl BufRead, data: &mut Sparse) -> Result<Option<String>> {
    let (mut base, mut segmented, mut ended) = (0, false, false);
    for_each_record(input, ':', |line| {
        ended = false;
        match IHexRecord::from_record_string(line)? {
            IHexRecord::Data { offset, value } => {
                // In a segment, but not after a linear address, the offset wraps round.
                let room = if segmented { 0x1_0000 - usize::from(offset) } else { usize::MAX };
                let (before, wrapped) = value.split_at(value.len().min(room));
                data.insert(base + u64::from(offset), before)?;
                data.insert(base, wrapped)?;
            }
            IHexRecord::ExtendedSegmentAddress(at) => {
                (base, segmented) = (u64::from(at) << 4, true)
            }
            IHexRecord::ExtendedLinearAddress(at) => {
                (base, segmented) = (u64::from(at) << 16, false)
            }
            // Another file may have been joined on.
            IHexRecord::EndOfFile => (base, segmented, ended) = (0, false, true),
            IHexRecord::StartSegmentAddress(_) | IHexRecord::StartLinearAddress(_) => {}
        }
        Ok(())
    })?;
    Ok((!ended).then(|| "the file has no end record, so it may have been cut short".into()))
}

/// Writes the bytes given to it as Intel HEX. Call [`finish`](Self::finish) at the end.
///
/// Erased bytes are written too, so that a programmer clears whatever the flash held before.
pub struct HexWriter<W> {
    output: W,
    /// The address of `row`.
    address: u64,
    row: Vec<u8>,
    upper_half: Option<u16>,
}

impl<W: Write> HexWriter<W> {
    /// For `len` bytes that start at `address`.
    pub fn new(output: W, address: u64, len: u64) -> Result<Self> {
        ensure!(
            address.saturating_add(len) <= 1 << 32,
            "{len} bytes at {address:#x} run past 0xffffffff, the last address of Intel HEX"
        );
        Ok(Self { output, address, row: Vec::new(), upper_half: None })
    }

    /// Writes the last records, and gives the output back.
    pub fn finish(mut self) -> io::Result<W> {
        self.end_row()?;
        self.record(IHexRecord::EndOfFile)?;
        Ok(self.output)
    }

    fn record(&mut self, record: IHexRecord) -> io::Result<()> {
        writeln!(self.output, "{}", record.to_record_string().map_err(io::Error::other)?)
    }

    fn end_row(&mut self) -> io::Result<()> {
        if self.row.is_empty() {
            return Ok(());
        }
        let upper_half = u16::try_from(self.address >> 16).map_err(io::Error::other)?;
        if self.upper_half.replace(upper_half) != Some(upper_half) {
            self.record(IHexRecord::ExtendedLinearAddress(upper_half))?;
        }
        let (offset, value) = (self.address as u16, std::mem::take(&mut self.row));
        self.address += value.len() as u64;
        self.record(IHexRecord::Data { offset, value })
    }
}

impl<W: Write> Write for HexWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // Rows end on multiples of their length, so none crosses a 64 KiB boundary.
        let room = (ROW_LEN - self.address % ROW_LEN) as usize - self.row.len();
        let taken = bytes.len().min(room);
        self.row.extend(&bytes[..taken]);
        if taken == room {
            self.end_row()?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
