//! Error trapping: a search whose size does not depend on the codeword's.
//!
//! Cut the codeword into windows as wide as the CRC. Dividing s by x^b moves the window that
//! starts at b into the register, where a flip in it is a lone bit. So:
//!
//! - one flip: some s / x^b is a lone bit. That costs about one pass of the CRC;
//! - two flips: with the lower in window b and the higher at b + k, s / x^b + x^k is a lone bit.
//!   That costs n² / 64 steps for n bits under a 32-bit CRC.

use super::{Flips, Locate, Search, Steps, divide, fewest_first, inverse_of_x};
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
    #[inline(always)]
    fn next_window(&self, mut value: W) -> W {
        for _ in 0..self.width / 4 {
            value = value << 4 ^ self.quotients[(value >> (W::BITS - 4)).widen() as usize % 16];
        }
        value
    }

    #[inline(always)]
    fn multiply_by_x(&self, value: W) -> W {
        let highest_term = W::truncate(1) << (W::BITS - u32::from(self.width));
        // Adding x^-1 clears the highest term; x times what was added is x^0.
        let reduction = self.inverse_of_x() >> 1 ^ x0::<W>();
        value >> 1 ^ if value & highest_term == W::ZERO { W::ZERO } else { reduction }
    }
}

#[inline(always)]
fn x0<W: Word>() -> W {
    W::truncate(1) << (W::BITS - 1)
}

/// The position of `value`'s only term, if it has just one and that lies below `bits`.
#[inline(always)]
pub(super) fn lone_term<W: Word>(value: W, bits: u32) -> Option<u32> {
    (value.has_at_most_one_bit() && value != W::ZERO && value.leading_zeros() < bits)
        .then(|| value.leading_zeros())
}

impl<W: Word> Steps for Trapping<W> {
    type Register = W;

    #[inline(always)]
    fn one(&self, mut window: W, bits: u32) -> Option<u32> {
        let mut base = 0;
        while base < bits {
            if let Some(position) = lone_term(window, bits - base) {
                return Some(base + position);
            }
            window = self.next_window(window);
            base += u32::from(self.width);
        }
        None
    }

    #[inline(always)]
    fn two(&self, mut window: W, bits: u32) -> Option<[u32; 2]> {
        let mut base = 0;
        while base < bits {
            let mut power = x0::<W>();
            for higher in base..bits {
                if let Some(lower) = lone_term(window ^ power, bits - base) {
                    return Some([base + lower, higher]);
                }
                power = self.multiply_by_x(power);
            }
            window = self.next_window(window);
            base += u32::from(self.width);
        }
        None
    }

    #[inline(always)]
    fn divide_by_x(&self, value: W) -> W {
        value << 1 ^ if value & x0::<W>() == W::ZERO { W::ZERO } else { self.inverse_of_x() }
    }

    #[inline(always)]
    fn inverse_of_x(&self) -> W {
        // Entry 1 is x^3 / x^4.
        self.quotients[1]
    }
}

impl<W: Word> Search for Trapping<W> {}

impl<W: Word> Locate for Trapping<W> {
    fn serves(&self, polynomial: &Polynomial, _bits: u32) -> bool {
        u32::from(self.width) == polynomial.width()
            && polynomial.width() <= W::BITS
            && self.inverse_of_x().widen() << (64 - W::BITS) == inverse_of_x(polynomial)
    }

    #[inline]
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        fewest_first(self, W::truncate(syndrome >> (64 - W::BITS)), bits, most)
    }
}
