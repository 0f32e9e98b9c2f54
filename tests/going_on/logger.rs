//! A logger that nobody can reach: rotating logs, a setting and a large image on 2 MiB of NOR. It
//! formats after a failed mount. docs/evidence.md gives the method.

use crate::common::bindings::*;
use crate::common::words::noise;
use crate::common::{Disk, Firmware, Fs, LfsResult};
use eccbd::Geometry;
use eccbd::sim::{Flash, Harm, Rng, Tear};
use std::collections::BTreeMap;

const BLOCK: usize = 4096;
const BLOCKS: u64 = 512;
const RECORD: usize = 128;
const RECORDS_IN_A_FILE: usize = 128;
const FILES: usize = 20;
const IMAGE: usize = 300 * 1024;

/// What is under littlefs. A mirror has two of the chip, and each gets the harm that one would.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protection {
    None,
    Default,
    Mirror,
}

impl Protection {
    fn firmware(self, flash: &Flash) -> (Disk, Option<Firmware>) {
        let disk = || Disk::new(flash.clone()).with(|lfs| lfs.cache_size = 256);
        let make = if self == Self::Mirror { Firmware::mirrored } else { Firmware::new };
        (disk(), (self != Self::None).then(|| make(disk())))
    }
}

/// What became of one device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Log {
    /// At the end it stores a record, which reads back after a reset.
    pub still_logs: bool,
    /// Its image read back right every time.
    pub keeps_image: bool,
    pub stored: u64,
    /// Records for which all three tries failed.
    pub dropped: u64,
    pub formats: u64,
    /// The rest count readings of whole files, every 30 days.
    pub right: u64,
    pub failed: u64,
    /// Other bytes, or too few, with no error.
    pub wrong: u64,
    /// The same, where the only difference is 0xFF from a block that was erased.
    pub blank: u64,
}

struct Device<'a> {
    protection: Protection,
    flash: &'a Flash,
    plain: &'a Disk,
    firmware: Option<&'a Firmware>,
    fs: Option<Fs<'a>>,
    /// The log that is being written, and how many records each has had synced.
    number: u64,
    synced: BTreeMap<u64, usize>,
    /// The versions that each other file may have: the last that was synced, and any tried since.
    versions: [Vec<u64>; 2],
    log: Log,
}

const OTHERS: [(&str, usize); 2] = [("setting", 100), ("ota/image", IMAGE)];

/// Lives for `days`, with bursts, lost blocks and cuts `harshness` times as often as usual. That would
/// often hit one block on both chips between two scrubs, which no mirror survives, so above 1 it never does.
pub fn live(protection: Protection, days: u64, harshness: u64, seed: u64) -> Log {
    let rng = &mut Rng::new(seed);
    let chips = if protection == Protection::Mirror { 2 } else { 1 };
    let geometry = Geometry::new(1, 1, BLOCK as u32, (chips * BLOCKS) as u32).unwrap();
    let flash = Flash::new(geometry).with_seed(!seed);
    let (plain, firmware) = protection.firmware(&flash);
    let mut device = Device {
        protection,
        flash: &flash,
        plain: &plain,
        firmware: firmware.as_ref(),
        fs: None,
        number: 0,
        synced: BTreeMap::new(),
        versions: Default::default(),
        log: Log { keeps_image: true, ..Log::default() },
    };
    device.boot();
    device.log.formats = 0;
    let mut unscrubbed = Vec::new();
    for day in 0..days {
        flash.flip_at_rate(1e-6).unwrap();
        for turn in day * harshness..(day + 1) * harshness {
            let mut harm = |len: usize, harm| {
                let places = BLOCKS * (BLOCK / len) as u64;
                for chip in 0..chips {
                    let mut starts = std::iter::repeat_with(|| rng.below(places) as usize * len);
                    let is_fair = |at: &usize| !unscrubbed.contains(&(chip ^ 1, at / BLOCK));
                    let start = starts.find(|at| harshness == 1 || is_fair(at)).unwrap();
                    unscrubbed.push((chip, start / BLOCK));
                    let start = start + (chip * BLOCKS) as usize * BLOCK;
                    flash.harm(start..start + len, harm).unwrap();
                }
            };
            if turn % 7 == 3 {
                harm(256, Harm::Noise);
            }
            if turn % 30 == 15 {
                harm(BLOCK, Harm::ALL[turn as usize / 30 % 3]);
            }
            if turn % 7 == 5 {
                flash.cut_power_after(
                    rng.below(200),
                    Tear::ALL[rng.below(Tear::ALL.len() as u64) as usize],
                );
            }
        }
        [30, 365]
            .into_iter()
            .enumerate()
            .filter(|it| day % it.1 == 0)
            .for_each(|it| device.store(it.0, day));
        (0..4).for_each(|_| device.record());
        if day % 7 == 2 && device.scrub() {
            unscrubbed.clear();
        }
        if day % 30 == 29 {
            device.read_all();
        }
    }
    flash.restore_power();
    device.rotate();
    device.record();
    device.boot();
    let last = device.fs.as_ref().map(|fs| fs.read(&path(device.number)));
    Log { still_logs: last == Some(Ok(record(device.number, 0))), ..device.log }
}

fn path(number: u64) -> String {
    format!("log/{number:06}")
}

fn record(number: u64, index: usize) -> Vec<u8> {
    noise(number << 32 | index as u64, RECORD)
}

impl Device<'_> {
    fn boot(&mut self) {
        self.fs = None;
        if !self.flash.has_power() {
            self.flash.restore_power();
        }
        let (plain, firmware) = (self.plain, self.firmware);
        let mount = || firmware.map_or_else(|| plain.mount(), Firmware::mount).ok();
        self.fs = mount();
        if self.fs.is_none() && self.flash.has_power() {
            self.log.formats += 1;
            // A log that it makes again starts empty.
            self.number += 1;
            _ = firmware.map_or_else(|| plain.format(), Firmware::format);
            self.fs = mount();
        }
        if let Some(fs) = &self.fs {
            _ = ["log", "ota"].map(|folder| fs.mkdir(folder));
        }
    }

    fn attempt<T>(&mut self, job: impl FnOnce(&Fs) -> LfsResult<T>) -> LfsResult<T> {
        while !self.flash.has_power() {
            self.boot();
        }
        job(self.fs.as_ref().ok_or(LFS_ERR_IO)?)
    }

    fn store(&mut self, other: usize, version: u64) {
        let (path, len) = OTHERS[other];
        // Under another name first, so that the file is never empty.
        let write = |fs: &Fs| fs.write(&format!("{path}.new"), &noise(version, len));
        if self.attempt(write).is_ok() {
            if self.attempt(|fs| fs.rename(&format!("{path}.new"), path)).is_ok() {
                self.versions[other].clear();
            }
            self.versions[other].push(version);
        }
    }

    /// After an error it tries the next file, and then a reset.
    fn record(&mut self) {
        for attempt in 0..3 {
            if attempt == 2 {
                self.boot();
            }
            let number = self.number;
            let appended = self.attempt(|fs| {
                let mut file = fs.open(&path(number), LFS_O_WRONLY | LFS_O_CREAT | LFS_O_APPEND)?;
                let index = file.size()? as usize / RECORD;
                file.write(&record(number, index))?;
                file.close().map(|()| index + 1)
            });
            if let Ok(count) = appended {
                *self.synced.entry(number).or_default() += 1;
                self.log.stored += 1;
                if count >= RECORDS_IN_A_FILE {
                    self.rotate();
                }
                return;
            }
            if self.flash.has_power() {
                self.rotate();
            }
        }
        self.log.dropped += 1;
    }

    fn rotate(&mut self) {
        self.number += 1;
        let oldest = self.number.saturating_sub(FILES as u64);
        self.synced.retain(|&number, _| number >= oldest);
        _ = self.attempt(|fs| {
            let paths = fs.list("log")?.into_iter().map(|entry| format!("log/{}", entry.name));
            paths.filter(|it| *it < path(oldest)).try_for_each(|path| fs.remove(&path))
        });
    }

    /// Returns whether the pass came to its end.
    fn scrub(&mut self) -> bool {
        let firmware = self.firmware;
        firmware.is_some_and(|it| self.attempt(|fs| it.scrub(fs, 0, |_| ())).is_ok())
            && self.flash.has_power()
    }

    /// It reads a copy of the chip after a reset, which changes nothing for the device.
    fn read_all(&mut self) {
        let flash = self.flash.fork();
        flash.restore_power();
        let (plain, firmware) = self.protection.firmware(&flash);
        let fs = firmware.as_ref().map_or_else(|| plain.mount(), Firmware::mount_or_format);
        let read = |path: &str| fs.as_ref().ok().and_then(|fs| fs.read(path).ok());
        for (&number, &count) in &self.synced {
            let found = read(&path(number));
            let count = count.max(found.as_ref().map_or(0, |it| it.len() / RECORD));
            self.log.add(found, &[(0..count).flat_map(|index| record(number, index)).collect()]);
        }
        for ((path, len), versions) in OTHERS.iter().zip(&self.versions) {
            let right = self.log.right;
            self.log
                .add(read(path), &versions.iter().map(|&it| noise(it, *len)).collect::<Vec<_>>());
            self.log.keeps_image &= *len != IMAGE || versions.is_empty() || self.log.right > right;
        }
    }
}

impl Log {
    fn add(&mut self, found: Option<Vec<u8>>, allowed: &[Vec<u8>]) {
        let is_blanked = |found: &[u8], meant: &[u8]| {
            let differences = || found.iter().zip(meant).filter(|(a, b)| a != b);
            found.len() == meant.len()
                && differences().count() > 64
                && differences().all(|it| *it.0 == 0xFF)
        };
        *match found {
            None => &mut self.failed,
            Some(found) if allowed.contains(&found) => &mut self.right,
            Some(found) if allowed.iter().any(|meant| is_blanked(&found, meant)) => &mut self.blank,
            Some(_) => &mut self.wrong,
        } += 1;
    }
}
