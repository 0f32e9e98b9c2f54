//! littlefs itself, over any [`Device`], however damaged.
//!
//! Every error of the device reaches littlefs as `LFS_ERR_CORRUPT`. An assert or an endless loop
//! ends the call with an error, which each later call on that mount returns too.

mod shim;

use eccbd::Device;
use shim::{Call, Handle};
use std::ffi::{CStr, CString};
use std::{fmt, io};

/// littlefs's default. Firmware refuses to mount an image that allows longer names than it does.
pub const NAME_MAX: u8 = 255;

/// The most bytes that a filesystem allows in each.
#[derive(Clone, Copy, Debug)]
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

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    Corrupt,
    NotFound,
    NoSpace,
    NameTooLong,
    FileTooLarge,
    /// A bad path, or a superblock that does not match the device.
    Invalid,
    Other(i32),
    Assert(&'static CStr),
    Loop,
}

impl Error {
    fn from_code(code: i32) -> Self {
        match code {
            -84 => Self::Corrupt,
            -2 => Self::NotFound,
            -28 => Self::NoSpace,
            -36 => Self::NameTooLong,
            -27 => Self::FileTooLarge,
            -22 => Self::Invalid,
            other => Self::Other(other),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Corrupt => f.write_str("littlefs found corruption"),
            Self::NotFound => f.write_str("littlefs found no such file"),
            Self::NoSpace => f.write_str("littlefs has no space left"),
            Self::NameTooLong => f.write_str("littlefs found a name over its limit"),
            Self::FileTooLarge => f.write_str("littlefs found a file over its limit"),
            Self::Invalid => f.write_str("littlefs found an invalid path or superblock"),
            Self::Other(code) => write!(f, "littlefs failed with error {code}"),
            Self::Assert(test) => write!(f, "littlefs failed its assert {test:?}"),
            Self::Loop => f.write_str("littlefs loops for ever on this image"),
        }
    }
}

impl std::error::Error for Error {}

/// A mounted filesystem. Give it `&mut device` to keep the device.
pub struct Littlefs<D> {
    handle: Handle<D>,
    /// No file holds more bytes.
    capacity: u64,
}

impl<D: Device> Littlefs<D> {
    /// Formats the device, and mounts it.
    pub fn format(device: D, version: DiskVersion, name_max: u8) -> Result<Self, Error> {
        Self::format_with(device, version, Limits::with_name(name_max))
    }

    pub fn format_with(device: D, version: DiskVersion, limits: Limits) -> Result<Self, Error> {
        let mut new = Self::unmounted(device, version, limits);
        new.call(Call::Format)?;
        new.call(Call::Mount).map(|_| new)
    }

    pub fn mount(device: D) -> Result<Self, Error> {
        let mut new = Self::unmounted(device, DiskVersion::V2_1, Limits::with_name(NAME_MAX));
        new.call(Call::Mount).map(|_| new)
    }

    fn unmounted(device: D, version: DiskVersion, limits: Limits) -> Self {
        let geometry = device.geometry();
        let capacity = u64::from(geometry.erase_size()) * u64::from(geometry.block_count());
        Self { handle: Handle::new(device, version, limits), capacity }
    }

    fn call(&mut self, call: Call<'_>) -> Result<u32, Error> {
        // SAFETY: a `Littlefs` is handed out only once mounted, and each method closes what it
        // opens before it returns.
        unsafe { self.handle.call(call) }
    }

    pub fn create_dir(&mut self, path: impl AsRef<[u8]>) -> Result<(), Error> {
        self.call(Call::Mkdir(&c_path(path)?)).map(drop)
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
        struct File<'a, D>(&'a mut Littlefs<D>, Result<(), Error>);

        impl<D: Device> io::Write for File<'_, D> {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                let piece = &bytes[..bytes.len().min(1 << 20)];
                self.1 = self.1.clone().and_then(|()| self.0.call(Call::Write(piece)).map(drop));
                self.1.clone().map(|()| piece.len()).map_err(io::Error::other)
            }

            fn flush(&mut self) -> io::Result<()> {
                Ok(())
            }
        }

        self.call(Call::OpenToWrite(&c_path(path)?))?;
        let mut file = File(self, Ok(()));
        let filled = fill(&mut file);
        file.1.and(self.call(Call::Close)).map(|_| filled)
    }

    pub fn set_attribute(&mut self, path: &[u8], kind: u8, value: &[u8]) -> Result<(), Error> {
        self.call(Call::SetAttribute(&c_path(path)?, kind, value)).map(drop)
    }

    /// The whole file, or the first error. A failed read is never retried.
    pub fn read(&mut self, path: impl AsRef<[u8]>) -> Result<Vec<u8>, Error> {
        self.call(Call::OpenToRead(&c_path(path)?))?;
        let (mut data, mut piece) = (Vec::new(), [0; 4096]);
        let read = loop {
            match self.call(Call::Read(&mut piece)) {
                Ok(0) => break Ok(data),
                Ok(_) if data.len() as u64 > self.capacity => break Err(Error::Loop),
                Ok(len) => data.extend(&piece[..len as usize]),
                Err(error) => break Err(error),
            }
        };
        self.call(Call::Close).and(read)
    }

    pub fn used_blocks(&mut self) -> Result<u32, Error> {
        self.call(Call::UsedBlocks)
    }
}

fn c_path(path: impl AsRef<[u8]>) -> Result<CString, Error> {
    CString::new(path.as_ref()).map_err(|_| Error::Invalid)
}

#[cfg(test)]
mod tests {
    use super::*;
    use eccbd::Ram;

    #[test]
    fn a_file_reads_back_after_a_new_mount() {
        let mut ram = Ram::new(vec![0xFF; 16 * 512], 512).unwrap();
        let mut fs = Littlefs::format(&mut ram, DiskVersion::V2_0, NAME_MAX).unwrap();
        fs.create_dir("d").unwrap();
        fs.write("d/f", &[7; 2000]).unwrap();
        drop(fs);
        let mut fs = Littlefs::mount(&mut ram).unwrap();
        assert_eq!(fs.read("d/f").unwrap(), [7; 2000]);
        assert_eq!(fs.read("d/g"), Err(Error::NotFound));
    }

    #[test]
    fn an_assert_ends_in_an_error_that_quotes_it() {
        let ram = Ram::new(vec![0xFF; 16 * 64], 64).unwrap();
        let error = Littlefs::format(ram, DiskVersion::V2_0, NAME_MAX).err().unwrap();
        assert!(error.to_string().contains("block_size >= 128"), "{error}");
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
        assert_eq!(fs.read("d/f"), Err(Error::Loop));
        assert_eq!(fs.create_dir("e"), Err(Error::Loop));
    }
}
