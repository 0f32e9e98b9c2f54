//! Detects whatever the layout options leave open.
//!
//! First the code, from where codewords seem to start: the start of the dump, or littlefs's magic.
//! Then the extent, the erase size and the unit, from the filesystem if there is one.
//!
//! Where there is a filesystem, its own CRCs decide (`proof`). Statistics (`evidence`) serve
//! where there is none, or where damage has silenced it.
//!
//! NAND under a code of its own has a search apart (`nand`), which comes first.

mod code;
mod evidence;
mod extent;
mod nand;
mod offset;
mod proof;
mod sample;
mod superblock;

use super::Warning;
use super::fs::state::Superblock;
use super::volume::Volume;
use crate::dump::{Dump, Format, Pages, foreign};
use crate::layout::{DEFAULT_ERASE_SIZE, Layout, LayoutOptions, MAX_ERASE_SIZE};
use crate::size;
use anyhow::{Result, bail, ensure};
use code::Search;
use eccbd::Blank;
use evidence::Candidate;
use proof::Proof;
use std::ops::Range;
use superblock::Plain;

/// At how many sightings of littlefs's magic the search for a code is made.
const MOST_ANCHORS: usize = 4;
/// How far past one filesystem another is sought.
const NEIGHBOURHOOD: u64 = 64 << 20;
const WRONG_OPTIONS: &str = "a layout option seems wrong";

/// What the area should cover when its options are not given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    /// A protected filesystem, unless `--code none` is given.
    Filesystem,
    /// An unprotected one too, if there is no other.
    AnyFilesystem,
    /// Also the codewords on either side of it.
    Codewords,
}

pub struct Found {
    pub layout: Layout,
    /// A position in the dump.
    pub offset: u64,
    pub len: u64,
    /// What `--offset` and `--length` call those. On NAND it is the whole chip, reserve and all.
    pub area: Range<u64>,
    pub superblock: Option<Superblock>,
    /// Whether the area starts with a filesystem, however damaged.
    pub has_magic: bool,
    /// Whether that filesystem is of a version or block size that can't be read in this layout.
    pub is_foreign: bool,
    /// Whether the image contradicts a given option, which a warning then names.
    pub defies_options: bool,
    /// Whether that option is one under which the bytes themselves are misread.
    pub is_contradicted: bool,
    pub proof: Proof,
    pub warnings: Vec<Warning>,
}

impl Found {
    /// Whether littlefs's own CRCs verify under the layout.
    pub fn is_proven(&self) -> bool {
        self.proof.bytes > 0 && !self.is_foreign
    }

    fn contradict_options(&mut self, better: &Self) {
        (self.defies_options, self.is_contradicted) = (true, true);
        self.warnings.push(Warning::doubt(WRONG_OPTIONS, misfit(better)));
    }

    pub fn volume<'a>(&self, dump: &'a Dump) -> Result<Volume<'a>> {
        Volume::new(dump, self.layout, self.offset, self.len)
    }

    /// The options that select the layout and the area.
    pub fn options(&self) -> String {
        let (layout, offset, len) = (self.layout, self.area.start, self.area.end - self.area.start);
        let offset = if offset == 0 { "0".to_owned() } else { format!("{offset:#x}") };
        format!("{layout} --offset {offset} --length {}", size::as_option(len))
    }
}

/// A code, and where it was found.
struct Fit {
    candidate: Candidate,
    /// A position at which a codeword starts.
    origin: u64,
    /// The part of the dump that holds it.
    range: Range<u64>,
    defies_options: bool,
    is_contradicted: bool,
    warnings: Vec<Warning>,
}

impl Fit {
    fn new(candidate: Candidate, origin: u64, range: &Range<u64>) -> Self {
        let (range, warnings) = (range.clone(), Vec::new());
        Self { candidate, origin, range, defies_options: false, is_contradicted: false, warnings }
    }

    fn defy_options(&mut self, warning: String) {
        self.defies_options = true;
        self.warnings.push(Warning::doubt(WRONG_OPTIONS, warning));
    }

    fn contradict_options(&mut self, warning: String) {
        self.is_contradicted = true;
        self.defy_options(warning);
    }
}

/// What a file that should be plain data turns out to be.
pub enum Recognised {
    Protected,
    Littlefs { block_size: u32 },
}

/// Looks at the start of a dump, and is quick to give up.
pub fn recognise(dump: &Dump) -> Result<Option<Recognised>> {
    let search = Search { dump, options: &LayoutOptions::default() };
    let head = 0..dump.span().end.min(sample::HEAD_LEN);
    if search.at_a_glance(head.clone())?.is_some() {
        return Ok(Some(Recognised::Protected));
    }
    let Some(anchor) = sample::next_anchor(dump, head.clone())? else { return Ok(None) };
    let plain = Plain::at(dump, anchor)?;
    if !plain.is_some_and(|plain| plain.is_certain)
        && matches!(code_at(&search, anchor..head.end, plain), Ok(Some(_)))
    {
        return Ok(Some(Recognised::Protected));
    }
    Ok(plain.map(|plain| Recognised::Littlefs { block_size: plain.superblock.block_size }))
}

/// Leaves `dump` in the view under which the layout was found.
pub fn detect(dump: &mut Dump, options: &LayoutOptions, scope: Scope) -> Result<Found> {
    let given_pages = options.pages_or_defaults()?;
    if let Some(found) = nand::detect(dump, options)? {
        return Ok(found);
    }
    if let Some(given) = given_pages {
        let fits = |it: &Pages| it.spare_len == given.spare_len && options.prog_size.is_none();
        let seen = possible_pages(dump, Pages::common().filter(fits))?;
        dump.view(Some(seen.first().copied().unwrap_or(given)));
    }
    let (mut best, mut view) = (in_view(dump, options, scope), None);
    let proof = |found: &Result<Found>| {
        found.as_ref().ok().filter(|found| found.is_proven()).map(|found| found.proof)
    };
    // Spare areas of 0xFF pass for codewords, but they put block 1 where it does not verify.
    let is_settled = best.as_ref().is_ok_and(|found| !found.has_magic)
        || proof(&best).is_some_and(|proof| proof.is_paired);
    if dump.pages().is_none() && !is_settled {
        for pages in possible_pages(dump, Pages::common())? {
            dump.view(Some(pages));
            let found = in_view(dump, options, scope);
            if proof(&found) > proof(&best) {
                (best, view) = (found, Some(pages));
            }
        }
        dump.view(view);
    }
    best
}

/// Those `pages` at whose starts the first superblock lies, and the second or the end of the dump.
fn possible_pages(dump: &Dump, pages: impl Iterator<Item = Pages>) -> Result<Vec<Pages>> {
    let Range { start, end } = dump.regions()[0];
    let after = |at: u64| sample::next_anchor(dump, at..end.min(at + NEIGHBOURHOOD));
    let Some(first) = after(start)? else { return Ok(Vec::new()) };
    let second = after(first + 1)?.unwrap_or(end);
    let fits = |pages: &Pages| {
        let starts_a_page = |position: u64| position.is_multiple_of(pages.stride());
        starts_a_page(first) && (starts_a_page(second) || starts_a_page(end))
    };
    Ok(pages.filter(fits).collect())
}

fn in_view(dump: &Dump, options: &LayoutOptions, scope: Scope) -> Result<Found> {
    let search = Search { dump, options };
    let ranges = ranges(dump, options)?;
    let given = given_candidate(options)?;
    let open = LayoutOptions::default();
    let mut better = None;
    let mut fit = match (find_code(&search, &ranges, scope)?, given) {
        (Some(fit), _) => fit,
        (None, Some(candidate)) => {
            better = second_opinion(dump, options, &open, scope).filter(|found| {
                let Found { layout, offset, .. } = found;
                (layout.code, layout.codeword_len) != (candidate.code, candidate.codeword_len)
                    || options.blank.is_some_and(|blank| blank != layout.blank)
                    || (options.offset.is_some() && *offset != ranges[0].start)
            });
            Fit::new(candidate, ranges[0].start, &ranges[0])
        }
        (None, None) => match second_opinion(dump, options, &open, scope) {
            Some(better) => bail!(misfit(&better)),
            None => return Err(no_fit(dump, &ranges)?),
        },
    };
    if options.codeword.is_some()
        && let Some(len) = search.fitting_divisor(&fit.candidate, fit.origin..fit.range.end)?
    {
        fit.warnings.push(Warning::doubt(
            WRONG_OPTIONS,
            format!(
                "codewords of {len} bytes fit too, and the smallest size that fits is the right \
                 one; try --codeword {len}"
            ),
        ));
    }
    let mut found = extent::find(&search, fit, scope)?;
    if found.has_magic && !found.is_proven() && better.is_none() {
        let in_place = LayoutOptions { offset: options.offset, ..open };
        better = second_opinion(dump, options, &in_place, scope).filter(Found::is_proven);
    }
    if let Some(better) = better {
        found.contradict_options(&better);
    }
    Ok(found)
}

/// The parts of the dump that the options allow, each starting where an erase block might.
fn ranges(dump: &Dump, options: &LayoutOptions) -> Result<Vec<Range<u64>>> {
    ensure!(options.length != Some(0), "--length must be above 0");
    let Some(offset) = options.offset else {
        let step = u64::from(options.erase_size.unwrap_or(DEFAULT_ERASE_SIZE));
        let align = |start: u64| if step.is_power_of_two() { start - start % step } else { start };
        return Ok(dump.regions().iter().map(|region| align(region.start)..region.end).collect());
    };
    let start = dump.position_of(offset);
    let limit = start.saturating_add(options.length.unwrap_or(16 << 20));
    let region = dump.regions().iter().find(|region| start < region.end && region.start < limit);
    let Some(region) = region else {
        let Range { start: first, end } = dump.span();
        let unit = if dump.format() == Format::Raw { "bytes" } else { "addresses" };
        bail!(
            "--offset {offset:#x} lies outside the dump, which holds {unit} {first:#x} to {end:#x}"
        );
    };
    let end = options.length.map_or(region.end, |_| limit.min(region.end));
    Ok(std::iter::once(start..end).collect())
}

/// The candidate that the options name in full, once it is known to exist.
fn given_candidate(options: &LayoutOptions) -> Result<Option<Candidate>> {
    let Some(code) = options.code else { return Ok(None) };
    let Some(codeword_len) = options.codeword.or(code.is_none().then_some(1)) else {
        return Ok(None);
    };
    let blank = options.blank.unwrap_or_default();
    let (unit_len, erase_size) = (codeword_len, codeword_len);
    Layout {
        code,
        codeword_len,
        blank,
        correct: options.correct,
        unit_len,
        erase_size,
        pages: None,
    }
    .code_if_any()?;
    Ok(Some(Candidate {
        code,
        codeword_len,
        blank: if blank == Blank::Ones { blank } else { Blank::Exempt },
    }))
}

fn find_code(search: &Search, ranges: &[Range<u64>], scope: Scope) -> Result<Option<Fit>> {
    let Search { dump, options } = *search;
    let fit = |candidate, origin, range| Some(Fit::new(candidate, origin, range));
    let is_told_plain = options.code.is_some_and(|code| code.is_none());
    let takes_plain = is_told_plain
        || (scope == Scope::AnyFilesystem && options.code.is_none() && options.codeword.is_none());
    let start = ranges[0].start;
    if !is_told_plain
        && sample::next_anchor(dump, start..start + 1)?.is_none()
        && let Some(candidate) = search.at_a_glance(ranges[0].clone())?
    {
        let (candidate, origin) = realign(search, candidate, &ranges[0])?;
        return Ok(fit(candidate, origin, &ranges[0]));
    }
    let (mut unprotected, mut unproven, mut anchors_left) = (None, None, MOST_ANCHORS);
    for range in ranges {
        let mut rest = range.clone();
        if options.offset.is_some() && !is_told_plain {
            rest.end = rest.start + 1;
        }
        while anchors_left > 0
            && let Some(anchor) = sample::next_anchor(dump, rest.clone())?
        {
            anchors_left -= 1;
            rest.start = anchor + 1;
            let plain = Plain::at(dump, anchor)?.filter(Plain::is_likely);
            if !is_told_plain && !plain.is_some_and(|plain| plain.is_certain) {
                match code_at(search, anchor..range.end, plain)? {
                    Some((candidate, true)) => return Ok(fit(candidate, anchor, range)),
                    Some((candidate, false)) if unproven.is_none() => {
                        // Its partner may yet prove it, or another.
                        unproven = fit(candidate, anchor, range);
                        rest.end = rest.end.min(anchor + u64::from(MAX_ERASE_SIZE) + 1);
                        anchors_left = anchors_left.min(1);
                    }
                    _ => {}
                }
            }
            let Some(plain) = plain else { continue };
            if is_told_plain {
                return Ok(fit(Candidate::unprotected(), anchor, range));
            }
            unprotected = unprotected.or(fit(Candidate::unprotected(), anchor, range));
            rest.start = anchor.saturating_add(plain.len().max(1));
            if takes_plain {
                rest.end = rest.end.min(rest.start.saturating_add(NEIGHBOURHOOD));
            }
        }
    }
    if let Some(Fit { origin, .. }) = unprotected.as_ref().filter(|_| !takes_plain) {
        ensure!(
            unproven.is_some(),
            "this is plain littlefs, at offset {origin:#x}, with no check bytes; ls and unpack \
             read it with no layout option, and check and repair under --code none"
        );
    }
    let unprotected = unprotected.filter(|_| takes_plain);
    // Swapped bytes and text are regular enough to fit a weak code by chance.
    if unprotected.is_none()
        && options.code.is_none()
        && let Some(foreign) = foreign::describe(dump)?.filter(|it| !it.may_be_protected)
    {
        bail!(foreign.advice);
    }
    let found = unprotected.or(unproven);
    if found.is_some() || is_told_plain {
        return Ok(found);
    }
    for range in ranges.iter().filter(|_| options.offset.is_none()).take(MOST_ANCHORS) {
        if let Some(anchor) = sample::split_anchor(dump, range.clone())?
            && let Some(candidate) = proof::search(search, anchor, false)?
        {
            return Ok(fit(candidate, anchor, range));
        }
    }
    let mut largest: Vec<_> = ranges.iter().collect();
    largest.sort_by_key(|range| std::cmp::Reverse(range.end - range.start));
    for range in largest.into_iter().take(2) {
        if let Some(candidate) = search.thoroughly(range.clone(), false)? {
            return Ok(fit(candidate, range.start, range));
        }
    }
    Ok(None)
}

/// Codewords amid blank space make a valid longer one, at any alignment. So where `glanced` fits
/// such a start of `range`, a superblock nearby has the last word. Returns the code and its origin.
fn realign(search: &Search, glanced: Candidate, range: &Range<u64>) -> Result<(Candidate, u64)> {
    let Search { dump, options } = *search;
    let mut head = vec![0; code::GLANCE_LEN];
    dump.read_at(range.start, &mut head)?;
    let near = range.start..range.end.min(range.start + NEIGHBOURHOOD);
    let options = &LayoutOptions { code: Some(glanced.code), ..options.clone() };
    if options.offset.is_none()
        && head.chunks(16).any(|row| sample::richness(row) == 0)
        && let Some(anchor) = sample::next_anchor(dump, near)?
        && let Some(proven) = proof::search(&Search { dump, options }, anchor, false)?
    {
        return Ok((proven, anchor));
    }
    Ok((glanced, range.start))
}

/// The code of a superblock at the start of `range`, and whether littlefs's CRCs prove it. The
/// quicker ways come first. What may be `plain` is protected only if they do.
fn code_at(
    search: &Search,
    range: Range<u64>,
    plain: Option<Plain>,
) -> Result<Option<(Candidate, bool)>> {
    let anchor = range.start;
    if let Some(candidate) = proof::search(search, anchor, true)? {
        return Ok(Some((candidate, true)));
    }
    let weighed = match search.at_a_glance(range.clone()) {
        Ok(None) if !plain.is_some_and(|plain| plain.is_likely()) => search.thoroughly(range, true),
        glanced => glanced,
    };
    if let Ok(Some(candidate)) = weighed
        && proof::holds(search, &candidate, anchor)?
    {
        return Ok(Some((candidate, true)));
    }
    Ok(match proof::search(search, anchor, false)? {
        Some(candidate) => Some((candidate, true)),
        None => weighed?.map(|candidate| (candidate, false)),
    })
}

/// What detection finds with `fewer` options.
fn second_opinion(
    dump: &Dump,
    options: &LayoutOptions,
    fewer: &LayoutOptions,
    scope: Scope,
) -> Option<Found> {
    let scope = if scope == Scope::Codewords { Scope::Filesystem } else { scope };
    (options != fewer).then(|| in_view(dump, fewer, scope).ok())?
}

fn misfit(better: &Found) -> String {
    format!(
        "the given layout does not fit this image, which seems to have {}; \
         leave the layout options out to detect it",
        better.options()
    )
}

fn no_fit(dump: &Dump, ranges: &[Range<u64>]) -> Result<anyhow::Error> {
    if let Some(foreign) = foreign::describe(dump)? {
        return Ok(anyhow::anyhow!(foreign.advice));
    }
    for range in ranges {
        if sample::first_page(dump, range.clone(), |_, page| sample::richness(page) > 0)?.is_some()
        {
            return Ok(anyhow::anyhow!(
                "no layout fits: this is no protected image, or too little of it is left to tell; \
                 if you know the layout, give --code and --codeword"
            ));
        }
    }
    Ok(anyhow::anyhow!(
        "the image is blank, so its layout is ambiguous; give --code and --codeword"
    ))
}
