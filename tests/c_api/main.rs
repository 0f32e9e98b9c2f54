//! eccbd.h, eccbd_crc.h and eccbd_scrub.h, called as C calls them. tests/c/ has the tests that
//! need a C compiler of their own.

#[path = "../common/mod.rs"]
mod common;

mod rig;

mod codec;
mod create;
mod health;
mod plain;
mod scrub;
