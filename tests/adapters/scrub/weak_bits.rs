//! A codeword that is correctable on most reads, and fails on one in the middle of a scrub.

use super::{BLOCK_COUNT, BLOCK_LEN, Rig};
use crate::support::{hd6, path};
use crate::tree::Tree;
use eccbd::adapter::littlefs2_08::{Outcome, OverDevice, Protected, Scrub};
use eccbd::sim::{Flash, FlashError};
use eccbd::{Device, Geometry, LayerConfig};
use littlefs2::consts::U60;
use littlefs2::fs::Filesystem;
use std::cell::Cell;

/// Gets three bits wrong in one of its reads of the unit at `address`.
struct Misreading<'a> {
    flash: Flash,
    address: u32,
    good_reads_left: &'a Cell<i32>,
}

impl Device for Misreading<'_> {
    type Error = FlashError;

    fn geometry(&self) -> Geometry {
        self.flash.geometry()
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), FlashError> {
        self.flash.read(block, offset, data)?;
        if block * BLOCK_LEN as u32 + offset == self.address {
            let left = self.good_reads_left.replace(self.good_reads_left.get() - 1);
            data[5] ^= if left == 0 { 0b111 } else { 0 };
        }
        Ok(())
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), FlashError> {
        self.flash.program(block, offset, data)
    }

    fn erase(&mut self, block: u32) -> Result<(), FlashError> {
        self.flash.erase(block)
    }
}

/// Scrubs a copy of `original` once for each read of the unit that holds `bit`, failing that read.
fn fail_each_read(original: &Rig, bit: u64, config: LayerConfig) -> Vec<Outcome> {
    let (tree, mut outcomes) = (original.tree(), Vec::new());
    for good_reads in 0.. {
        let rig: Rig = Rig::on(original.flash.fork());
        let address = (bit / 512 * 64) as u32;
        let good_reads_left = &Cell::new(-1);
        let device = Misreading { flash: rig.flash.clone(), address, good_reads_left };
        let medium = OverDevice::<_, BLOCK_LEN, BLOCK_COUNT>::new(device);
        let disk = Protected::<_, 64, U60>::with_config(medium, hd6(64), config).unwrap();
        let (mut disk, mut allocation) = (disk.with_probe(&rig.probe), Filesystem::allocate());
        let mut fs = Filesystem::mount(&mut allocation, &mut disk).unwrap();
        good_reads_left.set(good_reads);
        let mut scrub = Scrub::new(&rig.probe);
        outcomes.extend(std::iter::from_fn(|| Some(scrub.step(&mut fs)?.outcome)));

        assert!(rig.tree() == tree, "read {good_reads} of the unit at {address}");
        if good_reads_left.get() >= 0 {
            break;
        }
    }
    outcomes
}

#[test]
fn a_read_that_fails_once_makes_no_rollback_or_wrong_byte_permanent() {
    let tree = Tree::of(&[("d/", 0), ("d/data", 700)]);
    let rig: Rig = Rig::holding(&tree);
    rig.mounted(|fs| {
        fs.set_attribute(&path("d/data"), 0, b"middle").unwrap();
        fs.set_attribute(&path("d/data"), 1, b"latest").unwrap();
    });
    let data = tree.0["d/data"].data.as_ref().unwrap();
    let [start, end] = [&data[..8], &data[692..]].map(|bytes| rig.find(bytes));
    let [middle, latest] = [b"middle", b"latest"].map(|value| rig.find(value));
    // The directory needs rewriting or does not; the file always does.
    for flip in [start, rig.find(b"data")] {
        rig.flash.flip_bits(&[flip]).unwrap();
        for config in [LayerConfig::new(), LayerConfig::new().with_uncorrectable_passed_up()] {
            let outcomes = [middle, latest, end].map(|bit| fail_each_read(&rig, bit, config));
            assert!(outcomes[..2].iter().all(|outcomes| !outcomes.contains(&Outcome::Damaged)));
        }
    }
}
