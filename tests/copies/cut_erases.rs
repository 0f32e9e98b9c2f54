//! An erase that is cut as it programs its block to 0, or as it raises it again.

use crate::life::targets::SMALL_NOR;
use crate::life::*;
use eccbd::sim::Tear;

fn cuts(erases: u64) -> impl Iterator<Item = (Front, u64, Tear, u64)> {
    let each = move |front| (0..erases).map(move |erases| (front, erases));
    let tears = |(front, erases)| [Tear::Zeroing, Tear::Raising].map(|tear| (front, erases, tear));
    let seeds =
        |(front, erases, tear)| (0..25).map(move |it| (front, erases, tear, first_seed() + it));
    [Front::Plain, Front::Mount].into_iter().flat_map(each).flat_map(tears).flat_map(seeds)
}

#[test]
fn in_a_compaction_it_never_costs_the_mount_or_a_synced_count() {
    assert_each(cuts(5), |&(front, erases, tear, seed)| {
        let board = Board::new(front, &SMALL_NOR, false, seed);
        let cut = board.visit(Start::MountOrFormat, |fs| {
            during("a write", fs.write("count", &[0]))?;
            board.chip.cut_power_after_erases(erases, tear);
            Ok((1..=255).find(|&count| fs.write("count", &[count]).is_err()).unwrap())
        })?;
        board.chip.restore_power();
        let count = board.visit(Start::Mount, |fs| during("the read", fs.read("count")))?;
        ensure(count == [cut - 1] || count == [cut], "the count is wrong")
    });
}

#[test]
fn in_the_first_format_it_never_stops_the_next() {
    assert_each(cuts(5), |&(front, erases, tear, seed)| {
        let board = Board::new(front, &SMALL_NOR, false, seed);
        board.chip.cut_power_after_erases(erases, tear);
        _ = board.boot(Start::MountOrFormat, |_| ());
        board.chip.restore_power();
        board.visit(Start::MountOrFormat, |fs| during("a write", fs.write("count", &[0])))
    });
}
