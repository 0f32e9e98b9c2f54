//! The fault campaign and the ageing run behind docs/evidence.md. `make campaign` runs them.
//!
//! Usage: evidence CHART.svg [IMAGES]

// Damaged plain littlefs can assert or loop, which the command's binding survives.
#[allow(dead_code, unused_imports)]
#[path = "../../src/bin/eccbd/littlefs/mod.rs"]
mod littlefs;

#[path = "../../tests/common/mod.rs"]
mod common;

mod files;
mod threads;

mod board;

mod ageing;
mod rates;

mod chart;

use anyhow::{Context, Result, bail};
use std::num::NonZeroU64;
use std::{env, fs};

fn main() -> Result<()> {
    let (path, images): (_, NonZeroU64) = match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [path] => (path.clone(), 200.try_into()?),
        [path, images] => (path.clone(), images.parse().context("IMAGES is a count above 0")?),
        _ => bail!("usage: evidence CHART.svg [IMAGES]"),
    };
    let files = files::all();
    let series = rates::run(&files, images.get())?;
    rates::print(&series);
    fs::write(&path, chart::draw(&series)).with_context(|| format!("cannot write {path}"))?;
    ageing::run(&files, images.get().div_ceil(10));
    Ok(())
}
