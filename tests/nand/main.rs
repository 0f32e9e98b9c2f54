//! NAND: its codes, its simulator, its bad blocks, and littlefs on top.

#[path = "../common/mod.rs"]
mod common;

mod ageing;
mod firmware;
mod rig;

mod bad_blocks;
mod bch;
mod mount;
mod pages;
mod simulator;
mod sleep;
