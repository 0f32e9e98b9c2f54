//! A directory's two blocks, and whether the state that can be read from them is their newest.
//!
//! littlefs takes the newer block that starts with a valid commit, and stops at the first commit
//! that fails. Both steps fall back on an older state without a word. This file notices.

use super::log::{self, End, Log};
use super::state::{Slot, State};
use crate::image::block::{Kind, Word};
use crate::image::volume::Volume;
use std::io;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Sound,
    /// The last write can't be read, as after a power cut.
    Torn,
    /// Finished writes can't be read, so the state is an older one.
    RolledBack,
    Unreadable,
}

pub struct Pair {
    /// As the device reads it; or, after a rollback, as much as can be pieced together.
    pub state: State,
    /// Contents that were written after the damage, and whose names can't be told.
    pub nameless: Vec<Slot>,
    pub verdict: Verdict,
    /// The block that the verdict is about.
    pub block: u32,
    /// Whether a newer state could lie past the end of the dump.
    pub meets_the_end: bool,
    /// Whether the commits that make up the state needed correction.
    pub is_corrected: bool,
}

impl Pair {
    pub fn read(volume: &mut Volume, mut numbers: [u32; 2]) -> io::Result<Self> {
        let unit = volume.unit_size();
        let mut logs =
            [volume.read(numbers[0])?, volume.read(numbers[1])?].map(|b| Log::new(b, unit));
        let prefers_second = match logs.each_ref().map(|log| !log.commits.is_empty()) {
            [true, true] => is_newer(logs[1].revision(), logs[0].revision()),
            [false, false] => logs[1].later_runs.len() > logs[0].later_runs.len(),
            [_, second] => second,
        };
        if prefers_second {
            logs.swap(0, 1);
            numbers.swap(0, 1);
        }
        let [active, other] = &logs;
        let own = match active.end {
            _ if active.commits.is_empty() => Verdict::Unreadable,
            End::Torn if is_cut(volume, numbers[0], active) => Verdict::RolledBack,
            end => verdict_of(end),
        };
        let others = match own {
            Verdict::Unreadable => Verdict::Unreadable,
            _ if other.commits.is_empty() => judge_unreadable(volume, numbers, active, other),
            _ => Verdict::Sound,
        };
        let has_room = active.len() < volume.block_size();
        let mut pair = Self {
            state: State::replay(numbers[0], &active.block, &active.commits),
            nameless: Vec::new(),
            is_corrected: active.block.has_corrections(0..active.len()),
            verdict: own.max(others),
            block: numbers[usize::from(others > own)],
            meets_the_end: (has_room && volume.is_past_the_dump(numbers[0], active.len()))
                || (other.commits.is_empty() && volume.is_past_the_dump(numbers[1], 0)),
        };
        for (index, verdict) in [own, others].into_iter().enumerate() {
            if verdict >= Verdict::RolledBack {
                pair.salvage(numbers[index], &logs[index]);
            }
        }
        Ok(pair)
    }

    /// Adds what the commits beyond the damage hold. A lost commit may have shifted every id, so
    /// only an entry that is named in the same run can be told from the others.
    fn salvage(&mut self, number: u32, log: &Log) {
        for run in &log.later_runs {
            let later = State::replay(number, &log.block, run);
            self.state.tail = later.tail.or(self.state.tail);
            for slot in later.slots.into_iter().filter(|slot| slot.content.is_some()) {
                let slots = &mut self.state.slots;
                match slots.iter().position(|known| known.name == slot.name) {
                    _ if slot.name.is_none() => self.nameless.push(slot),
                    Some(index) => slots[index] = slot,
                    None => slots.push(slot),
                }
            }
        }
    }
}

fn verdict_of(end: End) -> Verdict {
    match end {
        End::Clean => Verdict::Sound,
        End::Torn => Verdict::Torn,
        End::Broken => Verdict::RolledBack,
    }
}

/// Revisions wrap round.
fn is_newer(revision: u32, other: u32) -> bool {
    revision.wrapping_sub(other) as i32 > 0
}

/// Whether the dump stops inside what is written of a log, so that nothing shows it to be torn.
fn is_cut(volume: &Volume, number: u32, log: &Log) -> bool {
    let Some(last) = log.block.words.iter().rposition(|word| word.kind != Kind::Padding) else {
        return false;
    };
    let offset = last * log.block.data_len;
    volume.position(number, last + 1) >= volume.held_end
        && volume.held_end < volume.area.end
        && log.block.looks_written(offset..offset + 1)
}

/// Judges a block that has no valid first commit. It matters only if it is the newer one.
fn judge_unreadable(volume: &mut Volume, numbers: [u32; 2], active: &Log, other: &Log) -> Verdict {
    let (size, revision) = (volume.block_size(), active.revision());
    let newer_verdict = match other.end {
        _ if is_cut(volume, numbers[1], other) => Verdict::RolledBack,
        end => verdict_of(end).max(Verdict::Torn),
    };
    let has_filled = other.block.looks_written(size - size / 4..size);
    let was_due_to_move =
        active.len() >= size - size / 4 || is_fresh_from_format(numbers[0], active);
    match is_the_newer(volume, revision, other, was_due_to_move && !has_filled) {
        Some(true) => return newer_verdict,
        Some(false) => return Verdict::Sound,
        None => {}
    }
    if is_fresh_from_format(numbers[0], active) {
        return Verdict::RolledBack;
    }
    let is_blank = |word: &Word| !matches!(word.kind, Kind::Data | Kind::Uncorrectable);
    // A pair's first block gets one of these revisions when the second is erased.
    let may_be_new = revision <= 1;
    if volume.is_past_the_dump(numbers[1], 0) {
        let looks_trimmed = volume.is_past_the_dump(numbers[0], active.len().min(size - 1));
        let never_filled = looks_trimmed || active.len() <= size - size / 8;
        return if may_be_new && never_filled { Verdict::Sound } else { Verdict::RolledBack };
    }
    if may_be_new && !other.block.looks_written(0..size) {
        return Verdict::Sound;
    }
    let failed = |word: &Word| word.kind == Kind::Uncorrectable;
    let patches =
        other.block.words.split(|word| !failed(word)).filter(|run| !run.is_empty()).count();
    let Some(last) = other.all_commits().last() else {
        // One long commit that was finished, and then hit at its start?
        let was_finished =
            other.end == End::Broken && patches == 1 && other.block.has(Kind::Data, 0..size);
        return if was_finished && was_due_to_move && !has_filled {
            Verdict::RolledBack
        } else {
            Verdict::Torn
        };
    };

    // The block was once a log. littlefs leaves a log when it is full, and erases the other.
    let was_full = last.end >= size - size / 4;
    let had_no_reason_to_move = active.len() < size - size / 4
        && active.end == End::Clean
        && !active.block.has_corrections(0..active.len() + volume.unit_size())
        && active.has_forward_crcs() == other.has_forward_crcs();
    let older = revision.wrapping_sub(1);
    let is_half_erased = (was_full && other.block.words.first().is_some_and(is_blank))
        || (other.revision() & older == older && patches >= 3);
    if is_half_erased || (was_full && had_no_reason_to_move) {
        Verdict::Torn
    } else {
        Verdict::RolledBack
    }
}

/// Whether `other` is newer than `revision`, if its own revision can be made out. One that
/// `looks_newer` by its length is not called older on the word of an uncorrectable codeword.
fn is_the_newer(
    volume: &mut Volume,
    revision: u32,
    other: &Log,
    looks_newer: bool,
) -> Option<bool> {
    let block = &other.block;
    if !block.has(Kind::Uncorrectable, 0..4) {
        // Anything but the next revision is an older log, or what the block held before; unless a
        // miscorrection made it up. A new pair rounds the revision that it finds up a little.
        let age = revision.wrapping_sub(other.revision()) as i32;
        let is_credible = !block.has_corrections(0..4) || (-1..1 << 16).contains(&age);
        return (block.has(Kind::Data, 0..4) && is_credible).then_some(age == -1);
    }
    // The flip that made the codeword uncorrectable may lie in the revision itself.
    let guesses = [(revision.wrapping_add(1), true), (revision.wrapping_sub(1), false)];
    let is_strong =
        block.data_len >= 4 && volume.decoder.code.guarantee().noise_pass_chance() < 0.01;
    let decodes_with = |(guess, _): &(u32, bool)| {
        let mut codeword = block.physical[..volume.decoder.codeword_len].to_vec();
        codeword[..4].copy_from_slice(&guess.to_le_bytes());
        Word::decode(&mut volume.decoder, &mut codeword).kind == Kind::Data
            && codeword[..4] == guess.to_le_bytes()
    };
    let proven = guesses.into_iter().filter(|_| is_strong).find(decodes_with);
    let stored = guesses.into_iter().find(|(guess, _)| *guess == other.revision());
    // A wiped codeword spells a revision too, but no tag.
    proven
        .or(stored.filter(|&(_, newer)| log::may_start(&block.data) && (newer || !looks_newer)))
        .map(|(_, newer)| newer)
}

/// A format writes an empty root to block 0, and at once a newer copy to block 1.
fn is_fresh_from_format(number: u32, log: &Log) -> bool {
    let mut tags = log.commits.iter().flat_map(|commit| &commit.tags);
    number == 0 && tags.all(|tag| tag.id == 0)
}
