//! A layout as source code that compiles as it stands.

use super::choice::Candidate;
use crate::codes::{CodeName, STEP_LEN, blank_name};
use crate::dump::Pages;
use eccbd::Blank;

const MIRROR: &str = ".mirror = ECCBD_MIRROR";

/// The fields of `eccbd_config`, but for the buffer.
fn c_fields(candidate: &Candidate) -> Vec<String> {
    let layout = &candidate.layout;
    let mut fields = match layout.code {
        CodeName::ReedSolomon(len) if ![4, 8, 16, 32].contains(&len) => {
            vec![".code = &eccbd_rs".to_owned(), format!(".check_size = {len}")]
        }
        CodeName::LinuxBch(flips) => vec![format!(".code = &eccbd_bch_{flips}")],
        code => vec![format!(".code = &eccbd_{}", code.to_string().replace('-', "_"))],
    };
    if !layout.code.is_for_nand() {
        fields.push(format!(".code_size = {}", layout.codeword_len));
        fields.push(format!(".unit_size = {}", layout.unit_len));
    }
    fields.extend(layout.correct.map(|errors| match errors {
        0 => ".correction = ECCBD_DETECT_ONLY".to_owned(),
        _ => format!(".correction = {errors}"),
    }));
    if layout.blank != Blank::default() {
        fields.push(format!(".blank = ECCBD_BLANK_{}", blank_name(layout.blank).to_uppercase()));
    }
    fields.extend(layout.is_mirrored.then(|| MIRROR.to_owned()));
    fields
}

/// As much as one cache takes on the medium, so that one call of the driver fills it.
fn scratch_len(candidate: &Candidate) -> u32 {
    candidate.sizes.cache / candidate.sizes.unit * candidate.layout.unit_len
}

/// `None` if the layout needs a field that has no macro.
pub fn wrapper_macros(candidate: &Candidate) -> Option<String> {
    const FIELDS: [&str; 4] = ["code", "code_size", "unit_size", "blank"];
    let define = |field: &String| {
        if field == MIRROR {
            return Some("-DECCBD_WRAP_MIRROR ".to_owned());
        }
        let (name, value) = field[1..].split_once(" = ").filter(|it| FIELDS.contains(&it.0))?;
        Some(format!("-DECCBD_WRAP_{}={} ", name.to_uppercase(), value.trim_start_matches('&')))
    };
    let macros: String = c_fields(candidate).iter().map(define).collect::<Option<_>>()?;
    (candidate.layout.pages.is_none())
        .then(|| format!("{macros}-DECCBD_WRAP_BUFFER_SIZE={}", scratch_len(candidate)))
}

pub fn c(candidate: &Candidate) -> String {
    let (layout, fields) = (&candidate.layout, c_fields(candidate).join(",\n        "));
    let config = |scratch_len: String| {
        format!(
            "static uint8_t scratch[{scratch_len}];
    static const struct eccbd_config config = {{
        {fields},
        .buffer = scratch,
        .buffer_size = sizeof scratch,
    }};"
        )
    };
    let (erase_size, cache_len) = (layout.block_len(), candidate.sizes.cache);
    let Some(Pages { page_len, spare_len }) = layout.pages else {
        let spare_len = if layout.is_mirrored { layout.unit_len } else { 0 };
        let config = config((scratch_len(candidate) + spare_len).to_string());
        return format!(
            r#"#include "eccbd_mount.h"

/* Stands in for lfs_mount, and formats a medium that holds no filesystem. `cfg` is your own, with
 * a block_size of {erase_size} and a cache_size of at least {cache_len}. `fs` is a static, which then has
 * what the mount found, and the health. */
int mount_protected(eccbd_fs_t *fs, lfs_t *lfs, const struct lfs_config *cfg) {{
    {config}
    int err = eccbd_mount(fs, lfs, cfg, &config);
    if (fs->state != ECCBD_FS_NONE) return err;
    err = eccbd_format(fs, lfs, cfg, &config);
    return err ? err : eccbd_mount(fs, lfs, cfg, &config);
}}
"#
        );
    };
    let config = config(format!("ECCBD_NAND_BUFFER_SIZE({page_len}, {spare_len})"));
    let (pages, blocks) = (layout.erase_size / layout.unit_len, candidate.all_blocks);
    let flags = if layout.code.is_linux() { "\n    chip.flags = ECCBD_NAND_LINUX;" } else { "" };
    format!(
        r#"#include "eccbd_nand.h"

/* Stands in for lfs_mount, and formats a chip that holds no filesystem. `chip` has your driver's
 * callbacks, and `cfg` a cache_size of {cache_len}. `nand` is a static, whose `fs` then has what the
 * mount found, and the health. */
int mount_protected(eccbd_nand_t *nand, lfs_t *lfs, const struct lfs_config *cfg,
                    struct eccbd_nand_chip chip) {{
    {config}
    chip.page_size = {page_len};
    chip.spare_size = {spare_len};
    chip.pages_per_block = {pages};
    chip.block_count = {blocks};{flags}
    int err = eccbd_nand_mount(nand, lfs, cfg, &chip, &config);
    if (nand->fs.state != ECCBD_FS_NONE) return err;
    err = eccbd_nand_format(nand, lfs, cfg, &chip, &config);
    return err ? err : eccbd_nand_mount(nand, lfs, cfg, &chip, &config);
}}
"#
    )
}

pub fn rust(candidate: &Candidate) -> String {
    let layout = &candidate.layout;
    let preset = layout.code.to_string().replace('-', "_").to_uppercase();
    let (import, code_type, code): (&str, &str, String) = match layout.code {
        CodeName::ReedSolomon(len) => (
            "reed_solomon::ReedSolomon",
            &format!("ReedSolomon<{len}>"),
            format!("ReedSolomon::<{len}>::new(config)"),
        ),
        CodeName::Bch(t) => ("bch::Bch", "Bch", format!("Bch::new::<{t}>()")),
        CodeName::LinuxBch(t) => ("bch::Bch", "Bch", format!("Bch::new::<{t}>().without_crc()")),
        CodeName::OnDie => ("nand::OnDie", "OnDie", "OnDie::new".to_owned()),
        _ => (&format!("crc::{{{preset}, Crc}}"), "Crc", format!("Crc::new(&{preset}, config)")),
    };
    let [unit_data, cache] = [candidate.sizes.unit, candidate.sizes.cache].map(length_type);
    let lengths = format!("type UnitData = {unit_data};\ntype Cache = {cache};");
    let advice =
        "/// Call its `check` before each mount, and its `format` if that finds no filesystem.";
    let correction = layout.correct.map(|errors| format!(".with_correction({errors})"));
    let Some(pages) = layout.pages else {
        let mut config = format!("CodeConfig::new({})", layout.codeword_len);
        if layout.blank != Blank::default() {
            config += &format!(".with_blank(eccbd::Blank::{:?})", layout.blank);
        }
        config.extend(correction);
        let (unit_len, erase_size) = (layout.unit_len, layout.erase_size);
        let (mut medium, mut new) =
            ("OverStorage<S>".to_owned(), "OverStorage::new(flash)".to_owned());
        if layout.is_mirrored {
            medium = format!("Mirrored<{medium}, {unit_len}>");
            new = format!("Mirrored::<_, {unit_len}>::new({new})");
        }
        let mirrored = if layout.is_mirrored { "Mirrored, " } else { "" };
        return format!(
            r#"use eccbd::adapter::littlefs2_08::{{Checked, {mirrored}OverStorage, Protected}};
use eccbd::{import};
use eccbd::{{CodeConfig, ConfigError}};
use littlefs2::{{consts, driver::Storage}};

{lengths}
pub type ProtectedFlash<S> =
    Protected<{medium}, {unit_len}, UnitData, {code_type}, (), Checked<Cache>>;

/// Takes your driver's storage, whose `BLOCK_SIZE` is {erase_size}. Returns the one to mount.
{advice}
pub fn protect<S: Storage>(flash: S) -> Result<ProtectedFlash<S>, ConfigError> {{
    let config = {config};
    Ok(Protected::new({new}, {code}?)?.checked::<Cache>())
}}
"#
        );
    };
    // In firmware, each step under on-die has a byte for the chip's report.
    let (code, reports) = match layout.correct.filter(|_| layout.code == CodeName::OnDie) {
        Some(flips) => (format!("{code}({flips})?"), layout.unit_len / STEP_LEN),
        None => (code + &correction.map_or(String::new(), |call| call + "?"), 0),
    };
    let (unit_len, stride) = (layout.unit_len + reports, pages.stride());
    let (per_block, usable) = (layout.erase_size / layout.unit_len, candidate.block_count);
    let (erase_size, blocks) = (unit_len * per_block, candidate.all_blocks);
    let new = if layout.has_reserve() { "new" } else { "without_table" };
    format!(
        r#"use eccbd::ConfigError;
use eccbd::adapter::littlefs2_08::{{Checked, OverDevice, Protected}};
use eccbd::{import};
use eccbd::nand::{{Chip, Nand}};
use littlefs2::consts;

{lengths}
type Medium<C> = OverDevice<Nand<C, {code_type}, [u8; {stride}]>, {erase_size}, {usable}>;
pub type ProtectedFlash<C> = Protected<Medium<C>, {unit_len}, UnitData, {code_type}, (), Checked<Cache>>;

/// Takes your driver, whose chip has {blocks} blocks of {per_block} pages. Returns the storage to mount.
{advice}
pub fn protect<C: Chip>(chip: C) -> Result<ProtectedFlash<C>, ConfigError> {{
    let code = {code};
    let nand = Nand::{new}(chip, code, [0; {stride}])?;
    Ok(Protected::new(OverDevice::new(nand), code)?.checked::<Cache>())
}}
"#
    )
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
