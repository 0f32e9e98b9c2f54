//! Finds the offset, the length, the erase size and the unit, once the code is known.

use super::code::Search;
use super::offset::Sighting;
use super::sample::{self, PAGE_LEN};
use super::superblock::{Reader, Sightings, Start};
use super::{Fit, Found, NEIGHBOURHOOD, Scope};
use crate::dump::Format;
use crate::image::block::{Kind, is_all};
use crate::image::fs::log;
use crate::image::fs::state::Superblock;
use crate::image::{Warning, volume};
use crate::layout::{self, DEFAULT_ERASE_SIZE, Layout, MAX_ERASE_SIZE};
use crate::size;
use anyhow::{Context, Result, bail};
use eccbd::Blank;
use std::ops::Range;

/// How far a superblock is sought after the first codewords.
const REACH: u64 = 2 * MAX_ERASE_SIZE as u64;
const PARTLY_READ: &str = "only a part of the dump was read";

pub(super) fn find(search: &Search, fit: Fit, scope: Scope) -> Result<Found> {
    let decoder = fit.candidate.decoder(None).context("the code has no such codeword")?;
    let reader = Reader { dump: search.dump, decoder };
    let codeword_len = u64::from(fit.candidate.codeword_len);
    let start = fit.range.start + (fit.origin - fit.range.start) % codeword_len;
    let starts_protected = search.fits_at(&fit.candidate, start, start)?;
    Finder { search, reader, fit, start, starts_protected }.find(scope)
}

struct Finder<'a> {
    search: &'a Search<'a>,
    reader: Reader<'a>,
    fit: Fit,
    /// The first position of the range at which a codeword could start.
    start: u64,
    starts_protected: bool,
}

impl Finder<'_> {
    fn find(mut self, scope: Scope) -> Result<Found> {
        let options = self.search.options;
        let codeword_len = self.fit.candidate.codeword_len;
        let end = self.fit.range.end;
        let is_near = self.starts_protected || options.offset.is_some();
        // A root that has moved may lie anywhere.
        let is_log = log::may_start(&self.reader.block(self.start, 8)?.data);
        let reach = if is_near && !is_log { end.min(self.start + REACH) } else { end };
        let from = if self.fit.candidate.code.is_none() { self.fit.origin } else { self.start };
        let sightings = self.reader.sightings(from..reach)?;

        let stated = sightings.best.and_then(|(_, superblock)| self.reader.erase_size(&superblock));
        let erase_size =
            options.erase_size.or(stated).unwrap_or_else(|| self.guess_erase_size(&sightings));
        let unit_len = layout::smallest_unit(codeword_len, options.prog_size.unwrap_or(1));
        let (code, blank, correct) = (self.fit.candidate.code, Blank::Ones, options.correct);
        let mut layout =
            Layout { code, codeword_len, blank, correct, unit_len, erase_size, pages: None };
        layout.tiling()?;

        let usable = sightings.best.filter(|_| stated == Some(erase_size));
        let mut offset = match (usable, sightings.positions.first()) {
            (Some((position, superblock)), _) => {
                self.filesystem_offset(position, &superblock, erase_size)?
            }
            _ if is_near => self.start,
            (None, Some(&first)) if first - self.start > erase_size.into() => first,
            (None, Some(_)) => self.start,
            (None, None) => self.offset_without_filesystem(erase_size)?,
        };
        let Start { superblock: newest, unit, proof } = self.reader.survey(offset, erase_size)?;
        let in_area = move |position: u64| {
            position >= offset && (position - offset).is_multiple_of(erase_size.into())
        };
        let first = sightings
            .best
            .filter(|&(position, _)| in_area(position))
            .map(|(_, superblock)| superblock);
        let superblock = newest.or(first);
        let is_foreign =
            superblock.is_some_and(|superblock| self.is_foreign(&superblock, erase_size));
        let superblock = superblock.filter(|_| !is_foreign);
        if let (None, Some(unit)) = (options.prog_size, unit) {
            layout.unit_len = (unit / self.reader.decoder.data_len) as u32 * codeword_len;
        }

        let mut area_end = match superblock {
            Some(superblock) => {
                offset + u64::from(superblock.block_count.max(2)) * u64::from(erase_size)
            }
            None if offset > self.start => self.end_without_filesystem(offset, erase_size)?,
            None => end,
        };
        if let (Some(len), Some(Superblock { block_count, .. })) = (options.length, superblock)
            && scope != Scope::Codewords
            && len < area_end - offset
        {
            self.fit.defy_options(format!(
                "the superblock states {}, more than --length {} holds; try --length {}",
                size::count(block_count.into(), "block"),
                size::as_option(len),
                size::as_option(area_end - offset)
            ));
        }
        if scope == Scope::Codewords {
            offset = if self.starts_protected { offset.min(self.start) } else { offset };
            if area_end < end && self.search.fits_at(&self.fit.candidate, offset, area_end)? {
                area_end = end;
            }
        }
        let len = options.length.unwrap_or(area_end.saturating_sub(offset).max(1));
        volume::check_size(len, erase_size)?;
        if options.offset.is_none() && options.length.is_none() && superblock.is_some() {
            self.mention_others(offset, offset + len)?;
        }
        if options.length.is_none() && superblock.is_some() {
            self.doubt_length(offset..area_end, erase_size.into())?;
        }
        layout.pages =
            self.search.dump.pages().filter(|it| it.page_len == u64::from(layout.unit_len));
        layout.blank = self.blank(offset, len, erase_size)?;
        let has_magic = superblock.is_some() || sightings.positions.iter().any(|&at| in_area(at));
        let len = len.next_multiple_of(codeword_len.into());
        Ok(Found {
            layout,
            offset,
            len,
            area: offset..offset + len,
            superblock,
            has_magic,
            is_foreign,
            proof,
            is_contradicted: self.fit.is_contradicted,
            defies_options: self.fit.defies_options,
            warnings: self.fit.warnings,
        })
    }

    /// Two damaged superblocks still lie one block apart.
    fn guess_erase_size(&self, sightings: &Sightings) -> u32 {
        let codeword_len = self.fit.candidate.codeword_len;
        let unit_len =
            layout::smallest_unit(codeword_len, self.search.options.prog_size.unwrap_or(1));
        match sightings.positions[..] {
            [first, second, ..]
                if sightings.best.is_none() && second - first <= MAX_ERASE_SIZE.into() =>
            {
                (second - first) as u32
            }
            _ => DEFAULT_ERASE_SIZE.checked_next_multiple_of(unit_len).unwrap_or(unit_len),
        }
    }

    fn is_foreign(&mut self, superblock: &Superblock, erase_size: u32) -> bool {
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
            return false;
        };
        self.fit.warnings.push(Warning::doubt("its files were not read", warning));
        true
    }

    /// Where the filesystem starts that has a superblock at `position`.
    fn filesystem_offset(
        &mut self,
        position: u64,
        superblock: &Superblock,
        erase_size: u32,
    ) -> Result<u64> {
        let (erase_size, is_given) = (u64::from(erase_size), self.search.options.offset.is_some());
        let distance = position - self.start;
        let from_start = u32::try_from(distance / erase_size).ok();
        let from_start = from_start
            .filter(|&n| distance.is_multiple_of(erase_size) && n < superblock.block_count);
        let follows_one = distance >= erase_size && self.reader.has_magic(position - erase_size)?;
        let precedes_one = self.reader.has_magic(position + erase_size)?;
        if distance == 0 && precedes_one {
            return Ok(position);
        }

        // In order of likelihood, for when the pointers tell nothing.
        let mut numbers = match from_start {
            Some(number) if is_given => vec![number, 0, 1],
            _ if follows_one => vec![1],
            _ if precedes_one => vec![0],
            Some(1) => vec![1, 0],
            _ => vec![0, 1],
        };
        let (reader, superblock) = (&mut self.reader, *superblock);
        let mut sighting = Sighting { reader, position, superblock, erase_size };
        numbers.extend(from_start.into_iter().chain(sighting.numbers_after_bare_blocks(distance)?));
        let mut scores: Vec<(u32, _)> = Vec::new();
        for number in numbers {
            if scores.iter().all(|(scored, _)| *scored != number) {
                scores.push((number, sighting.score(number)?));
            }
        }
        let (number, score) =
            *scores.iter().rev().max_by_key(|(_, score)| score).expect("there is a choice");
        let offset = position.checked_sub(u64::from(number) * erase_size);
        if is_given {
            if offset != Some(self.start) && (score > Some(0) || from_start.is_none()) {
                let place = offset.map_or("before the dump".to_owned(), |at| format!("at {at:#x}"));
                let message =
                    format!("the filesystem starts {place}, not at --offset {:#x}", self.start);
                if from_start.is_some() && scores[0].1 < Some(0) {
                    bail!(message);
                }
                self.fit.contradict_options(message);
            }
            return Ok(self.start);
        }
        let is_paired = follows_one || precedes_one;
        let is_tied =
            scores.iter().filter(|(_, other)| other.is_some() && *other == score).count() > 1;
        let is_refuted = score.is_some_and(|score| score < -i32::from(is_paired));
        if Some(number) != from_start.filter(|&number| number < 2)
            && (is_refuted || (is_tied && !is_paired))
        {
            bail!(
                "the offset is ambiguous: a superblock lies at {position:#x}, \
                 but nothing shows which block of the filesystem that is; give --offset"
            );
        }
        let is_raw = self.search.dump.format() == Format::Raw;
        offset.filter(|&offset| offset >= self.start || !is_raw).context(
            "the dump starts with the filesystem's second block; put one erased block in front of it",
        )
    }

    /// The block in which the code starts to fit, unless what lies before may be erased or
    /// damaged blocks of the same area.
    fn offset_without_filesystem(&mut self, erase_size: u32) -> Result<u64> {
        let (search, fit, start) = (self.search, &self.fit, self.start);
        let mut foreign_len = 0;
        let first = sample::first_page(search.dump, start..fit.range.end, |position, page| {
            let is_written = sample::richness(page) > PAGE_LEN / 8;
            let fits = sample::richness(page) > 0
                && search.fits_at(&fit.candidate, start, position).unwrap_or(false);
            foreign_len += if is_written && !fits { PAGE_LEN as u64 } else { 0 };
            fits
        })?;
        let Some(first) = first.filter(|_| foreign_len > 2 * u64::from(erase_size)) else {
            return Ok(start);
        };
        let offset = first - (first - start) % u64::from(erase_size);
        let text = format!(
            "the code fits only from {offset:#x} on, so what lies before is taken for other data; \
             if it is damage, give --offset {start:#x}"
        );
        self.fit.warnings.push(Warning::doubt(PARTLY_READ, text));
        Ok(offset)
    }

    /// The end of the last block that fits, where other data surrounds the codewords.
    fn end_without_filesystem(&mut self, offset: u64, erase_size: u32) -> Result<u64> {
        let (search, fit) = (self.search, &self.fit);
        let (mut last, mut foreign_len) = (offset, 0);
        sample::first_page(search.dump, offset..fit.range.end, |position, page| {
            if sample::richness(page) > 0
                && search.fits_at(&fit.candidate, offset, position).unwrap_or(false)
            {
                (last, foreign_len) = (position, 0);
            } else if sample::richness(page) > PAGE_LEN / 8 {
                foreign_len += PAGE_LEN as u64;
            }
            false
        })?;
        if foreign_len <= 2 * u64::from(erase_size) {
            return Ok(fit.range.end);
        }
        let len = (last + PAGE_LEN as u64 - offset).next_multiple_of(erase_size.into());
        let text = format!(
            "the code fits only for {}, so what lies after is taken for other data; \
             if it is damage, give --length",
            size::show(len)
        );
        self.fit.warnings.push(Warning::doubt(PARTLY_READ, text));
        Ok(offset + len)
    }

    fn mention_others(&mut self, offset: u64, end: u64) -> Result<()> {
        for region in self.search.dump.regions() {
            for part in [region.start..offset.min(region.end), end.max(region.start)..region.end] {
                let part = part.start..part.end.min(part.start.saturating_add(NEIGHBOURHOOD));
                if let Some(other) = sample::next_anchor(self.search.dump, part)? {
                    let text = format!(
                        "the offset is ambiguous: another littlefs superblock lies at {other:#x}; \
                         give --offset to read that one"
                    );
                    self.fit.warnings.push(Warning::doubt(PARTLY_READ, text));
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// A capture that repeats or drops whole codewords shifts all that follows, and each of them
    /// still decodes. Only the length shows it: the filesystem's end spills past its place, or the
    /// dump stops short of it in free space, where no trimming would.
    fn doubt_length(&mut self, area: Range<u64>, erase_size: u64) -> Result<()> {
        let (dump, end) = (self.search.dump, self.fit.range.end);
        let excess = end.abs_diff(area.end);
        if dump.format() != Format::Raw
            || [excess, end].iter().any(|len| len.is_multiple_of(erase_size))
            || end.is_power_of_two()
        {
            return Ok(());
        }
        let is_suspect = if end > area.end {
            let len = self.reader.decoder.logical_len(excess.min(64 << 10) as usize);
            let spill = self.reader.block(area.end, len)?;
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
                if end > area.end { "after" } else { "before" }
            );
            self.fit.warnings.push(Warning::doubt("the dump's length fits no geometry", text));
        }
        Ok(())
    }

    /// `zeros` and `exempt` write the same bytes, and differ in what free space holds.
    fn blank(&mut self, offset: u64, len: u64, erase_size: u32) -> Result<Blank> {
        match (self.search.options.blank, self.fit.candidate.blank) {
            (Some(blank), _) | (None, blank @ Blank::Ones) => return Ok(blank),
            _ => {}
        }
        let (erase_size, end) = (u64::from(erase_size), (offset + len).min(self.fit.range.end));
        let (mut erased, mut zeroed) = (0, 0);
        let last_block = offset + end.saturating_sub(offset + 1) / erase_size * erase_size;
        for start in
            [offset, offset + erase_size, last_block].into_iter().filter(|&start| start < end)
        {
            let len = self.reader.decoder.logical_len(erase_size.min(end - start) as usize);
            let block = self.reader.block(start, len)?;
            erased += block.words.iter().filter(|word| word.kind == Kind::Unwritten).count();
            let codewords = block.physical.chunks(self.reader.decoder.codeword_len);
            zeroed += codewords.filter(|codeword| codeword.iter().all(|&byte| byte == 0)).count();
        }
        Ok(if erased > zeroed.max(2) { Blank::Exempt } else { Blank::Zeros })
    }
}
