//! The simulator, and the layer on simulated flash under real littlefs.

#[path = "../common/mod.rs"]
mod common;

mod situations;
