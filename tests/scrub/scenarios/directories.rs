//! Damaged directories, which are kept for salvage with all that they have lost.

use super::*;

scenarios! {
    a_rollback_is_reported_and_holds_up_every_copy,
    a_wrong_correction_that_littlefs_can_not_see_holds_up_every_copy,
    a_rollback_that_is_accepted_is_reported_once,
    a_lost_last_commit_is_named_as_torn_once,
    damage_at_the_start_of_the_newer_block_is_reported_and_the_block_kept,
    a_newer_block_is_kept_with_a_flip_in_every_codeword_until_its_loss_is_accepted,
    no_file_is_copied_over_the_files_of_a_newer_block,
    a_damaged_directory_survives_the_refreshing_of_its_neighbour,
    damage_that_comes_in_the_middle_of_a_pass_holds_up_its_copies,
    a_rename_that_damage_has_half_undone_is_not_finished,
    the_pass_goes_on_past_a_directory_that_can_not_be_read_at_all,
}

fn a_rollback_is_reported_and_holds_up_every_copy(rig: &mut Rig) {
    // With a flip in each codeword, the layer alone can't tell this from a torn erase.
    for is_aged in [false, true] {
        *rig = rig.on(chip(BLOCK, BLOCK_COUNT));
        let [_, second, _] = three_commits(rig);
        ["a", "dir/file"].into_iter().for_each(|name| flip(&rig.flash, rig.address(name, 0), 1));
        rig.spoil(second);
        if is_aged {
            age(&rig.flash, 1, 1, 1);
        }
        let in_c = vec![("/a", Held), ("/dir", Damaged), ("/dir/file", Held)];
        let in_littlefs2 = vec![
            ("/a", Held),
            ("/dir", Damaged),
            ("/dir/file", Damaged),
            ("/dir/setting", Damaged),
        ];
        assert_eq!(rig.scrub().troubles(), by_way(rig, in_c, in_littlefs2));
        if !is_aged {
            rig.assert_unwritten();
        }
        rig.assert_salvageable("rolled back");
    }
}

fn a_wrong_correction_that_littlefs_can_not_see_holds_up_every_copy(rig: &mut Rig) {
    let [_, second, _] = three_commits(rig);
    flip(&rig.flash, rig.address("a", 0), 1);
    forge(&rig.flash, second / BLOCK, |data| data[second % BLOCK / 64 * 60 + second % 64] ^= 1);
    assert_eq!(rig.scrub().troubles()[..2], [("/a", Held), ("/dir", Damaged)]);
    rig.assert_unwritten();
}

fn a_rollback_that_is_accepted_is_reported_once(rig: &mut Rig) {
    let [_, second, _] = three_commits(rig);
    ["a", "dir/file"].into_iter().for_each(|name| flip(&rig.flash, rig.address(name, 0), 1));
    rig.spoil(second);
    let expected = [("/a", Refreshed), ("/dir", Damaged), ("/dir/file", Refreshed)];
    assert_eq!(rig.scrub_with(ACCEPTING).changes(), expected);
    assert_eq!(rig.scrub().changes(), []);
    rig.expected.tree.insert("dir/setting".into(), Some(b"first".into()));
    rig.assert_healed("accepted");
}

fn a_lost_last_commit_is_named_as_torn_once(rig: &mut Rig) {
    let [.., third] = three_commits(rig);
    rig.spoil(third);
    if rig.way.is_guarded() {
        // Since the mount, which saw that commit, no power has been cut.
        assert_eq!(rig.scrub().changes()[0], ("/dir", Damaged));
        // The next mount takes it for a cut, and leaves it behind in the spare block.
        rig.mounts_first = false;
        assert_eq!(rig.scrub().changes(), [("/dir", Refreshed)]);
    } else {
        assert_eq!(rig.scrub().changes(), [("/dir", Torn)]);
    }
    assert_eq!(rig.scrub().changes(), []);
    rig.expected.tree.insert("dir/setting".into(), Some(b"second".into()));
}

/// A root that has never been compacted: all its files are in block 1, and block 0 has none.
fn young_root(rig: &mut Rig) {
    *rig = rig.on(chip(BLOCK, BLOCK_COUNT));
    rig.holding(&[("log", 2000), ("setting", 2)]);
}

fn damage_at_the_start_of_the_newer_block_is_reported_and_the_block_kept(rig: &mut Rig) {
    // With a flip further on, the layer can't tell it from a torn erase. The scrub still can.
    for (offset, flips) in [(20, 0), (0, 0), (20, 1), (0, 1)] {
        young_root(rig);
        flip(&rig.flash, BLOCK + 130, flips);
        invert(&rig.flash, BLOCK + offset);
        rig.take_health();
        assert!(rig.inspect(|fs| fs.read("setting").is_err()));
        let health = rig.take_health();
        assert!(health.uncorrectable_codewords > 0 && (health.damaged > 0) == (flips == 0));

        assert_eq!(rig.scrub().changes(), [("/", Damaged)], "{offset}, {flips}");
        rig.assert_unwritten();
    }
}

fn a_newer_block_is_kept_with_a_flip_in_every_codeword_until_its_loss_is_accepted(rig: &mut Rig) {
    young_root(rig);
    invert(&rig.flash, BLOCK + 20);
    age(&rig.flash, 1, 1, 1);
    assert_eq!(rig.scrub().changes(), [("/", Damaged)]);
    rig.assert_unwritten();
    assert_eq!(rig.scrub_with(ACCEPTING).changes(), [("/", Damaged)]);
    assert_eq!(rig.scrub().changes(), []);
    rig.expected.tree.clear();
}

/// `/dir` has two files that only its newer block knows of. Returns the address of that block.
fn files_in_a_newer_block(rig: &mut Rig, seed: u8) -> usize {
    *rig = rig.on(chip(BLOCK, BLOCK_COUNT));
    rig.holding(&[("ballast", 36 * 940), ("dir/", 0), ("log", 8000)]);
    rig.extend(|fs| {
        (0..16).for_each(|turn| fs.write("dir/s", &[turn, seed]).unwrap());
        ["dir/first", "dir/second"]
            .into_iter()
            .for_each(|name| fs.write(name, &[seed; 1500]).unwrap());
    });
    flip(&rig.flash, rig.address("log", 0), 1);
    find(&rig.flash, b"first") / BLOCK * BLOCK
}

fn no_file_is_copied_over_the_files_of_a_newer_block(rig: &mut Rig) {
    for seed in 0..8 {
        let newer = files_in_a_newer_block(rig, seed);
        invert(&rig.flash, newer + 20);
        flip(&rig.flash, newer + 130, u32::from(seed) % 2);
        let pass = rig.scrub();
        let changes = pass.changes();
        assert_eq!((changes[0], changes[changes.len() - 1]), (("/dir", Damaged), ("/log", Held)));
        rig.assert_unwritten();
    }
}

fn a_damaged_directory_survives_the_refreshing_of_its_neighbour(rig: &mut Rig) {
    rig.block_cycles = BLOCK_CYCLES;
    // littlefs lists the later directory first, so /z's pair links to /a's.
    rig.holding(&[
        ("a/", 0),
        ("a/data", 200),
        ("z/", 0),
        ("z/first", 3),
        ("z/second", 3),
        ("z/big", 2500),
    ]);
    let (damage, mut refreshed) = (find(&rig.flash, b"second"), 0);
    for turn in 0..120 {
        rig.extend(|fs| fs.write("a/setting", &[turn]).unwrap());
        let rig = rig.fork();
        rig.spoil(damage);
        age(&rig.flash, turn.into(), 1, 1);
        let pass = rig.scrub();
        // Once /a has moved, what /z has lost includes a part of that move.
        let is_refreshed =
            [("/a", Refreshed), ("/z", Damaged)].iter().all(|it| pass.changes().contains(it));
        assert!(is_refreshed || pass.changes() == [("/", Held)], "{pass:?}");
        refreshed += u32::from(is_refreshed);
        rig.assert_salvageable(&format!("turn {turn}"));
    }
    assert!(refreshed > 0);
}

fn damage_that_comes_in_the_middle_of_a_pass_holds_up_its_copies(rig: &mut Rig) {
    for seed in 0..12 {
        let newer = files_in_a_newer_block(rig, seed);
        rig.boot(|fs| {
            fs.start(PLAIN);
            assert_eq!(fs.step(), Some(("/".into(), Clean)));
            invert(&rig.flash, newer + [20, 200][usize::from(seed) % 2]);
            assert!(fs.finish().changes().contains(&("/log", Held)));
        });
        rig.assert_salvageable(&format!("seed {seed}"));
    }
}

fn a_rename_that_damage_has_half_undone_is_not_finished(rig: &mut Rig) {
    rig.holding(&[("dir/", 0), ("dir/first", 0), ("setting", 2)]);
    rig.extend(|fs| fs.rename("setting", "dir/setting").unwrap());
    rig.spoil(find(&rig.flash, b"first"));
    assert_eq!(rig.scrub().0, [("/".into(), Held)]);
    rig.assert_unwritten();
}

fn the_pass_goes_on_past_a_directory_that_can_not_be_read_at_all(rig: &mut Rig) {
    rig.holding(&[("dir/", 0), ("later", 9)]);
    let pair = rig.inspect(|fs| fs.live_blocks().unwrap().split_off(&2));
    let pass = rig.boot(|fs| {
        pair.iter().for_each(|&block| rig.spoil(block as usize * BLOCK));
        fs.pass(PLAIN)
    });
    assert_eq!(pass.except(&[]), [("/", Clean), ("/dir", Damaged), ("/later", Clean)]);
}
