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
#[cfg(any(feature = "ffi", feature = "littlefs2-08"))]
#[allow(dead_code)]
mod raw;
#[cfg(any(feature = "ffi", feature = "littlefs2-08"))]
pub(crate) mod remains;
mod transfer;
pub(crate) mod unit;

pub use config::LayerConfig;
pub use health::{Event, EventKind, Health, Loss, Observer};
pub use layout::Layout;
#[cfg(feature = "embedded-storage-async-04")]
pub(crate) use transfer::awaiting;

use crate::code::Code;
use crate::device::{Device, Geometry};
use crate::error::{ConfigError, Error};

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
    observer: O,
    layout: Layout,
    config: LayerConfig,
    /// The block and physical offset just past the last unit that this layer programmed.
    next_program: Option<(u32, u32)>,
    /// The most bits that a read has corrected in a codeword, since a mount last took the count.
    pub(crate) worst_bits: u32,
}

#[derive(Debug)]
struct Scratch<B>(B);

impl<B: AsMut<[u8]>> Scratch<B> {
    #[inline]
    fn unit(&mut self, layout: &Layout) -> &mut [u8] {
        self.0.as_mut().get_mut(..layout.unit_len as usize).unwrap_or(&mut [])
    }
}

impl<D: Device, C: Code, B: AsMut<[u8]>> Layer<D, C, B> {
    /// A layer with the default options. `buffer` is scratch space for one physical unit.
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
        let (next_program, worst_bits) = (None, 0);
        Ok(Self { device, code, scratch, observer: (), layout, config, next_program, worst_bits })
    }
}

impl<D, C, B, O> Layer<D, C, B, O> {
    /// Sends the layer's events to `observer`.
    pub fn with_observer<P: Observer>(self, observer: P) -> Layer<D, C, B, P> {
        self.map_observer(|_| observer)
    }

    pub(crate) fn map_observer<P>(self, map: impl FnOnce(O) -> P) -> Layer<D, C, B, P> {
        let Self { device, code, scratch, observer, layout, config, next_program, worst_bits } =
            self;
        let observer = map(observer);
        Layer { device, code, scratch, observer, layout, config, next_program, worst_bits }
    }

    /// The observer.
    pub fn observer(&self) -> &O {
        &self.observer
    }

    /// The observer, for example to reset its counts.
    pub fn observer_mut(&mut self) -> &mut O {
        &mut self.observer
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

    /// Checks a logical transfer, and returns its physical offset.
    #[inline]
    fn locate<E>(&self, block: u32, offset: u32, len: usize) -> Result<u32, Error<E>> {
        self.layout.logical.check(block, offset, len, self.layout.unit_data_len())?;
        Ok(self.layout.physical(offset))
    }
}

impl<D, C: Code, B: AsMut<[u8]>, O: Observer> Layer<D, C, B, O> {
    pub(crate) fn report(&mut self, block: u32, offset: u32, kind: EventKind) {
        self.observer.observe(Event { block, offset, kind });
    }

    /// Decodes the scratch unit into `out`, from codeword number `done` on. Stops at an
    /// uncorrectable codeword, whose raw data it copies and whose physical offset it returns.
    #[inline]
    fn deliver(&mut self, block: u32, at: u32, out: &mut [u8], done: &mut usize) -> Option<u32> {
        let skipped = *done * self.code.codeword_len();
        let unit = self.scratch.unit(&self.layout).get_mut(skipped..)?;
        let mut out = out.get_mut(*done * self.code.data_len()..)?;
        let mut offset = at + skipped as u32;
        for (data, check) in unit::codewords(unit, &self.code) {
            let decoded = self.code.decode(data, check);
            let piece;
            (piece, out) = out.split_at_mut_checked(data.len())?;
            piece.copy_from_slice(data);
            match decoded {
                Ok(0) => {}
                Ok(bits) => {
                    self.worst_bits = self.worst_bits.max(bits);
                    self.observer.observe(Event { block, offset, kind: EventKind::Corrected(bits) })
                }
                Err(_) => return Some(offset),
            }
            *done += 1;
            offset += (data.len() + check.len()) as u32;
        }
        None
    }
}

impl<D: Device, C: Code, B: AsMut<[u8]>, O: Observer> Device for Layer<D, C, B, O> {
    type Error = Error<D::Error>;

    fn geometry(&self) -> Geometry {
        self.layout.logical
    }

    #[inline]
    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), Self::Error> {
        transfer::blocking::read(self, block, offset, data)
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
