//! Real littlefs on simulated flash, which leaves behind what a device would.

use crate::common::bindings::eccbd_config;
use crate::common::{Disk, Firmware, Fs, LfsResult, Tree};
use crate::desk::noise;
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::{Flash, FlashError, Rng};
use eccbd::{CodeConfig, Device, Geometry, Layer};

#[derive(Clone, Copy, Debug)]
pub struct Board {
    pub codeword: u32,
    pub unit: u32,
    pub erase_size: u32,
    pub disk_version: u32,
    pub block_cycles: i32,
}

pub const PLAIN_BOARD: Board =
    Board { codeword: 64, unit: 64, erase_size: 4096, disk_version: 0x2_0001, block_cycles: 500 };

impl Board {
    pub const BLOCKS: u32 = 64;

    pub fn flash(&self) -> Flash {
        Flash::new(Geometry::new(1, self.unit, self.erase_size, Self::BLOCKS).unwrap())
    }

    pub fn disk(&self, flash: &Flash) -> Disk {
        let code = Crc::new(&CRC32_HD6, CodeConfig::new(self.codeword as usize)).unwrap();
        let layer = Layer::new(flash.clone(), code, vec![0; self.unit as usize]).unwrap();
        Disk::new(layer).with(|config| {
            (config.disk_version, config.block_cycles) = (self.disk_version, self.block_cycles);
        })
    }

    /// The real mount, which keeps copies. [`disk`](Self::disk) is the bare layer, which keeps none.
    pub fn firmware(&self, flash: &Flash) -> Firmware {
        let disk = Disk::new(flash.clone()).with(|config| {
            (config.disk_version, config.block_cycles) = (self.disk_version, self.block_cycles);
        });
        let config = eccbd_config { code_size: self.codeword, ..Default::default() };
        // SAFETY: the configuration has no pointer.
        unsafe { Firmware::with(disk, config) }
    }

    /// The flash after `work` on a new filesystem, and the files that littlefs then shows.
    pub fn image(&self, work: impl FnOnce(&Fs)) -> (Vec<u8>, Tree) {
        let flash = self.flash();
        let disk = self.disk(&flash);
        work(&disk.fresh());
        (flash.bytes(), disk.mount().unwrap().tree().unwrap())
    }
}

/// A medium whose erase leaves the given byte, or does nothing. Its flash must allow overwrites.
pub struct OtherMedium(pub Flash, pub Option<u8>);

impl Device for OtherMedium {
    type Error = FlashError;

    fn geometry(&self) -> Geometry {
        self.0.geometry()
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), FlashError> {
        self.0.read(block, offset, data)
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), FlashError> {
        self.0.program(block, offset, data)
    }

    fn erase(&mut self, block: u32) -> Result<(), FlashError> {
        let len = self.geometry().erase_size() as usize;
        self.1.map_or(Ok(()), |byte| self.0.program(block, 0, &vec![byte; len]))
    }
}

/// One random write, append, rename or removal.
pub fn step(fs: &Fs, rng: &mut Rng) -> LfsResult {
    let mut path = || {
        let folder = ["", "", "a/", "a/b/", "c/"][rng.below(5) as usize];
        format!("{folder}file-{}", rng.below(4))
    };
    let (path, other) = (path(), path());
    let len =
        [rng.below(25), rng.below(25), rng.below(300), rng.below(2500)][rng.below(4) as usize];
    let data = noise(rng.next_u64(), len as usize);
    match rng.below(12) {
        0 | 1 => fs.mkdir(["a", "a/b", "c"][rng.below(3) as usize]),
        2 => fs.remove(&path),
        3 | 4 => fs.rename(&path, &other),
        5 => fs.append(&path, &data),
        _ => fs.write(&path, &data),
    }
}

/// Unprotected littlefs with its block size, program size and block count, after `work`.
pub fn plain_image(
    [block_size, prog_size, blocks]: [u32; 3],
    disk_version: u32,
    work: impl FnOnce(&Fs),
) -> (Vec<u8>, Tree) {
    let flash = Flash::new(Geometry::new(1, prog_size, block_size, blocks).unwrap());
    let disk = Disk::new(flash.clone()).with(|config| {
        (config.disk_version, config.cache_size) = (disk_version, prog_size.max(64));
    });
    work(&disk.fresh());
    (flash.bytes(), disk.mount().unwrap().tree().unwrap())
}

/// `steps` random changes.
pub fn history(seed: u64, steps: u64) -> impl FnOnce(&Fs) {
    move |fs| {
        let rng = &mut Rng::new(seed);
        (0..steps).for_each(|_| _ = step(fs, rng));
    }
}
