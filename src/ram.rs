//! A block device in memory.

use crate::device::{Device, Geometry};
use crate::error::{ConfigError, Error};

/// A block device over any bytes in memory: an array, a slice or a `Vec`.
#[derive(Clone, Debug)]
pub struct Ram<B> {
    bytes: B,
    geometry: Geometry,
    erased: u8,
}

impl<B: AsRef<[u8]> + AsMut<[u8]>> Ram<B> {
    /// Divides `bytes` into erase blocks of `erase_size`, and keeps their contents. An erase
    /// fills a block with 0xFF, as flash does.
    pub fn new(bytes: B, erase_size: u32) -> Result<Self, ConfigError> {
        let len = bytes.as_ref().len();
        let blocks = len.checked_div(erase_size as usize).ok_or(ConfigError::Geometry)?;
        if blocks == 0 || blocks * erase_size as usize != len {
            let needed = (blocks + 1).saturating_mul(erase_size as usize);
            return Err(ConfigError::Buffer { len, needed });
        }
        let blocks = u32::try_from(blocks).map_err(|_| ConfigError::Geometry)?;
        Ok(Self { bytes, geometry: Geometry::new(1, 1, erase_size, blocks)?, erased: 0xFF })
    }

    /// Makes an erase fill its block with `byte`. Use 0 under [`Blank::Zeros`](crate::Blank).
    #[must_use]
    pub fn with_erased_value(mut self, byte: u8) -> Self {
        self.erased = byte;
        self
    }

    /// The whole medium.
    pub fn bytes(&self) -> &[u8] {
        self.bytes.as_ref()
    }

    /// The whole medium, for tests that flip its bits.
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        self.bytes.as_mut()
    }

    /// Gives the memory back.
    pub fn into_inner(self) -> B {
        self.bytes
    }

    #[inline]
    fn span(&mut self, block: u32, offset: u32, len: usize) -> Result<&mut [u8], Error> {
        self.geometry.check(block, offset, len, 1)?;
        let start = block as usize * self.geometry.erase_size() as usize + offset as usize;
        let rest = self.bytes.as_mut().get_mut(start..);
        rest.and_then(|rest| rest.get_mut(..len)).ok_or(Error::OutOfRange)
    }
}

impl<B: AsRef<[u8]> + AsMut<[u8]>> Device for Ram<B> {
    type Error = Error;

    fn geometry(&self) -> Geometry {
        self.geometry
    }

    #[inline]
    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), Error> {
        data.copy_from_slice(self.span(block, offset, data.len())?);
        Ok(())
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Error> {
        self.span(block, offset, data.len())?.copy_from_slice(data);
        Ok(())
    }

    fn erase(&mut self, block: u32) -> Result<(), Error> {
        let erased = self.erased;
        self.span(block, 0, self.geometry.erase_size() as usize)?.fill(erased);
        Ok(())
    }
}
