//! Division by the generator, which gives the check bytes.
//!
//! The generator's roots are 2^0 to 2^(N-1), a geometric series, so by the q-binomial theorem
//! each coefficient follows from the one above it:
//!
//! ```text
//! g[0] = 1        g[k+1] = g[k] * (2^k + 2^N) / (1 + 2^(k+1))
//! ```
//!
//! That takes N steps, against N for each data byte, so this division keeps no generator in
//! memory.

use super::field::Log;

/// Fills `logs` with the logarithms of the generator's coefficients, from the highest term to the
/// lowest, without the leading 1. None of the coefficients is 0.
#[inline(always)]
pub(super) const fn generator(logs: &mut [u8]) {
    let last = Log(logs.len() as u8).value();
    let (mut k, mut coefficient, mut root) = (0, Log(0), 1);
    while k < logs.len() {
        let next = Log(k as u8 + 1).value();
        coefficient = coefficient.times(Log::of(root ^ last)).over(Log::of(next ^ 1));
        logs[k] = coefficient.0;
        (k, root) = (k + 1, next);
    }
}

/// Whether `terms` are the generator's coefficients, from highest to lowest, without the leading 1.
#[cfg(feature = "ffi")]
#[inline(always)]
pub(crate) fn is_generator(terms: &[u8]) -> bool {
    (0..terms.len()).all(|root| super::field::evaluate(1, terms, Log(root as u8)) == 0)
}

/// Fills `check` with the check bytes of `data`. `scratch` is as long as `check`.
///
/// Every byte is XORed with `blank` on its way in and out, which makes the word of all `blank`
/// a codeword.
#[inline(always)]
pub(crate) fn check_bytes(data: &[u8], blank: u8, check: &mut [u8], scratch: &mut [u8]) {
    generator(scratch);
    check.fill(blank);
    for byte in data {
        let Some(highest) = check.first() else { return };
        let quotient = byte ^ highest;
        let (factor, keep) = (Log::of(quotient), if quotient == 0 { 0 } else { 0xFF });
        let mut lower = blank;
        for (term, &log) in check.iter_mut().zip(&*scratch).rev() {
            lower = core::mem::replace(term, lower ^ factor.times(Log(log)).value() & keep);
        }
    }
}

/// Turns computed check bytes into the codeword's remainder, and returns whether that is not 0.
#[inline(always)]
pub(crate) fn subtract(computed: &mut [u8], stored: &[u8]) -> bool {
    let mut differences = 0;
    for (computed, stored) in computed.iter_mut().zip(stored) {
        *computed ^= stored;
        differences |= *computed;
    }
    differences != 0
}
