//! Finds a NAND chip's pages, its code and its blocks.
//!
//! Steps that decode give the pages and the code. A superblock gives the erase size and littlefs's
//! count of blocks, and so the place of the table of bad blocks. It may be a stand-in's, or stale,
//! so each chip that it suggests is read through its table, and littlefs's own CRCs choose.

use super::found::{Found, Proof};
use super::offset;
use super::sample::{self, HEAD_LEN, MOST_ANCHORS};
use super::superblock::{Placing, Reader};
use crate::chip::{self, Chip};
use crate::codes::CodeName;
use crate::dump::{Dump, Pages, View};
use crate::image::block::{Decoder, Kind, Word};
use crate::layout::LayoutOptions;
use anyhow::{Result, ensure};
use eccbd::Code;
use std::collections::{HashMap, HashSet};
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

/// The greater is the better.
type Rank = (bool, bool, Proof, bool, bool, bool);

/// `None` if the dump is not of NAND under a code for it. Unless it `looks_far`, it looks only at
/// the start of a dump whose length does not suggest NAND.
pub fn detect(dump: &mut Dump, options: &LayoutOptions, looks_far: bool) -> Result<Option<Found>> {
    let (span, mut best) = (dump.stored_regions[0].clone(), None::<(Rank, Found)>);
    let is_told = options.code.is_some() || options.spare_size.is_some();
    let mut anchors = HashMap::new();
    for pages in possible_pages(options) {
        let mut view = View::of_main_areas(pages);
        view.origin = span.start % pages.stride();
        dump.set_view(Some(view));
        let start = options.offset.map_or(span.start, |it| view.stored(dump.position_of(it)));
        let end = options.length.map_or(span.end, |len| start.saturating_add(pages.stored(len)));
        let range = start..end.min(span.end).max(start);
        dump.set_view(None);

        if start < span.start || !(start - view.origin).is_multiple_of(pages.stride()) {
            continue;
        }
        let is_whole = (span.end - span.start).is_multiple_of(pages.stride());
        let is_likely = is_told || (pages.spare_len > 0 && is_whole);
        let reach = if is_likely || looks_far { u64::MAX } else { start.saturating_add(HEAD_LEN) };
        let near = start..range.end.min(reach);
        let seen = anchors
            .remove(&near)
            .map_or_else(|| sample::anchors(dump, near.clone(), MOST_ANCHORS), Ok)?;
        let mut seen = anchors.entry(near).or_insert(seen).clone();
        let may_be_bare = is_told || (is_likely && seen.is_empty());
        seen.retain(|anchor| (anchor - start).is_multiple_of(pages.stride()));
        if !is_likely && seen.len() < 2 && pages.spare_len > 0 {
            continue;
        }
        let search = Search { options, pages, range };
        for anchor in seen.into_iter().map(Some).chain(may_be_bare.then_some(None)) {
            for reading in search.readings(dump, anchor)? {
                best = Some(best.filter(|best| best.0 >= reading.0).unwrap_or(reading));
            }
            if best
                .as_ref()
                .is_some_and(|(_, it)| it.layout.pages == Some(pages) && it.proof.is_paired)
            {
                break;
            }
        }
    }
    let Some((_, mut found)) = best else { return Ok(None) };
    dump.set_view(found.view);
    let is_placed = options.offset.is_some() || found.area.start == dump.span().start;
    ensure!(
        is_placed || found.proof.is_paired || found.superblock.is_none(),
        "the offset is ambiguous: a superblock lies near {:#x}, but nothing shows which block of \
         the filesystem that is; give --offset",
        found.offset_and_len().0
    );
    let Chip { unplaced_from, places, .. } = found.chip.clone().unwrap_or_default();
    let reserve = found.area.start + places.len() as u64 * u64::from(found.layout.erase_size);
    let doubt = match unplaced_from {
        Some(_) => "the table of bad blocks is lost",
        None if reserve < found.area.end && dump.span().end < found.area.end => {
            "the dump stops short of the chip's last blocks, which hold the table of bad blocks"
        }
        None => return Ok(Some(found)),
    };
    found.warn(
        doubt,
        format!("{doubt}, so a block that has been replaced is read as it was before"),
    );
    Ok(Some(found))
}

/// Where no table lists any, takes the blocks that have a marker for bad. With no reserve, littlefs
/// may have gone round them, or the driver may have skipped them: its pointers must show which.
pub fn heed_markers(dump: &Dump, found: &mut Found) -> Result<()> {
    let (Found { layout, area, .. }, erase_size) = (found.clone(), found.layout.erase_size);
    let is_listed = found.chip.as_ref().is_some_and(|chip| !chip.bad_blocks.is_empty());
    let view = dump.view().filter(|view| view.pages.spare_len > 0 && !is_listed);
    let Some(view) = view.filter(|view| u64::from(erase_size).is_multiple_of(view.unit_len()))
    else {
        return Ok(());
    };
    let (step, Pages { page_len, spare_len }) = (u64::from(erase_size), view.pages);
    let (count, mut chip) = (((area.end - area.start) / step) as usize, Chip::default());
    let has_reserve = found.chip.as_ref().is_some_and(|chip| chip.places.len() < count);
    // A marker is the first spare byte of the first, second or last page; in small pages, the sixth.
    let marker = page_len + if page_len == 512 { 5.min(spare_len - 1) } else { 0 };
    while chip.places.len() + if has_reserve { chip.bad_blocks.len() } else { 0 } < count {
        let place = (chip.places.len() + chip.bad_blocks.len()) as u32;
        let mut markers = [[0xFF]; 3];
        for (byte, page) in
            markers.iter_mut().zip([0, view.unit_len() % step, step - view.unit_len()])
        {
            dump.read_stored(
                view.stored(area.start + u64::from(place) * step + page) + marker,
                byte,
            )?;
        }
        if markers == [[0xFF]; 3] { &mut chip.places } else { &mut chip.bad_blocks }.push(place);
    }
    // A driver that keeps data of its own there marks the first block too.
    let first = chip.bad_blocks.first().filter(|&&first| first > 0 || has_reserve);
    let Some(&first) = first else { return Ok(()) };
    if !has_reserve && found.has_magic {
        let mut reader = Reader { dump, decoder: Decoder::of(&layout)? };
        let placing = |places| Placing { start: area.start as i64, erase_size, places };
        let kept = offset::score(&mut reader, placing(&[]), &[])?;
        let skipped = offset::score(&mut reader, placing(&chip.places), &[])?;
        if skipped.beats(&kept) {
            found.area.end += chip.bad_blocks.len() as u64 * step;
            found.chip = Some(chip);
            return Ok(());
        }
        chip.unplaced_from = (!kept.beats(&skipped)).then_some(first);
    }
    let old = found.chip.take().unwrap_or_else(|| Chip::whole(count as u32));
    chip.bad_blocks.retain(|&place| (place as usize) < count);
    let unplaced_from = old.unplaced_from.or(chip.unplaced_from);
    found.chip = Some(Chip { places: old.places, unplaced_from, ..chip });
    Ok(())
}

/// Those that the options allow. A chip that corrects itself may be dumped without spare areas.
fn possible_pages(options: &LayoutOptions) -> Vec<Pages> {
    let bare = [2048, 4096, 8192].map(|page_len| Pages { page_len, spare_len: 0 });
    let mut all = Vec::new();
    for Pages { page_len, spare_len } in Pages::common().chain(bare) {
        let page_len = options.prog_size.map_or(page_len, u64::from);
        let pages = Pages { page_len, spare_len: options.spare_size.map_or(spare_len, u64::from) };
        if pages.geometry(2, 2).is_ok() && !all.contains(&pages) {
            all.push(pages);
        }
    }
    all
}

struct Search<'a> {
    options: &'a LayoutOptions,
    pages: Pages,
    /// The stored positions that the options allow.
    range: Range<u64>,
}

impl Search<'_> {
    /// The chips that the superblock at `anchor` suggests; with none, the one that fills the range.
    fn readings(&self, dump: &mut Dump, anchor: Option<u64>) -> Result<Vec<(Rank, Found)>> {
        let Self { options, pages, ref range } = *self;
        let weighed = || self.weigh_codes(dump, anchor.unwrap_or(range.start));
        let code = options.code.map_or_else(weighed, |code| Ok(Some(code)))?;
        let Some(code) = code.or(anchor.map(|_| CodeName::OnDie)) else { return Ok(Vec::new()) };
        let Ok(mut view) = View::new(pages, code) else { return Ok(Vec::new()) };
        view.origin = range.start % pages.stride();
        dump.set_view(Some(view));
        let any_block = LayoutOptions::default().for_nand(code, pages)?;
        let mut reader = Reader { dump, decoder: Decoder::of(&any_block)? };
        let stated = anchor.map(|anchor| reader.stated(view.viewed(anchor))).transpose()?;
        let stated = stated.flatten().map(|(superblock, _)| superblock);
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
            let pager = |block: u32, page: u32, bytes: &mut [u8]| {
                let at = start + u64::from(block) * block_len + u64::from(page) * pages.stride();
                dump.read_stored(at, &mut bytes[..pages.stride() as usize])
            };
            for (count, has_reserve) in chips {
                let Ok(geometry) = pages.geometry(block_len / pages.stride(), count) else {
                    continue;
                };
                let chip = match has_reserve {
                    true => Chip::with_table(geometry, &pager, false)?,
                    false => Chip::whole(count as u32),
                };
                let (has_table, fills) = (!chip.bad_blocks.is_empty(), count == held);
                // With no check bytes, only a reserve tells it from any other unprotected littlefs.
                // What follows a partition of Linux's would pass for a reserve without its table.
                let is_credible = match code {
                    CodeName::OnDie => {
                        options.code.is_some() || (fills && has_reserve && pages.spare_len > 0)
                    }
                    CodeName::LinuxBch(_) => fills || !has_reserve,
                    _ => true,
                };
                if !is_credible && !has_table {
                    continue;
                }
                let area = view.viewed(start)..view.viewed(start + count * block_len);
                let (erase_size, places) = (layout.erase_size, &chip.places[..]);
                let first =
                    reader.survey(Placing { start: area.start as i64, erase_size, places })?;
                let superblock = first.superblock.filter(|it| {
                    let sizes = (layout.block_len(), places.len() as u32);
                    it.is_supported() && (it.block_size, it.block_count) == sizes
                });
                // Damage may have spoilt both of its commits, or a lost table have hidden them.
                let is_in_place = start == range.start && (fills || has_table);
                if anchor.is_some()
                    && superblock.is_none()
                    && (first.superblock.is_some() || !is_in_place)
                {
                    continue;
                }
                let proof = superblock.map_or(Proof::default(), |_| first.proof);
                let (fits_page, is_lost) =
                    (first.unit == Some(pages.page_len as usize), chip.unplaced_from.is_some());
                let (view, chip, has_magic) = (Some(view), Some(chip), superblock.is_some());
                let found = Found {
                    layout,
                    view,
                    area,
                    chip,
                    superblock,
                    has_magic,
                    proof,
                    ..Found::default()
                };
                readings
                    .push(((has_table, anchor.is_some(), proof, fits_page, fills, is_lost), found));
            }
        }
        Ok(readings)
    }

    /// The BCH code in which the pages from `start` on are written, if there is one.
    fn weigh_codes(&self, dump: &Dump, start: u64) -> Result<Option<CodeName>> {
        let fitting =
            CodeName::bch_codes().map(|code| Some((code, View::new(self.pages, code).ok()?)));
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
            fitting.into_iter().map(|(code, view)| (code, weigh(code, view, &mut written)));
        let best = weighed.max_by(|a, b| a.1.total_cmp(&b.1));
        Ok(best.filter(|(_, weight)| *weight >= ENOUGH).map(|(code, _)| code))
    }
}

/// The evidence for `code` in the best run of `pages`, since a bad block holds noise. A step that
/// decodes is worth as many bits as noise is unlikely to do so with as few corrections.
fn weigh(code: CodeName, view: View, pages: &mut [Vec<u8>]) -> f64 {
    let Some(bch) = code.bch() else { return 0.0 };
    let worth =
        |bits| -bch.with_correction(bits).unwrap_or(bch).guarantee().noise_pass_chance().log2();
    let mut decoder = Decoder::new(Some(Box::new(bch)));
    let (mut run, mut best, mut seen) = (0.0, 0.0, HashSet::new());
    let is_strong = worth(u32::MAX) >= STRONG;
    for page in pages.iter_mut().take(if is_strong { FEW_PAGES } else { SAMPLED_PAGES }) {
        for codeword in view.gather(page).chunks_exact_mut(bch.codeword_len()) {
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
