//! Keeps each directory in both blocks of its pair, under an unchanged littlefs.
//!
//! ```text
//! one block   | revision | commit | commit | commit | erased ...
//! the other   | revision | commit | commit | commit | erased ...     the same bytes
//! ```
//!
//! **Before a call of littlefs returns, all that it committed is in both blocks.** So the loss of
//! either loses nothing. A read takes from one what the other lacks, and a block is erased only
//! while the other has the whole log by itself. A mount levels what a power cut has left uneven.
//!
//! It takes no space, since littlefs keeps the second block for its next compaction anyway. It
//! doubles the erases of directories.

#![allow(missing_debug_implementations, reason = "only the command sees these types")]

// Each module imports only from those above it.
mod guard;

mod medium;
mod stand_in;

mod share;
mod twins;

mod identify;
mod level;
mod read;
mod stillborn;
mod writer;

mod write;

mod examine;
mod format;
#[cfg(any(feature = "ffi", feature = "littlefs2-08"))]
mod unseen;

pub use examine::{MIRROR_FILE_MAX, Outlook, examine, settle};
pub use format::{Erased, Plan, prepare_format, what_erase_left};
pub use guard::{Findings, Guard, Options};
pub use identify::Found;
pub use level::Unwritten;
pub use medium::Medium;
pub use read::{Failure, Reader};
pub(crate) use twins::EndTwin;
#[cfg(feature = "littlefs2-08")]
pub(crate) use unseen::{cut_down, read_unseen};
pub use writer::{Change, rewrite};
#[cfg(any(feature = "ffi", feature = "littlefs2-08"))]
pub(crate) use {unseen::open_unseen, writer::Writer};
