//! Directories that have lost a block, which are restored; and those that have lost the same commits
//! from both, which are kept for a repair with all that they have lost.

use super::*;

scenarios! {
    either_block_is_restored_from_the_other_and_then_that_one_can_go,
    blocks_that_have_lost_different_commits_are_merged,
    a_directory_that_is_restored_after_a_read_counts_once,
    a_loss_from_both_blocks_is_reported_and_holds_up_every_copy,
    erased_units_in_both_blocks_are_damage,
    a_last_commit_that_both_blocks_lose_after_the_mount_is_damage,
    a_damaged_directory_survives_the_refreshing_of_its_neighbour,
    no_file_is_copied_over_those_that_a_directory_has_lost,
    a_rename_that_damage_has_half_undone_is_not_finished,
    the_pass_goes_on_past_a_directory_that_can_not_be_read_at_all,
}

fn either_block_is_restored_from_the_other_and_then_that_one_can_go(rig: &mut Rig) {
    rig.populate();
    let spans = [0..64, 64..128, 0..256, 64..BLOCK, 0..BLOCK];
    for path in ["/", "/logs", "/many", "/logs/old"] {
        for (span, &harm) in spans.iter().flat_map(|it| Harm::ALL.iter().map(move |h| (it, h))) {
            for order in [[0, 1], [1, 0]] {
                let (rig, pair) = (rig.fork(), rig.pair(path));
                let case = format!("{harm:?} over {span:?} of {path}, {order:?}");
                rig.boot(|fs| {
                    for (turn, start) in (1..).zip(order.map(|index| pair[index])) {
                        let before = rig.flash.bytes();
                        rig.flash.harm(start + span.start..start + span.end, harm).unwrap();
                        assert!(rig.flash.bytes() != before, "{case}");
                        assert_eq!(fs.pass(PLAIN).changes(), [(path, Refreshed)], "{case}");
                        assert_eq!(fs.summary().directories_restored, turn, "{case}");
                        assert!(rig.flash.bytes() == before, "{case}");
                    }
                    fs.write(&format!("{path}/new"), &[1; 200]).expect(&case);
                });
            }
        }
    }
}

fn blocks_that_have_lost_different_commits_are_merged(rig: &mut Rig) {
    let [first, second, _] = three_commits(rig);
    rig.spoil_both([first[0], second[1]]);
    assert_eq!(rig.scrub().changes(), [("/dir", Refreshed)]);
    rig.assert_healed("merged");
}

fn a_directory_that_is_restored_after_a_read_counts_once(rig: &mut Rig) {
    let [_, second, _] = three_commits(rig);
    for address in second {
        rig.boot(|fs| {
            rig.spoil(address);
            assert_eq!(fs.read("dir/setting"), Ok(b"third".into()));
            assert_eq!(fs.pass(PLAIN).changes(), [("/dir", Refreshed)]);
            let Summary { directories_restored, codewords_lost, .. } = fs.summary();
            assert_eq!((directories_restored, codewords_lost), (1, 1));
        });
        rig.assert_healed("restored");
    }
}

fn a_loss_from_both_blocks_is_reported_and_holds_up_every_copy(rig: &mut Rig) {
    let [_, second, _] = three_commits(rig);
    ["a", "dir/file"].into_iter().for_each(|name| flip(&rig.flash, rig.address(name, 0), 1));
    rig.spoil_both(second);
    rig.boot(|fs| {
        for _ in 0..2 {
            let expected = [("/a", Held), ("/dir", Damaged), ("/dir/file", Held)];
            assert_eq!(fs.pass(PLAIN).changes(), expected);
            assert_eq!((fs.summary().directories_damaged, fs.summary().codewords_lost), (1, 2));
        }
    });
    rig.assert_unwritten();
}

fn erased_units_in_both_blocks_are_damage(rig: &mut Rig) {
    let [first, ..] = three_commits(rig);
    for start in first.map(|at| at / 64 * 64) {
        rig.flash.harm(start..start + 128, Harm::Erased).unwrap();
    }
    assert_eq!(rig.scrub().changes(), [("/dir", Damaged)]);
    rig.assert_unwritten();
}

fn a_last_commit_that_both_blocks_lose_after_the_mount_is_damage(rig: &mut Rig) {
    let [.., third] = three_commits(rig);
    rig.spoil_both(third);
    assert_eq!(rig.scrub().changes(), [("/dir", Damaged)]);
    rig.assert_unwritten();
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
    for turn in 0..120 {
        rig.extend(|fs| fs.write("a/setting", &[turn]).unwrap());
        let rig = rig.fork();
        rig.spoil_both(rig.pair("z").map(|start| start + 9));
        age(&rig.flash, turn.into(), 1, 1);
        let pass = rig.scrub();
        let expected = [("/a", Refreshed), ("/z", Damaged)];
        assert!(expected.iter().all(|it| pass.changes().contains(it)), "{pass:?}");
        rig.assert_salvageable(&format!("turn {turn}"));
    }
}

fn no_file_is_copied_over_those_that_a_directory_has_lost(rig: &mut Rig) {
    for seed in 0..12 {
        *rig = rig.on(chip(BLOCK, BLOCK_COUNT));
        rig.holding(&[("ballast", 36 * 940), ("dir/", 0), ("dir/early", 9), ("log", 8000)]);
        rig.extend(|fs| {
            ["dir/first", "dir/second"].iter().for_each(|it| fs.write(it, &[seed; 1500]).unwrap());
        });
        flip(&rig.flash, rig.address("log", 0), 1);
        let damage = find(&rig.flash, b"first");
        rig.boot(|fs| {
            // The damage comes before the pass, or behind it.
            fs.start(PLAIN);
            (0..seed).take_while(|_| fs.step().unwrap().0 != "/dir/second").for_each(drop);
            rig.spoil_both(damage);
            assert!(fs.finish().changes().contains(&("/log", Held)));
        });
        rig.assert_salvageable(&format!("seed {seed}"));
    }
}

fn a_rename_that_damage_has_half_undone_is_not_finished(rig: &mut Rig) {
    rig.holding(&[("dir/", 0), ("dir/first", 0), ("setting", 2)]);
    rig.extend(|fs| fs.rename("setting", "dir/setting").unwrap());
    rig.spoil_both(find(&rig.flash, b"first"));
    assert_eq!(rig.scrub().changes(), [("/dir", Damaged)]);
    rig.assert_unwritten();
}

fn the_pass_goes_on_past_a_directory_that_can_not_be_read_at_all(rig: &mut Rig) {
    rig.holding(&[("dir/", 0), ("later", 9)]);
    rig.spoil_both(rig.pair("dir"));
    assert_eq!(rig.scrub().except(&[]), [("/", Clean), ("/dir", Damaged), ("/later", Clean)]);
}
