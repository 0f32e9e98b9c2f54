//! Noise, zeros or an erase over each directory block of a filesystem with history.

use crate::common::LfsResult;
use crate::life::targets::*;
use crate::life::*;
use eccbd::sim::Harm;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum When {
    BeforeTheMount,
    /// Nothing is written but by the next mount.
    BeforeAnIdleBoot,
    BeforeAReadOnlyMount,
    WhileMounted,
    /// littlefs then appends to logs that it does not read again.
    WithAllFilesOpen,
}

#[derive(Clone, Copy, Debug)]
struct Blow {
    block: u32,
    extent: Extent,
    harm: Harm,
}

/// Sets an attribute on each entry, which writes to every pair.
fn touch_all(fs: &dyn Files, model: &mut Model) -> Result<(), String> {
    for (path, node) in &mut model.synced {
        during("a write", fs.set_attribute(path, b"touched"))?;
        node.attribute = Some(b"touched".into());
    }
    model.check(fs)
}

/// Opens each of `paths`, lets `event` happen, and then adds a byte to each.
fn append_after(fs: &dyn Files, paths: &[String], event: &dyn Fn()) -> LfsResult {
    let [path, rest @ ..] = paths else {
        event();
        return Ok(());
    };
    fs.with_file(path, Mode::Append, &mut |file| {
        append_after(fs, rest, event).and_then(|()| file.write(b"+"))
    })
}

fn survive(board: &Board, mut model: Model, blows: &[Blow], when: When) -> Result<(), String> {
    let strike = || blows.iter().for_each(|it| board.chip.harm(it.block, it.extent, it.harm));
    let pairs = during("the listing", board.pairs())?;
    // A block takes over its gap in two units behind the log. Without those, it goes on needing the other.
    let room = board.target.erase_size as usize - board.chip.written_len(blows[0].block);
    let stays_merged = blows.len() > 1 && room < 2 * board.target.unit_len as usize;
    // Then a compaction has nowhere to go, since littlefs can't move blocks 0 and 1.
    let may_fill_up = stays_merged && blows[0].block <= 1;
    if !matches!(when, When::WhileMounted | When::WithAllFilesOpen) {
        strike();
    }
    if when == When::BeforeAReadOnlyMount {
        let writes = board.chip.writes();
        board.visit(Start::ReadOnly, |fs| model.check(fs))?;
        return ensure(board.chip.writes() == writes, "a read-only mount wrote");
    }
    board.visit(Start::Mount, |fs| {
        model.check(fs)?;
        match when {
            When::BeforeAnIdleBoot => return Ok(()),
            When::WhileMounted => strike(),
            When::WithAllFilesOpen if may_fill_up => strike(),
            When::WithAllFilesOpen => {
                let mut paths = Vec::new();
                for (path, node) in &mut model.synced {
                    paths.extend(node.contents.as_mut().map(|it| (it.push(b'+'), path.clone()).1));
                }
                during("an append", append_after(fs, &paths, &strike))?;
            }
            _ => {}
        }
        model.check(fs)?;
        if may_fill_up { Ok(()) } else { touch_all(fs, &mut model) }
    })?;

    let later = |what| format!("at a later boot, {what}");
    if when != When::BeforeAnIdleBoot {
        board.visit(Start::Mount, |fs| model.check(fs)).map_err(later)?;
    }
    if stays_merged {
        return board.visit(Start::Mount, |fs| model.check(fs)).map_err(later);
    }
    let writes = board.chip.writes();
    board.visit(Start::Mount, |_| Ok(())).map_err(later)?;
    ensure(board.chip.writes() == writes, "the mount writes again")?;

    // Unless littlefs has moved the pair since.
    let pair = pairs.iter().find(|pair| pair.contains(&blows[0].block)).unwrap();
    let other = pair[usize::from(pair[0] == blows[0].block)];
    if during("the listing", board.pairs())?.as_flattened().contains(&other) {
        board.chip.harm(other, Extent::Block, blows[0].harm);
    }
    board
        .visit(Start::Mount, |fs| model.check(fs))
        .map_err(|it| format!("with the other lost, {it}"))
}

fn moments(front: Front) -> impl Iterator<Item = When> {
    use When::*;
    let read_only = matches!(front, Front::Mount | Front::Checked).then_some(BeforeAReadOnlyMount);
    [BeforeTheMount, BeforeAnIdleBoot, WhileMounted, WithAllFilesOpen].into_iter().chain(read_only)
}

/// Whether the log in `block` is a commit and one unit more, such that a cut erase of an older log
/// could leave the same as the loss of its start. docs/guarantees.md states that limit.
fn is_young(board: &Board, block: u32) -> bool {
    let (stride, data_len, unit_len) = match board.target.cells {
        Cells::Nand(_) => (2112, 2048, 2048),
        _ => {
            let code = (board.target.code)();
            let codewords = board.target.unit_len as usize / code.codeword_len();
            (code.codeword_len(), code.data_len(), codewords * code.data_len())
        }
    };
    let cells = board.chip.bytes();
    let cells = cells.chunks(cells.len() / board.target.block_count as usize).nth(block as usize);
    let log: Vec<u8> =
        cells.unwrap().chunks(stride).flat_map(|it| &it[..data_len]).copied().collect();
    let word = |at: usize| log.get(at..)?.first_chunk().map(|it| u32::from_be_bytes(*it));
    let (mut at, mut chain, mut ends) = (4, u32::MAX, Vec::new());
    while let Some(tag) = word(at).map(|it| it ^ chain).filter(|tag| tag >> 31 == 0) {
        let is_crc = tag >> 27 == 0b01010;
        at += 4 + (tag & 0x3FF) as usize % 0x3FF;
        chain = tag ^ if is_crc { tag >> 20 << 31 } else { 0 };
        ends.extend((is_crc && at % unit_len == 0).then_some(at / unit_len));
    }
    let is_new = word(0).unwrap().swap_bytes() <= 1;
    matches!(ends[..], [first, second] if second == first + 1 && (is_new || first == 1))
}

/// Each block in turn, and then both blocks of each pair in different units. It runs one case in `step`.
fn sweep(front: Front, target: &Target, step: u64) {
    let mut board = Board::new(front, target, false, first_seed());
    board.settings.levels_wear |= !matches!(front, Front::Protected | Front::Checked);
    let model = Workload::history(&board, first_seed()).model;
    let (unit, mut all) = (target.unit_len as usize, Vec::new());
    for pair in board.pairs().unwrap() {
        let last = board.chip.written_len(pair[0]) - 1;
        let next = (last + unit).min(target.erase_size as usize - 1);
        let codewords = [0, last / 2, last, next].map(Extent::Codeword);
        let larger = [Extent::Page(0), Extent::Page(last), Extent::Block];
        for (side, &harm) in (0..2).flat_map(|side| Harm::ALL.iter().map(move |it| (side, it))) {
            let blow = |side: usize, extent| Blow { block: pair[side], extent, harm };
            all.extend(codewords.iter().chain(&larger).map(|&extent| vec![blow(side, extent)]));
            for (one, other) in [(0, last / 2), (0, last), (last / 2, last)] {
                if harm == Harm::Erased && one < unit && other == last && is_young(&board, pair[0])
                {
                    continue;
                }
                let blows = [(side, one), (1 - side, other)];
                let blows = blows.map(|(side, at)| blow(side, Extent::Codeword(at)));
                all.extend((one / unit != other / unit).then_some(blows.into()));
            }
        }
    }
    let cases = all.iter().flat_map(|blows| moments(front).map(move |when| (when, blows)));
    assert_each(sample(cases, step), |(when, blows)| {
        survive(&board.fork(), model.clone(), blows, *when)
    });
}

#[test]
fn through_eccbd_mount() {
    sweep(Front::Mount, &SMALL_NOR, 20);
}

#[test]
fn in_every_layout() {
    NOR.iter().chain([&NEVER_ERASED]).for_each(|target| {
        println!("{}", target.name);
        sweep(Front::Mount, target, 300);
    });
}

#[test]
fn through_eccbd_create() {
    sweep(Front::Create, &SMALL_NOR, 40);
}

#[test]
fn through_the_wrapper() {
    sweep(Front::Wrapper, &SMALL_NOR, 80);
}

#[test]
fn through_littlefs2() {
    sweep(Front::Protected, &SMALL_NOR, 40);
}

#[test]
fn through_littlefs2_checked() {
    sweep(Front::Checked, &SMALL_NOR, 40);
}

#[test]
fn on_nand_through_c() {
    sweep(Front::Mount, &BCH, 200);
    sweep(Front::Mount, &ON_DIE, 200);
}

#[test]
fn on_nand_through_littlefs2() {
    sweep(Front::Checked, &BCH, 200);
}
