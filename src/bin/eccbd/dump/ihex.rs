//! Intel HEX, read and written.

use super::lines::for_each_record;
use super::sparse::Sparse;
use super::writer::Records;
use anyhow::Result;
use bin_file::{IHexRecord, Record};
use std::io::{self, BufRead, Write};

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

#[derive(Default)]
pub struct Writer {
    upper_half: Option<u16>,
}

impl Records for Writer {
    fn row_len(&self) -> u64 {
        16
    }

    fn row(&mut self, output: &mut dyn Write, address: u32, data: &[u8]) -> io::Result<()> {
        let upper_half = (address >> 16) as u16;
        if self.upper_half.replace(upper_half) != Some(upper_half) {
            write_record(output, &IHexRecord::ExtendedLinearAddress(upper_half))?;
        }
        write_record(output, &IHexRecord::Data { offset: address as u16, value: data.to_vec() })
    }

    fn end(&mut self, output: &mut dyn Write) -> io::Result<()> {
        write_record(output, &IHexRecord::EndOfFile)
    }
}

fn write_record(output: &mut dyn Write, record: &IHexRecord) -> io::Result<()> {
    writeln!(output, "{}", record.to_record_string().map_err(io::Error::other)?)
}
