//! Writes bytes as the records of a format that has addresses.

use anyhow::{Result, ensure};
use std::io::{self, Write};
use std::ops::Range;

/// One format's records.
pub trait Records {
    /// The most data bytes in one.
    fn row_len(&self) -> u64;
    fn row(&mut self, output: &mut dyn Write, address: u32, data: &[u8]) -> io::Result<()>;
    fn end(&mut self, output: &mut dyn Write) -> io::Result<()>;
}

/// Call [`finish`](Self::finish) at the end.
///
/// Erased bytes are written too, so that a programmer clears whatever the flash held before.
pub struct RecordWriter<W> {
    output: W,
    records: Box<dyn Records>,
    /// The address of `row`.
    address: u64,
    row: Vec<u8>,
}

impl<W: Write> RecordWriter<W> {
    pub fn new(output: W, records: Box<dyn Records>, addresses: Range<u64>) -> Result<Self> {
        let Range { start: address, end } = addresses;
        ensure!(
            end <= 1 << 32,
            "{} bytes at {address:#x} run past 0xffffffff, the last address of this format",
            end - address
        );
        Ok(Self { output, records, address, row: Vec::new() })
    }

    /// Writes the last records, and gives the output back.
    pub fn finish(mut self) -> io::Result<W> {
        self.end_row()?;
        self.records.end(&mut self.output)?;
        Ok(self.output)
    }

    fn end_row(&mut self) -> io::Result<()> {
        if !self.row.is_empty() {
            let address = u32::try_from(self.address).map_err(io::Error::other)?;
            self.records.row(&mut self.output, address, &self.row)?;
            self.address += self.row.len() as u64;
            self.row.clear();
        }
        Ok(())
    }
}

impl<W: Write> Write for RecordWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // Rows end on multiples of their length, so none crosses a page or a 64 KiB boundary.
        let row_len = self.records.row_len();
        let room = (row_len - self.address % row_len) as usize - self.row.len();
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
