//! Filesystems that littlefs would never write. tests/fuzz looks for more.

use crate::common::bindings::*;
use crate::forge::{BLOCK_SIZE, Forgery, directory, hard_tail, words};
use crate::rig::{boot, boot_with};
use eccbd::Geometry;
use eccbd::sim::Flash;

fn flash_of(forgery: &Forgery) -> Flash {
    let blocks = (forgery.0.len() / BLOCK_SIZE) as u32;
    Flash::from_image(Geometry::new(16, 16, 4096, blocks).unwrap(), &forgery.image()).unwrap()
}

fn writes(flash: &Flash) -> u64 {
    flash.counts().programs + flash.counts().erases
}

#[test]
fn a_list_of_pairs_that_loops_or_strays_is_refused_and_kept() {
    for next in [[0, 1], [2, 3], [4, 5], [2, 16], [0x8000_0000, 3]] {
        let soft_tail = vec![(0x600, 0x3FF, words(&[2, 3]))];
        let mut forgery = Forgery::new(&[directory(1, b"dir", [2, 3]), soft_tail]);
        forgery.log(2, &[hard_tail(next)]);
        let flash = flash_of(&forgery);
        for firmware in [boot(&flash), boot_with(&flash, ECCBD_ACCEPT_ROLLBACK)] {
            assert_eq!(firmware.mount().err(), Some(LFS_ERR_IO), "{next:?}");
            assert_eq!(firmware.state().state, ECCBD_FS_DAMAGED);
            assert_eq!(firmware.format(), Err(LFS_ERR_EXIST));
        }
        assert_eq!(writes(&flash), 0);
    }
}
