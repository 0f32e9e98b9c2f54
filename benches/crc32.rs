//! A whole read of one `crc32` codeword from RAM, against brute force and two other crates.

mod common;

use common::Target::{self, Faster, Within};
use common::cases::{Cases, code};
use common::{heading, race, row};
use crc_correction::CrcCorrector;
use eccbd::crc::{CRC32, Trapping};
use eccbd::{Code, Device, Layer, Ram};
use std::hint::black_box;

const LITTLEFS: crc::Algorithm<u32> = crc::Algorithm { init: 0, xorout: 0, ..crc::CRC_32_ISO_HDLC };

impl Cases {
    fn through_layer(&self, code: impl Code) -> impl FnMut(usize) {
        let ram = Ram::new(self.medium.clone(), self.len as u32).unwrap();
        let mut layer = Layer::new(ram, code, vec![0; self.len]).unwrap();
        self.contender(move |case, data| layer.read(case as u32, black_box(0), data).is_ok())
    }

    fn against_baseline(&self, name: &str, code: impl Code, target: Target) {
        let [ours, baseline] =
            race(self.count, [&mut self.through_layer(code), &mut self.by_nested_loops()]);
        row(name, ours, "nested loops", baseline, target);
    }
}

fn split(word: &[u8]) -> (&[u8], u32) {
    let (data, check) = word.split_last_chunk().unwrap();
    (data, u32::from_le_bytes(*check))
}

fn main() {
    heading("One crc32 codeword");

    let clean = Cases::new(256, 0, 64);
    clean.against_baseline("clean, 256 B", code(256), Faster(25.0));
    let fresh = crc32fast::Hasher::new_with_initial(!0);
    let mut bare = clean.contender(|case, data| {
        let (stored, check) = split(clean.word(case));
        data.copy_from_slice(stored);
        let mut hasher = fresh.clone();
        hasher.update(stored);
        !hasher.finalize() == check
    });
    let [ours, bare] = race(clean.count, [&mut clean.through_layer(code(256)), &mut bare]);
    row("clean, 256 B", ours, "crc32fast and a copy", bare, Within(1.5));

    let one = Cases::new(256, 1, 256);
    one.against_baseline("1 flip, 256 B", code(256), Faster(30.0));
    static CORRECTOR: CrcCorrector<2048, u32> =
        CrcCorrector::<2048, u32>::new(crc::Crc::<u32>::new(&LITTLEFS));
    let mut peer = one.contender(|case, data| {
        let (stored, check) = split(one.word(case));
        data.copy_from_slice(stored);
        CORRECTOR.correct(data, check).is_ok()
    });
    let [ours, peer] = race(one.count, [&mut one.through_layer(code(256)), &mut peer]);
    row("1 flip, 256 B", ours, "crc-correction", peer, Faster(10.0));

    // With few cases, the branch predictor would learn where each search ends.
    let two = Cases::new(256, 2, 256);
    two.against_baseline("2 flips, 256 B", code(256), Faster(5000.0));
    Cases::new(256, 3, 128).against_baseline("uncorrectable, 256 B", code(256), Faster(5000.0));
    Cases::new(16, 3, 512).against_baseline("3 flips, 16 B", code(16), Faster(1000.0));
    let trapping = code(256).with_search(Trapping::new(CRC32.algorithm())).unwrap();
    two.against_baseline("2 flips, 256 B, no table", trapping, Faster(25.0));
}
