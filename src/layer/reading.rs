//! The state of a read, and the decoding of what it has loaded. Nothing here does I/O.
//!
//! ```text
//!        |<-- the scratch buffer --->|
//! | unit | unit | unit | unit | unit | unit | unit |
//!        ^ base     ^ at                           ^ end
//! ```

use super::{EventKind, Layer, Observer, unit};
use crate::code::Code;
use core::ops::Range;

/// How far a read has come. Offsets are physical.
pub(super) struct Reading {
    pub(super) block: u32,
    /// The unit with which the scratch buffer starts.
    pub(super) base: u32,
    /// The next codeword.
    pub(super) at: u32,
    pub(super) end: u32,
    /// The most bytes to load at a time.
    pub(super) longest_load: u32,
    /// Data bytes before `at`.
    pub(super) done: usize,
    /// Further reads that the unit at `base` has had.
    pub(super) rereads: u32,
}

impl Reading {
    #[inline(always)]
    pub(super) fn new(block: u32, Range { start: at, end }: Range<u32>, longest_load: u32) -> Self {
        Self { block, base: at, at, end, longest_load, done: 0, rereads: 0 }
    }

    #[inline(always)]
    pub(super) fn next_load_len(&self) -> u32 {
        self.longest_load.min(self.end - self.base)
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, code: &impl Code) {
        self.at += code.codeword_len() as u32;
        self.done += code.data_len();
    }
}

impl<D, C: Code, B: AsMut<[u8]>, O: Observer> Layer<D, C, B, O> {
    /// Decodes codewords from the first `len` bytes of the scratch buffer into `out`, and returns
    /// whether that is now full. It stops at an uncorrectable one, whose raw data it copies.
    #[inline(always)]
    pub(super) fn deliver<T: Byte>(
        &mut self,
        reading: &mut Reading,
        len: u32,
        out: &mut [T],
    ) -> Option<bool> {
        loop {
            let skipped = reading.at - reading.base;
            let mut rest = self.scratch.0.as_mut().get_mut(skipped as usize..)?;
            let (data, check) = unit::take_codeword(&mut rest, &self.code)?;
            let (piece, later) = out.get_mut(reading.done..)?.split_at_mut_checked(data.len())?;
            let decoded = self.code.decode(data, check);
            T::copy(data, piece);
            if let bits @ 1.. = decoded.ok()? {
                self.report(reading.block, reading.at, EventKind::Corrected(bits));
            }
            if later.is_empty() {
                return Some(true);
            }
            reading.advance(&self.code);
            if reading.at - reading.base >= len {
                (reading.base, reading.rereads) = (reading.at, 0);
                return Some(false);
            }
        }
    }
}

/// A byte of a read's buffer. One that C supplies may never have been written.
pub(crate) trait Byte: Copy {
    const ZERO: Self;

    /// `from` is as long as `to`.
    fn copy(from: &[u8], to: &mut [Self]);
}

impl Byte for u8 {
    const ZERO: Self = 0;

    #[inline(always)]
    fn copy(from: &[u8], to: &mut [Self]) {
        to.copy_from_slice(from);
    }
}
