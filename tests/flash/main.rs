//! The simulator, and the layer on simulated flash under real littlefs.

#[path = "../common/mod.rs"]
mod common;

mod appends;
mod rig;
mod rules;
mod simulator;
mod situations;
mod transfers;
