//! Ten years in low Earth orbit.

use crate::board::{Board, Setup};
use crate::common::bindings::*;
use crate::files::{File, Tally};
use crate::threads;

/// The chance that a bit flips in a year: 1e-6 a day.
const YEARLY_RATE: f64 = 365e-6;
const YEARS: [u32; 4] = [1, 2, 5, 10];

/// Each has its scrubs in a year.
const SCHEDULES: [(&str, u32, Setup); 4] = [
    ("never", 0, Setup::DEFAULT),
    ("yearly", 1, Setup::DEFAULT),
    ("monthly", 12, Setup::DEFAULT),
    ("monthly, `crc32-hd8`", 12, Setup { code: &raw const eccbd_crc32_hd8, ..Setup::DEFAULT }),
];

/// What became of one medium.
struct Life {
    tallies: [Tally; YEARS.len()],
    formats: u64,
    /// The most erases of any block.
    wear: u64,
}

/// Prints a Markdown table.
pub fn run(files: &[File], media: u64, seed: u64) {
    let years = YEARS.map(|year| format!("Year {year}")).join(" | ");
    println!("| Scrub | {years} | Silently wrong | Repairs | Erases |");
    println!("|---|{}", "--:|".repeat(YEARS.len() + 3));
    for (name, scrubs, setup) in &SCHEDULES {
        let lives = threads::map(media, |index| age(files, *scrubs, *setup, seed + index));
        let tallies: [Tally; YEARS.len()] = std::array::from_fn(|index| {
            lives.iter().map(|life| life.tallies[index]).fold(Tally::default(), Tally::plus)
        });
        let right = tallies.map(|tally| tally.percent(tally.right)).join(" | ");
        let wrong: u64 = tallies.iter().map(|tally| tally.silently_wrong).sum();
        let repairs: u64 = lives.iter().map(|life| life.formats).sum();
        let wear = lives.iter().map(|life| life.wear).max().unwrap_or(0);
        println!("| {name} | {right} | {wrong} | {repairs} | {wear} |");
    }
    println!();
}

fn age(files: &[File], scrubs_a_year: u32, setup: Setup, seed: u64) -> Life {
    let flash = Board::store(files, setup, seed);
    let (board, periods) = (Board::new(&flash, setup), scrubs_a_year.max(1));
    let mut tallies = [Tally::default(); YEARS.len()];
    for year in 1..=YEARS[YEARS.len() - 1] {
        for _ in 0..periods {
            flash.flip_at_rate(YEARLY_RATE / f64::from(periods)).expect("the rate is below 1");
            if scrubs_a_year > 0 {
                board.scrub();
            }
        }
        if let Some(index) = YEARS.iter().position(|&checked| checked == year) {
            board.read_all(files, &mut tallies[index]);
        }
    }
    let wear = flash.erases_by_block().into_iter().max().unwrap_or(0);
    Life { tallies, formats: board.formats.get(), wear }
}
