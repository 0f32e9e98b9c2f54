//! How littlefs behaves over error correction, and why the layer's defaults are what they are.

use crate::common::Disk;
use crate::common::bindings::*;
use crate::rig::{BLOCK, Rig, hd6, noise, nor};
use eccbd::crc::{CRC32, CRC32_HD6, Crc, Preset};
use eccbd::{Blank, Code, CodeConfig, EventKind, LayerConfig};

#[test]
fn erased_flash_is_valid_so_small_writes_need_few_erases() {
    let erases = |blank| {
        let rig = Rig::new();
        let code = Crc::new(&CRC32_HD6, CodeConfig::new(64).with_blank(blank)).unwrap();
        let disk = Disk::new(rig.layer_with(code, LayerConfig::new()));
        let fs = disk.fresh();
        (0..300u32).for_each(|count| fs.write("count", &count.to_le_bytes()).unwrap());
        rig.flash.counts().erases
    };
    // A block holds 64 commits.
    assert!(erases(Blank::Ones) < 10 && erases(Blank::Exempt) < 10);
    assert!(erases(Blank::Zeros) >= 300);
}

#[test]
fn littlefs_gets_one_unit_as_its_read_program_and_cache_size() {
    let config =
        eccbd_config { code: &raw const eccbd_crc32_hd6, unit_size: 128, ..Default::default() };
    // SAFETY: the code is static.
    let disk = unsafe { Disk::through_c(nor(4), config) }.unwrap();
    let lfs_config { read_size, prog_size, cache_size, block_size, .. } = *disk.config();
    assert_eq!([read_size, prog_size, cache_size, block_size], [120, 120, 120, 3840]);
}

/// What littlefs makes of an inline file that was miscorrected into another valid codeword.
fn miscorrected(preset: &Preset) -> Vec<u8> {
    let rig = Rig::new();
    let code = |len, blank| Crc::new(preset, CodeConfig::new(len).with_blank(blank)).unwrap();
    let boot = || Disk::new(rig.layer_with(code(64, Blank::Ones), LayerConfig::new()));
    boot().fresh().write("config", b"rate=9600").unwrap();
    boot().mount().unwrap().write("config", b"rate=57600").unwrap();

    // Two valid codewords differ by a multiple of the generator, as a short codeword is.
    let mut difference = [1, 0, 0, 0, 0];
    let (data, check) = difference.split_at_mut(1);
    code(5, Blank::Zeros).encode(data, check).unwrap();
    let at = rig.find(b"57600");
    rig.flash
        .damage(|cells| cells[at..].iter_mut().zip(difference).for_each(|(cell, d)| *cell ^= d));
    let contents = boot().mount().unwrap().read("config").unwrap();
    assert_eq!(rig.events(), []);
    contents
}

#[test]
fn littlefs_rejects_a_miscorrected_commit_unless_the_code_shares_its_polynomial() {
    assert_eq!(miscorrected(&CRC32_HD6), b"rate=9600");
    let garbled = miscorrected(&CRC32);
    assert!(garbled.starts_with(b"rate=4") && garbled.len() == 10, "{garbled:?}");
}

#[test]
fn limit_a_retry_on_the_same_handle_gets_zeros_as_success_but_a_new_handle_fails_again() {
    let rig = Rig::new();
    let disk = rig.disk();
    let (fs, data) = (disk.fresh(), noise(1, 600));
    fs.write("blob", &data).unwrap();
    rig.flip(rig.find(&data[..20]), 3);

    let mut file = fs.open("blob", LFS_O_RDONLY).unwrap();
    let mut start = [0xA5; 20];
    assert_eq!(file.read(&mut start), Err(LFS_ERR_CORRUPT));
    assert_eq!((file.read(&mut start), start), (Ok(20), [0; 20]));
    drop(file);
    assert_eq!(fs.open("blob", LFS_O_RDONLY).unwrap().read(&mut start), Err(LFS_ERR_CORRUPT));
}

#[test]
fn a_file_of_0xff_is_corrected_like_any_other() {
    let rig = Rig::new();
    rig.disk().fresh().write("ones", &[0xFF; 5000]).unwrap();
    (0..32 * BLOCK).step_by(64).for_each(|codeword| rig.flip(codeword + codeword / 64 % 62, 2));
    assert_eq!(rig.disk().mount().unwrap().read("ones").unwrap(), [0xFF; 5000]);
}

/// The corrections needed to read a file, on flash with a stuck bit in two blocks of three.
fn corrections_over_stuck_bits(config: LayerConfig) -> usize {
    let rig = Rig::new();
    for block in (2..32).filter(|block| block % 3 != 0) {
        rig.flash.stick_bit((block * BLOCK as u64 + 100) * 8, true).unwrap();
    }
    let disk = Disk::new(rig.layer_with(hd6(64), config));
    let fs = disk.fresh();
    fs.write("zeros", &[0; 15_000]).unwrap();
    rig.events();
    assert_eq!(fs.read("zeros").unwrap(), [0; 15_000]);
    rig.events().len()
}

#[test]
fn verify_moves_data_off_stuck_bits_that_correction_would_hide() {
    assert!(corrections_over_stuck_bits(LayerConfig::new()) > 0);
    assert!(corrections_over_stuck_bits(LayerConfig::new().with_verify(1)) > 0);
    assert_eq!(corrections_over_stuck_bits(LayerConfig::new().with_verify(0)), 0);
}

#[test]
fn stuck_bits_in_the_superblocks_never_freeze_the_filesystem() {
    let rig = Rig::new();
    for unit in 0..128 {
        rig.flash.stick_bit(unit * 512 + 77, unit % 2 == 0).unwrap();
    }
    let disk = Disk::new(rig.layer_with(hd6(64), LayerConfig::new().with_verify(0)));
    disk.format().unwrap();
    for count in 0..200u32 {
        disk.mount().unwrap().write("count", &count.to_le_bytes()).unwrap();
    }
    assert_eq!(disk.mount().unwrap().read("count").unwrap(), 199u32.to_le_bytes());
    assert!(rig.events().iter().any(|event| matches!(event, (0 | 1, _, EventKind::Corrected(1)))));
}

#[test]
fn reading_a_damaged_filesystem_repairs_nothing_in_place() {
    let rig = Rig::new();
    rig.disk().fresh().write("blob", &noise(1, 9000)).unwrap();
    (0..32 * BLOCK).step_by(64).for_each(|codeword| rig.flip(codeword + 5, 2));
    rig.flash.reset_counts();
    assert_eq!(rig.disk().mount().unwrap().read("blob").unwrap(), noise(1, 9000));
    assert_eq!((rig.flash.counts().programs, rig.flash.counts().erases), (0, 0));
}
