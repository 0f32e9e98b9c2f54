//! `eccbd repair`

use crate::image::detect::{Mirrored, Scope};
use crate::image::fs::{self, Tree};
use crate::image::volume::Volume;
use crate::image::{Examination, Reach};
use crate::image_file::Destination;
use crate::input::{Files, Input};
use crate::layout::LayoutOptions;
use crate::report::{self, shown_path};
use crate::scratch::Scratch;
use crate::size::count;
use crate::status::Status;
use crate::terminal::{self, progress};
use anyhow::{Result, bail, ensure};
use eccbd::internal::littlefs::{Source, each_file};
use eccbd::internal::mount::{Change, Loader, Medium, Repaired, repair, rewrite};
use std::collections::HashSet;
use std::io::{BufWriter, Write};
use std::ops::Range;

/// Copy an image, with each correctable codeword made clean and everything else untouched
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,

    #[command(flatten)]
    destination: Destination,

    /// Use littlefs's CRCs to mend directories past the guarantee
    #[arg(long)]
    deep: bool,

    /// Also take out what can't be trusted, as firmware does, so that littlefs can mount and write
    #[arg(long)]
    filesystem: bool,

    #[command(flatten)]
    layout: LayoutOptions,
}

pub fn run(args: Args) -> Result<Status> {
    let Args { files, mut destination, deep, filesystem, layout } = args;
    destination.check(&files.paths())?;
    let input = Input::open(&files, destination.family, &layout, Scope::Filesystem)?;
    let mut report = report::examine(&input, Reach { is_deep: deep, counts_all: true }, None)?;
    check_layout(&input.name(), &report, &layout)?;
    destination.inherit(&input.dump);

    let removed = if filesystem { repair_filesystem(&input, &mut report)? } else { Vec::new() };
    match &input.found.mirror {
        Some(mirror) => copy_mirror(&mut report, mirror, &destination)?,
        None => copy(&mut report.volume, &destination)?,
    }

    let mut out = BufWriter::new(terminal::stdout());
    report.write_summary(&input, &mut out)?;
    report.write_losses(&mut out)?;
    removed.iter().try_for_each(|path| writeln!(out, "removed     {path}"))?;
    let noun = if input.found.layout.code.is_none() { "byte" } else { "codeword" };
    let flaws = input.found.mirror.iter().filter_map(|it| it.flaws).flatten().map(u64::from);
    let repaired =
        count(report.volume.survey.counts.corrected_codewords + flaws.sum::<u64>(), noun);
    report.write_ending(&mut out, &format!("Repaired {repaired}. "))?;
    Ok(report.status())
}

/// Has the library's repair patch the volume, and returns the paths that are gone afterwards.
fn repair_filesystem(input: &Input, report: &mut Examination) -> Result<Vec<String>> {
    report.require_filesystem(input)?;
    let Examination { volume, tree, .. } = report;
    let mut buffer = vec![0; volume.unit_size()];
    let is_plain = volume.layout.code.is_none();
    let outcome = volume.as_mounted(|medium| match repair(medium, &mut buffer, false, drop) {
        Repaired::Sound if is_plain => remove_stray_files(medium, &mut buffer),
        outcome => outcome,
    })?;
    let obstacle = match outcome {
        Repaired::NoSuperblock => "its superblock is gone",
        Repaired::Stuck => "its directories can't be rewritten",
        _ if volume.patches.range(volume.held_end..).next().is_some() => "the dump is cut short",
        Repaired::Sound => {
            let paths = |tree: &Tree| -> Vec<_> {
                let own = tree.in_order().into_iter().filter(|&it| !tree.entries[it].is_orphan);
                own.map(|index| shown_path(tree, index)).collect()
            };
            let kept: HashSet<_> = paths(&fs::walk(volume, false)?).into_iter().collect();
            return Ok(tree.iter().flat_map(paths).filter(|path| !kept.contains(path)).collect());
        }
    };
    bail!("the filesystem can't be repaired, as {obstacle}; unpack what is left, and pack that")
}

/// The mount leads littlefs's allocator round a file whose pointers stray. Without it, nothing can
/// be written while that file is there.
fn remove_stray_files(medium: &mut Medium<impl Loader>, buffer: &mut [u8]) -> Repaired {
    loop {
        let mut stray = None;
        each_file(medium, |medium, listing, entry, file| {
            stray = (!file.each_block(medium, &mut |_, _| {})).then_some((listing.pair, entry.id));
            stray.is_none()
        });
        let Some((mut pair, id)) = stray else { return Repaired::Sound };
        let mut change = Change::none_to(&pair.log);
        change.delete(id);
        medium.select(pair.view);
        if rewrite(medium, &mut pair, buffer, &change).is_err() {
            return Repaired::Stuck;
        }
    }
}

/// All else stays as it is: bad blocks, their table and the rest of each spare area too.
fn copy(volume: &mut Volume, destination: &Destination) -> Result<()> {
    let dump = volume.dump;
    let area = dump.stored(volume.area.start..volume.held_end);
    let copied = memory_around(&area, &dump.stored_regions);
    let mut file = destination.create(copied.clone())?;
    let mut blocks: Vec<_> = (0..volume.block_count()).collect();
    blocks.retain(|&block| volume.position(block, 0) < volume.held_end);
    blocks.sort_by_key(|&block| volume.position(block, 0));
    let (progress, mut done) = (progress("repairing", copied.end - copied.start), copied.start);
    for block in blocks {
        let (position, mut bytes) = (volume.position(block, 0), volume.read(block)?.physical);
        bytes.truncate((volume.held_end - position).min(bytes.len() as u64) as usize);
        let stored = dump.stored(position..position + bytes.len() as u64);
        dump.copy_stored(done..stored.start, &mut file)?;
        dump.rewrite(position, &bytes, &mut file)?;
        progress.inc(stored.end - std::mem::replace(&mut done, stored.end));
    }
    dump.copy_stored(done..copied.end, &mut file)?;
    file.finish()?.commit()
}

/// Both sides get what was read, and new records. What lies round them stays, if they are in one dump.
fn copy_mirror(
    examination: &mut Examination,
    mirror: &Mirrored,
    destination: &Destination,
) -> Result<()> {
    let (has_loss, Examination { volume, found, .. }) = (examination.has_loss(), examination);
    ensure!(
        !(mirror.is_stale || (has_loss && volume.held_end < volume.area.end)),
        "this side is stale or cut short, and would pass for whole; unpack it, and pack what is right"
    );
    ensure!(
        !mirror.is_guessed || !mirror.has_both,
        "nothing shows where the dead side lies; if {} is right, give those options",
        found.options()
    );
    let (dump, layout, count) = (volume.dump, volume.layout, volume.block_count());
    ensure!(dump.view().is_none(), "a mirror with spare areas is rebuilt by convert");
    let area = mirror.extent.start..mirror.extent.start + layout.len_for(count.into());
    let copied = if mirror.has_both { memory_around(&area, dump.regions()) } else { area.clone() };
    let mut file = destination.create(copied.clone())?;
    dump.copy_stored(copied.start..area.start, &mut file)?;
    for record in Scratch::records(&layout, count)? {
        (0..count).try_for_each(|block| file.write_all(&volume.read(block)?.physical))?;
        file.write_all(&record)?;
    }
    dump.copy_stored(area.end..copied.end, &mut file)?;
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
fn check_layout(name: &str, report: &Examination, options: &LayoutOptions) -> Result<()> {
    let found = &report.found;
    ensure!(
        !found.is_contradicted,
        "{name} contradicts these layout options, so a repair would spoil it; \
         leave them out to detect the layout"
    );
    let has_entries = report.tree.as_ref().is_some_and(|tree| tree.entries.len() > 1);
    let is_vouched_for = found.proof.bytes > 0 || has_entries || !found.has_magic;
    ensure!(
        is_vouched_for || options.code.is_some(),
        "{name} holds littlefs, but none of its CRCs verify under {}, so a repair might spoil it; \
         if that layout is right, give those options",
        found.layout
    );
    Ok(())
}
