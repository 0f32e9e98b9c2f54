//! The layer behind other crates' storage traits.
//!
//! Each module has the name of its Cargo feature, which ends in the other crate's version.

#[cfg(feature = "embedded-storage-03")]
#[cfg(feature = "littlefs2-08")]
mod region;
#[cfg(feature = "littlefs2-08")]
mod unit;

#[cfg(feature = "littlefs2-08")]
pub mod littlefs2_08;
