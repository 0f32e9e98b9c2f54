//! A driver written in C, as a [`Device`].

use super::rule::{Refusal, Rule};
use super::{ERR_CORRUPT, ERR_INVAL};
use crate::device::{Device, Geometry};
use crate::error::Error;
use crate::layer::mirror::{Lower, Mirrored};
use core::ffi::{c_int, c_void};
use core::num::NonZero;
use core::ptr::NonNull;

type Read = unsafe extern "C" fn(*mut c_void, u32, u32, *mut c_void, u32) -> c_int;
type Prog = unsafe extern "C" fn(*mut c_void, u32, u32, *const c_void, u32) -> c_int;
type Erase = unsafe extern "C" fn(*mut c_void, u32) -> c_int;
type Sync = unsafe extern "C" fn(*mut c_void) -> c_int;

/// `struct eccbd_device`.
#[repr(C)]
pub(super) struct Callbacks {
    pub(super) context: *mut c_void,
    pub(super) read: Option<Read>,
    pub(super) prog: Option<Prog>,
    pub(super) erase: Option<Erase>,
    pub(super) sync: Option<Sync>,
    pub(super) read_size: u32,
    pub(super) prog_size: u32,
    pub(super) block_size: u32,
    pub(super) block_count: u32,
}

#[derive(Clone)]
pub(super) struct Driver {
    context: *mut c_void,
    read: Read,
    prog: Option<Prog>,
    erase: Option<Erase>,
    sync: Option<Sync>,
    geometry: Geometry,
    /// What the callbacks lead to, if that is a mirror.
    pub(super) mirror: Option<NonNull<dyn Mirrored<NonZero<c_int>>>>,
}

impl Driver {
    /// # Safety
    /// The callbacks keep the header's contract for as long as the driver lives.
    #[inline(always)]
    pub(super) unsafe fn new(callbacks: &Callbacks) -> Result<Self, Refusal> {
        let Callbacks { context, prog, erase, sync, read_size, prog_size, block_size, .. } =
            *callbacks;
        let read = callbacks.read.ok_or(Rule::Pointer)?;
        // littlefs can take the count from the superblock, after the layer has been made.
        let block_count = if callbacks.block_count == 0 { u32::MAX } else { callbacks.block_count };
        let geometry = Geometry::new(read_size, prog_size, block_size, block_count)?;
        Ok(Self { context, read, prog, erase, sync, geometry, mirror: None })
    }
}

#[inline(always)]
fn outcome(status: c_int) -> Result<(), NonZero<c_int>> {
    NonZero::new(status).map_or(Ok(()), Err)
}

#[inline(always)]
pub(super) fn status(outcome: Result<(), Error<NonZero<c_int>>>) -> c_int {
    match outcome {
        Ok(()) => 0,
        Err(Error::Device(error)) => error.get(),
        Err(Error::Uncorrectable | Error::Refused) => ERR_CORRUPT,
        Err(_) => ERR_INVAL,
    }
}

impl Lower for Driver {
    #[inline(always)]
    fn mirror(&mut self) -> Option<&mut dyn Mirrored<Self::Error>> {
        // SAFETY: it outlives the driver, whose callbacks alone also use it.
        self.mirror.map(|mut mirror| unsafe { mirror.as_mut() as &mut dyn Mirrored<_> })
    }
}

impl Device for Driver {
    type Error = NonZero<c_int>;

    #[inline(always)]
    fn geometry(&self) -> Geometry {
        self.geometry
    }

    #[inline(always)]
    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), Self::Error> {
        let (buffer, size) = (data.as_mut_ptr().cast(), data.len() as u32);
        // SAFETY: `new` requires sound callbacks, and the buffer has that size.
        outcome(unsafe { (self.read)(self.context, block, offset, buffer, size) })
    }

    #[inline(always)]
    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Self::Error> {
        let (buffer, size) = (data.as_ptr().cast(), data.len() as u32);
        // SAFETY: as in `read`.
        let call = |prog: Prog| unsafe { prog(self.context, block, offset, buffer, size) };
        outcome(self.prog.map_or(ERR_INVAL, call))
    }

    #[inline(always)]
    fn erase(&mut self, block: u32) -> Result<(), Self::Error> {
        // SAFETY: `new` requires sound callbacks.
        outcome(self.erase.map_or(ERR_INVAL, |erase| unsafe { erase(self.context, block) }))
    }

    #[inline(always)]
    fn sync(&mut self) -> Result<(), Self::Error> {
        // SAFETY: `new` requires sound callbacks.
        outcome(self.sync.map_or(0, |sync| unsafe { sync(self.context) }))
    }

    #[inline(always)]
    fn is_corrupt(&self, error: &Self::Error) -> bool {
        error.get() == ERR_CORRUPT
    }
}
