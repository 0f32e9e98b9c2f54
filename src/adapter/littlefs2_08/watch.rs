//! What is kept between littlefs2's transfers, and what a storage's last parameter decides.

use super::Length;
use crate::littlefs::crc;
use crate::mount::{Found, Guard, Options};
use core::marker::PhantomData;

/// Marks a [`Protected`](super::Protected) storage that is mounted only after a check, and whose
/// cache holds `Cache` bytes.
#[derive(Debug)]
pub struct Checked<Cache>(PhantomData<Cache>);

/// The last parameter of a [`Protected`](super::Protected) storage.
pub trait Watch {
    const IS_CHECKED: bool;
    type Cache<UnitData: Length>: Length;
}

impl Watch for () {
    const IS_CHECKED: bool = false;
    type Cache<UnitData: Length> = UnitData;
}

impl<Cache: Length> Watch for Checked<Cache> {
    const IS_CHECKED: bool = true;
    type Cache<UnitData: Length> = Cache;
}

#[derive(Debug)]
pub(super) struct Watcher {
    pub(super) guard: Guard,
    /// Whether the work of a mount has been done, and lets littlefs in.
    pub(super) is_open: bool,
    /// Whether littlefs may be trusting its own cache, which a failed read never filled.
    pub(super) is_misled: bool,
    /// Whether littlefs has failed to follow a file's pointers.
    pub(super) is_blocked: bool,
    /// Whether a damaged directory keeps its older entries.
    pub(super) accepts_rollback: bool,
    /// What the last check failed on.
    pub(super) failed_on: Option<Found>,
    /// littlefs's CRC of what it has programmed and not yet read back.
    sum: u32,
    /// How many scrubs have been given a mark.
    scrubs: u32,
}

impl Watcher {
    pub(super) fn new(routine_bits: Option<u8>, block_count: u32) -> Self {
        let (is_nand, routine_bits) = (routine_bits.is_some(), routine_bits.unwrap_or(0));
        Self {
            guard: Guard::new(
                Options { is_nand, routine_bits, is_unseen: true, ..Options::default() },
                block_count,
            ),
            is_open: false,
            is_misled: false,
            is_blocked: false,
            accepts_rollback: false,
            failed_on: None,
            sum: u32::MAX,
            scrubs: 0,
        }
    }

    /// Forgets the medium.
    pub(super) fn reset(&mut self) {
        let mut options = self.guard.options;
        options.accepts_rollback = self.accepts_rollback && options.is_read_only;
        self.guard = Guard::new(options, self.guard.block_count);
        (self.is_open, self.is_misled, self.is_blocked) = (false, false, false);
    }

    /// Whether a program ends a commit. littlefs2 has no sync to say so, but a commit's CRC follows
    /// its bytes, so the CRC of both together is 0.
    pub(super) fn ends_commit(&mut self, block: u32, offset: u32, data: &[u8]) -> bool {
        // Four bytes of 0xFF give 0 too, and are no commit.
        let (sum, skipped) =
            if self.guard.goes_on_at(block, offset) { (self.sum, 0) } else { (u32::MAX, 4) };
        self.sum = sum;
        data.iter().enumerate().any(|(index, byte)| {
            self.sum = crc(self.sum, core::slice::from_ref(byte));
            self.sum == 0 && index >= skipped
        })
    }

    /// A scrub's mark, which it gets here if it is still 0.
    pub(super) fn mark_for(&mut self, mark: &mut u32) -> u32 {
        if *mark == 0 {
            self.scrubs = self.scrubs.wrapping_add(1);
            *mark = self.scrubs;
        }
        *mark
    }
}
