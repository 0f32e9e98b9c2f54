//! NAND: its codes, its simulator, its bad blocks, and littlefs on top.

#[path = "../common/mod.rs"]
mod common;

mod rig;

mod bad_blocks;
mod bch;
mod pages;
mod simulator;
