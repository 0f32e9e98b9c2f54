//! A layout as source code that compiles as it stands.

use super::choice::Candidate;
use crate::codes::{Spelling, blank_name};
use eccbd::Blank;

pub fn c(candidate: &Candidate) -> String {
    let layout = &candidate.layout;
    let mut fields = spelling(candidate).c_fields;
    fields.push(format!(".code_size = {}", layout.codeword_len));
    fields.extend(layout.correct.map(|errors| match errors {
        0 => ".correction = ECCBD_DETECT_ONLY".to_owned(),
        _ => format!(".correction = {errors}"),
    }));
    if layout.blank != Blank::default() {
        fields.push(format!(".blank = ECCBD_BLANK_{}", blank_name(layout.blank).to_uppercase()));
    }
    let (fields, unit_len, erase_size) =
        (fields.join(",\n        "), layout.unit_len, layout.erase_size);
    format!(
        r#"#include "eccbd.h"
#include "lfs.h"

/* Takes your driver's configuration, whose block_size is {erase_size}. Returns the one to give
 * to lfs_mount and lfs_format, or NULL if the two do not fit. */
const struct lfs_config *protect(const struct lfs_config *flash) {{
    static eccbd_t ecc;
    static uint8_t scratch[{unit_len}];
    static const struct eccbd_config config = {{
        {fields},
        .unit_size = {unit_len},
        .buffer = scratch,
        .buffer_size = sizeof scratch,
    }};
    static struct lfs_config cfg = {{.block_cycles = 500, .lookahead_size = 16}};
    return eccbd_create(&ecc, &cfg, flash, &config) ? NULL : &cfg;
}}
"#
    )
}

pub fn rust(candidate: &Candidate) -> String {
    let layout = &candidate.layout;
    let Spelling { rust_import: import, rust_type: code_type, rust_value: code, .. } =
        spelling(candidate);
    let mut config = format!("CodeConfig::new({})", layout.codeword_len);
    if layout.blank != Blank::default() {
        config += &format!(".with_blank(eccbd::Blank::{:?})", layout.blank);
    }
    config.extend(layout.correct.map(|errors| format!(".with_correction({errors})")));
    let (unit_len, erase_size) = (layout.unit_len, layout.erase_size);
    let unit_data = length_type(candidate.unit_data_len);
    format!(
        r#"use eccbd::adapter::littlefs2_08::{{OverStorage, Protected}};
use eccbd::{import};
use eccbd::{{CodeConfig, ConfigError}};
use littlefs2::{{consts, driver::Storage}};

type UnitData = {unit_data};
pub type ProtectedFlash<S> = Protected<OverStorage<S>, {unit_len}, UnitData, {code_type}>;

/// Takes your driver's storage, whose `BLOCK_SIZE` is {erase_size}. Returns the one to mount.
pub fn protect<S: Storage>(flash: S) -> Result<ProtectedFlash<S>, ConfigError> {{
    let config = {config};
    Protected::new(OverStorage::new(flash), {code}?)
}}
"#
    )
}

fn spelling(candidate: &Candidate) -> Spelling {
    candidate.layout.code.spelling().expect("plan takes no other code")
}

/// littlefs2 has a type for each length up to 1024, and arithmetic for the rest.
fn length_type(len: u32) -> String {
    if len <= 1024 {
        return format!("consts::U{len}");
    }
    let multiple =
        format!("<{} as core::ops::Mul<consts::U1024>>::Output", length_type(len / 1024));
    format!("<{multiple} as core::ops::Add<consts::U{}>>::Output", len % 1024)
}
