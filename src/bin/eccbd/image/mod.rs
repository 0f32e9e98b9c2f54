//! Reading an image: its layout, its codewords and its files.
//!
//! Any bytes are fit to go through `Dump::from_bytes`, [`detect::detect`] and [`examine`]. Nothing
//! here writes a file or calls C. To include this folder elsewhere, as in a fuzz target, declare
//! `codes`, `crc_names`, `dump`, `layout`, `size` and `terminal` beside it.

pub mod block;
pub mod deep;
pub mod detect;
pub mod fs;
pub mod survey;
pub mod volume;

use crate::dump::chip::Map;
use anyhow::Result;
use block::Word;
use deep::{Effort, Guess, Mended};
use detect::Found;
use fs::{Loss, Tree};
use std::collections::BTreeMap;
use survey::{Counts, Survey};
use volume::Volume;

/// Something that the user should know, and that is no loss.
#[derive(Clone, Debug)]
pub struct Warning {
    pub text: String,
    /// A few words for the report's last line, if this keeps it from calling all data intact.
    pub doubt: Option<&'static str>,
}

impl Warning {
    pub fn doubt(doubt: &'static str, text: impl Into<String>) -> Self {
        Self { text: text.into(), doubt: Some(doubt) }
    }

    pub fn remark(text: impl Into<String>) -> Self {
        Self { text: text.into(), doubt: None }
    }
}

impl std::fmt::Display for Warning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

pub struct Examination {
    pub survey: Survey,
    /// `None` if there is no trace of a filesystem.
    pub tree: Option<Tree>,
    pub deep: Option<Deep>,
}

/// What a deep search did.
pub struct Deep {
    pub mended: Mended,
    /// By the index of the file.
    pub guesses: BTreeMap<usize, Guess>,
    /// Whether it stopped at the bound on its work.
    pub is_spent: bool,
}

impl Examination {
    /// Each guess, with the index of its file.
    pub fn guesses(&self) -> impl Iterator<Item = (usize, &Guess)> {
        self.deep.iter().flat_map(|deep| &deep.guesses).map(|(index, guess)| (*index, guess))
    }

    /// Without a filesystem, nothing says that an uncorrectable codeword was free.
    pub fn has_loss(&self) -> bool {
        let any_uncorrectable = self.survey.counts.uncorrectable_codewords > 0;
        self.tree.as_ref().map_or(any_uncorrectable, Tree::has_loss)
    }
}

/// Decodes every codeword, showing each block to `visit`, and then reads the filesystem.
pub fn examine(
    volume: &mut Volume,
    found: &Found,
    is_deep: bool,
    visit: impl FnMut(u32, Counts, &[Word]),
) -> Result<Examination> {
    let may_be_littlefs = !found.is_foreign && volume.block_size() >= 64;
    let mut effort = Effort::default();
    let mended =
        (is_deep && may_be_littlefs).then(|| deep::mend(volume, &mut effort)).transpose()?;
    let survey = Survey::new(volume, visit)?;
    let tree = may_be_littlefs.then(|| Tree::read(volume, &survey, is_deep)).transpose()?;
    let mut tree = tree.filter(|tree| found.has_magic || tree.entries.len() > 1);
    if volume.dump.chip().is_some_and(|chip| chip.map == Map::Lost) {
        for entry in tree.iter_mut().flat_map(|tree| &mut tree.entries) {
            entry.loss.get_or_insert(Loss::Unplaced);
        }
    }
    let Some(mended) = mended else { return Ok(Examination { survey, tree, deep: None }) };
    let mut guesses = BTreeMap::new();
    for (index, entry) in tree.iter().flat_map(|tree| &tree.entries).enumerate() {
        guesses.extend(deep::guess(volume, &survey, entry, &mut effort)?.map(|it| (index, it)));
    }
    Ok(Examination {
        survey,
        tree,
        deep: Some(Deep { mended, guesses, is_spent: effort.is_spent }),
    })
}
