//! Ten years in low Earth orbit.

use crate::board::{Board, Setup};
use crate::common::bindings::*;
use crate::files::{File, Tally};
use crate::threads;

/// The chance that a bit flips in a year: 1e-6 a day.
const YEARLY_RATE: f64 = 365e-6;
const YEARS: [u32; 4] = [1, 2, 5, 10];

const DEFAULT: Setup = Setup::DEFAULT;
const ACCEPTING: Setup = Setup { flags: ECCBD_ACCEPT_ROLLBACK, ..DEFAULT };
const STRONGER: Setup = Setup { code: &raw const eccbd_crc32_hd8, ..DEFAULT };
const REMOVE: u32 = ECCBD_SCRUB_REMOVE_DAMAGED;

const SCHEDULES: [Schedule; 7] = [
    Schedule::new("never", 0, DEFAULT, 0),
    Schedule::new("yearly", 1, DEFAULT, 0),
    Schedule::new("yearly, removing", 1, DEFAULT, REMOVE),
    Schedule::new(
        "yearly, removing, accepting",
        1,
        ACCEPTING,
        REMOVE | ECCBD_SCRUB_ACCEPT_ROLLBACK,
    ),
    Schedule::new("monthly", 12, DEFAULT, 0),
    Schedule::new("monthly, removing", 12, DEFAULT, REMOVE),
    Schedule::new("monthly, `crc32-hd8`", 12, STRONGER, 0),
];

struct Schedule {
    name: &'static str,
    scrubs_a_year: u32,
    setup: Setup,
    scrub_flags: u32,
}

impl Schedule {
    const fn new(name: &'static str, scrubs_a_year: u32, setup: Setup, scrub_flags: u32) -> Self {
        Self { name, scrubs_a_year, setup, scrub_flags }
    }
}

/// What became of one medium.
struct Life {
    tallies: [Tally; YEARS.len()],
    /// Whether it mounts at the end.
    mounts: bool,
    /// The most erases of any block.
    wear: u64,
}

/// Prints a Markdown table.
pub fn run(files: &[File], media: u64) {
    let years = YEARS.map(|year| format!("Year {year}")).join(" | ");
    println!("| Scrub | {years} | Old | Silently wrong | Refused | Erases |");
    println!("|---|{}", "--:|".repeat(YEARS.len() + 4));
    for schedule in &SCHEDULES {
        let lives = threads::map(media, |seed| age(files, schedule, seed));
        let tallies: [Tally; YEARS.len()] = std::array::from_fn(|index| {
            lives.iter().map(|life| life.tallies[index]).fold(Tally::default(), Tally::plus)
        });
        let right = tallies.map(|tally| tally.percent(tally.right)).join(" | ");
        let Tally { rolled_back: old, silently_wrong: wrong, .. } =
            tallies.into_iter().fold(Tally::default(), Tally::plus);
        let refused = lives.iter().filter(|life| !life.mounts).count();
        let wear = lives.iter().map(|life| life.wear).max().unwrap_or(0);
        println!("| {} | {right} | {old} | {wrong} | {refused} | {wear} |", schedule.name);
    }
}

fn age(files: &[File], schedule: &Schedule, seed: u64) -> Life {
    let flash = Board::store(files, schedule.setup, seed);
    let (board, periods) = (Board::new(&flash, schedule.setup), schedule.scrubs_a_year.max(1));
    let (mut tallies, mut mounts) = ([Tally::default(); YEARS.len()], true);
    for year in 1..=YEARS[YEARS.len() - 1] {
        for _ in 0..periods {
            flash.flip_at_rate(YEARLY_RATE / f64::from(periods)).expect("the rate is below 1");
            if schedule.scrubs_a_year > 0 {
                board.scrub(schedule.scrub_flags);
            }
        }
        if let Some(index) = YEARS.iter().position(|&checked| checked == year) {
            mounts = board.read_all(files, &mut tallies[index]);
        }
    }
    Life { tallies, mounts, wear: flash.erases_by_block().into_iter().max().unwrap_or(0) }
}
