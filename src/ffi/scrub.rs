//! What eccbd_scrub.c needs of the scrub, and the calls that go back to it.

use super::config::zeroed;
use super::device::status;
use super::layer::{CLayer, State, ready};
use super::mount::{Link, publish};
use super::{ERR_INVAL, fits};
use crate::error::Error;
use crate::mount::Guard;
use crate::scrub::{Action, Host, Outcome, Scrub, Summary};
use core::ffi::c_int;
use core::mem::MaybeUninit;
use core::num::NonZero;
use core::{ptr, slice};

const ACCEPT_ROLLBACK: u32 = 1;
const REMOVE_DAMAGED: u32 = 2;

/// `struct eccbd_private_action`.
#[repr(C)]
pub(super) struct CAction {
    pub(super) data: *const u8,
    pub(super) kind: u32,
    pub(super) number: u32,
    pub(super) id: u32,
    pub(super) pair: [u32; 2],
}

/// `struct eccbd_private_pass`.
#[repr(C)]
pub(super) struct Pass {
    pub(super) act: unsafe extern "C" fn(*mut Pass, *const CAction) -> c_int,
    pub(super) link: *mut Link,
    pub(super) buffer: *mut u8,
    pub(super) cache_size: u32,
    pub(super) path_size: u32,
    pub(super) path_start: u32,
    pub(super) worst_bits: u32,
    pub(super) lost_offset: u32,
    pub(super) state: MaybeUninit<Scrub>,
}

const _: () = assert!(fits::<Scrub, ([u32; 144], [usize; 2])>());

/// littlefs calls back into the layer while it acts, so this keeps no reference between calls.
struct Shim(*mut Pass);

impl Host for Shim {
    type Layer = CLayer;
    const KEEPS_COPY_OPEN: bool = true;

    fn parts(&mut self) -> (&mut CLayer, &mut Guard) {
        // SAFETY: the start of the pass made sure of a layer and a link. Only `act` lets C use
        // them, and it ends these borrows.
        unsafe {
            let link = (*self.0).link;
            (ready((*link).ecc).unwrap_unchecked(), &mut (*link).guard)
        }
    }

    fn explain(&mut self, error: Error<NonZero<c_int>>) -> i32 {
        status(Err(error))
    }

    #[inline(never)]
    fn act(&mut self, action: Action<'_>) -> i32 {
        let (none, mut id, mut pair) = (ptr::null(), 0, [0; 2]);
        let (kind, data, number) = match action {
            Action::MakeConsistent => (0, none, 0),
            Action::IsSeenOtherwise(seen) => {
                pair = seen.blocks();
                (1, none, seen.log.end)
            }
            Action::Touch(path) => (2, path.as_ptr(), 0),
            Action::IsOpen(holder, entry, head) => {
                (pair, id) = (holder, entry.into());
                (3, none, head)
            }
            Action::BeginCopy(path, position) => (4, path.as_ptr(), position),
            Action::IsCopying => (5, none, 0),
            Action::Write(data) => (6, data.as_ptr(), data.len() as u32),
            Action::FinishCopy(_) => (7, none, 0),
            Action::DropCopy => (8, none, 0),
            Action::Remove(path) => (9, path.as_ptr(), 0),
        };
        // SAFETY: the shim set the callback, which takes its own pass.
        unsafe { ((*self.0).act)(self.0, &CAction { data, kind, number, id, pair }) }
    }
}

/// Checks the layer and the buffer.
#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_scrub_start(
    pass: *mut Pass,
    ecc: *mut State,
    threshold: u32,
    flags: u32,
) -> c_int {
    // SAFETY: the shim passes a pass whose buffer is set, and a layer that is not in a call.
    unsafe {
        let (start, len) = ((*pass).buffer, ((*pass).cache_size + (*pass).path_size) as usize);
        let Some(layer) = ready(ecc) else { return ERR_INVAL };
        let scratch = layer.scratch().as_ptr_range();
        let overlaps = scratch.start < start.wrapping_add(len) && start.cast_const() < scratch.end;
        if overlaps || flags & !(ACCEPT_ROLLBACK | REMOVE_DAMAGED) != 0 {
            return ERR_INVAL;
        }
        zeroed(start.cast(), len);
        (*pass).state.write(Scrub::new(threshold, flags & REMOVE_DAMAGED != 0));
        0
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_scrub_step(
    pass: *mut Pass,
    erases: u32,
    summary: *mut Summary,
) -> c_int {
    // SAFETY: the shim passes a started pass, whose paths follow the cache in its buffer, and whose
    // state it never touches.
    unsafe {
        let (link, scrub) = ((*pass).link, (*pass).state.assume_init_mut());
        if ready((*link).ecc).is_none() || (*link).guard.options.is_read_only {
            return ERR_INVAL;
        }
        let start = (*pass).buffer.add((*pass).cache_size as usize);
        let path = slice::from_raw_parts_mut(start, (*pass).path_size as usize);
        let stepped = scrub.step(&mut Shim(pass), path, pass.addr() as u32 | 1, erases);
        ((*pass).path_start, (*pass).worst_bits) = (scrub.path_start as u32, scrub.worst_bits);
        (*pass).lost_offset = scrub.lost_offset.unwrap_or(u32::MAX);
        summary.write(scrub.summary);
        let outcome = stepped.map_or_else(|error| error, |outcome| outcome.map_or(0, number));
        publish(link, Ok(outcome))
    }
}

/// As in `enum eccbd_scrub_outcome`.
fn number(outcome: Outcome) -> c_int {
    match outcome {
        Outcome::Clean => 1,
        Outcome::Refreshed => 2,
        Outcome::Torn => 3,
        Outcome::Open => 4,
        Outcome::Stuck => 5,
        Outcome::NoSpace => 6,
        Outcome::Damaged => 7,
        Outcome::Held => 8,
        Outcome::PathTooLong => 9,
        Outcome::Removed => 10,
        Outcome::Unfinished => 11,
        Outcome::Erased => 12,
    }
}
