//! What can go wrong: in a configuration, in one codeword, and in a transfer.

use core::fmt;

/// A rule that a configuration broke. Sizes are physical and in bytes, unless named otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text names its fields")]
pub enum ConfigError {
    /// A codeword of `len` bytes lies outside `min..=max`.
    #[non_exhaustive]
    CodewordLen { len: usize, min: usize, max: usize },
    /// `check_len` check bytes lie outside `min..=max`.
    #[non_exhaustive]
    CheckLen { check_len: usize, min: usize, max: usize },
    /// The code is proven to correct `proven` errors, not `asked`. `longest` is the longest
    /// codeword that allows `asked`, or 0 if none does.
    #[non_exhaustive]
    Correction { asked: u32, proven: u32, longest: usize },
    /// A CRC of `bits` bits is not 8, 16, 24, 32 or 64 bits wide.
    #[non_exhaustive]
    Width { bits: u32 },
    /// The polynomial does not fit its width, or lacks its highest or lowest term.
    Polynomial,
    /// The initial value or final XOR does not fit the width, or only one of input and output
    /// is reflected.
    Parameters,
    /// The engine can't take a CRC of this width, or its remainders differ from those of the
    /// code's polynomial and bit order.
    Engine,
    /// The search was made for another polynomial, or for shorter codewords.
    Search,
    /// The Hamming distances were found for another polynomial, or can't be this one's.
    Distances,
    /// A device has a size of zero, or an erase block that its read or program size does not
    /// divide.
    Geometry,
    /// A unit of `unit_len` bytes is no multiple of `smallest`, the least that holds whole
    /// codewords, reads and programs.
    #[non_exhaustive]
    Unit { unit_len: usize, smallest: usize },
    /// Units of `unit_len` bytes do not tile an erase block of `erase_size`.
    #[non_exhaustive]
    Tiling { unit_len: usize, erase_size: usize },
    /// A buffer of `len` bytes is shorter than `needed`.
    #[non_exhaustive]
    Buffer { len: usize, needed: usize },
    /// An adapter's type says that a unit of `unit_len` bytes holds `data_len` of data. Under its
    /// code, it holds `needed`.
    #[non_exhaustive]
    AdapterData { unit_len: usize, data_len: usize, needed: usize },
    /// An adapter's type has units of `in_type` bytes, and its `LayerConfig` of `in_config`.
    #[non_exhaustive]
    AdapterUnit { in_type: usize, in_config: usize },
    /// An adapter's type does not fit a device of `block_count` erase blocks of `erase_size`.
    #[non_exhaustive]
    AdapterBlocks { erase_size: u32, block_count: u32 },
    /// An adapter's type has other sizes than these, which are its device's.
    #[non_exhaustive]
    AdapterSizes { read_size: u32, program_size: u32, erase_size: u32 },
    /// `block_count` erase blocks at address `start` do not begin at the start of a block, or
    /// do not end within `capacity`.
    #[non_exhaustive]
    Region { start: u32, block_count: u32, capacity: u32 },
    /// The device erases to 0xFF, which is no valid codeword under `Blank::Zeros`.
    Blank,
    /// A code for NAND corrects 1 to `max` flips in a step, not `asked`.
    #[non_exhaustive]
    Strength { asked: u32, max: u32 },
    /// A NAND chip's pages, blocks or their number lie outside what the format allows.
    NandGeometry,
    /// A spare area of `len` bytes is shorter than the `needed` of the code and the marker.
    #[non_exhaustive]
    Spare { len: u32, needed: u32 },
    /// A mirror needs NOR flash or the like, of at least six blocks.
    Mirror,
}

impl fmt::Display for ConfigError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::CodewordLen { len, min, max } => {
                write!(f, "a codeword of this code takes {min} to {max} bytes, not {len}")
            }
            Self::CheckLen { check_len, min, max } => {
                write!(f, "this code takes {min} to {max} check bytes, not {check_len}")
            }
            Self::Correction { asked, proven, longest: 0 } => write!(
                f,
                "this code is proven to correct {proven} errors, not {asked}, \
                 and no shorter codeword is proven to allow it"
            ),
            Self::Correction { asked, proven, longest } => write!(
                f,
                "this codeword is proven to correct {proven} errors, not {asked}; \
                 that needs a codeword of at most {longest} bytes"
            ),
            Self::Width { bits } => write!(f, "a CRC has 8, 16, 24, 32 or 64 bits, not {bits}"),
            Self::Polynomial => f.write_str(
                "the polynomial must fit its width and have its highest and lowest terms; \
                 check its notation",
            ),
            Self::Parameters => f.write_str(
                "the initial value and final XOR must fit the CRC's width, \
                 and input and output must have the same bit order",
            ),
            Self::Engine => f.write_str(
                "the engine can't compute this CRC, or disagrees with software; it must use the \
                 code's polynomial and bit order, start from 0 and apply no final XOR",
            ),
            Self::Search => {
                f.write_str("the search was made for another polynomial or a shorter codeword")
            }
            Self::Distances => f.write_str(
                "the Hamming distances are not this polynomial's; their limits run from a \
                 distance of 3 to one of 9, and never rise",
            ),
            Self::Geometry => f.write_str(
                "a device's sizes must be above 0, \
                 and its read and program sizes must divide its erase size",
            ),
            Self::Unit { unit_len, smallest } => write!(
                f,
                "a unit holds whole codewords, reads and programs: \
                 use a multiple of {smallest} bytes, not {unit_len}"
            ),
            Self::Tiling { unit_len, erase_size } => write!(
                f,
                "units of {unit_len} bytes do not tile an erase block of {erase_size}; \
                 use a codeword and a unit that divide {erase_size}"
            ),
            Self::Buffer { len, needed } => {
                write!(f, "the buffer has {len} bytes and needs {needed}")
            }
            Self::AdapterData { unit_len, data_len, needed } => write!(
                f,
                "under this code a unit of {unit_len} bytes holds {needed} of data, not \
                 {data_len}: write `{unit_len}, {needed}` in the adapter's type, \
                 or `{unit_len}, U{needed}` for littlefs2"
            ),
            Self::AdapterUnit { in_type, in_config } => write!(
                f,
                "the adapter's type has units of {in_type} bytes, and its configuration of \
                 {in_config}: leave `with_unit_len` out"
            ),
            Self::AdapterBlocks { erase_size, block_count } => write!(
                f,
                "write the device's erase size, {erase_size}, in the adapter's type, \
                 and at most its {block_count} blocks"
            ),
            Self::AdapterSizes { read_size, program_size, erase_size } => write!(
                f,
                "write the device's read, program and erase sizes in the adapter's type: \
                 `{read_size}, {program_size}, {erase_size}`"
            ),
            Self::Region { start, block_count, capacity } => write!(
                f,
                "{block_count} erase blocks at address {start:#x} must begin at the start of a \
                 block and end within the flash's {capacity} bytes"
            ),
            Self::Blank => f.write_str(
                "erased flash must be a valid codeword: use the blank `ones`, \
                 or `exempt` for a medium that was written with `zeros`",
            ),
            Self::Strength { asked, max } => {
                write!(f, "this code corrects 1 to {max} flips in 512 bytes, not {asked}")
            }
            Self::NandGeometry => f.write_str(
                "a NAND chip needs pages of 2048, 4096 or 8192 bytes with 16 to an eighth as \
                 many spare, 2 to 1024 pages in a block, and 2 to 65535 blocks, \
                 and at least 8 with a table of bad blocks",
            ),
            Self::Spare { len, needed } => write!(
                f,
                "the bad-block marker and this code take {needed} spare bytes in a page, \
                 which has {len}: use a weaker code"
            ),
            Self::Mirror => f.write_str("a mirror needs at least 6 erase blocks, and no NAND"),
        }
    }
}

impl core::error::Error for ConfigError {}

/// Why one codeword was not encoded or decoded. Its bytes are unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
pub enum CodeError {
    /// The data or the check bytes do not have the code's length.
    Length,
    /// The codeword has more errors than the code corrects.
    Uncorrectable,
}

impl fmt::Display for CodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Length => "the data or the check bytes do not have the code's length",
            Self::Uncorrectable => "the codeword has more errors than the code corrects",
        })
    }
}

impl core::error::Error for CodeError {}

/// Why a transfer failed. `E` is the error of the device below, if there is one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E = core::convert::Infallible> {
    /// The device below failed; this is its error, unchanged.
    Device(E),
    /// The block does not exist, or the transfer runs past its end.
    OutOfRange,
    /// The offset or length is no multiple of the read or program size.
    Misaligned,
    /// A codeword has more errors than the code corrects.
    Uncorrectable,
    /// The data would not be safe in this block; write it to a freshly erased one. littlefs does
    /// that when it gets `LFS_ERR_CORRUPT`.
    Refused,
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Device(error) => return error.fmt(f),
            Self::OutOfRange => "the transfer lies outside the device's erase blocks",
            Self::Misaligned => "the offset or length is no multiple of the read or program size",
            Self::Uncorrectable => "a codeword has more errors than the code corrects",
            Self::Refused => "the data would not be safe in this block; use a freshly erased one",
        })
    }
}

impl<E: fmt::Debug + fmt::Display> core::error::Error for Error<E> {}

/// The `?` operator, for const functions.
macro_rules! const_try {
    ($result:expr) => {
        match $result {
            Ok(value) => value,
            Err(error) => return Err(error),
        }
    };
}
pub(crate) use const_try;
