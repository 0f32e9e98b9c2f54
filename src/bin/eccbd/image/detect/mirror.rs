//! Tells whether a filesystem is a side of a mirror, where the other lies, and which are in use.
//!
//! Afterwards the area is one side's blocks. If both are in use, an overlay on the dump mends those.

use super::found::{Found, Mirrored};
use super::superblock::{Placing, Reader};
use crate::dump::{Dump, Overlay};
use crate::image::block::Decoder;
use crate::image::mirror::{Merger, Side};
use crate::image::volume::MAX_BLOCKS;
use crate::layout::{Layout, LayoutOptions};
use anyhow::{Result, ensure};
use eccbd::Sides;
use eccbd::internal::mount::MIRROR_FILE_MAX;

/// Where a mirror lies in one dump.
#[derive(Clone, Copy)]
pub struct Place {
    layout: Layout,
    /// littlefs's blocks.
    count: u32,
    /// Where the side that was found starts, and where the mirror does.
    own: u64,
    pub start: u64,
    /// Otherwise the dump has only one side.
    has_both: bool,
    /// Whether only the room for it says where a dead side lies.
    is_guessed: bool,
}

impl Place {
    /// That of the mirror of which `found` is a side, if it is one.
    pub fn of(dump: &Dump, found: &Found, options: &LayoutOptions) -> Result<Option<Self>> {
        let Found { layout, superblock, area, .. } = found;
        let may_be = layout.may_be_mirrored() && !found.is_contradicted;
        let blocks = ((area.end - area.start) / u64::from(layout.erase_size)) as u32;
        let halves = || vec![(blocks / 2).saturating_sub(1), blocks.saturating_sub(1)];
        let mut counts = superblock.map_or_else(halves, |it| vec![it.block_count]);
        counts.retain(|&it| may_be && (2..MAX_BLOCKS as u32).contains(&it));
        let given = options.offset.map(|offset| dump.position_of(offset));
        for count in counts {
            let (layout, own) = (*layout, area.start);
            let mut alone =
                Self { layout, count, own, start: own, has_both: false, is_guessed: false };
            let has_record = alone.find_record(dump, given.is_none())?;
            let mut is_mirror =
                has_record || superblock.is_some_and(|it| it.limits[1] == MIRROR_FILE_MAX);
            let (own, len, mut best) = (alone.own, alone.side_len(), (0, alone));
            let is_allowed = |start: &u64| {
                given.is_none_or(|it| it == *start) && options.length.is_none_or(|it| it >= 2 * len)
            };
            for start in own.checked_sub(len).into_iter().chain([own]).filter(is_allowed) {
                let is_shown = alone.shows((dump, if start == own { own + len } else { start }))?;
                let end = start + 2 * len;
                let region = dump.regions().iter().find(|it| it.start <= start && end <= it.end);
                // An odd count of blocks leaves one over.
                let is_all = region.is_some_and(|it| {
                    it.start == start && it.end - end <= layout.erase_size.into()
                });
                let is_guessed = !(is_shown || is_all || (options.mirror && given.is_some()));
                let rank =
                    if is_guessed { region.is_some().into() } else { 2 + u8::from(is_shown) };
                if rank > best.0 {
                    best = (rank, Self { start, has_both: true, is_guessed, ..alone });
                }
                is_mirror |= is_shown && options.mirror;
            }
            if is_mirror {
                return Ok(Some(best.1));
            }
        }
        Ok(None)
    }

    /// That of the side which was found, where the other is in a dump of its own.
    pub fn apart(self) -> Result<Self> {
        ensure!(
            !self.has_both || self.is_guessed,
            "one file has room for both sides; give it alone, or give a side's size as --length"
        );
        Ok(Self { start: self.own, has_both: false, ..self })
    }

    /// Whether this side or a neighbour has a record. Under heavy damage one side's pointers can put
    /// it a block off, so it `may_move` to where a record shows it to be.
    fn find_record(&mut self, dump: &Dump, may_move: bool) -> Result<bool> {
        let around =
            |at: u64, step| [Some(at), at.checked_sub(step), Some(at + step)].into_iter().flatten();
        for own in
            around(self.own, self.layout.erase_size.into()).take(if may_move { 3 } else { 1 })
        {
            for start in around(own, self.side_len()) {
                if self.has_record((dump, start))? {
                    (self.own, self.start) = (own, own);
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn side_len(&self) -> u64 {
        u64::from(self.count + 1) * u64::from(self.layout.erase_size)
    }

    fn has_record(&self, side: Side) -> Result<bool> {
        Ok(Merger::new([Some(side), None], self.layout, self.count)?.has_record)
    }

    /// Whether a side has its record, or a superblock of this size.
    fn shows(&self, side @ (dump, start): Side) -> Result<bool> {
        let mut reader = Reader { dump, decoder: Decoder::of(&self.layout)? };
        let heads =
            [reader.stated(start)?, reader.stated(start + u64::from(self.layout.erase_size))?];
        Ok(heads.iter().flatten().any(|it| it.0.block_count == self.count)
            || self.has_record(side)?)
    }

    /// Makes `found` the mirror. If the side to read is in the dump `apart`, that becomes `dump`.
    pub fn open(
        &self,
        dump: &mut Dump,
        apart: Option<(&mut Dump, u64)>,
        found: &mut Found,
        options: &LayoutOptions,
    ) -> Result<()> {
        let beside = self.has_both.then_some((&*dump, self.start + self.side_len()));
        let upper = apart.as_ref().map(|(dump, start)| (&**dump, *start)).or(beside);
        let (start, is_upper, overlay) = self.choose((dump, self.start), upper, found)?;
        if is_upper && let Some((other, _)) = apart {
            std::mem::swap(dump, other);
        }
        dump.overlay = overlay;

        let (erase_size, decoder) = (self.layout.erase_size, Decoder::of(&self.layout)?);
        let data_len = decoder.data_len;
        let placing = Placing { start: start as i64, erase_size, places: &[] };
        let first = Reader { dump, decoder }.survey(placing)?;
        if let (None, Some(unit)) = (options.prog_size, first.unit) {
            found.layout.unit_len = (unit / data_len) as u32 * self.layout.codeword_len;
        }
        found.area = start..start + self.side_len() - u64::from(erase_size);
        (found.superblock, found.proof) = (first.superblock.or(found.superblock), first.proof);
        (found.layout.is_mirrored, found.has_magic, found.may_grow) = (true, true, false);
        Ok(())
    }

    /// Where the side to read starts, whether that is the upper, and what the other mends in it.
    fn choose(
        &self,
        lower: Side,
        upper: Option<Side>,
        found: &mut Found,
    ) -> Result<(u64, bool, Overlay)> {
        let mut merger = Merger::new([Some(lower), upper], self.layout, self.count)?;
        let (used, len) = (merger.state().sides, self.side_len());
        let padding = |(dump, start): Side| dump.padding_in(start..start + len);
        let is_upper = match upper {
            None => false,
            // Firmware would go on with a dead side, but a stale one is better than none.
            Some(upper) if self.shows(lower)? != self.shows(upper)? => self.shows(upper)?,
            Some(upper) if used == Sides::Both => padding(upper) < padding(lower),
            Some(_) => used == Sides::Upper,
        };
        let (own, other) =
            upper.filter(|_| is_upper).map_or((lower, upper), |it| (it, Some(lower)));
        let other = other.filter(|_| used == Sides::Both);
        let (overlay, has_conflict) =
            other.map(|other| merger.merge([own, other])).transpose()?.unwrap_or_default();
        let state = merger.state();
        let is_stale =
            Merger::new([Some(own), None], self.layout, self.count)?.state().sides == Sides::Upper;
        let sides = match (upper, other) {
            (None, _) => "one",
            (_, Some(_)) => "both",
            _ => ["lower", "upper"][usize::from(is_upper)],
        };
        let extent = if self.has_both { lower.1..lower.1 + 2 * len } else { own.1..own.1 + len };
        let (flaws, was_split) = (other.map(|_| state.flaws), state.was_split);
        let Self { has_both, is_guessed, .. } = *self;
        found.mirror =
            Some(Mirrored { extent, has_both, is_guessed, sides, flaws, is_stale, was_split });

        let warning = match (is_stale, was_split, other, has_conflict) {
            (true, ..) => "this side calls itself stale, and may be partly rebuilt; dump the other",
            (_, true, ..) => {
                "each side was written without the other; this reads firmware's choice"
            }
            (.., None, _) => {
                "only one side of the mirror is read; the other is dead, stale or not in the dump"
            }
            (.., true) => {
                "the sides hold different data in places; like firmware, this reads the lower"
            }
            _ => return Ok((own.1, is_upper, overlay)),
        };
        found.warn("the mirror is not whole", warning);
        Ok((own.1, is_upper, overlay))
    }
}
