//! `eccbd repair`

use crate::dump::Dump;
use crate::image::detect::Scope;
use crate::image_file::Destination;
use crate::input::{Depth, Input};
use crate::layout::LayoutOptions;
use crate::report::Report;
use crate::size::count;
use crate::status::Status;
use crate::{output, terminal};
use anyhow::{Result, ensure};
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::PathBuf;

/// Copy an image, with each correctable codeword made clean and everything else untouched
#[derive(clap::Args)]
pub struct Args {
    /// A raw image, Intel HEX, S-records or UF2; - is standard input
    image: PathBuf,

    #[command(flatten)]
    destination: Destination,

    #[command(flatten)]
    depth: Depth,

    #[command(flatten)]
    layout: LayoutOptions,
}

pub fn run(args: Args) -> Result<Status> {
    let Args { image, mut destination, depth, layout } = args;
    let image = &image;
    output::check_destination(&destination.output, destination.force, &[image])?;
    let input = Input::open(image, destination.family, &layout, Scope::Filesystem)?;
    let mut report = Report::new(&input, depth, |_, _, _| {})?;
    check_layout(&report, &layout)?;
    destination.inherit(&input.dump);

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
    let mut file = destination.create(dump.stored(copied.clone()), &[image])?;
    copy(dump, copied.start..area.start, &mut file)?;
    let mut position = area.start;
    volume.scan("repairing", volume.held_block_count(), |_, _, physical, _| {
        let held = &physical[..(area.end - position).min(physical.len() as u64) as usize];
        dump.rewrite(position, held, &mut file)?;
        position += held.len() as u64;
        Ok(())
    })?;
    copy(dump, area.end..copied.end, &mut file)?;
    file.commit()?;

    let mut out = BufWriter::new(terminal::stdout());
    report.write_summary(&mut out)?;
    report.write_losses(&mut out)?;
    let noun = if input.found.layout.code.is_none() { "byte" } else { "codeword" };
    let repaired = count(report.examination.survey.counts.corrected_codewords, noun);
    report.write_ending(&mut out, &format!("Repaired {repaired}. "))?;
    Ok(report.status())
}

/// Under a wrong layout, each correction spoils good bytes.
fn check_layout(report: &Report, options: &LayoutOptions) -> Result<()> {
    let (name, found) = (report.input.name(), &report.input.found);
    ensure!(
        !found.is_contradicted,
        "{name} contradicts these layout options, so a repair would spoil it; \
         leave them out to detect the layout"
    );
    let has_entries = report.examination.tree.as_ref().is_some_and(|tree| tree.entries.len() > 1);
    let is_vouched_for = found.proof.bytes > 0 || has_entries || !found.has_magic;
    ensure!(
        is_vouched_for || options.code.is_some(),
        "{name} holds littlefs, but none of its CRCs verify under {}, so a repair might spoil it; \
         if that layout is right, give those options",
        found.layout
    );
    Ok(())
}

fn copy(dump: &Dump, range: Range<u64>, output: &mut impl Write) -> io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    for position in range.clone().step_by(buffer.len()) {
        let len = (range.end - position).min(buffer.len() as u64) as usize;
        dump.read_at(position, &mut buffer[..len])?;
        dump.rewrite(position, &buffer[..len], output)?;
    }
    Ok(())
}
