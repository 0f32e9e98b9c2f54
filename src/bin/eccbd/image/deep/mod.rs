//! Recovery past the code's guarantee, with littlefs's commit CRC as a second code.
//!
//! A search proposes the bits that may have flipped, and the library's reader says whether the
//! commit then verifies. Each proposal is a chance of 1 in 2^32 to accept wrong bytes, so they are
//! few, and counted. What is accepted becomes a patch on the volume, which all later reads see.

mod commit_crc;
mod guess;
mod neighbours;

pub use guess::{Guess, guess};
pub use neighbours::Effort;

use super::block::{Block, Kind, le32};
use super::commit::Commit;
use super::fs::pair::{Pair, Verdict};
use super::volume::Volume;
use commit_crc::Syndromes;
use eccbd::crc::CRC32;
use eccbd::internal::littlefs::ROOT;
use std::collections::{HashMap, HashSet};
use std::io;

/// How many combinations of codewords one commit is asked about at a time.
const MOST_PROPOSALS: usize = 4096;
/// For one, two and three flips more than the code corrects: in how many codewords of a commit.
const MOST_SUSPECTS: [usize; 3] = [64, 8, 2];
/// How many corrected codewords are suspected of a wrong correction.
const MOST_MISCORRECTED: usize = 16;

/// What a deep search did.
#[derive(Clone, Copy, Default)]
pub struct Mended {
    pub commits: u64,
    /// The chance that damage heavier than was assumed passed in any of them.
    pub chance: f64,
    /// Whether the search stopped at the bound on its work.
    pub is_spent: bool,
}

/// Mends what it can in each directory that the root leads to.
pub fn mend(volume: &mut Volume, effort: &mut Effort) -> io::Result<Mended> {
    let mut mender = Mender { volume, effort, syndromes: None, mended: Mended::default() };
    let (mut pending, mut seen) = (vec![ROOT], HashSet::new());
    while let Some(numbers) = pending.pop() {
        if numbers.iter().all(|&n| n < mender.volume.block_count() && seen.insert(n)) {
            let Pair { log, slots, .. } = mender.mend_pair(numbers)?;
            let children = slots.iter().filter_map(|slot| slot.content.pair());
            pending.extend(children.chain(log.tail.map(|tail| tail.pair)));
        }
    }
    Ok(mender.mended)
}

/// Undoes a flip or two in the first commit of an unprotected block, if its CRC shows them.
pub fn mend_first_commit(data: &mut [u8]) {
    Syndromes::new(data.len()).mend(data, None, true, &mut Effort::default());
}

/// A new pair's second block is not erased. It may hold a deleted directory, or one of an
/// unprotected filesystem, that littlefs could not read either. Mended, that would pass for the
/// newer. So a first commit must end as this layout's do, and be at most one newer than its partner.
fn belongs(first: &Commit, data: &[u8], data_len: usize, partner: Option<u32>) -> bool {
    let lead = le32(data, 0).zip(partner).map(|(own, partner)| own.wrapping_sub(partner) as i32);
    (first.end.is_multiple_of(data_len) || first.is_padded_further()) && lead <= Some(1)
}

struct Mender<'a, 'd> {
    volume: &'a mut Volume<'d>,
    effort: &'a mut Effort,
    syndromes: Option<Syndromes>,
    mended: Mended,
}

impl Mender<'_, '_> {
    fn mend_pair(&mut self, numbers: [u32; 2]) -> io::Result<Pair> {
        let pair = Pair::read(self.volume, numbers)?;
        // With no code, flips can hide from the verdict, and the search is quick.
        if pair.verdict == Verdict::Sound && !pair.is_mended && self.volume.decoder.code.is_some() {
            return Ok(pair);
        }
        self.mend_log(numbers[0], numbers[1])?;
        self.mend_log(numbers[1], numbers[0])?;
        Pair::read(self.volume, numbers)
    }

    fn mend_log(&mut self, number: u32, partner: u32) -> io::Result<()> {
        let partner = self.volume.read(partner)?.data;
        let revision = Commit::after(&partner, None).and(le32(&partner, 0));
        let (mut block, mut last) = (self.volume.read(number)?, None::<Commit>);
        loop {
            let (commit, data) = match Commit::after(&block.data, last.as_ref()) {
                Some(commit) if !block.has(Kind::Uncorrectable, commit.start..commit.end) => {
                    last = Some(commit);
                    continue;
                }
                // All the flips lie in padding or in check bytes.
                Some(commit) => (commit, block.data.clone()),
                None => {
                    let mut data = block.data.clone();
                    let found = self.search(number, &block, &mut data, last.as_ref())?;
                    let Some(commit) = found else { return Ok(()) };
                    (commit, data)
                }
            };
            if last.is_none() && !belongs(&commit, &data, block.data_len, revision) {
                return Ok(());
            }
            block = self.accept(number, &block, data, &commit)?;
            last = Some(commit);
        }
    }

    /// Changes `data` so that the commit after `last` verifies, if it finds how.
    fn search(
        &mut self,
        number: u32,
        block: &Block,
        data: &mut [u8],
        last: Option<&Commit>,
    ) -> io::Result<Option<Commit>> {
        let start = last.map_or(0, |last| last.end);
        let is_started = |kind| block.has(kind, start..start + 4);
        if !(is_started(Kind::Data) || is_started(Kind::Uncorrectable)) {
            return Ok(None);
        }
        let is_unprotected = self.volume.decoder.code.is_none();
        let syndromes = self.syndromes.get_or_insert_with(|| Syndromes::new(data.len()));
        if let Some((commit, chance)) = syndromes.mend(data, last, is_unprotected, self.effort) {
            self.mended.chance += chance;
            return Ok(Some(commit));
        }
        // Two codewords differ by a multiple of the generator, which the same CRC can't see.
        let polynomial = self.volume.layout.code.algorithm().map(|crc| crc.polynomial());
        if is_unprotected || polynomial == Some(CRC32.algorithm().polynomial()) {
            return Ok(None);
        }

        let numbers = block.word_numbers(start..data.len());
        let failed: Vec<_> =
            numbers.clone().filter(|&n| block.words[n].kind == Kind::Uncorrectable).collect();
        let corrects = self.volume.decoder.corrects().max(1);
        let corrected = numbers.filter(|&n| u32::from(block.words[n].corrected_bits) >= corrects);
        let corrected: Vec<_> = corrected.take(MOST_MISCORRECTED).collect();
        let mut lists = HashMap::new();
        for (extra, most) in (1..).zip(MOST_SUSPECTS) {
            // Its tags may be among the damage, so nothing tells where the commit ends.
            let runs = (1..=failed.len().min(most)).map(|count| &failed[..count]);
            let singles = corrected.chunks(1).filter(|_| failed.is_empty() && extra < 3);
            for suspects in runs.chain(singles) {
                let newest = suspects[suspects.len() - 1];
                let raw = self.volume.raw_codeword(number, newest)?;
                let list: &mut Vec<_> = lists.entry(newest).or_default();
                list.extend(neighbours::find(&mut self.volume.decoder, &raw, extra, self.effort));
                list.sort();
                list.dedup();
                let lists: Vec<_> = suspects.iter().map(|n| (*n, &lists[n][..])).collect();
                if let Some(commit) = self.combine(data, last, &lists) {
                    return Ok(Some(commit));
                }
                data.copy_from_slice(&block.data);
                if !failed.is_empty() && lists.iter().any(|(_, list)| list.is_empty()) {
                    break;
                }
            }
        }
        Ok(None)
    }

    /// Tries each choice of one codeword from each list, in the place that its number gives.
    fn combine(
        &mut self,
        data: &mut [u8],
        last: Option<&Commit>,
        lists: &[(usize, &[Vec<u8>])],
    ) -> Option<Commit> {
        let data_len = self.volume.decoder.data_len;
        let count = lists.iter().try_fold(1usize, |count, (_, list)| count.checked_mul(list.len()));
        let count = count.filter(|&count| count <= MOST_PROPOSALS)?;
        let commit = (0..count).find_map(|mut choice| {
            self.effort.spend(data.len() as u64 / 64).then_some(())?;
            for (number, list) in lists {
                let codeword = &list[choice % list.len()];
                data[number * data_len..][..data_len].copy_from_slice(&codeword[..data_len]);
                choice /= list.len();
            }
            Commit::after(data, last)
        })?;
        self.mended.chance += count as f64 / 2f64.powi(32);
        Some(commit)
    }

    /// Patches the codewords of `commit` to hold `data`, and reads the block again.
    fn accept(
        &mut self,
        number: u32,
        block: &Block,
        mut data: Vec<u8>,
        commit: &Commit,
    ) -> io::Result<Block> {
        let data_len = block.data_len;
        for word in block.word_numbers(commit.start..commit.end) {
            let range = word * data_len..(word + 1) * data_len;
            if block.words[word].kind == Kind::Uncorrectable
                || data[range.clone()] != block.data[range.clone()]
            {
                // What verified before stays, and no CRC covers the padding, which littlefs fills.
                let clamp = |at: usize| at.clamp(range.start, range.end);
                let before = range.start..clamp(commit.start);
                data[before.clone()].copy_from_slice(&block.data[before]);
                data[clamp(commit.checked_end.min(commit.end))..clamp(commit.end)].fill(0xFF);
                let mut codeword = data[range].to_vec();
                codeword.resize(self.volume.decoder.codeword_len, 0);
                self.volume.decoder.encode(&mut codeword);
                self.volume.patches.insert(self.volume.position(number, word), codeword);
            }
        }
        self.mended.commits += 1;
        self.volume.read(number)
    }
}
