//! The error-correcting layer over any block device.
//!
//! ```text
//! |<---------------------- erase block ---------------------->|
//! |<---------- unit ----------->|<---------- unit ----------->|
//! | data | check | data | check | data | check | data | check |
//! ```
//!
//! The layer moves whole units, and its callers see only the data bytes.

mod config;
mod health;
mod layout;
#[cfg(any(feature = "cli", feature = "ffi", feature = "littlefs2-08"))]
pub(crate) mod loader;
#[cfg(any(feature = "cli", feature = "ffi", feature = "littlefs2-08"))]
pub(crate) mod mirror;
mod reading;
mod transfer;
pub(crate) mod unit;

pub use config::LayerConfig;
pub use health::{Event, EventKind, Health, Loss, Observer, Sides};
pub use layout::Layout;
pub(crate) use reading::Byte;
#[cfg(feature = "embedded-storage-async-04")]
pub(crate) use transfer::awaiting;

use crate::code::Code;
use crate::device::{Device, Geometry};
use crate::error::{ConfigError, Error};
use core::ops::Range;

/// A [`Device`] that stores its data in codewords on another device, and corrects what it reads.
///
/// Its read and program size is the data of one *unit*: a whole number of codewords that is also
/// a multiple of the lower device's read and program sizes. Give littlefs exactly that as its
/// read, program and cache size: with a larger cache, a power cut can roll back synced data.
///
/// A read never writes back. A failed read fills its buffer with zeros.
///
/// ```
/// use eccbd::crc::{CRC32_HD6, Crc};
/// use eccbd::{CodeConfig, Device, Health, Layer, Ram};
///
/// let ram = Ram::new([0xFF; 8192], 4096)?;
/// let code = Crc::new(&CRC32_HD6, CodeConfig::new(64))?;
/// let mut layer = Layer::new(ram, code, [0; 64])?.with_observer(Health::default());
/// layer.program(0, 0, &[7; 60])?;
///
/// layer.device_mut().bytes_mut()[10] ^= 0b0001_0001;
/// let mut data = [0; 60];
/// layer.read(0, 0, &mut data)?;
/// assert_eq!(data, [7; 60]);
/// assert_eq!(layer.observer().corrected_bits, 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Layer<D, C, B, O = ()> {
    device: D,
    code: C,
    scratch: Scratch<B>,
    observer: Tally<O>,
    layout: Layout,
    /// The physical length of as many units as the scratch buffer holds.
    longest_load: u32,
    config: LayerConfig,
    /// The block and physical offset just past the last unit that this layer programmed.
    next_program: Option<(u32, u32)>,
}

/// An observer, and the most bits corrected in a codeword since the loader last zeroed that.
#[derive(Debug)]
struct Tally<O> {
    observer: O,
    worst_bits: u32,
}

impl<O: Observer> Tally<O> {
    #[inline(never)]
    fn report(&mut self, block: u32, offset: u32, kind: EventKind) {
        if let EventKind::Corrected(bits) = kind {
            self.worst_bits = self.worst_bits.max(bits);
        }
        self.observer.observe(Event { block, offset, kind });
    }
}

#[derive(Debug)]
struct Scratch<B>(B);

impl<B: AsMut<[u8]>> Scratch<B> {
    #[inline]
    fn first(&mut self, len: u32) -> &mut [u8] {
        let bytes = self.0.as_mut();
        let len = bytes.len().min(len as usize);
        &mut bytes[..len]
    }

    #[inline]
    fn unit(&mut self, layout: &Layout) -> &mut [u8] {
        self.first(layout.unit_len)
    }
}

impl<D: Device, C: Code, B: AsMut<[u8]>> Layer<D, C, B> {
    /// A layer with the default options. `buffer` is scratch space for at least one physical
    /// unit. A read takes as many units as it holds in one call of the device.
    pub fn new(device: D, code: C, buffer: B) -> Result<Self, ConfigError> {
        Self::with_config(device, code, buffer, LayerConfig::new())
    }

    /// A layer with the given options.
    pub fn with_config(
        device: D,
        code: C,
        buffer: B,
        config: LayerConfig,
    ) -> Result<Self, ConfigError> {
        Self::over(device.geometry(), device, code, buffer, config)
    }
}

impl<D, C: Code, B: AsMut<[u8]>> Layer<D, C, B> {
    /// A layer over a blocking or async device whose geometry is `physical`.
    pub(crate) fn over(
        physical: Geometry,
        device: D,
        code: C,
        mut buffer: B,
        config: LayerConfig,
    ) -> Result<Self, ConfigError> {
        let layout = Layout::new(&physical, code.data_len(), code.codeword_len(), config.unit_len)?;
        let (len, needed) = (buffer.as_mut().len(), layout.unit_len as usize);
        if len < needed {
            return Err(ConfigError::Buffer { len, needed });
        }
        let scratch = Scratch(buffer);
        let room = u32::try_from(len).unwrap_or(u32::MAX);
        let longest_load = room - room.checked_rem(layout.unit_len).unwrap_or(0);
        let (observer, next_program) = (Tally { observer: (), worst_bits: 0 }, None);
        Ok(Self { device, code, scratch, observer, layout, longest_load, config, next_program })
    }
}

impl<D, C, B, O> Layer<D, C, B, O> {
    /// Sends the layer's events to `observer`.
    pub fn with_observer<P: Observer>(self, observer: P) -> Layer<D, C, B, P> {
        self.map_observer(|_| observer)
    }

    pub(crate) fn map_observer<P>(self, map: impl FnOnce(O) -> P) -> Layer<D, C, B, P> {
        Layer {
            device: self.device,
            code: self.code,
            scratch: self.scratch,
            observer: Tally { observer: map(self.observer.observer), worst_bits: 0 },
            layout: self.layout,
            longest_load: self.longest_load,
            config: self.config,
            next_program: self.next_program,
        }
    }

    /// The observer.
    pub fn observer(&self) -> &O {
        &self.observer.observer
    }

    /// The observer, for example to reset its counts.
    pub fn observer_mut(&mut self) -> &mut O {
        &mut self.observer.observer
    }

    /// The code.
    pub fn code(&self) -> &C {
        &self.code
    }

    /// The device below.
    pub fn device(&self) -> &D {
        &self.device
    }

    /// The device below. What is done to it bypasses the code.
    pub fn device_mut(&mut self) -> &mut D {
        self.next_program = None;
        &mut self.device
    }

    /// Gives the device below back.
    pub fn into_device(self) -> D {
        self.device
    }

    /// Checks a logical transfer, and returns its physical offsets.
    #[inline(always)]
    fn locate<E>(&self, block: u32, offset: u32, len: usize) -> Result<Range<u32>, Error<E>> {
        self.layout.logical.check(block, offset, len, 1)?;
        let (step, len) = (self.layout.unit_data_len(), len as u32);
        // Some cores divide slowly, so one product stands in for both remainders.
        let first = offset / step;
        let end = first + if len == step { 1 } else { len / step };
        if end * step != offset + len {
            return Err(Error::Misaligned);
        }
        Ok(first * self.layout.unit_len..end * self.layout.unit_len)
    }
}

impl<D, C: Code, B: AsMut<[u8]>, O: Observer> Layer<D, C, B, O> {
    #[inline]
    pub(crate) fn report(&mut self, block: u32, offset: u32, kind: EventKind) {
        self.observer.report(block, offset, kind);
    }
}

impl<D: Device, C: Code, B: AsMut<[u8]>, O: Observer> Layer<D, C, B, O> {
    /// [`Device::read`], also into memory that has never been written.
    #[inline(always)]
    pub(crate) fn read_into<T: Byte>(
        &mut self,
        block: u32,
        offset: u32,
        data: &mut [T],
    ) -> Result<(), Error<D::Error>> {
        transfer::blocking::read(self, block, offset, data)
    }
}

impl<D: Device, C: Code, B: AsMut<[u8]>, O: Observer> Device for Layer<D, C, B, O> {
    type Error = Error<D::Error>;

    fn geometry(&self) -> Geometry {
        self.layout.logical
    }

    #[inline]
    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), Self::Error> {
        self.read_into(block, offset, data)
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Self::Error> {
        transfer::blocking::program(self, block, offset, data)
    }

    fn erase(&mut self, block: u32) -> Result<(), Self::Error> {
        transfer::blocking::erase(self, block)
    }

    fn sync(&mut self) -> Result<(), Self::Error> {
        self.device.sync().map_err(Error::Device)
    }

    fn is_corrupt(&self, error: &Self::Error) -> bool {
        match error {
            Error::Device(error) => self.device.is_corrupt(error),
            error => matches!(error, Error::Uncorrectable | Error::Refused),
        }
    }
}
