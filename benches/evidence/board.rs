//! Firmware on a simulated chip, through eccbd_mount.h and eccbd_scrub.h. It formats after a
//! failed mount.

use crate::common::{Disk, Firmware, Fs, MIRROR, bindings::*};
use crate::files::{BLOCKS, DIRECTORIES, ERASE_SIZE, File, Tally};
use eccbd::Geometry;
use eccbd::sim::Flash;
use std::cell::Cell;

/// What the firmware is built with.
#[derive(Clone, Copy)]
pub struct Setup {
    pub code: *const eccbd_code,
    pub code_size: u32,
    /// It then has two of the chip.
    pub is_mirrored: bool,
}

// SAFETY: a code is a static that nothing writes to.
unsafe impl Sync for Setup {}

impl Setup {
    pub const DEFAULT: Self =
        Self { code: &raw const eccbd_crc32_hd6, code_size: 64, is_mirrored: false };
}

pub struct Board {
    firmware: Firmware,
    /// Mounts that failed, and were followed by a format.
    pub formats: Cell<u64>,
}

impl Board {
    pub fn new(flash: &Flash, Setup { code, code_size, is_mirrored }: Setup) -> Self {
        // At least 64 bytes, so that every layout keeps the same files inline.
        let unit_size = code_size.max(64);
        let disk = Disk::new(flash.clone()).with(|lfs| lfs.cache_size = unit_size);
        let mirror = if is_mirrored { MIRROR } else { std::ptr::null() };
        let config = eccbd_config { code, code_size, unit_size, mirror, ..Default::default() };
        // SAFETY: the only pointers are to statics.
        Self { firmware: unsafe { Firmware::with(disk, config) }, formats: Cell::new(0) }
    }

    /// A chip that holds `files`.
    pub fn store(files: &[File], setup: Setup, seed: u64) -> Flash {
        let geometry = Geometry::new(1, 1, ERASE_SIZE, BLOCKS << u32::from(setup.is_mirrored))
            .expect("the sizes fit");
        let flash = Flash::new(geometry).with_seed(seed);
        let board = Self::new(&flash, setup);
        let littlefs = board.firmware.mount_or_format().expect("a blank chip formats");
        DIRECTORIES.iter().for_each(|path| littlefs.mkdir(path).expect("there is room"));
        files.iter().for_each(|it| littlefs.write(&it.path, &it.data).expect("there is room"));
        flash.reset_counts();
        flash
    }

    fn mount(&self) -> Option<Fs<'_>> {
        self.firmware.mount().ok().or_else(|| {
            self.formats.update(|count| count + 1);
            self.firmware.format().and_then(|()| self.firmware.mount()).ok()
        })
    }

    /// Boots, and makes one pass with no option.
    pub fn scrub(&self) {
        if let Some(littlefs) = self.mount() {
            _ = self.firmware.scrub(&littlefs, 0, |_| ());
        }
    }

    /// Boots, and reads each file.
    pub fn read_all(&self, files: &[File], tally: &mut Tally) {
        let littlefs = self.mount();
        for file in files {
            let read = littlefs.as_ref().and_then(|littlefs| littlefs.read(&file.path).ok());
            tally.add(file, read.as_deref());
        }
    }
}
