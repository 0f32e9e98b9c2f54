//! eccbd.h and eccbd_crc.h, called as C calls them. tests/c/ has the tests that need a C compiler
//! of their own.

#[path = "../common/mod.rs"]
mod common;

mod rig;

mod any_crc;
mod codec;
mod create;
mod engines;
mod health;
mod plain;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod stm32;
