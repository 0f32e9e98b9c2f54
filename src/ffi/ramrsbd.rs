//! The work behind `csrc/ramrsbd.h`: `rs-N` codewords under blank `zeros`, in RAM.
//!
//! Like its sibling it goes without a `Layer`, and decodes straight into the caller's buffer.

use super::ram_layout::{RamLayout, Sizes};
use super::{ERR_CORRUPT, ERR_INVAL};
use crate::reed_solomon::{MAX_CODEWORD_LEN, check_bytes, correct, is_generator, subtract};
use core::ffi::c_int;
use core::slice;

/// The start of `struct ramrsbd_config`. The shim sees to the buffers that follow.
#[repr(C)]
struct Config {
    code_size: u32,
    ecc_size: u32,
    erase_size: u32,
    erase_count: u32,
    error_correction: i32,
    generator: *const u8,
}

/// `ramrsbd_t`.
#[repr(C)]
struct RamDevice {
    buffer: *mut u8,
    config: *const Config,
    /// Two separate buffers of `check_len` bytes.
    work: [*mut u8; 2],
    check_len: u32,
    layout: RamLayout,
}

/// Checks the configuration, and returns the size of the buffer, or 0 if it breaks a rule.
///
/// # Safety
/// The shim has set `config` and the layout's block size, and zeroed the rest of `device`. Before
/// any transfer it points `buffer` at as many bytes as this returns, and sets `work`.
#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_ramrsbd_lay_out(
    device: &mut RamDevice,
    read_size: u32,
    prog_size: u32,
    block_count: u32,
) -> usize {
    // SAFETY: the shim has set `config`.
    let &Config { code_size, ecc_size, erase_size, erase_count, error_correction, generator } =
        unsafe { &*device.config };
    if ecc_size == 0 || ecc_size >= code_size || code_size > MAX_CODEWORD_LEN as u32 {
        return 0;
    }
    // SAFETY: the header requires that many bytes, unless it is null.
    let terms = || unsafe { slice::from_raw_parts(generator, ecc_size as usize) };
    if !generator.is_null() && !is_generator(terms()) {
        return 0;
    }
    device.check_len = ecc_size;
    let sizes = Sizes { code_size, check_len: ecc_size, erase_size, erase_count };
    let (safe, transfer_sizes) = (ecc_size / 2, [read_size, prog_size]);
    device.layout.lay_out(sizes, error_correction, safe, transfer_sizes, block_count).unwrap_or(0)
}

/// A read or a program, in one body because they differ in so little. Returns the count of
/// corrected codewords, or an error of littlefs.
///
/// # Safety
/// `theirs` points to `len` bytes outside the device's buffers, which a read may write. No other
/// call is using the device.
#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_ramrsbd_transfer(
    device: &RamDevice,
    block: u32,
    offset: u32,
    mut theirs: *mut u8,
    len: u32,
    program: bool,
) -> c_int {
    let Some(start) = device.layout.locate(device.check_len, block, offset, len) else {
        return ERR_INVAL;
    };
    let (data_len, check_len) = (device.layout.data_len as usize, device.check_len as usize);
    let (mut ours, end) = (device.buffer.wrapping_add(start), theirs.wrapping_add(len as usize));
    let mut corrected = 0;
    while theirs != end {
        let (from, to) = if program { (theirs, ours) } else { (ours, theirs) };
        // SAFETY: `locate` found the transfer to be whole codewords inside the device's buffer,
        // and all four buffers are separate.
        let (data, check, remainder, scratch) = unsafe {
            // What is checked is the copy, so a bit that flips meanwhile can't get into it unseen.
            to.copy_from_nonoverlapping(from, data_len);
            (ours, theirs) = (ours.add(data_len + check_len), theirs.add(data_len));
            (
                slice::from_raw_parts_mut(to, data_len),
                slice::from_raw_parts_mut(ours.sub(check_len), check_len),
                slice::from_raw_parts_mut(device.work[0], check_len),
                slice::from_raw_parts_mut(device.work[1], check_len),
            )
        };
        check_bytes(data, 0, remainder, scratch);
        if program {
            check.copy_from_slice(remainder);
        } else if subtract(remainder, check) {
            let most = device.layout.corrects as usize;
            if correct(data, &mut [], remainder, scratch, most).is_none() {
                return ERR_CORRUPT;
            }
            corrected += 1;
        }
    }
    corrected as c_int
}
