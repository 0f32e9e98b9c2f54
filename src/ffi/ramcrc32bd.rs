//! The work behind `csrc/ramcrc32bd.h`: `crc32` codewords under blank `zeros`, in RAM.
//!
//! This device has 1,004 bytes of flash to live in. So it calls the engines and searches
//! directly, with their polynomial folded in, and needs neither a `Layer` nor scratch space.

use crate::crc::{Algorithm, ByteTable, CRC32, FullTable, NibbleTable, Search, Trapping};
use core::ffi::{c_int, c_void};
use core::slice;

const LFS_ERR_INVAL: c_int = -22;
const LFS_ERR_CORRUPT: c_int = -84;

const ALGORITHM: Algorithm = *CRC32.algorithm();
const CHECK_LEN: usize = 4;
/// Keeps every bit position, and the count of corrected bits, well inside 32 bits.
const MAX_CODEWORD_LEN: u32 = 1 << 28;
const LONGEST_FOR_TWO: u32 = ALGORITHM.distances().longest_data_bits(5) / 8;
const LONGEST_FOR_THREE: u32 = ALGORITHM.distances().longest_data_bits(7) / 8;
/// The longest codeword in which two flips are corrected.
const TABLE_BITS: usize = (LONGEST_FOR_TWO as usize + CHECK_LEN) * 8;

static NIBBLES: NibbleTable = NibbleTable::new(&ALGORITHM);
static BYTES: ByteTable = ByteTable::new(&ALGORITHM);
static TRAPPING: Trapping = Trapping::new(&ALGORITHM);
static TABLE: FullTable<TABLE_BITS> = FullTable::new(&ALGORITHM);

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
    /// Data bytes in a codeword.
    data_len: u32,
    /// Data bytes in a littlefs block.
    block_data_len: u32,
    /// Bytes of `buffer` from one littlefs block to the next.
    block_stride: u32,
    /// Blocks that `buffer` has room for. 0 refuses every transfer.
    block_count: u32,
    corrects: u32,
}

impl RamDevice {
    /// Works out the geometry, and returns the size of the buffer.
    #[inline(always)]
    fn lay_out(&mut self, config: &Config, transfer_sizes: [u32; 2], blocks: u32) -> Option<usize> {
        let &Config { code_size, erase_size, erase_count, error_correction, .. } = config;
        if !(CHECK_LEN as u32 + 1..=MAX_CODEWORD_LEN).contains(&code_size) {
            return None;
        }
        let data_len = code_size - CHECK_LEN as u32;
        let safe =
            1 + u32::from(data_len <= LONGEST_FOR_TWO) + u32::from(data_len <= LONGEST_FOR_THREE);
        let corrects = match error_correction {
            -1 => 0,
            0 => safe,
            asked => asked as u32,
        };
        let [read_size, prog_size] = transfer_sizes;
        let ragged = erase_size.checked_rem(code_size)?
            | read_size.checked_rem(data_len)?
            | prog_size.checked_rem(data_len)?
            | self.block_data_len.checked_rem(data_len)?;
        if ragged != 0 || corrects > safe {
            return None;
        }
        // A block starts on an erase unit, and takes as many as it needs.
        let codewords = self.block_data_len.checked_div(data_len)?;
        let units = codewords.checked_sub(1)?.checked_div(erase_size.checked_div(code_size)?)? + 1;
        let room = erase_count.checked_div(units)?;
        let len = erase_size.checked_mul(erase_count).filter(|&len| len <= i32::MAX as u32)?;
        if room == 0 || blocks > room {
            return None;
        }
        (self.data_len, self.corrects) = (data_len, corrects);
        (self.block_stride, self.block_count) = (units * erase_size, room);
        Some(len as usize)
    }

    /// The first codeword of a transfer, if the transfer is aligned and inside one block.
    #[inline(always)]
    fn locate(&self, block: u32, offset: u32, len: u32) -> Option<*mut u8> {
        let ragged = offset.checked_rem(self.data_len)? | len.checked_rem(self.data_len)?;
        if ragged != 0
            || block >= self.block_count
            || offset.checked_add(len)? > self.block_data_len
        {
            return None;
        }
        let check_bytes = offset.checked_div(self.data_len)? * CHECK_LEN as u32;
        Some(self.buffer.wrapping_add((block * self.block_stride + offset + check_bytes) as usize))
    }
}

/// Copies data and returns its CRC. Reading each byte once means that a bit which flips
/// meanwhile can't get into the copy unchecked.
#[inline(always)]
fn copy<const TABLES: bool>(from: &[u8], to: &mut [u8]) -> u32 {
    from.iter().zip(to).fold(0, |crc, (&byte, copy)| {
        *copy = byte;
        if TABLES { BYTES.feed(crc, byte) } else { NIBBLES.feed(crc, byte) }
    })
}

/// Undoes the flips behind `syndrome` that lie in `data`, and counts those of the check bytes too.
#[inline(always)]
fn correct(search: &impl Search, syndrome: u32, data: &mut [u8], most: u32) -> Option<usize> {
    let bits = (data.len() + CHECK_LEN) as u32 * 8;
    let flips = search.locate(u64::from(syndrome) << 32, bits, most)?;
    for position in flips.positions() {
        let from_start = bits - 1 - position;
        if let Some(byte) = data.get_mut(from_start as usize / 8) {
            *byte ^= 1 << (from_start % 8);
        }
    }
    Some(flips.positions().len())
}

/// Returns the count of corrected bits, or an error of littlefs.
#[inline(always)]
unsafe fn read<const TABLES: bool>(
    device: &RamDevice,
    block: u32,
    offset: u32,
    out: *mut u8,
    len: u32,
) -> c_int {
    let Some(mut stored) = device.locate(block, offset, len) else { return LFS_ERR_INVAL };
    let data_len = device.data_len as usize;
    let (mut done, mut corrected) = (0, 0);
    while done < len as usize {
        // SAFETY: `locate` found the transfer to be whole codewords inside the device's buffer,
        // and the caller's own buffer holds `len` bytes.
        let (data, syndrome) = unsafe {
            let data = slice::from_raw_parts_mut(out.add(done), data_len);
            let crc = copy::<TABLES>(slice::from_raw_parts(stored, data_len), data);
            let check = stored.add(data_len).cast::<[u8; CHECK_LEN]>().read();
            stored = stored.add(data_len + CHECK_LEN);
            (data, crc ^ u32::from_le_bytes(check))
        };
        if syndrome != 0 {
            let flips = if !TABLES {
                correct(&TRAPPING, syndrome, data, device.corrects)
            } else if data_len <= LONGEST_FOR_TWO as usize {
                correct(&TABLE, syndrome, data, device.corrects)
            } else {
                correct(&TRAPPING, syndrome, data, device.corrects.min(1))
            };
            let Some(flips) = flips else {
                // littlefs goes on to trust its cache after a failed read, so leave nothing
                // there that could pass for a commit.
                // SAFETY: the caller's buffer holds `len` bytes.
                unsafe { out.write_bytes(0, len as usize) };
                return LFS_ERR_CORRUPT;
            };
            corrected += flips;
        }
        done += data_len;
    }
    corrected as c_int
}

#[inline(always)]
unsafe fn program<const TABLES: bool>(
    device: &RamDevice,
    block: u32,
    offset: u32,
    data: *const u8,
    len: u32,
) -> c_int {
    let Some(mut stored) = device.locate(block, offset, len) else { return LFS_ERR_INVAL };
    let data_len = device.data_len as usize;
    let mut done = 0;
    while done < len as usize {
        // SAFETY: as in `read`.
        unsafe {
            let from = slice::from_raw_parts(data.add(done), data_len);
            let crc = copy::<TABLES>(from, slice::from_raw_parts_mut(stored, data_len));
            stored.add(data_len).cast::<[u8; CHECK_LEN]>().write(crc.to_le_bytes());
            stored = stored.add(data_len + CHECK_LEN);
        }
        done += data_len;
    }
    0
}

/// Checks the configuration, and returns the size of the buffer, or 0 if it breaks a rule.
///
/// # Safety
/// The shim has set `config` and `block_data_len`, and zeroed the rest of `device`. Before any
/// transfer it points `buffer` at as many bytes as this returns.
#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_ramcrc32bd_lay_out(
    device: &mut RamDevice,
    read_size: u32,
    prog_size: u32,
    block_count: u32,
) -> usize {
    // SAFETY: the shim has set `config`.
    let config = unsafe { &*device.config };
    device.lay_out(config, [read_size, prog_size], block_count).unwrap_or(0)
}

/// Exports a read and a program under names of their own, so that the linker drops the other pair.
macro_rules! transfers {
    ($read:ident, $program:ident, $tables:literal) => {
        /// # Safety
        /// `out` points to `len` bytes outside the device's buffer.
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $read(
            device: &RamDevice,
            block: u32,
            offset: u32,
            out: *mut u8,
            len: u32,
        ) -> c_int {
            // SAFETY: passed on from the caller.
            unsafe { read::<$tables>(device, block, offset, out, len) }
        }

        /// # Safety
        /// `data` points to `len` bytes outside the device's buffer.
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $program(
            device: &RamDevice,
            block: u32,
            offset: u32,
            data: *const u8,
            len: u32,
        ) -> c_int {
            // SAFETY: passed on from the caller.
            unsafe { program::<$tables>(device, block, offset, data, len) }
        }
    };
}
transfers!(eccbd_ramcrc32bd_read, eccbd_ramcrc32bd_prog, false);
transfers!(eccbd_ramcrc32bd_read_tables, eccbd_ramcrc32bd_prog_tables, true);
