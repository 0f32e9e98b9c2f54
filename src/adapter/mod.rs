//! The layer under the traits of other crates.
