//! The report as JSON.

use super::{explain, status};
use crate::codes;
use crate::image::Examination;
use crate::image::fs::{Entry, Loss, Tree};
use crate::terminal;
use serde_json::{Value, json};
use std::io::{self, Write};

/// JSON itself escapes only some of the characters that drive a terminal.
pub fn print(object: &Value) -> io::Result<()> {
    let mut text = String::new();
    for c in format!("{object:#}\n").chars() {
        match c != '\n' && terminal::drives_terminals(c) {
            true => text += &format!("\\u{:04x}", u32::from(c)),
            false => text.push(c),
        }
    }
    terminal::stdout().write_all(text.as_bytes())
}

/// Bytes that are not UTF-8 become `\xNN`.
fn path(tree: &Tree, index: usize) -> String {
    let path = if index == 0 { b"/".to_vec() } else { tree.path(index) };
    terminal::escape(&path, |_| false, |byte| terminal::printable(&[byte]))
}

/// The fields that the commands share. `extend` may add to each file's object.
pub fn object(report: &Examination, extend: impl Fn(usize, &mut Value)) -> Value {
    let Examination { found, volume, tree, deep } = report;
    let (tree, counts) = (tree.as_ref(), volume.survey.counts);
    let mut layout = json!({
        "code": found.layout.code.to_string(),
        "codeword": found.layout.codeword_len,
        "blank": codes::blank_name(found.layout.blank),
        "correct": volume.decoder.corrects(),
        "erase_size": found.layout.block_len(),
        "prog_size": found.layout.page_len(),
        "offset": found.offset_and_len().0,
        "length": found.offset_and_len().1,
    });
    if let Some(pages) = found.layout.pages {
        layout["spare_size"] = pages.spare_len.into();
    }
    let filesystem = tree.map(|_| {
        json!({
            "disk_version": found.superblock.map(|superblock| superblock.version_name()),
            "block_size": volume.block_size(),
            "block_count": found.superblock.map(|superblock| superblock.block_count),
        })
    });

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
            if let Some(guess) = &entry.guess {
                value["guess"] = json!({"false_fit_chance": guess.chance});
            }
            extend(index, &mut value);
        }
        value
    };
    let paths = |wanted| Value::from_iter(select(wanted).map(|(tree, index)| path(tree, index)));
    let described = |wanted| Value::from_iter(select(wanted).map(&describe));
    let mut object = json!({
        "layout": layout,
        "filesystem": filesystem,
        "data_lost": report.has_loss(),
        "codewords": counts.codewords,
        "corrected_codewords": counts.corrected_codewords,
        "corrected_bits": counts.corrected_bits,
        "uncorrectable_codewords": counts.uncorrectable_codewords,
        "padding_codewords": counts.padding_codewords,
        "rolled_back_directories": paths(|it| !it.is_orphan && it.loss == Some(Loss::RolledBack)),
        "unreadable_last_commits": paths(|it| !it.is_orphan && it.is_torn),
        "warnings": Value::from_iter(found.warnings.iter().map(|it| &*it.text)),
    });
    object["files"] = described(|it| !it.is_orphan && !it.is_directory());
    object["directories"] = described(|it| !it.is_orphan && it.is_directory());
    object["orphans"] = described(|it| it.is_orphan && !it.is_directory());
    if let Some(chip) = &found.chip {
        object["bad_blocks"] = json!(chip.bad_blocks);
    }
    if let Some(mirror) = &found.mirror {
        object["layout"]["mirror"] = true.into();
        object["mirror"] = json!({
            "sides": mirror.sides,
            "flaws": mirror.flaws,
            "stale": mirror.is_stale,
            "split": mirror.was_split,
        });
    }
    if let Some(deep) = deep {
        object["mended_commits"] = deep.commits.into();
    }
    object
}
