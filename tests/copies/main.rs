//! Each directory is stored twice, so the loss of either block loses nothing.
//!
//! `ECCBD_THOROUGH=1` runs every case of each sweep, `ECCBD_SEED` gives other histories, and
//! `ECCBD_TRACE=1` with `--nocapture` prints each step.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/life/mod.rs"]
mod life;

mod any_damage;
mod cost;
mod cut_erases;
mod earlier_release;
mod lost_blocks;
mod mending;
mod worn_cells;
