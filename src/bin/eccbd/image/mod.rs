//! Reading an image: its layout, its codewords and its files.
//!
//! Any bytes are fit to go through `Dump::from_bytes`, [`detect::detect`] and [`examine`]. Nothing
//! here writes a file or calls C. To include this folder elsewhere, as in a fuzz target, declare
//! `chip`, `codes`, `crc_names`, `dump`, `layout`, `size` and `terminal` beside it.

pub mod block;
pub mod commit;
pub mod deep;
pub mod detect;
pub mod fs;
pub mod mirror;
pub mod survey;
pub mod volume;

use crate::dump::Dump;
use crate::size::count;
use anyhow::Result;
use block::Word;
use commit::Superblock;
use deep::{Effort, Mended};
use detect::{Found, NEIGHBOURHOOD};
use fs::{Entry, Loss, Tree};
use survey::{Counts, Survey};
use volume::Volume;

/// How far an examination goes.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    pub is_deep: bool,
    /// Otherwise only the blocks in use are read, beyond the start of the area.
    pub counts_all: bool,
}

/// Is shown the count of blocks, and a block's number, counts and codewords. It may be taken back
/// to block 0, to start afresh.
pub type Visit<'a> = &'a mut dyn FnMut(u32, u32, Counts, &[Word]);

pub struct Examination<'a> {
    pub found: Found,
    pub volume: Volume<'a>,
    /// `None` if there is no trace of a filesystem.
    pub tree: Option<Tree>,
    pub deep: Option<Mended>,
}

impl<'a> Examination<'a> {
    fn new(dump: &'a Dump, found: Found, reach: Reach, visit: Visit) -> Result<Self> {
        let mut volume = Volume::new(dump, &found)?;
        let may_be_littlefs = !found.is_foreign && volume.block_size() >= 64;
        let (mut effort, is_deep) = (Effort::default(), reach.is_deep && may_be_littlefs);
        let mended = is_deep.then(|| deep::mend(&mut volume, &mut effort)).transpose()?;
        let near = NEIGHBOURHOOD.div_ceil(found.layout.erase_size.into()) as u32;
        let block_count = volume.block_count();
        let end = if reach.counts_all || is_deep { block_count } else { block_count.min(near) };
        volume.survey = Survey::new(&mut volume, end, |block, counts, words| {
            visit(block_count, block, counts, words)
        })?;
        let tree = may_be_littlefs.then(|| fs::walk(&mut volume, is_deep)).transpose()?;
        // What a lost directory held may lie anywhere.
        if end < block_count && tree.as_ref().is_some_and(Tree::has_lost_directory) {
            return Self::new(dump, found, Reach { counts_all: true, ..reach }, visit);
        }
        let mut tree = tree.filter(|tree| found.has_magic || tree.entries.len() > 1);
        for entry in tree.iter_mut().filter(|_| is_deep).flat_map(|it| &mut it.entries) {
            entry.guess = deep::guess(&mut volume, entry, &mut effort)?;
        }
        let deep = mended.map(|mended| Mended { is_spent: effort.is_spent, ..mended });
        Ok(Self { found, volume, tree, deep })
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.tree.iter().flat_map(|tree| &tree.entries)
    }

    fn has_stray_pointer(&self) -> bool {
        self.entries().any(|it| it.loss == Some(Loss::Tangled) && !it.is_orphan)
    }

    /// A partition whose start has moved up may leave its old superblock whole, and the new one
    /// among the old blocks. A root that has moved leaves such blocks too, with its own sizes.
    fn mention_inner_superblock(&mut self) -> Result<()> {
        let (Some(tree), Some(own)) = (&self.tree, self.found.superblock) else { return Ok(()) };
        let is_stray = |&block: &u32| !tree.uses(block, fs::DIRECTORY);
        let blocks: Vec<_> =
            self.volume.survey.blocks_with(Survey::MAGIC).filter(is_stray).collect();
        for pair in blocks.windows(2).filter(|pair| pair[0] + 1 == pair[1]) {
            let other = Superblock::find(&self.volume.read(pair[0])?.data);
            if !tree.has_moved_root || other.is_some_and(|it| it.block_count != own.block_count) {
                self.found.mention_superblock(self.volume.position(pair[0], 0));
                break;
            }
        }
        Ok(())
    }

    /// Without a filesystem, nothing says that an uncorrectable codeword was free.
    pub fn has_loss(&self) -> bool {
        let any_uncorrectable = self.volume.survey.counts.uncorrectable_codewords > 0;
        self.tree.as_ref().map_or(any_uncorrectable, Tree::has_loss)
    }
}

/// Decodes the codewords, and then reads the filesystem.
pub fn examine<'a>(
    dump: &'a Dump,
    found: Found,
    reach: Reach,
    visit: Visit,
) -> Result<Examination<'a>> {
    let mut examination = Examination::new(dump, found.clone(), reach, visit)?;
    let (area, step) = (&found.area, u64::from(found.layout.erase_size));
    let region = dump.regions().iter().find(|region| region.contains(&area.end));
    if let Some(region) = region.filter(|_| found.may_grow && found.chip.is_none())
        && examination.has_stray_pointer()
    {
        let area = area.start..area.start + (region.end - area.start).next_multiple_of(step);
        let mut grown = Found { area, ..found };
        if !Examination::new(dump, grown.clone(), reach, &mut |_, _, _, _| {})?.has_stray_pointer()
        {
            let stated = count(examination.volume.block_count().into(), "block");
            let text = format!(
                "files lie past the {stated} that the superblock states, as littlefs before 2.5 \
                 leaves a partition that has grown; the area is taken to end where the dump does"
            );
            grown.warn("files lie past the stated size", text);
            examination = Examination::new(dump, grown, reach, visit)?;
        }
    }
    examination.mention_inner_superblock()?;
    Ok(examination)
}
