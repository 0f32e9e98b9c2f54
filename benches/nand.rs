//! Pages read and programmed on a 128 MiB NAND chip, beside plain littlefs with the same settings.

#![allow(dead_code, reason = "it uses a part of the tests' firmware")]

#[path = "../tests/common/mod.rs"]
mod common;
#[path = "../tests/nand/firmware.rs"]
mod firmware;

use common::{Disk, Fs};
use eccbd::nand::{Chip, ChipGeometry, Status};
use eccbd::sim::{FlashError, NandFlash, Rng};
use eccbd::{Device, Error, Geometry};
use firmware::{Firmware, Mode};

const PAGE: usize = 2048;
const MIB: usize = 1 << 20;
const LOOKAHEAD: u32 = 128;

/// What a driver does without eccbd: it moves the main area, and refuses blocks that are bad.
/// It is given those for nothing, and reads no markers.
struct Plain(NandFlash, Vec<u64>);

impl Plain {
    fn check(&self, block: u32) -> Result<(), Error<FlashError>> {
        if self.1.contains(&block.into()) { Err(Error::Refused) } else { Ok(()) }
    }
}

impl Device for Plain {
    type Error = Error<FlashError>;

    fn geometry(&self) -> Geometry {
        Geometry::new(PAGE as u32, PAGE as u32, 64 * PAGE as u32, 1024).unwrap()
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), Self::Error> {
        for (page, main) in (offset / PAGE as u32..).zip(data.chunks_mut(PAGE)) {
            let mut bytes = [0; PAGE + 64];
            self.0.read_page(block, page, &mut bytes).map_err(Error::Device)?;
            main.copy_from_slice(&bytes[..PAGE]);
        }
        Ok(())
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Self::Error> {
        self.check(block)?;
        for (page, main) in (offset / PAGE as u32..).zip(data.chunks(PAGE)) {
            let status = self.0.program_page(block, page, &[main, &[0xFF; 64]].concat());
            assert_eq!(status, Ok(Status::Done));
        }
        Ok(())
    }

    fn erase(&mut self, block: u32) -> Result<(), Self::Error> {
        self.check(block)?;
        assert_eq!(self.0.erase_block(block), Ok(Status::Done));
        Ok(())
    }
}

/// 1,024 blocks of 64 pages, and the 20 that are bad. Plain littlefs needs blocks 0 and 1.
fn chip() -> (NandFlash, Vec<u64>) {
    let chip = NandFlash::new(ChipGeometry::new(PAGE as u32, 64, 64, 1024).unwrap());
    let bad: Vec<u64> = Rng::new(1).distinct(20, 1022).iter().map(|block| block + 2).collect();
    bad.iter().for_each(|&block| chip.mark_bad(block as u32, 0, 0));
    (chip, bad)
}

/// Each job's name, and its reads, programs and erases.
fn jobs<'a>(
    chip: &NandFlash,
    format: impl FnOnce(),
    mount: impl Fn() -> Fs<'a>,
) -> Vec<(&'static str, String)> {
    let mut rows = Vec::new();
    let mut done = |name| {
        let counts = chip.counts();
        rows.push((name, format!("{} / {} / {}", counts.reads, counts.programs, counts.erases)));
        chip.reset_counts();
    };
    let mut data = vec![0; MIB];
    Rng::new(2).fill(&mut data);
    let path = |n: usize| format!("{}/{n}", n % 8);

    format();
    done("Format");
    let fs = mount();
    done("Mount, empty");
    (0..8).for_each(|folder| fs.mkdir(&format!("{folder}")).unwrap());
    (0..64).for_each(|n| fs.write(&path(n), &data).unwrap());
    done("Write 64 files of 1 MiB in 8 directories");
    (0..1000).for_each(|n| fs.write("settings", &data[n..n + 64]).unwrap());
    done("Rewrite 64 bytes 1,000 times");
    drop(fs);
    let fs = mount();
    done("Mount, half full");
    (0..64).for_each(|n| assert!(fs.read(&path(n)).unwrap() == data));
    done("Read the 64 files");
    rows
}

fn protected(mode: Mode) -> Vec<(&'static str, String)> {
    let chip = match mode {
        Mode::OnDie(t) => chip().0.with_on_die_correction(t),
        Mode::Bch(_) => chip().0,
    };
    let mut firmware = Firmware::new(chip.clone(), mode);
    firmware.cfg.lookahead_size = LOOKAHEAD;
    jobs(&chip, || firmware.format().unwrap(), || firmware.mount().unwrap())
}

fn main() {
    let (chip, bad) = chip();
    let disk = Disk::new(Plain(chip.clone(), bad))
        .with(|cfg| (cfg.lookahead_size, cfg.metadata_max) = (LOOKAHEAD, 16 * PAGE as u32));
    let plain = jobs(&chip, || disk.format().unwrap(), || disk.mount().unwrap());
    let (bch, on_die) = (protected(Mode::Bch(8)), protected(Mode::OnDie(8)));

    println!("| Pages read / programmed / blocks erased | Plain littlefs | bch-8 | On-die |");
    println!("|---|--:|--:|--:|");
    for (((job, plain), (_, bch)), (_, on_die)) in plain.iter().zip(bch).zip(on_die) {
        println!("| {job} | {plain} | {bch} | {on_die} |");
    }
}
