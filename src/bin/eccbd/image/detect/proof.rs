//! Asks littlefs's own CRCs whether a layout is the right one.
//!
//! A wrong code can fit by its statistics: near-blank space is valid at almost any length. But a
//! commit passes its CRC only once the right bytes are taken out, it ends where a codeword does,
//! and the block size that the superblock states is a whole number of codewords' data.

use super::code::Search;
use super::evidence::Candidate;
use super::sample::{MAGIC, PAGE_LEN};
use super::superblock::{HEADER_LEN, Reader, proven_len};
use crate::image::block::le32;
use crate::layout::MAX_ERASE_SIZE;
use anyhow::Result;
use std::cmp::Reverse;

/// How much `candidate` proves of the superblock at `anchor` and of its partner, and how few
/// corrections that takes.
fn grade(search: &Search, candidate: &Candidate, anchor: u64) -> Result<(usize, Reverse<u64>)> {
    let (mut bytes, mut corrected) = (0, 0);
    if let Some(decoder) = candidate.decoder(None) {
        let mut reader = Reader { dump: search.dump, decoder };
        let stated = reader.header(anchor)?.filter(|(_, is_readable)| *is_readable);
        if let Some((superblock, _)) = stated
            && let Some(erase_size) = reader.erase_size(&superblock)
        {
            for position in [anchor, anchor + u64::from(erase_size)] {
                let block = reader.block(position, superblock.block_size as usize)?;
                let len = proven_len(&block);
                let words = block.words_in(0..len);
                corrected += words.iter().map(|word| u64::from(word.corrected_bits)).sum::<u64>();
                bytes += len;
            }
        }
    }
    Ok((bytes, Reverse(corrected)))
}

pub fn holds(search: &Search, candidate: &Candidate, anchor: u64) -> Result<bool> {
    Ok(grade(search, candidate, anchor)?.0 > 0)
}

/// The one code, at any length, under which most of the superblock at `anchor` verifies. With
/// `needs_partner`, only those are tried that put a second superblock one block on: a few, of
/// thousands.
pub fn search(search: &Search, anchor: u64, needs_partner: bool) -> Result<Option<Candidate>> {
    let codes: Vec<_> = search.codes(usize::MAX, true);
    let mut check_lens: Vec<_> = codes.iter().map(|code| code.check_len()).collect();
    check_lens.sort_unstable();
    check_lens.dedup();
    let mut raw = vec![0; HEADER_LEN * (1 + check_lens.last().unwrap_or(&0))];
    search.dump.read_at(anchor, &mut raw)?;

    let mut graded = Vec::new();
    for check_len in check_lens {
        let data_lens = match search.options.codeword {
            Some(len) => (len as usize).saturating_sub(check_len).max(1)..len as usize,
            None => 1..PAGE_LEN.max(check_len) - check_len + 1,
        };
        let stripped = |raw: &[u8], data_len: usize| -> [u8; HEADER_LEN] {
            std::array::from_fn(|i| raw[i + i / data_len * check_len])
        };
        let whole = stripped(&raw, HEADER_LEN);
        for data_len in data_lens {
            let header = if data_len < HEADER_LEN { stripped(&raw, data_len) } else { whole };
            let block_size = le32(&header, 24).unwrap_or(0) as usize;
            let codeword_len = data_len + check_len;
            let erase_size = (block_size / data_len) as u64 * codeword_len as u64;
            if !block_size.is_multiple_of(data_len)
                || !(1..=MAX_ERASE_SIZE.into()).contains(&erase_size)
                || search.options.codeword.is_some_and(|len| len as usize != codeword_len)
            {
                continue;
            }
            if needs_partner {
                let mut partner = vec![0; raw.len()];
                search.dump.read_at(anchor + erase_size, &mut partner)?;
                let partner = stripped(&partner, data_len);
                if partner[4..].iter().zip(MAGIC).filter(|&(&a, b)| a == b).count() < 6 {
                    continue;
                }
            }
            let codes = codes.iter().copied().filter(|code| code.check_len() == check_len);
            for candidate in search.with_blanks(codes, codeword_len as u32) {
                let grade = grade(search, &candidate, anchor)?;
                // A weak code can pass a codeword by chance, with false flips in the padding.
                if grade.0 > 0 && search.fits_at(&candidate, anchor, anchor)? {
                    graded.push((grade, candidate));
                }
            }
        }
    }
    graded.sort_by_key(|(grade, _)| Reverse(*grade));
    Ok(match graded[..] {
        [(best, _), (next, _), ..] if best == next => None,
        _ => graded.first().map(|(_, candidate)| *candidate),
    })
}
