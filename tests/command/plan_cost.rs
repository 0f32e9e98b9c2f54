//! What `plan` says of caches, files and NAND.

use crate::common::{Disk, Firmware};
use crate::desk::noise;
use crate::line::{assert_refused, json, output};
use eccbd::Geometry;
use eccbd::sim::Flash;

#[test]
fn the_erases_that_it_predicts_are_those_of_the_real_mount() {
    for (page, cache) in [(16, 64), (32, 128), (128, 512), (256, 256), (256, 1024)] {
        for len in [4, 60, 61, 200, 481, 5000] {
            let flash = Flash::new(Geometry::new(page, page, 4096, 64).unwrap());
            let firmware = Firmware::new(Disk::new(flash.clone()).with(|it| it.cache_size = cache));
            let fs = firmware.mount_or_format().unwrap();
            flash.reset_counts();
            (0..300).for_each(|turn| fs.write("file", &noise(turn, len)).unwrap());
            let line = format!(
                "plan --codeword 64 --page-size {page} --cache-size {cache} --file-size {len}"
            );
            let predicted =
                300.0 * json(&line)["recommended"]["erases_per_rewrite"].as_f64().unwrap();
            // The last log, which costs two, is not yet full, and creating the file takes a commit.
            let erases = flash.counts().erases as f64;
            assert!((predicted - erases).abs() < 3.0, "{line}: {predicted} for {erases}");
        }
    }
}

#[test]
fn it_names_the_cache_that_keeps_a_file_inline_and_refuses_one_that_is_too_small() {
    let text = output("plan --prog-size 16 --cache-size 64 --file-size 64");
    assert!(text.contains("more than 60 bytes is not inline"), "{text}");
    assert!(text.contains("about 1,032 erases; unprotected, 24."), "{text}");
    assert!(text.contains("A --cache-size of 120 or more"), "{text}");
    assert!(output("plan --file-size 481").contains("No cache keeps more than 480 bytes"));
    assert_eq!(json("plan --cache-size 32")["recommended"]["cache"], 28);
    assert_refused(
        ".",
        "plan --code crc32-hd6 --codeword 64 --cache-size 32",
        "needs --cache-size 60",
    );
    assert_refused(".", "plan --spare-size 64 --cache-size 512", "needs --cache-size 2048");
}

#[test]
fn on_nand_it_recommends_the_strongest_code_that_fits_and_counts_steps() {
    // Two bytes are the marker's, and bch-2 takes four and four for each of four steps.
    assert_eq!(json("plan --spare-size 34")["recommended"]["code"], "bch-2");
    assert_eq!(json("plan --spare-size 64")["recommended"]["code"], "bch-8");
    let best = &json("plan --code on-die --correct 1 --capacity 128MiB --ber 1e-9")["recommended"];
    let expected = 4109.0 * 4108.0 / 2.0 * 1e-18 * 262_144.0;
    assert!((best["loss"].as_f64().unwrap() / expected - 1.0).abs() < 1e-3, "{best}");
    assert_refused(".", "plan --code on-die", "needs --correct");
    assert_refused(".", "plan --spare-size 64 --capacity 256k", "keeps a reserve");
}
