//! Filesystems that littlefs would never write. tests/fuzz looks for more.

use crate::common::bindings::*;
use crate::forge::{BLOCK_SIZE, Forgery, directory, hard_tail, inline, words};
use crate::rig::boot;
use eccbd::Geometry;
use eccbd::internal::littlefs::{Condition, Source, Unit, Walk};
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
        let firmware = boot(&flash);
        assert_eq!(firmware.mount().err(), Some(LFS_ERR_IO), "{next:?}");
        assert_eq!(firmware.state().state, ECCBD_FS_DAMAGED);
        assert_eq!(writes(&flash), 0);
    }
}

#[test]
fn a_lost_pair_is_found_behind_each_kind_of_tag_that_littlefs_takes_for_a_tail() {
    for kind in [0x600, 0x601, 0x602, 0x607, 0x6FF] {
        let flash = flash_of(&Forgery::new(&[vec![(kind, 0x3FF, words(&[2, 3]))]]));
        assert_eq!((boot(&flash).mount().err(), writes(&flash)), (Some(LFS_ERR_IO), 0), "{kind:x}");
    }
}

impl Source for Forgery {
    fn geometry(&self) -> Geometry {
        Geometry::new(60, 60, BLOCK_SIZE as u32, (self.0.len() / BLOCK_SIZE) as u32).unwrap()
    }

    fn blank(&self) -> u8 {
        0xFF
    }

    fn unit(&mut self, block: u32, offset: u32, _is_needed: bool) -> Unit<'_> {
        let data = &self.0[block as usize * BLOCK_SIZE + offset as usize..][..60];
        let condition = if data == [0xFF; 60] { Condition::Blank } else { Condition::Written };
        Unit { data, condition, corrected_bits: 0 }
    }
}

#[test]
fn a_walk_ends_though_each_look_up_leads_back_to_an_earlier_name() {
    // No path can name the entry between, in the second case.
    for (between, is_tangled) in [(b"c", true), (b"/", true), (b"y", false)] {
        let last = if is_tangled { b"#" } else { b"z" };
        let mut forgery =
            Forgery::new(&[inline(1, b"#", b""), inline(2, b"$", b""), hard_tail([2, 3])]);
        forgery.log(2, &[inline(0, between, b""), inline(1, last, b"")]);
        let (mut walk, mut path) = (Walk::new(), [0; 16]);
        let steps = (0..1000).position(|_| {
            walk.forget();
            !walk.advance(&mut forgery, &mut path)
        });
        assert!(steps.is_some() && walk.is_tangled() == is_tangled, "{between:?}");
        assert!(is_tangled || steps == Some(5));
    }
}
