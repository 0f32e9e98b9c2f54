//! What a power cut leaves can look like damage, or like nothing at all.

use crate::common::bindings::*;
use crate::common::{Firmware, Quirky};
use crate::rig::*;
use eccbd::crc::{CRC16_HD5, CRC32_HD6, Crc};
use eccbd::sim::{Flash, Tear};
use eccbd::{Code, CodeConfig};

/// Where the first erased unit of a block lies.
fn end_of(flash: &Flash, block: u32) -> usize {
    let cells = flash.bytes();
    (block as usize * BLOCK..).step_by(64).find(|&at| cells[at..][..64] == [0xFF; 64]).unwrap()
}

/// Raises the bit that adds 2 to a revision, and eight more in the same codeword.
fn raise_bits(flash: &Flash, block: u32) {
    flash.damage(|cells| {
        let unit = &mut cells[block as usize * BLOCK..][..64];
        unit[0] |= 2;
        let bytes = unit[8..].iter_mut().filter(|byte| **byte & 0x80 == 0);
        assert_eq!(bytes.take(8).map(|byte| *byte |= 0x80).count(), 8);
    });
}

#[test]
fn an_erase_that_only_made_a_stale_revision_the_newer_one_is_told_from_damage() {
    // A flip behind the log makes a mount move on from it early.
    for has_flip_behind in [false, true] {
        let flash = three_versions();
        let [stale, _] = pair_of(&boot(&flash).mount().unwrap(), c"dir");
        let end = end_of(&flash, stale);
        flash.damage(|cells| cells[if has_flip_behind { end } else { end - 64 }] ^= 1);
        let firmware = boot(&flash);
        let fs = firmware.mount().unwrap();
        fs.write("dir/setting", b"fourth").unwrap();
        let [in_use, spare] = pair_of(&fs, c"dir");
        let revision = |block: u32| flash.bytes()[block as usize * BLOCK];
        assert_eq!((spare, revision(stale) & 2), (stale, 0));

        let damaged = flash.fork();
        raise_bits(&damaged, in_use);
        assert_eq!(boot(&damaged).mount().err(), Some(LFS_ERR_IO));

        flash.cut_power_after_erases(0, Tear::Nothing);
        (0..).find(|&turn| fs.write("dir/count", &[turn]).is_err());
        flash.restore_power();
        assert_eq!(find(&flash, &[75, 112, 149, 186, 223, 4, 41, 78]) / BLOCK, stale as usize);
        raise_bits(&flash, stale);
        assert_eq!(revision(stale), revision(in_use) + 1);
        let firmware = boot(&flash);
        assert_eq!(firmware.mount().unwrap().read("dir/setting"), Ok(b"fourth".into()));
        assert_eq!((firmware.state().findings.torn, flash.counts().second_programs), (1, 0));
    }
}

#[test]
fn a_driver_that_fails_to_read_a_stale_block_still_gets_to_erase_it() {
    let quirky = Quirky::new(&three_versions());
    let firmware = Firmware::new(disk(quirky.clone(), 256));
    let fs = firmware.mount().unwrap();
    let [_, spare] = pair_of(&fs, c"dir");
    let (flash, last) = (quirky.flash.clone(), (spare as usize + 1) * BLOCK - 64);
    quirky.after_read(move |at, _| {
        if at == last && flash.erases_by_block()[spare as usize] == 0 { LFS_ERR_IO } else { 0 }
    });
    (0..20).for_each(|turn| fs.write("dir/count", &[turn]).unwrap());
    assert_eq!(quirky.flash.erases_by_block()[spare as usize], 1);
}

#[test]
fn a_torn_unit_that_is_corrected_to_the_end_of_a_log_is_settled_like_any_other() {
    for versions in [&["first"][..], &["first", "second"]] {
        let flash = holding(|fs| {
            fs.mkdir("dir").unwrap();
            versions.iter().for_each(|it| fs.write("dir/setting", it.as_bytes()).unwrap());
        });
        // A mount that settles leaves one commit, of which a second would make a twin.
        flip_three(&flash, find(&flash, b"first"));
        let [block, _] = pair_of(&boot(&flash).mount().unwrap(), c"dir");
        let end = end_of(&flash, block);
        flash.damage(|cells| {
            let (data, check) = cells[end..][..64].split_at_mut(60);
            data[1..].copy_from_slice(&noise(3, 59));
            Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap().encode(data, check).unwrap();
            cells[end + 9] ^= 0b11;
            cells[end - 64] ^= 1;
        });
        let last = Ok(versions[versions.len() - 1].into());

        let cut = flash.fork();
        cut.cut_power_after_erases(0, Tear::Nothing);
        assert!(boot(&cut).mount().is_err());
        cut.restore_power();
        scramble(&cut, end);
        assert_eq!(boot(&cut).mount().unwrap().read("dir/setting"), last);

        flash.damage(|cells| cells[end - 64] ^= 1);
        let firmware = boot(&flash);
        let fs = firmware.mount().unwrap();
        scramble(&flash, end);
        assert_eq!((fs.read("dir/setting"), firmware.state().findings.torn), (last, 1));
    }
}

#[test]
fn old_file_data_that_decays_in_the_second_block_of_a_new_directory_fails_nothing() {
    let flash = holding(|fs| {
        (0..).find(|&turn| fs.write(&format!("f{turn}"), &noise(turn, 900)).is_err());
        (0..20).for_each(|turn| fs.remove(&format!("f{turn}")).unwrap());
    });
    let firmware = Firmware::new(disk(flash.clone(), 256).with(|lfs| lfs.block_cycles = 500));
    let fs = firmware.mount().unwrap();
    let mut kinds = 0;
    for name in [c"a", c"b", c"c", c"d"] {
        let folder = name.to_str().unwrap();
        fs.mkdir(folder).unwrap();
        let start = pair_of(&fs, name)[1] as usize * BLOCK;
        if flash.bytes()[start + 64..][..800].iter().filter(|&&byte| byte == 0xFF).count() < 16 {
            flash.damage(|cells| cells[start + 20] ^= 0x3F);
            assert_eq!(fs.write(&format!("{folder}/file"), b"data"), Ok(()));
            kinds += 1;
        }
    }
    assert!(kinds > 0, "no new directory had a file's block");
}

#[test]
fn a_torn_directory_whose_spare_block_is_spoilt_and_can_not_be_erased_stays_readable() {
    let flash = holding(|fs| (0..20).for_each(|turn| fs.write("count", &[turn]).unwrap()));
    let [in_use, spare] = pair_of(&boot(&flash).mount().unwrap(), c"/");
    scramble(&flash, end_of(&flash, in_use));
    flash.damage(|cells| cells[spare as usize * BLOCK + 20] ^= 0x3F);
    let (quirky, start) = (Quirky::new(&flash.fork()), spare as usize * BLOCK);
    let stuck = flash.bytes()[start..][..BLOCK].to_vec();
    quirky.after_erase(move |at, cells| {
        if at == start {
            cells.copy_from_slice(&stuck);
        }
    });
    let firmware = Firmware::new(disk(quirky, 256));
    assert_eq!(firmware.mount().unwrap().read("count"), Ok(vec![19]));
}

#[test]
fn a_commit_whose_check_bytes_were_never_programmed_is_not_mended() {
    let crc16 = || Crc::new(&CRC16_HD5, CodeConfig::new(32)).unwrap();
    let config =
        eccbd_config { code: &raw const eccbd_crc16_hd5, code_size: 32, ..Default::default() };
    let mut hopeless = 0;
    for value in 0..200 {
        let flash = flash();
        // SAFETY: the code is static.
        let firmware = unsafe { Firmware::with(disk(flash.clone(), 64), config) };
        firmware.mount_or_format().unwrap().write("file", &[value; 12]).unwrap();
        let last = flash.bytes().iter().rposition(|&byte| byte != 0xFF).unwrap() / 32 * 32;
        flash.damage(|cells| cells[last + 30..][..2].fill(0xFF));
        if crc16().decode(&mut flash.bytes()[last..][..30], &mut [0xFF; 2]).is_err() {
            assert_eq!(firmware.mount().unwrap().read("file"), Ok(vec![]));
            hopeless += 1;
        }
    }
    assert!(hopeless > 100);
}

#[test]
fn a_code_that_passes_noise_looks_longer_for_cells_that_waver() {
    let config =
        eccbd_config { code: &raw const eccbd_crc16_hd5, code_size: 16, ..Default::default() };
    // SAFETY: the code is static.
    let boot = |device: Quirky| unsafe { Firmware::with(disk(device, 64), config) };
    let flash = flash();
    boot(Quirky::new(&flash)).mount_or_format().unwrap().write("file", b"data").unwrap();
    let last = flash.bytes().iter().rposition(|&byte| byte != 0xFF).unwrap() / 16 * 16;
    for (good_readings, erases) in [(6, 1), (usize::MAX, 0)] {
        let (quirky, mut readings) = (Quirky::new(&flash.fork()), 0);
        quirky.after_read(move |at, data| {
            // The commit's CRC lies in its last unit, or in the one before.
            if (last - 16..=last).contains(&at) && data.len() == 16 {
                readings += 1;
                data[0] ^= u8::from(readings > good_readings && readings % 2 == 1);
            }
            0
        });
        quirky.flash.reset_counts();
        assert_eq!(boot(quirky.clone()).mount().unwrap().read("file"), Ok(b"data".into()));
        assert_eq!(quirky.flash.counts().erases, erases);
    }
}
