//! Damage costs only what it hit, and unchanged firmware can always write again.
//!
//! The environment steers these as it does the tests in tests/copies.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/life/mod.rs"]
mod life;

mod built_in_ecc;
mod damaged_files;
mod drivers;
mod logger;
mod lost_directories;

use common::bindings::LFS_ERR_NOSPC;
use life::targets::{BCH, SMALL_NOR};
use life::{Board, Files, Front, Target, first_seed};
use logger::Protection;
use std::panic::{RefUnwindSafe, catch_unwind};

/// The ways in that hold littlefs's handle, or stand in for its format.
const WAYS: [(Front, &Target); 5] = [
    (Front::Mount, &SMALL_NOR),
    (Front::Wrapper, &SMALL_NOR),
    (Front::Checked, &SMALL_NOR),
    (Front::Mount, &BCH),
    (Front::Checked, &BCH),
];

/// Gives `trial` a blank board for each way, even if it has failed on another.
fn each_way(trial: impl Fn(Board) + RefUnwindSafe) {
    let fails = |(front, target): &&(Front, &Target)| {
        println!("{front:?} on {}", target.name);
        catch_unwind(|| trial(Board::usual(*front, target))).is_err()
    };
    let failed: Vec<_> = WAYS.iter().filter(fails).map(|(front, it)| (front, it.name)).collect();
    assert_eq!(failed, []);
}

/// Writes files until no block is free, so that each that littlefs takes for free is overwritten.
fn fill(fs: &dyn Files, target: &Target) -> Result<(), String> {
    let mut count = 0;
    for blocks in [16, 4, 1] {
        let data = vec![0x5A; blocks * target.erase_size as usize * 7 / 8];
        let mut writes = std::iter::repeat_with(|| {
            count += 1;
            fs.write(&format!("filler-{count}"), &data)
        });
        match writes.find_map(Result::err) {
            Some(LFS_ERR_NOSPC) => {}
            error => return Err(format!("filling the disk gave {error:?}")),
        }
    }
    life::ensure(count > 5, "the disk was full already")
}

#[test]
fn a_logger_goes_on_through_flips_bursts_lost_blocks_and_cuts() {
    let devices = life::setting("ECCBD_DEVICES").unwrap_or(2);
    let lives = (first_seed()..)
        .take(devices as usize)
        .flat_map(|seed| [(Protection::Default, seed), (Protection::Mirror, seed)]);
    life::assert_each(lives, |&(protection, seed)| {
        // Each month brings the bursts, lost blocks and cuts of a year.
        let log = logger::live(protection, 120, 12, seed);
        let has_all = protection != Protection::Mirror || (log.keeps_image && log.blank == 0);
        life::ensure(log.still_logs && log.wrong == 0 && has_all, &format!("{log:?}"))
    });
}
