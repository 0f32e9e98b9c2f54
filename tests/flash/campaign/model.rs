//! What the filesystem must hold, kept without littlefs's help.

use crate::common::LfsResult;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Node {
    /// `None` for a directory.
    pub contents: Option<Vec<u8>>,
    pub attribute: Option<Vec<u8>>,
}

/// Each path, without a leading slash.
pub type State = BTreeMap<String, Node>;

#[derive(Default)]
pub struct Model {
    pub synced: State,
    /// What the step that was cut would have made of it.
    interrupted: Option<State>,
}

impl Model {
    /// One atomic step: `change` says what it means, and `act` has littlefs take it.
    pub fn step(
        &mut self,
        change: impl FnOnce(&mut State),
        act: impl FnOnce() -> LfsResult,
    ) -> LfsResult {
        let mut next = self.synced.clone();
        change(&mut next);
        let outcome = act();
        match outcome {
            Ok(()) => self.synced = next,
            Err(_) => self.interrupted = Some(next),
        }
        outcome
    }

    /// After a cut, the interrupted step has happened wholly or not at all, and stays that way.
    /// Otherwise this returns a path that is wrong.
    pub fn reconcile(&mut self, found: State) -> Result<(), String> {
        if self.interrupted.take().is_some_and(|state| state == found) {
            self.synced = found;
            return Ok(());
        }
        let mut paths = self.synced.keys().chain(found.keys());
        match paths.find(|&path| self.synced.get(path) != found.get(path)) {
            Some(path) => Err(path.clone()),
            None => Ok(()),
        }
    }
}
