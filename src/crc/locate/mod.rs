//! Searches name the flipped bits behind a syndrome.
//!
//! Number the bits of a codeword from its end: the last bit that the CRC takes is position 0.
//! The syndrome s is then the sum of x^i mod g over the flipped positions i. Within the proven
//! distance only one small set of positions has that sum, so every search gives the same answer.
//!
//! Searches hold a polynomial with x^0 in the register's highest bit. The position of a lone term
//! is then its count of leading zeros, whatever the CRC's width.

mod algebraic;
mod field;
#[cfg(feature = "std")]
mod host;
mod table;
mod trapping;

pub use algebraic::Algebraic;
#[cfg(feature = "std")]
pub use host::HostSearch;
pub use table::{FullTable, SmallTable};
pub use trapping::Trapping;

use super::polynomial::Polynomial;
use super::word::Word;

/// The most flips that a search finds.
pub(crate) const MAX_FLIPS: u32 = 3;

/// A way to find flipped bits. All give the same answers, and trade time for space. It is sealed.
pub trait Search: Locate {}

/// Keeps [`Search`]'s operations out of the public interface.
pub trait Locate {
    /// Whether the search works for `polynomial` in codewords of `bits`.
    fn serves(&self, polynomial: &Polynomial, bits: u32) -> bool;

    /// At most `most` distinct positions below `bits` whose syndrome is `syndrome`, which is not 0.
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips>;
}

impl<S: Search> Search for &S {}

impl<S: Search> Locate for &S {
    fn serves(&self, polynomial: &Polynomial, bits: u32) -> bool {
        S::serves(self, polynomial, bits)
    }

    #[inline]
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        S::locate(self, syndrome, bits, most)
    }
}

/// The positions of one to three flips.
#[derive(Clone, Copy, Debug)]
pub struct Flips {
    positions: [u32; MAX_FLIPS as usize],
    count: u32,
}

impl Flips {
    pub(crate) fn positions(&self) -> &[u32] {
        self.positions.get(..self.count as usize).unwrap_or(&[])
    }
}

/// What a table says of `rest`, the sum of a syndrome over x^`base` and the power that `higher`
/// stands for. If that is 0, `higher` is the only flip. If it is a lone term, that is another.
#[inline(always)]
fn explain<W: Word>(rest: W, base: u32, higher: u32, bits: u32, most: u32) -> Option<Flips> {
    if !rest.has_at_most_one_bit() {
        return None;
    }
    let lower = base.wrapping_add(rest.leading_zeros());
    let count = if rest == W::ZERO { 1 } else { 2 };
    (count == 1 || (most > 1 && lower < bits))
        .then_some(Flips { positions: [higher, lower, 0], count })
}

/// What a table supplies to [`fewest_first`].
trait Steps {
    type Register: Word;

    /// One flip below position `bits`; or two, if `most` allows.
    fn up_to_two(&self, syndrome: Self::Register, bits: u32, most: u32) -> Option<Flips>;
    fn divide_by_x(&self, value: Self::Register) -> Self::Register;
    /// x^-1 mod g.
    fn inverse_of_x(&self) -> Self::Register;
}

/// Tries one or two flips, then three.
///
/// If the lowest of three flips is at i, then s / x^(i+1) + 1/x is the syndrome of the other two
/// in the part of the codeword above i.
#[inline(always)]
fn fewest_first<S: Steps>(
    search: &S,
    syndrome: S::Register,
    bits: u32,
    most: u32,
) -> Option<Flips> {
    if most == 0 {
        return None;
    }
    // The first turn guesses nothing, so that `up_to_two` is compiled once.
    let (mut divided, mut rest, mut base) = (syndrome, syndrome, 0u32);
    loop {
        if let Some(Flips { positions: [a, b, _], count }) =
            search.up_to_two(rest, bits - base, most)
        {
            let positions = [a.wrapping_add(base), b.wrapping_add(base), base.wrapping_sub(1)];
            return Some(Flips { positions, count: if base == 0 { count } else { 3 } });
        }
        base += 1;
        if most < 3 || base == bits {
            return None;
        }
        divided = search.divide_by_x(divided);
        rest = divided ^ search.inverse_of_x();
    }
}

/// x^-1 mod g, which is (g - 1) / x, in a 64-bit register.
const fn inverse_of_x(polynomial: &Polynomial) -> u64 {
    polynomial.to_koopman().reverse_bits()
}

/// Divides a 64-bit register by x^`bits`.
const fn divide(mut value: u64, inverse_of_x: u64, mut bits: u32) -> u64 {
    while bits > 0 {
        value = value << 1 ^ inverse_of_x & (value >> 63).wrapping_neg();
        bits -= 1;
    }
    value
}
