//! Which block of a pair is rewritten, and when.

use crate::common::{Firmware, Quirky};
use crate::rig::*;
use eccbd::sim::{Flash, Harm, Rng, Tear};

/// Raises the first `count` zeros from `address` on, as a cut would have left them.
fn leave_short(flash: &Flash, address: usize, count: usize) {
    let cells = flash.bytes();
    let zeros = (8 * address..).filter(|bit| cells[bit / 8] >> (bit % 8) & 1 == 0);
    flash.flip_bits(&zeros.take(count).map(|bit| bit as u64).collect::<Vec<_>>()).unwrap();
}

#[test]
fn a_copy_that_was_left_a_bit_short_is_rewritten_before_the_next_append_or_compaction() {
    for (last, side) in (0..16).flat_map(|last| [(last, 0), (last, 1)]) {
        let (flash, starts) = counted(last);
        let whole = block_at(&flash, starts[side]);
        leave_short(&flash, last_unit(&flash, starts[side]), 1);
        let firmware = boot(&flash);
        let fs = firmware.mount().unwrap();
        flash.cut_power_after(0, Tear::Everything);
        assert!(fs.write("dir/count", &[99]).is_err());
        let left = [side, 1 - side].map(|side| block_at(&flash, starts[side]));
        assert!(left == [vec![0xFF; BLOCK], whole], "side {side} after {last}");
    }
}

#[test]
fn a_copy_that_was_left_two_bits_short_is_rewritten_by_the_mount() {
    for side in 0..2 {
        let (flash, starts) = counted(3);
        let before = flash.bytes();
        leave_short(&flash, last_unit(&flash, starts[side]), 2);
        boot(&flash).mount().unwrap();
        assert!(flash.bytes() == before, "side {side}");
    }
}

#[test]
fn of_two_blocks_with_a_flip_at_the_end_the_half_erased_one_goes_first() {
    for side in 0..2 {
        let (flash, starts) = counted(5);
        starts.iter().for_each(|&start| leave_short(&flash, last_unit(&flash, start), 1));
        (1..4).for_each(|unit| leave_short(&flash, starts[side] + 64 * unit, 2));
        flash.cut_power_after_erases(0, Tear::Everything);
        _ = boot(&flash).mount();
        assert_eq!(block_at(&flash, starts[side]), [0xFF; BLOCK], "side {side}");
    }
}

#[test]
fn an_append_that_meets_a_flip_stands_and_costs_one_erase() {
    let (flash, starts) = counted(3);
    let firmware = boot(&flash);
    let fs = firmware.mount().unwrap();
    flash.reset_counts();
    let second_unit = last_unit(&flash, pair_of(&fs, c"dir")[0] as usize * BLOCK) + 128;
    flash.flip_bits(&[8 * second_unit as u64]).unwrap();
    fs.write("dir/count", &[0xFD; 100]).unwrap();
    assert_eq!((flash.counts().erases, fs.read("dir/count")), (1, Ok(vec![0xFD; 100])));
    assert_eq!(block_at(&flash, starts[0]), block_at(&flash, starts[1]));
}

#[test]
fn a_twin_that_has_lost_its_header_does_not_repeat_a_commit() {
    let flash = holding(|fs| {
        ["a", "b", "c", "d", "e"].iter().for_each(|name| fs.write(name, b"").unwrap());
        ["a", "b"].iter().for_each(|name| fs.remove(name).unwrap());
    });
    let last = last_unit(&flash, 0);
    let [_, twin] = twin_of(&flash, last);
    flash.damage(|cells| cells[last + 192..][..64].copy_from_slice(&twin));
    [last + 64, last + 128].into_iter().for_each(|address| scramble(&flash, address));
    let tree = boot(&flash).mount().unwrap().tree().unwrap();
    assert_eq!(tree.keys().collect::<Vec<_>>(), ["c", "d", "e"]);
}

#[test]
fn beside_a_bad_block_an_end_gets_one_twin_and_the_log_does_not_run_into_it() {
    let mut pair = [0; 2];
    let flash = holding(|fs| {
        fs.mkdir("dir").unwrap();
        pair = pair_of(fs, c"dir").map(|block| block as usize * BLOCK);
    });
    (0..BLOCK).for_each(|at| flash.stick_byte(pair[1] + at, 0).unwrap());
    leave_short(&flash, pair[0], 1);
    for _ in 0..3 {
        boot(&flash).mount().unwrap();
        // An erased unit, the header and the twin.
        assert_eq!(last_unit(&flash, pair[0]), pair[0] + 3 * 64);
    }
    let firmware = boot(&flash);
    let fs = firmware.mount().unwrap();
    let name = format!("dir/{:-<100}", "a long name");
    fs.write(&name, b"1").unwrap();
    assert_eq!((fs.read(&name), flash.counts().second_programs), (Ok(b"1".into()), 0));
}

#[test]
fn an_older_log_gives_way_to_a_mended_one_only_if_that_has_room_for_a_twin() {
    for has_room in [true, false] {
        let (flash, count, last) = just_compacted();
        leave_short(&flash, last, 3);
        if !has_room {
            flash.damage(|cells| {
                cells[last + 64..BLOCK].iter_mut().step_by(64).for_each(|it| *it ^= 1)
            });
        }
        for _ in 0..2 {
            let found = boot(&flash).mount().unwrap().read("count");
            assert_eq!(found, Ok(vec![if has_room { count } else { count - 1 }]));
        }
    }
}

#[test]
fn a_mended_commit_that_never_reached_the_copy_is_kept_only_if_it_has_room_for_a_twin() {
    for (last, kept, side) in [(11, 11, 0), (11, 11, 1), (12, 11, 0), (12, 11, 1)] {
        let (flash, starts) = counted(last);
        let [own, copy] = [side, 1 - side].map(|side| last_unit(&flash, starts[side]));
        leave_short(&flash, own, 3);
        flash.harm(copy..copy + 64, Harm::Erased).unwrap();
        // So no copy of it can be made.
        (20..30).for_each(|at| flash.stick_byte(copy + at, 0xFF).unwrap());
        for _ in 0..2 {
            let found = boot(&flash).mount().unwrap().read("dir/count");
            assert_eq!(found, Ok(vec![kept]), "{last} on side {side}");
            flash.damage(|cells| cells[own + 30] ^= 1);
        }
    }
}

#[test]
fn debris_that_passes_for_a_unit_does_not_hide_a_commit_that_the_other_block_can_mend() {
    for side in 0..2 {
        let (flash, starts) = counted(5);
        leave_short(&flash, last_unit(&flash, starts[1 - side]), 3);
        flash.damage(|cells| {
            cells[starts[side] + 128..][..64].copy_from_slice(&encoded(&noise(7, 60)))
        });
        starts.iter().for_each(|start| leave_short(&flash, start + 128, 1));
        flash.harm(starts[side] + 192..starts[side] + BLOCK, Harm::Erased).unwrap();
        assert_eq!(boot(&flash).mount().unwrap().read("dir/count"), Ok(vec![5]), "side {side}");
    }
}

#[test]
fn a_sound_commit_is_not_dropped_because_the_stump_of_its_copy_wavers() {
    for (seed, side) in (0..100).flat_map(|seed| [(seed, 0), (seed, 1)]) {
        let (flash, starts) = counted(0);
        let stump = starts[side];
        flash.harm(stump + 128..stump + BLOCK, Harm::Erased).unwrap();
        let (quirky, mut rng) = (Quirky::new(&flash), Rng::new(seed));
        let (chip, erases) = (flash.clone(), flash.erases_by_block()[stump / BLOCK]);
        quirky.after_read(move |at, data| {
            let is_weak = chip.erases_by_block()[stump / BLOCK] == erases && at == stump + 64;
            if is_weak && rng.chance(0.2) {
                data[..64].copy_from_slice(&encoded(&noise(seed, 60)));
            }
            0
        });
        drop(Firmware::new(disk(quirky, 256)).mount());
        assert_eq!(boot(&flash).mount().unwrap().read("dir/count"), Ok(vec![0]), "{seed}, {side}");
    }
}

#[test]
fn of_two_ends_with_as_many_errors_the_one_that_a_cut_can_explain_goes_first() {
    for side in 0..2 {
        let (flash, starts) = counted(5);
        leave_short(&flash, last_unit(&flash, starts[side]), 2);
        let padding = last_unit(&flash, starts[1 - side]) + 58;
        flash.damage(|cells| cells[padding] &= !0b11);
        flash.cut_power_after_erases(0, Tear::Everything);
        _ = boot(&flash).mount();
        assert_eq!(block_at(&flash, starts[side]), [0xFF; BLOCK], "side {side}");
    }
}

#[test]
fn debris_in_one_block_does_not_displace_the_others_data_that_looks_erased() {
    for side in 0..2 {
        let (flash, starts) = counted(0);
        boot(&flash).mount().unwrap().write("dir/count", &[0xFF; 119]).unwrap();
        let blank =
            (starts[side]..).step_by(64).find(|&at| flash.bytes()[at..][..64] == [0xFF; 64]);
        let blank = blank.filter(|&at| at < last_unit(&flash, starts[side])).unwrap();
        flash.damage(|cells| cells[blank..][..64].copy_from_slice(&encoded(&noise(1, 60))));
        assert_eq!(boot(&flash).mount().unwrap().read("dir/count"), Ok(vec![0xFF; 119]));
    }
}

#[test]
fn a_pair_whose_blocks_need_each_other_takes_writes_however_full_it_is() {
    for (last, side) in (2..16).flat_map(|last| [(last, 0), (last, 1)]) {
        let (flash, starts) = counted(last);
        if last_unit(&flash, starts[0]) == starts[0] {
            continue;
        }
        scramble(&flash, starts[side]);
        scramble(&flash, last_unit(&flash, starts[1 - side]));
        assert_eq!(boot(&flash).mount().unwrap().write("dir/new", b"1"), Ok(()), "{last}, {side}");
        assert_eq!(boot(&flash).mount().unwrap().read("dir/count"), Ok(vec![last]));
    }
}

#[test]
fn an_end_that_reads_only_by_luck_goes_before_one_with_a_flip() {
    for (seed, side) in (0..20).flat_map(|seed| [(seed, 0), (seed, 1)]) {
        let (flash, starts) = counted(5);
        let weak = last_unit(&flash, starts[side]);
        flash.damage(|cells| cells[weak - starts[side] + starts[1 - side] + 58] ^= 1);
        let (quirky, mut rng) = (Quirky::new(&flash), Rng::new(seed));
        quirky.after_read(move |at, data| {
            if (at..at + data.len()).contains(&weak) {
                data[weak - at + 50] ^= rng.next_u64() as u8;
                data[weak - at + 51] ^= rng.next_u64() as u8 & 0xF;
            }
            0
        });
        flash.cut_power_after_erases(0, Tear::Everything);
        _ = Firmware::new(disk(quirky, 256)).mount();
        assert_eq!(block_at(&flash, starts[side]), [0xFF; BLOCK], "{seed}, {side}");
    }
}

#[test]
fn a_block_with_a_unit_in_mid_log_that_reads_only_by_luck_goes_before_one_with_a_short_end() {
    for (phase, side) in (0..2).flat_map(|phase| [(phase, 0), (phase, 1)]) {
        let (flash, starts) = counted(5);
        leave_short(&flash, last_unit(&flash, starts[1 - side]), 2);
        let (quirky, weak, mut reads) = (Quirky::new(&flash), starts[side] + 128, phase..);
        quirky.after_read(move |at, data| {
            if (at..at + data.len()).contains(&weak) && reads.next().unwrap() % 2 == 0 {
                data[weak - at] ^= 0b111;
            }
            0
        });
        flash.cut_power_after_erases(0, Tear::Everything);
        _ = Firmware::new(disk(quirky, 256)).mount();
        assert_eq!(block_at(&flash, starts[side]), [0xFF; BLOCK], "{phase}, {side}");
    }
}

#[test]
fn a_commit_that_wavers_and_that_the_other_block_can_not_take_is_given_up() {
    for seed in 0..20 {
        let (flash, starts) = counted(5);
        let [weak, dead] = starts.map(|start| last_unit(&flash, start));
        flash.harm(dead..dead + 64, Harm::Erased).unwrap();
        (50..54).for_each(|at| flash.stick_byte(dead + at, 0).unwrap());
        // No unit is left for a twin.
        (weak + 64..starts[0] + BLOCK).step_by(64).for_each(|at| flash.damage(|it| it[at] ^= 1));
        let (quirky, mut rng) = (Quirky::new(&flash), Rng::new(seed));
        let (chip, erases) = (flash.clone(), flash.erases_by_block()[weak / BLOCK]);
        quirky.after_read(move |at, data| {
            if at == weak && chip.erases_by_block()[weak / BLOCK] == erases && rng.chance(0.5) {
                data[..64].copy_from_slice(&encoded(&noise(seed, 60)));
            }
            0
        });
        let firmware = Firmware::new(disk(quirky, 256));
        let answers = [(); 8].map(|()| firmware.mount().unwrap().read("dir/count").unwrap());
        assert!(answers.iter().all(|it| *it == answers[0]), "seed {seed}: {answers:?}");
    }
}

#[test]
fn a_twin_that_is_written_from_the_specification_stands_in_for_its_unit() {
    let flash = holding(|fs| (0..8).for_each(|it| fs.write(&format!("{it}"), b"1").unwrap()));
    let tree = boot(&flash).mount().unwrap().tree();
    let (end, twin) = (last_unit(&flash, 0) + 64, twin_of(&flash, 320).concat());
    flash.damage(|cells| {
        cells[end..][..128].copy_from_slice(&twin);
        cells[BLOCK..2 * BLOCK].fill(0xFF);
    });
    scramble(&flash, 320);
    assert_eq!(boot(&flash).mount().unwrap().tree(), tree);
}

#[test]
fn two_blocks_that_need_each_other_are_restored_through_cuts_if_either_has_room_for_its_twin() {
    for crowded in 0..2 {
        let (original, starts) = counted(5);
        let end = last_unit(&original, starts[crowded]) + 64;
        (end + 64..starts[crowded] + BLOCK).step_by(64).for_each(|at| scramble(&original, at));
        [starts[0] + 128, starts[1] + 192].into_iter().for_each(|at| scramble(&original, at));
        for writes in 0.. {
            let flash = original.fork();
            flash.cut_power_after(writes, Tear::Everything);
            let is_through = boot(&flash).mount().is_ok() && flash.has_power();
            flash.restore_power();
            boot(&flash).mount().unwrap();
            assert_eq!(without_each_block(&flash), [Some(5); 2], "{crowded}, {writes}");
            if is_through {
                break;
            }
        }
    }
}

#[test]
fn a_pair_in_which_neither_block_has_room_for_all_of_its_twins_stays_as_it_is() {
    let (flash, starts) = counted(11);
    assert_eq!(last_unit(&flash, starts[0]), starts[0] + BLOCK - 3 * 64);
    (2..6).for_each(|unit| scramble(&flash, starts[unit % 2] + 64 * unit));
    let before = flash.bytes();
    assert_eq!(boot(&flash).mount().unwrap().read("dir/count"), Ok(vec![11]));
    assert!(flash.bytes() == before);
}

#[test]
fn a_copy_that_stops_short_is_continued_if_the_log_needs_it_and_no_twin_fits() {
    for side in 0..2 {
        let (flash, starts) = counted(13);
        let last = last_unit(&flash, starts[side]);
        assert_eq!(last, starts[side] + BLOCK - 64);
        flash.harm(last - 64..last + 64, Harm::Erased).unwrap();
        scramble(&flash, starts[1 - side] + 128);
        boot(&flash).mount().unwrap();
        assert_eq!(without_each_block(&flash), [Some(13); 2], "side {side}");
    }
}

#[test]
fn one_flip_too_many_is_mended_in_the_only_block_that_has_the_unit() {
    for (&harm, side) in Harm::ALL.iter().flat_map(|it| [(it, 0), (it, 1)]) {
        let (flash, starts) = counted(5);
        flash.harm(starts[side] + 128..starts[side] + 192, harm).unwrap();
        flip_three(&flash, starts[1 - side] + 130);
        // So neither block has the rest by itself.
        scramble(&flash, starts[1 - side] + 256);
        let read = boot(&flash).mount().and_then(|fs| fs.read("dir/count"));
        assert_eq!(read, Ok(vec![5]), "{harm:?} on side {side}");
    }
}

#[test]
fn data_that_looks_erased_in_one_block_stands_in_for_noise_in_the_other() {
    for side in 0..2 {
        let (flash, starts) = counted(0);
        boot(&flash).mount().unwrap().write("dir/count", &[0xFF; 119]).unwrap();
        let blank = end_of(&flash, (starts[side] / BLOCK) as u32);
        assert!(blank < last_unit(&flash, starts[side]));
        scramble(&flash, blank);
        scramble(&flash, starts[1 - side] + 64);
        assert_eq!(boot(&flash).mount().unwrap().read("dir/count"), Ok(vec![0xFF; 119]));
    }
}

#[test]
fn a_unit_that_is_often_corrected_wrongly_is_copied_right_with_one_erase() {
    for seed in 0..3 {
        let (flash, starts) = counted(5);
        let (weak, before) = (starts[0] + 128, block_at(&flash, starts[0]));
        flash.harm(starts[1]..starts[1] + BLOCK, Harm::Erased).unwrap();
        let (quirky, mut rng) = (Quirky::new(&flash), Rng::new(seed));
        let (chip, erases) = (flash.clone(), flash.erases_by_block());
        let first = erases[starts[1] / BLOCK] + 1;
        // From the erase of the copy on, so that it can't be foreseen.
        let mut misreadings = 0..1 + seed;
        quirky.after_read(move |at, data| {
            let has_begun = chip.erases_by_block()[starts[1] / BLOCK] == first;
            if at == weak && has_begun && misreadings.next().is_some() {
                data[..64].copy_from_slice(&encoded(&noise(rng.next_u64(), 60)));
                data[3] ^= 0b11;
            }
            0
        });
        Firmware::new(disk(quirky, 256)).mount().unwrap();
        assert_eq!(block_at(&flash, starts[1]), before, "seed {seed}");
        assert_eq!(flash.erases_by_block()[starts[1] / BLOCK], first, "seed {seed}");
    }
}

#[test]
fn a_copy_that_a_cut_left_short_is_not_continued_beside_a_log_that_has_its_twin() {
    let (flash, starts) = counted(5);
    let last = last_unit(&flash, starts[0]);
    let twins = twin_of(&flash, last).concat();
    flash.damage(|cells| cells[last + 64..][..128].copy_from_slice(&twins));
    flash.harm(starts[1] + 192..starts[1] + BLOCK, Harm::Erased).unwrap();
    leave_short(&flash, starts[1] + 128, 2);
    let (quirky, mut reads) = (Quirky::new(&flash), 0..);
    quirky.after_read(move |at, data| {
        data[0] ^= u8::from(at == last && reads.next().unwrap() % 2 == 0);
        0
    });
    flash.cut_power_after_erases(0, Tear::Everything);
    _ = Firmware::new(disk(quirky, 256)).mount();
    assert_eq!(block_at(&flash, starts[1]), [0xFF; BLOCK]);
}

#[test]
fn a_twin_that_lies_past_a_flip_is_not_overlooked_once_the_pair_seems_level() {
    let (flash, starts) = counted(5);
    let lasts = starts.map(|start| last_unit(&flash, start));
    lasts.into_iter().for_each(|last| flash.damage(|cells| cells[last + 128] ^= 1));
    // Both ends read with an error until the cut, which comes before any erase.
    let flip_ends = || lasts.into_iter().for_each(|last| flash.damage(|cells| cells[last] ^= 1));
    flip_ends();
    flash.cut_power_after_erases(0, Tear::Nothing);
    _ = boot(&flash).mount();
    flash.restore_power();
    flip_ends();
    boot(&flash).mount().unwrap();
    assert_eq!(
        starts.map(|start| last_unit(&flash, start) - start >= lasts[0] % BLOCK + 192),
        [false; 2]
    );
}
