//! Power cuts in a scrub, and before it.

use super::*;

scenarios! {
    a_cut_at_any_point_loses_nothing_and_the_next_pass_finishes_the_job,
    cuts_in_one_scrub_after_another_lose_nothing_while_pairs_move,
    what_a_cut_left_of_the_applications_work_is_not_called_damage,
    a_cut_while_a_lost_block_is_restored_loses_nothing,
    a_failing_device_is_reported_and_the_pass_ends,
}

const HARMLESS: [Outcome; 3] = [Clean, Refreshed, Torn];

fn a_cut_at_any_point_loses_nothing_and_the_next_pass_finishes_the_job(rig: &mut Rig) {
    rig.block_cycles = 4;
    rig.populate();
    age(&rig.flash, 1, 3, 2);
    let work = |fs: &mut dyn crate::ways::Booted| {
        let pass = fs.pass(PLAIN);
        assert!(pass.troubles().iter().all(|step| step.1 == Failed(LFS_ERR_IO)), "{pass:?}");
    };
    let cuts = rig.cut_everywhere(2, work, |rig, cut| {
        rig.assert_intact(cut);
        rig.mounts_first = false;
        assert_eq!(rig.scrub().except(&HARMLESS), [], "{cut}");
        rig.assert_healed(cut);
    });
    assert!(cuts > 100, "only {cuts} cuts");
}

fn cuts_in_one_scrub_after_another_lose_nothing_while_pairs_move(rig: &mut Rig) {
    (rig.block_cycles, rig.mounts_first) = (BLOCK_CYCLES, false);
    rig.populate();
    let mut rng = Rng::new(1);
    for (turn, &tear) in (0..60).zip(Tear::ALL.iter().cycle()) {
        age(&rig.flash, turn, 1, 1);
        rig.flash.cut_power_after(rng.below(200), tear);
        let _ = rig.try_boot(|fs| fs.pass(PLAIN));
        rig.flash.restore_power();
        assert_eq!(rig.scrub().except(&HARMLESS), [], "turn {turn}");
        rig.assert_healed(&format!("turn {turn}"));
    }
}

fn what_a_cut_left_of_the_applications_work_is_not_called_damage(rig: &mut Rig) {
    rig.populate();
    let work = |fs: &mut dyn crate::ways::Booted| {
        let _ = (fs.rename("many/entry-09", "logs/moved"))
            .and_then(|()| fs.mkdir("many/a"))
            .and_then(|()| fs.remove("many/a"))
            .and_then(|()| (0..20).try_for_each(|turn| fs.write("logs/a", &[turn; 200])));
    };
    let cuts = rig.cut_everywhere(1, work, |rig, cut| {
        // A mount may mend the commit that was cut.
        rig.mounts_first = false;
        let mut control = rig.fork();
        control.boot(|_| {});
        control.extend(|fs| fs.make_consistent().unwrap());
        rig.expected = control.expected;
        let worn = rig.fork();
        assert_eq!(rig.scrub().except(&HARMLESS), [], "{cut}");
        rig.assert_healed(cut);
        // Now each pair is to be rewritten too.
        (0..BLOCK_COUNT).for_each(|block| flip(&worn.flash, block * BLOCK + BLOCK - 1, 1));
        assert_eq!(worn.scrub().except(&HARMLESS), [], "{cut}");
        worn.assert_intact(cut);
    });
    assert!(cuts > 100, "only {cuts} cuts");
}

fn a_cut_while_a_lost_block_is_restored_loses_nothing(rig: &mut Rig) {
    let [first, second, _] = three_commits(rig);
    for spoilt in [&[first[0]][..], &[second[1]], &[first[0], second[1]]] {
        let rig = rig.fork();
        spoilt.iter().for_each(|&at| rig.spoil(at));
        let work = |fs: &mut dyn crate::ways::Booted| drop(fs.pass(PLAIN));
        let cuts = rig.cut_everywhere(Tear::ALL.len(), work, |rig, cut| {
            rig.assert_intact(cut);
            rig.mounts_first = false;
            assert_eq!(rig.scrub().except(&HARMLESS), [], "{cut}");
            rig.assert_healed(cut);
        });
        assert!(cuts > 30, "only {cuts} cuts");
    }
}

fn a_failing_device_is_reported_and_the_pass_ends(rig: &mut Rig) {
    rig.holding(&[("a", 900), ("b", 900)]);
    age(&rig.flash, 1, 1, 1);
    let pass = rig.boot(|fs| {
        rig.flash.cut_power_after(0, Tear::Nothing);
        fs.pass(PLAIN)
    });
    // In littlefs2, an error ends the pass only when the next entry can't be found either.
    assert_eq!(pass.0, vec![("/".into(), Failed(LFS_ERR_IO)); by_way(rig, 1, 2)]);
}
