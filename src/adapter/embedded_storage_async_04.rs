//! Error correction as an async [`embedded_storage_async`] NOR flash, on another.

#[cfg(feature = "sim")]
pub use super::simulated::Simulated;
use crate::layer::awaiting;
use embedded_storage_async::nor_flash::{NorFlash, ReadNorFlash};

super::nor_flash::protected! {
    /// The async form of [`embedded_storage_03::Protected`](super::embedded_storage_03::Protected),
    /// with the same sizes, rules and stored bytes.
    ///
    /// A write or erase whose future is dropped may be done in part, as after a power cut. The
    /// flash stays usable.
    ///
    /// It is never a `MultiwriteNorFlash`, because a second write would spoil the check bytes:
    ///
    /// ```compile_fail,E0277
    /// # use eccbd::adapter::embedded_storage_async_04::Protected;
    /// # use embedded_storage_async::nor_flash::MultiwriteNorFlash;
    /// fn multiwrite<F: MultiwriteNorFlash>(flash: Protected<F, 32, 28>) -> impl MultiwriteNorFlash {
    ///     flash
    /// }
    /// ```
    awaiting, [async] [.await]
}
