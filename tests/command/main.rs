//! The command, end to end.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod desk;
mod firmware;
mod forge;
mod line;

mod ageing;
mod campaign;
mod checksums;
mod codewords;
mod damage;
mod demo;
mod detection;
mod dumps;
mod hostile;
mod inject;
mod manual;
mod pack;
mod plan;
mod plan_source;
mod predictions;
mod safety;
mod samples;
