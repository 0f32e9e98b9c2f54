//! A set of remainders, made for look-ups that nearly all miss.

use std::vec;
use std::vec::Vec;

/// An open-addressed table, at most half full, behind a bitmap that is small enough to stay in
/// the cache. It never holds 0, which marks a free slot.
pub(super) struct Sums {
    slots: Vec<u64>,
    /// 16 bits for each slot.
    filter: Vec<u64>,
    /// Takes a hash down to a bit of the filter.
    shift: u32,
    len: usize,
}

impl Sums {
    const BYTES_PER_SLOT: usize = 10;

    pub(super) fn new() -> Self {
        Self::with_slots(16)
    }

    fn with_slots(slots: usize) -> Self {
        let shift = 60 - slots.ilog2();
        Self { slots: vec![0; slots], filter: vec![0; slots / 4], shift, len: 0 }
    }

    /// Adds `sum`, or returns `false` if that would take the set past `memory_bytes`.
    pub(super) fn insert(&mut self, sum: u64, memory_bytes: usize) -> bool {
        if self.len * 2 == self.slots.len() {
            // The old table lives until the new one, of twice its size, is filled.
            if self.slots.len().saturating_mul(3 * Self::BYTES_PER_SLOT) > memory_bytes {
                return false;
            }
            let old = core::mem::replace(self, Self::with_slots(self.slots.len() * 2));
            old.slots.into_iter().filter(|&sum| sum != 0).for_each(|sum| self.place(sum));
        }
        self.place(sum);
        true
    }

    pub(super) fn bytes(&self) -> usize {
        self.slots.len() * Self::BYTES_PER_SLOT
    }

    fn place(&mut self, sum: u64) {
        let (bit, slot) = (self.bit(sum), self.slot(sum));
        self.filter[bit / 64] |= 1 << (bit % 64);
        self.len += usize::from(self.slots[slot] == 0);
        self.slots[slot] = sum;
    }

    #[inline(always)]
    pub(super) fn contains(&self, sum: u64) -> bool {
        let bit = self.bit(sum);
        self.filter[bit / 64] >> (bit % 64) & 1 == 1 && self.slots[self.slot(sum)] != 0
    }

    #[inline(always)]
    fn bit(&self, sum: u64) -> usize {
        (sum.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> self.shift) as usize
    }

    /// The slot that holds `sum`, or else the free one where it belongs.
    fn slot(&self, sum: u64) -> usize {
        let mut slot = self.bit(sum) / 16;
        while self.slots[slot] != sum && self.slots[slot] != 0 {
            slot = (slot + 1) & (self.slots.len() - 1);
        }
        slot
    }
}
