//! Finds the offset, the length, the erase size and the unit, once the code is known.

use super::code::{Fit, Search};
use super::found::{Found, PARTLY_READ, Scope, WRONG_OPTIONS};
use super::offset;
use super::sample::{self, PAGE_LEN};
use super::superblock::{Placing, Reader, Start};
use crate::dump::Format;
use crate::image::block::{Kind, is_all};
use crate::image::commit::{self, Superblock};
use crate::image::volume;
use crate::layout::{self, DEFAULT_ERASE_SIZE, Layout, MAX_ERASE_SIZE};
use crate::size;
use anyhow::{Context, Result, ensure};
use eccbd::Blank;
use std::ops::Range;

/// How far a superblock is sought after the first codewords.
const REACH: u64 = 2 * MAX_ERASE_SIZE as u64;

pub fn find(search: &Search, fit: Fit, scope: Scope) -> Result<Found> {
    let decoder = fit.candidate.decoder(None).context("the code has no such codeword")?;
    let reader = Reader { dump: search.dump, decoder };
    let start =
        fit.range.start + (fit.origin - fit.range.start) % u64::from(fit.candidate.codeword_len);
    Finder { search, reader, fit, start, found: Found::default() }.find(scope)
}

struct Finder<'a> {
    search: &'a Search<'a>,
    reader: Reader<'a>,
    fit: Fit,
    /// The first position of the range at which a codeword could start.
    start: u64,
    found: Found,
}

impl Finder<'_> {
    fn find(mut self, scope: Scope) -> Result<Found> {
        let (&Search { dump, options }, start, end) = (self.search, self.start, self.fit.range.end);
        let (code, codeword_len) = (self.fit.candidate.code, self.fit.candidate.codeword_len);
        let starts_protected = self.search.fits_at(&self.fit.candidate, start, start)?;
        let is_near = starts_protected || options.offset.is_some();
        // A root that has moved may lie anywhere.
        let is_log = commit::may_start(&self.reader.block(start, 8)?.data);
        let reach = if is_near && !is_log { end.min(start + REACH) } else { end };
        let from = if code.is_none() { self.fit.origin } else { start };
        let sightings = self.reader.sightings(from..reach)?;

        let stated = sightings.best.and_then(|(_, superblock)| self.reader.erase_size(&superblock));
        let is_allowed = |offset, size| {
            options.erase_size.is_none_or(|given| given == size)
                && (options.offset.is_none() || offset == start)
        };
        let voted = match stated {
            None => offset::of_directories(&mut self.reader, start..reach, is_allowed)?,
            Some(_) => None,
        };
        // Two damaged superblocks still lie one block apart.
        let spacing = sightings.positions.first_chunk().map(|[first, second]| second - first);
        let spacing = spacing.filter(|&it| sightings.best.is_none() && it <= MAX_ERASE_SIZE.into());
        let unit_len = layout::smallest_unit(codeword_len, options.prog_size.unwrap_or(1));
        let erase_size = (options.erase_size.or(stated).or(spacing.map(|it| it as u32)))
            .or(voted.map(|(_, size)| size))
            .unwrap_or(DEFAULT_ERASE_SIZE.checked_next_multiple_of(unit_len).unwrap_or(unit_len));
        let correct = options.correct;
        let mut layout =
            Layout { code, codeword_len, correct, unit_len, erase_size, ..Layout::default() };
        layout.tiling()?;

        let step = u64::from(erase_size);
        let usable = sightings.best.filter(|_| stated == Some(erase_size));
        let voted = voted.filter(|&(_, size)| size == erase_size);
        let Range { start: mut offset, end: mut area_end } =
            match (usable, voted, sightings.positions.first()) {
                (Some((position, it)), ..) => {
                    self.filesystem_offset(position, it, erase_size)?..end
                }
                (_, Some((offset, _)), _) => offset..end,
                _ if is_near => start..end,
                (.., Some(&first)) => (if first - start > step { first } else { start })..end,
                (.., None) => self.area_without_filesystem(step)?,
            };
        let placing = Placing { start: offset as i64, erase_size, places: &[] };
        let Start { superblock: newest, unit, proof } = self.reader.survey(placing)?;
        let in_area = move |at: u64| at >= offset && (at - offset).is_multiple_of(step);
        let first = sightings.best.filter(|&(at, _)| in_area(at)).map(|(_, superblock)| superblock);
        let superblock = newest.or(first).filter(|it| self.can_read(it, erase_size));
        if let (None, Some(unit)) = (options.prog_size, unit) {
            layout.unit_len = (unit / self.reader.decoder.data_len) as u32 * codeword_len;
        }

        if let Some(Superblock { block_count, .. }) = superblock {
            area_end = offset + u64::from(block_count.max(2)) * step;
            if let Some(len) =
                options.length.filter(|&len| scope != Scope::Codewords && len < area_end - offset)
            {
                let (count, given) =
                    (size::count(block_count.into(), "block"), size::as_option(len));
                let right = size::as_option(area_end - offset);
                let text = format!(
                    "the superblock states {count}, more than --length {given} holds; try --length {right}"
                );
                self.found.defies_options = true;
                self.found.warn(WRONG_OPTIONS, text);
            }
        }
        if scope == Scope::Codewords {
            offset = if starts_protected { offset.min(start) } else { offset };
            if area_end < end && self.search.fits_at(&self.fit.candidate, offset, area_end)? {
                area_end = end;
            }
        }
        let len = options.length.unwrap_or(area_end.saturating_sub(offset).max(1));
        volume::check_size(len, erase_size)?;
        let may_grow = options.length.is_none() && superblock.is_some();
        if may_grow {
            self.doubt_length(area_end, step)?;
        }
        layout.pages =
            dump.view().map(|it| it.pages).filter(|it| it.page_len == u64::from(layout.unit_len));
        layout.blank = self.blank(offset..(offset + len).min(end), step)?;
        Ok(Found {
            layout,
            view: dump.view(),
            area: offset..offset + len.next_multiple_of(codeword_len.into()),
            superblock,
            has_magic: superblock.is_some() || sightings.positions.iter().any(|&at| in_area(at)),
            proof: if self.found.is_foreign { Default::default() } else { proof },
            may_grow,
            ..self.found
        })
    }

    fn can_read(&mut self, superblock: &Superblock, erase_size: u32) -> bool {
        let (stated, actual) =
            (superblock.block_size, self.reader.decoder.logical_len(erase_size as usize));
        let warning = if !superblock.is_supported() {
            format!("littlefs's disk version {} is not supported", superblock.version_name())
        } else if stated as usize != actual {
            format!(
                "the filesystem has blocks of {stated} bytes, \
                 but an erase block of {erase_size} holds {actual} in this layout"
            )
        } else {
            return true;
        };
        self.found.is_foreign = true;
        self.found.warn("its files were not read", warning);
        false
    }

    /// Where the filesystem starts that has a superblock at `position`.
    fn filesystem_offset(&mut self, position: u64, stated: Superblock, size: u32) -> Result<u64> {
        let (distance, step) = (position - self.start, u64::from(size));
        if distance == 0 && self.reader.header(position + step)?.is_some() {
            return Ok(position);
        }
        let (before, count) = (distance / step, u64::from(stated.block_count));
        let aligned = Some(before).filter(|_| distance.is_multiple_of(step) && before < count);
        let is_given = self.search.options.offset.is_some();
        // In order of likelihood, for when the pointers tell nothing.
        let likeliest = aligned.filter(|&number| is_given || number < 2);
        let numbers = likeliest.into_iter().chain([0, 1]).chain(aligned).collect();
        let scores =
            offset::of_superblock(&mut self.reader, (position, size), numbers, before.min(count))?;
        let [(offset, best), (_, next), ..] = scores[..] else { unreachable!("there are two") };
        if offset == self.start as i64 && likeliest.is_some() {
            return Ok(self.start);
        }
        if is_given {
            let place =
                if offset < 0 { "before the dump".into() } else { format!("at {offset:#x}") };
            let text = format!("the filesystem starts {place}, not at --offset {:#x}", self.start);
            self.found.contradict_options(text);
            return Ok(self.start);
        }
        ensure!(
            best.total >= 0 && (best.total > next.total || best.pointers == 0),
            "the offset is ambiguous: a superblock lies at {position:#x}, \
             but nothing shows which block of the filesystem that is; give --offset"
        );
        let is_raw = self.search.dump.format == Format::Raw;
        u64::try_from(offset).ok().filter(|&offset| offset >= self.start || !is_raw).context(
            "the dump starts with the filesystem's second block; put one erased block in front of it",
        )
    }

    /// The blocks in which the code fits, unless what lies round them may be erased or damaged
    /// blocks of the same area.
    fn area_without_filesystem(&mut self, step: u64) -> Result<Range<u64>> {
        let (search, candidate, all) =
            (self.search, &self.fit.candidate, self.start..self.fit.range.end);
        // Bytes of other data before the first page that fits, and after the last.
        let (mut fitting, mut before, mut after) = (None::<Range<u64>>, 0, 0);
        sample::first_page(search.dump, all.clone(), |position, page| {
            let richness = sample::richness(page);
            if richness > 0 && search.fits_at(candidate, all.start, position).unwrap_or(false) {
                fitting.get_or_insert(position..0).end = position + PAGE_LEN as u64;
                after = 0;
            } else if richness > PAGE_LEN / 8 {
                *(if fitting.is_none() { &mut before } else { &mut after }) += PAGE_LEN as u64;
            }
            fitting.is_some() && before <= 2 * step
        })?;
        let Some(fitting) = fitting.filter(|_| before > 2 * step) else { return Ok(all) };
        let start = fitting.start - (fitting.start - all.start) % step;
        let end = start + (fitting.end - start).next_multiple_of(step);
        let end = if after > 2 * step { end } else { all.end };
        let text = format!(
            "the code fits only from {start:#x} to {end:#x}, so the rest is taken for other data; \
             if it is damage, give --offset {:#x}",
            all.start
        );
        self.found.warn(PARTLY_READ, text);
        Ok(start..end)
    }

    /// A capture that repeats or drops whole codewords shifts all that follows, and each of them
    /// still decodes. Only the length shows it: the filesystem's end spills past its place, or the
    /// dump stops short of it in free space, where no trimming would.
    fn doubt_length(&mut self, area_end: u64, erase_size: u64) -> Result<()> {
        let (dump, end) = (self.search.dump, self.fit.range.end);
        let excess = end.abs_diff(area_end);
        if dump.format != Format::Raw
            || [excess, end].iter().any(|len| len.is_multiple_of(erase_size))
            || end.is_power_of_two()
        {
            return Ok(());
        }
        let is_suspect = if end > area_end {
            let len = self.reader.decoder.logical_len(excess.min(64 << 10) as usize);
            let spill = self.reader.block(area_end, len)?;
            let is_unchecked = self.reader.decoder.code.is_none();
            !spill.has(Kind::Uncorrectable, 0..len)
                && (!is_unchecked || excess < erase_size || is_all(&spill.data, 0xFF))
        } else {
            let mut last = [0; 256];
            dump.read_at(end.saturating_sub(256), &mut last)?;
            is_all(&last, 0xFF)
        };
        if is_suspect {
            let text = format!(
                "the dump's length fits no geometry: it ends {} {} the filesystem does, which is no \
                 whole number of erase blocks; if the capture repeated or dropped a chunk, files \
                 hold wrong bytes that no code can see, so take the dump again and compare",
                size::count(excess, "byte"),
                if end > area_end { "after" } else { "before" }
            );
            self.found.warn("the dump's length fits no geometry", text);
        }
        Ok(())
    }

    /// `zeros` and `exempt` write the same bytes, and differ in what free space holds.
    fn blank(&mut self, Range { start, end }: Range<u64>, step: u64) -> Result<Blank> {
        match (self.search.options.blank, self.fit.candidate.blank) {
            (Some(blank), _) | (None, blank @ Blank::Ones) => return Ok(blank),
            _ => {}
        }
        let (mut erased, mut zeroed) = (0, 0);
        let last_block = start + end.saturating_sub(start + 1) / step * step;
        for start in [start, start + step, last_block].into_iter().filter(|&start| start < end) {
            let len = self.reader.decoder.logical_len(step.min(end - start) as usize);
            let block = self.reader.block(start, len)?;
            erased += block.words.iter().filter(|word| word.kind == Kind::Unwritten).count();
            let codewords = block.physical.chunks(self.reader.decoder.codeword_len);
            zeroed += codewords.filter(|codeword| is_all(codeword, 0)).count();
        }
        Ok(if erased > zeroed.max(2) { Blank::Exempt } else { Blank::Zeros })
    }
}
