//! A power cut at each program and erase of a scrub.

use super::{BLOCK_DATA_LEN, Rig, awkward};
use crate::support::path;
use crate::tree::Tree;
use eccbd::adapter::littlefs2_08::Outcome::{Clean, Refreshed, Stuck, Torn};
use eccbd::sim::{Rng, Tear};

/// Calls `check` after each cut that can interrupt `work`. Returns how many there were.
fn cut_everywhere<T, const CYCLES: isize>(
    original: &Rig<CYCLES>,
    work: impl Fn(&Rig<CYCLES>) -> T,
    mut check: impl FnMut(&Rig<CYCLES>, String),
) -> u64 {
    let mut cuts = 0;
    for operations in 0.. {
        for &tear in Tear::ALL {
            let rig = Rig::on(original.flash.fork().with_seed(cuts));
            rig.flash.cut_power_after(operations, tear);
            work(&rig);
            if rig.flash.has_power() {
                return cuts;
            }
            rig.flash.restore_power();
            check(&rig, format!("{tear:?} after {operations}"));
            cuts += 1;
        }
    }
    cuts
}

#[test]
fn no_cut_loses_anything_and_the_next_pass_finishes_the_work() {
    let (original, tree) = awkward();
    original.flip_everywhere(2);
    let cuts = cut_everywhere(&original, Rig::scrub, |rig, cut| {
        assert_eq!(rig.tree(), tree, "{cut}");
        assert_eq!(rig.scrub().except(&[Clean, Refreshed, Torn]), [], "{cut}");
        rig.assert_holds_without_a_flip(&tree);
    });
    println!("{cuts} cuts");
    assert!(cuts > 300);
}

#[test]
fn cuts_in_scrubs_of_random_trees_lose_nothing_while_wear_levelling_moves_pairs() {
    for seed in 0..12 {
        let mut rng = Rng::new(seed);
        let tree = Tree::random(&mut rng, 20, BLOCK_DATA_LEN as u64);
        let rig = Rig::<7>::holding(&tree);
        for &tear in Tear::ALL {
            // New flips go only where there are none, so that all stay correctable.
            let undamaged = rig.flash.undamaged_bytes();
            rig.flash.damage(|cells| {
                let codewords = cells.chunks_mut(64).zip(undamaged.chunks(64));
                codewords.filter(|(now, then)| now == then).for_each(|(now, _)| now[9] ^= 4);
            });
            rig.flash.cut_power_after(rng.below(150), tear);
            rig.scrub();
            rig.flash.restore_power();
            let troubles = rig.scrub();
            assert_eq!(troubles.except(&[Clean, Refreshed, Torn, Stuck]), [], "seed {seed}");
            assert!(rig.tree() == tree, "seed {seed}");
        }
    }
}

#[test]
fn a_rename_that_a_cut_left_half_done_does_not_mislead_the_scrub() {
    let mut before =
        Tree::of(&[("from/", 0), ("from/a", 9), ("from/b", 9), ("from/c", 9), ("to/", 0)]);
    for name in ["from/a", "from/b"] {
        before.0.get_mut(name).unwrap().attributes.insert(0, name.into());
    }
    let mut after = before.clone();
    let moved = after.0.remove("from/a").unwrap();
    after.0.insert("to/a".into(), moved);

    let rename = |rig: &Rig| rig.mounted(|fs| fs.rename(&path("from/a"), &path("to/a")));
    let cuts = cut_everywhere(&Rig::holding(&before), rename, |rig, cut| {
        let first_units: Vec<_> = (0..96).map(|block| block * 4096 + 100).collect();
        rig.flash.flip_bits(&first_units).unwrap();
        assert_eq!(rig.scrub().except(&[Clean, Refreshed, Torn]), [], "{cut}");
        assert!([&before, &after].contains(&&rig.tree()), "{cut}");
    });
    assert!(cuts >= 10);
}
