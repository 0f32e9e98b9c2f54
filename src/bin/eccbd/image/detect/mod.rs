//! Detects whatever the layout options leave open.
//!
//! First the code, from where codewords seem to start: the start of the dump, or littlefs's magic.
//! Then the extent, the erase size and the unit, from the filesystem if there is one.
//!
//! Where there is a filesystem, its own CRCs decide (`proof`). Statistics (`evidence`) serve
//! where there is none, or where damage has silenced it.
//!
//! NAND under a code of its own has a search apart (`nand`), which comes first. A mirror is found as
//! one of its sides, and `mirror` then looks for the other.

// Each module imports only from those above it.
mod found;
mod sample;

mod evidence;
mod superblock;

mod code;
mod offset;

mod extent;
mod mirror;
mod nand;
mod proof;

pub use found::{Found, Mirrored, Scope};
pub use sample::NEIGHBOURHOOD;

use super::block::Decoder;
use crate::dump::{Dump, Format, Pages, View, foreign};
use crate::layout::{DEFAULT_ERASE_SIZE, Layout, LayoutOptions, MAX_ERASE_SIZE};
use anyhow::{Result, bail, ensure};
use code::{Fit, Search};
use eccbd::Blank;
use evidence::Candidate;
use mirror::Place;
use sample::MOST_ANCHORS;
use std::ops::Range;
use superblock::{Plain, Reader};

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
    let (mut found, place) = with_place(dump, options, scope)?;
    let is_explained = place.is_some() || found.is_contradicted;
    ensure!(is_explained || !options.mirror, "it holds no mirror; leave out --mirror");
    place.map(|it| it.open(dump, None, &mut found, options)).transpose()?;
    if options.offset.is_none() && options.length.is_none() && found.superblock.is_some() {
        let Range { start, end } = found.extent();
        let sides = |it: &Range<u64>| [it.start..start.min(it.end), end.max(it.start)..it.end];
        for side in dump.regions().iter().flat_map(sides) {
            let near = side.start..side.end.min(side.start + NEIGHBOURHOOD);
            if let Some(other) = sample::next_anchor(dump, near)? {
                found.mention_superblock(other);
                break;
            }
        }
    }
    Ok(found)
}

/// The same for a mirror with a side in each dump. The one to read ends up in `lower`.
pub fn detect_apart(
    [lower, upper]: [&mut Dump; 2],
    options: &LayoutOptions,
    scope: Scope,
) -> Result<Found> {
    let options = &LayoutOptions { mirror: false, ..options.clone() };
    let side = |dump| match with_place(dump, options, scope) {
        Ok((found, Some(place))) => place.apart().map(|place| Some((place, found))),
        _ => Ok(None),
    };
    let (lower_side, upper_side) = (side(lower)?, side(upper)?);
    let upper_start = upper_side.as_ref().map(|(place, _)| place.start);
    let Some((place, mut found)) = lower_side.or(upper_side) else {
        bail!("two files must be the sides of a mirror, and neither is one; try each alone");
    };
    // A dead side lies where the other does.
    let upper_start = upper_start.unwrap_or(place.start);
    lower.set_view(found.view);
    upper.set_view(found.view);
    place.open(lower, Some((upper, upper_start)), &mut found, options)?;
    Ok(found)
}

/// A filesystem, and the mirror of which it is a side.
fn with_place(
    dump: &mut Dump,
    options: &LayoutOptions,
    scope: Scope,
) -> Result<(Found, Option<Place>)> {
    let first = filesystem(dump, options, scope);
    let place = first.as_ref().map_or(Ok(None), |it| Place::of(dump, it, options))?;
    let is_read = first.as_ref().is_ok_and(|it| it.superblock.is_some() && !it.is_contradicted);
    // The offset may be that of a dead side.
    if let Some(offset) = options.offset.filter(|_| place.is_none() && !is_read) {
        let upper = options.length.map(|len| Some(offset.saturating_add(len / 2)));
        for moved in upper.into_iter().chain([None]) {
            let moved = LayoutOptions { offset: moved, length: None, ..options.clone() };
            if let Ok(found) = filesystem(dump, &moved, scope)
                && let Some(place) = Place::of(dump, &found, options)?
                && place.start == dump.position_of(offset)
            {
                return Ok((found, Some(place)));
            }
        }
    }
    first.inspect(|found| dump.set_view(found.view)).map(|found| (found, place))
}

fn filesystem(dump: &mut Dump, options: &LayoutOptions, scope: Scope) -> Result<Found> {
    let given = attempt(dump, options, scope);
    let found = given.as_ref().ok().and_then(Option::as_ref);
    // Unless littlefs's CRCs bear the options out, the image gets a second opinion without them.
    let offset = options.offset.filter(|_| found.is_some_and(|it| it.has_magic && !it.is_assumed));
    let fewer = LayoutOptions { offset, ..LayoutOptions::default() };
    let is_doubted = found.is_none_or(|it| {
        it.is_assumed || it.chip.is_some() || (it.has_magic && !it.proof.is_paired)
    });
    let wider = if scope == Scope::Codewords { Scope::Filesystem } else { scope };
    let other = (is_doubted && *options != fewer).then(|| attempt(dump, &fewer, wider).ok()?);
    let worth = |it: &Found| (it.proof, it.proof.bytes > 0 && it.layout.code.check_len() > 0);
    let is_better = |other: &Found| match found {
        Some(Found { is_assumed: true, layout, area, .. }) => {
            (layout.code, layout.codeword_len) != (other.layout.code, other.layout.codeword_len)
                || options.blank.is_some_and(|blank| blank != other.layout.blank)
                || (options.offset.is_some() && area.start != other.area.start)
        }
        Some(found) => {
            worth(other) > worth(found)
                && (found.proof.bytes == 0 || other.offset_and_len().0 == found.offset_and_len().0)
        }
        None => true,
    };
    let misfit = other.flatten().filter(is_better).map(|other| {
        format!("the given layout does not fit this image, which seems to have {}; leave the layout options out to detect it", other.options())
    });
    dump.set_view(None);
    let mut found = match (given, &misfit) {
        (Ok(Some(found)), _) => found,
        (Ok(None), None) => bail!(no_fit(dump, options)?),
        (Ok(None), Some(misfit)) => bail!("{misfit}"),
        (Err(error), None) => return Err(error),
        (Err(error), Some(misfit)) => bail!("{error:#}\n{misfit}"),
    };
    misfit.into_iter().for_each(|text| found.contradict_options(text));
    dump.set_view(found.view);
    nand::heed_markers(dump, &mut found)?;
    Ok(found)
}

/// `None` if nothing fits.
fn attempt(dump: &mut Dump, options: &LayoutOptions, scope: Scope) -> Result<Option<Found>> {
    let given_pages = options.pages_or_defaults()?;
    let may_be_nand = options.code.is_none_or(|code| code.is_for_nand());
    if may_be_nand && let Some(found) = nand::detect(dump, options, false)? {
        return Ok(Some(found));
    }
    if may_be_nand && options.code.is_some() {
        options.or_defaults()?;
        bail!("no NAND chip fits; give its --page-size, --spare-size and --erase-size");
    }
    let mut view = None;
    if let Some(given) = given_pages {
        let fits = |it: &Pages| it.spare_len == given.spare_len && options.prog_size.is_none();
        view = Some(possible_pages(dump)?.into_iter().find(fits).unwrap_or(given));
    }
    let mut best = in_view(dump, view, options, scope);
    let proof = |found: &Result<Option<Found>>| {
        found.iter().flatten().map(|it| it.proof).max().unwrap_or_default()
    };
    // Spare areas of 0xFF pass for codewords, but they put block 1 where it does not verify.
    let is_settled = matches!(&best, Ok(Some(found)) if !found.has_magic || found.proof.is_paired);
    if view.is_none() && !is_settled {
        for pages in possible_pages(dump)? {
            let found = in_view(dump, Some(pages), options, scope);
            best = if proof(&found) > proof(&best) { found } else { best };
        }
    }
    // What has no check bytes may be a chip that corrects itself, dumped without its spare areas.
    let is_protected = matches!(&best, Ok(Some(found)) if !found.layout.code.is_none());
    if may_be_nand
        && !is_protected
        && let Some(found) = nand::detect(dump, options, true)?
    {
        return Ok(Some(found));
    }
    best
}

/// The pages at whose starts the first superblock lies, and the second or the end of the dump.
fn possible_pages(dump: &mut Dump) -> Result<Vec<Pages>> {
    dump.set_view(None);
    let Range { start, end } = dump.regions()[0];
    let anchors = sample::anchors(dump, start..end.min(start + NEIGHBOURHOOD), 2)?;
    let fits = |pages: &Pages| {
        let starts_a_page = |position: &u64| position.is_multiple_of(pages.stride());
        anchors.first().is_some_and(starts_a_page)
            && anchors[1..].iter().chain([&end]).any(starts_a_page)
    };
    Ok(Pages::common().filter(fits).collect())
}

fn in_view(
    dump: &mut Dump,
    pages: Option<Pages>,
    options: &LayoutOptions,
    scope: Scope,
) -> Result<Option<Found>> {
    dump.set_view(pages.map(View::of_main_areas));
    let search = Search { dump, options };
    let (ranges, given) = (ranges(dump, options)?, given_candidate(options)?);
    let fit = find_code(&search, &ranges, scope)?;
    let is_assumed = fit.is_none();
    let assumed =
        given.map(|candidate| Fit { candidate, origin: ranges[0].start, range: ranges[0].clone() });
    let Some(fit) = fit.or(assumed) else { return Ok(None) };
    let divisor =
        options.codeword.map(|_| search.fitting_divisor(&fit.candidate, fit.origin..fit.range.end));
    let mut found = Found { is_assumed, ..extent::find(&search, fit, scope)? };
    if let Some(len) = divisor.transpose()?.flatten() {
        let text = format!(
            "codewords of {len} bytes fit too, and the smallest size that fits is the right one; \
             try --codeword {len}"
        );
        found.warn(found::WRONG_OPTIONS, text);
    }
    Ok(Some(found))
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
        let unit = if dump.format == Format::Raw { "bytes" } else { "addresses" };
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
    Layout { code, codeword_len, blank, correct: options.correct, ..Layout::default() }
        .code_if_any()?;
    let blank = if blank == Blank::Ones { blank } else { Blank::Exempt };
    Ok(Some(Candidate { code, codeword_len, blank }))
}

fn find_code(search: &Search, ranges: &[Range<u64>], scope: Scope) -> Result<Option<Fit>> {
    let Search { dump, options } = *search;
    let fit = |candidate, origin, range: &Range<u64>| {
        Some(Fit { candidate, origin, range: range.clone() })
    };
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
    // Unprotected directories may have outlived their root.
    let (range, mut reader) = (&ranges[0], Reader { dump, decoder: Decoder::new(None) });
    let near = range.start..range.end.min(range.start + NEIGHBOURHOOD);
    let has_directories =
        takes_plain && offset::of_directories(&mut reader, near, |_, _| true)?.is_some();
    Ok(fit(Candidate::unprotected(), range.start, range).filter(|_| has_directories))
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

fn no_fit(dump: &Dump, options: &LayoutOptions) -> Result<String> {
    if let Some(foreign) = foreign::describe(dump)? {
        return Ok(foreign.advice);
    }
    for range in ranges(dump, options)? {
        if sample::first_page(dump, range, |_, page| sample::richness(page) > 0)?.is_some() {
            return Ok(
                "no layout fits: this is no protected image, or too little of it is left to \
                       tell; if you know the layout, give --code and --codeword"
                    .into(),
            );
        }
    }
    Ok("the image is blank, so its layout is ambiguous; give --code and --codeword".into())
}
