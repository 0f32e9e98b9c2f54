//! A mounted littlefs and its files, in safe calls. An error is littlefs's own number.

use super::bindings::*;
use super::disk::{Disk, Shared};
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{CStr, CString, c_int, c_void};
use std::marker::PhantomData;
use std::ptr;

pub type LfsResult<T = ()> = Result<T, c_int>;

/// Each path, without a leading slash, with the file's contents, or `None` for a directory.
pub type Tree = BTreeMap<String, Option<Vec<u8>>>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub name: String,
    pub is_dir: bool,
    pub size: u32,
}

/// A mounted filesystem. Dropping it unmounts it, which writes nothing.
pub struct Fs<'disk> {
    lfs: Shared<lfs_t>,
    disk: PhantomData<&'disk Disk>,
}

/// Calls a function of littlefs on a mounted filesystem.
macro_rules! lfs {
    ($function:ident($fs:expr $(, $argument:expr)*)) => {{
        let lfs = $fs.as_ptr();
        // SAFETY: the filesystem is mounted, each handle is open or about to be, and each other
        // pointer is to a live value of the size that is passed with it.
        check(unsafe { $function(lfs $(, $argument)*) })
    }};
}

impl<'disk> Fs<'disk> {
    pub(super) fn mount(disk: &'disk Disk) -> LfsResult<Self> {
        // SAFETY: the borrow keeps the configuration alive.
        unsafe { Self::mount_by(|lfs| lfs_mount(lfs, disk.config())) }
    }

    /// # Safety
    /// If `mount` returns 0, it has mounted its argument, on what lasts for `'disk`.
    pub unsafe fn mount_by(mount: impl FnOnce(*mut lfs_t) -> c_int) -> LfsResult<Self> {
        let lfs = Shared::new(lfs_t::default());
        check(mount(lfs.as_ptr()))?;
        Ok(Self { lfs, disk: PhantomData })
    }

    /// Has `unmount` take the place of `lfs_unmount`.
    pub fn unmount_by(self, unmount: impl FnOnce(*mut lfs_t)) {
        let fs = std::mem::ManuallyDrop::new(self);
        unmount(fs.as_ptr());
        // SAFETY: the original is never dropped.
        drop(unsafe { ptr::read(&fs.lfs) });
    }

    /// For calls that this type does not wrap.
    pub fn as_ptr(&self) -> *mut lfs_t {
        self.lfs.as_ptr()
    }

    /// `flags` are `LFS_O_*`.
    pub fn open(&self, path: &str, flags: u32) -> LfsResult<File<'_>> {
        let handle = Shared::new(lfs_file_t::default());
        lfs!(lfs_file_open(self, handle.as_ptr(), c(path).as_ptr(), flags as c_int))?;
        Ok(File { fs: self, handle, is_open: true })
    }

    pub fn read(&self, path: &str) -> LfsResult<Vec<u8>> {
        let mut file = self.open(path, LFS_O_RDONLY)?;
        let mut data = vec![0; file.size()? as usize];
        let len = file.read(&mut data)?;
        data.truncate(len);
        Ok(data)
    }

    /// Creates or replaces a file.
    pub fn write(&self, path: &str, data: &[u8]) -> LfsResult {
        self.write_with(path, LFS_O_TRUNC, data)
    }

    /// Creates a file, or adds to its end.
    pub fn append(&self, path: &str, data: &[u8]) -> LfsResult {
        self.write_with(path, LFS_O_APPEND, data)
    }

    fn write_with(&self, path: &str, flag: u32, data: &[u8]) -> LfsResult {
        let mut file = self.open(path, LFS_O_WRONLY | LFS_O_CREAT | flag)?;
        file.write(data)?;
        file.close()
    }

    pub fn mkdir(&self, path: &str) -> LfsResult {
        lfs!(lfs_mkdir(self, c(path).as_ptr())).map(drop)
    }

    pub fn remove(&self, path: &str) -> LfsResult {
        lfs!(lfs_remove(self, c(path).as_ptr())).map(drop)
    }

    pub fn rename(&self, from: &str, to: &str) -> LfsResult {
        lfs!(lfs_rename(self, c(from).as_ptr(), c(to).as_ptr())).map(drop)
    }

    pub fn stat(&self, path: &str) -> LfsResult<Entry> {
        let mut info = lfs_info::default();
        lfs!(lfs_stat(self, c(path).as_ptr(), &mut info))?;
        Ok(entry(&info))
    }

    pub fn set_attribute(&self, path: &str, kind: u8, value: &[u8]) -> LfsResult {
        let (buffer, len) = (value.as_ptr().cast(), value.len() as u32);
        lfs!(lfs_setattr(self, c(path).as_ptr(), kind, buffer, len)).map(drop)
    }

    pub fn attribute(&self, path: &str, kind: u8) -> LfsResult<Option<Vec<u8>>> {
        let mut value = vec![0; LFS_ATTR_MAX as usize];
        let buffer = value.as_mut_ptr().cast();
        match lfs!(lfs_getattr(self, c(path).as_ptr(), kind, buffer, LFS_ATTR_MAX)) {
            Ok(len) => Ok(Some(value[..len as usize].to_vec())),
            Err(LFS_ERR_NOATTR) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// A directory's entries, without `.` and `..`.
    pub fn list(&self, path: &str) -> LfsResult<Vec<Entry>> {
        let dir = Shared::new(lfs_dir_t::default());
        lfs!(lfs_dir_open(self, dir.as_ptr(), c(path).as_ptr()))?;
        let (mut entries, mut info) = (Vec::new(), lfs_info::default());
        let end = loop {
            match lfs!(lfs_dir_read(self, dir.as_ptr(), &mut info)) {
                Ok(1..) => entries.push(entry(&info)),
                end => break end,
            }
        };
        lfs!(lfs_dir_close(self, dir.as_ptr())).and(end)?;
        entries.retain(|entry| entry.name != "." && entry.name != "..");
        Ok(entries)
    }

    /// Reads everything.
    pub fn tree(&self) -> LfsResult<Tree> {
        let (mut tree, mut folders) = (Tree::new(), vec![String::new()]);
        while let Some(folder) = folders.pop() {
            for Entry { name, is_dir, .. } in self.list(&format!("/{folder}"))? {
                let path = format!("{folder}{name}");
                if is_dir {
                    folders.push(format!("{path}/"));
                }
                let contents = if is_dir { None } else { Some(self.read(&path)?) };
                tree.insert(path, contents);
            }
        }
        Ok(tree)
    }

    /// The blocks in use, with both halves of each metadata pair.
    pub fn live_blocks(&self) -> LfsResult<BTreeSet<u32>> {
        unsafe extern "C" fn note(blocks: *mut c_void, block: u32) -> c_int {
            // SAFETY: this is the set below, which nothing else uses during the walk.
            unsafe { &mut *blocks.cast::<BTreeSet<u32>>() }.insert(block);
            0
        }
        let mut blocks = BTreeSet::new();
        lfs!(lfs_fs_traverse(self, Some(note), ptr::from_mut(&mut blocks).cast()))?;
        Ok(blocks)
    }

    /// The pairs of one directory, each with the block in use first.
    pub fn pairs_of(&self, path: &str) -> LfsResult<Vec<[u32; 2]>> {
        let dir = Shared::new(lfs_dir_t::default());
        lfs!(lfs_dir_open(self, dir.as_ptr(), c(path).as_ptr()))?;
        let (mut pairs, mut info) = (Vec::new(), lfs_info::default());
        let end = loop {
            let read = lfs!(lfs_dir_read(self, dir.as_ptr(), &mut info));
            // SAFETY: the handle is open, and no call is using it.
            pairs.push(unsafe { (*dir.as_ptr()).m.pair });
            if read != Ok(1) {
                break read;
            }
        };
        pairs.dedup();
        lfs!(lfs_dir_close(self, dir.as_ptr())).and(end).map(|_| pairs)
    }

    /// Finishes what a power cut interrupted, as the first write would.
    pub fn make_consistent(&self) -> LfsResult {
        lfs!(lfs_fs_mkconsistent(self)).map(drop)
    }

    pub fn collect_garbage(&self) -> LfsResult {
        lfs!(lfs_fs_gc(self)).map(drop)
    }
}

impl Drop for Fs<'_> {
    fn drop(&mut self) {
        let _ = lfs!(lfs_unmount(self));
    }
}

/// An open file. Dropping it closes it, and so syncs it, but hides the outcome.
pub struct File<'fs> {
    fs: &'fs Fs<'fs>,
    handle: Shared<lfs_file_t>,
    is_open: bool,
}

impl File<'_> {
    /// For calls that this type does not wrap.
    pub fn as_ptr(&self) -> *mut lfs_file_t {
        self.handle.as_ptr()
    }

    pub fn read(&mut self, data: &mut [u8]) -> LfsResult<usize> {
        let (buffer, len) = (data.as_mut_ptr().cast(), data.len() as u32);
        lfs!(lfs_file_read(self.fs, self.as_ptr(), buffer, len)).map(|len| len as usize)
    }

    pub fn write(&mut self, data: &[u8]) -> LfsResult {
        let (buffer, len) = (data.as_ptr().cast(), data.len() as u32);
        assert_eq!(lfs!(lfs_file_write(self.fs, self.as_ptr(), buffer, len))?, len);
        Ok(())
    }

    pub fn seek(&mut self, position: u32) -> LfsResult {
        let whence = LFS_SEEK_SET as c_int;
        lfs!(lfs_file_seek(self.fs, self.as_ptr(), position as i32, whence)).map(drop)
    }

    pub fn truncate(&mut self, len: u32) -> LfsResult {
        lfs!(lfs_file_truncate(self.fs, self.as_ptr(), len)).map(drop)
    }

    pub fn size(&self) -> LfsResult<u32> {
        lfs!(lfs_file_size(self.fs, self.as_ptr()))
    }

    pub fn sync(&mut self) -> LfsResult {
        lfs!(lfs_file_sync(self.fs, self.as_ptr())).map(drop)
    }

    /// Forgets the file without a sync, as a power cut does.
    pub fn abandon(self) {
        // SAFETY: the handle is open, and littlefs syncs no file that has this flag.
        unsafe { (*self.as_ptr()).flags |= LFS_F_ERRED };
    }

    pub fn close(mut self) -> LfsResult {
        self.is_open = false;
        lfs!(lfs_file_close(self.fs, self.as_ptr())).map(drop)
    }
}

impl Drop for File<'_> {
    fn drop(&mut self) {
        if self.is_open {
            let _ = lfs!(lfs_file_close(self.fs, self.as_ptr()));
        }
    }
}

pub(super) fn check(code: c_int) -> LfsResult<u32> {
    u32::try_from(code).map_err(|_| code)
}

fn c(path: &str) -> CString {
    CString::new(path).expect("a path holds no NUL")
}

fn entry(info: &lfs_info) -> Entry {
    let name = info.name.map(|letter| letter as u8);
    let name = CStr::from_bytes_until_nul(&name).expect("littlefs ends each name");
    let is_dir = u32::from(info.type_) == LFS_TYPE_DIR;
    Entry { name: name.to_string_lossy().into_owned(), is_dir, size: info.size }
}
