//! A device in the field, and the firmware that it may boot.

use crate::common::bindings::*;
use crate::common::{Disk, Firmware, Fs, LfsResult, Quirky, Shared};
use crate::contents::{Contents, fill};
use eccbd::Geometry;
use eccbd::sim::{Flash, Rng};
use std::cell::RefCell;
use std::ffi::c_void;

/// A code, and its codeword's size.
pub type Layout = (*const eccbd_code, u32);

pub const HD6: Layout = (&raw const eccbd_crc32_hd6, 64);
pub const LONG_HD6: Layout = (&raw const eccbd_crc32_hd6, 128);
pub const RS_4: Layout = (&raw const eccbd_rs_4, 64);
/// Each codeword of the second is one of the first too.
pub const RS_8: Layout = (&raw const eccbd_rs_8, 128);
pub const RS_16: Layout = (&raw const eccbd_rs_16, 128);

#[derive(Clone)]
pub struct Rig {
    pub driver: Quirky,
    /// `None` for no check bytes.
    pub from: Option<Layout>,
    pub to: Layout,
    pub tune: fn(&mut lfs_config),
}

impl Rig {
    /// Erased flash that takes one program of each word.
    pub fn new(block_size: u32, block_count: u32) -> Self {
        Self::on(&Flash::new(geometry(block_size, block_count)).with_write_once_words())
    }

    pub fn on(flash: &Flash) -> Self {
        Self { driver: Quirky::new(flash), from: None, to: HD6, tune: |_| {} }
    }

    pub fn flash(&self) -> &Flash {
        &self.driver.flash
    }

    /// Another device in the same state, with no quirks.
    pub fn fork(&self, seed: u64) -> Self {
        Self { driver: Quirky::new(&self.flash().fork().with_seed(seed)), ..*self }
    }

    pub fn disk(&self) -> Disk {
        Disk::new(self.driver.clone()).with(|it| it.cache_size = 128).with(self.tune)
    }

    /// Firmware that knows one layout, and does not convert.
    pub fn firmware(&self, layout: Layout, flags: u32) -> Firmware {
        // SAFETY: the code is a static.
        unsafe { Firmware::with(self.disk(), eccbd_config { flags, ..config(layout) }) }
    }

    /// Gives `work` the filesystem as the old firmware mounts it, after a format if it `is_new`.
    pub fn with_old<T>(
        &self,
        is_new: bool,
        work: impl FnOnce(&Fs) -> LfsResult<T>,
    ) -> LfsResult<T> {
        let Some(from) = self.from else {
            let disk = self.disk();
            return if is_new { work(&disk.fresh()) } else { work(&disk.mount()?) };
        };
        let firmware = self.firmware(from, 0);
        if is_new {
            firmware.format()?;
        }
        work(&firmware.mount()?)
    }

    /// Formats and fills the old filesystem.
    pub fn filled(self, seed: u64, blocks: usize) -> (Self, Contents) {
        let longest = 3 * u64::from(self.disk().config().block_size);
        let contents = self.with_old(true, |fs| {
            fill(fs, &mut Rng::new(seed), blocks, longest);
            Contents::read(fs)
        });
        self.flash().reset_counts();
        (self, contents.unwrap())
    }

    pub fn old_contents(&self) -> LfsResult<Contents> {
        self.with_old(false, Contents::read)
    }

    /// The same from a copy on which littlefs has made its repairs. Until then, it can overlook an
    /// entry beside one whose rename was cut.
    pub fn repaired_contents(&self) -> LfsResult<Contents> {
        self.fork(0).with_old(false, |fs| fs.make_consistent().and_then(|()| Contents::read(fs)))
    }

    /// The new firmware, whose mount converts.
    pub fn boot(&self) -> Boot {
        let (mut buffer, mut scratch) = (vec![0u8; 512], vec![0u8; 256]);
        let from = Shared::new(eccbd_config {
            buffer: scratch.as_mut_ptr().cast(),
            buffer_size: 256,
            ..config(self.from.unwrap_or(HD6))
        });
        let progress = Shared::new(RefCell::new(Box::new(|_, _| {}) as Progress));
        let migration = Shared::new(eccbd_migration {
            buffer: buffer.as_mut_ptr().cast(),
            buffer_size: 512,
            from: if self.from.is_some() { from.as_ptr() } else { std::ptr::null() },
            on_progress: Some(report_progress),
            context: progress.as_ptr().cast(),
            ..Default::default()
        });
        let firmware = self.firmware(self.to, 0);
        // SAFETY: the boot owns the firmware and all that the migration points to.
        unsafe { eccbd_allow_migration(firmware.as_ptr(), migration.as_ptr()) };
        Boot { firmware, migration, progress, _owned: (buffer, scratch, from) }
    }

    /// Boots the new firmware, and asserts that it converts and keeps `contents`.
    pub fn assert_converts(&self, contents: &Contents) {
        let boot = self.boot();
        let mounted = boot.firmware.mount().and_then(|fs| Contents::read(&fs));
        assert_eq!(boot.outcome(), (ECCBD_MIGRATION_CONVERTED, 0));
        assert!(mounted.as_ref() == Ok(contents), "{:?}", mounted.map(|it| it.tree.into_keys()));
        assert_eq!(boot.firmware.state().health.uncorrectable_codewords, 0);
        self.assert_finished(contents);
    }

    /// A cut can leave a few bits of a directory's block unprogrammed, and the mount leaves that to a
    /// scrub. This runs one, and says whether it had that to do.
    pub fn scrub_short_block(&self) -> bool {
        let firmware = self.firmware(self.to, 0);
        let fs = firmware.mount().unwrap();
        let (used, [refreshed, ..]) = (fs.live_blocks(), scrub(&firmware, &fs));
        assert_eq!(fs.live_blocks(), used, "no file is copied");
        let state = firmware.state();
        assert_eq!((state.findings.torn, state.health.uncorrectable_codewords), (0, 0));
        refreshed > 0
    }

    /// Asserts that `contents` has the new layout, that the old firmware finds nothing of its own,
    /// and that a mount and a scrub find nothing to report or write.
    pub fn assert_finished(&self, contents: &Contents) {
        let (firmware, before) = (self.firmware(self.to, 0), self.flash().counts());
        let fs = firmware.mount().unwrap();
        assert!(Contents::read(&fs).as_ref() == Ok(contents));
        assert_eq!(scrub(&firmware, &fs), [0; 3]);
        let state = firmware.state();
        assert_eq!((state.state, state.findings.torn), (ECCBD_FS_PROTECTED, 0));
        assert_eq!(state.health.uncorrectable_codewords, 0);
        let after = self.flash().counts();
        assert_eq!((after.erases, after.programs), (before.erases, before.programs));
        assert!(self.old_contents().is_err());
    }
}

type Progress = Box<dyn FnMut(u32, u32)>;

pub struct Boot {
    pub firmware: Firmware,
    pub migration: Shared<eccbd_migration>,
    progress: Shared<RefCell<Progress>>,
    _owned: (Vec<u8>, Vec<u8>, Shared<eccbd_config>),
}

impl Boot {
    /// With the blocks lacking.
    pub fn outcome(&self) -> (u32, u32) {
        // SAFETY: no call is running.
        let migration = unsafe { *self.migration.as_ptr() };
        (migration.outcome, migration.blocks_lacking)
    }

    pub fn migrate(&self) -> LfsResult {
        // SAFETY: we own all that it points to.
        unsafe { self.firmware.migrate(self.migration.as_ptr()) }
    }

    pub fn on_progress(&self, call: impl FnMut(u32, u32) + 'static) {
        // SAFETY: the cell is ours, and is only ever shared.
        *unsafe { &*self.progress.as_ptr() }.borrow_mut() = Box::new(call);
    }
}

unsafe extern "C" fn report_progress(context: *mut c_void, done: u32, total: u32) {
    // SAFETY: this is a boot's cell.
    unsafe { &*context.cast::<RefCell<Progress>>() }.borrow_mut()(done, total);
}

pub fn geometry(block_size: u32, block_count: u32) -> Geometry {
    Geometry::new(1, 16, block_size, block_count).unwrap()
}

fn config((code, code_size): Layout) -> eccbd_config {
    eccbd_config { code, code_size, ..Default::default() }
}

/// How many entries a whole pass refreshes, skips and can't save.
fn scrub(firmware: &Firmware, fs: &Fs) -> [u32; 3] {
    let (pass, mut buffer) = (Shared::new(eccbd_scrub_t::default()), vec![0u8; 2048]);
    let config = eccbd_scrub_config {
        buffer: buffer.as_mut_ptr().cast(),
        buffer_size: 2048,
        ..Default::default()
    };
    // SAFETY: the filesystem is mounted on that layer, and all outlives the pass.
    let pass = unsafe {
        let ecc = &raw mut (*firmware.as_ptr()).ecc;
        assert_eq!(eccbd_scrub_start(pass.as_ptr(), fs.as_ptr(), ecc, &config), 0);
        while eccbd_scrub_step(pass.as_ptr()) > 0 {}
        assert_eq!(eccbd_scrub_step(pass.as_ptr()), 0);
        &*pass.as_ptr()
    };
    // Some files are nothing but erased bytes.
    [pass.refreshed, pass.skipped - pass.summary.files_erased, pass.unsaved]
}
