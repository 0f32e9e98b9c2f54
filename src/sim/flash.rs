//! The handle through which tests use and abuse a simulated chip.

use super::chip::{Chip, Counts, FlashError, Waver};
use super::damage::{self, DamageError, ErrorRate, Harm};
use super::power::Power;
use super::rng::Rng;
use super::tear::Tear;
use crate::device::{Device, Geometry};
use crate::error::ConfigError;
use core::fmt;
use core::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::vec;
use std::vec::Vec;

/// Simulated NOR flash: an erase sets a block to 0xFF, and a program only clears bits.
///
/// This is a handle. Its clones share one chip, so a test can flip bits, cut the power and read
/// the counts while a filesystem holds the flash. [`fork`](Self::fork) copies the chip.
/// Bit positions count from the start of block 0.
#[derive(Clone)]
pub struct Flash {
    chip: Arc<Mutex<Chip>>,
}

impl Flash {
    /// Erased flash, with seed 0. Transfers must keep to the sizes in `geometry`.
    pub fn new(geometry: Geometry) -> Self {
        Self::of(Chip::new(geometry, vec![0xFF; capacity(&geometry)]))
    }

    /// Flash that holds `image`, and is erased after its end. The image must fit.
    pub fn from_image(geometry: Geometry, image: &[u8]) -> Result<Self, ConfigError> {
        let len = capacity(&geometry);
        if image.len() > len {
            return Err(ConfigError::Buffer { len, needed: image.len() });
        }
        let mut cells = image.to_vec();
        cells.resize(len, 0xFF);
        Ok(Self::of(Chip::new(geometry, cells)))
    }

    /// Seeds the chip's tears, flips and misreads.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        self.chip().rng = Rng::new(seed);
        self
    }

    /// Refuses a second program of a word between erases, even if the first wrote only 0xFF, as
    /// flash with built-in ECC does. A word is the geometry's program size. A torn program uses
    /// up the words that it finished or changed.
    #[must_use]
    pub fn with_write_once_words(self) -> Self {
        self.chip().write_once = true;
        self
    }

    /// Behaves as an EEPROM or FRAM: a program replaces the old bytes, and an erase changes none.
    #[must_use]
    pub fn with_overwrites(self) -> Self {
        self.chip().eeprom = true;
        self
    }

    /// A separate chip in the same state, with the same faults, counts and future chances.
    #[must_use]
    pub fn fork(&self) -> Self {
        Self::of(self.chip().clone())
    }

    /// A copy of what the cells hold.
    pub fn bytes(&self) -> Vec<u8> {
        self.chip().cells.clone()
    }

    /// What the cells would hold had no bit flipped or stuck. Torn writes stay torn in it.
    pub fn undamaged_bytes(&self) -> Vec<u8> {
        self.chip().undamaged.clone()
    }

    /// What the chip has done since it was made, or since [`reset_counts`](Self::reset_counts).
    pub fn counts(&self) -> Counts {
        self.chip().counts
    }

    /// How often each block has been erased, over the same time.
    pub fn erases_by_block(&self) -> Vec<u64> {
        self.chip().block_erases.clone()
    }

    /// Sets every count to 0.
    pub fn reset_counts(&self) {
        let mut chip = self.chip();
        chip.counts = Counts::default();
        chip.block_erases.fill(0);
    }

    /// Lets `operations` more programs and erases finish, and cuts the power during the next.
    /// From then on every transfer fails with [`FlashError::PowerOff`].
    pub fn cut_power_after(&self, operations: u64, tear: Tear) {
        self.chip().power.plan(FlashError::PowerOff, operations, false, tear);
    }

    /// Lets `erases` more erases finish, and cuts the power during the next erase.
    pub fn cut_power_after_erases(&self, erases: u64, tear: Tear) {
        self.chip().power.plan(FlashError::PowerOff, erases, true, tear);
    }

    /// As [`cut_power_after`](Self::cut_power_after), in its place, but only that one operation
    /// fails, with [`FlashError::TimedOut`]. Under [`Tear::Everything`] it has landed all the same.
    pub fn time_out_after(&self, operations: u64, tear: Tear) {
        self.chip().power.plan(FlashError::TimedOut, operations, false, tear);
    }

    /// Has the next `reads` reads give `byte` throughout, and drops programs and erases until
    /// then, all with no error. So does a serial chip that is asleep or busy.
    pub fn sleep(&self, reads: u64, byte: u8) {
        self.chip().power.sleep = (reads, byte);
    }

    /// Turns the power back on, wakes the chip, and calls off a cut or time-out that is still to come.
    pub fn restore_power(&self) {
        self.chip().power = Power::default();
    }

    /// False from a cut until [`restore_power`](Self::restore_power).
    pub fn has_power(&self) -> bool {
        self.chip().power.check().is_ok()
    }

    /// Lets `change` do anything to the cells, except move a stuck bit. It must not use this
    /// flash, which is locked meanwhile.
    pub fn damage<T>(&self, change: impl FnOnce(&mut [u8]) -> T) -> T {
        self.damage_by_chance(|cells, _| change(cells))
    }

    /// Flips each of `bits`, as [`flip_bits`](super::flip_bits) does.
    pub fn flip_bits(&self, bits: &[u64]) -> Result<(), DamageError> {
        self.damage(|cells| damage::flip_bits(cells, bits))
    }

    /// Flips `count` different bits, as [`flip_random`](super::flip_random) does.
    pub fn flip_random(&self, count: u64) -> Result<Vec<u64>, DamageError> {
        self.damage_by_chance(|cells, rng| damage::flip_random(cells, count, rng))
    }

    /// Makes a burst, as [`flip_burst`](super::flip_burst) does.
    pub fn flip_burst(&self, first_bit: u64, len_bits: u64) -> Result<Vec<u64>, DamageError> {
        self.damage_by_chance(|cells, rng| damage::flip_burst(cells, first_bit, len_bits, rng))
    }

    /// Flips each bit with a chance of `rate`, and returns how many flipped.
    pub fn flip_at_rate(&self, rate: f64) -> Result<u64, DamageError> {
        self.damage_by_chance(|cells, rng| Ok(ErrorRate::new(rate, rng.next_u64())?.apply(cells)))
    }

    /// Does `harm` to the bytes at `addresses`, such as a codeword, a page or a block.
    pub fn harm(&self, addresses: Range<usize>, harm: Harm) -> Result<(), DamageError> {
        self.damage_by_chance(|cells, rng| {
            let last_bit = (addresses.end as u64).saturating_mul(8).saturating_sub(1);
            damage::check_position(cells, last_bit)?;
            harm.apply(cells.get_mut(addresses.clone()).unwrap_or_default(), rng);
            Ok(())
        })?;
        if harm == Harm::Erased {
            self.chip().free_words(addresses);
        }
        Ok(())
    }

    /// Holds the byte at `address` at `value` from now on, as a worn-out one is.
    pub fn stick_byte(&self, address: usize, value: u8) -> Result<(), DamageError> {
        let first = (address as u64).saturating_mul(8);
        (0..8).try_for_each(|bit| self.stick_bit(first + bit, value >> bit & 1 == 1))
    }

    /// Holds `bit` at 1 (`true`) or 0 from now on, through programs and erases.
    pub fn stick_bit(&self, bit: u64, value: bool) -> Result<(), DamageError> {
        let mut chip = self.chip();
        damage::check_position(&chip.cells, bit)?;
        chip.stuck.insert(bit, value);
        chip.hold_stuck_bits(bit..bit + 1);
        Ok(())
    }

    /// Makes each read of `bit` wrong with the given chance, as a weak cell does.
    pub fn weaken_bit(&self, bit: u64, chance: f64) -> Result<(), DamageError> {
        damage::check_rate(chance)?;
        self.waver(bit, Waver::Chance(chance))
    }

    /// Makes the next `reads` reads of `bit` wrong, and later ones right.
    pub fn misread_bit(&self, bit: u64, reads: u32) -> Result<(), DamageError> {
        self.waver(bit, Waver::NextReads(reads))
    }

    /// Flips each bit of each read with a chance of `rate`, as a marginal bus does. The cells
    /// keep their values.
    pub fn set_read_error_rate(&self, rate: f64) -> Result<(), DamageError> {
        let mut chip = self.chip();
        chip.read_errors = Some(ErrorRate::new(rate, chip.rng.next_u64())?);
        Ok(())
    }

    fn waver(&self, bit: u64, waver: Waver) -> Result<(), DamageError> {
        let mut chip = self.chip();
        damage::check_position(&chip.cells, bit)?;
        chip.wavering.insert(bit, waver);
        Ok(())
    }

    fn damage_by_chance<T>(&self, change: impl FnOnce(&mut [u8], &mut Rng) -> T) -> T {
        let chip = &mut *self.chip();
        let outcome = change(&mut chip.cells, &mut chip.rng);
        chip.hold_stuck_bits(0..u64::MAX);
        outcome
    }

    fn of(chip: Chip) -> Self {
        Self { chip: Arc::new(Mutex::new(chip)) }
    }

    /// A test that panics inside [`damage`](Self::damage) leaves the chip usable.
    fn chip(&self) -> MutexGuard<'_, Chip> {
        self.chip.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Flash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let chip = self.chip();
        f.debug_struct("Flash")
            .field("geometry", &chip.geometry)
            .field("has_power", &chip.power.check().is_ok())
            .field("counts", &chip.counts)
            .finish_non_exhaustive()
    }
}

impl Device for Flash {
    type Error = FlashError;

    fn geometry(&self) -> Geometry {
        self.chip().geometry
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), FlashError> {
        self.chip().read(block, offset, data)
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), FlashError> {
        self.chip().program(block, offset, data)
    }

    fn erase(&mut self, block: u32) -> Result<(), FlashError> {
        self.chip().erase(block)
    }

    fn sync(&mut self) -> Result<(), FlashError> {
        self.chip().sync()
    }
}

fn capacity(geometry: &Geometry) -> usize {
    (geometry.erase_size() as usize).saturating_mul(geometry.block_count() as usize)
}
