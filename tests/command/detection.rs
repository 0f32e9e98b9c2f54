//! Finding the layout.

use crate::common::{Disk, Tree};
use crate::desk::*;
use eccbd::Geometry;
use eccbd::sim::{Flash, Rng};
use serde_json::json;

/// Code, codeword, blank, erase size, and the bits or bytes that the code corrects.
const LAYOUTS: [(&str, usize, &str, usize, u64); 17] = [
    ("crc32-hd6", 64, "ones", 4096, 2),
    ("crc32-hd6", 8, "ones", 512, 3),
    ("crc32-hd6", 16, "zeros", 1024, 3),
    ("crc32-hd6", 256, "exempt", 4096, 2),
    ("crc32-hd6", 512, "ones", 65536, 2),
    ("crc32-hd6", 4096, "ones", 16384, 2),
    ("crc32-hd6", 132, "ones", 4224, 2),
    ("crc32", 32, "zeros", 4096, 2),
    ("crc32", 512, "ones", 4096, 1),
    ("crc32-hd8", 128, "ones", 4096, 3),
    ("crc32c", 128, "ones", 8192, 2),
    ("crc16-hd5", 16, "ones", 256, 2),
    ("rs-2", 32, "ones", 4096, 1),
    ("rs-8", 128, "zeros", 4096, 4),
    ("rs-16", 64, "ones", 4096, 8),
    ("rs-66", 128, "ones", 4096, 33),
    ("rs-9", 255, "zeros", 4080, 4),
];

/// Puts `errors` wrong bits, or bytes for Reed-Solomon, in each codeword.
fn damage_all(image: &mut [u8], code: &str, len: usize, errors: u64) {
    let mut rng = Rng::new(len as u64);
    for codeword in image.chunks_mut(len) {
        if code.starts_with("rs-") {
            rng.distinct(errors, len as u64)
                .iter()
                .for_each(|&at| codeword[at as usize] ^= 1 + rng.below(255) as u8);
        } else {
            eccbd::sim::flip_random(codeword, errors, &mut rng).unwrap();
        }
    }
}

fn assert_detected(is_damaged: bool, before: usize) {
    for (code, codeword, blank, erase_size, errors) in LAYOUTS {
        let size = erase_size * (50_000 / erase_size).max(12);
        let options = format!(
            "--code {code} --codeword {codeword} --blank {blank} --erase-size {erase_size}"
        );
        let mut image = pack(&some_files(), &format!("--size {size} {options}"));
        damage_all(&mut image, code, codeword, if is_damaged { errors } else { 0 });
        let image = [noise(1, before), image, noise(2, before)].concat();
        let expected = json!({"code": code, "codeword": codeword, "blank": blank, "correct": errors,
            "erase_size": erase_size, "prog_size": codeword, "offset": before, "length": size});
        println!("{options}");
        assert_eq!(assert_unpacks(&image, "", &some_files())["layout"], expected);
    }
}

#[test]
fn each_layout_is_found_in_a_clean_image() {
    assert_detected(false, 0);
}

#[test]
fn each_layout_is_found_with_every_codeword_damaged_to_its_limit_amid_other_data() {
    assert_detected(true, 0x21000);
}

#[test]
fn an_empty_filesystem_is_found_with_every_codeword_damaged() {
    for (code, codeword, errors) in
        [("crc32-hd6", 64, 2), ("crc32-hd6", 256, 2), ("crc32-hd8", 128, 3)]
    {
        let mut image =
            pack(&Tree::new(), &format!("--size 64k --code {code} --codeword {codeword}"));
        damage_all(&mut image, code, codeword, errors);
        assert_eq!(assert_unpacks(&image, "", &Tree::new())["layout"]["code"], code);
    }
}

#[test]
fn an_offset_need_not_be_aligned() {
    let image = [noise(1, 1001), pack(&some_files(), "--size 64k")].concat();
    assert_eq!(assert_unpacks(&image, "", &some_files())["layout"]["offset"], 1001);
}

#[test]
fn the_offset_is_right_when_the_first_superblock_is_gone() {
    for filling in [vec![0xFF; 4096], noise(3, 4096)] {
        let mut image =
            [noise(1, 0x10000), pack(&some_files(), "--size 64k"), noise(2, 0x8000)].concat();
        image[0x10000..0x11000].copy_from_slice(&filling);
        assert_eq!(assert_unpacks(&image, "", &some_files())["layout"]["offset"], 0x10000);
    }
}

#[test]
fn an_offset_that_is_one_block_late_is_refused() {
    let image = pack(&some_files(), "--size 64k");
    unpack(&image, "--offset 4k").0.exits(2).says("starts at 0x0");
    unpack(&image[4096..], "").0.exits(2).says("second block");
}

#[test]
fn a_second_filesystem_is_mentioned_and_can_be_chosen() {
    let image = [sample("clean.img"), pack(&some_files(), "--size 64k --code rs-8")].concat();
    unpack(&image, "").0.exits(0).says("ambiguous").says("0x10000");
    assert_unpacks(&image, "--offset 0x10000", &some_files());
}

#[test]
fn plain_littlefs_is_called_by_its_name_and_passed_over() {
    let flash = Flash::new(Geometry::new(16, 16, 4096, 16).unwrap());
    Disk::new(flash.clone()).fresh().write("f", &noise(1, 9000)).unwrap();
    for options in ["", "--code crc32-hd6 --codeword 64"] {
        Desk::with(&flash.bytes())
            .run(&format!("check img {options}"))
            .exits(2)
            .says("plain littlefs");
    }
    assert_unpacks(&[flash.bytes(), pack(&some_files(), "--size 64k")].concat(), "", &some_files());
}

#[test]
fn noise_and_blank_flash_are_turned_down_until_the_layout_is_given() {
    let desk = Desk::with(&noise(1, 64 << 10));
    desk.run("check img").exits(2).says("no layout fits");
    let report = desk.run("check img --json --code crc32-hd6 --codeword 64").exits(1).json();
    assert_eq!((&report["uncorrectable_codewords"], &report["files"]), (&json!(1024), &json!([])));
    desk.run("ls img --code crc32-hd6 --codeword 64").exits(2).says("no littlefs filesystem");

    let desk = Desk::with(&[0xFF; 8192]);
    desk.run("check img").exits(2).says("ambiguous");
    let report = desk.run("check img --json --code CRC32C --codeword 0x80").exits(0).json();
    assert_eq!((&report["codewords"], &report["layout"]["erase_size"]), (&json!(64), &json!(4096)));
}

#[test]
fn two_codes_that_fit_equally_well_are_ambiguous() {
    let desk = Desk::new();
    desk.write("plain", &noise(1, 60));
    desk.run("encode plain -o a --code crc32c").exits(0);
    desk.run("encode plain -o b --code crc32").exits(0);
    desk.write("img", &[desk.read("a"), desk.read("b")].concat());
    desk.run("check img").exits(2).says("ambiguous").says("--code crc32c --codeword 64");
}

#[test]
fn a_given_codeword_whose_divisor_fits_gets_a_warning() {
    let desk = Desk::with(&sample("clean.img"));
    desk.run("check img --code crc32-hd6 --codeword 256").says("try --codeword 64");
    assert_eq!(desk.run("check img --code crc32-hd6 --codeword 64").exits(0).err, "");
    desk.run("check img --code crc32c --codeword 64")
        .exits(1)
        .says("seems to have --code crc32-hd6");
}

#[test]
fn an_eeprom_with_a_catalogue_crc_in_each_page_is_read() {
    let options = "--code CRC-16/XMODEM --codeword 32 --blank zeros --erase-size 192";
    let mut image = pack(&some_files(), &format!("--size 24576 {options}"));
    assert_eq!(
        image[30..32],
        crc::Crc::<u16>::new(&crc::CRC_16_XMODEM).checksum(&image[..30]).to_be_bytes()
    );
    damage_all(&mut image, "crc", 32, 1);
    let report = assert_unpacks(&image, "--code crc-16/xmodem", &some_files());
    assert_eq!(
        (&report["corrected_bits"], &report["layout"]["erase_size"]),
        (&json!(768), &json!(192))
    );
}

#[test]
fn a_wrong_option_is_bad_usage_and_the_right_one_is_named() {
    let mut image = pack(&some_files(), "--size 256k");
    damage_all(&mut image, "crc", 64, 1);
    let desk = Desk::with(&[noise(1, 0x12340), image].concat());
    for (options, right) in [
        ("--length 16k", "try --length 256KiB"),
        ("--code crc32 --codeword 64", "seems to have --code crc32-hd6 --codeword 64"),
        ("--code crc32c", "seems to have --code crc32-hd6 --codeword 64"),
        ("--offset 12340", "--offset 0x12340"),
        ("--offset 12340 --code crc32-hd6 --codeword 64", "--offset 0x12340"),
        ("--offset 0x10000", "starts at 0x12340"),
    ] {
        desk.run(&format!("ls img {options}")).exits(2).says(right);
    }
    desk.run("check img --length 16k").exits(1).says("unless the layout options are wrong");
}

#[test]
fn data_that_repeats_gets_its_own_codeword_and_not_a_multiple() {
    for plain in [vec![0; 7680], b"abc\n".repeat(1920)] {
        let desk = Desk::with(&plain);
        desk.run("encode img -o encoded").exits(0);
        for errors in [0, 2] {
            let mut image = desk.read("encoded");
            damage_all(&mut image, "crc", 64, errors);
            desk.write("dump", &image);
            desk.run("decode dump -o out --force").exits(0).says("--codeword 64 ");
            assert!(desk.read("out") == plain);
        }
    }
}

#[test]
fn an_unaligned_offset_is_found_with_whole_bytes_of_both_magics_wrong() {
    let mut image = pack(&some_files(), "--size 64k --code rs-8");
    for at in [4, 7, 9, 12] {
        image[at] ^= 0xFF;
        image[4096 + at] ^= 0xFF;
    }
    let image = [noise(1, 1001), image].concat();
    assert_eq!(assert_unpacks(&image, "", &some_files())["layout"]["offset"], 1001);
}
