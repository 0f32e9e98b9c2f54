//! A unit that fails where the mount has just seen it whole: by noise on the bus, or by new damage.

use crate::common::bindings::*;
use crate::common::{Firmware, Quirky};
use crate::rig::*;
use eccbd::sim::{Flash, Harm};
use std::cell::Cell;
use std::rc::Rc;

/// Firmware on a fork of `flash`, for each of many periods at which its readings are garbled.
fn on_noisy_buses(flash: &Flash, flags: u32) -> impl Iterator<Item = (usize, Flash, Firmware)> {
    (11..70).map(move |period| {
        let quirky = Quirky::new(&flash.fork());
        quirky.garble_every(period);
        (period, quirky.flash.clone(), Firmware::with_flags(disk(quirky, 256), flags))
    })
}

fn assert_count_outlasts_a_mount(flash: &Flash, count: u8) {
    for (period, flash, firmware) in on_noisy_buses(flash, 0) {
        drop(firmware.mount());
        assert_eq!(boot(&flash).mount().unwrap().read("dir/count"), Ok(vec![count]), "{period}");
    }
}

#[test]
fn a_full_pair_whose_blocks_need_each_other_keeps_its_last_commit() {
    for side in 0..2 {
        let (flash, starts) = counted(13);
        scramble(&flash, last_unit(&flash, starts[side]));
        scramble(&flash, starts[1 - side] + 128);
        assert_count_outlasts_a_mount(&flash, 13);
    }
}

#[test]
fn a_last_commit_that_one_block_has_lost_does_not_pass_for_a_cut_beside_a_twin() {
    for side in 0..2 {
        let (flash, starts) = counted(5);
        let (end, twin) = (last_unit(&flash, starts[side]) + 64, twin_of(&flash, starts[0] + 128));
        flash.damage(|cells| cells[end..][..128].copy_from_slice(&twin.concat()));
        scramble(&flash, starts[side] + 128);
        scramble(&flash, last_unit(&flash, starts[1 - side]));
        assert_count_outlasts_a_mount(&flash, 5);
    }
}

/// Block 1 has the root's older log, without its start. Also gives the value of `count`.
fn beside_an_older_log() -> (Flash, u8) {
    let flash = flash();
    let firmware = boot(&flash);
    let fs = firmware.mount_or_format().unwrap();
    fs.write("file", &noise(1, 100)).unwrap();
    let (count, before) = compact_root(&flash, &fs);
    flash.damage(|cells| cells[BLOCK..][..BLOCK].copy_from_slice(&before[BLOCK..][..BLOCK]));
    scramble(&flash, BLOCK);
    (flash.fork(), count)
}

#[test]
fn an_older_log_that_has_lost_its_start_lends_no_bytes_to_a_file() {
    let (flash, count) = beside_an_older_log();
    for (period, _, firmware) in on_noisy_buses(&flash, ECCBD_READ_ONLY) {
        let fs = firmware.mount().unwrap();
        let found = [fs.read("file"), fs.read("count")];
        assert_eq!(found, [Ok(noise(1, 100)), Ok(vec![count])], "{period}");
    }
}

#[test]
fn an_open_file_gets_no_guess_for_a_unit_that_is_lost_in_the_only_block_that_had_it() {
    // A commit follows the file's, since the loss of the last one looks like a power cut.
    let short_copy = holding(|fs| fs.write("file", &noise(1, 100)).and(fs.mkdir("d")).unwrap());
    short_copy.harm(BLOCK + 64..2 * BLOCK, Harm::Erased).unwrap();
    for (index, flash) in [beside_an_older_log().0, short_copy].iter().enumerate() {
        let units = (64..end_of(flash, 0)).step_by(64);
        for (at, harm) in units.flat_map(|at| [(at, Harm::Noise), (at, Harm::Erased)]) {
            let flash = flash.fork();
            let firmware = Firmware::with_flags(disk(flash.clone(), 64), ECCBD_READ_ONLY);
            let fs = firmware.mount().unwrap();
            let (mut file, mut data) = (fs.open("file", LFS_O_RDONLY).unwrap(), [0; 100]);
            flash.harm(at..at + 64, harm).unwrap();
            let is_right = file.read(&mut data).is_err() || data[..] == noise(1, 100);
            assert!(is_right, "{harm:?} at {at} of medium {index}");
        }
    }
}

#[test]
fn no_one_reading_that_is_corrected_wrongly_costs_a_commit_whose_copy_is_missing() {
    for side in 0..2 {
        let (original, starts) = counted(3);
        let [own, copy] = [side, 1 - side].map(|side| last_unit(&original, starts[side]));
        original.harm(copy..copy + 64, Harm::Erased).unwrap();
        original.flip_bits(&[8 * own as u64]).unwrap();
        for turn in 0.. {
            let (quirky, reads) = (Quirky::new(&original.fork()), Rc::new(Cell::new(0)));
            let (flash, count) = (quirky.flash.clone(), reads.clone());
            quirky.after_read(move |at, data| {
                if at == own && count.replace(count.get() + 1) == turn {
                    data[..64].copy_from_slice(&encoded(&noise(turn, 60)));
                    data[3] ^= 0b11;
                }
                0
            });
            drop(Firmware::new(disk(quirky, 256)).mount());
            let found = boot(&flash).mount().unwrap().read("dir/count");
            assert_eq!(found, Ok(vec![3]), "reading {turn} on side {side}");
            if reads.get() <= turn {
                break;
            }
        }
    }
}
