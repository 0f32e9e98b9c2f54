//! `eccbd_t`: the layer over a C driver.

use super::codec::{Codec, Summary};
use super::config::{Config, sized, zeroed};
use super::device::{Callbacks, Driver, status};
use super::health::Reporter;
use super::rule::{Refusal, Rule};
use super::{ERR_INVAL, Opaque, fits};
use crate::code::{Code, Guarantee};
use crate::device::Device;
use crate::layer::mirror::MirrorState;
use crate::layer::{Byte, Layer, Sides};
use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;
use core::slice;

pub(super) type CLayer = Layer<Driver, &'static mut Codec, &'static mut [u8], Reporter>;

impl Byte for MaybeUninit<u8> {
    const ZERO: Self = Self::new(0);

    #[inline(always)]
    fn copy(from: &[u8], to: &mut [Self]) {
        // SAFETY: the two types are laid out alike, and `from` is only read.
        to.copy_from_slice(unsafe { slice::from_raw_parts(from.as_ptr().cast(), from.len()) });
    }
}

/// `struct eccbd_mirror_state`.
#[repr(C)]
pub(super) struct Room {
    state: MirrorState,
    opaque: [MaybeUninit<*mut c_void>; 20],
}

/// Stands in for [`create`], with the same contract.
pub(super) type Create =
    unsafe fn(*mut State, &Callbacks, &Config) -> Result<(Guarantee, [u32; 2]), Refusal>;

/// What we keep in an `eccbd_t`. The layer borrows the codec, so no reference to the whole is
/// ever made.
#[repr(C)]
pub(super) struct State {
    summary: MaybeUninit<Summary>,
    pub(super) context: *mut c_void,
    pub(super) mirror: MaybeUninit<Room>,
    pub(super) layer: MaybeUninit<CLayer>,
    codec: MaybeUninit<Codec>,
}

const _: () = assert!(fits::<(CLayer, Codec), Opaque<80>>());

/// # Safety
/// `state` is writable, and the pointers in `device` and `config` are as eccbd.h requires.
#[inline(never)]
pub(super) unsafe fn create(
    state: *mut State,
    device: &Callbacks,
    config: &Config,
) -> Result<(Guarantee, [u32; 2]), Refusal> {
    if config.buffer.is_null() {
        return Err(Rule::Pointer.into());
    }
    // SAFETY: the header requires that all of these outlive the state, which does not move.
    let (driver, codec, buffer) = unsafe {
        (
            Driver::new(device)?,
            Codec::create(&mut (*state).codec, config)?,
            zeroed(config.buffer, config.buffer_size as usize),
        )
    };
    // Converted here and not by `?`, so that only the errors that can arise take flash.
    let layer = Layer::with_config(driver, codec, buffer, config.layer_config()?);
    let layer = layer.map_err(Refusal::from)?;
    // SAFETY: the reporter's pointers outlive the state too. The state is writable, and these
    // fields are not the borrowed codec.
    let layer = unsafe {
        let reporter = Reporter::new(config.health, config.on_event, config.event_context);
        (*state).context = device.context;
        (*state).layer.write(layer.with_observer(reporter))
    };
    let geometry = layer.geometry();
    Ok((layer.code().guarantee(), [geometry.program_size(), geometry.erase_size()]))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_create_plain_sized(
    state: *mut State,
    device: *const Callbacks,
    config: *const Config,
    state_size: usize,
    device_size: usize,
    config_size: usize,
) -> c_int {
    if state.is_null() || state_size < size_of::<State>() {
        return ERR_INVAL;
    }
    // SAFETY: the state is large enough, and the header requires valid pointers.
    unsafe {
        (&raw mut (*(&raw mut (*state).mirror).cast::<Room>()).state.sides)
            .write(Sides::Unmirrored);
        let outcome = sized(device, device_size).and_then(|device| {
            let config = sized(config, config_size)?;
            match config.mirror.cast::<Create>().as_ref() {
                Some(create_mirrored) => create_mirrored(state, device, config),
                None => create(state, device, config),
            }
        });
        Summary::record(&mut (*state).summary, outcome)
    }
}

/// # Safety
/// `state` is null, or an `eccbd_t` that is zeroed or has been through creation, and that no
/// other call is using.
#[inline(always)]
pub(super) unsafe fn ready<'a>(state: *mut State) -> Option<&'a mut CLayer> {
    // SAFETY: the summary is set either way, and the layer is if the summary says so.
    unsafe {
        if state.is_null() || !(*state).summary.assume_init_ref().is_ready() {
            return None;
        }
        Some((*state).layer.assume_init_mut())
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_read(
    state: *mut State,
    block: u32,
    offset: u32,
    buffer: *mut c_void,
    size: u32,
) -> c_int {
    // SAFETY: the header requires a layer, and a buffer of that size.
    unsafe {
        let (Some(layer), false) = (ready(state), buffer.is_null()) else { return ERR_INVAL };
        let data = slice::from_raw_parts_mut(buffer.cast::<MaybeUninit<u8>>(), size as usize);
        status(layer.read_into(block, offset, data))
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_prog(
    state: *mut State,
    block: u32,
    offset: u32,
    buffer: *const c_void,
    size: u32,
) -> c_int {
    // SAFETY: the header requires a layer, and a buffer of that size.
    unsafe {
        let (Some(layer), false) = (ready(state), buffer.is_null()) else { return ERR_INVAL };
        status(layer.program(block, offset, slice::from_raw_parts(buffer.cast(), size as usize)))
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_erase(state: *mut State, block: u32) -> c_int {
    // SAFETY: the header requires a layer.
    unsafe { ready(state) }.map_or(ERR_INVAL, |layer| status(layer.erase(block)))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_sync(state: *mut State) -> c_int {
    // SAFETY: the header requires a layer.
    unsafe { ready(state) }.map_or(ERR_INVAL, |layer| status(layer.sync()))
}
