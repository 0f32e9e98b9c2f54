//! Media and drivers that misbehave, or are no NOR flash.

use crate::common::bindings::*;
use crate::common::{Disk, Firmware};
use crate::contents::{Contents, noise};
use crate::keeping::made;
use crate::rig::*;
use eccbd::sim::{Flash, FlashError, Tear};
use eccbd::{Device, Geometry};

fn free_blocks(rig: &Rig) -> Vec<u32> {
    let used = rig.with_old(false, |fs| fs.live_blocks()).unwrap();
    (0..rig.disk().config().block_count).filter(|it| !used.contains(it)).collect()
}

/// Sticks a byte's bits, so that the block can be erased but not programmed, or neither.
fn spoil(rig: &Rig, block: u32, value: bool) {
    (0..64).for_each(|bit| {
        rig.flash().stick_bit(u64::from(block) * 512 * 8 + 32 + bit, value).unwrap()
    });
}

#[test]
fn bad_blocks_are_passed_over() {
    for seed in 0..12 {
        let (rig, contents) = Rig::on(&Flash::new(geometry(512, 80))).filled(seed, 26);
        for &block in free_blocks(&rig).iter().skip(seed as usize % 4).step_by(4).take(8) {
            spoil(&rig, block, block % 2 == 0);
        }
        rig.assert_converts(&contents);
    }
}

#[test]
fn bad_blocks_that_leave_no_room_are_not_tried_at_each_boot() {
    let (rig, contents) =
        made(Rig::on(&Flash::new(geometry(512, 16))), |fs| fs.write("log", &noise(1, 2700)));
    free_blocks(&rig).into_iter().take(4).for_each(|block| spoil(&rig, block, true));
    for may_erase in [true, false, false] {
        rig.flash().reset_counts();
        let boot = rig.boot();
        assert!(Contents::read(&boot.firmware.mount().unwrap()) == Ok(contents.clone()));
        assert_eq!(boot.outcome().0, ECCBD_MIGRATION_BAD_MEDIUM);
        assert_eq!(rig.flash().counts().erases > 0, may_erase);
    }
}

#[test]
fn a_misread_of_the_original_does_not_reach_the_copy() {
    let (start, contents) = made(Rig::new(512, 24), |fs| {
        fs.mkdir("in")?;
        fs.write("in/log", &noise(1, 700))?;
        fs.write("settings", &noise(2, 30))
    });
    let mut outcomes = Vec::new();
    for marker in [&noise(1, 700)[100..110], &noise(2, 30)[..10], b"log"] {
        let at = start.flash().bytes().windows(marker.len()).position(|it| it == marker).unwrap();
        // Only the nth read of that byte is wrong.
        for nth in 0..120 {
            let (rig, mut reads) = (start.fork(0), 0..);
            rig.driver.after_read(move |address, data| {
                if let Some(byte) = data.get_mut(at.wrapping_sub(address)) {
                    *byte ^= u8::from(reads.next() == Some(nth));
                }
                0
            });
            let boot = rig.boot();
            let _ = boot.migrate();
            outcomes.push(boot.outcome().0);
            rig.driver.after_read(|_, _| 0);
            let found = Contents::read(&rig.firmware(HD6, 0).mount().unwrap()).unwrap();
            assert!(found == contents, "read {nth} of {marker:?}: {:?}", found.tree.keys());
        }
    }
    assert!(outcomes.contains(&ECCBD_MIGRATION_CONVERTED));
}

#[test]
fn a_copy_that_decays_before_the_commit_point_is_made_again() {
    let (rig, contents) = made(Rig::new(512, 24), |fs| fs.write("log", &noise(1, 2000)));
    let (boot, flash, first) = (rig.boot(), rig.flash().clone(), free_blocks(&rig)[0] as usize);
    let mut is_due = true;
    boot.on_progress(move |done, _| {
        if done == 4 && std::mem::take(&mut is_due) {
            flash.damage(|cells| cells[first * 512 + 200..][..8].fill(0));
        }
    });
    assert_eq!(boot.migrate(), Ok(()));
    rig.assert_finished(&contents);
}

#[test]
fn a_failed_read_anywhere_loses_nothing() {
    for from in [None, Some(LONG_HD6)] {
        let (start, contents) = Rig { from, ..Rig::new(512, 24) }.filled(7, 9);
        let whole = start.fork(0);
        whole.boot().migrate().unwrap();
        for reads in (0..whole.flash().counts().reads).step_by(19) {
            let rig = start.fork(0);
            rig.driver.fail_read_after(reads as i64);
            assert!(matches!(rig.boot().migrate(), Ok(()) | Err(LFS_ERR_IO)));
            rig.driver.after_read(|_, _| 0);
            assert_eq!(rig.boot().migrate(), Ok(()));
            rig.assert_finished(&contents);
        }
    }
}

#[test]
fn media_whose_erase_does_nothing_or_leaves_zeros_convert() {
    for leaves_zeros in [false, true] {
        let rig = Rig::on(&Flash::new(geometry(512, 64)).with_overwrites());
        rig.flash().damage(|cells| cells.copy_from_slice(&noise(1, 512 * 64)));
        if leaves_zeros {
            rig.driver.after_erase(|_, cells| cells.fill(0));
        }
        let (rig, contents) = rig.filled(8, 24);
        rig.assert_converts(&contents);
    }
}

/// Flash behind a cipher, where erased cells read as noise and can't be overwritten.
struct Encrypted(Flash);

fn crypt(block: u32, offset: u32, data: &mut [u8]) {
    let key = noise(block.into(), 512);
    data.iter_mut().zip(&key[offset as usize..]).for_each(|(byte, key)| *byte ^= key);
}

impl Device for Encrypted {
    type Error = FlashError;

    fn geometry(&self) -> Geometry {
        self.0.geometry()
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), FlashError> {
        self.0.read(block, offset, data).map(|()| crypt(block, offset, data))
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), FlashError> {
        let mut data = data.to_vec();
        crypt(block, offset, &mut data);
        self.0.program(block, offset, &data)
    }

    fn erase(&mut self, block: u32) -> Result<(), FlashError> {
        self.0.erase(block)
    }
}

#[test]
fn encrypted_flash_is_refused_with_the_cause_and_not_tried_at_each_boot() {
    for flags in [0, ECCBD_FILL_ERASED] {
        let flash = Flash::new(geometry(512, 24));
        let disk = || Disk::new(Encrypted(flash.clone())).with(|it| it.cache_size = 128);
        disk().fresh().write("log", &noise(1, 2000)).unwrap();
        for is_first in [true, false, false] {
            flash.reset_counts();
            let boot = Rig::on(&flash).boot();
            // SAFETY: the code is a static, and the boot's migration outlives this firmware.
            let firmware = unsafe {
                let config = eccbd_config { code: HD6.0, flags, ..Default::default() };
                let firmware = Firmware::with(disk(), config);
                eccbd_allow_migration(firmware.as_ptr(), boot.migration.as_ptr());
                firmware
            };
            assert_eq!(firmware.mount().unwrap().read("log"), Ok(noise(1, 2000)));
            let counts = flash.counts();
            assert_eq!(counts.erases + counts.programs > 0, is_first, "{counts:?}");
            if flags == 0 {
                assert_eq!(boot.outcome().0, ECCBD_MIGRATION_FAILED);
                assert_eq!(firmware.state().ecc.rule, ECCBD_RULE_ERASE);
                assert_eq!(counts.second_programs, 0);
            }
        }
    }
}

/// A cut in the root's last unit can leave cells that read either way.
#[test]
fn a_new_root_that_reads_only_by_luck_does_not_become_the_only_one() {
    let (start, contents) = Rig::on(&Flash::new(geometry(512, 32))).filled(9, 10);
    let is_committed = |rig: &Rig| {
        let firmware = rig.firmware(HD6, ECCBD_READ_ONLY);
        firmware.mount().is_ok() && firmware.state().state == ECCBD_FS_PROTECTED
    };
    let cut = |operations| {
        let rig = start.fork(0);
        rig.flash().cut_power_after(operations, Tear::Everything);
        let _ = rig.boot().migrate();
        rig.flash().restore_power();
        rig
    };
    let operations = (0..).find(|&it| is_committed(&cut(it))).unwrap();
    let (before, rig) = (cut(operations - 1).flash().bytes(), cut(operations));
    let at = before.iter().zip(rig.flash().bytes()).position(|(a, b)| *a != b).unwrap();

    // Until its block is erased, the unit reads once in 40 times, and only beside the old root.
    let (flash, mut reads) = (rig.flash().clone(), 0..);
    rig.driver.after_read(move |address, data| {
        if let Some(byte) = data.get_mut(at.wrapping_sub(address)) {
            let [own, other] = [at / 512, 1 - at / 512].map(|it| flash.erases_by_block()[it]);
            let noise = (reads.next().unwrap() % 40) as u8;
            *byte ^= if own > 0 || (noise == 0 && other == 0) { 0 } else { 0xF0 | noise };
        }
        0
    });
    rig.flash().reset_counts();
    let boot = rig.boot();
    assert_eq!((boot.firmware.mount().err(), boot.outcome().0), (None, ECCBD_MIGRATION_CONVERTED));
    rig.assert_finished(&contents);
}
