//! CRCs as error-correcting codes.
//!
//! Give [`Crc::new`] a preset, such as [`CRC32_HD6`], or give [`Crc::custom`] any [`Algorithm`].

mod algorithm;
mod codec;
mod distance;
mod engine;
mod locate;
mod polynomial;
mod preset;
mod word;

pub use algorithm::{Algorithm, BitOrder};
pub use codec::Crc;
pub use distance::Distances;
pub use engine::{Bitwise, ByteTable, Engine, NibbleTable};
pub use locate::{FullTable, Search, SmallTable, Trapping};
pub use polynomial::Polynomial;
pub use preset::{Builtin, CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, CRC32C, Preset};
pub use word::Word;
