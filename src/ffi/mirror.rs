//! `ECCBD_MIRROR`: a mirror between the layer and a C driver. Only its descriptor leads here, so
//! firmware that does not name it links none of the mirror.

use super::config::{Config, zeroed};
use super::device::{Callbacks, Driver, status};
use super::fits;
use super::layer::{Create, Room, State, create};
use super::rule::{Refusal, Rule};
use crate::code::Guarantee;
use crate::device::Device;
use crate::error::Error;
use crate::layer::Layout;
use crate::layer::loader::Loader;
use crate::layer::mirror::{Checker, Chore, Entry, Look, Mirror, MirrorState, Mirrored};
use core::ffi::{c_int, c_void};
use core::num::NonZero;
use core::ptr::NonNull;
use core::slice;

/// `struct eccbd_mirror`.
#[unsafe(no_mangle)]
static eccbd_private_mirror: Create = create_mirrored;

#[repr(transparent)]
struct CMirror(Mirror<Driver, &'static mut [u8]>);

const _: () = assert!(fits::<CMirror, Room>());

/// Gives the mirror the buffer's last unit, and the layer the rest.
///
/// # Safety
/// As for [`create`].
unsafe fn create_mirrored(
    state: *mut State,
    device: &Callbacks,
    config: &Config,
) -> Result<(Guarantee, [u32; 2]), Refusal> {
    // A layer without the mirror checks the configuration, and finds the unit.
    // SAFETY: the caller vouches for all three, and success leaves a layer.
    let (driver, Layout { unit_len, .. }) = unsafe {
        create(state, device, config)?;
        let layer = (*state).layer.assume_init_mut();
        (layer.device().clone(), *layer.layout())
    };
    let rest = config.buffer_size - unit_len;
    if rest < unit_len {
        return Err(Refusal { rule: Rule::Buffer, hint: unit_len.saturating_mul(2) });
    } else if unit_len < Entry::LEN as u32 {
        return Err(Refusal {
            rule: Rule::UnitSize,
            hint: (Entry::LEN as u32).checked_next_multiple_of(unit_len).unwrap_or(0),
        });
    }
    // SAFETY: the buffer has that unit, which the next layer does not get. The mirror fits the room,
    // which does not move, and is the context that these callbacks take.
    unsafe {
        let spare = zeroed(config.buffer.byte_add(rest as usize), unit_len as usize);
        let count = driver.geometry().block_count();
        let mirror = Mirror::new(driver, count, spare).map_err(|_| Rule::Mirror)?;
        let (room, block_count) =
            ((&raw mut (*state).mirror).cast::<CMirror>(), mirror.geometry().block_count());
        room.write(CMirror(mirror));
        let callbacks = Callbacks {
            context: room.cast(),
            read: Some(read),
            prog: Some(prog),
            erase: Some(erase),
            sync: Some(sync),
            block_count,
            ..*device
        };
        let made = create(state, &callbacks, &Config { buffer_size: rest, ..*config })?;
        (*state).context = device.context;
        (*state).layer.assume_init_mut().device_mut().mirror =
            NonNull::new(room as *mut dyn Mirrored<_>);
        Ok(made)
    }
}

#[inline(never)]
fn number(outcome: Result<(), Error<NonZero<c_int>>>) -> c_int {
    status(outcome)
}

extern "C" fn read(_: *mut c_void, _: u32, _: u32, _: *mut c_void, _: u32) -> c_int {
    super::ERR_INVAL
}

unsafe extern "C" fn prog(
    mirror: *mut c_void,
    block: u32,
    offset: u32,
    buffer: *const c_void,
    size: u32,
) -> c_int {
    // SAFETY: the layer passes the context that `create_mirrored` set, and a buffer of that size.
    let (mirror, unit) = unsafe {
        (&mut *mirror.cast::<CMirror>(), slice::from_raw_parts(buffer.cast(), size as usize))
    };
    number(mirror.0.program(block, offset, unit))
}

unsafe extern "C" fn erase(mirror: *mut c_void, block: u32) -> c_int {
    // SAFETY: the layer passes the context that `create_mirrored` set.
    number(unsafe { &mut *mirror.cast::<CMirror>() }.0.erase(block))
}

unsafe extern "C" fn sync(mirror: *mut c_void) -> c_int {
    // SAFETY: the layer passes the context that `create_mirrored` set.
    number(unsafe { &mut *mirror.cast::<CMirror>() }.0.sync())
}

impl Mirrored<NonZero<c_int>> for CMirror {
    fn fetch(
        &mut self,
        checker: &mut dyn Checker,
        place: [u32; 2],
        units: &mut [u8],
        look: Look,
    ) -> Result<u32, NonZero<c_int>> {
        let fetched = self.0.fetch(checker, place, units, look);
        fetched.map_err(|error| NonZero::new(number(Err(error))).unwrap_or(NonZero::<c_int>::MIN))
    }

    fn tend(&mut self, checker: &mut dyn Checker, unit: &mut [u8], chore: Chore) -> Option<u32> {
        self.0.tend(checker, unit, chore)
    }

    fn is_mirror_of(&self, block_count: u32) -> bool {
        self.0.is_mirror_of(block_count)
    }

    fn vouches_for(&self, block: u32) -> bool {
        self.0.vouches_for(block)
    }

    fn state(&self) -> MirrorState {
        self.0.state()
    }
}
