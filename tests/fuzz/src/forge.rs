//! Media to fuzz with: a real filesystem, and edits that can turn it into any other bytes.

use eccbd::internal::littlefs::{crc, tag::Tag};
use libfuzzer_sys::arbitrary::{Result, Unstructured};
use std::sync::LazyLock;

pub const BLOCK_LEN: usize = 512;
pub const BLOCK_DATA_LEN: usize = 480;
pub const BLOCK_COUNT: usize = 32;

unsafe extern "C" {
    fn make_filesystem(bytes: *mut u8, size: usize, is_protected: bool);
}

fn made(blocks: usize, is_protected: bool) -> Vec<u8> {
    let mut bytes = vec![0; BLOCK_LEN * blocks];
    // SAFETY: the medium has that size, and libFuzzer uses one thread.
    unsafe { make_filesystem(bytes.as_mut_ptr(), bytes.len(), is_protected) };
    bytes
}

/// A filesystem in the default layout.
pub static PROTECTED: LazyLock<Vec<u8>> = LazyLock::new(|| made(BLOCK_COUNT, true));
/// The same on each side of a mirror, with a record behind each.
pub static MIRRORED: LazyLock<Vec<u8>> = LazyLock::new(|| made(2 * (BLOCK_COUNT + 1), true));
/// The first without its check bytes.
pub static DATA: LazyLock<Vec<u8>> =
    LazyLock::new(|| PROTECTED.chunks(64).flat_map(|codeword| &codeword[..60]).copied().collect());
/// One that never had any.
pub static UNPROTECTED: LazyLock<Vec<u8>> = LazyLock::new(|| made(BLOCK_COUNT, false));

/// The tags of the log in `block`, whether or not their commits are valid.
fn tags(block: &[u8]) -> Vec<Tag> {
    let (mut tags, mut at, mut chain) = (Vec::new(), 4, u32::MAX);
    while let Some(word) = block.get(at..).and_then(<[u8]>::first_chunk) {
        let tag = Tag { bits: u32::from_be_bytes(*word) ^ chain, offset: at as u32 + 4 };
        if tag.bits >> 31 != 0 {
            break;
        }
        chain = tag.bits ^ if tag.is_crc() { u32::from(tag.kind()) << 31 } else { 0 };
        at += 4 + tag.data_len() as usize;
        tags.push(tag);
    }
    tags
}

/// Gives each commit in `block` its right CRC, or no edit would get past that.
pub fn mend_commits(block: &mut [u8]) {
    let mut start = 0;
    for tag in tags(block).into_iter().filter(|tag| tag.is_crc()) {
        let (before, after) = block.split_at_mut(tag.offset as usize);
        let Some(word) = after.first_chunk_mut() else { break };
        *word = crc(u32::MAX, &before[start..]).to_le_bytes();
        start = (tag.offset + tag.data_len()) as usize;
    }
}

fn xor(bytes: &mut [u8], at: usize, mask: &[u8]) {
    bytes.iter_mut().skip(at).zip(mask).for_each(|(byte, bits)| *byte ^= bits);
}

/// Edits a filesystem as only a forger could, and leaves its commits valid.
pub fn forge(bytes: &mut [u8], block_len: usize, input: &mut Unstructured) -> Result<()> {
    for _ in 0..input.arbitrary::<u8>()? % 32 {
        let (kind, start) =
            (input.int_in_range(0..=4)?, input.choose_index(BLOCK_COUNT)? * block_len);
        if kind == 0 {
            let from = input.choose_index(BLOCK_COUNT)? * block_len;
            bytes.copy_within(from..from + block_len, start);
        }
        let block = &mut bytes[start..][..block_len];
        match (kind, input.choose(&tags(block)).copied()) {
            (0, _) => {}
            // The next tag is stored XORed with this one, and is to keep its meaning.
            (1, Ok(tag)) => {
                let mask: [u8; 4] = input.arbitrary()?;
                xor(block, tag.offset as usize - 4, &mask);
                xor(block, (tag.offset + tag.data_len()) as usize, &mask);
            }
            // Pointers, sizes and names.
            (2 | 3, Ok(tag)) => {
                let at = tag.offset as usize + input.int_in_range(0..=23)?;
                xor(
                    block,
                    at,
                    &[input.arbitrary()?, 0, 0, 0, if kind == 3 { input.arbitrary()? } else { 0 }],
                );
            }
            _ => {
                let (at, len) = (input.choose_index(block_len)?, input.arbitrary::<u8>()?);
                xor(block, at, input.bytes(input.len().min(len.into()))?);
            }
        }
    }
    bytes.chunks_mut(block_len).for_each(mend_commits);
    Ok(())
}

/// Harms stored bytes as a medium might, until the input ends.
pub fn damage(bytes: &mut [u8], input: &mut Unstructured) -> Result<()> {
    while !input.is_empty() {
        let (kind, at) = (input.int_in_range(0..=7)?, input.choose_index(bytes.len())?);
        let value: u8 = input.arbitrary()?;
        let run = bytes[at..].iter_mut().take(1 + 2 * usize::from(value));
        match kind {
            0..4 => bytes[at] ^= 1 << (value % 8),
            4 | 5 => bytes[at] ^= value,
            6 => run.for_each(|byte| *byte = 0),
            _ => run.for_each(|byte| *byte = 0xFF),
        }
    }
    Ok(())
}
