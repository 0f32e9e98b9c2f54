//! Converting a filesystem in place. littlefs itself reads what was there before, and after.

#[path = "../common/mod.rs"]
mod common;

mod contents;
mod rig;

mod cuts;
mod images;
mod keeping;
mod media;
mod refusals;
mod rust;
