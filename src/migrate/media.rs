//! The one medium, as the original and as the copy see it.

use crate::layer::loader::Loader;
use crate::littlefs::{Condition, Depth, Pair, Row, Source, Stop, View};
use crate::mount::Medium;

/// Why a pass stopped. If the driver failed, its medium has the error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Setback {
    /// The original is damaged, or is not as littlefs leaves one.
    Unreadable,
    /// An entry with its attributes is longer than a block's data.
    TooLarge,
    NoRoom,
    /// This block did not take an erase or a program.
    BadBlock(u32),
    /// The copy is not what the original now gives.
    Differs,
}

impl From<Stop> for Setback {
    fn from(_: Stop) -> Self {
        Self::Unreadable
    }
}

/// Both views. An original with no check bytes is read through the target's layer, in turns.
pub(crate) struct Media<'a, 'm, L: Loader> {
    target: &'a mut Medium<'m, L>,
    /// The original's layout, if that is a protected one but not the target's.
    other: Option<&'a mut Medium<'m, L>>,
    is_plain: bool,
    is_on_original: bool,
    progress: &'a mut dyn FnMut(u32, u32),
    pub(super) done: u32,
    pub(super) total: u32,
}

impl<'a, 'm, L: Loader> Media<'a, 'm, L> {
    /// The original has the layout of `other`, or else no check bytes.
    pub(crate) fn new(
        target: &'a mut Medium<'m, L>,
        mut other: Option<&'a mut Medium<'m, L>>,
        progress: &'a mut dyn FnMut(u32, u32),
    ) -> Self {
        other.iter_mut().for_each(|medium| medium.is_unchecked = true);
        let is_plain = other.is_none();
        Self { target, other, is_plain, is_on_original: false, progress, done: 0, total: 0 }
    }

    /// From now on, the copy is the original.
    pub(super) fn take_over(&mut self) {
        self.turn(false);
        (self.other, self.is_plain) = (None, false);
    }

    #[inline(never)]
    pub(super) fn original(&mut self) -> &mut Medium<'m, L> {
        self.turn(true);
        self.other.as_deref_mut().unwrap_or(self.target)
    }

    #[inline(never)]
    pub(super) fn target(&mut self) -> &mut Medium<'m, L> {
        self.turn(false);
        self.target
    }

    fn turn(&mut self, to_original: bool) {
        if core::mem::replace(&mut self.is_on_original, to_original) != to_original {
            self.target.set_plain(to_original && self.is_plain);
            // What it has loaded may have been written over since.
            self.other.iter_mut().for_each(|medium| medium.set_plain(false));
        }
    }

    pub(super) fn has_fault(&self) -> bool {
        self.target.has_fault() || self.other.as_ref().is_some_and(|medium| medium.has_fault())
    }

    /// Calls the application, which may feed its watchdog.
    #[inline(never)]
    pub(super) fn tick(&mut self) {
        (self.progress)(self.done.min(self.total), self.total);
    }

    /// Reads into `pair` one of the original's, which must have lost no finished commit.
    #[inline(never)]
    pub(super) fn pair(&mut self, pair: &mut Pair, blocks: [u32; 2]) -> Result<(), Setback> {
        self.tick();
        let original = self.original();
        pair.reread(original, blocks, Depth::First);
        // The copy reads each block as it lies. A mount restores a log that neither has by itself.
        original.select(View::NONE);
        let identity = pair.log.identity();
        let is_whole = pair.row == Row::Level
            || pair.blocks().into_iter().any(|block| {
                pair.spare = blocks[0] ^ blocks[1] ^ block;
                pair.log.reread(original, block);
                pair.log.identity() == identity
            });
        let is_sound = is_whole && !pair.row.is_damaged() && !self.has_fault();
        if is_sound { Ok(()) } else { Err(Setback::Unreadable) }
    }

    /// Leaves all of `block` blank. The erase of an EEPROM may keep the original's bytes, which
    /// are no codewords, so whatever an erase leaves is then programmed over.
    #[inline(never)]
    pub(super) fn erase(&mut self, block: u32) -> Result<(), Setback> {
        self.tick();
        let medium = self.target();
        let (geometry, fills) = (medium.geometry(), medium.guard.options.fills_erased);
        let is_blank = [fills, true].into_iter().any(|fills_now| {
            medium.guard.options.fills_erased = fills_now;
            let mut offset = 0;
            medium.wipe(block) && {
                while offset < geometry.erase_size()
                    && medium.unit(block, offset, false).condition == Condition::Blank
                {
                    offset += geometry.read_size();
                }
                offset >= geometry.erase_size()
            }
        });
        medium.guard.options.fills_erased = fills;
        if is_blank { Ok(()) } else { Err(Setback::BadBlock(block)) }
    }
}
