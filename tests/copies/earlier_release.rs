//! Media that release 0.2 wrote, which have no copies. Each has a flip in every fourth codeword,
//! and ends in a power cut during the write that would have added one to `logs/count`.

use crate::life::targets::SMALL_NOR;
use crate::life::*;
use eccbd::sim::Harm;

const IMAGES: [(&str, u8); 4] = [
    ("cut-in-append", 40),
    ("cut-short-of-a-bit", 40),
    ("cut-in-compaction", 43),
    ("cut-in-erase", 43),
];

const TARGET: Target = Target { block_count: 12, ..SMALL_NOR };

fn large() -> Vec<u8> {
    (0..3000).map(|index| (7 * index) as u8).collect()
}

fn holding(name: &str, front: Front) -> Board {
    let mut board = Board::usual(front, &TARGET);
    board.settings.disk_version = 0x2_0001;
    let image = std::fs::read(format!("tests/data/0.2/{name}.img")).unwrap();
    board.chip.nor().flash.damage(|cells| cells.copy_from_slice(&image));
    board
}

fn count(fs: &dyn Files, synced: u8) -> Result<u8, String> {
    ensure(fs.read("logs/large") == Ok(large()), "the large file is lost")?;
    match during("the read", fs.read("logs/count"))?[..] {
        [count] if count == synced || count == synced + 1 => Ok(count),
        _ => Err("the count is wrong".into()),
    }
}

#[test]
fn they_open_whole_and_have_copies_after_their_first_writable_mount() {
    let fronts = [Front::Mount, Front::Create, Front::Wrapper];
    assert_each(
        IMAGES.iter().flat_map(|it| fronts.map(|front| (it, front))),
        |&(&(name, synced), front)| {
            holding(name, Front::Mount).visit(Start::ReadOnly, |fs| count(fs, synced))?;
            let board = holding(name, front);
            let first = board.visit(Start::Mount, |fs| count(fs, synced))?;
            for &block in board.pairs().unwrap().as_flattened() {
                let board = board.fork();
                board.chip.harm(block, Extent::Block, Harm::Noise);
                ensure(
                    board.visit(Start::Mount, |fs| count(fs, synced))? == first,
                    "the count changed",
                )?;
            }
            Ok(())
        },
    );
}
