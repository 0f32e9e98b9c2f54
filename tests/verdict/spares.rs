//! The other block, which is a loss if it is the newer one.

use crate::picture::*;
use eccbd::internal::littlefs::Depth;

const STALE: u32 = REVISION - 1;
const NEWER: u32 = REVISION + 1;

fn judge(mut medium: Medium, depth: Depth) -> String {
    let pair = medium.judge(depth);
    assert_eq!((pair.log.block % 2, pair.verdict()), (0, pair.of_spare.max(pair.of_log)));
    describe(pair.of_spare, &pair)
}

fn beside(revision: u32, spare: Block) -> String {
    judge(Medium::of_pair(block(revision, "cc......"), spare), Depth::Near)
}

/// Each case is the revision as it reads, and the picture.
#[track_caller]
fn check(revision: u32, cases: &[(u32, &'static str, &str)]) {
    for &(found, picture, expected) in cases {
        assert_eq!(
            beside(revision, block(7, picture).found(found)),
            expected,
            "{found:#x}, {picture}"
        );
    }
}

#[test]
fn an_erased_start_is_sound_unless_commits_follow() {
    for (picture, near, whole) in [
        ("....", "Sound", "Sound"),
        (".w..", "Sound", "Sound"),
        (".c..", "Torn", "Torn"),
        ("..c.", "Sound", "Torn"),
    ] {
        let medium = || Medium::of_pair(block(REVISION, "c"), block(STALE, picture));
        assert_eq!(
            [Depth::Near, Depth::Whole].map(|it| judge(medium(), it)),
            [near, whole],
            "{picture}"
        );
    }
}

#[test]
fn a_start_that_reads_well_is_believed_unless_it_may_be_a_wrong_correction() {
    let cases = [
        (STALE, "1c..", "Sound"),
        (0x1515_1515, "wc..", "Sound"),
        (0x1515_1511, "Wc..", "Damaged"),
        (0x1515_1511, "W...", "Torn"),
        (NEWER, "b...", "Torn"),
        (NEWER, "bXc.", "Damaged"),
        (NEWER, "bXcXcXcX", "Damaged"),
    ];
    check(REVISION, &cases);
    // A new pair rounds its revision up.
    check(0x2_0000, &[(0x1_0001, "Wc..", "Sound"), (0x1_0000, "Wc..", "Damaged")]);

    let log = block(REVISION, "cw..").with(|it| it.follows = Follows::OtherCrc);
    assert_eq!(judge(Medium::of_pair(log, block(NEWER, "bXc.")), Depth::Near), "Torn");
}

#[test]
fn check_bytes_that_prove_a_revision_outweigh_how_it_reads() {
    for (found, proven, expected) in [
        (STALE, &[][..], "Sound, debris"),
        (NEWER, &[STALE], "Sound, debris"),
        (STALE, &[NEWER], "Damaged"),
        (STALE, &[STALE, NEWER], "Damaged"),
        (u32::MAX, &[NEWER], "Damaged"),
    ] {
        let spare = block(7, "uccc").found(found).with(|it| it.proven = proven.into());
        assert_eq!(beside(REVISION, spare), expected, "{found:#x}, {proven:x?}");
    }
    let spoilt = block(7, "uXXc").found(STALE | 0x100).with(|it| it.proven = vec![NEWER]);
    assert_eq!(beside(REVISION, spoilt), "Damaged");
    // A burst often leaves zeros.
    for (zeros, picture, expected) in
        [(5, "XXcc", "Damaged"), (4, "XXcc", "Torn"), (4, "Xccc", "Damaged")]
    {
        assert_eq!(beside(1, block(7, picture).with(|it| it.start = vec![0; zeros])), expected);
    }
}

#[test]
fn the_mark_shows_a_block_to_be_stale() {
    let cases =
        [(NEWER, "uccM....", "Torn"), (NEWER, "ucc....m", "Torn"), (NEWER, "uccw....", "Damaged")];
    check(REVISION, &cases);
    let mut half_gone = Medium::of_pair(block(REVISION, "c"), block(NEWER, "uccm"));
    half_gone.cells[3][3 * UNIT + UNIT / 2] = 0xFF;
    assert_eq!(judge(half_gone, Depth::Near), "Damaged");
}

#[test]
fn a_block_with_no_later_commit_has_lost_at_most_its_only_one() {
    check(REVISION, &[(NEWER, "u...", "Torn"), (0x1515_1515, "Xw..", "Torn")]);

    // What a new pair counted on from is near its revision, and has no first tag.
    for (found, id, expected) in [
        (0x8030, 0x003, "Sound, debris"),
        (0x8030, 0x0FF, "Sound, debris"),
        (0x8030, 0x001, "Torn"),
        (0x8030, 0x1FF, "Torn"),
        (0x7_0000 | REVISION, 0x003, "Sound, debris"),
        (0xF_0000 | REVISION, 0x003, "Torn"),
        (0x1_0000 | !REVISION & 0xFF, 0x003, "Torn"),
        (NEWER, 0x003, "Torn"),
        (0, 0x003, "Torn"),
    ] {
        let start = [u32::to_le_bytes(found), u32::to_be_bytes(id << 10)].concat();
        assert_eq!(
            beside(REVISION, block(7, "X").with(|it| it.start = start)),
            expected,
            "{found:#x}, {id:#x}"
        );
    }

    let start = [0x7654_0000u32.to_le_bytes(), (3u32 << 10).to_be_bytes()].concat();
    assert_eq!(beside(0x7654_01F5, block(7, "X").with(|it| it.start = start)), "Sound, debris");

    for (found, expected) in [(0x1515_1515, "Sound, noise"), (NEWER, "Torn, noise")] {
        let medium = Medium::of_pair(block(REVISION, "ccXX"), block(7, "XXXX").found(found));
        assert_eq!(judge(medium, Depth::Near), expected);
    }
    let noisy_root = |spare| [block(2, "cXXX"), block(1, "cXXX"), block(REVISION, "cccc"), spare];
    assert_eq!(judge(Medium::new(&noisy_root(block(7, "XXXX"))), Depth::Near), "Sound, noise");
}

#[test]
fn an_empty_first_root_beside_a_ruined_block_has_lost_everything() {
    let empty = block(1, "c");
    let with_tag = |tag| empty.clone().with(|it| it.tag = tag);
    let with_tail = block(1, "bc").with(|it| it.tag = (0x600 << 20 | 0x3FF << 10, 8));
    for (root, spare, expected) in [
        (empty.clone(), "XXXX", "Damaged"),
        (empty.clone(), "XXXw", "Damaged"),
        (empty.clone(), "XXww", "Torn"),
        (empty.clone(), "XXX.", "Torn"),
        (block(2, "c"), "XXXX", "Torn"),
        (with_tag((0x001 << 20 | 1 << 10, 1)), "XXXX", "Torn"),
        (with_tail, "XXXX", "Torn"),
    ] {
        assert_eq!(judge(Medium::new(&[root, block(7, spare)]), Depth::Near), expected, "{spare}");
    }
    assert_eq!(judge(Medium::of_pair(empty, block(7, "XXXX")), Depth::Near), "Torn");
}

#[test]
fn a_revision_that_looks_newer_needs_an_erase_to_have_touched_the_whole_block() {
    let cases = [
        (NEWER, "uccccccc", "Damaged"),
        (NEWER, "uXXXXXXc", "Damaged"),
        (NEWER, "ucXXXccc", "Damaged"),
        (NEWER, "ucXcXccc", "Torn"),
        (NEWER, "ucXcXcccc", "Damaged"),
        (NEWER, "ucXcXcXcccccc", "Damaged"),
        (NEWER, "ucXcXcXccccc", "Torn"),
        (NEWER | 0x100, "uXXc", "Torn"),
        (NEWER | 0x100, "uXc.", "Damaged"),
        (NEWER & !0x10, "uXXc", "Damaged"),
    ];
    check(REVISION, &cases);
}

#[test]
fn any_other_revision_needs_some_sign_of_an_erase() {
    let noise = 0x1515_1511;
    let cases = [
        (noise, "Xccc", "Damaged"),
        (noise, "XXc.", "Damaged"),
        (noise, "XXXc", "Torn"),
        (noise, "XcXc", "Torn"),
        (0, "Xccc", "Damaged"),
        (0x11, "Xccc", "Torn"),
        // Few bits are raised, and it is nearer to the stale revision.
        (STALE | 0x0701_0000, "Xccc", "Damaged"),
        (STALE | 0x0700_0000, "Xccc", "Torn"),
        (NEWER | 0x0300_0000, "Xccc", "Damaged"),
        (STALE & !4 | 0x0100_0000, "Xccc", "Damaged"),
        // Whole bytes are erased from the front, and a part of the next.
        (0x0000_00FF, "Xccc", "Torn"),
        (0x0000_00F7, "Xccc", "Damaged"),
        (0x0055_FFFF, "Xccc", "Torn"),
        (0x0055_7FFF, "Xccc", "Damaged"),
    ];
    check(REVISION, &cases);
    check(0x7600_0035, &[(0x7600_00FF, "Xccc", "Torn")]);
    // A flip has lowered one bit of the stale revision, or of the newer.
    check(0x2AA9_6A85, &[(0x28A9_6A84, "uc..", "Torn"), (0x28A9_6A86, "uc..", "Damaged")]);
    // All of it is erased, but for a flip or two.
    for (found, next_byte, expected) in
        [(!0x14, 0xFF, "Torn"), (!0x15, 0xFF, "Damaged"), (!0x14, 0xF0, "Damaged")]
    {
        let spare = block(7, "Xccc").found(found).with(|it| it.start.push(next_byte));
        assert_eq!(beside(REVISION, spare), expected, "{found:#x}, {next_byte:#x}");
    }
}
