//! Where logical bytes lie on the medium.

use crate::device::Geometry;
use crate::error::ConfigError;
use core::num::NonZeroU32;

/// How codewords and units tile the erase blocks of a device.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    /// The geometry that the layer offers, whose read and program size is a unit's data.
    pub(crate) logical: Geometry,
    /// A unit's bytes on the medium.
    pub(crate) unit_len: u32,
    /// An erase block's bytes on the medium.
    pub(crate) block_len: u32,
}

impl Layout {
    /// `unit_len` is physical; 0 asks for the smallest.
    pub(crate) const fn new(
        physical: &Geometry,
        data_len: usize,
        codeword_len: usize,
        unit_len: usize,
    ) -> Result<Self, ConfigError> {
        let (block_len, erase_size) = (physical.erase_size(), physical.erase_size() as usize);
        if codeword_len == 0 || !erase_size.is_multiple_of(codeword_len) {
            return Err(ConfigError::Tiling { unit_len: codeword_len, erase_size });
        }
        // All three sizes divide the erase size, so this stops there at the latest.
        let mut smallest = codeword_len;
        while !smallest.is_multiple_of(physical.read_size() as usize)
            || !smallest.is_multiple_of(physical.program_size() as usize)
        {
            smallest += codeword_len;
        }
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

    /// A unit's data bytes.
    #[inline]
    pub(crate) const fn unit_data_len(&self) -> u32 {
        self.logical.read_size()
    }

    /// The physical offset of the unit at a logical `offset`.
    #[inline]
    pub(crate) const fn physical(&self, offset: u32) -> u32 {
        offset / self.unit_data_len() * self.unit_len
    }
}
