//! Real littlefs on an EEPROM whose pages of 32 bytes each end in a 16-bit CRC.

use super::Random;
use super::common::{Disk, Tree};
use eccbd::crc::{Algorithm, CRC16_HD5, Crc};
use eccbd::{Blank, Code, CodeConfig, ConfigError, Device, Error, Geometry, Layer, Ram};
use std::cell::RefCell;
use std::rc::Rc;

const PAGE: usize = 32;

/// An EEPROM that the test can damage while littlefs has it.
#[derive(Clone)]
struct Eeprom(Rc<RefCell<Ram<Vec<u8>>>>);

impl Device for Eeprom {
    type Error = Error;

    fn geometry(&self) -> Geometry {
        self.0.borrow().geometry()
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), Error> {
        self.0.borrow_mut().read(block, offset, data)
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Error> {
        assert!((offset as usize).is_multiple_of(PAGE) && data.len() == PAGE, "one whole page");
        self.0.borrow_mut().program(block, offset, data)
    }

    fn erase(&mut self, block: u32) -> Result<(), Error> {
        self.0.borrow_mut().erase(block)
    }
}

#[test]
fn littlefs_formats_mounts_and_survives_a_flip_in_every_page() {
    let xmodem = Algorithm::try_from(&crc::CRC_16_XMODEM).unwrap();
    let mut random = Random::new(1);
    for (pages, blank) in [5, 6].into_iter().flat_map(|n| [(n, Blank::Ones), (n, Blank::Exempt)]) {
        let ram = Ram::new(vec![0xFF; 64 * pages * PAGE], (pages * PAGE) as u32).unwrap();
        let eeprom = Eeprom(Rc::new(RefCell::new(ram)));
        let code = Crc::compact(&xmodem, CodeConfig::new(PAGE).with_blank(blank)).unwrap();
        let disk = Disk::new(Layer::new(eeprom.clone(), code, [0; PAGE]).unwrap());
        assert_eq!(disk.config().block_size as usize, pages * 30);

        let files =
            [("serial", 12), ("calibration", 700)].map(|(name, len)| (name, random.bytes(len)));
        let fs = disk.fresh();
        files.iter().for_each(|(name, data)| fs.write(name, data).unwrap());
        drop(fs);

        for page in eeprom.0.borrow_mut().bytes_mut().chunks_mut(PAGE) {
            // Under `Exempt`, a written page is what a driver with a plain CRC routine stores.
            if blank == Blank::Exempt && *page != [0xFF; PAGE] {
                let crc = crc::Crc::<u16>::new(&crc::CRC_16_XMODEM).checksum(&page[..30]);
                assert_eq!(page[30..], crc.to_be_bytes());
            }
            page[random.below(PAGE)] ^= 1 << random.below(8);
        }
        let expected = Tree::from(files.map(|(name, data)| (name.to_owned(), Some(data))));
        assert_eq!(disk.mount().unwrap().tree(), Ok(expected), "{pages} pages, {blank:?}");
    }
}

#[test]
fn a_page_is_one_bit_too_long_for_crc16_hd5() {
    let config = CodeConfig::new(PAGE);
    assert_eq!(Crc::new(&CRC16_HD5, config).unwrap().guarantee().corrects(), 0);
    let refusal = Crc::new(&CRC16_HD5, config.with_correction(1));
    assert!(matches!(refusal, Err(ConfigError::Correction { longest: 31, .. })));
}
