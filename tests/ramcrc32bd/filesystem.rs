//! Real littlefs on the device.

use super::common::Tree;
use super::common::bindings::LFS_ERR_CORRUPT;
use super::{Ram, Setup, pattern};
use eccbd::sim::{Rng, flip_random};
use std::rc::Rc;

/// A formatted device, and the files on it.
fn filled(setup: Setup) -> (Rc<Ram>, Tree) {
    let ram = Rc::new(setup.create().unwrap());
    let files = [("empty", 0), ("inline", 9), ("one-block", 300), ("many-blocks", 5000)];
    let disk = ram.disk();
    let fs = disk.fresh();
    files.iter().for_each(|&(name, len)| fs.write(name, &pattern(len, len)).unwrap());
    (ram, files.map(|(name, len)| (name.to_owned(), Some(pattern(len, len)))).into())
}

fn flip_in_every_codeword(ram: &Ram, code_size: u32, flips: u64) {
    let mut rng = Rng::new(1);
    ram.medium(|medium| {
        for word in medium.chunks_mut(code_size as usize) {
            flip_random(word, flips, &mut rng).unwrap();
        }
    });
}

#[test]
fn every_file_survives_the_most_flips_in_every_codeword() {
    for (code_size, flips) in [(16, 3), (64, 2), (256, 2), (512, 1)] {
        let (ram, files) = filled(Setup::new(code_size, 1024 / code_size, 32));
        flip_in_every_codeword(&ram, code_size, flips);
        assert_eq!(ram.disk().mount().unwrap().tree(), Ok(files));
    }
}

#[test]
fn without_correction_the_same_damage_stops_the_mount() {
    let (ram, _) = filled(Setup::new(64, 16, 32).correcting(-1));
    flip_in_every_codeword(&ram, 64, 2);
    assert_eq!(ram.disk().mount().err(), Some(LFS_ERR_CORRUPT));
}

#[test]
fn littlefs_may_take_the_block_count_from_its_superblock() {
    let (formatted, files) = filled(Setup::new(64, 16, 32));
    let ram = Rc::new(Setup::new(64, 16, 32).with(|s| s.lfs.block_count = 0).create().unwrap());
    ram.medium(|medium| medium.copy_from_slice(&formatted.bytes()));
    assert_eq!(ram.disk().mount().unwrap().tree(), Ok(files));
}

#[test]
fn blocks_of_two_erase_units_hold_a_filesystem() {
    let setup = Setup::new(64, 8, 64).with(|s| (s.lfs.block_size, s.lfs.block_count) = (960, 32));
    let (ram, files) = filled(setup);
    assert_eq!(ram.disk().mount().unwrap().tree(), Ok(files));
}
