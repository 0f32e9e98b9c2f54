//! The power-cut campaign: real littlefs, checked after each cut against a model of what was
//! synced. docs/evidence.md gives the method.
//!
//! `ECCBD_CUTS` sets the cuts of all the campaigns together, and `ECCBD_SEED` the first seed. Each
//! life is a process, since littlefs can assert or loop. One that fails prints the command that
//! replays it with a trace, and that leaves the chip of its last boot in target/tmp/last-boot.img.

#[path = "../common/mod.rs"]
mod common;
#[path = "../common/life/mod.rs"]
mod life;

mod chips;
mod device;

use device::{CUTS, Fate, Tally};
use life::targets::*;
use life::{Front, first_seed, setting};
use std::process::Command;

const USUAL_CUTS: u64 = 5_000;
const FATES: [Fate; 5] =
    [Fate::Flips, Fate::FlipsAndHarm, Fate::FlipsAndWear, Fate::Nothing, Fate::Wear];
const ALL_FLIPS: &[Fate] = FATES.split_at(3).0;

/// After the name of a target that is mirrored.
const TWICE: &str = "+mirror";

/// The life that `ECCBD_LIFE` names, as `front/target/fate/seed`.
#[test]
#[ignore = "a part of each campaign"]
fn one_life() {
    use Front::*;
    let Ok(name) = std::env::var("ECCBD_LIFE") else { return };
    let [front, target, fate, seed] = name.split('/').collect::<Vec<_>>()[..] else {
        panic!("ECCBD_LIFE must be front/target/fate/seed, not {name:?}");
    };
    let fronts = [Plain, Mount, Create, Wrapper, Protected, Checked];
    let front = fronts.into_iter().find(|it| format!("{it:?}") == front).expect("a front");
    let fate = FATES.into_iter().find(|it| format!("{it:?}") == fate).expect("a fate");
    let mut targets = NOR.iter().chain(NAND).chain([&NEVER_ERASED]);
    let found = *targets.find(|it| it.name == target.trim_end_matches(TWICE)).expect("a target");
    let target = &if target.ends_with(TWICE) { found.mirrored() } else { found };
    // SAFETY: this only sets a timer, which ends a life that loops.
    unsafe { libc::alarm(300) };
    let (tally, ending) = device::live(front, target, fate, seed.parse().expect("a seed"));
    let Tally { cuts, in_erases, in_mounts, harms, degraded, second_programs, half_moves } = tally;
    println!("\ntally {cuts} {in_erases} {in_mounts} {harms} {degraded} {half_moves}");
    ending.unwrap_or_else(|what| panic!("{what}"));
    // A NAND page takes four, and its simulator counts those itself.
    let may_repeat = front == Plain || matches!(target.cells, Cells::Nand(_));
    assert!(second_programs == 0 || may_repeat, "{second_programs} second programs");
}

/// Spends `percent` of the cuts on the targets and fates by turns. Returns how lives failed.
fn campaign(front: Front, targets: &[Target], fates: &[Fate], percent: u64) -> Vec<String> {
    let lives = (setting("ECCBD_CUTS").unwrap_or(USUAL_CUTS) * percent).div_ceil(100 * CUTS);
    let (mut sums, mut failures) = ([0; 6], Vec::new());
    for (turn, seed) in (first_seed()..).take(lives as usize).enumerate() {
        let (round, place) = (turn / targets.len(), turn % targets.len());
        let (target, fate) = (targets[place].name, fates[(round + place) % fates.len()]);
        let twice = if targets[place].is_mirrored { TWICE } else { "" };
        let name = format!("{front:?}/{target}{twice}/{fate:?}/{seed}");
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(["one_life", "--ignored", "--nocapture"]).env("ECCBD_LIFE", &name);
        let run = command.env("RUST_BACKTRACE", "0").env_remove("ECCBD_TRACE").output().unwrap();
        let [out, err] = [&run.stdout, &run.stderr].map(|it| String::from_utf8_lossy(it));
        let tally = out.lines().find_map(|line| line.strip_prefix("tally "));
        for (sum, count) in sums.iter_mut().zip(tally.iter().flat_map(|it| it.split(' '))) {
            *sum += count.parse::<u64>().unwrap();
        }
        if !run.status.success() || tally.is_none() {
            let why = err.lines().rfind(|line| !line.starts_with("note:")).unwrap_or_default();
            failures.push(format!(
                "ECCBD_LIFE={name} ECCBD_TRACE=1 cargo test --no-default-features --test campaign \
                 one_life -- --ignored --nocapture # {}: {why}",
                run.status
            ));
        }
    }
    let ([cuts, in_erases, in_mounts, harms, degraded, half_moves], failed) =
        (sums, failures.len());
    let first = targets[0].name;
    println!(
        "{front:?} on {first} and the like, {fates:?}: {cuts} cuts, {in_erases} in erases, {in_mounts} in mounts and {degraded} in a \
         degraded mirror; {half_moves} half moves; {harms} harms; {failed} of {lives} lives failed"
    );
    // A campaign that met none of these would prove little.
    assert!(failed > 0 || (in_erases > 0 && in_mounts > 0) || front == Front::Plain);
    assert!(failed > 0 || degraded > 0 || !targets[0].is_mirrored);
    failures
}

#[track_caller]
fn assert_unharmed(front: Front, targets: &[Target], fates: &[Fate], percent: u64) {
    let failures = campaign(front, targets, fates, percent);
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

fn with_littlefs2(targets: &[Target]) -> Vec<Target> {
    targets.iter().filter(|it| it.littlefs2.is_some()).copied().collect()
}

#[test]
fn nothing_is_lost_or_refused_by_cuts_alone() {
    assert_unharmed(Front::Mount, &[NOR, &[NEVER_ERASED]].concat(), &[Fate::Nothing], 16);
}

#[test]
fn nothing_is_lost_or_refused_by_cuts_alone_on_nand() {
    assert_unharmed(Front::Mount, NAND, &[Fate::Nothing], 4);
}

#[test]
fn nothing_is_lost_or_refused_through_eccbd_mount() {
    assert_unharmed(Front::Mount, NOR, ALL_FLIPS, 24);
}

#[test]
fn nothing_is_lost_or_refused_on_an_eeprom_that_is_never_erased() {
    assert_unharmed(Front::Mount, &[NEVER_ERASED], ALL_FLIPS, 4);
}

#[test]
fn nothing_is_lost_or_refused_through_eccbd_create() {
    assert_unharmed(Front::Create, NOR, ALL_FLIPS, 8);
}

#[test]
fn nothing_is_lost_or_refused_through_the_wrapper() {
    assert_unharmed(Front::Wrapper, &[SPI_NOR, SMALL_NOR], ALL_FLIPS, 4);
}

#[test]
fn nothing_is_lost_or_refused_through_littlefs2() {
    assert_unharmed(Front::Protected, &with_littlefs2(NOR), ALL_FLIPS, 6);
}

#[test]
fn nothing_is_lost_or_refused_through_littlefs2_checked() {
    assert_unharmed(Front::Checked, &with_littlefs2(NOR), ALL_FLIPS, 6);
}

#[test]
fn nothing_is_lost_or_refused_on_nand_through_c() {
    assert_unharmed(Front::Mount, NAND, ALL_FLIPS, 12);
}

#[test]
fn nothing_is_lost_or_refused_on_nand_through_littlefs2() {
    assert_unharmed(Front::Checked, &with_littlefs2(NAND), ALL_FLIPS, 4);
}

#[test]
fn nothing_is_lost_or_refused_on_a_mirror_whose_chips_die_in_turn() {
    let targets: Vec<_> = NOR.iter().chain([&NEVER_ERASED]).map(|it| it.mirrored()).collect();
    assert_unharmed(Front::Mount, &targets, &[Fate::Flips, Fate::FlipsAndWear], 10);
}

#[test]
fn nothing_is_lost_or_refused_on_a_mirror_through_littlefs2() {
    assert_unharmed(Front::Checked, &[SMALL_NOR.mirrored()], &[Fate::Flips, Fate::FlipsAndWear], 2);
}

/// Runs of cuts and flips that take too many steps to set up by hand.
#[test]
fn lives_that_reach_rare_states_lose_nothing() {
    let named = |name| *NOR.iter().find(|it| it.name == name).unwrap();
    let hd8 = named("hd8-128").mirrored();
    for (state, front, target, fate, seed) in [
        ("an uncopied commit wavers", Front::Mount, hd8, Fate::FlipsAndWear, 3109643797),
        ("noise passes for units", Front::Create, named("hd5-16"), Fate::FlipsAndHarm, 457575584),
        ("a short end is copied", Front::Create, named("hd6-256-pages"), Fate::Flips, 457575623),
        ("debris hides a twin", Front::Create, named("ccitt-32"), Fate::Flips, 1038148941),
        ("a twin follows a tear", Front::Mount, SMALL_NOR, Fate::Flips, 745078171),
        ("debris faces 0xFF", Front::Mount, named("hd5-16"), Fate::FlipsAndWear, 745077044),
        ("a header has no twin", Front::Mount, named("hd6-2x64-words"), Fate::Flips, 745078636),
        ("a cut erase keeps a commit", Front::Checked, SMALL_NOR, Fate::Flips, 745075140),
        ("a word is refused", Front::Mount, named("rs4-32-words"), Fate::Nothing, 3394635830),
        ("the next commit wavers", Front::Create, named("hd8-128"), Fate::Flips, 2710317582),
    ] {
        assert_eq!(device::live(front, &target, fate, seed).1, Ok(()), "{state}");
    }
}

#[test]
fn control_plain_littlefs_survives_the_cuts_and_the_dead_bytes() {
    let is_nor = |it: &&Target| it.cells == Cells::Nor;
    let targets: Vec<_> = NOR.iter().filter(is_nor).copied().collect();
    assert_unharmed(Front::Plain, &targets, &[Fate::Nothing, Fate::Wear], 12);
}

#[test]
fn control_plain_littlefs_does_not_survive_the_flips() {
    assert!(!campaign(Front::Plain, &[SPI_NOR], &[Fate::Flips], 1).is_empty());
}
