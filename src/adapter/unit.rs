//! A unit whose sizes are part of a type, because the storage traits want them as constants.

use crate::{Code, ConfigError, Geometry, Layer, LayerConfig};

/// The layer's scratch space. Drivers that use DMA often need it aligned to a word.
#[derive(Debug)]
#[repr(align(8))]
pub(super) struct Buffer<const LEN: usize>([u8; LEN]);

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
            0 < unit_data_len && unit_data_len < unit_len,
            "a unit's data length must be UNIT_LEN less its check bytes, such as 60 of 64"
        );
        assert!(
            unit_len.is_multiple_of(read_size) && unit_len.is_multiple_of(program_size),
            "UNIT_LEN must be a multiple of the device's read and write sizes"
        );
        assert!(erase_size.is_multiple_of(unit_len), "UNIT_LEN must divide the erase size");
        assert!(
            0 < erase_size && erase_size as u64 <= u32::MAX as u64,
            "the erase size must be above 0 and below 4 GiB"
        );
        erase_size / unit_len * unit_data_len
    }
}

/// A layer whose units take `UNIT_LEN` bytes and hold `unit_data_len`.
pub(super) fn layer<D, C: Code, const UNIT_LEN: usize>(
    physical: Geometry,
    device: D,
    code: C,
    config: LayerConfig,
    unit_data_len: usize,
) -> Result<Layer<D, C, Buffer<UNIT_LEN>>, ConfigError> {
    let codewords = UNIT_LEN.checked_div(code.codeword_len()).unwrap_or(0);
    let fits = codewords * code.data_len() == unit_data_len
        && (config.unit_len == 0 || config.unit_len == UNIT_LEN);
    // The layer's own errors come first, because they name a size that would work.
    let config = config.with_unit_len(UNIT_LEN);
    let layer = Layer::over(physical, device, code, Buffer([0; UNIT_LEN]), config)?;
    if fits { Ok(layer) } else { Err(ConfigError::Adapter) }
}
