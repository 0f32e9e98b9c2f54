//! What can lie below [`Protected`](super::Protected), with the constants that littlefs2 needs.

use super::Length;
use crate::adapter::region::Region;
use crate::layer::mirror::{self, MirrorState};
use crate::{ConfigError, Device, Geometry};
use core::marker::PhantomData;
use embedded_storage::nor_flash::NorFlash;
use littlefs2::consts::U2;
use littlefs2::driver::Storage;
use littlefs2::io;

/// Something to keep codewords on, whose size is known at compile time. The trait is sealed.
pub trait Medium: Parts<<Self as Medium>::Inner, <Self as Medium>::Error> {
    /// The driver that was wrapped.
    type Inner;
    /// The driver's error.
    type Error;
}

/// The private half of [`Medium`]. Sizes are physical.
pub trait Parts<Inner, Error> {
    /// 1 if it is known only at run time, as is `PROGRAM_SIZE`.
    const READ_SIZE: usize;
    const PROGRAM_SIZE: usize;
    const ERASE_SIZE: usize;
    const BLOCK_COUNT: usize;
    const BLOCK_CYCLES: isize;
    /// Whether an erase is known to leave 0xFF.
    const ERASES_TO_ONES: bool = false;
    #[allow(deprecated, reason = "littlefs2's Storage has this bound")]
    type Lookahead: generic_array::ArrayLength<u64>;
    type Device: Device<Error = Error>;

    fn open(self) -> Result<Self::Device, ConfigError>;
    fn inner(device: &Self::Device) -> &Inner;
    fn inner_mut(device: &mut Self::Device) -> &mut Inner;
    fn into_inner(device: Self::Device) -> Inner;

    /// What littlefs is told of an error, unless the user says otherwise.
    fn translate(_error: &Error) -> io::Error {
        io::Error::IO
    }

    /// The length of a mirror's units, if this is one.
    const MIRRORED_UNIT_LEN: Option<usize> = None;

    fn mirror(_device: &mut Self::Device) -> Option<&mut dyn mirror::Mirrored<Error>> {
        None
    }

    fn mirror_state(_device: &Self::Device) -> MirrorState {
        MirrorState::default()
    }
}

/// A littlefs2 `Storage` as a [`Medium`]. Its block count, block cycles and lookahead carry
/// over, and littlefs gets its errors unchanged.
#[derive(Debug)]
pub struct OverStorage<S>(S);

impl<S: Storage> OverStorage<S> {
    /// Uses all of `storage`.
    pub const fn new(storage: S) -> Self {
        Self(storage)
    }
}

impl<S: Storage> Medium for OverStorage<S> {
    type Inner = S;
    type Error = io::Error;
}

impl<S: Storage> Parts<S, io::Error> for OverStorage<S> {
    const READ_SIZE: usize = S::READ_SIZE;
    const PROGRAM_SIZE: usize = S::WRITE_SIZE;
    const ERASE_SIZE: usize = S::BLOCK_SIZE;
    const BLOCK_COUNT: usize = S::BLOCK_COUNT;
    const BLOCK_CYCLES: isize = S::BLOCK_CYCLES;
    type Lookahead = S::LOOKAHEAD_SIZE;
    type Device = StorageDevice<S>;

    fn open(self) -> Result<Self::Device, ConfigError> {
        // `Protected` has checked at compile time that these fit.
        let [read, write, erase, count] =
            [S::READ_SIZE, S::WRITE_SIZE, S::BLOCK_SIZE, S::BLOCK_COUNT].map(|size| size as u32);
        Ok(StorageDevice { storage: self.0, geometry: Geometry::new(read, write, erase, count)? })
    }

    fn inner(device: &Self::Device) -> &S {
        &device.storage
    }

    fn inner_mut(device: &mut Self::Device) -> &mut S {
        &mut device.storage
    }

    fn into_inner(device: Self::Device) -> S {
        device.storage
    }

    fn translate(error: &io::Error) -> io::Error {
        *error
    }
}

/// The counts that a `Storage` returns are dropped, as littlefs2 drops them: drivers rely on it.
#[derive(Debug)]
pub struct StorageDevice<S> {
    storage: S,
    geometry: Geometry,
}

impl<S: Storage> Device for StorageDevice<S> {
    type Error = io::Error;

    fn geometry(&self) -> Geometry {
        self.geometry
    }

    #[inline]
    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> io::Result<()> {
        self.storage.read(block as usize * S::BLOCK_SIZE + offset as usize, data).map(drop)
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> io::Result<()> {
        self.storage.write(block as usize * S::BLOCK_SIZE + offset as usize, data).map(drop)
    }

    fn erase(&mut self, block: u32) -> io::Result<()> {
        self.storage.erase(block as usize * S::BLOCK_SIZE, S::BLOCK_SIZE).map(drop)
    }
}

/// The first `BLOCK_COUNT` erase blocks of a [`Device`] as a [`Medium`]. `ERASE_SIZE` is the
/// device's own.
///
/// `BLOCK_CYCLES` and `Lookahead` (in words of 8 bytes) are littlefs2's `BLOCK_CYCLES` and
/// `LOOKAHEAD_SIZE`.
#[derive(Debug)]
pub struct OverDevice<
    D,
    const ERASE_SIZE: usize,
    const BLOCK_COUNT: usize,
    const BLOCK_CYCLES: isize = 500,
    Lookahead = U2,
>(D, PhantomData<Lookahead>);

impl<D: Device, const ERASE: usize, const COUNT: usize, const CYCLES: isize, L: Length>
    OverDevice<D, ERASE, COUNT, CYCLES, L>
{
    /// Uses `device` from its first block on.
    pub const fn new(device: D) -> Self {
        Self(device, PhantomData)
    }
}

impl<D: Device, const ERASE: usize, const COUNT: usize, const CYCLES: isize, L: Length> Medium
    for OverDevice<D, ERASE, COUNT, CYCLES, L>
{
    type Inner = D;
    type Error = D::Error;
}

impl<D: Device, const ERASE: usize, const COUNT: usize, const CYCLES: isize, L: Length>
    Parts<D, D::Error> for OverDevice<D, ERASE, COUNT, CYCLES, L>
{
    const READ_SIZE: usize = 1;
    const PROGRAM_SIZE: usize = 1;
    const ERASE_SIZE: usize = ERASE;
    const BLOCK_COUNT: usize = COUNT;
    const BLOCK_CYCLES: isize = CYCLES;
    type Lookahead = L;
    type Device = D;

    fn open(self) -> Result<D, ConfigError> {
        let geometry = self.0.geometry();
        let (erase_size, block_count) = (geometry.erase_size(), geometry.block_count());
        if erase_size as usize == ERASE && block_count as usize >= COUNT {
            Ok(self.0)
        } else {
            Err(ConfigError::AdapterBlocks { erase_size, block_count })
        }
    }

    fn inner(device: &D) -> &D {
        device
    }

    fn inner_mut(device: &mut D) -> &mut D {
        device
    }

    fn into_inner(device: D) -> D {
        device
    }
}

/// `BLOCK_COUNT` erase blocks of an embedded-storage `NorFlash` as a [`Medium`].
///
/// `BLOCK_CYCLES` and `Lookahead` (in words of 8 bytes) are littlefs2's `BLOCK_CYCLES` and
/// `LOOKAHEAD_SIZE`.
#[derive(Debug)]
pub struct OverNorFlash<
    F,
    const BLOCK_COUNT: usize,
    const BLOCK_CYCLES: isize = 500,
    Lookahead = U2,
> {
    flash: F,
    start: u32,
    lookahead: PhantomData<Lookahead>,
}

impl<F: NorFlash, const COUNT: usize, const CYCLES: isize, L: Length>
    OverNorFlash<F, COUNT, CYCLES, L>
{
    /// Uses `flash` from address `start` on, which is the start of an erase block.
    pub const fn new(flash: F, start: u32) -> Self {
        Self { flash, start, lookahead: PhantomData }
    }
}

impl<F: NorFlash, const COUNT: usize, const CYCLES: isize, L: Length> Medium
    for OverNorFlash<F, COUNT, CYCLES, L>
{
    type Inner = F;
    type Error = F::Error;
}

impl<F: NorFlash, const COUNT: usize, const CYCLES: isize, L: Length> Parts<F, F::Error>
    for OverNorFlash<F, COUNT, CYCLES, L>
{
    const READ_SIZE: usize = F::READ_SIZE;
    const PROGRAM_SIZE: usize = F::WRITE_SIZE;
    const ERASE_SIZE: usize = F::ERASE_SIZE;
    const BLOCK_COUNT: usize = COUNT;
    const BLOCK_CYCLES: isize = CYCLES;
    const ERASES_TO_ONES: bool = true;
    type Lookahead = L;
    type Device = Region<F>;

    fn open(self) -> Result<Region<F>, ConfigError> {
        let sizes = [F::READ_SIZE, F::WRITE_SIZE, F::ERASE_SIZE];
        let capacity = self.flash.capacity();
        Region::new(self.flash, sizes, capacity, self.start, COUNT)
    }

    fn inner(region: &Region<F>) -> &F {
        &region.flash
    }

    fn inner_mut(region: &mut Region<F>) -> &mut F {
        &mut region.flash
    }

    fn into_inner(region: Region<F>) -> F {
        region.flash
    }
}
