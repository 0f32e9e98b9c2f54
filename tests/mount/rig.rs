//! NOR flash, firmware with Zephyr's sizes, and ways to find and harm what is stored.

use crate::common::bindings::*;
pub use crate::common::words::noise;
use crate::common::{Disk, ErrorCode, Firmware, Fs};
use eccbd::sim::Flash;
use eccbd::{Device, Geometry};

pub const BLOCK: usize = 1024;

pub fn flash() -> Flash {
    Flash::new(Geometry::new(16, 16, BLOCK as u32, 32).unwrap())
}

/// The `lfs_config` of firmware that has never heard of us.
pub fn disk<D: Device<Error: ErrorCode> + 'static>(device: D, cache_size: u32) -> Disk {
    Disk::new(device).with(|lfs| lfs.cache_size = cache_size)
}

pub fn boot(flash: &Flash) -> Firmware {
    boot_with(flash, 0)
}

pub fn boot_with(flash: &Flash, flags: u32) -> Firmware {
    Firmware::with_flags(disk(flash.clone(), 256), flags)
}

/// A protected filesystem on which `work` has been done.
pub fn holding(work: impl FnOnce(&Fs)) -> Flash {
    let flash = flash();
    work(&boot(&flash).mount_or_format().unwrap());
    flash
}

/// `dir/setting` has been "first", "second" and "third", each in a commit of its own.
pub fn three_versions() -> Flash {
    holding(|fs| {
        fs.write("other", &noise(1, 1500)).unwrap();
        fs.mkdir("dir").unwrap();
        for version in ["first", "second", "third"] {
            fs.write("dir/setting", version.as_bytes()).unwrap();
        }
    })
}

/// Where the last copy of `bytes` lies.
pub fn find(flash: &Flash, bytes: &[u8]) -> usize {
    let cells = flash.bytes();
    (0..cells.len()).rfind(|&at| cells[at..].starts_with(bytes)).expect("the bytes are stored")
}

/// Three flips: one more than the code corrects.
pub fn flip_three(flash: &Flash, address: usize) {
    flash.damage(|cells| cells[address] ^= 0b111);
}

/// XORs noise into a whole codeword. Doing it again undoes it.
pub fn scramble(flash: &Flash, address: usize) {
    let start = address / 64 * 64;
    let pattern = noise(start as u64, 64);
    flash.damage(|cells| {
        cells[start..].iter_mut().zip(pattern).for_each(|(cell, bits)| *cell ^= bits)
    });
}

/// The first pair of a directory, with the block in use first.
pub fn pair_of(fs: &Fs, path: &std::ffi::CStr) -> [u32; 2] {
    let mut dir = lfs_dir_t::default();
    // SAFETY: the filesystem is mounted, and the handle is closed before it goes.
    unsafe {
        assert_eq!(lfs_dir_open(fs.as_ptr(), &mut dir, path.as_ptr()), 0);
        assert_eq!(lfs_dir_close(fs.as_ptr(), &mut dir), 0);
    }
    dir.m.pair
}
