//! What the campaigns share: one chip, one workload and one model, behind each way in to littlefs.
//! Include it beside `common`: `#[path = "../common/life/mod.rs"] mod life;`.

#![allow(dead_code, unused_imports, reason = "each test binary uses a part")]

/// Prints a line if `ECCBD_TRACE` is set.
macro_rules! trace {
    ($($text:tt)*) => {
        if $crate::life::is_traced() {
            eprintln!($($text)*);
        }
    };
}
pub(crate) use trace;

#[path = "../../nand/ageing.rs"]
mod ageing;
#[path = "../../nand/firmware.rs"]
pub mod firmware;

mod board;
mod chip;
mod files;
mod model;
mod nor;
mod sides;
pub mod targets;
mod workload;

pub use board::{Board, Front, Start};
pub use chip::{Chip, Extent};
pub use files::{Files, Handle, Mode};
pub use model::{Model, Node, State};
pub use sides::Death;
pub use targets::Target;
pub use workload::Workload;

use crate::common::LfsResult;
use eccbd::sim::Rng;
use std::fmt::Debug;
use std::sync::LazyLock;

pub fn is_traced() -> bool {
    static IS_TRACED: LazyLock<bool> = LazyLock::new(|| std::env::var_os("ECCBD_TRACE").is_some());
    *IS_TRACED
}

/// The number in the environment variable `name`.
pub fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a number, not {text:?}")))
}

/// The first seed: `ECCBD_SEED`, or 0.
pub fn first_seed() -> u64 {
    setting("ECCBD_SEED").unwrap_or(0)
}

/// The cases of a sweep to run: one in `step`, or under `ECCBD_THOROUGH=1` all of them.
pub fn sample<T>(cases: impl IntoIterator<Item = T>, step: u64) -> impl Iterator<Item = T> {
    let (step, mut rng) =
        (setting("ECCBD_THOROUGH").map_or(step, |_| 1), Rng::new(first_seed() ^ 0x5A5A << 40));
    cases.into_iter().filter(move |_| rng.below(step) == 0)
}

/// Runs each case, and fails with the first of those that went wrong.
#[track_caller]
pub fn assert_each<T: Debug>(
    cases: impl IntoIterator<Item = T>,
    mut trial: impl FnMut(&T) -> Result<(), String>,
) {
    let (mut count, mut failures) = (0, Vec::new());
    for case in cases {
        trace!("case {case:?}");
        count += 1;
        failures.extend(trial(&case).err().map(|what| format!("{case:?}: {what}")));
    }
    println!("{count} cases");
    let first = failures[..failures.len().min(12)].join("\n");
    assert!(count > 0 && failures.is_empty(), "{} of {count} failed:\n{first}", failures.len());
}

/// Says which step gave an error of littlefs's.
pub fn during<T>(step: &str, outcome: LfsResult<T>) -> Result<T, String> {
    outcome.map_err(|error| format!("{step} gave {error}"))
}

pub fn ensure(holds: bool, otherwise: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.below(choices.len() as u64) as usize]
}
