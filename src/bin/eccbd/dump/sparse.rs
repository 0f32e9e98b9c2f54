//! Bytes at scattered addresses, held at the cost of the bytes alone.

use super::ERASED;
use anyhow::{Context, Result, bail, ensure};
use std::collections::BTreeMap;
use std::ops::Range;

/// A longer gap separates two memories.
const MAX_GAP: u64 = 16 << 20;
/// The most padding inside regions, which bounds the work that a small file can ask for.
const MAX_PADDING: u64 = 256 << 20;
const MAX_PIECES: usize = 1 << 22;
/// Memory that must stay free, for the allocations that abort when they fail.
const HEADROOM: usize = 8 << 20;

/// Pieces that are not empty and do not overlap, by their addresses.
#[derive(Default)]
pub struct Sparse(BTreeMap<u64, Vec<u8>>);

impl Sparse {
    /// Adds `bytes`. An address may be given twice only with the same value.
    pub fn insert(&mut self, address: u64, bytes: &[u8]) -> Result<()> {
        let end = address + bytes.len() as u64;
        ensure!(end <= 1 << 32, "the data at {address:#x} runs past the last 32-bit address");
        if let Some(at) = self.conflict(address, bytes) {
            bail!("address {at:#x} was given a different value earlier");
        }
        let index = |at: u64| (at - address) as usize;
        let (mut fresh, mut next) = (Vec::new(), address);
        for (at, held) in self.overlaps(address..end) {
            fresh.push(next..at);
            next = at + held.len() as u64;
        }
        fresh.push(next..end);

        for range in fresh.into_iter().filter(|range| !range.is_empty()) {
            let bytes = &bytes[index(range.start)..index(range.end)];
            self.add(range.start, bytes).context(
                "there is too little memory to hold its data; convert it to a raw image, \
                 which is streamed",
            )?;
        }
        ensure!(self.0.len() <= MAX_PIECES, "the data is in over {MAX_PIECES} separate pieces");
        Ok(())
    }

    /// `None` if memory is short.
    fn add(&mut self, address: u64, bytes: &[u8]) -> Option<()> {
        let is_due = self.0.len() % 1024 == 1023;
        let (piece, is_new) = match self.0.range_mut(..address).next_back() {
            Some((at, piece)) if at + piece.len() as u64 == address => (piece, false),
            _ => (self.0.entry(address).or_default(), true),
        };
        let capacity = piece.capacity();
        piece.try_reserve(bytes.len()).ok()?;
        piece.extend(bytes);
        if (is_new && is_due) || (piece.capacity() > capacity.max(1024)) {
            std::hint::black_box(&mut Vec::<u8>::new()).try_reserve(HEADROOM).ok()?;
        }
        Some(())
    }

    /// The first address to which `bytes` would give a second value.
    pub fn conflict(&self, address: u64, bytes: &[u8]) -> Option<u64> {
        self.overlaps(address..address + bytes.len() as u64).find_map(|(at, held)| {
            let mut pairs = held.iter().zip(&bytes[(at - address) as usize..]);
            Some(at + pairs.position(|(a, b)| a != b)? as u64)
        })
    }

    pub fn pieces(&self) -> impl Iterator<Item = (u64, &[u8])> {
        self.overlaps(0..u64::MAX)
    }

    /// The parts of pieces that lie in `range`, in order, with their addresses.
    pub fn overlaps(&self, range: Range<u64>) -> impl Iterator<Item = (u64, &[u8])> {
        let first = self.0.range(..=range.start).next_back().map_or(range.start, |(&at, _)| at);
        self.0.range(first..range.end.max(first)).filter_map(move |(&at, piece)| {
            let (start, end) = (at.max(range.start), (at + piece.len() as u64).min(range.end));
            (start < end).then(|| (start, &piece[(start - at) as usize..(end - at) as usize]))
        })
    }

    pub fn read_at(&self, address: u64, buffer: &mut [u8]) {
        buffer.fill(ERASED);
        for (at, held) in self.overlaps(address..address.saturating_add(buffer.len() as u64)) {
            buffer[(at - address) as usize..][..held.len()].copy_from_slice(held);
        }
    }

    /// The pieces, joined across short gaps.
    pub fn regions(&self) -> Result<Vec<Range<u64>>> {
        let (mut regions, mut padding) = (Vec::<Range<u64>>::new(), 0);
        for (&at, piece) in &self.0 {
            let end = at + piece.len() as u64;
            match regions.last_mut() {
                Some(last) if at - last.end <= MAX_GAP => {
                    padding += at - last.end;
                    last.end = end;
                }
                _ => regions.push(at..end),
            }
        }
        ensure!(!regions.is_empty(), "it holds no data");
        ensure!(
            padding <= MAX_PADDING,
            "its gaps would take {} MiB of padding, and the limit is {} MiB; \
             convert the part that holds the filesystem to a raw image",
            padding.div_ceil(1 << 20),
            MAX_PADDING >> 20
        );
        Ok(regions)
    }
}
