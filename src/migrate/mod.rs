//! Converts a filesystem to the layer's layout, on the medium where it lies.
//!
//! Both filesystems have the same erase blocks, so the copy goes into blocks that the original
//! leaves free. Its root goes last, into the stale one of blocks 0 and 1:
//!
//! ```text
//!               block 0    block 1    the original's blocks    free blocks
//! before        old root   stale      in use                   -
//! copied        old root   -          in use                   the copy
//! committed     old root   new root   -                        the copy
//! finished      new root   new root   erased                   the copy
//! ```
//!
//! A mount tries the new layout first, so the last unit of the new root is the commit point.
//! littlefs plays no part: it could not tell beforehand what fits, nor leave the original alone.

// Each module imports only from those above it.
mod media;

mod entry;
mod output;

mod file;
mod thread;

mod space;

mod copy;

mod steps;

pub(crate) use media::Media;
pub(crate) use steps::{Outcome, convert, finish};
