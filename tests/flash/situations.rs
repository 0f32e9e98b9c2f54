//! What users meet in the field.

use crate::common::Disk;
use crate::common::bindings::*;
use crate::rig::{BLOCK, Rig, ccitt, hd6, noise, nor};
use eccbd::sim::{Flash, Rng};
use eccbd::{EventKind, Geometry, LayerConfig};

#[test]
fn a_changed_letter_reads_back_as_the_original() {
    let rig = Rig::new();
    rig.disk().fresh().write("note", b"hello").unwrap();
    let at = rig.find(b"hello");
    rig.flash.damage(|cells| cells[at] = b'j');
    assert_eq!(rig.disk().mount().unwrap().read("note").unwrap(), b"hello");
}

#[test]
fn an_eeprom_with_a_16_bit_crc_in_each_page_formats_mounts_and_corrects_a_bit() {
    for (pages, block_data) in [(5, 150), (6, 180)] {
        let eeprom = Flash::new(Geometry::new(1, 32, pages * 32, 40).unwrap()).with_overwrites();
        let rig = Rig::on(eeprom);
        let boot = || Disk::new(rig.layer_with(ccitt().unwrap(), LayerConfig::new()));
        assert_eq!(boot().config().block_size, block_data);
        boot().format().unwrap();
        // Enough to write each block several times, with no erase between.
        for round in 0..60 {
            boot().mount().unwrap().write("table", &noise(round, 500)).unwrap();
            boot().mount().unwrap().write("count", &[round as u8]).unwrap();
        }
        (0..pages as usize * 40).for_each(|page| rig.flip(page * 32 + page % 32, 1));
        let tree = boot().mount().unwrap().tree().unwrap();
        assert_eq!(
            tree,
            [("count".into(), Some(vec![59])), ("table".into(), Some(noise(59, 500)))].into()
        );
    }
}

#[test]
fn new_flash_or_noise_fails_to_mount_at_once_and_then_formats() {
    for noise_seed in [None].into_iter().chain((0..50).map(Some)) {
        let rig = Rig::new();
        if let Some(seed) = noise_seed {
            rig.flash.damage(|cells| Rng::new(seed).fill(&mut cells[..2 * BLOCK]));
        }
        let disk = rig.disk();
        assert_eq!(disk.mount().err(), Some(LFS_ERR_CORRUPT));
        assert!(rig.flash.counts().bytes_read < 2 * BLOCK as u64);

        disk.fresh().write("note", b"hello").unwrap();
        assert_eq!(rig.disk().mount().unwrap().read("note").unwrap(), b"hello");
    }
}

#[test]
fn no_write_once_word_is_programmed_twice_even_by_files_of_0xff() {
    for codeword_len in [32, 64] {
        let flash = Flash::new(Geometry::new(1, 32, 2048, 32).unwrap()).with_write_once_words();
        let rig = Rig::on(flash);
        let boot = || Disk::new(rig.layer_with(hd6(codeword_len), LayerConfig::new()));
        boot().format().unwrap();
        for len in 0..150 {
            let disk = boot();
            let fs = disk.mount().unwrap();
            fs.append("ones", &vec![0xFF; len]).unwrap();
            fs.set_attribute("ones", 1, &vec![0xFF; len]).unwrap();
        }
        assert_eq!(boot().mount().unwrap().read("ones").unwrap(), [0xFF; 149 * 150 / 2]);
        assert_eq!(rig.flash.counts().second_programs, 0);
    }
}

#[test]
fn a_marginal_bus_is_corrected_and_rereads_cover_its_worst_moments() {
    let rig = Rig::new();
    let data = noise(1, 30_000);
    rig.disk().fresh().write("blob", &data).unwrap();
    let read = |rereads| {
        let disk = Disk::new(rig.layer_with(hd6(64), LayerConfig::new().with_rereads(rereads)));
        disk.mount()?.read("blob")
    };
    rig.flash.misread_bit(rig.find(&data[..20]) as u64 * 8, 1).unwrap();
    assert!(read(0).as_ref() == Ok(&data));
    assert!(matches!(rig.events()[..], [(_, 0, EventKind::Corrected(1))]));

    // One read of a codeword in 65 now has three flips or more.
    rig.flash.set_read_error_rate(1e-3).unwrap();
    assert!(read(0).is_err());
    assert!(read(4) == Ok(data));
}

#[test]
fn an_aged_block_is_refreshed_and_not_retired() {
    let rig = Rig::on(nor(8));
    rig.disk().fresh().write("blob", &noise(0, 5000)).unwrap();
    (0..8 * BLOCK).step_by(64).for_each(|codeword| rig.flip(codeword + 5, 2));
    rig.flash.reset_counts();

    let disk = Disk::new(rig.layer_with(hd6(64), LayerConfig::new().with_verify(0)));
    let fs = disk.mount().unwrap();
    (1..=70).for_each(|round| fs.write("blob", &noise(round, 5000)).unwrap());
    assert!(rig.events().iter().all(|(.., kind)| *kind != EventKind::VerifyFailed));
    assert!(!rig.flash.erases_by_block().contains(&0));
    assert!(rig.flash.bytes() == rig.flash.undamaged_bytes());
}

#[test]
fn a_filesystem_made_without_the_layer_does_not_mount_and_is_left_intact() {
    let rig = Rig::new();
    let plain = Disk::new(rig.flash.clone()).with(|lfs| lfs.cache_size = 64);
    plain.fresh().write("note", b"hello").unwrap();
    assert_eq!(rig.disk().mount().err(), Some(LFS_ERR_CORRUPT));
    assert_eq!(plain.mount().unwrap().read("note").unwrap(), b"hello");
}
