//! The functions behind csrc/, called as C calls them: on memory that nobody has written, and with
//! callbacks that call back in. `make miri` looks for undefined behaviour in them.
//!
//! Each pointer here is to memory of the size that the headers ask for, which outlives its use.

#![allow(unsafe_op_in_unsafe_fn)]

mod headers;

use eccbd as _;
use headers::*;
use std::ffi::{CStr, c_int, c_void};
use std::mem::MaybeUninit;

const BLOCK: usize = 256;
const BLOCK_COUNT: usize = 4;
const FILE_BLOCK: u32 = 2;
const NO_BLOCK: u32 = u32::MAX;
const READER: Reader = Reader { partner: NO_BLOCK, may_stop_short_and_has_pointers: [false; 2] };
const ERR_CORRUPT: c_int = -84;

type Cells = [[u8; BLOCK]; BLOCK_COUNT];

fn unwritten<T>(room: &mut MaybeUninit<T>) -> *mut u8 {
    room.as_mut_ptr().cast()
}

fn config(buffer: *mut u8) -> Config {
    // SAFETY: zeros are the defaults.
    Config {
        code: eccbd_private_default_code(),
        buffer,
        buffer_size: 128,
        ..unsafe { std::mem::zeroed() }
    }
}

unsafe fn cell(cells: *mut c_void, block: u32, offset: u32) -> *mut u8 {
    cells.cast::<u8>().add(block as usize * BLOCK + offset as usize)
}

unsafe extern "C" fn read(
    cells: *mut c_void,
    block: u32,
    offset: u32,
    to: *mut c_void,
    size: u32,
) -> c_int {
    cell(cells, block, offset).copy_to(to.cast(), size as usize);
    0
}

unsafe extern "C" fn prog(
    cells: *mut c_void,
    block: u32,
    offset: u32,
    from: *const c_void,
    size: u32,
) -> c_int {
    cell(cells, block, offset).copy_from(from.cast(), size as usize);
    0
}

unsafe extern "C" fn erase(cells: *mut c_void, block: u32) -> c_int {
    cell(cells, block, 0).write_bytes(0xFF, BLOCK);
    0
}

/// Calls `work` with a layer over erased cells, an attached link, and the cells.
unsafe fn with_layer(work: impl FnOnce(*mut Room, *mut Room, *mut Cells)) {
    let (mut cells, mut rooms) = ([[0xFF; BLOCK]; BLOCK_COUNT], [Room::uninit(); 4]);
    let (cells, ecc) = (&raw mut cells, rooms.as_mut_ptr());
    let sizes = [1, 1, BLOCK as u32, BLOCK_COUNT as u32];
    let device = Device { context: cells.cast(), read, prog, erase, sync: 0, sizes };
    let config = config(ecc.add(2).cast());
    let [a, b, c] = [size_of::<Room>(), size_of::<Device>(), size_of::<Config>()];
    assert_eq!(eccbd_create_plain_sized(ecc, &device, &config, a, b, c), 0);
    eccbd_private_attach(ecc.add(1), ecc, ecc.add(3), 0, BLOCK_COUNT as u32);
    work(ecc, ecc.add(1), cells);
}

/// Writes a littlefs whose root has one commit, and a file `/f` of 60 sevens.
unsafe fn write_filesystem(ecc: *mut Room) {
    let words =
        |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let (mut log, mut previous) = (words(&[1]), u32::MAX);
    let mut append = |kind: u32, id: u32, len: usize, data: &[u8]| {
        let tag = kind << 20 | id << 10 | len as u32;
        log.extend((tag ^ std::mem::replace(&mut previous, tag)).to_be_bytes().iter().chain(data));
    };
    append(0x0FF, 0, 8, b"littlefs");
    append(0x201, 0, 24, &words(&[0x2_0000, 240, BLOCK_COUNT as u32, 255, 0x7FFF_FFFF, 1022]));
    append(0x001, 1, 1, b"f");
    append(0x202, 1, 8, &words(&[FILE_BLOCK, 60]));
    append(0x500, 0x3FF, 120 - 65, &[]);
    let step = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xEDB8_8320);
    let crc = log.iter().fold(u32::MAX, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
    log.extend(crc.to_le_bytes());
    log.resize(120, 0xFF);
    assert_eq!(eccbd_prog(ecc, 0, 0, log.as_ptr(), 120), 0);
    assert_eq!(eccbd_prog(ecc, FILE_BLOCK, 0, [7; 60].as_ptr(), 60), 0);
}

#[test]
fn a_codec_encodes_into_unwritten_memory_and_corrects() {
    let (mut codec, mut check) = (Room::uninit(), MaybeUninit::<[u8; 4]>::uninit());
    let (config, mut data) = (config(std::ptr::null_mut()), [7; 60]);
    unsafe {
        assert_eq!(
            eccbd_codec_create_sized(&mut codec, &config, size_of::<Room>(), size_of::<Config>()),
            0
        );
        assert_eq!(eccbd_encode(&mut codec, data.as_ptr(), unwritten(&mut check)), 0);
        data[9] ^= 3;
        assert_eq!(eccbd_decode(&mut codec, data.as_mut_ptr(), unwritten(&mut check)), 2);
    }
    assert_eq!(data, [7; 60]);
}

#[test]
fn a_layer_sets_every_byte_that_it_reads_into_even_when_it_fails() {
    unsafe {
        with_layer(|ecc, _, cells| {
            assert_eq!(
                (eccbd_erase(ecc, 1), eccbd_prog(ecc, 1, 0, [7; 180].as_ptr(), 180)),
                (0, 0)
            );
            for (flips, status, byte) in [(3, 0, 7), (4, ERR_CORRUPT, 0)] {
                let mut data = MaybeUninit::<[u8; 180]>::uninit();
                (*cells)[1][70] ^= flips;
                assert_eq!(eccbd_read(ecc, 1, 0, unwritten(&mut data), 180), status);
                assert_eq!(data.assume_init(), [byte; 180]);
            }
        });
    }
}

#[test]
fn a_mount_examines_settles_reads_and_formats() {
    let (mut data, mut path) = (MaybeUninit::<[u8; 60]>::uninit(), Room::uninit());
    unsafe {
        with_layer(|ecc, link, _| {
            // Its root has no copy yet.
            write_filesystem(ecc);
            assert_eq!(eccbd_private_examine(link), 0x101);
            assert_eq!(eccbd_private_settle(link, &[0x2_0000, 0, 0, 0, 0, 0]), 0);
            assert_eq!(eccbd_private_examine(link), 1);
            assert_eq!(
                eccbd_private_read(link, FILE_BLOCK, 0, unwritten(&mut data), 60, &READER),
                60
            );
            assert_eq!(data.assume_init(), [7; 60]);
            assert_eq!(eccbd_private_damaged_path(link, unwritten(&mut path), 16), 1);
            assert_eq!(CStr::from_ptr(path.as_ptr().cast()), c"/");
            assert_eq!(eccbd_private_prepare_format(link, true, false), 0);
            assert_eq!(eccbd_private_examine(link), 0x203);
        });
    }
}

/// Stands in for littlefs: it uses the pass's cache and link while the step is still running.
unsafe extern "C" fn act(pass: *mut Pass, action: *const Action) -> c_int {
    const IS_COPYING: u32 = 5;
    const WRITE: u32 = 6;
    const FINISH_COPY: u32 = 7;
    let (link, cache) = ((*pass).link, (*pass).buffer);
    match (*action).kind {
        IS_COPYING => return 1,
        WRITE => {
            assert_eq!(eccbd_private_read(link, FILE_BLOCK, 0, cache, 60, &READER), 60);
            assert_eq!(eccbd_private_erase(link, FILE_BLOCK, NO_BLOCK), 0);
            cache.copy_from((*action).data, (*action).number as usize);
        }
        FINISH_COPY => assert_eq!(eccbd_private_prog(link, FILE_BLOCK, 0, cache, 60), 0),
        _ => {}
    }
    0
}

#[test]
fn a_scrub_rewrites_a_pair_and_a_file() {
    let (mut buffer, mut summary) = (Room::uninit(), Room::uninit());
    let buffer = unwritten(&mut buffer);
    unsafe {
        with_layer(|ecc, link, cells| {
            write_filesystem(ecc);
            (*cells)[0][9] ^= 1;
            (*cells)[FILE_BLOCK as usize][9] ^= 1;
            let mut pass = Pass {
                act,
                link,
                buffer,
                cache_size: 60,
                path_size: 16,
                path_start: 0,
                worst_bits: 0,
                lost_offset: 0,
                state: Room::uninit(),
            };
            let pass = &raw mut pass;
            assert_eq!(eccbd_private_scrub_start(pass, ecc, 0, 0), 0);
            let steps = std::iter::repeat_with(|| eccbd_private_scrub_step(pass, 1, &mut summary));
            let outcomes: Vec<_> = steps.filter(|&it| it != 11).take(2).collect();
            assert_eq!((outcomes, (*cells)[FILE_BLOCK as usize][9]), (vec![2, 2], 7));
        });
    }
}
