//! `encode` and `decode`, and images without a filesystem.

use crate::common::Disk;
use crate::desk::*;
use eccbd::Geometry;
use eccbd::sim::Flash;
use serde_json::json;

fn encoded(plain: &[u8], options: &str) -> Desk {
    let desk = Desk::new();
    desk.write("plain", plain);
    desk.run(&format!("encode plain -o img {options}")).exits(0);
    desk
}

#[test]
fn decode_and_encode_turn_the_sample_into_its_data_and_back() {
    let desk = Desk::with(&sample("two-flips-everywhere.img"));
    desk.run("decode img -o plain").exits(0);
    let data: Vec<_> =
        sample("clean.img").chunks(64).flat_map(|codeword| codeword[..60].to_vec()).collect();
    assert!(desk.read("plain") == data);
    desk.run("encode plain -o again").exits(0);
    assert!(desk.read("again") == sample("clean.img"));
}

#[test]
fn any_data_makes_the_round_trip_with_its_layout_detected() {
    let text = "The same line, again and again.\n".repeat(480).into_bytes();
    for options in
        ["", "--code rs-4 --blank zeros", "--code crc16-hd5 --codeword 32 --blank exempt"]
    {
        for plain in [noise(1, 15360), text.clone(), [vec![0xFF; 11520], noise(2, 3840)].concat()] {
            let desk = encoded(&plain, options);
            desk.run("decode img -o out").exits(0);
            assert!(desk.read("out") == plain, "{options}");
        }
    }
}

#[test]
fn the_last_block_is_padded_with_a_warning() {
    let desk = encoded(b"hello", "");
    desk.run("encode plain -o img --force").exits(0).says("padded");
    desk.run("decode img -o out").exits(0);
    assert_eq!(desk.read("out"), [&b"hello"[..], &[0xFF; 3835]].concat());
}

#[test]
fn decode_keeps_the_bytes_of_an_uncorrectable_codeword_and_names_them() {
    let mut plain = noise(1, 7680);
    let desk = encoded(&plain, "");
    let mut image = desk.read("img");
    spoil(&mut image, 64);
    desk.write("img", &image);
    desk.run("decode img -o out").exits(1).says("bytes 0x3c to 0x77");
    spoil(&mut plain, 60);
    assert!(desk.read("out") == plain);

    let report = desk.run("check img --json").exits(1).json();
    assert_eq!(
        (&report["codewords"], &report["uncorrectable_codewords"]),
        (&json!(128), &json!(1))
    );
    assert_eq!((&report["filesystem"], &report["files"]), (&json!(null), &json!([])));
}

#[test]
fn codewords_are_found_amid_other_data_without_a_filesystem() {
    let plain = noise(1, 8 * 3840);
    let desk = encoded(&plain, "");
    desk.write("chip", &[noise(2, 200 << 10), desk.read("img"), noise(3, 64 << 10)].concat());
    desk.run("decode chip -o out").exits(0).says("--offset 0x32000 --length 32KiB");
    assert!(desk.read("out") == plain);
}

#[test]
fn decode_goes_on_past_a_filesystem_as_far_as_the_codewords_do() {
    let plain = [crate::forge::Forgery::new(&[]).0, noise(1, 3840)].concat();
    let desk = encoded(&plain, "");
    desk.run("decode img -o out").exits(0);
    assert!(desk.read("out") == plain);
}

#[test]
fn data_that_does_not_fit_a_given_length_is_refused() {
    let desk = encoded(&noise(1, 4096), "--length 12k --offset 4k");
    assert_eq!(desk.read("img").len(), 16384);
    desk.run("encode plain -o small --length 4k").exits(2).says("does not fit by 4 KiB");
}

#[test]
fn erased_space_that_was_encoded_is_no_torn_commit() {
    let forgery = crate::forge::Forgery::new(&[crate::forge::inline(1, b"f", b"text")]);
    for blank in ["zeros", "exempt"] {
        let run = encoded(&forgery.0, &format!("--blank {blank}")).run("check img --json").exits(0);
        assert_eq!(run.json()["warnings"], json!([]));
    }
}

#[test]
fn encode_warns_of_littlefs_with_the_wrong_block_size_and_of_a_protected_image() {
    let encode = |plain: &[u8]| Desk::with(plain).run("encode img -o out").exits(0);
    let littlefs = |block_size| {
        let flash = Flash::new(Geometry::new(4, 4, block_size, 15).unwrap());
        Disk::new(flash.clone()).fresh().write("f", &noise(1, 9000)).unwrap();
        flash.bytes()
    };
    encode(&littlefs(4096)).says("will not mount").says("eccbd convert");
    let reed_solomon = pack(&some_files(), "--size 64k --code rs-8");
    for protected in [sample("clean.img"), sample("two-flips-everywhere.img"), reed_solomon] {
        encode(&protected).says("protected image already");
    }
    for plain in [littlefs(3840), noise(1, 3840), vec![0; 3840], vec![0xFF; 3840]] {
        assert_eq!(encode(&plain).err, "");
    }
}
