//! `eccbd demo`: the same damage to plain and to protected littlefs, side by side.

mod picture;
mod scene;
mod trial;

use crate::colour::{self, Ink};
use crate::layout::LayoutOptions;
use crate::size::{count, show};
use crate::status::Status;
use crate::{rate, terminal};
use anyhow::Result;
use eccbd::sim::ErrorRate;
use picture::{COLUMNS, LINES};
use std::io::Write;
use trial::{File, Outcome};

/// Flip bits under plain and protected littlefs, and see what each gives back
#[derive(clap::Args)]
pub struct Args {
    /// Chooses which bits flip
    #[arg(long, default_value_t = 1)]
    seed: u64,

    /// The chance that each bit flips
    #[arg(long, value_name = "RATE", default_value = "1e-4", value_parser = rate::parse)]
    #[arg(allow_negative_numbers = true)]
    ber: f64,
}

pub fn run(Args { seed, ber }: Args) -> Result<Status> {
    let (files, layout) = (trial::files(), LayoutOptions::default().or_defaults()?);
    let errors = ErrorRate::new(ber, seed)?;
    let plain = trial::plain(&files, &layout, errors.clone())?;
    let protected = trial::protected(&files, &layout, errors)?;

    let mut out = terminal::stdout();
    let size = show((trial::BLOCKS * layout.erase_size).into());
    writeln!(out, "The same files in littlefs on two media of {size}, and the same bits flipped")?;
    writeln!(out, "in both (--ber {ber:e} --seed {seed}). This is what each gave back:\n")?;
    let in_colour = colour::enabled();
    let left = panel("Plain littlefs", &files, &plain, in_colour);
    let title = format!("littlefs on eccbd ({})", layout.code);
    for (left, right) in left.iter().zip(panel(&title, &files, &protected, in_colour)) {
        writeln!(out, "{}", format!("{left}   {right}").trim_end())?;
    }
    Ok(Status::Intact)
}

/// One side's lines, each [`COLUMNS`] wide.
fn panel(title: &str, files: &[File], outcome: &Outcome, in_colour: bool) -> Vec<String> {
    let line = |text: &str| format!("{text:COLUMNS$}");
    let mut lines = vec![line(title)];
    lines.extend(match &outcome.files[0] {
        Ok(file) => picture::show(file, in_colour),
        Err(why) => {
            let mut empty = vec![line(""); LINES];
            empty[LINES / 2] = format!("{:^COLUMNS$}", format!("(no picture: {why})"));
            empty
        }
    });

    let health = outcome.health.unwrap_or_default();
    let (flipped, corrected) = (count(outcome.flipped_bits, "bit"), health.corrected_bits);
    lines.push(line(&format!("{flipped} flipped, {corrected} corrected")));
    lines.push(line(&match health.uncorrectable_codewords {
        0 => String::new(),
        lost => count(lost.into(), "uncorrectable codeword"),
    }));

    let name_len = files.iter().map(|file| file.name.len() + 1).max().unwrap_or(0);
    for (file, read) in files.iter().zip(&outcome.files) {
        let (ink, verdict) = verdict(&file.data, read);
        let verdict = ink.paint(&format!("{verdict:0$}", COLUMNS - name_len), in_colour);
        lines.push(format!("{:name_len$}{verdict}", file.name));
    }
    lines
}

fn verdict(stored: &[u8], read: &Result<Vec<u8>, &str>) -> (Ink, String) {
    match read {
        Ok(data) if data == stored => (Ink::GREEN, "intact".to_owned()),
        Ok(data) if data.len() == stored.len() => {
            let wrong = data.iter().zip(stored).map(|(a, b)| u64::from((a ^ b).count_ones()));
            (Ink::ALARM, format!("{} silently wrong", count(wrong.sum(), "bit")))
        }
        Ok(_) => (Ink::ALARM, "silently wrong size".to_owned()),
        Err(why) => (Ink::YELLOW, (*why).to_owned()),
    }
}
