//! The code of any CRC, with no engine or search to choose.

use super::algorithm::Algorithm;
use super::codec::Crc;
use super::engine::CompactEngine;
use super::locate::Trapping;
#[cfg(feature = "std")]
use super::{engine::HostEngine, locate::HostSearch};
use crate::code::CodeConfig;
use crate::error::{ConfigError, const_try};

/// What [`Crc::compact`] makes.
pub type CompactCrc = Crc<CompactEngine, Trapping<u64>>;

/// What [`Crc::fast`] makes.
#[cfg(feature = "std")]
pub type FastCrc = Crc<HostEngine, HostSearch>;

impl CompactCrc {
    /// The code of any CRC, for firmware: it holds two tables of 16 entries, and needs no heap.
    ///
    /// It corrects one flip wherever the polynomial allows that, and more as far as
    /// [`Algorithm::distances`] proves.
    pub const fn compact(algorithm: &Algorithm, config: CodeConfig) -> Result<Self, ConfigError> {
        let algorithm = &proven_for(algorithm, config.codeword_len);
        let bare = const_try!(Crc::bare(algorithm, config));
        Ok(bare.assemble(CompactEngine::new(algorithm), Trapping::new_wide(algorithm)))
    }
}

#[cfg(feature = "std")]
impl FastCrc {
    /// The code of any CRC, for a host. It gives the same answers as [`Crc::compact`].
    pub fn fast(algorithm: &Algorithm, config: CodeConfig) -> Result<Self, ConfigError> {
        let algorithm = &proven_for(algorithm, config.codeword_len);
        let bare = Crc::bare(algorithm, config)?;
        let search = HostSearch::new(algorithm, config.codeword_len);
        Ok(bare.assemble(HostEngine::new(algorithm), search))
    }
}

/// `algorithm`, with its low distances proven for codewords of `codeword_len` bytes.
pub(super) const fn proven_for(algorithm: &Algorithm, codeword_len: usize) -> Algorithm {
    // A length that does not fit is refused later, whatever is proven for it.
    algorithm.with_low_distances_proven((codeword_len as u32).saturating_mul(8))
}
