//! The four images in tests/data, which littlefs-python wrote and whose answers are known.

use crate::desk::{Desk, files_that_are, sample, unpack};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

const FILES: [&str; 3] = ["blob.bin", "config.txt", "log/boot.log"];

fn check(name: &str, status: i32) -> Value {
    Desk::with(&sample(name)).run("check img --json").exits(status).json()
}

fn counts(report: &Value) -> [u64; 4] {
    ["codewords", "corrected_codewords", "corrected_bits", "uncorrectable_codewords"]
        .map(|field| report[field].as_u64().unwrap())
}

/// The listed files that unpack saves under their own names, each of which has its listed hash.
fn saved_whole(name: &str) -> Vec<&'static str> {
    let (sums, tree) =
        (String::from_utf8(sample("files.sha256")).unwrap(), unpack(&sample(name), "").1);
    let saved: Vec<_> = FILES.into_iter().filter(|path| tree.contains_key(*path)).collect();
    for path in &saved {
        let hash = Sha256::digest(tree[*path].as_ref().unwrap());
        assert!(sums.contains(&format!("{hash:x}  {path}")), "{path}");
    }
    saved
}

#[test]
fn the_clean_image_has_three_intact_files() {
    let report = check("clean.img", 0);
    let layout = json!({"code": "crc32-hd6", "codeword": 64, "blank": "ones", "correct": 2,
        "erase_size": 4096, "prog_size": 64, "offset": 0, "length": 65536});
    assert_eq!(report["layout"], layout);
    assert_eq!(counts(&report), [1024, 0, 0, 0]);
    assert_eq!(files_that_are(&report, "intact"), FILES);
    assert_eq!(report["warnings"], json!([]));
    assert_eq!(saved_whole("clean.img"), FILES);
}

#[test]
fn two_flips_in_every_codeword_are_all_corrected() {
    let report = check("two-flips-everywhere.img", 0);
    assert_eq!(counts(&report), [1024, 1024, 2048, 0]);
    assert_eq!(files_that_are(&report, "corrected"), FILES);
    assert_eq!(saved_whole("two-flips-everywhere.img"), FILES);
}

#[test]
fn one_uncorrectable_codeword_loses_one_file() {
    let report = check("blob-lost.img", 1);
    assert_eq!(counts(&report), [1024, 0, 0, 1]);
    assert_eq!(files_that_are(&report, "lost"), FILES[..1]);
    assert_eq!(files_that_are(&report, "intact"), FILES[1..]);
    assert_eq!(report["blocks"][0]["use"], "file");
    assert_eq!(saved_whole("blob-lost.img"), FILES[1..]);
}

#[test]
fn a_directory_that_plain_littlefs_rolls_back_is_read_as_firmware_mends_it() {
    assert_eq!(counts(&check("rolled-back.img", 0)), [1024, 0, 0, 1]);
    let tree = unpack(&sample("rolled-back.img"), "").1;
    assert_eq!(tree["config.txt"].as_deref(), Some(&b"rate=57600\n"[..]));
}

#[test]
fn a_rolled_back_file_is_never_saved_as_whole() {
    let (mut image, clean) = (sample("rolled-back.img"), sample("clean.img"));
    let damaged = image.iter().zip(clean).position(|(a, b)| *a != b).unwrap();
    image[damaged / 64 * 64 + 60..][..4].fill(0);
    let report = Desk::with(&image).run("check img --json").exits(1).json();
    assert_eq!(counts(&report), [1024, 0, 0, 1]);
    assert_eq!(report["rolled_back_directories"], json!(["/"]));
    assert!(files_that_are(&report, "lost").contains(&"config.txt"));

    let tree = unpack(&image, "").1;
    assert!(!tree.contains_key("config.txt"));
    assert_eq!(tree["config.txt.damaged"].as_deref(), Some(&b"rate=9600\n"[..]));
    assert!(tree.values().flatten().any(|bytes| bytes == b"rate=57600\n"), "{:?}", tree.keys());
}

#[test]
fn repair_restores_the_clean_image() {
    let desk = Desk::with(&sample("two-flips-everywhere.img"));
    desk.run("repair img -o out").exits(0).says("Repaired 1,024 codewords");
    assert!(desk.read("out") == sample("clean.img"));
}

#[test]
fn the_text_reports_name_the_layout_and_the_loss() {
    let desk = Desk::with(&sample("blob-lost.img"));
    let layout =
        "--code crc32-hd6 --codeword 64 --blank ones --erase-size 4096 --offset 0 --length 64KiB";
    for line in ["check img", "ls img", "unpack img -o out", "repair img -o repaired"] {
        let run = desk.run(line).exits(1).says(layout);
        assert!(run.out.lines().any(|line| line.starts_with("lost") && line.contains("blob.bin")));
    }
    desk.run(&format!("check img {layout}")).exits(1).says("==X===");
}

#[test]
fn the_map_is_a_png_beside_pure_json() {
    let desk = Desk::with(&sample("blob-lost.img"));
    desk.run("check img --json --map map.png").exits(1).json();
    assert!(desk.read("map.png").starts_with(b"\x89PNG"));
}
