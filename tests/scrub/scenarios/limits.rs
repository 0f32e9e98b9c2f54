//! What a scrub can't heal in files and cells: it says so, and makes nothing worse.

use super::*;

scenarios! {
    a_damaged_file_is_named_and_never_given_valid_check_bytes,
    a_file_is_refreshed_although_another_has_lost_its_pointers,
    a_copy_that_runs_out_of_room_loses_nothing,
    directories_are_refreshed_without_one_free_block,
    a_stuck_bit_that_can_not_be_moved_is_named_after_two_rewrites,
    a_directory_is_moved_off_stuck_bits,
    a_file_that_never_reads_clean_is_named,
    a_worn_file_that_is_read_all_the_time_and_has_no_room_does_not_stall_the_pass,
}

fn a_damaged_file_is_named_and_never_given_valid_check_bytes(rig: &mut Rig) {
    for flags in [0, ECCBD_PASS_UNCORRECTABLE] {
        rig.holding(&[("a", 900), ("lost", 3000), ("z", 100)]);
        let damage = rig.address("lost", 2100);
        ["a", "lost", "z"].into_iter().for_each(|name| flip(&rig.flash, rig.address(name, 0), 1));
        rig.spoil(damage);
        rig.config.flags = flags;
        assert_eq!(
            rig.scrub().changes(),
            [("/a", Refreshed), ("/lost", Damaged), ("/z", Refreshed)]
        );
        rig.flash.reset_counts();
        assert_eq!(rig.scrub().changes(), [("/lost", Damaged)]);
        rig.assert_unwritten();
        rig.config.flags = 0;
        assert_eq!(rig.boot(|fs| fs.read("lost")), Err(LFS_ERR_CORRUPT));
        rig.assert_salvageable("damaged");
    }
}

fn a_file_is_refreshed_although_another_has_lost_its_pointers(rig: &mut Rig) {
    rig.holding(&[("lost", 1500), ("worn", 200)]);
    flip(&rig.flash, rig.address("worn", 0), 1);
    // The second block starts with a pointer to the first.
    rig.spoil(rig.address("lost", BLOCK_DATA));
    rig.boot(|fs| {
        assert_eq!(fs.pass(PLAIN).changes(), [("/lost", Damaged), ("/worn", Refreshed)]);
        assert!(fs.read("lost").is_err());
        fs.remove("lost").unwrap();
    });
    rig.expected.tree.remove("lost");
    rig.assert_healed("removed");
}

fn a_copy_that_runs_out_of_room_loses_nothing(rig: &mut Rig) {
    rig.holding(&[("big", 20 * BLOCK_DATA), ("small", 200), ("spare", 30 * BLOCK_DATA)]);
    age(&rig.flash, 1, 1, 2);
    rig.boot(|fs| {
        let expected =
            [("/", Refreshed), ("/big", NoSpace), ("/small", Refreshed), ("/spare", NoSpace)];
        assert_eq!(fs.pass(PLAIN).changes(), expected);
        rig.assert_intact("full");
        fs.write("small", &noise(1, 200)).expect("the filesystem is still writable");
        fs.remove("spare").unwrap();
        assert_eq!(fs.pass(PLAIN).changes(), [("/big", Refreshed)]);
    });
    rig.expected.tree.remove("spare");
    rig.assert_healed("with room");
}

fn directories_are_refreshed_without_one_free_block(rig: &mut Rig) {
    rig.block_cycles = 4;
    rig.populate();
    rig.extend(|fs| {
        assert!((0..64).any(|index| fs.write(&format!("logs/{index}"), &[0; 100]).is_err()));
        assert_eq!(fs.live_blocks().unwrap().len(), BLOCK_COUNT);
    });
    for seed in 0..6 {
        age(&rig.flash, seed, 1, 1);
        let pass = rig.scrub();
        for (path, outcome) in pass.changes() {
            let is_file = matches!(rig.expected.tree.get(&path[1..]), Some(Some(_)));
            assert_eq!(outcome, if is_file { NoSpace } else { Refreshed }, "{path}");
        }
        assert!(pass.has(NoSpace) && pass.has(Refreshed));
        rig.assert_intact("full");
    }
}

fn a_stuck_bit_that_can_not_be_moved_is_named_after_two_rewrites(rig: &mut Rig) {
    // Byte 8 of the superblock is the `l` of `littlefs`, whose lowest bit is 0.
    for (bit, value) in [(BLOCK as u64 * 8 - 1, false), (64, true)] {
        *rig = rig.on(chip(BLOCK, BLOCK_COUNT));
        rig.holding(&[("a", 5), ("b", 5)]);
        let pass = rig.boot(|fs| {
            rig.flash.stick_bit(bit, value).unwrap();
            fs.pass(PLAIN)
        });
        assert_eq!(pass.changes(), [("/", Stuck)]);
        assert_eq!(rig.flash.counts().erases, 2);
        rig.assert_intact("stuck");
    }
}

fn a_directory_is_moved_off_stuck_bits(rig: &mut Rig) {
    rig.holding(&[("dir/", 0), ("dir/file", 0)]);
    let pair = rig.inspect(|fs| fs.live_blocks().unwrap().split_off(&2));
    let pass = rig.boot(|fs| {
        // The revision count stays far below this bit.
        pair.iter().for_each(|&at| {
            rig.flash.stick_bit(u64::from(at) * BLOCK as u64 * 8 + 30, true).unwrap()
        });
        fs.pass(PLAIN)
    });
    assert_eq!(pass.changes(), [("/dir", Refreshed)]);
    rig.assert_healed("moved");
}

fn a_file_that_never_reads_clean_is_named(rig: &mut Rig) {
    rig.holding(&[("a", 200)]);
    // littlefs would move off these cells if it programmed them.
    let ends = (3..=BLOCK_COUNT).map(|block| (block * BLOCK * 8 - 1) as u64);
    ends.for_each(|bit| rig.flash.stick_bit(bit, false).unwrap());
    assert_eq!(rig.scrub().changes(), [("/a", Stuck)]);
    rig.assert_intact("stuck");
}

fn a_worn_file_that_is_read_all_the_time_and_has_no_room_does_not_stall_the_pass(rig: &mut Rig) {
    rig.holding(&[("big", 40 * BLOCK_DATA), ("last", 9)]);
    flip(&rig.flash, rig.address("big", 0), 1);
    let paths: Vec<_> = rig.boot(|fs| {
        fs.start(PLAIN);
        let steps = std::iter::from_fn(|| fs.read("big").ok().and_then(|_| fs.step()));
        steps.filter(|step| step.1 != Unfinished).take(20).map(|step| step.0).collect()
    });
    // It goes first four times, and then comes in its turn.
    assert_eq!(paths.iter().filter(|path| *path == "/big").count(), 5);
    assert_eq!(paths.last().unwrap(), "/last");
}
