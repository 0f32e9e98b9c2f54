//! Intel HEX.

use super::lines::for_each_record;
use super::sparse::Sparse;
use anyhow::Result;
use bin_file::{IHexRecord, Record};
use std::io::Read;

/// Adds a file's data to `data`, and returns a warning if the file seems cut short.
pub fn read(input: impl Read, data: &mut Sparse) -> Result<Option<String>> {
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
