//! The original's pairs, by the list that joins them.

use super::entry::Entry;
use super::media::{Media, Setback};
use crate::layer::loader::Loader;
use crate::littlefs::{Content, Global, Pair, ROOT, Source};

/// What littlefs's mount would learn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Original {
    /// The last pair with a superblock. Wear levelling leaves those before it empty.
    pub(super) root: [u32; 2],
    /// The stale one of blocks 0 and 1, and the revision of the other.
    pub(super) spare: u32,
    pub(super) revision: u32,
    pub(super) disk_version: u32,
    pub(super) block_count: u32,
    global: Global,
    /// Whether a power cut has left the list and the tree at odds. The tree is then right.
    pub(super) has_orphans: bool,
}

impl Original {
    #[inline(never)]
    pub(super) fn read<L: Loader>(media: &mut Media<'_, '_, L>) -> Result<Self, Setback> {
        let geometry = media.original().geometry();
        let mut it = Self {
            root: ROOT,
            spare: 0,
            revision: 0,
            disk_version: 0,
            block_count: geometry.block_count(),
            global: Global::default(),
            has_orphans: false,
        };
        let mut thread = Thread::new(ROOT);
        while let Some(&Pair { ref log, spare, .. }) = thread.next(media, &it)? {
            if log.block <= 1 {
                (it.spare, it.revision) = (spare, log.revision);
            }
            it.global.0.iter_mut().zip(log.global).for_each(|(sum, share)| *sum ^= share);
            if let [version @ (1..), block_len, count, ..] = log.superblock {
                let fits = block_len == geometry.erase_size() && count <= geometry.block_count();
                it.disk_version = if fits { version } else { 0 };
                (it.root, it.block_count) = ([log.block, spare], count);
            }
        }
        if matches!(it.disk_version, 0x2_0000 | 0x2_0001) {
            Ok(it)
        } else {
            Err(Setback::Unreadable)
        }
    }

    /// Whether littlefs has noted that the list and the tree may be at odds.
    pub(super) fn expects_orphans(&self) -> bool {
        self.global.has_orphans()
    }

    /// Whether a rename has copied this entry elsewhere, and had yet to delete it.
    pub(super) fn is_moved(&self, pair: &Pair, id: u16) -> bool {
        self.global
            .moved()
            .is_some_and(|([a, b], moved)| moved == id && (pair.has(a) || pair.has(b)))
    }

    /// The blocks by which its parent knows the directory that the list has in `listed`, unless it
    /// has no parent. A pair moves one block at a time.
    #[inline(never)]
    pub(super) fn in_tree<L: Loader>(
        &self,
        media: &mut Media<'_, '_, L>,
        listed: [u32; 2],
    ) -> Result<Option<[u32; 2]>, Setback> {
        if !self.has_orphans {
            return Ok(Some(listed));
        }
        let mut thread = Thread::new(ROOT);
        while let Some(pair) = thread.next(media, self)? {
            for id in (0..pair.log.count).filter(|&id| !self.is_moved(pair, id)) {
                if let Content::Directory(blocks) =
                    Entry::read(media.original(), &pair.log, id)?.content
                    && blocks.iter().any(|&block| block == listed[0] || block == listed[1])
                {
                    return Ok(Some(blocks));
                }
            }
        }
        Ok(None)
    }
}

/// A place in the list.
pub(super) struct Thread {
    /// The next pair, which the caller may replace.
    pub(super) ahead: Option<[u32; 2]>,
    /// Whether that pair starts a directory.
    pub(super) is_at_head: bool,
    steps: u32,
    pair: Pair,
}

impl Thread {
    pub(super) fn new(first: [u32; 2]) -> Self {
        Self { ahead: Some(first), is_at_head: false, steps: 0, pair: Pair::NONE }
    }

    #[inline(never)]
    pub(super) fn next<L: Loader>(
        &mut self,
        media: &mut Media<'_, '_, L>,
        original: &Original,
    ) -> Result<Option<&Pair>, Setback> {
        let Some(blocks) = self.ahead else { return Ok(None) };
        self.steps += 1;
        if self.steps > original.block_count / 2 {
            return Err(Setback::Unreadable);
        }
        let pair = &mut self.pair;
        media.pair(pair, blocks)?;
        self.ahead = pair.log.tail.map(|tail| tail.pair);
        self.is_at_head = pair.log.tail.is_none_or(|tail| !tail.continues);
        Ok(Some(pair))
    }
}
