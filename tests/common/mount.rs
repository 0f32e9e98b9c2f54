//! Firmware that mounts its own `lfs_config` through eccbd_mount.h.

use super::bindings::*;
use super::disk::{Disk, Shared};
use super::littlefs::{Fs, LfsResult, check};
use std::ffi::CStr;

/// `ECCBD_MIRROR`.
pub const MIRROR: *const eccbd_mirror = &raw const eccbd_private_mirror;

/// One boot's worth of state.
pub struct Firmware {
    disk: Disk,
    fs: Shared<eccbd_fs_t>,
    config: eccbd_config,
    _scratch: Vec<u8>,
}

impl Firmware {
    /// The default layout over `disk`, which has the driver's sizes.
    pub fn new(disk: Disk) -> Self {
        // SAFETY: the configuration has no pointer but that to a static code.
        unsafe { Self::with(disk, eccbd_config::default()) }
    }

    /// The same with some of `ECCBD_READ_ONLY` and the like.
    pub fn with_flags(disk: Disk, flags: u32) -> Self {
        // SAFETY: as in `new`.
        unsafe { Self::with(disk, eccbd_config { flags, ..Default::default() }) }
    }

    /// The default layout, on each half of `disk`.
    pub fn mirrored(disk: Disk) -> Self {
        // SAFETY: as in `new`, and the mirror is a static too.
        unsafe { Self::with(disk, eccbd_config { mirror: MIRROR, ..Default::default() }) }
    }

    /// This supplies the buffer, of `config.buffer_size` or else two blocks, and the default code.
    ///
    /// # Safety
    /// All that `config` points to must outlive the firmware.
    pub unsafe fn with(disk: Disk, mut config: eccbd_config) -> Self {
        if config.code.is_null() {
            config.code = &raw const eccbd_crc32_hd6;
        }
        if config.buffer_size == 0 {
            config.buffer_size = 2 * disk.config().block_size;
        }
        let mut scratch = vec![0; config.buffer_size as usize];
        config.buffer = scratch.as_mut_ptr().cast();
        Self { disk, fs: Shared::new(eccbd_fs_t::default()), config, _scratch: scratch }
    }

    pub fn as_ptr(&self) -> *mut eccbd_fs_t {
        self.fs.as_ptr()
    }

    /// A copy of the state. No call may be running.
    pub fn state(&self) -> eccbd_fs_t {
        // SAFETY: tests are single-threaded, and callbacks don't come here.
        unsafe { *self.as_ptr() }
    }

    /// At most one filesystem may be mounted at a time.
    pub fn mount(&self) -> LfsResult<Fs<'_>> {
        // SAFETY: all that the mount keeps is ours, at a fixed address, and the borrow keeps it.
        unsafe {
            Fs::mount_by(|lfs| eccbd_mount(self.as_ptr(), lfs, self.disk.config(), &self.config))
        }
    }

    pub fn format(&self) -> LfsResult {
        let lfs = Shared::new(lfs_t::default());
        // SAFETY: all is valid, and nothing uses `lfs` afterwards.
        check(unsafe {
            eccbd_format(self.as_ptr(), lfs.as_ptr(), self.disk.config(), &self.config)
        })
        .map(drop)
    }

    pub fn repair(&self) -> LfsResult {
        // SAFETY: all is valid.
        check(unsafe { eccbd_repair(self.as_ptr(), self.disk.config(), &self.config) }).map(drop)
    }

    /// The call of its own, in eccbd_migrate.h.
    ///
    /// # Safety
    /// `migration` is as that header requires.
    pub unsafe fn migrate(&self, migration: *mut eccbd_migration) -> LfsResult {
        // SAFETY: the rest is ours.
        check(unsafe { eccbd_migrate(self.as_ptr(), self.disk.config(), &self.config, migration) })
            .map(drop)
    }

    pub fn allow_format(&self) {
        // SAFETY: the state is valid.
        unsafe { eccbd_allow_format(self.as_ptr()) }
    }

    /// What much firmware does: it formats after any failed mount.
    pub fn mount_or_format(&self) -> LfsResult<Fs<'_>> {
        self.mount().or_else(|_| self.format().and_then(|()| self.mount()))
    }

    /// One pass over `fs`, which this has mounted. `on_step` gets each outcome.
    pub fn scrub(&self, fs: &Fs, flags: u32, mut on_step: impl FnMut(u32)) -> LfsResult {
        let mut buffer = vec![0u8; self.disk.config().cache_size as usize + 256];
        let config = eccbd_scrub_config {
            buffer: buffer.as_mut_ptr().cast(),
            buffer_size: buffer.len() as u32,
            flags,
            ..Default::default()
        };
        let scrub = Shared::new(eccbd_scrub_t::default());
        // SAFETY: littlefs is mounted on that layer, and the buffer outlives the pass.
        unsafe {
            let ecc = &raw mut (*self.as_ptr()).ecc;
            check(eccbd_scrub_start(scrub.as_ptr(), fs.as_ptr(), ecc, &config))?;
            while let outcome @ 1.. = check(eccbd_scrub_step(scrub.as_ptr()))? {
                on_step(outcome);
            }
        }
        Ok(())
    }

    pub fn damaged_path(&self) -> LfsResult<String> {
        let mut path = [0u8; 256];
        // SAFETY: the state is valid, and the buffer has that size.
        check(unsafe { eccbd_damaged_path(self.as_ptr(), path.as_mut_ptr().cast(), 256) })?;
        Ok(CStr::from_bytes_until_nul(&path).unwrap().to_string_lossy().into_owned())
    }
}
