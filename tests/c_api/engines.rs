//! CRCs that the application's own functions compute.

use crate::any_crc::{self, parameters};
use crate::codec::Codec;
use crate::common::bindings::*;
use crate::rig::noise;
use std::cell::Cell;
use std::ffi::c_void;
use std::{ptr, slice};

/// Checks that the engine is accepted, stores what software stores, and corrects a flip.
pub fn assert_serves(software: eccbd_config, engine: *const eccbd_engine, context: *mut c_void) {
    let mut codec = Codec::new(&software).unwrap();
    let data = noise(1, codec.0.data_size as usize);
    let clean = codec.encode(&data);
    let mut codec =
        Codec::new(&eccbd_config { engine, engine_context: context, ..software }).unwrap();
    let mut word = codec.encode(&data);
    assert_eq!(word, clean);
    word[3] ^= 4;
    assert_eq!((codec.decode(&mut word), word), (1, clean));
}

pub fn refusal(software: eccbd_config, engine: *const eccbd_engine, context: *mut c_void) -> u32 {
    let config = eccbd_config { engine, engine_context: context, ..software };
    Codec::new(&config).err().map_or(ECCBD_RULE_NONE, |(rule, _)| rule)
}

pub fn preset(code: *const eccbd_code) -> eccbd_config {
    eccbd_config { code, code_size: 31, ..Default::default() }
}

unsafe extern "C" fn zlib(crc: u32, data: *const u8, size: u32) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(crc);
    // SAFETY: the library passes that many bytes.
    hasher.update(unsafe { slice::from_raw_parts(data, size as usize) });
    hasher.finalize()
}

unsafe extern "C" fn littlefs(crc: u32, data: *const u8, size: u32) -> u32 {
    // SAFETY: the data is passed on.
    !unsafe { zlib(!crc, data, size) }
}

/// A 16-bit routine that inverts, as the ESP32's `esp_rom_crc16_le` does.
unsafe extern "C" fn narrow(crc: u32, data: *const u8, size: u32) -> u32 {
    static X25: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_SDLC);
    let mut digest = X25.digest_with_initial((!crc as u16).reverse_bits());
    // SAFETY: the library passes that many bytes.
    digest.update(unsafe { slice::from_raw_parts(data, size as usize) });
    digest.finalize().into()
}

fn routine(update: unsafe extern "C" fn(u32, *const u8, u32) -> u32) -> *mut c_void {
    Box::into_raw(Box::new(eccbd_routine { update: Some(update) })).cast()
}

const INVERTING: *const eccbd_engine = &raw const eccbd_inverting_routine;
const PLAIN: *const eccbd_engine = &raw const eccbd_plain_routine;
const HOOK: *const eccbd_engine = &raw const eccbd_hook_engine;

#[test]
fn routines_of_both_styles_store_what_software_stores() {
    assert_serves(preset(&raw const eccbd_crc32), INVERTING, routine(zlib));
    assert_serves(preset(&raw const eccbd_crc32), PLAIN, routine(littlefs));
    let kermit = parameters(&crc::CRC_16_KERMIT);
    assert_serves(any_crc::config(&kermit, 30), INVERTING, routine(narrow));
}

#[test]
fn a_hook_gets_its_context_and_computes_each_codeword() {
    unsafe extern "C" fn remainder(calls: *mut c_void, data: *const u8, size: u32) -> u64 {
        // SAFETY: the context is the counter below, and the library passes that many bytes.
        let (calls, data) =
            unsafe { (&*calls.cast::<Cell<u32>>(), slice::from_raw_parts(data, size as usize)) };
        calls.set(calls.get() + 1);
        static ECMA: crc::Crc<u64> = crc::Crc::<u64>::new(&crc::CRC_64_ECMA_182);
        ECMA.checksum(data)
    }
    let (calls, crc) = (Cell::new(0u32), parameters(&crc::CRC_64_WE));
    let context = ptr::from_ref(&calls).cast_mut().cast();
    let mut hook = eccbd_hook { remainder: Some(remainder), context };
    let (software, engine_context) = (any_crc::config(&crc, 50), (&raw mut hook).cast());
    assert_serves(software, HOOK, engine_context);

    let mut codec = Codec::new(&eccbd_config { engine: HOOK, engine_context, ..software }).unwrap();
    calls.set(0);
    codec.encode(&[0; 50]);
    assert_eq!(calls.get(), 1);
}

#[test]
fn a_wrong_set_up_is_refused_at_creation() {
    let (crc32, xmodem) = (preset(&raw const eccbd_crc32), parameters(&crc::CRC_16_XMODEM));
    let mut empty = eccbd_hook::default();
    for (software, engine, context) in [
        (crc32, PLAIN, routine(zlib)),
        (crc32, INVERTING, routine(littlefs)),
        (crc32, INVERTING, (&raw mut empty).cast()),
        (crc32, HOOK, (&raw mut empty).cast()),
        (preset(&raw const eccbd_crc32_hd6), INVERTING, routine(zlib)),
        (preset(&raw const eccbd_rs_8), INVERTING, routine(zlib)),
        (any_crc::config(&xmodem, 30), INVERTING, routine(narrow)),
    ] {
        assert_eq!(refusal(software, engine, context), ECCBD_RULE_ENGINE);
    }
    assert_eq!(refusal(crc32, HOOK, ptr::null_mut()), ECCBD_RULE_POINTER);
}
