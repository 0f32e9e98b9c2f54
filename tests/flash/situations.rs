//! What users meet in the field.

use crate::common::Disk;
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::Flash;
use eccbd::{CodeConfig, Geometry, Layer};

#[test]
fn a_changed_letter_reads_back_as_the_original() {
    let flash = Flash::new(Geometry::new(1, 1, 4096, 16).unwrap());
    let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
    let disk = Disk::new(Layer::new(flash.clone(), code, [0; 64]).unwrap());
    disk.fresh().write("note", b"hello").unwrap();
    flash.damage(|cells| {
        let at = cells.windows(5).position(|text| text == b"hello").unwrap();
        cells[at] = b'j';
    });
    assert_eq!(disk.mount().unwrap().tree().unwrap()["note"].as_deref(), Some(&b"hello"[..]));
}
