//! The experiment: store files, flip bits, mount again and read back.

use super::picture;
use crate::layout::Layout;
use crate::littlefs::{DiskVersion, Littlefs, NAME_MAX};
use anyhow::Result;
use eccbd::sim::{ErrorRate, Rng};
use eccbd::{Device, Health, Ram};

pub const BLOCKS: u32 = 16;

pub struct File {
    pub name: &'static str,
    pub data: Vec<u8>,
}

/// The picture comes first.
pub fn files() -> [File; 4] {
    let sample =
        |minute: u32| format!("{minute},{},{}\n", 7400 + minute * 37 % 900, minute * 7 % 41);
    let telemetry = (0..400).map(sample).fold("minute,mV,celsius\n".to_owned(), |a, b| a + &b);
    let mut firmware = vec![0; 10_000];
    Rng::new(0).fill(&mut firmware);
    [
        ("orbit.pic", picture::file()),
        ("firmware.bin", firmware),
        ("telemetry.csv", telemetry.into()),
        ("config.txt", b"beacon=437.5MHz\nrate=9600\n".into()),
    ]
    .map(|(name, data)| File { name, data })
}

pub struct Outcome {
    pub flipped_bits: u64,
    /// What a read of each codeword found; `None` with no layer.
    pub health: Option<Health>,
    /// Each file as littlefs returned it, or why it did not.
    pub files: Vec<Result<Vec<u8>, &'static str>>,
}

/// Plain littlefs, on a medium with `layout`'s erase blocks.
pub fn plain(files: &[File], layout: &Layout, mut errors: ErrorRate) -> Result<Outcome> {
    let mut ram = erased(layout)?;
    store(&mut ram, files)?;
    let flipped_bits = errors.apply(ram.bytes_mut());
    Ok(Outcome { flipped_bits, health: None, files: read_back(&mut ram, files) })
}

pub fn protected(files: &[File], layout: &Layout, mut errors: ErrorRate) -> Result<Outcome> {
    let mut ram = erased(layout)?;
    store(layout.layer(&mut ram)?, files)?;
    let flipped_bits = errors.apply(ram.bytes_mut());
    let files = read_back(layout.layer(&mut ram)?, files);

    // littlefs reads some codewords many times and others never, so they are counted apart.
    let mut layer = layout.layer(&mut ram)?.with_observer(Health::default());
    let geometry = layer.geometry();
    let mut data = vec![0; geometry.read_size() as usize];
    for block in 0..BLOCKS {
        for offset in (0..geometry.erase_size()).step_by(data.len()) {
            // The observer counts a failure.
            let _ = layer.read(block, offset, &mut data);
        }
    }
    Ok(Outcome { flipped_bits, health: Some(*layer.observer()), files })
}

fn erased(layout: &Layout) -> Result<Ram<Vec<u8>>> {
    Ok(Ram::new(vec![0xFF; (BLOCKS * layout.erase_size) as usize], layout.erase_size)?)
}

fn store(device: impl Device, files: &[File]) -> Result<()> {
    let mut littlefs = Littlefs::format(device, DiskVersion::V2_1, NAME_MAX)?;
    Ok(files.iter().try_for_each(|file| littlefs.write(file.name, &file.data))?)
}

/// Each file has a mount of its own, so that one failure can't spoil the next read.
fn read_back(mut device: impl Device, files: &[File]) -> Vec<Result<Vec<u8>, &'static str>> {
    let read = |file: &File| {
        let mut littlefs = Littlefs::mount(&mut device).map_err(|_| "mount failed")?;
        littlefs.read(file.name).map_err(|error| match error {
            crate::littlefs::Error::NOT_FOUND => "missing",
            _ => "read failed",
        })
    };
    files.iter().map(read).collect()
}
