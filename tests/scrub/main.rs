//! The scrub, through every way in. `scenarios/` is the table that they all run.

#[path = "../common/mod.rs"]
mod common;

mod medium;
mod rig;
mod ways;

mod model;
mod scenarios;

mod budgets;
mod only_c;
mod only_littlefs2;
