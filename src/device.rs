//! Block devices, as littlefs sees them.

use crate::error::{ConfigError, Error};
use core::num::NonZeroU32;

/// The sizes of a device, in the bytes that its callers see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
pub struct Geometry {
    read_size: NonZeroU32,
    program_size: NonZeroU32,
    erase_size: u32,
    block_count: u32,
}

impl Geometry {
    /// A device of `block_count` erase blocks. No size may be 0, and `read_size` and
    /// `program_size` must divide `erase_size`.
    pub const fn new(
        read_size: u32,
        program_size: u32,
        erase_size: u32,
        block_count: u32,
    ) -> Result<Self, ConfigError> {
        match (NonZeroU32::new(read_size), NonZeroU32::new(program_size)) {
            (Some(read_size), Some(program_size))
                if erase_size != 0
                    && block_count != 0
                    && erase_size.is_multiple_of(read_size.get())
                    && erase_size.is_multiple_of(program_size.get()) =>
            {
                Ok(Self { read_size, program_size, erase_size, block_count })
            }
            _ => Err(ConfigError::Geometry),
        }
    }

    /// A device that moves whole units, of which the caller has fitted a whole number in a block.
    pub(crate) const fn of_units(unit: NonZeroU32, erase_size: u32, block_count: u32) -> Self {
        Self { read_size: unit, program_size: unit, erase_size, block_count }
    }

    #[cfg(any(feature = "cli", feature = "ffi", feature = "littlefs2-08"))]
    pub(crate) const fn with_block_count(self, block_count: u32) -> Self {
        Self { block_count, ..self }
    }

    /// The offset and length of a read are multiples of this.
    pub const fn read_size(&self) -> u32 {
        self.read_size.get()
    }

    /// The offset and length of a program are multiples of this.
    pub const fn program_size(&self) -> u32 {
        self.program_size.get()
    }

    /// Bytes in an erase block.
    pub const fn erase_size(&self) -> u32 {
        self.erase_size
    }

    /// Erase blocks in the device.
    pub const fn block_count(&self) -> u32 {
        self.block_count
    }

    /// Checks that `len` bytes at `offset` lie inside `block`, on multiples of `step`.
    #[inline]
    pub(crate) fn check<E>(
        &self,
        block: u32,
        offset: u32,
        len: usize,
        step: u32,
    ) -> Result<(), Error<E>> {
        let room = self.erase_size.checked_sub(offset);
        match (u32::try_from(len), room) {
            (Ok(len), Some(room)) if block < self.block_count && len <= room => {
                let aligned = |size: u32| size == step || size.is_multiple_of(step);
                if aligned(offset) && aligned(len) { Ok(()) } else { Err(Error::Misaligned) }
            }
            _ => Err(Error::OutOfRange),
        }
    }
}

/// A block device. No transfer crosses the end of an erase block.
pub trait Device {
    /// The device's own error.
    type Error;

    /// The device's sizes, which never change.
    fn geometry(&self) -> Geometry;

    /// Fills `data` from `offset` in `block`.
    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), Self::Error>;

    /// Stores `data` at `offset` in `block`. The caller programs each byte at most once between
    /// erases. A power cut may leave any part of `data` stored, but harms nothing outside it.
    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Self::Error>;

    /// Makes `block` ready for programs. A power cut may leave anything in the block, but harms
    /// no other.
    fn erase(&mut self, block: u32) -> Result<(), Self::Error>;

    /// Returns once every earlier program would survive a power cut.
    fn sync(&mut self) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Whether `error` blames the medium in one place, as littlefs's `LFS_ERR_CORRUPT` does, and
    /// not the bus or the chip. A read that fails so counts as an uncorrectable codeword.
    fn is_corrupt(&self, _error: &Self::Error) -> bool {
        false
    }
}

impl<D: Device + ?Sized> Device for &mut D {
    type Error = D::Error;

    fn geometry(&self) -> Geometry {
        D::geometry(self)
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), Self::Error> {
        D::read(self, block, offset, data)
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Self::Error> {
        D::program(self, block, offset, data)
    }

    fn erase(&mut self, block: u32) -> Result<(), Self::Error> {
        D::erase(self, block)
    }

    fn sync(&mut self) -> Result<(), Self::Error> {
        D::sync(self)
    }

    fn is_corrupt(&self, error: &Self::Error) -> bool {
        D::is_corrupt(self, error)
    }
}
