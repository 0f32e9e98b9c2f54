//! Detects whatever the layout options leave open.
//!
//! First the code, from where codewords seem to start: the start of the dump, or littlefs's magic.
//! Then the extent, the erase size and the unit, from the filesystem if there is one.

mod code;
mod evidence;
mod extent;
mod sample;
mod superblock;

use super::fs::state::Superblock;
use super::volume::Volume;
use crate::dump::{Dump, Format};
use crate::layout::{DEFAULT_ERASE_SIZE, Layout, LayoutOptions};
use crate::size;
use anyhow::{Result, bail, ensure};
use code::Search;
use eccbd::Blank;
use evidence::Candidate;
use std::ops::Range;

/// At how many sightings of littlefs's magic the search for a code is made.
const MOST_ANCHORS: usize = 4;

/// What the area should cover when its options are not given.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Filesystem,
    /// Also the codewords on either side of it.
    Codewords,
}

pub struct Found {
    pub layout: Layout,
    /// A position in the dump.
    pub offset: u64,
    pub len: u64,
    pub superblock: Option<Superblock>,
    /// Whether the area starts with a filesystem, however damaged.
    pub has_magic: bool,
    /// Whether that filesystem is of a version or block size that can't be read in this layout.
    pub is_foreign: bool,
    /// Whether the image contradicts a given option, which a warning then names.
    pub defies_options: bool,
    pub warnings: Vec<String>,
}

impl Found {
    pub fn volume<'a>(&self, dump: &'a Dump) -> Result<Volume<'a>> {
        Volume::new(dump, self.layout, self.offset, self.len)
    }

    /// The options that select the layout and the area.
    pub fn options(&self) -> String {
        let Self { layout, offset, len, .. } = *self;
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
    warnings: Vec<String>,
}

impl Fit {
    fn new(candidate: Candidate, origin: u64, range: &Range<u64>) -> Self {
        let range = range.clone();
        Self { candidate, origin, range, defies_options: false, warnings: Vec::new() }
    }

    fn defy_options(&mut self, warning: String) {
        self.defies_options = true;
        self.warnings.push(warning);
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
    let is_plain = matches!(superblock::plain_littlefs(dump, anchor)?, Some((_, true)));
    if !is_plain && matches!(search.thoroughly(anchor..head.end, true), Ok(Some(_))) {
        return Ok(Some(Recognised::Protected));
    }
    let plain = superblock::read_plain(dump, anchor)?;
    Ok(plain.map(|Superblock { block_size, .. }| Recognised::Littlefs { block_size }))
}

pub fn detect(dump: &Dump, options: &LayoutOptions, scope: Scope) -> Result<Found> {
    let search = Search { dump, options };
    let ranges = ranges(dump, options)?;
    let given = given_candidate(options)?;
    let mut fit = match (find_code(&search, &ranges)?, given) {
        (Some(fit), _) => fit,
        (None, Some(candidate)) => {
            let mut fit = Fit::new(candidate, ranges[0].start, &ranges[0]);
            let differs = |Found { layout, offset, .. }: &Found| {
                (layout.code, layout.codeword_len) != (candidate.code, candidate.codeword_len)
                    || options.blank.is_some_and(|blank| blank != layout.blank)
                    || (options.offset.is_some() && *offset != ranges[0].start)
            };
            if let Some(better) = second_opinion(dump, options).filter(differs) {
                fit.defy_options(misfit(&better));
            }
            fit
        }
        (None, None) => match second_opinion(dump, options) {
            Some(better) => bail!(misfit(&better)),
            None => return Err(no_fit(dump, &ranges)?),
        },
    };
    if options.codeword.is_some()
        && let Some(len) = search.fitting_divisor(&fit.candidate, fit.origin..fit.range.end)?
    {
        fit.warnings.push(format!(
            "codewords of {len} bytes fit too, and the smallest size that fits is the right one; \
             try --codeword {len}"
        ));
    }
    extent::find(&search, fit, scope)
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
    let (Some(code), Some(codeword_len)) = (options.code, options.codeword) else {
        return Ok(None);
    };
    let blank = options.blank.unwrap_or_default();
    let (unit_len, erase_size) = (codeword_len, codeword_len);
    Layout { code, codeword_len, blank, correct: options.correct, unit_len, erase_size }
        .build_code()?;
    Ok(Some(Candidate {
        code,
        codeword_len,
        blank: if blank == Blank::Ones { blank } else { Blank::Exempt },
    }))
}

fn find_code(search: &Search, ranges: &[Range<u64>]) -> Result<Option<Fit>> {
    let fit = |candidate, origin, range| Some(Fit::new(candidate, origin, range));
    if let Some(candidate) = search.at_a_glance(ranges[0].clone())? {
        return Ok(fit(candidate, ranges[0].start, &ranges[0]));
    }
    let (mut plain, mut anchors_left) = (None, MOST_ANCHORS);
    for range in ranges {
        let mut rest = range.clone();
        if search.options.offset.is_some() {
            rest.end = rest.start + 1;
        }
        while anchors_left > 0
            && let Some(anchor) = sample::next_anchor(search.dump, rest.clone())?
        {
            let unprotected = superblock::plain_littlefs(search.dump, anchor)?;
            if unprotected.is_none_or(|(_, is_certain)| !is_certain)
                && let Some(candidate) = search.thoroughly(anchor..range.end, true)?
            {
                return Ok(fit(candidate, anchor, range));
            }
            plain = plain.or(unprotected.map(|_| anchor));
            rest.start = anchor.saturating_add(unprotected.map_or(0, |(size, _)| size).max(1));
            anchors_left -= 1;
        }
    }
    if let Some(offset) = plain {
        bail!(
            "this is plain littlefs, at offset {offset:#x}, with no check bytes; \
             mklittlefs and littlefs-python read it as it is"
        );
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

/// What detection finds without the options under which nothing fits.
fn second_opinion(dump: &Dump, options: &LayoutOptions) -> Option<Found> {
    let open = LayoutOptions::default();
    (*options != open).then(|| detect(dump, &open, Scope::Filesystem).ok())?
}

fn misfit(better: &Found) -> String {
    format!(
        "the given layout does not fit this image, which seems to have {}; \
         leave the layout options out to detect it",
        better.options()
    )
}

fn no_fit(dump: &Dump, ranges: &[Range<u64>]) -> Result<anyhow::Error> {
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
