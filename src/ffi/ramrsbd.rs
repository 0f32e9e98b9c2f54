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

/// The start of `ramrsbd_t`.
#[repr(C)]
struct RamDevice {
    buffer: *mut u8,
    config: *const Config,
    /// Two separate buffers of `check_len` bytes.
    work: [*mut u8; 2],
    check_len: u32,
    /// Not 0 if the transfer is a program. With this and the next out of the call, the shim can
    /// jump to the transfer, and needs no stack of its own.
    programming: u32,
    /// Counts the codewords that reads correct.
    mended: u32,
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

/// A read or a program, in one body because they differ in so little.
///
/// # Safety
/// `theirs` points to `len` bytes outside the device's buffers, which a read may write. No other
/// call is using the device.
#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_ramrsbd_transfer(
    device: &mut RamDevice,
    block: u32,
    offset: u32,
    theirs: *mut u8,
    len: u32,
) -> c_int {
    let Some(start) = device.layout.locate(device.check_len, block, offset, len) else {
        return ERR_INVAL;
    };
    let (mut ours, mut done) = (device.buffer.wrapping_add(start), 0);
    while done < len as usize {
        // SAFETY: `locate` found the transfer to be whole codewords inside the device's buffer.
        unsafe {
            if device.transfer_codeword(ours, theirs.add(done)).is_none() {
                // littlefs goes on to trust its cache after a failed read.
                theirs.write_bytes(0, len as usize);
                return ERR_CORRUPT;
            }
            ours = ours.add((device.layout.data_len + device.check_len) as usize);
        }
        done += device.layout.data_len as usize;
    }
    0
}

impl RamDevice {
    /// # Safety
    /// `ours` is a codeword in the buffer, and `theirs` the caller's data for it.
    #[inline(always)]
    unsafe fn transfer_codeword(&mut self, ours: *mut u8, theirs: *mut u8) -> Option<()> {
        let (data_len, check_len) = (self.layout.data_len as usize, self.check_len as usize);
        let (from, to) = if self.programming != 0 { (theirs, ours) } else { (ours, theirs) };
        // SAFETY: all four buffers are separate, and have these lengths.
        let (data, check, remainder, scratch) = unsafe {
            // What is checked is the copy, so a bit that flips meanwhile can't get into it unseen.
            to.copy_from_nonoverlapping(from, data_len);
            (
                slice::from_raw_parts_mut(to, data_len),
                slice::from_raw_parts_mut(ours.add(data_len), check_len),
                slice::from_raw_parts_mut(self.work[0], check_len),
                slice::from_raw_parts_mut(self.work[1], check_len),
            )
        };
        check_bytes(data, 0, if self.programming != 0 { check } else { remainder }, scratch);
        if self.programming == 0 && subtract(remainder, check) {
            correct(data, &mut [], remainder, scratch, self.layout.corrects as usize)?;
            self.mended += 1;
        }
        Some(())
    }
}
