//! Codes that are chosen at run time, by the address of a descriptor.
//!
//! A descriptor names a function that builds its code in a [`Codec`]. Nothing else refers to
//! that code, so the linker drops it with the descriptor. To add a code, export a static that
//! starts with a [`CodeDescriptor`] whose function ends in [`Codec::install`].

use super::config::{Config, sized, zeroed};
use super::rule::{Refusal, Rule};
use super::{ERR_CORRUPT, ERR_INVAL, Opaque, fits};
use crate::code::{Blank, Code, CodeConfig, Guarantee, sealed::Sealed};
use crate::error::CodeError;
use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;
use core::{ptr, slice};

/// Builds the code that a configuration asks for. On success it has called [`Codec::install`].
///
/// # Safety
/// The pointers in the configuration are as eccbd.h requires, and its `code` is not null.
pub(super) type Create =
    unsafe fn(&mut MaybeUninit<Codec>, &Config, CodeConfig) -> Result<(), Refusal>;

/// `struct eccbd_code`. A descriptor may be the first field of a larger `repr(C)` struct, which
/// its function reaches through [`Config::code`].
#[repr(C)]
pub(super) struct CodeDescriptor {
    pub(super) create: Create,
    pub(super) kind: Kind,
}

/// What an engine, or NAND, needs to know of a code.
#[derive(Clone, Copy)]
#[repr(u8)]
pub(super) enum Kind {
    Preset,
    AnyCrc,
    /// It takes no engine.
    Other,
    /// The same, and it serves NAND.
    Bch,
}

/// `struct eccbd_engine`. Its function is called in place of the code's.
#[repr(C)]
pub(super) struct EngineDescriptor {
    pub(super) create: Create,
}

/// Room for the state of any code.
type Room = Opaque<24>;

/// [`Code::encode`] and [`Code::decode`] of a `C`, in a form that fits the registers. Both
/// return a count of bits, or -1.
///
/// # Safety
/// `room` holds a `C`. The pointers are to separate buffers of its lengths, and only an encode may
/// be given data that is not writable.
type Operation = unsafe fn(room: &mut Room, data: *mut u8, check: *mut u8) -> i32;

unsafe fn encode<C: Code>(room: &mut Room, data: *mut u8, check: *mut u8) -> i32 {
    // SAFETY: as for any `Operation`.
    unsafe {
        let code = &mut *ptr::from_mut(room).cast::<C>();
        let data = slice::from_raw_parts(data, code.data_len());
        code.encode(data, slice::from_raw_parts_mut(check, code.check_len())).map_or(-1, |()| 0)
    }
}

unsafe fn decode<C: Code>(room: &mut Room, data: *mut u8, check: *mut u8) -> i32 {
    // SAFETY: as for any `Operation`.
    unsafe {
        let code = &mut *ptr::from_mut(room).cast::<C>();
        let data = slice::from_raw_parts_mut(data, code.data_len());
        let check = slice::from_raw_parts_mut(check, code.check_len());
        code.decode(data, check).map_or(-1, |bits| bits as i32)
    }
}

/// A [`Code`] of any type, held in place. Only that of a code that is `Copy` may be cloned.
#[derive(Clone)]
#[repr(C)]
pub(super) struct Codec {
    encode: Operation,
    decode: Operation,
    data_len: usize,
    check_len: usize,
    guarantee: Guarantee,
    room: Room,
}

impl Codec {
    /// Builds the code of `config` in `place`.
    ///
    /// # Safety
    /// The pointers in `config` are as eccbd.h requires.
    #[inline(always)]
    pub(super) unsafe fn create<'a>(
        place: &'a mut MaybeUninit<Self>,
        config: &Config,
    ) -> Result<&'a mut Self, Refusal> {
        // SAFETY: each is null or a descriptor.
        let (code, engine) = unsafe {
            (
                config.code.cast::<CodeDescriptor>().as_ref(),
                config.engine.cast::<EngineDescriptor>().as_ref(),
            )
        };
        let code = code.ok_or(Rule::Pointer)?;
        let create = engine.map_or(code.create, |engine| engine.create);
        // SAFETY: `code` is not null, and a `Create` that succeeds has filled `place`.
        let codec = unsafe {
            create(place, config, config.code_config()?)?;
            place.assume_init_mut()
        };
        if config.check_size != 0 && config.check_size as usize != codec.check_len {
            return Err(Refusal { rule: Rule::CheckSize, hint: codec.check_len as u32 });
        }
        Ok(codec)
    }

    /// Moves `code` into `place`. It is never dropped.
    #[inline(always)]
    pub(super) fn install<C: Code>(place: &mut MaybeUninit<Self>, code: C) {
        const { assert!(fits::<C, Room>() && !core::mem::needs_drop::<C>()) };
        let codec = place.write(Self {
            encode: encode::<C>,
            decode: decode::<C>,
            data_len: code.data_len(),
            check_len: code.check_len(),
            guarantee: code.guarantee(),
            room: Opaque { align: [], words: [MaybeUninit::uninit(); _] },
        });
        // SAFETY: a `C` fits, as asserted above.
        unsafe { (&raw mut codec.room).cast::<C>().write(code) };
    }

    #[inline(always)]
    fn check_lengths(&self, data: &[u8], check: &[u8]) -> Result<(), CodeError> {
        let fit = data.len() == self.data_len && check.len() == self.check_len;
        fit.then_some(()).ok_or(CodeError::Length)
    }
}

impl Sealed for Codec {}

impl Code for Codec {
    #[inline(always)]
    fn data_len(&self) -> usize {
        self.data_len
    }

    #[inline(always)]
    fn check_len(&self) -> usize {
        self.check_len
    }

    #[inline(always)]
    fn blank(&self) -> Blank {
        self.guarantee.blank
    }

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        self.guarantee
    }

    #[inline(always)]
    fn encode(&mut self, data: &[u8], check: &mut [u8]) -> Result<(), CodeError> {
        self.check_lengths(data, check)?;
        let (data, check) = (data.as_ptr().cast_mut(), check.as_mut_ptr());
        // SAFETY: `install` made the function for what it put in the room, which has these lengths.
        let status = unsafe { (self.encode)(&mut self.room, data, check) };
        if status < 0 { Err(CodeError::Length) } else { Ok(()) }
    }

    #[inline(always)]
    fn decode(&mut self, data: &mut [u8], check: &mut [u8]) -> Result<u32, CodeError> {
        self.check_lengths(data, check)?;
        // SAFETY: as in `encode`.
        let bits = unsafe { (self.decode)(&mut self.room, data.as_mut_ptr(), check.as_mut_ptr()) };
        u32::try_from(bits).map_err(|_| CodeError::Uncorrectable)
    }
}

/// The fields that `eccbd_t` and `eccbd_codec_t` start with.
#[repr(C)]
pub(super) struct Summary {
    pub(super) rule: u32,
    pub(super) hint: u32,
    pub(super) corrects: u32,
    pub(super) detects: u32,
    /// Two sizes, whose meaning depends on the struct. They are 0 until it has been created.
    pub(super) sizes: [u32; 2],
}

impl Summary {
    /// Records how creation went, and returns its result for C.
    #[inline(always)]
    pub(super) fn record(
        place: &mut MaybeUninit<Self>,
        outcome: Result<(Guarantee, [u32; 2]), Refusal>,
    ) -> c_int {
        let (rule, hint, corrects, detects, sizes) = match outcome {
            Ok((guarantee, sizes)) => (0, 0, guarantee.corrects(), guarantee.detects(), sizes),
            Err(Refusal { rule, hint }) => (rule as u32, hint, 0, 0, [0; 2]),
        };
        place.write(Self { rule, hint, corrects, detects, sizes });
        if rule == 0 { 0 } else { ERR_INVAL }
    }

    /// Whether creation succeeded. It did not if the struct is still a static's zeros.
    #[inline(always)]
    pub(super) fn is_ready(&self) -> bool {
        self.rule == 0 && self.sizes[0] != 0
    }
}

/// What we keep in an `eccbd_codec_t`.
#[repr(C)]
pub(super) struct State {
    summary: MaybeUninit<Summary>,
    codec: MaybeUninit<Codec>,
}

const _: () = assert!(fits::<Codec, Opaque<40>>());

/// # Safety
/// `state` is null, or an `eccbd_codec_t` that is zeroed or has been through creation.
unsafe fn ready<'a>(state: *mut State) -> Option<&'a mut Codec> {
    // SAFETY: the summary is set either way, and the codec is if the summary says so.
    unsafe {
        let State { summary, codec } = state.as_mut()?;
        summary.assume_init_ref().is_ready().then(|| codec.assume_init_mut())
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_codec_create_sized(
    state: *mut State,
    config: *const Config,
    state_size: usize,
    config_size: usize,
) -> c_int {
    if state.is_null() || state_size < size_of::<State>() {
        return ERR_INVAL;
    }
    // SAFETY: it is large enough, and the header's type aligns it.
    let State { summary, codec } = unsafe { &mut *state };
    // SAFETY: the header requires valid pointers.
    let codec = unsafe { sized(config, config_size).and_then(|it| Codec::create(codec, it)) };
    let describe = |it: &mut Codec| (it.guarantee, [it.data_len as u32, it.check_len as u32]);
    Summary::record(summary, codec.map(describe))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_encode(
    state: *mut State,
    data: *const c_void,
    check: *mut c_void,
) -> c_int {
    // SAFETY: the header requires a codec, and two separate buffers of its sizes.
    unsafe {
        let Some(codec) = ready(state).filter(|_| !data.is_null() && !check.is_null()) else {
            return ERR_INVAL;
        };
        let data = slice::from_raw_parts(data.cast(), codec.data_len);
        let check = zeroed(check, codec.check_len);
        codec.encode(data, check).map_or(ERR_INVAL, |()| 0)
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_decode(
    state: *mut State,
    data: *mut c_void,
    check: *mut c_void,
) -> c_int {
    // SAFETY: the header requires a codec, and two separate buffers of its sizes.
    unsafe {
        let Some(codec) = ready(state).filter(|_| !data.is_null() && !check.is_null()) else {
            return ERR_INVAL;
        };
        let data = slice::from_raw_parts_mut(data.cast(), codec.data_len);
        let check = slice::from_raw_parts_mut(check.cast(), codec.check_len);
        codec.decode(data, check).map_or(ERR_CORRUPT, |bits| bits as c_int)
    }
}
