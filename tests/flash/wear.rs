//! The layer wears flash no faster than plain littlefs does.

use crate::common::bindings::*;
use crate::common::{Disk, Fs};
use crate::rig::{hd6, noise, nor, through_c};
use eccbd::adapter::littlefs2_08::{OverDevice, Protected};
use eccbd::sim::Flash;
use eccbd::{Device, Geometry};
use littlefs2::consts::U60;
use littlefs2::driver::Storage;
use littlefs2::fs::Filesystem;

const ROUNDS: u64 = 1000;

type Job = fn(&Fs, u64);

const JOBS: [(&str, Job); 4] = [
    ("boot counter", |fs, round| fs.write("count", &round.to_le_bytes()).unwrap()),
    ("settings in three folders", |fs, round| {
        fs.write(["a/config", "b/config", "state"][round as usize % 3], &noise(round, 40)).unwrap()
    }),
    ("rotated log", |fs, round| {
        fs.append("log", &noise(round, 32)).unwrap();
        if round % 200 == 199 {
            fs.rename("log", "log.1").unwrap();
        }
    }),
    ("two files at once", |fs, round| {
        let open = |path| fs.open(path, LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC).unwrap();
        let mut files = ["a/left", "b/right"].map(open);
        (0..10).for_each(|turn| files[turn % 2].write(&noise(round, 100)).unwrap());
        files.into_iter().for_each(|file| file.close().unwrap());
    }),
];

/// Flash that gives plain littlefs the layer's logical geometry.
fn plain_flash() -> Flash {
    Flash::new(Geometry::new(60, 60, 3840, 32).unwrap())
}

/// Erases in a job's rounds, with a reset every ten, and `flip_rate` between resets.
fn erases(flash: Flash, boot: fn(Flash) -> Disk, job: Job, flip_rate: f64) -> u64 {
    boot(flash.clone()).fresh().mkdir("a").unwrap();
    boot(flash.clone()).mount().unwrap().mkdir("b").unwrap();
    for first in (0..ROUNDS).step_by(10) {
        let disk = boot(flash.clone());
        let fs = disk.mount().unwrap();
        (first..first + 10).for_each(|round| job(&fs, round));
        flash.flip_at_rate(flip_rate).unwrap();
    }
    flash.counts().erases
}

#[test]
fn through_c_erases_are_within_a_tenth_of_plain_littlefs() {
    println!("\n{:26}  plain  layer  layer with flips", "erases");
    for (name, job) in JOBS {
        let plain = erases(plain_flash(), Disk::new, job, 0.0);
        let [layer, flipped] = [0.0, 1e-6].map(|rate| erases(nor(32), through_c, job, rate));
        println!("{name:26}{plain:7}{layer:7}{flipped:18}");
        assert!(layer.max(flipped) * 10 <= plain * 11, "{name}");
    }
}

fn rewrite_files(storage: &mut impl Storage) {
    Filesystem::format(storage).unwrap();
    for round in 0..ROUNDS {
        let path =
            [littlefs2::path!("count"), littlefs2::path!("table")][usize::from(round % 50 == 0)];
        let len = if round % 50 == 0 { 500 } else { round as usize % 60 };
        Filesystem::mount_and_then(storage, |fs| fs.write(path, &noise(round, len))).unwrap();
    }
}

#[test]
fn through_littlefs2_erases_are_within_a_tenth_of_plain_littlefs() {
    let (plain, layered) = (plain_flash(), nor(32));
    rewrite_files(&mut PlainStorage(plain.clone()));
    let medium = OverDevice::<_, 4096, 32>::new(layered.clone());
    rewrite_files(&mut Protected::<_, 64, U60>::new(medium, hd6(64)).unwrap());
    let [plain, layer] = [plain, layered].map(|flash| flash.counts().erases);
    println!("\nerases through littlefs2: plain {plain}, layer {layer}");
    assert!(layer * 10 <= plain * 11);
}

struct PlainStorage(Flash);

impl Storage for PlainStorage {
    const READ_SIZE: usize = 60;
    const WRITE_SIZE: usize = 60;
    const BLOCK_SIZE: usize = 3840;
    const BLOCK_COUNT: usize = 32;
    const BLOCK_CYCLES: isize = 500;
    type CACHE_SIZE = U60;
    type LOOKAHEAD_SIZE = littlefs2::consts::U2;

    fn read(&mut self, at: usize, data: &mut [u8]) -> littlefs2::io::Result<usize> {
        self.0.read(at as u32 / 3840, at as u32 % 3840, data).unwrap();
        Ok(data.len())
    }

    fn write(&mut self, at: usize, data: &[u8]) -> littlefs2::io::Result<usize> {
        self.0.program(at as u32 / 3840, at as u32 % 3840, data).unwrap();
        Ok(data.len())
    }

    fn erase(&mut self, at: usize, len: usize) -> littlefs2::io::Result<usize> {
        self.0.erase(at as u32 / 3840).unwrap();
        Ok(len)
    }
}
