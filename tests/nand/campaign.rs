//! Power cuts under real littlefs, against a model of what was synced. docs/nand.md has the method.

#![allow(dead_code, reason = "the work is that of the NOR campaign, of which this uses a part")]

#[path = "../flash/campaign/files.rs"]
mod files;
#[path = "../flash/campaign/model.rs"]
mod model;
#[path = "../flash/campaign/workload.rs"]
mod workload;

use crate::ageing::Ageing;
use crate::common::LfsResult;
use crate::common::bindings::*;
use crate::firmware::{Firmware, Mode};
use crate::rig::{BLOCKS, PAGE, PAGES, storage};
use eccbd::adapter::littlefs2_08::MountError;
use eccbd::nand::{ChipGeometry, OnDie};
use eccbd::sim::{Rng, Tear};
use files::Files;
use littlefs2::fs::Filesystem;
use workload::Workload;

/// Cuts in the life of one chip.
const CUTS_IN_A_RUN: u64 = 100;

/// Its second argument scrubs, if the way in has a scrub here.
type Session<'a> = &'a mut dyn FnMut(&dyn Files, &dyn Fn() -> LfsResult);

/// Builds the stack anew, and mounts it. If the flag is set, it formats a medium that has nothing.
type Boot = fn(&Ageing, Mode, bool, Session) -> LfsResult;

fn through_c(chip: &Ageing, mode: Mode, may_format: bool, session: Session) -> LfsResult {
    let firmware = Firmware::new(chip.clone(), mode);
    let fs = match firmware.mount() {
        Err(LFS_ERR_CORRUPT) if may_format => firmware.format().and_then(|()| firmware.mount()),
        mounted => mounted,
    }?;
    session(&fs, &|| firmware.scrub(&fs).map(drop));
    Ok(())
}

fn through_littlefs2(chip: &Ageing, mode: Mode, may_format: bool, session: Session) -> LfsResult {
    macro_rules! boot {
        ($storage:expr) => {{
            let mut storage = $storage;
            match storage.check() {
                Err(MountError::NoFilesystem) if may_format => storage.format(),
                checked => checked,
            }
            .map_err(|_| LFS_ERR_IO)?;
            Filesystem::mount_and_then(&mut storage, |fs| {
                session(fs, &|| Ok(()));
                Ok(())
            })
            .map_err(|error| error.code())
        }};
    }
    match mode {
        Mode::Bch(4) => boot!(storage!(chip.clone(), crate::rig::BCH, 2092)),
        Mode::OnDie(t) => boot!(storage!(chip.clone(), OnDie::new(t.into()).unwrap(), 2052)),
        Mode::Bch(t) => unimplemented!("bch-{t}"),
    }
}

#[derive(Debug, Default)]
struct Tally {
    cuts: u64,
    in_mounts: u64,
    failed_blocks: usize,
    /// How each run ended that lost synced data, or had a call fail while the power was on.
    failures: Vec<String>,
}

/// One chip's life, from before its format. The last boot only checks.
fn live(boot: Boot, mode: Mode, pages: u32, seed: u64, tally: &mut Tally) -> Result<(), String> {
    let (mut rng, t) = (Rng::new(seed), mode.corrects());
    // Many flips provoke rewrites, and few let the logs grow long.
    let flips = [0..=t, t..=t, 0..=mode.threshold() - 1][seed as usize % 3].clone();
    let chip = Ageing::new(ChipGeometry::new(2048, 64, pages, BLOCKS).unwrap(), mode, flips, seed);
    let mut bad = rng.distinct(2, BLOCKS.into());
    if rng.chance(0.3) {
        bad[0] = rng.below(2).min(bad[0]);
    }
    for block in bad {
        let page = [0, 1, pages - 1][rng.below(3) as usize];
        chip.flash.mark_bad(block as u32, page, [0, 0xFE][rng.below(2) as usize]);
    }
    // The reserve is then spent, so littlefs itself goes round those that fail later.
    let wears_out = seed % 4 == 3;
    let mut workload = Workload::new(!seed, 2 * PAGE, !wears_out);
    let mut is_formatted = false;
    for cut in 0..=CUTS_IN_A_RUN {
        let is_last = cut == CUTS_IN_A_RUN;
        let tear = Tear::ALL[rng.below(5) as usize];
        if !is_last {
            let most = [4, 12, 24][rng.below(3) as usize];
            chip.flash.cut_power_after(rng.below(most), tear);
        }
        if wears_out && is_formatted && cut % 50 == 25 {
            chip.flash.fail_after(rng.below(20));
        }
        let mut ending = Ok(());
        let mounted = boot(&chip, mode, !is_formatted, &mut |fs, scrub| {
            is_formatted = true;
            let failed = |error| format!("error {error}");
            let found = fs.recover().and_then(|()| fs.state()).map_err(failed);
            ending = found.and_then(|found| {
                workload.model.reconcile(found).map_err(|path| format!("{path} is wrong"))
            });
            if ending.is_ok() && !is_last && rng.chance(0.05) {
                ending = scrub().map_err(failed);
            }
            while ending.is_ok() && !is_last {
                ending = workload.work(fs, &|| ()).map_err(failed);
            }
        });
        if chip.flash.has_power() {
            tally.failed_blocks += chip.flash.failed_blocks().len();
            let ending = mounted.map_err(|error| format!("the mount gave {error}")).and(ending);
            return ending.map_err(|what| format!("{mode:?}, seed {seed}, cut {cut}: {what}"));
        }
        (tally.cuts, tally.in_mounts) =
            (tally.cuts + 1, tally.in_mounts + u64::from(mounted.is_err()));
        chip.flash.restore_power();
        chip.let_time_pass();
        if is_formatted {
            // A marker takes a flip, in a good block or a bad one.
            let block = rng.below(BLOCKS.into()) as u32;
            chip.flash.damage_page(block, 0, |cells, _| cells[PAGE] ^= 1 << rng.below(8));
        }
    }
    unreachable!("the last boot keeps its power")
}

/// Runs chips with the `modes` by turns. `ECCBD_SEED` sets the first seed, to repeat a failure.
fn campaign(boot: Boot, modes: &[Mode], pages: u32, cuts: u64) {
    let first_seed = std::env::var("ECCBD_SEED").map_or(0, |seed| seed.parse().unwrap());
    let mut tally = Tally::default();
    for seed in first_seed..first_seed + cuts / CUTS_IN_A_RUN {
        let mode = modes[(seed / 12 + seed) as usize % modes.len()];
        let outcome = live(boot, mode, pages, seed, &mut tally);
        tally.failures.extend(outcome.inspect_err(|failure| eprintln!("{failure}")).err());
    }
    println!("{modes:?}: {tally:#?}");
    assert_eq!((tally.failures.len(), tally.cuts), (0, cuts));
}

const BY_THE_HOST: [Mode; 3] = [Mode::Bch(4), Mode::Bch(8), Mode::Bch(1)];
const ON_THE_DIE: [Mode; 3] = [Mode::OnDie(4), Mode::OnDie(8), Mode::OnDie(1)];

#[test]
fn no_cut_loses_a_synced_byte_through_c() {
    campaign(through_c, &BY_THE_HOST, PAGES, 600);
    campaign(through_c, &ON_THE_DIE, PAGES, 600);
}

#[test]
fn no_cut_loses_a_synced_byte_in_blocks_of_64_pages() {
    campaign(through_c, &[Mode::Bch(4), Mode::OnDie(8)], 64, 400);
}

#[test]
fn no_cut_loses_a_synced_byte_through_littlefs2() {
    campaign(through_littlefs2, &[Mode::Bch(4), Mode::OnDie(1)], PAGES, 400);
}

#[test]
#[ignore = "slow: make nand-campaign"]
fn no_synced_byte_is_lost_in_100_000_cuts_with_bch() {
    campaign(through_c, &BY_THE_HOST, PAGES, 100_000);
}

#[test]
#[ignore = "slow: make nand-campaign"]
fn no_synced_byte_is_lost_in_100_000_cuts_with_on_die_correction() {
    campaign(through_c, &ON_THE_DIE, PAGES, 100_000);
}
