//! The power-cut campaign: real littlefs, checked after each cut against a model of what was
//! synced. docs/evidence.md gives the method.

mod faults;
mod files;
mod fronts;
mod model;
mod run;
mod targets;
mod workload;

use crate::common::Disk;
use eccbd::{Layer, LayerConfig};
use faults::Flips;
use fronts::{Checked, Front, Littlefs2, Mounted, Plain, Scrubbed, ThroughC};
use run::{Tally, campaign};
use std::thread;
use targets::{NEVER_ERASED, SPI_NOR, TARGETS, Target};

/// Shares `cuts` among the targets, prints a table, and returns the sum.
fn every_target(front: &impl Front, cuts: u64, flips: Flips) -> Tally {
    let (mut total, mut table) = (Tally::default(), Tally::heading(front.name()));
    let each = cuts.div_ceil(TARGETS.len() as u64);
    let tallies: Vec<_> = thread::scope(|scope| {
        let runs = TARGETS.iter().map(|it| scope.spawn(move || campaign(front, it, each, flips)));
        runs.collect::<Vec<_>>().into_iter().map(|run| run.join().unwrap()).collect()
    });
    for (target, tally) in TARGETS.iter().zip(tallies) {
        table += &tally.row(target.name);
        total.add(&tally);
    }
    println!("{table}{}", total.row("all"));
    total
}

fn assert_unharmed(tally: &Tally) {
    assert_eq!(tally.failures, Vec::<String>::new());
    assert_eq!(tally.second_programs, 0, "no word is programmed twice");
    assert_eq!(tally.called_damage, 0, "no single cut is reported as damage");
    assert!(tally.called_damage_cut_twice <= tally.cuts.div_ceil(2_000), "{tally:?}");
    // A campaign that met none of these would prove little.
    assert!(tally.torn_erases > 0 && tally.corrected > 0 && tally.uncorrectable > 0, "{tally:?}");
    assert!(tally.refused > 0, "{tally:?}");
}

#[test]
fn power_cuts_lose_no_synced_byte_through_c() {
    assert_unharmed(&every_target(&ThroughC, 1_000, Flips::WithinGuarantee));
}

#[test]
fn power_cuts_lose_no_synced_byte_through_littlefs2() {
    assert_unharmed(&every_target(&Littlefs2, 1_000, Flips::WithinGuarantee));
}

#[test]
#[ignore = "slow: make power-cuts"]
fn a_hundred_thousand_power_cuts_lose_no_synced_byte() {
    assert_unharmed(&every_target(&ThroughC, 50_000, Flips::WithinGuarantee));
    assert_unharmed(&every_target(&Littlefs2, 50_000, Flips::WithinGuarantee));
}

/// No flip is spared, and cuts leave weak cells and fall in the mount itself.
fn through_the_mounts(cuts: u64) {
    let (flips, each) = (Flips::AndWeakCells, cuts / 20);
    let mut tally = every_target(&Mounted, cuts - 2 * each, flips);
    tally.add(&one_target(&Mounted, &NEVER_ERASED, each, flips));
    tally.add(&one_target(&Checked, &SPI_NOR, each, flips));
    assert_eq!(tally.failures, Vec::<String>::new());
    assert_eq!((tally.second_programs, tally.reported_again), (0, 0), "{tally:?}");
    assert!(tally.torn_erases > 0 && tally.in_mounts > 0 && tally.uncorrectable > 0, "{tally:?}");
}

#[test]
fn power_cuts_lose_no_synced_byte_and_refuse_no_mount_through_the_mounts() {
    through_the_mounts(2_000);
}

#[test]
#[ignore = "slow: make power-cuts"]
fn a_million_power_cuts_lose_no_synced_byte_and_refuse_no_mount() {
    through_the_mounts(1_000_000);
}

/// Old data follows a torn write there, so some cuts are reported as damage.
#[test]
fn power_cuts_lose_no_synced_byte_on_an_eeprom_that_is_never_erased() {
    let tallies = [
        one_target(&ThroughC, &NEVER_ERASED, 1_000, Flips::WithinGuarantee),
        one_target(&Littlefs2, &NEVER_ERASED, 1_000, Flips::WithinGuarantee),
    ];
    assert_eq!(tallies.map(|tally| tally.failures), [[""; 0]; 2]);
}

/// Runs a campaign, and prints its row.
fn one_target(front: &impl Front, target: &Target, cuts: u64, flips: Flips) -> Tally {
    let tally = campaign(front, target, cuts, flips);
    println!("{}{}", Tally::heading(front.name()), tally.row(target.name));
    tally
}

fn layered(target: &Target, medium: faults::Medium, config: LayerConfig) -> Disk {
    let buffer = vec![0; target.unit_len];
    Disk::new(Layer::with_config(medium, (target.code)(), buffer, config).unwrap())
}

#[test]
fn control_littlefs_alone_survives_cuts_but_not_flips() {
    let alone = Plain("no layer", |_, medium| Disk::new(medium).with(|lfs| lfs.cache_size = 64));
    assert_eq!(one_target(&alone, &SPI_NOR, 100, Flips::None).failures, Vec::<String>::new());
    assert!(one_target(&alone, &SPI_NOR, 20, Flips::WithinGuarantee).lost > 0);
}

#[test]
fn control_a_cache_larger_than_the_unit_loses_synced_data() {
    let large_cache = Plain("cache of four units", |target, medium| {
        layered(target, medium, LayerConfig::new()).with(|lfs| lfs.cache_size *= 4)
    });
    assert!(one_target(&large_cache, &SPI_NOR, 200, Flips::None).lost > 0);
}

#[test]
fn control_without_the_append_guard_a_flip_after_a_cut_loses_synced_data() {
    let unguarded = Plain("no append guard", |target, medium| {
        layered(target, medium, LayerConfig::new().without_append_guard())
    });
    assert!(!one_target(&unguarded, &SPI_NOR, 2_000, Flips::WithinGuarantee).failures.is_empty());
}

/// Shows the size of the limit of the layer alone that docs/c.md states.
#[test]
#[ignore = "slow: make power-cuts"]
fn control_flips_in_a_commit_that_a_cut_left_short_can_take_it_back() {
    let layer =
        Plain("no unit spared", |target, medium| layered(target, medium, LayerConfig::new()));
    assert!(one_target(&layer, &SPI_NOR, 10_000, Flips::AlsoInTornCommits).lost > 0);
}

#[test]
#[ignore = "slow: make power-cuts"]
fn a_scrub_after_each_mount_keeps_a_commit_that_a_cut_left_short() {
    let tally = one_target(&Scrubbed, &SPI_NOR, 10_000, Flips::AlsoInTornCommits);
    assert_eq!(tally.failures, Vec::<String>::new());
}
