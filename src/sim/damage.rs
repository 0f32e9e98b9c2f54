//! Damage to plain bytes: flips by position, count, burst or rate, and harm to whole runs.

use super::rng::Rng;
use core::fmt;
use std::vec::Vec;

/// Why no damage was done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text names its fields")]
pub enum DamageError {
    /// There is no bit number `bit` among `len_bits`.
    #[non_exhaustive]
    Position { bit: u64, len_bits: u64 },
    /// `count` different bits can't be chosen from `len_bits`.
    #[non_exhaustive]
    Count { count: u64, len_bits: u64 },
    /// A rate or chance lies outside 0 to 1.
    Rate,
}

impl fmt::Display for DamageError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Position { bit, len_bits } => {
                write!(f, "bit {bit} lies past the end: there are {len_bits} bits, counted from 0")
            }
            Self::Count { count, len_bits } => {
                write!(f, "can't flip {count} different bits: there are only {len_bits}")
            }
            Self::Rate => f.write_str("a bit error rate lies between 0 and 1, such as 1e-5"),
        }
    }
}

impl core::error::Error for DamageError {}

/// What is left of bytes that are lost altogether.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Harm {
    /// Random bytes.
    Noise,
    /// Zeros, as from a stray program.
    Zeros,
    /// 0xFF, as from a stray erase.
    Erased,
}

impl Harm {
    /// Each kind of harm. Later releases may add more.
    pub const ALL: &'static [Self] = &[Self::Noise, Self::Zeros, Self::Erased];

    pub(super) fn apply(self, bytes: &mut [u8], rng: &mut Rng) {
        match self {
            Self::Noise => rng.fill(bytes),
            Self::Zeros => bytes.fill(0),
            Self::Erased => bytes.fill(0xFF),
        }
    }
}

/// Flips each of `bits`. If one lies outside `bytes`, flips none.
pub fn flip_bits(bytes: &mut [u8], bits: &[u64]) -> Result<(), DamageError> {
    bits.iter().try_for_each(|&bit| check_position(bytes, bit))?;
    bits.iter().for_each(|&bit| flip(bytes, bit));
    Ok(())
}

/// Flips exactly `count` different bits, and returns their positions in rising order.
pub fn flip_random(bytes: &mut [u8], count: u64, rng: &mut Rng) -> Result<Vec<u64>, DamageError> {
    let len_bits = len_bits(bytes);
    if count > len_bits {
        return Err(DamageError::Count { count, len_bits });
    }
    let bits = rng.distinct(count, len_bits);
    flip_bits(bytes, &bits)?;
    Ok(bits)
}

/// Makes a burst of `len_bits` from `first_bit` on: flips its first and last bit, and each one
/// between them with a chance of one half. Returns the flipped positions in rising order.
pub fn flip_burst(
    bytes: &mut [u8],
    first_bit: u64,
    len_bits: u64,
    rng: &mut Rng,
) -> Result<Vec<u64>, DamageError> {
    let Some(span) = len_bits.checked_sub(1) else { return Ok(Vec::new()) };
    let last_bit = first_bit.saturating_add(span);
    check_position(bytes, last_bit)?;
    let flips = |&bit: &u64| bit == first_bit || bit == last_bit || rng.chance(0.5);
    let bits: Vec<u64> = (first_bit..=last_bit).filter(flips).collect();
    flip_bits(bytes, &bits)?;
    Ok(bits)
}

/// Flips each bit of a stream with the same chance, in time proportional to the flips.
/// Where they fall does not depend on how the stream is cut into chunks.
///
/// ```
/// use eccbd::sim::ErrorRate;
///
/// let mut image = vec![0; 1 << 20];
/// let mut errors = ErrorRate::new(1e-4, 7)?;
/// let flips: u64 = image.chunks_mut(4096).map(|chunk| errors.apply(chunk)).sum();
/// assert!((700..1000).contains(&flips));
/// # Ok::<(), eccbd::sim::DamageError>(())
/// ```
#[derive(Clone, Debug)]
pub struct ErrorRate {
    /// The logarithm of the chance that a bit is spared.
    log_spared: f64,
    /// Bits to pass before the next flip.
    gap: u64,
    rng: Rng,
}

impl ErrorRate {
    /// Flips at `rate` per bit, from 0 to 1.
    pub fn new(rate: f64, seed: u64) -> Result<Self, DamageError> {
        check_rate(rate)?;
        let mut errors = Self { log_spared: (-rate).ln_1p(), gap: 0, rng: Rng::new(seed) };
        errors.gap = errors.draw_gap();
        Ok(errors)
    }

    /// Damages the next `chunk` of the stream, and returns how many bits it flipped.
    pub fn apply(&mut self, chunk: &mut [u8]) -> u64 {
        let mut flips = 0;
        self.apply_with(chunk, |_| flips += 1);
        flips
    }

    /// Damages the next `chunk` of the stream, and tells `on_flip` each position in the chunk.
    pub fn apply_with(&mut self, chunk: &mut [u8], mut on_flip: impl FnMut(u64)) {
        let mut bit = self.gap;
        while bit < len_bits(chunk) {
            flip(chunk, bit);
            on_flip(bit);
            bit = (bit + 1).saturating_add(self.draw_gap());
        }
        self.gap = bit - len_bits(chunk);
    }

    /// Gaps between independent flips are geometrically distributed.
    fn draw_gap(&mut self) -> u64 {
        if self.log_spared == 0.0 {
            return u64::MAX;
        }
        ((1.0 - self.rng.fraction()).ln() / self.log_spared) as u64
    }
}

pub(super) fn check_rate(rate: f64) -> Result<(), DamageError> {
    if (0.0..=1.0).contains(&rate) { Ok(()) } else { Err(DamageError::Rate) }
}

pub(super) fn check_position(bytes: &[u8], bit: u64) -> Result<(), DamageError> {
    let len_bits = len_bits(bytes);
    if bit < len_bits { Ok(()) } else { Err(DamageError::Position { bit, len_bits }) }
}

pub(super) fn flip(bytes: &mut [u8], bit: u64) {
    bytes[(bit / 8) as usize] ^= 1 << (bit % 8);
}

fn len_bits(bytes: &[u8]) -> u64 {
    bytes.len() as u64 * 8
}
