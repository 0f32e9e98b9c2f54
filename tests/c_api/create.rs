//! What `eccbd_create` derives, and what it refuses.

use crate::common::bindings::*;
use crate::rig::{Refusal, Rig, Setup, flash, flip, noise};
use eccbd::Geometry;
use eccbd::sim::Flash;
use std::collections::BTreeSet;
use std::ffi::CStr;
use std::ptr;

fn sizes(rig: &Rig) -> [u32; 5] {
    let cfg = rig.config();
    [cfg.read_size, cfg.prog_size, cfg.cache_size, cfg.block_size, cfg.block_count]
}

#[test]
fn read_program_and_cache_size_are_the_data_of_the_smallest_unit() {
    for (program_size, code_size, unit_data, block_data) in
        [(1, 0, 60, 3840), (256, 64, 240, 3840), (16, 256, 252, 4032), (32, 16, 24, 3072)]
    {
        let flash = Flash::new(Geometry::new(1, program_size, 4096, 8).unwrap());
        let rig = Rig::with(&flash, |it| it.config.code_size = code_size);
        assert_eq!(sizes(&rig), [unit_data, unit_data, unit_data, block_data, 8]);
        assert_eq!(flash.counts(), Default::default(), "creation leaves the medium alone");
    }
}

#[test]
fn a_larger_unit_and_a_smaller_filesystem_can_be_asked_for() {
    let rig = Rig::with(&flash(16), |it| {
        (it.config.unit_size, it.cfg.cache_size, it.cfg.block_count) = (128, 120, 10);
        (it.cfg.inline_max, it.cfg.compact_thresh) = (u32::MAX, u32::MAX);
    });
    assert_eq!(sizes(&rig), [120, 120, 120, 960, 10]);
    rig.fresh();
}

#[test]
fn the_drivers_tuning_fills_in_what_the_filesystem_leaves_out() {
    let rig = Rig::with(&flash(16), |it| {
        it.cfg = Default::default();
        (it.lower.block_cycles, it.lower.lookahead_size, it.lower.cache_size) = (-1, 24, 512);
    });
    let cfg = rig.config();
    assert_eq!((cfg.block_cycles, cfg.lookahead_size, cfg.cache_size), (-1, 24, 60));
}

#[test]
fn limits_carry_over_unless_they_are_set_or_depend_on_sizes() {
    let rig = Rig::with(&flash(16), |it| {
        (it.lower.name_max, it.lower.file_max, it.lower.attr_max) = (8, 2000, 100);
        (it.lower.inline_max, it.lower.metadata_max, it.lower.compact_thresh) = (64, 1024, 1000);
        it.cfg.attr_max = 200;
    });
    let cfg = rig.config();
    assert_eq!((cfg.name_max, cfg.file_max, cfg.attr_max), (8, 2000, 200));
    assert_eq!((cfg.inline_max, cfg.metadata_max, cfg.compact_thresh), (0, 0, 0));
    let fs = rig.fresh();
    assert_eq!(fs.write("12345678", &noise(1, 2000)), Ok(()));
    assert_eq!(fs.write("123456789", b""), Err(LFS_ERR_NAMETOOLONG));
    assert_eq!(fs.write("long", &noise(1, 2001)), Err(LFS_ERR_FBIG));
}

#[test]
fn the_drivers_buffers_are_reused_only_on_request_and_if_they_are_large_enough() {
    let mut memory = [[0u8; 64]; 4];
    let [read, prog, lookahead, own] = memory.each_mut().map(|it| it.as_mut_ptr().cast());
    let buffers = |flags: u32, change: &dyn Fn(&mut Setup)| {
        let rig = Rig::try_with(&flash(16), |it| {
            (it.lower.read_buffer, it.lower.prog_buffer, it.lower.cache_size) = (read, prog, 60);
            (it.lower.lookahead_buffer, it.lower.lookahead_size) = (lookahead, 16);
            it.config.flags = flags;
            change(it);
        })?;
        let cfg = rig.config();
        Ok([cfg.read_buffer, cfg.prog_buffer, cfg.lookahead_buffer])
    };
    let (reuse, too_small) = (ECCBD_REUSE_BUFFERS, ECCBD_RULE_REUSED_BUFFER);
    assert_eq!(buffers(0, &|_| {}), Ok([ptr::null_mut(); 3]));
    assert_eq!(buffers(0, &|it| it.lower.cache_size = 16), Ok([ptr::null_mut(); 3]));
    assert_eq!(buffers(reuse, &|_| {}), Ok([read, prog, lookahead]));
    assert_eq!(buffers(reuse, &|it| it.cfg.prog_buffer = own), Ok([read, own, lookahead]));
    assert_eq!(buffers(reuse, &|it| it.lower.cache_size = 59), Err((too_small, 60)));
    assert_eq!(buffers(reuse, &|it| it.cfg.lookahead_size = 24), Err((too_small, 24)));
    let named = |it: &mut Setup| (it.cfg.prog_buffer, it.lower.cache_size) = (prog, 16);
    assert_eq!(buffers(0, &named), Err((too_small, 60)));
}

#[test]
fn littlefs_can_take_the_block_count_from_the_superblock() {
    let flash = flash(16);
    Rig::new(&flash).fresh().write("file", &noise(1, 5000)).unwrap();
    let rig = Rig::with(&flash, |it| it.lower.block_count = 0);
    assert_eq!(rig.config().block_count, 0);
    assert_eq!(rig.mount().unwrap().read("file"), Ok(noise(1, 5000)));
}

#[test]
fn a_bad_configuration_names_its_rule_and_a_value_that_works() {
    type Change = fn(&mut Setup);
    let cases: &[(Change, Refusal)] = &[
        (|it| it.config.code = ptr::null(), (ECCBD_RULE_POINTER, 0)),
        (|it| it.config.buffer = ptr::null_mut(), (ECCBD_RULE_POINTER, 0)),
        (|it| it.lower.read = None, (ECCBD_RULE_POINTER, 0)),
        (|it| it.lower.prog = None, (ECCBD_RULE_POINTER, 0)),
        (|it| it.lower.erase = None, (ECCBD_RULE_POINTER, 0)),
        (|it| it.config.blank = 3, (ECCBD_RULE_OPTION, 0)),
        (|it| it.config.flags = 1 << 31, (ECCBD_RULE_OPTION, 0)),
        (|it| it.config.correction = -2, (ECCBD_RULE_OPTION, 0)),
        (|it| it.config.rereads = 256, (ECCBD_RULE_OPTION, 0)),
        (|it| it.config.verify_tolerance = 1, (ECCBD_RULE_OPTION, 0)),
        (|it| it.config.code_size = 4, (ECCBD_RULE_CODE_SIZE, 5)),
        (|it| it.config.code_size = u32::MAX, (ECCBD_RULE_CODE_SIZE, 65_536)),
        (|it| it.config.check_size = 2, (ECCBD_RULE_CHECK_SIZE, 4)),
        // Koopman's table gives this polynomial a distance of 8 for up to 274 data bits.
        (|it| it.config.correction = 3, (ECCBD_RULE_CORRECTION, 274 / 8 + 4)),
        (|it| it.config.correction = i32::MAX, (ECCBD_RULE_CORRECTION, 0)),
        (|it| it.lower.read_size = 0, (ECCBD_RULE_GEOMETRY, 0)),
        (|it| it.lower.prog_size = 48, (ECCBD_RULE_GEOMETRY, 0)),
        (|it| it.lower.block_size = 0, (ECCBD_RULE_GEOMETRY, 0)),
        (|it| it.config.unit_size = 96, (ECCBD_RULE_UNIT_SIZE, 64)),
        (|it| it.config.unit_size = 192, (ECCBD_RULE_TILING, 1024)),
        (|it| it.config.code_size = 60, (ECCBD_RULE_TILING, 1024)),
        (|it| it.config.buffer_size = 63, (ECCBD_RULE_BUFFER, 64)),
        (|it| it.cfg.cache_size = 120, (ECCBD_RULE_CACHE_SIZE, 60)),
        (|it| it.cfg.read_size = 1, (ECCBD_RULE_CACHE_SIZE, 60)),
        (|it| it.cfg.prog_size = 64, (ECCBD_RULE_CACHE_SIZE, 60)),
        (|it| it.cfg.block_size = 1024, (ECCBD_RULE_BLOCK_SIZE, 960)),
        (|it| it.lower.block_size = 128, (ECCBD_RULE_BLOCK_SIZE, 120)),
        (|it| it.cfg.block_count = 17, (ECCBD_RULE_BLOCK_COUNT, 16)),
        (|it| (it.cfg.block_cycles, it.lower.block_cycles) = (0, 0), (ECCBD_RULE_LITTLEFS, 0)),
        (|it| (it.cfg.lookahead_size, it.lower.lookahead_size) = (0, 0), (ECCBD_RULE_LITTLEFS, 0)),
        (|it| it.cfg.inline_max = 64, (ECCBD_RULE_LITTLEFS, 60)),
        (|it| it.cfg.metadata_max = 1024, (ECCBD_RULE_LITTLEFS, 960)),
        (|it| it.cfg.compact_thresh = 1000, (ECCBD_RULE_LITTLEFS, 960)),
        (|it| it.cfg.compact_thresh = 479, (ECCBD_RULE_LITTLEFS, 480)),
        (|it| (it.cfg.inline_max, it.cfg.metadata_max) = (60, 240), (ECCBD_RULE_LITTLEFS, 30)),
        (|it| (it.cfg.inline_max, it.lower.attr_max) = (60, 32), (ECCBD_RULE_LITTLEFS, 32)),
        (|it| it.cfg.name_max = 256, (ECCBD_RULE_LITTLEFS, 0)),
        (|it| it.lower.attr_max = 1023, (ECCBD_RULE_LITTLEFS, 0)),
        (|it| it.cfg.file_max = 1 << 31, (ECCBD_RULE_LITTLEFS, 0)),
        (|it| it.cfg.disk_version = 0x0002_0002, (ECCBD_RULE_LITTLEFS, 0)),
        (|it| it.cfg.read_buffer = it.config.buffer, (ECCBD_RULE_OVERLAP, 0)),
        (
            |it| it.cfg.lookahead_buffer = it.config.buffer.wrapping_byte_sub(15),
            (ECCBD_RULE_OVERLAP, 0),
        ),
        (
            |it| {
                it.config.buffer_size = 64;
                it.cfg.read_buffer = it.config.buffer.wrapping_byte_add(64);
                it.cfg.prog_buffer = it.config.buffer.wrapping_byte_add(64 + 59);
            },
            (ECCBD_RULE_OVERLAP, 0),
        ),
    ];
    for (index, (change, refusal)) in cases.iter().enumerate() {
        assert_eq!(Rig::try_with(&flash(16), change).err(), Some(*refusal), "case {index}");
    }
}

#[test]
fn null_arguments_and_a_configuration_over_itself_are_refused() {
    let rig = Rig::new(&flash(16));
    let (mut ecc, mut cfg) = (eccbd_t::default(), lfs_config::default());
    let (mut lower, mut buffer) = (*rig.config(), [0u8; 60]);
    let config = eccbd_config {
        code: &raw const eccbd_crc32,
        code_size: 60,
        buffer: buffer.as_mut_ptr().cast(),
        buffer_size: 60,
        ..Default::default()
    };
    let (ecc, cfg, lower) = (&raw mut ecc, &raw mut cfg, &raw mut lower);
    // SAFETY: each pointer is valid or null, and no layer outlives them.
    unsafe {
        assert_eq!(eccbd_create(ptr::null_mut(), cfg, lower, &config), LFS_ERR_INVAL);
        for (cfg, lower, config) in [
            (ptr::null_mut(), lower, &raw const config),
            (cfg, ptr::null_mut(), &raw const config),
            (cfg, lower, ptr::null()),
            (lower, lower, &raw const config),
        ] {
            assert_eq!(eccbd_create(ecc, cfg, lower, config), LFS_ERR_INVAL);
            assert_eq!((*ecc).rule, ECCBD_RULE_POINTER);
        }
        for _ in 0..2 {
            assert_eq!(eccbd_create(ecc, cfg, lower, &config), 0, "nothing else was wrong");
        }
    }
}

#[test]
fn each_rule_has_a_text_of_its_own() {
    // SAFETY: the texts are static strings.
    let text = |rule: u32| unsafe { CStr::from_ptr(eccbd_rule_text(rule)) }.to_str().unwrap();
    for (rule, word) in [
        (ECCBD_RULE_NONE, "no rule"),
        (ECCBD_RULE_POINTER, "null"),
        (ECCBD_RULE_VERSION, "headers"),
        (ECCBD_RULE_OPTION, "flags"),
        (ECCBD_RULE_CODE_SIZE, "code_size"),
        (ECCBD_RULE_CHECK_SIZE, "check_size"),
        (ECCBD_RULE_CORRECTION, "proven"),
        (ECCBD_RULE_CRC, "polynomial"),
        (ECCBD_RULE_ENGINE, "engine"),
        (ECCBD_RULE_GEOMETRY, "driver's sizes"),
        (ECCBD_RULE_UNIT_SIZE, "unit_size must hold"),
        (ECCBD_RULE_TILING, "divide the erase block"),
        (ECCBD_RULE_BUFFER, "buffer_size"),
        (ECCBD_RULE_CACHE_SIZE, "cache_size"),
        (ECCBD_RULE_BLOCK_SIZE, "block_size"),
        (ECCBD_RULE_BLOCK_COUNT, "block_count"),
        (ECCBD_RULE_LITTLEFS, "block_cycles"),
        (ECCBD_RULE_NO_HEAP, "ECCBD_REUSE_BUFFERS"),
        (ECCBD_RULE_REUSED_BUFFER, "too small"),
        (ECCBD_RULE_OVERLAP, "overlap"),
        (ECCBD_RULE_SMALL_CACHE, "at least a unit"),
        (ECCBD_RULE_ERASE, "ECCBD_FILL_ERASED"),
        (ECCBD_RULE_NAND, "spare bytes"),
        (ECCBD_RULE_MIRROR, "mirror needs"),
        (ECCBD_RULE_MIRROR + 1, "no such rule"),
        (u32::MAX, "no such rule"),
    ] {
        assert!(text(rule).contains(word), "rule {rule}: {}", text(rule));
    }
    assert_eq!((0..=23).map(text).collect::<BTreeSet<_>>().len(), 24);
}

#[test]
fn devices_with_different_codes_format_take_flips_and_remount_side_by_side() {
    let codes = [
        (&raw const eccbd_crc32_hd6, 64, 2, 3),
        (&raw const eccbd_crc32_hd8, 128, 3, 4),
        (&raw const eccbd_crc32, 256, 2, 2),
        (&raw const eccbd_crc32c, 32, 2, 3),
        (&raw const eccbd_crc16_hd5, 16, 2, 2),
        (&raw const eccbd_rs_8, 128, 4, 4),
    ];
    let devices = codes.map(|(code, code_size, corrects, detects)| {
        let flash = flash(12);
        let rig = Rig::with(&flash, |it| (it.config.code, it.config.code_size) = (code, code_size));
        assert_eq!((rig.state().corrects, rig.state().detects), (corrects, detects));
        (flash, rig, code_size as usize, corrects)
    });
    let filesystems = devices.each_ref().map(|(_, rig, ..)| rig.fresh());
    for piece in 0..4 {
        for (seed, fs) in (0..).zip(&filesystems) {
            fs.append("log", &noise(seed, 2000)[piece * 500..][..500]).unwrap();
        }
    }
    drop(filesystems);
    for (seed, (flash, rig, code_size, corrects)) in (0..).zip(&devices) {
        for codeword in 0..12 * 1024 / code_size {
            flip(flash, codeword * code_size + codeword % 11, *corrects as usize);
        }
        rig.take_health();
        assert_eq!(rig.mount().unwrap().read("log"), Ok(noise(seed, 2000)));
        let health = rig.take_health();
        assert_eq!((health.worst_codeword_bits, health.uncorrectable_codewords), (*corrects, 0));
    }
}

#[test]
fn the_default_configuration_reads_an_image_that_another_encoder_wrote() {
    let image = include_bytes!("../data/two-flips-everywhere.img");
    let flash = Flash::from_image(Geometry::new(1, 1, 4096, 16).unwrap(), image).unwrap();
    let rig = Rig::new(&flash);
    let fs = rig.mount().unwrap();
    for line in include_str!("../data/files.sha256").lines() {
        let (hash, path) = line.split_once("  ").unwrap();
        let digest = <sha2::Sha256 as sha2::Digest>::digest(fs.read(path).unwrap());
        assert_eq!(format!("{digest:x}"), hash, "{path}");
    }
}
