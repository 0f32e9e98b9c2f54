//! Engines compute the remainder of data divided by the generator.

mod bitwise;
mod check;
mod compact;
#[cfg(feature = "std")]
mod host;
mod routine;
mod sliced;
mod stm32;
mod table;

pub use bitwise::Bitwise;
pub(super) use check::check;
pub use compact::CompactEngine;
#[cfg(feature = "std")]
pub use host::HostEngine;
#[cfg(feature = "std")]
pub(crate) use host::Vectorised;
pub use routine::Routine;
pub(super) use sliced::SlicedTable;
pub use stm32::{Registers, Stm32Fixed, Stm32Programmable};
pub use table::{ByteTable, NibbleTable};

/// Computes a CRC's remainder. Implement it to use a hardware unit for which [`Stm32Fixed`],
/// [`Stm32Programmable`] and [`Routine`] do not serve.
pub trait Engine {
    /// The CRC of `data` under the code's polynomial and bit order, starting from 0 and with no
    /// final XOR. `data` may have any length and any alignment.
    fn remainder(&mut self, data: &[u8]) -> u64;
}

impl<E: Engine + ?Sized> Engine for &mut E {
    #[inline]
    fn remainder(&mut self, data: &[u8]) -> u64 {
        E::remainder(self, data)
    }
}
