//! The algebraic search, for the three `-hd` generators. They are those of BCH codes.
//!
//! Let α be a root of the field polynomial, Sj = s(α^j), and X = α^i for a flip at position i.
//! Where α^j is a root of the generator, Sj is the sum of X^j over the flips. Each flip then
//! satisfies:
//!
//! | Generator | Its roots | Equation |
//! |---|---|---|
//! | `crc16-hd5` | α, α³ | S1·X² + S1²·X = S3 + S1³ |
//! | `crc32-hd6` | α, α⁵, 1 twice | S1·X⁴ + S1⁴·X = S5 + S1⁵ |
//! | `crc32-hd8` | α, α³, α⁵, 1 twice | A·W⁴ + B·W² + A²·W = 0, W ≠ 0 |
//!
//! where W = X + S1, A = S3 + S1³ and B = S5 + S1⁵. From one position to the next, each term is
//! multiplied by a fixed power of α, so trying every position takes linear time.
//!
//! A full set of solutions reproduces every Sj. What is left of the syndrome is s mod (x + 1)²:
//! the parities of the flips at even and at odd positions. Checking those checks all of it. They
//! also tell apart positions i and i + the order of α, which is odd: these have the same X.

use super::{Flips, Locate, MAX_FLIPS, Search};
use crate::crc::algorithm::Algorithm;
use crate::crc::polynomial::Polynomial;

/// A search for [`CRC32_HD6`](crate::crc::CRC32_HD6), [`CRC32_HD8`](crate::crc::CRC32_HD8) and
/// [`CRC16_HD5`](crate::crc::CRC16_HD5), and for any CRC with one of their polynomials. It has a
/// table of 64 bytes, and takes time linear in the codeword.
///
/// A third flip under `crc32-hd6` or `crc16-hd5`, which only short codewords allow, takes
/// quadratic time.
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

/// `terms[0]`·X + `terms[1]`·X² + `terms[2]`·X⁴ = `sum`, which `count` flips satisfy.
struct Equation {
    terms: [u32; 3],
    sum: u32,
    count: u32,
    /// The value of `terms[0]`·X at a solution that is no flip. Only three flips have one.
    false_solution: u32,
}

/// A generator and its field. An element of the field has α^0 in bit `DEGREE` - 1.
trait Generator {
    const POLYNOMIAL: Polynomial;
    /// The field polynomial, with all its terms.
    const FIELD: u32;
    /// The most flips that the equation names.
    const REACH: u32;

    const DEGREE: u32 = Self::FIELD.ilog2();
    const ORDER: u32 = (1 << Self::DEGREE) - 1;
    const ONE: u32 = 1 << (Self::DEGREE - 1);
    /// Entry i is the element i times α⁵.
    const OVERFLOWS: &[u16; 32] = &overflows(Self::FIELD);

    /// `None` if no flips within reach can have this syndrome.
    fn equation(syndrome: u32) -> Option<Equation>;

    /// `element`·α^`j`, for `j` up to 5.
    #[inline(always)]
    fn step(element: u32, j: u32) -> u32 {
        element >> j ^ u32::from(Self::OVERFLOWS[(element << (5 - j)) as usize % 32])
    }

    /// `factor`·`polynomial`(α^`j`), by Horner's rule. In this field Sj² is S2j, so this gives
    /// every power of S1 that the equations need.
    #[inline(never)]
    fn evaluate(polynomial: u32, j: u32, factor: u32) -> u32 {
        (0..32).fold(0, |sum, bit| {
            Self::step(sum, j) ^ factor & (polynomial >> bit & 1).wrapping_neg()
        })
    }
}

const fn overflows(field: u32) -> [u16; 32] {
    let reflected = field.reverse_bits() >> (32 - field.ilog2());
    let mut table = [0; 32];
    let mut index = 0;
    while index < 32 {
        let (mut element, mut steps) = (index as u32, 0);
        while steps < 5 {
            element = element >> 1 ^ reflected & (element & 1).wrapping_neg();
            steps += 1;
        }
        table[index] = element as u16;
        index += 1;
    }
    table
}

struct Hd5;
struct Hd6;
struct Hd8;

impl Generator for Hd5 {
    const POLYNOMIAL: Polynomial = Polynomial::known(16, 0x6F63);
    const FIELD: u32 = 0x11D;
    const REACH: u32 = 2;

    #[inline(always)]
    fn equation(syndrome: u32) -> Option<Equation> {
        Some(two_flips::<Self>(syndrome, 2))
    }
}

impl Generator for Hd6 {
    const POLYNOMIAL: Polynomial = Polynomial::known(32, 0xF4AC_FB13);
    const FIELD: u32 = 0xC85F;
    const REACH: u32 = 2;

    #[inline(always)]
    fn equation(syndrome: u32) -> Option<Equation> {
        Some(two_flips::<Self>(syndrome, 4))
    }
}

/// S1·X^q + S1^q·X = S(q+1) + S1^(q+1). With one flip the right side is 0, and the other solution
/// is X = 0, which is no position.
#[inline(always)]
fn two_flips<G: Generator>(s: u32, q: u32) -> Equation {
    let (s1, s1_to_q) = (G::evaluate(s, 1, G::ONE), G::evaluate(s, q, G::ONE));
    let sum = G::evaluate(s, q + 1, G::ONE) ^ G::evaluate(s, 1, s1_to_q);
    let terms = if q == 2 { [s1_to_q, s1, 0] } else { [s1_to_q, 0, s1] };
    let count = if sum == 0 { u32::from(s1 != 0) } else { 2 };
    Equation { terms, sum, count, false_solution: 0 }
}

impl Generator for Hd8 {
    const POLYNOMIAL: Polynomial = Polynomial::known(32, 0x120D_555F);
    const FIELD: u32 = 0x409;
    const REACH: u32 = 3;

    #[inline(always)]
    fn equation(s: u32) -> Option<Equation> {
        let s1 = Self::evaluate(s, 1, Self::ONE);
        let a = Self::evaluate(s, 3, Self::ONE) ^ Self::evaluate(s, 2, s1);
        let b = Self::evaluate(s, 5, Self::ONE) ^ Self::evaluate(s, 4, s1);
        if a == 0 {
            // A is the product of the flips' differences, so at most one is left: X = S1.
            let (terms, count) = ([Self::ONE, 0, 0], u32::from(s1 != 0));
            return (b == 0).then_some(Equation { terms, sum: s1, count, false_solution: 0 });
        }
        // The left side is linear in W, so its terms in S1 move to the right.
        let a_squared = Self::evaluate(a << (32 - Self::DEGREE), 1, a);
        let at_s1 = Self::evaluate(s, 1, a_squared);
        let sum = at_s1 ^ Self::evaluate(s, 2, b) ^ Self::evaluate(s, 4, a);
        // With two flips, the third solution is X = 0.
        let count = if sum == 0 && s1 != 0 { 2 } else { 3 };
        Some(Equation { terms: [a_squared, b, a], sum, count, false_solution: at_s1 })
    }
}

/// Solves the equation. If the code corrects a third flip that the equation can't name, then tries
/// each position as the highest flip, and solves for two others below it.
fn locate<G: Generator>(syndrome: u32, bits: u32, most: u32) -> Option<Flips> {
    let generator = const { G::POLYNOMIAL.to_reflected() as u32 };
    let mut power = const { G::POLYNOMIAL.one() as u32 };
    let mut flips = Flips { positions: [0; 3], count: most };
    if solve::<G>(syndrome, bits, &mut flips).is_none() {
        if most <= G::REACH || G::REACH == MAX_FLIPS {
            return None;
        }
        flips.positions[2] = (0..bits).find(|&highest| {
            let others = syndrome ^ power << (32 - G::POLYNOMIAL.width());
            power = power >> 1 ^ generator & (power & 1).wrapping_neg();
            solve::<G>(others, highest, &mut flips).is_some()
        })?;
        flips.count = 3;
    }
    Some(flips)
}

/// Finds the flips below `bits` that the equation names, if they explain the whole syndrome and
/// number at most `flips.count`. Only success changes that count.
#[inline(never)]
fn solve<G: Generator>(syndrome: u32, bits: u32, flips: &mut Flips) -> Option<()> {
    let Equation { terms: [mut x1, mut x2, mut x4], sum, mut count, false_solution } =
        G::equation(syndrome)?;
    if count > flips.count {
        return None;
    }
    // The two lowest bits become the parities of the even and of the odd terms.
    let mut parities = syndrome ^ syndrome >> 16;
    parities ^= parities >> 8;
    parities ^= parities >> 4;
    parities ^= parities >> 2;

    let (mut found, mut position, end) = (0, 0, bits.min(G::ORDER));
    while found < count {
        if position == end {
            return None;
        }
        if x1 ^ x2 ^ x4 == sum && (G::REACH < 3 || x1 != false_solution) {
            *flips.positions.get_mut(found as usize)? = position;
            parities ^= 2 >> (position & 1);
            found += 1;
        }
        (x1, x2, x4) = (G::step(x1, 1), G::step(x2, 2), G::step(x4, 4));
        position += 1;
    }
    if G::POLYNOMIAL.notices_odd_flips() && parities & 0b11 != 0 {
        // What is missing may be x^i + x^(i + ORDER). Either the lowest flip lies ORDER higher,
        // or two flips have cancelled. In a codeword that corrects two, those are at 0 and ORDER.
        let lowest = flips.positions[0];
        if count == 0 || (G::REACH == 3 && count == 1 && lowest + G::ORDER >= bits) {
            (flips.positions, count) = ([0, 0, lowest], count + 2);
        }
        flips.positions[0] += G::ORDER;
        if parities & 0b11 != 0b11 || flips.positions[0] >= bits || count > flips.count {
            return None;
        }
    }
    flips.count = count;
    Some(())
}
