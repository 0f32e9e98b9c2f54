//! What eccbd_scrub.c needs of the layer. The scrub itself only calls littlefs, so it is C.

use super::layer::{State, ready};
use crate::layer::Health;
use core::{mem, ptr};

/// Sends the layer's counts to `health`, and returns where they went before.
#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_swap_health(
    state: *mut State,
    health: *mut Health,
) -> *mut Health {
    // SAFETY: scrub passes a layer that is not in a call, and counters that last until it swaps
    // them out again.
    let layer = unsafe { ready(state) };
    layer.map_or(ptr::null_mut(), |layer| mem::replace(&mut layer.observer_mut().health, health))
}

/// Whether `block`, which littlefs could not read, may be newer than its partner of `revision`.
#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_may_be_newer(
    state: *mut State,
    block: u32,
    revision: u32,
) -> bool {
    // SAFETY: scrub passes a layer that is not in a call.
    let layer = unsafe { ready(state) };
    layer.is_none_or(|layer| layer.remains(block).may_be_newer_than(revision))
}
