//! A whole read of one 128-byte `rs-8` codeword from RAM, against crates that also correct errors
//! at unknown positions. `fec` is the fastest that we know of.

mod common;

use common::Target::Faster;
use common::{heading, race, row};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::Rng;
use eccbd::{Blank, CodeConfig, Device, Layer, Ram};
use std::hint::black_box;

const LEN: usize = 128;
const CHECK_LEN: usize = 8;
const DATA_LEN: usize = LEN - CHECK_LEN;
/// Too many for a branch predictor to learn.
const CASES: usize = 2048;

type Data = [u8; DATA_LEN];

fn code() -> ReedSolomon<CHECK_LEN> {
    ReedSolomon::new(CodeConfig::new(LEN).with_blank(Blank::Zeros)).unwrap()
}

/// A codeword of random data with `errors` damaged bytes, and what a read of it should give.
fn case(errors: usize, rng: &mut Rng) -> ([u8; LEN], Option<Data>) {
    let (mut word, mut data) = ([0; LEN], [0; DATA_LEN]);
    rng.fill(&mut data);
    word.copy_from_slice(&reed_solomon::Encoder::new(CHECK_LEN).encode(&data));
    for index in rng.distinct(errors as u64, LEN as u64) {
        word[index as usize] ^= 1 + rng.below(255) as u8;
    }
    (word, (errors <= CHECK_LEN / 2).then_some(data))
}

/// Checks that `read` gets the cases right, and makes it a contender.
fn contender(
    expected: &[Option<Data>],
    mut read: impl FnMut(usize, &mut Data) -> bool,
) -> impl FnMut(usize) {
    let (mut data, mut miscorrected) = ([0; DATA_LEN], 0);
    for (case, expected) in expected.iter().enumerate() {
        let outcome = read(case, &mut data).then_some(data);
        match expected {
            Some(_) => assert_eq!(outcome, *expected),
            None => miscorrected += usize::from(outcome.is_some()),
        }
    }
    assert!(miscorrected < CASES / 10, "{miscorrected} uncorrectable codewords passed");
    move |case| {
        black_box(read(case, black_box(&mut data)));
    }
}

fn main() {
    heading("rs-8, one read of 128 bytes");
    let rng = &mut Rng::new(1);
    for (name, errors) in [
        ("clean", 0),
        ("1 damaged byte", 1),
        ("2 damaged bytes", 2),
        ("4 damaged bytes", 4),
        ("uncorrectable: 5 damaged bytes", 5),
    ] {
        let (words, expected): (Vec<_>, Vec<_>) = (0..CASES).map(|_| case(errors, rng)).unzip();

        let ram = Ram::new(words.concat(), LEN as u32).unwrap();
        let mut layer = Layer::new(ram, code(), [0; LEN]).unwrap();
        let mut ours = contender(&expected, |case, data| layer.read(case as u32, 0, data).is_ok());

        let mut decoder = fec::RsDecoder::new(0x11D, 0, 1, CHECK_LEN);
        let mut fec = contender(&expected, |case, data| decoder.decode(&words[case], data).is_ok());

        let decoder = reed_solomon::Decoder::new(CHECK_LEN);
        let mut oracle = contender(&expected, |case, data| {
            decoder
                .correct(&words[case], None)
                .map(|word| data.copy_from_slice(word.data()))
                .is_ok()
        });

        let [ours, fec, oracle] = race(CASES, [&mut ours, &mut fec, &mut oracle]);
        row(name, ours, "fec", fec, Faster(1.0));
        row(name, ours, "reed-solomon", oracle, Faster(1.0));
    }
}
