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
fn a_blank_chip_is_formatted_beside_a_dead_one_only_if_that_is_allowed() {
    for (death, side) in Death::ALL[..4].iter().flat_map(|&death| [(death, 0), (death, 1)]) {
        let board = holding(b"kept");
        board.chip.nor().replace(1 - side);
        board.chip.nor().kill(side, death, None);
        (0..2).for_each(|_| {
            assert!(board.boot(Start::MountOrFormat, |_| ()).is_err(), "{death:?} {side}")
        });

        let anew = board.fork();
        let firmware = anew.firmware(0);
        firmware.allow_format();
        assert_eq!(firmware.format().and_then(|()| firmware.mount()?.write("a", b"new")), Ok(()));

        board.chip.nor().revive(side);
        assert_eq!(board.boot(Start::Scrub, |fs| fs.read("a")), Ok(Ok(b"kept".to_vec())));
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
fn a_side_that_was_cut_while_it_called_the_other_stale_never_outranks_that_one() {
    for side in 0..2 {
        let board = holding(b"old");
        let nor = board.chip.nor();
        nor.kill(side, Death::Errors, None);
        board.chip.cut_power_after(0, eccbd::sim::Tear::Everything);
        let _ = board.boot(Start::Mount, |_| ());
        assert!(!board.chip.has_power());
        board.chip.restore_power();

        nor.revive(side);
        nor.kill(1 - side, Death::Errors, None);
        board.boot(Start::Mount, |fs| fs.write("a", b"new")).flatten().unwrap();
        nor.revive(1 - side);
        assert_eq!(board.boot(Start::Mount, |fs| fs.read("a")).flatten(), Ok(b"new".into()));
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
        check_each_alone(&board, &Model { synced: fs.state().unwrap(), ..Model::default() })
            .unwrap();
    }
}

#[test]
fn a_stale_side_is_not_read_though_the_record_that_said_so_is_lost() {
    for (side, &harm) in Harm::ALL.iter().flat_map(|harm| [(0, harm), (1, harm)]) {
        let board = with_stale(side);
        board.chip.harm((2 - side as u32) * HALF - 1, Extent::Block, harm);
        assert_eq!(board.sides(), ALONE[1 - side]);
        assert!(board.boot(Start::Scrub, |fs| fs.read("a")).flatten() == Ok(noise(2, 2000)));
        assert_eq!(board.sides(), ECCBD_BOTH_SIDES);
    }
}

#[test]
fn a_new_chip_that_holds_something_else_is_rebuilt() {
    for side in 0..2 {
        let (board, len) = (holding(&noise(1, 2000)), HALF as usize * BLOCK);
        board.chip.nor().flash.harm(side * len..(side + 1) * len, Harm::Noise).unwrap();
        assert!(board.boot(Start::Scrub, |fs| fs.read("a")).flatten() == Ok(noise(1, 2000)));
        assert_eq!(board.sides(), ECCBD_BOTH_SIDES);
    }
}

#[test]
fn a_rebuild_gives_up_on_a_side_that_keeps_losing_its_record() {
    let board = holding(&noise(1, 20_000));
    board.chip.nor().replace(1);
    let firmware = board.firmware(0);
    let (fs, mut steps) = (firmware.mount().unwrap(), 0);
    let summary = scrub(&firmware, &fs, 1, || {
        board.chip.harm(2 * HALF - 1, Extent::Block, Harm::Zeros);
        steps += 1;
        assert!(steps < HALF);
    });
    assert_eq!(summary.sides, ECCBD_LOWER_SIDE);
}

#[test]
fn a_side_that_ignores_an_erase_is_dropped_though_the_other_has_a_dead_byte_there() {
    assert_each(0..2, |&deaf| {
        let board = holding(b"old");
        let nor = board.chip.nor();
        nor.flash.stick_byte((1 - deaf) * HALF as usize * BLOCK + BLOCK + 1, 0).unwrap();
        board.chip.harm(1, Extent::Codeword(64), Harm::Noise);
        board.chip.harm(HALF + 1, Extent::Codeword(64), Harm::Noise);
        nor.kill(deaf, Death::Deaf, None);
        board.visit(Start::Mount, |fs| during("a read", fs.read("a")))?;
        ensure(board.sides() == ALONE[1 - deaf], "it is still in use")?;
        ensure(board.chip.counts().second_programs == 0, "a word was programmed twice")
    });
}

#[test]
fn errors_on_the_bus_are_not_taken_for_stuck_cells() {
    let erases = [0.0, 1e-3].map(|rate| {
        let board = holding(b"");
        board.chip.nor().flash.set_read_error_rate(rate).unwrap();
        let writes =
            |fs: &dyn Files| (0..40).try_for_each(|seed| fs.write("a", &noise(seed, 3000)));
        board.boot(Start::Mount, writes).flatten().unwrap();
        board.chip.counts().erases
    });
    assert!(erases[1] < 2 * erases[0], "{erases:?}");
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
