//! UF2: blocks of 512 bytes, each with its own address. Words are little-endian.
//!
//! ```text
//! 0       8       12        16     20       24      28       32                508
//! | magic | flags | address | size | number | total | family | data, then tags | magic |
//! ```

use super::sparse::Sparse;
use anyhow::{Context, Result, ensure};
use std::io::Read;

const BLOCK_LEN: usize = 512;
const START: &[u8] = b"UF2\n\x57\x51\x5D\x9E";
const END: u32 = 0x0AB1_6F30;
const DATA_AT: usize = 32;
const END_AT: usize = 508;

const NOT_MAIN_FLASH: u32 = 0x0001;
const FILE_CONTAINER: u32 = 0x1000;
const HAS_TAGS: u32 = 0x8000;
/// The tag on the filler block that picotool adds for the RP2350, which is never flashed.
const IGNORE_TAG: u32 = 0x9957_E304;

pub fn starts(head: &[u8]) -> bool {
    head.starts_with(START)
}

/// Adds a file's data to `data`, and returns a warning if the file seems cut short.
pub fn read(mut input: impl Read, len: u64, data: &mut Sparse) -> Result<Option<String>> {
    let (blocks, rest) = (len / BLOCK_LEN as u64, len % BLOCK_LEN as u64);
    let (mut block, mut announced) = ([0; BLOCK_LEN], 0);
    for index in 0..blocks {
        input.read_exact(&mut block)?;
        let total = read_block(&block, data)
            .with_context(|| format!("the block at byte {}", index * BLOCK_LEN as u64))?;
        announced = announced.max(total.into());
    }
    Ok(if blocks < announced {
        Some(format!(
            "the file has {blocks} of its {announced} blocks, so it may have been cut short"
        ))
    } else {
        (rest > 0).then(|| format!("the last {rest} bytes are no whole block, and were left out"))
    })
}

/// Returns how many blocks this one says that the file has.
fn read_block(block: &[u8; BLOCK_LEN], data: &mut Sparse) -> Result<u32> {
    let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|i| block[at + i]));
    ensure!(starts(block) && word(END_AT) == END, "its magic numbers are wrong");
    let (flags, address, size) = (word(8), word(12), word(16) as usize);
    if flags & NOT_MAIN_FLASH != 0 {
        return Ok(0);
    }
    ensure!(flags & FILE_CONTAINER == 0, "it holds part of a named file, not of a flash image");
    let room = END_AT - DATA_AT;
    ensure!(size <= room, "it claims {size} bytes of data, and has room for {room}");
    if flags & HAS_TAGS != 0 && word(DATA_AT + size) == IGNORE_TAG {
        return Ok(0);
    }
    data.insert(address.into(), &block[DATA_AT..][..size])?;
    Ok(word(24))
}
