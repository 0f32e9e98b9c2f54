//! Error correction under the [`littlefs2`] crate.
//!
//! [`Protected`] is a littlefs2 `Storage`. What lies below it is its [`Medium`]: the `Storage`
//! that a project already has, an eccbd [`Device`](crate::Device), or a NOR flash.
//! [`Protected::checked`] makes its mount a safe one, and [`Scrub`] rewrites what has needed correction.
//!
//! ```
//! use eccbd::adapter::littlefs2_08::{OverStorage, Protected};
//! use eccbd::crc::{CRC32_HD6, Crc};
//! use eccbd::CodeConfig;
//! use littlefs2::{consts::U60, fs::Filesystem, path};
//! # littlefs2::const_ram_storage!(
//! #     name = MyStorage, erase_value = 0xFF, read_size = 1, write_size = 4,
//! #     cache_size_ty = littlefs2::consts::U256, block_size = 4096, block_count = 16,
//! #     lookahead_size_ty = littlefs2::consts::U1,
//! # );
//! # let storage = MyStorage::new();
//!
//! // Each 64 bytes on the medium hold 60 of data.
//! let code = Crc::new(&CRC32_HD6, CodeConfig::new(64))?;
//! let mut storage = Protected::<_, 64, U60>::new(OverStorage::new(storage), code)?.checked::<U60>();
//! # storage.format()?;
//! storage.check()?;
//! Filesystem::mount_and_then(&mut storage, |fs| fs.write(path!("log"), b"launch")).unwrap();
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod medium;
mod watch;

mod mirrored;
mod protected;

mod checked;

mod migrate;

mod host;
mod scrub;

pub use crate::layer::mirror::MirrorState;
pub use crate::mount::Findings;
pub use crate::scrub::Summary;
pub use checked::MountError;
pub use medium::{Medium, OverDevice, OverNorFlash, OverStorage};
pub use migrate::Migration;
pub use mirrored::Mirrored;
pub use protected::Protected;
pub use scrub::{Outcome, Scrub, Step};
pub use watch::Checked;

/// A length written as a type, as littlefs2 wants it: `U60` from [`littlefs2::consts`]. Those
/// stop at 1024, and a product goes further: `<U60 as core::ops::Mul<U32>>::Output`.
#[allow(deprecated, reason = "littlefs2's Storage has this bound; users are spared it")]
pub trait Length: generic_array::ArrayLength<u8> + generic_array::ArrayLength<u64> {}

#[allow(deprecated, reason = "as above")]
impl<N: generic_array::ArrayLength<u8> + generic_array::ArrayLength<u64>> Length for N {}
