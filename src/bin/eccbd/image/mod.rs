//! Reading an image: its layout, its codewords and its files.
//!
//! Any bytes are fit to go through `Dump::from_bytes`, [`detect::detect`] and [`examine`]. Nothing
//! here writes a file or calls C. To include this folder elsewhere, as in a fuzz target, declare
//! `codes`, `crc_names`, `dump`, `layout`, `size` and `terminal` beside it.

pub mod block;
pub mod detect;
pub mod fs;
pub mod survey;
pub mod volume;

use anyhow::Result;
use block::Word;
use detect::Found;
use fs::Tree;
use survey::{Counts, Survey};
use volume::Volume;

pub struct Examination {
    pub survey: Survey,
    /// `None` if there is no trace of a filesystem.
    pub tree: Option<Tree>,
}

impl Examination {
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
    visit: impl FnMut(u32, Counts, &[Word]),
) -> Result<Examination> {
    let survey = Survey::new(volume, visit)?;
    let may_be_littlefs = !found.is_foreign && volume.block_size() >= 64;
    let tree = may_be_littlefs.then(|| Tree::read(volume, &survey)).transpose()?;
    let tree = tree.filter(|tree| found.has_magic || tree.entries.len() > 1);
    Ok(Examination { survey, tree })
}
