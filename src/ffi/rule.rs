//! Why a configuration was refused: `enum eccbd_rule`.

use crate::error::ConfigError;
use core::ffi::{CStr, c_char};

/// The rules that the library checks. eccbd.c checks those from 13 to 21.
#[derive(Clone, Copy, Debug)]
#[repr(u32)]
pub(super) enum Rule {
    Pointer = 1,
    Version = 2,
    Option = 3,
    CodeSize = 4,
    CheckSize = 5,
    Correction = 6,
    Crc = 7,
    Engine = 8,
    Geometry = 9,
    UnitSize = 10,
    Tiling = 11,
    Buffer = 12,
    Nand = 22,
    Mirror = 23,
}

/// A broken rule, and the value that the header promises with it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Refusal {
    pub(super) rule: Rule,
    pub(super) hint: u32,
}

impl From<Rule> for Refusal {
    #[inline(always)]
    fn from(rule: Rule) -> Self {
        Self { rule, hint: 0 }
    }
}

impl From<ConfigError> for Refusal {
    // Inlined, it keeps only the arms that its caller can reach.
    #[inline(always)]
    fn from(error: ConfigError) -> Self {
        let (rule, hint) = match error {
            ConfigError::CodewordLen { len, min, max } => (Rule::CodeSize, len.max(min).min(max)),
            ConfigError::CheckLen { check_len, min, max } => {
                (Rule::CheckSize, check_len.max(min).min(max))
            }
            ConfigError::Correction { longest, .. } => (Rule::Correction, longest),
            ConfigError::Width { .. } | ConfigError::Polynomial | ConfigError::Parameters => {
                (Rule::Crc, 0)
            }
            ConfigError::Engine => (Rule::Engine, 0),
            ConfigError::Geometry => (Rule::Geometry, 0),
            ConfigError::Unit { smallest, .. } => (Rule::UnitSize, smallest),
            ConfigError::Tiling { erase_size, .. } => (Rule::Tiling, erase_size),
            ConfigError::Buffer { needed, .. } => (Rule::Buffer, needed),
            // C has no way to bring the others about.
            _ => (Rule::Option, 0),
        };
        Self { rule, hint: hint as u32 }
    }
}

#[unsafe(no_mangle)]
extern "C" fn eccbd_rule_text(rule: u32) -> *const c_char {
    // One array, because string literals would share a section with those of other functions,
    // and the linker could not drop them.
    static BYTES: [u8; TEXTS.count_bytes() + 1] = match TEXTS.to_bytes_with_nul().first_chunk() {
        Some(bytes) => end_lines_with_nul(*bytes),
        None => unreachable!(),
    };
    let mut texts = BYTES.split_inclusive(|&byte| byte == 0);
    let text = texts.clone().nth(rule as usize).or_else(|| texts.next_back());
    text.unwrap_or(&BYTES).as_ptr().cast()
}

const fn end_lines_with_nul<const N: usize>(mut bytes: [u8; N]) -> [u8; N] {
    let mut index = 0;
    while index < N {
        if bytes[index] == b'\n' {
            bytes[index] = 0;
        }
        index += 1;
    }
    bytes
}

/// One line for each rule, in the order of their numbers, and one for any other number.
const TEXTS: &CStr = c"no rule was broken
a required pointer or callback is null, or the two lfs_configs are the same one
the headers are another release's; use those that came with the library
blank, flags, correction, verify_tolerance or rereads has a value with no meaning
code_size is out of the code's range; the hint is the nearest size within it
check_size is out of the code's range; the hint is the nearest size within it
that much correction is not proven; the hint is the longest code_size that allows it, or 0
a CRC has 8, 16, 24, 32 or 64 bits, and a polynomial, init, final_xor and limits that fit them
the engine can't compute this code, or disagrees with software
the driver's sizes must be above 0, and its read and program sizes must divide its block size
unit_size must hold whole codewords, reads and programs; use a multiple of the hint
code_size and unit_size must divide the erase block, whose size is the hint
buffer_size must be at least the hint, which is one unit, or two for a mirror
cache_size, read_size and prog_size must be 0 or the hint, or a power cut can lose synced data
block_size must be 0 or the hint, which is a block's data, and littlefs needs 128 bytes of that
block_count must not exceed the driver's, which is the hint
littlefs would assert; the hint suits the first that is wrong of metadata_max, inline_max, \
compact_thresh and lookahead_size. If it is 0, set block_cycles and lookahead_size, \
and keep the limits and disk_version within littlefs's own
with no heap, give cfg a lookahead buffer and two caches of the hint's size, \
or set ECCBD_REUSE_BUFFERS if nothing else that is mounted uses those of the lower lfs_config
a buffer of the lower lfs_config is too small to reuse; it needs the hint's size, \
and if it is a cache then so do those of files
buffer and littlefs's read, program and lookahead buffers must not overlap
cache_size must be at least a unit's data, which is the hint
an erase leaves neither ones nor zeros; encrypted flash can't be protected, \
and any medium that can be overwritten needs ECCBD_FILL_ERASED
if the hint is not 0, the code needs so many spare bytes. Otherwise set correction for \
eccbd_on_die, or use a BCH code, and keep the chip's sizes within eccbd_nand.h's limits
a mirror needs a block_count of at least 6, and works with neither NAND nor a migration
this library knows no such rule";
