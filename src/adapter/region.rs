//! Some erase blocks of a NOR flash, as a block device.

use crate::{ConfigError, Device, Geometry};

/// Consecutive erase blocks of `flash`, whose addresses all fit a `u32`.
#[derive(Debug)]
pub struct Region<F> {
    pub(super) flash: F,
    start: u32,
    pub(super) geometry: Geometry,
}

impl<F> Region<F> {
    /// `block_count` blocks from address `start` on, of a flash of `capacity` bytes.
    pub(super) fn new(
        flash: F,
        [read_size, program_size, erase_size]: [usize; 3],
        capacity: usize,
        start: u32,
        block_count: usize,
    ) -> Result<Self, ConfigError> {
        let size = |size: usize| u32::try_from(size).map_err(|_| ConfigError::Geometry);
        let (erase_len, blocks) = (size(erase_size)?, size(block_count)?);
        let geometry = Geometry::new(size(read_size)?, size(program_size)?, erase_len, blocks)?;
        let end = u64::from(start) + u64::from(erase_len) * u64::from(blocks);
        let capacity = u32::try_from(capacity).unwrap_or(u32::MAX);
        if start.is_multiple_of(erase_len) && end <= capacity.into() {
            Ok(Self { flash, start, geometry })
        } else {
            Err(ConfigError::Region { start, block_count: blocks, capacity })
        }
    }

    /// The layer above has checked that the block and offset exist.
    #[inline]
    pub(super) fn address(&self, block: u32, offset: u32) -> u32 {
        self.start + block * self.geometry.erase_size() + offset
    }
}

impl<F: embedded_storage::nor_flash::NorFlash> Device for Region<F> {
    type Error = F::Error;

    fn geometry(&self) -> Geometry {
        self.geometry
    }

    #[inline]
    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), F::Error> {
        self.flash.read(self.address(block, offset), data)
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), F::Error> {
        self.flash.write(self.address(block, offset), data)
    }

    fn erase(&mut self, block: u32) -> Result<(), F::Error> {
        self.flash.erase(self.address(block, 0), self.address(block + 1, 0))
    }
}

#[cfg(feature = "embedded-storage-async-04")]
impl<F: embedded_storage_async::nor_flash::NorFlash> crate::layer::awaiting::Device for Region<F> {
    type Error = F::Error;

    async fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), F::Error> {
        self.flash.read(self.address(block, offset), data).await
    }

    async fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), F::Error> {
        self.flash.write(self.address(block, offset), data).await
    }

    async fn erase(&mut self, block: u32) -> Result<(), F::Error> {
        self.flash.erase(self.address(block, 0), self.address(block + 1, 0)).await
    }
}
