//! The layer as the reader's [`Source`], with the answers that a mount holds.

use super::guard::{Guard, Hold};
use crate::code::{Blank, Code};
use crate::device::Geometry;
use crate::error::Error;
use crate::layer::raw::Raw;
use crate::layer::unit::{codewords, fingerprint, is_all};
use crate::layer::{EventKind, Loss};
use crate::littlefs::{Condition, Log, Source, TWIN_MASK, Unit, Verdict};

/// A unit that is needed is read at least this many more times before it is given up.
const FEW_REREADS: u32 = 16;
/// In a log, it is read this often if the readings differ, as those of half-programmed cells do.
const MANY_REREADS: u32 = 1024;
/// Stands for the bytes of a unit that the driver would not read. It is neither blank nor a log.
const UNREAD: u8 = 0x55;

/// The unit in the layer's scratch buffer, whose data has been moved to its front.
#[derive(Clone, Copy)]
struct Loaded {
    block: u32,
    offset: u32,
    condition: Condition,
    corrected_bits: u32,
    was_needed: bool,
}

/// A layer and a guard, for as long as nothing else uses either.
pub(crate) struct Medium<'a, L: Raw> {
    pub(super) layer: &'a mut L,
    pub(crate) guard: &'a mut Guard,
    loaded: Option<Loaded>,
    /// The first error that was not the medium's. Nothing is read or written after it.
    pub(super) fault: Option<L::Error>,
    /// Whether a unit was readable only at a later attempt, or once mended.
    pub(crate) is_frail: bool,
    /// Whether what is read has no second check, as a file's data has none.
    pub(crate) is_unchecked: bool,
    /// Whether to take the medium's bytes as they are, for a filesystem with no protection.
    pub(super) is_plain: bool,
}

impl<'a, L: Raw> Medium<'a, L> {
    pub(crate) fn new(layer: &'a mut L, guard: &'a mut Guard) -> Self {
        let (is_frail, is_unchecked, is_plain) = (false, false, false);
        Self { layer, guard, loaded: None, fault: None, is_frail, is_unchecked, is_plain }
    }

    /// `value`, unless the driver failed while it was found.
    pub(crate) fn finish<T>(self, value: T) -> Result<T, L::Error> {
        self.fault.map_or(Ok(value), Err)
    }

    pub(crate) fn has_fault(&self) -> bool {
        self.fault.is_some()
    }

    /// Chooses between the medium's bytes and the layer's, and forgets the scratch buffer.
    pub(crate) fn set_plain(&mut self, is_plain: bool) {
        (self.is_plain, self.loaded) = (is_plain, None);
    }

    pub(crate) fn codeword_data_len(&self) -> u32 {
        self.layer.code().data_len() as u32
    }

    /// Whether all that has been programmed will survive a power cut.
    pub(crate) fn sync(&mut self) -> bool {
        self.attempt(0, |layer, _| layer.sync())
    }

    /// Counts an uncorrectable codeword for the application.
    pub(crate) fn report(&mut self, block: u32, offset: u32, loss: Loss) {
        if self.fault.is_none() {
            let at = self.layer.layout().physical(offset);
            self.layer.tell(self.number(block), at, EventKind::Uncorrectable(loss));
        }
    }

    /// The layer's number for one of littlefs's blocks.
    pub(super) fn number(&self, block: u32) -> u32 {
        block.wrapping_add(self.guard.first_block)
    }

    /// Runs a transfer, which spoils the scratch buffer, and says whether it succeeded.
    #[inline]
    pub(super) fn attempt(
        &mut self,
        block: u32,
        transfer: impl FnOnce(&mut L, u32) -> Result<(), L::Error>,
    ) -> bool {
        let (number, has_fault) = (self.number(block), self.fault.is_some());
        self.loaded = None;
        !has_fault && transfer(self.layer, number).map_err(|error| self.note(error)).is_ok()
    }

    #[inline(never)]
    fn note(&mut self, error: Error<L::Fault>) {
        if !self.layer.is_corrupt(&error) {
            self.fault = Some(error);
        }
    }

    /// Reads a unit into the scratch buffer, check bytes and all.
    #[inline(never)]
    pub(super) fn load_raw(&mut self, block: u32, offset: u32) -> bool {
        let at = if self.is_plain { offset } else { self.layer.layout().physical(offset) };
        let was_read = self.attempt(block, |layer, block| layer.load(block, at));
        if !was_read {
            self.layer.code_and_unit().1.fill(UNREAD);
        }
        was_read
    }

    /// Programs a unit that has `byte(n)` at each index n of its data, and syncs.
    #[inline(never)]
    pub(super) fn store(&mut self, block: u32, offset: u32, byte: &dyn Fn(u32) -> u8) -> bool {
        let (at, mut indices) = (self.layer.layout().physical(offset), 0..);
        let (code, unit) = self.layer.code_and_unit();
        for (data, check) in codewords(unit, code) {
            data.iter_mut().zip(&mut indices).for_each(|(to, index)| *to = byte(index));
            let _ = code.encode(data, check);
        }
        self.attempt(block, |layer, block| layer.store(block, at).and_then(|()| layer.sync()))
    }

    /// Whether a unit can be programmed. A torn program may look like a flip.
    #[inline(never)]
    pub(super) fn is_untouched(&mut self, block: u32, offset: u32) -> bool {
        let unit = self.unit(block, offset, false);
        unit.condition == Condition::Blank && unit.corrected_bits == 0
    }

    pub(super) fn may_mend(&self) -> bool {
        self.guard.options.mends && !self.is_plain
    }

    /// Call this when an answer is held or taken back.
    pub(super) fn unload(&mut self) {
        self.loaded = None;
    }

    /// Whether the unit that ends `log` reads so often that it is sure to be read again. Only then
    /// may the pair's other block be erased.
    #[inline(never)]
    pub(crate) fn ends_reliably(&mut self, log: &Log) -> bool {
        let mut successes = 0;
        (0..MANY_REREADS / 4).any(|_| {
            self.unload();
            successes += u32::from(log.last_unit(self).condition != Condition::Unreadable);
            successes == FEW_REREADS / 2
        })
    }

    /// Whether the unit that ends `log` needs correction now and then. Cells that waver can read
    /// well twice, so this looks on under a code that might later correct them wrongly.
    #[inline(never)]
    pub(super) fn wavers(&mut self, log: &Log) -> bool {
        self.guard.options.mends
            && self.passes_noise()
            && (0..FEW_REREADS / 2).any(|_| {
                self.unload();
                let unit = log.last_unit(self);
                unit.condition == Condition::Unreadable || unit.corrected_bits > 0
            })
    }

    /// Whether more than about one noisy codeword in a hundred decodes. Each error that the code
    /// corrects takes about as many check bits as name its place and its value.
    #[inline(never)]
    fn passes_noise(&self) -> bool {
        let it = self.layer.code().guarantee();
        let bits_for_each = it.codeword_bits.checked_ilog2().unwrap_or(0) + it.symbol_bits / 2;
        it.check_bits < 16.max(it.corrects * bits_for_each + 4)
    }

    #[inline(never)]
    fn load(&mut self, block: u32, offset: u32, was_needed: bool) -> Loaded {
        let hold = self.guard.held(block, offset);
        let place = if let Some(Hold::Twin(place)) = hold { place } else { offset };
        let mut most_rereads = u32::from(self.layer.config_mut().rereads);
        let (mut rereads, mut last_reading, mut candidate) = (0, 0, None);
        let corrected = loop {
            let was_read = self.load_raw(block, place);
            let corrected = if was_read { self.decode(block, place, hold) } else { None };
            if hold == Some(Hold::Lost) {
                break None;
            } else if corrected.is_some() && (rereads == 0 || !was_needed) {
                self.is_frail |= rereads > 0 || matches!(hold, Some(Hold::Flip(_) | Hold::Twin(_)));
                break corrected;
            }
            let reading = fingerprint(self.layer.code_and_unit().1);
            // Among many readings one may be corrected wrongly, but hardly two in the same way.
            if corrected.is_some() && candidate.replace(reading) == Some(reading) {
                self.is_frail = true;
                break corrected;
            }
            let wavers = rereads > 0 && reading != last_reading && !self.is_unchecked;
            if was_needed {
                most_rereads = most_rereads.max(if wavers { MANY_REREADS } else { FEW_REREADS });
            }
            if rereads >= most_rereads {
                break None;
            }
            (rereads, last_reading) = (rereads + 1, reading);
        };
        if !self.is_plain {
            self.gather_data(if place == offset { 0 } else { TWIN_MASK });
        }
        let blank = self.blank();
        let condition = match corrected {
            None => Condition::Unreadable,
            Some(_) if is_all(self.data(), blank) => Condition::Blank,
            Some(_) => Condition::Written,
        };
        Loaded { block, offset, condition, corrected_bits: corrected.unwrap_or(0), was_needed }
    }

    /// Corrects each codeword that can be. If all can, returns the most bits changed in one.
    fn decode(&mut self, block: u32, offset: u32, hold: Option<Hold>) -> Option<u32> {
        let (mut worst, mut start) = (Some(0), 0);
        let (at, len) = (self.layer.layout().physical(offset), self.layer.code().codeword_len());
        while !self.is_plain
            && let (code, unit) = self.layer.code_and_unit()
            && let Some(codeword) = unit.get_mut(start..start + len)
        {
            let mut bits = decode(code, codeword);
            if let (None, Some(Hold::Flip(bit))) = (bits, hold) {
                bits = decode_flipped(code, codeword, (bit as usize).wrapping_sub(8 * start));
            }
            if let Some(bits @ 1..) = bits {
                self.layer.tell(self.number(block), at + start as u32, EventKind::Corrected(bits));
            }
            (worst, start) = (worst.zip(bits).map(|(worst, bits)| bits.max(worst)), start + len);
        }
        worst
    }

    /// Moves the data bytes to the front, XORed with `mask`.
    fn gather_data(&mut self, mask: u8) {
        let (code, unit) = self.layer.code_and_unit();
        let (data_len, check_len) = (code.data_len(), code.check_len());
        let cells = core::cell::Cell::from_mut(unit).as_slice_of_cells();
        let (mut from, mut left) = (0, data_len);
        for to in cells {
            let Some(byte) = cells.get(from) else { break };
            to.set(byte.get() ^ mask);
            (from, left) =
                if left > 1 { (from + 1, left - 1) } else { (from + 1 + check_len, data_len) };
        }
    }

    fn data(&mut self) -> &[u8] {
        let len = self.geometry().read_size() as usize;
        self.layer.code_and_unit().1.get(..len).unwrap_or(&[])
    }
}

impl<L: Raw> Source for Medium<'_, L> {
    #[inline]
    fn geometry(&self) -> Geometry {
        self.layer.layout().geometry(self.is_plain, self.guard.block_count)
    }

    fn blank(&self) -> u8 {
        if self.layer.code().blank() == Blank::Zeros { 0 } else { 0xFF }
    }

    #[inline(never)]
    fn unit(&mut self, block: u32, offset: u32, is_needed: bool) -> Unit<'_> {
        let serves = |it: &Loaded| {
            (it.block, it.offset) == (block, offset)
                && (it.condition != Condition::Unreadable || it.was_needed || !is_needed)
        };
        let loaded =
            self.loaded.filter(serves).unwrap_or_else(|| self.load(block, offset, is_needed));
        self.loaded = Some(loaded);
        Unit {
            data: self.data(),
            condition: loaded.condition,
            corrected_bits: loaded.corrected_bits,
        }
    }

    fn proves_revision(&mut self, block: u32, revision: u32) -> bool {
        if self.passes_noise() || !self.load_raw(block, 0) {
            return false;
        }
        let (code, unit) = self.layer.code_and_unit();
        let Some((data, check)) = codewords(unit, code).next() else { return false };
        let Some(stored) = data.first_chunk_mut() else { return false };
        // A short check lets too much by to vouch for more than one byte.
        let changes = stored.iter().zip(revision.to_le_bytes()).filter(|(a, b)| **a != *b).count();
        *stored = revision.to_le_bytes();
        (check.len() > 2 || changes <= 1)
            && code.decode(data, check).is_ok()
            && data.first_chunk() == Some(&revision.to_le_bytes())
    }

    fn may_be_torn(&self, block: u32) -> bool {
        self.guard.tolerated != Verdict::Sound || self.guard.holds_any_of(block)
    }

    fn mend(&mut self, block: u32, offset: u32) -> bool {
        self.use_twin(block, offset) || (self.may_mend() && self.find_one_more_flip(block, offset))
    }
}

#[inline(never)]
pub(super) fn decode(code: &mut impl Code, codeword: &mut [u8]) -> Option<u32> {
    let (data, check) = codeword.split_at_mut_checked(code.data_len())?;
    code.decode(data, check).ok()
}

/// Decodes `codeword` with `bit` flipped. If that fails, it has changed nothing.
#[inline(never)]
pub(super) fn decode_flipped(code: &mut impl Code, codeword: &mut [u8], bit: usize) -> Option<u32> {
    *codeword.get_mut(bit / 8)? ^= 1 << (bit % 8);
    let bits = decode(code, codeword);
    if bits.is_none() {
        *codeword.get_mut(bit / 8)? ^= 1 << (bit % 8);
    }
    Some(bits? + 1)
}
