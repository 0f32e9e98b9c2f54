//! A filesystem, the way in that is under test, and what the filesystem ought to hold.
//!
//! Whatever the way, C's littlefs over `eccbd_create` builds the filesystem. A mount that may not
//! write inspects it, so that only the scrub can have mended anything.

use crate::common::bindings::*;
pub use crate::common::words::noise;
use crate::common::{Disk, Firmware, Fs, LfsResult, Quirky, Shared, Tree};
use crate::medium::{BLOCK, BLOCK_COUNT, chip, flip, undo};
use crate::ways::{self, Booted, Options, Pass, Way};
use eccbd::Device;
use eccbd::sim::{Flash, Tear};
use std::collections::BTreeMap;
use std::rc::Rc;

pub const DISK_2_0: u32 = 0x0002_0000;
pub const DISK_2_1: u32 = 0x0002_0001;

/// The scrub tries attributes from 0 on, so these are the ones that it could harm.
const ATTRIBUTES: [u8; 2] = [0, 1];

/// All that an application can see.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Contents {
    pub tree: Tree,
    attributes: BTreeMap<(String, u8), Vec<u8>>,
}

#[derive(Clone)]
pub struct Rig {
    pub way: Way,
    pub flash: Flash,
    pub driver: Quirky,
    pub disk_version: u32,
    /// littlefs2 has its own.
    pub block_cycles: i32,
    /// For each step. Only C takes one.
    pub budget: u32,
    /// littlefs2 takes only the flags and the re-reads.
    pub config: eccbd_config,
    /// Whether the mount sees the medium before the damage, and so leaves that to the scrub.
    pub mounts_first: bool,
    pub expected: Contents,
    health: Rc<Shared<eccbd_health>>,
}

impl Rig {
    pub fn new(way: Way, disk_version: u32) -> Self {
        let (flash, health) = (chip(BLOCK, BLOCK_COUNT), Rc::new(Shared::new(Default::default())));
        let config = eccbd_config {
            code: &raw const eccbd_crc32_hd6,
            health: health.as_ptr(),
            ..Default::default()
        };
        let (driver, expected) = (Quirky::new(&flash), Contents::default());
        Self {
            way,
            flash,
            driver,
            disk_version,
            block_cycles: 500,
            budget: 0,
            config,
            mounts_first: true,
            expected,
            health,
        }
    }

    /// The same on another chip, with a driver that has no quirks.
    pub fn on(&self, flash: Flash) -> Self {
        Self { driver: Quirky::new(&flash), flash, ..self.clone() }
    }

    pub fn fork(&self) -> Self {
        self.on(self.flash.fork())
    }

    pub fn layer(&self) -> Disk {
        // SAFETY: the configuration points to statics and to the rig's counters.
        let disk = unsafe { Disk::through_c(self.driver.clone(), self.config) };
        self.tuned(disk.unwrap())
    }

    pub fn tuned(&self, disk: Disk) -> Disk {
        disk.with(|it| (it.disk_version, it.block_cycles) = (self.disk_version, self.block_cycles))
    }

    pub fn firmware(&self, flags: u32) -> Firmware {
        let disk = self.tuned(Disk::new(self.driver.clone())).with(|it| it.cache_size = 256);
        let config = eccbd_config { flags: self.config.flags | flags, ..self.config };
        // SAFETY: the configuration points to statics and to the rig's counters.
        unsafe { Firmware::with(disk, config) }
    }

    #[track_caller]
    pub fn inspect<T>(&self, work: impl FnOnce(&Fs) -> T) -> T {
        work(&self.firmware(ECCBD_READ_ONLY).mount().expect("it mounts"))
    }

    #[track_caller]
    pub fn change<T>(&self, work: impl FnOnce(&Fs) -> T) -> T {
        work(&self.layer().mount().expect("it mounts"))
    }

    /// The address of each block of the directory's first pair.
    pub fn pair(&self, path: &str) -> [usize; 2] {
        let len = self.flash.geometry().erase_size() as usize;
        self.inspect(|fs| fs.pairs_of(path).unwrap()[0]).map(|block| block as usize * len)
    }

    /// Formats, and then as [`Self::extend`].
    pub fn build(&mut self, work: impl FnOnce(&Fs)) {
        self.layer().format().unwrap();
        self.extend(work);
    }

    /// Expects whatever `work` leaves.
    pub fn extend(&mut self, work: impl FnOnce(&Fs)) {
        self.change(work);
        self.expected = self.contents().unwrap();
        self.flash.reset_counts();
    }

    /// A path that ends in a slash is a directory, and any other a file of that length.
    pub fn holding(&mut self, entries: &[(&str, usize)]) {
        self.build(|fs| {
            for (seed, &(path, len)) in (0..).zip(entries) {
                match path.strip_suffix('/') {
                    Some(path) => fs.mkdir(path).unwrap(),
                    None => fs.write(path, &noise(seed, len)).unwrap(),
                }
            }
        });
    }

    pub fn contents(&self) -> LfsResult<Contents> {
        let firmware = self.firmware(ECCBD_READ_ONLY);
        let fs = firmware.mount()?;
        let (tree, mut attributes) = (fs.tree()?, BTreeMap::new());
        for path in tree.keys().map(String::as_str).chain(["/"]) {
            for id in ATTRIBUTES {
                attributes.extend(fs.attribute(path, id)?.map(|value| ((path.into(), id), value)));
            }
        }
        Ok(Contents { tree, attributes })
    }

    #[track_caller]
    pub fn assert_intact(&self, case: &str) {
        let found = self.contents().expect(case);
        let mut paths = found.tree.keys().chain(self.expected.tree.keys());
        assert_eq!(
            paths.find(|&it| found.tree.get(it) != self.expected.tree.get(it)),
            None,
            "{case}"
        );
        assert_eq!(found.attributes, self.expected.attributes, "{case}");
    }

    /// Undoing the damage restores every file.
    #[track_caller]
    pub fn assert_salvageable(&self, case: &str) {
        let repaired = Flash::from_image(self.flash.geometry(), &self.flash.undamaged_bytes());
        self.on(repaired.unwrap()).assert_intact(case);
    }

    /// It is intact, no block in use has a flipped bit, and each directory is in both its blocks.
    #[track_caller]
    pub fn assert_healed(&self, case: &str) {
        self.take_health();
        self.assert_intact(case);
        assert_eq!(
            (self.take_health().uncorrectable_codewords, self.live_flips()),
            (0, 0),
            "{case}"
        );
        let cells = self.flash.bytes();
        let folders = self.expected.tree.iter().filter(|it| it.1.is_none()).map(|it| it.0.as_str());
        self.inspect(|fs| {
            for pair in folders.chain(["/"]).flat_map(|path| fs.pairs_of(path).unwrap()) {
                let [first, second] = pair.map(|block| &cells[block as usize * BLOCK..][..BLOCK]);
                assert!(first == second, "{case}: {pair:?} differ");
            }
        });
    }

    #[track_caller]
    pub fn assert_unwritten(&self) {
        assert_eq!((self.flash.counts().programs, self.flash.counts().erases), (0, 0));
    }

    /// Bits of the blocks in use that differ from what was programmed.
    pub fn live_flips(&self) -> u32 {
        let (cells, undamaged) = (self.flash.bytes(), self.flash.undamaged_bytes());
        let blocks = self.inspect(|fs| fs.live_blocks().unwrap());
        let addresses = blocks.iter().flat_map(|&block| (block as usize * BLOCK..).take(BLOCK));
        addresses.map(|at| (cells[at] ^ undamaged[at]).count_ones()).sum()
    }

    /// The counters of the ways in C, which are then zeroed.
    pub fn take_health(&self) -> eccbd_health {
        // SAFETY: no call is using them.
        unsafe { self.health.as_ptr().replace(Default::default()) }
    }

    /// The address of a byte of a file that is not inline.
    pub fn address(&self, path: &str, position: usize) -> usize {
        self.inspect(|fs| {
            let mut file = fs.open(path, LFS_O_RDONLY).unwrap();
            file.seek(position as u32).and_then(|()| file.read(&mut [0])).unwrap();
            // SAFETY: the file is open.
            let lfs_file_t { block, off, .. } = unsafe { *file.as_ptr() };
            (block * self.flash.geometry().erase_size() + (off - 1) / 60 * 64 + (off - 1) % 60)
                as usize
        })
    }

    /// Makes a codeword uncorrectable, beyond what one more flip would mend.
    pub fn spoil(&self, address: usize) {
        flip(&self.flash, address, 8);
    }

    /// The same in both blocks of a directory.
    pub fn spoil_both(&self, addresses: [usize; 2]) {
        addresses.into_iter().for_each(|address| self.spoil(address));
    }

    /// Mounts, with the damage out of sight if that is wanted.
    pub fn mounting<T>(&self, mount: impl FnOnce() -> T) -> T {
        if !self.mounts_first {
            return mount();
        }
        let mask = undo(&self.flash, 0..self.flash.bytes().len());
        let (before, mounted) = (self.flash.erases_by_block(), mount());
        let (after, len) =
            (self.flash.erases_by_block(), self.flash.geometry().erase_size() as usize);
        self.flash.damage(|cells| {
            let is_kept = |at: &usize| mask[*at] != 0 && before[at / len] == after[at / len];
            (0..cells.len()).filter(is_kept).for_each(|at| cells[at] ^= mask[at]);
        });
        mounted
    }

    pub fn try_boot<T>(&self, work: impl FnOnce(&mut dyn Booted) -> T) -> LfsResult<T> {
        let (mut work, mut value) = (Some(work), None);
        ways::boot(self, &mut |fs| value = work.take().map(|work| work(fs)))?;
        Ok(value.unwrap())
    }

    #[track_caller]
    pub fn boot<T>(&self, work: impl FnOnce(&mut dyn Booted) -> T) -> T {
        self.try_boot(work).expect("it mounts")
    }

    #[track_caller]
    pub fn scrub(&self) -> Pass {
        self.scrub_with(Options::default())
    }

    #[track_caller]
    pub fn scrub_with(&self, options: Options) -> Pass {
        self.boot(|fs| fs.pass(options))
    }

    /// Cuts the power in each operation of `work`, in `tears` ways, and then calls `check`.
    /// Returns how many cuts there were.
    pub fn cut_everywhere(
        &self,
        tears: usize,
        work: impl Fn(&mut dyn Booted),
        mut check: impl FnMut(&mut Rig, &str),
    ) -> usize {
        for (cuts, &tear) in Tear::ALL.iter().cycle().enumerate() {
            let mut rig = self.on(self.flash.fork().with_seed(cuts as u64));
            rig.boot(|fs| {
                rig.flash.cut_power_after((cuts / tears) as u64, tear);
                work(fs);
            });
            if rig.flash.has_power() {
                return cuts;
            }
            rig.flash.restore_power();
            check(&mut rig, &format!("{tear:?} after {}", cuts / tears));
        }
        unreachable!()
    }

    /// Files of each kind, attributes, an empty directory, and one of several pairs whose first has
    /// lost its entries. With few `block_cycles`, the root has left the superblock.
    pub fn populate(&mut self) {
        let has_left = self.block_cycles < 500;
        self.build(|fs| {
            (0..120).for_each(|turn| fs.write("counter", &[turn]).unwrap());
            // SAFETY: the filesystem is mounted, and no call is using it.
            assert_eq!(unsafe { (*fs.as_ptr()).root[0] } > 1, has_left);
            for folder in ["empty", "logs", "logs/old", "many"] {
                fs.mkdir(folder).unwrap();
            }
            for (path, len) in
                [("none", 0), ("tiny", 9), ("logs/a", 960), ("logs/old/b", 3000), ("z", 61)]
            {
                fs.write(path, &noise(len as u64, len)).unwrap();
            }
            fs.write("logs/erased", &[&[0; 9][..], &[0xFF; 2500]].concat()).unwrap();
            let name = |index| format!("many/entry-{index:02}");
            (0..18).for_each(|index| fs.write(&name(index), &noise(index, 50)).unwrap());
            (0..9).for_each(|index| fs.remove(&name(index)).unwrap());
            for (kind, path) in [0, 0, 1, 0, 1].into_iter().zip([
                "/",
                "empty",
                "tiny",
                "logs/old/b",
                "many/entry-09",
            ]) {
                fs.set_attribute(path, kind, path.as_bytes()).unwrap();
            }
        });
    }
}
