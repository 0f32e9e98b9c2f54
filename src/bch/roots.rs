//! The roots of a polynomial f of degree n, without trying all 4,200 positions.
//!
//! Modulo f, the n polynomials x, x^2, x^4 ... have only n - 1 terms besides the constant one. So
//! some combination A(x) of them is a constant c, and each root of f solves A(x) = c. Squaring is
//! linear over GF(2), which makes that 13 linear equations in the 13 bits of x. It has at most
//! 2^(n - 1) solutions, and only those are tried.

use super::STRONGEST;
use super::field::{BITS, inverse, product};

/// The terms of a polynomial, lowest first.
type Terms = [u16; STRONGEST];

/// Fills `roots` with those of x^n + f\[0\] x^(n - 1) + ... + f\[n - 1\], if n different ones
/// exist.
#[inline]
pub(super) fn find(f: &[u16], roots: &mut [u16]) -> Option<()> {
    if let ([term], [root]) = (f, &mut *roots) {
        *root = *term;
        return Some(());
    }
    let (combination, constant) = affine_multiple(f)?;
    let combination = combination.get(..f.len())?;

    // Each entry is A(x) above x. Those with A(x) = 0 lead from one solution to the others, and
    // are then moved to the front.
    let mut basis = [0; BITS];
    let reduce = |basis: &[u32], entry| basis.iter().fold(entry, |e: u32, b| e.min(e ^ b));
    for bit in 0..BITS {
        let add = |(sum, x), &factor| (sum ^ product(factor, x), product(x, x));
        let (value, _) = combination.iter().fold((0, 1 << bit), add);
        basis[bit] = reduce(&basis, u32::from(value) << 16 | 1 << bit);
    }
    let mut x = u16::try_from(reduce(&basis, u32::from(constant) << 16)).ok()?;
    let mut free = 0;
    for index in 0..BITS {
        if basis[index] >> 16 == 0 {
            *basis.get_mut(free)? = basis[index];
            free += 1;
        }
    }

    let ((first, rest), mut missing) = (f.split_first()?, roots);
    for tried in 1..=1u32 << free {
        if rest.iter().fold(x ^ first, |value, term| product(value, x) ^ term) == 0 {
            *missing.split_off_first_mut()? = x;
            if missing.is_empty() {
                return Some(());
            }
        }
        // In this order, each solution differs from the last by one entry.
        x ^= *basis.get(tried.trailing_zeros() as usize)? as u16;
    }
    None
}

/// The factors of x, x^2, x^4 ... in A, and c. This is Gaussian elimination.
#[inline(never)]
fn affine_multiple(f: &[u16]) -> Option<(Terms, u16)> {
    // A row is a polynomial modulo f, and the combination that gives it. Its pivot is its first
    // term after the constant one that is not 0, and is made 1.
    let mut rows = [[[0; STRONGEST]; 2]; STRONGEST];
    let pivot = |[terms, _]: &[Terms; 2]| (1..STRONGEST).find(|&index| terms[index] != 0);
    let mut power = [0; STRONGEST];
    power[0] = 1;
    times_x(&mut power, f);
    for count in 0..f.len() {
        let (earlier, [row, ..]) = rows.split_at_mut_checked(count)? else { break };
        (row[0], *row[1].get_mut(count)?) = (power, 1);
        for other in &*earlier {
            let factor = *row[0].get(pivot(other)?)?;
            if factor != 0 {
                let pairs = row.as_flattened_mut().iter_mut().zip(other.as_flattened());
                pairs.for_each(|(term, &other)| *term ^= product(other, factor));
            }
        }
        let Some(pivot) = pivot(row) else { return Some((row[1], row[0][0])) };
        let factor = inverse(*row[0].get(pivot)?);
        row.as_flattened_mut().iter_mut().for_each(|term| *term = product(*term, factor));

        for &term in core::mem::take(&mut power).get(..f.len())?.iter().rev() {
            times_x(&mut power, f);
            times_x(&mut power, f);
            power[0] ^= product(term, term);
        }
    }
    None
}

/// Multiplies by x, modulo f.
fn times_x(terms: &mut Terms, f: &[u16]) {
    let top = terms.get(f.len().wrapping_sub(1)).copied().unwrap_or(0);
    let mut below = 0;
    for (term, &factor) in terms.iter_mut().zip(f.iter().rev()) {
        below = core::mem::replace(term, below ^ product(top, factor));
    }
}
