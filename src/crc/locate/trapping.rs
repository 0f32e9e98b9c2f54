//! Error trapping: a search whose size does not depend on the codeword's.
//!
//! Cut the codeword into windows as wide as the CRC. Dividing s by x^b moves the window that
//! starts at b into the register, where a flip in it is a lone bit. So:
//!
//! - one flip: some s / x^b is a lone bit. That costs about one pass of the CRC;
//! - two flips: with the higher in window b and the lower at b + k, s / x^b + x^k is a lone bit.
//!   Trying each k from the window's top down to -b costs n² / 64 steps for n bits under a
//!   32-bit CRC;
//! - three flips: guess the lowest, add it to s, and look for two from there on.

use super::{Flips, Locate, MAX_FLIPS, Search, divide, inverse_of_x};
use crate::crc::algorithm::Algorithm;
use crate::crc::polynomial::Polynomial;
use crate::crc::word::Word;

/// The smallest search, for any CRC and any length. Its time grows with the square of the
/// codeword for two flips, and with the cube for three.
#[derive(Clone, Debug)]
pub struct Trapping<W = u32> {
    /// Entry i is the register with i in its four highest bits, divided by x^4.
    quotients: [W; 16],
    width: u8,
}

macro_rules! constructor {
    ($word:ty, $new:ident, $widths:literal) => {
        impl Trapping<$word> {
            #[doc = concat!("The search for a CRC ", $widths, ".")]
            pub const fn $new(algorithm: &Algorithm) -> Self {
                let inverse = inverse_of_x(&algorithm.polynomial);
                let mut quotients = [0; 16];
                let mut index = 0;
                while index < 16 {
                    let quotient = divide((index as u64) << 60, inverse, 4);
                    quotients[index] = (quotient >> (64 - <$word>::BITS)) as $word;
                    index += 1;
                }
                Self { quotients, width: algorithm.polynomial.width() as u8 }
            }
        }
    };
}
constructor!(u32, new, "of up to 32 bits");
constructor!(u64, new_wide, "of any width");

impl<W: Word> Trapping<W> {
    /// Finds at most `most` flips, and returns an array that starts with them, and their count.
    /// They are numbered from the codeword's *first* bit, so that a guess leaves the numbers alone.
    ///
    /// One set of loops serves each count in turn, which keeps the code small. No sum inside the
    /// codeword is 0, and no flip is named twice, or an earlier turn would have found fewer.
    #[inline(always)]
    pub(crate) fn trap(&self, mut syndrome: W, bits: u32, most: u32) -> Option<([u32; 3], u32)> {
        let width = u32::from(self.width);
        let term = |coefficient: u32, exponent| {
            W::truncate(coefficient.into()) << (W::BITS - 1 - exponent)
        };
        // `last` is the number of position 0. `others` counts the flips besides the lone bit:
        // first none, then a power, then a power and the guess at position 0.
        let (mut last, mut others) = (bits as i32 - 1, 0);
        let (lone, position) = 'found: loop {
            if others >= most {
                return None;
            }
            let has_power = others.min(1);
            let (mut window, mut base) = (syndrome ^ term(others / 2, 0), last);
            loop {
                let mut power = term(has_power, width - 1);
                let mut position = (last - base + width as i32 - 1) * has_power as i32;
                loop {
                    let sum = window ^ power;
                    if sum.has_at_most_one_bit() {
                        let lone = base - sum.leading_zeros() as i32;
                        if lone >= 0 && position <= last {
                            break 'found (lone, position);
                        }
                    }
                    power = self.divide_by_x(power);
                    position -= 1;
                    if position < 0 {
                        break;
                    }
                }
                base -= width as i32;
                if base < 0 {
                    break;
                }
                window = (0..width / 4).fold(window, |window, _| self.divide(window, 4));
            }
            if others < MAX_FLIPS - 1 {
                others += 1;
            } else if last > 0 {
                (syndrome, last) = (self.divide(syndrome, 1), last - 1);
            } else {
                return None;
            }
        };
        Some(([lone as u32, (last - position) as u32, last as u32], others + 1))
    }

    /// A microcontroller does this fastest by look-up. A host would wait for each load.
    #[inline(always)]
    fn divide_by_x(&self, value: W) -> W {
        if cfg!(target_pointer_width = "64") {
            let is_odd = value >> (W::BITS - 1) != W::ZERO;
            value << 1 ^ if is_odd { self.quotients[1] } else { W::ZERO }
        } else {
            self.divide(value, 1)
        }
    }

    /// `value` / x^`bits`, for 1 to 4 bits.
    #[inline(always)]
    fn divide(&self, value: W, bits: u32) -> W {
        value << bits ^ self.quotients[(value >> (W::BITS - bits)).widen() as usize % 16]
    }
}

impl<W: Word> Search for Trapping<W> {}

impl<W: Word> Locate for Trapping<W> {
    fn serves(&self, polynomial: &Polynomial, _bits: u32) -> bool {
        u32::from(self.width) == polynomial.width()
            && polynomial.width() <= W::BITS
            && self.divide(W::truncate(1) << (W::BITS - 1), 1).widen() << (64 - W::BITS)
                == inverse_of_x(polynomial)
    }

    #[inline(always)]
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        let ([a, b, c], count) = self.trap(W::truncate(syndrome >> (64 - W::BITS)), bits, most)?;
        Some(Flips { positions: [bits - 1 - a, bits - 1 - b, bits - 1 - c], count })
    }
}
