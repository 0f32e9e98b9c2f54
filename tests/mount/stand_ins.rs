//! What is taken for a unit that neither block has as it was written.

use crate::common::bindings::LFS_ERR_IO;
use crate::rig::*;
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::{Harm, Rng, flip_bits};
use eccbd::{Code, CodeConfig};

#[test]
fn a_block_that_has_lost_its_start_gives_the_last_commits_to_one_that_shares_its_end() {
    // In a directory's first log, and in one that a compaction has begun.
    for (last, units) in [(5, 2..7), (18, 2..4)] {
        let ends = units.flat_map(|kept| [(kept, false), (kept, true)]);
        for ((kept, is_torn), side) in ends.flat_map(|it| [(it, 0), (it, 1)]) {
            let (flash, starts) = counted(last);
            let cut = starts[side] + 64 * kept;
            assert!(cut <= last_unit(&flash, starts[side]));
            flash.harm(cut..starts[side] + BLOCK, Harm::Erased).unwrap();
            if is_torn {
                scramble(&flash, cut);
            }
            scramble(&flash, starts[1 - side]);
            let read = boot(&flash).mount().and_then(|fs| fs.read("dir/count"));
            assert_eq!(read, Ok(vec![last]), "{kept} units on side {side}, torn: {is_torn}");
        }
    }
}

#[test]
fn an_older_log_that_has_lost_its_start_lends_no_commit_to_one_that_ends_otherwise() {
    // Each unit from the first on has a commit, and the last is 19.
    for (unit, side) in (3..7).flat_map(|unit| [(unit, 0), (unit, 1)]) {
        let ((flash, starts), older) = (counted(19), counted(13).0);
        let (own, spare) = (starts[side], starts[1 - side]);
        assert_eq!(last_unit(&flash, own), own + 5 * 64);
        flash.damage(|cells| cells[spare..][..BLOCK].copy_from_slice(&block_at(&older, spare)));
        scramble(&flash, spare);
        scramble(&flash, own + 64 * unit);
        let read = boot(&flash).mount().and_then(|fs| fs.read("dir/count"));
        let expected = if unit < 5 { Err(LFS_ERR_IO) } else { Ok(vec![13 + unit as u8]) };
        assert_eq!(read, expected, "unit {unit} on side {side}");
    }
}

/// Whether the lowest bit that brings `damaged` within reach of a codeword leads to a wrong one.
fn misleads(code: &mut impl Code, damaged: &[u8], right: &[u8]) -> bool {
    (0..512).find_map(|bit| {
        let mut guess = damaged.to_vec();
        flip_bits(&mut guess, &[bit]).unwrap();
        let (data, check) = guess.split_at_mut(60);
        code.decode(data, check).ok().map(|_| guess != right)
    }) == Some(true)
}

#[test]
fn three_flips_are_mended_though_they_lie_as_near_to_another_codeword() {
    let (original, starts) = counted(5);
    let right = block_at(&original, starts[0])[128..192].to_vec();
    let (mut code, mut rng) = (Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap(), Rng::new(1));
    let damaged = std::iter::repeat_with(|| {
        let mut damaged = right.clone();
        flip_bits(&mut damaged, &rng.distinct(3, 512)).unwrap();
        damaged
    });
    for damaged in damaged.filter(|it| misleads(&mut code, it, &right)).take(3) {
        let flash = original.fork();
        for start in starts {
            flash.damage(|cells| cells[start + 128..][..64].copy_from_slice(&damaged));
        }
        assert_eq!(boot(&flash).mount().and_then(|fs| fs.read("dir/count")), Ok(vec![5]));
    }
}

#[test]
fn of_two_readings_of_each_unit_the_one_that_needs_less_correction_is_taken() {
    let (flash, starts) = counted(5);
    // Each block has a wrong unit, so that no preference for one block will do.
    for (start, unit) in starts.into_iter().zip([2, 4]) {
        let at = start + 64 * unit;
        flash.damage(|cells| {
            cells[at..][..64].copy_from_slice(&encoded(&noise(unit as u64, 60)));
            cells[at] ^= 0b11;
        });
    }
    for at in [starts[0] + 64 * 4, starts[1] + 64 * 2] {
        flash.damage(|cells| cells[at] ^= 1);
    }
    assert_eq!(boot(&flash).mount().and_then(|fs| fs.read("dir/count")), Ok(vec![5]));
}

#[test]
fn a_block_with_only_a_twin_of_its_start_still_fills_its_gaps_from_the_other() {
    for side in 0..2 {
        let (flash, starts) = counted(5);
        let (end, twin) = (last_unit(&flash, starts[side]) + 64, twin_of(&flash, starts[side]));
        flash.damage(|cells| cells[end..][..128].copy_from_slice(&twin.concat()));
        for at in [starts[side], starts[side] + 128, starts[1 - side] + 256] {
            scramble(&flash, at);
        }
        flash.harm(starts[1 - side] + 320..starts[1 - side] + BLOCK, Harm::Erased).unwrap();
        let read = boot(&flash).mount().and_then(|fs| fs.read("dir/count"));
        assert_eq!(read, Ok(vec![5]), "side {side}");
    }
}
