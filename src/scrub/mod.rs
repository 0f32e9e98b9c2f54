//! Rewriting what needed correction, before more flips make it uncorrectable.
//!
//! Nothing is repaired in place. A pair is copied into its spare block, and littlefs copies a
//! file. Either takes over in one commit, so a power cut loses nothing.

mod host;

mod directory;
mod file;
mod pass;
mod remove;

pub(crate) use host::{Action, Host};
pub(crate) use pass::{Outcome, Scrub};
