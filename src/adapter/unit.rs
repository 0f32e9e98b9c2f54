//! A unit whose sizes are part of a type, because the storage traits want them as constants.

use crate::layer::Layout;
use crate::{Code, ConfigError, Geometry, Layer, LayerConfig};

/// The layer's scratch space. Drivers that use DMA often need it aligned to a word.
#[derive(Debug)]
#[repr(align(8))]
pub struct Buffer<const LEN: usize>(pub(super) [u8; LEN]);

impl<const LEN: usize> AsMut<[u8]> for Buffer<LEN> {
    #[inline]
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

/// The constants of an adapter's type, in bytes.
pub(super) struct Sizes {
    pub(super) unit_len: usize,
    pub(super) unit_data_len: usize,
    pub(super) read_size: usize,
    pub(super) program_size: usize,
    pub(super) erase_size: usize,
}

impl Sizes {
    /// The data bytes of an erase block. For const contexts only, where a broken rule stops the
    /// build.
    pub(super) const fn block_data_len(self) -> usize {
        let Self { unit_len, unit_data_len, read_size, program_size, erase_size } = self;
        assert!(
            0 < erase_size && erase_size as u64 <= u32::MAX as u64,
            "the erase size must be above 0 and below 4 GiB"
        );
        require(
            erase_size.is_multiple_of(read_size) && erase_size.is_multiple_of(program_size),
            "the device's read and write sizes, # and #, must divide its erase size, #",
            &[read_size, program_size, erase_size],
        );
        require(
            0 < unit_data_len && unit_data_len < unit_len,
            "a unit of # bytes can't hold # of data: take off the check bytes of each codeword, \
             as in 60 of 64 for a 32-bit CRC",
            &[unit_len, unit_data_len],
        );
        let divisor = Layout::common_divisor(erase_size, unit_len);
        require(
            erase_size.is_multiple_of(unit_len),
            "UNIT_LEN must divide the erase size, #: write # or another divisor, not #",
            &[erase_size, Layout::smallest_unit(divisor, read_size, program_size), unit_len],
        );
        let fitting = Layout::smallest_unit(unit_len, read_size, program_size);
        require(
            unit_len == fitting,
            "the device reads # and writes # bytes at a time: in the type, write a unit of # \
             bytes with # of data, not # with #",
            &[
                read_size,
                program_size,
                fitting,
                fitting / unit_len * unit_data_len,
                unit_len,
                unit_data_len,
            ],
        );
        erase_size / unit_len * unit_data_len
    }
}

/// An `assert!` that puts `numbers` in place of each `#` in `text`, since a const panic can't
/// format them. For const contexts only.
#[track_caller]
pub(super) const fn require(holds: bool, text: &str, numbers: &[usize]) {
    if holds {
        return;
    }
    let (mut text, mut numbers) = (text.as_bytes(), numbers);
    let (mut message, mut len) = ([0; 256], 0);
    while let [byte, rest @ ..] = text {
        if let (b'#', [number, others @ ..]) = (*byte, numbers) {
            let mut place = if *number == 0 { 1 } else { 10usize.pow(number.ilog10()) };
            while place > 0 {
                message[len] = b'0' + (*number / place % 10) as u8;
                (len, place) = (len + 1, place / 10);
            }
            numbers = others;
        } else {
            message[len] = *byte;
            len += 1;
        }
        text = rest;
    }
    match str::from_utf8(message.split_at(len).0) {
        Ok(message) => panic!("{}", message),
        Err(_) => unreachable!(),
    }
}

/// A layer whose units take `UNIT_LEN` bytes and hold `data_len`.
pub(super) fn layer<D, C: Code, const UNIT_LEN: usize>(
    physical: Geometry,
    device: D,
    code: C,
    config: LayerConfig,
    data_len: usize,
) -> Result<Layer<D, C, Buffer<UNIT_LEN>>, ConfigError> {
    if config.unit_len != 0 && config.unit_len != UNIT_LEN {
        return Err(ConfigError::AdapterUnit { in_type: UNIT_LEN, in_config: config.unit_len });
    }
    let needed = UNIT_LEN.checked_div(code.codeword_len()).unwrap_or(0) * code.data_len();
    // The layer's own errors come first: `needed` means nothing unless the unit suits the code.
    let config = config.with_unit_len(UNIT_LEN);
    let layer = Layer::over(physical, device, code, Buffer([0; UNIT_LEN]), config)?;
    if needed != data_len {
        return Err(ConfigError::AdapterData { unit_len: UNIT_LEN, data_len, needed });
    }
    Ok(layer)
}

/// The compiler prints these panics, which a `compile_fail` test can't read.
#[cfg(test)]
mod tests {
    use super::Sizes;

    fn on_flash(unit_len: usize, unit_data_len: usize, program_size: usize) -> usize {
        Sizes { unit_len, unit_data_len, read_size: 1, program_size, erase_size: 4096 }
            .block_data_len()
    }

    #[test]
    #[should_panic = "writes 256 bytes at a time: in the type, write a unit of 256 bytes with \
                      240 of data, not 64 with 60"]
    fn a_unit_below_the_write_size_is_told_the_sizes_that_fit() {
        on_flash(64, 60, 256);
    }

    #[test]
    #[should_panic = "the erase size, 4096: write 64 or another divisor, not 192"]
    fn a_unit_that_does_not_tile_is_told_one_that_does() {
        on_flash(192, 180, 4);
    }

    #[test]
    #[should_panic = "a unit of 64 bytes can't hold 0 of data"]
    fn a_unit_needs_data() {
        on_flash(64, 0, 4);
    }

    #[test]
    #[should_panic = "sizes, 1 and 0, must divide its erase size, 4096"]
    fn a_write_size_of_zero_is_named() {
        on_flash(64, 60, 0);
    }
}
