//! Random sequences of writes, cuts, flips, heavy damage and steps, against a model of what is synced.

use crate::common::words::decode;
use crate::common::{LfsResult, Tree};
use crate::medium::{BLOCK, commits, data_of, flip, hd6, undo};
use crate::rig::{DISK_2_0, DISK_2_1, Rig, noise};
use crate::ways::Outcome::*;
use crate::ways::{Booted, PLAIN, Way};
use eccbd::sim::{Rng, Tear};
use std::ops::Range;

const FOLDERS: [&str; 4] = ["", "a/", "a/b/", "z/"];

#[derive(Debug, Default)]
struct Tally {
    steps: u64,
    refreshed: u64,
    unfinished: u64,
    torn: u64,
    cuts: u64,
    damages: u64,
}

struct Sequence<'a> {
    seed: u64,
    rig: Rig,
    rng: Rng,
    tally: &'a mut Tally,
}

impl Sequence<'_> {
    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.below(items.len() as u64) as usize].clone()
    }

    /// Only perfect codewords get flips, so all stay correctable, even after a cut.
    fn flip_some(&mut self) {
        for _ in 0..self.pick(&[1, 20, 200]) {
            let (at, bits) = (self.rng.below(64 * BLOCK as u64) as usize, 1 + self.rng.below(2));
            self.rig.flash.damage(|cells| {
                let found = decode(&mut hd6(), &mut cells[at / 64 * 64..][..64].to_vec());
                cells[at] ^= if found == Ok(0) { (1 << bits) - 1 } else { 0 };
            });
        }
    }

    /// Makes a change. `states` gets each that a power cut may leave.
    fn change(&mut self, fs: &dyn Booted, states: &mut Vec<Tree>) -> LfsResult {
        let mut tree = states[0].clone();
        let [path, other] =
            [(); 2].map(|()| format!("{}file-{}", self.pick(&FOLDERS), self.rng.below(5)));
        // littlefs itself goes wrong if it relocates twice in a rename between directories, or in
        // the removal of one.
        let is_steady = self.rig.way.is_c() && self.rig.block_cycles >= 500;
        let folder = |path: &str| path.rsplit_once('/').map(|it| it.0.to_owned());
        let may_rename = is_steady || folder(&path) == folder(&other);
        let result = match self.rng.below(8) {
            0 if tree.remove(&path).is_some() => fs.remove(&path),
            1 if may_rename && path != other && tree.contains_key(&path) => {
                let data = tree.remove(&path).unwrap();
                tree.insert(other.clone(), data);
                fs.rename(&path, &other)
            }
            2 if is_steady && tree.remove("a/new").is_some() => fs.remove("a/new"),
            2 if !tree.contains_key("a/new") => {
                tree.insert("a/new".into(), None);
                fs.mkdir("a/new")
            }
            _ => {
                let used: usize =
                    tree.values().flatten().map(|data| data.len().div_ceil(900)).sum();
                let len = self.pick(&[8, 50, 50, 200, 3000][..if used < 28 { 5 } else { 3 }]);
                let data = noise(self.rng.next_u64(), len);
                tree.entry(path.clone()).or_insert(Some(Vec::new()));
                states.push(tree.clone());
                tree.insert(path.clone(), Some(data.clone()));
                fs.write(&path, &data)
            }
        };
        if result.is_ok() {
            states.clear();
        }
        states.push(tree);
        result
    }

    /// One boot, until its work is done or the power fails. Returns the states that it may leave.
    fn boot(&mut self, is_damaged: bool) -> Vec<Tree> {
        let (mut states, seed) = (vec![self.rig.expected.tree.clone()], self.seed);
        (self.rig.budget, self.rig.mounts_first) = (self.pick(&[0, 1, 3]), is_damaged);
        if self.rng.chance(0.4) {
            let tear = self.pick(Tear::ALL);
            self.rig.flash.cut_power_after(self.rng.below(120), tear);
        }
        let rig = self.rig.clone();
        let booted = rig.try_boot(|fs| {
            fs.start(PLAIN);
            for _ in 0..40 {
                match self.rng.below(8) {
                    _ if !rig.flash.has_power() => break,
                    0 => self.flip_some(),
                    1 | 2 if !is_damaged => {
                        let result = self.change(fs, &mut states);
                        assert!(
                            result.is_ok() || !rig.flash.has_power(),
                            "seed {seed}: {result:?}"
                        );
                    }
                    _ => match fs.step() {
                        None => fs.start(PLAIN),
                        Some((path, outcome)) => {
                            // Between its steps, a new copy can take flips.
                            let is_well = [Clean, Refreshed, Torn, Unfinished, Open]
                                .contains(&outcome)
                                || (outcome == Stuck && rig.budget > 0);
                            let has_cause = is_damaged || !rig.flash.has_power();
                            assert!(is_well || has_cause, "seed {seed}: {path} is {outcome:?}");
                            self.tally.steps += 1;
                            self.tally.refreshed += u64::from(outcome == Refreshed);
                            self.tally.torn += u64::from(outcome == Torn);
                            self.tally.unfinished += u64::from(outcome == Unfinished);
                        }
                    },
                }
            }
        });
        assert!(
            booted.is_ok() || !rig.flash.has_power(),
            "seed {seed}: the mount gives {booted:?}"
        );
        self.tally.cuts += u64::from(!rig.flash.has_power());
        rig.flash.restore_power();
        states
    }

    /// Until littlefs has finished a rename that was cut, an entry beside it can look missing.
    /// That is done on a copy, so that the scrub still meets it.
    fn tree(&self) -> LfsResult<Tree> {
        let disk = self.rig.fork().layer();
        disk.mount().and_then(|fs| fs.make_consistent().and_then(|()| fs.tree()))
    }

    fn live(&mut self) {
        let (states, seed) = (self.boot(false), self.seed);
        let found = self.tree().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let paths = found.keys().chain(states[0].keys());
        let changed: Vec<_> = paths.filter(|&it| found.get(it) != states[0].get(it)).collect();
        assert!(states.contains(&found), "seed {seed}: {changed:?}");
        self.rig.expected.tree = found;
    }

    /// Spoils a codeword, scrubs, and undoes what is left of the damage.
    fn suffer(&mut self) {
        // A cut may have left a directory in one block.
        self.rig.change(|fs| fs.make_consistent().unwrap());
        let blocks: Vec<_> = self.rig.inspect(|fs| fs.live_blocks().unwrap()).into_iter().collect();
        let (block, seed) = (self.pick(&blocks) as usize, self.seed);
        let cells = self.rig.flash.undamaged_bytes();
        let written = cells[block * BLOCK..][..BLOCK].chunks(64).rposition(|it| it != [0xFF; 64]);
        // Blocks that only lost pointers lead to are given out again.
        let first = u64::from(commits(&data_of(&self.rig.flash, block)).is_empty());
        let unit = self.rng.below(written.unwrap_or(0) as u64 + 1).max(first) as usize;
        let start = block * BLOCK + unit * 64;
        undo(&self.rig.flash, start..start + 64);
        let at = start + self.rng.below(62) as usize;
        (at..at + self.pick(&[1, 3])).for_each(|at| flip(&self.rig.flash, at, 3));
        self.tally.damages += 1;

        self.boot(true);
        undo(&self.rig.flash, start..start + 64);
        let is_whole = self.tree().as_ref() == Ok(&self.rig.expected.tree);
        assert!(is_whole, "seed {seed}: unit {unit} of block {block} could have been salvaged");
    }
}

fn run(seeds: Range<u64>) -> Tally {
    let mut tally = Tally::default();
    for seed in seeds {
        let way = [Way::Create, Way::Mount, Way::Unchecked, Way::Checked][seed as usize % 4];
        let mut rig = Rig::new(way, if way.is_c() && seed & 4 == 0 { DISK_2_1 } else { DISK_2_0 });
        rig = rig.on(rig.flash.fork().with_seed(seed));
        rig.block_cycles = if seed & 8 == 0 { 500 } else { 4 };
        rig.holding(&FOLDERS[1..].iter().map(|&folder| (folder, 0)).collect::<Vec<_>>());
        let mut sequence = Sequence { seed, rig, rng: Rng::new(seed), tally: &mut tally };
        for _ in 0..12 {
            sequence.live();
            if sequence.rng.chance(0.5) {
                sequence.suffer();
            }
        }
    }
    tally
}

#[test]
fn nothing_is_lost_that_the_damage_alone_did_not_lose() {
    let tally = run(0..80);
    let Tally { refreshed, unfinished, cuts, damages, .. } = tally;
    assert!([refreshed, unfinished, cuts, damages].iter().all(|&count| count > 100), "{tally:?}");
}

#[test]
#[ignore = "slow: make test-slow"]
fn nor_in_many_more_sequences() {
    let seeds = std::env::var("SEEDS").unwrap_or("80..10000".into());
    let (first, end) = seeds.split_once("..").expect("SEEDS is a range, such as 80..10000");
    println!("{:?}", run(first.parse().unwrap()..end.parse().unwrap()));
}
