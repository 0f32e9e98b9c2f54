//! `eccbd check`

use crate::image::block::{Kind, Word};
use crate::image::detect::Scope;
use crate::image::fs::{DIRECTORY, FILE};
use crate::image::survey::Counts;
use crate::image::{Examination, Reach};
use crate::input::{Input, Reading};
use crate::map::{DamageMap, State};
use crate::output::{self, Output};
use crate::report::{self, json};
use crate::size::{count, grouped};
use crate::status::Status;
use crate::{colour, terminal};
use anyhow::{Result, ensure};
use eccbd::Blank;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// How many blocks JSON lists, of those with an uncorrectable codeword and of the others.
const MOST_BLOCKS: usize = 100_000;
/// How many blocks, and how many corrected files, the text lists.
const MOST_LINES: usize = 20;

/// Count the damage in an image, and tell which files it harmed
#[derive(clap::Args)]
pub struct Args {
    /// Draw the map of the damage as a picture
    #[arg(long, value_name = "FILE.png")]
    map: Option<PathBuf>,

    /// Overwrite the picture if it exists
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    reading: Reading,
}

/// The blocks that hold errors.
#[derive(Default)]
struct Affected {
    count: u64,
    uncorrectable: Vec<(u32, Counts)>,
    corrected: Vec<(u32, Counts)>,
}

impl Affected {
    fn add(&mut self, block: u32, counts: Counts) {
        let list = match counts {
            Counts { uncorrectable_codewords: 1.., .. } => &mut self.uncorrectable,
            Counts { corrected_codewords: 1.., .. } => &mut self.corrected,
            _ => return,
        };
        self.count += 1;
        list.extend((list.len() < MOST_BLOCKS).then_some((block, counts)));
    }

    /// At most `most` blocks, the worse kind by preference, in order.
    fn listed(&self, most: usize) -> Vec<&(u32, Counts)> {
        let mut blocks: Vec<_> =
            self.uncorrectable.iter().chain(&self.corrected).take(most).collect();
        blocks.sort_by_key(|(block, _)| block);
        blocks
    }
}

pub fn run(args: Args) -> Result<Status> {
    let picture = args.map.as_ref().map(|path| create_picture(path, &args)).transpose()?;
    let input = args.reading.open(Scope::Filesystem)?;
    let (layout, mut affected) = (input.found.layout, Affected::default());
    let mut map = DamageMap::new(0, 1);
    let mut visit = |block_count: u32, block, counts, words: &[Word]| {
        if block == 0 {
            map = DamageMap::new(block_count.into(), layout.erase_size / layout.codeword_len);
            affected = Affected::default();
        }
        affected.add(block, counts);
        draw(&mut map, block, words, layout.blank, State::Noise);
    };
    let reach = Reach { is_deep: args.reading.deep, counts_all: true };
    let mut report = report::examine(&input, reach, Some(&mut visit))?;
    for block in lost_blocks(&report, &affected) {
        draw(&mut map, block, &report.volume.read(block)?.words, layout.blank, State::Lost);
    }

    if let Some(mut picture) = picture {
        let counts = report::describe_counts(&report.volume.survey.counts);
        let title = format!(
            "{}\n{}\nCodewords: {counts}\n{}",
            input.name(),
            report.found.options(),
            report.verdict()
        );
        map.write_png(&mut picture, &title)?;
        picture.commit()?;
    }
    if args.reading.json {
        write_json(&report, &affected)?;
    } else {
        write_text(&input, &report, &affected, &map)?;
    }
    Ok(report.status())
}

fn create_picture(path: &Path, args: &Args) -> Result<Output> {
    output::check_destination(path, args.force, &args.reading.files.paths())?;
    let picture = Output::create(path, args.force)?;
    ensure!(
        path.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("png")),
        "the map is a PNG; try --map {}",
        path.with_extension("png").display()
    );
    Ok(picture)
}

fn lost_blocks(report: &Examination, affected: &Affected) -> Vec<u32> {
    match &report.tree {
        Some(tree) => tree.lost_blocks.iter().copied().collect(),
        None => affected.uncorrectable.iter().map(|(block, _)| *block).collect(),
    }
}

fn draw(map: &mut DamageMap, block: u32, words: &[Word], blank: Blank, uncorrectable: State) {
    let state = |word: &Word| match word.kind {
        Kind::Uncorrectable => uncorrectable,
        Kind::Unwritten if blank == Blank::Zeros => uncorrectable,
        Kind::Padding => State::Padding,
        _ if word.corrected_bits > 0 => State::Corrected,
        Kind::Data => State::Clean,
        Kind::Blank | Kind::Unwritten => State::Erased,
    };
    let mut first = 0;
    for run in words.chunk_by(|a, b| a.kind == b.kind && a.corrected_bits == b.corrected_bits) {
        map.add(block.into(), first, run.len() as u32, state(&run[0]));
        first += run.len() as u32;
    }
}

fn role(report: &Examination, block: u32) -> &'static str {
    match &report.tree {
        None => "unknown",
        Some(tree) if tree.uses(block, DIRECTORY) => "directory",
        Some(tree) if tree.uses(block, FILE) => "file",
        Some(_) => "free",
    }
}

fn write_json(report: &Examination, affected: &Affected) -> io::Result<()> {
    let mut object = json::object(report, |_, _| {});
    object["affected_blocks"] = affected.count.into();
    let blocks = affected.listed(MOST_BLOCKS).into_iter().map(|(block, counts)| {
        serde_json::json!({
            "block": block,
            "use": role(report, *block),
            "corrected_codewords": counts.corrected_codewords,
            "corrected_bits": counts.corrected_bits,
            "uncorrectable_codewords": counts.uncorrectable_codewords,
        })
    });
    object["blocks"] = blocks.collect();
    json::print(&object)
}

fn write_text(
    input: &Input,
    report: &Examination,
    affected: &Affected,
    map: &DamageMap,
) -> io::Result<()> {
    let mut out = BufWriter::new(terminal::stdout());
    report.write_summary(input, &mut out)?;
    writeln!(out, "\n{}\n", map.to_terminal(colour::enabled()).trim_end())?;

    let listed = affected.listed(MOST_LINES);
    if !listed.is_empty() {
        writeln!(out, "   block      offset  use        corrected  uncorrectable")?;
        for (block, counts) in &listed {
            let position = report.found.layout.as_option(report.volume.position(*block, 0));
            let role = role(report, *block);
            let Counts { corrected_codewords: corrected, uncorrectable_codewords: failed, .. } =
                counts;
            writeln!(out, "{block:>8}  {position:>#10x}  {role:<9}  {corrected:>9}  {failed:>13}")?;
        }
        if let rest @ 1.. = affected.count - listed.len() as u64 {
            writeln!(out, "and {} more, which --json lists", grouped(rest))?;
        }
        writeln!(out)?;
    }
    if let Some(tree) = &report.tree {
        let is_corrected = |&index: &usize| {
            let entry = &tree.entries[index];
            !entry.is_directory() && report::status(entry) == "corrected"
        };
        let mut corrected = tree.in_order().into_iter().filter(is_corrected);
        for index in corrected.by_ref().take(MOST_LINES) {
            writeln!(out, "corrected   {}", report::shown_path(tree, index))?;
        }
        if let rest @ 1.. = corrected.count() as u64 {
            writeln!(out, "corrected   {}, which ls lists", count(rest, "more file"))?;
        }
    }
    report.write_losses(&mut out)?;
    report.write_ending(&mut out, "")
}
