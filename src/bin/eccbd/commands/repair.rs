//! `eccbd repair`

use crate::dump::Dump;
use crate::dump::chip::Chip;
use crate::image::detect::Scope;
use crate::image::volume::Volume;
use crate::image_file::Destination;
use crate::input::{Depth, Input};
use crate::layout::LayoutOptions;
use crate::report::Report;
use crate::size::count;
use crate::status::Status;
use crate::terminal::progress;
use crate::{output, terminal};
use anyhow::{Result, ensure};
use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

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

    match input.dump.chip() {
        Some(chip) => copy_chip(chip, &mut report.volume, &destination, image)?,
        None => copy_area(&mut report.volume, &destination, image)?,
    }

    let mut out = BufWriter::new(terminal::stdout());
    report.write_summary(&mut out)?;
    report.write_losses(&mut out)?;
    let noun = if input.found.layout.code.is_none() { "byte" } else { "codeword" };
    let repaired = count(report.examination.survey.counts.corrected_codewords, noun);
    report.write_ending(&mut out, &format!("Repaired {repaired}. "))?;
    Ok(report.status())
}

fn copy_area(volume: &mut Volume, destination: &Destination, image: &Path) -> Result<()> {
    let dump = volume.dump;
    let area = volume.area.start..volume.held_end;
    let copied = memory_around(&area, dump.regions());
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
    file.finish()?.commit()
}

/// Bad blocks, the table and the rest of each spare area stay as they are.
fn copy_chip(
    chip: &Chip,
    volume: &mut Volume,
    destination: &Destination,
    image: &Path,
) -> Result<()> {
    let (dump, extent) = (volume.dump, chip.extent());
    let last = dump.stored_regions().iter().rfind(|region| region.start < extent.end);
    let held_end = last.map_or(0, |region| region.end).clamp(extent.start, extent.end);
    let copied = memory_around(&(extent.start..held_end), dump.stored_regions());
    let mut file = destination.create(copied.clone(), &[image])?;
    let starts = (0..).zip(&chip.places).map(|(block, &place)| (chip.page(place, 0).start, block));
    let blocks: BTreeMap<u64, u32> = starts.collect();
    let mut bytes = vec![0; (chip.page(1, 0).start - chip.start) as usize];
    let progress = progress("repairing", copied.end - copied.start);
    let mut position = copied.start;
    while position < copied.end {
        dump.read_stored(position, &mut bytes)?;
        if let Some(&block) = blocks.get(&position) {
            chip.paging.scatter(&volume.read(block)?.physical, &mut bytes);
        }
        let end = if position < chip.start { chip.start } else { copied.end };
        let len = (end - position).min(bytes.len() as u64);
        file.write_all(&bytes[..len as usize])?;
        position += len;
        progress.inc(len);
    }
    file.finish()?.commit()
}

/// `area` with the `regions` that it touches. The others get a warning.
fn memory_around(area: &Range<u64>, regions: &[Range<u64>]) -> Range<u64> {
    let overlaps = |region: &&Range<u64>| region.start < area.end && area.start < region.end;
    for Range { start, end } in regions.iter().filter(|region| !overlaps(region)) {
        terminal::warning(format_args!(
            "the separate memory at {start:#x} to {end:#x} is not copied"
        ));
    }
    (regions.iter().filter(overlaps))
        .fold(area.clone(), |all, region| all.start.min(region.start)..all.end.max(region.end))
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
