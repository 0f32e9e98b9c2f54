//! The block that littlefs uses.

use crate::picture::*;
use eccbd::internal::littlefs::{Condition, Depth, Pair, Verdict};

fn medium(log: Block) -> Medium {
    Medium::of_pair(log, block(REVISION - 1, "cc"))
}

#[track_caller]
fn check(make: impl Fn(&'static str) -> Medium, cases: &[(&'static str, &str)]) {
    for &(picture, expected) in cases {
        let pair = make(picture).judge(Depth::Near);
        assert_eq!((pair.log.block, pair.of_spare), (2, Verdict::Sound), "{picture}");
        assert_eq!(describe(pair.of_log, &pair), expected, "{picture}");
    }
}

#[test]
fn a_cut_tears_one_unit_and_leaves_the_rest_erased() {
    let cases = [
        ("cc....", "Sound"),
        ("cbcbbc", "Sound"),
        ("cc,x..", "Sound"),
        ("cc.w..", "Sound"),
        ("ccx...", "Sound, debris"),
        ("ccxX..", "Sound, debris"),
        ("ccx.w.", "Torn"),
        ("cb....", "Torn"),
        ("cbx...", "Torn"),
        ("cu....", "Torn"),
        ("cbX...", "Torn"),
        ("cXx...", "Torn"),
        ("cX.X..", "Torn"),
        ("cX..M.", "Torn"),
        ("cccccX", "Torn"),
        ("cXw...", "Damaged"),
        ("cX..w.", "Damaged"),
        ("cXX...", "Damaged"),
        ("cbxw..", "Damaged"),
        ("cxc...", "Damaged"),
        ("cXbbbc", "Damaged"),
    ];
    for follows in [Follows::Erased, Follows::ErasedCrc] {
        check(|it| medium(block(REVISION, it).with(|it| it.follows = follows)), &cases);
    }
}

#[test]
fn a_twin_behind_a_torn_unit_is_no_later_commit() {
    for (picture, place, mask, expected) in [
        ("bcXw...", 3, 0x5A, "Torn"),
        ("bcXX..w", 6, 0x5A, "Torn"),
        ("bcXw...", 3, 0x5B, "Damaged"),
    ] {
        let with_twin = |it| {
            medium(block(REVISION, it)).with(|it| {
                let cells = &mut it.cells[2];
                (0..UNIT).for_each(|at| cells[place * UNIT + at] = cells[UNIT + at] ^ mask);
            })
        };
        check(with_twin, &[(picture, expected)]);
    }
}

#[test]
fn where_no_cut_can_have_fallen_a_torn_unit_is_damage() {
    let settled = |it| medium(block(REVISION, it)).with(|it| it.may_be_torn = false);
    check(settled, &[("cX....", "Damaged"), ("cx....", "Sound, debris")]);
}

#[test]
fn a_wrong_correction_or_a_wiped_unit_does_not_hide_later_commits() {
    let cases = [
        ("ci....", "Torn"),
        ("cW....", "Torn"),
        ("cM....", "Torn"),
        ("cic...", "Damaged"),
        ("cMc...", "Damaged"),
        ("cW..c.", "Damaged"),
        ("c.c...", "Damaged"),
        // Neither can have made a unit that needs no correction: it is from before an erase.
        ("cwc...", "Sound"),
    ];
    check(|it| medium(block(REVISION, it)), &cases);
    let verdicts = [Depth::Near, Depth::Whole]
        .map(|it| medium(block(1, "c..c")).with(|it| it.cells[3].fill(0xFF)).judge(it).of_log);
    assert_eq!(verdicts, [Verdict::Sound, Verdict::Damaged]);
}

#[test]
fn what_lay_behind_a_log_when_it_was_written_is_no_loss() {
    let cases = [
        ("cWc...", "Sound"),
        ("cic...", "Torn"),
        ("cXw...", "Torn"),
        ("cXc...", "Damaged"),
        ("cXXXXX", "Sound, noise"),
        ("cccccX", "Sound, noise"),
        ("cbXXXX", "Torn, noise"),
        ("cXXXX.", "Torn"),
        ("cXXXXw", "Torn"),
        ("cXXX.X", "Torn"),
    ];
    check(|it| medium(block(REVISION, it).with(|it| it.follows = Follows::OtherCrc)), &cases);

    // Version 2.0 notes only whether the next unit began with a 0, as erased zeros do too.
    let old = |it| medium(block(REVISION, it).with(|it| it.follows = Follows::Other));
    check(old, &[("cXw...", "Torn")]);
    check(|it| old(it).with(|it| it.blank = 0), &[("cXw...", "Damaged")]);
}

#[test]
fn noise_to_the_end_is_the_mediums_own_only_if_both_blocks_of_a_pair_have_it() {
    for (others, expected) in [
        (["c.....", "c.....", "ccXXXX"], "Sound, noise"),
        (["cXXXXX", "cXXXXX", "cc...."], "Sound, noise"),
        (["cXXXXX", "c.....", "cc...."], "Damaged"),
    ] {
        let [root, old_root, spare] = others.map(|it| block(REVISION - 1, it));
        let blocks = |it| [root.clone(), old_root.clone(), block(REVISION, it), spare.clone()];
        check(|it| Medium::new(&blocks(it)), &[("cXXXXX", expected)]);
    }
}

#[test]
fn corrections_count_as_short_bits_only_where_a_cut_can_have_fallen() {
    for (log, spare, bits) in [
        ("2c....", "c2", 0),
        ("c2....", "cc", 2),
        ("cc.,..", "cc", 1),
        ("cc..,.", "cc", 0),
        ("ccX...", "cc", 0),
        ("cc.w..", "cc", u32::MAX),
        ("ccw...", "cc", u32::MAX),
        ("ccW...", "cc", 0),
        ("cc....", "2c", 2),
    ] {
        let mut medium = Medium::of_pair(block(REVISION, log), block(REVISION - 1, spare));
        assert_eq!(medium.judge(Depth::Near).short_bits, bits, "{log}, {spare}");
    }
    let old = block(REVISION, "ccw...").with(|it| it.follows = Follows::OtherCrc);
    assert_eq!(medium(old).judge(Depth::Near).short_bits, 0);
    let mut wavering = medium(block(REVISION, "cc...."));
    (wavering.misreads, wavering.good_readings) =
        (vec![(2, 32, vec![0; UNIT], Condition::Unreadable)], 1);
    assert_eq!(wavering.judge(Depth::Near).short_bits, u32::MAX);
}

#[test]
fn the_newer_block_with_a_commit_is_in_use_whichever_is_named_first() {
    for (first, second, in_use) in [
        (block(5, "c"), block(4, "c"), 2),
        (block(4, "c"), block(5, "c"), 3),
        (block(4, "c"), block(4, "c"), 2),
        (block(u32::MAX, "c"), block(0, "c"), 3),
        (block(5, "b."), block(4, "c"), 3),
        (block(4, "c"), block(5, "b."), 2),
    ] {
        let pair = Medium::of_pair(first, second).judge(Depth::Near);
        assert_eq!(pair.blocks(), [in_use, in_use ^ 1]);
        assert_eq!([1, 2, 3].map(|it| pair.has(it)), [false, true, true]);
    }
    let mut dead = Medium::of_pair(block(5, "Xc"), block(4, "b."));
    assert_eq!(dead.judge(Depth::Near).verdict(), Verdict::Unreadable);
    assert_eq!(Pair::read(&mut dead, [0, 4], Depth::Near).verdict(), Verdict::Unreadable);
}

#[test]
fn a_revision_that_is_misread_once_does_not_decide_the_order() {
    for (other, own, in_use) in [
        (block(5, "c."), 4, 2),
        (block(5, "c."), 6, 3),
        (block(5, "c."), 5, 3),
        (block(5, "b."), 4, 3),
    ] {
        let mut medium = Medium::of_pair(other, block(own, "c."));
        medium.misreads.push((3, 0, block(9, "c").bytes(), Condition::Written));
        let pair = medium.judge(Depth::Near);
        assert_eq!(
            (pair.log.block, pair.log.revision),
            (in_use, if in_use == 3 { own } else { 5 })
        );
    }
}

#[test]
fn a_newer_block_that_has_no_commit_outranks_nothing_however_the_other_is_misread() {
    let mut medium = Medium::of_pair(block(9, "b."), block(4, "c."));
    medium.misreads.push((3, 0, block(6, "c").bytes(), Condition::Written));
    let pair = medium.judge(Depth::Near);
    assert_eq!((pair.log.block, pair.verdict()), (3, Verdict::Sound));
}

#[test]
fn a_log_is_mended_as_often_as_that_takes_it_further() {
    for (picture, mendable, units, verdict) in [
        ("ucucuc", &[0, 2, 4][..], 6, Verdict::Sound),
        ("ucucuc", &[0, 2], 4, Verdict::Damaged),
        ("cX....", &[1], 1, Verdict::Torn),
    ] {
        let mut medium = medium(block(REVISION, picture));
        medium.mendable = mendable.iter().map(|unit| (2, unit * UNIT as u32)).collect();
        let pair = medium.judge(Depth::Near);
        assert_eq!((pair.log.end as usize / UNIT, pair.verdict()), (units, verdict), "{picture}");
    }
    let mut futile = medium(block(REVISION, "bi..")).with(|it| it.mendable = vec![(2, 0)]);
    assert_eq!((futile.judge(Depth::Near).log.block, futile.asked), (3, vec![(2, 0)]));
    // Where a wrong correction was made is not known, and only a first commit is worth the search.
    for (picture, is_asked) in [("bi..", true), ("cb..", false), ("....", false)] {
        let mut medium = Medium::of_pair(block(0, picture), block(u32::MAX - 1, "c"));
        medium.judge(Depth::Near);
        assert_eq!(medium.asked.contains(&(2, 0)), is_asked, "{picture}");
    }
}
