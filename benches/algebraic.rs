//! The algebraic search against nested loops, at two lengths, and for three flips.
//!
//! Each time is that of one read of a damaged codeword: a copy, the CRC, the search and the repair.

mod common;

use common::Target::{Faster, Within};
use common::nested_loops::NestedLoops;
use common::{heading, race, row};
use eccbd::crc::{Algebraic, CRC32_HD6, CRC32_HD8, Crc, NibbleTable, Preset};
use eccbd::{Blank, Code, CodeConfig};
use std::hint::black_box;

/// Few, since the nested loops take milliseconds for each.
const CASES: usize = 32;

static HD6_NIBBLES: NibbleTable = NibbleTable::new(CRC32_HD6.algorithm());
static HD8_NIBBLES: NibbleTable = NibbleTable::new(CRC32_HD8.algorithm());

/// A code with the parts that firmware gets, and damaged codewords for it.
struct Subject {
    code: Crc<&'static NibbleTable, Algebraic>,
    damaged: Vec<Vec<u8>>,
    scratch: Vec<u8>,
    flips: u32,
}

impl Subject {
    fn new(preset: &Preset, nibbles: &'static NibbleTable, len: usize, flips: u32) -> Self {
        let (algorithm, config) =
            (preset.algorithm(), CodeConfig::new(len).with_blank(Blank::Zeros));
        let mut code = Crc::custom(algorithm, config, nibbles, Algebraic::new(algorithm)).unwrap();
        let mut clean: Vec<u8> = (0..len).map(|i| (i * 157) as u8).collect();
        let (data, check) = clean.split_at_mut(code.data_len());
        code.encode(data, check).unwrap();

        // Multiples of irrational numbers spread few cases evenly, and alike at every length.
        let damage = |case: usize| {
            let mut word = clean.clone();
            for root in [2f64, 3.0, 5.0].map(f64::sqrt).into_iter().take(flips as usize) {
                let bit = (((case + 1) as f64 * root).fract() * (len * 8) as f64) as usize;
                word[bit / 8] ^= 1 << (bit % 8);
            }
            word
        };
        let damaged = (0..CASES).map(damage).collect();
        let mut subject = Self { code, damaged, scratch: clean.clone(), flips };
        for case in 0..CASES {
            subject.read(case);
            assert_eq!(subject.scratch, clean);
        }
        subject
    }

    fn read(&mut self, case: usize) {
        self.scratch.copy_from_slice(black_box(&self.damaged[case]));
        let (data, check) = self.scratch.split_at_mut(self.code.data_len());
        assert_eq!(self.code.decode(black_box(data), check), Ok(self.flips));
    }
}

fn main() {
    let mut short = Subject::new(&CRC32_HD6, &HD6_NIBBLES, 256, 2);
    let mut long = Subject::new(&CRC32_HD6, &HD6_NIBBLES, 4096, 2);
    let mut three = Subject::new(&CRC32_HD8, &HD8_NIBBLES, 128, 3);

    let loops = NestedLoops::new(CRC32_HD6.algorithm().polynomial().to_reflected() as u32);
    let (damaged, mut data) = (short.damaged.clone(), [0; 252]);
    let [baseline, short, long, three] = race(
        CASES,
        [
            &mut |case| assert_eq!(loops.read(black_box(&damaged[case]), &mut data, 2), Some(2)),
            &mut |case| short.read(case),
            &mut |case| long.read(case),
            &mut |case| three.read(case),
        ],
    );

    heading("Algebraic search, small tables");
    row("crc32-hd6, 2 flips in 256 B", short, "nested loops", baseline, Faster(200.0));
    row("crc32-hd6, 2 flips in 4096 B", long, "the same in 256 B", short, Within(20.0));
    row("crc32-hd8, 3 flips in 128 B", three, "crc32-hd6, 2 in 256 B", short, Within(2.0));
}
