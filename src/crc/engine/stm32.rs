//! Engines for the CRC units of STM32 microcontrollers.
//!
//! Both units take a word's highest bit first. An engine starts from 0, where leading zero bytes
//! change nothing, so data that is no whole number of words is padded at its front:
//!
//! ```text
//! | 0 0 0 d | d d d d | d d d d |
//! ```

use super::Engine;
use crate::crc::algorithm::{Algorithm, BitOrder};
use crate::crc::polynomial::{ones, reflect};
use crate::error::ConfigError;

const DR: usize = 0x00;
const CR: usize = 0x08;
const INIT: usize = 0x10;
const POL: usize = 0x14;

const CR_RESET: u32 = 1;
const CR_POLYSIZE_SHIFT: u32 = 3;
const CR_REV_IN_BY_WORD: u32 = 0b11 << 5;

/// The registers of a peripheral. Each call must be one volatile access of 32 bits.
pub trait Registers {
    /// Reads the register that lies `offset` bytes from the peripheral's base.
    fn read(&mut self, offset: usize) -> u32;

    /// Writes the register that lies `offset` bytes from the peripheral's base.
    fn write(&mut self, offset: usize, value: u32);
}

impl<R: Registers + ?Sized> Registers for &mut R {
    fn read(&mut self, offset: usize) -> u32 {
        R::read(self, offset)
    }

    fn write(&mut self, offset: usize, value: u32) {
        R::write(self, offset, value);
    }
}

/// The fixed CRC unit of the STM32F1, F2, F4 and L1. It serves 0x04C11DB7 only, such as
/// [`CRC32`](crate::crc::CRC32). It was tested on a model of the unit, not on a chip.
///
/// Turn the unit's clock on first. Other code may use the unit between calls, but not during one.
#[derive(Clone, Debug)]
pub struct Stm32Fixed<R> {
    registers: R,
    order: BitOrder,
}

impl<R: Registers> Stm32Fixed<R> {
    /// The engine of `algorithm`. A code refuses it if the polynomial is another.
    pub const fn new(registers: R, algorithm: &Algorithm) -> Self {
        Self { registers, order: algorithm.order }
    }
}

impl<R: Registers> Engine for Stm32Fixed<R> {
    fn remainder(&mut self, data: &[u8]) -> u64 {
        // Feeding the unit its own value clears it. The RESET bit would give all ones, and an
        // F407 is reported to drop a word that follows it too closely.
        let earlier = self.registers.read(DR);
        self.registers.write(DR, earlier);
        match self.order {
            BitOrder::Reflected => {
                let pack = |bytes| u32::from_le_bytes(bytes).reverse_bits();
                feed(&mut self.registers, data, pack).reverse_bits().into()
            }
            BitOrder::Unreflected => feed(&mut self.registers, data, u32::from_be_bytes).into(),
        }
    }
}

/// The STM32 CRC unit that has a polynomial register, as in the STM32L4. Of the STM32F0, only the
/// F071, F072, F078, F091 and F098 have one. It serves any CRC of 8, 16 or 32 bits.
/// It was tested on a model of the unit, not on a chip.
///
/// Turn the unit's clock on first. Each call sets the unit up afresh and leaves it so: other code
/// may use it between calls, if it does the same.
#[derive(Clone, Debug)]
pub struct Stm32Programmable<R> {
    registers: R,
    normal: u32,
    width: u8,
    order: BitOrder,
}

impl<R: Registers> Stm32Programmable<R> {
    /// The engine of `algorithm`, or [`ConfigError::Engine`] if it has 24 or 64 bits.
    pub fn new(registers: R, algorithm: &Algorithm) -> Result<Self, ConfigError> {
        let (normal, order) = (algorithm.polynomial.to_normal() as u32, algorithm.order);
        match algorithm.polynomial.width() {
            width @ (8 | 16 | 32) => Ok(Self { registers, normal, width: width as u8, order }),
            _ => Err(ConfigError::Engine),
        }
    }
}

impl<R: Registers> Engine for Stm32Programmable<R> {
    fn remainder(&mut self, data: &[u8]) -> u64 {
        let (registers, width) = (&mut self.registers, u32::from(self.width));
        let size = match width {
            32 => 0b00,
            16 => 0b01,
            _ => 0b10,
        };
        let control = size << CR_POLYSIZE_SHIFT | CR_RESET;
        // The polynomial must not change during a calculation, and a read waits for its end.
        registers.read(DR);
        registers.write(POL, self.normal);
        registers.write(INIT, 0);
        match self.order {
            // The manuals leave open what REV_OUT does below 32 bits, so it is not used.
            BitOrder::Reflected => {
                registers.write(CR, control | CR_REV_IN_BY_WORD);
                reflect(feed(registers, data, u32::from_le_bytes).into(), width)
            }
            BitOrder::Unreflected => {
                registers.write(CR, control);
                u64::from(feed(registers, data, u32::from_be_bytes)) & ones(width)
            }
        }
    }
}

/// Writes `data` to a unit that holds 0, and reads the result.
#[inline(always)]
fn feed(registers: &mut impl Registers, data: &[u8], pack: impl Fn([u8; 4]) -> u32) -> u32 {
    let (head, words) = data.as_rchunks();
    if !head.is_empty() {
        let padded = head.iter().fold(0, |word, &byte| word << 8 | u32::from(byte));
        registers.write(DR, pack(padded.to_be_bytes()));
    }
    words.iter().for_each(|&word| registers.write(DR, pack(word)));
    registers.read(DR)
}
