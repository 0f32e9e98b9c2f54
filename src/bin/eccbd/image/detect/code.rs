//! Finds the code, the codeword's length and the blank.

use super::evidence::{Candidate, Pages};
use super::sample::{self, PAGE_LEN};
use crate::codes::{self, CodeName};
use crate::dump::Dump;
use crate::layout::LayoutOptions;
use anyhow::{Result, bail};
use eccbd::Blank;
use std::ops::Range;

/// Bits of evidence that make a candidate the answer. Noise earns as many once in 2^24 tries.
const ENOUGH: f64 = 24.0;
/// Bits that make it so before the slower candidates have been tried.
const PLENTY: f64 = 90.0;
/// A rival within this many bits of the best makes the answer ambiguous.
const MARGIN: f64 = 8.0;
const LONGEST_CODEWORD: u32 = PAGE_LEN as u32;
pub const GLANCE_LEN: usize = 4 * PAGE_LEN;
const MOST_CHECK_BYTES: usize = 64;

/// A code, and where it was found.
pub struct Fit {
    pub candidate: Candidate,
    /// A position at which a codeword starts.
    pub origin: u64,
    /// The part of the dump that holds it.
    pub range: Range<u64>,
}

pub struct Search<'a> {
    pub dump: &'a Dump,
    pub options: &'a LayoutOptions,
}

impl Search<'_> {
    /// A CRC in which the start of `range` is written, with clean codewords to prove it.
    pub fn at_a_glance(&self, range: Range<u64>) -> Result<Option<Candidate>> {
        let end = range.end.min(range.start + GLANCE_LEN as u64);
        let positions: Vec<_> = (range.start..end).step_by(PAGE_LEN).collect();
        let candidates = self.candidates(&self.common_lens(), 0);
        self.choose(&self.pages(range.start, &positions)?, candidates, Some(0), PLENTY)
    }

    /// The code of `range`, at whose start a codeword starts. If `is_anchored`, a superblock does.
    pub fn thoroughly(&self, range: Range<u64>, is_anchored: bool) -> Result<Option<Candidate>> {
        let head = sample::head(self.dump, range.clone())?;
        let attempt = |positions: &[u64], most: usize, candidates, needed| {
            let pages = self.pages(range.start, &positions[..positions.len().min(most)])?;
            self.choose(&pages, candidates, None, needed)
        };
        // A failed decode is slow, so the likelier candidates and fewer pages come first.
        let common = self.candidates(&self.common_lens(), MOST_CHECK_BYTES);
        let mut likely = self.candidates(&self.common_lens(), 0);
        likely.retain(|candidate| candidate.codeword_len <= 512);
        for (most, candidates, needed) in [
            (4, &likely, PLENTY),
            (12, &likely, PLENTY),
            (4, &common, PLENTY),
            (24, &common, ENOUGH),
        ] {
            if let Some(found) = attempt(&head, most, candidates.clone(), needed)? {
                return Ok(Some(found));
            }
        }
        if !is_anchored && range.end - range.start > 12 * PAGE_LEN as u64 {
            let spread = sample::spread(self.dump, range.clone())?;
            if let Some(found) = attempt(&spread, usize::MAX, common, ENOUGH)? {
                return Ok(Some(found));
            }
        }
        let most = if is_anchored { 3 } else { 1 };
        for (lens, most_check_bytes) in
            [(self.uncommon_lens(), 0), (self.common_lens(), 127), (self.uncommon_lens(), 16)]
        {
            let candidates = self.candidates(&lens, most_check_bytes);
            if let Some(found) = attempt(&head, most, candidates, ENOUGH + MARGIN)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// The best of `candidates`, or a relative of it that is better still.
    fn choose(
        &self,
        pages: &Pages,
        candidates: Vec<Candidate>,
        correction: Option<u32>,
        needed: f64,
    ) -> Result<Option<Candidate>> {
        let weigh = |candidate: Candidate| {
            Some((candidate, pages.weigh(&mut candidate.decoder(correction)?)))
        };
        let mut weighed: Vec<_> = candidates.into_iter().filter_map(weigh).collect();
        let leader = weighed.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((leader, _)) = leader.filter(|(_, weight)| *weight >= needed) else {
            return Ok(None);
        };

        // Codewords and the blank space after them are valid at any longer length.
        let shorter = self.uncommon_lens().into_iter().filter(|&len| len < leader.codeword_len);
        let is_stronger = |code: &CodeName| {
            self.options.code.is_none()
                && code.implies(&leader.code)
                && (1..=48).contains(&(code.check_len() - leader.code.check_len()))
        };
        let stronger = CodeName::detected().filter(is_stronger);
        let relatives = shorter.map(|codeword_len| Candidate { codeword_len, ..leader });
        let relatives = relatives.chain(stronger.map(|code| Candidate { code, ..leader }));
        let relatives: Vec<_> =
            relatives.filter(|new| weighed.iter().all(|(old, _)| old != new)).collect();
        weighed.extend(relatives.into_iter().filter_map(weigh));
        settle(weighed).map(|best| Some(self.smallest_part(pages, best)))
    }

    /// A row of codewords is a valid longer one, and where they repeat it weighs no less.
    fn smallest_part(&self, pages: &Pages, best: Candidate) -> Candidate {
        let is_open = self.options.codeword.is_none();
        let lens =
            (4..best.codeword_len).filter(|&len| is_open && best.codeword_len.is_multiple_of(len));
        let mut whole = best.decoder(None);
        let splits = |part: &Candidate| {
            whole
                .as_mut()
                .zip(part.decoder(None))
                .is_some_and(|(whole, mut part)| pages.splits(whole, &mut part))
        };
        lens.map(|codeword_len| Candidate { codeword_len, ..best }).find(splits).unwrap_or(best)
    }

    /// Whether the page at `position` is written in `candidate`.
    pub fn fits_at(&self, candidate: &Candidate, origin: u64, position: u64) -> Result<bool> {
        let pages = Pages::read(self.dump, origin, &[position], candidate.codeword_len)?;
        Ok(candidate.decoder(None).is_some_and(|mut decoder| pages.weigh(&mut decoder) >= MARGIN))
    }

    /// The smallest divisor of `given`'s length at which the start of `range` fits too.
    pub fn fitting_divisor(&self, given: &Candidate, range: Range<u64>) -> Result<Option<u32>> {
        let head = sample::head(self.dump, range.start..range.end.min(range.start + (64 << 10)))?;
        let pages = self.pages(range.start, &head[..head.len().min(4)])?;
        let lens = (1..given.codeword_len).filter(|&len| given.codeword_len.is_multiple_of(len));
        let fits = |&codeword_len: &u32| {
            let decoder = Candidate { codeword_len, ..*given }.decoder(None);
            decoder.is_some_and(|mut decoder| pages.weigh(&mut decoder) >= ENOUGH)
        };
        Ok(lens.into_iter().find(fits))
    }

    fn pages(&self, origin: u64, positions: &[u64]) -> Result<Pages> {
        let longest = self.options.codeword.map_or(LONGEST_CODEWORD, |len| len.min(1 << 16));
        Ok(Pages::read(self.dump, origin, positions, longest)?)
    }

    fn common_lens(&self) -> Vec<u32> {
        let lens = 4..=LONGEST_CODEWORD;
        match (self.options.codeword, self.options.erase_size) {
            (Some(len), _) => vec![len],
            (None, Some(erase_size)) => {
                lens.filter(|&len| erase_size.is_multiple_of(len)).collect()
            }
            (None, None) => lens.filter(|len| len.is_power_of_two()).collect(),
        }
    }

    /// For media whose erase blocks are no power of two: RAM, and DataFlash's pages.
    fn uncommon_lens(&self) -> Vec<u32> {
        let is_open = self.options.codeword.is_none() && self.options.erase_size.is_none();
        let lens = (6..=264).chain([528, 1056, 2112]);
        lens.filter(|len: &u32| is_open && !len.is_power_of_two()).collect()
    }

    /// Each combination that the options allow, shortest first.
    fn candidates(&self, lens: &[u32], most_check_bytes: usize) -> Vec<Candidate> {
        let codes = self.codes(most_check_bytes, false);
        lens.iter().flat_map(|&len| self.with_blanks(codes.iter().copied(), len)).collect()
    }

    /// The codes that the options allow, with the members of families up to `most_check_bytes`.
    pub fn codes(&self, most_check_bytes: usize, takes_all: bool) -> Vec<CodeName> {
        // A large odd member can be found as a relative of the even one below it.
        let is_tried = |code: &CodeName| match *code {
            CodeName::ReedSolomon(len) => {
                len <= most_check_bytes && (takes_all || len < 8 || len % 2 == 0)
            }
            _ => true,
        };
        match self.options.code {
            Some(code) => vec![code],
            None => CodeName::detected().filter(is_tried).collect(),
        }
    }

    pub fn with_blanks(
        &self,
        codes: impl Iterator<Item = CodeName>,
        codeword_len: u32,
    ) -> impl Iterator<Item = Candidate> {
        let blanks = match self.options.blank {
            None => &[Blank::Ones, Blank::Exempt][..],
            Some(Blank::Ones) => &[Blank::Ones],
            Some(_) => &[Blank::Exempt],
        };
        codes.flat_map(move |code| {
            blanks.iter().map(move |&blank| Candidate { code, codeword_len, blank })
        })
    }
}

/// The candidate that explains all that are nearly as good as the best.
fn settle(mut weighed: Vec<(Candidate, f64)>) -> Result<Candidate> {
    let most = weighed.iter().fold(0.0, |most, (_, weight)| weight.max(most));
    weighed.retain(|(_, weight)| *weight > most - MARGIN);
    let implies_all = |best: &Candidate| weighed.iter().all(|(other, _)| best.implies(other));
    let answers = weighed.iter().filter(|(candidate, _)| implies_all(candidate));
    if let Some((best, _)) = answers.reduce(|best, next| if next.1 > best.1 { next } else { best })
    {
        return Ok(*best);
    }
    weighed.sort_by_key(|(candidate, _)| candidate.codeword_len);
    let rivals = weighed.iter().take(4).map(|(Candidate { code, codeword_len, blank }, _)| {
        let blank =
            codes::blank_name(if *blank == Blank::Ones { Blank::Ones } else { Blank::Zeros });
        format!("\n  --code {code} --codeword {codeword_len} --blank {blank}")
    });
    bail!("the layout is ambiguous; give one of these:{}", rivals.collect::<String>())
}
