//! UF2: blocks of 512 bytes, each with its own address. Words are little-endian.
//!
//! ```text
//! 0       8       12        16     20       24      28       32                508
//! | magic | flags | address | size | number | total | family | data, then tags | magic |
//! ```
//!
//! A bootloader takes only the blocks of its own *family*, so one file can serve several chips.

use super::sparse::Sparse;
use anyhow::{Context, Result, ensure};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::str::FromStr;

const BLOCK_LEN: usize = 512;
const START: &[u8] = b"UF2\n\x57\x51\x5D\x9E";
const END: u32 = 0x0AB1_6F30;
const DATA_AT: usize = 32;
const END_AT: usize = 508;
/// The only size that the RP2040's bootloader takes.
pub const ROW_LEN: u64 = 256;
const MOST_FAMILIES: usize = 64;

const NOT_MAIN_FLASH: u32 = 0x0001;
const FILE_CONTAINER: u32 = 0x1000;
const HAS_FAMILY: u32 = 0x2000;
const HAS_TAGS: u32 = 0x8000;
/// The tag on the filler block that picotool adds for the RP2350, which is never flashed.
const IGNORE_TAG: u32 = 0x9957_E304;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Family(u32);

impl Family {
    const NAMES: [(&str, u32); 11] = [
        ("rp2040", 0xE48B_FF56),
        ("rp2xxx-absolute", 0xE48B_FF57),
        ("rp2xxx-data", 0xE48B_FF58),
        ("rp2350-arm-s", 0xE48B_FF59),
        ("rp2350-riscv", 0xE48B_FF5A),
        ("nrf52840", 0xADA5_2840),
        ("samd21", 0x68ED_2B88),
        ("samd51", 0x5511_4460),
        ("stm32f4", 0x5775_5A57),
        ("esp32s2", 0xBFDD_4EEE),
        ("esp32s3", 0xC47E_5767),
    ];
}

impl FromStr for Family {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_ascii_lowercase().replace('_', "-");
        let named = Self::NAMES.iter().find(|(name, _)| *name == text).map(|(_, id)| *id);
        let numbered = || u32::from_str_radix(text.strip_prefix("0x")?, 16).ok();
        named.or_else(numbered).map(Self).ok_or_else(|| {
            let names = Self::NAMES.map(|(name, _)| name).join(", ");
            format!("give a number such as 0xe48bff56, or one of {names}")
        })
    }
}

impl fmt::Display for Family {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match Self::NAMES.iter().find(|(_, id)| *id == self.0) {
            Some((name, _)) => f.write_str(name),
            None => write!(f, "{:#010x}", self.0),
        }
    }
}

/// The families of a file.
#[derive(Default)]
pub struct Families {
    /// The one that was read first.
    pub main: Option<Family>,
    /// Those that give its addresses other values.
    pub left_out: Vec<Family>,
}

pub fn starts(head: &[u8]) -> bool {
    head.starts_with(START)
}

/// Fills `data`, and returns a warning if the file seems cut short. Of several families, the
/// `wanted` one is read; or else all that agree with the likeliest to hold a filesystem.
pub fn read(
    mut input: impl Read,
    len: u64,
    wanted: Option<Family>,
    data: &mut Sparse,
    families: &mut Families,
) -> Result<Option<String>> {
    let (blocks, rest) = (len / BLOCK_LEN as u64, len % BLOCK_LEN as u64);
    let (mut block, mut announced, mut by_family) = ([0; BLOCK_LEN], 0, BTreeMap::new());
    // How many blocks in a row have counted up from 0, and how many they announce.
    let mut run = (0, 0);
    for index in 0..blocks {
        input.read_exact(&mut block)?;
        let [number, total] = read_block(&block, &mut by_family)
            .with_context(|| format!("the block at byte {}", index * BLOCK_LEN as u64))?;
        announced = announced.max(total);
        run = if number == 0 || number == run.0 { (number + 1, total) } else { (0, 0) };
    }
    let (held, announced) = if 1 < run.0 && run.0 < run.1 { run } else { (blocks, announced) };
    let warning = if held < announced {
        Some(format!(
            "the file has {held} of its {announced} blocks, so it may have been cut short"
        ))
    } else {
        (rest > 0).then(|| format!("the last {rest} bytes are no whole block, and were left out"))
    };
    *families = join(by_family.into_iter().collect(), wanted, data)?;
    Ok(warning)
}

fn join(
    mut parts: Vec<(Option<Family>, Sparse)>,
    wanted: Option<Family>,
    data: &mut Sparse,
) -> Result<Families> {
    if let (Some(wanted), [_, _, ..]) = (wanted, &parts[..]) {
        let names: Vec<_> = parts.iter().filter_map(|part| Some(part.0?.to_string())).collect();
        parts.retain(|(family, _)| *family == Some(wanted));
        ensure!(!parts.is_empty(), "its families are {}, not {wanted}", names.join(" and "));
    }
    // The name alone, without its tag, is in any firmware's text.
    let has_magic = |piece: &[u8]| piece.windows(8).any(|bytes| bytes == b"\xF0\x0F\xFF\xF7litt");
    parts.sort_by_cached_key(|(_, part)| {
        let len: usize = part.pieces().map(|(_, piece)| piece.len()).sum();
        Reverse((part.pieces().any(|(_, piece)| has_magic(piece)), len))
    });
    let (mut parts, mut families) = (parts.into_iter(), Families::default());
    (families.main, *data) = parts.next().unwrap_or_default();
    for (family, part) in parts {
        if part.pieces().any(|(address, piece)| data.conflict(address, piece).is_some()) {
            families.left_out.push(family.context("blocks with no family contradict the others")?);
        } else {
            part.pieces().try_for_each(|(address, piece)| data.insert(address, piece))?;
        }
    }
    Ok(families)
}

/// Returns the block's number, and how many blocks it says that the file has.
fn read_block(
    block: &[u8; BLOCK_LEN],
    by_family: &mut BTreeMap<Option<Family>, Sparse>,
) -> Result<[u64; 2]> {
    let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|i| block[at + i]));
    ensure!(starts(block) && word(END_AT) == END, "its magic numbers are wrong");
    let (flags, address, size) = (word(8), word(12), word(16) as usize);
    if flags & NOT_MAIN_FLASH != 0 {
        return Ok([0; 2]);
    }
    ensure!(flags & FILE_CONTAINER == 0, "it holds part of a named file, not of a flash image");
    let room = END_AT - DATA_AT;
    ensure!(size <= room, "it claims {size} bytes of data, and has room for {room}");
    if flags & HAS_TAGS != 0 && word(DATA_AT + size) == IGNORE_TAG {
        return Ok([0; 2]);
    }
    let family = (flags & HAS_FAMILY != 0).then(|| Family(word(28)));
    by_family.entry(family).or_default().insert(address.into(), &block[DATA_AT..][..size])?;
    ensure!(by_family.len() <= MOST_FAMILIES, "the limit is {MOST_FAMILIES} families in a file");
    Ok([word(20).into(), word(24).into()])
}

/// The block with the `data` at `address`, in the file of the bytes at `all` addresses.
pub fn block(all: &Range<u64>, family: Option<Family>, address: u64, data: &[u8]) -> Vec<u8> {
    let (flags, family) = family.map_or((0, 0), |Family(id)| (HAS_FAMILY, id));
    let [number, total] = [address / ROW_LEN, all.end.div_ceil(ROW_LEN)]
        .map(|row| (row - all.start / ROW_LEN) as u32);
    let words = [flags, address as u32, data.len() as u32, number, total, family];
    let mut block = [START, words.map(u32::to_le_bytes).as_flattened(), data].concat();
    block.resize(END_AT, 0);
    block.extend(END.to_le_bytes());
    block
}
