//! The scrub for littlefs2.

mod healing;
mod limits;
mod newer_block;
mod power_loss;
mod walk;
mod weak_bits;

use crate::support::{chip, flip_in_each_codeword, hd6};
use crate::tree::Tree;
use eccbd::Health;
use eccbd::adapter::littlefs2_08::{Outcome, OverDevice, Probe, Protected, Scrub};
use eccbd::crc::Crc;
use eccbd::sim::Flash;
use littlefs2::consts::U60;
use littlefs2::fs::Filesystem;
use std::cell::Cell;

/// Blocks are small, so that directories split and files span several.
const BLOCK_LEN: usize = 512;
const BLOCK_DATA_LEN: usize = 480;
const BLOCK_COUNT: usize = 96;

type Disk<'a, const CYCLES: isize> = Protected<
    OverDevice<Flash, BLOCK_LEN, BLOCK_COUNT, CYCLES>,
    64,
    U60,
    Crc,
    &'a Cell<Health>,
    &'a Probe,
>;
type Fs<'f, 'a, const CYCLES: isize> = Filesystem<'f, Disk<'a, CYCLES>>;

/// A filesystem on simulated flash, whose pairs move after `CYCLES` erases.
struct Rig<const CYCLES: isize = 500> {
    flash: Flash,
    health: Cell<Health>,
    probe: Probe,
}

impl<const CYCLES: isize> Rig<CYCLES> {
    fn on(flash: Flash) -> Self {
        Self { flash, health: Cell::default(), probe: Probe::new() }
    }

    fn holding(tree: &Tree) -> Self {
        let rig = Self::on(chip(BLOCK_LEN as u32, BLOCK_COUNT as u32));
        Filesystem::format(&mut rig.disk()).unwrap();
        rig.mounted(|fs| tree.write(fs));
        rig
    }

    fn disk(&self) -> Disk<'_, CYCLES> {
        let disk = Protected::new(OverDevice::new(self.flash.clone()), hd6(64)).unwrap();
        disk.with_observer(&self.health).with_probe(&self.probe)
    }

    fn mounted<T>(&self, work: impl FnOnce(&mut Fs<CYCLES>) -> T) -> T {
        let (mut allocation, mut disk) = (Filesystem::allocate(), self.disk());
        work(&mut Filesystem::mount(&mut allocation, &mut disk).unwrap())
    }

    fn flip_everywhere(&self, count: usize) {
        self.flash.damage(|cells| flip_in_each_codeword(cells, 64, count));
    }

    /// The first bit of the one place that holds `bytes`.
    fn find(&self, bytes: &[u8]) -> u64 {
        let cells = self.flash.bytes();
        let mut places = (0..cells.len()).filter(|&at| cells[at..].starts_with(bytes));
        let place = places.next().expect("the bytes are stored");
        assert_eq!(places.next(), None);
        place as u64 * 8
    }

    /// Three flips are one more than the code corrects, and are always detected.
    fn spoil(&self, bit: u64) {
        self.flash.flip_bits(&[bit, bit + 3, bit + 5]).unwrap();
    }

    fn scrub(&self) -> Pass {
        self.scrub_with(Scrub::new(&self.probe))
    }

    fn scrub_with(&self, mut scrub: Scrub) -> Pass {
        self.mounted(|fs| Pass::run(&mut scrub, fs))
    }

    fn tree(&self) -> Tree {
        self.mounted(|fs| Tree::read(fs).unwrap())
    }

    /// Mounting reads both blocks of every pair, and the rest reads every file.
    #[track_caller]
    fn assert_holds_without_a_flip(&self, tree: &Tree) {
        self.health.take();
        assert_eq!(&self.tree(), tree);
        assert_eq!(self.health.get(), Health::default());
    }
}

/// The steps of a scrub, up to the end of a pass.
#[derive(Debug)]
struct Pass(Vec<(String, Outcome)>);

impl Pass {
    fn run<const CYCLES: isize>(scrub: &mut Scrub, fs: &mut Fs<CYCLES>) -> Self {
        let step = || scrub.step(fs).map(|step| (name_in_tree(step.path.as_str()), step.outcome));
        Self(std::iter::from_fn(step).collect())
    }

    fn paths(&self) -> Vec<&str> {
        self.0.iter().map(|(path, _)| path.as_str()).collect()
    }

    fn except(&self, outcomes: &[Outcome]) -> Vec<(&str, Outcome)> {
        let steps = self.0.iter().map(|(path, outcome)| (path.as_str(), *outcome));
        steps.filter(|(_, outcome)| !outcomes.contains(outcome)).collect()
    }

    fn changes(&self) -> Vec<(&str, Outcome)> {
        self.except(&[Outcome::Clean])
    }

    fn troubles(&self) -> Vec<(&str, Outcome)> {
        self.except(&[Outcome::Clean, Outcome::Refreshed])
    }
}

/// A step's path as a [`Tree`] has it: only the root keeps its slash.
fn name_in_tree(path: &str) -> String {
    assert!(path.starts_with('/') || path.len() == 255, "{path}");
    path.strip_prefix('/').filter(|rest| !rest.is_empty()).unwrap_or(path).to_owned()
}

/// A filesystem with every kind of pair: a superblock that the root has left, an empty
/// directory, and a directory whose first pair has lost all its entries.
fn awkward() -> (Rig<5>, Tree) {
    use crate::support::path;
    let names: Vec<_> = (0..12).map(|index| format!("logs/entry-number-{index:02}")).collect();
    let mut entries = vec![("data", 1200), ("empty/", 0), ("logs/", 0), ("small", 20)];
    entries.extend(names.iter().map(|name| (name.as_str(), 10)));
    let mut tree = Tree::of(&entries);
    for name in ["/", "data", "empty"] {
        tree.0.get_mut(name).unwrap().attributes.insert(0, name.into());
    }
    let rig = Rig::holding(&tree);
    rig.mounted(|fs| {
        for name in &names[..9] {
            fs.remove(&path(name)).unwrap();
            tree.0.remove(name);
        }
        (0..60).for_each(|_| fs.set_attribute(&path("/"), 0, b"/").unwrap());
    });
    let superblocks = (rig.flash.bytes().chunks(BLOCK_LEN).skip(2))
        .filter(|block| block[8..].starts_with(b"littlefs"))
        .count();
    assert!(superblocks > 0, "the root has left blocks 0 and 1");
    (rig, tree)
}
