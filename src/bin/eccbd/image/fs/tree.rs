//! The entries of a filesystem, and what each is worth.

use super::file::{self, Trace};
use crate::image::block::Kind;
use crate::image::commit::{Attributes, Content};
use crate::image::deep::Guess;
use crate::image::volume::Volume;
use std::io::{self, Write};

// What is known of a block.
pub const DIRECTORY: u8 = 1;
pub const FILE: u8 = 2;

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
    /// Nothing proves which of the chip's blocks hold it.
    Unplaced,
    /// It was read from a side of a mirror that has missed writes.
    StaleSide,
}

#[derive(Default)]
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
    /// Whether a file's size is impossible, so that its bytes can't even be looked for.
    pub lacks_bytes: bool,
    /// What a deep search makes of a file that is uncorrectable.
    pub guess: Option<Guess>,
}

impl Entry {
    pub(super) fn new(parent: usize, name: &[u8], content: Content, loss: Option<Loss>) -> Self {
        Self { parent, name: name.to_vec(), content, loss, ..Self::default() }
    }

    pub fn is_directory(&self) -> bool {
        matches!(self.content, Content::Directory(_))
    }

    pub fn size(&self) -> u64 {
        match &self.content {
            Content::Directory(_) => 0,
            Content::Inline(bytes) => bytes.len() as u64,
            Content::SkipList(file) => file.size.into(),
        }
    }

    /// Writes a file's bytes: as they are where correction failed, and zeros where no pointer
    /// leads. Returns whether the check bytes, read anew, vouched for them all.
    pub fn copy(&self, volume: &mut Volume, mut output: impl Write) -> io::Result<bool> {
        let mut verified = true;
        if let Content::Inline(bytes) = &self.content {
            output.write_all(bytes)?;
        } else if let Content::SkipList(file) = self.content {
            let ranges = file::data_ranges(self.size(), volume.block_size());
            for (number, range) in Trace::new(volume, file)?.blocks.into_iter().zip(ranges) {
                let mut block = volume.read_start(number, range.end)?;
                if number == file::UNKNOWN {
                    block.data.fill(0);
                }
                verified &= !block.has(Kind::Uncorrectable, range.clone());
                output.write_all(&block.data[range])?;
            }
        }
        Ok(verified)
    }
}

#[derive(Default)]
pub struct Tree {
    /// The root comes first, and each entry after its parent.
    pub entries: Vec<Entry>,
    /// The blocks whose damage caused a loss.
    pub lost_blocks: std::collections::BTreeSet<u32>,
    /// Whether the list of all directories, which littlefs follows to mount, breaks or loops.
    pub fails_to_mount: bool,
    pub has_moved_root: bool,
    pub(super) usage: Vec<u8>,
}

impl Tree {
    pub fn has_loss(&self) -> bool {
        self.fails_to_mount
            || self.entries.iter().any(|entry| entry.loss.is_some() && !entry.is_orphan)
    }

    pub fn has_lost_directory(&self) -> bool {
        self.entries.iter().any(|entry| entry.is_directory() && entry.loss.is_some())
    }

    /// Whether the filesystem keeps a [`DIRECTORY`] in `block`, or a [`FILE`].
    pub fn uses(&self, block: u32, role: u8) -> bool {
        self.usage.get(block as usize).is_some_and(|usage| usage & role != 0)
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
