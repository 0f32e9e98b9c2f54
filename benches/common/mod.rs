//! Times contenders side by side, and prints their ratios.

#![allow(dead_code, reason = "each benchmark uses a part")]

pub mod cases;
pub mod nested_loops;

use std::hint::black_box;
use std::time::{Duration, Instant};

const ROUNDS: usize = 15;
const SWEPT_BYTES: usize = 4 << 20;
const SLICE: Duration = Duration::from_millis(10);

/// Something to time. It is called with the number of a case, and does one operation.
pub type Contender<'a> = &'a mut dyn FnMut(usize);

/// Nanoseconds for one operation of each contender, averaged over all `cases`.
///
/// Contenders take turns, and each keeps its best round, so that a busy machine slows all alike.
pub fn race<const N: usize>(cases: usize, mut contenders: [Contender<'_>; N]) -> [f64; N] {
    let mut passes = [1; N];
    let mut best = [f64::INFINITY; N];
    for _ in 0..ROUNDS {
        for (i, contender) in contenders.iter_mut().enumerate() {
            let start = Instant::now();
            for _ in 0..passes[i] {
                (0..cases).for_each(&mut *contender);
            }
            let pass = start.elapsed().as_secs_f64() / f64::from(passes[i]);
            best[i] = best[i].min(pass * 1e9 / cases as f64);
            passes[i] = ((SLICE.as_secs_f64() / pass) as u32).max(1);
        }
    }
    best
}

/// As [`race`], but each operation is timed alone, after a sweep of more memory than a core's own
/// caches hold. A time includes one reading of the clock.
pub fn race_cold<const N: usize>(cases: usize, mut contenders: [Contender<'_>; N]) -> [f64; N] {
    let mut other_memory = vec![0u8; SWEPT_BYTES];
    let mut best = [f64::INFINITY; N];
    for _ in 0..ROUNDS {
        let mut totals = [Duration::ZERO; N];
        for case in 0..cases {
            for (total, contender) in totals.iter_mut().zip(&mut contenders) {
                black_box(&mut other_memory).iter_mut().step_by(64).for_each(|byte| *byte ^= 1);
                // The clock's own code is not meant to be cold.
                black_box(Instant::now().elapsed());
                let start = Instant::now();
                contender(case);
                *total += start.elapsed();
            }
        }
        for (best, total) in best.iter_mut().zip(totals) {
            *best = best.min(total.as_secs_f64() * 1e9 / cases as f64);
        }
    }
    best
}

/// What a ratio should be.
#[derive(Clone, Copy)]
pub enum Target {
    /// Ours is at least this many times as fast as the other.
    Faster(f64),
    /// Ours takes at most this many times as long as the other.
    Within(f64),
}

/// Prints the head of a table of [`row`]s.
pub fn heading(title: &str) {
    println!("\n{title:<44}{:>12}  {:<26}{:>12}  ratio (target)", "eccbd", "against", "");
}

/// Prints one comparison of two times in nanoseconds.
pub fn row(name: &str, ours: f64, other_name: &str, other: f64, target: Target) {
    let (text, met) = match target {
        Target::Faster(goal) => {
            (format!("{:.1}x as fast ({goal}x)", other / ours), other / ours >= goal)
        }
        Target::Within(goal) => {
            (format!("{:.2}x the time ({goal}x)", ours / other), ours / other <= goal)
        }
    };
    let verdict = if met { "" } else { "  MISSED" };
    println!("{name:<44}{:>12}  {other_name:<26}{:>12}  {text}{verdict}", time(ours), time(other));
}

fn time(nanoseconds: f64) -> String {
    match nanoseconds {
        ..1e3 => format!("{nanoseconds:.1} ns"),
        ..1e6 => format!("{:.2} us", nanoseconds / 1e3),
        _ => format!("{:.2} ms", nanoseconds / 1e6),
    }
}
