//! The commands that build and read images, end to end.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod desk;
mod firmware;
mod forge;

mod campaign;
mod codewords;
mod damage;
mod detection;
mod dumps;
mod hostile;
mod pack;
mod safety;
mod samples;
