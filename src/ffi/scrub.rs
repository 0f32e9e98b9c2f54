//! What eccbd_scrub.c needs of the scrub, and the calls that go back to it.

use super::config::zeroed;
use super::layer::{CLayer, State, ready, status};
use super::mount::Link;
use super::{ERR_INVAL, fits};
use crate::error::Error;
use crate::layer::raw::Raw;
use crate::mount::{Guard, Options};
use crate::scrub::{Action, Host, Outcome, Scrub};
use core::ffi::{c_int, c_void};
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
    pub(super) revision: u32,
    pub(super) chain: u32,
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
    pub(super) state: MaybeUninit<Scrub>,
}

const _: () = assert!(fits::<Scrub, ([u32; 118], [usize; 2])>());

/// littlefs calls back into the layer while it acts, so this keeps no reference between calls.
struct Shim(*mut Pass);

impl Host for Shim {
    type Layer = CLayer;
    const KEEPS_COPY_OPEN: bool = true;

    fn parts(&mut self) -> (&mut CLayer, &mut Guard, &mut [u8]) {
        // SAFETY: the start of the pass made sure of a layer, a link and a zeroed buffer. Only
        // `act` lets C use them, and it ends these borrows.
        unsafe {
            let (link, buffer, len) = ((*self.0).link, (*self.0).buffer, (*self.0).cache_size);
            let layer = ready((*link).ecc).unwrap_unchecked();
            (layer, &mut (*link).guard, slice::from_raw_parts_mut(buffer, len as usize))
        }
    }

    fn explain(&mut self, error: Error<NonZero<c_int>>) -> i32 {
        status(Err(error))
    }

    #[inline(never)]
    fn act(&mut self, action: Action<'_>) -> i32 {
        let (none, mut id, mut pair, mut revision, mut chain) = (ptr::null(), 0, [0; 2], 0, 0);
        let (kind, data, number) = match action {
            Action::MakeConsistent => (0, none, 0),
            Action::IsSeenOtherwise(seen) => {
                pair = seen.blocks();
                (1, none, seen.log.end)
            }
            Action::Follow(old, log) => {
                pair = [log.block, log.block ^ old.log.block ^ old.spare];
                (revision, chain) = (log.revision, log.chain);
                (2, none, log.end)
            }
            Action::Touch(path) => (3, path.as_ptr(), 0),
            Action::IsOpen(holder, entry, head) => {
                (pair, id) = (holder.blocks(), entry.into());
                (4, none, head)
            }
            Action::BeginCopy(path, position) => (5, path.as_ptr(), position),
            Action::IsCopying => (6, none, 0),
            Action::Write(data) => (7, data.as_ptr(), data.len() as u32),
            Action::FinishCopy(_) => (8, none, 0),
            Action::DropCopy => (9, none, 0),
            Action::Remove(path) => (10, path.as_ptr(), 0),
        };
        // SAFETY: the shim set the callback, which takes its own pass.
        unsafe {
            ((*self.0).act)(self.0, &CAction { data, kind, number, id, pair, revision, chain })
        }
    }
}

/// Checks the layer and the buffer. Returns 1 if a mount guards the layer, and 0 if none does.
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
        let scrub = (*pass).state.write(Scrub::new());
        scrub.threshold = threshold;
        scrub.accepts_rollback = flags & ACCEPT_ROLLBACK != 0;
        scrub.removes_damaged = flags & REMOVE_DAMAGED != 0;
        (!layer.config_mut().sorts_losses).into()
    }
}

/// The layer's number for the block that `read` reads, or -1 if that does not reach the layer.
#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_trace(
    ecc: *mut State,
    read: unsafe extern "C" fn(*mut c_void),
    context: *mut c_void,
) -> u32 {
    unsafe extern "C" fn note(
        seen: *mut c_void,
        block: u32,
        _: u32,
        _: *mut c_void,
        _: u32,
    ) -> c_int {
        // SAFETY: this is the variable below.
        unsafe { seen.cast::<u32>().write(block) };
        ERR_INVAL
    }
    let mut seen = u32::MAX;
    // SAFETY: the shim passes a layer that is not in a call. No borrow of it lasts into `read`, and
    // the driver gets its own callback back before `seen` ends.
    unsafe {
        let swap = |to| ready(ecc).map(|layer| layer.device_mut().replace_read(to));
        let own = swap((note as _, (&raw mut seen).cast()));
        read(context);
        own.map(swap);
    }
    seen
}

/// Readies the link of a pass that has its own. It has not seen the erases since the last step.
#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_scrub_link(link: *mut Link, ecc: *mut State, first_block: u32) {
    let mut guard = Guard::new(Options::default(), 0);
    guard.first_block = first_block;
    // SAFETY: the shim passes room for a link.
    unsafe {
        (&raw mut (*link).guard).write(guard);
        (&raw mut (*link).ecc).write(ecc);
    }
}

/// The scrub of `pass`, unless its layer has since been refused or it may not write.
///
/// # Safety
/// `pass` has been started, its link is ready, and no other call is using it.
unsafe fn scrub_of<'a>(pass: *mut Pass) -> Option<&'a mut Scrub> {
    // SAFETY: the caller vouches for it, and C never touches the state.
    unsafe {
        let link = (*pass).link;
        let is_usable = ready((*link).ecc).is_some() && !(*link).guard.options.is_read_only;
        is_usable.then(|| (*pass).state.assume_init_mut())
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_scrub_step(pass: *mut Pass, erases: u32) -> c_int {
    // SAFETY: the shim passes a started pass, whose paths follow the cache in its buffer.
    unsafe {
        let Some(scrub) = scrub_of(pass) else { return ERR_INVAL };
        let start = (*pass).buffer.add((*pass).cache_size as usize);
        let path = slice::from_raw_parts_mut(start, (*pass).path_size as usize);
        let stepped = scrub.step(&mut Shim(pass), path, pass.addr() as u32, erases);
        ((*pass).path_start, (*pass).worst_bits) = (scrub.path_start as u32, scrub.worst_bits);
        stepped.map_or_else(|error| error, |outcome| outcome.map_or(0, number))
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_scrub_remove(
    pass: *mut Pass,
    path: *const u8,
    size: usize,
) -> c_int {
    // SAFETY: the shim passes a started pass, and a string of that size.
    unsafe {
        let Some(scrub) = scrub_of(pass) else { return ERR_INVAL };
        let path = slice::from_raw_parts(path, size);
        scrub.remove(&mut Shim(pass), path, pass.addr() as u32).err().unwrap_or(0)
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
        Outcome::Held | Outcome::Blocked => 8,
        Outcome::PathTooLong => 9,
        Outcome::Removed => 10,
        Outcome::Unfinished => 11,
    }
}
