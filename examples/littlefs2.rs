//! Formats littlefs2 on protected RAM, flips bits under it, and reads every file back whole.
//!
//! Run it with `cargo run --example littlefs2`.

use eccbd::adapter::littlefs2_08::{Outcome, OverDevice, Protected, Scrub};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::{CodeConfig, Health, Ram};
use littlefs2::consts::{U60, U240};
use littlefs2::driver::Storage;
use littlefs2::fs::Filesystem;
use littlefs2::path::Path;
use littlefs2::{io, path};
use std::cell::Cell;
use std::error::Error;

const FILES: [(&Path, &[u8]); 2] =
    [(path!("config"), b"rate=57600"), (path!("source"), include_bytes!("littlefs2.rs"))];

fn main() -> Result<(), Box<dyn Error>> {
    let medium = OverDevice::<_, 4096, 16>::new(Ram::new(vec![0xFF; 16 * 4096], 4096)?);
    let code = Crc::new(&CRC32_HD6, CodeConfig::new(64))?;
    let health = Cell::new(Health::default());
    // Each 64 bytes of the medium hold 60 of data, and a cache holds four of those.
    let storage = Protected::<_, 64, U60>::new(medium, code)?;
    let mut storage = storage.with_observer(&health).checked::<U240>();

    storage.format()?;
    Filesystem::mount_and_then(&mut storage, |fs| {
        FILES.iter().try_for_each(|(path, contents)| fs.write(path, contents))
    })
    .map_err(describe)?;

    for (index, codeword) in storage.device_mut().bytes_mut().chunks_mut(64).enumerate() {
        codeword[index % 64] ^= 0b0010_0100;
    }
    println!("Flipped two bits in every codeword.");

    storage.check()?;
    let mut allocation = Filesystem::allocate();
    let mut fs = Filesystem::mount(&mut allocation, &mut storage).map_err(describe)?;
    check_files(&fs).map_err(describe)?;
    println!("Read every file back whole, with {} corrections.", health.get().corrected_codewords);

    let mut scrub = Scrub::default();
    while let Some(step) = scrub.step(&mut fs) {
        println!("Scrubbed {}: {:?}.", step.path.as_str(), step.outcome);
        assert!(matches!(step.outcome, Outcome::Clean | Outcome::Refreshed));
    }

    health.take();
    check_files(&fs).map_err(describe)?;
    assert_eq!(health.get().corrected_codewords, 0);
    println!("Read every file again, with nothing left to correct.");
    Ok(())
}

fn check_files(fs: &Filesystem<impl Storage>) -> io::Result<()> {
    for (path, contents) in FILES {
        assert_eq!(fs.read::<8192>(path)?, contents);
    }
    Ok(())
}

/// littlefs2's error is no `std::error::Error`.
fn describe(error: io::Error) -> String {
    format!("littlefs failed with error {}", error.code())
}
