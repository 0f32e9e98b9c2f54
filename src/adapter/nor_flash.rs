//! The layer as a NOR flash, written once for the blocking and the async traits.

use crate::Error;
use core::ops::Range;
use embedded_storage::nor_flash::{NorFlashError, NorFlashErrorKind};

impl<E: NorFlashError> NorFlashError for Error<E> {
    fn kind(&self) -> NorFlashErrorKind {
        match self {
            Self::Device(error) => error.kind(),
            Self::OutOfRange => NorFlashErrorKind::OutOfBounds,
            Self::Misaligned => NorFlashErrorKind::NotAligned,
            Self::Uncorrectable | Self::Refused => NorFlashErrorKind::Other,
        }
    }
}

/// What a read gives for a word that can't be corrected. A power cut can leave one, in the word
/// that was being written or the block that was being erased. No answer suits all software.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
pub enum Uncorrectable {
    /// [`Error::Uncorrectable`]. For software that has no checksums of its own, and that erases or
    /// passes over a word that it can't read.
    Fails,
    /// The word's raw bytes, as on plain flash. For software that finds torn writes by its own
    /// checksums, such as sequential-storage. **Any other would take damaged data for good.**
    PassesUp,
}

/// The part of a transfer that lies in one erase block.
pub(super) struct Piece {
    pub(super) block: u32,
    pub(super) offset: u32,
    /// Its place in the caller's buffer.
    pub(super) bytes: Range<usize>,
}

/// Erase blocks laid end to end, as the NOR traits address them.
#[derive(Clone, Copy)]
pub(super) struct Addresses {
    /// Above 0.
    pub(super) block_len: usize,
    pub(super) capacity: usize,
}

impl Addresses {
    /// Splits a transfer at the ends of blocks. It is checked whole, so that a bad one does nothing.
    #[inline]
    pub(super) fn split<E>(
        self,
        address: u32,
        len: usize,
        step: usize,
    ) -> Result<impl Iterator<Item = Piece> + use<E>, Error<E>> {
        let Self { block_len, capacity } = self;
        let address = usize::try_from(address).map_err(|_| Error::OutOfRange)?;
        if capacity.checked_sub(address).is_none_or(|room| room < len) {
            return Err(Error::OutOfRange);
        }
        if !address.is_multiple_of(step) || !len.is_multiple_of(step) {
            return Err(Error::Misaligned);
        }
        let mut done = 0;
        Ok(core::iter::from_fn(move || {
            let (block, offset) = ((address + done) / block_len, (address + done) % block_len);
            let bytes = done..done + (len - done).min(block_len - offset);
            done = bytes.end;
            (!bytes.is_empty()).then_some(Piece {
                block: block as u32,
                offset: offset as u32,
                bytes,
            })
        }))
    }
}

/// Defines `Protected` in a module that has its own `NorFlash` and `ReadNorFlash` in scope.
/// `$transfers` has the layer's `read`, `program` and `erase`. `$async` and `$await` are empty
/// for the blocking traits.
macro_rules! protected {
    ($(#[$doc:meta])* $transfers:ident, [$($async:tt)?] [$($await:tt)*]) => {
        use embedded_storage::nor_flash::ErrorType;
        pub use $crate::adapter::nor_flash::Uncorrectable;
        use $crate::adapter::nor_flash::{Addresses, Piece};
        use $crate::adapter::region::Region;
        use $crate::adapter::unit::{self, Buffer, Sizes};
        use $crate::crc::Crc;
        use $crate::{Blank, Code, ConfigError, Error, Layer, LayerConfig, Observer};

        $(#[$doc])*
        #[derive(Debug)]
        pub struct Protected<F, const UNIT_LEN: usize, const UNIT_DATA_LEN: usize, C = Crc, O = ()> {
            layer: Layer<Region<F>, C, Buffer<UNIT_LEN>, O>,
        }

        impl<F: NorFlash, const UNIT_LEN: usize, const UNIT_DATA_LEN: usize, C: Code>
            Protected<F, UNIT_LEN, UNIT_DATA_LEN, C>
        {
            /// Protects each whole erase block of `flash`, with the layer's default options.
            /// Nothing is touched until it is asked for, so other blocks can hold other things.
            pub fn new(flash: F, code: C, choice: Uncorrectable) -> Result<Self, ConfigError> {
                Self::with_config(flash, code, choice, LayerConfig::new())
            }

            /// The same, with the given options. The unit's length comes from the type, and
            /// `choice` alone says whether uncorrectable words are passed up.
            ///
            /// The append guard is always off. It expects littlefs, which answers a refused
            /// write by moving on; a NOR flash's users would try the same address for ever.
            pub fn with_config(
                flash: F,
                code: C,
                choice: Uncorrectable,
                config: LayerConfig,
            ) -> Result<Self, ConfigError> {
                const { Self::BLOCK_DATA_LEN };
                if code.blank() == Blank::Zeros {
                    return Err(ConfigError::Blank);
                }
                let sizes = [F::READ_SIZE, F::WRITE_SIZE, F::ERASE_SIZE];
                let capacity = flash.capacity().min(u32::MAX as usize);
                let region = Region::new(flash, sizes, capacity, 0, capacity / F::ERASE_SIZE)?;
                let mut config = config.without_append_guard();
                config.pass_uncorrectable = choice == Uncorrectable::PassesUp;
                let layer = unit::layer(region.geometry, region, code, config, UNIT_DATA_LEN)?;
                Ok(Self { layer })
            }
        }

        impl<F: NorFlash, const UNIT_LEN: usize, const UNIT_DATA_LEN: usize, C, O>
            Protected<F, UNIT_LEN, UNIT_DATA_LEN, C, O>
        {
            /// The erase size on offer. Naming it checks every size in the type.
            const BLOCK_DATA_LEN: usize = Sizes {
                unit_len: UNIT_LEN,
                unit_data_len: UNIT_DATA_LEN,
                read_size: F::READ_SIZE,
                program_size: F::WRITE_SIZE,
                erase_size: F::ERASE_SIZE,
            }
            .block_data_len();

            /// Sends the layer's events to `observer`.
            pub fn with_observer<P: Observer>(
                self,
                observer: P,
            ) -> Protected<F, UNIT_LEN, UNIT_DATA_LEN, C, P> {
                Protected { layer: self.layer.with_observer(observer) }
            }

            /// The observer.
            pub fn observer(&self) -> &O {
                self.layer.observer()
            }

            /// The observer, for example to reset its counts.
            pub fn observer_mut(&mut self) -> &mut O {
                self.layer.observer_mut()
            }

            /// The code.
            pub fn code(&self) -> &C {
                self.layer.code()
            }

            /// The flash below.
            pub fn device(&self) -> &F {
                &self.layer.device().flash
            }

            /// The flash below. What is done to it bypasses the code.
            pub fn device_mut(&mut self) -> &mut F {
                &mut self.layer.device_mut().flash
            }

            /// Gives the flash below back.
            pub fn into_device(self) -> F {
                self.layer.into_device().flash
            }

            #[inline]
            fn addresses(&self) -> Addresses {
                let blocks = self.layer.device().geometry.block_count() as usize;
                let block_len = Self::BLOCK_DATA_LEN;
                Addresses { block_len, capacity: blocks * block_len }
            }
        }

        impl<F: NorFlash, const UNIT_LEN: usize, const UNIT_DATA_LEN: usize, C, O> ErrorType
            for Protected<F, UNIT_LEN, UNIT_DATA_LEN, C, O>
        {
            type Error = Error<F::Error>;
        }

        impl<F: NorFlash, const UNIT_LEN: usize, const UNIT_DATA_LEN: usize, C: Code, O: Observer>
            ReadNorFlash for Protected<F, UNIT_LEN, UNIT_DATA_LEN, C, O>
        {
            const READ_SIZE: usize = UNIT_DATA_LEN;

            $($async)? fn read(&mut self, address: u32, data: &mut [u8]) -> Result<(), Self::Error> {
                let pieces = self.addresses().split(address, data.len(), UNIT_DATA_LEN)?;
                for Piece { block, offset, bytes } in pieces {
                    let piece = data.get_mut(bytes).ok_or(Error::OutOfRange)?;
                    let read = $transfers::read(&mut self.layer, block, offset, piece)$($await)*;
                    read.inspect_err(|_| data.fill(0))?;
                }
                Ok(())
            }

            fn capacity(&self) -> usize {
                self.addresses().capacity
            }
        }

        impl<F: NorFlash, const UNIT_LEN: usize, const UNIT_DATA_LEN: usize, C: Code, O: Observer>
            NorFlash for Protected<F, UNIT_LEN, UNIT_DATA_LEN, C, O>
        {
            const WRITE_SIZE: usize = UNIT_DATA_LEN;
            const ERASE_SIZE: usize = Self::BLOCK_DATA_LEN;

            $($async)? fn write(&mut self, address: u32, data: &[u8]) -> Result<(), Self::Error> {
                let pieces = self.addresses().split(address, data.len(), UNIT_DATA_LEN)?;
                for Piece { block, offset, bytes } in pieces {
                    let piece = data.get(bytes).ok_or(Error::OutOfRange)?;
                    $transfers::program(&mut self.layer, block, offset, piece)$($await)*?;
                }
                Ok(())
            }

            $($async)? fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
                let len = to.checked_sub(from).and_then(|len| usize::try_from(len).ok());
                let len = len.ok_or(Error::OutOfRange)?;
                for piece in self.addresses().split(from, len, Self::BLOCK_DATA_LEN)? {
                    $transfers::erase(&mut self.layer, piece.block)$($await)*?;
                }
                Ok(())
            }
        }
    };
}
pub(super) use protected;
