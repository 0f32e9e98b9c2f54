//! What watches littlefs2's transfers: nothing, a scrub during its steps, or a checked mount.

use super::Length;
use crate::mount::{Guard, Options};
use core::marker::PhantomData;

/// The link between a [`Scrub`](super::Scrub) and a storage that is not [`Checked`]. It can be a
/// `static`.
#[derive(Debug, Default)]
pub struct Probe(#[allow(dead_code, reason = "it gives each probe an address of its own")] u8);

impl Probe {
    /// A probe for one storage.
    pub const fn new() -> Self {
        Self(0)
    }
}

/// Marks a [`Protected`](super::Protected) storage that is mounted only after a check, and whose
/// cache holds `Cache` bytes.
#[derive(Debug)]
pub struct Checked<Cache>(pub(super) PhantomData<Cache>);

/// The state of a storage that is watched.
#[derive(Debug)]
pub struct Watcher {
    pub(super) guard: Guard,
    /// Whether transfers go through the guard.
    pub(super) is_on: bool,
    /// Whether a check has let littlefs in.
    pub(super) is_open: bool,
    /// Whether littlefs may be trusting a cache that a failed read never filled.
    pub(super) is_misled: bool,
    /// How many scrubs have been given a mark.
    scrubs: u32,
}

impl Watcher {
    pub(super) fn new(is_checked: bool, block_count: u32) -> Self {
        let guard = Guard::new(Options::default(), block_count);
        Self { guard, is_on: is_checked, is_open: !is_checked, is_misled: false, scrubs: 0 }
    }

    /// A scrub's mark, which it gets here if it is still 0.
    pub(super) fn mark_for(&mut self, mark: &mut u32) -> u32 {
        if *mark == 0 {
            self.scrubs = self.scrubs.wrapping_add(1);
            *mark = self.scrubs;
        }
        *mark
    }
}

/// The last parameter of a [`Protected`](super::Protected) storage.
pub trait Watch {
    type State;
    type Cache<UnitData: Length>: Length;

    fn watcher(state: &mut Self::State) -> Option<&mut Watcher>;
}

/// One under which a scrub can work.
pub trait Watched: Watch<State = Watcher> {
    fn probe(&self) -> Option<&Probe>;
}

impl Watch for () {
    type State = ();
    type Cache<UnitData: Length> = UnitData;

    fn watcher((): &mut ()) -> Option<&mut Watcher> {
        None
    }
}

impl Watch for &Probe {
    type State = Watcher;
    type Cache<UnitData: Length> = UnitData;

    fn watcher(state: &mut Watcher) -> Option<&mut Watcher> {
        Some(state).filter(|it| it.is_on)
    }
}

impl Watched for &Probe {
    fn probe(&self) -> Option<&Probe> {
        Some(self)
    }
}

impl<Cache: Length> Watch for Checked<Cache> {
    type State = Watcher;
    type Cache<UnitData: Length> = Cache;

    fn watcher(state: &mut Watcher) -> Option<&mut Watcher> {
        Some(state)
    }
}

impl<Cache: Length> Watched for Checked<Cache> {
    fn probe(&self) -> Option<&Probe> {
        None
    }
}
