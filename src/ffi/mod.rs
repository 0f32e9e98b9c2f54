//! The functions and descriptors behind the headers in csrc/, which state their contracts.
//!
//! Every struct that C sees is `repr(C)`, and integers from C are converted, never trusted as
//! enums.

mod rule;

mod config;

mod codec;

mod bch;
mod preset;
mod reed_solomon;

mod engine;

mod any_crc;

mod device;
mod health;
mod layer;

mod mirror;
mod mount;

mod migrate;
mod nand;
mod repair;
mod scrub;

#[cfg(all(feature = "_staticlib", target_arch = "arm", target_os = "none"))]
mod aeabi;
#[cfg(all(feature = "_staticlib", not(feature = "std"), not(test)))]
mod panic;
mod ram_layout;
mod ramcrc32bd;
mod ramrsbd;

#[cfg(all(test, feature = "_tests"))]
mod layout_tests;

use core::ffi::{c_int, c_void};

/// `LFS_ERR_IO`, which littlefs passes up.
const ERR_IO: c_int = -5;
/// `ECCBD_ERR_INVAL`, which is littlefs's `LFS_ERR_INVAL`.
const ERR_INVAL: c_int = -22;
/// `ECCBD_ERR_CORRUPT`, which is littlefs's `LFS_ERR_CORRUPT`.
const ERR_CORRUPT: c_int = -84;

/// The `opaque` member of a state struct: `WORDS` pointers, aligned for a `u64` too.
#[derive(Clone)]
#[repr(C)]
struct Opaque<const WORDS: usize> {
    align: [u64; 0],
    words: [core::mem::MaybeUninit<*mut c_void>; WORDS],
}

/// Whether a `T` can live in the memory of a `Room`.
const fn fits<T, Room>() -> bool {
    size_of::<T>() <= size_of::<Room>() && align_of::<T>() <= align_of::<Room>()
}
