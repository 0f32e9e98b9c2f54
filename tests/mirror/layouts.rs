//! A mirror under other firmware, the reverse, and what can't be mirrored.

use crate::common::bindings::*;
use crate::common::{Firmware, MIRROR};
use crate::life::targets::{BCH, SMALL_NOR};
use crate::life::*;
use crate::rig::*;
use eccbd::Geometry;
use eccbd::sim::{Flash, Harm, Tear};

/// Its directories lie in both halves.
fn unmirrored() -> Flash {
    let flash = chips();
    let firmware = Firmware::new(disk(flash.clone()));
    let fs = firmware.mount_or_format().unwrap();
    (0..60).for_each(|index| fs.mkdir(&format!("{index}")).unwrap());
    drop(fs);
    flash
}

#[test]
fn firmware_without_the_option_refuses_a_mirror_even_if_it_has_no_count_of_blocks() {
    let flash = holding(b"kept").chip.nor().flash.clone();
    for count in [2 * HALF, 0] {
        assert_refused(
            &Firmware::new(disk(flash.clone()).with(|lfs| lfs.block_count = count)),
            &flash,
        );
    }
}

#[test]
fn firmware_with_the_option_refuses_a_filesystem_that_is_not_mirrored() {
    let flash = unmirrored();
    assert_refused(&Firmware::mirrored(disk(flash.clone())), &flash);
    let board = Board::usual(Front::Checked, &SMALL_NOR.mirrored());
    board.chip.nor().flash.damage(|cells| cells.copy_from_slice(&flash.bytes()));
    assert!(
        board.boot(Start::MountOrFormat, |_| ()).is_err() && board.chip.bytes() == flash.bytes()
    );
}

#[test]
fn an_unprotected_filesystem_mounts_as_it_is_and_a_migration_leaves_it() {
    let flash = chips();
    disk(flash.clone()).fresh().write("a", b"kept").unwrap();
    let (before, firmware) = (flash.bytes(), Firmware::mirrored(disk(flash.clone())));
    let mut buffer = [0u8; 128];
    let mut migration = eccbd_migration {
        buffer: buffer.as_mut_ptr().cast(),
        buffer_size: 128,
        ..Default::default()
    };
    // SAFETY: the migration and its buffer outlive the mount.
    unsafe { eccbd_allow_migration(firmware.as_ptr(), &mut migration) };
    assert_eq!(firmware.mount().unwrap().read("a"), Ok(b"kept".to_vec()));
    assert_eq!(
        (firmware.state().state, firmware.state().ecc.rule),
        (ECCBD_FS_UNPROTECTED, ECCBD_RULE_MIRROR)
    );
    assert!(flash.bytes() == before);
}

#[test]
fn a_format_over_anything_gives_a_whole_mirror_and_a_cut_in_it_spoils_nothing_that_mounts() {
    let (old, noisy) = (unmirrored(), chips());
    noisy.harm(0..2 * HALF as usize * BLOCK, Harm::Noise).unwrap();
    for (flash, cut) in
        [&old, &noisy].into_iter().flat_map(|it| (0..40).chain([999]).map(|cut| (it.fork(), cut)))
    {
        let firmware = Firmware::mirrored(disk(flash.clone()));
        flash.cut_power_after(cut, Tear::RandomBits);
        firmware.allow_format();
        let is_formatted = firmware.format().is_ok() && flash.has_power();
        flash.restore_power();
        assert!(is_formatted || cut < 999);
        if is_formatted {
            firmware.mount().unwrap();
            assert_eq!(firmware.state().ecc.mirror.sides, ECCBD_BOTH_SIDES);
        } else if let Ok(fs) = Firmware::new(disk(flash.clone())).mount() {
            assert_eq!(fs.state().map(|it| it.len()), Ok(60), "cut {cut}");
        }
    }
}

#[test]
fn a_configuration_that_cannot_be_mirrored_names_its_rule() {
    let broken = |count, config: eccbd_config| {
        let driver = disk(Flash::new(Geometry::new(1, 1, 1024, 8).unwrap()))
            .with(|lfs| lfs.block_count = count);
        // SAFETY: the configuration points only to statics.
        let firmware = unsafe { Firmware::with(driver, eccbd_config { mirror: MIRROR, ..config }) };
        assert_eq!(firmware.format(), Err(LFS_ERR_INVAL));
        (firmware.state().ecc.rule, firmware.state().ecc.hint)
    };
    let usual = eccbd_config::default();
    assert_eq!([0, 5].map(|count| broken(count, usual)), [(ECCBD_RULE_MIRROR, 0); 2]);
    assert_eq!(broken(8, eccbd_config { buffer_size: 127, ..usual }), (ECCBD_RULE_BUFFER, 128));
    assert_eq!(broken(8, eccbd_config { code_size: 8, ..usual }), (ECCBD_RULE_UNIT_SIZE, 16));

    let (Chip::Nand(chip), targets::Cells::Nand(mode)) = (Chip::new(&BCH, false, 0), BCH.cells)
    else {
        unreachable!()
    };
    let mut nand = firmware::Firmware::new(chip, mode);
    nand.config.mirror = MIRROR;
    assert_eq!(nand.format(), Err(LFS_ERR_INVAL));
}

/// Images of release 0.3, which are never made again. In the second the lower side has missed a
/// write, and does not know it.
#[test]
fn the_stored_mirrors_open_whole() {
    for (name, sides, version) in
        [("mirror", ECCBD_BOTH_SIDES, 1), ("mirror-stale", ECCBD_UPPER_SIDE, 2)]
    {
        let image = std::fs::read(format!("tests/data/0.3/{name}.img")).unwrap();
        let flash = Flash::from_image(Geometry::new(1, 1, 512, 32).unwrap(), &image).unwrap();
        let firmware = Firmware::mirrored(disk(flash));
        let fs = firmware.mount().unwrap();
        assert_eq!(firmware.state().ecc.mirror.sides, sides);
        assert!(
            fs.read("logs/large") == Ok(counting(1500, version))
                && fs.read("small") == Ok(counting(20, 1))
        );
        assert_eq!(scrub(&firmware, &fs, 0, || ()).sides, ECCBD_BOTH_SIDES);
    }
}

fn counting(len: usize, step: usize) -> Vec<u8> {
    (0..len).map(|index| (7 * step * index) as u8).collect()
}
