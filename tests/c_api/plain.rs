//! The layer over plain callbacks.

use crate::common::bindings::*;
use std::ffi::{c_int, c_void};
use std::ptr;

// Each callback returns the number that its context points to.
unsafe extern "C" fn sync(status: *mut c_void) -> c_int {
    // SAFETY: each test passes a live `c_int`.
    unsafe { *status.cast() }
}

unsafe extern "C" fn erase(status: *mut c_void, _: u32) -> c_int {
    // SAFETY: the context is passed on.
    unsafe { sync(status) }
}

unsafe extern "C" fn prog(status: *mut c_void, _: u32, _: u32, _: *const c_void, _: u32) -> c_int {
    // SAFETY: the context is passed on.
    unsafe { sync(status) }
}

unsafe extern "C" fn read(status: *mut c_void, _: u32, _: u32, to: *mut c_void, n: u32) -> c_int {
    // SAFETY: the layer passes `n` writable bytes, and the context is passed on.
    unsafe {
        to.write_bytes(0xFF, n as usize);
        sync(status)
    }
}

const SIZES: [usize; 3] =
    [size_of::<eccbd_t>(), size_of::<eccbd_device>(), size_of::<eccbd_config>()];

/// Creates a layer whose driver always returns `status`, and gives it to `test` even if it was
/// refused.
fn with_layer(
    mut status: c_int,
    sizes: [usize; 3],
    change: fn(&mut eccbd_device),
    test: impl FnOnce(*mut eccbd_t, c_int),
) {
    let (mut ecc, mut buffer) = (eccbd_t::default(), [0u8; 64]);
    let mut device = eccbd_device {
        context: (&raw mut status).cast(),
        read: Some(read),
        prog: Some(prog),
        erase: Some(erase),
        sync: Some(sync),
        read_size: 1,
        prog_size: 1,
        block_size: 256,
        block_count: 2,
    };
    change(&mut device);
    let config = eccbd_config {
        code: &raw const eccbd_crc32_hd6,
        buffer: buffer.as_mut_ptr().cast(),
        buffer_size: 64,
        ..Default::default()
    };
    let ([a, b, c], ecc) = (sizes, &raw mut ecc);
    // SAFETY: all outlives the test, and the library reads no struct whose size it doesn't know.
    test(ecc, unsafe { eccbd_create_plain_sized(ecc, &device, &config, a, b, c) });
}

/// What a read, a program, an erase and a sync return.
fn transfers(ecc: *mut eccbd_t, block: u32, offset: u32, size: u32) -> [c_int; 4] {
    let mut data = [0u8; 300];
    // SAFETY: the layer is null, zeroed or created, and no size here exceeds the buffer's.
    unsafe {
        [
            eccbd_read(ecc, block, offset, data.as_mut_ptr().cast(), size),
            eccbd_prog(ecc, block, offset, [0u8; 300].as_ptr().cast(), size),
            eccbd_erase(ecc, block),
            eccbd_sync(ecc),
        ]
    }
}

const INVAL: c_int = ECCBD_ERR_INVAL;

#[test]
fn the_error_numbers_are_those_of_littlefs() {
    assert_eq!((ECCBD_ERR_INVAL, ECCBD_ERR_CORRUPT), (LFS_ERR_INVAL, LFS_ERR_CORRUPT));
}

#[test]
fn the_drivers_errors_pass_up_unchanged() {
    for status in [0, LFS_ERR_IO, LFS_ERR_CORRUPT, -1234, c_int::MIN, 7] {
        with_layer(
            status,
            SIZES,
            |_| {},
            |ecc, _| assert_eq!(transfers(ecc, 1, 0, 60), [status; 4]),
        );
    }
}

#[test]
fn a_device_that_is_only_read_needs_one_callback() {
    let read_only = |it: &mut eccbd_device| (it.prog, it.erase, it.sync) = (None, None, None);
    with_layer(0, SIZES, read_only, |ecc, _| {
        assert_eq!(transfers(ecc, 0, 0, 60), [0, INVAL, INVAL, 0]);
    });
}

#[test]
fn a_transfer_outside_the_device_or_off_a_unit_never_reaches_the_driver() {
    with_layer(
        LFS_ERR_IO,
        SIZES,
        |_| {},
        |ecc, _| {
            assert_eq!(transfers(ecc, 2, 0, 60)[..3], [INVAL; 3]);
            for (offset, size) in [(0, 300), (240, 60), (4, 60), (0, 64), (u32::MAX - 15, 60)] {
                assert_eq!(transfers(ecc, 0, offset, size)[..2], [INVAL; 2], "{offset} + {size}");
            }
            // SAFETY: a null buffer is refused.
            unsafe {
                assert_eq!(eccbd_read(ecc, 0, 0, ptr::null_mut(), 60), INVAL);
                assert_eq!(eccbd_prog(ecc, 0, 0, ptr::null(), 60), INVAL);
            }
        },
    );
}

#[test]
fn a_layer_that_was_not_created_refuses_every_call() {
    assert_eq!(transfers(ptr::null_mut(), 0, 0, 60), [INVAL; 4]);
    assert_eq!(transfers(&mut eccbd_t::default(), 0, 0, 60), [INVAL; 4]);
    with_layer(
        0,
        SIZES,
        |it| it.block_size = 100,
        |ecc, created| {
            assert_eq!((created, transfers(ecc, 0, 0, 60)), (INVAL, [INVAL; 4]));
        },
    );
}

#[test]
fn structs_from_the_headers_of_another_release_are_refused() {
    let [ecc, device, config] = SIZES;
    for sizes in [[ecc, device - 8, config], [ecc, device, config - 8], [ecc, device, config + 8]] {
        with_layer(
            0,
            sizes,
            |_| {},
            |ecc, created| {
                // SAFETY: creation has set the rule.
                assert_eq!((created, unsafe { (*ecc).rule }), (INVAL, ECCBD_RULE_VERSION));
            },
        );
    }
    with_layer(0, [16, device, config], |_| {}, |_, created| assert_eq!(created, INVAL));
}
