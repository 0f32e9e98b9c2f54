//! The block in which each side says which is stale.

use crate::common::bindings::*;
use crate::life::*;
use crate::rig::*;
use eccbd::sim::{Harm, flip_bits};

/// The record's block, of the lower side and the upper.
const RECORDS: [usize; 2] = [HALF as usize - 1, 2 * HALF as usize - 1];

/// As docs/format.md has it.
fn entry(version: u8, serial: u32) -> Vec<u8> {
    let head = [&[b'm', b'i', b'r', version][..], &(HALF - 1).to_le_bytes(), &serial.to_le_bytes()]
        .concat();
    let sum =
        head.iter().fold(0u32, |sum, &byte| (sum ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    [head, sum.to_le_bytes().into()].concat()
}

/// A whole mirror, with one more entry in a free slot of the lower side.
fn with(entry: &[u8]) -> Board {
    let board = holding(b"kept");
    let at = RECORDS[0] * BLOCK + BLOCK / 4;
    board.chip.nor().flash.damage(|cells| cells[at..][..16].copy_from_slice(entry));
    board
}

fn erases_of_records(board: &Board) -> [u64; 2] {
    RECORDS.map(|block| board.chip.nor().flash.erases_by_block()[block])
}

#[test]
fn a_record_that_is_written_from_the_specification_is_obeyed() {
    assert_eq!(with(&entry(1, 4 * 50 + 2)).sides(), ECCBD_LOWER_SIDE);
    assert_eq!(with(&entry(1, 4 * 50 + 1)).sides(), ECCBD_UPPER_SIDE);
    assert_eq!(with(&entry(1, 2)).sides(), ECCBD_BOTH_SIDES);
    let later = with(&entry(2, 4 * 50));
    assert_refused(&later.firmware(0), &later.chip.nor().flash);
}

#[test]
fn an_entry_is_obeyed_despite_two_flips() {
    // In the name, the serial's stale side and count, and the sum.
    for bits in [[0, 40], [64, 65], [65, 95], [64, 100], [96, 127]] {
        let mut entry = entry(1, 4 * 50 + 2);
        flip_bits(&mut entry, &bits).unwrap();
        assert_eq!(with(&entry).sides(), ECCBD_LOWER_SIDE, "{bits:?}");
    }
}

#[test]
fn a_scrub_rewrites_a_record_once_half_of_its_copies_are_worn_and_not_before() {
    for (side, worn) in [(0, 3), (1, 3), (0, 4), (1, 4)] {
        let board = holding(b"kept");
        let (before, firmware) = (erases_of_records(&board), board.firmware(0));
        let fs = firmware.mount().unwrap();
        fs.write("b", b"").unwrap();
        // Each of its two slots has four.
        let bits = (0..worn).map(|copy| 8 * (RECORDS[side] * BLOCK + 16 * copy) as u64);
        board.chip.nor().flash.flip_bits(&bits.collect::<Vec<_>>()).unwrap();
        for _ in 0..2 {
            assert_eq!(scrub(&firmware, &fs, 0, || ()).sides, ECCBD_BOTH_SIDES);
        }
        let mut expected = before;
        expected[side] += u64::from(worn == 4);
        assert_eq!(erases_of_records(&board), expected, "{worn} on side {side}");
    }
}

#[test]
fn the_last_side_is_never_without_a_record_while_it_calls_the_other_stale() {
    for dead in 0..2 {
        let board = holding(b"old");
        let before = erases_of_records(&board)[1 - dead];
        board.chip.nor().kill(dead, Death::Errors, None);
        for version in 0..5 {
            board.boot(Start::Mount, |fs| fs.write("a", &[version])).flatten().unwrap();
        }
        assert_eq!(erases_of_records(&board)[1 - dead], before);
        assert_eq!(board.chip.counts().second_programs, 0);
    }
}

/// Makes each byte of a side's record read as it does now, for good.
fn freeze_record(board: &Board, side: usize) {
    let (flash, start) = (&board.chip.nor().flash, RECORDS[side] * BLOCK);
    for (at, &byte) in flash.bytes()[start..][..BLOCK].iter().enumerate() {
        flash.stick_byte(start + at, byte).unwrap();
    }
}

#[test]
fn the_last_side_takes_writes_though_the_block_of_its_record_is_dead() {
    for dead in 0..2 {
        let board = holding(b"old");
        board.chip.harm(RECORDS[1 - dead] as u32, Extent::Block, Harm::Zeros);
        freeze_record(&board, 1 - dead);
        board.chip.nor().kill(dead, Death::Errors, None);
        assert_eq!(board.boot(Start::Mount, |fs| fs.write("a", b"new")), Ok(Ok(())));
        board.chip.nor().revive(dead);
        assert_eq!(board.boot(Start::Mount, |fs| fs.read("a")), Ok(Ok(b"new".into())));
    }
}

#[test]
fn no_write_goes_to_one_side_while_its_record_can_only_call_the_other_whole() {
    for dead in 0..2 {
        let board = holding(b"old");
        freeze_record(&board, 1 - dead);
        board.chip.nor().kill(dead, Death::Errors, None);
        assert!(board.boot(Start::Mount, |fs| fs.write("a", b"new")).flatten().is_err());
        board.chip.nor().revive(dead);
        assert_eq!(board.boot(Start::Mount, |fs| fs.read("a")), Ok(Ok(b"old".into())));
    }
}

#[test]
fn a_side_that_has_lost_its_record_mounts_beside_a_dead_one() {
    for (dead, death) in Death::ALL[..4].iter().flat_map(|&death| [(0, death), (1, death)]) {
        let board = holding(b"old");
        board.chip.harm(RECORDS[1 - dead] as u32, Extent::Block, Harm::Noise);
        board.chip.nor().kill(dead, death, None);
        assert_eq!(board.sides(), ALONE[1 - dead], "{death:?}");
        assert_eq!(board.boot(Start::Mount, |fs| fs.write("a", b"new")), Ok(Ok(())), "{death:?}");
    }
}
