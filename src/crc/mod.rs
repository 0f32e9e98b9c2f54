//! CRCs as error-correcting codes.
//!
//! | To get | Call |
//! |---|---|
//! | The code of a preset, such as [`CRC32_HD6`] | [`Crc::new`] |
//! | The code of any [`Algorithm`] | [`Crc::compact`] in firmware, `Crc::fast` on a host |
//! | The same, with an [`Engine`] and a [`Search`] of your choice | [`Crc::custom`] |
//! | Correction of packets whose length varies | [`MessageCode`] |
//! | A plain checksum | [`Algorithm::checksum`], [`Digest`] |
//! | The distances of a polynomial that is not on record | `Survey`, on a host |

mod algorithm;
mod any;
#[cfg(feature = "crc-catalog-2")]
mod catalog;
mod codec;
mod digest;
mod distance;
mod engine;
#[cfg(feature = "ffi")]
mod folded;
mod locate;
mod message;
mod polynomial;
mod preset;
#[cfg(feature = "std")]
mod survey;
mod word;

pub use algorithm::{Algorithm, BitOrder};
pub use any::CompactCrc;
#[cfg(feature = "std")]
pub use any::FastCrc;
pub use codec::Crc;
pub use digest::Digest;
pub use distance::Distances;
#[cfg(feature = "std")]
pub use engine::HostEngine;
pub use engine::{
    Bitwise, ByteTable, CompactEngine, Engine, NibbleTable, Registers, Routine, Stm32Fixed,
    Stm32Programmable,
};
#[cfg(feature = "ffi")]
pub(crate) use folded::{Folded, Named};
#[cfg(feature = "std")]
pub use locate::HostSearch;
pub use locate::{Algebraic, FullTable, Search, SmallTable, Trapping};
pub use message::MessageCode;
pub use polynomial::Polynomial;
pub use preset::{Builtin, CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, CRC32C, Preset};
pub use preset::{CRC32_FAST, CRC32_HD6_FAST, CRC32_HD8_FAST, CRC32C_FAST};
#[cfg(feature = "std")]
pub use survey::{Bound, Budget, Survey};
pub use word::Word;
