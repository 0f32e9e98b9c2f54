//! What the scrub needs of littlefs2. A step borrows the whole filesystem, so no file is open.

use super::protected::{LayerOf, unit_data};
use super::watch::Watch;
use super::{Length, Medium, Protected};
use crate::mount::{self, Guard};
use crate::scrub::{Action, Host};
use crate::{Code, Error, Observer};
use littlefs2::driver::Storage;
use littlefs2::fs::{File, Filesystem, OpenOptions};
use littlefs2::io::{self, SeekFrom};
use littlefs2::path;
use littlefs2::path::Path;

pub(super) struct Mounted<'a, 'f, S: Storage> {
    fs: &'a mut Filesystem<'f, S>,
    /// Where a copy starts, and its first byte. littlefs2's files last only as long as a closure.
    copy: Option<(u32, u8)>,
}

impl<'a, 'f, M: Medium, const UNIT_LEN: usize, N: Length, C: Code, O: Observer, P: Watch>
    Mounted<'a, 'f, Protected<M, UNIT_LEN, N, C, O, P>>
{
    pub(super) fn with<T>(
        fs: &mut Filesystem<'f, Protected<M, UNIT_LEN, N, C, O, P>>,
        work: impl FnOnce(&mut Mounted<'_, 'f, Protected<M, UNIT_LEN, N, C, O, P>>) -> T,
    ) -> T {
        let mut host = Mounted { fs, copy: None };
        host.unblock();
        let value = work(&mut host);
        host.unblock();
        host.replace_cache();
        value
    }

    /// Cuts down the files that have kept littlefs from finding free blocks.
    fn unblock(&mut self) -> bool {
        let is_blocked = core::mem::take(&mut self.storage().state.is_blocked);
        if is_blocked {
            let _ = self.on_medium(|medium| mount::cut_down(medium, &mut unit_data::<N>()));
            self.storage().state.is_misled = true;
        }
        is_blocked
    }

    #[allow(unsafe_code)]
    pub(super) fn storage(&mut self) -> &mut Protected<M, UNIT_LEN, N, C, O, P> {
        // SAFETY: littlefs is not running, and can't while the borrow lasts. When we change what
        // it may have cached, we replace its cache.
        unsafe { self.fs.borrow_storage_mut() }
    }

    /// Any look-up reads both blocks of the root, and so leaves nothing else in littlefs's cache.
    fn replace_cache(&mut self) {
        if core::mem::take(&mut self.storage().state.is_misled) {
            let _ = self.fs.attribute(path!("/"), 0, &mut []);
        }
    }

    fn write(&mut self, action: Action<'_>) -> io::Result<()> {
        self.replace_cache();
        let fs = &*self.fs;
        match (action, self.copy.take()) {
            (Action::Touch(path), _) => {
                let path = as_path(path);
                for id in 0..=u8::MAX {
                    if fs.attribute(path, id, &mut [])?.is_none() {
                        return fs.remove_attribute(path, id);
                    }
                }
                Err(io::Error::NO_SPACE)
            }
            (Action::FinishCopy(path), Some((position, byte))) => {
                let mut failure = None;
                let closed =
                    OpenOptions::new().write(true).open_and_then(fs, as_path(path), |file| {
                        failure = copy(file, position, byte).err();
                        Ok(())
                    });
                failure.map_or(closed, Err)
            }
            // Only a file can be opened.
            (Action::Remove(path), _) => {
                fs.open_file_and_then(as_path(path), |_| Ok(()))?;
                fs.remove(as_path(path))
            }
            // littlefs makes itself consistent when it opens anything for writing.
            _ => match OpenOptions::new().write(true).open_and_then(fs, path!("/"), |_| Ok(())) {
                Err(io::Error::PATH_IS_DIR) => Ok(()),
                opened => opened,
            },
        }
    }
}

impl<M: Medium, const UNIT_LEN: usize, N: Length, C: Code, O: Observer, P: Watch> Host
    for Mounted<'_, '_, Protected<M, UNIT_LEN, N, C, O, P>>
{
    type Layer = LayerOf<M, UNIT_LEN, C, O>;
    const KEEPS_COPY_OPEN: bool = false;

    fn parts(&mut self) -> (&mut Self::Layer, &mut Guard) {
        let storage = self.storage();
        (&mut storage.layer, &mut storage.state.guard)
    }

    fn explain(&mut self, error: Error<<M as Medium>::Error>) -> i32 {
        self.storage().fail(error).code()
    }

    fn act(&mut self, action: Action<'_>) -> i32 {
        match action {
            Action::IsOpen(..) | Action::IsCopying => {}
            // The pair is about to be rewritten.
            Action::IsSeenOtherwise(_) => self.storage().state.is_misled = true,
            Action::BeginCopy(_, position) => self.copy = Some((position, 0)),
            Action::Write(data) => {
                self.copy = self.copy.zip(data.first()).map(|(it, &byte)| (it.0, byte))
            }
            Action::DropCopy => self.copy = None,
            _ => {
                let (copy, mut written) = (self.copy, self.write(action));
                if written.is_err() && self.unblock() {
                    self.copy = copy;
                    written = self.write(action);
                }
                return written.map_or_else(|error| error.code(), |()| 0);
            }
        }
        0
    }
}

/// Writes the byte at `position` over itself, and has littlefs copy what follows. After an error in
/// either, littlefs commits nothing when the file is closed.
fn copy<S: Storage>(file: &File<'_, '_, S>, position: u32, byte: u8) -> io::Result<()> {
    file.seek(SeekFrom::Start(position))?;
    file.write(&[byte])?;
    file.sync()
}

/// The path that ends at the first NUL. Only one that fills littlefs2's 255 bytes loses its slash.
#[allow(unsafe_code)]
pub(super) fn as_path(bytes: &[u8]) -> &Path {
    let len = bytes.iter().position(|&byte| byte == 0).unwrap_or(usize::MAX);
    let start = usize::from(len > littlefs2::path::PathBuf::MAX_SIZE);
    match bytes.get(start..=len) {
        // SAFETY: it has one NUL, at its end, and is short enough. It may not be ASCII, but
        // neither are those that littlefs2 makes in this way of the names in a directory.
        Some(bytes) if len - start <= littlefs2::path::PathBuf::MAX_SIZE => unsafe {
            Path::from_cstr_unchecked(core::ffi::CStr::from_bytes_with_nul_unchecked(bytes))
        },
        _ => path!(""),
    }
}
