//! The algebraic search, for the three `-hd` generators. They are those of BCH codes.
//!
//! Let α be a root of the field polynomial, Sj = s(α^j), and X = α^i for a flip at position i.
//! Where α^j is a root of the generator, Sj is the sum of X^j over the flips. That gives:
//!
//! | Generator | Its roots | Equation | The flips |
//! |---|---|---|---|
//! | `crc16-hd5` | α, α³ | Y² + Y = A / S1³ | S1·Y and S1·Y + S1 |
//! | `crc32-hd6` | α, α⁵, 1 twice | Y⁴ + Y = B / S1⁵ | S1·Y and S1·Y + S1 |
//! | `crc32-hd8` | α, α³, α⁵, 1 twice | A·W⁴ + B·W² + A²·W = 0 | W + S1, for each W but 0 |
//!
//! where A = S3 + S1³ and B = S5 + S1⁵. Each left side is linear over GF(2), so elimination solves
//! it; for the first two, the compiler has done that. An X of 0 is no flip, and the position of
//! any other is its logarithm.
//!
//! A full set of solutions reproduces every Sj. What is left of the syndrome is s mod (x + 1)²:
//! the parities of the flips at even and at odd positions. Checking those checks all of it. They
//! also tell apart positions i and i + the order of α, which is odd: these have the same X.

use super::field::{Field, LinearMap};
use super::{Flips, Locate, MAX_FLIPS, Search};
use crate::crc::algorithm::Algorithm;
use crate::crc::polynomial::Polynomial;

/// A search for [`CRC32_HD6`](crate::crc::CRC32_HD6), [`CRC32_HD8`](crate::crc::CRC32_HD8) and
/// [`CRC16_HD5`](crate::crc::CRC16_HD5), and for any CRC with one of their polynomials. It has
/// under 200 bytes of tables, and finds a flip in less time than a CRC of the codeword takes.
///
/// A third flip under `crc32-hd6` or `crc16-hd5`, which only short codewords allow, repeats the
/// search for up to every bit of the codeword.
#[derive(Clone, Copy, Debug)]
pub struct Algebraic {
    polynomial: Polynomial,
    locate: Option<LocateFn>,
}

type LocateFn = fn(u32, u32, u32) -> Option<Flips>;

impl Algebraic {
    /// The search of `algorithm`. A code refuses it if the polynomial is none of the three.
    ///
    /// Firmware should build it in a `const`, which leaves the other two out of the image.
    pub const fn new(algorithm: &Algorithm) -> Self {
        let polynomial = algorithm.polynomial;
        let locate: Option<LocateFn> = match () {
            () if polynomial.equals(&Hd5::POLYNOMIAL) => Some(locate::<Hd5>),
            () if polynomial.equals(&Hd6::POLYNOMIAL) => Some(locate::<Hd6>),
            () if polynomial.equals(&Hd8::POLYNOMIAL) => Some(locate::<Hd8>),
            () => None,
        };
        Self { polynomial, locate }
    }
}

impl Search for Algebraic {}

impl Locate for Algebraic {
    fn serves(&self, polynomial: &Polynomial, _bits: u32) -> bool {
        self.locate.is_some() && self.polynomial.equals(polynomial)
    }

    #[inline(always)]
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        (self.locate?)((syndrome >> 32) as u32, bits, most)
    }
}

/// A generator that has roots in a small field.
trait Generator {
    const POLYNOMIAL: Polynomial;
    /// The order of α.
    const ORDER: u32;
    /// The most flips that the equation names.
    const REACH: u32;

    /// The X of each flip, with 0 for each that is missing; or `None` if no flips within reach
    /// can have this syndrome.
    fn elements(syndrome: u32) -> Option<[u32; 3]>;

    /// As [`Field::logarithm`].
    fn position(element: u32, bits: u32) -> Option<u32>;
}

/// `$elements` is the function that solves the generator's equation in `$field`.
macro_rules! generator {
    ($name:ident, $width:literal, $normal:literal, $field:ty, $reach:literal, $elements:expr) => {
        struct $name;

        impl Generator for $name {
            const POLYNOMIAL: Polynomial = Polynomial::known($width, $normal);
            const ORDER: u32 = <$field>::ORDER;
            const REACH: u32 = $reach;

            #[inline(always)]
            fn elements(syndrome: u32) -> Option<[u32; 3]> {
                $elements(syndrome)
            }

            #[inline(always)]
            fn position(element: u32, bits: u32) -> Option<u32> {
                <$field>::logarithm(element, bits)
            }
        }
    };
}
generator!(Hd5, 16, 0x6F63, Field<0x11D, 8>, 2, Field::<0x11D, 8>::two_flips::<2>);
generator!(Hd6, 32, 0xF4AC_FB13, Field<0xC85F, 15>, 2, Field::<0xC85F, 15>::two_flips::<4>);
generator!(Hd8, 32, 0x120D_555F, Field<0x409, 10>, 3, Field::<0x409, 10>::three_flips);

impl<const POLYNOMIAL: u32, const DEGREE: usize> Field<POLYNOMIAL, DEGREE> {
    /// Solves Y^Q + Y = (S(Q+1) + S1^(Q+1)) / S1^(Q+1).
    #[inline(always)]
    fn two_flips<const Q: usize>(syndrome: u32) -> Option<[u32; 3]> {
        let s1 = Self::at_alpha(syndrome);
        let power = Self::product(s1, Q, s1);
        let sum = Self::at_power(syndrome, Q + 1) ^ power;
        if sum == 0 {
            return Some([s1, 0, 0]);
        }
        if s1 == 0 {
            return None;
        }
        // Both sides are multiplied by the element that is held as 1.
        let left: &LinearMap<DEGREE> =
            const { &Self::linear_map(if Q == 2 { [1, 1, 0] } else { [1, 0, 1] }) };
        let x = Self::product(left.solve(Self::quotient(sum, power))?, 1, s1);
        Some([x, x ^ s1, 0])
    }

    #[inline(always)]
    fn three_flips(syndrome: u32) -> Option<[u32; 3]> {
        let s1 = Self::at_alpha(syndrome);
        let a = Self::at_power(syndrome, 3) ^ Self::product(s1, 2, s1);
        let b = Self::at_power(syndrome, 5) ^ Self::product(s1, 4, s1);
        if a == 0 {
            // A is the product of the flips' differences, so at most one is left.
            return (b == 0).then_some([s1, 0, 0]);
        }
        let left = Self::linear_map([Self::product(a, 1, a), b, a]);
        let mut kernel = left.kernel();
        let (v, w) = (kernel.next()?, kernel.next()?);
        Some([v ^ s1, w ^ s1, v ^ w ^ s1])
    }
}

/// Solves the equation. If the code corrects a third flip that the equation can't name, then
/// guesses each position in turn, and solves for two others. Neither of those can be missing or
/// be the guess, or the first turn would have found fewer.
fn locate<G: Generator>(syndrome: u32, bits: u32, most: u32) -> Option<Flips> {
    // The first turn guesses nothing, so that `solve` is compiled once.
    let (mut guesses, mut power) = (0u32, 0u32);
    loop {
        let rest = syndrome ^ power << (32 - G::POLYNOMIAL.width());
        if let Some(mut flips) = solve::<G>(rest, bits) {
            if G::REACH < MAX_FLIPS && guesses > 0 {
                (flips.positions[2], flips.count) = (guesses - 1, 3);
            }
            return (flips.count <= most).then_some(flips);
        }
        if G::REACH == MAX_FLIPS || most < MAX_FLIPS || guesses == bits {
            return None;
        }
        let next = G::POLYNOMIAL.times_x(power.into());
        power = if guesses == 0 { G::POLYNOMIAL.one() } else { next } as u32;
        guesses += 1;
    }
}

/// The flips below `bits` that the equation names, if they explain the whole syndrome.
#[inline(always)]
fn solve<G: Generator>(syndrome: u32, bits: u32) -> Option<Flips> {
    let mut elements = G::elements(syndrome)?;
    // The two lowest bits become the parities of the even and of the odd terms.
    let mut parities = syndrome ^ syndrome >> 16;
    parities ^= parities >> 8;
    parities ^= parities >> 4;
    parities ^= parities >> 2;

    let (mut positions, mut count) = ([u32::MAX, 0, 0], 0);
    // An index would put the elements on the stack.
    while let [element, next, last] = elements
        && element | next | last != 0
    {
        elements = [next, last, 0];
        if element == 0 {
            continue;
        }
        let position = G::position(element, bits)?;
        let [lowest, second, _] = positions;
        positions = match count {
            ..2 => [position.min(lowest), position.max(lowest), 0],
            _ => [position.min(lowest), second, position.max(lowest)],
        };
        parities ^= 2 >> (position & 1);
        count += 1;
    }
    if G::POLYNOMIAL.notices_odd_flips() && parities & 0b11 != 0 {
        // What is missing may be x^i + x^(i + ORDER). Either the lowest flip lies ORDER higher,
        // or two flips have cancelled. In a codeword that corrects two, those are at 0 and ORDER.
        let lowest = positions[0];
        if count == 0 || (G::REACH == 3 && count == 1 && lowest + G::ORDER >= bits) {
            (positions, count) = ([0, 0, lowest], count + 2);
        }
        positions[0] += G::ORDER;
        if parities & 0b11 != 0b11 || positions[0] >= bits {
            return None;
        }
    }
    Some(Flips { positions, count })
}
