//! `ECCBD_MIRROR`: a mirror between the layer and a C driver. Only its descriptor leads here, so
//! firmware that does not name it links none of the mirror.

use super::codec::Codec;
use super::device::{Driver, status};
use super::fits;
use super::rule::{Refusal, Rule};
use crate::code::Code;
use crate::device::Device;
use crate::error::Error;
use crate::layer::Layout;
use crate::layer::mirror::{Checker, Chore, Entry, Look, Mirror, MirrorState, Mirrored};
use core::ffi::{c_int, c_void};
use core::num::NonZero;
use core::ptr::NonNull;
use core::slice;

/// `struct eccbd_mirror_state`.
#[repr(C)]
pub(super) struct Room {
    pub(super) state: MirrorState,
    pub(super) opaque: [core::mem::MaybeUninit<*mut c_void>; 19],
}

/// Takes a unit off the buffer, and puts a mirror of the driver in that driver's place.
type Interpose =
    unsafe fn(*mut Room, &mut Driver, &Codec, &mut &'static mut [u8], u32) -> Result<(), Refusal>;

/// `struct eccbd_mirror`.
#[repr(C)]
pub(super) struct Descriptor(pub(super) Interpose);

#[unsafe(no_mangle)]
static eccbd_private_mirror: Descriptor = Descriptor(interpose);

#[repr(transparent)]
struct CMirror(Mirror<Driver, &'static mut [u8]>);

const _: () = assert!(fits::<CMirror, Room>());

/// # Safety
/// `room` is writable, does not move, and outlives the driver.
unsafe fn interpose(
    room: *mut Room,
    driver: &mut Driver,
    codec: &Codec,
    buffer: &mut &'static mut [u8],
    unit_len: u32,
) -> Result<(), Refusal> {
    let geometry = driver.geometry();
    // The layer will check it.
    let (read_size, prog_size) = (geometry.read_size(), geometry.program_size());
    let smallest =
        Layout::smallest_unit(codec.codeword_len(), read_size as usize, prog_size as usize);
    let unit_len = if unit_len == 0 { smallest } else { unit_len as usize };
    let needed = unit_len.saturating_mul(2);
    let spare = (buffer.len() >= needed).then(|| buffer.split_off_mut(..unit_len)).flatten();
    let spare = spare.ok_or(Refusal { rule: Rule::Buffer, hint: needed as u32 })?;
    let Ok(mirror) = Mirror::new(driver.clone(), geometry.block_count(), spare) else {
        let hint =
            if unit_len < Entry::LEN { smallest * Entry::LEN.div_ceil(smallest.max(1)) } else { 0 };
        return Err(Refusal {
            rule: if hint == 0 { Rule::Mirror } else { Rule::UnitSize },
            hint: hint as u32,
        });
    };
    let geometry = mirror.geometry();
    // SAFETY: the mirror fits the room, which is the context that these callbacks take.
    unsafe { room.cast::<CMirror>().write(CMirror(mirror)) };
    let mirror = NonNull::new(room.cast::<CMirror>() as *mut dyn Mirrored<NonZero<c_int>>);
    *driver = Driver {
        context: room.cast(),
        read,
        prog: Some(prog),
        erase: Some(erase),
        sync: Some(sync),
        geometry,
        mirror,
    };
    Ok(())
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
    // SAFETY: the layer passes the context that `interpose` set, and a buffer of that size.
    let (mirror, unit) = unsafe {
        (&mut *mirror.cast::<CMirror>(), slice::from_raw_parts(buffer.cast(), size as usize))
    };
    number(mirror.0.program(block, offset, unit))
}

unsafe extern "C" fn erase(mirror: *mut c_void, block: u32) -> c_int {
    // SAFETY: the layer passes the context that `interpose` set.
    number(unsafe { &mut *mirror.cast::<CMirror>() }.0.erase(block))
}

unsafe extern "C" fn sync(mirror: *mut c_void) -> c_int {
    // SAFETY: the layer passes the context that `interpose` set.
    number(unsafe { &mut *mirror.cast::<CMirror>() }.0.sync())
}

impl Mirrored<NonZero<c_int>> for CMirror {
    fn fetch(
        &mut self,
        checker: &mut dyn Checker,
        place: [u32; 2],
        units: &mut [u8],
        look: Look,
    ) -> Result<bool, NonZero<c_int>> {
        let fetched = self.0.fetch(checker, place, units, look);
        fetched.map_err(|error| NonZero::new(number(Err(error))).unwrap_or(NonZero::<c_int>::MIN))
    }

    fn tend(&mut self, checker: &mut dyn Checker, unit: &mut [u8], chore: Chore) -> Option<u32> {
        self.0.tend(checker, unit, chore)
    }

    fn is_mirror_of(&self, block_count: u32) -> bool {
        self.0.is_mirror_of(block_count)
    }

    fn state(&self) -> MirrorState {
        self.0.state()
    }
}
