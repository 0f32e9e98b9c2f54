//! Reads littlefs, of disk version 2.0 or 2.1, through one unit of scratch. Nothing here writes.
//!
//! littlefs can't do this job itself: it falls back on an older state of a directory without a
//! word. Each function here ends whatever the medium holds, loops included.

// Each module imports only from those above it.
mod source;

pub mod tag;

mod file;
mod log;

mod evidence;
mod start;
mod twin;

mod pair;

mod listing;
mod thread;
mod walk;

pub use evidence::{ends_in_noise, find_commit, stale_mark};
pub use file::SkipList;
pub use listing::{Content, Entry, Listing};
pub use log::{Log, Tail};
pub use pair::{Depth, Pair, ROOT, Verdict};
pub use source::{Condition, Cursor, Source, Stop, Unit, crc, places};
pub use thread::{Global, each_pair, is_in_a_file};
pub use twin::{TWIN_MASK, TWIN_PLACES, find_twin};
pub use walk::{Bookmark, Walk};
