//! A mirror's state, and its transfers to one side. Side 0 is the lower.

use super::codewords::{Checker, distance, is_uniform};
use super::record::{Entry, VERSION};
use crate::device::Device;
use crate::error::ConfigError;
use crate::layer::{EventKind, Sides};

/// A record's block has so many places for a unit. Each entry goes into two of them.
const SLOTS: u32 = 8;
/// Two readings of the start of a block are of the same data if at most so many bits differ.
const MOST_HEAD_FLIPS: u32 = 12;
pub(super) const HEAD_LEN: usize = 12;

/// What is known of a mirror's sides since the mount began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
// C programs see this as the start of `struct eccbd_mirror_state`.
#[repr(C)]
pub struct MirrorState {
    /// The sides that are in use. The mirror is whole if both are.
    pub sides: Sides,
    /// For the lower side and the upper, the codewords that were read in which it had an error.
    pub flaws: [u32; 2],
    /// The blocks that have been brought up to date, of a side that is not in use.
    pub rebuilt_blocks: u32,
    /// Whether each side had been written without the other. One's writes have been given up.
    pub was_split: bool,
}

/// A side's newest entry.
#[derive(Clone, Copy)]
pub(super) struct Record {
    pub(super) entry: Entry,
    /// Whether more than half of its copies can be read.
    pub(super) is_sound: bool,
    /// Whether both its slots have it. Otherwise a power cut may have left it weak.
    pub(super) is_finished: bool,
}

/// Half of a device, less a block, with each block stored in both halves. Only a loader can read it.
#[repr(C)]
pub struct Mirror<D, B> {
    pub(super) state: MirrorState,
    pub(super) device: D,
    /// Exactly a unit.
    pub(super) spare: B,
    pub(super) block_count: u32,
    /// The highest of any entry that has been seen.
    pub(super) serial: u32,
    /// The last block in which a program left a few bits wrong.
    pub(super) suspect: u32,
    /// What the observer was last told.
    announced: Sides,
    /// Whether the medium has shown which sides to use.
    pub(super) is_known: bool,
    /// Whether the side that is not in use may have missed a write.
    pub(super) is_behind: bool,
    /// Whether the records say what is known.
    pub(super) is_recorded: bool,
    /// Whether any record has been seen. Until then, the medium may be no mirror's.
    pub(super) has_record: bool,
    pub(super) is_of_later_release: bool,
    /// Whether the sides have been found to hold the same, so that a lost record means nothing.
    pub(super) is_level: bool,
    /// The sides that have no record, if they have yet to be compared for that.
    pub(super) unvouched: [bool; 2],
    pub(super) may_start_alone: bool,
}

impl<D: Device, B: AsMut<[u8]>> Mirror<D, B> {
    /// Uses the first `count` blocks, and touches none yet. `spare` is exactly one of the layer's units.
    pub fn new(device: D, count: u32, mut spare: B) -> Result<Self, ConfigError> {
        let unit_len = spare.as_mut().len();
        if !(6..u32::MAX).contains(&count) {
            return Err(ConfigError::Mirror);
        } else if unit_len < Entry::LEN {
            return Err(ConfigError::Unit { unit_len, smallest: Entry::LEN });
        }
        Ok(Self {
            state: MirrorState { sides: Sides::Both, ..MirrorState::default() },
            device,
            spare,
            block_count: count / 2 - 1,
            serial: 0,
            suspect: u32::MAX,
            announced: Sides::Both,
            is_known: false,
            is_behind: false,
            is_recorded: false,
            has_record: false,
            is_of_later_release: false,
            is_level: false,
            unvouched: [false; 2],
            may_start_alone: false,
        })
    }

    /// The device below.
    pub fn device(&self) -> &D {
        &self.device
    }

    /// The device below. The records are read again after this.
    pub fn device_mut(&mut self) -> &mut D {
        (self.is_known, self.is_recorded, self.is_level) = (false, false, false);
        self.state.rebuilt_blocks = 0;
        &mut self.device
    }

    /// Gives the device below back.
    pub fn into_device(self) -> D {
        self.device
    }

    /// The side that is not in use.
    #[inline]
    pub(super) fn out(&self) -> Option<bool> {
        (self.state.sides != Sides::Both).then_some(self.state.sides == Sides::Lower)
    }

    pub(super) fn set_out(&mut self, side: Option<bool>) {
        self.state.sides = side.map_or(Sides::Both, |side| Sides::one(!side));
    }

    pub(super) fn announce(&mut self, checker: &mut dyn Checker) {
        if core::mem::replace(&mut self.announced, self.state.sides) != self.state.sides {
            checker.report(0, 0, EventKind::SidesInUse(self.state.sides));
        }
    }

    /// The device's number for a block of a side.
    #[inline]
    pub(super) fn on(&self, side: bool, block: u32) -> u32 {
        if side { block + self.block_count + 1 } else { block }
    }

    /// Reads a unit into the spare buffer.
    #[inline(never)]
    pub(super) fn load(&mut self, side: bool, block: u32, at: u32) -> Option<&mut [u8]> {
        let (block, spare) = (self.on(side, block), self.spare.as_mut());
        self.device.read(block, at, spare).is_ok().then_some(spare)
    }

    /// The start of a block.
    #[inline(never)]
    pub(super) fn head(&mut self, side: bool, block: u32) -> Option<[u8; HEAD_LEN]> {
        self.load(side, block, 0)?.first_chunk().copied()
    }

    #[inline(never)]
    fn slot(&mut self, index: u32) -> u32 {
        let (block_len, unit_len) =
            (self.device.geometry().erase_size(), self.spare.as_mut().len());
        let at = block_len / SLOTS * index;
        at - at.checked_rem(unit_len as u32).unwrap_or(0)
    }

    fn entry(&self) -> Entry {
        Entry { version: VERSION, block_count: self.block_count, serial: self.serial }
    }

    #[inline(never)]
    pub(super) fn record(&mut self, side: bool) -> Option<Record> {
        let (mut newest, mut copies, mut slots, ours) = (None::<Entry>, 0, 0, self.entry());
        for index in 0..SLOTS {
            let at = self.slot(index);
            if self.load(side, self.block_count, at).is_none() {
                continue;
            }
            for (place, bytes) in self.spare.as_mut().as_chunks().0.iter().enumerate() {
                let exact = Entry::parse(bytes);
                let Some(entry) = exact.or_else(|| (place == 0).then(|| ours.mend(bytes))?) else {
                    continue;
                };
                self.is_of_later_release |= entry.version > VERSION;
                if entry.block_count != self.block_count {
                    continue;
                } else if newest.is_none_or(|it| it.serial < entry.serial) {
                    (newest, copies, slots) = (Some(entry), 0, 0);
                }
                copies += usize::from(newest == exact);
                slots += u32::from(newest == Some(entry) && place == 0);
            }
        }
        let entry = newest?;
        (self.has_record, self.serial) = (true, self.serial.max(entry.serial));
        let is_sound = copies > self.spare.as_mut().len() / Entry::LEN;
        Some(Record { entry, is_sound, is_finished: slots > 1 })
    }

    /// Gives a side a new entry in an erased block, and returns whether that reads back.
    #[inline(never)]
    pub(super) fn write_record(&mut self, side: bool, stale: u32) -> bool {
        self.device.erase(self.on(side, self.block_count)).is_ok()
            && self.fill_slots(side, stale, 0)
    }

    /// The same with no erase, so that the side is never without a record, if it has slots left.
    #[inline(never)]
    pub(super) fn add_to_record(&mut self, side: bool, stale: u32) -> bool {
        (1..SLOTS / 2).any(|first| {
            let is_free = |index| {
                let at = self.slot(index);
                self.load(side, self.block_count, at).is_some_and(|it| is_uniform(it))
            };
            [first, first + SLOTS / 2].into_iter().all(is_free)
                && self.fill_slots(side, stale, first)
        })
    }

    #[inline(never)]
    fn fill_slots(&mut self, side: bool, stale: u32, first: u32) -> bool {
        self.serial = (self.serial | 3).wrapping_add(1) | stale;
        let (entry, block) = (self.entry(), self.on(side, self.block_count));
        let slots = [self.slot(first), self.slot(first + SLOTS / 2)];
        let spare = self.spare.as_mut();
        spare.fill(0xFF);
        spare.as_chunks_mut().0.fill(entry.to_bytes());
        for &at in slots.iter().skip((slots[0] == slots[1]).into()) {
            // Reading it back tells more than the driver can.
            let _ = self.device.program(block, at, spare);
        }
        self.device.sync().is_ok() && self.record(side).is_some_and(|it| it.entry == entry)
    }

    /// Whether `a` and `b` start block 0, or block 1, much alike, as any two of littlefs's do. A side
    /// that is alike with itself holds something, since a dead chip reads as erased, or differently
    /// each time.
    #[inline(never)]
    pub(super) fn are_alike(&mut self, a: bool, b: bool) -> bool {
        (0..2).any(|block| {
            self.head(a, block).zip(self.head(b, block)).is_some_and(|(head, other)| {
                let ones = distance(&head, &[0; HEAD_LEN]);
                (MOST_HEAD_FLIPS..8 * HEAD_LEN as u32 - MOST_HEAD_FLIPS).contains(&ones)
                    && distance(&head, &other) <= MOST_HEAD_FLIPS
            })
        })
    }

    /// Whether a side answers at all. It need not have its record, whose block may be the one lost.
    #[inline(never)]
    pub(super) fn is_alive(&mut self, side: bool) -> bool {
        self.are_alike(side, side) || self.record(side).is_some()
    }
}
