//! Motorola S-records.

use super::lines::for_each_record;
use super::sparse::Sparse;
use anyhow::{Result, ensure};
use bin_file::{Record, SRecord};
use std::io::Read;

/// Adds a file's data to `data`, and returns a warning if the file seems cut short.
pub fn read(input: impl Read, data: &mut Sparse) -> Result<Option<String>> {
    // Data records since the last count, and since the last header or end: a count may mean either,
    // since files that are joined need have neither of those.
    let (mut records, mut ended) = ([0u64; 2], false);
    for_each_record(input, 'S', |line| {
        let (address, bytes): (u32, _) = match parse(line)? {
            SRecord::Data16(record) => (record.address.into(), record.data),
            SRecord::Data24(record) => (record.address.into(), record.data),
            SRecord::Data32(record) => (record.address.into(), record.data),
            other => {
                match other {
                    SRecord::Count16(count) => check_count(count.into(), 16, &mut records)?,
                    SRecord::Count24(count) => check_count(count.into(), 24, &mut records)?,
                    _ => records = [0; 2],
                }
                ended = !matches!(other, SRecord::Header(_));
                return Ok(());
            }
        };
        (records, ended) = (records.map(|count| count + 1), false);
        data.insert(address.into(), &bytes)
    })?;
    let warning = "the file has no count or end record, so it may have been cut short";
    Ok((!ended).then(|| warning.into()))
}

/// The library trusts a record's type and byte count, so they are checked first.
fn parse(line: &str) -> Result<SRecord> {
    ensure!(line.len() >= 10, "the record is too short");
    ensure!(matches!(line.as_bytes()[1], b'0'..=b'3' | b'5'..=b'9'), "unknown type {}", &line[..2]);
    let (len, counted) = (line.len(), 4 + 2 * usize::from_str_radix(&line[2..4], 16)?);
    ensure!(len == counted, "the record has {len} characters; its byte count calls for {counted}");
    Ok(SRecord::from_record_string(line)?)
}

fn check_count(stated: u32, bits: u32, records: &mut [u64; 2]) -> Result<()> {
    let is_right = records.iter().any(|seen| seen % (1 << bits) == u64::from(stated));
    let seen = std::mem::take(&mut records[0]);
    ensure!(is_right, "it counts {stated} data records, but {seen} precede it");
    Ok(())
}
