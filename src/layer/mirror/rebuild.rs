//! Bringing a stale side up to date, a block at a time. The blocks that are done get each write.
//!
//! Nothing is read from that side until both records say that it is whole. So a power cut only
//! starts the work again, and blocks that are right already are then not rewritten.

use super::codewords::{Checker, MOST_WRONG_BITS, distance, is_uniform};
use super::record::{NEITHER, THIS};
use super::sides::Mirror;
use crate::device::Device;

/// A block that is not right after so many copies is bad.
const MOST_COPIES: u32 = 2;

/// Half-programmed cells can read well a few times in a row, but hardly so many.
const STEADY_READINGS: u32 = 16;

/// How a unit of the stale side compares with the other's.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    Same,
    /// It is worn or unreadable, or the other is.
    Wanting,
    /// It is erased, which misleads no read either.
    Lacking,
    /// It has other data.
    Stale,
}

impl<D: Device, B: AsMut<[u8]>> Mirror<D, B> {
    /// Does the next block, and takes the side back if that was the last before `end`. Returns the
    /// erases that it made, or `None` if there is nothing that it can do.
    #[inline(never)]
    pub(super) fn rebuild(
        &mut self,
        checker: &mut dyn Checker,
        unit: &mut [u8],
        end: u32,
        may_start: bool,
    ) -> Option<u32> {
        let (out, mut erases) = (self.out()?, 0);
        if self.record(out).is_none_or(|it| it.entry.stale() != THIS) {
            (self.state.rebuilt_blocks, erases) = (0, 1);
            // A side that keeps losing its record would otherwise be rebuilt for ever.
            (may_start && self.write_record(out, THIS)).then_some(())?;
        }
        let block = self.state.rebuilt_blocks;
        erases += self.level(checker, unit, out, block)?;
        (self.is_alive(!out) && self.is_alive(out)).then_some(())?;
        if block + 1 < end {
            self.state.rebuilt_blocks += 1;
            return Some(erases);
        }
        // While the other side still calls it stale, that is what counts.
        (self.is_recorded, self.state.rebuilt_blocks) = (false, 0);
        self.write_record(out, NEITHER).then_some(())?;
        if self.write_record(!out, NEITHER) || self.record(!out).is_none() {
            self.set_out(None);
            (self.is_behind, self.is_recorded, self.is_level) = (false, true, true);
        }
        None
    }

    /// Whether `side` has data where the other has none, or other data. It reads all of both.
    #[inline(never)]
    pub(super) fn is_ahead(
        &mut self,
        checker: &mut dyn Checker,
        unit: &mut [u8],
        side: bool,
    ) -> bool {
        let (block_len, unit_len) = (self.device.geometry().erase_size(), unit.len().max(1));
        (0..self.block_count).any(|block| {
            (0..block_len).step_by(unit_len).any(|at| {
                self.compare(checker, unit, !side, [block, at]) > Likeness::Wanting
                    && !is_uniform(unit)
            })
        })
    }

    fn level(
        &mut self,
        checker: &mut dyn Checker,
        unit: &mut [u8],
        out: bool,
        block: u32,
    ) -> Option<u32> {
        let (block_len, target) = (self.device.geometry().erase_size(), self.on(out, block));
        // The passes compare and copy by turns.
        for pass in 0.. {
            let (copies, mut worst, mut at) = (pass % 2 == 1, Likeness::Same, 0);
            let mut last = 0;
            if copies {
                // The next comparison tells more than the driver can.
                let _ = self.device.erase(target);
            }
            while at < block_len {
                let likeness = self.compare(checker, unit, out, [block, at]);
                // Flash may take one program only, so neither a few stuck cells nor one bad reading
                // are a reason to fill a unit.
                let is_near = |found: &mut [u8]| distance(unit, found) <= MOST_WRONG_BITS;
                if copies
                    && likeness != Likeness::Same
                    && !(is_uniform(unit) && self.load(out, block, at).is_some_and(is_near))
                {
                    let _ = self.device.program(target, at, unit);
                }
                last = if is_uniform(unit) { last } else { at };
                (worst, at) = (worst.max(likeness), at + unit.len() as u32);
            }
            // A power cut may have ended an earlier copy there.
            for _ in 0..if pass == 0 { STEADY_READINGS } else { 0 } {
                worst = worst.max(self.compare(checker, unit, out, [block, last]));
            }
            if copies {
                self.device.sync().ok()?;
            } else if worst == Likeness::Same || pass == 2 * MOST_COPIES {
                return (worst != Likeness::Stale).then_some(pass / 2);
            }
        }
        None
    }

    /// Leaves in `unit` what the stale side should have. What is lost at two readings must stay so.
    #[inline(never)]
    fn compare(
        &mut self,
        checker: &mut dyn Checker,
        unit: &mut [u8],
        out: bool,
        [block, at]: [u32; 2],
    ) -> Likeness {
        let is_whole = (0..2).any(|_| {
            if self.device.read(self.on(!out, block), at, unit).is_err() {
                (1..u8::MAX).find(|&byte| {
                    unit.fill(byte);
                    !correct(checker, unit)
                });
            }
            correct(checker, unit)
        });
        let Some(stale) = self.load(out, block, at) else { return Likeness::Wanting };
        if stale == unit {
            Likeness::Same
        } else if is_whole && correct(checker, stale) && stale != unit {
            if is_uniform(stale) { Likeness::Lacking } else { Likeness::Stale }
        } else {
            Likeness::Wanting
        }
    }
}

/// Corrects each codeword that can be, and returns whether that was all.
#[inline(never)]
fn correct(checker: &mut dyn Checker, unit: &mut [u8]) -> bool {
    let codewords = unit.chunks_mut(checker.sizes()[0].max(1));
    codewords.fold(true, |is_whole, codeword| checker.decode(codeword).is_some() & is_whole)
}
