//! The code that Reed-Solomon makes: a division finds the remainder, and a locator names the bytes.

use super::{check_bytes, locate};
use crate::code::{Blank, Code, CodeConfig, Guarantee, restore_erased, sealed::Sealed};
use crate::error::{CodeError, ConfigError, const_try};

/// Each position needs a field element of its own, other than 0.
const MAX_CODEWORD_LEN: usize = 255;
const MAX_CHECK_LEN: usize = MAX_CODEWORD_LEN - 1;

/// The code `rs-N`, for codewords of up to 255 bytes. Its `N` check bytes correct `N / 2` damaged
/// bytes, however many bits of each are wrong.
///
/// It works in `2 * N` bytes of stack. Plain `ReedSolomon`, from
/// [`with_check_len`](Self::with_check_len), has room for any number of check bytes.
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
    shape: Shape,
}

/// A code without its working memory, which C callers supply.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    data_len: u8,
    check_len: u8,
    corrects: u8,
    blank: Blank,
}

impl Shape {
    #[inline]
    pub(crate) const fn new(check_len: usize, config: CodeConfig) -> Result<Self, ConfigError> {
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

    #[inline]
    fn check_lengths(&self, data: &[u8], check: &[u8]) -> Result<(), CodeError> {
        if data.len() == self.data_len.into() && check.len() == self.check_len.into() {
            Ok(())
        } else {
            Err(CodeError::Length)
        }
    }

    #[inline]
    pub(crate) fn encode(
        &self,
        data: &[u8],
        check: &mut [u8],
        scratch: &mut [u8],
    ) -> Result<(), CodeError> {
        self.check_lengths(data, check)?;
        let scratch = scratch.get_mut(..check.len()).ok_or(CodeError::Length)?;
        let blank = if self.blank == Blank::Ones { 0xFF } else { 0 };
        check_bytes(data, blank, check, scratch);
        Ok(())
    }

    #[inline]
    pub(crate) fn decode(
        &self,
        data: &mut [u8],
        check: &mut [u8],
        [remainder, scratch]: [&mut [u8]; 2],
    ) -> Result<u32, CodeError> {
        let remainder = remainder.get_mut(..check.len()).ok_or(CodeError::Length)?;
        self.encode(data, remainder, scratch)?;
        let mut differences = 0;
        for (computed, stored) in remainder.iter_mut().zip(&*check) {
            *computed ^= stored;
            differences |= *computed;
        }
        if differences == 0 {
            return Ok(0);
        }
        self.correct(data, check, remainder, scratch).ok_or(CodeError::Uncorrectable)
    }

    /// Repairs a codeword whose remainder is not 0.
    #[inline]
    fn correct(
        &self,
        data: &mut [u8],
        check: &mut [u8],
        remainder: &mut [u8],
        scratch: &mut [u8],
    ) -> Option<u32> {
        if self.blank == Blank::Exempt
            && let Some(bits) = restore_erased(data, check, 8, self.corrects.into())
        {
            return Some(bits);
        }
        let syndromes = scratch.get_mut(..remainder.len())?;
        locate::syndromes(remainder, syndromes);

        // The remainder has served, and two polynomials of at most N / 2 terms take its place.
        remainder.fill(0);
        let (locator, spare) = remainder.split_at_mut_checked(self.corrects.into())?;
        let errors = locate::locator(syndromes, locator, spare.get_mut(..locator.len())?)?;
        let (locator, positions) = (locator.get(..errors)?, spare.get_mut(..errors)?);
        let len = self.data_len + self.check_len;
        locate::roots(locator, len, positions)?;

        let mut bits = 0;
        for &position in &*positions {
            let error = locate::error_value(syndromes, locator, position);
            let index = usize::from(len - 1 - position);
            let byte = match index.checked_sub(data.len()) {
                None => data.get_mut(index),
                Some(index) => check.get_mut(index),
            };
            *byte? ^= error;
            bits += error.count_ones();
        }
        Some(bits)
    }
}

impl<const N: usize> ReedSolomon<N> {
    /// The code with `N` check bytes, from 1 to 254.
    pub const fn new(config: CodeConfig) -> Result<Self, ConfigError> {
        Ok(Self { shape: const_try!(Shape::new(N, config)) })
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
        Ok(Self { shape: const_try!(Shape::new(check_len, config)) })
    }
}

impl<const N: usize> Sealed for ReedSolomon<N> {}

impl<const N: usize> Code for ReedSolomon<N> {
    fn data_len(&self) -> usize {
        self.shape.data_len.into()
    }

    fn check_len(&self) -> usize {
        self.shape.check_len.into()
    }

    fn blank(&self) -> Blank {
        self.shape.blank
    }

    fn guarantee(&self) -> Guarantee {
        Guarantee {
            corrects: self.shape.corrects.into(),
            distance: u32::from(self.shape.check_len) + 1,
            symbol_bits: 8,
            codeword_bits: self.codeword_len() as u32 * 8,
            check_bits: u32::from(self.shape.check_len) * 8,
            blank: self.shape.blank,
        }
    }

    #[inline]
    fn encode(&mut self, data: &[u8], check: &mut [u8]) -> Result<(), CodeError> {
        self.shape.encode(data, check, &mut [0; N])
    }

    #[inline]
    fn decode(&mut self, data: &mut [u8], check: &mut [u8]) -> Result<u32, CodeError> {
        self.shape.decode(data, check, [&mut [0; N], &mut [0; N]])
    }
}
