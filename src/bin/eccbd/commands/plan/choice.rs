//! The layouts that suit a medium, and the one to recommend.

use super::Args;
use super::chance::{self, Model};
use super::cost::Sizes;
use crate::codes::CodeName::{self, ReedSolomon as Rs};
use crate::codes::STEP_LEN;
use crate::layout::{DEFAULT_CODEWORD_LEN, Layout, LayoutOptions, smallest_unit};
use crate::size;
use anyhow::{Result, anyhow, ensure};
use eccbd::nand::OnDie;
use eccbd::{Code, Guarantee};

/// No layout is recommended that takes noise for data more often.
pub const MAX_NOISE_PASS: f64 = 1e-3;
/// The mount ends a directory's log on NAND after so many pages.
const LOG_PAGES: u32 = 16;
const MIN_BLOCK_DATA_LEN: u32 = 128;
/// The codewords that are tried unless one is asked for.
const CODEWORD_LENS: std::ops::RangeInclusive<u32> = 8..=4096;
/// A larger unit than this is a last resort, unless the medium's pages call for it.
const MODEST_UNIT_LEN: u32 = 256;
/// The codes that are compared, and the layouts that the table shows beside the main code's.
const PLANNED: [CodeName; 8] =
    [CodeName::DEFAULT, CodeName::CRC32_HD8, Rs(4), Rs(8), Rs(12), Rs(16), Rs(24), Rs(32)];
const SHOWN: [(CodeName, u32); 3] = [(CodeName::CRC32_HD8, 32), (Rs(8), 128), (Rs(16), 128)];

pub struct Candidate {
    pub layout: Layout,
    /// What littlefs works with under the mount. Its cache is the most units' data that fit the
    /// user's and tile a block.
    pub sizes: Sizes,
    /// The blocks that littlefs gets, and those of the medium.
    pub block_count: u64,
    pub all_blocks: u64,
    /// Those of the medium, or of one side of a mirror.
    pub codewords: u64,
    pub guarantee: Guarantee,
    pub model: Model,
}

impl Candidate {
    fn new(args: &Args, options: &LayoutOptions) -> Result<Self> {
        let layout = options.or_defaults()?;
        let (guarantee, model) = guarantee_and_model(&layout)?;
        let (tiling, is_nand) = (layout.tiling()?, layout.code.is_for_nand());
        let (unit, block) = (tiling.unit_data_len(), tiling.logical.erase_size());
        ensure!(
            block >= MIN_BLOCK_DATA_LEN,
            "littlefs needs {MIN_BLOCK_DATA_LEN} bytes of data in a block, and {} bytes hold only \
             {block}; treat several erase blocks as one",
            layout.erase_size,
        );
        let cache_size = args.cache_size.unwrap_or(unit);
        ensure!(
            cache_size >= unit,
            "the mount refuses a cache of less than one unit's data; \
             {layout} needs --cache-size {unit}, not {cache_size}"
        );
        let cache = tiling.largest_tile(cache_size);
        let block_count = layout.usable_blocks(args.capacity());
        if is_nand || layout.is_mirrored {
            layout.check_whole_blocks("--capacity", args.capacity())?;
            let least = size::as_option(layout.len_for(2));
            ensure!(block_count >= 2, "NAND keeps a reserve, so --capacity is at least {least}");
        }
        let log = if is_nand { block.min(LOG_PAGES * unit) } else { block };
        let sides = 1 + u32::from(layout.is_mirrored);
        let sizes = Sizes { unit, cache, log, block, copies: 2, sides };
        let side = block_count * u64::from(layout.erase_size);
        let len = if layout.is_mirrored { side } else { args.capacity() };
        let codewords = len / u64::from(if is_nand { STEP_LEN } else { layout.codeword_len });
        let all_blocks = args.capacity() / u64::from(layout.block_len());
        Ok(Self { layout, sizes, block_count, all_blocks, codewords, guarantee, model })
    }

    /// The share of the medium that check bytes take.
    pub fn overhead(&self) -> f64 {
        self.layout.code.check_len() as f64 / f64::from(self.layout.codeword_len)
    }

    pub fn is_reed_solomon(&self) -> bool {
        self.guarantee.symbol_bits() > 1
    }

    /// On NAND only Linux's codes and a chip's own can be, and whoever names those has no choice.
    pub fn is_too_noisy(&self) -> bool {
        self.guarantee.noise_pass_chance() > MAX_NOISE_PASS && !self.layout.code.is_for_nand()
    }

    /// The chance that one codeword is lost.
    pub fn loss(&self, rate: f64) -> f64 {
        if self.layout.is_mirrored { self.model.mirrored(rate)[0] } else { self.model.loss(rate) }
    }

    /// The chance that one codeword is wrong.
    pub fn miscorrection(&self, rate: f64) -> f64 {
        let model = &self.model;
        if self.layout.is_mirrored { model.mirrored(rate)[1] } else { model.miscorrection(rate) }
    }

    pub fn chance_of_any_loss(&self, bit_error_rate: f64) -> f64 {
        chance::in_any(self.loss(bit_error_rate), self.codewords)
    }
}

fn guarantee_and_model(layout: &Layout) -> Result<(Guarantee, Model)> {
    if let Some(flips) = layout.correct.filter(|_| layout.code == CodeName::OnDie) {
        // It is taken for BCH, which needs 13 check bits for each flip.
        let guarantee = OnDie::new(flips)?.guarantee();
        return Ok((guarantee, Model::of_step(guarantee, 8 * STEP_LEN + 13 * flips)));
    }
    let (guarantee, bits) = (layout.build_code()?.guarantee(), 8 * layout.codeword_len);
    let generator = layout.code.algorithm().map(|crc| crc.polynomial());
    let model = match layout.code.is_for_nand() {
        true => Model::of_step(guarantee, bits),
        false => Model::new(guarantee, bits, 8 * layout.code.check_len() as u32, generator),
    };
    Ok((guarantee, model))
}

/// The code that is named, or each of ours that fits the spare area.
fn on_nand(args: &Args) -> Result<Vec<Candidate>> {
    let with = |code| Candidate::new(args, &LayoutOptions { code, ..args.options() });
    let chosen = with(args.code)?;
    let is_weaker = |code: &CodeName| args.code.is_none() && *code != chosen.layout.code;
    let weaker = CodeName::bch_codes().take_while(is_weaker);
    let mut all: Vec<_> = weaker.flat_map(|code| with(Some(code))).collect();
    all.push(chosen);
    Ok(all)
}

/// Every layout that `args` allow. One that is too noisy comes again with less correction.
pub fn candidates(args: &Args) -> Result<Vec<Candidate>> {
    if args.is_nand() {
        return on_nand(args);
    }
    let codes = match args.code {
        Some(code) => vec![code],
        None => PLANNED.to_vec(),
    };
    let mut lens: Vec<u32> = match args.codeword {
        Some(len) => vec![len],
        None => CODEWORD_LENS.filter(|&len| args.erase_size().is_multiple_of(len)).collect(),
    };
    // The usual layout comes first: the one whose unit, and then codeword, is nearest the default.
    let distance = |len| {
        [smallest_unit(len, args.prog_size()), len]
            .map(|size| remoteness(size, DEFAULT_CODEWORD_LEN))
    };
    lens.sort_by_key(|&len| distance(len));

    let (mut found, mut first_error) = (Vec::new(), None);
    for (&code, &len) in codes.iter().flat_map(|code| lens.iter().map(move |len| (code, len))) {
        let with = |correct| {
            let (code, codeword) = (Some(code), Some(len));
            Candidate::new(args, &LayoutOptions { code, codeword, correct, ..args.options() })
        };
        match with(args.correct) {
            Ok(full) => {
                let lowerable = full.is_too_noisy() && args.correct.is_none();
                let fewer = (1..if lowerable { full.guarantee.corrects() } else { 0 }).rev();
                found.push(full);
                found.extend(
                    fewer.flat_map(|errors| with(Some(errors))).find(|it| !it.is_too_noisy()),
                );
            }
            Err(error) => drop(first_error.get_or_insert(error)),
        }
    }
    if found.is_empty() {
        let (size, lens) = (args.erase_size(), CODEWORD_LENS);
        return Err(first_error.unwrap_or_else(|| {
            anyhow!(
                "no codeword of {} to {} bytes divides an erase block of {size}",
                lens.start(),
                lens.end()
            )
        }));
    }
    Ok(found)
}

/// How far apart two sizes are: their ratio, in thousandths.
fn remoteness(a: u32, b: u32) -> u64 {
    1000 * u64::from(a.max(b)) / u64::from(a.min(b))
}

/// The layout to use at `bit_error_rate`, unless each one is too noisy. In order of preference:
///
/// 1. the default code, correcting two flips or more, with the longest codeword that meets the
///    target and does not enlarge the unit beyond that of the usual codeword;
/// 2. the least overhead that meets the target in a modest unit, with a CRC before Reed-Solomon;
/// 3. the least loss.
///
/// On NAND it is the strongest code, since the spare area is there anyway.
pub fn recommend<'a>(
    all: &'a [Candidate],
    args: &Args,
    bit_error_rate: f64,
) -> Option<&'a Candidate> {
    if args.is_nand() {
        return all.last();
    }
    let useful = |it: &&Candidate| it.guarantee.corrects() > 0 || args.correct == Some(0);
    let allowed = all.iter().filter(useful).filter(|it| !it.is_too_noisy());
    let (enough, short): (Vec<_>, Vec<_>) =
        allowed.partition(|it| it.chance_of_any_loss(bit_error_rate) <= args.max_loss);
    // This goes on telling layouts apart when some loss is all but certain.
    let lost_share = |it: &Candidate| it.loss(bit_error_rate);

    let usual = &all[0].layout;
    let is_usual = |it: &&Candidate| {
        it.layout.code == usual.code
            && it.guarantee.corrects() >= all[0].guarantee.corrects().min(2)
            && it.layout.codeword_len >= usual.codeword_len
            && it.layout.unit_len <= usual.unit_len
    };
    let is_bulky = |it: &Candidate| it.layout.unit_len > usual.unit_len.max(MODEST_UNIT_LEN);
    let cost = |it: &Candidate| (is_bulky(it), it.overhead(), it.is_reed_solomon(), lost_share(it));
    (enough.iter().copied().filter(is_usual).max_by_key(|it| it.layout.codeword_len))
        .or_else(|| least(enough, cost))
        .or_else(|| least(short, lost_share))
}

fn least<K: PartialOrd>(
    among: Vec<&Candidate>,
    key: impl Fn(&Candidate) -> K,
) -> Option<&Candidate> {
    among.into_iter().reduce(|best, other| if key(other) < key(best) { other } else { best })
}

/// A short table: the recommendation, its neighbours, and one layout of each other main code.
pub fn shortlist<'a>(
    all: &'a [Candidate],
    args: &Args,
    best: Option<&'a Candidate>,
) -> Vec<&'a Candidate> {
    if args.is_nand() {
        return all.iter().collect();
    }
    let main = args.code.unwrap_or(CodeName::DEFAULT);
    let nearest = |(code, len): (CodeName, u32)| {
        let of_code = all.iter().filter(|it| it.layout.code == code).collect();
        least(of_code, |it| (it.guarantee.corrects() == 0, remoteness(it.layout.codeword_len, len)))
            .map(|it| (code, it.layout.codeword_len))
    };
    let wanted = [32, 64, 128, 256].map(|len| (main, len)).into_iter().chain(SHOWN);
    let wanted: Vec<_> = wanted.filter_map(nearest).collect();

    let is_best = |it: &Candidate| best.is_some_and(|best| best.layout == it.layout);
    let is_wanted = |it: &Candidate| wanted.contains(&(it.layout.code, it.layout.codeword_len));
    // A noisy layout is shown only to someone who asked about its code or its correction.
    let is_shown =
        |it: &Candidate| args.code.is_some() || args.correct.is_some() || !it.is_too_noisy();
    let mut rows: Vec<_> =
        all.iter().filter(|it| is_best(it) || is_wanted(it) && is_shown(it)).collect();
    let rank = |code| all.iter().position(|it| it.layout.code == code);
    rows.sort_by_key(|it| (rank(it.layout.code), it.layout.codeword_len));
    rows
}
