//! Images of format 1, one for each code and blank mode. Every release must open them whole, so
//! they are never made again.

mod common;

use common::Disk;
use common::bindings::*;
use eccbd::crc::{CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, CRC32C, Crc};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::{Blank, Code, CodeConfig, Layer, Ram};

const ERASE_SIZE: u32 = 512;

struct Golden {
    path: String,
    code: Box<dyn Code>,
    config: eccbd_config,
}

fn images() -> Vec<Golden> {
    let mut images = Vec::new();
    for (name, code_size, preset, code) in [
        ("crc32", 64, Some(CRC32), &raw const eccbd_crc32),
        ("crc32-hd6", 64, Some(CRC32_HD6), &raw const eccbd_crc32_hd6),
        ("crc32-hd8", 128, Some(CRC32_HD8), &raw const eccbd_crc32_hd8),
        ("crc32c", 32, Some(CRC32C), &raw const eccbd_crc32c),
        ("crc16-hd5", 16, Some(CRC16_HD5), &raw const eccbd_crc16_hd5),
        ("rs-8", 128, None, &raw const eccbd_rs_8),
    ] {
        for (blank_name, mode, blank) in [
            ("ones", Blank::Ones, ECCBD_BLANK_ONES),
            ("zeros", Blank::Zeros, ECCBD_BLANK_ZEROS),
            ("exempt", Blank::Exempt, ECCBD_BLANK_EXEMPT),
        ] {
            let config = CodeConfig::new(code_size as usize).with_blank(mode);
            images.push(Golden {
                path: format!("tests/data/golden/{name}.{blank_name}.img"),
                code: match preset {
                    Some(preset) => Box::new(Crc::new(&preset, config).unwrap()),
                    None => Box::new(ReedSolomon::<8>::new(config).unwrap()),
                },
                config: eccbd_config { code, code_size, blank, ..Default::default() },
            });
        }
    }
    images
}

/// The image at `path`, with a flip in each codeword.
fn worn(path: &str, codeword_len: u32) -> Ram<Vec<u8>> {
    let mut bytes = std::fs::read(path).unwrap();
    bytes.iter_mut().skip(5).step_by(codeword_len as usize).for_each(|byte| *byte ^= 0x10);
    Ram::new(bytes, ERASE_SIZE).unwrap()
}

#[track_caller]
fn assert_holds_the_files(path: &str, read: impl Fn(&str) -> Vec<u8>) {
    let count: String = (1..=200).map(|number| format!("{number}\n")).collect();
    assert_eq!(read("config"), b"rate=9600\n", "{path}");
    assert_eq!(read("logs/count"), count.as_bytes(), "{path}");
}

#[test]
fn each_image_mounts_through_the_rust_layer() {
    for Golden { path, code, config } in images() {
        let disk = Disk::new(Layer::new(worn(&path, config.code_size), code, [0; 128]).unwrap());
        let fs = disk.mount().unwrap();
        assert_holds_the_files(&path, |name| fs.read(name).unwrap());
    }
}

#[test]
fn each_image_mounts_through_eccbd_h() {
    for Golden { path, config, .. } in images() {
        // SAFETY: the configuration points only to a static.
        let disk = unsafe { Disk::through_c(worn(&path, config.code_size), config) }.unwrap();
        let fs = disk.mount().unwrap();
        assert_holds_the_files(&path, |name| fs.read(name).unwrap());
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_command_unpacks_each_image_with_no_options() {
    for Golden { path, .. } in images() {
        let folder = tempfile::tempdir().unwrap();
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_eccbd"));
        let output = command.args(["unpack", &path, "-o"]).arg(folder.path()).output().unwrap();
        assert!(output.status.success(), "{path}: {output:?}");
        assert_holds_the_files(&path, |name| std::fs::read(folder.path().join(name)).unwrap());
    }
}

#[cfg(feature = "cli")]
#[test]
fn the_command_unpacks_what_the_mount_of_release_0_2_stored() {
    for name in ["migrated", "nand-bch-4", "nand-on-die", "twin"] {
        let (folder, path) = (tempfile::tempdir().unwrap(), format!("tests/data/0.2/{name}.img"));
        let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_eccbd"));
        command.args(["unpack", &path, "-o"]).arg(folder.path());
        let output = command.output().unwrap();
        assert!(output.status.success(), "{path}: {output:?}");
        for (file, len) in [("small", 100), ("logs/large", 3000)] {
            let bytes: Vec<_> = (0..len).map(|index| (7 * index) as u8).collect();
            assert!(std::fs::read(folder.path().join(file)).unwrap() == bytes, "{path}, {file}");
        }
    }
}
