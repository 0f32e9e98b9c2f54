//! The blocks that the original leaves free, in ascending order.

use super::entry::Entry;
use super::media::{Media, Setback};
use super::thread::{Original, Thread};
use crate::layer::loader::Loader;
use crate::littlefs::{Content, ROOT, SkipList, Source};

/// The original is walked once for each window of this many blocks.
const WINDOW_LEN: u32 = 512;
const MOST_BAD_BLOCKS: usize = 16;
const NO_BLOCK: u32 = u32::MAX;

pub(super) struct Space {
    /// The next block to consider.
    pub(super) next: u32,
    /// The first block of the window that `used` is of.
    window: u32,
    used: [u32; WINDOW_LEN as usize / 32],
    bad: [u32; MOST_BAD_BLOCKS],
}

impl Space {
    pub(super) fn new() -> Self {
        Self { next: 0, window: NO_BLOCK, used: [0; _], bad: [NO_BLOCK; _] }
    }

    #[inline(never)]
    pub(super) fn take<L: Loader>(
        &mut self,
        media: &mut Media<'_, '_, L>,
        original: &Original,
    ) -> Result<u32, Setback> {
        while self.next < original.block_count {
            let (block, index) = (self.next, self.next % WINDOW_LEN);
            if self.window != block - index {
                self.survey(media, original, block - index)?;
            }
            self.next += 1;
            let is_used = self.used[index as usize / 32] >> (index % 32) & 1 != 0;
            if !is_used && self.bad.iter().all(|&bad| bad != block) {
                return Ok(block);
            }
        }
        Err(Setback::NoRoom)
    }

    /// Passes over `block` from now on.
    pub(super) fn shun(&mut self, block: u32) -> Result<(), Setback> {
        *self.bad.iter_mut().find(|it| **it == NO_BLOCK).ok_or(Setback::NoRoom)? = block;
        Ok(())
    }

    /// littlefs needs the list as it stands, and the tree too where that differs.
    #[inline(never)]
    fn survey<L: Loader>(
        &mut self,
        media: &mut Media<'_, '_, L>,
        original: &Original,
        window: u32,
    ) -> Result<(), Setback> {
        (self.window, self.used) = (NO_BLOCK, [0; _]);
        let mut mark = |block: u32| {
            let index = block.wrapping_sub(window) as usize;
            self.used.get_mut(index / 32).into_iter().for_each(|it| *it |= 1 << (index % 32));
        };
        for lap in 0..=u32::from(original.has_orphans) {
            let mut thread = Thread::new(ROOT);
            while let Some(pair) = thread.next(media, original)? {
                pair.blocks().into_iter().for_each(&mut mark);
                for id in 0..pair.log.count {
                    let content = Entry::read(media.original(), &pair.log, id)?.content;
                    if let Content::SkipList(file) = content {
                        each_block(media, original, file, &mut mark)?;
                    }
                }
                if let (1, true, Some(listed)) = (lap, thread.is_at_head, thread.ahead) {
                    thread.ahead = original.in_tree(media, listed)?.or(thread.ahead);
                }
            }
        }
        self.window = window;
        Ok(())
    }
}

fn each_block<L: Loader>(
    media: &mut Media<'_, '_, L>,
    original: &Original,
    file: SkipList,
    mut visit: impl FnMut(u32),
) -> Result<(), Setback> {
    let Some(mut index) = file.last_index(media.original().geometry().erase_size()) else {
        return Ok(());
    };
    let mut block = file.head;
    while index.max(block) < original.block_count {
        visit(block);
        let Some(before) = index.checked_sub(1) else { return Ok(()) };
        media.tick();
        block = SkipList::follow(media.original(), (index, block), before).unwrap_or(NO_BLOCK);
        index = before;
    }
    Err(Setback::Unreadable)
}
