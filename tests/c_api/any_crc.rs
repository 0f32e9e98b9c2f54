//! Codes made from a CRC's parameters.

use crate::codec::Codec;
use crate::common::bindings::*;
use crate::rig::{Refusal, Rig, flip, noise};
use eccbd::Geometry;
use eccbd::sim::Flash;

/// The parameters of a catalogue's CRC, with tables that are never freed.
pub fn parameters<W: crc::Width + Copy + Into<u64>>(algorithm: &crc::Algorithm<W>) -> eccbd_crc {
    eccbd_crc {
        tables: Box::into_raw(Box::default()),
        width: algorithm.width.into(),
        polynomial: algorithm.poly.into(),
        init: algorithm.init.into(),
        final_xor: algorithm.xorout.into(),
        bit_order: if algorithm.refin { ECCBD_LSB_FIRST } else { ECCBD_MSB_FIRST },
        ..Default::default()
    }
}

/// For data of `data_len` bytes that already has this CRC.
pub fn config(crc: &eccbd_crc, data_len: u32) -> eccbd_config {
    let (code, code_size) = (&raw const eccbd_any_crc, data_len + crc.width / 8);
    eccbd_config { code, crc, code_size, blank: ECCBD_BLANK_ZEROS, ..Default::default() }
}

#[test]
fn catalogue_crcs_store_their_check_values_and_correct_any_flip() {
    let catalogue: [(eccbd_crc, &[u8]); 7] = [
        (parameters(&crc::CRC_8_SMBUS), &[0xF4]),
        (parameters(&crc::CRC_16_XMODEM), &[0x31, 0xC3]),
        (parameters(&crc::CRC_16_KERMIT), &[0x89, 0x21]),
        (parameters(&crc::CRC_24_OPENPGP), &[0x21, 0xCF, 0x02]),
        (parameters(&crc::CRC_32_AUTOSAR), &0x1697_D06Au32.to_le_bytes()),
        (parameters(&crc::CRC_64_WE), &0x62EC_59E3_F1A4_F00Au64.to_be_bytes()),
        (parameters(&crc::CRC_64_GO_ISO), &0xB909_56C7_75A4_1001u64.to_le_bytes()),
    ];
    for (crc, check) in catalogue {
        let mut codec = Codec::new(&config(&crc, 9)).unwrap();
        let clean = codec.encode(b"123456789");
        assert_eq!(&clean[9..], check);
        for bit in 0..clean.len() * 8 {
            let mut word = clean.clone();
            word[bit / 8] ^= 1 << (bit % 8);
            assert_eq!((codec.decode(&mut word), &word), (1, &clean));
        }
    }
}

#[test]
fn each_notation_names_the_same_polynomial() {
    for (notation, polynomial) in [
        (ECCBD_NOTATION_NORMAL, 0x04C1_1DB7),
        (ECCBD_NOTATION_REFLECTED, 0xEDB8_8320),
        (ECCBD_NOTATION_KOOPMAN, 0x8260_8EDB),
    ] {
        let crc = eccbd_crc { notation, polynomial, ..parameters(&crc::CRC_32_ISO_HDLC) };
        let codeword = Codec::new(&config(&crc, 9)).unwrap().encode(b"123456789");
        assert_eq!(codeword[9..], 0xCBF4_3926u32.to_le_bytes());
    }
}

fn corrects(crc: &eccbd_crc, data_len: u32, correction: i32) -> Result<u32, Refusal> {
    Codec::new(&eccbd_config { correction, ..config(crc, data_len) }).map(|it| it.0.corrects)
}

#[test]
fn no_more_is_corrected_than_is_proven() {
    // Koopman's tables give 0x07 a distance of 4 up to 119 data bits, and 0x1021 never more than 4.
    let smbus = parameters(&crc::CRC_8_SMBUS);
    assert_eq!((corrects(&smbus, 14, 0), corrects(&smbus, 15, 0)), (Ok(1), Ok(0)));
    assert_eq!(corrects(&smbus, 15, 1), Err((ECCBD_RULE_CORRECTION, 15)));
    let xmodem = parameters(&crc::CRC_16_XMODEM);
    assert_eq!(corrects(&xmodem, 2, 2), Err((ECCBD_RULE_CORRECTION, 0)));
}

#[test]
fn limits_from_a_host_unlock_more_correction() {
    // 0x5935, which Koopman lists as 0xAC9A, has a distance of 5 up to 241 data bits.
    let unproven = parameters(&crc::CRC_16_M17);
    assert_eq!(corrects(&unproven, 30, 0), Ok(1));
    let declared = eccbd_crc { unchecked_limits: [241, 241, 241, 0, 0, 0, 0], ..unproven };
    assert_eq!(corrects(&declared, 30, 0), Ok(2));
}

#[test]
fn parameters_that_describe_no_crc_are_refused() {
    let valid = parameters(&crc::CRC_16_XMODEM);
    for (crc, rule) in [
        (eccbd_crc { width: 12, ..valid }, ECCBD_RULE_CRC),
        (eccbd_crc { width: 0, ..valid }, ECCBD_RULE_CRC),
        (eccbd_crc { polynomial: 0x1_1021, ..valid }, ECCBD_RULE_CRC),
        (eccbd_crc { polynomial: 0x8408, ..valid }, ECCBD_RULE_CRC),
        (eccbd_crc { notation: 3, ..valid }, ECCBD_RULE_CRC),
        (eccbd_crc { bit_order: 2, ..valid }, ECCBD_RULE_CRC),
        (eccbd_crc { init: 0xFFFF_FFFF, ..valid }, ECCBD_RULE_CRC),
        (eccbd_crc { unchecked_limits: [99; 7], ..valid }, ECCBD_RULE_CRC),
        (eccbd_crc { tables: std::ptr::null_mut(), ..valid }, ECCBD_RULE_POINTER),
    ] {
        assert_eq!(corrects(&crc, 30, 0), Err((rule, 0)), "{crc:?}");
    }
    let without = eccbd_config { crc: std::ptr::null(), ..config(&valid, 30) };
    assert_eq!(Codec::new(&without).err(), Some((ECCBD_RULE_POINTER, 0)));
    let huge = eccbd_config { code_size: u32::MAX, ..config(&valid, 30) };
    assert_eq!(Codec::new(&huge).err(), Some((ECCBD_RULE_CODE_SIZE, 65_536)));
}

#[test]
fn an_eeprom_with_a_16_bit_crc_in_each_page_holds_littlefs_and_corrects_one_bit() {
    let crc = parameters(&crc::CRC_16_XMODEM);
    for (pages_in_a_block, block_data) in [(5, 150), (6, 180)] {
        let eeprom = Flash::new(Geometry::new(1, 32, pages_in_a_block * 32, 24).unwrap());
        let rig = Rig::with(&eeprom, |it| {
            (it.config.code, it.config.crc) = (&raw const eccbd_any_crc, &crc);
            (it.config.code_size, it.config.correction) = (32, 1);
        });
        assert_eq!((rig.config().block_size, rig.state().detects), (block_data, 2));
        rig.fresh().write("log", &noise(1, 700)).unwrap();
        (0..24 * pages_in_a_block as usize)
            .for_each(|page| flip(&eeprom, page * 32 + page % 32, 1));
        assert_eq!(rig.mount().unwrap().read("log"), Ok(noise(1, 700)));
    }
}
