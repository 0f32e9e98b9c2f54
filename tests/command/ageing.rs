//! The behaviour of plain littlefs that the mount has to go round.

use crate::common::{Disk, bindings::LFS_ERR_CORRUPT};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::Flash;
use eccbd::{CodeConfig, Geometry, Layer};

#[test]
fn a_file_with_lost_block_pointers_stops_all_allocation_until_it_is_deleted() {
    let flash = Flash::new(Geometry::new(1, 1, 4096, 16).unwrap());
    let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
    let disk = Disk::new(Layer::new(flash.clone(), code, [0; 64]).unwrap());
    disk.fresh().write("lost", &[1; 10_000]).unwrap();
    let blocks = disk.mount().unwrap().live_blocks().unwrap();
    // A file's pointers lie at the start of its blocks.
    flash
        .damage(|bytes| blocks.range(2..).for_each(|&block| bytes[block as usize * 4096] ^= 0b111));

    assert_eq!(disk.mount().unwrap().write("new", &[2; 1000]), Err(LFS_ERR_CORRUPT));
    disk.mount().unwrap().remove("lost").unwrap();
    assert_eq!(disk.mount().unwrap().write("new", &[2; 1000]), Ok(()));
}
