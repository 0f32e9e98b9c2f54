//! Real littlefs for the integration tests: `#[path = "../common/mod.rs"] mod common;`.

#![allow(dead_code, unused_imports, reason = "each test binary uses a part")]

pub mod bindings;
mod disk;
mod littlefs;
mod mount;
mod quirky;
pub mod words;

pub use disk::{Disk, ErrorCode, Shared};
pub use littlefs::{Entry, File, Fs, LfsResult, Tree};
pub use mount::{Firmware, MIRROR};
pub use quirky::{DriverError, Quirky};
