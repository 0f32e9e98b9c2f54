//! Reads a littlefs filesystem, and tells which of its files can be trusted.
//!
//! littlefs itself can't do this job: it hides a rollback, gives up on a whole volume for one bad
//! directory, and does not say which blocks belong to which file. This reader never writes, and
//! its work is bounded by the size of the volume whatever the pointers say.

pub mod file;
mod orphans;
pub mod pair;
mod source;
pub mod state;
mod walk;

use super::block::{Block, Kind};
use super::survey::Survey;
use super::volume::Volume;
use state::{Attributes, Content};
use std::io::{self, Write};

/// Why an entry can't be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    Uncorrectable,
    /// A directory on its path has gone back to an older state.
    Stale,
    /// The directory itself has.
    RolledBack,
    Unreadable,
    /// The dump ends before it does.
    CutShort,
    /// Its pointers leave the volume, loop, or lead to another entry's blocks.
    Tangled,
    /// Nothing that can be read gives its name or its directory.
    Orphaned,
    TooDeep,
    /// The chip's table of bad blocks is lost, so any block may be one that was retired.
    Unplaced,
}

pub struct Entry {
    /// An index into [`Tree::entries`]; the root is its own parent.
    pub parent: usize,
    pub name: Vec<u8>,
    pub content: Content,
    pub attributes: Attributes,
    pub loss: Option<Loss>,
    pub is_corrected: bool,
    /// Whether it is a file whose data nothing vouches for.
    pub is_unchecked: bool,
    /// Bytes of a file that the dump leaves out, and that were taken to be erased flash.
    pub padding_bytes: u64,
    /// Whether it relies on what lies past the end of the dump being erased.
    pub meets_the_end: bool,
    /// Whether a file has begun a run of 0xFF where the dump ends.
    pub fades_out: bool,
    /// Whether a directory's last write can't be read.
    pub is_torn: bool,
    /// Whether it lies in the folder that this reader makes up for entries without a place.
    pub is_orphan: bool,
    /// Whether a file's bytes can be looked for at all.
    pub has_bytes: bool,
}

impl Entry {
    pub fn is_directory(&self) -> bool {
        matches!(self.content, Content::Directory(_))
    }

    pub fn size(&self) -> u64 {
        match &self.content {
            Content::Directory(_) => 0,
            Content::Inline { range, .. } => range.len() as u64,
            Content::SkipList { size, .. } => u64::from(*size),
        }
    }
}

/// What the filesystem keeps in a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Free,
    Directory,
    File,
}

pub struct Tree {
    /// The root comes first, and each entry after its parent.
    pub entries: Vec<Entry>,
    /// The blocks whose damage caused a loss.
    pub lost_blocks: std::collections::BTreeSet<u32>,
    /// Whether the list of all directories, which littlefs follows to mount, breaks or loops.
    pub fails_to_mount: bool,
    pub has_moved_root: bool,
    usage: Vec<u8>,
}

impl Tree {
    /// If it `is_deep`, it looks for orphans even where no directory is lost.
    pub fn read(volume: &mut Volume, survey: &Survey, is_deep: bool) -> io::Result<Self> {
        walk::walk(volume, survey, is_deep)
    }

    pub fn has_loss(&self) -> bool {
        self.fails_to_mount
            || self.entries.iter().any(|entry| entry.loss.is_some() && !entry.is_orphan)
    }

    pub fn has_lost_directory(&self) -> bool {
        self.entries.iter().any(|entry| entry.is_directory() && entry.loss.is_some())
    }

    pub fn role(&self, block: u32) -> Role {
        walk::role(self.usage.get(block as usize).copied().unwrap_or(0))
    }

    /// An entry's path, with no leading slash. The root's is empty.
    pub fn path(&self, index: usize) -> Vec<u8> {
        let lineage = std::iter::successors(Some(index), |&at| Some(self.entries[at].parent));
        let mut names: Vec<_> =
            lineage.take_while(|&at| at != 0).map(|at| &self.entries[at].name[..]).collect();
        names.reverse();
        names.join(&b'/')
    }

    /// The indices of all entries, each directory followed by its own in order of name.
    pub fn in_order(&self) -> Vec<usize> {
        let mut sorted: Vec<_> = (1..self.entries.len()).collect();
        sorted.sort_by_key(|&index| (self.entries[index].parent, &self.entries[index].name));
        let (mut order, mut pending) = (Vec::with_capacity(self.entries.len()), vec![0]);
        while let Some(index) = pending.pop() {
            order.push(index);
            let first = sorted.partition_point(|&child| self.entries[child].parent < index);
            let end = sorted.partition_point(|&child| self.entries[child].parent <= index);
            pending.extend(sorted[first..end].iter().rev());
        }
        order
    }
}

/// Copies files out of a volume.
#[derive(Default)]
pub struct Extractor {
    /// The directory block that the last inline file came from.
    cached: Option<(u32, Block)>,
}

impl Extractor {
    /// Writes a file's bytes: as they are where correction failed, and zeros where no pointer
    /// leads. Returns whether the check bytes, read anew, vouched for them all.
    pub fn copy(
        &mut self,
        volume: &mut Volume,
        survey: &Survey,
        entry: &Entry,
        output: &mut impl Write,
        mut advance: impl FnMut(u64),
    ) -> io::Result<bool> {
        let mut verified = true;
        let mut write = |block: &Block, range: std::ops::Range<usize>| {
            verified &= !block.has(Kind::Uncorrectable, range.clone());
            advance(range.len() as u64);
            output.write_all(&block.data[range])
        };
        match entry.content {
            Content::Directory(_) => {}
            Content::Inline { block: number, ref range } => {
                let block = match self.cached.take() {
                    Some((cached, block)) if cached == number => block,
                    _ => volume.read(number)?,
                };
                write(&self.cached.insert((number, block)).1, range.clone())?;
            }
            Content::SkipList { head, size } => {
                let blocks = file::Trace::new(volume, survey, head, size)?.blocks;
                let ranges = file::data_ranges(size.into(), volume.block_size());
                for (number, range) in blocks.into_iter().zip(ranges) {
                    let mut block = volume.read_start(number, range.end)?;
                    if number == file::UNKNOWN {
                        block.data.fill(0);
                    }
                    write(&block, range)?;
                }
            }
        }
        Ok(verified)
    }
}
