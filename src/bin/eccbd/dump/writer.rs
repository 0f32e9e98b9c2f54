//! Writes an image's bytes in any format.

use super::Format;
use super::uf2::{self, Family};
use anyhow::{Result, ensure};
use bin_file::{IHexRecord, Record, SRecord};
use std::io::{self, Write};
use std::ops::Range;

/// Call [`finish`](Self::finish) at the end.
///
/// Erased bytes are written too, so that a programmer clears whatever the flash held before.
pub struct Writer<W> {
    output: W,
    format: Format,
    family: Option<Family>,
    addresses: Range<u64>,
    /// The address of `row`.
    address: u64,
    row: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// For the bytes at `addresses`, which a raw image does not record.
    pub fn new(
        output: W,
        format: Format,
        family: Option<Family>,
        addresses: Range<u64>,
    ) -> Result<Self> {
        let Range { start: address, end } = addresses;
        ensure!(
            end <= 1 << 32 || format == Format::Raw,
            "{} bytes at {address:#x} run past 0xffffffff, the last address of this format",
            end - address
        );
        Ok(Self { output, format, family, addresses, address, row: Vec::new() })
    }

    /// Writes the last record, and gives the output back.
    pub fn finish(mut self) -> Result<W> {
        self.end_row()?;
        Ok(self.output)
    }

    fn end_row(&mut self) -> Result<()> {
        let (address, row) = (self.address, std::mem::take(&mut self.row));
        self.address += row.len() as u64;
        let (is_first, is_last) =
            (address == self.addresses.start, self.address == self.addresses.end);
        let lines = match self.format {
            _ if row.is_empty() => Vec::new(),
            Format::IntelHex => {
                let upper = IHexRecord::ExtendedLinearAddress((address >> 16) as u16);
                let upper = (is_first || address as u16 == 0).then_some(upper);
                let data = IHexRecord::Data { offset: address as u16, value: row };
                to_lines([upper, Some(data), is_last.then_some(IHexRecord::EndOfFile)])?
            }
            Format::SRecords => {
                // The library exports no type of address, so an empty record is filled in.
                let (empty, end) = match self.addresses.end {
                    ..=0x1_0000 => ("S1030000FC", "S9030000FC"),
                    0x1_0001..=0x100_0000 => ("S204000000FB", "S804000000FB"),
                    _ => ("S30500000000FA", "S70500000000FA"),
                };
                let mut data = empty.parse()?;
                match &mut data {
                    SRecord::Data16(it) => (it.address.0, it.data) = (address as u16, row),
                    SRecord::Data24(it) => (it.address.0, it.data) = (address as u32, row),
                    SRecord::Data32(it) => (it.address.0, it.data) = (address as u32, row),
                    _ => {}
                }
                let header = is_first.then_some(SRecord::Header(Vec::new()));
                to_lines([header, Some(data), is_last.then_some(end.parse()?)])?
            }
            _ => {
                let block = uf2::block(&self.addresses, self.family, address, &row);
                return Ok(self.output.write_all(&block)?);
            }
        };
        Ok(lines.iter().try_for_each(|line| writeln!(self.output, "{line}"))?)
    }
}

fn to_lines(records: [Option<impl Record>; 3]) -> Result<Vec<String>, bin_file::Error> {
    records.iter().flatten().map(Record::to_record_string).collect()
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let row_len = match self.format {
            Format::Raw => return self.output.write(bytes),
            Format::IntelHex => 16,
            Format::SRecords => 32,
            Format::Uf2 => uf2::ROW_LEN,
        };
        // Rows end on multiples of their length, so none crosses a page or a 64 KiB boundary.
        let room = (row_len - self.address % row_len) as usize - self.row.len();
        let taken = bytes.len().min(room);
        self.row.extend(&bytes[..taken]);
        if taken == room {
            self.end_row().map_err(io::Error::other)?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
