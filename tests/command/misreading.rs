//! Healthy dumps that invite a wrong layout, a wrong offset or a wrong last line.

use crate::common::{Disk, Fs, Tree};
use crate::desk::*;
use crate::firmware::{Board, OtherMedium, PLAIN_BOARD, history, plain_image};
use crate::forge::{self, Forgery};
use eccbd::crc::{CRC32_HD6, CRC32_HD8, Crc};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::sim::{Flash, Rng};
use eccbd::{Code, CodeConfig, Geometry, Layer};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// The distinct layouts that `plan` recommends over a range of media and rates, by erase size.
fn recommended() -> Vec<(u32, Value)> {
    let media = [(512, 1), (4096, 1), (4096, 8), (4096, 256), (4224, 264), (8448, 528)];
    let mut layouts = BTreeMap::new();
    for (erase_size, page) in media.into_iter().chain([(16_384, 2048), (33_792, 2112)]) {
        for ber in ["1e-8", "1e-6", "1e-5", "3e-5", "1e-4", "3e-4", "1e-3", "3e-3", "1e-2"] {
            let line = format!("plan --erase-size {erase_size} --page-size {page} --ber {ber}");
            let best = crate::line::json(&line)["recommended"].take();
            layouts.insert(best["options"].to_string(), (erase_size, best));
        }
    }
    layouts.into_values().collect()
}

/// A history of real littlefs in a layout that `plan` describes.
fn used(erase_size: u32, layout: &Value, disk_version: u32, seed: u64) -> (Vec<u8>, Tree) {
    let [codeword, unit] = ["codeword", "unit"].map(|key| layout[key].as_u64().unwrap() as usize);
    let config = CodeConfig::new(codeword);
    let code: Box<dyn Code> = match layout["code"].as_str().unwrap() {
        "crc32-hd6" => Box::new(Crc::new(&CRC32_HD6, config).unwrap()),
        "crc32-hd8" => Box::new(Crc::new(&CRC32_HD8, config).unwrap()),
        rs => Box::new(ReedSolomon::with_check_len(rs[3..].parse().unwrap(), config).unwrap()),
    };
    let flash = Flash::new(Geometry::new(1, unit as u32, erase_size, 48).unwrap());
    let disk = Disk::new(Layer::new(flash.clone(), code, vec![0; unit]).unwrap())
        .with(|config| (config.disk_version, config.block_cycles) = (disk_version, 6));
    history(seed, 60)(&disk.fresh());
    (flash.bytes(), disk.mount().unwrap().tree().unwrap())
}

#[test]
fn each_layout_that_plan_recommends_is_read_and_left_alone_at_an_odd_offset() {
    let layouts = recommended();
    assert!(layouts.len() >= 35, "{}", layouts.len());
    for (seed, (erase_size, layout)) in (0..).zip(layouts) {
        let (rng, options) = (&mut Rng::new(seed), layout["options"].as_str().unwrap());
        println!("{options}");
        let needed = 40_000.0 / (1.0 - layout["overhead"].as_f64().unwrap());
        let size = erase_size * (needed as u32 / erase_size).max(20);
        let packed = (pack(&some_files(), &format!("--size {size} {options}")), some_files());
        let used = used(erase_size, &layout, 0x2_0000 + seed as u32 % 2, seed);
        for (image, tree) in [packed, used] {
            let before = 1 + 2 * rng.below(5000) as usize;
            let dump = [noise(seed, before), image].concat();
            let report = assert_unpacks(&dump, "", &tree);
            let found = &report["layout"];
            assert_eq!(
                json!([found["code"], found["codeword"], found["offset"], report["warnings"]]),
                json!([layout["code"], layout["codeword"], before, []])
            );
            assert_eq!(report["corrected_bits"], 0);
        }
    }
}

#[test]
fn repair_refuses_a_layout_or_an_offset_that_littlefs_contradicts() {
    let layout = "--code rs-12 --codeword 192 --erase-size 135168 --prog-size 2112";
    let image = pack(&some_files(), &format!("--size 1081344 {layout}"));
    let desk = Desk::with(&image);
    desk.run("repair img -o out --code rs-12 --codeword 92").exits(2).says("--codeword 192");
    desk.run("repair img -o out --offset 135168").exits(2).says("starts at 0x0");
    desk.run("repair img -o out").exits(0).says("Repaired 0 codewords");
    assert!(desk.read("out") == image);
}

#[test]
fn a_root_that_an_old_littlefs_moved_is_found_behind_blocks_with_no_magic() {
    let root = |text: &[u8]| [Forgery::superblock(), forge::inline(1, b"count", text)];
    let expected = Tree::from([("count".into(), Some(b"new".into()))]);
    // One of blocks 0 and 1 may still hold the old root, and an abandoned one may come first.
    for (bare, pair) in [(&[0][..], [6, 7]), (&[1], [2, 3]), (&[0, 1], [2, 3]), (&[0, 1], [9, 8])] {
        let mut forgery = Forgery::blank();
        for block in 0..2 {
            if bare.contains(&block) {
                let revision = if block == bare[0] { 11 } else { 10 };
                forgery.revised_log(block, revision, &[forge::hard_tail(pair)]);
            } else {
                forgery.revised_log(block, 10, &root(b"old"));
            }
        }
        for (block, revision) in [(4, 20), (5, 21), (pair[0], 40)] {
            forgery.revised_log(block as usize, revision, &root(b"old"));
        }
        forgery.revised_log(pair[1] as usize, 41, &root(b"new"));
        for before in [0, 0x10000, 12_345] {
            let report =
                assert_unpacks(&[noise(1, before), forgery.image()].concat(), "", &expected);
            assert_eq!(report["layout"]["offset"], before, "{bare:?}");
        }
    }
}

fn with_spare(image: &[u8], page_len: usize, spare: &[u8]) -> Vec<u8> {
    image.chunks(page_len).flat_map(|page| [page, spare].concat()).collect()
}

#[test]
fn spare_areas_are_left_out_whatever_they_hold_and_repair_keeps_them() {
    for (seed, (unit, spare)) in
        (0..).zip([(2048, vec![0xFF; 64]), (2048, noise(1, 128)), (512, vec![0xFF; 16])])
    {
        let board = Board { unit, erase_size: 16_384, ..PLAIN_BOARD };
        let (image, tree) = board.image(history(seed, 100));
        let clean = with_spare(&[noise(2, 32_768), image].concat(), unit as usize, &spare);
        assert_eq!(assert_unpacks(&clean, "", &tree)["warnings"], json!([]));
        let mut dump = clean.clone();
        dump[clean.len() / 2 + 100] ^= 1;
        let desk = Desk::with(&dump);
        desk.run("repair img -o out").exits(0).says("Repaired 1 codeword.");
        assert!(desk.read("out") == clean);

        let (plain, tree) = plain_image([16_384, unit, 32], 0x2_0001, history(seed, 100));
        assert_unpacks(&with_spare(&plain, unit as usize, &spare), "", &tree);
    }
}

#[test]
fn a_medium_that_erases_to_zeros_or_not_at_all_is_whole() {
    for seed in 0..12 {
        let (erase_size, blocks) = [(4096, 32), (256, 256)][seed as usize / 2 % 2];
        let erases_to = [Some(0), None][seed as usize % 2];
        let geometry = Geometry::new(1, 1, erase_size, blocks).unwrap();
        let cells = noise(seed, (erase_size * blocks) as usize);
        let flash = Flash::from_image(geometry, &cells).unwrap().with_overwrites();
        let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
        let disk =
            Disk::new(Layer::new(OtherMedium(flash.clone(), erases_to), code, [0; 64]).unwrap());
        history(seed, 200)(&disk.fresh());
        let report = assert_unpacks(&flash.bytes(), "", &disk.mount().unwrap().tree().unwrap());
        assert_eq!(report["warnings"], json!([]), "seed {seed}");
    }
}

#[test]
fn the_last_line_calls_all_data_intact_only_if_no_warning_doubts_it() {
    let image = PLAIN_BOARD.image(|fs: &Fs| fs.write("f", &noise(1, 9000)).unwrap()).0;
    let inside = find(&image, &noise(1, 9000)[8000..8008]) / 256 * 256;
    let desk = Desk::with(&image);
    desk.run("repair img -o img.hex").exits(0);
    let hex = String::from_utf8(desk.read("img.hex")).unwrap();
    let without = |is_dropped: &dyn Fn(&str) -> bool| {
        hex.split_inclusive('\n').filter(|line| !is_dropped(line)).collect::<String>().into_bytes()
    };
    let rows = [0, 16, 32, 48].map(|row| format!(":10{:04X}00", (inside + row) as u16));
    let mut torn = image.clone();
    let last = torn[..8192].iter().rposition(|&byte| byte != 0xFF).unwrap();
    ruin(&mut torn, last - 40);
    for (dump, doubt) in [
        ([&image[..inside + 256], &image[inside..]].concat(), "fits no geometry"),
        ([&image[..inside], &image[inside + 256..]].concat(), "fits no geometry"),
        (without(&|line| rows.iter().any(|row| line.starts_with(row))), "came from padding"),
        (without(&|line| line.starts_with(":00000001")), "may be cut short"),
        (torn, "last write"),
        (image.repeat(2), "only a part"),
    ] {
        let desk = Desk::with(&dump);
        for line in ["check img", "unpack img -o out", "repair img -o copy"] {
            let run = desk.run(line).exits(0).says("warning");
            assert!(run.last_line().contains(doubt) && !run.out.contains("All data"), "{run:#?}");
        }
    }
    let run = Desk::with(&[image, noise(1, 300)].concat()).run("check img");
    assert_eq!(run.last_line(), "All data is intact.");
}

#[test]
fn a_superblock_whose_disk_version_was_raised_still_gives_the_erase_size() {
    let old = Board { erase_size: 8192, disk_version: 0x2_0000, ..PLAIN_BOARD };
    let flash = old.flash();
    old.disk(&flash).fresh().write("old", b"first").unwrap();
    let disk = Board { disk_version: 0x2_0001, ..old }.disk(&flash);
    let fs = disk.mount().unwrap();
    (0..300).for_each(|turn| fs.write("new", &noise(turn, 4)).unwrap());
    let report = assert_unpacks(&flash.bytes(), "", &fs.tree().unwrap());
    assert_eq!(report["layout"]["erase_size"], 8192);
}

#[test]
fn a_filesystem_inside_the_remains_of_an_older_one_is_mentioned() {
    let mut image = pack(&Tree::from([("old".into(), Some(b"old".into()))]), "--size 256k");
    image[0x20000..].copy_from_slice(&pack(&some_files(), "--size 128k"));
    let run = Desk::with(&image).run("check img").exits(0).says("superblock lies at 0x20000");
    assert!(!run.out.contains("All data"), "{run:#?}");
    assert_unpacks(&image, "--offset 0x20000", &some_files());
}

#[test]
fn with_no_root_the_directories_give_the_layout_and_the_offset() {
    let work = |fs: &Fs| {
        ["a", "a/b", "c"].iter().for_each(|path| fs.mkdir(path).unwrap());
        (1..)
            .zip(["a/f", "a/b/f", "c/f"])
            .for_each(|(n, it)| fs.write(it, &noise(n, 5000)).unwrap());
    };
    for erase_size in [1024, 8192] {
        let protected = Board { erase_size, ..PLAIN_BOARD }.image(work);
        for (mut image, tree) in [protected, plain_image([erase_size, 16, 64], 0x2_0001, work)] {
            let root = 2 * erase_size as usize;
            image[..root].copy_from_slice(&noise(9, root));
            let (run, saved) = unpack(&[noise(8, 0x6000), image].concat(), "");
            let layout = &run.exits(1).json()["layout"];
            assert_eq!([&layout["offset"], &layout["erase_size"]], [0x6000, erase_size]);
            assert!(tree.values().all(|data| saved.values().any(|it| it == data)));
        }
    }
}

#[test]
fn files_past_the_stated_count_of_blocks_are_whole_with_a_warning() {
    let mut forgery = Forgery::new(&[forge::file(1, b"f", 20, 100)]);
    forgery.0.resize(32 * forge::BLOCK_SIZE, 0xFF);
    forgery.put(20, &noise(1, 100));
    let report =
        assert_unpacks(&forgery.image(), "", &Tree::from([("f".into(), Some(noise(1, 100)))]));
    assert!(report["warnings"][0].as_str().unwrap().contains("past the 16 blocks"), "{report}");
}

#[test]
fn a_card_that_is_nearly_empty_is_read_only_where_it_is_in_use() {
    // 32 GiB in blocks of 512 bytes, of which the file holds no more than littlefs wrote.
    let sizes = forge::words(&[0x2_0000, 512, 1 << 26, 255, 0x7FFF_FFFF, 1022]);
    let root = [
        vec![(0x0FF, 0, b"littlefs".to_vec()), (0x201, 0, sizes)],
        forge::file(1, b"f", 50_000_000, 9),
    ];
    let mut forgery = Forgery::blank();
    forgery.log(0, &root);
    let desk = Desk::with(&forgery.0[..512].repeat(2));
    let card = std::fs::File::options().write(true).open(desk.path("img")).unwrap();
    card.set_len(32 << 30).unwrap();
    let report = desk.run("unpack img -o out --json").exits(0).json();
    assert_eq!([&report["layout"]["length"], &report["codewords"]], [32u64 << 30, 64 << 20]);
    assert_eq!(desk.read("out/f"), [0; 9]);
}
