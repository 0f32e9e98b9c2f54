//! Where codewords lie in the buffer of `ramcrc32bd.h` or `ramrsbd.h`.

use core::num::NonZeroU32;

/// The physical sizes in either header's configuration.
pub(super) struct Sizes {
    /// More than `check_len`.
    pub(super) code_size: u32,
    pub(super) check_len: u32,
    pub(super) erase_size: u32,
    pub(super) erase_count: u32,
}

/// The private `layout` of `ramcrc32bd_t` and `ramrsbd_t`.
#[repr(C)]
pub(super) struct RamLayout {
    /// Data bytes in a codeword.
    pub(super) data_len: u32,
    /// Data bytes in a littlefs block. The shim sets it.
    block_data_len: u32,
    /// Bytes of the buffer from one littlefs block to the next.
    block_stride: u32,
    /// Blocks that the buffer has room for. 0 refuses every transfer.
    block_count: u32,
    pub(super) corrects: u32,
}

impl RamLayout {
    /// Works out the geometry for a code that corrects up to `safe` errors, and returns the size
    /// of the buffer.
    #[inline(always)]
    pub(super) fn lay_out(
        &mut self,
        Sizes { code_size, check_len, erase_size, erase_count }: Sizes,
        error_correction: i32,
        safe: u32,
        [read_size, prog_size]: [u32; 2],
        blocks: u32,
    ) -> Option<usize> {
        let data_len = code_size - check_len;
        let corrects = match error_correction {
            -1 => 0,
            0 => safe,
            asked => asked as u32,
        };
        let ragged = erase_size.checked_rem(code_size)?
            | read_size.checked_rem(data_len)?
            | prog_size.checked_rem(data_len)?;
        if ragged != 0 || corrects > safe {
            return None;
        }
        // A block starts on an erase unit, and takes as many as it needs.
        let unit_data_len = erase_size.checked_div(code_size)? * data_len;
        let units = self.block_data_len.wrapping_sub(1).checked_div(unit_data_len)?.wrapping_add(1);
        let room = erase_count.checked_div(units)?;
        let len = erase_size.checked_mul(erase_count).filter(|&len| len <= i32::MAX as u32)?;
        if room == 0 || blocks > room {
            return None;
        }
        (self.data_len, self.corrects) = (data_len, corrects);
        (self.block_stride, self.block_count) = (units * erase_size, room);
        Some(len as usize)
    }

    /// Where in the buffer a transfer starts, if it is aligned and inside one block.
    #[inline(always)]
    pub(super) fn locate(
        &self,
        check_len: u32,
        block: u32,
        offset: u32,
        len: u32,
    ) -> Option<usize> {
        if block >= self.block_count || offset.checked_add(len)? > self.block_data_len {
            return None;
        }
        // SAFETY: `lay_out` sets it together with `block_count`, which is not 0.
        let data_len = unsafe { NonZeroU32::new_unchecked(self.data_len) };
        if (offset % data_len) | (len % data_len) != 0 {
            return None;
        }
        let check_bytes = offset / data_len * check_len;
        Some((block * self.block_stride + offset + check_bytes) as usize)
    }
}
