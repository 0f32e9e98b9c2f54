//! What the copies cost, against the same work under release 0.2.

use crate::common::words::noise;
use crate::common::{Disk, Firmware, Fs};
use crate::life::targets::SPI_NOR;
use crate::life::*;
use eccbd::Geometry;
use eccbd::sim::{Counts, Flash};

/// The driver's calls during `work`, on NOR with a cache of 256 bytes that holds `folders`.
fn counts(folders: u64, work: impl FnOnce(&Fs, &dyn Fn(u64) -> String)) -> Counts {
    let flash = Flash::new(Geometry::new(1, 16, 4096, 256).unwrap());
    let firmware = Firmware::new(Disk::new(flash.clone()).with(|lfs| lfs.cache_size = 256));
    let path = |turn| format!("d{}/file", turn * 7 % folders);
    let fs = firmware.mount_or_format().unwrap();
    (0..folders).for_each(|folder| fs.mkdir(&format!("d{folder}")).unwrap());
    (0..10 * folders).for_each(|turn| fs.write(&path(turn), b"data").unwrap());
    drop(fs);
    let fs = firmware.mount().unwrap();
    flash.reset_counts();
    work(&fs, &path);
    flash.counts()
}

fn rewrites(folders: u64, len: usize) -> Counts {
    counts(folders, |fs, path| {
        (0..1000).for_each(|it| fs.write(&path(it), &noise(it, len)).unwrap())
    })
}

#[test]
fn directories_take_at_most_2_1_times_the_erases_and_file_data_no_more() {
    // A file of 784 bytes takes one erase of its own for each rewrite.
    for (len, of_data, before) in [(4, 0, 15), (784, 1000, 1015)] {
        let erases = rewrites(1, len).erases;
        println!("{len} bytes: {erases} erases, against {before}");
        assert!(10 * (erases - of_data) <= 21 * (before - of_data), "{len} bytes: {erases}");
    }
}

#[test]
fn writes_and_look_ups_take_at_most_a_quarter_more_reads() {
    let mut misses = Vec::new();
    for (folders, before) in
        [(1, [19_643, 34_738, 548, 10_000]), (50, [53_750, 91_004, 2_286, 48_500])]
    {
        let look_ups =
            counts(folders, |fs, path| (0..1000).for_each(|it| _ = fs.read(&path(it)).unwrap()));
        let large = counts(folders, |fs, path| fs.write(&path(0), &noise(1, 100_000)).unwrap());
        let now =
            [rewrites(folders, 4), rewrites(folders, 784), large, look_ups].map(|it| it.reads);
        println!("{folders} directories: {now:?} reads, against {before:?}");
        misses.extend(now.into_iter().zip(before).filter(|(now, before)| 4 * now > 5 * before));
    }
    assert_eq!(misses, []);
}

#[test]
fn syncs_of_an_open_file_reach_both_blocks_with_no_erase_though_other_directories_come_between() {
    assert_each([Front::Mount, Front::Create, Front::Checked], |&front| {
        let board = Board::usual(front, &SPI_NOR);
        let set_up = |fs: &dyn Files| fs.mkdir("d").and(fs.mkdir("e")).and(fs.write("d/x", b""));
        during("the set-up", board.boot(Start::MountOrFormat, set_up).flatten())?;
        let erases = board.chip.counts().erases;
        board.visit(Start::Mount, |fs| {
            let job = &mut |file: &mut dyn Handle| {
                (0..5).try_for_each(|it| {
                    fs.write("e/y", &[it]).and(file.write(&[it])).and(file.sync())
                })
            };
            during("the work", fs.with_file("d/x", Mode::Append, job))
        })?;
        let cells = board.chip.bytes();
        let blocks: Vec<_> = cells.chunks(SPI_NOR.erase_size as usize).collect();
        let is_level = |pair: &[u32; 2]| blocks[pair[0] as usize] == blocks[pair[1] as usize];
        ensure(board.pairs().unwrap().iter().all(is_level), "a copy differs")?;
        ensure(board.chip.counts().erases == erases, "a block was erased")
    });
}
