//! Reads a littlefs filesystem as firmware does, and tells which of its files can be trusted.
//!
//! Unlike firmware it goes on past a bad directory, and says which blocks belong to which file. It
//! never writes, and its work is bounded by the size of the volume whatever the pointers say.

// Each module imports only from those above it.
pub mod file;
pub mod pair;
mod tree;

mod orphans;

mod walk;

pub use tree::{DIRECTORY, Entry, FILE, Loss, Tree};
pub use walk::walk;
