//! Weighs the evidence that some pages were written in a code.
//!
//! Evidence is a likelihood ratio against noise, in bits. A codeword that decodes is worth as
//! much as noise is unlikely to do the same: 32 bits if it is clean under a 32-bit CRC, and less
//! for each error. All candidates are weighed on the same bytes, so the true length beats its
//! multiples, which find fewer codewords there, and the true `rs-N` beats those with fewer check
//! bytes, which its codewords also satisfy.

use super::sample::PAGE_LEN;
use crate::codes::CodeName;
use crate::dump::Dump;
use crate::image::block::{Decoder, Kind, Word, is_all};
use eccbd::{Blank, Code, CodeConfig};
use std::collections::HashMap;
use std::io;

/// The share of codewords that are taken to be beyond correction in an image of the code.
const FAILURE_RATE: f64 = 0.1;
/// A page is given up once it stands this far against a candidate.
const HOPELESS: f64 = -9.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Candidate {
    pub code: CodeName,
    pub codeword_len: u32,
    /// `Exempt` stands for `Zeros` too: they write the same bytes.
    pub blank: Blank,
}

impl Candidate {
    pub fn unprotected() -> Self {
        Self { code: CodeName::Unprotected, codeword_len: 1, blank: Blank::Ones }
    }

    /// `None` if the code has no such length.
    pub fn decoder(&self, correction: Option<u32>) -> Option<Decoder> {
        let config = CodeConfig::new(self.codeword_len as usize).with_blank(self.blank);
        let config = correction.map_or(config, |errors| config.with_correction(errors));
        self.code.build(config).ok().map(Decoder::new)
    }

    /// Whether a clean image of this candidate can pass for one of `other`, at least in part.
    pub fn implies(&self, other: &Self) -> bool {
        self.code.implies(&other.code) && other.codeword_len >= self.codeword_len
    }
}

/// Pages of a dump, each with enough after it to complete its last codeword.
pub struct Pages {
    /// A position at which a codeword starts.
    origin: u64,
    pages: Vec<(u64, Vec<u8>)>,
}

impl Pages {
    pub fn read(dump: &Dump, origin: u64, positions: &[u64], longest: u32) -> io::Result<Self> {
        let mut pages = Vec::new();
        for &position in positions {
            let mut bytes = vec![0; PAGE_LEN + 2 * longest as usize];
            dump.read_at(position, &mut bytes)?;
            pages.push((position, bytes));
        }
        Ok(Self { origin, pages })
    }

    pub fn weigh(&self, decoder: &mut Decoder) -> f64 {
        let Some(code) = &decoder.code else { return 0.0 };
        let (mut scale, mut totals) = (Scale::new(code), [0.0; 2]);
        for page in &self.pages {
            let weights = scale.weigh_page(decoder, self.aligned(page, decoder.codeword_len));
            for (total, weight) in totals.iter_mut().zip(weights) {
                // The page is as likely to hold something else, so it can cost one bit at most.
                *total +=
                    weight.max(0.0) + (-weight.abs()).exp2().ln_1p() / std::f64::consts::LN_2 - 1.0;
            }
        }
        totals[0].max(totals[1])
    }

    /// Whether `whole` finds clean codewords, and each of them is a row of clean ones of `part`.
    pub fn splits(&self, whole: &mut Decoder, part: &mut Decoder) -> bool {
        let is_clean = |decoder: &mut Decoder, raw: &[u8]| {
            let word = Word::decode(decoder, &mut raw.to_vec());
            word.kind != Kind::Uncorrectable && word.corrected_bits == 0
        };
        let (len, part_len) = (whole.codeword_len, part.codeword_len);
        let codewords = self.pages.iter().flat_map(|page| self.aligned(page, len).chunks(len));
        let mut clean =
            codewords.filter(|raw| !is_all(raw, raw[0]) && is_clean(whole, raw)).peekable();
        clean.peek().is_some()
            && clean.all(|raw| raw.chunks(part_len).all(|raw| is_clean(part, raw)))
    }

    /// The codewords of `codeword_len` bytes that start in a page.
    fn aligned<'p>(&self, (position, bytes): &'p (u64, Vec<u8>), codeword_len: usize) -> &'p [u8] {
        let len = codeword_len as u64;
        let skipped = ((self.origin % len + len - position % len) % len) as usize;
        &bytes[skipped..][..PAGE_LEN.next_multiple_of(codeword_len)]
    }
}

/// What each outcome of a decode is worth, under two views: that any number of errors is as
/// likely as another, and that every codeword has as many as the code corrects.
struct Scale {
    by_errors: Vec<f64>,
    any_errors: f64,
    failure: f64,
    symbol_bits: u32,
    /// A repeated codeword is no new evidence, except that two copies with different errors are
    /// worth a clean one. Each maps to its first copy, and to what that fell short of a clean one.
    seen: HashMap<Vec<u8>, (Vec<u8>, [f64; 2])>,
}

impl Scale {
    fn new(code: &impl Code) -> Self {
        let guarantee = code.guarantee();
        let (symbol_bits, corrects) = (guarantee.symbol_bits(), guarantee.corrects());
        let symbols = (code.codeword_len() as u32 * 8 / symbol_bits) as f64;
        let check_bits = 8.0 * code.check_len() as f64;
        let mut weight = check_bits + ((1.0 - FAILURE_RATE) / f64::from(corrects + 1)).log2();
        let mut by_errors = vec![weight];
        for errors in (0..corrects).map(f64::from) {
            weight -=
                ((symbols - errors) / (errors + 1.0) * f64::from((1 << symbol_bits) - 1)).log2();
            by_errors.push(weight);
        }
        let passes = guarantee.noise_pass_chance().clamp(f64::MIN_POSITIVE, 1.0 - FAILURE_RATE);
        Self {
            by_errors,
            any_errors: ((1.0 - FAILURE_RATE) / passes).log2(),
            failure: (FAILURE_RATE / (1.0 - passes)).log2(),
            symbol_bits,
            seen: HashMap::new(),
        }
    }

    fn weigh_page(&mut self, decoder: &mut Decoder, bytes: &[u8]) -> [f64; 2] {
        let (mut weights, mut decoded) = ([0.0; 2], vec![0; decoder.codeword_len]);
        for raw in bytes.chunks_exact(decoder.codeword_len).filter(|raw| !is_all(raw, raw[0])) {
            decoded.copy_from_slice(raw);
            if Word::decode(decoder, &mut decoded).kind == Kind::Uncorrectable {
                weights = weights.map(|weight| weight + self.failure);
            } else if let Some((first, shortfall)) = self.seen.get_mut(&decoded) {
                if first != raw {
                    let shortfall = std::mem::take(shortfall);
                    weights = [weights[0] + shortfall[0], weights[1] + shortfall[1]];
                }
            } else if !is_all(&decoded, decoded[0]) {
                let changes = raw.iter().zip(&decoded).map(|(raw, decoded)| raw ^ decoded);
                let errors: u32 = match self.symbol_bits {
                    1 => changes.map(u8::count_ones).sum(),
                    _ => changes.map(|change| u32::from(change != 0)).sum(),
                };
                // A true correction often mends a run of equal bytes. A false one hardly ever.
                let runs = decoded.windows(3).zip(&raw[1..]);
                let mended =
                    runs.filter(|&(run, raw)| errors > 0 && *raw != run[1] && is_all(run, run[1]));
                let bonus = 5.0 * mended.count() as f64;
                let worth = [self.by_errors[errors as usize] + bonus, self.any_errors + bonus];
                weights = [weights[0] + worth[0], weights[1] + worth[1]];
                let shortfall = worth.map(|worth| (self.by_errors[0] - worth).max(0.0));
                self.seen.insert(decoded.clone(), (raw.to_vec(), shortfall));
            }
            if weights[0].max(weights[1]) < HOPELESS {
                break;
            }
        }
        weights
    }
}
