//! Each layout at each bit error rate: store the files, flip bits, mount and read.

use crate::board::{Board, Setup};
use crate::common::bindings::*;
use crate::files::{BLOCKS, DIRECTORIES, ERASE_SIZE, File, Tally};
use crate::littlefs::{DiskVersion, Littlefs, NAME_MAX};
use crate::threads;
use anyhow::Result;
use eccbd::crc::{CRC32, Crc};
use eccbd::sim::ErrorRate;
use eccbd::{Blank, CodeConfig, Device, Health, Layer, Ram};
use std::cell::Cell;

pub const RATES: [f64; 11] = [1e-7, 3e-7, 1e-6, 3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2];

const MOUNTED: [(&str, &str, Setup); 6] = [
    ("crc32-hd6", "2 bits", Setup::DEFAULT),
    ("crc32-hd6, salvaging", "2 bits", Setup { flags: ECCBD_SALVAGE, ..Setup::DEFAULT }),
    ("crc32", "2 bits", Setup { code: &raw const eccbd_crc32, ..Setup::DEFAULT }),
    ("crc32-hd8", "3 bits", Setup { code: &raw const eccbd_crc32_hd8, ..Setup::DEFAULT }),
    ("crc16-hd5", "2 bits", Setup { code: &raw const eccbd_crc16_hd5, code_size: 16, flags: 0 }),
    ("rs-8", "4 bytes", Setup { code: &raw const eccbd_rs_8, code_size: 128, flags: 0 }),
];

/// One layout's results, at each of [`RATES`].
pub struct Series {
    pub name: &'static str,
    pub detail: String,
    pub tallies: Vec<Tally>,
}

pub fn run(files: &[File], images: u64) -> Result<Vec<Series>> {
    let mut all = vec![plain(files, images)?, ramcrc32bd(files, images)?];
    for (name, corrects, setup) in MOUNTED {
        let stored = Board::store(files, setup, 0);
        let tallies = sweep(images, |mut errors, tally| {
            let flash = stored.fork();
            flash.damage(|bytes| errors.apply(bytes));
            Board::new(&flash, setup).read_all(files, tally);
            Ok(())
        })?;
        let detail = format!("corrects {corrects} in {} bytes", setup.code_size);
        all.push(Series { name, detail, tallies });
    }
    Ok(all)
}

/// Has `trial` damage and read one image at a time. Every layout gets the same flips.
fn sweep(
    images: u64,
    trial: impl Fn(ErrorRate, &mut Tally) -> Result<()> + Sync,
) -> Result<Vec<Tally>> {
    let tallies = threads::map(RATES.len() as u64, |index| {
        let mut tally = Tally::default();
        for image in 0..images {
            trial(ErrorRate::new(RATES[index as usize], index << 32 | image)?, &mut tally)?;
        }
        Ok(tally)
    });
    tallies.into_iter().collect()
}

fn erased(byte: u8) -> Result<Ram<Vec<u8>>> {
    Ok(Ram::new(vec![byte; (BLOCKS * ERASE_SIZE) as usize], ERASE_SIZE)?.with_erased_value(byte))
}

fn plain(files: &[File], images: u64) -> Result<Series> {
    let mut stored = erased(0xFF)?;
    store(&mut stored, files)?;
    let tallies = sweep(images, |mut errors, tally| {
        let mut ram = stored.clone();
        errors.apply(ram.bytes_mut());
        read_all(ram, files, &Cell::default(), tally);
        Ok(())
    })?;
    Ok(Series { name: "plain littlefs", detail: "no check bytes".to_owned(), tallies })
}

/// Its users call littlefs's own mount.
fn ramcrc32bd(files: &[File], images: u64) -> Result<Series> {
    let code = Crc::new(&CRC32, CodeConfig::new(64).with_blank(Blank::Zeros))?;
    let mut stored = erased(0)?;
    store(Layer::new(&mut stored, code.clone(), [0; 64])?, files)?;
    let tallies = sweep(images, |mut errors, tally| {
        let (mut ram, health) = (stored.clone(), Cell::default());
        errors.apply(ram.bytes_mut());
        let layer = Layer::new(ram, code.clone(), [0; 64])?;
        read_all(layer.with_observer(&health), files, &health, tally);
        Ok(())
    })?;
    let detail = "corrects 2 bits in 64 bytes".to_owned();
    Ok(Series { name: "ramcrc32bd's layout", detail, tallies })
}

fn store(device: impl Device, files: &[File]) -> Result<()> {
    let mut littlefs = Littlefs::format(device, DiskVersion::V2_1, NAME_MAX)?;
    DIRECTORIES.iter().try_for_each(|path| littlefs.create_dir(path))?;
    Ok(files.iter().try_for_each(|file| littlefs.write(&file.path, &file.data))?)
}

/// Mounts afresh after each error, so that one file's failure is not counted against the next.
fn read_all(mut device: impl Device, files: &[File], health: &Cell<Health>, tally: &mut Tally) {
    let mut files = files.iter();
    while files.len() > 0 {
        health.take();
        let Ok(mut littlefs) = Littlefs::mount(&mut device) else { break };
        for file in files.by_ref() {
            let read = littlefs.read(&file.path).ok();
            tally.add(file, read.as_deref(), health.get().uncorrectable_codewords > 0);
            if read.is_none() {
                break;
            }
        }
    }
    files.for_each(|file| tally.add(file, None, false));
}

/// Two Markdown tables, over the whole powers of ten.
pub fn print(all: &[Series]) {
    let table = |title: &str, cell: &dyn Fn(&Tally) -> String| {
        let rates: Vec<_> = RATES.iter().step_by(2).map(|rate| format!("{rate:e}")).collect();
        println!("| {title} | {} |\n|---|{}", rates.join(" | "), "--:|".repeat(rates.len()));
        for series in all {
            let cells: Vec<_> = series.tallies.iter().step_by(2).map(cell).collect();
            println!("| {} | {} |", series.name, cells.join(" | "));
        }
        println!();
    };
    table("Right, in percent", &|tally| tally.percent(tally.right));
    table(&format!("Silently wrong, of {}", all[0].tallies[0].total()), &|tally| {
        tally.silently_wrong.to_string()
    });
}
