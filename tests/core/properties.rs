//! Random codewords, against the `crc` crate and the nested loops.

use super::nested_loops::NestedLoops;
use super::{crc32_searches, decode, encode, flipped, proptest_config};
use eccbd::crc::{Bitwise, ByteTable, CRC32, CRC32_HD6, Crc, Engine, NibbleTable};
use eccbd::{Blank, Code, CodeConfig};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

const LITTLEFS: crc::Algorithm<u32> = crc::Algorithm { init: 0, xorout: 0, ..crc::CRC_32_ISO_HDLC };
const AUTOSAR: crc::Algorithm<u32> = crc::Algorithm { init: 0, xorout: 0, ..crc::CRC_32_AUTOSAR };

fn zeros(data: &[u8]) -> CodeConfig {
    CodeConfig::new(data.len() + 4).with_blank(Blank::Zeros)
}

/// Past the guarantee too: there, all must refuse alike or miscorrect alike.
fn searches_agree_with_nested_loops(data: &[u8], flips: &[Index]) {
    let mut codes = crc32_searches(zeros(data));
    let clean = encode(&mut codes[0], data);
    let bits: Vec<usize> = flips.iter().map(|flip| flip.index(clean.len() * 8)).collect();
    let damaged = flipped(&clean, &bits);
    let mut expected = data.to_vec();
    let most = codes[0].guarantee().corrects();
    let count = NestedLoops::new(0xEDB8_8320).read(&damaged, &mut expected, most);
    for mut code in codes {
        let mut word = damaged.clone();
        assert_eq!(decode(&mut code, &mut word).ok(), count);
        assert_eq!(word[..data.len()], expected);
    }
}

proptest! {
    #![proptest_config(proptest_config(100))]

    #[test]
    fn each_engine_computes_what_the_crc_crate_does(data in vec(any::<u8>(), 1..600)) {
        for (preset, reference) in [(CRC32, &LITTLEFS), (CRC32_HD6, &AUTOSAR)] {
            let expected = crc::Crc::<u32>::new(reference).checksum(&data);
            let algorithm = preset.algorithm();
            prop_assert_eq!(Bitwise::new(algorithm).remainder(&data), u64::from(expected));
            prop_assert_eq!((&NibbleTable::new(algorithm)).remainder(&data), u64::from(expected));
            prop_assert_eq!((&ByteTable::new(algorithm)).remainder(&data), u64::from(expected));
            let word = encode(&mut Crc::new(&preset, zeros(&data)).unwrap(), &data);
            prop_assert_eq!(&word[data.len()..], expected.to_le_bytes());
        }
    }

    #[test]
    fn short_codewords_decode_as_under_nested_loops(
        data in vec(any::<u8>(), 1..=21),
        flips in vec(any::<Index>(), 0..=5),
    ) {
        searches_agree_with_nested_loops(&data, &flips);
    }

    #[test]
    fn long_codewords_decode_as_under_nested_loops(
        data in vec(any::<u8>(), 22..=396),
        flips in vec(any::<Index>(), 0..=4),
    ) {
        searches_agree_with_nested_loops(&data, &flips);
    }
}
