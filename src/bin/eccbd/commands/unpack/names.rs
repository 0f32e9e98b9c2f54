//! Gives each entry of an image a name that is safe in a folder.

use crate::image::fs::Tree;
use crate::terminal;
use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

/// Ends the name of each file that can't be trusted.
pub const DAMAGED: &str = ".damaged";
/// Takes its place in the name of a guess at such a file.
const GUESS: &str = ".guess";
/// The longest name that hosts commonly take.
const MAX_LEN: usize = 255;

pub struct Names(Vec<String>);

impl Names {
    /// If `ignores_case`, names that differ only in case are kept apart too.
    pub fn new(tree: &Tree, ignores_case: bool) -> Self {
        let suffix = |index: usize| {
            let entry = &tree.entries[index];
            if entry.loss.is_some() && !entry.is_directory() { DAMAGED } else { "" }
        };
        let mut names: Vec<_> = tree.entries.iter().map(|entry| escape(&entry.name)).collect();
        // A sound entry whose name is safe keeps it, whatever else wants it.
        let mut order: Vec<_> = (1..names.len()).collect();
        order.sort_by_key(|&index| {
            let entry = &tree.entries[index];
            (entry.loss.is_some(), names[index].as_bytes() != entry.name)
        });
        let (mut taken, mut attempts) = (HashSet::new(), HashMap::new());
        let key = |name: &str| if ignores_case { name.to_lowercase() } else { name.to_owned() };
        for index in order {
            let parent = tree.entries[index].parent;
            let first = fit(&names[index], suffix(index));
            let mut name = first.clone();
            // A damaged file needs the name of its guess too.
            let has_guess = !suffix(index).is_empty();
            let keys = |name: &str| {
                let guess = has_guess.then(|| guess_name(name));
                [Some(name.to_owned()), guess]
                    .into_iter()
                    .flatten()
                    .map(move |it| (parent, key(&it)))
            };
            while keys(&name).any(|key| taken.contains(&key)) {
                let attempt = attempts.entry((parent, key(&first))).or_insert(1u64);
                *attempt += 1;
                name = fit(&names[index], &format!("~{attempt}{}", suffix(index)));
            }
            taken.extend(keys(&name));
            names[index] = name;
        }
        Self(names)
    }

    /// Relative to the output folder.
    pub fn path(&self, tree: &Tree, index: usize) -> PathBuf {
        let lineage = std::iter::successors(Some(index), |&at| Some(tree.entries[at].parent));
        let names: Vec<_> = lineage.take_while(|&at| at != 0).map(|at| &self.0[at]).collect();
        names.into_iter().rev().collect()
    }

    /// For a file that is lost.
    pub fn guess_path(&self, tree: &Tree, index: usize) -> PathBuf {
        self.path(tree, index).with_file_name(guess_name(&self.0[index]))
    }

    pub fn is_changed(&self, tree: &Tree, index: usize) -> bool {
        index != 0 && self.0[index].as_bytes() != tree.entries[index].name
    }
}

fn guess_name(damaged: &str) -> String {
    damaged.strip_suffix(DAMAGED).unwrap_or(damaged).to_owned() + GUESS
}

fn fit(stem: &str, suffix: &str) -> String {
    let fits = |&len: &usize| stem.is_char_boundary(len);
    let len = (0..=MAX_LEN - suffix.len()).rev().find(fits).unwrap_or(0);
    stem[..len].to_owned() + suffix
}

/// Writes as `%NN` each byte that could leave the folder, drive a terminal or be refused.
fn escape(name: &[u8]) -> String {
    if name.is_empty() {
        return "%".to_owned();
    }
    let is_special =
        name == b"." || name == b".." || (cfg!(windows) && is_special_on_windows(name));
    let unsafe_marks = if cfg!(windows) { r#"/\<>:"|?*"# } else { r"/\" };
    let is_unsafe = |c| is_special || terminal::drives_terminals(c) || unsafe_marks.contains(c);
    terminal::escape(name, is_unsafe, |byte| format!("%{byte:02X}"))
}

/// The names of devices, and names that Windows would shorten.
fn is_special_on_windows(name: &[u8]) -> bool {
    let stem = name.split(|&byte| byte == b'.').next().unwrap_or(name).to_ascii_uppercase();
    name.ends_with(b".")
        || name.ends_with(b" ")
        || matches!(
            stem.trim_ascii_end(),
            b"CON"
                | b"PRN"
                | b"AUX"
                | b"NUL"
                | [b'C', b'O', b'M', b'0'..=b'9']
                | [b'L', b'P', b'T', b'0'..=b'9']
        )
}
