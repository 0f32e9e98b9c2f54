//! littlefs itself, over any [`Device`], however damaged.
//!
//! Every error of the device reaches littlefs as `LFS_ERR_CORRUPT`. An assert or an endless loop
//! ends the call with an error, which each later call on that mount returns too.

use eccbd::Device;
use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::NonNull;
use std::{fmt, io, slice};

/// littlefs's default. Firmware refuses to mount an image that allows longer names than it does.
pub const NAME_MAX: u8 = 255;

/// The most bytes that a filesystem allows in each.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Limits {
    pub name: u32,
    pub file: u32,
    pub attribute: u32,
}

impl Limits {
    /// littlefs's defaults, which but for the name's are the most that its format allows.
    pub fn with_name(name_max: u8) -> Self {
        Self { name: name_max.into(), file: i32::MAX as u32, attribute: 1022 }
    }
}

/// The version of littlefs's format that is written, and the newest that mounts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum DiskVersion {
    #[value(name = "2.0")]
    V2_0 = 0x2_0000,
    #[value(name = "2.1")]
    V2_1 = 0x2_0001,
}

/// A code of littlefs, or of shim.c.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Error(c_int);

impl Error {
    pub const NOT_FOUND: Self = Self(-2);
    pub const INVALID: Self = Self(-22);
    pub const NO_SPACE: Self = Self(-28);
    pub const NAME_TOO_LONG: Self = Self(-36);
    pub const CORRUPT: Self = Self(-84);
    pub const ASSERT: Self = Self(-1000);
    pub const LOOP: Self = Self(-1001);
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "littlefs failed with error {}", self.0)
    }
}

impl std::error::Error for Error {}

type Handle = NonNull<c_void>;

#[repr(C)]
struct Setup {
    device: *mut c_void,
    transfer: unsafe extern "C" fn(*mut c_void, u32, u32, *mut u8, *const u8, u32) -> c_int,
    /// The unit, the block size, the block count and the disk version.
    sizes: [u32; 4],
    limits: Limits,
}

// SAFETY: these mirror shim.c. Each call takes a live handle and keeps littlefs's order: a mount
// before all but a format, and one file at most, which is used only between its open and its close.
unsafe extern "C" {
    fn eccbd_cli_new(setup: &Setup) -> Option<Handle>;
    fn eccbd_cli_free(handle: Handle);
    fn eccbd_cli_format(handle: Handle) -> c_int;
    fn eccbd_cli_mount(handle: Handle) -> c_int;
    fn eccbd_cli_used_blocks(handle: Handle) -> c_int;
    fn eccbd_cli_mkdir(handle: Handle, path: *const c_char) -> c_int;
    fn eccbd_cli_set_attribute(_: Handle, _: *const c_char, _: u8, _: *const u8, _: u32) -> c_int;
    fn eccbd_cli_open(handle: Handle, path: *const c_char, writes: bool) -> c_int;
    fn eccbd_cli_read(handle: Handle, data: *mut u8, len: u32) -> c_int;
    fn eccbd_cli_write(handle: Handle, data: *const u8, len: u32) -> c_int;
    fn eccbd_cli_close(handle: Handle) -> c_int;
}

macro_rules! call {
    ($function:ident($fs:expr $(, $argument:expr)*)) => {
        // SAFETY: a `Littlefs` is handed out only once mounted, each method closes what it opens,
        // and each pointer comes with the length of its slice or from a `CString`.
        match unsafe { $function($fs.handle $(, $argument)*) } {
            code @ ..0 => Err(Error(code)),
            value => Ok(value as u32),
        }
    };
}

/// # Safety
/// `device` is a `D` that nothing else uses, and a pointer that is not null has `len` bytes.
unsafe extern "C" fn transfer<D: Device>(
    device: *mut c_void,
    block: u32,
    offset: u32,
    into: *mut u8,
    from: *const u8,
    len: u32,
) -> c_int {
    // SAFETY: the caller's promise.
    let result = unsafe {
        let device = &mut *device.cast::<D>();
        if !into.is_null() {
            device.read(block, offset, slice::from_raw_parts_mut(into, len as usize))
        } else if !from.is_null() {
            device.program(block, offset, slice::from_raw_parts(from, len as usize))
        } else {
            device.erase(block)
        }
    };
    result.map_or(Error::CORRUPT.0, |()| 0)
}

/// A mounted filesystem. Give it `&mut device` to keep the device.
pub struct Littlefs<D> {
    handle: Handle,
    /// A leaked box, which C holds as its context.
    device: *mut D,
    /// No file holds more bytes.
    capacity: u64,
}

impl<D: Device> Littlefs<D> {
    /// Formats the device, and mounts it.
    pub fn format(device: D, version: DiskVersion, name_max: u8) -> Result<Self, Error> {
        Self::format_with(device, version, Limits::with_name(name_max))
    }

    pub fn format_with(device: D, version: DiskVersion, limits: Limits) -> Result<Self, Error> {
        let new = Self::unmounted(device, version, limits);
        call!(eccbd_cli_format(new))?;
        call!(eccbd_cli_mount(new)).map(|_| new)
    }

    pub fn mount(device: D) -> Result<Self, Error> {
        let new = Self::unmounted(device, DiskVersion::V2_1, Limits::with_name(NAME_MAX));
        call!(eccbd_cli_mount(new)).map(|_| new)
    }

    fn unmounted(device: D, version: DiskVersion, limits: Limits) -> Self {
        let (geometry, device) = (device.geometry(), Box::into_raw(Box::new(device)));
        let (block_size, block_count) = (geometry.erase_size(), geometry.block_count());
        // A device that moves single bytes gets the units that littlefs's ports commonly use.
        let unit = match geometry.read_size().max(geometry.program_size()) {
            1 if block_size.is_multiple_of(16) => 16,
            unit => unit,
        };
        let sizes = [unit, block_size, block_count, version as u32];
        let setup = Setup { device: device.cast(), transfer: transfer::<D>, sizes, limits };
        // SAFETY: the call copies the setup, whose device lives as long as the handle.
        let handle = unsafe { eccbd_cli_new(&setup) }.expect("there is memory for the caches");
        Self { handle, device, capacity: u64::from(block_size) * u64::from(block_count) }
    }

    pub fn create_dir(&mut self, path: impl AsRef<[u8]>) -> Result<(), Error> {
        call!(eccbd_cli_mkdir(self, c_path(path)?.as_ptr())).map(drop)
    }

    /// Creates or replaces a file.
    pub fn write(&mut self, path: impl AsRef<[u8]>, data: &[u8]) -> Result<(), Error> {
        self.write_with(path, |file| _ = file.write_all(data))
    }

    /// Creates or replaces a file that is too large to hold in memory. An error of littlefs takes
    /// the place of what `fill` returns.
    pub fn write_with<T>(
        &mut self,
        path: impl AsRef<[u8]>,
        fill: impl FnOnce(&mut dyn io::Write) -> T,
    ) -> Result<T, Error> {
        struct File<'a, D>(&'a Littlefs<D>, Result<u32, Error>);

        impl<D> io::Write for File<'_, D> {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                let len = bytes.len().min(1 << 20) as u32;
                self.1 = self.1.and_then(|_| call!(eccbd_cli_write(self.0, bytes.as_ptr(), len)));
                self.1.map(|len| len as usize).map_err(io::Error::other)
            }

            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }

        call!(eccbd_cli_open(self, c_path(path)?.as_ptr(), true))?;
        let mut file = File(self, Ok(0));
        let filled = fill(&mut file);
        file.1.and(call!(eccbd_cli_close(self))).map(|_| filled)
    }

    pub fn set_attribute(&mut self, path: &[u8], kind: u8, value: &[u8]) -> Result<(), Error> {
        let (path, len) = (c_path(path)?, value.len().min(i32::MAX as usize) as u32);
        call!(eccbd_cli_set_attribute(self, path.as_ptr(), kind, value.as_ptr(), len)).map(drop)
    }

    /// The whole file, or the first error. A failed read is never retried.
    pub fn read(&mut self, path: impl AsRef<[u8]>) -> Result<Vec<u8>, Error> {
        call!(eccbd_cli_open(self, c_path(path)?.as_ptr(), false))?;
        let (mut data, mut piece) = (Vec::new(), [0; 4096]);
        let read = loop {
            match call!(eccbd_cli_read(self, piece.as_mut_ptr(), piece.len() as u32)) {
                Ok(0) => break Ok(data),
                Ok(_) if data.len() as u64 > self.capacity => break Err(Error::LOOP),
                Ok(len) => data.extend(&piece[..len as usize]),
                Err(error) => break Err(error),
            }
        };
        call!(eccbd_cli_close(self)).and(read)
    }

    pub fn used_blocks(&mut self) -> Result<u32, Error> {
        call!(eccbd_cli_used_blocks(self))
    }
}

impl<D> Drop for Littlefs<D> {
    fn drop(&mut self) {
        // SAFETY: `unmounted` made both pointers, and nothing uses them again.
        unsafe {
            eccbd_cli_free(self.handle);
            drop(Box::from_raw(self.device));
        }
    }
}

fn c_path(path: impl AsRef<[u8]>) -> Result<CString, Error> {
    CString::new(path.as_ref()).map_err(|_| Error::INVALID)
}

#[cfg(test)]
mod tests {
    use super::*;
    use eccbd::Ram;

    #[test]
    fn an_assert_ends_in_an_error() {
        let ram = Ram::new(vec![0xFF; 16 * 64], 64).unwrap();
        assert_eq!(Littlefs::format(ram, DiskVersion::V2_0, NAME_MAX).err(), Some(Error::ASSERT));
    }

    /// A block of 512 bytes with one commit of tags: each a type, an id and data.
    fn log(tags: &[(u32, u32, &[u8])]) -> Vec<u8> {
        let (mut bytes, mut previous) = (vec![0; 4], u32::MAX);
        for &(kind, id, data) in tags.iter().chain(&[(0x500, 0x3FF, &[0; 4][..])]) {
            let tag = kind << 20 | id << 10 | data.len() as u32;
            bytes.extend((tag ^ std::mem::replace(&mut previous, tag)).to_be_bytes());
            bytes.extend(data);
        }
        bytes.truncate(bytes.len() - 4);
        bytes.extend((!crc32fast::hash(&bytes)).to_le_bytes());
        bytes.resize(512, 0xFF);
        bytes
    }

    #[test]
    fn a_directory_that_continues_in_itself_ends_in_an_error() {
        let sizes = [0x2_0000, 512, 4, 0, 0, 0].map(u32::to_le_bytes).concat();
        let pair = [2, 3].map(u32::to_le_bytes).concat();
        let root =
            log(&[(0xFF, 0, b"littlefs"), (0x201, 0, &sizes), (2, 1, b"d"), (0x200, 1, &pair)]);
        let image = [root.repeat(2), log(&[(0x601, 0x3FF, &pair)]).repeat(2)].concat();
        let mut fs = Littlefs::mount(Ram::new(image, 512).unwrap()).unwrap();
        assert_eq!(fs.read("d/f"), Err(Error::LOOP));
        assert_eq!(fs.create_dir("e"), Err(Error::LOOP));
    }
}
