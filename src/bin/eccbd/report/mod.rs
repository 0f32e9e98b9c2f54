//! What the commands that read an image say about it.

pub mod json;

use crate::dump::foreign;
use crate::image::deep::Mended;
use crate::image::detect::Found;
use crate::image::fs::{Entry, Loss, Tree};
use crate::image::survey::Counts;
use crate::image::volume::Volume;
use crate::image::{self, Examination, Reach, Visit};
use crate::input::{self, Input};
use crate::size::{self, count, grouped};
use crate::status::Status;
use crate::terminal::{self, Warning, printable};
use anyhow::{Context, Result, bail, ensure};
use std::io::{self, Write};

/// How many warnings of one kind, and how many bad blocks, are printed.
const MOST_WARNINGS: usize = 20;

/// Examines the image, and prints the warnings.
pub fn examine<'a>(
    input: &'a Input,
    reach: Reach,
    visit: Option<Visit>,
) -> Result<Examination<'a>> {
    let idle: Visit = &mut |_, _, _, _| {};
    let examined =
        image::examine(&input.dump, input.found.clone(), reach, visit.map_or(idle, |it| it));
    let mut examination = examined.with_context(|| input::cannot_read(&input.path))?;
    let Examination { found: Found { warnings, .. }, volume, tree, deep, .. } = &mut examination;
    warnings.extend(padding_warning(volume, tree.is_some()));
    tree.iter().for_each(|tree| warn_of_tree(tree, warnings));
    warnings.extend(deep.iter().flat_map(warnings_of_depth));
    warnings.iter().for_each(|it| terminal::warning(&it.text));
    Ok(examination)
}

impl Examination<'_> {
    pub fn require_filesystem(&self, input: &Input) -> Result<()> {
        let (name, found) = (input.name(), &self.found);
        if self.tree.is_none() {
            if let Some(foreign) = foreign::describe(&input.dump)? {
                bail!("cannot read {name}: {}", foreign.advice);
            }
            bail!(
                "{name} holds no littlefs filesystem under {}; check and decode work without one",
                found.options()
            );
        }
        ensure!(
            !(found.is_contradicted || (found.defies_options && self.has_loss())),
            "{name} can't be read with these layout options; leave them out to detect the layout"
        );
        Ok(())
    }

    fn has_orphans(&self) -> bool {
        self.entries().any(|entry| entry.is_orphan)
    }

    pub fn status(&self) -> Status {
        Status::lost_if(self.has_loss())
    }

    /// The layout, the filesystem and the counts.
    pub fn write_summary(&self, input: &Input, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "image       {}", input.name())?;
        writeln!(out, "layout      {}", self.found.options())?;
        if let Some(chip) = &self.volume.chip {
            let (all, bad) = (self.volume.place_count(), &chip.bad_blocks);
            write!(out, "chip        {}, {} bad", count(all.into(), "block"), bad.len())?;
            let listed: Vec<_> = bad.iter().take(MOST_WARNINGS).map(u32::to_string).collect();
            let more = if bad.len() > listed.len() { ", ..." } else { "" };
            writeln!(out, "{}{}{more}", if bad.is_empty() { "" } else { ": " }, listed.join(", "))?;
        }
        if let Some(mirror) = &self.found.mirror {
            match mirror.flaws {
                Some(flaws) => {
                    let [lower, upper] = flaws.map(|it| count(it.into(), "flawed codeword"));
                    writeln!(
                        out,
                        "mirror      both sides: the lower has {lower}, and the upper {upper}"
                    )?;
                }
                None => writeln!(out, "mirror      {} side alone", mirror.sides)?,
            }
        }
        let filesystem = match (&self.tree, self.found.superblock) {
            (None, _) => "none found".to_owned(),
            (Some(_), None) => "littlefs, with no superblock that can be read".to_owned(),
            (Some(_), Some(superblock)) => format!(
                "littlefs {}, {} of {}",
                superblock.version_name(),
                count(superblock.block_count.into(), "block"),
                count(superblock.block_size.into(), "byte"),
            ),
        };
        writeln!(out, "filesystem  {filesystem}")?;
        if self.volume.decoder.code.is_some() {
            writeln!(out, "codewords   {}", describe_counts(&self.volume.survey.counts))?;
        }
        let Some(tree) = &self.tree else { return Ok(()) };
        let files =
            || tree.entries.iter().filter(|entry| !entry.is_directory() && !entry.is_orphan);
        let tally = |wanted| {
            let count = files().filter(|entry| status(entry) == wanted).count() as u64;
            (count > 0 || wanted != "unchecked").then(|| format!("{} {wanted}", grouped(count)))
        };
        let tallies = ["intact", "unchecked", "corrected", "lost"].into_iter().filter_map(tally);
        writeln!(out, "files       {}", tallies.collect::<Vec<_>>().join(", "))
    }

    /// A line for each entry that is lost, and for each guess.
    pub fn write_losses(&self, out: &mut impl Write) -> io::Result<()> {
        let Some(tree) = &self.tree else { return Ok(()) };
        let label = if tree.has_loss() { "lost" } else { "found" };
        for index in tree.in_order() {
            if let Some(loss) = tree.entries[index].loss {
                writeln!(out, "{label:<12}{}: {}", shown_path(tree, index), explain(loss).1)?;
            }
        }
        for (index, entry) in tree.entries.iter().enumerate() {
            let Some(guess) = &entry.guess else { continue };
            let (path, odds) = (shown_path(tree, index), odds(guess.chance));
            writeln!(
                out,
                "guess       {path}: one pattern of flips fits; heavier damage would leave one {odds}"
            )?;
        }
        Ok(())
    }

    /// The hint, and the verdict after a `preface`.
    pub fn write_ending(&self, out: &mut impl Write, preface: &str) -> io::Result<()> {
        self.hint().map_or(Ok(()), |hint| writeln!(out, "hint        {hint}"))?;
        writeln!(out, "{preface}{}", self.verdict())?;
        out.flush()
    }

    /// Where `--deep` may do more.
    pub fn hint(&self) -> Option<&'static str> {
        let Examination { volume, tree: Some(tree), deep: None, .. } = self else {
            return None;
        };
        if tree.has_loss() || tree.entries.iter().any(|entry| entry.is_torn) {
            Some("--deep may recover more")
        } else {
            (tree.entries.len() == 1 && volume.survey.has_file_data()).then_some(
                "there are no files, but free blocks hold data; after a reformat, \
                 unpack --deep saves what survives in lost+found/",
            )
        }
    }

    /// The last line.
    pub fn verdict(&self) -> String {
        match (&self.tree, self.has_loss()) {
            (_, true) if self.found.defies_options => {
                "Some data is lost, unless the layout options are wrong: see the warning.".into()
            }
            (None, true) => "Some data is lost, unless those codewords are free space.".into(),
            (Some(_), true) => "Some data is lost.".into(),
            (_, false) => {
                let mut doubts: Vec<_> =
                    self.found.warnings.iter().filter_map(|it| it.doubt).collect();
                doubts.dedup();
                match &doubts[..] {
                    [] if self.has_orphans() => {
                        "No loss was found, but lost+found/ has older data, which is unchecked."
                            .into()
                    }
                    [] => "All data is intact.".into(),
                    _ => format!("No loss was found, but {}.", doubts.join(", and ")),
                }
            }
        }
    }
}

pub fn status(entry: &Entry) -> &'static str {
    match entry.loss {
        Some(_) => "lost",
        None if entry.is_unchecked => "unchecked",
        None if entry.is_corrected => "corrected",
        None => "intact",
    }
}

/// A loss's name in JSON, and its meaning.
pub fn explain(loss: Loss) -> (&'static str, &'static str) {
    match loss {
        Loss::Uncorrectable => ("uncorrectable", "a part of it is uncorrectable"),
        Loss::Stale => ("stale", "it may be stale, as a directory above it is damaged"),
        Loss::RolledBack => ("rolled_back", "rolled back by damage; littlefs shows an older state"),
        Loss::Unreadable => ("unreadable", "a part of the directory can't be read"),
        Loss::CutShort => (
            "cut_short",
            "it reaches into padding; the dump seems cut short (if it was trimmed, pad it with 0xFF)",
        ),
        Loss::Tangled => ("bad_pointer", "its pointers loop, stray or share blocks"),
        Loss::Orphaned => ("orphaned", "found without a name or a directory; it may be old"),
        Loss::Unplaced => (
            "table_lost",
            "it may be stale or wrong, as nothing shows how bad blocks were replaced",
        ),
        Loss::StaleSide => ("stale_side", "it may be stale or wrong, as this side missed writes"),
        Loss::TooDeep => ("too_deep", "its path is longer than 4,096 bytes"),
    }
}

/// A path for a terminal. A directory's ends in a slash.
pub fn shown_path(tree: &Tree, index: usize) -> String {
    printable(&tree.path(index)) + if tree.entries[index].is_directory() { "/" } else { "" }
}

pub fn describe_counts(counts: &Counts) -> String {
    format!(
        "{} in all, {} corrected ({}), {} uncorrectable",
        grouped(counts.codewords),
        grouped(counts.corrected_codewords),
        count(counts.corrected_bits, "bit"),
        grouped(counts.uncorrectable_codewords),
    )
}

pub fn padding_warning(volume: &Volume, has_filesystem: bool) -> Option<Warning> {
    let padding = volume.dump.padding_in(volume.area.clone());
    // A filesystem tells what it needs from past the end. A gap may hide its newest commit.
    let has_gaps = volume.dump.padding_in(volume.area.start..volume.held_end) > 0;
    (padding > 0).then(|| Warning {
        text: format!(
            "the dump leaves out {} of the area's {}; they are padding, read as erased flash",
            count(padding, "byte"),
            size::show(volume.area.end - volume.area.start)
        ),
        doubt: (has_gaps || !has_filesystem).then_some("the dump has gaps"),
    })
}

fn odds(chance: f64) -> String {
    format!("about once in {}", count(chance.recip().round().max(1.0) as u64, "time"))
}

fn warnings_of_depth(
    &Mended { commits, chance, is_spent }: &Mended,
) -> impl Iterator<Item = Warning> {
    // With no proposal, a commit verified as it stood.
    let chance = chance.max(0.5f64.powi(32));
    let mended = (commits > 0).then(|| {
        Warning::doubt(
            "mending went past the guarantee",
            format!(
                "littlefs's CRC served to mend {}; heavier damage would pass for that {}",
                count(commits, "commit"),
                odds(chance)
            ),
        )
    });
    let spent = is_spent.then(|| Warning::remark("--deep stopped at the bound on its work"));
    mended.into_iter().chain(spent)
}

fn warn_of_tree(tree: &Tree, warnings: &mut Vec<Warning>) {
    let mut warn = |doubt, applies: fn(&Entry) -> bool, text: fn(&Entry) -> String| {
        let entries = tree.entries.iter().enumerate();
        let mut affected = entries.filter(|(_, entry)| entry.loss.is_none() && applies(entry));
        for (index, entry) in affected.by_ref().take(MOST_WARNINGS) {
            let text = format!("{}: {}", shown_path(tree, index), text(entry));
            warnings.push(Warning::doubt(doubt, text));
        }
        if let rest @ 1.. = affected.count() as u64 {
            warnings.push(Warning::remark(format!("the same holds for {} more", grouped(rest))));
        }
    };
    warn(
        "a last write is torn or damaged",
        |entry| entry.is_torn,
        |_| {
            "the last commit is unreadable: a write torn by a power cut, or damage that hides the newest changes".to_owned()
        },
    );
    warn(
        "bytes of a file came from padding",
        |entry| entry.padding_bytes > 0,
        |entry| {
            format!("{} came from padding, not from the dump", count(entry.padding_bytes, "byte"))
        },
    );
    warn(
        "a directory may go on past the dump's end",
        |entry| entry.is_directory() && entry.meets_the_end,
        |_| {
            "it runs on into padding, so it is up to date only if the dump was trimmed, not cut short".to_owned()
        },
    );
    if tree.fails_to_mount {
        warnings.push(Warning::remark(
            "the list of directories breaks or loops, so littlefs can't mount this image",
        ));
    }
}
