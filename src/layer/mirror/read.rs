//! Reading the better of each codeword.

use super::codewords::{Checker, Look, choose, copy, is_clean, is_uniform};
use super::sides::Mirror;
use crate::device::Device;
use crate::error::Error;
use crate::layer::{EventKind, Loss, Sides};

/// The units that are asked whether a side has lost a whole block. A burst seldom hits them all.
const WITNESSES: [u32; 4] = [0, 1, 4, 16];

impl<D: Device, B: AsMut<[u8]>> Mirror<D, B> {
    /// Fills `units`, and returns whether a side had lost or lacked any codeword.
    #[inline]
    pub(super) fn read_units(
        &mut self,
        checker: &mut dyn Checker,
        [block, start]: [u32; 2],
        units: &mut [u8],
        look: Look,
    ) -> Result<bool, Error<D::Error>> {
        self.admit(block)?;
        let (unit_len, len) = (self.spare.as_mut().len(), checker.sizes()[0].max(1));
        if let unvouched @ ([true, _] | [_, true]) = core::mem::take(&mut self.unvouched) {
            let unit = units.get_mut(..unit_len).ok_or(Error::Misaligned)?;
            let mut ahead = [false, true].into_iter().filter(|&side| unvouched[usize::from(side)]);
            let ahead = ahead.find(|&side| self.is_ahead(checker, unit, side));
            self.set_out(ahead.map(|side| !side));
            (self.is_behind, self.is_level) = (ahead.is_some(), ahead.is_none());
        }
        let (mut is_uneven, mut done) = (false, 0);
        let mut read = Ok(());
        while let Some(rest) = units.get_mut(done..).filter(|it| !it.is_empty()) {
            let at = start + done as u32;
            if let Some(out) = self.out() {
                let block = self.on(!out, block);
                return self
                    .device
                    .read(block, at, rest)
                    .map(|()| is_uneven)
                    .map_err(Error::Device);
            } else if done == 0 || read.is_err() {
                read = self.device.read(block, at, rest);
            }
            let is_last = rest.len() == unit_len;
            let unit = rest.get_mut(..unit_len).ok_or(Error::Misaligned)?;
            let is_read = read.is_ok() || (!is_last && self.device.read(block, at, unit).is_ok());
            let mut codewords = unit.chunks(len).zip(self.spare.as_mut().chunks_mut(len));
            let will_do = is_read
                && look == Look::Quick
                && block != self.suspect
                && codewords.all(|(codeword, room)| is_clean(checker, codeword, room));
            if !will_do {
                let mut erased = None;
                let mut merged = self.merge(checker, [block, at], unit, is_read, look, &mut erased);
                if merged != Some(false) && self.finds_dead_side() {
                    continue;
                } else if let Some(side) = erased
                    && self.is_wiped(checker, side, block)
                {
                    // Its erased bytes say nothing, so the other side is judged as if it were alone.
                    merged = self.device.read(self.on(!side, block), at, unit).ok().map(|()| true);
                }
                let Some(was_uneven) = merged else {
                    return Err(read.map_or_else(Error::Device, |()| Error::Uncorrectable));
                };
                is_uneven |= was_uneven;
            }
            done += unit_len;
        }
        Ok(is_uneven)
    }

    /// Checks a block's number, and finds out which sides to use.
    #[inline(never)]
    pub(super) fn admit(&mut self, block: u32) -> Result<(), Error<D::Error>> {
        if !self.is_known {
            self.survey();
        }
        if block < self.block_count { Ok(()) } else { Err(Error::OutOfRange) }
    }

    /// A dead chip reads as erased, which would pass for data where the other side has none.
    #[inline(never)]
    fn finds_dead_side(&mut self) -> bool {
        let (lower, upper) = (self.is_alive(false), self.is_alive(true));
        if lower != upper {
            self.set_out(Some(lower));
            self.is_recorded = false;
        }
        lower != upper
    }

    /// Whether `side` is erased somewhere in `block` where the other side has clean data.
    #[inline(never)]
    fn is_wiped(&mut self, checker: &mut dyn Checker, side: bool, block: u32) -> bool {
        let (unit_len, len) = (self.spare.as_mut().len() as u32, checker.sizes()[0]);
        let block_len = self.device.geometry().erase_size();
        let mut places = WITNESSES.iter().map(|index| index.saturating_mul(unit_len));
        places.any(|at| {
            at < block_len
                && self.load(side, block, at).is_some_and(|unit| is_uniform(unit))
                && (self.load(!side, block, at).and_then(|unit| unit.get_mut(..len)))
                    .is_some_and(|it| !is_uniform(it) && checker.decode(it) == Some(0))
        })
    }

    /// Mends the lower side's `unit`, if that `is_read`, from the upper's. Returns whether a side had
    /// lost or lacked a codeword; or `None` if there is no telling which is right. It names in
    /// `erased` a side whose erased codeword has counted against the other's.
    #[inline(never)]
    fn merge(
        &mut self,
        checker: &mut dyn Checker,
        [block, mut at]: [u32; 2],
        unit: &mut [u8],
        is_read: bool,
        look: Look,
        erased: &mut Option<bool>,
    ) -> Option<bool> {
        let is_upper_read = self.load(true, block, at).is_some();
        let (spare, len, mut is_uneven) = (self.spare.as_mut(), checker.sizes()[0].max(1), false);
        for (lower, upper) in unit.chunks_mut(len).zip(spare.chunks_mut(len)) {
            let bits = match (is_read, is_upper_read) {
                // The loader will correct it, or find that it can't.
                (true, true) if lower == upper => [Some(0); 2],
                (true, true) => {
                    let [low, up] = [is_uniform(lower), is_uniform(upper)];
                    let bits = choose(checker, lower, upper, look, &mut is_uneven);
                    if low != up && bits[usize::from(low)].is_none() {
                        *erased = Some(up);
                    }
                    bits
                }
                (true, false) => [Some(0), None],
                (false, true) => {
                    copy(upper, lower);
                    [None, Some(0)]
                }
                (false, false) => return None,
            };
            if bits == [None; 2] {
                // Bytes that are no codeword may be of use, and the loader will not be misled.
                if !(is_read && checker.decode(lower).is_none()) {
                    return None;
                }
                is_uneven = true;
            }
            for (side, bits) in [false, true].into_iter().zip(bits).filter(|_| bits != [None; 2]) {
                if bits != Some(0) {
                    let lost = EventKind::Uncorrectable(Loss::UnreadableBlock);
                    checker.report(block, at, bits.map_or(lost, EventKind::Corrected));
                    checker.report(block, at, EventKind::FlawOn(Sides::one(side)));
                    let flaws = &mut self.state.flaws[usize::from(side)];
                    (*flaws, is_uneven) = (flaws.saturating_add(1), is_uneven || bits.is_none());
                }
            }
            at += len as u32;
        }
        Some(is_uneven)
    }
}
