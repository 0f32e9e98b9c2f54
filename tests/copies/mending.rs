//! More flips than the code corrects, in a directory's log.

use crate::common::bindings::*;
use crate::common::words::noise;
use crate::common::{Disk, Firmware};
use crate::life::targets::SPI_NOR;
use crate::life::*;
use eccbd::Geometry;
use eccbd::sim::{Flash, Harm, Tear};

const FOLDERS: [&str; 6] = ["a", "b", "c", "d", "e", "f"];

/// Each folder's `count` has been 1 to 20, in a commit each.
fn counted(front: Front) -> Board {
    let board = Board::usual(front, &SPI_NOR);
    let count = |fs: &dyn Files, folder| {
        fs.mkdir(folder)?;
        (1..=20).try_for_each(|count| fs.write(&format!("{folder}/count"), &[count]))
    };
    let work = |fs: &dyn Files| FOLDERS.iter().try_for_each(|folder| count(fs, folder));
    board.boot(Start::MountOrFormat, work).flatten().unwrap();
    board
}

fn has_the_newest(fs: &dyn Files) -> Result<(), String> {
    FOLDERS.iter().try_for_each(|folder| {
        ensure(during("a read", fs.read(&format!("{folder}/count")))? == [20], "a count is old")
    })
}

/// Flips `bits` in one byte of each of `units`, in the first `sides` blocks of each folder.
fn flip(board: &Board, sides: usize, units: &[usize], bits: u8) {
    for (_, pairs) in &board.directories().unwrap()[1..] {
        for (block, unit) in
            pairs[0][..sides].iter().flat_map(|b| units.iter().map(move |u| (b, u)))
        {
            board
                .chip
                .nor()
                .flash
                .damage(|cells| cells[*block as usize * 4096 + unit * 64 + 5] ^= bits);
        }
    }
}

#[test]
fn six_flips_while_mounted_never_bring_back_an_older_count() {
    let fronts = [Front::Mount, Front::Create, Front::Wrapper, Front::Protected, Front::Checked];
    assert_each(fronts.into_iter().flat_map(|it| [(it, 0), (it, 8)]), |&(front, unit)| {
        let board = counted(front);
        board.visit(Start::Mount, |fs| {
            flip(&board, 1, &[unit], 0x3F);
            has_the_newest(fs).and_then(|()| during("a write", fs.write("a/other", b"1")))
        })?;
        board.visit(Start::Mount, has_the_newest)
    });
}

#[test]
fn three_flips_in_six_commits_of_six_directories_are_mended_even_if_the_copies_have_the_same() {
    let starts = [Start::Mount, Start::ReadOnly];
    assert_each(starts.into_iter().flat_map(|it| [(it, 1), (it, 2)]), |&(start, sides)| {
        let board = counted(Front::Mount);
        flip(&board, sides, &[4, 6, 8, 10, 12, 14], 0b111);
        board.visit(start, has_the_newest)
    });
}

#[test]
fn logs_that_each_lack_every_other_unit_are_merged() {
    let starts = [Start::Mount, Start::ReadOnly];
    let cases = starts.into_iter().flat_map(|start| Harm::ALL.iter().map(move |it| (start, *it)));
    assert_each(cases, |&(start, harm)| {
        let board = counted(Front::Mount);
        for (_, pairs) in &board.directories().unwrap()[1..] {
            for unit in 0..board.chip.written_len(pairs[0][0]).div_ceil(64) {
                board.chip.harm(pairs[0][unit % 2], Extent::Codeword(64 * unit), harm);
            }
        }
        board.visit(start, has_the_newest)
    });
}

#[test]
fn after_many_gaps_in_each_block_are_merged_either_block_can_go_despite_flips_in_the_free_space() {
    assert_each(
        [0, 1].into_iter().flat_map(|it| [(it, false), (it, true)]),
        |&(lost, has_flip)| {
            let board = counted(Front::Mount);
            let pair = board.directories().unwrap()[1].1[0];
            let second_free = board.chip.written_len(pair[0]).div_ceil(64) + 1;
            flip(&board, 2, &[second_free], has_flip.into());
            for unit in 1..=20 {
                board.chip.harm(pair[unit % 2], Extent::Codeword(64 * unit), Harm::Noise);
            }
            board.visit(Start::Mount, has_the_newest)?;
            board.chip.harm(pair[lost], Extent::Block, Harm::Noise);
            board.visit(Start::Mount, has_the_newest)
        },
    );
}

#[test]
fn a_wrong_correction_gives_way_to_a_copy_that_needs_as_much_correction() {
    assert_each(0..2, |&wrong| {
        let board = counted(Front::Mount);
        let pair = board.directories().unwrap()[1].1[0];
        flip(&board, 2, &[0, 6], 1);
        let at = pair[wrong] as usize * 4096;
        board.chip.nor().flash.damage(|cells| cells.copy_within(at..at + 64, at + 6 * 64));
        // So the other block can't serve alone.
        board.chip.harm(pair[1 - wrong], Extent::Codeword(64 * 10), Harm::Noise);
        board.visit(Start::Mount, has_the_newest)
    });
}

#[test]
fn a_block_borrows_only_what_it_has_lost_from_one_that_has_a_clean_but_wrong_unit() {
    assert_each(0..2, |&wrong| {
        let board = counted(Front::Mount);
        let pair = board.directories().unwrap()[1].1[0];
        let [at, other] = [wrong, 1 - wrong].map(|side| pair[side] as usize * 4096);
        board.chip.nor().flash.damage(|cells| {
            cells.copy_within(at..at + 64, at + 6 * 64);
            cells[other + 6 * 64] ^= 1;
        });
        board.chip.harm(pair[1 - wrong], Extent::Codeword(64 * 10), Harm::Noise);
        board.visit(Start::Mount, has_the_newest)
    });
}

#[test]
fn a_cut_at_any_write_of_the_merging_loses_nothing() {
    let original = counted(Front::Mount);
    let pair = original.directories().unwrap()[1].1[0];
    for (side, unit) in [(0, 0), (1, 3), (0, 7), (1, 21)] {
        original.chip.harm(pair[side], Extent::Codeword(64 * unit), Harm::Noise);
    }
    original.fork().visit(Start::Mount, has_the_newest).unwrap();
    let cuts = |&tear| original.cut_mounts(tear).map(move |cut| (tear, cut));
    for (tear, (at, board)) in sample(Tear::ALL.iter().flat_map(cuts), 4) {
        for start in [Start::ReadOnly, Start::Mount] {
            assert_eq!(board.visit(start, has_the_newest), Ok(()), "{tear:?} at {at}");
        }
    }
}

/// A mount must read the root's two blocks. It may do so a few times, but not once for each bit. In each
/// pass, a unit that is needed is read 16 more times before it is given up.
#[test]
fn a_mount_over_noise_makes_at_most_sixteen_passes_over_the_blocks_that_it_must_read() {
    let places = ["everywhere", "after the log", "in the spare block"];
    assert_each(
        [64, 4096].into_iter().flat_map(|len| places.map(|it| (len, it))),
        |&(len, place)| {
            let flash = Flash::new(Geometry::new(1, 16, 4096, 8).unwrap()).with_seed(first_seed());
            let disk = Disk::new(flash.clone()).with(|lfs| lfs.cache_size = len);
            // SAFETY: the configuration has no pointer.
            let firmware = unsafe {
                Firmware::with(disk, eccbd_config { code_size: len, ..Default::default() })
            };
            let fs = firmware.mount_or_format().unwrap();
            (0..20).for_each(|turn| fs.write("file", &noise(turn, 10)).unwrap());
            let [live, spare] = fs.pairs_of("/").unwrap()[0].map(|block| block as usize * 4096);
            drop(fs);
            let written = flash.bytes()[live..][..4096].iter().rposition(|&it| it != 0xFF).unwrap();
            let end = (written + 1).next_multiple_of(len as usize);
            let span = match place {
                "everywhere" => 0..8 * 4096,
                "after the log" => live + end..live + 4096.min(end + len as usize),
                _ => spare..spare + 4096,
            };
            flash.harm(span, Harm::Noise).unwrap();
            flash.reset_counts();
            ensure(
                firmware.mount().is_ok() == (place != "everywhere"),
                "the mount's result is wrong",
            )?;
            let read = flash.counts().bytes_read;
            ensure(read <= 16 * 2 * (4096 + 16 * u64::from(len)), &format!("it read {read} bytes"))
        },
    );
}
