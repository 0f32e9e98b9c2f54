//! The layer's geometry and addressing, over the RAM device.

use super::encode;
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::{CodeConfig, ConfigError, Device, Error, Geometry, Layer, LayerConfig, Ram};

fn code(len: usize) -> Crc {
    Crc::new(&CRC32_HD6, CodeConfig::new(len)).unwrap()
}

fn ram() -> Ram<Vec<u8>> {
    Ram::new(vec![0xFF; 1024], 256).unwrap()
}

/// A device with any geometry, which nothing may touch.
struct Untouched(Geometry);

impl Device for Untouched {
    type Error = ();
    fn geometry(&self) -> Geometry {
        self.0
    }
    fn read(&mut self, _: u32, _: u32, _: &mut [u8]) -> Result<(), ()> {
        unreachable!()
    }
    fn program(&mut self, _: u32, _: u32, _: &[u8]) -> Result<(), ()> {
        unreachable!()
    }
    fn erase(&mut self, _: u32) -> Result<(), ()> {
        unreachable!()
    }
}

/// The logical unit and block sizes over a device of `[read, program, erase]` sizes.
fn sizes(device: [u32; 3], codeword: usize, unit: usize) -> Result<(u32, u32), ConfigError> {
    let device = Untouched(Geometry::new(device[0], device[1], device[2], 4)?);
    let config = LayerConfig::new().with_unit_len(unit);
    let geometry = Layer::with_config(device, code(codeword), [0; 512], config)?.geometry();
    assert_eq!((geometry.read_size(), geometry.block_count()), (geometry.program_size(), 4));
    Ok((geometry.read_size(), geometry.erase_size()))
}

#[test]
fn the_unit_is_the_smallest_that_holds_whole_codewords_reads_and_programs() {
    assert_eq!(sizes([1, 1, 4096], 64, 0), Ok((60, 3840)));
    assert_eq!(sizes([1, 256, 4096], 64, 0), Ok((240, 3840)));
    assert_eq!(sizes([128, 8, 4096], 64, 0), Ok((120, 3840)));
    assert_eq!(sizes([1, 8, 4224], 33, 0), Ok((232, 3712)));
    assert_eq!(sizes([1, 1, 4096], 64, 512), Ok((480, 3840)));
}

#[test]
fn a_bad_geometry_is_refused_with_the_rule_that_it_broke() {
    use ConfigError::{Buffer, Tiling, Unit};
    assert!(matches!(sizes([1, 1, 4096], 60, 0), Err(Tiling { unit_len: 60, .. })));
    assert!(matches!(sizes([1, 1, 4096], 8192, 0), Err(Tiling { erase_size: 4096, .. })));
    assert!(matches!(sizes([1, 1, 4096], 64, 192), Err(Tiling { unit_len: 192, .. })));
    assert!(matches!(sizes([1, 1, 4096], 64, !63), Err(Tiling { .. })));
    assert!(matches!(sizes([1, 256, 4096], 64, 128), Err(Unit { smallest: 256, .. })));
    assert!(matches!(sizes([1, 1, 4096], 1024, 0), Err(Buffer { len: 512, needed: 1024, .. })));
    for device in [[0, 1, 4096], [1, 0, 4096], [1, 1, 0], [3, 1, 4096], [1, 3, 4096]] {
        assert_eq!(sizes(device, 64, 0), Err(ConfigError::Geometry));
    }
    assert_eq!(Geometry::new(1, 1, 4096, 0), Err(ConfigError::Geometry));
}

#[test]
fn a_call_out_of_range_or_misaligned_never_reaches_the_device() {
    let device = Untouched(Geometry::new(1, 1, 256, 4).unwrap());
    let mut layer = Layer::new(device, code(64), [0; 64]).unwrap();
    for (block, offset, len, error) in [
        (4, 0, 60, Error::OutOfRange),
        (u32::MAX, 0, 60, Error::OutOfRange),
        (0, 240, 60, Error::OutOfRange),
        (0, 180, 120, Error::OutOfRange),
        (0, u32::MAX / 60 * 60, 60, Error::OutOfRange),
        (0, 1, 60, Error::Misaligned),
        (0, 64, 60, Error::Misaligned),
        (0, 0, 59, Error::Misaligned),
        (0, 0, 64, Error::Misaligned),
    ] {
        assert_eq!(layer.read(block, offset, &mut vec![0; len]), Err(error));
        assert_eq!(layer.program(block, offset, &vec![0; len]), Err(error));
    }
    assert_eq!(layer.erase(4), Err(Error::OutOfRange));
    assert_eq!(layer.read(3, 240, &mut []), Ok(()));
}

#[test]
fn codewords_tile_the_erase_block_with_no_header() {
    let data: Vec<u8> = (0..112).collect();
    let config = LayerConfig::new().with_unit_len(64);
    let mut layer = Layer::with_config(ram(), code(32), [0; 64], config).unwrap();
    layer.program(2, 56, &data).unwrap();

    let mut expected = vec![0xFF; 2 * 256 + 64];
    data.chunks(28).for_each(|piece| expected.extend(encode(&mut code(32), piece)));
    expected.resize(1024, 0xFF);
    assert_eq!(layer.device().bytes(), expected);
}

#[test]
fn a_read_corrects_its_result_and_leaves_the_medium_alone() {
    let data: Vec<u8> = (0..240).collect();
    let mut layer = Layer::new(ram(), code(64), [0; 64]).unwrap();
    layer.program(1, 0, &data).unwrap();
    layer.device_mut().bytes_mut().iter_mut().step_by(32).for_each(|byte| *byte ^= 4);
    let damaged = layer.device().bytes().to_vec();

    let mut read = [0; 240];
    layer.read(1, 0, &mut read).unwrap();
    assert_eq!(read[..], data);
    assert_eq!(layer.device().bytes(), damaged);
}

#[test]
fn ram_erases_one_block_to_its_erased_value() {
    let mut ram = Ram::new([7; 12], 4).unwrap();
    ram.erase(0).unwrap();
    let mut ram = ram.with_erased_value(0);
    ram.erase(2).unwrap();
    ram.program(1, 1, &[1, 2]).unwrap();
    assert_eq!(ram.into_inner(), [0xFF, 0xFF, 0xFF, 0xFF, 7, 1, 2, 7, 0, 0, 0, 0]);
}

#[test]
fn ram_refuses_a_partial_block_and_a_transfer_across_blocks() {
    assert!(matches!(Ram::new([0; 10], 4), Err(ConfigError::Buffer { needed: 12, .. })));
    assert!(matches!(Ram::new([0; 0], 4), Err(ConfigError::Buffer { needed: 4, .. })));
    assert_eq!(Ram::new([0; 8], 0).err(), Some(ConfigError::Geometry));
    assert_eq!(ram().read(0, 255, &mut [0; 2]), Err(Error::OutOfRange));
    assert_eq!(ram().program(4, 0, &[0]), Err(Error::OutOfRange));
    assert_eq!(ram().erase(4), Err(Error::OutOfRange));
}
