//! The row that each pair of pictures comes to. Neither block fills the other's gaps here: that is
//! the mount's work, which tests/copies checks.

use crate::picture::*;
use eccbd::internal::littlefs::{Depth, Pair, Row};

fn judge(first: Block, second: Block) -> Pair {
    Pair::read(&mut Medium::new(&[first, second]), [0, 1], Depth::Whole)
}

#[test]
fn a_log_and_its_copy_are_level_only_if_each_has_it_all_and_nothing_behind() {
    for (log, copy, row) in [
        ("cbc...", "cbc...", Row::Level),
        ("cbcbbc", "cbcbbc", Row::Level),
        ("c2c,..", "cc1...", Row::Level),
        ("ccc...", "cc....", Row::Uneven),
        ("ccX...", "cc....", Row::Uneven),
        ("cc....", "ccb...", Row::Uneven),
        ("cc..x.", "cc....", Row::Uneven),
        ("ccc...", "cXc...", Row::Uneven),
    ] {
        assert_eq!(judge(block(5, log), block(5, copy)).row, row, "{log}, {copy}");
    }
}

#[test]
fn no_debris_in_the_other_block_is_a_reason_to_refuse_a_log() {
    for other in ["......", "XXXXXX", "Xccc..", ".ccc..", "wwwwww", "icc...", "b....."] {
        for revision in [4, 5] {
            let pair = judge(block(revision, other), block(5, "ccc..."));
            assert_eq!(
                (pair.row, pair.blocks(), pair.log.end),
                (Row::Single, [1, 0], 96),
                "{other}"
            );
        }
    }
}

#[test]
fn of_two_logs_the_newer_one_with_a_commit_counts() {
    for (first, second, in_use) in [
        (block(5, "c."), block(4, "cc"), 0),
        (block(4, "cc"), block(5, "c."), 1),
        (block(u32::MAX, "cc"), block(0, "c."), 1),
        (block(5, "b."), block(4, "cc"), 1),
    ] {
        let pair = judge(first, second);
        assert_eq!((pair.row, pair.log.block), (Row::Single, in_use));
    }
}

#[test]
fn a_finished_commit_that_can_not_be_reached_is_a_gap() {
    for follows in [Follows::Erased, Follows::ErasedCrc] {
        let block = |revision, picture| block(revision, picture).with(|it| it.follows = follows);
        for picture in ["cXc...", "cXbbbc", "cic...", "c.c...", "c..c..", "cW..c."] {
            assert_eq!(judge(block(5, picture), block(5, picture)).row, Row::Gap, "{picture}");
            assert_eq!(judge(block(5, picture), block(4, "cc")).row, Row::Gap, "{picture}");
        }
        assert_eq!(judge(block(5, "cX...."), block(5, "cXc...")).row, Row::Gap);
        assert_eq!(judge(block(4, "cc...."), block(5, "bXcc..")).row, Row::Gap);
    }
}

#[test]
fn old_commits_that_lay_behind_a_log_when_it_was_written_are_no_gap() {
    let log = block(5, "cWc...").with(|it| it.follows = Follows::OtherCrc);
    assert_eq!(judge(log.clone(), log).row, Row::Level);
}

#[test]
fn a_pair_with_no_commit_or_outside_the_medium_is_lost() {
    assert_eq!(judge(block(5, "Xc"), block(4, "b.")).row, Row::Lost);
    assert_eq!(Pair::read(&mut Medium::new(&[block(1, "c")]), [0, 1], Depth::Whole).row, Row::Lost);
}
