//! The media and codes that the campaign runs on.

use super::faults::Medium;
use super::files::Files;
use super::fronts::{Reports, boot_littlefs2};
use crate::common::bindings::*;
use crate::common::{LfsResult, Shared};
use crate::rig::ccitt;
use eccbd::crc::{self, Crc};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::{Code, CodeConfig};
use littlefs2::consts::*;

pub type Session<'a> = &'a mut dyn FnMut(&dyn Files);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cells {
    Nor,
    WriteOnce,
    /// A program overwrites, and an erase does nothing.
    NeverErased,
}

pub struct Target {
    pub name: &'static str,
    pub cells: Cells,
    pub program_size: u32,
    pub erase_size: u32,
    pub block_count: u32,
    pub unit_len: usize,
    /// Whether littlefs is made to relocate blocks, by low block cycles and by a verify that
    /// tolerates one bit. Files are then renamed only within a folder: littlefs 2.9.3 crashes,
    /// with or without the layer, if a rename that empties one folder relocates the next.
    pub relocates: bool,
    pub code: fn() -> Box<dyn Code>,
    pub c_code: fn() -> eccbd_config,
    /// littlefs2 takes its sizes as types, so each target has a function of its own.
    pub littlefs2: fn(&Target, Medium, &mut Reports, Option<Session>) -> LfsResult,
}

pub const fn block_cycles(relocates: bool) -> isize {
    if relocates { 20 } else { -1 }
}

macro_rules! target {
    ($name:literal, $cells:ident, word $word:literal, $count:literal blocks of $erase:literal,
     unit $unit:literal holds $data:ty, relocates $relocates:literal,
     $code:expr, $c_code:expr) => {
        Target {
            name: $name,
            cells: Cells::$cells,
            program_size: $word,
            erase_size: $erase,
            block_count: $count,
            unit_len: $unit,
            relocates: $relocates,
            code: || Box::new($code.unwrap()),
            c_code: || $c_code,
            littlefs2: boot_littlefs2::<$erase, $count, { block_cycles($relocates) }, $unit, $data>,
        }
    };
}

fn named(code: *const eccbd_code) -> eccbd_config {
    eccbd_config { code, ..Default::default() }
}

fn ccitt_in_c() -> eccbd_config {
    // A thread has one layer at a time, so its layers can share their tables.
    thread_local! {
        static TABLES: Shared<eccbd_crc_tables_t> = Shared::new(Default::default());
        static CCITT: Shared<eccbd_crc> = Shared::new(eccbd_crc {
            tables: TABLES.with(Shared::as_ptr),
            width: 16,
            polynomial: 0x1021,
            ..Default::default()
        });
    }
    eccbd_config { crc: CCITT.with(Shared::as_ptr), ..named(&raw const eccbd_any_crc) }
}

const EEPROM: Target = target!(
    "0x1021/32, EEPROM", Nor, word 32, 160 blocks of 192, unit 32 holds U30, relocates false,
    ccitt(), ccitt_in_c()
);

pub const NEVER_ERASED: Target =
    Target { name: "0x1021/32, never erased", cells: Cells::NeverErased, ..EEPROM };

pub const SPI_NOR: Target = target!(
    "crc32-hd6/64, NOR", Nor, word 1, 32 blocks of 4096, unit 64 holds U60, relocates false,
    Crc::new(&crc::CRC32_HD6, CodeConfig::new(64)), named(&raw const eccbd_crc32_hd6)
);

pub const TARGETS: &[Target] = &[
    SPI_NOR,
    target!(
        "crc32-hd6/256, pages", WriteOnce, word 256, 32 blocks of 4096,
        unit 256 holds U252, relocates true,
        Crc::new(&crc::CRC32_HD6, CodeConfig::new(256)), named(&raw const eccbd_crc32_hd6)
    ),
    target!(
        "crc32-hd6/32, words", WriteOnce, word 32, 48 blocks of 2048,
        unit 32 holds U28, relocates false,
        Crc::new(&crc::CRC32_HD6, CodeConfig::new(32)), named(&raw const eccbd_crc32_hd6)
    ),
    target!(
        "crc32-hd6/2x64, words", WriteOnce, word 8, 48 blocks of 2048,
        unit 128 holds U120, relocates true,
        Crc::new(&crc::CRC32_HD6, CodeConfig::new(64)), named(&raw const eccbd_crc32_hd6)
    ),
    target!(
        "crc32-hd8/128, NOR", Nor, word 4, 64 blocks of 1024,
        unit 128 holds U124, relocates false,
        Crc::new(&crc::CRC32_HD8, CodeConfig::new(128)), named(&raw const eccbd_crc32_hd8)
    ),
    target!(
        "crc32c/16, words", WriteOnce, word 16, 64 blocks of 512,
        unit 16 holds U12, relocates false,
        Crc::new(&crc::CRC32C, CodeConfig::new(16)), named(&raw const eccbd_crc32c)
    ),
    target!(
        "crc16-hd5/16, NOR", Nor, word 2, 64 blocks of 512,
        unit 16 holds U14, relocates false,
        Crc::new(&crc::CRC16_HD5, CodeConfig::new(16)), named(&raw const eccbd_crc16_hd5)
    ),
    target!(
        "rs-8/128, NOR", Nor, word 1, 32 blocks of 4096,
        unit 128 holds U120, relocates true,
        ReedSolomon::<8>::new(CodeConfig::new(128)), named(&raw const eccbd_rs_8)
    ),
    target!(
        "rs-4/32, words", WriteOnce, word 16, 64 blocks of 1024,
        unit 32 holds U28, relocates false,
        ReedSolomon::<4>::new(CodeConfig::new(32)), named(&raw const eccbd_rs_4)
    ),
    EEPROM,
];
