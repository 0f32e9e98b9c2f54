//! A chip that sleeps, and a driver that fails once.

use crate::common::LfsResult;
use crate::common::words::noise;
use crate::each_way;
use crate::life::*;
use eccbd::sim::Tear;

fn prepare(board: &Board, work: impl FnOnce(&dyn Files) -> LfsResult) {
    board.boot(Start::MountOrFormat, work).flatten().unwrap();
}

#[test]
fn a_chip_that_sleeps_into_the_mount_or_the_format_is_never_wiped_or_taken_back() {
    each_way(|original| {
        prepare(&original, |fs| {
            fs.mkdir("d").and(fs.write("d/large", &noise(1, 5000)))?;
            (0..=100).try_for_each(|count| fs.write("count", &[count]))
        });
        let is_whole = |fs: &dyn Files| {
            fs.read("count") == Ok(vec![100]) && fs.read("d/large") == Ok(noise(1, 5000))
        };
        let naps = (1..60).chain((60..1500).step_by(23)).chain([u64::MAX]);
        assert_each(
            sample(naps.flat_map(|reads| [(reads, 0), (reads, 0xFF)]), 3),
            |&(reads, byte)| {
                let board = original.fork();
                board.chip.sleep(reads, byte);
                let first = board.boot(Start::MountOrFormat, |fs| {
                    board.chip.restore_power();
                    is_whole(fs) && fs.write("boot", b"1").is_ok()
                });
                ensure(first != Ok(false), "it mounted as another filesystem")?;
                board.chip.restore_power();
                board.visit(Start::MountOrFormat, |fs| ensure(is_whole(fs), "files are lost"))
            },
        );
    });
}

#[test]
fn a_chip_that_falls_asleep_gives_errors_and_not_its_ones_or_zeros() {
    each_way(|board| {
        let data = noise(1, 40_000);
        prepare(&board, |fs| fs.write("file", &data));
        assert_each(
            [0, 100, 5000, 30_000].into_iter().flat_map(|at| [(at, 0), (at, 0xFF)]),
            |&(at, byte)| {
                let mut piece = vec![0; 5000];
                let read = board.visit(Start::Mount, |fs| {
                    Ok(fs.with_file("file", Mode::Read, &mut |file| {
                        file.read(&mut vec![0; at])?;
                        board.chip.sleep(u64::MAX, byte);
                        file.read(&mut piece).map(drop)
                    }))
                });
                board.chip.restore_power();
                ensure(read?.is_err(), "the read succeeds")
            },
        );
    });
}

#[test]
fn a_write_that_lands_but_fails_lets_no_open_file_overwrite_another() {
    each_way(|original| {
        prepare(&original, |fs| fs.write("config", b"rate=9600"));
        assert_each(
            (0..6).flat_map(|writes| [(writes, Tear::Everything), (writes, Tear::Prefix)]),
            |&(writes, tear)| {
                let board = original.fork();
                let closed = board.visit(Start::Mount, |fs| {
                    Ok(fs.with_file("log", Mode::Replace, &mut |log| {
                        board.chip.time_out_after(writes, tear);
                        _ = fs.write("a", b"first try").or_else(|_| fs.write("a", b"second try"));
                        board.chip.restore_power();
                        log.write(b"a line")
                    }))
                })?;
                board.visit(Start::Mount, |fs| {
                    ensure(fs.read("config") == Ok(b"rate=9600".into()), "another file changed")?;
                    ensure(
                        closed.is_err() || fs.read("log") == Ok(b"a line".into()),
                        "the log is lost",
                    )?;
                    during("a later write", fs.write("a", b"third try"))
                })
            },
        );
    });
}

/// Renames a file into another directory, once `fault` has set a call of the driver up to fail.
fn rename_with(original: &Board, fault: impl FnOnce(&Board)) -> Result<(), String> {
    let board = original.fork();
    board.visit(Start::Mount, |fs| {
        fault(&board);
        _ = fs.rename("a/file", "b/file");
        board.chip.restore_power();
        _ = fs.write("other", b"1");
        Ok(())
    })?;
    board.visit(Start::Mount, |fs| {
        during("a later write", fs.write("other", b"2"))?;
        let mut found = ["a/file", "b/file"].into_iter().filter_map(|path| fs.read(path).ok());
        ensure(found.next() == Some(noise(1, 3000)), "the file has neither name")?;
        ensure(found.next().is_none(), "the file has both names")?;
        ensure(fs.read("a/kept") == Ok(b"kept".into()), "its neighbour is lost")
    })
}

#[test]
fn one_error_of_the_driver_in_a_rename_leaves_the_file_one_name() {
    each_way(|board| {
        prepare(&board, |fs| {
            fs.mkdir("a").and(fs.mkdir("b"))?;
            fs.write("a/kept", b"kept").and(fs.write("a/file", &noise(1, 3000)))
        });
        // Up to and including a rename that compacts its target.
        let mut has_compacted = false;
        for fill in 0.. {
            let (twin, before) = (board.fork(), board.chip.counts());
            let mounted =
                twin.boot(Start::Mount, |fs| (twin.chip.counts(), fs.rename("a/file", "b/file")));
            let (reads, counts) = (mounted.unwrap().0.reads, twin.chip.counts());
            has_compacted |= counts.erases > before.erases;
            if fill == 0 || has_compacted {
                let writes = 0..twin.chip.writes() - board.chip.writes();
                assert_each(
                    writes.flat_map(|at| [(fill, at, Tear::Nothing), (fill, at, Tear::Everything)]),
                    |&(_, at, tear)| {
                        rename_with(&board, |board| board.chip.time_out_after(at, tear))
                    },
                );
                assert_each(
                    sample((0..counts.reads - reads).map(|at| (fill, "read", at)), 4),
                    |&(.., at)| rename_with(&board, |board| board.chip.fail_read_after(at)),
                );
            }
            if has_compacted {
                break;
            }
            prepare(&board, |fs| fs.write("b/padding", &[fill]));
        }
    });
}
