//! littlefs and our C headers, as build.rs compiled them.

#![allow(clippy::all, clippy::undocumented_unsafe_blocks, dead_code, missing_docs)]
#![allow(non_camel_case_types, non_snake_case, non_upper_case_globals)]

// The C code is bundled with the library, which is linked only if something names it.
use eccbd as _;

include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
