//! Erased media, under each blank.

use crate::words::{bits_apart, code, codeword, damaged, decode};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::Rng;
use eccbd::{Blank, Code, CodeConfig, CodeError};

#[test]
fn an_erased_codeword_is_corrected_like_any_other() {
    let rng = &mut Rng::new(1);
    for (blank, erased) in [(Blank::Ones, 0xFF), (Blank::Zeros, 0), (Blank::Exempt, 0xFF)] {
        for (check_len, len) in [(1, 16), (5, 32), (8, 128), (20, 255), (40, 64)] {
            let (mut code, word) = (code(check_len, len, blank), vec![erased; len]);
            assert_eq!(code.guarantee().has_exceptions(), blank == Blank::Exempt);
            for errors in 0..=check_len / 2 {
                let mut read = damaged(rng, &word, errors);
                let bits = bits_apart(&read, &word);
                assert_eq!(decode(&mut code, &mut read), Ok(bits), "{blank:?}, rs-{check_len}");
                assert_eq!(read, word);
            }
        }
    }
}

#[test]
fn the_exemption_reaches_as_many_bytes_as_the_code_corrects_and_no_further() {
    let config = CodeConfig::new(64).with_blank(Blank::Exempt).with_correction(3);
    let mut code = ReedSolomon::<8>::new(config).unwrap();
    for (zeroed, outcome) in [(3, Ok(24)), (4, Err(CodeError::Uncorrectable))] {
        let mut read = [0xFF; 64];
        read[54..54 + zeroed].fill(0);
        assert_eq!(decode(&mut code, &mut read), outcome);
    }
}

#[test]
fn written_data_is_still_corrected_under_the_exemption() {
    let (rng, mut code) = (&mut Rng::new(2), code(8, 64, Blank::Exempt));
    let word = codeword(rng, &mut code);
    let mut read = damaged(rng, &word, 4);
    assert!(decode(&mut code, &mut read).is_ok());
    assert_eq!(read, word);
}

#[test]
fn erased_flash_is_no_codeword_under_zeros() {
    let outcome = decode(&mut code(8, 64, Blank::Zeros), &mut [0xFF; 64]);
    assert_eq!(outcome, Err(CodeError::Uncorrectable));
}
