//! The stored bytes, and damage that the code promises to correct.

use crate::words::{bits_apart, code, codeword, damaged, decode, encode, rng};
use eccbd::Blank;

#[test]
fn the_stored_bytes_are_those_of_format_1() {
    let mut checked = 0;
    for line in include_str!("../data/codewords.txt").lines() {
        let [name, blank, hex] = line.split(' ').collect::<Vec<_>>()[..] else { continue };
        let Some(check_len) = name.strip_prefix("rs-") else { continue };
        let check_len = check_len.parse().unwrap();
        let word: Vec<u8> = (0..hex.len() / 2)
            .map(|i| u8::from_str_radix(&hex[2 * i..2 * i + 2], 16).unwrap())
            .collect();
        let blanks: &[Blank] =
            if blank == "ones" { &[Blank::Ones] } else { &[Blank::Zeros, Blank::Exempt] };
        for &blank in blanks {
            let mut code = code(check_len, word.len(), blank);
            assert_eq!(encode(&mut code, &word[..word.len() - check_len]), word, "{line}");
            assert_eq!(decode(&mut code, &mut word.clone()), Ok(0), "{line}");
        }
        checked += 1;
    }
    assert!(checked >= 8, "only {checked} vectors were read");
}

#[test]
fn each_code_corrects_half_its_check_bytes_at_its_shortest_and_longest() {
    let rng = &mut rng();
    for check_len in 1..=254 {
        for (len, blank) in [(check_len + 1, Blank::Zeros), (255, Blank::Ones)] {
            let mut code = code(check_len, len, blank);
            let word = codeword(rng, &mut code);
            for errors in [0, 1, check_len / 4, check_len / 2].map(|e| e.min(check_len / 2)) {
                let mut read = damaged(rng, &word, errors);
                let bits = bits_apart(&read, &word);
                assert_eq!(decode(&mut code, &mut read), Ok(bits), "rs-{check_len} at {len}");
                assert_eq!(read, word, "rs-{check_len} at {len}, {errors} errors");
            }
        }
    }
}
