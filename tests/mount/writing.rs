//! Programs and erases that fail, or that do not read back as they should.

use crate::common::bindings::*;
use crate::common::{Firmware, Quirky};
use crate::rig::*;
use eccbd::sim::{Flash, Harm, Tear};

#[test]
fn a_write_that_meets_one_error_of_the_driver_has_happened_only_if_it_says_so() {
    for (last, is_append) in [(3, true), (13, false)] {
        let (original, mut failures) = (counted(last).0, 0);
        for (at, tear) in (0..8).flat_map(|at| [(at, Tear::Nothing), (at, Tear::Everything)]) {
            let flash = original.fork();
            let firmware = boot(&flash);
            let fs = firmware.mount().unwrap();
            flash.time_out_after(at, tear);
            let written = fs.write("dir/count", &[99]);
            flash.restore_power();
            let expected = Ok(vec![if written.is_ok() { 99 } else { last }]);
            assert_eq!(fs.read("dir/count"), expected, "{tear:?} at {at} after {last}");
            assert_eq!(boot(&flash.fork()).mount().unwrap().read("dir/count"), expected);
            assert_eq!(fs.write("dir/count", &[100]), Ok(()));
            assert_eq!(
                (without_each_block(&flash), flash.counts().second_programs),
                ([Some(100); 2], 0)
            );
            failures += u32::from(written.is_err());
        }
        // An append gives way to a compaction, which has nothing to give way to.
        assert_eq!(failures == 0, is_append);
    }
}

#[test]
fn a_commit_is_in_both_blocks_though_one_was_lost_or_harmed_there_since_its_file_was_opened() {
    // The commit will take units 6 and 7. A gap before them waits for a mount or a scrub.
    let units = [(0, 16), (6, 7), (7, 8)];
    for ((from, to), side) in units.into_iter().flat_map(|it| [(it, 0), (it, 1)]) {
        for &harm in Harm::ALL {
            let (flash, starts) = counted(3);
            let firmware = boot(&flash);
            let fs = firmware.mount().unwrap();
            let mut file = fs.open("dir/count", LFS_O_WRONLY | LFS_O_TRUNC).unwrap();
            flash.harm(starts[side] + 64 * from..starts[side] + 64 * to, harm).unwrap();
            file.write(&[99; 100]).and(file.close()).unwrap();
            assert_eq!(
                without_each_block(&flash),
                [Some(99); 2],
                "{harm:?} from {from} on side {side}"
            );
        }
    }
}

#[test]
fn a_pair_leaves_a_block_that_takes_no_commit_at_the_next_write() {
    // A unit that takes no bit at all still reads as a codeword.
    let flaws = [6, 7].into_iter().flat_map(|unit| [(unit, 20..30), (unit, 0..64)]);
    for ((unit, dead), side) in flaws.flat_map(|it| [(it.clone(), 0), (it, 1)]) {
        let (flash, starts) = counted(3);
        let firmware = boot(&flash);
        let fs = firmware.mount().unwrap();
        dead.for_each(|at| flash.stick_byte(starts[side] + 64 * unit + at, 0xFF).unwrap());
        for count in [0x10, 0x11] {
            fs.write("dir/count", &[count; 100]).unwrap();
        }
        assert_eq!(without_each_block(&flash), [Some(0x11); 2], "unit {unit} on side {side}");
    }
}

#[test]
fn no_commit_is_appended_over_a_bit_that_a_cut_may_have_left_even_if_it_would_read_back_well() {
    for (path, side) in ["count", "dir/count"].into_iter().flat_map(|it| [(it, 0), (it, 1)]) {
        let (flash, starts) = counted(3);
        let start = if path == "count" { side * BLOCK } else { starts[side] };
        let (next, written) = (last_unit(&flash, start) + 64, flash.fork());
        boot(&written).mount().unwrap().write(path, &[99]).unwrap();
        let bit = written.bytes()[next].trailing_ones();
        flash.flip_bits(&[8 * next as u64 + u64::from(bit)]).unwrap();
        flash.reset_counts();
        boot(&flash).mount().unwrap().write(path, &[99]).unwrap();
        assert!(flash.erases_by_block()[start / BLOCK] > 0, "{path} on side {side}");
    }
}

fn with_stuck_bits(blocks: impl Iterator<Item = usize>) -> Flash {
    let flash = holding(|_| ());
    blocks.for_each(|block| flash.stick_bit(8 * (block * BLOCK + 100) as u64, true).unwrap());
    flash
}

#[test]
fn files_keep_off_stuck_bits_however_often_they_meet_them() {
    let flash = with_stuck_bits((2..32).step_by(2));
    let firmware = boot(&flash);
    let fs = firmware.mount().unwrap();
    for turn in 0..20 {
        fs.write("file", &[0; 2500]).unwrap();
        assert!(fs.live_blocks().unwrap().iter().all(|it| *it < 2 || it % 2 == 1), "turn {turn}");
    }
}

#[test]
fn a_chip_with_a_stuck_bit_in_every_block_still_takes_writes() {
    let flash = with_stuck_bits(0..32);
    let firmware = boot(&flash);
    let fs = firmware.mount().unwrap();
    fs.write("file", &[0; 2500]).unwrap();
    // Having learnt that, it does not try them all again.
    flash.reset_counts();
    fs.write("file", &[0; 2500]).unwrap();
    assert!(flash.erases_by_block()[2..].iter().sum::<u64>() == 3);
    for _ in 0..30 {
        fs.write("small", &[0; 100]).unwrap();
    }
    assert_eq!((fs.read("file"), fs.read("small")), (Ok(vec![0; 2500]), Ok(vec![0; 100])));
}

#[test]
fn flips_on_the_bus_cost_a_file_no_block() {
    let [quiet, noisy] = [0, 1].map(|flip: u8| {
        let flash = holding(|_| ());
        let (quirky, mut reads) = (Quirky::new(&flash), 0..);
        quirky.after_read(move |at, data| {
            if at >= 2 * BLOCK {
                data[reads.next().unwrap() % 60] ^= flip;
            }
            0
        });
        Firmware::new(disk(quirky, 256)).mount().unwrap().write("file", &noise(1, 2500)).unwrap();
        flash.erases_by_block()
    });
    assert_eq!(quiet, noisy);
}

#[test]
fn a_commit_on_a_stuck_bit_is_not_acknowledged_without_its_copy() {
    // It takes two programs, and its copy two more.
    for (at, is_cut) in (0..10).map(|at| (at, false)).chain([(2, true), (3, true)]) {
        let (flash, _) = counted(3);
        let firmware = boot(&flash);
        let fs = firmware.mount().unwrap();
        let next = last_unit(&flash, pair_of(&fs, c"dir")[0] as usize * BLOCK) + 64;
        flash.stick_bit(8 * (next + 5) as u64, true).unwrap();
        if is_cut {
            flash.cut_power_after(at, Tear::Nothing);
        } else {
            flash.time_out_after(at, Tear::Nothing);
        }
        let written = fs.write("dir/count", &[0; 100]);
        if is_cut {
            assert!(written.is_err(), "{at}");
        } else {
            let expected = Ok(if written.is_ok() { vec![0; 100] } else { vec![3] });
            assert_eq!(fs.read("dir/count"), expected, "{at}");
        }
    }
}
