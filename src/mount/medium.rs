//! The loader, with the unit that it holds and the first error of the driver.

use super::guard::{Guard, NO_BLOCK, NO_PAIR};
use crate::code::{Blank, Code};
use crate::device::Geometry;
use crate::layer::loader::{Effort, Loaded, Loader};
use crate::layer::unit::is_all;
use crate::layer::{EventKind, Loss};
use crate::littlefs::{Condition, ROOT, View};

/// A driver's error blames one unit only if the root can be read between so many failures.
const FAILURES: u32 = 16;

/// What came of loading a unit, whose data is then at the front of the scratch buffer.
#[derive(Clone, Copy)]
pub(super) struct Reading {
    pub(super) condition: Condition,
    pub(super) corrected_bits: u32,
}

/// A layer and a guard, for as long as nothing else uses either.
pub struct Medium<'a, L: Loader> {
    pub(crate) layer: &'a mut L,
    /// The state of the mount.
    pub guard: &'a mut Guard,
    /// The block and offset of the unit in the scratch buffer.
    pub(super) loaded: Option<([u32; 2], Reading)>,
    pub(super) view: View,
    /// The sizes of a unit and a block, which depend on `is_plain`.
    sizes: Geometry,
    /// The last two units that could not be read though they were needed.
    hopeless: [[u32; 2]; 2],
    /// The bit that mended the last unit under that view, if the search has not come round yet.
    pub(super) guess: Option<usize>,
    pub(super) has_used_twin: bool,
    /// The first error that was not the medium's. Nothing is read or written after it.
    pub(super) fault: Option<L::Error>,
    /// Whether a unit was readable only at a later attempt, or once mended.
    pub is_frail: bool,
    /// Whether what is read has no second check, as a file's data has none.
    pub is_unchecked: bool,
    /// Whether to take the medium's bytes as they are, for a filesystem with no protection.
    pub(crate) is_plain: bool,
}

impl<'a, L: Loader> Medium<'a, L> {
    /// A medium that has nothing loaded.
    #[inline(never)]
    pub fn new(layer: &'a mut L, guard: &'a mut Guard) -> Self {
        let (loaded, view, guess, fault) = (None, View::NONE, None, None);
        let (is_frail, is_unchecked, is_plain) = (false, false, false);
        let (hopeless, sizes) = ([NO_PAIR; 2], layer.layout().logical);
        Self {
            layer,
            guard,
            loaded,
            view,
            sizes,
            hopeless,
            guess,
            has_used_twin: false,
            fault,
            is_frail,
            is_unchecked,
            is_plain,
        }
    }

    /// `value`, unless the driver failed while it was found.
    pub fn finish<T>(self, value: T) -> Result<T, L::Error> {
        self.fault.map_or(Ok(value), Err)
    }

    /// Whether the driver has failed.
    pub fn has_fault(&self) -> bool {
        self.fault.is_some()
    }

    /// Chooses between the medium's bytes and the layer's, and forgets the scratch buffer.
    #[inline(never)]
    pub fn set_plain(&mut self, is_plain: bool) {
        (self.is_plain, self.loaded, self.view) = (is_plain, None, View::NONE);
        self.sizes = self.layer.layout().geometry(is_plain);
    }

    /// The data bytes in a codeword.
    pub fn codeword_data_len(&self) -> u32 {
        self.layer.code().data_len() as u32
    }

    /// Whether all that has been programmed will survive a power cut.
    #[inline(never)]
    pub fn sync(&mut self) -> bool {
        self.attempt(|layer| layer.sync())
    }

    /// Counts an uncorrectable codeword for the application.
    pub fn report(&mut self, block: u32, offset: u32, loss: Loss) {
        self.tell(block, offset, EventKind::Uncorrectable(loss));
    }

    #[inline(never)]
    pub(super) fn tell(&mut self, block: u32, offset: u32, kind: EventKind) {
        if self.fault.is_none() {
            self.layer.tell(block, offset, kind);
        }
    }

    #[inline]
    pub(super) fn sizes(&self) -> Geometry {
        self.sizes.with_block_count(self.guard.block_count)
    }

    #[inline]
    pub(super) fn unit_len(&self) -> u32 {
        self.sizes.read_size()
    }

    /// The fewest data bytes that can read as erased, and valid, while those beside them do not.
    #[inline(never)]
    pub(super) fn erasable_len(&self) -> usize {
        let is_page = self.guard.options.is_nand || self.is_plain;
        (if is_page { self.unit_len() } else { self.codeword_data_len() }) as usize
    }

    #[inline(never)]
    pub(super) fn blank_byte(&self) -> u8 {
        if self.layer.code().blank() == Blank::Zeros { 0 } else { 0xFF }
    }

    /// The data of the unit that was last loaded, or that is to be stored.
    #[inline(never)]
    pub(super) fn data(&mut self) -> &mut [u8] {
        let len = self.unit_len() as usize;
        self.layer.code_and_unit().1.get_mut(..len).unwrap_or(&mut [])
    }

    /// Runs a transfer, which spoils the scratch buffer, and says whether it succeeded.
    #[inline]
    pub(super) fn attempt(
        &mut self,
        transfer: impl FnOnce(&mut L) -> Result<(), L::Error>,
    ) -> bool {
        self.loaded = None;
        self.fault.is_none() && transfer(self.layer).map_err(|error| self.note(error)).is_ok()
    }

    #[inline(never)]
    fn note(&mut self, error: L::Error) {
        if !self.layer.is_corrupt(&error) {
            self.fault = Some(error);
        }
    }

    /// Reads a unit into the scratch buffer, check bytes and all.
    #[inline(never)]
    pub(crate) fn load_raw(&mut self, block: u32, offset: u32) -> bool {
        let at = if self.is_plain { offset } else { self.layer.layout().physical(offset) };
        self.attempt(|layer| layer.load_raw(block, at).map(drop))
    }

    /// Loads a unit from its own place.
    #[inline(never)]
    pub(super) fn load(&mut self, block: u32, offset: u32, is_needed: bool) -> Reading {
        let is_needed = is_needed && self.hopeless.iter().all(|it| *it != [block, offset]);
        let effort = match is_needed {
            false => Effort::Usual,
            true if self.is_unchecked => Effort::Needed,
            true => Effort::Checked,
        };
        let mut loaded = None;
        self.loaded = None;
        // Flash with its own correction can give an I/O error for a word that a cut has torn.
        for _ in 0..if self.fault.is_none() { FAILURES } else { 0 } {
            let result = if self.is_plain {
                let as_it_is = Loaded { corrected_bits: 0, is_frail: false };
                self.layer.load_raw(block, offset).map(|_| Some(as_it_is))
            } else {
                self.layer.load(block, offset, effort)
            };
            match result {
                Ok(it) => loaded = it,
                Err(_) if ROOT.iter().any(|&it| self.layer.load_raw(it, 0).is_ok()) => continue,
                Err(error) => self.note(error),
            }
            break;
        }
        let Loaded { corrected_bits, is_frail } = loaded.unwrap_or_default();
        let blank = self.blank_byte();
        let condition = match loaded {
            None => Condition::Unreadable,
            Some(_) if is_all(self.data(), blank) => Condition::Blank,
            Some(_) => Condition::Written,
        };
        // A mirror gives what is erased on one side, once it has given up on the other.
        if is_needed && (loaded.is_none() || (is_frail && condition == Condition::Blank)) {
            self.hopeless = [[block, offset], self.hopeless[0]];
        }
        self.is_frail |= is_frail;
        Reading { condition, corrected_bits }
    }

    /// Whether a unit can be programmed. A torn program may look like a flip.
    #[inline(never)]
    pub(super) fn is_untouched(&mut self, block: u32, offset: u32) -> bool {
        let Reading { condition, corrected_bits } = self.load(block, offset, false);
        condition == Condition::Blank && corrected_bits <= self.guard.options.usual_bits()
    }

    /// Programs [`data`](Self::data).
    #[inline(never)]
    pub(super) fn store(&mut self, block: u32, offset: u32) -> bool {
        self.guard.note_write();
        let blank = self.blank_byte();
        // A programmed word of 0xFF looks erased, and write-once flash faults if it is programmed
        // again. So leave it erased, if it is: not every medium erases to 0xFF.
        if blank == 0xFF && is_all(self.data(), blank) {
            if self.is_untouched(block, offset) {
                return true;
            }
            self.data().fill(blank);
        }
        if self.is_plain {
            return self.attempt(|layer| layer.store_raw(block, offset));
        }
        self.attempt(|layer| layer.store(block, offset))
    }

    /// Programs whole units.
    #[inline(never)]
    pub fn store_all(&mut self, block: u32, mut offset: u32, mut data: &[u8]) -> bool {
        while let Some(piece) = data.split_off(..self.unit_len() as usize) {
            self.data().iter_mut().zip(piece).for_each(|(to, from)| *to = *from);
            if !self.store(block, offset) {
                return false;
            }
            offset += piece.len() as u32;
        }
        true
    }

    /// Erases a block, whatever it holds.
    #[inline(never)]
    pub fn wipe(&mut self, block: u32) -> bool {
        self.guard.note_write();
        self.guard.forget_wear(block);
        if self.guard.unread == block {
            self.guard.unread = NO_BLOCK;
        }
        self.hopeless = [NO_PAIR; 2];
        self.guard.erases = self.guard.erases.wrapping_add(1);
        let options = self.guard.options;
        let mut is_erased = !options.is_read_only && self.attempt(|layer| layer.erase(block));
        // The erase of RAM or EEPROM may do nothing. Such a medium can be overwritten.
        let may_keep_data = !options.is_nand && !self.is_plain;
        if is_erased && (options.fills_erased || (may_keep_data && self.has_kept_data(block))) {
            let (layout, blank, mut at) = (*self.layer.layout(), self.blank_byte(), 0);
            while is_erased && at < layout.block_len {
                self.layer.code_and_unit().1.fill(blank);
                is_erased = self.attempt(|layer| layer.store_raw(block, at));
                at += layout.unit_len;
            }
        }
        is_erased
    }

    /// A weak code can correct a dead byte into a codeword, of little more than that byte.
    fn has_kept_data(&mut self, block: u32) -> bool {
        let (reading, blank) = (self.load(block, 0, false), self.blank_byte());
        reading.condition == Condition::Written
            && self.data().iter().filter(|&&byte| byte != blank).count()
                > 2 * reading.corrected_bits as usize
    }
}
