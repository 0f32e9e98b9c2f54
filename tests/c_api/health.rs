//! Counters, events, and the options that change what a transfer does.

use crate::common::bindings::*;
use crate::rig::{BLOCK, Rig, flash, flip, noise};
use eccbd::Geometry;
use eccbd::sim::Flash;

/// The counters in the order of the header.
fn counters(rig: &Rig) -> [u32; 8] {
    let health = rig.take_health();
    [
        health.corrected_codewords,
        health.corrected_bits,
        health.worst_codeword_bits,
        health.uncorrectable_codewords,
        health.damaged,
        health.torn_or_last,
        health.in_unreadable_blocks,
        health.refused_programs,
    ]
}

#[test]
fn corrections_are_counted_and_reported_with_their_place() {
    let flash = flash(4);
    let rig = Rig::new(&flash);
    assert_eq!(rig.prog(2, 0, &noise(1, 240)), 0);
    flip(&flash, 2 * BLOCK + 70, 2);
    flip(&flash, 2 * BLOCK + 255, 1);
    assert_eq!(rig.read(2, 0, 240), Ok(noise(1, 240)));
    assert_eq!(counters(&rig), [2, 3, 2, 0, 0, 0, 0, 0]);
    let corrected = ECCBD_EVENT_CORRECTED;
    assert_eq!(rig.take_events(), [[corrected, 2, 64, 2], [corrected, 2, 192, 1]]);
}

#[test]
fn a_read_that_fails_is_counted_as_damage_and_reported_with_its_place() {
    let flash = flash(4);
    let rig = Rig::new(&flash);
    assert_eq!(rig.prog(3, 0, &noise(1, 240)), 0);
    flip(&flash, 3 * BLOCK + 64, 3);
    assert_eq!(rig.read(3, 0, 240), Err(LFS_ERR_CORRUPT));
    assert_eq!(counters(&rig), [0, 0, 0, 1, 1, 0, 0, 0]);
    assert_eq!(rig.take_events(), [[ECCBD_EVENT_DAMAGE, 3, 64, 0]]);
}

#[test]
fn a_directory_with_a_flip_too_many_and_no_copy_is_not_rolled_back() {
    let image = include_bytes!("../data/rolled-back.img");
    let flash = Flash::from_image(Geometry::new(1, 1, 4096, 16).unwrap(), image).unwrap();
    let rig = Rig::new(&flash);
    assert_eq!(rig.mount().unwrap().read("config.txt"), Ok(b"rate=57600\n".to_vec()));
}

#[test]
fn detect_only_corrects_nothing_and_detects_more() {
    let flash = flash(4);
    let rig = Rig::with(&flash, |it| it.config.correction = ECCBD_DETECT_ONLY);
    assert_eq!((rig.state().corrects, rig.state().detects), (0, 5));
    flip(&flash, 0, 1);
    assert_eq!(rig.read(0, 0, 60), Err(LFS_ERR_CORRUPT));
}

#[test]
fn rereads_outlast_as_many_bad_reads_as_were_asked_for() {
    for (rereads, expected) in [(1, Err(LFS_ERR_CORRUPT)), (2, Ok(vec![0xFF; 60]))] {
        let flash = flash(4);
        let rig = Rig::with(&flash, |it| it.config.rereads = rereads);
        (0..3).for_each(|bit| flash.misread_bit(bit, 2).unwrap());
        assert_eq!(rig.read(0, 0, 60), expected);
    }
}

#[test]
fn verify_refuses_more_stuck_bits_than_it_tolerates() {
    for (flags, tolerance, status) in
        [(0, 0, 0), (ECCBD_VERIFY, 0, LFS_ERR_CORRUPT), (ECCBD_VERIFY, 1, 0)]
    {
        let flash = flash(4);
        let rig = Rig::with(&flash, |it| {
            (it.config.flags, it.config.verify_tolerance) = (flags, tolerance);
        });
        flash.stick_bit(2 * BLOCK as u64 * 8, true).unwrap();
        assert_eq!(rig.prog(2, 0, &[0; 60]), status);
        let refusal = (status != 0).then_some([ECCBD_EVENT_VERIFY_FAILED, 2, 0, 0]);
        assert_eq!(rig.take_events(), Vec::from_iter(refusal));
        assert_eq!(counters(&rig)[7], u32::from(status != 0));
    }
}

#[test]
fn an_append_to_a_flawed_unit_is_refused_unless_the_guard_is_off() {
    for (flags, status) in [(0, LFS_ERR_CORRUPT), (ECCBD_NO_APPEND_GUARD, 0)] {
        let flash = flash(4);
        assert_eq!(Rig::new(&flash).prog(2, 0, &[0; 60]), 0);
        flip(&flash, 2 * BLOCK, 1);
        let rig = Rig::with(&flash, |it| it.config.flags = flags);
        assert_eq!(rig.prog(2, 60, &[0; 60]), status);
        let refusal = (status != 0).then_some([ECCBD_EVENT_APPEND_REFUSED, 2, 64, 0]);
        assert_eq!(rig.take_events(), Vec::from_iter(refusal));
    }
}

#[test]
fn salvage_hands_up_raw_data_and_still_counts_it() {
    let flash = flash(4);
    let rig = Rig::with(&flash, |it| it.config.flags = ECCBD_PASS_UNCORRECTABLE);
    flip(&flash, 0, 3);
    assert_eq!(rig.read(0, 0, 60).unwrap()[..4], [0xFE, 0xFE, 0xFE, 0xFF]);
    assert_eq!(rig.take_health().uncorrectable_codewords, 1);
}
