//! Firmware on a simulated chip, through eccbd_mount.h and eccbd_scrub.h.

use crate::common::{Disk, Firmware, Fs, Shared, bindings::*};
use crate::files::{BLOCKS, DIRECTORIES, ERASE_SIZE, File, Tally};
use eccbd::Geometry;
use eccbd::sim::Flash;
use std::cell::Cell;

/// What the firmware is built with.
#[derive(Clone, Copy)]
pub struct Setup {
    pub code: *const eccbd_code,
    pub code_size: u32,
    pub flags: u32,
}

// SAFETY: a code is a static that nothing writes to.
unsafe impl Sync for Setup {}

impl Setup {
    pub const DEFAULT: Self = Self { code: &raw const eccbd_crc32_hd6, code_size: 64, flags: 0 };
}

pub struct Board {
    firmware: Firmware,
    /// Whether a mount or a scrub has ever said that a directory may have lost commits.
    was_warned: Cell<bool>,
}

impl Board {
    pub fn new(flash: &Flash, Setup { code, code_size, flags }: Setup) -> Self {
        // At least 64 bytes, so that every layout keeps the same files inline.
        let unit_size = code_size.max(64);
        let disk = Disk::new(flash.clone()).with(|lfs| lfs.cache_size = unit_size);
        let config = eccbd_config { code, code_size, unit_size, flags, ..Default::default() };
        // SAFETY: the only pointer is to a static code.
        Self { firmware: unsafe { Firmware::with(disk, config) }, was_warned: Cell::new(false) }
    }

    /// A chip that holds `files`.
    pub fn store(files: &[File], setup: Setup, seed: u64) -> Flash {
        let geometry = Geometry::new(1, 1, ERASE_SIZE, BLOCKS).expect("the sizes fit");
        let flash = Flash::new(geometry).with_seed(seed);
        let board = Self::new(&flash, Setup { flags: 0, ..setup });
        let littlefs = board.firmware.mount_or_format().expect("a blank chip formats");
        DIRECTORIES.iter().for_each(|path| littlefs.mkdir(path).expect("there is room"));
        files.iter().for_each(|it| littlefs.write(&it.path, &it.data).expect("there is room"));
        flash.reset_counts();
        flash
    }

    fn mount(&self) -> Option<Fs<'_>> {
        let littlefs = self.firmware.mount().ok();
        let findings = self.firmware.state().findings;
        self.was_warned.update(|was| was || findings.torn + findings.rolled_back > 0);
        littlefs
    }

    /// Boots, and makes one pass with some of `enum eccbd_scrub_flags`.
    pub fn scrub(&self, flags: u32) {
        let Some(littlefs) = self.mount() else { return };
        let (scrub, mut buffer) = (Shared::new(eccbd_scrub_t::default()), [0u8; 256]);
        let config = eccbd_scrub_config {
            buffer: buffer.as_mut_ptr().cast(),
            buffer_size: buffer.len() as u32,
            flags,
            ..Default::default()
        };
        // SAFETY: littlefs is mounted on that layer, and the buffer outlives the pass.
        unsafe {
            let ecc = &raw mut (*self.firmware.as_ptr()).ecc;
            assert_eq!(eccbd_scrub_start(scrub.as_ptr(), littlefs.as_ptr(), ecc, &config), 0);
            while let outcome @ 1.. = eccbd_scrub_step(scrub.as_ptr()) {
                self.was_warned.update(|was| was || outcome as u32 == ECCBD_SCRUB_TORN);
            }
        }
    }

    /// Boots, and reads each file. Returns whether the mount succeeded.
    pub fn read_all(&self, files: &[File], tally: &mut Tally) -> bool {
        let littlefs = self.mount();
        for file in files {
            let read = littlefs.as_ref().and_then(|littlefs| littlefs.read(&file.path).ok());
            tally.add(file, read.as_deref(), self.was_warned.get());
        }
        littlefs.is_some()
    }
}
