//! Where logical bytes lie on the medium.

use crate::device::Geometry;
use crate::error::ConfigError;
use core::num::NonZeroU32;

/// How codewords and units tile the erase blocks of a device.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// The geometry that the layer offers, whose read and program size is a unit's data.
    pub logical: Geometry,
    /// A unit's bytes on the medium.
    pub unit_len: u32,
    /// An erase block's bytes on the medium.
    pub block_len: u32,
}

impl Layout {
    /// `unit_len` is physical; 0 asks for the smallest.
    pub const fn new(
        physical: &Geometry,
        data_len: usize,
        codeword_len: usize,
        unit_len: usize,
    ) -> Result<Self, ConfigError> {
        let (block_len, erase_size) = (physical.erase_size(), physical.erase_size() as usize);
        if codeword_len == 0 || !erase_size.is_multiple_of(codeword_len) {
            return Err(ConfigError::Tiling { unit_len: codeword_len, erase_size });
        }
        let (read_size, program_size) = (physical.read_size(), physical.program_size());
        let smallest = Self::smallest_unit(codeword_len, read_size as usize, program_size as usize);
        let unit_len = if unit_len == 0 { smallest } else { unit_len };
        if !unit_len.is_multiple_of(smallest) {
            return Err(ConfigError::Unit { unit_len, smallest });
        }
        match NonZeroU32::new((unit_len / codeword_len * data_len) as u32) {
            Some(unit_data) if erase_size.is_multiple_of(unit_len) => {
                let block_data = (erase_size / codeword_len * data_len) as u32;
                let logical = Geometry::of_units(unit_data, block_data, physical.block_count());
                Ok(Self { logical, unit_len: unit_len as u32, block_len })
            }
            _ => Err(ConfigError::Tiling { unit_len, erase_size }),
        }
    }

    /// The least size that holds whole codewords, reads and programs, or `usize::MAX`.
    pub const fn smallest_unit(
        codeword_len: usize,
        read_size: usize,
        program_size: usize,
    ) -> usize {
        lcm(lcm(codeword_len, read_size), program_size)
    }

    /// The largest size that divides both.
    pub const fn common_divisor(mut a: usize, mut b: usize) -> usize {
        while b != 0 {
            (a, b) = (b, a % b);
        }
        a
    }

    /// A unit's data bytes.
    #[inline]
    pub const fn unit_data_len(&self) -> u32 {
        self.logical.read_size()
    }

    /// The most data bytes, up to `limit`, in whole units that tile a block. It is 0 if `limit`
    /// is less than a unit's data.
    pub const fn largest_tile(&self, limit: u32) -> u32 {
        let (unit, block) = (self.unit_data_len(), self.logical.erase_size());
        let mut len = (if limit < block { limit } else { block }) / unit * unit;
        while len != 0 && !block.is_multiple_of(len) {
            len -= unit;
        }
        len
    }

    /// The geometry in data bytes, or as they are if `is_physical`.
    #[cfg(any(feature = "cli", feature = "ffi", feature = "littlefs2-08"))]
    #[inline]
    pub(crate) const fn geometry(&self, is_physical: bool) -> Geometry {
        match NonZeroU32::new(self.unit_len) {
            Some(unit_len) if is_physical => {
                Geometry::of_units(unit_len, self.block_len, self.logical.block_count())
            }
            _ => self.logical,
        }
    }

    /// The physical offset of the unit at a logical `offset`.
    #[inline]
    pub const fn physical(&self, offset: u32) -> u32 {
        offset / self.unit_data_len() * self.unit_len
    }
}

#[inline(never)]
const fn lcm(a: usize, b: usize) -> usize {
    match a.checked_div(Layout::common_divisor(a, b)) {
        Some(factor) => factor.saturating_mul(b),
        None => 0,
    }
}
