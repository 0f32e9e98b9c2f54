//! `pack`

use crate::common::Tree;
use crate::desk::*;
use crate::firmware::{Board, PLAIN_BOARD};
use eccbd::adapter::littlefs2_08::{OverDevice, Protected};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::Flash;
use eccbd::{CodeConfig, Device, Ram};
use littlefs2::fs::Filesystem;
use littlefs2::{consts::U60, path};

fn many_files() -> Tree {
    let files = (0..300)
        .map(|i| (format!("file-{i}"), Some(noise(i, if i % 10 == 0 { 5000 } else { 20 }))));
    some_files().into_iter().chain(files).collect()
}

#[test]
fn littlefs2_mounts_a_packed_image_unless_it_is_asked_to_be_2_1() {
    let read = |options| {
        let medium =
            OverDevice::<_, 4096, 16>::new(Ram::new(pack(&some_files(), options), 4096).unwrap());
        let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
        let mut storage = Protected::<_, 64, U60>::new(medium, code).unwrap();
        Filesystem::mount_and_then(&mut storage, |fs| {
            let mut data = vec![0; 10_000];
            let len = fs.open_file_and_then(path!("logs/boot.log"), |file| file.read(&mut data))?;
            Ok(data[..len].to_vec())
        })
    };
    assert_eq!(read("--size 64KiB").ok(), some_files()["logs/boot.log"]);
    assert!(read("--size 64KiB --disk-version 2.1").is_err());
}

#[test]
fn littlefs_reads_and_writes_a_packed_image_whose_unit_is_several_codewords() {
    let board = Board { unit: 256, erase_size: 8192, ..PLAIN_BOARD };
    let image = pack(&many_files(), "--size 512k --erase-size 8k --prog-size 256");
    let flash = Flash::from_image(board.flash().geometry(), &image).unwrap();
    let disk = board.disk(&flash);
    let fs = disk.mount().unwrap();
    assert!(fs.tree().unwrap() == many_files());
    fs.write("logs/new", b"from the device").unwrap();
    assert_unpacks(&flash.bytes(), "", &fs.tree().unwrap());
}

#[test]
fn the_image_has_its_size_and_the_same_bytes_whatever_order_the_files_were_made_in() {
    let desk = Desk::new();
    desk.write_tree("in", &Tree::from([("logs".into(), None), ("logs/old".into(), None)]));
    for (path, data) in many_files().iter().rev() {
        data.iter().for_each(|data| desk.write(&format!("in/{path}"), data));
    }
    desk.run("pack in -o img --size 1MiB").exits(0);
    assert_eq!(desk.read("img").len(), 1 << 20);
    assert!(desk.read("img") == pack(&many_files(), "--size 0x100000"));
}

#[test]
fn a_folder_that_does_not_fit_says_by_how_much_and_that_size_works() {
    let desk = Desk::new();
    desk.write_tree("in", &some_files());
    // Three pairs, three blocks for 9,000 bytes and one for 700.
    desk.run("pack in -o img --size 32k").exits(2).says("by 8 KiB").says("--size 40KiB");
    desk.run("pack in -o img --size 4k").exits(2).says("by 36 KiB");
    assert_eq!(desk.tree("").keys().filter(|path| !path.starts_with("in")).count(), 0);
    desk.run("pack in -o img --size 40KiB").exits(0);
}

#[test]
fn hex_is_written_at_its_address() {
    let desk = Desk::new();
    desk.write_tree("in", &some_files());
    desk.run("pack in -o a.hex --size 64k --offset 0x08040000").exits(0);
    desk.run("pack in -o b --size 64k --address 0x08000000 --offset 256k").exits(0);
    assert!(desk.read("a.hex").starts_with(b":020000040804EE"));
    assert!(desk.read("a.hex") == desk.read("b"));
    desk.run("repair a.hex -o raw").exits(0);
    assert!(desk.read("raw") == pack(&some_files(), "--size 64k"));
}

#[test]
fn a_layout_that_can_not_work_is_refused_with_its_rule() {
    let desk = Desk::new();
    desk.write_tree("in", &Tree::new());
    for (options, rule) in [
        ("--size 10000", "try 12288"),
        ("--size 64k --codeword 100", "--codeword must divide --erase-size"),
        ("--size 64k --correct 3", "at most 38 bytes"),
        ("--size 64k --erase-size 128", "littlefs needs 128"),
        ("--size 64k --code rs-8 --codeword 256", "9 to 255 bytes"),
        ("--size 64k --code md5", "the codes are"),
        ("--size 1TiB", "the limit is 64 GiB"),
    ] {
        desk.run(&format!("pack in -o img {options}")).exits(2).says(rule);
    }
}

#[cfg(unix)]
#[test]
fn links_are_followed_but_not_in_a_circle() {
    use std::os::unix::fs::symlink;
    let desk = Desk::new();
    desk.write_tree("in", &some_files());
    symlink("config.txt", desk.path("in/link")).unwrap();
    desk.run("pack in -o img --size 64k").exits(0);
    assert_eq!(unpack(&desk.read("img"), "").1["link"], some_files()["config.txt"]);
    symlink("..", desk.path("in/logs/up")).unwrap();
    desk.run("pack in -o other --size 64k").exits(2).says("link to a folder that holds it");
}

#[test]
fn the_guarantee_is_printed_and_a_weak_one_gets_a_warning() {
    let desk = Desk::new();
    desk.write_tree("in", &Tree::new());
    let pack = |options| desk.run(&format!("pack in -o img --size 64k --force {options}")).exits(0);
    assert_eq!(pack("").says("corrects 2 bits and detects 3").err, "");
    // Its distance of 5 holds for 239 data bits, and the check takes two bytes.
    pack("--code crc16-hd5").says("corrects nothing").says("at most 31");
    assert_eq!(pack("--code crc16-hd5 --correct 0").err, "");
    pack("--codeword 4096").says("12.5% of the time");
}

#[test]
fn firmware_with_short_names_mounts_an_image_packed_with_its_name_max() {
    let mounted = |options| {
        let image = pack(&some_files(), options);
        let flash = Flash::from_image(PLAIN_BOARD.flash().geometry(), &image).unwrap();
        let disk = PLAIN_BOARD.disk(&flash).with(|config| config.name_max = 32);
        disk.mount().and_then(|fs| fs.tree()).ok()
    };
    assert!(mounted("--size 256k").is_none());
    assert!(mounted("--size 256k --name-max 32") == Some(some_files()));

    let desk = Desk::new();
    desk.write_tree("in", &some_files());
    let pack = |name_max| desk.run(&format!("pack in -o img --size 64k --name-max {name_max}"));
    pack(9).exits(2).says("config.txt: the name has 10 bytes");
    pack(0).exits(2);
    pack(256).exits(2);
    pack(10).exits(0);
}

#[test]
fn the_names_that_other_tools_give_the_sizes_lead_to_the_right_options() {
    let paged = pack(&some_files(), "--size 64k --page-size 256");
    assert!(paged == pack(&some_files(), "--size 64k --prog-size 256"));
    for option in ["--block-size 4096", "--block-size=4096"] {
        let run = Desk::new().run(&format!("pack in -o img --size 64k {option}"));
        assert!(!run.exits(2).says("--erase-size").err.contains("--prog-size"));
    }
}

#[test]
fn folders_are_packed_up_to_128_deep() {
    let desk = Desk::new();
    std::fs::create_dir_all(desk.path(&format!("in{}", "/d".repeat(129)))).unwrap();
    desk.run("pack in -o img --size 2M").exits(2).says("nested 128 deep");
    desk.run("pack in/d -o img --size 2M").exits(0);
}

#[test]
fn a_name_of_any_length_is_packed_in_small_blocks_or_refused_for_its_length() {
    for (len, contents) in (150..=255).step_by(5).zip([None, Some(vec![7; 20])].iter().cycle()) {
        let (desk, tree) = (Desk::new(), Tree::from([("n".repeat(len), contents.clone())]));
        desk.write_tree("in", &tree);
        let run = desk.run("pack in -o img --size 16k --erase-size 256");
        if run.status == 0 || len <= 160 {
            assert_unpacks(&desk.read("img"), "", &tree);
        } else {
            run.exits(2).says("a name is too long").says("240 bytes");
        }
    }
}

#[cfg(unix)]
#[test]
fn links_that_fan_out_are_followed_only_until_the_image_is_full() {
    let desk = Desk::new();
    (0..=30).for_each(|level| std::fs::create_dir(desk.path(&level.to_string())).unwrap());
    for (level, name) in (0..30).flat_map(|level| [(level, "a"), (level, "b")]) {
        let link = desk.path(&format!("{level}/{name}"));
        std::os::unix::fs::symlink(format!("../{}", level + 1), link).unwrap();
    }
    desk.run("pack 0 -o img --size 1MiB").exits(2).says("the image is full");
}
