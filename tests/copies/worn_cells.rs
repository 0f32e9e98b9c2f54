//! Bits and bytes that are stuck, under a driver that reports nothing. littlefs alone goes round them.

use crate::common::words::noise;
use crate::life::targets::{SMALL_NOR, SPI_NOR};
use crate::life::*;
use eccbd::sim::Rng;

const FRONTS: [Front; 4] = [Front::Plain, Front::Mount, Front::Create, Front::Checked];

fn with_each_front<T: Copy>(cases: impl Iterator<Item = T>) -> impl Iterator<Item = (Front, T)> {
    cases.flat_map(|case| FRONTS.map(|front| (front, case)))
}

#[test]
fn a_dead_byte_at_the_start_of_any_block_never_stops_a_mount_or_a_write() {
    let places = (2..96).step_by(9).flat_map(|block| (1..64).step_by(9).map(move |at| (block, at)));
    assert_each(sample(with_each_front(places), 8), |&(front, (block, at))| {
        let board = Board::usual(front, &SMALL_NOR);
        board.chip.nor().stick_byte(block * 1024 + at, 0);
        (0..100).try_for_each(|boot: u64| {
            board.visit(if boot == 0 { Start::MountOrFormat } else { Start::Mount }, |fs| {
                let is_kept = boot == 0 || fs.read("large") == Ok(noise(boot - 1, 1500));
                ensure(is_kept, "the file is lost")?;
                during("a write", fs.write("large", &noise(boot, 1500)))?;
                during("a mkdir", fs.mkdir(&format!("d{boot}")))?;
                during("a write", fs.write(&format!("d{boot}/x"), b"small"))?;
                let Some(old) = boot.checked_sub(3) else { return Ok(()) };
                during(
                    "a removal",
                    fs.remove(&format!("d{old}/x")).and(fs.remove(&format!("d{old}"))),
                )
            })
        })
    });
}

#[test]
fn a_dead_byte_anywhere_in_a_directorys_blocks_leaves_it_writable() {
    let kinds = [(0, 0), (0, 0xFF), (1, 0), (1, 0xFF)];
    let places = (0..1024).step_by(13).flat_map(|at| kinds.map(|(side, value)| (side, at, value)));
    assert_each(sample(with_each_front(places), 15), |&(front, (side, at, value))| {
        let board = Board::usual(front, &SMALL_NOR);
        board.visit(Start::MountOrFormat, |fs| {
            during("a mkdir", fs.mkdir("d"))?;
            (0..6).try_for_each(|it| during("a write", fs.write(&format!("d/{it}"), &[it; 24])))
        })?;
        let mut pair = [0; 2];
        let finder = if front == Front::Plain { front } else { Front::Mount };
        let find = &mut |fs: &crate::common::Fs| pair = fs.pairs_of("d").unwrap()[0];
        Board { front: finder, ..board.fork() }.boot_c(Start::Mount, find).unwrap();
        let (flash, block) = (&board.chip.nor().flash, pair[side] as usize);
        let erases = flash.erases_by_block()[block];
        board.chip.nor().stick_byte_at_erase(block * 1024 + at, value);
        (0..60).try_for_each(|turn| {
            board.visit(Start::Mount, |fs| {
                ensure(turn == 0 || fs.read("d/x") == Ok(vec![turn - 1; 24]), "a write is lost")?;
                ensure(fs.read("d/0") == Ok(vec![0; 24]), "a neighbour is lost")?;
                during("a write", fs.write("d/x", &[turn; 24]))
            })
        })?;
        ensure(flash.erases_by_block()[block] > erases, "the byte never died")
    });
}

#[test]
fn no_data_is_left_on_a_stuck_bit_so_each_codeword_can_still_take_two_flips() {
    let cases =
        [4, 16, 64].into_iter().flat_map(|count| (0..3).map(move |it| (count, first_seed() + it)));
    let cases = with_each_front(cases).filter(|case| case.0 != Front::Plain);
    assert_each(sample(cases, 2), |&(front, (count, seed))| {
        let (board, rng) = (Board::usual(front, &SPI_NOR), &mut Rng::new(seed));
        let flash = &board.chip.nor().flash;
        for block in rng.distinct(15, 62) {
            for bit in rng.distinct(count, 8 * 4096) {
                flash.stick_bit((block + 2) * 8 * 4096 + bit, true).unwrap();
            }
        }
        board.visit(Start::MountOrFormat, |fs| {
            (0..10)
                .try_for_each(|it| during("a write", fs.write(&format!("{it}"), &noise(it, 7000))))
        })?;
        for codeword in 0..64 * 64 {
            let bits: Vec<_> =
                rng.distinct(2, 512).iter().map(|bit| 512 * codeword + bit).collect();
            flash.flip_bits(&bits).unwrap();
        }
        board.visit(Start::Mount, |fs| {
            let is_right = |it| fs.read(&format!("{it}")) == Ok(noise(it, 7000));
            ensure((0..10).all(is_right), "a file is lost")
        })
    });
}

#[test]
fn a_commit_that_a_cut_left_short_beside_a_bad_block_can_still_take_two_flips() {
    let board = Board::usual(Front::Mount, &SMALL_NOR);
    let set = |fs: &dyn Files| fs.mkdir("d").and(fs.write("d/x", b"old"));
    board.boot(Start::MountOrFormat, set).flatten().unwrap();
    board.boot(Start::Mount, |fs| fs.write("d/x", b"new")).flatten().unwrap();
    let pair = board.directories().unwrap()[1].1[0];
    let last = (board.chip.written_len(pair[0]) - 1) / 64 * 64;
    let [own, copy] = pair.map(|block| block as usize * 1024);
    let flash = &board.chip.nor().flash;
    flash.damage(|cells| {
        cells[copy + last..][..64].fill(0xFF);
        cells[own + last + 4] ^= 0b11 << 3;
    });
    flash.stick_byte(copy + 3, 0xFF).unwrap();
    let read = || board.boot(Start::Mount, |fs| fs.read("d/x")).flatten();
    assert_eq!(read(), Ok(b"new".into()));
    flash.damage(|cells| cells[own + last + 9] ^= 0b11);
    assert_eq!(read(), Ok(b"new".into()));
}

#[test]
fn a_stuck_bit_in_a_directory_does_not_cost_an_erase_at_each_boot() {
    let places = ["/", "/d"].into_iter().flat_map(|path| [(path, 0), (path, 1)]);
    let cases = places.flat_map(|place| [(place, 0), (place, 1), (place, 5)]);
    assert_each(
        cases.flat_map(|it| [(it, "first"), (it, "last"), (it, "next")]),
        |&(((path, side), files), unit)| {
            let board = Board::usual(Front::Mount, &SPI_NOR);
            board.visit(Start::MountOrFormat, |fs| {
                during("a mkdir", fs.mkdir("d"))?;
                (0..files).try_for_each(|it| during("a write", fs.write(&format!("d/{it}"), b"1")))
            })?;
            let pair =
                board.directories().unwrap().into_iter().find(|it| it.0 == path).unwrap().1[0];
            let last = (board.chip.written_len(pair[0]) - 1) / 64 * 64;
            let start = match unit {
                "first" => 0,
                "last" => last,
                _ => last + 64,
            };
            let (flash, address) =
                (&board.chip.nor().flash, pair[side] as usize * 4096 + start + 4);
            flash.stick_bit(8 * address as u64 + 7, flash.bytes()[address] < 0x80).unwrap();
            let boots = |count| (0..count).try_for_each(|_| board.visit(Start::Mount, |_| Ok(())));
            boots(3)?;
            flash.reset_counts();
            boots(20)?;
            ensure(
                flash.counts().erases == 0,
                &format!("{} erases in 20 boots", flash.counts().erases),
            )
        },
    );
}
