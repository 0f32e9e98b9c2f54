//! Any CRC: its notations, its checksums and its code.

use super::{Random, decode, flipped, oracle};
use eccbd::crc::{
    Algorithm, BitOrder, Bitwise, Budget, ByteTable, CompactEngine, Crc, Digest, Engine,
    HostEngine, NibbleTable, Polynomial, Survey,
};
use eccbd::{Blank, Code, CodeConfig, CodeError, ConfigError};
use std::iter::zip;

use BitOrder::{Reflected, Unreflected};

const CHECK_INPUT: &[u8] = b"123456789";
const FF: u64 = u64::MAX;

/// Name, width, polynomial, bit order, initial value, final XOR and check value.
const NUTTX: [(&str, u32, u64, BitOrder, u64, u64, u64); 12] = [
    ("crc32", 32, 0x04C1_1DB7, Reflected, 0, 0, 0x2DFD_2D88),
    ("crc32_ieee", 32, 0x04C1_1DB7, Reflected, FF, FF, 0xCBF4_3926),
    ("crc32hf4acfb13", 32, 0xF4AC_FB13, Reflected, FF, FF, 0x1697_D06A),
    ("crc64", 64, 0x42F0_E1EB_A9EA_3693, Unreflected, FF, FF, 0x62EC_59E3_F1A4_F00A),
    ("crc16xmodem", 16, 0x1021, Unreflected, 0, 0, 0x31C3),
    ("crc16ccitt", 16, 0x1021, Reflected, 0, 0, 0x2189),
    ("crc16h1021", 16, 0x1021, Unreflected, FF, 0, 0x29B1),
    ("crc16ibm", 16, 0x8005, Reflected, 0, 0, 0xBB3D),
    ("crc8", 8, 0x4D, Reflected, FF, FF, 0xD8),
    ("crc8ccitt", 8, 0x07, Unreflected, FF, FF, 0x04),
    ("crc8h1d", 8, 0x1D, Unreflected, FF, FF, 0x4B),
    ("crc8h2f", 8, 0x2F, Unreflected, FF, FF, 0xDF),
];

fn algorithm(width: u32, normal: u64, order: BitOrder, init: u64, xor: u64) -> Algorithm {
    let fit = |value: u64| value >> (64 - width);
    let bare = Algorithm::new(Polynomial::normal(width, normal).unwrap(), order);
    bare.with_init_and_xor(fit(init), fit(xor)).unwrap()
}

/// CRCs of every width and both bit orders, with arbitrary parameters.
fn random_algorithms(random: &mut Random, each: usize) -> Vec<Algorithm> {
    let kinds = [8, 16, 24, 32, 64].map(|width| [(width, Reflected), (width, Unreflected)]);
    let make = |(width, order)| {
        algorithm(width, random.next() >> (64 - width) | 1, order, random.next(), random.next())
    };
    kinds.as_flattened().repeat(each).into_iter().map(make).collect()
}

/// `crc` as it follows the data.
pub fn stored(algorithm: &Algorithm, crc: u64) -> Vec<u8> {
    let len = algorithm.polynomial().width() as usize / 8;
    match algorithm.bit_order() {
        Reflected => crc.to_le_bytes()[..len].to_vec(),
        Unreflected => crc.to_be_bytes()[8 - len..].to_vec(),
    }
}

fn both_codes(algorithm: &Algorithm, config: CodeConfig) -> [Box<dyn Code>; 2] {
    [
        Box::new(Crc::compact(algorithm, config).unwrap()),
        Box::new(Crc::fast(algorithm, config).unwrap()),
    ]
}

fn assert_check_value(name: &str, algorithm: &Algorithm, check: u64) {
    assert_eq!(algorithm.checksum(CHECK_INPUT), check, "{name}");
    for cut in 0..=CHECK_INPUT.len() {
        let (first, rest) = CHECK_INPUT.split_at(cut);
        let mut digest = Digest::new(algorithm);
        digest.update(first);
        let mut resumed = Digest::resume(algorithm, digest.checksum());
        rest.chunks(2).for_each(|piece| digest.update(piece));
        resumed.update(rest);
        assert_eq!([digest.checksum(), resumed.checksum()], [check; 2], "{name} cut at {cut}");
    }
}

#[test]
fn every_crc_of_nuttx_gives_its_check_value_whole_and_in_pieces() {
    for (name, width, normal, order, init, xor, check) in NUTTX {
        assert_check_value(name, &algorithm(width, normal, order, init, xor), check);
    }
}

#[test]
fn every_crc_of_nuttx_corrects_any_flip_in_its_check_string() {
    for (name, width, normal, order, init, xor, check) in NUTTX {
        let algorithm = algorithm(width, normal, order, init, xor);
        let clean = [CHECK_INPUT, &stored(&algorithm, check)].concat();
        for mut code in
            both_codes(&algorithm, CodeConfig::new(clean.len()).with_blank(Blank::Zeros))
        {
            for position in 0..clean.len() * 8 {
                let mut word = flipped(&algorithm, &clean, &[position]);
                assert_eq!((decode(&mut code, &mut word), &word), (Ok(1), &clean), "{name}");
            }
        }
    }
}

#[test]
fn catalogue_entries_give_their_check_values() {
    assert_check_value("SMBUS", &Algorithm::try_from(&crc::CRC_8_SMBUS).unwrap(), 0xF4);
    const ISO: Result<Algorithm, ConfigError> = Algorithm::from_catalog_u64(&crc::CRC_64_GO_ISO);
    assert_check_value("ISO", &ISO.unwrap(), 0xB909_56C7_75A4_1001);

    macro_rules! check {
        ($($entry:ident)*) => {$(
            let algorithm = Algorithm::try_from(&crc::$entry).unwrap();
            assert_check_value(stringify!($entry), &algorithm, crc::$entry.check.into());
        )*};
    }
    // Among them are initial values that read differently from each end, in each bit order.
    check!(
        CRC_8_I_CODE CRC_8_MIFARE_MAD CRC_8_ROHC CRC_16_RIELLO CRC_16_ISO_IEC_14443_3_A
        CRC_16_DECT_R CRC_16_DNP CRC_16_SPI_FUJITSU CRC_24_BLE CRC_24_OPENPGP CRC_24_FLEXRAY_A
        CRC_32_ISCSI CRC_32_CKSUM CRC_32_AIXM CRC_32_MEF CRC_64_XZ CRC_64_ECMA_182 CRC_64_MS
    );
}

#[test]
fn hia_is_corrected_to_hi() {
    let smbus = algorithm(8, 0x07, Unreflected, 0, 0);
    assert_eq!(smbus.checksum(b"hi!"), 0x3B);
    for mut code in both_codes(&smbus, CodeConfig::new(4).with_blank(Blank::Zeros)) {
        let mut word = *b"hia\x3B";
        assert_eq!((decode(&mut code, &mut word), &word), (Ok(1), b"hi!\x3B"));
    }
}

#[test]
fn the_three_notations_name_one_polynomial() {
    for (width, normal, reflected, koopman) in [
        (8, 0x07, 0xE0, 0x83),
        (16, 0x1021, 0x8408, 0x8810),
        (24, 0x86_4CFB, 0xDF_3261, 0xC3_267D),
        (32, 0x1EDC_6F41, 0x82F6_3B78, 0x8F6E_37A0),
        (64, 0x1B, 0xD800_0000_0000_0000, 0x8000_0000_0000_000D),
    ] {
        let polynomial = Polynomial::normal(width, normal).unwrap();
        assert_eq!(Polynomial::reflected(width, reflected), Ok(polynomial));
        assert_eq!(Polynomial::koopman(width, koopman), Ok(polynomial));
        assert_eq!([polynomial.to_reflected(), polynomial.to_koopman()], [reflected, koopman]);
    }
}

#[test]
fn parameters_that_describe_no_crc_of_ours_are_refused() {
    for bits in [0, 7, 15, 40, 65, 264, u32::MAX] {
        for notation in [Polynomial::normal, Polynomial::reflected, Polynomial::koopman] {
            assert!(
                matches!(notation(bits, 1), Err(ConfigError::Width { bits: b, .. }) if b == bits)
            );
        }
    }
    // The wrong notation, and the highest term written out.
    assert_eq!(Polynomial::normal(32, 0xEDB8_8320), Err(ConfigError::Polynomial));
    assert_eq!(Polynomial::reflected(32, 0x04C1_1DB7), Err(ConfigError::Polynomial));
    assert_eq!(Polynomial::koopman(32, 0x04C1_1DB7), Err(ConfigError::Polynomial));
    assert_eq!(Polynomial::normal(16, 0x1_1021), Err(ConfigError::Polynomial));

    let xmodem = algorithm(16, 0x1021, Unreflected, 0, 0);
    assert_eq!(xmodem.with_init_and_xor(0x1_0000, 0), Err(ConfigError::Parameters));
    assert_eq!(xmodem.with_init_and_xor(0, 0xFFFF_FFFF), Err(ConfigError::Parameters));
    assert!(matches!(
        Algorithm::try_from(&crc::CRC_15_CAN),
        Err(ConfigError::Width { bits: 15, .. })
    ));
    let mixed = crc::Algorithm { refout: true, ..crc::CRC_16_XMODEM };
    assert_eq!(Algorithm::try_from(&mixed), Err(ConfigError::Parameters));

    for len in [0, 2, (1 << 16) + 1, usize::MAX] {
        let config = CodeConfig::new(len);
        for refusal in [Crc::compact(&xmodem, config).err(), Crc::fast(&xmodem, config).err()] {
            assert!(matches!(refusal, Some(ConfigError::CodewordLen { min: 3, max: 65_536, .. })));
        }
    }
}

#[test]
fn checksums_of_every_width_and_bit_order_agree_with_the_crc_crate() {
    let mut random = Random::new(1);
    for algorithm in random_algorithms(&mut random, 10) {
        let oracle = oracle(&algorithm);
        let (mut digest, mut expected) = (Digest::new(&algorithm), oracle.digest());
        for len in [0, 1, 7, 15, 16, 17, 63, 64, 127, 128, 129, 300, 5000] {
            let piece = random.bytes(len);
            assert_eq!(algorithm.checksum(&piece), oracle.checksum(&piece), "{len} {algorithm:x?}");
            digest.update(&piece);
            expected.update(&piece);
        }
        assert_eq!(digest.checksum(), expected.finalize(), "{algorithm:x?}");
    }
}

#[test]
fn every_engine_agrees_with_the_crc_crate() {
    let mut random = Random::new(2);
    for algorithm in random_algorithms(&mut random, 3) {
        let algorithm = &algorithm.with_init_and_xor(0, 0).unwrap();
        let oracle = oracle(algorithm);
        let assert_agrees = |engine: &mut dyn Engine| {
            let data = Random::new(3).bytes(300);
            for data in (0..data.len()).map(|start| &data[start..]) {
                assert_eq!(engine.remainder(data), oracle.checksum(data), "{algorithm:x?}");
            }
        };
        assert_agrees(&mut Bitwise::new(algorithm));
        assert_agrees(&mut CompactEngine::new(algorithm));
        assert_agrees(&mut HostEngine::new(algorithm));
        assert_agrees(&mut &ByteTable::new_wide(algorithm));
        if algorithm.polynomial().width() <= 32 {
            assert_agrees(&mut &NibbleTable::new(algorithm));
            assert_agrees(&mut &ByteTable::new(algorithm));
        }
    }
}

#[test]
fn data_that_the_crc_crate_protected_is_corrected_as_far_as_a_survey_proves() {
    let mut random = Random::new(3);
    let mut strengths = [0; 4];
    for (algorithm, data_len) in zip(random_algorithms(&mut random, 12), [1, 4, 9].iter().cycle()) {
        let budget = Budget::new().with_steps(1 << 22);
        let survey = Survey::run(&algorithm.polynomial(), data_len * 8, budget);
        let algorithm = algorithm.with_survey(&survey).unwrap();
        let data = random.bytes(*data_len as usize);
        let clean = [&data[..], &stored(&algorithm, oracle(&algorithm).checksum(&data))].concat();

        for mut code in
            both_codes(&algorithm, CodeConfig::new(clean.len()).with_blank(Blank::Zeros))
        {
            let mut check = vec![0; code.check_len()];
            code.encode(&data, &mut check).unwrap();
            assert_eq!(check, clean[data.len()..]);

            let guarantee = code.guarantee();
            strengths[guarantee.corrects() as usize] += 1;
            for count in (0..=guarantee.detects()).flat_map(|count| [count; 8]) {
                let damaged = flipped(&algorithm, &clean, &random.positions(count, clean.len()));
                let expected = match count <= guarantee.corrects() {
                    true => (Ok(count), &clean),
                    false => (Err(CodeError::Uncorrectable), &damaged),
                };
                let mut word = damaged.clone();
                assert_eq!((decode(&mut code, &mut word), &word), expected, "{algorithm:x?}");
            }
        }
    }
    assert!(!strengths.contains(&0), "codes of each strength: {strengths:?}");
}

#[test]
fn erased_flash_is_a_valid_codeword_of_any_crc_by_default() {
    for algorithm in random_algorithms(&mut Random::new(4), 2) {
        for mut code in both_codes(&algorithm, CodeConfig::new(32)) {
            assert_eq!(decode(&mut code, &mut [0xFF; 32]), Ok(0), "{algorithm:x?}");
        }
    }
}

#[test]
fn every_8_bit_crc_accepts_just_the_syndromes_of_the_flips_that_it_corrects() {
    for (normal, order) in (1..256).step_by(2).flat_map(|n| [(n, Reflected), (n, Unreflected)]) {
        let plain = algorithm(8, normal, order, 0, 0);
        let algorithm = plain.with_survey(&Survey::run(&plain.polynomial(), 256, Budget::new()));
        let (algorithm, oracle) = (algorithm.unwrap(), oracle(&plain));
        for len in [2, 3, 7, 15, 31] {
            for mut code in both_codes(&algorithm, CodeConfig::new(len).with_blank(Blank::Zeros)) {
                let mut accepted = 0;
                for syndrome in 0..=u8::MAX {
                    let mut word = vec![0; len];
                    word[len - 1] = syndrome;
                    if decode(&mut code, &mut word).is_ok() {
                        assert_eq!(oracle.checksum(&word), 0, "{algorithm:x?}");
                        accepted += 1;
                    }
                }
                let bits = len * 8;
                let patterns = [1, bits, bits * (bits - 1) / 2];
                let corrected = &patterns[..=code.guarantee().corrects() as usize];
                assert_eq!(
                    accepted,
                    corrected.iter().sum::<usize>(),
                    "{len} bytes of {algorithm:x?}"
                );
            }
        }
    }
}
