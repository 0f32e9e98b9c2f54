//! What the commands that read an image say about it.

pub mod json;

use crate::image::fs::{Entry, Loss, Tree};
use crate::image::survey::Counts;
use crate::image::volume::Volume;
use crate::image::{self, Examination};
use crate::input::{self, Input};
use crate::size::{self, count, grouped};
use crate::status::Status;
use crate::terminal::{self, printable};
use anyhow::{Context, Result, bail, ensure};
use std::io::{self, Write};

/// How many warnings of one kind are printed.
const MOST_WARNINGS: usize = 20;

pub struct Report<'a> {
    pub input: &'a Input,
    pub volume: Volume<'a>,
    pub examination: Examination,
    pub warnings: Vec<String>,
}

impl<'a> Report<'a> {
    /// Examines the image, showing each block to `visit`, and prints the warnings.
    pub fn new(
        input: &'a Input,
        visit: impl FnMut(u32, Counts, &[image::block::Word]),
    ) -> Result<Self> {
        let mut volume = input.found.volume(&input.dump)?;
        let examination = image::examine(&mut volume, &input.found, visit)
            .with_context(|| input::cannot_read(&input.path))?;
        let mut warnings = input.found.warnings.clone();
        warnings.extend(padding_warning(&volume));
        if let Some(tree) = &examination.tree {
            warn_of_tree(tree, &mut warnings);
        }
        warnings.iter().for_each(terminal::warning);
        Ok(Self { input, volume, examination, warnings })
    }

    pub fn require_filesystem(&self) -> Result<()> {
        if self.examination.tree.is_none() {
            bail!(
                "{} holds no littlefs filesystem under {}; check and decode work without one",
                self.input.name(),
                self.input.found.options()
            );
        }
        ensure!(
            !(self.input.found.defies_options && self.examination.has_loss()),
            "{} can't be read with these layout options; leave them out to detect the layout",
            self.input.name()
        );
        Ok(())
    }

    pub fn status(&self) -> Status {
        Status::lost_if(self.examination.has_loss())
    }

    /// The layout, the filesystem and the counts.
    pub fn write_summary(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "image       {}", self.input.name())?;
        writeln!(out, "layout      {}", self.input.found.options())?;
        let filesystem = match (&self.examination.tree, self.input.found.superblock) {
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
        writeln!(out, "codewords   {}", describe_counts(&self.examination.survey.counts))?;
        let Some(tree) = &self.examination.tree else { return Ok(()) };
        let files =
            || tree.entries.iter().filter(|entry| !entry.is_directory() && !entry.is_orphan);
        let [intact, corrected, lost] = ["intact", "corrected", "lost"]
            .map(|wanted| grouped(files().filter(|entry| status(entry) == wanted).count() as u64));
        writeln!(out, "files       {intact} intact, {corrected} corrected, {lost} lost")
    }

    /// A line for each entry that is lost.
    pub fn write_losses(&self, out: &mut impl Write) -> io::Result<()> {
        let Some(tree) = &self.examination.tree else { return Ok(()) };
        for index in tree.in_order() {
            if let Some(loss) = tree.entries[index].loss {
                writeln!(out, "lost        {}: {}", shown_path(tree, index), explain(loss).1)?;
            }
        }
        Ok(())
    }

    pub fn verdict(&self) -> &'static str {
        let is_torn = |tree: &Tree| tree.entries.iter().any(|entry| entry.is_torn);
        match (&self.examination.tree, self.examination.has_loss()) {
            (_, true) if self.input.found.defies_options => {
                "Some data is lost, unless the layout options are wrong: see the warning."
            }
            (None, true) => "Some data is lost, unless those codewords are free space.",
            (Some(_), true) => "Some data is lost.",
            (Some(tree), false) if is_torn(tree) => {
                "All data is intact, but for a last write that may be torn."
            }
            (_, false) => "All data is intact.",
        }
    }
}

pub fn status(entry: &Entry) -> &'static str {
    match entry.loss {
        Some(_) => "lost",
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

pub fn padding_warning(volume: &Volume) -> Option<String> {
    let padding = volume.dump.padding_in(volume.area.clone());
    (padding > 0).then(|| {
        format!(
            "the dump leaves out {} of the area's {}; they are padding, read as erased flash",
            count(padding, "byte"),
            size::show(volume.len())
        )
    })
}

fn warn_of_tree(tree: &Tree, warnings: &mut Vec<String>) {
    let mut warn = |applies: fn(&Entry) -> bool, text: fn(&Entry) -> String| {
        let entries = tree.entries.iter().enumerate();
        let mut affected = entries.filter(|(_, entry)| entry.loss.is_none() && applies(entry));
        for (index, entry) in affected.by_ref().take(MOST_WARNINGS) {
            warnings.push(format!("{}: {}", shown_path(tree, index), text(entry)));
        }
        let rest = affected.count() as u64;
        warnings.extend((rest > 0).then(|| format!("the same holds for {} more", grouped(rest))));
    };
    warn(
        |entry| entry.is_torn,
        |_| {
            "the last commit is unreadable: a write torn by a power cut, or damage that hides the newest changes".to_owned()
        },
    );
    warn(
        |entry| entry.padding_bytes > 0,
        |entry| {
            format!("{} came from padding, not from the dump", count(entry.padding_bytes, "byte"))
        },
    );
    warn(
        |entry| entry.is_directory() && entry.meets_the_end,
        |_| {
            "it runs on into padding, so it is up to date only if the dump was trimmed, not cut short".to_owned()
        },
    );
    if tree.fails_to_mount {
        warnings.push(
            "the list of directories breaks or loops, so littlefs can't mount this image"
                .to_owned(),
        );
    }
}
