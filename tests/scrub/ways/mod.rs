//! The ways in, behind one interface.

pub mod c;
pub mod littlefs2;

use crate::common::LfsResult;
use crate::rig::Rig;
pub use eccbd::adapter::littlefs2_08::Summary;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    /// `eccbd_create`.
    Create,
    /// `eccbd_mount`, with a cache of four units.
    Mount,
    /// littlefs2.
    Unchecked,
    /// littlefs2, checked, with a cache of four units.
    Checked,
}

impl Way {
    pub fn is_c(self) -> bool {
        matches!(self, Self::Create | Self::Mount)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Outcome {
    Clean,
    Refreshed,
    Torn,
    Open,
    Stuck,
    NoSpace,
    Damaged,
    Held,
    PathTooLong,
    Removed,
    Erased,
    Unfinished,
    Failed(i32),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub threshold: u8,
    pub removes_damaged: bool,
}

pub const PLAIN: Options = Options { threshold: 0, removes_damaged: false };
pub const REMOVING: Options = Options { removes_damaged: true, ..PLAIN };

/// A mounted filesystem, and a scrub of it.
pub trait Booted {
    fn start(&mut self, options: Options);
    /// `None` ends the pass.
    fn step(&mut self) -> Option<(String, Outcome)>;
    /// That of the last step.
    fn lost_offset(&self) -> Option<u32>;
    fn summary(&self) -> Summary;
    /// The scrub's own removal.
    fn force_remove(&mut self, path: &str) -> LfsResult;

    fn read(&self, path: &str) -> LfsResult<Vec<u8>>;
    fn write(&self, path: &str, data: &[u8]) -> LfsResult;
    fn mkdir(&self, path: &str) -> LfsResult;
    fn remove(&self, path: &str) -> LfsResult;
    fn rename(&self, from: &str, to: &str) -> LfsResult;

    fn finish(&mut self) -> Pass {
        let mut steps: Vec<_> = std::iter::from_fn(|| self.step()).take(10_000).collect();
        assert!(steps.len() < 10_000, "the pass does not end");
        steps.retain(|step| step.1 != Outcome::Unfinished);
        Pass(steps)
    }

    fn pass(&mut self, options: Options) -> Pass {
        self.start(options);
        self.finish()
    }
}

pub fn boot(rig: &Rig, work: &mut dyn FnMut(&mut dyn Booted)) -> LfsResult {
    if rig.way.is_c() { c::try_boot(rig, |fs| work(fs)) } else { littlefs2::boot(rig, work) }
}

/// The steps of a pass.
#[derive(Debug)]
pub struct Pass(pub Vec<(String, Outcome)>);

impl Pass {
    pub fn paths(&self) -> Vec<&str> {
        self.0.iter().map(|(path, _)| path.as_str()).collect()
    }

    /// By path, and once each: an entry can go first and then come in its turn.
    pub fn except(&self, outcomes: &[Outcome]) -> Vec<(&str, Outcome)> {
        let steps = self.0.iter().map(|(path, outcome)| (path.as_str(), *outcome));
        let mut steps: Vec<_> = steps.filter(|step| !outcomes.contains(&step.1)).collect();
        steps.sort_by_key(|step| step.0);
        steps.dedup();
        steps
    }

    pub fn changes(&self) -> Vec<(&str, Outcome)> {
        self.except(&[Outcome::Clean])
    }

    pub fn troubles(&self) -> Vec<(&str, Outcome)> {
        self.except(&[Outcome::Clean, Outcome::Refreshed])
    }

    pub fn has(&self, outcome: Outcome) -> bool {
        self.0.iter().any(|step| step.1 == outcome)
    }
}
