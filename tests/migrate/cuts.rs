//! Power cuts. After each, either the old firmware or the new must find everything.

use crate::common::bindings::*;
use crate::contents::Contents;
use crate::keeping::{interrupted, made, with_moved_superblock};
use crate::rig::*;
use eccbd::sim::{Rng, Tear};
use std::ops::Range;

/// How many cuts left the old filesystem and how many the new, and how many hit a recovery.
#[derive(Debug, Default)]
pub struct Tally {
    old: u64,
    new: u64,
    in_recovery: u64,
    /// Recoveries after which a directory's block had bits to correct.
    left_short: u64,
    /// Whether a cut since the commit point has done a part of its program or erase.
    is_torn: bool,
}

impl Tally {
    /// Boots the new firmware, and says whether the power failed during that.
    fn cut(&mut self, rig: &Rig, contents: &Contents, operations: u64, tear: Tear) -> bool {
        rig.flash().cut_power_after(operations, tear);
        drop(rig.boot().firmware.mount());
        let was_cut = !rig.flash().has_power();
        rig.flash().restore_power();
        if !was_cut {
            return false;
        }
        let context = format!("{tear:?} after {operations}");
        let (old, new) = (rig.repaired_contents(), rig.firmware(rig.to, ECCBD_READ_ONLY));
        let found = new.mount().ok().filter(|_| new.state().state == ECCBD_FS_PROTECTED);
        // After the commit point, only a torn erase of the old root can show a part of it.
        self.is_torn |= found.is_some() && !matches!(tear, Tear::Nothing | Tear::Everything);
        let is_gone = found.is_some() && (old.is_err() || self.is_torn);
        assert!(is_gone || old.as_ref() == Ok(contents), "{context}: {:?}", old.err());
        if let Some(fs) = found {
            assert!(Contents::read(&fs).as_ref() == Ok(contents), "{context}");
            self.new += 1;
        } else {
            self.old += 1;
        }
        true
    }

    /// Cuts a conversion at each of its programs and erases, in each of `tears`.
    pub fn cut_everywhere(&mut self, start: &Rig, contents: &Contents, tears: &[Tear]) {
        for &tear in tears {
            for operations in 0.. {
                let rig = start.fork(operations);
                if !self.cut(&rig, contents, operations, tear) {
                    break;
                }
                self.finish(&rig, contents);
            }
        }
    }

    /// Makes at least `count` cuts, of which a third or so are of the boot after another.
    pub fn cut_at_random(&mut self, start: &Rig, contents: &Contents, rng: &mut Rng, count: u64) {
        let goal = self.total() + count;
        let whole = length_of_next_boot(start);
        while self.total() < goal {
            let rig = start.fork(rng.next_u64());
            let (mut length, mut is_recovery) = (whole, false);
            while length > 0 {
                // Half of the cuts are near the commit point.
                let span = if rng.chance(0.5) { length } else { length.min(48) };
                let tear = Tear::ALL[rng.below(Tear::ALL.len() as u64) as usize];
                let was_cut = self.cut(&rig, contents, length - 1 - rng.below(span), tear);
                self.in_recovery += u64::from(was_cut && is_recovery);
                (length, is_recovery) =
                    (if rng.chance(0.33) { length_of_next_boot(&rig) } else { 0 }, true);
            }
            self.finish(&rig, contents);
        }
    }

    fn finish(&mut self, rig: &Rig, contents: &Contents) {
        let boot = rig.boot();
        assert_eq!(boot.firmware.mount().err(), None);
        assert!(boot.outcome().0 <= ECCBD_MIGRATION_CONVERTED, "{:?}", boot.outcome());
        self.left_short += u64::from(std::mem::take(&mut self.is_torn) && rig.scrub_short_block());
        rig.assert_finished(contents);
    }

    pub fn total(&self) -> u64 {
        self.old + self.new
    }

    pub fn assert_both_sides_were_hit(&self) {
        println!("{} cuts: {self:?}", self.total());
        assert!(self.old > 0 && self.new > 0);
    }
}

/// In programs and erases.
fn length_of_next_boot(rig: &Rig) -> u64 {
    let copy = rig.fork(0);
    copy.flash().reset_counts();
    drop(copy.boot().firmware.mount());
    copy.flash().counts().programs + copy.flash().counts().erases
}

type Change = (Option<Layout>, Layout);

const TO_CRCS: [Change; 3] = [(None, HD6), (None, LONG_HD6), (Some(HD6), LONG_HD6)];
/// These get fewer cuts. A mount searches long for one more flip in what is no codeword of theirs.
const TO_REED_SOLOMON: [Change; 4] =
    [(None, RS_4), (Some(HD6), RS_8), (Some(RS_16), RS_8), (Some(RS_8), RS_16)];

#[test]
fn a_cut_at_any_program_or_erase_leaves_one_filesystem_whole() {
    let mut tally = Tally::default();
    for (seed, (from, to)) in (0..).zip(TO_CRCS) {
        let (rig, contents) = Rig { from, to, ..Rig::new(512, 24) }.filled(seed, 9);
        tally.cut_everywhere(&rig, &contents, Tear::ALL);
    }
    let (rig, contents) = Rig { from: Some(HD6), to: RS_8, ..Rig::new(512, 16) }.filled(0, 6);
    tally.cut_everywhere(&rig, &contents, &[Tear::RandomBits]);
    tally.assert_both_sides_were_hit();
}

/// Its root would fit a codeword, and so be a valid commit without the check bytes.
#[test]
fn a_cut_in_the_root_of_an_empty_filesystem_leaves_one_whole() {
    let (mut tally, mut rng) = (Tally::default(), Rng::new(1));
    let (rig, contents) = made(Rig { to: LONG_HD6, ..Rig::new(512, 4) }, |_| Ok(()));
    tally.cut_at_random(&rig, &contents, &mut rng, 500);
    tally.assert_both_sides_were_hit();
}

/// For each seed, cuts five new filesystems `count` times each, and a sixth less often.
fn campaign(seeds: Range<u64>, count: u64) -> Tally {
    let (mut tally, states) = (Tally::default(), [None, Some(LONG_HD6)].map(interrupted));
    for seed in seeds {
        let mut rng = Rng::new(seed);
        let mut starts = vec![with_moved_superblock(Rig::new(512, 24))];
        for (from, to) in TO_CRCS {
            starts.push(Rig { from, to, ..Rig::new(512, 36) }.filled(rng.next_u64(), 14));
        }
        let states = &states[usize::from(seed % 4 == 3)];
        let (rig, contents, _) = states[rng.below(states.len() as u64) as usize].clone();
        starts.push((rig, contents));
        for (rig, contents) in starts {
            tally.cut_at_random(&rig, &contents, &mut rng, count);
        }
        let (from, to) = TO_REED_SOLOMON[seed as usize % 4];
        let (rig, contents) = Rig { from, to, ..Rig::new(512, 36) }.filled(rng.next_u64(), 12);
        tally.cut_at_random(&rig, &contents, &mut rng, (count / 20).max(8));
        tally.assert_both_sides_were_hit();
    }
    assert!(tally.in_recovery > 0);
    tally
}

#[test]
fn the_call_of_its_own_leaves_each_directory_in_both_blocks_whenever_the_power_fails() {
    let (start, contents) = made(Rig::new(512, 24), |fs| {
        ["a", "b", "b/c"].iter().try_for_each(|path| fs.mkdir(path))?;
        fs.write("b/c/file", &[1; 700])
    });
    for operations in 0..=length_of_next_boot(&start) {
        let rig = start.fork(operations);
        rig.flash().cut_power_after(operations, Tear::Nothing);
        let _ = rig.boot().migrate();
        rig.flash().restore_power();
        assert_eq!(rig.boot().migrate(), Ok(()));
        let (cells, firmware) = (rig.flash().bytes(), rig.firmware(rig.to, ECCBD_READ_ONLY));
        let fs = firmware.mount().unwrap();
        for pair in ["/", "a", "b", "b/c"].iter().flat_map(|path| fs.pairs_of(path).unwrap()) {
            let [first, second] = pair.map(|block| &cells[block as usize * 512..][..512]);
            assert!(first == second, "{pair:?}, after {operations}");
        }
        rig.assert_finished(&contents);
    }
}

#[test]
fn random_cuts_leave_one_filesystem_whole() {
    assert!(campaign(0..4, 16).total() >= 320);
}

#[test]
#[ignore = "takes minutes: make test-slow"]
fn a_hundred_thousand_random_cuts_leave_one_filesystem_whole() {
    assert!(campaign(4..104, 200).total() >= 100_000);
}
