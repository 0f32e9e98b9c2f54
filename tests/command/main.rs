//! The command, end to end.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

#[path = "../nand/firmware.rs"]
#[allow(dead_code, reason = "the tests of NAND use the rest")]
mod nand_firmware;

mod desk;
mod firmware;
mod forge;
mod line;

mod ageing;
mod attributes;
mod campaign;
mod checksums;
mod codewords;
mod convert;
mod damage;
mod deep;
mod demo;
mod detection;
mod dumps;
mod formats;
mod hostile;
mod inject;
mod manual;
mod mirror;
mod misreading;
mod nand;
mod pack;
mod plan;
mod plan_cost;
mod plan_source;
mod predictions;
mod repair;
mod safety;
mod samples;
mod unprotected;
