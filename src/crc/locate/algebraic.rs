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

use super::{Flips, Locate, Search};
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
    /// The value of `terms[0]`·X at a solution that is no flip.
    false_solution: Option<u32>,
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

    fn equation(syndrome: u32) -> Equation;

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
    fn equation(syndrome: u32) -> Equation {
        two_flips::<Self>(syndrome, 2)
    }
}

impl Generator for Hd6 {
    const POLYNOMIAL: Polynomial = Polynomial::known(32, 0xF4AC_FB13);
    const FIELD: u32 = 0xC85F;
    const REACH: u32 = 2;

    #[inline(always)]
    fn equation(syndrome: u32) -> Equation {
        two_flips::<Self>(syndrome, 4)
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
    Equation { terms, sum, count, false_solution: None }
}

impl Generator for Hd8 {
    const POLYNOMIAL: Polynomial = Polynomial::known(32, 0x120D_555F);
    const FIELD: u32 = 0x409;
    const REACH: u32 = 3;

    #[inline(always)]
    fn equation(s: u32) -> Equation {
        let s1 = Self::evaluate(s, 1, Self::ONE);
        let a = Self::evaluate(s, 3, Self::ONE) ^ Self::evaluate(s, 2, s1);
        let b = Self::evaluate(s, 5, Self::ONE) ^ Self::evaluate(s, 4, s1);
        if a == 0 {
            // X = S1, if B is 0 too. If not, no three flips fit, and no code corrects four.
            let count = if b == 0 { u32::from(s1 != 0) } else { 4 };
            return Equation { terms: [Self::ONE, 0, 0], sum: s1, count, false_solution: None };
        }
        // The left side is linear in W, so its terms in S1 move to the right.
        let a_squared = Self::evaluate(a << (32 - Self::DEGREE), 1, a);
        let at_s1 = Self::evaluate(s, 1, a_squared);
        let sum = at_s1 ^ Self::evaluate(s, 2, b) ^ Self::evaluate(s, 4, a);
        // With two flips, the third solution is X = 0.
        let count = if sum == 0 && s1 != 0 { 2 } else { 3 };
        Equation { terms: [a_squared, b, a], sum, count, false_solution: Some(at_s1) }
    }
}

/// Solves the equation. If the code corrects one flip more than that names, then tries each
/// position as the highest flip, and solves for the others below it.
fn locate<G: Generator>(syndrome: u32, bits: u32, most: u32) -> Option<Flips> {
    let generator = const { (G::POLYNOMIAL.to_reflected() << (32 - G::POLYNOMIAL.width())) as u32 };
    let highest_term = 1 << (32 - G::POLYNOMIAL.width());
    // The first turn guesses nothing, so that `solve` is compiled once.
    let (mut guess, mut next_guess, mut below) = (0, 1 << 31, bits);
    for position in 0..=bits {
        if let Some(mut flips) = solve::<G>(syndrome ^ guess, below, most) {
            if position > 0 {
                push(&mut flips, below)?;
            }
            return Some(flips);
        }
        if most <= G::REACH || G::REACH == 3 {
            break;
        }
        (guess, below) = (next_guess, position);
        next_guess =
            (guess & !highest_term) >> 1 ^ if guess & highest_term == 0 { 0 } else { generator };
    }
    None
}

#[inline(always)]
fn solve<G: Generator>(syndrome: u32, bits: u32, most: u32) -> Option<Flips> {
    let Equation { terms: [mut x1, mut x2, mut x4], sum, count, false_solution } =
        G::equation(syndrome);
    if count > most {
        return None;
    }
    let mut flips = Flips { positions: [0; 3], count: 0 };
    // The parities are those of the even and the odd bits of `rest`.
    let mut rest = syndrome;
    let mut positions = 0..bits.min(G::ORDER);
    while flips.count < count {
        let position = positions.find(|_| {
            let is_flip = x1 ^ x2 ^ x4 == sum && Some(x1) != false_solution;
            (x1, x2, x4) = (G::step(x1, 1), G::step(x2, 2), G::step(x4, 4));
            is_flip
        })?;
        push(&mut flips, position)?;
        rest ^= 2 >> (position & 1);
    }
    if !G::POLYNOMIAL.notices_odd_flips() {
        return Some(flips);
    }
    match [16, 8, 4, 2].iter().fold(rest, |rest, half| rest ^ rest >> half) & 0b11 {
        0b00 => {}
        // Some x^i + x^(i + ORDER) is missing. Where two flips are corrected, i can only be 0.
        0b11 if flips.positions[0] + G::ORDER < bits && count > 0 => flips.positions[0] += G::ORDER,
        0b11 if G::ORDER < bits && count + 2 <= most => {
            push(&mut flips, 0)?;
            push(&mut flips, G::ORDER)?;
        }
        _ => return None,
    }
    Some(flips)
}

#[inline(always)]
fn push(flips: &mut Flips, position: u32) -> Option<()> {
    *flips.positions.get_mut(flips.count as usize)? = position;
    flips.count += 1;
    Some(())
}
