//! Any C configuration is refused with a rule, or works. The harness is c_config.c.

#![no_main]

// The harness calls into the library, which is linked only if something names it.
use eccbd_fuzz as _;

unsafe extern "C" {
    fn try_configuration(bytes: *const u8, size: usize);
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // SAFETY: the harness reads at most `size` bytes, and keeps no pointer to them.
    unsafe { try_configuration(bytes.as_ptr(), bytes.len()) }
});
