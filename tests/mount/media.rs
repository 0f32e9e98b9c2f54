//! Media whose erased cells are not 0xFF, and what release 0.1 stored.

use crate::common::bindings::*;
use crate::common::{Disk, Firmware, Quirky};
use crate::rig::*;
use eccbd::Geometry;
use eccbd::sim::{Flash, Rng};

/// Each erase leaves zeros, noise, or what was there.
fn media() -> [Quirky; 3] {
    let [zeros, random, old] = [(); 3].map(|()| Quirky::new(&flash().with_overwrites()));
    let mut rng = Rng::new(1);
    zeros.after_erase(|_, cells| cells.fill(0));
    random.after_erase(move |_, cells| rng.fill(cells));
    [zeros, random, old]
}

/// Erases in 300 small writes, with a boot every ten.
fn erases(quirky: &Quirky, flags: Option<u32>) -> u64 {
    for turn in 0..30 {
        let plain =
            Disk::new(quirky.clone()).with(|lfs| (lfs.prog_size, lfs.cache_size) = (64, 64));
        let firmware = Firmware::with_flags(disk(quirky.clone(), 64), flags.unwrap_or(0));
        let fs = match flags {
            Some(_) => firmware.mount_or_format().unwrap(),
            None => plain.mount().unwrap_or_else(|_| plain.fresh()),
        };
        assert_eq!(fs.read("count").ok(), (turn > 0).then(|| vec![turn - 1, 9]));
        (0..10).for_each(|write| fs.write("count", &[turn, write]).unwrap());
        assert_eq!(firmware.state().health.uncorrectable_codewords, 0);
    }
    quirky.flash.counts().erases
}

#[test]
fn each_kind_of_medium_wears_about_twice_as_much_as_under_littlefs_alone() {
    let flags = [0, ECCBD_FILL_ERASED, ECCBD_FILL_ERASED];
    for ((plain, ours), flags) in media().iter().zip(&media()).zip(flags) {
        let (plain, ours) = (erases(plain, None), erases(ours, Some(flags)));
        assert!(2 * ours <= 5 * plain, "{ours} against {plain}");
    }
}

#[test]
fn flash_that_erases_to_zeros_gets_that_blank() {
    let [zeros, ..] = media();
    Firmware::new(disk(zeros.clone(), 64))
        .mount_or_format()
        .unwrap()
        .write("file", b"data")
        .unwrap();
    let config = eccbd_config {
        code: &raw const eccbd_crc32_hd6,
        blank: ECCBD_BLANK_ZEROS,
        ..Default::default()
    };
    // SAFETY: the code is static.
    let low_level = unsafe { Disk::through_c(zeros, config) }.unwrap();
    assert_eq!(low_level.mount().unwrap().read("file"), Ok(b"data".into()));
}

#[test]
fn a_format_says_when_a_medium_needs_the_option() {
    let [_, random, _] = media();
    let firmware = Firmware::new(disk(random, 64));
    assert_eq!(
        (firmware.format(), firmware.state().ecc.rule),
        (Err(LFS_ERR_INVAL), ECCBD_RULE_ERASE)
    );
}

#[test]
fn what_eccbd_create_stored_on_each_kind_of_medium_mounts_and_takes_writes() {
    for (disk_version, flags) in
        [(0x2_0000, 0), (0x2_0001, 0), (0x2_0000, ECCBD_FILL_ERASED), (0x2_0001, ECCBD_FILL_ERASED)]
    {
        for (index, quirky) in media().into_iter().enumerate() {
            let config = eccbd_config { code: &raw const eccbd_crc32_hd6, ..Default::default() };
            // SAFETY: the code is static.
            let old = unsafe { Disk::through_c(quirky.clone(), config) }
                .unwrap()
                .with(|lfs| lfs.disk_version = disk_version);
            let fs = old.fresh();
            for name in ["a", "b", "c", "d", "e", "f"] {
                fs.mkdir(name).unwrap();
                (0..20).for_each(|turn| fs.write(&format!("{name}/count"), &[turn]).unwrap());
            }
            let mut tree = fs.tree().unwrap();
            for turn in 0..3 {
                let firmware = Firmware::with_flags(disk(quirky.clone(), 256), flags);
                let fs = firmware.mount().unwrap();
                assert_eq!(
                    fs.tree().as_ref(),
                    Ok(&tree),
                    "medium {index}, {disk_version:x}, {flags}"
                );
                (0..20).for_each(|_| fs.write("a/count", &noise(turn, 1000)).unwrap());
                tree.insert("a/count".into(), Some(noise(turn, 1000)));
            }
        }
    }
}

#[test]
fn the_images_of_release_0_1_mount_or_are_refused_as_they_deserve() {
    let mount = |image: &[u8]| {
        let flash = Flash::from_image(Geometry::new(1, 1, 4096, 16).unwrap(), image).unwrap();
        let firmware = Firmware::new(disk(flash, 512));
        firmware.mount().and_then(|fs| fs.tree())
    };
    let clean = mount(include_bytes!("../data/clean.img")).unwrap();
    for line in include_str!("../data/files.sha256").lines() {
        let (hash, path) = line.split_once("  ").unwrap();
        let digest = <sha2::Sha256 as sha2::Digest>::digest(clean[path].as_ref().unwrap());
        assert_eq!(format!("{digest:x}"), hash, "{path}");
    }
    assert!(mount(include_bytes!("../data/two-flips-everywhere.img")).as_ref() == Ok(&clean));
    assert_eq!(mount(include_bytes!("../data/blob-lost.img")).err(), Some(LFS_ERR_CORRUPT));
    // Its damage is three flips, behind which the last value of the setting lies.
    let mended = mount(include_bytes!("../data/rolled-back.img")).unwrap();
    assert_eq!(mended["config.txt"].as_deref(), Some(&b"rate=57600\n"[..]));
}
