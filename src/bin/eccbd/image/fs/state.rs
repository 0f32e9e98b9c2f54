//! What a run of commits leaves a directory's pair of blocks holding.

use crate::image::block::{Block, le32};
use crate::image::commit::{Commit, Tag};
use eccbd::internal::littlefs::{Tail, tag};
use std::collections::BTreeMap;
use std::ops::Range;

/// Ids have ten bits, and the highest means none.
const MAX_SLOTS: usize = 0x3FF;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    Directory([u32; 2]),
    Inline { block: u32, range: Range<usize> },
    SkipList { head: u32, size: u32 },
}

/// An entry's custom attributes, by their types.
pub type Attributes = BTreeMap<u8, Vec<u8>>;

#[derive(Clone, Debug, Default)]
pub struct Slot {
    /// The type of the name's tag, and the name.
    pub name: Option<(u16, Vec<u8>)>,
    pub content: Option<Content>,
    pub attributes: Attributes,
    name_corrected: bool,
    content_corrected: bool,
}

impl Slot {
    pub fn of(content: Content) -> Self {
        Self { content: Some(content), ..Self::default() }
    }

    /// Whether its name, its pointer or its inline data needed correction.
    pub fn is_corrected(&self) -> bool {
        self.name_corrected || self.content_corrected
    }
}

#[derive(Clone, Debug, Default)]
pub struct State {
    pub slots: Vec<Slot>,
    pub tail: Option<Tail>,
    /// This pair's share of the global state.
    pub global: [u32; 3],
}

impl State {
    /// The state after `commits`, which lie in `block`, whose number is `number`.
    pub fn replay(number: u32, block: &Block, commits: &[Commit]) -> Self {
        let mut state = Self::default();
        for tag in commits.iter().flat_map(|commit| &commit.tags) {
            state.apply(number, block, tag);
        }
        state
    }

    fn apply(&mut self, number: u32, block: &Block, tag: &Tag) {
        let range = tag.data.clone();
        let bytes = range.clone().map_or(&[][..], |range| &block.data[range]);
        let word = |index: usize| le32(bytes, 4 * index).unwrap_or(0);
        let corrected =
            range.clone().is_some_and(|data| block.has_corrections(data.start - 4..data.end));
        let id = usize::from(tag.id);
        match tag.kind {
            tag::SOFT_TAIL | tag::HARD_TAIL => {
                let (pair, continues) = ([word(0), word(1)], tag.kind == tag::HARD_TAIL);
                self.tail = (!pair.contains(&u32::MAX)).then_some(Tail { pair, continues });
            }
            tag::GLOBAL_STATE => self.global = [word(0), word(1), word(2)],
            _ if id >= MAX_SLOTS => {}
            tag::CREATE => {
                self.slots.resize_with(self.slots.len().max(id), Slot::default);
                self.slots.insert(id, Slot::default());
                self.slots.truncate(MAX_SLOTS);
            }
            tag::DELETE if id < self.slots.len() => drop(self.slots.remove(id)),
            0x000..=0x0FF => {
                let slot = self.slot(id);
                slot.name = range.map(|_| (tag.kind, bytes.to_vec()));
                slot.name_corrected = corrected;
            }
            0x200..=0x2FF => {
                let slot = self.slot(id);
                slot.content = range.and_then(|range| match tag.kind {
                    tag::DIRECTORY_STRUCT => Some(Content::Directory([word(0), word(1)])),
                    tag::INLINE_STRUCT => Some(Content::Inline { block: number, range }),
                    tag::SKIP_LIST_STRUCT => {
                        Some(Content::SkipList { head: word(0), size: word(1) })
                    }
                    _ => None,
                });
                slot.content_corrected = corrected;
            }
            0x300..=0x3FF => {
                let attributes = &mut self.slot(id).attributes;
                match range {
                    Some(_) => attributes.insert(tag.kind as u8, bytes.to_vec()),
                    None => attributes.remove(&(tag.kind as u8)),
                };
            }
            _ => {}
        }
    }

    fn slot(&mut self, id: usize) -> &mut Slot {
        self.slots.resize_with(self.slots.len().max(id + 1), Slot::default);
        &mut self.slots[id]
    }

    /// The names of its files and directories.
    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        self.slots.iter().filter_map(|slot| match &slot.name {
            Some((tag::FILE_NAME | tag::DIRECTORY_NAME, name)) => Some(&name[..]),
            _ => None,
        })
    }

    /// The pairs that this one points to.
    pub fn pairs(&self) -> impl Iterator<Item = [u32; 2]> {
        let children = self.slots.iter().filter_map(|slot| match slot.content {
            Some(Content::Directory(pair)) => Some(pair),
            _ => None,
        });
        children.chain(self.tail.filter(|tail| tail.continues).map(|tail| tail.pair))
    }
}
