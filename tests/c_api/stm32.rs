//! The STM32 engines, given the address of a page whose accesses go to a model of the unit.
//!
//! The page is unreadable. Each access faults, is let through for one instruction, and traps.

#[allow(dead_code, reason = "the models also serve tests/crc")]
#[path = "../crc/stm32_model.rs"]
mod model;

use crate::any_crc::{self, parameters};
use crate::codec::PRESETS;
use crate::common::bindings::*;
use crate::engines::{assert_serves, preset, refusal};
use eccbd::crc::Registers;
use std::cell::RefCell;
use std::ffi::{c_int, c_void};
use std::{mem, ptr};

const PAGE_LEN: usize = 4096;
const TRAP_FLAG: i64 = 0x100;
const FAULT_WAS_A_WRITE: i64 = 2;

struct Peripheral {
    page: *mut c_void,
    model: Box<dyn Registers>,
    offset_being_written: Option<usize>,
}

thread_local!(static UNIT: RefCell<Option<Peripheral>> = const { RefCell::new(None) });

unsafe extern "C" fn on_signal(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes both structs, and the page is accessed only while it is open.
    UNIT.with_borrow_mut(|unit| unsafe {
        let cpu = &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs;
        let Some(Peripheral { page, model, offset_being_written }) = unit else { libc::abort() };
        if signal == libc::SIGSEGV {
            let offset = (*info).si_addr().addr().wrapping_sub(page.addr());
            assert!(offset < PAGE_LEN, "a fault outside the peripheral");
            libc::mprotect(*page, PAGE_LEN, libc::PROT_READ | libc::PROT_WRITE);
            if cpu[libc::REG_ERR as usize] & FAULT_WAS_A_WRITE == 0 {
                page.byte_add(offset).cast::<u32>().write(model.read(offset));
            } else {
                *offset_being_written = Some(offset);
            }
        } else {
            if let Some(offset) = offset_being_written.take() {
                model.write(offset, page.byte_add(offset).cast::<u32>().read());
            }
            libc::mprotect(*page, PAGE_LEN, libc::PROT_NONE);
        }
        cpu[libc::REG_EFL as usize] ^= TRAP_FLAG;
    });
}

/// The base address of `model`, for this thread and until the next call.
fn map(model: impl Registers + 'static) -> *mut c_void {
    // SAFETY: the page is new, and the handler is sound for both signals.
    let page = unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        (action.sa_sigaction, action.sa_flags) =
            (on_signal as *const () as usize, libc::SA_SIGINFO);
        for signal in [libc::SIGSEGV, libc::SIGTRAP] {
            assert_eq!(libc::sigaction(signal, &action, ptr::null_mut()), 0);
        }
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        libc::mmap(ptr::null_mut(), PAGE_LEN, libc::PROT_NONE, flags, -1, 0)
    };
    assert_ne!(page, libc::MAP_FAILED);
    UNIT.set(Some(Peripheral { page, model: Box::new(model), offset_being_written: None }));
    page
}

const FIXED: *const eccbd_engine = &raw const eccbd_stm32_fixed;
const PROGRAMMABLE: *const eccbd_engine = &raw const eccbd_stm32_programmable;

#[test]
fn the_fixed_unit_serves_its_one_polynomial_in_both_bit_orders() {
    let unit = map(model::Fixed::new());
    assert_serves(preset(&raw const eccbd_crc32), FIXED, unit);
    assert_serves(any_crc::config(&parameters(&crc::CRC_32_BZIP2), 29), FIXED, unit);
    assert_eq!(refusal(preset(&raw const eccbd_crc32_hd6), FIXED, unit), ECCBD_RULE_ENGINE);
}

#[test]
fn the_programmable_unit_serves_each_preset_and_other_crcs_of_its_widths() {
    let unit = map(model::Programmable::new());
    PRESETS.into_iter().for_each(|(code, ..)| assert_serves(preset(code), PROGRAMMABLE, unit));
    assert_serves(any_crc::config(&parameters(&crc::CRC_16_XMODEM), 30), PROGRAMMABLE, unit);
    let wide = parameters(&crc::CRC_64_XZ);
    assert_eq!(refusal(any_crc::config(&wide, 30), PROGRAMMABLE, unit), ECCBD_RULE_ENGINE);
}

#[test]
fn a_unit_whose_clock_is_off_is_refused() {
    let unit = map(model::Unclocked);
    for engine in [FIXED, PROGRAMMABLE] {
        assert_eq!(refusal(preset(&raw const eccbd_crc32), engine, unit), ECCBD_RULE_ENGINE);
    }
}
