//! The simulated flash behind the NOR traits, which want its sizes as constants.

use super::nor_flash::{Addresses, Piece};
use crate::sim::{Flash, FlashError};
use crate::{ConfigError, Device, Error};
use embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashError, NorFlashErrorKind, ReadNorFlash,
};

/// A [`sim::Flash`](Flash) as a blocking and an async `NorFlash`, to stand in for a driver in
/// tests. It needs the feature `sim`.
///
/// Keep a clone of the `Flash` to flip its bits and cut its power. Each async transfer yields
/// once before it starts, as a real driver's would.
#[derive(Clone, Debug)]
pub struct Simulated<const READ_SIZE: usize, const WRITE_SIZE: usize, const ERASE_SIZE: usize> {
    flash: Flash,
    capacity: usize,
}

impl<const READ: usize, const WRITE: usize, const ERASE: usize> Simulated<READ, WRITE, ERASE> {
    /// Wraps `flash`, whose geometry must have the sizes in the type.
    pub fn new(flash: Flash) -> Result<Self, ConfigError> {
        let geometry = flash.geometry();
        let sizes = [geometry.read_size(), geometry.program_size(), geometry.erase_size()];
        if sizes.map(|size| size as usize) != [READ, WRITE, ERASE] {
            let [read_size, program_size, erase_size] = sizes;
            return Err(ConfigError::AdapterSizes { read_size, program_size, erase_size });
        }
        Ok(Self { flash, capacity: ERASE * geometry.block_count() as usize })
    }

    fn split(
        &self,
        address: u32,
        len: usize,
        step: usize,
    ) -> Result<impl Iterator<Item = Piece> + use<READ, WRITE, ERASE>, FlashError> {
        let addresses = Addresses { block_len: ERASE, capacity: self.capacity };
        addresses.split(address, len, step).map_err(|error: Error| match error {
            Error::Misaligned => FlashError::Misaligned,
            _ => FlashError::OutOfRange,
        })
    }
}

impl NorFlashError for FlashError {
    fn kind(&self) -> NorFlashErrorKind {
        match self {
            Self::OutOfRange => NorFlashErrorKind::OutOfBounds,
            Self::Misaligned => NorFlashErrorKind::NotAligned,
            _ => NorFlashErrorKind::Other,
        }
    }
}

impl<const READ: usize, const WRITE: usize, const ERASE: usize> ErrorType
    for Simulated<READ, WRITE, ERASE>
{
    type Error = FlashError;
}

impl<const READ: usize, const WRITE: usize, const ERASE: usize> ReadNorFlash
    for Simulated<READ, WRITE, ERASE>
{
    const READ_SIZE: usize = READ;

    fn read(&mut self, address: u32, data: &mut [u8]) -> Result<(), FlashError> {
        let mut pieces = self.split(address, data.len(), READ)?;
        pieces.try_for_each(|at| self.flash.read(at.block, at.offset, &mut data[at.bytes]))
    }

    fn capacity(&self) -> usize {
        self.capacity
    }
}

impl<const READ: usize, const WRITE: usize, const ERASE: usize> NorFlash
    for Simulated<READ, WRITE, ERASE>
{
    const WRITE_SIZE: usize = WRITE;
    const ERASE_SIZE: usize = ERASE;

    fn write(&mut self, address: u32, data: &[u8]) -> Result<(), FlashError> {
        let mut pieces = self.split(address, data.len(), WRITE)?;
        pieces.try_for_each(|at| self.flash.program(at.block, at.offset, &data[at.bytes]))
    }

    fn erase(&mut self, from: u32, to: u32) -> Result<(), FlashError> {
        let len = to.checked_sub(from).ok_or(FlashError::OutOfRange)?;
        self.split(from, len as usize, ERASE)?.try_for_each(|at| self.flash.erase(at.block))
    }
}

#[cfg(feature = "embedded-storage-async-04")]
mod awaiting {
    use super::{FlashError, NorFlash, ReadNorFlash, Simulated};
    use core::task::Poll;
    use embedded_storage_async::nor_flash as traits;

    async fn yield_once() {
        let mut has_yielded = false;
        core::future::poll_fn(|context| {
            if core::mem::replace(&mut has_yielded, true) {
                return Poll::Ready(());
            }
            context.waker().wake_by_ref();
            Poll::Pending
        })
        .await;
    }

    impl<const READ: usize, const WRITE: usize, const ERASE: usize> traits::ReadNorFlash
        for Simulated<READ, WRITE, ERASE>
    {
        const READ_SIZE: usize = READ;

        async fn read(&mut self, address: u32, data: &mut [u8]) -> Result<(), FlashError> {
            yield_once().await;
            ReadNorFlash::read(self, address, data)
        }

        fn capacity(&self) -> usize {
            self.capacity
        }
    }

    impl<const READ: usize, const WRITE: usize, const ERASE: usize> traits::NorFlash
        for Simulated<READ, WRITE, ERASE>
    {
        const WRITE_SIZE: usize = WRITE;
        const ERASE_SIZE: usize = ERASE;

        async fn write(&mut self, address: u32, data: &[u8]) -> Result<(), FlashError> {
            yield_once().await;
            NorFlash::write(self, address, data)
        }

        async fn erase(&mut self, from: u32, to: u32) -> Result<(), FlashError> {
            yield_once().await;
            NorFlash::erase(self, from, to)
        }
    }
}
