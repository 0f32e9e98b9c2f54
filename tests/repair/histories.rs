//! Each kind of damage, to each pair of a tree with a history.

use crate::common::bindings::*;
use crate::common::{Firmware, Fs};
use crate::life::targets::{BCH, SMALL_NOR, SPI_NOR};
use crate::life::*;
use eccbd::sim::{Harm, Rng, Tear};

/// A pair, and the path of its directory.
type Place = (String, [u32; 2]);

const FLAGS: [u32; 2] = [0, ECCBD_ACCEPT_ROLLBACK];

fn with_history(front: Front, target: &Target) -> (Board, Workload) {
    let mut board = Board::usual(front, target);
    board.settings.levels_wear = true;
    let workload = Workload::history(&board, first_seed());
    (board, workload)
}

fn places(board: &Board) -> Vec<Place> {
    let directories = board.directories().unwrap();
    let each =
        |(path, pairs): (String, Vec<_>)| pairs.into_iter().map(move |it| (path.clone(), it));
    directories.into_iter().flat_map(each).collect()
}

fn harm(board: &Board, pair: [u32; 2], extent: Extent) {
    pair.into_iter().for_each(|block| board.chip.harm(block, extent, Harm::Noise));
}

/// Whether `path` is in one of the directories `lost`, at any depth.
fn is_inside(path: &str, lost: &[&str]) -> bool {
    lost.iter().any(|&it| it == "/" || format!("/{path}").starts_with(&format!("{it}/")))
}

/// All outside `lost` must be there. A file that is there must be right, unless it `may_be_older`.
fn compare(found: &State, synced: &State, lost: &[&str], may_be_older: bool) -> Result<(), String> {
    for path in synced.keys().chain(found.keys()) {
        let is_file = found.get(path).is_some_and(|it| it.contents.is_some());
        let may_differ = is_inside(path, lost) && (may_be_older || !is_file);
        ensure(may_differ || found.get(path) == synced.get(path), &format!("{path:.24} differs"))?;
    }
    Ok(())
}

/// Fills the disk, which must change nothing, and empties it, which must free every block.
fn fill_and_empty(fs: &Fs, kept: &State) -> Result<(), String> {
    let data = [0x5A; 700];
    let error = (0..).find_map(|turn| fs.append(&format!("filler-{}", turn % 2), &data).err());
    ensure(error == Some(LFS_ERR_NOSPC), &format!("filling gave {error:?}"))?;
    during("a removal", fs.remove("filler-0").and(fs.remove("filler-1")))?;
    ensure(during("reading", fs.state())? == *kept, "filling the disk changed a file")?;
    during("emptying", kept.keys().rev().try_for_each(|path| fs.remove(path)))?;
    let root = during("a look-up", fs.pairs_of("/"))?.concat();
    let mut live = during("a walk", fs.live_blocks())?;
    // Pairs that the superblock has worn out lie before the root.
    live.retain(|block| !root.contains(block));
    ensure(live.len() <= 4, &format!("blocks {live:?} are still in use"))
}

/// Boots firmware that formats after a failed mount, first with `cut`, and judges what is there.
fn recover(
    board: &Board,
    flags: u32,
    cut: Option<(u64, Tear)>,
    judge: impl FnOnce(&State) -> Result<(), String>,
) -> Result<(), String> {
    if let Some((writes, tear)) = cut {
        board.chip.cut_power_after(writes, tear);
        _ = board.firmware(flags).mount_or_format();
        board.chip.restore_power();
    }
    let firmware = board.firmware(flags);
    let fs = during("the mount", firmware.mount_or_format())?;
    let found = during("reading", fs.state())?;
    judge(&found).and_then(|()| fill_and_empty(&fs, &found))
}

/// No cut, and one at each write of a boot.
fn cuts(board: &Board, flags: u32, rng: &mut Rng) -> Vec<Option<(u64, Tear)>> {
    let twin = board.fork();
    _ = twin.firmware(flags).mount_or_format();
    let writes = 0..twin.chip.writes() - board.chip.writes();
    writes.map(|at| Some((at, pick(rng, Tear::ALL)))).chain([None]).collect()
}

fn is_refused(firmware: Firmware) -> bool {
    firmware.mount().is_err() && firmware.state().state == ECCBD_FS_DAMAGED
}

#[test]
fn a_gap_in_both_blocks_harms_nothing_else_whether_or_not_older_files_are_kept() {
    let rng = &mut Rng::new(first_seed());
    for (target, step) in [(&SMALL_NOR, 4), (&SPI_NOR, 40)] {
        let (original, workload) = with_history(Front::Mount, target);
        let places = places(&original);
        let spots = places.iter().flat_map(|place| {
            (0..original.chip.written_len(place.1[0])).step_by(64).map(move |at| (place, at))
        });
        let cases = spots.flat_map(|spot| FLAGS.map(|flags| (spot, flags)));
        let mut repairs = 0;
        assert_each(sample(cases, step), |&(((path, pair), offset), flags)| {
            let board = original.fork();
            harm(&board, *pair, Extent::Codeword(offset));
            // A last commit that is gone from both blocks is what a power cut leaves.
            if !is_refused(board.firmware(ECCBD_READ_ONLY)) {
                return Ok(());
            }
            repairs += 1;
            let cuts = cuts(&board, flags, rng);
            [None, pick(rng, &cuts)].into_iter().try_for_each(|cut| {
                let judge = |it: &_| compare(it, &workload.model.synced, &[path], flags != 0);
                recover(&board.fork(), flags, cut, judge).map_err(|it| format!("{cut:?}: {it}"))
            })
        });
        assert!(repairs > 0);
    }
}

#[test]
fn any_two_pairs_can_be_lost_at_once() {
    let (original, workload) = with_history(Front::Mount, &SMALL_NOR);
    let places = places(&original);
    let couples = places.iter().flat_map(|first| places.iter().map(move |second| [first, second]));
    assert_each(couples.filter(|[first, second]| first < second), |couple| {
        let board = original.fork();
        couple.iter().for_each(|place| harm(&board, place.1, Extent::Block));
        let lost = couple.map(|place| &*place.0);
        recover(&board, 0, None, |found| compare(found, &workload.model.synced, &lost, false))
    });
}

#[test]
fn a_pair_can_be_lost_in_the_middle_of_a_rename_or_of_making_or_removing_a_directory() {
    let original = Board::usual(Front::Mount, &SMALL_NOR);
    let prepare = |fs: &dyn Files| {
        ["a", "a/moved", "b", "c", "crowd"].iter().try_for_each(|path| fs.mkdir(path))?;
        ["a/z", "a/moved/x", "b/x"]
            .iter()
            .try_for_each(|it| fs.write(it, &[it.len() as u8; 999]))?;
        (0..12).try_for_each(|index| fs.write(&format!("crowd/{index:-<60}"), b"1"))
    };
    original.boot(Start::MountOrFormat, prepare).flatten().unwrap();
    let jobs: [fn(&dyn Files) -> _; 4] = [
        |fs| fs.rename("a/z", "b/z"),
        |fs| fs.rename("a/moved", "b/moved"),
        |fs| fs.mkdir("crowd/0"),
        |fs| fs.remove("c"),
    ];
    let (places, before) = (places(&original), original.boot(Start::Mount, |fs| fs.state()));
    let (before, mut cases) = (before.flatten().unwrap(), Vec::new());
    let outcomes = jobs.map(|job| {
        let board = original.fork();
        let after = board.boot(Start::Mount, |fs| job(fs).and_then(|()| fs.state()));
        (after.flatten().unwrap(), board.chip.writes() - original.chip.writes())
    });
    for (job, (_, writes)) in outcomes.iter().enumerate() {
        let places = places.iter().filter(|place| place.0 != "/");
        cases.extend(places.flat_map(|place| (0..*writes).map(move |at| (job, at, place))));
    }
    assert_each(sample(cases, 2), |&(job, writes, (lost, pair))| {
        let (board, after) = (original.fork(), &outcomes[job].0);
        board.chip.cut_power_after(writes, Tear::Nothing);
        _ = board.boot(Start::Mount, jobs[job]);
        board.chip.restore_power();
        harm(&board, *pair, Extent::Block);
        recover(&board, 0, None, |found| {
            let mut both = before.clone();
            both.extend(after.clone().into_iter().filter(|it| it.0 == "b/z"));
            // A directory is lost under either of its names.
            let lost = [lost, &*lost.replace("a/moved", "b/moved")];
            let mut states = [&before, after, &both].into_iter();
            ensure(states.any(|it| compare(found, it, &lost, false).is_ok()), "no state fits")
        })
    });
}

#[test]
fn an_unprotected_filesystem_is_repaired_and_stays_as_littlefs_keeps_it() {
    let (plain, workload) = with_history(Front::Plain, &SMALL_NOR);
    let (original, rng) = (Board { front: Front::Mount, ..plain }, &mut Rng::new(first_seed()));
    let harmed = |pair| {
        let board = original.fork();
        harm(&board, pair, Extent::Block);
        board
    };
    let mut cases = Vec::new();
    for (path, pair) in places(&original).into_iter().filter(|place| place.0 != "/") {
        cases.extend(cuts(&harmed(pair), 0, rng).into_iter().map(|cut| (path.clone(), pair, cut)));
    }
    assert_each(sample(cases, 5), |(path, pair, cut)| {
        let board = harmed(*pair);
        recover(&board, 0, *cut, |found| {
            let (twin, cells) = (Board { front: Front::Plain, ..board.fork() }, board.chip.bytes());
            let has_copy = |[a, b]: [u32; 2]| {
                cells[a as usize * 1024..][..8] == cells[b as usize * 1024..][..8]
            };
            ensure(!board.pairs().unwrap().into_iter().any(has_copy), "a pair was copied")?;
            let plain = twin.visit(Start::Mount, |fs| during("reading", fs.state()))?;
            ensure(plain == *found, "littlefs by itself reads another tree")?;
            compare(found, &workload.model.synced, &[path], false)
        })
    });
}

#[test]
fn a_flip_that_rolls_an_unprotected_directory_back_costs_nothing_outside_it() {
    let (plain, workload) = with_history(Front::Plain, &SMALL_NOR);
    let (original, mut repairs) = (Board { front: Front::Mount, ..plain }, 0);
    let places = places(&original);
    let cases = places.iter().flat_map(|place| [20, 300, 600].map(|offset| (place, offset)));
    assert_each(cases, |&((path, [block, _]), offset)| {
        let board = original.fork();
        board.chip.nor().flash.damage(|cells| cells[*block as usize * 1024 + offset] ^= 1);
        let firmware = board.firmware(0);
        during("the repair", firmware.repair())?;
        // A flip in the last commit, or behind it, leaves what a power cut would.
        if firmware.state().findings.repaired == 0 {
            return Ok(());
        }
        repairs += 1;
        recover(&board, 0, None, |found| compare(found, &workload.model.synced, &[path], true))
    });
    assert!(repairs > 0);
}

#[test]
fn a_gap_is_repaired_through_cuts_on_nand_and_under_littlefs2() {
    let rng = &mut Rng::new(first_seed());
    for (front, target) in
        [(Front::Checked, &SMALL_NOR), (Front::Mount, &BCH), (Front::Checked, &BCH)]
    {
        let original = Board::usual(front, target);
        let synced = Workload::history(&original, first_seed()).model.synced;
        let harmed = |pair: [u32; 2]| {
            let (board, end) = (original.fork(), original.chip.written_len(pair[0]));
            harm(&board, pair, Extent::Codeword(end.saturating_sub(3 * target.unit_len as usize)));
            board
        };
        let mut cases = Vec::new();
        for (path, pair) in places(&original) {
            let board = harmed(pair);
            if board.boot(Start::ReadOnly, |_| ()).is_err() {
                let twin = board.fork();
                _ = twin.boot(Start::MountOrFormat, |_| ());
                let writes = 0..=twin.chip.writes() - board.chip.writes();
                cases.extend(writes.map(|at| (path.clone(), pair, at, pick(rng, Tear::ALL))));
            }
        }
        let step = cases.len() as u64 / 12 + 1;
        assert_each(sample(cases, step), |(path, pair, writes, tear)| {
            let board = harmed(*pair);
            board.chip.cut_power_after(*writes, *tear);
            _ = board.boot(Start::MountOrFormat, |_| ());
            board.chip.restore_power();
            let found = board.visit(Start::MountOrFormat, |fs| during("reading", fs.state()))?;
            compare(&found, &synced, &[path], false)
        });
    }
}

#[test]
fn nand_has_the_call_of_its_own_too() {
    let board = Board::usual(Front::Mount, &BCH);
    let write = |fs: &dyn Files| fs.mkdir("d").and(fs.write("d/x", b"1")).and(fs.write("y", b"2"));
    board.boot(Start::MountOrFormat, write).flatten().unwrap();
    harm(&board, places(&board)[1].1, Extent::Block);
    let Chip::Nand(chip) = &board.chip else { unreachable!() };
    let firmware = firmware::Firmware::new(chip.clone(), firmware::Mode::Bch(4));
    assert_eq!(firmware.repair(), Ok(()));
    let fs = firmware.mount().unwrap();
    assert_eq!((fs.read("d/x"), fs.read("y")), (Err(LFS_ERR_NOENT), Ok(b"2".into())));
}
