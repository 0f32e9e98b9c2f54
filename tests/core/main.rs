//! The codes, the searches and the layer, with no filesystem.

mod blank;
mod layer;
mod limits;
mod loads;
mod manual;
#[path = "../../benches/common/nested_loops.rs"]
mod nested_loops;
mod observers;
mod properties;
mod searches;
mod vectors;
#[path = "../common/words.rs"]
mod words;

use eccbd::crc::{CRC32, Crc, FullTable, SmallTable, Trapping};
use eccbd::{Code, CodeConfig, CodeError};
use words::{decode, encode};

/// `crc32` under each of its searches, the built-in one first. The tables reach 400 bytes.
fn crc32_searches(config: CodeConfig) -> [Box<dyn Code>; 5] {
    static SMALL: SmallTable<200> = SmallTable::new(CRC32.algorithm());
    static FULL: FullTable<3200> = FullTable::new(CRC32.algorithm());
    let code = || Crc::new(&CRC32, config).unwrap();
    [
        Box::new(code()),
        Box::new(Crc::fast(CRC32.algorithm(), config).unwrap()),
        Box::new(code().with_search(&FULL).unwrap()),
        Box::new(code().with_search(&SMALL).unwrap()),
        Box::new(code().with_search(Trapping::new(CRC32.algorithm())).unwrap()),
    ]
}

/// A valid codeword of unremarkable data.
fn codeword(code: &mut impl Code) -> Vec<u8> {
    let data: Vec<u8> = (0..code.data_len()).map(|i| (i as u8 ^ 1).wrapping_mul(157)).collect();
    encode(code, &data)
}

fn flipped(word: &[u8], bits: &[usize]) -> Vec<u8> {
    let mut word = word.to_vec();
    bits.iter().for_each(|bit| word[bit / 8] ^= 1 << (bit % 8));
    word
}

#[track_caller]
fn assert_corrects(code: &mut impl Code, clean: &[u8], bits: &[usize]) {
    let mut word = flipped(clean, bits);
    assert_eq!(decode(code, &mut word), Ok(bits.len() as u32), "flips at {bits:?}");
    assert_eq!(word, clean, "flips at {bits:?}");
}

#[track_caller]
fn assert_refuses(code: &mut impl Code, clean: &[u8], bits: &[usize]) {
    let mut word = flipped(clean, bits);
    assert_eq!(decode(code, &mut word), Err(CodeError::Uncorrectable), "flips at {bits:?}");
    assert_eq!(word, flipped(clean, bits), "a failed decode must change nothing");
}

/// Calls `visit` with every set of `count` positions below `bits`.
fn each_pattern(bits: usize, count: usize, visit: &mut impl FnMut(&[usize])) {
    fn grow(below: usize, left: usize, set: &mut Vec<usize>, visit: &mut impl FnMut(&[usize])) {
        if left == 0 {
            return visit(set);
        }
        for bit in 0..below {
            set.push(bit);
            grow(bit, left - 1, set, visit);
            set.pop();
        }
    }
    grow(bits, count, &mut Vec::new(), visit);
}

/// Seeded, so that a failure repeats.
fn proptest_config(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
