//! Reed-Solomon codes: alone, under the layer, and from C.

#[path = "../common/mod.rs"]
mod common;
mod words;

mod blank;
mod codewords;
mod eccbd_h;
mod heavy_damage;
mod littlefs;
mod ramrsbd_h;
