//! Each layout at each bit error rate: store the files, flip bits, mount and read.

use crate::files::{BLOCKS, DIRECTORIES, ERASE_SIZE, File, Tally};
use crate::littlefs::{DiskVersion, Littlefs, NAME_MAX};
use anyhow::Result;
use eccbd::crc::{CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, CRC32C, Crc};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::ErrorRate;
use eccbd::{Blank, Code, CodeConfig, Device, Health, Layer, LayerConfig, Ram};
use std::cell::Cell;

pub const RATES: [f64; 11] = [1e-7, 3e-7, 1e-6, 3e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2];

/// One layout's results, at each of [`RATES`].
pub struct Series {
    pub name: &'static str,
    pub detail: String,
    pub tallies: Vec<Tally>,
}

pub fn run(files: &[File], images: u64) -> Result<Vec<Series>> {
    let config = CodeConfig::new;
    let crc = |preset, config| Crc::new(preset, config).map(|code| Some(Box::new(code) as _));
    let layouts: [(_, Option<Box<dyn Code>>); 8] = [
        ("plain littlefs", None),
        ("ramcrc32bd's layout", crc(&CRC32, config(64).with_blank(Blank::Zeros))?),
        ("crc32", crc(&CRC32, config(64))?),
        ("crc32c", crc(&CRC32C, config(64))?),
        ("crc32-hd6", crc(&CRC32_HD6, config(64))?),
        ("crc32-hd8", crc(&CRC32_HD8, config(64))?),
        ("crc16-hd5", crc(&CRC16_HD5, config(16))?),
        ("rs-8", Some(Box::new(ReedSolomon::<8>::new(config(128))?))),
    ];
    layouts.into_iter().map(|(name, code)| measure(name, code, files, images)).collect()
}

fn measure(
    name: &'static str,
    mut code: Option<Box<dyn Code>>,
    files: &[File],
    images: u64,
) -> Result<Series> {
    let erased =
        if code.as_ref().is_some_and(|code| code.blank() == Blank::Zeros) { 0 } else { 0xFF };
    let bytes = vec![erased; (BLOCKS * ERASE_SIZE) as usize];
    let mut stored = Ram::new(bytes, ERASE_SIZE)?.with_erased_value(erased);
    match &mut code {
        Some(code) => store(layer(&mut stored, code)?, files)?,
        None => store(&mut stored, files)?,
    }

    let mut tallies = vec![Tally::default(); RATES.len()];
    for (index, tally) in tallies.iter_mut().enumerate() {
        for image in 0..images {
            let (mut ram, health) = (stored.clone(), Cell::new(Health::default()));
            ErrorRate::new(RATES[index], (index as u64) << 32 | image)?.apply(ram.bytes_mut());
            match &mut code {
                Some(code) => {
                    read_all(layer(ram, code)?.with_observer(&health), files, &health, tally)
                }
                None => read_all(ram, files, &health, tally),
            }
        }
    }
    let detail = code.map_or("no check bytes".to_owned(), |code| {
        let symbol = if code.guarantee().symbol_bits() == 1 { "bits" } else { "bytes" };
        format!(
            "corrects {} {symbol} in {} bytes",
            code.guarantee().corrects(),
            code.codeword_len()
        )
    });
    Ok(Series { name, detail, tallies })
}

/// Units have at least 64 bytes, so that every layout keeps the same files inline.
fn layer<D: Device, C: Code>(device: D, code: C) -> Result<Layer<D, C, Vec<u8>>> {
    let unit_len = code.codeword_len().max(64);
    Ok(Layer::with_config(
        device,
        code,
        vec![0; unit_len],
        LayerConfig::new().with_unit_len(unit_len),
    )?)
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
