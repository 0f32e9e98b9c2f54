//! Dumps and images of NAND, against the real mount on the simulator.

use crate::common::Tree;
use crate::common::bindings::*;
use crate::desk::{Desk, assert_unpacks, files_that_are, find, noise, pack, some_files, unpack};
use crate::firmware::{history, plain_image};
use crate::nand_firmware::{Firmware, Mode};
use eccbd::nand::ChipGeometry;
use eccbd::sim::{NandFlash, Rng, flip_random};
use serde_json::json;

const PAGES: u32 = 8;
const BLOCKS: u32 = 100;
const SIZES: &str = "--erase-size 16k --page-size 2048 --spare-size 64";
const STORED_BLOCK: usize = PAGES as usize * 2112;

fn geometry() -> ChipGeometry {
    ChipGeometry::new(2048, 64, PAGES, BLOCKS).unwrap()
}

fn firmware(chip: &NandFlash, code: &str) -> Firmware<NandFlash> {
    let Some((family, t)) = code.split_once("bch-") else {
        return Firmware::new(chip.clone(), Mode::OnDie(4));
    };
    let codes = [
        &raw const eccbd_bch_1,
        &raw const eccbd_bch_2,
        &raw const eccbd_bch_3,
        &raw const eccbd_bch_4,
        &raw const eccbd_bch_5,
        &raw const eccbd_bch_6,
        &raw const eccbd_bch_7,
        &raw const eccbd_bch_8,
    ];
    let mut firmware = Firmware::new(chip.clone(), Mode::Bch(1));
    firmware.config.code = codes[t.parse::<usize>().unwrap() - 1];
    if family == "linux-" {
        firmware.chip.flags = ECCBD_NAND_LINUX;
    }
    firmware
}

fn strength(code: &str) -> u64 {
    code.split_once("bch-").map_or(0, |(_, t)| t.parse().unwrap())
}

/// Has firmware fill `chip`, on which one more block fails with a log in it.
fn fill(chip: &NandFlash, code: &str) -> Tree {
    let firmware = firmware(chip, code);
    let fs = firmware.fresh();
    for (path, contents) in some_files() {
        contents.map_or_else(|| fs.mkdir(&path), |data| fs.write(&path, &data)).unwrap();
    }
    fs.write("long", &noise(3, 50_000)).unwrap();
    chip.fail_after(0);
    (0..20).for_each(|turn| fs.write("logs/count", &[turn]).unwrap());
    assert_eq!(chip.failed_blocks().len(), 1);
    fs.tree().unwrap()
}

fn used_chip(code: &str, bad: &[u32]) -> (NandFlash, Tree) {
    let chip = NandFlash::new(geometry());
    bad.iter().for_each(|&block| chip.mark_bad(block, block % 2, 0));
    let tree = fill(&chip, code);
    (chip, tree)
}

/// Flips `count` bits in every step, erased or not.
fn flip_each_step(image: &mut [u8], geometry: ChipGeometry, count: u64) {
    let rng = &mut Rng::new(count);
    for page in image.chunks_mut(geometry.page_len()) {
        for step in page[..geometry.page_size() as usize].chunks_mut(512) {
            flip_random(step, count, rng).unwrap();
        }
    }
}

fn codes() -> impl Iterator<Item = String> {
    let ours = (1..=8).map(|t| format!("bch-{t}"));
    ours.chain(["linux-bch-1", "linux-bch-4", "linux-bch-8", "on-die"].map(str::to_owned))
}

#[test]
fn each_code_is_detected_through_bad_blocks_and_all_the_flips_that_it_corrects() {
    for code in codes() {
        let is_linux = code.starts_with("linux");
        let mut bad = if is_linux { vec![2, 41] } else { vec![0, 1] };
        let (chip, tree) = used_chip(&code, &bad);
        let mut dump = chip.bytes();
        flip_each_step(&mut dump, geometry(), strength(&code));
        let report = assert_unpacks(&dump, "", &tree);
        let layout = &report["layout"];
        assert_eq!(layout["code"], code.as_str());
        let sizes = ["erase_size", "prog_size", "spare_size", "length"].map(|it| &layout[it]);
        assert_eq!(sizes, [16_384, 2048, 64, 1_638_400], "{code}");
        assert_eq!(report["codewords"], if is_linux { 100 * 32 } else { 93 * 32 }, "{code}");
        if !is_linux {
            bad.extend(chip.failed_blocks());
            bad.sort_unstable();
            let mut listed: Vec<u32> =
                serde_json::from_value(report["bad_blocks"].clone()).unwrap();
            listed.sort_unstable();
            assert_eq!(listed, bad, "{code}");
            let checked = Desk::with(&dump).run("check img --json").exits(0).json();
            let blocks = checked["blocks"].as_array().unwrap();
            assert_eq!(blocks.len(), if code == "on-die" { 0 } else { 93 });
            // With no stand-in left, the block that failed stays in view, and is torn.
            for block in blocks.iter().filter(|it| it["block"] != chip.failed_blocks()[0]) {
                assert_eq!(block["corrected_bits"], 32 * strength(&code), "{code}");
            }
        }
        assert_eq!(files_that_are(&report, "unchecked").is_empty(), code != "on-die");
        assert_unpacks(&dump, &format!("--code {code} {SIZES}"), &tree);
    }
}

#[test]
fn other_sizes_of_chip_are_detected_behind_other_data() {
    for (page, spare, pages, blocks, code) in [
        (2048, 128, 64, 20, "bch-8"),
        (4096, 128, 4, 51, "bch-4"),
        (4096, 128, 4, 50, "on-die"),
        (8192, 448, 4, 30, "bch-6"),
    ] {
        let chip = NandFlash::new(ChipGeometry::new(page, spare, pages, blocks).unwrap());
        chip.mark_bad(0, 0, 0);
        let tree = fill(&chip, code);
        let before = noise(9, (3 * pages * (page + spare)) as usize);
        let dump = [&before[..], &chip.bytes(), &before].concat();
        for options in [String::new(), format!("--spare-size {spare}")] {
            let layout = &assert_unpacks(&dump, &options, &tree)["layout"];
            let sizes = ["prog_size", "spare_size", "offset", "length"].map(|it| &layout[it]);
            assert_eq!(sizes, [page, spare, 3 * pages * page, blocks * pages * page], "{code}");
        }
    }
}

#[test]
fn a_dump_without_its_spare_areas_is_still_read_through_its_table() {
    let (chip, tree) = used_chip("on-die", &[0]);
    let bare: Vec<u8> = chip.bytes().chunks(2112).flat_map(|page| page[..2048].to_vec()).collect();
    assert_eq!(assert_unpacks(&bare, "", &tree)["layout"]["spare_size"], 0);
    let printed = Desk::with(&bare).run("check img").out;
    let layout = printed.lines().find_map(|line| line.strip_prefix("layout")).unwrap();
    assert_unpacks(&bare, layout, &tree);
    assert_unpacks(&[noise(1, 2 << 20), bare].concat(), "", &tree);
}

#[test]
fn a_second_filesystem_on_the_chip_is_mentioned() {
    let (chip, tree) = used_chip("bch-4", &[]);
    let dump = chip.bytes().repeat(2);
    unpack(&dump, "").0.exits(0).says("another littlefs superblock lies at 0x190000");
    assert_unpacks(&dump, "--offset 0x190000", &tree);
}

#[test]
fn a_marked_block_that_the_driver_skipped_never_gives_a_wrong_file() {
    let mut whole = 0;
    for seed in 0..12 {
        let (image, tree) = plain_image([16_384, 2048, 32], 0x2_0001, history(seed, 40));
        let mut dump: Vec<_> =
            image.chunks(2048).flat_map(|it| [it, &[0xFF; 64]].concat()).collect();
        let at = (1 + 2 * seed as usize) * STORED_BLOCK;
        dump.splice(at..at, [0; STORED_BLOCK]);
        let (run, mut saved) = unpack(&dump, "");
        whole += u32::from(run.status == 0);
        assert!(run.status == 1 || saved == tree, "seed {seed}: {run:#?}");
        saved.retain(|path, data| data.is_some() && !path.ends_with(".damaged"));
        assert!(saved.iter().all(|(path, data)| tree.get(path) == Some(data)), "seed {seed}");
    }
    assert!(whole > 0);
}

#[test]
fn the_mount_reads_and_writes_what_pack_built_for_a_chip_with_bad_blocks() {
    let mut files = some_files();
    files.insert("long".into(), Some(noise(4, 900_000)));
    for code in codes() {
        let bad = if code.starts_with("linux") { [2, 50] } else { [0, 50] };
        let options =
            format!("--size 1600k --code {code} {SIZES} --bad-blocks {},{}", bad[0], bad[1]);
        let mut image = pack(&files, &options);
        assert_eq!(image.len(), BLOCKS as usize * STORED_BLOCK);
        // The flips come afterwards, or the chip would count erased pages as programmed.
        let chip = NandFlash::from_image(geometry(), &image).unwrap();
        flip_each_step(&mut image, geometry(), strength(&code).saturating_sub(1));
        for (index, page) in (0..).zip(image.chunks(geometry().page_len())) {
            chip.damage_page(index / PAGES, index % PAGES, |cells, _| cells.copy_from_slice(page));
        }
        bad.iter().for_each(|&block| chip.mark_bad(block, 0, 0));
        let firmware = firmware(&chip, &code);
        let fs = firmware.mount().unwrap();
        assert!(fs.tree().unwrap() == files, "{code}");
        fs.write("more", &noise(5, 40_000)).unwrap();
        assert_unpacks(&chip.bytes(), "", &fs.tree().unwrap());
    }
}

#[test]
fn an_image_for_any_chip_has_no_table_and_directories_longer_than_the_mount_writes() {
    let files: Tree = (0..60).map(|n| (format!("f{n}"), Some(noise(n, 1000)))).collect();
    let image = pack(&files, "--size 4MiB --spare-size 64");
    let report = assert_unpacks(&image, "", &files);
    assert_eq!((&report["layout"]["code"], &report["warnings"]), (&json!("bch-8"), &json!([])));
    let chip = NandFlash::from_image(ChipGeometry::new(2048, 64, 64, 32).unwrap(), &image).unwrap();
    chip.mark_bad(31, 0, 0);
    let firmware = firmware(&chip, "bch-8");
    let fs = firmware.mount().unwrap();
    assert!(fs.tree().unwrap() == files);
    (0..60).for_each(|n| fs.write(&format!("f{n}"), &noise(n + 1, 900)).unwrap());
    assert_eq!(firmware.wear()[0], 1);
    // The mount has raised the disk version, which moves the superblock's sizes within its block.
    let report = assert_unpacks(&chip.bytes(), "", &fs.tree().unwrap());
    assert_eq!(report["filesystem"]["disk_version"], "2.1");
}

#[test]
fn a_step_with_too_many_flips_loses_its_file_and_repair_mends_all_the_others() {
    let (chip, _) = used_chip("bch-4", &[1]);
    let mut spoilt = chip.bytes();
    let at = find(&spoilt, &noise(3, 50_000)[..16]);
    spoilt[at] ^= 0b1_1111;
    let mut dump = spoilt.clone();
    // The root's stand-in, a step of the same file, and that step's remainder.
    [93 * STORED_BLOCK + 30, at + 600, at + 2111].iter().for_each(|&at| dump[at] ^= 0x80);
    let desk = Desk::with(&dump);
    let report = desk.run("check img --json").exits(1).json();
    assert_eq!(files_that_are(&report, "lost"), ["long"]);
    assert_eq!([&report["uncorrectable_codewords"], &report["corrected_codewords"]], [1, 3]);
    desk.run("check img").says("100 blocks, 2 bad").says(SIZES.split_once("16k").unwrap().1);
    desk.run("repair img -o out").exits(1).says("Repaired 3 codewords.");
    assert!(desk.read("out") == spoilt);
}

#[test]
fn without_its_table_no_file_is_called_intact() {
    let (chip, _) = used_chip("bch-4", &[]);
    let mut dump = chip.bytes();
    Desk::with(&dump[..93 * STORED_BLOCK]).run("check img").says("stops short of the chip's last");
    dump[97 * STORED_BLOCK..].fill(0xFF);
    let report = unpack(&dump, "").0.exits(1).json();
    assert_eq!(report["directories"][0]["reason"], "table_lost");
    assert!(files_that_are(&report, "intact").is_empty());
}

#[test]
fn a_dump_that_is_cut_inside_a_file_loses_it() {
    let files = Tree::from([("f".to_owned(), Some(noise(1, 40_000)))]);
    let image = pack(&files, &format!("--size 256k --code bch-4 {SIZES}"));
    let last = image.iter().rposition(|&byte| byte != 0xFF).unwrap() / 2112;
    for len in [(last - 1) * 2112, (last - 1) * 2112 + 1024, (last - 1) * 2112 + 700] {
        assert_eq!(files_that_are(&unpack(&image[..len], "").0.exits(1).json(), "lost"), ["f"]);
    }
}

#[test]
fn the_other_commands_take_spare_areas_too() {
    let (chip, tree) = used_chip("bch-4", &[1]);
    let desk = Desk::with(&chip.bytes());
    desk.run("convert img -o same").exits(0).says("--code bch-4").says("give --bad-blocks");
    assert_eq!(assert_unpacks(&desk.read("same"), "", &tree)["layout"]["spare_size"], 64);
    desk.run("convert img -o nor --code crc32-hd6").exits(0).says("has no spare areas");
    assert_unpacks(&desk.read("nor"), "", &tree);
    desk.run("convert img -o stronger --code bch-8").exits(0);
    desk.run("decode img -o plain").exits(0);
    desk.run(&format!("encode plain -o again --code bch-8 {SIZES} --length 1600k")).exits(0);
    desk.run("inject again -o aged --count 50 --spare-size 64 --offset 16k --length 16k").exits(0);
    let pairs = desk.read("again").into_iter().zip(desk.read("aged")).enumerate();
    assert!(pairs.filter(|(_, (a, b))| a != b).all(|(at, _)| at / STORED_BLOCK == 1));
    desk.run("inject again -o flipped --flip 0@16k --burst 1@18k --spare-size 64").exits(0);
    let pairs = desk.read("again").into_iter().zip(desk.read("flipped")).enumerate();
    let changed: Vec<_> = pairs.filter(|(_, (a, b))| a != b).map(|(at, _)| at).collect();
    assert_eq!(changed, [STORED_BLOCK, STORED_BLOCK + 2112]);
    for name in ["stronger", "aged"] {
        let chip = NandFlash::from_image(geometry(), &desk.read(name)).unwrap();
        assert!(firmware(&chip, "bch-8").mount().unwrap().tree().unwrap() == tree, "{name}");
    }

    let image = pack(&tree, "--size 256k --code crc32-hd6 --page-size 512 --spare-size 16");
    assert_eq!(image.len(), 512 * 528);
    for options in ["", "--spare-size 16", "--spare-size 16 --page-size 512"] {
        assert_eq!(assert_unpacks(&image, options, &tree)["layout"]["spare_size"], 16);
    }
}

#[test]
fn options_that_fit_no_chip_or_not_this_one_are_refused() {
    let desk = Desk::with(&used_chip("bch-4", &[]).0.bytes());
    desk.write_tree("in", &some_files());
    for options in ["--code bch-8", "--spare-size 128", "--erase-size 128k", "--codeword 64"] {
        desk.run(&format!("unpack img -o out {options}")).exits(2).says("--code bch-4");
    }
    for (options, reason) in [
        ("--size 4MiB --code bch-9", "8"),
        ("--size 4MiB --code bch-8 --spare-size 32", "62"),
        ("--size 4MiB --code bch-4 --page-size 512", "2048"),
        ("--size 4MiB --code bch-4 --codeword 64", "leave out --codeword"),
        ("--size 4MiB --spare-size 64 --erase-size 135168 --offset 1", "whole"),
        ("--size 256k --spare-size 64", "it needs --size"),
        ("--size 4MiB --bad-blocks 3", "needs NAND"),
        ("--size 4MiB --spare-size 64 --bad-blocks 32", "the last is 31"),
        ("--size 4MiB --code linux-bch-4 --bad-blocks 1", "must be good"),
    ] {
        desk.run(&format!("pack in -o new {options}")).exits(2).says(reason);
    }
}
