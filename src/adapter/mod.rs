//! The layer behind other crates' storage traits.
//!
//! Each module has the name of its Cargo feature, which ends in the other crate's version.

#[cfg(feature = "embedded-storage-03")]
mod region;
#[cfg(feature = "embedded-storage-03")]
mod unit;

#[cfg(feature = "embedded-storage-03")]
mod nor_flash;
#[cfg(all(feature = "embedded-storage-03", feature = "sim"))]
mod simulated;

#[cfg(feature = "embedded-storage-03")]
pub mod embedded_storage_03;
#[cfg(feature = "embedded-storage-async-04")]
pub mod embedded_storage_async_04;
#[cfg(feature = "littlefs2-08")]
pub mod littlefs2_08;
