//! A logger on a Cortex-M4, with no operating system and no heap. It keeps its log in littlefs2
//! on a RAM disk, suffers flipped bits, reads the log back whole and scrubs.
//!
//! docs/rust.md has the commands that build it and run it in QEMU.

#![no_std]
#![no_main]

use core::cell::Cell;
use eccbd::adapter::littlefs2_08::{Outcome, OverDevice, Protected, Scrub};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::{CodeConfig, Health, Ram};
use littlefs2::consts::U60;
use littlefs2::fs::Filesystem;
use littlefs2::path::Path;
use littlefs2::{driver::Storage, io, path};
use semihosting::{println, process};
use tinyrlibc as _;

const ERASE_SIZE: usize = 1024;
const BLOCK_COUNT: usize = 32;
const LOG: &Path = path!("log");
const SAMPLES: u32 = 1000;

/// A code that could not be built would stop the compiler here.
const CODE: Crc = match Crc::new(&CRC32_HD6, CodeConfig::new(64)) {
    Ok(code) => code,
    Err(_) => panic!("the codeword does not suit the CRC"),
};

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut MEMORY: [u8; ERASE_SIZE * BLOCK_COUNT] = [0; ERASE_SIZE * BLOCK_COUNT];

    if let Err(error) = run(MEMORY) {
        println!("littlefs failed with error {}", error.code());
        process::exit(1);
    }
    process::exit(0)
}

fn run(memory: &mut [u8]) -> io::Result<()> {
    memory.fill(0xFF);
    let ram = Ram::new(memory, ERASE_SIZE as u32).expect("the memory is whole blocks");
    let medium = OverDevice::<_, ERASE_SIZE, BLOCK_COUNT>::new(ram);
    let health = Cell::new(Health::default());
    let storage = Protected::<_, 64, U60>::new(medium, CODE).expect("the sizes agree");
    let mut storage = storage.with_observer(&health).checked::<U60>();

    storage.format().expect("the memory is blank");
    Filesystem::mount_and_then(&mut storage, write_log)?;

    for (index, codeword) in storage.device_mut().bytes_mut().chunks_mut(64).enumerate() {
        codeword[index % 64] ^= 0b0010_0100;
    }

    storage.check().expect("two flips are within the guarantee");
    let mut allocation = Filesystem::allocate();
    let mut fs = Filesystem::mount(&mut allocation, &mut storage)?;
    check_log(&fs)?;
    println!("read {SAMPLES} samples, correcting {} bits", health.get().corrected_bits);

    let mut scrub = Scrub::default();
    while let Some(step) = scrub.step(&mut fs) {
        assert!(matches!(step.outcome, Outcome::Clean | Outcome::Refreshed));
        println!("scrubbed {}", step.path.as_str());
    }

    health.take();
    check_log(&fs)?;
    assert!(health.get().corrected_bits == 0);
    println!("read them again, with nothing left to correct");
    Ok(())
}

fn write_log(fs: &Filesystem<impl Storage>) -> io::Result<()> {
    fs.create_file_and_then(LOG, |file| {
        (0..SAMPLES).try_for_each(|sample| file.write(&sample.to_le_bytes()).map(drop))
    })
}

fn check_log(fs: &Filesystem<impl Storage>) -> io::Result<()> {
    fs.open_file_and_then(LOG, |file| {
        for sample in 0..SAMPLES {
            let mut bytes = [0; 4];
            assert!(file.read(&mut bytes)? == 4 && bytes == sample.to_le_bytes());
        }
        Ok(())
    })
}
