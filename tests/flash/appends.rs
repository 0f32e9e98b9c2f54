//! The append guard: nothing is built on a commit that only correction made whole.

use crate::common::Disk;
use crate::rig::{Rig, hd6, noise, nor};
use eccbd::sim::Flash;
use eccbd::{Device, Error, EventKind, LayerConfig};

#[test]
fn a_program_does_not_resume_over_or_just_after_an_error() {
    // Units 0 to 3 are written, and the program is to unit 4.
    let cases = [
        (1, 1, true),
        (2, 1, false),
        (3, 1, false),
        (3, 3, false),
        (4, 1, false),
        (4, 3, false),
        (5, 1, true),
    ];
    for (unit, flips, is_allowed) in cases {
        let rig = Rig::new();
        rig.layer().program(0, 0, &noise(1, 240)).unwrap();
        rig.flip(unit * 64 + 61, flips);
        let before = rig.flash.bytes();

        let outcome = rig.layer().program(0, 240, &[0; 60]);
        assert_eq!(outcome, if is_allowed { Ok(()) } else { Err(Error::Refused) }, "unit {unit}");
        assert_eq!(rig.flash.bytes() != before, is_allowed);
        let refusal = (!is_allowed).then_some((0, 256, EventKind::AppendRefused));
        assert_eq!(rig.events(), Vec::from_iter(refusal));
    }
}

#[test]
fn programs_in_a_row_are_never_refused_and_cost_no_read() {
    let rig = Rig::new();
    (0..64).for_each(|unit| rig.flip(unit * 64, 1));
    let mut layer = rig.layer();
    (0..64).for_each(|unit| layer.program(0, unit * 60, &[7; 60]).unwrap());
    assert_eq!(rig.flash.counts().reads, 0);
}

/// Raises two bits in the last unit written since `before`, as a cut just short of the end of
/// its program would, and returns that unit's address.
fn leave_short(flash: &Flash, before: &[u8]) -> usize {
    flash.damage(|cells| {
        let unit = cells.iter().zip(before).rposition(|(new, old)| new != old).unwrap() / 64 * 64;
        for _ in 0..2 {
            let byte = cells[unit..unit + 64].iter_mut().rfind(|byte| **byte != 0xFF).unwrap();
            *byte |= 1 << byte.trailing_ones();
        }
        unit
    })
}

/// Whether a file that was synced after a short commit of `len` bytes survives a flip in it.
fn survives(config: LayerConfig, disk_version: u32, len: usize) -> bool {
    let rig = Rig::on(nor(8));
    let boot =
        || Disk::new(rig.layer_with(hd6(64), config)).with(|lfs| lfs.disk_version = disk_version);
    boot().fresh().write("early", b"").unwrap();
    let before = rig.flash.bytes();
    boot().mount().unwrap().set_attribute("early", 1, &noise(1, len)).unwrap();
    let short = leave_short(&rig.flash, &before);

    boot().mount().unwrap().write("later", b"synced").unwrap();
    rig.flip(short, 1);
    boot().mount().unwrap().read("later") == Ok(b"synced".to_vec())
}

#[test]
fn a_flip_in_a_commit_that_a_cut_left_short_rolls_back_nothing_later() {
    // At some lengths, disk version 2.0 leaves the commit's last unit erased.
    for (disk_version, len) in
        [0x2_0000, 0x2_0001].into_iter().flat_map(|v| (0..60).map(move |len| (v, len)))
    {
        assert!(survives(LayerConfig::new(), disk_version, len), "{disk_version:x}, {len} bytes");
        assert!(!survives(LayerConfig::new().without_append_guard(), disk_version, len));
    }
}
