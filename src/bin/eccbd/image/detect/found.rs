//! What detection finds.

use crate::chip::Chip;
use crate::dump::View;
use crate::image::commit::Superblock;
use crate::layout::Layout;
use crate::size;
use crate::terminal::Warning;
use std::ops::Range;

pub const WRONG_OPTIONS: &str = "a layout option seems wrong";
pub const PARTLY_READ: &str = "only a part of the dump was read";

/// What the area should cover when its options are not given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// A protected filesystem, unless `--code none` is given.
    Filesystem,
    /// An unprotected one too, if there is no other.
    AnyFilesystem,
    /// Also the codewords on either side of it.
    Codewords,
}

/// What verifies in a filesystem's first directories. The greater is the better.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Proof {
    /// Whether both blocks of the first pair do, which proves the erase size too.
    pub is_paired: bool,
    pub bytes: usize,
}

/// What is known of a mirror.
#[derive(Clone)]
pub struct Mirrored {
    /// The positions of its sides and their records, as far as they are in this dump.
    pub extent: Range<u64>,
    pub has_both: bool,
    /// Whether only the room for it says where a dead side lies.
    pub is_guessed: bool,
    /// Those that are read: `both`, `lower`, `upper`, or the `one` that was dumped.
    pub sides: &'static str,
    /// If both are read, the codewords in which the lower had an error, and the upper.
    pub flaws: Option<[u32; 2]>,
    /// Whether the side that is read says that it has missed writes.
    pub is_stale: bool,
    pub was_split: bool,
}

#[derive(Clone, Default)]
pub struct Found {
    pub layout: Layout,
    /// The view of the dump in which positions count.
    pub view: Option<View>,
    /// On NAND it is the whole chip, reserve and all. Of a mirror it is one side, less its record.
    pub area: Range<u64>,
    pub chip: Option<Chip>,
    pub mirror: Option<Mirrored>,
    pub superblock: Option<Superblock>,
    /// Whether the area starts with a filesystem, however damaged.
    pub has_magic: bool,
    /// Whether that filesystem is of a version or block size that can't be read in this layout.
    pub is_foreign: bool,
    /// Whether the layout is the given one only because nothing fits.
    pub is_assumed: bool,
    /// Whether the image contradicts a given option, which a warning then names.
    pub defies_options: bool,
    /// Whether that option is one under which the bytes themselves are misread.
    pub is_contradicted: bool,
    /// Whether only the superblock says where the area ends.
    pub may_grow: bool,
    pub proof: Proof,
    pub warnings: Vec<Warning>,
}

impl Found {
    pub fn warn(&mut self, doubt: &'static str, text: impl Into<String>) {
        self.warnings.push(Warning::doubt(doubt, text));
    }

    pub fn contradict_options(&mut self, text: String) {
        (self.defies_options, self.is_contradicted) = (true, true);
        self.warn(WRONG_OPTIONS, text);
    }

    pub fn mention_superblock(&mut self, position: u64) {
        let offset = self.layout.as_option(position);
        let text = format!(
            "the offset is ambiguous: another littlefs superblock lies at {offset:#x}; \
             give --offset to read that one"
        );
        self.warn(PARTLY_READ, text);
    }

    /// The area, with the rest of its mirror.
    pub fn extent(&self) -> Range<u64> {
        self.mirror.as_ref().map_or(&self.area, |it| &it.extent).clone()
    }

    /// The extent, as `--offset` and `--length` count it.
    pub fn offset_and_len(&self) -> (u64, u64) {
        let [start, end] =
            [self.extent().start, self.extent().end].map(|at| self.layout.as_option(at));
        (start, end - start)
    }

    /// The options that select the layout and the area.
    pub fn options(&self) -> String {
        let (offset, len) = self.offset_and_len();
        let offset = if offset == 0 { "0".to_owned() } else { format!("{offset:#x}") };
        format!("{} --offset {offset} --length {}", self.layout, size::as_option(len))
    }
}
