//! The functions behind the headers in `csrc/`.
