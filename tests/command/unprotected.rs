//! littlefs with no check bytes.

use crate::desk::*;
use crate::firmware::{history, plain_image};
use eccbd::sim::Rng;
use serde_json::json;

#[test]
fn its_offset_and_sizes_are_found_and_its_files_are_those_that_littlefs_reads() {
    let geometries =
        [[4096, 16, 64], [512, 1, 256], [256, 256, 400], [8192, 256, 48], [4224, 264, 64]];
    for seed in 0..30 {
        let (rng, geometry) = (&mut Rng::new(seed), geometries[seed as usize % 5]);
        let version = 0x2_0000 + rng.below(2) as u32;
        let (image, tree) = plain_image(geometry, version, history(seed, rng.below(400)));
        let before = [0, rng.below(20_000) as usize][rng.below(2) as usize];
        let report = assert_unpacks(&[noise(seed, before), image].concat(), "", &tree);
        let layout = &report["layout"];
        assert_eq!(
            json!([layout["code"], layout["offset"], layout["erase_size"]]),
            json!(["none", before, geometry[0]])
        );
        assert_eq!(report["warnings"].as_array().unwrap().len(), 1, "seed {seed}: {report}");
    }
}

fn two_files() -> Vec<u8> {
    let work = |fs: &crate::common::Fs| {
        fs.write("long", &noise(1, 9000)).unwrap();
        (0..5).for_each(|i| fs.write("state", format!("state {i}").as_bytes()).unwrap());
    };
    plain_image([4096, 16, 16], 0x2_0001, work).0
}

#[test]
fn data_outside_the_directories_is_called_unchecked() {
    let desk = Desk::with(&two_files());
    let report = desk.run("ls img --json").exits(0).says("file data is unchecked").json();
    assert_eq!(files_that_are(&report, "unchecked"), ["long"]);
    assert_eq!(files_that_are(&report, "intact"), ["state"]);
    let run = desk.run("unpack img -o out").exits(0);
    assert_eq!(run.last_line(), "No loss was found, but file data is unchecked.");
}

#[test]
fn check_and_repair_take_it_only_under_code_none() {
    let desk = Desk::with(&two_files());
    for line in ["check img", "repair img -o out"] {
        desk.run(line).exits(2).says("--code none");
        desk.run(&format!("{line} --code none")).exits(0);
    }
    assert!(desk.read("out") == two_files());
    desk.run("decode img -o plain --code none").exits(2);
    desk.run("encode img -o encoded --code none").exits(2).says("no check bytes");
    desk.run("ls img --code none --codeword 64").exits(2).says("no codewords");
}

#[test]
fn a_protected_image_is_not_read_as_unprotected() {
    for codeword in [64, 256] {
        let desk = Desk::with(&pack(&some_files(), &format!("--size 64k --codeword {codeword}")));
        desk.run("ls img --code none").exits(2).says("seems to have --code crc32-hd6");
    }
}

#[test]
fn flips_in_a_log_are_reported_even_if_one_is_in_the_bit_that_ends_it() {
    for (state, field) in [(2, "rolled_back_directories"), (4, "unreadable_last_commits")] {
        for flips in [&[(4, 1)][..], &[(0, 0x80), (4, 7)]] {
            let mut image = two_files();
            let start = find(&image, format!("state {state}").as_bytes()) - 4;
            flips.iter().for_each(|(at, bits)| image[start + at] ^= bits);
            assert_eq!(unpack(&image, "").0.json()[field], json!(["/"]), "{flips:?}");
        }
    }
}
