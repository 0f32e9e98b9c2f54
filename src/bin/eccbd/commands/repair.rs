//! `eccbd repair`

use crate::dump::Dump;
use crate::image::detect::Scope;
use crate::image_file::Destination;
use crate::input::Input;
use crate::layout::LayoutOptions;
use crate::report::Report;
use crate::size::count;
use crate::status::Status;
use crate::{output, terminal};
use anyhow::Result;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::PathBuf;

/// Copy an image, with each correctable codeword made clean and everything else untouched
#[derive(clap::Args)]
pub struct Args {
    /// A raw image, Intel HEX, S-records or UF2
    image: PathBuf,

    #[command(flatten)]
    destination: Destination,

    #[command(flatten)]
    layout: LayoutOptions,
}

pub fn run(args: Args) -> Result<Status> {
    let Args { image, destination, layout } = &args;
    output::check_destination(&destination.output, destination.force, &[image])?;
    let input = Input::open(image, layout, Scope::Filesystem)?;
    let mut report = Report::new(&input, |_, _, _| {})?;

    let (dump, volume) = (&input.dump, &mut report.volume);
    let area = volume.area.start..volume.held_end;
    let overlaps = |region: &&Range<u64>| region.start < area.end && area.start < region.end;
    let copied = (dump.regions().iter().filter(overlaps))
        .fold(area.clone(), |all, region| all.start.min(region.start)..all.end.max(region.end));
    for Range { start, end } in dump.regions().iter().filter(|region| !overlaps(region)) {
        terminal::warning(format_args!(
            "the separate memory at {start:#x} to {end:#x} is not copied"
        ));
    }
    let mut file = destination.create(
        destination.format(),
        copied.start,
        copied.end - copied.start,
        &[image],
    )?;
    copy(dump, copied.start..area.start, &mut file)?;
    let mut left = area.end - area.start;
    volume.scan("repairing", volume.held_block_count(), |_, _, physical, _| {
        let len = left.min(physical.len() as u64);
        left -= len;
        file.write_all(&physical[..len as usize])
    })?;
    copy(dump, area.end..copied.end, &mut file)?;
    file.commit()?;

    let mut out = BufWriter::new(terminal::stdout());
    report.write_summary(&mut out)?;
    report.write_losses(&mut out)?;
    let repaired = count(report.examination.survey.counts.corrected_codewords, "codeword");
    writeln!(out, "Repaired {repaired}. {}", report.verdict())?;
    out.flush()?;
    Ok(report.status())
}

fn copy(dump: &Dump, range: Range<u64>, output: &mut impl Write) -> io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    for position in range.clone().step_by(buffer.len()) {
        let len = (range.end - position).min(buffer.len() as u64) as usize;
        dump.read_at(position, &mut buffer[..len])?;
        output.write_all(&buffer[..len])?;
    }
    Ok(())
}
