//! The layer as a littlefs2 `Storage`.

use super::watch::{Watch, Watcher};
use super::{Length, Medium};
use crate::adapter::unit::{self, Buffer, Sizes};
use crate::crc::Crc;
use crate::layer::mirror::{Lower, MirrorState, Mirrored};
use crate::mount::{self, Failure, Reader};
use crate::{Blank, Code, ConfigError, Device, Error, Geometry, Layer, LayerConfig, Observer};
use core::fmt;
use core::marker::PhantomData;
use generic_array::typenum::Unsigned;
use littlefs2::driver::Storage;
use littlefs2::io;

/// No block has four of these bytes as its number.
const NOWHERE: u8 = 0xEE;

/// A littlefs2 `Storage` that keeps its data in codewords on the medium `M`.
///
/// A unit takes `UNIT_LEN` bytes of the medium and holds `UnitData` bytes of data: `64, U60` is
/// one 64-byte codeword of a 32-bit CRC, and `256, U240` is four. `C` is the code, `O` the
/// observer, and `P` is set by [`checked`](Self::checked).
///
/// Unless it is checked, littlefs's cache is one unit, its first read does the work of a check, and
/// littlefs2's format wipes whatever is there.
///
/// An uncorrectable codeword and a refused write reach littlefs as `Error::CORRUPTION`.
///
/// ```
/// use core::cell::Cell;
/// use eccbd::adapter::littlefs2_08::{OverDevice, Protected};
/// use eccbd::crc::{CRC32_HD6, Crc};
/// use eccbd::{CodeConfig, Health, Ram};
/// use littlefs2::{consts::U60, fs::Filesystem};
///
/// let medium = OverDevice::<_, 4096, 16>::new(Ram::new([0xFF; 65536], 4096)?);
/// let code = Crc::new(&CRC32_HD6, CodeConfig::new(64))?;
/// let health = Cell::new(Health::default());
/// let mut storage = Protected::<_, 64, U60>::new(medium, code)?.with_observer(&health);
/// Filesystem::format(&mut storage).unwrap();
///
/// storage.device_mut().bytes_mut()[9] ^= 0b0110_0000;
/// Filesystem::mount_and_then(&mut storage, |_fs| {
///     assert_eq!(health.get().worst_codeword_bits, 2);
///     Ok(())
/// })
/// .unwrap();
/// # Ok::<(), eccbd::ConfigError>(())
/// ```
///
/// # Sizes that do not compile
///
/// What the types show is checked by `cargo build` (not by `cargo check`), and the rest by
/// [`new`](Self::new). A unit must divide the erase block:
///
/// ```compile_fail,E0080
/// # use eccbd::{adapter::littlefs2_08::*, crc::*, *};
/// # use littlefs2::consts::*;
/// # let ram = Ram::new([0xFF; 8192], 4096).unwrap();
/// # let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
/// Protected::<_, 192, U180>::new(OverDevice::<_, 4096, 2>::new(ram), code);
/// ```
///
/// It must leave room for check bytes:
///
/// ```compile_fail,E0080
/// # use eccbd::{adapter::littlefs2_08::*, crc::*, *};
/// # use littlefs2::consts::*;
/// # let ram = Ram::new([0xFF; 8192], 4096).unwrap();
/// # let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
/// Protected::<_, 64, U64>::new(OverDevice::<_, 4096, 2>::new(ram), code);
/// ```
///
/// It must be a multiple of the medium's read and write sizes, and this one writes 512 bytes:
///
/// ```compile_fail,E0080
/// # use eccbd::{adapter::littlefs2_08::*, crc::*, *};
/// # use littlefs2::consts::*;
/// # use littlefs2::const_ram_storage;
/// # const_ram_storage!(Paged, 8192);
/// # let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
/// Protected::<_, 64, U60>::new(OverStorage::new(Paged::new()), code);
/// ```
///
/// littlefs needs 128 bytes of data in a block:
///
/// ```compile_fail,E0080
/// # use eccbd::{adapter::littlefs2_08::*, crc::*, *};
/// # use littlefs2::consts::*;
/// # let ram = Ram::new([0xFF; 8192], 128).unwrap();
/// # let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
/// Protected::<_, 64, U60>::new(OverDevice::<_, 128, 64>::new(ram), code);
/// ```
///
/// And it needs two blocks:
///
/// ```compile_fail,E0080
/// # use eccbd::{adapter::littlefs2_08::*, crc::*, *};
/// # use littlefs2::consts::*;
/// # let ram = Ram::new([0xFF; 8192], 4096).unwrap();
/// # let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
/// Protected::<_, 64, U60>::new(OverDevice::<_, 4096, 1>::new(ram), code);
/// ```
pub struct Protected<M: Medium, const UNIT_LEN: usize, UnitData, C = Crc, O = (), P: Watch = ()> {
    pub(super) layer: LayerOf<M, UNIT_LEN, C, O>,
    pub(super) state: Watcher,
    device_error: Option<<M as Medium>::Error>,
    unit_data: PhantomData<(UnitData, P)>,
}

pub(super) type LayerOf<M, const UNIT_LEN: usize, C, O> = Layer<Mapped<M>, C, Buffer<UNIT_LEN>, O>;

/// A medium's device, and what littlefs is told of its errors.
pub(super) struct Mapped<M: Medium> {
    device: M::Device,
    translate: fn(&<M as Medium>::Error) -> io::Error,
}

impl<M: Medium> Lower for Mapped<M> {
    #[inline]
    fn mirror(&mut self) -> Option<&mut dyn Mirrored<Self::Error>> {
        M::mirror(&mut self.device)
    }
}

impl<M: Medium> Device for Mapped<M> {
    type Error = <M as Medium>::Error;

    fn geometry(&self) -> Geometry {
        self.device.geometry()
    }

    #[inline]
    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), Self::Error> {
        self.device.read(block, offset, data)
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Self::Error> {
        self.device.program(block, offset, data)
    }

    fn erase(&mut self, block: u32) -> Result<(), Self::Error> {
        self.device.erase(block)
    }

    fn sync(&mut self) -> Result<(), Self::Error> {
        self.device.sync()
    }

    fn is_corrupt(&self, error: &Self::Error) -> bool {
        self.device.is_corrupt(error) || (self.translate)(error) == io::Error::CORRUPTION
    }
}

impl<M: Medium, const UNIT_LEN: usize, N: Length, C: Code> Protected<M, UNIT_LEN, N, C> {
    /// Protects `medium` with the layer's default options.
    pub fn new(medium: M, code: C) -> Result<Self, ConfigError> {
        Self::with_config(medium, code, LayerConfig::new())
    }

    /// Protects `medium` with the given options. The unit's length comes from the type.
    pub fn with_config(medium: M, code: C, config: LayerConfig) -> Result<Self, ConfigError> {
        const { Self::BLOCK_DATA_LEN };
        if M::ERASES_TO_ONES && code.blank() == Blank::Zeros {
            return Err(ConfigError::Blank);
        } else if M::MIRRORED_UNIT_LEN.is_some() && code.routine_bits().is_some() {
            return Err(ConfigError::Mirror);
        }
        let device = Mapped { device: medium.open()?, translate: M::translate };
        let layer = unit::layer(device.geometry(), device, code, config, N::USIZE)?;
        let state = Watcher::new(layer.code().routine_bits(), M::BLOCK_COUNT as u32);
        Ok(Self { layer, state, device_error: None, unit_data: PhantomData })
    }
}

impl<M: Medium, const UNIT_LEN: usize, N: Length, C, O, P: Watch>
    Protected<M, UNIT_LEN, N, C, O, P>
{
    /// littlefs's block size. Naming it checks every size in the type.
    pub(super) const BLOCK_DATA_LEN: usize = {
        let len = Sizes {
            unit_len: UNIT_LEN,
            unit_data_len: N::USIZE,
            read_size: M::READ_SIZE,
            program_size: M::PROGRAM_SIZE,
            erase_size: M::ERASE_SIZE,
        }
        .block_data_len();
        unit::require(
            len >= 128,
            "littlefs needs 128 bytes of data in an erase block, and one of # bytes holds #: \
             have the driver join several blocks into one",
            &[M::ERASE_SIZE, len],
        );
        if let Some(mirrored) = M::MIRRORED_UNIT_LEN {
            unit::require(
                mirrored == UNIT_LEN,
                "write `Mirrored::<_, #>`, with the storage's unit",
                &[UNIT_LEN],
            );
        }
        assert!(M::BLOCK_COUNT >= 2, "littlefs needs a BLOCK_COUNT of at least 2");
        assert!(
            M::BLOCK_COUNT as u64 <= u32::MAX as u64
                && M::BLOCK_COUNT.checked_mul(M::ERASE_SIZE).is_some(),
            "the medium is too large for littlefs2 on this target"
        );
        assert!(
            M::BLOCK_CYCLES == -1 || (0 < M::BLOCK_CYCLES && M::BLOCK_CYCLES as i64 <= 0x3FFF_FFFF),
            "BLOCK_CYCLES must be 1 to 2^30 - 1, or -1 for no wear levelling"
        );
        assert!(M::Lookahead::USIZE > 0, "littlefs needs a lookahead of at least one word");
        len
    };

    /// Sends the layer's events to `observer`. A `&Cell<Health>`, or a closure, can be followed
    /// while the filesystem is mounted.
    pub fn with_observer<Q: Observer>(self, observer: Q) -> Protected<M, UNIT_LEN, N, C, Q, P> {
        let Self { layer, state, device_error, unit_data } = self;
        Protected { layer: layer.with_observer(observer), state, device_error, unit_data }
    }

    pub(super) fn watched<Q: Watch>(self) -> Protected<M, UNIT_LEN, N, C, O, Q> {
        let Self { layer, mut state, device_error, .. } = self;
        state.reset();
        Protected { layer, state, device_error, unit_data: PhantomData }
    }

    /// Chooses what littlefs is told when the driver fails. By default it gets a `Storage`'s
    /// error unchanged, and `Error::IO` for any other. Tell it `Error::CORRUPTION` of a bad
    /// block, and it moves the data elsewhere.
    #[must_use]
    pub fn with_error_map(mut self, map: fn(&<M as Medium>::Error) -> io::Error) -> Self {
        self.layer.device_mut().translate = map;
        self
    }

    /// Takes the driver's latest error, as the driver gave it.
    pub fn take_device_error(&mut self) -> Option<<M as Medium>::Error> {
        self.device_error.take()
    }

    /// The observer.
    pub fn observer(&self) -> &O {
        self.layer.observer()
    }

    /// The observer, for example to reset its counts.
    pub fn observer_mut(&mut self) -> &mut O {
        self.layer.observer_mut()
    }

    /// What is known of the sides of a [`Mirrored`](super::Mirrored) medium.
    pub fn mirror(&self) -> MirrorState {
        M::mirror_state(&self.layer.device().device)
    }

    /// The code.
    pub fn code(&self) -> &C {
        self.layer.code()
    }

    /// The driver below.
    pub fn device(&self) -> &M::Inner {
        M::inner(&self.layer.device().device)
    }

    /// The driver below. What is done to it bypasses the code.
    pub fn device_mut(&mut self) -> &mut M::Inner {
        self.state.is_open &= P::IS_CHECKED;
        self.state.guard.forget_medium();
        M::inner_mut(&mut self.layer.device_mut().device)
    }

    /// Gives the driver below back.
    pub fn into_device(self) -> M::Inner {
        M::into_inner(self.layer.into_device().device)
    }

    /// The block and the offset in it of a littlefs2 address.
    #[inline]
    fn locate(address: usize) -> io::Result<(u32, u32)> {
        let (block, offset) = (address / Self::BLOCK_DATA_LEN, address % Self::BLOCK_DATA_LEN);
        if block < M::BLOCK_COUNT {
            Ok((block as u32, offset as u32))
        } else {
            Err(io::Error::INVALID)
        }
    }

    pub(super) fn fail(&mut self, error: Error<<M as Medium>::Error>) -> io::Error {
        match error {
            Error::Device(error) => {
                (self.layer.device().translate)(self.device_error.insert(error))
            }
            Error::Uncorrectable | Error::Refused => io::Error::CORRUPTION,
            Error::OutOfRange | Error::Misaligned => io::Error::INVALID,
        }
    }
}

impl<M: Medium, const UNIT_LEN: usize, N: Length, C: Code, O: Observer, P: Watch>
    Protected<M, UNIT_LEN, N, C, O, P>
{
    /// Makes one of littlefs's transfers.
    #[inline]
    fn guarded(
        &mut self,
        writes: bool,
        transfer: impl FnOnce(&mut mount::Medium<'_, LayerOf<M, UNIT_LEN, C, O>>) -> Result<(), Failure>,
    ) -> io::Result<()> {
        let state = &mut self.state;
        if P::IS_CHECKED && (!state.is_open || (writes && state.is_misled)) {
            return Err(io::Error::IO);
        } else if !state.is_open {
            state.reset();
        }
        let mut medium = mount::Medium::new(&mut self.layer, &mut state.guard);
        if !state.is_open {
            mount::open_unseen(&mut medium, &mut unit_data::<N>());
            state.is_open = !medium.has_fault();
        }
        let outcome = if state.is_open { transfer(&mut medium) } else { Ok(()) };
        let outcome = medium.finish(outcome);
        state.is_blocked |= matches!(outcome, Ok(Err(Failure::LostPointers)));
        match outcome {
            Ok(Ok(())) => Ok(()),
            Ok(Err(Failure::Refused)) => Err(io::Error::IO),
            Ok(Err(_)) => Err(io::Error::CORRUPTION),
            Err(error) => Err(self.fail(error)),
        }
    }
}

/// Room for a unit's data.
#[allow(deprecated, reason = "littlefs2's lengths are of this type")]
pub(super) fn unit_data<N: Length>() -> generic_array::GenericArray<u8, N> {
    Default::default()
}

/// As in littlefs, a read or a write stays inside one block.
impl<M: Medium, const UNIT_LEN: usize, N: Length, C: Code, O: Observer, P: Watch> Storage
    for Protected<M, UNIT_LEN, N, C, O, P>
{
    const READ_SIZE: usize = N::USIZE;
    const WRITE_SIZE: usize = N::USIZE;
    const BLOCK_SIZE: usize = Self::BLOCK_DATA_LEN;
    const BLOCK_COUNT: usize = M::BLOCK_COUNT;
    const BLOCK_CYCLES: isize = M::BLOCK_CYCLES;
    type CACHE_SIZE = P::Cache<N>;
    type LOOKAHEAD_SIZE = M::Lookahead;

    fn read(&mut self, address: usize, data: &mut [u8]) -> io::Result<usize> {
        let (block, offset) = Self::locate(address)?;
        let mut is_harmless = false;
        let read = self.guarded(false, |medium| {
            let read = mount::read_unseen(medium, block, offset, data);
            is_harmless = matches!(read, Ok(()) | Err(Failure::Corrupt)) && !medium.has_fault();
            read
        });
        if self.state.guard.is_cache(data) {
            self.state.is_misled = !is_harmless;
        } else if read.is_err() && offset == 0 {
            // A file's handle would take zeros for pointers to block 0, and copy that.
            data.fill(NOWHERE);
        }
        read?;
        Ok(data.len())
    }

    fn write(&mut self, address: usize, data: &[u8]) -> io::Result<usize> {
        let (block, offset) = Self::locate(address)?;
        let ends_commit = self.state.ends_commit(block, offset, data);
        self.guarded(true, |medium| {
            medium.program(block, offset, data)?;
            // littlefs2 takes every write to be durable.
            medium.sync_run(ends_commit)
        })?;
        Ok(data.len())
    }

    fn erase(&mut self, address: usize, len: usize) -> io::Result<usize> {
        let (first, offset) = Self::locate(address)?;
        let count = len / Self::BLOCK_DATA_LEN;
        let whole_blocks = offset == 0 && len.is_multiple_of(Self::BLOCK_DATA_LEN);
        if !whole_blocks || count > M::BLOCK_COUNT - first as usize {
            return Err(io::Error::INVALID);
        }
        for block in first..first + count as u32 {
            self.guarded(true, |medium| medium.erase(block, Reader::UNSEEN.partner))?;
        }
        Ok(len)
    }
}

impl<M: Medium, const UNIT_LEN: usize, N: Length, C, O, P: Watch> fmt::Debug
    for Protected<M, UNIT_LEN, N, C, O, P>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Protected")
            .field("unit_len", &UNIT_LEN)
            .field("unit_data_len", &N::USIZE)
            .finish_non_exhaustive()
    }
}
