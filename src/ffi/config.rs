//! `struct eccbd_config`, and the options that it stands for.

use super::health::OnEvent;
use super::rule::{Refusal, Rule};
use crate::code::{Blank, CodeConfig};
use crate::layer::{Health, LayerConfig};
use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::slice;

const DEFAULT_CODE_SIZE: usize = 64;

const VERIFY: u32 = 1;
const NO_APPEND_GUARD: u32 = 2;
const PASS_UNCORRECTABLE: u32 = 4;
/// eccbd.c acts on this one.
const REUSE_BUFFERS: u32 = 8;

/// `struct eccbd_config`.
#[repr(C)]
pub(super) struct Config {
    /// A `struct eccbd_code`.
    pub(super) code: *const c_void,
    pub(super) code_size: u32,
    pub(super) check_size: u32,
    pub(super) correction: i32,
    pub(super) blank: u32,
    /// A `struct eccbd_crc`.
    pub(super) crc: *const c_void,
    /// A `struct eccbd_engine`.
    pub(super) engine: *const c_void,
    pub(super) engine_context: *mut c_void,
    pub(super) buffer: *mut c_void,
    pub(super) buffer_size: u32,
    pub(super) unit_size: u32,
    pub(super) flags: u32,
    pub(super) verify_tolerance: u32,
    pub(super) rereads: u32,
    pub(super) health: *mut Health,
    pub(super) on_event: Option<OnEvent>,
    pub(super) event_context: *mut c_void,
    /// A `struct eccbd_mirror`.
    pub(super) mirror: *const c_void,
}

/// Borrows a struct that the caller's header says is `size` bytes long.
///
/// # Safety
/// `pointer` is null, or valid for `size` bytes while the borrow lasts.
#[inline(always)]
pub(super) unsafe fn sized<'a, T>(pointer: *const T, size: usize) -> Result<&'a T, Refusal> {
    if size != size_of::<T>() {
        return Err(Rule::Version.into());
    }
    // SAFETY: it is valid for a whole `T`, or null.
    unsafe { pointer.as_ref() }.ok_or(Rule::Pointer.into())
}

/// Borrows memory that C may never have written, and zeroes it, as a `&mut [u8]` requires.
///
/// # Safety
/// `pointer` is valid for writes of `len` bytes, and nothing else uses them while the borrow lasts.
#[inline(always)]
pub(super) unsafe fn zeroed<'a>(pointer: *mut c_void, len: usize) -> &'a mut [u8] {
    // SAFETY: the caller vouches for the memory, which is set before it is borrowed as bytes.
    unsafe {
        slice::from_raw_parts_mut(pointer.cast(), len).fill(MaybeUninit::new(0u8));
        slice::from_raw_parts_mut(pointer.cast(), len)
    }
}

impl Config {
    /// The choices that every code shares.
    #[inline(always)]
    pub(super) fn code_config(&self) -> Result<CodeConfig, Refusal> {
        let blank = match self.blank {
            0 => Blank::Ones,
            1 => Blank::Zeros,
            2 => Blank::Exempt,
            _ => return Err(Rule::Option.into()),
        };
        let len = if self.code_size == 0 { DEFAULT_CODE_SIZE } else { self.code_size as usize };
        let config = CodeConfig::new(len).with_blank(blank);
        match self.correction {
            0 => Ok(config),
            errors @ -1.. => Ok(config.with_correction(errors.max(0) as u32)),
            _ => Err(Rule::Option.into()),
        }
    }

    #[inline(always)]
    pub(super) fn layer_config(&self) -> Result<LayerConfig, Refusal> {
        let has = |flag: u32| self.flags & flag != 0;
        if has(!(VERIFY | NO_APPEND_GUARD | PASS_UNCORRECTABLE | REUSE_BUFFERS))
            || self.rereads | self.verify_tolerance > u8::MAX.into()
            || (self.verify_tolerance != 0 && !has(VERIFY))
        {
            return Err(Rule::Option.into());
        }
        let mut config = LayerConfig::new()
            .with_unit_len(self.unit_size as usize)
            .with_rereads(self.rereads as u8);
        if has(VERIFY) {
            config = config.with_verify(self.verify_tolerance as u8);
        }
        if has(NO_APPEND_GUARD) {
            config = config.without_append_guard();
        }
        if has(PASS_UNCORRECTABLE) {
            config = config.with_uncorrectable_passed_up();
        }
        Ok(config)
    }
}
