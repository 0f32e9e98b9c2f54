//! The mirror: any block of either side may be lost, and either chip may die.
//!
//! The environment steers these as it does the tests in tests/copies. tests/campaign has the power cuts.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/life/mod.rs"]
mod life;

mod rig;

mod bus;
mod chips;
mod codewords;
mod layouts;
mod lost_blocks;
mod records;
