//! Directories of several pairs, and those that lie below damage.

use super::*;

scenarios! {
    each_pair_of_a_long_directory_is_rewritten_within_the_budget,
    the_pairs_after_one_whose_blocks_are_bad_are_still_refreshed,
    a_directory_below_a_damaged_one_is_held,
}

/// Fills `folder` until it has several pairs, and returns all the blocks in use.
fn long_directory(rig: &mut Rig, folder: &str) -> Vec<usize> {
    rig.build(|fs| {
        let _ = fs.mkdir(folder);
        (0..30).for_each(|it| fs.write(&format!("{folder}/{it:02}"), &noise(it, 50)).unwrap());
    });
    let blocks = rig.inspect(|fs| fs.live_blocks().unwrap());
    assert!(blocks.len() >= 8);
    blocks.into_iter().map(|block| block as usize).collect()
}

fn each_pair_of_a_long_directory_is_rewritten_within_the_budget(rig: &mut Rig) {
    let blocks = long_directory(rig, "/dir");
    blocks.iter().for_each(|block| flip(&rig.flash, block * BLOCK + 9, 1));
    let most = rig.boot(|fs| {
        fs.start(PLAIN);
        let erases = || rig.flash.counts().erases;
        let mut step = || Some(erases()).zip(fs.step()).map(|(before, _)| erases() - before);
        std::iter::from_fn(&mut step).max().unwrap()
    });
    // Both blocks of a pair are rewritten at once.
    assert_eq!(most, if rig.budget == 0 { blocks.len() as u64 - 2 } else { 2 });
    assert_eq!(rig.flash.counts().erases, blocks.len() as u64);
    rig.assert_healed("after the pass");
}

fn the_pairs_after_one_whose_blocks_are_bad_are_still_refreshed(rig: &mut Rig) {
    let blocks = long_directory(rig, "");
    blocks[2..].iter().for_each(|block| flip(&rig.flash, block * BLOCK + 9, 1));
    let pass = rig.boot(|fs| {
        // Byte 8 of the superblock is the `l` of `littlefs`, whose lowest bit is 0.
        [0, BLOCK as u64].iter().for_each(|at| rig.flash.stick_bit((at + 8) * 8, true).unwrap());
        fs.pass(PLAIN)
    });
    assert_eq!(pass.changes(), [("/", Stuck)]);
    let erases = rig.flash.erases_by_block();
    assert!(blocks[2..].iter().all(|&block| erases[block] == 1), "{erases:?}");
    assert_eq!(erases[..2], [2, 2]);
    rig.assert_intact("stuck");
}

fn a_directory_below_a_damaged_one_is_held(rig: &mut Rig) {
    rig.holding(&[("dir/", 0), ("dir/sub/", 0), ("dir/sub/entry", 9)]);
    rig.extend(|fs| {
        ["second", "third"].iter().for_each(|it| fs.write("dir/setting", it.as_bytes()).unwrap());
    });
    flip(&rig.flash, find(&rig.flash, b"entry")[0], 1);
    rig.spoil_both(find(&rig.flash, b"second"));
    assert_eq!(rig.scrub().changes(), [("/dir", Damaged), ("/dir/sub", Held)]);
    rig.assert_unwritten();
}
