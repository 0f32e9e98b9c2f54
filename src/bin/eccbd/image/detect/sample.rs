//! Picks the pages of a dump on which codes are tried, and finds littlefs's magic in raw bytes.

use crate::dump::Dump;
use crate::terminal::progress;
use std::io;
use std::ops::Range;

pub const PAGE_LEN: usize = 4096;
/// How much of a range [`head`] looks at.
pub const HEAD_LEN: u64 = 1 << 20;
/// How far past one filesystem another is sought.
pub const NEIGHBOURHOOD: u64 = 64 << 20;
/// At how many sightings of littlefs's magic the search for a code is made.
pub const MOST_ANCHORS: usize = 4;
const CHUNK_LEN: usize = 128 << 10;

/// Bytes 4 to 16 of each block that holds a superblock: its name's tag, and its name.
pub const MAGIC: [u8; 12] = *b"\xF0\x0F\xFF\xF7littlefs";

/// Shows `visit` the position and bytes of each piece of `range`, until it returns something.
/// Each piece starts a multiple of `step` from the range's start, and is followed by `overlap`
/// bytes more.
pub fn search<T>(
    dump: &Dump,
    range: Range<u64>,
    (step, overlap): (usize, usize),
    mut visit: impl FnMut(u64, &[u8], usize) -> io::Result<Option<T>>,
) -> io::Result<Option<T>> {
    let chunk_len = CHUNK_LEN.next_multiple_of(step);
    let mut buffer = vec![0; chunk_len + overlap];
    let progress = progress("searching", range.end.saturating_sub(range.start));
    for position in range.clone().step_by(chunk_len) {
        let len = (range.end - position).min(chunk_len as u64) as usize;
        let piece = &mut buffer[..len + overlap];
        dump.read_at(position, piece)?;
        if let Some(found) = visit(position, piece, len)? {
            return Ok(Some(found));
        }
        progress.inc(len as u64);
    }
    Ok(None)
}

/// How many bytes of `page` no erase would leave.
pub fn richness(page: &[u8]) -> usize {
    let rich =
        |row: &[u8]| row.iter().fold(0, |sum, &byte| sum + u8::from(byte != 0 && byte != 0xFF));
    page.chunks(128).map(|row| usize::from(rich(row))).sum()
}

/// The first pages of `range` that hold anything, in turns with the richest near its start:
/// where every codeword is damaged, no page is blank.
pub fn head(dump: &Dump, range: Range<u64>) -> io::Result<Vec<u64>> {
    let mut pages = Vec::new();
    let range = range.start..range.end.min(range.start + HEAD_LEN);
    search(dump, range, (PAGE_LEN, 0), |position, bytes, _| {
        let positions = (position..).step_by(PAGE_LEN);
        pages.extend(positions.zip(bytes.chunks(PAGE_LEN).map(richness)).filter(|page| page.1 > 0));
        Ok(None::<()>)
    })?;
    let mut richest = pages.split_off(pages.len().min(12));
    richest.sort_by_key(|&(_, richness)| std::cmp::Reverse(richness));
    for (index, page) in richest.into_iter().take(12).enumerate() {
        pages.insert(pages.len().min(2 * index + 2), page);
    }
    Ok(pages.into_iter().map(|(position, _)| position).collect())
}

/// The first page that holds anything in each of some equal parts of `range`.
pub fn spread(dump: &Dump, range: Range<u64>) -> io::Result<Vec<u64>> {
    let part_len = (range.end - range.start).div_ceil(32).next_multiple_of(PAGE_LEN as u64);
    let mut pages = Vec::new();
    for start in range.clone().step_by(part_len.max(1) as usize) {
        let part = start..range.end.min(start + part_len);
        pages.extend(first_page(dump, part, |_, page| richness(page) > 0)?);
    }
    Ok(pages)
}

pub fn first_page(
    dump: &Dump,
    range: Range<u64>,
    mut accept: impl FnMut(u64, &[u8]) -> bool,
) -> io::Result<Option<u64>> {
    search(dump, range, (PAGE_LEN, 0), |position, bytes, _| {
        let mut pages = (position..).step_by(PAGE_LEN).zip(bytes.chunks(PAGE_LEN));
        Ok(pages.find(|(position, page)| accept(*position, page)).map(|(position, _)| position))
    })
}

/// The first position in `range`, at any alignment, where a block with a superblock seems to
/// start: the magic's first eight bytes but for a few flips, since check bytes may follow them,
/// or half of all its bytes, since Reed-Solomon bears many wrong ones.
pub fn next_anchor(dump: &Dump, range: Range<u64>) -> io::Result<Option<u64>> {
    let wanted = u64::from_le_bytes(*MAGIC.first_chunk().expect("the magic has 12 bytes"));
    let is_near = |bytes: &[u8]| {
        let difference =
            u64::from_le_bytes(*bytes.first_chunk().expect("a window has 12")) ^ wanted;
        // Either way two bytes are whole, which is quicker to rule out than the rest is to count.
        let whole_bytes =
            difference.wrapping_sub(0x0101_0101_0101_0101) & !difference & 0x8080_8080_8080_8080;
        let matches = |len| bytes.iter().zip(&MAGIC[..len]).filter(|(a, b)| a == b).count();
        // The name alone, without its tag, is in any firmware's text.
        whole_bytes & whole_bytes.wrapping_sub(1) != 0
            && (difference.count_ones() <= 5 || (matches(4) >= 2 && matches(12) >= 6))
    };
    search(dump, range, (1, 15), |position, bytes, _| {
        Ok(bytes[4..].windows(MAGIC.len()).position(is_near).map(|index| position + index as u64))
    })
}

/// The first `most` of them, as far as each is in the neighbourhood of the first.
pub fn anchors(dump: &Dump, mut range: Range<u64>, most: usize) -> io::Result<Vec<u64>> {
    let mut found = Vec::new();
    while found.len() < most
        && let Some(anchor) = next_anchor(dump, range.clone())?
    {
        found.push(anchor);
        range = anchor + 1..range.end.min(anchor + NEIGHBOURHOOD);
    }
    Ok(found)
}

/// Where the magic is found exactly but in pieces, as codewords of under 12 data bytes leave it.
/// This is slow, so it looks only at the start of `range`.
pub fn split_anchor(dump: &Dump, range: Range<u64>) -> io::Result<Option<u64>> {
    const MOST_CHECK_BYTES: usize = 127;
    let (start, mut tries) = (range.start, 1 << 16);
    let range = start..range.end.min(start + 16 * HEAD_LEN);
    let found = search(dump, range, (1, 16 * MOST_CHECK_BYTES), |position, bytes, len| {
        for first in (0..len).filter(|&at| bytes[at] == MAGIC[0]) {
            tries -= 1;
            if tries == 0 {
                return Ok(Some(None));
            }
            for data_len in 1..MAGIC.len() {
                // How many of the magic's bytes come before any check byte.
                let whole = data_len - 4 % data_len;
                if whole > 1 && bytes[first + 1] != MAGIC[1] {
                    continue;
                }
                let fits = |&check_len: &usize| {
                    let place =
                        |index: usize| index + (4 % data_len + index) / data_len * check_len;
                    bytes[first + whole + check_len] == MAGIC[whole]
                        && (1..MAGIC.len()).all(|index| bytes[first + place(index)] == MAGIC[index])
                };
                if let Some(check_len) = (1..MOST_CHECK_BYTES + 1).find(fits) {
                    let lead = (4 + 4 / data_len * check_len) as u64;
                    let anchor = (position + first as u64).checked_sub(lead);
                    return Ok(Some(anchor.filter(|&anchor| anchor >= start)));
                }
            }
        }
        Ok(None)
    })?;
    Ok(found.flatten())
}
