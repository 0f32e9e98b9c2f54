//! The loader of units, through which the mount, the scrub, the migration and the command reach the
//! medium. It reads again, corrects and encodes, and leaves it to them what a failure means.
//!
//! A unit is handed over in the layer's scratch buffer, with its data bytes at the front.

use super::mirror::{Checker, Chore, Look, Lower, Mirrored};
use super::reading::Reading;
use super::unit::{fingerprint, is_all};
use super::{EventKind, Layer, LayerConfig, Layout, Observer, Tally};
use crate::code::{Code, Guarantee};
use crate::device::Device;
use crate::error::Error;
use core::cell::Cell;

/// A unit that is needed is read at least this many more times before it is given up.
const FEW_REREADS: u32 = 16;
/// It is read this often if the readings differ, as those of half-programmed cells do.
const MANY_REREADS: u32 = 1024;
/// The search for one more flip decodes once for each bit, so longer codewords go without.
const LONGEST_MENDED: usize = 512;
/// Stands for the bytes of a unit that the driver would not read. It is neither blank nor a log.
const UNREAD: u8 = 0x55;

/// How hard to try for a unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// With the re-reads of the layer's configuration.
    Usual,
    /// With a few more.
    Needed,
    /// With many, because a CRC of the caller's will catch a wrong correction.
    Checked,
}

/// A unit that could be read.
#[derive(Clone, Copy, Debug, Default)]
pub struct Loaded {
    /// The most bits corrected in one codeword, on either side of a mirror. One that a side
    /// lacked counts as a bit more than the code corrects.
    pub corrected_bits: u32,
    /// Whether that took more than one reading, or a side of a mirror lacked some of it.
    pub is_frail: bool,
}

/// A [`Layer`] of any type. Offsets count data bytes, unless they are called `at`.
pub trait Loader: Device<Error = Error<Self::Fault>> {
    /// The error of the device below.
    type Fault;
    /// The layer's code.
    type Code: Code;

    /// Where the units lie.
    fn layout(&self) -> &Layout;

    /// The layer's options.
    fn config(&self) -> &LayerConfig;

    /// The layer's code.
    fn code(&self) -> &Self::Code;

    /// The code, and the unit in the scratch buffer.
    fn code_and_unit(&mut self) -> (&mut Self::Code, &mut [u8]);

    /// The mirror below, if there is one.
    fn mirror(&mut self) -> Option<&mut dyn Mirrored<Self::Fault>>;

    /// Has the mirror do a chore, and returns its erases unless no more can be done. It spoils the
    /// scratch buffer.
    fn tend(&mut self, chore: Chore) -> Option<u32>;

    /// Reads a unit into the scratch buffer, as it is; or as a mirror's two sides together have it.
    /// Returns whether one of those lacked any of it.
    fn load_raw(&mut self, block: u32, at: u32) -> Result<bool, Self::Error>;

    /// Programs the unit in the scratch buffer, as it is.
    fn store_raw(&mut self, block: u32, at: u32) -> Result<(), Self::Error>;

    /// Passes an event to the observer.
    fn tell(&mut self, block: u32, offset: u32, kind: EventKind);

    /// Fills `data` in as few calls of the driver as it can, unless anything fails. Returns the most
    /// bits corrected in a codeword.
    fn read_all(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Option<u32>;

    /// Loads and corrects a unit. If it can't be read, the data is that of the last reading.
    fn load(
        &mut self,
        block: u32,
        offset: u32,
        effort: Effort,
    ) -> Result<Option<Loaded>, Self::Error>;

    /// Loads a unit with one flip more in a codeword than the code corrects. Each bit from
    /// `first_bit` on, and then from 0, is tried as one of the flips, and the code finds the others.
    /// Returns that bit. The result is a guess, which only a CRC of littlefs's can prove.
    fn load_mended(&mut self, block: u32, offset: u32, first_bit: usize) -> Option<usize>;

    /// Encodes and programs the data at the front of the scratch buffer.
    fn store(&mut self, block: u32, offset: u32) -> Result<(), Self::Error>;
}

#[cfg(feature = "ffi")]
impl<D, C, B: AsMut<[u8]>, O> Layer<D, C, B, O> {
    /// All of the scratch buffer.
    pub(crate) fn scratch(&mut self) -> &[u8] {
        self.scratch.0.as_mut()
    }
}

impl<D: Lower, C: Code, B: AsMut<[u8]>, O: Observer> Loader for Layer<D, C, B, O> {
    type Fault = D::Error;
    type Code = C;

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn config(&self) -> &LayerConfig {
        &self.config
    }

    fn code(&self) -> &C {
        &self.code
    }

    #[inline(never)]
    fn code_and_unit(&mut self) -> (&mut C, &mut [u8]) {
        (&mut self.code, self.scratch.unit(&self.layout))
    }

    #[inline]
    fn mirror(&mut self) -> Option<&mut dyn Mirrored<D::Error>> {
        self.device.mirror()
    }

    #[inline]
    fn tend(&mut self, chore: Chore) -> Option<u32> {
        let lent = &mut Lent(&mut self.code, &mut self.observer);
        self.device.mirror()?.tend(lent, self.scratch.unit(&self.layout), chore)
    }

    #[inline]
    fn load_raw(&mut self, block: u32, at: u32) -> Result<bool, Self::Error> {
        self.fetch(block, at, self.layout.unit_len, Look::Both).map_err(Error::Device)
    }

    fn store_raw(&mut self, block: u32, at: u32) -> Result<(), Self::Error> {
        self.device.program(block, at, self.scratch.unit(&self.layout)).map_err(Error::Device)
    }

    fn tell(&mut self, block: u32, offset: u32, kind: EventKind) {
        self.report(block, self.layout.physical(offset), kind);
    }

    #[inline(never)]
    fn read_all(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Option<u32> {
        let range = self.locate::<()>(block, offset, data.len()).ok()?;
        let mut reading = Reading::new(block, range, self.longest_load);
        self.observer.worst_bits = 0;
        loop {
            let len = reading.next_load_len();
            self.fetch(block, reading.base, len, Look::Quick).ok()?;
            if self.deliver(&mut reading, len, data)? {
                return Some(self.observer.worst_bits);
            }
        }
    }

    #[inline(never)]
    fn load(
        &mut self,
        block: u32,
        offset: u32,
        effort: Effort,
    ) -> Result<Option<Loaded>, Self::Error> {
        let (at, mut most_rereads) = (self.layout.physical(offset), self.config.rereads.into());
        let (mut rereads, mut last, mut candidate) = (0, (0, 0), None);
        let (mut is_uneven, mut look) =
            (false, if effort == Effort::Checked { Look::Keen } else { Look::Both });
        let bits = loop {
            self.observer.worst_bits = 0;
            let bits = match self.fetch(block, at, self.layout.unit_len, look) {
                Ok(was_uneven) => {
                    is_uneven = was_uneven;
                    self.correct(block, at).then_some(self.observer.worst_bits)
                }
                Err(error) if self.device.is_corrupt(&error) => None,
                Err(error) => return Err(Error::Device(error)),
            };
            if bits.is_some() && (rereads == 0 || effort == Effort::Usual) {
                break bits;
            }
            let unit = self.code_and_unit().1;
            let (reading, head) =
                (fingerprint(unit), unit.first_chunk().map_or(0, |it| u32::from_le_bytes(*it)));
            // Among many readings one may be corrected wrongly, but hardly two in the same way.
            if bits.is_some() && candidate.replace(reading) == Some(reading) {
                break bits;
            }
            // Readings that have little in common come from a dead chip, not from a few weak cells.
            let is_alike = (head ^ last.1).count_ones() < 8;
            most_rereads = match effort {
                Effort::Usual => most_rereads,
                Effort::Checked if rereads > 0 && !is_alike => FEW_REREADS,
                Effort::Checked if rereads > 0 && reading != last.0 => MANY_REREADS,
                _ => FEW_REREADS.max(most_rereads),
            };
            if rereads >= most_rereads && !(is_uneven && look == Look::Keen) {
                break None;
            } else if rereads >= most_rereads {
                (look, rereads) = (Look::Both, 0);
                continue;
            }
            (rereads, last) = (rereads + 1, (reading, head));
        };
        self.gather();
        Ok(bits.map(|corrected_bits| Loaded { corrected_bits, is_frail: rereads > 0 || is_uneven }))
    }

    #[inline(never)]
    fn load_mended(&mut self, block: u32, offset: u32, first_bit: usize) -> Option<usize> {
        self.load_raw(block, self.layout.physical(offset)).ok()?;
        let ((code, mut unit), mut found) = (self.code_and_unit(), None);
        let len = Some(code.codeword_len()).filter(|&len| len <= LONGEST_MENDED)?;
        while let Some(codeword) = unit.split_off_mut(..len) {
            if decode(code, codeword).is_none() {
                found = Some(find_one_more_flip(code, codeword, first_bit)?);
            }
        }
        self.gather();
        found
    }

    #[inline(never)]
    fn store(&mut self, block: u32, offset: u32) -> Result<(), Self::Error> {
        let mut from = self.layout.unit_data_len() as usize;
        let (code, mut unit) = self.code_and_unit();
        // From the back, so that no data is written over before it has moved.
        while let Some(start) = unit.len().checked_sub(code.codeword_len()) {
            from = from.saturating_sub(code.data_len());
            let cells = Cell::from_mut(&mut *unit).as_slice_of_cells();
            for index in (0..code.data_len()).rev() {
                if let (Some(to), Some(from)) = (cells.get(start + index), cells.get(from + index))
                {
                    to.set(from.get());
                }
            }
            let codeword = unit.split_off_mut(start..).ok_or(Error::Misaligned)?;
            encode(code, codeword).ok_or(Error::Misaligned)?;
        }
        self.store_raw(block, self.layout.physical(offset))
    }
}

impl<D: Lower, C: Code, B: AsMut<[u8]>, O: Observer> Layer<D, C, B, O> {
    /// Reads `len` bytes into the scratch buffer. Returns whether a side of a mirror lacked any.
    #[inline(never)]
    fn fetch(&mut self, block: u32, at: u32, len: u32, look: Look) -> Result<bool, D::Error> {
        let units = self.scratch.first(len);
        let lent = &mut Lent(&mut self.code, &mut self.observer);
        match self.device.mirror() {
            Some(mirror) => mirror.fetch(lent, [block, at], units, look),
            None => self.device.read(block, at, units).map(|()| 0),
        }
        .map(|lacking| {
            self.observer.worst_bits = self.observer.worst_bits.max(lacking);
            lacking > 0
        })
        .inspect_err(|_| units.fill(UNREAD))
    }

    /// Corrects each codeword that can be, and returns whether that was all.
    fn correct(&mut self, block: u32, at: u32) -> bool {
        let (mut is_whole, mut start, len) = (true, 0, self.code.codeword_len());
        while let (code, unit) = self.code_and_unit()
            && let Some(codeword) = unit.get_mut(start..start + len)
        {
            let bits = decode(code, codeword);
            if let Some(bits @ 1..) = bits {
                self.report(block, at + start as u32, EventKind::Corrected(bits));
            }
            (is_whole, start) = (is_whole && bits.is_some(), start + len);
        }
        is_whole
    }

    /// Moves the data bytes to the front.
    #[inline(never)]
    fn gather(&mut self) {
        let (code, unit) = self.code_and_unit();
        let (data_len, check_len) = (code.data_len(), code.check_len());
        let cells = Cell::from_mut(unit).as_slice_of_cells();
        let (mut from, mut left) = (data_len + check_len, data_len);
        for to in cells.iter().skip(data_len) {
            let Some(byte) = cells.get(from) else { break };
            to.set(byte.get());
            (from, left) =
                if left > 1 { (from + 1, left - 1) } else { (from + 1 + check_len, data_len) };
        }
    }
}

/// What a mirror borrows.
struct Lent<'a, C, O>(&'a mut C, &'a mut Tally<O>);

impl<C: Code, O: Observer> Checker for Lent<'_, C, O> {
    fn sizes(&self) -> [usize; 4] {
        let Guarantee { corrects, symbol_bits, .. } = self.0.guarantee();
        [self.0.codeword_len(), self.0.check_len(), corrects as usize, symbol_bits as usize]
    }

    fn decode(&mut self, codeword: &mut [u8]) -> Option<u32> {
        decode(self.0, codeword)
    }

    fn encode(&mut self, codeword: &mut [u8]) {
        encode(self.0, codeword);
    }

    fn report(&mut self, block: u32, at: u32, kind: EventKind) {
        self.1.report(block, at, kind);
    }
}

fn find_one_more_flip(
    code: &mut impl Code,
    codeword: &mut [u8],
    first_bit: usize,
) -> Option<usize> {
    // Erased check bytes show a program that was cut, which a guess in its padding could revive.
    codeword.get(code.data_len()..).filter(|it| !is_all(it, 0) && !is_all(it, 0xFF))?;
    let len = 8 * codeword.len();
    for step in 0..len {
        let bit = (first_bit + step) % len;
        *codeword.get_mut(bit / 8)? ^= 1 << (bit % 8);
        if decode(code, codeword).is_some() {
            return Some(bit);
        }
        *codeword.get_mut(bit / 8)? ^= 1 << (bit % 8);
    }
    None
}

#[inline(never)]
pub(crate) fn decode(code: &mut impl Code, codeword: &mut [u8]) -> Option<u32> {
    let (data, check) = codeword.split_at_mut_checked(code.data_len())?;
    code.decode(data, check).ok()
}

#[inline(never)]
pub(crate) fn encode(code: &mut impl Code, codeword: &mut [u8]) -> Option<()> {
    let (data, check) = codeword.split_at_mut_checked(code.data_len())?;
    code.encode(data, check).ok()
}
