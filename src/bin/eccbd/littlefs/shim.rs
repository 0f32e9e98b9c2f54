//! The unsafe half of the binding: shim.c's types, and a handle that owns its device.

use super::{DiskVersion, Error, Limits};
use eccbd::Device;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{self, NonNull};
use std::slice;

const ERR_CORRUPT: c_int = -84;
const ERR_ASSERT: c_int = -1000;
const ERR_LOOP: c_int = -1001;

/// One call of littlefs. The order is that of shim.c's `enum operation`.
pub enum Call<'a> {
    Format,
    Mount,
    Mkdir(&'a CStr),
    OpenToRead(&'a CStr),
    OpenToWrite(&'a CStr),
    Read(&'a mut [u8]),
    Write(&'a [u8]),
    Close,
    UsedBlocks,
    SetAttribute(&'a CStr, u8, &'a [u8]),
}

#[repr(C)]
struct Attribute {
    path: *const c_char,
    value: *const u8,
    kind: u8,
}

#[repr(C)]
struct Setup {
    context: *mut c_void,
    read: unsafe extern "C" fn(*mut c_void, u32, u32, *mut u8, u32) -> c_int,
    program: unsafe extern "C" fn(*mut c_void, u32, u32, *const u8, u32) -> c_int,
    erase: unsafe extern "C" fn(*mut c_void, u32) -> c_int,
    sync: unsafe extern "C" fn(*mut c_void) -> c_int,
    read_size: u32,
    program_size: u32,
    cache_size: u32,
    block_size: u32,
    block_count: u32,
    disk_version: u32,
    name_max: u32,
    file_max: u32,
    attr_max: u32,
}

unsafe extern "C" {
    fn eccbd_cli_new(setup: &Setup) -> Option<NonNull<c_void>>;
    fn eccbd_cli_free(handle: NonNull<c_void>);
    fn eccbd_cli_failed_assert(handle: NonNull<c_void>) -> *const c_char;
    fn eccbd_cli_call(
        handle: NonNull<c_void>,
        operation: u32,
        argument: *mut c_void,
        len: u32,
        most_tags: u64,
    ) -> c_int;
}

pub struct Handle<D> {
    raw: NonNull<c_void>,
    /// A leaked box, which C holds as its context.
    device: NonNull<D>,
    /// More tags than a call that only reads can meet in a sound filesystem.
    most_tags: u64,
    tags_in_block: u64,
    abandoned: Option<Error>,
}

impl<D: Device> Handle<D> {
    pub fn new(device: D, version: DiskVersion, limits: Limits) -> Self {
        let geometry = device.geometry();
        let device = NonNull::from(Box::leak(Box::new(device)));
        // A device that moves single bytes gets the units that littlefs's ports commonly use.
        let least = if geometry.erase_size().is_multiple_of(16) { 16 } else { 1 };
        let unit = match geometry.read_size().max(geometry.program_size()) {
            1 => least,
            unit => unit,
        };
        let setup = Setup {
            context: device.as_ptr().cast(),
            read: on_read::<D>,
            program: on_program::<D>,
            erase: on_erase::<D>,
            sync: on_sync::<D>,
            read_size: unit,
            program_size: unit,
            cache_size: unit,
            block_size: geometry.erase_size(),
            block_count: geometry.block_count(),
            disk_version: version as u32,
            name_max: limits.name,
            file_max: limits.file,
            attr_max: limits.attribute,
        };
        // SAFETY: `Setup` mirrors C's struct, which the call copies.
        let raw = unsafe { eccbd_cli_new(&setup) }.expect("there is memory for littlefs's caches");
        let tags_in_block = u64::from(geometry.erase_size() / 4 + 1);
        let most_tags = 8 * tags_in_block * (u64::from(geometry.block_count()) + 64);
        Self { raw, device, most_tags, tags_in_block, abandoned: None }
    }

    /// # Safety
    /// Calls keep littlefs's order: a mount before all but a format, and one open file at
    /// most, used only between a successful open and its close.
    pub unsafe fn call(&mut self, call: Call<'_>) -> Result<u32, Error> {
        if let Some(error) = &self.abandoned {
            return Err(error.clone());
        }
        // Compaction and the search for free blocks pass over a log once for each of its tags.
        let (reading, writing) =
            (self.most_tags, self.most_tags.saturating_mul(self.tags_in_block));
        let path = |path: &CStr| path.as_ptr().cast_mut().cast();
        let mut attribute;
        let (operation, argument, len, most_tags): (_, *mut c_void, _, _) = match call {
            Call::Format => (0, ptr::null_mut(), 0, writing),
            Call::Mount => (1, ptr::null_mut(), 0, reading),
            Call::Mkdir(name) => (2, path(name), 0, writing),
            Call::OpenToRead(name) => (3, path(name), 0, reading),
            Call::OpenToWrite(name) => (4, path(name), 0, writing),
            Call::Read(data) => (5, data.as_mut_ptr().cast(), data.len(), reading),
            Call::Write(data) => (6, data.as_ptr().cast_mut().cast(), data.len(), writing),
            Call::Close => (7, ptr::null_mut(), 0, writing),
            Call::UsedBlocks => (8, ptr::null_mut(), 0, writing),
            Call::SetAttribute(name, kind, value) => {
                attribute = Attribute { path: name.as_ptr(), value: value.as_ptr(), kind };
                (9, (&raw mut attribute).cast(), value.len(), writing)
            }
        };
        let len = len.min(i32::MAX as usize) as u32;
        // SAFETY: the handle is live, and each argument has the type and length that its
        // operation takes. C writes only through those that came from a `&mut`.
        let result = unsafe { eccbd_cli_call(self.raw, operation, argument, len, most_tags) };
        let error = match result {
            0.. => return Ok(result as u32),
            ERR_LOOP => Error::Loop,
            ERR_ASSERT => {
                // SAFETY: after this error, the handle holds a pointer to a string literal.
                Error::Assert(unsafe { CStr::from_ptr(eccbd_cli_failed_assert(self.raw)) })
            }
            code => return Err(Error::from_code(code)),
        };
        Err(self.abandoned.insert(error).clone())
    }
}

impl<D> Drop for Handle<D> {
    fn drop(&mut self) {
        // SAFETY: `new` made both pointers, and nothing uses them again.
        unsafe {
            eccbd_cli_free(self.raw);
            drop(Box::from_raw(self.device.as_ptr()));
        }
    }
}

fn code<E>(result: Result<(), E>) -> c_int {
    result.map_or(ERR_CORRUPT, |()| 0)
}

unsafe extern "C" fn on_read<D: Device>(
    device: *mut c_void,
    block: u32,
    offset: u32,
    data: *mut u8,
    len: u32,
) -> c_int {
    // SAFETY: the context is the handle's device, which only the running call uses. littlefs
    // passes `len` writable bytes, which may be uninitialised until they are cleared here.
    let (device, data) = unsafe {
        data.write_bytes(0, len as usize);
        (&mut *device.cast::<D>(), slice::from_raw_parts_mut(data, len as usize))
    };
    code(device.read(block, offset, data))
}

unsafe extern "C" fn on_program<D: Device>(
    device: *mut c_void,
    block: u32,
    offset: u32,
    data: *const u8,
    len: u32,
) -> c_int {
    // SAFETY: the context is as in `on_read`, and littlefs passes `len` bytes of its cache.
    let (device, data) =
        unsafe { (&mut *device.cast::<D>(), slice::from_raw_parts(data, len as usize)) };
    code(device.program(block, offset, data))
}

unsafe extern "C" fn on_erase<D: Device>(device: *mut c_void, block: u32) -> c_int {
    // SAFETY: the context is as in `on_read`.
    code(unsafe { &mut *device.cast::<D>() }.erase(block))
}

unsafe extern "C" fn on_sync<D: Device>(device: *mut c_void) -> c_int {
    // SAFETY: the context is as in `on_read`.
    code(unsafe { &mut *device.cast::<D>() }.sync())
}
