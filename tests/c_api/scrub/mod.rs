//! eccbd_scrub.h.

mod healing;
mod limits;
mod newer_block;
mod walk;

use crate::common::bindings::*;
use crate::common::{Fs, Shared, Tree};
use crate::rig::{BLOCK, Rig, noise};
use eccbd::sim::{Flash, Rng};
use std::collections::BTreeMap;
use std::ffi::CStr;

const DISK_VERSIONS: [u32; 2] = [0x0002_0000, 0x0002_0001];

struct Scrub<'fs> {
    state: Shared<eccbd_scrub_t>,
    _buffer: Vec<u8>,
    _fs: &'fs Fs<'fs>,
}

/// The path and outcome of each step that was not clean, and the pass's result.
type Report = (BTreeMap<String, u32>, i32);

fn report<const N: usize>(entries: [(&str, u32); N], result: i32) -> Report {
    (entries.map(|(path, outcome)| (path.to_owned(), outcome)).into(), result)
}

impl<'fs> Scrub<'fs> {
    fn new(rig: &Rig, fs: &'fs Fs<'fs>) -> Self {
        Self::with(rig, fs, |_| {}).unwrap()
    }

    /// `change` may shorten the buffer.
    fn with(
        rig: &Rig,
        fs: &'fs Fs<'fs>,
        change: impl FnOnce(&mut eccbd_scrub_config),
    ) -> Result<Self, i32> {
        let (state, mut buffer) = (Shared::new(eccbd_scrub_t::default()), vec![0xAA; 1024]);
        let mut config = eccbd_scrub_config {
            buffer: buffer.as_mut_ptr().cast(),
            buffer_size: 1024,
            ..Default::default()
        };
        change(&mut config);
        // SAFETY: the filesystem is mounted on the rig, and the scrub borrows or owns the rest.
        match unsafe { eccbd_scrub_start(state.as_ptr(), fs.as_ptr(), rig.ecc.as_ptr(), &config) } {
            0 => Ok(Self { state, _buffer: buffer, _fs: fs }),
            error => Err(error),
        }
    }

    fn state(&self) -> eccbd_scrub_t {
        // SAFETY: no step is running.
        unsafe { *self.state.as_ptr() }
    }

    /// The path and the outcome, or else the pass's result.
    fn step(&self) -> Result<(String, u32), i32> {
        // SAFETY: the pass has been started, and its path is a string in the buffer.
        unsafe {
            let outcome = eccbd_scrub_step(self.state.as_ptr());
            let path = CStr::from_ptr(self.state().path).to_string_lossy().into_owned();
            if outcome > 0 { Ok((path, outcome as u32)) } else { Err(outcome) }
        }
    }

    fn finish(&self) -> Report {
        let mut entries = BTreeMap::new();
        for _ in 0..10_000 {
            match self.step() {
                Ok((_, ECCBD_SCRUB_CLEAN)) => {}
                Ok((path, outcome)) => assert_eq!(entries.insert(path, outcome), None),
                Err(result) => return (entries, result),
            }
        }
        panic!("the pass does not end");
    }
}

/// Files of each kind, an empty directory, and a directory that takes several pairs.
fn populate(fs: &Fs) {
    for folder in ["empty", "logs", "logs/old", "many"] {
        fs.mkdir(folder).unwrap();
    }
    for (path, len) in [("none", 0), ("tiny", 9), ("logs/a", 960), ("logs/old/b", 3000), ("z", 61)]
    {
        fs.write(path, &noise(len as u64, len)).unwrap();
    }
    fs.write("logs/erased", &[0xFF; 1500]).unwrap();
    for index in 0..14 {
        fs.write(&format!("many/entry-{index}"), &noise(index, 50)).unwrap();
    }
    for (kind, path) in (0..).zip(WITH_ATTRIBUTES) {
        fs.set_attribute(path, kind, path.as_bytes()).unwrap();
    }
}

const WITH_ATTRIBUTES: [&str; 5] = ["/", "empty", "tiny", "logs/old/b", "many/entry-9"];

/// All that a scrub must keep of a filesystem from [`populate`].
fn contents(fs: &Fs) -> Tree {
    for (kind, path) in (0..).zip(WITH_ATTRIBUTES) {
        assert_eq!(fs.attribute(path, kind), Ok(Some(path.into())), "the attribute of {path}");
    }
    fs.tree().unwrap()
}

/// Flips up to `most` bits in about one 64-byte codeword out of `one_in`, and none in a codeword
/// that has a flip already.
fn age(flash: &Flash, seed: u64, one_in: u64, most: u64) {
    let (mut rng, undamaged) = (Rng::new(seed), flash.undamaged_bytes());
    flash.damage(|cells| {
        for (codeword, clean) in cells.chunks_mut(64).zip(undamaged.chunks(64)) {
            if codeword == clean && rng.below(one_in) == 0 {
                let count = 1 + rng.below(most);
                eccbd::sim::flip_random(codeword, count, &mut rng).unwrap();
            }
        }
    });
}

/// Bits of the blocks in use that differ from what was programmed.
fn live_flips(flash: &Flash, fs: &Fs) -> u32 {
    let (cells, undamaged) = (flash.bytes(), flash.undamaged_bytes());
    let blocks = fs.live_blocks().unwrap();
    let addresses = blocks.iter().flat_map(|&block| (block as usize * BLOCK..).take(BLOCK));
    addresses.map(|at| (cells[at] ^ undamaged[at]).count_ones()).sum()
}
