//! The code that Reed-Solomon makes: a division finds the remainder, and a locator names the bytes.

use super::{MAX_CODEWORD_LEN, divide, fast_check_bytes, locate};
use crate::code::{Blank, Code, CodeConfig, Guarantee, restore_erased, sealed::Sealed};
use crate::error::{CodeError, ConfigError};

const MAX_CHECK_LEN: usize = MAX_CODEWORD_LEN - 1;

/// The code `rs-N`, for codewords of up to 255 bytes. Its `N` check bytes correct `N / 2` damaged
/// bytes, however many bits of each are wrong.
///
/// Its buffers take `2 * N` bytes of stack. In firmware, an `N` of up to 8, 16 or 32 brings a table
/// of 256, 512 or 1,024 bytes. Plain `ReedSolomon`, from
/// [`with_check_len`](Self::with_check_len), has room for any number of check bytes, and
/// divides more slowly without one.
///
/// ```
/// use eccbd::reed_solomon::ReedSolomon;
/// use eccbd::{Code, CodeConfig};
///
/// let mut code = ReedSolomon::<4>::new(CodeConfig::new(16))?;
/// let (mut data, mut check) = (*b"hello, orbit", [0; 4]);
/// code.encode(&data, &mut check)?;
///
/// data[0] ^= 0xFF;
/// data[7] ^= 0x0F;
/// assert_eq!(code.decode(&mut data, &mut check), Ok(12)); // bits
/// assert_eq!(&data, b"hello, orbit");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct ReedSolomon<const N: usize = MAX_CHECK_LEN> {
    data_len: u8,
    check_len: u8,
    corrects: u8,
    blank: Blank,
}

impl<const N: usize> ReedSolomon<N> {
    /// The code with `N` check bytes, from 1 to 254.
    pub const fn new(config: CodeConfig) -> Result<Self, ConfigError> {
        Self::build(N, config)
    }

    /// A valid `check_len` is at most `N`.
    #[inline]
    const fn build(check_len: usize, config: CodeConfig) -> Result<Self, ConfigError> {
        let CodeConfig { codeword_len: len, blank, correction } = config;
        if check_len == 0 || check_len > MAX_CHECK_LEN {
            return Err(ConfigError::CheckLen { check_len, min: 1, max: MAX_CHECK_LEN });
        }
        if len <= check_len || len > MAX_CODEWORD_LEN {
            let (min, max) = (check_len + 1, MAX_CODEWORD_LEN);
            return Err(ConfigError::CodewordLen { len, min, max });
        }
        let proven = check_len as u32 / 2;
        let corrects = match correction {
            None => proven,
            Some(asked) if asked <= proven => asked,
            Some(asked) => return Err(ConfigError::Correction { asked, proven, longest: 0 }),
        };
        let data_len = (len - check_len) as u8;
        Ok(Self { data_len, check_len: check_len as u8, corrects: corrects as u8, blank })
    }

    /// As much of `space` as this code needs, if `data` and `check` have its lengths.
    #[inline]
    fn fit<'a>(
        &self,
        data: &[u8],
        check: &[u8],
        space: &'a mut [u8; N],
    ) -> Result<&'a mut [u8], CodeError> {
        let fits = data.len() == self.data_len() && check.len() == self.check_len();
        space.get_mut(..check.len()).filter(|_| fits).ok_or(CodeError::Length)
    }

    /// The byte that fills the codeword of an erased medium.
    #[inline]
    fn blank_byte(&self) -> u8 {
        if self.blank == Blank::Ones { 0xFF } else { 0 }
    }
}

impl ReedSolomon {
    /// The code with `check_len` check bytes, from 1 to 254, for programs that learn the number
    /// at run time.
    ///
    /// ```
    /// use eccbd::reed_solomon::ReedSolomon;
    /// use eccbd::{Code, CodeConfig};
    ///
    /// let code = ReedSolomon::with_check_len(8, CodeConfig::new(128).with_correction(3))?;
    /// assert_eq!((code.guarantee().corrects(), code.guarantee().detects()), (3, 5));
    /// # Ok::<(), eccbd::ConfigError>(())
    /// ```
    pub const fn with_check_len(check_len: usize, config: CodeConfig) -> Result<Self, ConfigError> {
        Self::build(check_len, config)
    }
}

impl<const N: usize> Sealed for ReedSolomon<N> {}

impl<const N: usize> Code for ReedSolomon<N> {
    fn data_len(&self) -> usize {
        self.data_len.into()
    }

    fn check_len(&self) -> usize {
        // Any other N is exact, and the compiler can make use of that.
        if N == MAX_CHECK_LEN { self.check_len.into() } else { N }
    }

    fn blank(&self) -> Blank {
        self.blank
    }

    fn guarantee(&self) -> Guarantee {
        Guarantee {
            corrects: self.corrects.into(),
            distance: u32::from(self.check_len) + 1,
            symbol_bits: 8,
            codeword_bits: self.codeword_len() as u32 * 8,
            check_bits: u32::from(self.check_len) * 8,
            blank: self.blank,
        }
    }

    #[inline]
    fn encode(&mut self, data: &[u8], check: &mut [u8]) -> Result<(), CodeError> {
        let scratch = &mut [0; N];
        let scratch = self.fit(data, check, scratch)?;
        fast_check_bytes::<N>(data, self.blank_byte(), check, scratch);
        Ok(())
    }

    #[inline]
    fn decode(&mut self, data: &mut [u8], check: &mut [u8]) -> Result<u32, CodeError> {
        let [remainder, scratch] = &mut [[0; N]; 2];
        let remainder = self.fit(data, check, remainder)?;
        let scratch = self.fit(data, check, scratch)?;
        fast_check_bytes::<N>(data, self.blank_byte(), remainder, scratch);
        if !divide::subtract(remainder, check) {
            return Ok(0);
        }
        if self.blank == Blank::Exempt
            && let Some(bits) = restore_erased(data, check, 8, self.corrects.into())
        {
            return Ok(bits);
        }
        locate::correct(data, check, remainder, scratch, self.corrects.into())
            .ok_or(CodeError::Uncorrectable)
    }
}
