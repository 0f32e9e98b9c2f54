//! `eccbd decode`

use crate::image::detect::Scope;
use crate::image::survey::Counts;
use crate::image::volume::Volume;
use crate::image_file::Destination;
use crate::input::{Files, Input};
use crate::layout::LayoutOptions;
use crate::size::{count, grouped};
use crate::status::Status;
use crate::{report, terminal};
use anyhow::Result;
use std::io::Write;
use std::ops::Range;

/// How many uncorrectable ranges are listed.
const MOST_RANGES: usize = 20;

/// Correct an image and strip its check bytes, so that other littlefs tools can read it
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,

    #[command(flatten)]
    destination: Destination,

    #[command(flatten)]
    layout: LayoutOptions,
}

pub fn run(args: Args) -> Result<Status> {
    let Args { files, mut destination, layout } = args;
    destination.check(&files.paths())?;
    let input = Input::open(&files, destination.family, &layout, Scope::Codewords)?;
    input.found.layout.check_has_codewords()?;
    let mut volume = Volume::new(&input.dump, &input.found)?;
    let plain_len =
        volume.len() / volume.decoder.codeword_len as u64 * volume.decoder.data_len as u64;
    destination.inherit(&input.dump);
    let mut output = destination.create(0..plain_len)?;
    let padding = report::padding_warning(&volume, false);
    input.found.warnings.iter().chain(&padding).for_each(|it| terminal::warning(&it.text));

    let (mut counts, mut written) = (Counts::default(), 0);
    let (mut bad, mut bad_codewords) = (Vec::<Range<u64>>::new(), 0);
    volume.scan("decoding", volume.block_count(), |decoder, _, physical, words| {
        counts.add(Counts::of(decoder, words));
        for (codeword, word) in physical.chunks(decoder.codeword_len).zip(words) {
            output.write_all(&codeword[..decoder.data_len])?;
            let range = written..written + decoder.data_len as u64;
            written = range.end;
            if decoder.is_uncorrectable(*word) {
                let has_room = bad.len() < MOST_RANGES;
                match bad.last_mut() {
                    Some(last) if last.end == range.start => last.end = range.end,
                    _ if has_room => bad.push(range),
                    _ => continue,
                }
                bad_codewords += 1;
            }
        }
        Ok(())
    })?;
    output.finish()?.commit()?;

    let mut out = terminal::stdout();
    writeln!(out, "image       {}", input.name())?;
    writeln!(out, "layout      {}", input.found.options())?;
    writeln!(out, "codewords   {}", report::describe_counts(&counts))?;
    let block_size = grouped(volume.block_size() as u64);
    writeln!(out, "plain       {}, in blocks of {block_size}", count(written, "byte"))?;
    for range in bad {
        writeln!(
            out,
            "lost        bytes {:#x} to {:#x} of the output",
            range.start,
            range.end - 1
        )?;
    }
    if let rest @ 1.. = counts.uncorrectable_codewords - bad_codewords {
        writeln!(out, "lost        {}", count(rest, "more codeword"))?;
    }
    let is_unplaced = volume.is_unplaced(volume.block_count() - 1);
    Ok(Status::lost_if(counts.uncorrectable_codewords > 0 || is_unplaced || volume.is_stale))
}
