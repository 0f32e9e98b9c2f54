//! Noise, zeros or an erase over each block of either side, its record too.

use crate::common::bindings::*;
use crate::life::targets::{NOR, SMALL_NOR};
use crate::life::*;
use crate::rig::*;
use eccbd::sim::{Harm, Tear};

/// `step` thins out the blocks, but for the root's and the records.
fn each_block_can_be_lost(front: Front, target: &Target, step: u64) {
    let (board, workload) = with_history(front, target);
    let half = target.block_count + 1;
    let cases = (0..2 * half).flat_map(|block| Harm::ALL.iter().map(move |&harm| (block, harm)));
    let cases =
        cases.flat_map(|(block, harm)| [false, true].map(|is_mounted| (block, harm, is_mounted)));
    let (always, others): (Vec<_>, Vec<_>) = cases.partition(|it| (it.0 + 1) % half <= 2);
    let cases = sample(always, step.div_ceil(8)).chain(sample(others, step));
    assert_each(cases, |&(block, harm, is_mounted)| {
        let (board, mut workload) = (board.fork(), workload.clone());
        let strike = || board.chip.harm(block, Extent::Block, harm);
        if is_mounted {
            board.visit(Start::Mount, |fs| {
                strike();
                workload.model.check(fs)?;
                during("the work", (0..10).try_for_each(|_| workload.work(fs, &|| ())))
            })?;
        } else {
            strike();
            board.visit(Start::ReadOnly, |fs| workload.model.check(fs))?;
        }
        work(&board, &mut workload, Start::Mount)?;
        board.visit(Start::Scrub, |fs| workload.model.check(fs))?;
        check_each_alone(&board, &workload.model)
    });
}

#[test]
fn no_lost_block_costs_a_byte_and_the_scrub_makes_both_sides_whole_again() {
    each_block_can_be_lost(Front::Mount, &SMALL_NOR, 6);
}

#[test]
fn the_same_holds_through_littlefs2() {
    each_block_can_be_lost(Front::Checked, &SMALL_NOR, 24);
}

#[test]
fn the_same_holds_under_each_code() {
    NOR.iter().for_each(|target| each_block_can_be_lost(Front::Mount, target, 64));
}

#[test]
fn a_side_that_has_lost_only_its_record_still_covers_the_other() {
    let data = crate::common::words::noise(1, 3000);
    for records in [&[HALF - 1][..], &[HALF - 1, 2 * HALF - 1]] {
        let board = holding(&data);
        let block = (address_of(&board, &data) / BLOCK) as u32;
        for &lost in records.iter().chain([&(HALF + block)]) {
            board.chip.harm(lost, Extent::Block, Harm::Noise);
        }
        assert!(board.boot(Start::Scrub, |fs| fs.read("a")).flatten() == Ok(data.clone()));
        assert_eq!(board.sides(), ECCBD_BOTH_SIDES);
    }
}

#[test]
fn the_scrub_finds_wear_on_the_side_that_reads_do_not_use_and_says_which() {
    let data = crate::common::words::noise(2, 3000);
    let board = holding(&data);
    let bit = 8 * (HALF as usize * BLOCK + address_of(&board, &data)) as u64;
    board.chip.nor().flash.flip_bits(&[bit, bit + 9]).unwrap();
    let firmware = board.firmware(0);
    let fs = firmware.mount().unwrap();
    assert!(fs.read("a") == Ok(data));
    assert_eq!(firmware.state().ecc.mirror.flaws, [0, 0]);

    let summary = scrub(&firmware, &fs, 0, || ());
    assert_eq!(
        (summary.codewords_corrected, summary.worst_codeword_bits, summary.sides),
        (1, 2, ECCBD_BOTH_SIDES)
    );
    let [lower, upper] = firmware.state().ecc.mirror.flaws;
    assert!(lower == 0 && upper > 0);
    assert_eq!(scrub(&firmware, &fs, 0, || ()).codewords_corrected, 0);
}

#[test]
fn a_last_commit_that_one_side_has_lost_outlives_a_cut_at_any_write_of_its_copying() {
    let original = holding(b"old");
    original.boot(Start::Mount, |fs| fs.write("a", b"new")).flatten().unwrap();
    let last = original.chip.written_len(0) - 1;
    original.chip.harm(0, Extent::Codeword(last), Harm::Noise);
    for side in [0, HALF] {
        original.chip.harm(side + 1, Extent::Block, Harm::Erased);
    }
    for (at, board) in original.cut_mounts(Tear::Nothing) {
        assert_eq!(
            board.boot(Start::Mount, |fs| fs.read("a")).flatten(),
            Ok(b"new".into()),
            "{at}"
        );
    }
}

#[test]
fn a_side_may_die_after_any_cut_in_the_levelling_of_two_blocks_that_it_alone_has_whole() {
    let original = holding(b"old");
    let names = ["d/1", "d/2", "d/3", "d/4"];
    let fill = |fs: &dyn Files| names.iter().try_for_each(|it| fs.write(it, it.as_bytes()));
    original.boot(Start::Mount, |fs| fs.mkdir("d").and_then(|()| fill(fs))).flatten().unwrap();
    let pair = original.directories().unwrap().pop().unwrap().1[0];
    for (block, byte) in pair.into_iter().zip([128, 256]) {
        original.chip.harm(block, Extent::Codeword(byte), Harm::Noise);
    }
    let mut has_erased = false;
    for (at, board) in original.cut_mounts(Tear::Nothing) {
        has_erased |= board.chip.counts().erases > original.chip.counts().erases;
        board.chip.nor().kill(1, Death::Ones, None);
        let read = board.boot(Start::Mount, |fs| names.map(|it| fs.read(it)));
        assert_eq!(read, Ok(names.map(|it| Ok(it.into()))), "{at}");
    }
    assert!(has_erased);
}

#[test]
fn a_directory_leaves_a_block_that_is_bad_on_one_side() {
    let places = [0, 1].into_iter().flat_map(|it| [(it, 0), (it, HALF)]);
    // The mirror refuses a unit with many dead bytes, and leaves one with a single one to the mount.
    assert_each(places.flat_map(|it| [(it, 70..80), (it, 2..3)]), |&((bad, side), ref dead)| {
        let board = holding(b"old");
        board.boot(Start::Mount, |fs| fs.mkdir("d")).flatten().unwrap();
        let pair = || board.directories().unwrap().pop().unwrap().1[0];
        let bad = pair()[bad];
        let start = (bad + side) as usize * BLOCK;
        dead.clone().for_each(|at| board.chip.nor().flash.stick_byte(start + at, 0xFF).unwrap());
        let work = |fs: &dyn Files| (0..4).try_for_each(|it| fs.write("d/x", &[it; 100]));
        board.boot(Start::Mount, work).flatten().unwrap();
        ensure(!pair().contains(&bad), "it stayed")
    });
}

#[test]
fn a_compaction_that_reached_one_side_is_kept_if_the_log_before_it_has_a_gap() {
    let (board, last) = just_compacted();
    let end = (board.chip.written_len(0) - 1) / 64 * 64;
    board.chip.nor().flash.damage(|cells| {
        cells[end..BLOCK].fill(0xFF);
        for old in [1, HALF as usize + 1].map(|block| block * BLOCK) {
            cells[old + 256..][..64].fill(0x5A);
        }
    });
    assert_eq!(board.boot(Start::Mount, |fs| fs.read("a")).flatten(), Ok(vec![last]));
}

#[test]
fn a_side_is_dropped_for_a_dead_block_only_if_littlefs_can_not_go_round_that() {
    assert_each([0, 1].into_iter().flat_map(|it| [(it, 1..2), (it, 2..50)]), |(side, dead)| {
        let board = holding(b"old");
        let starts = dead.clone().map(|block| (side * HALF as usize + block) * BLOCK);
        for at in starts.flat_map(|start| start..start + 8) {
            board.chip.nor().flash.stick_byte(at, 0x55).unwrap();
        }
        let data = |seed| crate::common::words::noise(seed, 3000);
        let work = |fs: &dyn Files| (0..30).try_for_each(|it| fs.write("a", &data(it)));
        during("a write", board.boot(Start::Mount, work).flatten())?;
        ensure(board.boot(Start::Mount, |fs| fs.read("a")) == Ok(Ok(data(29))), "it is lost")?;
        let sides = if dead.start == 1 { ALONE[1 - side] } else { ECCBD_BOTH_SIDES };
        ensure(board.sides() == sides, "other sides are in use")
    });
}
