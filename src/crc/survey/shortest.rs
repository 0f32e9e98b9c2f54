//! The shortest pattern of a given number of flips that goes unnoticed.
//!
//! A multiple of the generator stays one when it is shifted, so the shortest has a flip at
//! position 0 and another at its highest position m. For each m in turn, the search meets in the
//! middle: a set holds the remainders of every choice of about half the inner flips, and each
//! choice of the others, with the two ends, is looked up in it.
//!
//! The caller has ruled out fewer flips within the same length. So the two halves of a match share
//! no position, and no remainder that the search forms on the way is 0.

use super::budget::Meter;
use super::sums::Sums;
use crate::crc::polynomial::Polynomial;
use core::ops::ControlFlow::{self, Break, Continue};
use std::vec;
use std::vec::Vec;

/// What storing a remainder costs, in steps: it nearly always misses the cache.
const STORE_STEPS: u64 = 16;

pub(super) enum Outcome {
    /// The positions of the pattern, rising from 0.
    Found(Vec<u32>),
    /// No pattern fits in a codeword of this many bits.
    NoneWithin(u64),
}

/// Why a search ends early.
enum Stop {
    /// A remainder in the set, and the one that the other inner flips add up to.
    Match {
        stored: u64,
        probed: u64,
    },
    OutOfSteps,
    OutOfMemory,
}

/// Looks for `flips` flips in codewords of up to `bits`.
pub(super) fn search(
    polynomial: &Polynomial,
    flips: usize,
    bits: u64,
    meter: &mut Meter,
) -> Outcome {
    // No multiple is shorter than the generator, and with the factor x + 1 none has odd weight.
    let mut clear = u64::from(polynomial.width());
    if bits <= clear || (flips % 2 == 1 && polynomial.notices_odd_flips()) {
        return Outcome::NoneWithin(bits);
    }
    if flips == 2 {
        return period(polynomial, bits, meter);
    }
    // When the set fills the memory, go on with fewer flips in it and more look-ups.
    let inner = flips - 2;
    for stored in (1..=inner.div_ceil(2)).rev() {
        let mut powers = Vec::new();
        let split = [stored, inner - stored];
        match meet(polynomial, split, &mut powers, &mut clear, bits, meter) {
            Break(Stop::Match { stored, probed }) => {
                let mut positions = vec![0, clear as u32];
                choose(&powers, split[0], stored, &mut positions);
                choose(&powers, split[1], probed, &mut positions);
                positions.sort_unstable();
                return Outcome::Found(positions);
            }
            Break(Stop::OutOfMemory) => {}
            Break(Stop::OutOfSteps) | Continue(()) => break,
        }
    }
    Outcome::NoneWithin(clear)
}

/// Raises `clear` towards `bits`. It leaves in `powers` the remainders of the inner positions,
/// which start at 1.
fn meet(
    polynomial: &Polynomial,
    [stored, probed]: [usize; 2],
    powers: &mut Vec<u64>,
    clear: &mut u64,
    bits: u64,
    meter: &mut Meter,
) -> ControlFlow<Stop> {
    let mut sums = Sums::new();
    let mut power = polynomial.one();
    for highest in 1..bits {
        power = polynomial.times_x(power);
        if highest >= *clear {
            let ends = polynomial.one() ^ power;
            each_run(powers, probed, ends, &mut |run, sum| {
                spend(meter, run.len() as u64)?;
                match run.iter().find(|&&last| sums.contains(sum ^ last)) {
                    Some(last) => {
                        Break(Stop::Match { stored: sum ^ last, probed: sum ^ last ^ ends })
                    }
                    None => Continue(()),
                }
            })?;
            *clear = highest + 1;
        }
        // A `Vec` that doubles holds three times its old size for a moment.
        let memory = meter.memory_bytes().saturating_sub(powers.capacity() * 3 * size_of::<u64>());
        each_run(powers, stored - 1, power, &mut |run, sum| {
            spend(meter, run.len() as u64 * STORE_STEPS)?;
            let fits =
                sums.bytes() <= memory && run.iter().all(|last| sums.insert(sum ^ last, memory));
            if fits { Continue(()) } else { Break(Stop::OutOfMemory) }
        })?;
        powers.push(power);
    }
    Continue(())
}

fn spend(meter: &mut Meter, steps: u64) -> ControlFlow<Stop> {
    if meter.spend(steps) { Continue(()) } else { Break(Stop::OutOfSteps) }
}

/// Goes through `start` plus every choice of `count` of `powers`. `visit` gets them in runs, so
/// that its own loop is the tight one: a sum, and the values that each complete it.
fn each_run(
    powers: &[u64],
    count: usize,
    start: u64,
    visit: &mut impl FnMut(&[u64], u64) -> ControlFlow<Stop>,
) -> ControlFlow<Stop> {
    match count {
        0 => visit(&[0], start),
        1 => visit(powers, start),
        _ => (powers.iter().enumerate())
            .try_for_each(|(i, power)| each_run(&powers[..i], count - 1, start ^ power, visit)),
    }
}

/// Appends the positions of `count` of `powers` that add up to `sum`, if there are such.
fn choose(powers: &[u64], count: usize, sum: u64, positions: &mut Vec<u32>) -> bool {
    if count == 0 {
        return sum == 0;
    }
    let completes = |&i: &usize| choose(&powers[..i], count - 1, sum ^ powers[i], positions);
    let highest = (0..powers.len()).find(completes);
    positions.extend(highest.map(|i| i as u32 + 1));
    highest.is_some()
}

/// The least m with x^m = 1, by baby steps and giant steps. If the set holds x^0 to x^(b-1), the
/// first x^(kb) that is in it, as x^j, gives m = kb - j.
fn period(polynomial: &Polynomial, bits: u64, meter: &mut Meter) -> Outcome {
    let found = |period: u64| {
        if period < bits {
            Outcome::Found(vec![0, period as u32])
        } else {
            Outcome::NoneWithin(bits)
        }
    };
    let (mut babies, mut stride, mut giant) = (Sums::new(), 0, polynomial.one());
    while stride <= bits.isqrt()
        && meter.spend(STORE_STEPS)
        && babies.insert(giant, meter.memory_bytes())
    {
        (stride, giant) = (stride + 1, polynomial.times_x(giant));
        if giant == polynomial.one() {
            return found(stride);
        }
    }
    let (mut exponent, mut power) = (stride, giant);
    while stride > 0 && exponent < bits && meter.spend(polynomial.width().into()) {
        (exponent, power) = (exponent + stride, polynomial.product(power, giant));
        if babies.contains(power) {
            let mut baby = polynomial.one();
            while baby != power {
                (exponent, baby) = (exponent - 1, polynomial.times_x(baby));
            }
            return found(exponent);
        }
    }
    Outcome::NoneWithin(exponent + 1)
}
