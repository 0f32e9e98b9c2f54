//! An `lfs_config` at a fixed address, with whatever it points to.

use super::bindings::*;
use super::littlefs::{Fs, LfsResult, check};
use eccbd::sim::FlashError;
use eccbd::{Device, Error};
use std::any::Any;
use std::convert::Infallible;
use std::ffi::{c_int, c_void};
use std::ptr::NonNull;
use std::slice;

/// An error that littlefs has a number for.
pub trait ErrorCode {
    fn code(&self) -> c_int;
}

impl ErrorCode for FlashError {
    fn code(&self) -> c_int {
        match self {
            FlashError::PowerOff | FlashError::TimedOut => LFS_ERR_IO,
            _ => LFS_ERR_INVAL,
        }
    }
}

impl ErrorCode for Infallible {
    fn code(&self) -> c_int {
        match *self {}
    }
}

impl<E: ErrorCode> ErrorCode for Error<E> {
    fn code(&self) -> c_int {
        match self {
            Error::Device(error) => error.code(),
            Error::Uncorrectable | Error::Refused => LFS_ERR_CORRUPT,
            _ => LFS_ERR_INVAL,
        }
    }
}

/// A value that C holds pointers to, and so is never borrowed as a whole or moved.
pub struct Shared<T>(NonNull<T>);

impl<T> Shared<T> {
    pub fn new(value: T) -> Self {
        Self(NonNull::from(Box::leak(Box::new(value))))
    }

    pub fn as_ptr(&self) -> *mut T {
        self.0.as_ptr()
    }
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        // SAFETY: `new` made the pointer from a box, and nothing else frees it.
        drop(unsafe { Box::from_raw(self.as_ptr()) });
    }
}

/// Something that littlefs can format and mount.
pub struct Disk {
    config: Shared<lfs_config>,
    _owner: Box<dyn Any>,
}

impl Disk {
    /// littlefs on `device`, which may be a `sim::Flash` or a `Layer`. The cache is the larger of
    /// its read and program sizes.
    pub fn new<D: Device<Error: ErrorCode> + 'static>(device: D) -> Self {
        let geometry = device.geometry();
        let device = Shared::new(device);
        let config = lfs_config {
            context: device.as_ptr().cast(),
            read: Some(read::<D>),
            prog: Some(program::<D>),
            erase: Some(erase::<D>),
            sync: Some(sync::<D>),
            read_size: geometry.read_size(),
            prog_size: geometry.program_size(),
            cache_size: geometry.read_size().max(geometry.program_size()),
            block_size: geometry.erase_size(),
            block_count: geometry.block_count(),
            ..Self::tuning()
        };
        Self { config: Shared::new(config), _owner: Box::new(device) }
    }

    /// littlefs on the layer that `eccbd_create` puts over `device`, or the rule that `config`
    /// broke. This supplies the buffer.
    ///
    /// # Safety
    /// All that `config` points to must outlive the disk.
    pub unsafe fn through_c<D: Device<Error: ErrorCode> + 'static>(
        device: D,
        config: eccbd_config,
    ) -> Result<Self, u32> {
        let buffer_size = device.geometry().erase_size();
        let mut buffer = vec![0u8; buffer_size as usize];
        let config = eccbd_config { buffer: buffer.as_mut_ptr().cast(), buffer_size, ..config };
        let (lower, ecc) = (Self::new(device), Shared::new(eccbd_t::default()));
        let mut upper = Self::tuning();
        // SAFETY: the new disk owns the state, the lower disk and the buffer, all on the heap.
        unsafe {
            match eccbd_create(ecc.as_ptr(), &mut upper, lower.config(), &config) {
                0 => Ok(Self::from_config(upper, (ecc, lower, buffer))),
                _ => Err((*ecc.as_ptr()).rule),
            }
        }
    }

    /// The fields of a configuration that do not describe the device.
    pub fn tuning() -> lfs_config {
        lfs_config { block_cycles: 500, lookahead_size: 16, ..Default::default() }
    }

    /// littlefs on a configuration that was filled in elsewhere.
    ///
    /// # Safety
    /// All that `config` points to must stay valid for as long as `owner` lives, even if it moves.
    pub unsafe fn from_config(config: lfs_config, owner: impl Any) -> Self {
        Self { config: Shared::new(config), _owner: Box::new(owner) }
    }

    /// Changes sizes or limits in the configuration. Its pointers must be left alone.
    pub fn with(self, change: impl FnOnce(&mut lfs_config)) -> Self {
        // SAFETY: a mounted filesystem borrows the disk, so none is using the configuration.
        change(unsafe { &mut *self.config.as_ptr() });
        self
    }

    pub fn config(&self) -> &lfs_config {
        // SAFETY: only `with`, which takes the disk, changes the configuration.
        unsafe { &*self.config.as_ptr() }
    }

    pub fn format(&self) -> LfsResult {
        let mut lfs = lfs_t::default();
        // SAFETY: the configuration is valid, and littlefs keeps no pointer to `lfs`.
        check(unsafe { lfs_format(&mut lfs, self.config()) }).map(drop)
    }

    pub fn mount(&self) -> LfsResult<Fs<'_>> {
        Fs::mount(self)
    }

    /// Formats, then mounts.
    pub fn fresh(&self) -> Fs<'_> {
        self.format().expect("the disk formats");
        self.mount().expect("a fresh filesystem mounts")
    }
}

/// # Safety
/// `config` must be one that `Disk::new` made for a `D`.
unsafe fn call<D: Device<Error: ErrorCode>>(
    config: *const lfs_config,
    transfer: impl FnOnce(&mut D) -> Result<(), D::Error>,
) -> c_int {
    // SAFETY: the context is the disk's device, which nothing else refers to.
    let device = unsafe { &mut *(*config).context.cast::<D>() };
    transfer(device).map_or_else(|error| error.code(), |()| 0)
}

unsafe extern "C" fn read<D: Device<Error: ErrorCode>>(
    config: *const lfs_config,
    block: u32,
    offset: u32,
    buffer: *mut c_void,
    len: u32,
) -> c_int {
    // SAFETY: littlefs passes its configuration and `len` writable bytes.
    unsafe {
        let data = slice::from_raw_parts_mut(buffer.cast(), len as usize);
        call::<D>(config, |device| device.read(block, offset, data))
    }
}

unsafe extern "C" fn program<D: Device<Error: ErrorCode>>(
    config: *const lfs_config,
    block: u32,
    offset: u32,
    buffer: *const c_void,
    len: u32,
) -> c_int {
    // SAFETY: littlefs passes its configuration and `len` readable bytes.
    unsafe {
        let data = slice::from_raw_parts(buffer.cast(), len as usize);
        call::<D>(config, |device| device.program(block, offset, data))
    }
}

unsafe extern "C" fn erase<D: Device<Error: ErrorCode>>(
    config: *const lfs_config,
    block: u32,
) -> c_int {
    // SAFETY: littlefs passes its configuration.
    unsafe { call::<D>(config, |device| device.erase(block)) }
}

unsafe extern "C" fn sync<D: Device<Error: ErrorCode>>(config: *const lfs_config) -> c_int {
    // SAFETY: littlefs passes its configuration.
    unsafe { call::<D>(config, D::sync) }
}
