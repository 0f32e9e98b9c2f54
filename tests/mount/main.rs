//! eccbd_mount.h, and littlefs2's checked storage.

#[path = "../common/mod.rs"]
mod common;

mod rig;

mod checked;
mod cost;
mod damage;
mod failed_reads;
mod formatting;
mod media;
mod settling;
mod sizes;
