//! Two small chips with a history, and `eccbd_mount` over them.

use crate::common::bindings::*;
use crate::common::{Disk, ErrorCode, Firmware, Fs, Shared};
use crate::life::targets::SMALL_NOR;
use crate::life::*;
use eccbd::Geometry;
use eccbd::sim::Flash;

pub const BLOCK: usize = 1024;
/// The blocks of a side, with its record.
pub const HALF: u32 = SMALL_NOR.block_count + 1;
/// `enum eccbd_sides`, for the lower side and the upper.
pub const ALONE: [u32; 2] = [ECCBD_LOWER_SIDE, ECCBD_UPPER_SIDE];

pub fn chips() -> Flash {
    Flash::new(Geometry::new(1, 16, BLOCK as u32, 2 * HALF).unwrap())
}

pub fn disk(device: impl eccbd::Device<Error: ErrorCode> + 'static) -> Disk {
    Disk::new(device).with(|lfs| lfs.cache_size = 256)
}

pub fn with_history(front: Front, target: &Target) -> (Board, Workload) {
    let board = Board::usual(front, &target.mirrored());
    let workload = Workload::history(&board, first_seed());
    (board, workload)
}

/// A mirror whose only file is "a".
pub fn holding(data: &[u8]) -> Board {
    let board = Board::usual(Front::Mount, &SMALL_NOR.mirrored());
    board.boot(Start::MountOrFormat, |fs| fs.write("a", data)).flatten().unwrap();
    board
}

/// Block 0 has one commit, and block 1 the older log, as before the copy is made. Also gives the one
/// byte of "a".
pub fn just_compacted() -> (Board, u8) {
    let board = holding(b"old");
    let (flash, mut before, mut last) = (&board.chip.nor().flash, Vec::new(), 0);
    let erases = flash.counts().erases;
    let compact = |fs: &dyn Files| {
        while flash.counts().erases == erases {
            (before, last) = (flash.bytes(), last + 1);
            fs.write("a", &[last]).unwrap();
        }
    };
    board.boot(Start::Mount, compact).unwrap();
    for old in [1, HALF as usize + 1].map(|block| block * BLOCK) {
        flash.damage(|cells| cells[old..][..BLOCK].copy_from_slice(&before[old..][..BLOCK]));
    }
    (board, last)
}

/// The address of the first byte of `data` on the lower side, which has it once.
pub fn address_of(board: &Board, data: &[u8]) -> usize {
    let lower = &board.chip.bytes()[..HALF as usize * BLOCK];
    lower.windows(32).position(|it| it == &data[..32]).expect("the file is on the medium")
}

/// Checks everything, does some work, and checks again.
pub fn work(board: &Board, workload: &mut Workload, start: Start) -> Result<(), String> {
    board.visit(start, |fs| {
        workload.model.check(fs)?;
        during("the work", (0..15).try_for_each(|_| workload.work(fs, &|| ())))?;
        workload.model.check(fs)
    })
}

/// Whether either side has everything, when the other is dead.
pub fn check_each_alone(board: &Board, model: &Model) -> Result<(), String> {
    ensure(board.sides() == ECCBD_BOTH_SIDES, "the mirror is not whole")?;
    (0..2).try_for_each(|side| {
        let alone = board.fork();
        alone.chip.nor().kill(side, Death::Ones, None);
        let checked = alone.visit(Start::Mount, |fs| model.clone().check(fs));
        checked.map_err(|what| format!("without side {side}, {what}"))
    })
}

/// One pass, in steps of at most `erases`. `on_step` is called after each.
pub fn scrub(
    firmware: &Firmware,
    fs: &Fs,
    erases: u32,
    mut on_step: impl FnMut(),
) -> eccbd_scrub_summary {
    let mut buffer = [0u8; 1024];
    let config = eccbd_scrub_config {
        buffer: buffer.as_mut_ptr().cast(),
        buffer_size: buffer.len() as u32,
        ..Default::default()
    };
    let scrub = Shared::new(eccbd_scrub_t::default());
    // SAFETY: littlefs is mounted on that layer, and the buffer outlives the pass.
    unsafe {
        let ecc = &raw mut (*firmware.as_ptr()).ecc;
        assert_eq!(eccbd_scrub_start(scrub.as_ptr(), fs.as_ptr(), ecc, &config), 0);
        while eccbd_scrub_step_within(scrub.as_ptr(), erases) > 0 {
            on_step();
        }
        (*scrub.as_ptr()).summary
    }
}

/// As another layout, and with no write.
#[track_caller]
pub fn assert_refused(firmware: &Firmware, flash: &Flash) {
    let before = flash.bytes();
    assert_eq!(firmware.mount().err(), Some(LFS_ERR_INVAL));
    assert_eq!(firmware.state().state, ECCBD_FS_OTHER_LAYOUT);
    assert_eq!((firmware.format(), firmware.repair()), (Err(LFS_ERR_EXIST), Err(LFS_ERR_EXIST)));
    assert!(flash.bytes() == before);
}
