//! Random damage to both blocks of one pair, however much.

use crate::life::targets::NOR;
use crate::life::*;
use eccbd::sim::{Harm, Rng};
use std::ops::Range;

/// Gives a file in `directory` one attribute after another, each of which starts with its number.
/// Returns the pair, and where in it each commit lies. Those before a compaction lie nowhere.
fn commit(board: &Board, directory: &str, rng: &mut Rng) -> ([u32; 2], Vec<Range<usize>>) {
    let path = format!("{directory}/f");
    let set_up =
        |fs: &dyn Files| fs.mkdir("d").and(fs.write("kept", b"1")).and(fs.write(&path, b""));
    board.boot(Start::MountOrFormat, set_up).flatten().unwrap();
    let pair = board.directories().unwrap()[usize::from(directory == "d")].1[0];
    let mut commits = Vec::new();
    let work = |fs: &dyn Files| {
        for number in 0..2 + rng.below(20) as u8 {
            let (erases, start) = (board.chip.counts().erases, board.chip.written_len(pair[0]));
            fs.set_attribute(&path, &vec![number; pick(rng, &[1, 1, 30, 70])]).unwrap();
            let is_appended = board.chip.counts().erases == erases;
            if !is_appended {
                commits.fill(0..0);
            }
            commits.push(
                if is_appended { start.next_multiple_of(board.target.unit_len as usize) } else { 0 }
                    ..board.chip.written_len(pair[0]),
            );
        }
    };
    board.boot(Start::Mount, work).unwrap();
    (pair, commits)
}

fn trial(&seed: &u64) -> Result<(), String> {
    let target = &NOR[seed as usize % NOR.len()];
    let (board, rng) = (Board::usual(Front::Mount, target), &mut Rng::new(seed));
    let directory = pick(rng, &["", "d", "d"]);
    let (pair, commits) = commit(&board, directory, rng);
    let unit_len = target.unit_len as usize;
    let mut hits = [Vec::new(), Vec::new()];
    for _ in 0..2 + rng.below(5) {
        let reach = pick(rng, &[commits[commits.len() - 1].end, target.erase_size as usize]);
        let at = rng.below(reach as u64) as usize;
        for &side in pick(rng, &[&[0][..], &[1], &[0, 1]]) {
            board.chip.harm(pair[side], Extent::Codeword(at), pick(rng, Harm::ALL));
            hits[side].push(at / unit_len * unit_len);
        }
    }
    let is_hit =
        |side: usize, commit: &Range<usize>| hits[side].iter().any(|at| commit.contains(at));
    let (cells, block_len) = (board.chip.bytes(), target.erase_size as usize);
    let is_end = |at: usize| {
        let span = |block| cells[block as usize * block_len..][at..block_len].iter();
        pair.into_iter().all(|block| span(block).take(2 * unit_len).all(|&it| it == 0xFF))
    };
    // The manual has both limits: a block with no start may be an older log, and two erased units
    // in each block are an end.
    let is_kept = |commit: &Range<usize>| {
        let is_in = |side: usize| {
            !(is_hit(side, commit) || (hits[side].contains(&0) && is_hit(1 - side, commit)))
        };
        let is_behind_an_end = hits.concat().iter().any(|&at| at < commit.start && is_end(at));
        !commit.is_empty() && (is_in(0) || is_in(1)) && !is_behind_an_end
    };
    let shown = |start| {
        board.boot(start, |fs| fs.attribute(&format!("{directory}/f")).map(|it| it.map(|it| it[0])))
    };
    let first = shown(Start::ReadOnly);
    trace!("{commits:?} {hits:?} {first:?}");
    if let Ok(number) = first {
        let missing = number.ok().flatten().map_or(0, |it| usize::from(it) + 1);
        ensure(!commits[missing..].iter().any(is_kept), "it went back")?;
        let later = [Start::Mount; 2].map(shown);
        ensure(later == [first; 2], &format!("{first:?} became {later:?}"))?;
    }
    let kept = during("the boot", board.boot(Start::MountOrFormat, |fs| fs.read("kept")))?;
    ensure(directory.is_empty() || kept == Ok(b"1".into()), "a file outside it is lost")
}

/// Damage that takes too many steps to set up by hand.
#[test]
fn twins_that_do_not_fit_or_are_refused_cost_nothing() {
    assert_each([1457, 20780, 7605, 11478], trial);
}

#[test]
fn a_directory_is_refused_or_shows_each_commit_that_is_left_and_the_next_boot_mounts() {
    assert_each(sample((first_seed()..).take(2_000), 10), trial);
}
