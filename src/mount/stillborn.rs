//! Giving up a last commit that a power cut has left, and that can't be made to read steadily.

use super::medium::Medium;
use super::share::{MOST_READINGS, STEADY_READINGS};
use super::stand_in::{WITH_FLIPS, WITH_TWINS};
use super::twins::EndTwin;
use crate::layer::loader::Loader;
use crate::littlefs::{Kinship, Log, Pair, Source, View};
use crate::littlefs::{find_commit, is_erased, places, saw_old_data};

impl<L: Loader> Medium<'_, L> {
    /// Whether only the first of `blocks` has the last commit of `log`, and only at some readings.
    #[inline(never)]
    fn wavers(&mut self, log: &Log, blocks: [u32; 2], attempt: u16) -> bool {
        self.select(View { blocks, kinship: Kinship::Stranger, attempt });
        Log::read(self, blocks[1]).end == log.last_start && {
            let misses = (0..MOST_READINGS).filter(|_| {
                self.loaded = None;
                (log.last_start..log.end).contains(&Log::read(self, blocks[0]).end)
            });
            // A single miss can be noise on the bus.
            (2..MOST_READINGS as usize).contains(&misses.count())
        }
    }

    /// Whether only the first of `blocks` has any of the last commit, and that by a guess that no twin
    /// can keep.
    #[inline(never)]
    fn is_bare_guess(&mut self, pair: &Pair, [block, other]: [u32; 2]) -> bool {
        self.select(View::NONE);
        pair.view.attempt >= WITH_FLIPS
            && is_erased(self, other, pair.log.last_start, u32::MAX)
            && self.find_room(block, pair.log.end, EndTwin::WithHeader).is_none()
    }

    /// The block of `pair` whose last commit a power cut has left, and of which littlefs was never
    /// told, if copying that could cost the rest. The other block must not be one to refuse.
    #[inline(never)]
    pub(super) fn stillborn(&mut self, pair: &Pair) -> Option<u32> {
        let block = self.block_of_cut(pair)?;
        self.select(View::NONE);
        let left = Log::read(self, pair.log.block ^ pair.spare ^ block);
        (saw_old_data(self, &left) || find_commit(self, left.block, left.end + 1).is_none())
            .then_some(block)
    }

    #[inline(never)]
    fn block_of_cut(&mut self, pair: &Pair) -> Option<u32> {
        let Log { block, last_start, .. } = pair.log;
        if pair.view.kinship == Kinship::Copy {
            // The erase that was to take the commit back has reached only one side of a mirror. One unit
            // alone may have a dead byte.
            let (geometry, end) = (self.geometry(), pair.log.end);
            let is_half_erased = pair.blocks().map(|block| {
                let units = places(geometry, 0, end / geometry.read_size());
                let mut lacks = units.map(|offset| self.is_one_sided(block, offset) != Some(false));
                lacks.next() == Some(true) && lacks.any(|it| it)
            });
            // Or the commit never reached the other block, and reads only by luck or by a guess.
            let orders = [pair.blocks(), [pair.spare, block]];
            let is_cut = match is_half_erased {
                [false, false] => orders.map(|it| {
                    self.is_bare_guess(pair, it) || self.wavers(&pair.log, it, pair.view.attempt)
                }),
                _ => is_half_erased,
            };
            let [block, other] = orders[usize::from(!is_cut[0])];
            self.select(View::NONE);
            return (is_cut[0] != is_cut[1] && Log::read(self, other).end >= last_start.max(1))
                .then_some(block);
        }
        if !pair.has_older || last_start > 0 {
            return None;
        }
        // A lone commit beside an older log, whose end is on one side, or reads only by luck, or only
        // by a guess that no twin can keep.
        let (last, mut attempt) = (pair.log.last_offset(self), pair.view.attempt.max(WITH_TWINS));
        if attempt >= WITH_FLIPS && !saw_old_data(self, &pair.log) {
            self.make_twins(pair.view, block, [last, pair.log.end], EndTwin::EvenBare, false);
            attempt = WITH_TWINS;
        }
        self.select(View { attempt, ..pair.view });
        let successes = (0..MOST_READINGS).filter(|_| self.wear(block, last).is_some()).count();
        (successes < STEADY_READINGS as usize || self.is_one_sided(block, last) != Some(false))
            .then_some(block)
    }
}
