//! An error-correcting block device for littlefs.
//!
//! A [`Layer`] sits between a filesystem and a [`Device`]. It stores check bytes after each
//! small piece of data, and a [`Code`] uses them to correct what is read back.

#![no_std]
#![deny(unsafe_code)]
#![warn(missing_debug_implementations)]

#[cfg(feature = "std")]
extern crate std;

// Each module imports only from those above it.
mod error;

mod code;
mod device;

pub mod crc;
pub mod reed_solomon;

pub mod bch;

mod layer;

pub mod nand;

mod littlefs;

#[cfg(any(feature = "cli", feature = "ffi", feature = "littlefs2-08"))]
mod mount;

#[cfg(any(feature = "ffi", feature = "littlefs2-08"))]
mod migrate;
#[cfg(any(feature = "cli", feature = "ffi", feature = "littlefs2-08"))]
mod repair;
#[cfg(any(feature = "ffi", feature = "littlefs2-08"))]
mod scrub;

mod ram;
#[cfg(feature = "sim")]
pub mod sim;

pub mod adapter;

#[cfg(feature = "ffi")]
#[allow(unsafe_code)]
mod ffi;

pub use code::{Blank, Code, CodeConfig, Guarantee};
pub use device::{Device, Geometry};
pub use error::{CodeError, ConfigError, Error};
pub use layer::{Event, EventKind, Health, Layer, LayerConfig, Loss, Observer, Sides};
pub use ram::Ram;

/// What the `eccbd` command shares with the library. This is no API: any release may change it.
#[doc(hidden)]
pub mod internal {
    #[cfg(feature = "std")]
    pub use crate::code::NoCode;
    pub use crate::layer::Layout;
    pub use crate::nand::page::PageLayout;

    /// The reader of littlefs.
    pub mod littlefs {
        pub use crate::littlefs::*;
    }

    /// The mount, the repair, and the loader that they read through.
    #[cfg(any(feature = "cli", feature = "ffi", feature = "littlefs2-08"))]
    pub mod mount {
        pub use crate::layer::loader::Loader;
        pub use crate::layer::mirror::{Entry, Lower, Mirror, MirrorState};
        pub use crate::mount::*;
        pub use crate::repair::{Repaired, repair};
    }
}

/// Runs the manual's Rust examples as tests.
#[cfg(doctest)]
mod manual {
    macro_rules! pages {
        ($($name:ident: $path:literal,)*) => {$(
            #[doc = include_str!($path)]
            mod $name {}
        )*};
    }
    pages! {
        readme: "../README.md",
        crcs: "../docs/crcs.md",
        format: "../docs/format.md",
        guarantees: "../docs/guarantees.md",
        how_it_works: "../docs/how-it-works.md",
        layout: "../docs/layout.md",
        nand: "../docs/nand.md",
        reed_solomon: "../docs/reed-solomon.md",
        rust: "../docs/rust.md",
    }
}
