//! The benchmarks' nested-loop baseline as a static library. It is also the other Rust library,
//! with a panic handler of its own, that libeccbd.a must link beside.

#![no_std]

#[path = "../../common/nested_loops.rs"]
mod nested_loops;

use core::ffi::c_int;
use core::slice;
use nested_loops::NestedLoops;

const LFS_ERR_CORRUPT: c_int = -84;

static CRC32: NestedLoops = NestedLoops::new(0xEDB8_8320);

/// # Safety
/// `data` points to `len` bytes, and `codeword` to 4 more.
#[unsafe(no_mangle)]
unsafe extern "C" fn baseline_read(
    codeword: *const u8,
    data: *mut u8,
    len: usize,
    most: u32,
) -> c_int {
    // SAFETY: passed on from the caller.
    let (codeword, data) =
        unsafe { (slice::from_raw_parts(codeword, len + 4), slice::from_raw_parts_mut(data, len)) };
    CRC32.read(codeword, data, most).map_or(LFS_ERR_CORRUPT, |_| 0)
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {}
}
