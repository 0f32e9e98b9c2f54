//! The functions behind the headers in `csrc/`.

#[cfg(all(feature = "_staticlib", not(feature = "std"), not(test)))]
mod panic;
mod ramcrc32bd;
