//! What eccbd_mount.c needs of the mount. csrc/eccbd_guard.h states the contracts.

use super::config::zeroed;
use super::layer::{CLayer, State, ready, status};
use super::{ERR_CORRUPT, ERR_INVAL, ERR_IO, fits};
use crate::littlefs::{Source, Walk};
use crate::mount::{self, Failure, Guard, Medium, Options, Outlook};
use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;
use core::slice;

const READ_ONLY: u32 = 16;
const ACCEPT_ROLLBACK: u32 = 32;
const FILL_ERASED: u32 = 64;
/// Only the routine bits lie above it.
const IS_NAND: u32 = 1 << 23;
const ROUTINE_BITS_SHIFT: u32 = 24;

/// `struct eccbd_findings`, with what it keeps private.
#[repr(C)]
pub(super) struct Link {
    pub(super) guard: Guard,
    pub(super) ecc: *mut State,
    outlook: MaybeUninit<Outlook>,
}

const _: () = assert!(fits::<Link, ([u32; 42], usize)>());

/// What `work` returns, or the driver's error.
///
/// # Safety
/// `link` has been attached, and no other call is using it or its layer.
#[inline(always)]
unsafe fn on_medium(link: *mut Link, work: impl FnOnce(&mut Medium<'_, CLayer>) -> c_int) -> c_int {
    // SAFETY: the caller vouches for both.
    let (guard, layer) = unsafe { (&mut (*link).guard, ready((*link).ecc)) };
    let Some(layer) = layer else { return ERR_INVAL };
    let mut medium = Medium::new(layer, guard);
    let value = work(&mut medium);
    medium.finish(value).unwrap_or_else(|error| status(Err(error)))
}

fn number(failure: Failure) -> c_int {
    if failure == Failure::Refused { ERR_IO } else { ERR_CORRUPT }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_attach(
    link: *mut Link,
    ecc: *mut State,
    flags: u32,
    count: u32,
) {
    let options = Options {
        is_read_only: flags & READ_ONLY != 0,
        accepts_rollback: flags & ACCEPT_ROLLBACK != 0,
        fills_erased: flags & FILL_ERASED != 0,
        routine_bits: (flags >> ROUTINE_BITS_SHIFT) as u8,
        is_nand: flags >= IS_NAND,
        ..Options::default()
    };
    // SAFETY: the shim passes room for a link, and a layer that is not in a call.
    unsafe {
        (&raw mut (*link).ecc).write(ecc);
        if let Some(layer) = ready(ecc) {
            let count = if count == 0 { u32::MAX } else { count };
            (&raw mut (*link).guard).write(Guard::take_over(layer, options, count));
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_examine(link: *mut Link) -> c_int {
    // SAFETY: the shim passes an attached link, whose outlook is no part of the guard.
    unsafe {
        on_medium(link, |medium| {
            let outlook = (*link).outlook.write(mount::examine(medium));
            outlook.found as c_int | c_int::from(outlook.is_unsettled) << 8
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_settle(
    link: *mut Link,
    buffer: *mut c_void,
    superblock: *const [u32; 6],
) -> c_int {
    // SAFETY: the shim passes a link that has been examined, room for a unit's data, and six words.
    unsafe {
        on_medium(link, |medium| {
            let buffer = zeroed(buffer, medium.geometry().read_size() as usize);
            let outlook = (*link).outlook.assume_init_ref();
            if outlook.suits(&*superblock) {
                mount::settle(medium, outlook, buffer);
            }
            0
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_prepare_format(link: *mut Link, checks_erase: bool) -> c_int {
    // SAFETY: the shim passes a link that has been examined.
    unsafe {
        on_medium(link, |medium| {
            mount::prepare_format(medium, (*link).outlook.assume_init_ref(), checks_erase) as c_int
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_damaged_path(
    link: *mut Link,
    path: *mut c_void,
    size: u32,
) -> c_int {
    // SAFETY: the shim passes an attached link, and a buffer of that size.
    unsafe {
        on_medium(link, |medium| {
            let (path, [block, _]) =
                (zeroed(path, size as usize), medium.guard.findings.damaged_pair);
            Walk::default().find_owner(medium, path, block).into()
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_read(
    link: *mut Link,
    block: u32,
    offset: u32,
    buffer: *mut c_void,
    size: u32,
    may_stop_short: bool,
) -> c_int {
    // SAFETY: the shim passes an attached link, and littlefs a buffer of that size.
    unsafe {
        on_medium(link, |medium| {
            let read = medium.read(block, offset, zeroed(buffer, size as usize), may_stop_short);
            read.map_or_else(number, |len| len as c_int)
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_prog(
    link: *mut Link,
    block: u32,
    offset: u32,
    buffer: *const c_void,
    size: u32,
) -> c_int {
    // SAFETY: the shim passes an attached link, and littlefs a buffer of that size.
    unsafe {
        let data = slice::from_raw_parts(buffer.cast(), size as usize);
        on_medium(link, |medium| medium.program(block, offset, data).map_or_else(number, |()| 0))
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_erase(link: *mut Link, block: u32) -> c_int {
    // SAFETY: the shim passes an attached link.
    unsafe { on_medium(link, |medium| medium.erase(block).map_or_else(number, |()| 0)) }
}
