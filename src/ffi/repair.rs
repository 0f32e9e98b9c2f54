//! What the shims need of the repair. csrc/eccbd_guard.h states the contract.

use super::ERR_CORRUPT;
use super::config::zeroed;
use super::mount::{Link, on_medium};
use crate::mount::Found;
use crate::repair::{Repaired, has_nothing_to_keep, repair};
use core::ffi::{c_int, c_void};

/// `LFS_ERR_EXIST`.
const ERR_EXIST: c_int = -17;
/// `NO_SUPERBLOCK`.
const NO_SUPERBLOCK: c_int = 1;

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_repair(
    link: *mut Link,
    own: &[u32; 6],
    buffer: *mut c_void,
    size: u32,
    keeps_older: bool,
) -> c_int {
    // SAFETY: the shim passes a link that was examined, whose outlook is no part of the guard, and
    // a buffer of that size.
    unsafe {
        on_medium(link, &mut |medium| {
            let outlook = (*link).outlook.assume_init_mut();
            let [version, _, count, ..] = outlook.superblock;
            if version != 0 && !outlook.suits(own) {
                return ERR_EXIST;
            } else if version != 0 {
                medium.guard.block_count = count;
            }
            medium.set_plain(outlook.found == Found::Unprotected);
            match repair(medium, zeroed(buffer, size as usize), keeps_older, |_| ()) {
                Repaired::Sound => 0,
                Repaired::NoSuperblock if has_nothing_to_keep(medium, outlook) => NO_SUPERBLOCK,
                _ => ERR_CORRUPT,
            }
        })
    }
}
