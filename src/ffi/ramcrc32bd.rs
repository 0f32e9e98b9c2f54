//! The work behind `csrc/ramcrc32bd.h`: `crc32` codewords under blank `zeros`, in RAM.
//!
//! This device has 1,004 bytes of flash and 88 of stack to live in. So it calls the engines and
//! searches directly, with their polynomial folded in, and needs no `Layer` or scratch space.

use super::ram_layout::{RamLayout, Sizes};
use super::{ERR_CORRUPT, ERR_INVAL};
use crate::crc::{Algorithm, ByteTable, CRC32, Engine, NibbleTable, Search, SmallTable, Trapping};
use core::ffi::{c_int, c_void};
use core::mem::MaybeUninit;
use core::num::NonZeroU32;
use core::slice;

const ALGORITHM: Algorithm = *CRC32.algorithm();
const CHECK_LEN: usize = 4;
/// Keeps every bit position inside an `i32`.
const MAX_DATA_LEN: u32 = 1 << 27;
const LONGEST_FOR_TWO: u32 = ALGORITHM.distances().longest_data_bits(5) / 8;
const LONGEST_FOR_THREE: u32 = ALGORITHM.distances().longest_data_bits(7) / 8;

static NIBBLES: NibbleTable = NibbleTable::new(&ALGORITHM);
static BYTES: ByteTable = ByteTable::new(&ALGORITHM);
static TRAPPING: Trapping = Trapping::new(&ALGORITHM);
static POWERS: SmallTable<{ (LONGEST_FOR_TWO as usize + CHECK_LEN).div_ceil(2) }> =
    SmallTable::new(&ALGORITHM);

/// `struct ramcrc32bd_config`.
#[repr(C)]
struct Config {
    code_size: u32,
    erase_size: u32,
    erase_count: u32,
    error_correction: i32,
    buffer: *mut c_void,
}

/// `ramcrc32bd_t`.
#[repr(C)]
struct RamDevice {
    buffer: *mut u8,
    config: *const Config,
    layout: RamLayout,
}

/// Copies data and returns its CRC. Reading each byte once means that a bit which flips
/// meanwhile can't get into the copy unchecked.
#[inline(always)]
fn copy(from: &[u8], to: &mut [MaybeUninit<u8>], crc: u32, feed: impl Fn(u32, u8) -> u32) -> u32 {
    from.iter().zip(to).fold(crc, |crc, (&byte, copy)| {
        copy.write(byte);
        feed(crc, byte)
    })
}

/// [`copy`], with large tables. Kept out of line, it shares its stack with [`correct_fast`].
#[inline(never)]
fn copy_fast(from: &[u8], to: &mut [MaybeUninit<u8>]) -> u32 {
    if let Some(mut engine) = CRC32.fastest() {
        copy(from, to, 0, |_, _| 0);
        // SAFETY: it is as long as `from`, so all of it has just been written.
        return engine.remainder(unsafe { written(to) }) as u32;
    }
    let ((words, tail), (word_copies, tail_copy)) = (from.as_chunks(), to.as_chunks_mut());
    let crc = words.iter().zip(word_copies).fold(0, |crc, (&word, copy)| {
        *copy = word.map(MaybeUninit::new);
        BYTES.feed_four(crc, word)
    });
    copy(tail, tail_copy, crc, |crc, byte| BYTES.feed(crc, byte))
}

/// # Safety
/// All of `bytes` has been written.
#[inline(always)]
unsafe fn written(bytes: &mut [MaybeUninit<u8>]) -> &mut [u8] {
    // SAFETY: the two types are laid out alike.
    unsafe { slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), bytes.len()) }
}

/// Undoes the flips behind `syndrome` that lie in `data`, and counts those of the check bytes too.
#[inline(always)]
fn correct<const TABLES: bool>(syndrome: u32, data: &mut [u8], most: u32) -> Option<NonZeroU32> {
    let bits = (data.len() + CHECK_LEN) as u32 * 8;
    // `POWERS` is as long as any codeword in which two flips are corrected.
    let most = match CRC32.fastest() {
        _ if !TABLES => most,
        Some(search) => return look_up(&search, syndrome, data, most),
        None if most > 1 => return look_up(&POWERS, syndrome, data, most),
        None => most.min(1),
    };
    let ([mut first, mut second, third], count) = TRAPPING.trap(syndrome, bits, most)?;
    // An index would put the positions on the stack.
    for _ in 0..count {
        flip(data, first);
        (first, second) = (second, third);
    }
    NonZeroU32::new(count)
}

/// Kept out of line, the search has every register to itself, for the price of a second frame.
#[inline(never)]
fn correct_fast(syndrome: u32, data: &mut [u8], most: u32) -> Option<NonZeroU32> {
    correct::<true>(syndrome, data, most)
}

#[inline(always)]
fn look_up(search: &impl Search, syndrome: u32, data: &mut [u8], most: u32) -> Option<NonZeroU32> {
    let bits = (data.len() + CHECK_LEN) as u32 * 8;
    let flips = search.locate(u64::from(syndrome) << 32, bits, most)?;
    // A loop would put the positions on the stack.
    let mut undo = |index: usize| flips.positions().get(index).map(|at| flip(data, bits - 1 - at));
    undo(0).and_then(|()| undo(1)).and_then(|()| undo(2));
    NonZeroU32::new(flips.positions().len() as u32)
}

#[inline(always)]
fn flip(data: &mut [u8], bit: u32) {
    if let Some(byte) = data.get_mut(bit as usize / 8) {
        *byte ^= 1 << (bit % 8);
    }
}

/// A read or a program, in one body because they differ in so little. Returns the count of
/// corrected bits, or an error of littlefs.
///
/// # Safety
/// `theirs` points to `len` bytes outside the device's buffer, which a read may write.
#[inline(always)]
unsafe fn transfer<const TABLES: bool>(
    device: &RamDevice,
    block: u32,
    offset: u32,
    mut theirs: *mut u8,
    len: u32,
    program: bool,
) -> c_int {
    let Some(start) = device.layout.locate(CHECK_LEN as u32, block, offset, len) else {
        return ERR_INVAL;
    };
    let mut ours = device.buffer.wrapping_add(start);
    let data_len = device.layout.data_len as usize;
    let (end, mut corrected) = (theirs.wrapping_add(len as usize), 0);
    while theirs != end {
        let (from, to) = if program { (theirs, ours) } else { (ours, theirs) };
        // SAFETY: `locate` found the transfer to be whole codewords inside the device's buffer.
        let (from, to, check) = unsafe {
            let check = &mut *ours.add(data_len).cast::<[u8; CHECK_LEN]>();
            (ours, theirs) = (ours.add(data_len + CHECK_LEN), theirs.add(data_len));
            (
                slice::from_raw_parts(from, data_len),
                slice::from_raw_parts_mut(to.cast(), data_len),
                check,
            )
        };
        let crc = if TABLES {
            copy_fast(from, to)
        } else {
            copy(from, to, 0, |crc, byte| NIBBLES.feed(crc, byte))
        };
        if program {
            *check = crc.to_le_bytes();
        } else if let syndrome @ 1.. = crc ^ u32::from_le_bytes(*check) {
            // SAFETY: the copy has filled it.
            let to = unsafe { written(to) };
            let correct = if TABLES { correct_fast } else { correct::<false> };
            let Some(flips) = correct(syndrome, to, device.layout.corrects) else {
                // littlefs goes on to trust its cache after a failed read, so leave nothing
                // there that could pass for a commit.
                for back in 1..len as usize + 1 {
                    // SAFETY: this is in the caller's buffer. It is volatile so that it does not
                    // become a call of `memset`, which takes stack.
                    unsafe { end.sub(back).write_volatile(0) };
                }
                return ERR_CORRUPT;
            };
            corrected += flips.get();
        }
    }
    corrected as c_int
}

/// Checks the configuration, and returns the size of the buffer, or 0 if it breaks a rule.
///
/// # Safety
/// The shim has set `config` and the layout's block size, and zeroed the rest of `device`. Before any
/// transfer it points `buffer` at as many bytes as this returns.
#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_ramcrc32bd_lay_out(
    device: &mut RamDevice,
    read_size: u32,
    prog_size: u32,
    block_count: u32,
) -> usize {
    // SAFETY: the shim has set `config`.
    let &Config { code_size, erase_size, erase_count, error_correction, .. } =
        unsafe { &*device.config };
    let data_len = code_size.wrapping_sub(CHECK_LEN as u32);
    if !(1..=MAX_DATA_LEN).contains(&data_len) {
        return 0;
    }
    let safe =
        1 + u32::from(data_len <= LONGEST_FOR_TWO) + u32::from(data_len <= LONGEST_FOR_THREE);
    let sizes = Sizes { code_size, check_len: CHECK_LEN as u32, erase_size, erase_count };
    device
        .layout
        .lay_out(sizes, error_correction, safe, [read_size, prog_size], block_count)
        .unwrap_or(0)
}

/// Exports `transfer` under a name for each choice of tables, so that the linker drops the other.
macro_rules! export_transfer {
    ($name:ident, $tables:literal) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(
            device: &RamDevice,
            block: u32,
            offset: u32,
            theirs: *mut u8,
            len: u32,
            program: bool,
        ) -> c_int {
            // SAFETY: littlefs's callbacks make the same demand.
            unsafe { transfer::<$tables>(device, block, offset, theirs, len, program) }
        }
    };
}
export_transfer!(eccbd_ramcrc32bd_transfer, false);
export_transfer!(eccbd_ramcrc32bd_transfer_tables, true);
