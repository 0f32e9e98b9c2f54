//! The runs behind docs/evidence.md. `make campaign` makes them.
//!
//! Usage: evidence CHART.svg [IMAGES]
//!
//! `IMAGES` scales all three: there are as many media that age, and as many loggers. `ECCBD_SEED` seeds
//! them, and `ECCBD_RUN` of `faults`, `ageing` or `loggers` makes only that one.

// Damaged plain littlefs can assert or loop, which the command's binding survives.
#[allow(dead_code, unused_imports)]
#[path = "../../src/bin/eccbd/littlefs/mod.rs"]
mod littlefs;

#[path = "../../tests/common/mod.rs"]
mod common;
#[path = "../../tests/going_on/logger.rs"]
mod logger;

mod files;
mod threads;

mod board;

mod ageing;
mod faults;
mod loggers;

mod chart;

use anyhow::{Context, Result, bail};
use std::num::NonZeroU64;
use std::{env, fs};

fn main() -> Result<()> {
    let (path, images): (_, NonZeroU64) = match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [flag, row, days, seed] if flag == "--logger" => {
            loggers::live(row.parse()?, days.parse()?, seed.parse()?);
            return Ok(());
        }
        [path] => (path.clone(), 100.try_into()?),
        [path, images] => (path.clone(), images.parse().context("IMAGES is a count above 0")?),
        _ => bail!("usage: evidence CHART.svg [IMAGES]"),
    };
    let seed =
        env::var("ECCBD_SEED").map_or(Ok(0), |it| it.parse()).context("ECCBD_SEED is a number")?;
    let is_wanted = |run| env::var("ECCBD_RUN").ok().is_none_or(|it| it == run);
    let (files, devices) = (files::all(), images.get());
    if is_wanted("faults") {
        let series = faults::run(&files, images.get(), seed)?;
        faults::print(&series);
        fs::write(&path, chart::draw(&series)).with_context(|| format!("cannot write {path}"))?;
    }
    if is_wanted("ageing") {
        ageing::run(&files, devices, seed);
    }
    if is_wanted("loggers") {
        // One image only shows that all runs to its end.
        loggers::run(devices, if images.get() == 1 { 60 } else { 3650 }, seed);
    }
    Ok(())
}
