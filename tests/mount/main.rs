//! eccbd_mount.h, and littlefs2's checked storage.

#[path = "../common/mod.rs"]
mod common;

#[allow(dead_code)]
#[path = "../command/forge.rs"]
mod forge;
mod rig;

mod bus;
mod checked;
mod cost;
mod damage;
mod failed_reads;
mod formatting;
mod hostile;
mod levelling;
mod lone_root;
mod media;
mod settling;
mod sizes;
mod stand_ins;
mod writing;
