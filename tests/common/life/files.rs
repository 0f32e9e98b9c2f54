//! A mounted filesystem, from C or from littlefs2, as the workload sees it.

use super::model::{Node, State};
use crate::common::bindings::*;
use crate::common::{File, Fs, LfsResult};
use littlefs2::driver::Storage;
use littlefs2::fs::{self, Filesystem, OpenOptions};
use littlefs2::path::PathBuf;

const ATTRIBUTE: u8 = b't';

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Read,
    Replace,
    Append,
}

/// A mounted filesystem.
pub trait Files {
    /// Opens a file for `job`, and closes it.
    fn with_file(&self, path: &str, mode: Mode, job: Job) -> LfsResult;
    fn mkdir(&self, path: &str) -> LfsResult;
    fn remove(&self, path: &str) -> LfsResult;
    fn rename(&self, from: &str, to: &str) -> LfsResult;
    fn set_attribute(&self, path: &str, value: &[u8]) -> LfsResult;
    fn attribute(&self, path: &str) -> LfsResult<Option<Vec<u8>>>;
    /// Each name in a directory, and whether it is one itself.
    fn list(&self, path: &str) -> LfsResult<Vec<(String, bool)>>;

    /// Whether `path` is known to be a file whose pair of blocks has other entries.
    fn shares_its_pair(&self, _path: &str) -> LfsResult<bool> {
        Ok(false)
    }

    /// Whether littlefs is known to have a pair to put on its list, or to take off it.
    fn has_orphans(&self) -> bool {
        false
    }

    fn write(&self, path: &str, data: &[u8]) -> LfsResult {
        self.with_file(path, Mode::Replace, &mut |file| file.write(data))
    }

    fn read(&self, path: &str) -> LfsResult<Vec<u8>> {
        let mut contents = Vec::new();
        self.with_file(path, Mode::Read, &mut |file| file.read_all().map(|it| contents = it))?;
        Ok(contents)
    }

    /// Finishes an interrupted rename or removal. Until then littlefs itself, with no layer, can
    /// hide a neighbouring entry. Any attempt to write does it.
    fn recover(&self) -> LfsResult {
        self.remove("nothing")
            .or_else(|error| if error == LFS_ERR_NOENT { Ok(()) } else { Err(error) })
    }

    fn state(&self) -> LfsResult<State> {
        let (mut state, mut folders) = (State::new(), vec![String::new()]);
        while let Some(folder) = folders.pop() {
            for (name, is_dir) in self.list(&format!("/{folder}"))? {
                let path = format!("{folder}{name}");
                let mut node = Node { contents: None, attribute: self.attribute(&path)? };
                if is_dir {
                    folders.push(format!("{path}/"));
                } else {
                    node.contents = Some(self.read(&path)?);
                }
                state.insert(path, node);
            }
        }
        Ok(state)
    }
}

type Job<'a> = &'a mut dyn FnMut(&mut dyn Handle) -> LfsResult;

/// An open file.
pub trait Handle {
    fn seek(&mut self, position: u32) -> LfsResult;
    fn read(&mut self, data: &mut [u8]) -> LfsResult<usize>;
    fn read_all(&mut self) -> LfsResult<Vec<u8>>;
    fn write(&mut self, data: &[u8]) -> LfsResult;
    fn sync(&mut self) -> LfsResult;
}

impl Files for Fs<'_> {
    fn with_file(&self, path: &str, mode: Mode, job: Job) -> LfsResult {
        let flags = match mode {
            Mode::Read => LFS_O_RDONLY,
            Mode::Replace => LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC,
            Mode::Append => LFS_O_WRONLY | LFS_O_APPEND,
        };
        let mut file = self.open(path, flags)?;
        if let Err(error) = job(&mut file) {
            file.abandon();
            return Err(error);
        }
        file.close()
    }

    fn mkdir(&self, path: &str) -> LfsResult {
        self.mkdir(path)
    }

    fn remove(&self, path: &str) -> LfsResult {
        self.remove(path)
    }

    fn rename(&self, from: &str, to: &str) -> LfsResult {
        self.rename(from, to)
    }

    fn set_attribute(&self, path: &str, value: &[u8]) -> LfsResult {
        self.set_attribute(path, ATTRIBUTE, value)
    }

    fn attribute(&self, path: &str) -> LfsResult<Option<Vec<u8>>> {
        self.attribute(path, ATTRIBUTE)
    }

    fn list(&self, path: &str) -> LfsResult<Vec<(String, bool)>> {
        Ok(self.list(path)?.into_iter().map(|entry| (entry.name, entry.is_dir)).collect())
    }

    fn shares_its_pair(&self, path: &str) -> LfsResult<bool> {
        match self.open(path, LFS_O_RDONLY) {
            // SAFETY: the file is open.
            Ok(file) => Ok(unsafe { (*file.as_ptr()).m.count } > 1),
            Err(LFS_ERR_ISDIR) => Ok(false),
            Err(error) => Err(error),
        }
    }

    fn has_orphans(&self) -> bool {
        // SAFETY: the filesystem is mounted.
        unsafe { (*self.as_ptr()).gstate.tag & 0x1FF != 0 }
    }
}

impl Handle for File<'_> {
    fn seek(&mut self, position: u32) -> LfsResult {
        self.seek(position)
    }

    fn read(&mut self, data: &mut [u8]) -> LfsResult<usize> {
        self.read(data)
    }

    fn read_all(&mut self) -> LfsResult<Vec<u8>> {
        let mut contents = vec![0; self.size()? as usize];
        self.read(&mut contents).map(|_| contents)
    }

    fn write(&mut self, data: &[u8]) -> LfsResult {
        self.write(data)
    }

    fn sync(&mut self) -> LfsResult {
        self.sync()
    }
}

impl<S: Storage> Files for Filesystem<'_, S> {
    fn with_file(&self, path: &str, mode: Mode, job: Job) -> LfsResult {
        let mut options = OpenOptions::new();
        match mode {
            Mode::Read => options.read(true),
            Mode::Replace => options.write(true).create(true).truncate(true),
            Mode::Append => options.write(true).append(true),
        };
        number(options.open_and_then(self, &owned(path), |mut file| Ok(job(&mut file))))?
    }

    fn mkdir(&self, path: &str) -> LfsResult {
        number(self.create_dir(&owned(path)))
    }

    fn remove(&self, path: &str) -> LfsResult {
        number(self.remove(&owned(path)))
    }

    fn rename(&self, from: &str, to: &str) -> LfsResult {
        number(self.rename(&owned(from), &owned(to)))
    }

    fn set_attribute(&self, path: &str, value: &[u8]) -> LfsResult {
        number(self.set_attribute(&owned(path), ATTRIBUTE, value))
    }

    fn attribute(&self, path: &str) -> LfsResult<Option<Vec<u8>>> {
        let mut buffer = [0; 64];
        let attribute = number(self.attribute(&owned(path), ATTRIBUTE, &mut buffer))?;
        Ok(attribute.map(|attribute| attribute.data().to_vec()))
    }

    fn list(&self, path: &str) -> LfsResult<Vec<(String, bool)>> {
        let describe =
            |entry: fs::DirEntry| (entry.file_name().to_string(), entry.file_type().is_dir());
        // The first two entries are `.` and `..`.
        number(self.read_dir_and_then(&owned(path), |dir| {
            dir.skip(2).map(|entry| entry.map(describe)).collect()
        }))
    }
}

impl<S: Storage> Handle for &fs::File<'_, '_, S> {
    fn seek(&mut self, position: u32) -> LfsResult {
        number(fs::File::seek(self, littlefs2::io::SeekFrom::Start(position))).map(drop)
    }

    fn read(&mut self, data: &mut [u8]) -> LfsResult<usize> {
        number(fs::File::read(self, data))
    }

    fn read_all(&mut self) -> LfsResult<Vec<u8>> {
        let mut contents = vec![0; number(self.len())?];
        number(fs::File::read(self, &mut contents)).map(|_| contents)
    }

    fn write(&mut self, data: &[u8]) -> LfsResult {
        number(fs::File::write(self, data)).map(drop)
    }

    fn sync(&mut self) -> LfsResult {
        number(fs::File::sync(self))
    }
}

pub fn number<T>(result: littlefs2::io::Result<T>) -> LfsResult<T> {
    result.map_err(|error| error.code())
}

fn owned(path: &str) -> PathBuf {
    path.try_into().unwrap()
}
