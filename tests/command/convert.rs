//! `convert`

use crate::common::{Disk, Fs};
use crate::desk::*;
use crate::firmware::{PLAIN_BOARD, history, plain_image};
use crate::forge::{Forgery, inline, words};
use eccbd::Device;
use eccbd::sim::Flash;

#[test]
fn littlefs_finds_the_same_names_attributes_and_limits_there_and_back() {
    let flash = PLAIN_BOARD.flash();
    let disk = Disk::new(flash.clone()).with(|config| {
        (config.name_max, config.file_max, config.attr_max) = (40, 100_000, 50);
    });
    let fs = disk.fresh();
    history(1, 300)(&fs);
    fs.mkdir("odd\x1B\\ name").unwrap();
    fs.write("f", &noise(1, 9000)).unwrap();
    let attributes = [("/", 0, &b"root"[..]), ("f", b't', b"time"), ("odd\x1B\\ name", 255, b"")];
    for (path, kind, value) in attributes {
        fs.set_attribute(path, kind, value).unwrap();
    }
    let assert_same = |copy: &Fs, image: &[u8]| {
        assert!(copy.tree().unwrap() == fs.tree().unwrap());
        for (path, kind, value) in attributes {
            assert_eq!(copy.attribute(path, kind).unwrap().as_deref(), Some(value), "{path}");
        }
        assert_eq!([&image[20..24], &image[32..44]].concat(), words(&[0x2_0001, 40, 100_000, 50]));
    };

    let desk = Desk::with(&[noise(1, 0x5000), flash.bytes(), noise(2, 0x3000)].concat());
    desk.run("convert img -o protected").exits(0).says("file data is unchecked");
    let protected = Flash::from_image(flash.geometry(), &desk.read("protected")).unwrap();
    assert_same(&PLAIN_BOARD.disk(&protected).mount().unwrap(), &protected.bytes());

    desk.run("convert protected -o back --code none").exits(0);
    let back = Flash::from_image(flash.geometry(), &desk.read("back")).unwrap();
    assert_same(&Disk::new(back.clone()).mount().unwrap(), &back.bytes());
}

#[test]
fn the_layout_options_describe_the_output_and_the_erase_size_is_kept() {
    let desk = Desk::with(&pack(&some_files(), "--size 128k --erase-size 8k --code crc32c"));
    desk.run("convert img -o out --code rs-8 --codeword 128").exits(0);
    let layout = &assert_unpacks(&desk.read("out"), "", &some_files())["layout"];
    assert_eq!((&layout["code"], &layout["erase_size"]), (&"rs-8".into(), &8192.into()));
    assert_eq!(desk.read("out").len(), 128 << 10);
}

#[test]
fn a_filesystem_that_no_longer_fits_names_a_size_that_does() {
    let (image, tree) =
        plain_image([4096, 16, 16], 0x2_0001, |fs| fs.write("f", &noise(1, 56_000)).unwrap());
    let desk = Desk::with(&image);
    desk.run("convert img -o out").exits(2).says("--size 68KiB");
    desk.run("convert img -o out --size 68KiB").exits(0);
    assert_unpacks(&desk.read("out"), "", &tree);
}

#[test]
fn neither_damage_nor_an_impossible_name_is_carried_into_a_new_image() {
    let desk = Desk::with(&sample("blob-lost.img"));
    desk.run("convert img -o out").exits(1).says("blob.bin").says("nothing was written");
    desk.write("odd", &Forgery::new(&[inline(1, b"a/b", b"text")]).image());
    desk.run("convert odd -o out").exits(2).says("a/b");
    assert!(!desk.path("out").exists());
}

#[test]
fn one_of_several_filesystems_can_be_chosen() {
    let desk = Desk::with(&[sample("clean.img"), pack(&some_files(), "--size 64k")].concat());
    desk.run("convert img -o out --from-offset 64k").exits(0);
    assert_unpacks(&desk.read("out"), "", &some_files());
}
