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
mod table;
mod tags_of;

mod pair;

mod listing;
mod thread;
mod walk;

pub use evidence::{find_commit, is_erased, saw_old_data};
pub use file::SkipList;
pub use listing::{Content, Entry, Listing};
pub use log::{Log, Tail};
pub use pair::{Depth, Pair, ROOT, are_alike};
pub use source::{BARE_TWIN, Condition, Cursor, Kinship, Source, Stop, Unit, View, crc, places};
pub use table::{Facts, Row};
pub use tags_of::TagsOf;
pub use thread::{Global, Thread, each_file};
pub use walk::{Bookmark, Walk};
