//! Rewriting what needed correction, before more flips make it uncorrectable.
//!
//! A directory's block is written anew from its copy. littlefs copies a file, which takes over in
//! one commit. So a power cut loses nothing.

mod host;

mod directory;
mod file;
mod pass;
mod remove;

pub(crate) use host::{Action, Host};
pub(crate) use pass::{Outcome, Scrub};
