//! An erase that is cut as it programs its block to 0, or as it raises it again.

use crate::life::targets::SMALL_NOR;
use crate::life::*;
use eccbd::sim::{Harm, Tear};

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

fn with_a_file_in_the_root() -> Board {
    let board = Board::usual(Front::Mount, &SMALL_NOR);
    board.boot(Start::MountOrFormat, |fs| fs.write("a", b"kept")).flatten().unwrap();
    board
}

#[test]
fn a_half_erased_block_that_reads_for_a_moment_costs_nothing() {
    let original = with_a_file_in_the_root();
    let moments = (0..24).flat_map(|from| (1..8).map(move |len| (from, from + len)));
    assert_each(moments.flat_map(|it| [(0, it), (1, it)]), |&(block, (from, until))| {
        let board = original.fork();
        let flash = &board.chip.nor().flash;
        for bit in (0..8).map(|it| block * 8 * 1024 + 37 * it) {
            flash.misread_bit(bit, from).unwrap();
            flash.flip_bits(&[bit + 1]).and(flash.misread_bit(bit + 1, until)).unwrap();
        }
        board.visit(Start::Mount, |fs| ensure(fs.read("a") == Ok(b"kept".into()), "it is lost"))
    });
}

#[test]
fn settling_a_pair_leaves_nothing_far_behind_its_log() {
    assert_each([0, 1], |&block: &usize| {
        let board = with_a_file_in_the_root();
        let flash = &board.chip.nor().flash;
        flash.damage(|cells| {
            cells[block * 1024..][..1024].fill(0xFF);
            cells[(1 - block) * 1024 + 900] = 0;
        });
        board.visit(Start::Mount, |_| Ok(()))?;
        ensure(flash.damage(|cells| cells[..1024] == cells[1024..2048]), "the blocks differ")
    });
}

#[test]
fn a_removed_directory_that_has_lost_its_start_is_no_copy_of_a_new_one_that_begins_alike() {
    let target = targets::NOR.iter().find(|it| it.name == "hd5-16").unwrap();
    let (old, len) = (Board::usual(Front::Mount, target), target.erase_size as usize);
    let spoil_starts = |board: &Board| {
        (2..target.block_count).for_each(|it| board.chip.harm(it, Extent::Codeword(0), Harm::Noise))
    };
    old.boot(Start::MountOrFormat, |_| ()).unwrap();
    let new = old.fork();
    spoil_starts(&old);
    let work = |fs: &dyn Files| fs.mkdir("d").and_then(|()| fs.write("d/ghost", b"1"));
    old.boot(Start::Mount, work).flatten().unwrap();
    let block = old.directories().unwrap()[1].1[0][0] as usize;
    let log = old.chip.bytes()[block * len..][..len].to_vec();
    let fill =
        |cells: &mut [u8]| cells.chunks_mut(len).skip(2).for_each(|it| it.copy_from_slice(&log));
    new.chip.nor().flash.damage(fill);
    spoil_starts(&new);
    new.boot(Start::Mount, |fs| fs.mkdir("d")).flatten().unwrap();
    assert_eq!(new.boot(Start::Mount, |fs| fs.list("d")).flatten(), Ok(Vec::new()));
}

#[test]
fn a_crc_that_ends_in_an_erased_unit_does_not_make_a_half_erased_older_log_a_copy() {
    let target = targets::NOR.iter().find(|it| it.name == "hd5-16").unwrap();
    let (mut board, len) = (Board::usual(Front::Mount, target), target.erase_size as usize);
    (board.settings.levels_wear, board.settings.disk_version) = (false, 0x2_0001);
    let block =
        |index: usize| board.chip.nor().flash.damage(|it| it[index * len..][..len].to_vec());
    let search = |fs: &dyn Files| {
        let mut value = vec![0; 20];
        (0..100_000u32).find_map(|turn| {
            let older = block(1);
            value[..4].copy_from_slice(&turn.to_le_bytes());
            fs.set_attribute("/", &value).unwrap();
            let newer = Some(block(0)).filter(|newer| newer[..4] != older[..4])?;
            // The CRC's tag and three of its bytes must fill a unit.
            let tag = newer.windows(2).rposition(|it| it == [0x0F, 0xF0]).unwrap_or(0);
            if tag % 16 != 7 {
                value.resize(20 + turn as usize % 29, 0);
                return None;
            }
            (newer[tag + 9..][..16] == [0xFF; 16]).then(|| (older, tag + 25, value.clone()))
        })
    };
    let (mut older, end, value) = board.boot(Start::MountOrFormat, search).unwrap().unwrap();
    older[..end + 32].fill(0xFF);
    board.chip.nor().flash.damage(|cells| cells[len..][..len].copy_from_slice(&older));
    assert_eq!(board.boot(Start::Mount, |fs| fs.attribute("/")).flatten(), Ok(Some(value)));
}
