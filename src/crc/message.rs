//! Correction of lone messages, whose length varies.
//!
//! ```text
//! |<---- message, up to `longest` bytes ---->|
//! |            data                  |  CRC  |
//! ```

use super::algorithm::Algorithm;
use super::any::proven_for;
use super::codec::Crc;
use super::engine::{CompactEngine, Engine};
use super::locate::{Search, Trapping};
use super::preset::{Builtin, Preset};
#[cfg(feature = "std")]
use super::{engine::HostEngine, locate::HostSearch};
use crate::code::{Blank, Code, CodeConfig, Guarantee};
use crate::error::{CodeError, ConfigError, const_try};

/// A CRC as an error-correcting code for messages of varying length, such as radio packets.
///
/// A message ends in its CRC, stored as computed: little-endian if the CRC is reflected, and
/// big-endian if not. The sender therefore needs nothing but an ordinary CRC routine. Every
/// message gets the [guarantee](Self::guarantee) of the longest, provided that the receiver has
/// its true length.
///
/// ```
/// use eccbd::crc::{CRC32_HD8, MessageCode};
///
/// let mut radio = MessageCode::new(&CRC32_HD8, 128)?;
/// let mut packet = *b"battery low....";
/// radio.encode(&mut packet)?;
///
/// packet[0] ^= 0x07;
/// assert_eq!(radio.decode(&mut packet), Ok(3));
/// assert_eq!(&packet[..11], b"battery low");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct MessageCode<E = Builtin, S = Builtin> {
    limits: Limits,
    engine: E,
    search: S,
}

/// The CRC, and the longest message as a codeword that has been found valid.
#[derive(Clone, Copy, Debug)]
struct Limits {
    algorithm: Algorithm,
    longest: CodeConfig,
    guarantee: Guarantee,
}

impl Limits {
    const fn new(algorithm: &Algorithm, longest: CodeConfig) -> Result<Self, ConfigError> {
        let longest = longest.with_blank(Blank::Zeros);
        let guarantee = const_try!(Crc::bare(algorithm, longest)).promise();
        Ok(Self { algorithm: *algorithm, longest, guarantee })
    }

    /// The code of one message of `len` bytes.
    fn code(&self, len: usize) -> Option<Crc<(), ()>> {
        if len > self.longest.codeword_len {
            return None;
        }
        let algorithm = &self.algorithm;
        let data_len = len.checked_sub(algorithm.polynomial.width() as usize / 8)?;
        // Folded into the final XOR, the initial value costs no second pass over the message.
        let offset = algorithm.after_zeros(algorithm.start(), data_len) ^ algorithm.final_xor();
        let config = CodeConfig { codeword_len: len, ..self.longest };
        let config = config.with_correction(self.guarantee.corrects());
        Crc::bare(&algorithm.with_init_and_xor(0, offset).ok()?, config).ok()
    }
}

impl MessageCode {
    /// The code of a preset, for messages of up to `longest` bytes, CRC included.
    pub const fn new(preset: &Preset, longest: usize) -> Result<Self, ConfigError> {
        let limits = const_try!(Limits::new(&preset.algorithm, CodeConfig::new(longest)));
        Ok(Self { limits, engine: preset.builtin, search: preset.builtin })
    }
}

impl MessageCode<CompactEngine, Trapping<u64>> {
    /// The code of any CRC, for messages of up to `longest` bytes, CRC included. It has the parts
    /// of [`Crc::compact`].
    pub const fn compact(algorithm: &Algorithm, longest: usize) -> Result<Self, ConfigError> {
        let algorithm = &proven_for(algorithm, longest);
        let limits = const_try!(Limits::new(algorithm, CodeConfig::new(longest)));
        let (engine, search) = (CompactEngine::new(algorithm), Trapping::new_wide(algorithm));
        Ok(Self { limits, engine, search })
    }
}

#[cfg(feature = "std")]
impl MessageCode<HostEngine, HostSearch> {
    /// The code of any CRC, for messages of up to `longest` bytes, CRC included. It has the parts
    /// of [`Crc::fast`].
    pub fn fast(algorithm: &Algorithm, longest: usize) -> Result<Self, ConfigError> {
        let algorithm = &proven_for(algorithm, longest);
        let limits = Limits::new(algorithm, CodeConfig::new(longest))?;
        let (engine, search) = (HostEngine::new(algorithm), HostSearch::new(algorithm, longest));
        Ok(Self { limits, engine, search })
    }
}

impl<E: Engine, S: Search> MessageCode<E, S> {
    /// Corrects at most `flips`; 0 only detects. Each flip given up is one more that is always
    /// detected, and far less noise passes.
    pub fn with_correction(mut self, flips: u32) -> Result<Self, ConfigError> {
        let Limits { algorithm, longest, .. } = &self.limits;
        self.limits = Limits::new(algorithm, longest.with_correction(flips))?;
        Ok(self)
    }

    /// Replaces the engine, once it has agreed with software on some sample data.
    pub fn with_engine<F: Engine>(self, mut engine: F) -> Result<MessageCode<F, S>, ConfigError> {
        Crc::bare(&self.limits.algorithm, self.limits.longest)?.with_engine(&mut engine)?;
        Ok(MessageCode { limits: self.limits, engine, search: self.search })
    }

    /// Bytes in the CRC.
    pub const fn check_len(&self) -> usize {
        self.limits.algorithm.polynomial.width() as usize / 8
    }

    /// What the code promises for every message. Less noise passes in shorter ones.
    pub const fn guarantee(&self) -> Guarantee {
        self.limits.guarantee
    }

    /// Overwrites the last [`check_len`](Self::check_len) bytes of `message` with the CRC of the
    /// rest. A message with no data, or longer than the longest, is a [`CodeError::Length`].
    pub fn encode(&mut self, message: &mut [u8]) -> Result<(), CodeError> {
        self.apply(message, |code, data, check| code.encode(data, check))
    }

    /// Corrects `message` in place, CRC included, and returns how many bits it changed. A failed
    /// decode changes nothing.
    pub fn decode(&mut self, message: &mut [u8]) -> Result<u32, CodeError> {
        self.apply(message, Code::decode)
    }

    fn apply<'a, T>(
        &'a mut self,
        message: &mut [u8],
        action: impl FnOnce(&mut Crc<&'a mut E, &'a S>, &mut [u8], &mut [u8]) -> Result<T, CodeError>,
    ) -> Result<T, CodeError> {
        let bare = self.limits.code(message.len()).ok_or(CodeError::Length)?;
        let mut code = bare.assemble(&mut self.engine, &self.search);
        let (data, check) =
            message.split_at_mut_checked(code.data_len()).ok_or(CodeError::Length)?;
        action(&mut code, data, check)
    }
}
