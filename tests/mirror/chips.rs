//! Chips that die, come back, and are replaced.

use crate::common::bindings::*;
use crate::common::words::noise;
use crate::common::{Firmware, MIRROR};
use crate::life::targets::{NEVER_ERASED, NOR, SMALL_NOR};
use crate::life::*;
use crate::rig::*;
use eccbd::sim::Harm;
use std::cell::RefCell;
use std::ffi::c_void;

fn each_chip_can_die_in_turn(front: Front, target: &Target, step: u64) {
    let (board, workload) = with_history(front, target);
    let cases = Death::ALL
        .into_iter()
        .flat_map(|death| [None, Some(0), Some(7)].map(|writes| (death, writes)));
    let cases = cases.flat_map(|it| [(it, 0, false), (it, 1, false), (it, 0, true), (it, 1, true)]);
    assert_each(sample(cases, step), |&((death, writes), first, is_replaced)| {
        let (board, mut workload) = (board.fork(), workload.clone());
        let scrubber = Board {
            front: if front == Front::Create { Front::Mount } else { front },
            ..board.clone()
        };
        for side in [first, 1 - first] {
            board.chip.nor().kill(side, death, writes);
            work(&board, &mut workload, Start::Mount)?;
            work(&scrubber, &mut workload, Start::Scrub)?;
            if is_replaced {
                board.chip.nor().replace(side)
            } else {
                board.chip.nor().revive(side)
            }
            ensure(board.sides() == ALONE[1 - side], "a stale side is in use")?;
            work(&board, &mut workload, Start::Mount)?;
            work(&scrubber, &mut workload, Start::Scrub)?;
            check_each_alone(&board, &workload.model)?;
        }
        Ok(())
    });
}

#[test]
fn each_chip_can_die_in_turn_with_writes_and_a_rebuild_between() {
    each_chip_can_die_in_turn(Front::Mount, &SMALL_NOR, 1);
}

#[test]
fn the_same_holds_through_littlefs2_and_eccbd_create() {
    each_chip_can_die_in_turn(Front::Checked, &SMALL_NOR, 4);
    each_chip_can_die_in_turn(Front::Create, &SMALL_NOR, 4);
}

#[test]
fn the_same_holds_on_each_medium() {
    NOR.iter().chain([&NEVER_ERASED]).for_each(|it| each_chip_can_die_in_turn(Front::Mount, it, 8));
}

#[test]
fn a_blank_device_formats_with_one_chip_dead() {
    for (death, side) in Death::ALL.into_iter().flat_map(|death| [(death, 0), (death, 1)]) {
        let board = Board::usual(Front::Mount, &SMALL_NOR.mirrored());
        board.chip.nor().kill(side, death, None);
        assert_eq!(
            board.boot(Start::MountOrFormat, |fs| fs.write("a", b"1")),
            Ok(Ok(())),
            "{death:?} {side}"
        );
        board.chip.nor().revive(side);
        assert_eq!(board.boot(Start::Scrub, |fs| fs.read("a")), Ok(Ok(b"1".to_vec())));
        assert_eq!(board.sides(), ECCBD_BOTH_SIDES);
    }
}

/// The file is "old" on `side`, and "new" on the other.
fn with_stale(side: usize) -> Board {
    let board = holding(&noise(1, 2000));
    board.chip.nor().kill(side, Death::Errors, None);
    board.boot(Start::Mount, |fs| fs.write("a", &noise(2, 2000))).flatten().unwrap();
    board.chip.nor().revive(side);
    board
}

#[test]
fn a_side_that_has_been_told_it_is_stale_is_not_read_even_if_the_other_dies() {
    for side in 0..2 {
        let board = with_stale(side);
        assert!(board.boot(Start::Mount, |fs| fs.read("a")).flatten() == Ok(noise(2, 2000)));
        board.chip.nor().kill(1 - side, Death::Ones, None);
        assert!(board.boot(Start::MountOrFormat, |_| ()).is_err());
        // It was only asleep.
        board.chip.nor().revive(1 - side);
        assert!(board.boot(Start::Mount, |fs| fs.read("a")).flatten() == Ok(noise(2, 2000)));
    }
}

#[test]
fn of_two_sides_that_were_written_apart_one_is_used_and_that_is_said() {
    for (side, alone) in ALONE.into_iter().enumerate() {
        let board = with_stale(side);
        board.chip.nor().kill(1 - side, Death::Errors, None);
        board.boot(Start::Mount, |fs| fs.write("a", &noise(3, 2000))).flatten().unwrap();
        board.chip.nor().revive(1 - side);

        let firmware = board.firmware(0);
        let fs = firmware.mount().unwrap();
        let state = firmware.state().ecc.mirror;
        let kept = noise(if state.sides == alone { 3 } else { 2 }, 2000);
        assert!(
            state.was_split == 1 && state.sides != ECCBD_BOTH_SIDES && fs.read("a") == Ok(kept)
        );
        scrub(&firmware, &fs, 0, || ());
        check_each_alone(&board, &Model { synced: fs.state().unwrap(), interrupted: None })
            .unwrap();
    }
}

#[test]
fn a_used_chip_with_no_record_is_not_mixed_in() {
    let (board, other) = (holding(&noise(1, 2000)), holding(&noise(2, 30)).chip.bytes());
    let len = (HALF as usize - 1) * BLOCK;
    board.chip.nor().replace(0);
    board.chip.nor().flash.damage(|cells| cells[..len].copy_from_slice(&other[..len]));
    assert_eq!(board.sides(), ECCBD_UPPER_SIDE);
    assert!(board.boot(Start::Scrub, |fs| fs.read("a")).flatten() == Ok(noise(1, 2000)));
}

#[test]
fn a_dead_chip_that_reads_as_erased_is_no_answer_for_what_the_other_has_lost() {
    let data = noise(1, 2000);
    let board = holding(&data);
    let block = (address_of(&board, &data) / BLOCK) as u32;
    let read = board.boot(Start::Mount, |fs| {
        board.chip.nor().kill(0, Death::Ones, None);
        board.chip.harm(HALF + block, Extent::Codeword(0), Harm::Noise);
        fs.read("a")
    });
    assert_eq!(read, Ok(Err(LFS_ERR_CORRUPT)));
}

#[test]
fn a_rebuild_keeps_to_the_budget_and_takes_in_the_writes_between_its_steps() {
    let (board, mut workload) = with_history(Front::Mount, &SMALL_NOR);
    board.chip.nor().replace(1);
    let firmware = board.firmware(0);
    let fs = firmware.mount().unwrap();
    let (mut before, mut steps) = (board.chip.counts().erases, 0);
    let summary = scrub(&firmware, &fs, 2, || {
        if firmware.state().ecc.mirror.sides != ECCBD_BOTH_SIDES {
            // The block that is begun last may take the record's erase with it.
            assert!(board.chip.counts().erases - before <= 3);
            workload.work(&fs, &|| ()).unwrap();
            steps += 1;
        }
        before = board.chip.counts().erases;
    });
    assert!(steps > 5 && summary.sides == ECCBD_BOTH_SIDES, "{steps} steps");
    check_each_alone(&board, &workload.model).unwrap();
}

#[test]
fn events_say_which_side_has_a_flaw_which_is_dropped_and_when_both_are_back() {
    unsafe extern "C" fn note(events: *mut c_void, event: *const eccbd_event) {
        // SAFETY: the context is the list below, and the event is valid.
        let (events, event) = unsafe { (&*events.cast::<RefCell<Vec<(u32, u32)>>>(), *event) };
        events.borrow_mut().push((event.kind, event.bits));
    }
    let (data, events) = (noise(1, 2000), RefCell::new(Vec::<(u32, u32)>::new()));
    let board = holding(&data);
    let event_context = (&raw const events).cast_mut().cast();
    let config =
        eccbd_config { mirror: MIRROR, on_event: Some(note), event_context, ..Default::default() };
    // SAFETY: the list outlives the firmware.
    let firmware = unsafe { Firmware::with(disk(board.chip.nor().clone()), config) };
    let fs = firmware.mount().unwrap();

    board.chip.nor().flash.flip_bits(&[8 * address_of(&board, &data) as u64]).unwrap();
    fs.read("a").unwrap();
    assert_eq!(
        events.take(),
        [(ECCBD_EVENT_CORRECTED, 1), (ECCBD_EVENT_FLAW_ON_SIDE, ECCBD_LOWER_SIDE)]
    );
    board.chip.nor().kill(1, Death::Zeros, None);
    fs.write("a", &data).unwrap();
    assert_eq!(scrub(&firmware, &fs, 0, || ()).sides, ECCBD_LOWER_SIDE);
    assert_eq!(events.take().last(), Some(&(ECCBD_EVENT_SIDES_IN_USE, ECCBD_LOWER_SIDE)));
    board.chip.nor().revive(1);
    assert_eq!(scrub(&firmware, &fs, 0, || ()).sides, ECCBD_BOTH_SIDES);
    assert_eq!(events.take(), [(ECCBD_EVENT_SIDES_IN_USE, ECCBD_BOTH_SIDES)]);
}
