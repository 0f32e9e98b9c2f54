//! What the filesystem must hold, kept without littlefs's help.

use super::{Chip, Files, during, trace};
use crate::common::LfsResult;
use crate::common::bindings::LFS_ERR_IO;
use std::collections::BTreeMap;
use std::fmt::Arguments;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Node {
    /// `None` for a directory.
    pub contents: Option<Vec<u8>>,
    pub attribute: Option<Vec<u8>>,
}

/// Each path, without a leading slash.
pub type State = BTreeMap<String, Node>;

#[derive(Clone, Default)]
pub struct Model {
    pub synced: State,
    /// What the step that was cut would have made of it.
    pub interrupted: Option<State>,
    /// If this has lost its power, a step was cut even though its call came back.
    pub supply: Option<Chip>,
}

impl Model {
    /// Reads everything, and reconciles it.
    pub fn check(&mut self, fs: &dyn Files) -> Result<(), String> {
        self.reconcile(during("reading", fs.state())?)
    }

    /// One atomic step: `change` says what it means, and `act` has littlefs take it.
    pub fn step(
        &mut self,
        name: Arguments,
        change: impl FnOnce(&mut State),
        act: impl FnOnce() -> LfsResult,
    ) -> LfsResult {
        trace!("  {name}");
        let mut next = self.synced.clone();
        change(&mut next);
        let has_power = || self.supply.as_ref().is_none_or(Chip::has_power);
        let outcome = act().and_then(|()| has_power().then_some(()).ok_or(LFS_ERR_IO));
        match outcome {
            Ok(()) => self.synced = next,
            Err(_) => self.interrupted = Some(next),
        }
        outcome
    }

    /// Whether `found` has what an interrupted rename moved under both of its names.
    pub fn shows_both_names(&self, found: &State) -> bool {
        let Some(after) = &self.interrupted else { return false };
        let mut both = self.synced.clone();
        both.extend(after.clone());
        *found == both && both != *after && both != self.synced
    }

    /// After a cut, the interrupted step has happened wholly or not at all, and stays that way.
    /// Otherwise this says what is wrong.
    pub fn reconcile(&mut self, found: State) -> Result<(), String> {
        let interrupted = self.interrupted.take();
        if interrupted.as_ref() == Some(&found) {
            self.synced = found;
            return Ok(());
        }
        let mut paths = self.synced.keys().chain(found.keys());
        match paths.find(|&path| self.synced.get(path) != found.get(path)) {
            Some(path) => Err(format!(
                "{path:.24} is {}, and was synced as {}; the cut step would leave {}",
                describe(Some(&found), path),
                describe(Some(&self.synced), path),
                describe(interrupted.as_ref(), path)
            )),
            None => Ok(()),
        }
    }
}

fn describe(state: Option<&State>, path: &str) -> String {
    let start = |bytes: &Option<Vec<u8>>| {
        bytes
            .as_ref()
            .map_or("-".into(), |it| format!("{} {:02x?}", it.len(), &it[..it.len().min(3)]))
    };
    match state.map(|state| state.get(path)) {
        None => "the same".into(),
        Some(None) => "absent".into(),
        Some(Some(node)) => {
            format!("({}, attribute {})", start(&node.contents), start(&node.attribute))
        }
    }
}
