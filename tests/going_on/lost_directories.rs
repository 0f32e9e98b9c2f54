//! Both blocks of a pair are lost, and the format that follows the failed mount repairs.

use crate::life::*;
use crate::{each_way, fill};
use eccbd::sim::{Harm, Rng, Tear};

/// Everything outside `lost` must be there and right. What is left inside it must be right too.
fn check(fs: &dyn Files, synced: &State, lost: &str) -> Result<(), String> {
    let found = during("reading", fs.recover().and_then(|()| fs.state()))?;
    let is_inside = |path: &str| lost == "/" || format!("/{path}").starts_with(&format!("{lost}/"));
    let is_wrong = |(path, node): &(&String, &Node)| match found.get(*path) {
        Some(found) => found != *node,
        None => !is_inside(path),
    };
    synced.iter().find(is_wrong).map_or(Ok(()), |(path, _)| Err(format!("{path:.24} is lost")))
}

#[test]
fn all_else_is_kept_through_a_cut_at_each_write_of_the_repair_and_a_disk_that_then_fills() {
    each_way(|original| {
        let target = &original.target;
        let synced = Workload::history(&original, first_seed()).model.synced;
        let harmed = |pair: &[u32; 2], harm| {
            let board = original.fork();
            pair.iter().for_each(|&block| board.chip.harm(block, Extent::Block, harm));
            board
        };
        let (directories, rng) = (original.directories().unwrap(), &mut Rng::new(first_seed()));
        let (mut whole, mut cut) = (Vec::new(), Vec::new());
        for (path, pairs) in &directories {
            for (pair, &harm) in
                pairs.iter().flat_map(|it| Harm::ALL.iter().map(move |harm| (it, harm)))
            {
                let board = harmed(pair, harm);
                _ = board.boot(Start::MountOrFormat, |fs| fs.recover());
                let writes = board.chip.writes() - original.chip.writes();
                whole.push((path, pair, harm, None));
                cut.extend(
                    (0..writes).map(|at| (path, pair, harm, Some((at, pick(rng, Tear::ALL))))),
                );
            }
        }
        let step = if matches!(original.chip, Chip::Nor(_)) { 3 } else { 20 };
        assert_each(
            sample(whole, step).chain(sample(cut, 20 * step)),
            |&(path, pair, harm, cut)| {
                let board = harmed(pair, harm);
                if let Some((writes, tear)) = cut {
                    board.chip.cut_power_after(writes, tear);
                    _ = board.boot(Start::MountOrFormat, |fs| fs.recover());
                    board.chip.restore_power();
                }
                board.visit(Start::MountOrFormat, |fs| {
                    check(fs, &synced, path).and_then(|()| fill(fs, target))
                })?;
                board
                    .visit(Start::Mount, |fs| check(fs, &synced, path))
                    .map_err(|it| format!("once full, {it}"))
            },
        );
    });
}

#[test]
fn the_repair_works_on_a_disk_that_is_full() {
    let target = &targets::SMALL_NOR;
    let original = Board::usual(Front::Mount, target);
    Workload::history(&original, first_seed());
    let synced = original
        .visit(Start::Mount, |fs| fill(fs, target).and_then(|()| during("reading", fs.state())));
    let (synced, directories) = (synced.unwrap(), original.directories().unwrap());
    let cases = directories.iter().flat_map(|(path, pairs)| pairs.iter().map(move |it| (path, it)));
    assert_each(cases, |&(path, pair)| {
        let board = original.fork();
        pair.iter().for_each(|&block| board.chip.harm(block, Extent::Block, Harm::Noise));
        board.visit(Start::MountOrFormat, |fs| check(fs, &synced, path))
    });
}

#[test]
fn firmware_that_does_not_format_keeps_the_evidence() {
    each_way(|board| {
        let work = |fs: &dyn Files| fs.mkdir("d").and(fs.write("d/x", b"1"));
        board.boot(Start::MountOrFormat, work).flatten().unwrap();
        let pair = board.directories().unwrap()[1].1[0];
        pair.iter().for_each(|&block| board.chip.harm(block, Extent::Block, Harm::Noise));
        let before = board.chip.bytes();
        assert!(board.boot(Start::Mount, |_| ()).is_err() && board.chip.bytes() == before);
    });
}
