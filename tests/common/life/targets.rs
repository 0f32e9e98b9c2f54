//! The media and codes that the campaigns run on.

use super::board::{Board, Session, Start, mirrored_littlefs2, nand_littlefs2, nor_littlefs2};
use super::firmware::Mode;
use crate::common::bindings::*;
use crate::common::{LfsResult, Shared};
use eccbd::crc::{self, Algorithm, BitOrder, Bitwise, Crc, Polynomial, Trapping};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::{Code, CodeConfig};
use littlefs2::consts::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cells {
    Nor,
    WriteOnce,
    /// A program overwrites, and an erase does nothing.
    NeverErased,
    /// Pages of 2048+64 bytes, of which the sizes count the main area.
    Nand(Mode),
}

#[derive(Clone, Copy)]
pub struct Target {
    pub name: &'static str,
    pub cells: Cells,
    pub program_size: u32,
    pub erase_size: u32,
    /// littlefs's.
    pub block_count: u32,
    pub is_mirrored: bool,
    pub unit_len: u32,
    pub code: fn() -> Box<dyn Code>,
    pub c_code: fn() -> eccbd_config,
    /// littlefs2 takes its sizes as types, so each target that it serves has a function of its own.
    /// It levels wear only in blocks of 1 KiB.
    pub littlefs2: Option<fn(&Board, Start, Session) -> LfsResult>,
}

impl Target {
    /// The same on each of two chips.
    pub fn mirrored(self) -> Self {
        let serves = self.name == SMALL_NOR.name;
        Self { is_mirrored: true, littlefs2: serves.then_some(mirrored_littlefs2), ..self }
    }

    /// The driver's blocks.
    pub fn chip_blocks(&self) -> u32 {
        if self.is_mirrored { 2 * (self.block_count + 1) } else { self.block_count }
    }
}

/// Low, so that littlefs relocates directories often.
pub const fn block_cycles(levels_wear: bool) -> isize {
    if levels_wear { 10 } else { -1 }
}

macro_rules! target {
    ($name:literal, $cells:ident, word $word:literal, $count:literal blocks of $erase:literal,
     unit $unit:literal, $code:expr, $c_code:expr $(, littlefs2 $data:ty, $cache:ty)?) => {
        Target {
            name: $name,
            cells: Cells::$cells,
            program_size: $word,
            erase_size: $erase,
            block_count: $count,
            is_mirrored: false,
            unit_len: $unit,
            code: || Box::new($code.unwrap()),
            c_code: || $c_code,
            littlefs2: target!(@ $(nor_littlefs2::<$erase, $count, { block_cycles($erase == 1024) }, $unit, $data, $cache>)?),
        }
    };
    (@) => { None };
    (@ $boot:expr) => { Some($boot) };
}

fn named(code: *const eccbd_code) -> eccbd_config {
    eccbd_config { code, ..Default::default() }
}

/// The CRC-16 that EEPROM drivers often keep in each 32-byte page.
fn ccitt() -> Result<impl Code, eccbd::ConfigError> {
    let crc = Algorithm::new(Polynomial::normal(16, 0x1021)?, BitOrder::Unreflected);
    Crc::custom(&crc, CodeConfig::new(32), Bitwise::new(&crc), Trapping::new(&crc))
}

fn ccitt_in_c() -> eccbd_config {
    // The tables are the same for each layer of a thread.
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

/// The default layout.
pub const SPI_NOR: Target = target!(
    "hd6-64", Nor, word 1, 64 blocks of 4096, unit 64,
    Crc::new(&crc::CRC32_HD6, CodeConfig::new(64)), named(&raw const eccbd_crc32_hd6),
    littlefs2 U60, U240
);

/// The same in small blocks, whose directories soon split and move.
pub const SMALL_NOR: Target = target!(
    "hd6-64-small", Nor, word 16, 96 blocks of 1024, unit 64,
    Crc::new(&crc::CRC32_HD6, CodeConfig::new(64)), named(&raw const eccbd_crc32_hd6),
    littlefs2 U60, U120
);

const EEPROM: Target = target!(
    "ccitt-32", Nor, word 32, 200 blocks of 192, unit 32, ccitt(), ccitt_in_c()
);

pub const NEVER_ERASED: Target =
    Target { name: "ccitt-32-never-erased", cells: Cells::NeverErased, ..EEPROM };

pub const NOR: &[Target] = &[
    SPI_NOR,
    SMALL_NOR,
    target!(
        "hd6-256-pages", WriteOnce, word 256, 64 blocks of 4096, unit 256,
        Crc::new(&crc::CRC32_HD6, CodeConfig::new(256)), named(&raw const eccbd_crc32_hd6),
        littlefs2 U252, U504
    ),
    target!(
        "hd6-32-words", WriteOnce, word 32, 80 blocks of 2048, unit 32,
        Crc::new(&crc::CRC32_HD6, CodeConfig::new(32)), named(&raw const eccbd_crc32_hd6)
    ),
    target!(
        "hd6-2x64-words", WriteOnce, word 8, 80 blocks of 2048, unit 128,
        Crc::new(&crc::CRC32_HD6, CodeConfig::new(64)), named(&raw const eccbd_crc32_hd6)
    ),
    target!(
        "hd8-128", Nor, word 4, 96 blocks of 1024, unit 128,
        Crc::new(&crc::CRC32_HD8, CodeConfig::new(128)), named(&raw const eccbd_crc32_hd8)
    ),
    target!(
        "crc32c-16-words", WriteOnce, word 16, 128 blocks of 512, unit 16,
        Crc::new(&crc::CRC32C, CodeConfig::new(16)), named(&raw const eccbd_crc32c)
    ),
    target!(
        "hd5-16", Nor, word 2, 128 blocks of 512, unit 16,
        Crc::new(&crc::CRC16_HD5, CodeConfig::new(16)), named(&raw const eccbd_crc16_hd5)
    ),
    target!(
        "rs8-128", Nor, word 1, 64 blocks of 4096, unit 128,
        ReedSolomon::<8>::new(CodeConfig::new(128)), named(&raw const eccbd_rs_8)
    ),
    target!(
        "rs4-32-words", WriteOnce, word 16, 96 blocks of 1024, unit 32,
        ReedSolomon::<4>::new(CodeConfig::new(32)), named(&raw const eccbd_rs_4)
    ),
    EEPROM,
];

const fn nand(name: &'static str, mode: Mode, pages: u32) -> Target {
    Target {
        name,
        cells: Cells::Nand(mode),
        program_size: 2048,
        erase_size: 2048 * pages,
        block_count: 100,
        is_mirrored: false,
        unit_len: 2048,
        code: || unreachable!("the mode names a NAND chip's code"),
        c_code: || unreachable!("the mode names a NAND chip's code"),
        littlefs2: None,
    }
}

pub const BCH: Target =
    Target { littlefs2: Some(nand_littlefs2), ..nand("bch-4", Mode::Bch(4), 8) };
pub const ON_DIE: Target =
    Target { littlefs2: Some(nand_littlefs2), ..nand("on-die-1", Mode::OnDie(1), 8) };

pub const NAND: &[Target] = &[
    BCH,
    ON_DIE,
    nand("bch-1", Mode::Bch(1), 8),
    nand("bch-8", Mode::Bch(8), 8),
    nand("on-die-4", Mode::OnDie(4), 8),
    nand("on-die-8-64-pages", Mode::OnDie(8), 64),
];
