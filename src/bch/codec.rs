//! The code that BCH makes: a division finds the remainder, a locator names the flips, and a CRC
//! has the last word.

use super::divide::{self, Divide, Remainder};
use super::field::BITS;
use super::locate::locate;
use super::{STEP_LEN, STRONGEST};
use crate::code::{Blank, Code, Guarantee, sealed::Sealed};
use crate::crc::CRC32_HD6;
use crate::error::{CodeError, ConfigError};

type Step = [u8; STEP_LEN];

/// The code `bch-t`, which corrects t flips in 512 data bytes and their check bytes.
///
/// BCH alone often takes t + 1 flips for t others. So by default a CRC of the data follows its
/// remainder, and the corrected data must match that. The CRC may have flips of its own: one, and
/// as many more as BCH had to spare.
///
/// The bits that pad the remainder to whole bytes are written as ones, and never looked at.
///
/// ```
/// use eccbd::Code;
/// use eccbd::bch::Bch;
///
/// let mut code = Bch::new::<4>();
/// let (mut data, mut check) = ([7; 512], [0; 11]);
/// code.encode(&data, &mut check)?;
///
/// data[100] ^= 0b0111_0001;
/// assert_eq!(code.decode(&mut data, &mut check), Ok(4));
/// assert_eq!(data, [7; 512]);
/// # Ok::<(), eccbd::CodeError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Bch {
    divide: Divide,
    strength: u8,
    corrects: u8,
    crc_len: u8,
}

impl Bch {
    /// The code `bch-T`, for `T` from 1 to 8.
    ///
    /// ```compile_fail
    /// let code = eccbd::bch::Bch::new::<9>();
    /// ```
    pub const fn new<const T: usize>() -> Self {
        const { assert!(T >= 1 && T <= STRONGEST, "the codes are bch-1 to bch-8") };
        // Four steps of any code then fit 64 spare bytes, and the stronger codes need less help.
        let crc_len = if T <= 6 { 4 } else { 2 };
        Self { divide: divide::for_strength::<T>(), strength: T as u8, corrects: T as u8, crc_len }
    }

    /// The code `bch-t`, for programs that learn t at run time. It links the tables of all eight.
    pub const fn with_strength(t: u32) -> Result<Self, ConfigError> {
        Ok(match t {
            1 => Self::new::<1>(),
            2 => Self::new::<2>(),
            3 => Self::new::<3>(),
            4 => Self::new::<4>(),
            5 => Self::new::<5>(),
            6 => Self::new::<6>(),
            7 => Self::new::<7>(),
            8 => Self::new::<8>(),
            _ => return Err(ConfigError::Strength { asked: t, max: STRONGEST as u32 }),
        })
    }

    /// Leaves the CRC out, as Linux does. More than t flips can then yield wrong data, for t = 4
    /// about 3 times in 1,000.
    #[must_use]
    pub const fn without_crc(mut self) -> Self {
        self.crc_len = 0;
        self
    }

    /// Corrects at most `flips`. Each one given up is one more that is always detected. The stored
    /// bytes do not depend on it.
    pub const fn with_correction(mut self, flips: u32) -> Result<Self, ConfigError> {
        let proven = self.strength as u32;
        if flips > proven {
            return Err(ConfigError::Correction { asked: flips, proven, longest: 0 });
        }
        self.corrects = flips as u8;
        Ok(self)
    }

    /// The check bytes that Linux stores too. The CRC follows them.
    pub(crate) const fn remainder_len(&self) -> usize {
        super::remainder_len(self.strength as u32)
    }

    /// The remainder and the CRC, if `check` has this code's length.
    #[inline]
    fn split<'a>(&self, check: &'a mut [u8]) -> Result<(&'a mut [u8], &'a mut [u8]), CodeError> {
        let fits = check.len() == self.check_len();
        check.split_at_mut_checked(self.remainder_len()).filter(|_| fits).ok_or(CodeError::Length)
    }

    /// What the stored remainder differs by from that of `data`, if anything but its padding.
    #[inline]
    fn difference(&self, data: &Step, stored: &[u8]) -> Option<Remainder> {
        let mut remainder = (self.divide)(data);
        let (mut bits_left, mut any) = (BITS * usize::from(self.strength), 0);
        for (byte, stored) in remainder.iter_mut().zip(stored) {
            let padding = (0xFFu32 >> bits_left.min(8)) as u8;
            *byte ^= !(stored | padding);
            (bits_left, any) = (bits_left.saturating_sub(8), any | *byte);
        }
        (any != 0).then_some(remainder)
    }
}

/// The check bytes of `crc32-hd6` under [`Blank::Ones`].
#[inline(never)]
fn crc(data: &Step) -> [u8; 4] {
    /// The complement of the CRC of an erased step.
    const ERASED: u32 = 0x463F_0631;
    (plain_crc(data) ^ ERASED).to_le_bytes()
}

/// The preset would bring its search into firmware, and a slower table.
#[cfg(not(feature = "std"))]
fn plain_crc(data: &Step) -> u32 {
    use crate::crc::{ByteTable, Engine};
    static TABLE: ByteTable = ByteTable::new(CRC32_HD6.algorithm());
    (&TABLE).remainder(data) as u32
}

#[cfg(feature = "std")]
fn plain_crc(data: &Step) -> u32 {
    const CONFIG: crate::CodeConfig = crate::CodeConfig::new(STEP_LEN + 4).with_blank(Blank::Zeros);
    let (code, mut check) = (const { crate::crc::Crc::new(&CRC32_HD6, CONFIG) }, [0; 4]);
    let _ = code.map(|mut code| code.encode(data, &mut check));
    u32::from_le_bytes(check)
}

fn flip(data: &mut Step, remainder: &mut [u8], bits: &[u16]) {
    for &bit in bits {
        let index = usize::from(bit / 8);
        if let Some(byte) = data.get_mut(index).or(remainder.get_mut(index.wrapping_sub(STEP_LEN)))
        {
            *byte ^= 0x80 >> (bit % 8);
        }
    }
}

impl Sealed for Bch {}

impl Code for Bch {
    fn data_len(&self) -> usize {
        STEP_LEN
    }

    fn check_len(&self) -> usize {
        self.remainder_len() + usize::from(self.crc_len)
    }

    fn blank(&self) -> Blank {
        Blank::Ones
    }

    fn guarantee(&self) -> Guarantee {
        let (strength, crc_bits) = (u32::from(self.strength), u32::from(self.crc_len) * 8);
        // To forgive a flip in the CRC lets 1 + crc_bits of its values pass, which is worth this.
        let forgiven_bits = u32::BITS - crc_bits.leading_zeros();
        Guarantee {
            corrects: self.corrects.into(),
            distance: 2 * strength + 1,
            symbol_bits: 1,
            codeword_bits: STEP_LEN as u32 * 8 + BITS as u32 * strength + crc_bits,
            check_bits: BITS as u32 * strength + crc_bits - forgiven_bits,
            blank: Blank::Ones,
        }
    }

    fn routine_bits(&self) -> Option<u8> {
        Some(self.guarantee().routine_bits())
    }

    fn encode(&mut self, data: &[u8], check: &mut [u8]) -> Result<(), CodeError> {
        let data: &Step = data.try_into().map_err(|_| CodeError::Length)?;
        let (remainder, stored_crc) = self.split(check)?;
        remainder.iter_mut().zip(&(self.divide)(data)).for_each(|(byte, new)| *byte = !new);
        if !stored_crc.is_empty() {
            stored_crc.iter_mut().zip(&crc(data)).for_each(|(byte, new)| *byte = *new);
        }
        Ok(())
    }

    fn decode(&mut self, data: &mut [u8], check: &mut [u8]) -> Result<u32, CodeError> {
        let data: &mut Step = data.try_into().map_err(|_| CodeError::Length)?;
        let (remainder, stored_crc) = self.split(check)?;
        let mut room = [0; STRONGEST];
        let flips = match self.difference(data, remainder) {
            None => &[],
            Some(difference) => (room.get_mut(..self.corrects.into()))
                .and_then(|room| locate(&difference, self.strength.into(), room))
                .ok_or(CodeError::Uncorrectable)?,
        };
        flip(data, remainder, flips);
        let mut bits = flips.len() as u32;
        if !stored_crc.is_empty() {
            let crc = crc(data);
            bits += stored_crc.iter().zip(&crc).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>();
            if bits > u32::from(self.corrects) + u32::from(self.corrects > 0) {
                flip(data, remainder, flips);
                return Err(CodeError::Uncorrectable);
            }
            stored_crc.iter_mut().zip(&crc).for_each(|(byte, new)| *byte = *new);
        }
        Ok(bits)
    }
}
