//! What csrc/ declares, for a 64-bit host. Each state is a [`Room`].

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;

/// Memory that nobody has written, and that is large enough for any state.
pub type Room = MaybeUninit<[u64; 160]>;

#[repr(C)]
pub struct Config {
    pub code: *const u8,
    pub sizes_correction_and_blank: [u32; 4],
    pub crc_and_engine: [usize; 3],
    pub buffer: *mut u8,
    pub buffer_size: u32,
    pub options: [u32; 4],
    pub health_and_events: [usize; 3],
}

#[repr(C)]
pub struct Device {
    pub context: *mut c_void,
    pub read: unsafe extern "C" fn(*mut c_void, u32, u32, *mut c_void, u32) -> c_int,
    pub prog: unsafe extern "C" fn(*mut c_void, u32, u32, *const c_void, u32) -> c_int,
    pub erase: unsafe extern "C" fn(*mut c_void, u32) -> c_int,
    pub sync: usize,
    pub sizes: [u32; 4],
}

#[repr(C)]
pub struct Reader {
    pub partner: u32,
    pub may_stop_short_and_has_pointers: [bool; 2],
}

#[repr(C)]
pub struct Action {
    pub data: *const u8,
    pub kind: u32,
    pub number: u32,
}

#[repr(C)]
pub struct Pass {
    pub act: unsafe extern "C" fn(*mut Pass, *const Action) -> c_int,
    pub link: *mut Room,
    pub buffer: *mut u8,
    pub cache_size: u32,
    pub path_size: u32,
    pub path_start: u32,
    pub worst_bits: u32,
    pub lost_offset: u32,
    pub state: Room,
}

unsafe extern "C" {
    pub safe fn eccbd_private_default_code() -> *const u8;

    pub fn eccbd_codec_create_sized(
        codec: *mut Room,
        config: *const Config,
        a: usize,
        b: usize,
    ) -> c_int;
    pub fn eccbd_encode(codec: *mut Room, data: *const u8, check: *mut u8) -> c_int;
    pub fn eccbd_decode(codec: *mut Room, data: *mut u8, check: *mut u8) -> c_int;

    pub fn eccbd_create_plain_sized(
        ecc: *mut Room,
        device: *const Device,
        config: *const Config,
        a: usize,
        b: usize,
        c: usize,
    ) -> c_int;
    pub fn eccbd_read(ecc: *mut Room, block: u32, offset: u32, data: *mut u8, size: u32) -> c_int;
    pub fn eccbd_prog(ecc: *mut Room, block: u32, offset: u32, data: *const u8, size: u32)
    -> c_int;
    pub fn eccbd_erase(ecc: *mut Room, block: u32) -> c_int;

    pub fn eccbd_private_attach(
        link: *mut Room,
        ecc: *mut Room,
        findings: *mut Room,
        flags: u32,
        block_count: u32,
    );
    pub fn eccbd_private_examine(link: *mut Room) -> c_int;
    pub fn eccbd_private_settle(link: *mut Room, superblock: &[u32; 6]) -> c_int;
    pub fn eccbd_private_prepare_format(
        link: *mut Room,
        checks_erase: bool,
        may_be_asleep: bool,
    ) -> c_int;
    pub fn eccbd_private_damaged_path(link: *mut Room, path: *mut u8, size: u32) -> c_int;
    pub fn eccbd_private_read(
        link: *mut Room,
        block: u32,
        offset: u32,
        data: *mut u8,
        size: u32,
        reader: &Reader,
    ) -> c_int;
    pub fn eccbd_private_prog(
        link: *mut Room,
        block: u32,
        offset: u32,
        data: *const u8,
        size: u32,
    ) -> c_int;
    pub fn eccbd_private_erase(link: *mut Room, block: u32, partner: u32) -> c_int;

    pub fn eccbd_private_scrub_start(
        pass: *mut Pass,
        ecc: *mut Room,
        threshold: u32,
        flags: u32,
    ) -> c_int;
    pub fn eccbd_private_scrub_step(pass: *mut Pass, erases: u32, summary: *mut Room) -> c_int;
}
