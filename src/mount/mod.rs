//! What to do about a verdict, when littlefs is mounted and while it is.
//!
//! A mount judges every pair, and rewrites those that a power cut left in doubt. From then on no
//! cut can explain an unreadable commit, so littlefs gets an error that it passes up.

// Each module imports only from those above it.
mod guard;

mod medium;

mod mend;
mod stale;
mod twin;

mod identify;
mod rewrite;
mod transfer;

mod examine;
mod format;

pub(crate) use examine::{Outlook, examine, settle};
pub(crate) use format::{Erased, prepare_format, what_erase_left};
#[cfg(feature = "littlefs2-08")]
pub use guard::Findings;
pub(crate) use guard::{Guard, Options};
#[cfg(feature = "littlefs2-08")]
pub(crate) use identify::Found;
pub(crate) use medium::Medium;
pub(crate) use rewrite::{Unwritten, Writer, is_entangled, rewrite};
pub(crate) use transfer::Failure;
