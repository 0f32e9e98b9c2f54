//! Finds a NAND chip's pages, its code and its blocks.
//!
//! Steps that decode give the pages and the code. A superblock gives the erase size and littlefs's
//! count of blocks, and so the place of the table of bad blocks. It may be a stand-in's, or stale,
//! so each chip that it suggests is read through its table, and littlefs's own CRCs choose.

use super::proof::Proof;
use super::sample::{self, HEAD_LEN};
use super::superblock::{HEADER_LEN, Reader};
use super::{Found, MOST_ANCHORS, misfit};
use crate::codes::{CodeName, STEP_LEN};
use crate::dump::chip::{self, Chip, Map, Paging};
use crate::dump::{Dump, Pages};
use crate::image::Warning;
use crate::image::block::{Decoder, Kind, Word};
use crate::image::fs::log;
use crate::image::fs::state::Superblock;
use crate::layout::{Layout, LayoutOptions};
use anyhow::{Context, Result, bail, ensure};
use eccbd::Code;
use std::collections::HashSet;
use std::ops::Range;

/// Bits of evidence that make a code the answer.
const ENOUGH: f64 = 32.0;
/// What a step that fails costs a code.
const FAILURE: f64 = 3.0;
/// A code is weighed on so many written pages, among so many.
const SAMPLED_PAGES: usize = 256;
const SEARCHED_PAGES: u64 = 4096;
/// Fewer will do if even a step with all the flips that can be corrected is worth so many bits.
const FEW_PAGES: usize = 24;
const STRONG: f64 = 4.0;
/// How far into a block its superblock's sizes are sought.
const LOG_PAGES: u64 = 128;

/// One way to read the dump.
struct Reading {
    layout: Layout,
    chip: Chip,
    superblock: Option<Superblock>,
    proof: Proof,
    /// The greater is the better.
    rank: (bool, bool, Proof, bool, bool, bool),
}

/// `None` if the dump is not of NAND under a code for it. Otherwise it is left in the chip's view.
pub fn detect(dump: &mut Dump, options: &LayoutOptions) -> Result<Option<Found>> {
    if options.code.is_some_and(|code| !code.is_for_nand()) {
        return Ok(None);
    }
    let reading = search(dump, options)?;
    let open = LayoutOptions { offset: options.offset, ..LayoutOptions::default() };
    let mut better = None;
    if *options != open {
        let proves_more = |other: &Reading| {
            let given = reading.as_ref().filter(|it| it.proof.bytes > 0);
            other.proof.bytes > given.map_or(0, |it| it.proof.bytes)
                && given.is_none_or(|it| it.chip.start == other.chip.start)
        };
        let other = search(dump, &open)?.filter(proves_more);
        better = other.map(|other| finish(dump, other)).transpose()?;
        dump.view(None);
    }
    let Some(reading) = reading else {
        if let Some(better) = better {
            bail!(misfit(&better));
        }
        if options.code.is_some() {
            options.or_defaults()?;
            bail!("no NAND chip fits; give its --page-size, --spare-size and --erase-size");
        }
        return Ok(None);
    };
    let mut found = finish(dump, reading)?;
    if let Some(better) = better {
        found.contradict_options(&better);
    }
    Ok(Some(found))
}

fn finish(dump: &mut Dump, reading: Reading) -> Result<Found> {
    let Reading { layout, mut chip, superblock, proof, .. } = reading;
    chip.add_markers(dump)?;
    let held_end = dump.stored_regions().iter().map(|region| region.end).max().unwrap_or(0);
    let mut warnings = Vec::new();
    if chip.map == Map::Lost {
        warnings.push(Warning::doubt(
            "the table of bad blocks is lost",
            "the chip's reserve holds data but no table of bad blocks, so a block that has been \
             replaced is read as it was before",
        ));
    } else if chip.map == Map::Known && held_end < chip.extent().end {
        warnings.push(Warning::doubt(
            "the dump stops short of the chip's end",
            "the dump stops short of the chip's last blocks, which hold the table of bad blocks; \
             without that, a block that has been replaced is read as it was before",
        ));
    }
    let found = Found {
        layout,
        offset: 0,
        len: chip.len_before(u64::MAX),
        area: chip.offset_of(0)..chip.offset_of(chip.geometry.block_count()),
        superblock,
        has_magic: superblock.is_some(),
        is_foreign: false,
        defies_options: false,
        is_contradicted: false,
        proof,
        warnings,
    };
    dump.view_chip(chip);
    Ok(found)
}

fn search(dump: &mut Dump, options: &LayoutOptions) -> Result<Option<Reading>> {
    let (span, mut best) = (dump.regions()[0].clone(), None::<Reading>);
    let is_told = options.code.is_some() || options.spare_size.is_some();
    let is_whole = |pages: &Pages| (span.end - span.start).is_multiple_of(pages.stride());
    let all = possible_pages(options);
    let mut anchors = Anchors::default();
    for &pages in &all {
        let is_likely = is_told || (pages.spare_len > 0 && is_whole(&pages));
        let start = options.offset.map_or(span.start, |offset| {
            let first = pages.viewed(span.start);
            pages.stored(if offset < first / 2 { first + offset } else { offset })
        });
        let end = options.length.map_or(span.end, |len| start.saturating_add(pages.stored(len)));
        let range = start..end.min(span.end).max(start);
        let reach =
            if is_likely { range.end } else { range.end.min(start.saturating_add(HEAD_LEN)) };
        let mut seen = anchors.within(dump, start..reach)?;
        let may_be_bare = is_told || (is_likely && seen.is_empty());
        seen.retain(|anchor| (anchor - start).is_multiple_of(pages.stride()));
        if !is_likely && seen.len() < 2 && pages.spare_len > 0 {
            continue;
        }
        let search = Search { options, pages, range };
        for anchor in seen.into_iter().map(Some).chain(may_be_bare.then_some(None)) {
            for reading in search.readings(dump, anchor)? {
                if best.as_ref().is_none_or(|best| reading.rank > best.rank) {
                    best = Some(reading);
                }
            }
            if best.as_ref().is_some_and(|it| it.layout.pages == Some(pages) && it.proof.is_paired)
            {
                break;
            }
        }
    }
    if let Some(Reading { chip, proof, superblock: Some(_), .. }) = &best {
        ensure!(
            options.offset.is_some() || chip.start == span.start || proof.is_paired,
            "the offset is ambiguous: a superblock lies near {:#x}, but nothing shows which block \
             of the filesystem that is; give --offset",
            chip.offset_of(0)
        );
    }
    Ok(best)
}

/// Those that the options allow. A chip that corrects itself may be dumped without spare areas.
fn possible_pages(options: &LayoutOptions) -> Vec<Pages> {
    let bare = [2048, 4096, 8192].map(|page_len| Pages { page_len, spare_len: 0 });
    let mut all = Vec::new();
    for Pages { page_len, spare_len } in Pages::common().chain(bare) {
        let page_len = options.prog_size.map_or(page_len, u64::from);
        let pages = Pages { page_len, spare_len: options.spare_size.map_or(spare_len, u64::from) };
        if chip::geometry(pages, 2, 2).is_ok() && !all.contains(&pages) {
            all.push(pages);
        }
    }
    all
}

/// The first sightings of littlefs's magic in each range that has been searched.
#[derive(Default)]
struct Anchors(Vec<(Range<u64>, Vec<u64>)>);

impl Anchors {
    fn within(&mut self, dump: &Dump, range: Range<u64>) -> Result<Vec<u64>> {
        if let Some((_, found)) = self.0.iter().find(|(searched, _)| *searched == range) {
            return Ok(found.clone());
        }
        let (mut found, mut rest) = (Vec::new(), range.clone());
        while found.len() < MOST_ANCHORS
            && let Some(anchor) = sample::next_anchor(dump, rest.clone())?
        {
            found.push(anchor);
            rest.start = anchor + 1;
        }
        self.0.push((range, found.clone()));
        Ok(found)
    }
}

struct Search<'a> {
    options: &'a LayoutOptions,
    pages: Pages,
    /// The stored positions that the options allow.
    range: Range<u64>,
}

impl Search<'_> {
    /// The chips that the superblock at `anchor` suggests; with none, the one that fills the range.
    fn readings(&self, dump: &mut Dump, anchor: Option<u64>) -> Result<Vec<Reading>> {
        let Self { options, pages, ref range } = *self;
        let weighed = || self.weigh_codes(dump, anchor.unwrap_or(range.start));
        let code = options.code.map_or_else(weighed, |code| Ok(Some(code)))?;
        let Some(code) = code.or(anchor.map(|_| CodeName::OnDie)) else { return Ok(Vec::new()) };
        let Ok(paging) = Paging::new(pages, code) else { return Ok(Vec::new()) };
        let stated = anchor.map(|anchor| stated_at(dump, paging, code, anchor)).transpose()?;
        let erase_size = options.erase_size.or(stated.map(|it| it.block_size));
        let layout = LayoutOptions { erase_size, ..options.clone() }.for_nand(code, pages);
        let Ok(layout) = layout else { return Ok(Vec::new()) };
        let block_len = pages.stored(layout.block_len().into());

        let mut starts = vec![range.start];
        if let (Some(anchor), None) = (anchor, options.offset) {
            let near = anchor.checked_sub(block_len).into_iter().chain([anchor]);
            starts.extend(near.filter(|&start| start > range.start));
        }
        let mut readings = Vec::new();
        for start in starts {
            let held = (range.end - start).div_ceil(block_len);
            let mut chips = Vec::new();
            if let Some(usable) = stated.map(|it| u64::from(it.block_count)) {
                // Linux keeps no reserve, but firmware may with Linux's check bytes.
                let may_keep = |&count: &u64| !code.is_linux() || count <= held;
                chips.extend(chip::chips_that_leave(usable).filter(may_keep).map(|it| (it, true)));
                if code.is_linux() || (code == CodeName::OnDie && usable == held) {
                    chips.insert(0, (usable, false));
                }
            } else {
                chips.push((held, layout.has_reserve() && chip::usable_blocks(held) > 0));
            }
            for (count, has_reserve) in chips {
                let pages_per_block = block_len / pages.stride();
                let Ok(geometry) = chip::geometry(pages, pages_per_block, count) else { continue };
                let chip = Chip::whole(paging, geometry, start);
                let chip = if has_reserve { chip.with_table(dump)? } else { chip };
                readings.extend(self.judge(dump, layout, chip, count == held, anchor.is_some())?);
            }
        }
        Ok(readings)
    }

    fn judge(
        &self,
        dump: &mut Dump,
        layout: Layout,
        chip: Chip,
        fills_range: bool,
        needs_superblock: bool,
    ) -> Result<Option<Reading>> {
        let (has_table, is_lost) = (!chip.bad_blocks.is_empty(), chip.map == Map::Lost);
        // With no check bytes, only a reserve tells it from any other unprotected littlefs.
        let is_told = self.options.code.is_some();
        let has_reserve = fills_range && chip.map != Map::Unkept && self.pages.spare_len > 0;
        // What follows a partition of Linux's would pass for a reserve without its table.
        if (layout.code == CodeName::OnDie && !(is_told || has_table || has_reserve))
            || (layout.code.is_linux() && chip.map != Map::Unkept && !(has_table || fills_range))
        {
            return Ok(None);
        }
        let decoder = Decoder::of(&Layout { correct: None, ..layout })?;
        dump.view_chip(chip.clone());
        let start = Reader { dump, decoder }.survey(0, layout.erase_size);
        dump.view(None);
        let start = start?;
        let superblock = start.superblock.filter(|it| {
            it.is_supported()
                && (it.block_size, it.block_count) == (layout.block_len(), chip.places.len() as u32)
        });
        // Damage may have spoilt both of its commits, or a lost table have hidden them.
        let is_in_place = chip.start == self.range.start && (fills_range || has_table);
        if needs_superblock && superblock.is_none() && (start.superblock.is_some() || !is_in_place)
        {
            return Ok(None);
        }
        let (proof, fits_page) = (start.proof, start.unit == Some(self.pages.page_len as usize));
        let proof = if superblock.is_some() { proof } else { Proof::default() };
        let rank = (has_table, needs_superblock, proof, fits_page, fills_range, is_lost);
        Ok(Some(Reading { layout, chip, superblock, proof, rank }))
    }

    /// The BCH code in which the pages from `start` on are written, if there is one.
    fn weigh_codes(&self, dump: &Dump, start: u64) -> Result<Option<CodeName>> {
        let fitting =
            CodeName::bch_codes().map(|code| Some((code, Paging::new(self.pages, code).ok()?)));
        let fitting: Vec<_> = fitting.flatten().collect();
        let (stride, mut written) = (self.pages.stride(), Vec::new());
        let end = self.range.end.min(start.saturating_add(SEARCHED_PAGES * stride));
        for position in (start..end).step_by(stride as usize).filter(|_| !fitting.is_empty()) {
            let mut page = vec![0; stride as usize];
            dump.read_stored(position, &mut page)?;
            let zeros: u32 = page.iter().map(|byte| byte.count_zeros()).sum();
            written.extend((u64::from(zeros) > stride / 32).then_some(page));
            if written.len() == SAMPLED_PAGES {
                break;
            }
        }
        let weighed =
            fitting.into_iter().map(|(code, paging)| (code, weigh(code, paging, &mut written)));
        let best = weighed.max_by(|a, b| a.1.total_cmp(&b.1));
        Ok(best.filter(|(_, weight)| *weight >= ENOUGH).map(|(code, _)| code))
    }
}

/// The evidence for `code` in the best run of `pages`, since a bad block holds noise. A step that
/// decodes is worth as many bits as noise is unlikely to do so with as few corrections.
fn weigh(code: CodeName, paging: Paging, pages: &mut [Vec<u8>]) -> f64 {
    let Some(bch) = code.bch() else { return 0.0 };
    let worth =
        |bits| -bch.with_correction(bits).unwrap_or(bch).guarantee().noise_pass_chance().log2();
    let (mut decoder, mut unit) = (Decoder::new(Some(Box::new(bch))), vec![0; paging.unit_len()]);
    let (mut run, mut best, mut seen) = (0.0, 0.0, HashSet::new());
    let is_strong = worth(u32::MAX) >= STRONG;
    for page in pages.iter_mut().take(if is_strong { FEW_PAGES } else { SAMPLED_PAGES }) {
        paging.gather(page, &mut unit);
        for codeword in unit.chunks_exact_mut(bch.codeword_len()) {
            let word = Word::decode(&mut decoder, codeword);
            // The CRC of a row of the default code's codewords is that of an erased step.
            let is_written = !codeword.ends_with(&[0xFF; 2]);
            if word.kind == Kind::Uncorrectable {
                run = f64::max(run - FAILURE, 0.0);
            } else if word.kind == Kind::Data && is_written && seen.insert(codeword.to_vec()) {
                run += worth(word.corrected_bits.into());
            }
            best = f64::max(best, run);
        }
    }
    best
}

/// The sizes that the block at `anchor` states. They follow its magic, unless littlefs has changed
/// them since the format, as it does to raise the disk version.
fn stated_at(dump: &Dump, paging: Paging, code: CodeName, anchor: u64) -> Result<Superblock> {
    let stride = paging.pages.stride();
    let (mut page, mut unit) = (vec![0; stride as usize], vec![0; paging.unit_len()]);
    let mut read = |pages: u64| -> Result<Vec<u8>> {
        let mut data = Vec::new();
        for index in 0..pages {
            dump.read_stored(anchor + index * stride, &mut page)?;
            paging.gather(&mut page, &mut unit);
            for codeword in unit.chunks_exact_mut(STEP_LEN as usize + code.check_len()) {
                let (step, check) = codeword.split_at_mut(STEP_LEN as usize);
                _ = code.bch().map(|mut bch| bch.decode(step, check));
                data.extend_from_slice(step);
            }
        }
        Ok(data)
    };
    let first = Superblock::from_fields(&read(1)?[20..HEADER_LEN]);
    let first = first.context("a header holds a superblock's sizes")?;
    if first.is_supported() {
        return Ok(first);
    }
    let data = read(LOG_PAGES)?;
    Ok(Superblock::find(&data, &log::commits(&data)).unwrap_or(first))
}
