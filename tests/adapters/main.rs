//! The adapters, under the crates that they serve.

mod littlefs2_storage;
mod nor_flash;
mod sequential;
mod support;
mod tree;
