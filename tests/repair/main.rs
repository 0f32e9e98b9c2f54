//! The repair, beyond the one lost pair of tests/going_on.
//!
//! The environment steers these as it does the tests in tests/copies.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/life/mod.rs"]
mod life;

mod calls;
mod histories;
