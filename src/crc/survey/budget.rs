//! The bounds on a survey's time and memory.

use std::time::{Duration, Instant};

/// What a [`Survey`](super::Survey) may spend. Steps and memory give the same result on every
/// machine; a time limit does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    steps: u64,
    memory_bytes: usize,
    time: Option<Duration>,
}

impl Budget {
    /// 2³⁰ steps, which take seconds, and 128 MiB.
    pub const fn new() -> Self {
        Self { steps: 1 << 30, memory_bytes: 128 << 20, time: None }
    }

    /// Sets the number of steps. A step tries one pattern of flips against a table.
    #[must_use]
    pub const fn with_steps(mut self, steps: u64) -> Self {
        self.steps = steps;
        self
    }

    /// Sets the most bytes that the tables may take.
    #[must_use]
    pub const fn with_memory(mut self, bytes: usize) -> Self {
        self.memory_bytes = bytes;
        self
    }

    /// Also stops after about `time`. For time alone to decide, set the steps to `u64::MAX`.
    #[must_use]
    pub const fn with_time(mut self, time: Duration) -> Self {
        self.time = Some(time);
        self
    }

    pub(super) fn start(self) -> Meter {
        let end = self.time.and_then(|time| Instant::now().checked_add(time));
        Meter { budget: self, end, share_end: None, reserved_steps: 0, steps_to_clock: 0 }
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new()
    }
}

/// What is left of a budget.
pub(super) struct Meter {
    budget: Budget,
    end: Option<Instant>,
    share_end: Option<Instant>,
    reserved_steps: u64,
    steps_to_clock: u64,
}

impl Meter {
    /// Opens three quarters of what is left to the next search. The low distances matter most,
    /// but one that is out of reach must not starve the higher ones, which end at short lengths.
    pub(super) fn next_share(&mut self) -> &mut Self {
        self.reserved_steps = self.budget.steps / 4;
        self.share_end =
            self.end.map(|end| end - end.saturating_duration_since(Instant::now()) / 4);
        self.steps_to_clock = 0;
        self
    }

    /// Takes `steps` from the share, or returns `false` if it has run out.
    pub(super) fn spend(&mut self, steps: u64) -> bool {
        if steps > self.budget.steps - self.reserved_steps {
            return false;
        }
        self.steps_to_clock = match self.steps_to_clock.checked_sub(steps) {
            Some(left) => left,
            None if self.share_end.is_some_and(|end| Instant::now() >= end) => return false,
            None => 1 << 16,
        };
        self.budget.steps -= steps;
        true
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.budget.memory_bytes
    }
}
