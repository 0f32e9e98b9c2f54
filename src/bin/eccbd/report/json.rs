//! The report as JSON, written piece by piece so that a long list costs no memory.

use super::{Report, explain, status};
use crate::codes;
use crate::image::fs::{Entry, Loss, Tree};
use crate::terminal;
use serde_json::{Value, json};
use std::io::{self, BufWriter, Write};

/// An object that is being written.
pub struct Object<W: Write> {
    out: BufWriter<W>,
    is_empty: bool,
}

impl<W: Write> Object<W> {
    pub fn field(&mut self, name: &str, value: impl Into<Value>) -> io::Result<()> {
        self.key(name)?;
        self.value(&value.into())
    }

    pub fn list(
        &mut self,
        name: &str,
        items: impl IntoIterator<Item: Into<Value>>,
    ) -> io::Result<()> {
        self.key(name)?;
        let mut opening = "[";
        for item in items {
            write!(self.out, "{}\n    ", std::mem::replace(&mut opening, ","))?;
            self.value(&item.into())?;
        }
        self.out.write_all(if opening == "[" { b"[]" } else { b"\n  ]" })
    }

    pub fn finish(mut self) -> io::Result<()> {
        writeln!(self.out, "\n}}")?;
        self.out.flush()
    }

    fn key(&mut self, name: &str) -> io::Result<()> {
        let opening = if std::mem::take(&mut self.is_empty) { '{' } else { ',' };
        write!(self.out, "{opening}\n  \"{name}\": ")
    }

    /// JSON must escape only some of the characters that drive a terminal.
    fn value(&mut self, value: &Value) -> io::Result<()> {
        for piece in value.to_string().split_inclusive(terminal::drives_terminals) {
            match piece.chars().next_back().filter(|&last| terminal::drives_terminals(last)) {
                Some(last) => {
                    write!(self.out, "{}\\u{:04x}", piece.trim_end_matches(last), u32::from(last))?
                }
                None => self.out.write_all(piece.as_bytes())?,
            }
        }
        Ok(())
    }
}

/// A name as text. Bytes that are not UTF-8 become `\xNN`.
pub fn text(name: &[u8]) -> String {
    let pieces = name
        .utf8_chunks()
        .map(|chunk| chunk.valid().to_owned() + &terminal::printable(chunk.invalid()));
    pieces.collect()
}

fn path(tree: &Tree, index: usize) -> String {
    if index == 0 { "/".to_owned() } else { text(&tree.path(index)) }
}

/// Writes the fields that the commands share. `extend` may add to each file's object.
pub fn start<W: Write>(
    report: &Report,
    out: W,
    extend: impl Fn(usize, &mut Value),
) -> io::Result<Object<W>> {
    let mut object = Object { out: BufWriter::new(out), is_empty: true };
    let (found, tree) = (&report.input.found, report.examination.tree.as_ref());
    let mut layout = json!({
        "code": found.layout.code.to_string(),
        "codeword": found.layout.codeword_len,
        "blank": codes::blank_name(found.layout.blank),
        "correct": report.volume.decoder.corrects(),
        "erase_size": found.layout.block_len(),
        "prog_size": found.layout.page_len(),
        "offset": found.area.start,
        "length": found.area.end - found.area.start,
    });
    if let Some(pages) = found.layout.pages {
        layout["spare_size"] = pages.spare_len.into();
    }
    object.field("layout", layout)?;
    let filesystem = tree.map(|_| {
        json!({
            "disk_version": found.superblock.map(|superblock| superblock.version_name()),
            "block_size": report.volume.block_size(),
            "block_count": found.superblock.map(|superblock| superblock.block_count),
        })
    });
    object.field("filesystem", filesystem)?;
    if let Some(chip) = report.input.dump.chip() {
        object.field("bad_blocks", &chip.bad_blocks[..])?;
    }
    object.field("data_lost", report.examination.has_loss())?;
    let counts = report.examination.survey.counts;
    object.field("codewords", counts.codewords)?;
    object.field("corrected_codewords", counts.corrected_codewords)?;
    object.field("corrected_bits", counts.corrected_bits)?;
    object.field("uncorrectable_codewords", counts.uncorrectable_codewords)?;
    object.field("padding_codewords", counts.padding_codewords)?;

    let order = tree.map_or_else(Vec::new, Tree::in_order);
    let select = |wanted: fn(&Entry) -> bool| {
        let indices = order.iter().filter_map(move |&index| Some((tree?, index)));
        indices.filter(move |(tree, index)| wanted(&tree.entries[*index]))
    };
    let describe = |(tree, index): (&Tree, usize)| {
        let entry = &tree.entries[index];
        let mut value = json!({"path": path(tree, index), "status": status(entry)});
        if let Some(loss) = entry.loss {
            value["reason"] = explain(loss).0.into();
        }
        if !entry.is_directory() {
            value["size"] = entry.size().into();
            value["padding_bytes"] = entry.padding_bytes.into();
            let deep = report.examination.deep.as_ref();
            if let Some(guess) = deep.and_then(|deep| deep.guesses.get(&index)) {
                value["guess"] = json!({"false_fit_chance": guess.chance});
            }
            extend(index, &mut value);
        }
        value
    };
    let paths = |wanted| select(wanted).map(|(tree, index)| path(tree, index));
    object
        .list("files", select(|entry| !entry.is_orphan && !entry.is_directory()).map(describe))?;
    object.list(
        "directories",
        select(|entry| !entry.is_orphan && entry.is_directory()).map(describe),
    )?;
    object
        .list("orphans", select(|entry| entry.is_orphan && !entry.is_directory()).map(describe))?;
    object.list(
        "rolled_back_directories",
        paths(|entry| !entry.is_orphan && entry.loss == Some(Loss::RolledBack)),
    )?;
    object.list("unreadable_last_commits", paths(|entry| !entry.is_orphan && entry.is_torn))?;
    if let Some(deep) = &report.examination.deep {
        object.field("mended_commits", deep.mended.commits)?;
    }
    object.list("warnings", report.warnings.iter().map(|warning| &*warning.text))?;
    Ok(object)
}
