//! What the shims need of the mount. csrc/eccbd_guard.h states the contracts.

use super::config::zeroed;
use super::device::status;
use super::layer::{CLayer, State, ready};
use super::{ERR_CORRUPT, ERR_INVAL, ERR_IO, fits};
use crate::littlefs::{SkipList, Tail, Walk, each_file};
use crate::mount::{self, Failure, Findings, Found, Guard, Medium, Options, Outlook, Plan, Reader};
use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;
use core::slice;

const READ_ONLY: u32 = 16;
const SALVAGE: u32 = 48;
const FILL_ERASED: u32 = 64;
const UNSEEN: u32 = 1 << 22;
/// Only the routine bits lie above it.
const IS_NAND: u32 = 1 << 23;
const ROUTINE_BITS_SHIFT: u32 = 24;
/// No error of littlefs's or of a driver's has this number.
const LOST_POINTERS: c_int = c_int::MIN;

/// `struct eccbd_private_link`.
#[repr(C)]
pub(super) struct Link {
    pub(super) ecc: *mut State,
    /// Where the program looks for the guard's findings.
    findings: *mut Findings,
    pub(super) guard: Guard,
    /// That of the last examination, under whatever layer.
    pub(super) outlook: MaybeUninit<Outlook>,
}

// The header leaves this much room, on any target.
const _: () = assert!(fits::<Link, ([u32; 56], [usize; 4])>());

/// What `work` returns, or the driver's error.
///
/// # Safety
/// `link` has been attached, and no other call is using it or its layer.
#[inline(never)]
pub(super) unsafe fn on_medium(
    link: *mut Link,
    work: &mut dyn FnMut(&mut Medium<'_, CLayer>) -> c_int,
) -> c_int {
    // SAFETY: the caller vouches for both.
    let (guard, layer) = unsafe { (&mut (*link).guard, ready((*link).ecc)) };
    let Some(layer) = layer else { return ERR_INVAL };
    let mut medium = Medium::new(layer, guard);
    let value = work(&mut medium);
    let value = medium.finish(value);
    // SAFETY: as above.
    unsafe { publish(link, value) }
}

/// Shows the program the findings, and returns `value` or the number of its error.
///
/// # Safety
/// As for [`on_medium`].
#[inline(never)]
pub(super) unsafe fn publish(
    link: *mut Link,
    value: Result<c_int, <CLayer as crate::Device>::Error>,
) -> c_int {
    // SAFETY: the program's findings outlive the link, and are no part of the guard.
    unsafe { (*link).findings.copy_from_nonoverlapping(&raw const (*link).guard.findings, 1) };
    value.unwrap_or_else(|error| status(Err(error)))
}

#[inline(never)]
fn number(outcome: Result<usize, Failure>) -> c_int {
    match outcome {
        Ok(len) => len as c_int,
        Err(Failure::Corrupt | Failure::Lost) => ERR_CORRUPT,
        Err(Failure::LostPointers) => LOST_POINTERS,
        Err(Failure::Refused) => ERR_IO,
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_attach(
    link: *mut Link,
    ecc: *mut State,
    findings: *mut Findings,
    flags: u32,
    count: u32,
) {
    let options = Options {
        is_read_only: flags & READ_ONLY != 0,
        accepts_rollback: flags & SALVAGE == SALVAGE,
        fills_erased: flags & FILL_ERASED != 0,
        routine_bits: (flags >> ROUTINE_BITS_SHIFT) as u8,
        is_nand: flags >= IS_NAND,
        is_unseen: flags & UNSEEN != 0,
    };
    let guard = Guard::new(options, if count == 0 { Tail::BAR } else { count });
    // SAFETY: the shim passes room for a link, and findings that outlive it.
    unsafe {
        ((*link).ecc, (*link).findings) = (ecc, findings);
        (&raw mut (*link).guard).write(guard);
        publish(link, Ok(0));
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_examine(link: *mut Link) -> c_int {
    // SAFETY: the shim passes an attached link, whose outlook is no part of the guard.
    unsafe {
        on_medium(link, &mut |medium| {
            let outlook = (*link).outlook.write(Outlook::EMPTY);
            mount::examine(medium, outlook);
            outlook.found as c_int
                | c_int::from(outlook.is_unsettled) << 8
                | c_int::from(outlook.is_marked) << 9
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_settle(link: *mut Link, superblock: *const [u32; 6]) -> c_int {
    // SAFETY: the shim passes a link that has been examined, and six words.
    unsafe {
        on_medium(link, &mut |medium| {
            if (*link).outlook.assume_init_ref().suits(&*superblock) {
                mount::settle(medium);
            }
            0
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_open(link: *mut Link, buffer: *mut c_void, size: u32) -> c_int {
    // SAFETY: the shim passes an attached link, and a buffer of that size.
    unsafe {
        on_medium(link, &mut |medium| {
            mount::open_unseen(medium, zeroed(buffer, size as usize));
            0
        })
    }
}

#[unsafe(no_mangle)]
extern "C" fn eccbd_private_plan(found: c_int, state: u32, is_allowed: bool) -> c_int {
    let kind = |number| match number {
        1 => Found::Protected,
        2 => Found::Unprotected,
        4 => Found::Damaged,
        5 => Found::OtherLayout,
        _ => Found::Nothing,
    };
    let failed_on = (state >= Found::Nothing as u32).then(|| kind(state as u8));
    Plan::of(kind(found as u8), failed_on, is_allowed) as c_int
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_prepare_format(
    link: *mut Link,
    checks_erase: bool,
    may_be_asleep: bool,
) -> c_int {
    // SAFETY: the shim passes an attached link, whose outlook is no part of the guard.
    unsafe {
        on_medium(link, &mut |medium| {
            mount::prepare_format(
                medium,
                (*link).outlook.assume_init_mut(),
                checks_erase,
                may_be_asleep,
            ) as c_int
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
        on_medium(link, &mut |medium| {
            let (path, [block, _]) =
                (zeroed(path, size as usize), medium.guard.findings.damaged_pair);
            medium.set_plain((*link).outlook.assume_init_ref().found == Found::Unprotected);
            Walk::default().find_owner(medium, path, block).into()
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_read_only(
    link: *mut Link,
    block: u32,
    offset: u32,
    buffer: *mut c_void,
    size: u32,
    reader: &Reader,
) -> c_int {
    // SAFETY: the shim passes an attached link, and littlefs a buffer of that size.
    unsafe {
        let data = zeroed(buffer, size as usize);
        on_medium(link, &mut |medium| number(medium.read_only(block, offset, data, reader)))
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_read(
    link: *mut Link,
    block: u32,
    offset: u32,
    buffer: *mut c_void,
    size: u32,
    reader: &Reader,
) -> c_int {
    // SAFETY: the shim passes an attached link, and littlefs a buffer of that size.
    unsafe {
        let data = zeroed(buffer, size as usize);
        on_medium(link, &mut |medium| number(medium.read(block, offset, data, reader)))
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
        on_medium(link, &mut |medium| number(medium.program(block, offset, data).map(|()| 0)))
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_erase(link: *mut Link, block: u32, partner: u32) -> c_int {
    // SAFETY: the shim passes an attached link.
    unsafe { on_medium(link, &mut |medium| number(medium.erase(block, partner).map(|()| 0))) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_sync(link: *mut Link) -> c_int {
    // SAFETY: the shim passes an attached link.
    unsafe { on_medium(link, &mut |medium| number(medium.sync_run(true).map(|()| 0))) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_reach(
    link: *mut Link,
    file: Option<&[u32; 2]>,
    keep: unsafe extern "C" fn(*mut c_void, u32),
    context: *mut c_void,
) -> c_int {
    // SAFETY: the shim passes a callback that takes this context, and uses neither link nor layer.
    let mut visit = |_, block| unsafe { keep(context, block) };
    let mut reach = |medium: &mut Medium<'_, CLayer>, file: SkipList| {
        medium.is_unchecked = true;
        let is_whole = file.each_block(medium, &mut visit);
        medium.is_unchecked = false;
        is_whole
    };
    // SAFETY: the shim passes an attached link.
    unsafe {
        on_medium(link, &mut |medium| match file {
            Some(&[head, size]) => reach(medium, SkipList { head, size }).into(),
            None => {
                each_file(medium, |medium, _, _, file| reach(medium, file) | true);
                0
            }
        })
    }
}
