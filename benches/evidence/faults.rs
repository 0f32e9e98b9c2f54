//! Each layout under each dose of each fault: store the files, harm the chip, mount and read.

use crate::board::{Board, Setup};
use crate::common::bindings::*;
use crate::files::{BLOCKS, DIRECTORIES, ERASE_SIZE, File, Tally};
use crate::littlefs::{DiskVersion, Littlefs, NAME_MAX};
use crate::threads;
use anyhow::Result;
use eccbd::crc::{CRC32, Crc};
use eccbd::sim::{Flash, Harm, Rng};
use eccbd::{Blank, CodeConfig, Device, Geometry, Layer, Ram};

pub const DOSES: usize = 7;

pub struct Fault {
    pub name: &'static str,
    pub doses: [f64; DOSES],
    deal: fn(&Flash, f64, &mut Rng),
}

pub const FAULTS: [Fault; 3] = [
    Fault {
        name: "Bit error rate",
        doses: [1e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3],
        deal: |flash, rate, _| _ = flash.flip_at_rate(rate).expect("the rate is below 1"),
    },
    Fault {
        name: "Bursts of 256 bytes",
        doses: [1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0],
        deal: |flash, count, rng| strike(flash, 256, count, &[Harm::Noise], rng),
    },
    Fault {
        name: "Lost blocks",
        doses: [1.0, 2.0, 3.0, 4.0, 8.0, 16.0, 32.0],
        deal: |flash, count, rng| strike(flash, ERASE_SIZE as usize, count, Harm::ALL, rng),
    },
];

impl Fault {
    pub fn label(&self, index: usize) -> String {
        let dose = self.doses[index];
        if dose < 1.0 { format!("{dose:e}") } else { dose.to_string() }
    }
}

/// Harms `count` different stretches of `len` bytes in each chip.
fn strike(flash: &Flash, len: usize, count: f64, harms: &[Harm], rng: &mut Rng) {
    let places = u64::from(BLOCKS * ERASE_SIZE) / len as u64;
    for chip in 0..u64::from(flash.geometry().block_count() / BLOCKS) {
        for index in rng.distinct(count as u64, places) {
            let (start, harm) = (
                (chip * places + index) as usize * len,
                harms[rng.below(harms.len() as u64) as usize],
            );
            flash.harm(start..start + len, harm).expect("it lies in the chip");
        }
    }
}

const MOUNTED: [(&str, Setup); 5] = [
    ("crc32-hd6", Setup::DEFAULT),
    ("crc32-hd6, mirrored", Setup { is_mirrored: true, ..Setup::DEFAULT }),
    ("crc32-hd8", Setup { code: &raw const eccbd_crc32_hd8, ..Setup::DEFAULT }),
    ("rs-8", Setup { code: &raw const eccbd_rs_8, code_size: 128, ..Setup::DEFAULT }),
    ("crc16-hd5", Setup { code: &raw const eccbd_crc16_hd5, code_size: 16, ..Setup::DEFAULT }),
];

/// One layout's results, at each dose of each of [`FAULTS`].
pub struct Series {
    pub name: &'static str,
    pub tallies: Vec<Vec<Tally>>,
}

pub fn run(files: &[File], images: u64, seed: u64) -> Result<Vec<Series>> {
    // Every layout gets the same harm.
    let sweep = |name, stored: &[u8], read: &(dyn Fn(&Flash, &mut Tally) + Sync)| {
        let geometry = Geometry::new(1, 1, ERASE_SIZE, stored.len() as u32 / ERASE_SIZE)
            .expect("the sizes fit");
        let dose = |fault: &Fault, index: u64| {
            let (mut tally, rng) = (Tally::default(), &mut Rng::new(seed ^ index << 48));
            for _ in 0..images {
                let flash = Flash::from_image(geometry, stored).expect("the image fits");
                let flash = flash.with_seed(rng.next_u64());
                (fault.deal)(&flash, fault.doses[index as usize], rng);
                read(&flash, &mut tally);
            }
            tally
        };
        let each = |fault| threads::map(DOSES as u64, |index| dose(fault, index));
        Series { name, tallies: FAULTS.iter().map(each).collect() }
    };

    let mut plain = in_ram(vec![0xFF; (BLOCKS * ERASE_SIZE) as usize], 0xFF);
    store(&mut plain, files)?;
    let mut all = vec![sweep("plain littlefs", plain.bytes_mut(), &|flash, tally| {
        read_all(in_ram(flash.bytes(), 0xFF), files, tally);
    })];

    // Its users call littlefs's own mount.
    let code = Crc::new(&CRC32, CodeConfig::new(64).with_blank(Blank::Zeros))?;
    let mut layered = in_ram(vec![0; (BLOCKS * ERASE_SIZE) as usize], 0);
    store(Layer::new(&mut layered, code.clone(), [0; 64])?, files)?;
    all.push(sweep("ramcrc32bd's layout", layered.bytes_mut(), &|flash, tally| {
        let layer = Layer::new(in_ram(flash.bytes(), 0), code.clone(), [0; 64]);
        read_all(layer.expect("the sizes fit"), files, tally);
    }));

    for (name, setup) in &MOUNTED {
        let stored = Board::store(files, *setup, 0).bytes();
        all.push(sweep(name, &stored, &|flash, tally| {
            Board::new(flash, *setup).read_all(files, tally)
        }));
    }
    Ok(all)
}

fn in_ram(bytes: Vec<u8>, erased: u8) -> Ram<Vec<u8>> {
    Ram::new(bytes, ERASE_SIZE).expect("the sizes fit").with_erased_value(erased)
}

fn store(device: impl Device, files: &[File]) -> Result<()> {
    let mut littlefs = Littlefs::format(device, DiskVersion::V2_1, NAME_MAX)?;
    DIRECTORIES.iter().try_for_each(|path| littlefs.create_dir(path))?;
    Ok(files.iter().try_for_each(|file| littlefs.write(&file.path, &file.data))?)
}

/// Mounts afresh after each error, so that one file's failure is not counted against the next.
fn read_all(mut device: impl Device, files: &[File], tally: &mut Tally) {
    let mut files = files.iter();
    while files.len() > 0 {
        let Ok(mut littlefs) = Littlefs::mount(&mut device) else { break };
        for file in files.by_ref() {
            let read = littlefs.read(&file.path).ok();
            tally.add(file, read.as_deref());
            if read.is_none() {
                break;
            }
        }
    }
    files.for_each(|file| tally.add(file, None));
}

/// A Markdown table, of the percent right at a few doses and the files silently wrong at all.
pub fn print(all: &[Series]) {
    const SHOWN: [(usize, usize); 7] = [(0, 1), (0, 3), (0, 5), (1, 0), (1, 4), (2, 0), (2, 4)];
    let titles =
        SHOWN.map(|(fault, dose)| format!("{} {}", FAULTS[fault].name, FAULTS[fault].label(dose)));
    let total: u64 = all[0].tallies[0].iter().map(Tally::total).sum();
    println!("| | {} | Silently wrong, of {total} for each fault |", titles.join(" | "));
    println!("|---|{}", "--:|".repeat(SHOWN.len() + 1));
    for Series { name, tallies } in all {
        let right = SHOWN.map(|(fault, dose)| tallies[fault][dose]).map(|it| it.percent(it.right));
        let wrong =
            |doses: &Vec<Tally>| doses.iter().map(|it| it.silently_wrong).sum::<u64>().to_string();
        let wrong: Vec<_> = tallies.iter().map(wrong).collect();
        println!("| {name} | {} | {} |", right.join(" | "), wrong.join(" / "));
    }
    println!();
}
