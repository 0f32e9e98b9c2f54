//! Lone messages, whose length varies.

use super::algorithms::stored;
use super::{Random, flipped, oracle};
use eccbd::crc::{Algorithm, CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, Engine, MessageCode, Search};
use eccbd::{CodeError, ConfigError};

/// At every length, a message is what a sender with a plain CRC routine makes, and it gets the
/// guarantee of the longest.
fn assert_serves(
    algorithm: &Algorithm,
    mut code: MessageCode<impl Engine, impl Search>,
    longest: usize,
    corrects: u32,
) {
    let (mut random, oracle) = (Random::new(1), oracle(algorithm));
    assert_eq!(code.guarantee().corrects(), corrects);
    for len in code.check_len() + 1..=longest {
        let mut message = random.bytes(len);
        let data = &message[..len - code.check_len()];
        let sent = [data, &stored(algorithm, oracle.checksum(data))].concat();
        code.encode(&mut message).unwrap();
        assert_eq!(message, sent);

        for count in 0..=code.guarantee().detects() {
            let damaged = flipped(algorithm, &sent, &random.positions(count, len));
            let expected = match count <= corrects {
                true => (Ok(count), &sent),
                false => (Err(CodeError::Uncorrectable), &damaged),
            };
            let mut message = damaged.clone();
            assert_eq!((code.decode(&mut message), &message), expected, "{algorithm:x?}");
        }
    }
}

#[test]
fn a_preset_corrects_messages_of_every_length() {
    for (preset, longest, corrects) in
        [(CRC32_HD8, 128, 3), (CRC32_HD6, 600, 2), (CRC16_HD5, 31, 2)]
    {
        let code = MessageCode::new(&preset, longest).unwrap();
        assert_serves(preset.algorithm(), code, longest, corrects);
    }
}

#[test]
fn any_crc_corrects_messages_of_every_length() {
    for (algorithm, longest, corrects) in [
        (Algorithm::try_from(&crc::CRC_8_AUTOSAR), 15, 1),
        (Algorithm::try_from(&crc::CRC_16_IBM_3740), 255, 1),
        (Algorithm::try_from(&crc::CRC_16_EN_13757), 18, 2),
        (Algorithm::try_from(&crc::CRC_24_BLE), 260, 1),
        (Algorithm::try_from(&crc::CRC_32_ISO_HDLC), 100, 2),
        (Algorithm::try_from(&crc::CRC_64_XZ), 32, 3),
    ] {
        let algorithm = &algorithm.unwrap();
        assert_serves(
            algorithm,
            MessageCode::compact(algorithm, longest).unwrap(),
            longest,
            corrects,
        );
        assert_serves(algorithm, MessageCode::fast(algorithm, longest).unwrap(), longest, corrects);
    }
}

#[test]
fn correction_can_be_traded_for_detection() {
    let code = || MessageCode::new(&CRC32_HD6, 64).unwrap();
    for flips in 0..=2 {
        let code = code().with_correction(flips).unwrap();
        assert_eq!(code.guarantee().detects(), 5 - flips);
        assert_serves(CRC32_HD6.algorithm(), code, 64, flips);
    }
    assert!(matches!(code().with_correction(3), Err(ConfigError::Correction { longest: 38, .. })));
}

#[test]
fn a_message_that_is_too_long_or_has_no_data_is_refused_and_unchanged() {
    let mut code = MessageCode::new(&CRC32, 25).unwrap();
    for len in [0, 3, 4, 26, 100_000] {
        let mut message = vec![0xA5; len];
        assert_eq!(code.encode(&mut message), Err(CodeError::Length));
        assert_eq!(code.decode(&mut message), Err(CodeError::Length));
        assert_eq!(message, vec![0xA5; len]);
    }
    assert!(matches!(MessageCode::new(&CRC32, 4), Err(ConfigError::CodewordLen { min: 5, .. })));
}
