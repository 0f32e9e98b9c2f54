//! Lone codewords.

use crate::common::bindings::*;
use crate::rig::{Refusal, noise};
use std::ptr;

pub struct Codec(pub eccbd_codec_t);

impl Codec {
    /// What `config` points to must outlive the codec.
    pub fn new(config: &eccbd_config) -> Result<Self, Refusal> {
        let mut codec = eccbd_codec_t::default();
        let sizes = (size_of_val(&codec), size_of_val(config));
        // SAFETY: both are valid, and have those sizes.
        match unsafe { eccbd_codec_create_sized(&mut codec, config, sizes.0, sizes.1) } {
            0 => Ok(Self(codec)),
            _ => Err((codec.rule, codec.hint)),
        }
    }

    /// The codeword of `data`.
    pub fn encode(&mut self, data: &[u8]) -> Vec<u8> {
        assert_eq!(data.len(), self.0.data_size as usize);
        let mut check = vec![0; self.0.check_size as usize];
        // SAFETY: both parts have the codec's sizes.
        let status =
            unsafe { eccbd_encode(&mut self.0, data.as_ptr().cast(), check.as_mut_ptr().cast()) };
        assert_eq!(status, 0);
        [data, &check].concat()
    }

    pub fn decode(&mut self, codeword: &mut [u8]) -> i32 {
        let (data, check) = codeword.split_at_mut(self.0.data_size as usize);
        assert_eq!(check.len(), self.0.check_size as usize);
        // SAFETY: both parts have the codec's sizes.
        unsafe { eccbd_decode(&mut self.0, data.as_mut_ptr().cast(), check.as_mut_ptr().cast()) }
    }
}

pub const PRESETS: [(*const eccbd_code, u8, u32); 5] = [
    (&raw const eccbd_crc32, 32, 0x04C1_1DB7),
    (&raw const eccbd_crc32_hd6, 32, 0xF4AC_FB13),
    (&raw const eccbd_crc32_hd8, 32, 0x120D_555F),
    (&raw const eccbd_crc32c, 32, 0x1EDC_6F41),
    (&raw const eccbd_crc16_hd5, 16, 0x6F63),
];

/// The check bytes of a preset under blank `zeros`, by the `crc` crate.
pub fn reference(width: u8, poly: u32, data: &[u8]) -> Vec<u8> {
    let algorithm = crc::Algorithm { width, poly, init: 0, xorout: 0, ..crc::CRC_32_ISO_HDLC };
    let crc = crc::Crc::<u32>::new(Box::leak(Box::new(algorithm))).checksum(data);
    crc.to_le_bytes()[..usize::from(width / 8)].to_vec()
}

#[test]
fn each_descriptor_stores_the_crc_that_it_is_named_for() {
    for (code, width, polynomial) in PRESETS {
        for blank in [ECCBD_BLANK_ZEROS, ECCBD_BLANK_EXEMPT] {
            let config = eccbd_config { code, code_size: 27, blank, ..Default::default() };
            let data = noise(1, 27 - usize::from(width / 8));
            let codeword = Codec::new(&config).unwrap().encode(&data);
            assert_eq!(codeword[data.len()..], reference(width, polynomial, &data));
        }
    }
}

#[test]
fn erased_flash_decodes_under_the_blank_modes_that_are_meant_for_it() {
    for (blank, status) in
        [(ECCBD_BLANK_ONES, 0), (ECCBD_BLANK_EXEMPT, 0), (ECCBD_BLANK_ZEROS, ECCBD_ERR_CORRUPT)]
    {
        let config = eccbd_config { code: &raw const eccbd_crc32_hd6, blank, ..Default::default() };
        assert_eq!(Codec::new(&config).unwrap().decode(&mut [0xFF; 64]), status);
    }
}

#[test]
fn decoding_counts_its_corrections_and_changes_nothing_when_it_fails() {
    let config = eccbd_config { code: &raw const eccbd_crc32_hd6, ..Default::default() };
    let mut codec = Codec::new(&config).unwrap();
    let eccbd_codec_t { data_size, check_size, corrects, detects, .. } = codec.0;
    assert_eq!([data_size, check_size, corrects, detects], [60, 4, 2, 3]);
    let clean = codec.encode(&noise(2, 60));
    let mut damaged = clean.clone();
    for (byte, status) in [(63, 1), (0, 2), (30, ECCBD_ERR_CORRUPT)] {
        damaged[byte] ^= 0x10;
        let mut word = damaged.clone();
        assert_eq!(codec.decode(&mut word), status);
        assert_eq!(&word, if status > 0 { &clean } else { &damaged });
    }
}

#[test]
fn a_missing_codec_or_buffer_is_an_error() {
    let config = eccbd_config { code: &raw const eccbd_crc32, ..Default::default() };
    let (mut valid, mut zeroed) = (Codec::new(&config).unwrap().0, eccbd_codec_t::default());
    let (mut data, mut check) = ([0u8; 60], [0u8; 4]);
    let (data, check) = (data.as_mut_ptr().cast(), check.as_mut_ptr().cast());
    for (codec, data, check) in [
        (ptr::null_mut(), data, check),
        (&raw mut zeroed, data, check),
        (&raw mut valid, ptr::null_mut(), check),
        (&raw mut valid, data, ptr::null_mut()),
    ] {
        // SAFETY: each pointer is valid or null.
        unsafe {
            assert_eq!(eccbd_encode(codec, data, check), ECCBD_ERR_INVAL);
            assert_eq!(eccbd_decode(codec, data, check), ECCBD_ERR_INVAL);
        }
    }
    assert_eq!(Codec::new(&Default::default()).err(), Some((ECCBD_RULE_POINTER, 0)));
}
