//! Bursts and failed byte lanes, through the layer and under littlefs.

use crate::common::Disk;
use crate::common::bindings::LFS_ERR_CORRUPT;
use crate::words::{bits_apart, burst_in_each, noise};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::{Flash, Rng};
use eccbd::{CodeConfig, Device, Error, Geometry, Health, Layer};

pub fn flash() -> Flash {
    Flash::new(Geometry::new(1, 16, 4096, 16).unwrap())
}

fn layer<const N: usize>(flash: &Flash) -> Layer<Flash, ReedSolomon<N>, [u8; 128]> {
    Layer::new(flash.clone(), ReedSolomon::new(CodeConfig::new(128)).unwrap(), [0; 128]).unwrap()
}

/// Stores an inline file and one of several blocks, and returns the second.
pub fn fill(disk: &Disk) -> Vec<u8> {
    let (fs, blob) = (disk.fresh(), noise(&mut Rng::new(7), 10_000));
    fs.write("note", b"hello, orbit").unwrap();
    fs.write("blob", &blob).unwrap();
    blob
}

pub fn assert_intact(disk: &Disk, blob: &[u8]) {
    let fs = disk.mount().unwrap();
    assert_eq!(fs.read("note").unwrap(), b"hello, orbit");
    assert_eq!(fs.read("blob").unwrap(), blob);
}

#[test]
fn health_counts_the_bits_of_a_burst() {
    let (flash, data) = (flash(), noise(&mut Rng::new(1), 240));
    let mut layer = layer::<8>(&flash).with_observer(Health::default());
    layer.program(0, 0, &data).unwrap();
    // Three bytes at the end of one codeword, and four at the start of the next.
    flash.damage(|bytes| bytes[125..132].iter_mut().for_each(|byte| *byte ^= 0x7E));

    let mut read = [0; 240];
    layer.read(0, 0, &mut read).unwrap();
    assert_eq!(read[..], data);
    let health = layer.observer();
    assert_eq!(health.corrected_codewords, 2);
    assert_eq!((health.corrected_bits, health.worst_codeword_bits), (42, 24));

    flash.damage(|bytes| bytes[132] ^= 1);
    assert_eq!(layer.read(0, 0, &mut read), Err(Error::Uncorrectable));
    assert_eq!(layer.observer().uncorrectable_codewords, 1);
}

#[test]
fn a_burst_of_25_bits_is_corrected_wherever_it_starts() {
    let (flash, data) = (flash(), noise(&mut Rng::new(2), 240));
    let mut layer = layer::<8>(&flash);
    layer.program(0, 0, &data).unwrap();
    for start in 0..256 * 8 - 25 {
        let burst = Vec::from_iter(start..start + 25);
        flash.flip_bits(&burst).unwrap();
        let mut read = [0; 240];
        layer.read(0, 0, &mut read).unwrap();
        assert_eq!(read[..], data, "from bit {start}");
        flash.flip_bits(&burst).unwrap();
    }
}

#[test]
fn files_survive_a_burst_in_every_codeword_and_can_still_be_written() {
    let flash = flash();
    let disk = Disk::new(layer::<8>(&flash));
    let mut blob = fill(&disk);
    flash.damage(|bytes| burst_in_each(&mut Rng::new(3), bytes, 128, 4));
    assert_intact(&disk, &blob);

    disk.mount().unwrap().append("blob", b"more").unwrap();
    blob.extend(b"more");
    assert_intact(&disk, &blob);
}

#[test]
fn files_survive_the_loss_of_one_byte_lane_in_eight() {
    let flash = flash();
    let disk = Disk::new(layer::<32>(&flash));
    let blob = fill(&disk);
    flash.damage(|bytes| bytes.iter_mut().skip(5).step_by(8).for_each(|byte| *byte = 0));
    assert!(bits_apart(&flash.bytes(), &flash.undamaged_bytes()) > 50_000);
    assert_intact(&disk, &blob);
}

#[test]
fn a_longer_burst_in_a_file_is_an_error_and_not_wrong_data() {
    let flash = flash();
    let disk = Disk::new(layer::<8>(&flash));
    let blob = fill(&disk);
    flash.damage(|bytes| {
        let start = bytes.windows(16).position(|stored| stored == &blob[..16]).unwrap();
        bytes[start..start + 5].iter_mut().for_each(|byte| *byte = !*byte);
    });
    assert_eq!(disk.mount().unwrap().read("blob"), Err(LFS_ERR_CORRUPT));
}
