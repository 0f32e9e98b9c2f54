//! Rewriting what needed correction, before more flips make it uncorrectable.
//!
//! A directory's block is written anew from its copy. littlefs copies a file, which takes over in
//! one commit. So a power cut loses nothing. A damaged directory is only reported: the mount's
//! transfers keep littlefs from going by it, and no repair is safe while littlefs has handles.

mod host;
mod scan;

mod pass;

mod directory;
mod file;

pub(crate) use host::{Action, Host};
pub(crate) use pass::{Outcome, Scrub};
pub use scan::Summary;
