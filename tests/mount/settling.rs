//! What a power cut leaves is decided once.

use crate::common::bindings::*;
use crate::common::{Firmware, Quirky};
use crate::rig::*;
use eccbd::Device;
use eccbd::sim::{Flash, Harm, Rng, Tear};

fn torn() -> Flash {
    let flash = three_versions();
    let firmware = boot(&flash);
    let fs = firmware.mount().unwrap();
    flash.cut_power_after(0, Tear::Nothing);
    assert!(fs.write("dir/setting", b"fourth").is_err());
    flash.restore_power();
    scramble(&flash, find(&flash, b"third") + 64);
    flash.fork()
}

#[test]
fn a_cut_is_reported_once_and_costs_one_erase() {
    let flash = torn();
    for expected in [1, 0] {
        flash.reset_counts();
        let firmware = boot(&flash);
        assert_eq!(firmware.mount().unwrap().read("dir/setting"), Ok(b"third".into()));
        let eccbd_fs_t { findings, health, .. } = firmware.state();
        assert_eq!(
            [findings.torn, health.torn_or_last, health.uncorrectable_codewords],
            [expected; 3]
        );
        assert_eq!(flash.counts().erases, expected.into());
    }
}

#[test]
fn read_only_firmware_writes_nothing() {
    let flash = torn();
    let (firmware, before) = (boot_with(&flash, ECCBD_READ_ONLY), flash.bytes());
    assert_eq!(firmware.mount().unwrap().read("dir/setting"), Ok(b"third".into()));
    assert_eq!((firmware.state().findings.torn, firmware.format()), (1, Err(LFS_ERR_IO)));
    assert!(flash.bytes() == before);
}

#[test]
fn a_filesystem_that_littlefs_is_going_to_refuse_is_not_settled() {
    type Change = fn(&mut lfs_config);
    let changes: [(Change, bool); 7] = [
        (|it| it.disk_version = 0x2_0000, false),
        (|it| it.block_count -= 1, false),
        (|it| it.name_max = 254, false),
        (|it| it.file_max = 1 << 20, false),
        (|it| it.attr_max = 1021, false),
        (|it| it.block_count = 0, true),
        (|it| it.name_max = 255, true),
    ];
    for (index, (change, is_taken)) in changes.into_iter().enumerate() {
        let flash = torn();
        flash.reset_counts();
        let error = Firmware::new(disk(flash.clone(), 256).with(change)).mount().err();
        let expected = if is_taken { (None, 1) } else { (Some(LFS_ERR_INVAL), 0) };
        assert_eq!((error, flash.counts().erases), expected, "change {index}");
    }
}

#[test]
fn a_commit_that_was_left_short_keeps_its_whole_margin_once_it_has_been_mounted() {
    for short_bits in [1, 2, 3] {
        let (flash, address) = not_yet_copied();
        flash.damage(|cells| {
            cells[address..][..short_bits].iter_mut().for_each(|byte| *byte |= 0x80)
        });
        // littlefs was never told that it is there, so past the code's reach it may go.
        let answer = boot(&flash).mount().unwrap().read("dir/setting").unwrap();
        assert!(answer == b"third" || (short_bits == 3 && answer == b"second"), "{short_bits}");
        flash.damage(|cells| cells.chunks_mut(64).for_each(|codeword| codeword[61] ^= 0b11));
        assert_eq!(boot(&flash).mount().unwrap().read("dir/setting"), Ok(answer), "{short_bits}");
    }
}

/// The commit of "third" has not reached the copy. Also gives where that word lies.
fn not_yet_copied() -> (Flash, usize) {
    let flash = three_versions();
    let [address, copy] = find_both(&flash, b"third");
    flash.harm(copy / 64 * 64..copy / 64 * 64 + 64, Harm::Erased).unwrap();
    (flash, address)
}

#[test]
fn a_compaction_that_was_left_short_survives_a_cut_in_its_rewrite_and_more_flips() {
    let (original, count, last) = just_compacted();
    let zeros: Vec<_> = (8 * last..)
        .filter(|bit| original.bytes()[bit / 8] >> (bit % 8) & 1 == 0)
        .take(5)
        .map(|bit| bit as u64)
        .collect();
    for (operations, &tear) in
        (0..12).flat_map(|operations| Tear::ALL.iter().map(move |tear| (operations, tear)))
    {
        let flash = original.fork();
        flash.flip_bits(&zeros[..3]).unwrap();
        flash.cut_power_after(operations, tear);
        let has_returned = boot(&flash).mount().is_ok();
        flash.restore_power();
        flash.flip_bits(&zeros[3..]).unwrap();
        let found = boot(&flash).mount().and_then(|fs| fs.read("count"));
        assert!(
            found == Ok(vec![count]) || (!has_returned && found == Ok(vec![count - 1])),
            "{tear:?} after {operations}"
        );
    }
}

#[test]
fn cells_that_read_either_way_fail_no_mount_and_change_no_answer() {
    waver(0);
}

fn waver(flags: u32) {
    let (original, address) = not_yet_copied();
    let start = address / 64 * 64;
    let cells = original.bytes();
    let zeros: Vec<_> =
        (0..512).filter(|bit| cells[start + bit / 8] >> (bit % 8) & 1 == 0).collect();
    let mut answers = std::collections::BTreeSet::new();
    for seed in 0..400 {
        let (quirky, mut rng) = (Quirky::new(&original.fork()), Rng::new(seed));
        let weak: Vec<_> = rng
            .distinct(1 + seed % 20, zeros.len() as u64)
            .iter()
            .map(|&it| zeros[it as usize])
            .collect();
        let flash = quirky.flash.clone();
        let erases = flash.erases_by_block()[start / BLOCK];
        quirky.after_read(move |at, data| {
            if (at..at + data.len()).contains(&start)
                && flash.erases_by_block()[start / BLOCK] == erases
            {
                weak.iter().for_each(|bit| {
                    data[start - at + bit / 8] |= u8::from(rng.chance(0.5)) << (bit % 8)
                });
            }
            0
        });
        let firmware = Firmware::with_flags(disk(quirky, 256), flags);
        let mut fs = firmware.mount().unwrap();
        let answer = fs.read("dir/setting").unwrap();
        for turn in 0..5 {
            if flags == 0 {
                fs.write("dir/new", &[turn]).unwrap();
                drop(fs);
                fs = firmware.mount().unwrap();
                assert_eq!(fs.read("dir/new"), Ok(vec![turn]), "seed {seed}");
            }
            assert_eq!(fs.read("dir/setting").as_ref(), Ok(&answer), "seed {seed}");
        }
        answers.insert(answer);
    }
    assert_eq!(answers, [b"second".to_vec(), b"third".to_vec()].into());
}

#[test]
fn an_old_log_whose_start_wavers_does_not_supersede_a_new_directory() {
    let flash = flash();
    let firmware = boot(&flash);
    let fs = firmware.mount_or_format().unwrap();
    fs.mkdir("old").unwrap();
    (0..200).for_each(|turn| fs.write("old/ghost", &[turn]).unwrap());
    let (cells, len) = (flash.bytes(), flash.geometry().erase_size() as usize);
    let is_log = |block: &&[u8]| block.windows(5).any(|name| name == b"ghost");
    let log = cells.chunks(len).find(is_log).unwrap();

    // Each free block of a new filesystem holds that log, and every other one misreads at first.
    drop(fs);
    firmware.format().unwrap();
    flash.damage(|cells| cells.chunks_mut(len).skip(2).for_each(|it| it.copy_from_slice(log)));
    let mut scrambled_spares = 0;
    for first in [2, 3] {
        let flash = flash.fork();
        for start in (first * len..cells.len()).step_by(2 * len) {
            (0..8).for_each(|bit| flash.misread_bit(8 * start as u64 + 9 * bit, 4).unwrap());
        }
        let firmware = boot(&flash);
        let fs = firmware.mount().unwrap();
        fs.mkdir("new").unwrap();
        let spare = pair_of(&fs, c"new")[1] as usize;
        if spare % 2 == first % 2 {
            scramble(&flash, spare * len);
            assert_eq!(fs.tree().map(|tree| tree.len()), Ok(1));
            scramble(&flash, spare * len);
            scrambled_spares += 1;
        }
        drop(fs);
        for _ in 0..4 {
            let tree = boot(&flash).mount().unwrap().tree().unwrap();
            assert_eq!(tree.keys().collect::<Vec<_>>(), ["new"]);
        }
    }
    assert!(scrambled_spares > 0);
}

#[test]
fn a_block_whose_revision_is_once_corrected_wrongly_does_not_take_over() {
    let flash = flash();
    let firmware = boot(&flash);
    let fs = firmware.mount_or_format().unwrap();
    let (turn, _) = compact_root(&flash, &fs);

    // The first reading of block 1 is another valid codeword.
    let start = flash.geometry().erase_size() as usize;
    let stored = flash.bytes()[start..][..64].to_vec();
    let forged = encoded(&[&[stored[0] | 0x40], &stored[1..60]].concat());
    for bit in (0..512).filter(|bit| (stored[bit / 8] ^ forged[bit / 8]) >> (bit % 8) & 1 == 1) {
        flash.misread_bit((8 * start + bit) as u64, 1).unwrap();
    }
    assert_eq!(boot(&flash).mount().unwrap().read("count"), Ok(vec![turn]));
}

#[test]
fn a_torn_unit_that_is_corrected_to_the_end_of_a_log_is_settled_like_any_other() {
    let flash = three_versions();
    let end = find(&flash, b"third") / 64 * 64 + 64;
    flash.damage(|cells| {
        cells[end..][..64].copy_from_slice(&encoded(&[&[0xFF], &noise(3, 59)[..]].concat()));
        cells[end + 9] ^= 0b11;
    });
    let firmware = boot(&flash);
    assert_eq!(firmware.mount().unwrap().read("dir/setting"), Ok(b"third".into()));
    assert_eq!((firmware.state().findings.torn, &flash.bytes()[end..][..64]), (1, &[0xFF; 64][..]));
}

#[test]
fn a_torn_directory_whose_other_block_is_spoilt_and_can_not_be_erased_stays_readable() {
    let flash = holding(|fs| (0..20).for_each(|turn| fs.write("count", &[turn]).unwrap()));
    scramble(&flash, end_of(&flash, 0));
    flash.damage(|cells| cells[BLOCK + 20] ^= 0x3F);
    for (address, &byte) in flash.bytes().iter().enumerate().skip(BLOCK).take(BLOCK) {
        flash.stick_byte(address, byte).unwrap();
    }
    for _ in 0..2 {
        assert_eq!(boot(&flash).mount().unwrap().read("count"), Ok(vec![19]));
    }
}

#[test]
fn an_old_log_that_reads_only_now_and_then_neither_fails_a_mkdir_nor_fills_the_directory() {
    let old = three_versions();
    let log = old.bytes()[find(&old, b"third") / BLOCK * BLOCK..][..BLOCK].to_vec();
    for seed in 0..100 {
        let flash = holding(|_| ());
        flash.damage(|cells| {
            cells.chunks_mut(BLOCK).skip(2).for_each(|it| it.copy_from_slice(&log))
        });
        let (quirky, mut rng, chip) = (Quirky::new(&flash), Rng::new(seed), flash.clone());
        quirky.after_read(move |at, data| {
            let is_old = at >= 2 * BLOCK && chip.erases_by_block()[at / BLOCK] == 0;
            if is_old && at % BLOCK == 0 && rng.chance(0.9) {
                data[20] ^= 0x3F;
            }
            0
        });
        let made = Firmware::new(disk(quirky, 256)).mount().unwrap().mkdir("new");
        let tree = boot(&flash).mount().unwrap().tree();
        assert_eq!((made, tree.map(|it| it.len())), (Ok(()), Ok(1)), "{seed}");
    }
}
