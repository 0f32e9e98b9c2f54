//! Erased media under each blank mode.

use super::{assert_corrects, assert_refuses, codeword, decode, each_pattern, encode, flipped};
use eccbd::crc::{CRC32, CRC32_HD6, Crc};
use eccbd::{Blank, Code, CodeConfig};

fn code(len: usize, blank: Blank) -> Crc {
    Crc::new(&CRC32_HD6, CodeConfig::new(len).with_blank(blank)).unwrap()
}

#[test]
fn an_erased_word_is_valid_and_is_corrected_like_any_other() {
    for (blank, erased) in [(Blank::Ones, 0xFF), (Blank::Zeros, 0x00), (Blank::Exempt, 0xFF)] {
        let mut code = code(40, blank);
        for flips in 0..=2 {
            each_pattern(320, flips, &mut |bits| assert_corrects(&mut code, &[erased; 40], bits));
        }
        assert_refuses(&mut code, &[erased; 40], &[0, 1, 319]);
    }
}

#[test]
fn the_other_erased_value_is_uncorrectable() {
    assert_refuses(&mut code(64, Blank::Ones), &[0x00; 64], &[]);
    assert_refuses(&mut code(64, Blank::Zeros), &[0xFF; 64], &[]);
}

#[test]
fn exempt_corrects_written_codewords_too() {
    let mut code = code(64, Blank::Exempt);
    for clean in [codeword(&mut code), encode(&mut code, &[0xFF; 60])] {
        assert_corrects(&mut code, &clean, &[7, 500]);
    }
}

#[test]
fn exempt_with_no_correction_takes_only_a_wholly_erased_word() {
    let config = CodeConfig::new(64).with_blank(Blank::Exempt).with_correction(0);
    let mut code = Crc::new(&CRC32, config).unwrap();
    assert_corrects(&mut code, &[0xFF; 64], &[]);
    assert_refuses(&mut code, &[0xFF; 64], &[9]);
}

#[test]
fn exempt_owns_up_to_the_codewords_that_two_flips_make_look_erased() {
    let (mut exempt, mut zeros) = (code(256, Blank::Exempt), code(256, Blank::Zeros));
    assert!(exempt.guarantee().has_exceptions());
    assert!(!zeros.guarantee().has_exceptions());

    // Look for a word two flips from erased that is also two flips from a valid codeword.
    let (near_erased, valid) = (1..2048)
        .flat_map(|a| (0..a).map(move |b| flipped(&[0xFF; 256], &[a, b])))
        .find_map(|word| {
            let mut valid = word.clone();
            decode(&mut zeros, &mut valid).ok().map(|_| (word, valid))
        })
        .expect("about one such word in 2,000 is near a codeword");
    let mut read = near_erased;
    assert_eq!(decode(&mut exempt, &mut read), Ok(2));
    assert_eq!(read, [0xFF; 256]);
    assert_ne!(read[..252], valid[..252]);
}
