//! A directory's two blocks: the mount's reading of them, the evidence that only a desk has time
//! for, and what can be salvaged from beyond the damage.

use crate::image::block::{Block, Kind, Word, le32};
use crate::image::commit::{self, Commit, Slot};
use crate::image::volume::Volume;
use eccbd::internal::littlefs::{self as reader, Depth, Kinship, Log, Row, Source, Stop, View};
use std::io;

/// How many runs of commits are salvaged from one block.
const MOST_RUNS: usize = 64;
/// A new pair rounds up the revision that it finds in its second block, by less than this.
const ROUNDING: u32 = 1 << 20;

/// What the state of a pair is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Sound,
    /// A power cut explains what can't be read. So would damage to the newest commits.
    Torn,
    /// Finished commits can't be read, so the state is an older one.
    Damaged,
    /// Neither block has a valid commit.
    Unreadable,
}

pub struct Pair {
    pub log: Log,
    /// As the device reads them; or, after a rollback, as much as can be pieced together. One that
    /// was written after the damage may have no name.
    pub slots: Vec<Slot>,
    pub verdict: Verdict,
    /// The blocks that the verdict is about.
    pub blamed: Vec<u32>,
    /// Whether a newer state could lie past the end of the dump.
    pub meets_the_end: bool,
    /// Whether the log needed correction, or its copy.
    pub is_corrected: bool,
    /// Whether that took more than the code and the copy.
    pub is_mended: bool,
}

/// One of the two blocks, as it lies.
struct Half {
    number: u32,
    block: Block,
    /// Where valid commits start that its log does not reach.
    strays: Vec<usize>,
}

impl Pair {
    pub fn read(volume: &mut Volume, numbers: [u32; 2]) -> io::Result<Self> {
        let (read, data, strays) = volume.as_mounted(|medium| {
            let read = reader::Pair::read(medium, numbers, Depth::Whole);
            let (mut data, Log { block, end, .. }) = (Vec::new(), read.log);
            while data.len() < end as usize {
                data.extend(medium.unit(block, data.len() as u32, true).data);
            }
            medium.select(View::NONE);
            let is_copy = read.view.kinship == Kinship::Copy;
            let mut strays = |block, from: u32, is_sought: bool| {
                let mut next = Some(from).filter(|_| is_sought);
                let starts = std::iter::from_fn(|| {
                    next = reader::find_commit(medium, block, next? + 1);
                    Some(next? as usize)
                });
                starts.take(16 * MOST_RUNS).collect::<Vec<_>>()
            };
            let in_spare = read.row.is_damaged() || !(is_copy || read.has_older);
            let own = strays(block, end, read.row.is_damaged());
            (read, data, [own, strays(read.spare, if is_copy { end } else { 0 }, in_spare)])
        })?;
        let (log, end, is_copy) =
            (read.log, read.log.end as usize, read.view.kinship == Kinship::Copy);
        let [own, spare] = strays;
        let own = Half { number: log.block, block: volume.read(log.block)?, strays: own };
        let spare = Half { number: read.spare, block: volume.read(read.spare)?, strays: spare };

        let is_spare_missing = volume.is_past_the_dump(spare.number, 0);
        let is_past =
            |half: &Half| end < half.block.data.len() && volume.is_past_the_dump(half.number, end);
        let meets_the_end = is_spare_missing || (is_past(&own) && (!is_copy || is_past(&spare)));
        let mut verdicts = [judge_end(volume, &read, &own, &spare)?, Verdict::Sound];
        if !is_copy && !read.has_older {
            verdicts[1] = judge_spare(volume, &log, &data, &spare);
        }
        for (verdict, half) in verdicts.iter_mut().zip([&own, &spare]) {
            // Nothing shows a block to be torn if the dump stops inside what is written of it.
            let is_cut = half.is_cut(volume) || volume.is_past_the_dump(half.number, 0);
            *verdict =
                if *verdict == Verdict::Torn && is_cut { Verdict::Damaged } else { *verdict };
        }
        let is_touched = |range: std::ops::Range<usize>| {
            own.block.has_corrections(range.clone())
                || own.block.data[range.clone()] != data[range.clone()]
                || (is_copy && spare.block.has_corrections(range))
        };
        let mut pair = Self {
            log,
            slots: commit::slots(&data, 0, &log, is_touched),
            verdict: verdicts[0].max(verdicts[1]),
            blamed: Vec::new(),
            meets_the_end,
            is_corrected: is_touched(0..end),
            is_mended: read.view.attempt > 0,
        };
        // The mount's table speaks of both blocks. A stranger that is older has nothing to add.
        let mut halves = [(verdicts[0], &own), (verdicts[1], &spare)];
        if read.row == Row::Lost || (read.row == Row::Gap && (is_copy || own.strays.is_empty())) {
            halves[1].0 = verdicts[0];
            // The newer comes last, if its revision can be believed.
            let lead = own.revision().wrapping_sub(spare.revision()) as i32;
            halves.swap(0, usize::from(read.row == Row::Lost && lead > 0));
        }
        for (_, half) in halves.into_iter().filter(|(verdict, _)| *verdict >= Verdict::Damaged) {
            pair.blamed.push(half.number);
            pair.salvage(half);
        }
        Ok(pair)
    }

    /// Adds what the commits beyond the damage hold. A lost commit may have shifted every id, so
    /// only an entry that is named in the same run can be told from the others.
    fn salvage(&mut self, Half { block, strays, .. }: &Half) {
        let (mut from, mut budget) = (0, (4 << 20) + 16 * block.data.len());
        let is_readable = |it: &Commit| !block.has(Kind::Uncorrectable, it.start..it.checked_end);
        let runs = strays.iter().filter_map(|&start| {
            let first =
                (start >= from).then(|| Commit::stranded(&block.data, start, &mut budget))??;
            let run: Vec<_> = first.and_later(&block.data).take_while(is_readable).collect();
            from = run.last()?.end;
            Some((start, run))
        });
        for (start, run) in runs.take(MOST_RUNS) {
            let (last, tail) = (&run[run.len() - 1], run.iter().rev().find_map(|it| it.tail));
            let log = Log { end: last.end as u32, chain: last.chain, count: 0x3FF, ..self.log };
            self.log.tail = tail.or(self.log.tail);
            for slot in commit::slots(&block.data, start, &log, |_| false) {
                let is_same = |known: &&mut Slot| {
                    known.name == slot.name
                        && (slot.name.is_some() || known.content == slot.content)
                };
                match self.slots.iter_mut().find(is_same) {
                    Some(known) => *known = slot,
                    None => self.slots.push(slot),
                }
            }
        }
    }
}

impl Half {
    fn revision(&self) -> u32 {
        le32(&self.block.data, 0).unwrap_or(0)
    }

    /// Whether the dump stops inside what is written of it.
    fn is_cut(&self, volume: &Volume) -> bool {
        self.block.words.iter().rposition(|word| word.kind != Kind::Padding).is_some_and(|last| {
            let offset = last * self.block.data_len;
            volume.position(self.number, last + 1) >= volume.held_end
                && volume.held_end < volume.area.end
                && self.block.looks_written(offset..offset + 1)
        })
    }

    /// Whether the check bytes, or with none the first CRC, prove that it had `revision`. The flip
    /// that spoils the first codeword may lie in the revision itself.
    fn proves(&self, volume: &mut Volume, revision: u32) -> bool {
        let (block, decoder) = (&self.block, &mut volume.decoder);
        let revised = |bytes: &[u8]| [&revision.to_le_bytes(), &bytes[4..]].concat();
        let Some(code) = &decoder.code else {
            return Commit::after(&revised(&block.data), None).is_some();
        };
        decoder.data_len >= 4 && code.guarantee().noise_pass_chance() < 0.01 && {
            let mut codeword = revised(&block.physical[..decoder.codeword_len]);
            Word::decode(decoder, &mut codeword).kind == Kind::Data
                && le32(&codeword, 0) == Some(revision)
        }
    }
}

/// What the end of the log shows.
fn judge_end(
    volume: &mut Volume,
    read: &reader::Pair,
    own: &Half,
    spare: &Half,
) -> io::Result<Verdict> {
    let (Half { block, .. }, log, unit) = (own, &read.log, volume.unit_size());
    let (end, size) = (log.end as usize, block.data.len());
    // An erase of RAM or of a card may do nothing, so that a log runs into an older one.
    let runs_into_old_data = read.view.kinship != Kinship::Copy
        && log.stop == Stop::End
        && block.has(Kind::Data, end..end + unit)
        && !block.has_corrections(end..end + unit)
        && (volume.decoder.code.is_some()
            || (log.forward_crc[0] == 0 && {
                let mut flipped = block.data.clone();
                flipped[end] ^= 0x80;
                commit::log(&flipped).end == log.end
            }));
    match read.row {
        Row::Lost => return Ok(Verdict::Unreadable),
        Row::Gap if !runs_into_old_data || own.strays.is_empty() => return Ok(Verdict::Damaged),
        _ if runs_into_old_data || !read.is_open_ended => return Ok(Verdict::Sound),
        _ => {}
    }
    let stop = if let Stop::Unreadable(offset) = log.stop { offset as usize } else { end };
    let ends_in_noise = |block: &Block| block.has(Kind::Uncorrectable, size - 1..size);
    let erases_to_noise = stop + unit < size
        && ends_in_noise(block)
        && (ends_in_noise(&spare.block)
            || (ends_in_noise(&volume.read(0)?) && ends_in_noise(&volume.read(1)?)));
    // With no copy, only this shows that more is spoilt than the one unit that a cut can tear.
    let is_spoilt = |at: usize| {
        block.has(Kind::Uncorrectable, at..at + unit) && block.looks_written(at..at + unit)
    };
    let had_no_copy = read.has_older || !spare.block.looks_written(0..size);
    Ok(if !block.looks_written(end..stop + 2 * unit) || (erases_to_noise && stop == end) {
        Verdict::Sound
    } else if had_no_copy && !erases_to_noise && is_spoilt(stop) && is_spoilt(stop + unit) {
        Verdict::Damaged
    } else {
        Verdict::Torn
    })
}

/// Firmware takes a block with no valid commit for a lost copy. Where no copies were kept, it may
/// have been the newer block, of revision R + 1; or the older, of R - 1; or never written.
fn judge_spare(volume: &mut Volume, log: &Log, data: &[u8], spare: &Half) -> Verdict {
    let (Half { block, .. }, found, size) = (spare, spare.revision(), spare.block.data.len());
    let [older, same, newer] = [-1, 0, 1].map(|step| log.revision.wrapping_add_signed(step));
    // A log is compacted once it is nearly full.
    let (nearly_all, is_root) = (size - size / 8, log.block.max(spare.number) == 1);
    let is_full = log.end as usize > nearly_all;
    let spoilt = block.words.iter().filter(|word| word.kind == Kind::Uncorrectable).count();
    let is_copy = |&start: &usize| {
        data.get(start..start + 16).is_some_and(|own| block.data[start..].starts_with(own))
    };
    let was_log = block.has(Kind::Uncorrectable, 0..8) || commit::may_start(&block.data);
    let seems_newer = (found != older || found == 0)
        && is_full
        && (1..=4).contains(&spoilt)
        && !block.looks_written(nearly_all..size);

    if spare.strays.iter().any(is_copy) || spare.proves(volume, same) || spare.proves(volume, older)
    {
        Verdict::Sound
    } else if !spare.strays.is_empty() && (seems_newer || spare.proves(volume, newer)) {
        Verdict::Damaged
    } else if was_log && found == older && found != 0 {
        Verdict::Sound
    } else {
        // A new pair counts on from what its second block holds, or from 0. A format writes both.
        let is_erased = !block.looks_written(0..8);
        let counts_on = !was_log && !is_erased && same.wrapping_sub(found) < ROUNDING;
        // Erased, it says nothing against a full log; nor where a dump was trimmed inside that.
        let is_trimmed = volume.is_past_the_dump(log.block, (log.end as usize).min(size - 1));
        let is_unwritten = is_erased && (is_trimmed || !volume.is_past_the_dump(spare.number, 0));
        let is_new = counts_on || (same <= 1 && found != newer && (!is_full || is_unwritten));
        if is_new && !is_root { Verdict::Sound } else { Verdict::Torn }
    }
}
