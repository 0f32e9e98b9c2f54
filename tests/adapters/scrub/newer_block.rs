//! A directory whose newer block can't be read at its start.

use super::{BLOCK_LEN, Rig};
use crate::support::path;
use crate::tree::Tree;
use eccbd::adapter::littlefs2_08::Outcome::{Damaged, Held};
use eccbd::adapter::littlefs2_08::Scrub;

/// A root that has never been compacted: all its files are in block 1, and block 0 has none.
fn young_root() -> (Rig, Tree) {
    let tree = Tree::of(&[("log", 900), ("setting", 2)]);
    (Rig::holding(&tree), tree)
}

fn invert(rig: &Rig, address: usize) {
    rig.flash.damage(|cells| cells[address..][..8].iter_mut().for_each(|byte| *byte ^= 0xFF));
}

#[test]
fn damage_at_the_start_of_the_newer_block_is_reported_and_the_block_kept() {
    // With a flip further on, the mount can't tell it from a torn erase. The scrub still can.
    for (offset, flips) in [(20, 0), (0, 0), (20, 1), (0, 1)] {
        let (rig, tree) = young_root();
        rig.flash.flip_bits(&[(BLOCK_LEN as u64 + 130) * 8][..flips]).unwrap();
        invert(&rig, BLOCK_LEN + offset);
        let before = rig.flash.bytes();
        assert!(!rig.mounted(|fs| fs.exists(&path("setting"))));
        let health = rig.health.take();
        assert!(health.uncorrectable_codewords > 0 && (health.damaged > 0) == (flips == 0));

        assert_eq!(rig.scrub().changes(), [("/", Damaged)], "{offset}, {flips}");
        assert_eq!(rig.flash.bytes(), before);
        invert(&rig, BLOCK_LEN + offset);
        assert_eq!(rig.tree(), tree);
    }
}

#[test]
fn a_newer_block_is_kept_with_a_flip_in_every_codeword_until_its_loss_is_accepted() {
    let (rig, _) = young_root();
    rig.flash.damage(|cells| cells.chunks_mut(64).for_each(|codeword| codeword[9] ^= 1));
    invert(&rig, BLOCK_LEN + 20);
    let before = rig.flash.bytes();
    assert_eq!(rig.scrub().changes(), [("/", Damaged)]);
    assert_eq!(rig.flash.bytes(), before);

    let accepting = Scrub::new(&rig.probe).with_rollbacks_accepted();
    assert_eq!(rig.scrub_with(accepting).changes(), [("/", Damaged)]);
    assert_eq!(rig.scrub().changes(), []);
}

#[test]
fn a_rename_that_damage_has_half_undone_is_not_finished() {
    let rig: Rig = Rig::holding(&Tree::of(&[("dir/", 0), ("dir/first", 0), ("setting", 2)]));
    rig.mounted(|fs| fs.rename(&path("setting"), &path("dir/setting")).unwrap());
    rig.spoil(rig.find(b"first"));
    let before = rig.flash.bytes();
    assert_eq!(rig.scrub().changes(), [("/", Held)]);
    assert_eq!(rig.flash.bytes(), before);
}
