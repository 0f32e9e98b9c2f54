//! Mirrors, against firmware that has `ECCBD_MIRROR`.

use crate::common::bindings::eccbd_config;
use crate::common::{Disk, Firmware, MIRROR, Tree};
use crate::desk::{Desk, assert_unpacks, find, noise, pack, some_files, spoil, unpack};
use crate::firmware::history;
use crate::line::{assert_refused, json};
use eccbd::Geometry;
use eccbd::sim::{Flash, Rng};
use serde_json::json;

const BLOCK: usize = 4096;
const SIDE: usize = 32 * BLOCK;

fn chips(image: &[u8]) -> Flash {
    let geometry = Geometry::new(1, 1, BLOCK as u32, (image.len() / BLOCK) as u32).unwrap();
    Flash::from_image(geometry, image).unwrap()
}

fn disk(flash: &Flash) -> Disk {
    Disk::new(flash.clone()).with(|it| it.cache_size = 2048)
}

fn firmware(flash: &Flash) -> Firmware {
    Firmware::mirrored(disk(flash))
}

/// The medium after firmware has written a file to `image`, and the files that it then shows.
fn after_write(image: &[u8], path: &str) -> (Vec<u8>, Tree) {
    let flash = chips(image);
    let firmware = firmware(&flash);
    let fs = firmware.mount().unwrap();
    fs.write(path, &noise(path.len() as u64, 5000)).unwrap();
    (flash.bytes(), fs.tree().unwrap())
}

/// A whole mirror that firmware has formatted and used.
fn written(seed: u64) -> (Vec<u8>, Tree) {
    let flash = chips(&[0xFF; 2 * SIDE]);
    let firmware = firmware(&flash);
    history(seed, 40)(&firmware.mount_or_format().unwrap());
    after_write(&flash.bytes(), "big")
}

/// `image` with `len` bytes from `start` as ones, as zeros and as noise.
fn deaths(image: &[u8], start: usize, len: usize) -> [Vec<u8>; 3] {
    [vec![0xFF; len], vec![0; len], noise(7, len)]
        .map(|dead| [&image[..start], &dead, &image[start + len..]].concat())
}

/// A mirror whose side at `start` was away for a write, and has not been told so.
fn with_stale_side(start: usize) -> (Vec<u8>, Tree) {
    let (whole, _) = written(1);
    let [_, _, dead] = deaths(&whole, start, SIDE);
    let (mut image, files) = after_write(&dead, "newer");
    image[start..][..SIDE].copy_from_slice(&whole[start..][..SIDE]);
    (image, files)
}

#[track_caller]
fn assert_whole(flash: &Flash, firmware: Firmware, files: &Tree) {
    assert!(firmware.mount().unwrap().tree().unwrap() == *files);
    let state = firmware.state().ecc.mirror;
    assert_eq!((state.sides, state.flaws), (3, [0, 0]));
    assert_eq!((flash.counts().programs, flash.counts().erases), (0, 0));
}

#[track_caller]
fn assert_whole_mirror(image: &[u8], files: &Tree) {
    let (flash, side) = (chips(image), image.len() / BLOCK / 2 * BLOCK);
    assert_whole(&flash, firmware(&flash), files);
    assert!(image[..side - BLOCK] == image[side..2 * side - BLOCK]);
}

fn printed_layout(desk: &Desk, files: &str) -> String {
    let run = desk.run(&format!("check {files}")).exits(0);
    run.out.lines().find_map(|line| line.strip_prefix("layout")).unwrap().to_owned()
}

/// The `file_max` in the first superblock of an image in the default layout.
fn file_max(image: &[u8]) -> u32 {
    u32::from_le_bytes(image[36..40].try_into().unwrap())
}

#[test]
fn firmware_mounts_a_packed_mirror_whole_and_writes_nothing() {
    for (blocks, usable) in [(32, 15), (33, 15)] {
        let image = pack(&some_files(), &format!("--mirror --size {}", blocks * BLOCK));
        assert_eq!((image.len(), file_max(&image)), (blocks * BLOCK, 0x7FFF_FFEC));
        assert_whole_mirror(&image, &some_files());
        assert_eq!(assert_unpacks(&image, "", &some_files())["filesystem"]["block_count"], usable);
        assert!(Firmware::new(disk(&chips(&image))).mount().is_err());

        // The records are right if a first write leaves them alone.
        let (after, _) = after_write(&image, "more");
        for record in [usable, 2 * usable + 1] {
            assert!(after[record * BLOCK..][..BLOCK] == image[record * BLOCK..][..BLOCK]);
        }
    }
}

#[test]
fn a_mirror_is_packed_and_read_in_other_layouts() {
    for (code_size, unit_size) in [(8, 16), (32, 256), (256, 2048)] {
        let options =
            format!("--mirror --size 256k --codeword {code_size} --prog-size {unit_size}");
        let image = pack(&some_files(), &options);
        let config = eccbd_config { code_size, unit_size, mirror: MIRROR, ..Default::default() };
        let flash = chips(&image);
        let disk = disk(&flash);
        // SAFETY: the mirror is a static.
        assert_whole(&flash, unsafe { Firmware::with(disk, config) }, &some_files());
    }
    for options in ["--code rs-8 --codeword 128", "--blank zeros", "--codeword 8 --prog-size 16"] {
        let image = pack(&some_files(), &format!("--mirror --size 256k {options}"));
        assert_eq!(assert_unpacks(&image, "", &some_files())["mirror"]["sides"], "both");
        for image in deaths(&image, 0, SIDE) {
            assert_eq!(assert_unpacks(&image, "", &some_files())["mirror"]["sides"], "upper");
        }
    }
}

#[test]
fn what_cannot_be_a_mirror_is_refused_with_the_reason() {
    let desk = Desk::with(&pack(&some_files(), "--size 256k"));
    desk.write_tree("in", &some_files());
    for (line, reason) in [
        ("pack in -o out --mirror --size 8M --spare-size 64", "neither NAND nor --code none"),
        ("pack in -o out --mirror --size 1M --code none", "neither NAND nor --code none"),
        ("pack in -o out --mirror --size 1M --codeword 8", "try --prog-size 16"),
        ("pack in -o out --mirror --size 16k", "--size 24576 or more"),
        ("pack in -o out --mirror --size 24k", "it needs --size 88KiB"),
        ("plan --mirror --spare-size 64", "neither NAND"),
        ("plan --mirror --capacity 16k", "--capacity 24576 or more"),
        ("check img --mirror", "holds no mirror"),
        ("check img img", "must be the sides of a mirror"),
    ] {
        assert_refused(desk.path(""), line, reason);
    }
    desk.run("pack in -o out --mirror --size 88k").exits(0);
    desk.run("ls out --mirror --code rs-8 --codeword 64").exits(2).says("does not fit this image");
}

#[test]
fn each_block_of_either_side_lost_in_each_way_costs_no_byte() {
    let (image, files) = written(2);
    for block in 0..2 * SIDE / BLOCK {
        for image in deaths(&image, block * BLOCK, BLOCK) {
            let report = assert_unpacks(&image, "", &files);
            assert_eq!(report["mirror"]["sides"], "both", "block {block}");
            assert_eq!(report["mirror"]["flaws"][1 - block * BLOCK / SIDE], 0, "block {block}");
        }
    }
}

#[test]
fn a_dead_side_is_found_at_any_offset_and_the_printed_layout_is_accepted() {
    let (image, files) = written(3);
    for (start, alive) in [(0, "upper"), (SIDE, "lower")] {
        for (image, offset) in
            deaths(&image, start, SIDE).iter().flat_map(|it| [(it, 0), (it, 0x5000)])
        {
            let dump = [&noise(9, offset), &image[..], &noise(8, offset)].concat();
            let layout = printed_layout(&Desk::with(&dump), "img");
            let given = format!("--offset {offset}");
            for options in ["", &layout, &given, &format!("{given} --mirror")] {
                let report = assert_unpacks(&dump, options, &files);
                assert_eq!(report["mirror"]["sides"], alive, "{options}");
                assert_eq!(report["layout"]["offset"], offset, "{options}");
                assert_eq!(report["layout"]["length"], 2 * SIDE, "{options}");
            }
        }
    }
}

#[test]
fn a_large_mirror_is_found_without_its_lower_superblocks_or_its_lower_side() {
    let image = pack(&some_files(), "--mirror --size 20M");
    for (len, sides) in [(2 * BLOCK, "both"), (10 << 20, "upper")] {
        for image in deaths(&image, 0, len) {
            let layout = printed_layout(&Desk::with(&image), "img");
            for options in ["", &layout, "--offset 0"] {
                assert_eq!(
                    assert_unpacks(&image, options, &some_files())["mirror"]["sides"],
                    sides
                );
            }
        }
    }
}

#[test]
fn each_sides_flaws_are_counted_and_two_lost_codewords_are_combined() {
    let (mut image, files) = written(4);
    let at = find(&image, &files["big"].as_ref().unwrap()[..32]);
    [at, SIDE + at + 9, at + 64].into_iter().for_each(|at| spoil(&mut image, at));
    let expected = json!({"sides": "both", "flaws": [2, 1], "stale": false, "split": false});
    assert_eq!(assert_unpacks(&image, "", &files)["mirror"], expected);
    let run = Desk::with(&image).run("check img").exits(0);
    let run = run.says("the lower has 2 flawed codewords, and the upper 1");
    assert_eq!((run.last_line(), &*run.err), ("All data is intact.", ""));

    spoil(&mut image, SIDE + at + 64);
    assert!(unpack(&image, "").1.contains_key("big.damaged"));
}

#[test]
fn sides_that_hold_different_valid_data_are_read_as_firmware_does_under_a_warning() {
    let (mut image, files) = written(4);
    let at = find(&image, &files["big"].as_ref().unwrap()[..32]);
    image.copy_within(at + 64..at + 128, SIDE + at);
    assert!(firmware(&chips(&image)).mount().unwrap().tree().unwrap() == files);
    assert_unpacks(&image, "", &files);
    Desk::with(&image).run("check img").says("different data");

    // With a flip in each, nothing tells which is right.
    [at, SIDE + at].into_iter().for_each(|at| image[at] ^= 1);
    assert!(firmware(&chips(&image)).mount().unwrap().read("big").is_err());
    assert!(unpack(&image, "").1.contains_key("big.damaged"));
}

#[test]
fn whatever_firmware_reads_through_heavy_damage_is_saved_and_nothing_is_wrong() {
    let mut compared = 0;
    for seed in 0..40 {
        let ((image, files), rng) = (written(seed), &mut Rng::new(seed));
        let image = deaths(&image, rng.below(64) as usize * BLOCK, BLOCK)[2].clone();
        let flash = chips(&image).with_seed(seed);
        flash.flip_at_rate([3e-4, 1e-3, 2e-3, 3e-3][seed as usize % 4]).unwrap();
        let (run, saved) = unpack(&flash.bytes(), ["", "", "--offset 0"][seed as usize % 3]);
        for (path, bytes) in saved.iter().filter(|(path, _)| files.contains_key(*path)) {
            assert!(files[path] == *bytes, "seed {seed}: {path} in {run:#?}");
        }
        let firmware = firmware(&flash);
        let Ok(fs) = firmware.mount() else { continue };
        for path in files.keys().filter(|path| fs.read(path).is_ok()) {
            assert!(saved.contains_key(path), "seed {seed}: {path} in {run:#?}");
            compared += 1;
        }
    }
    assert!(compared > 200, "{compared}");
}

#[test]
fn nothing_of_a_stale_side_is_mixed_in() {
    for (start, fresh) in [(0, "upper"), (SIDE, "lower")] {
        let (mut image, files) = with_stale_side(start);
        assert_eq!(assert_unpacks(&image, "", &files)["mirror"]["sides"], fresh);
        let at = SIDE - start + find(&image[SIDE - start..], &files["big"].as_ref().unwrap()[..32]);
        spoil(&mut image, at);
        assert!(unpack(&image, "").1.contains_key("big.damaged"));
    }
}

#[test]
fn sides_that_were_each_written_alone_are_not_mixed() {
    let (whole, _) = written(1);
    let alone = |dead, path| after_write(&deaths(&whole, dead, SIDE)[2], path).0;
    let image = [&alone(SIDE, "low")[..SIDE], &alone(0, "high")[SIDE..]].concat();
    let files = firmware(&chips(&image)).mount().unwrap().tree().unwrap();
    assert_eq!(assert_unpacks(&image, "", &files)["mirror"]["split"], true);
}

#[test]
fn either_side_is_read_alone_with_a_doubt() {
    let (image, files) = written(5);
    for side in image.chunks(SIDE) {
        let desk = Desk::with(side);
        for options in ["", &printed_layout(&desk, "img")] {
            assert_eq!(assert_unpacks(side, options, &files)["mirror"]["sides"], "one");
        }
        assert_eq!(
            desk.run("check img").last_line(),
            "No loss was found, but the mirror is not whole."
        );
    }
    assert_eq!(assert_unpacks(&image, "--offset 128k", &files)["mirror"]["sides"], "one");
}

#[test]
fn a_side_that_calls_itself_stale_is_saved_as_damaged_and_never_made_whole() {
    let (image, _) = after_write(&with_stale_side(0).0, "newest");
    for dump in [&image[..SIDE], &deaths(&image, SIDE, SIDE)[2]] {
        let (run, saved) = unpack(dump, "");
        assert_eq!(run.exits(1).says("calls itself stale").json()["mirror"]["stale"], true);
        assert!(saved["big.damaged"] == written(1).1["big"]);
        let desk = Desk::with(dump);
        desk.run("repair img -o out").exits(2).says("would pass for whole");
        desk.run("convert img -o out").exits(1).says("nothing was written");
    }
}

#[test]
fn two_files_are_read_as_the_two_sides_in_either_order() {
    let (mut flawed, files) = written(6);
    let at = find(&flawed, &files["big"].as_ref().unwrap()[..32]);
    let [_, _, dead] = deaths(&flawed, 0, SIDE);
    [at, SIDE + at + 64].into_iter().for_each(|at| flawed[at..at + 32].fill(0x33));
    for (image, files) in [(flawed, files.clone()), (dead, files), with_stale_side(0)] {
        for (names, offset) in [("a b", 0), ("b a", 0), ("a b", 0x3000)] {
            let desk = Desk::new();
            desk.write("a", &[&noise(1, offset), &image[..SIDE]].concat());
            desk.write("b", &[&noise(2, offset), &image[SIDE..]].concat());
            let layout = printed_layout(&desk, names);
            desk.run(&format!("unpack {names} -o out {layout}")).exits(0);
            assert!(desk.tree("out") == files);
            for command in ["repair", "convert"] {
                desk.run(&format!("{command} {names} -o {command}")).exits(0);
                assert_eq!(desk.read(command).len(), 2 * SIDE);
                assert_whole_mirror(&desk.read(command), &files);
                desk.run(&format!("{command} {names} -o b --force")).exits(2).says("is an input");
            }
        }
    }
}

#[test]
fn repair_writes_a_whole_mirror() {
    let (image, files) = written(7);
    let worn = chips(&image);
    worn.flip_at_rate(3e-4).unwrap();
    let mut dumps = vec![worn.bytes(), image[SIDE..].to_vec(), image[..SIDE + 9000].to_vec()];
    dumps.extend([0, SIDE].into_iter().flat_map(|start| deaths(&image, start, SIDE)));
    let dumps = dumps.into_iter().map(|dump| (dump, files.clone()));
    for (dump, files) in dumps.chain([with_stale_side(0), with_stale_side(SIDE)]) {
        let desk = Desk::with(&dump);
        for options in ["", "--deep --filesystem"] {
            desk.run(&format!("repair img -o out --force {options}")).exits(0);
            assert_whole_mirror(&desk.read("out"), &files);
        }
    }
}

#[test]
fn repair_keeps_what_lies_round_a_mirror_and_asks_where_a_dead_side_is() {
    let (image, files) = written(8);
    let around = noise(3, 2 * SIDE);
    let desk = Desk::with(&[&around[..], &deaths(&image, 0, SIDE)[2], &around].concat());
    desk.run("repair img -o out").exits(2).says("nothing shows where the dead side lies");
    desk.run("repair img -o out --mirror --offset 256k").exits(0);
    let out = desk.read("out");
    assert!(out[..2 * SIDE] == around && out[4 * SIDE..] == around);
    assert_whole_mirror(&out[2 * SIDE..4 * SIDE], &files);
}

#[test]
fn convert_makes_a_mirror_and_drops_one_only_when_told_to() {
    let desk = Desk::with(&pack(&some_files(), "--size 256k --code none"));
    desk.run("convert img -o mirror --mirror").exits(0);
    desk.run("convert mirror -o kept").exits(0);
    for name in ["mirror", "kept"] {
        assert_whole_mirror(&desk.read(name), &some_files());
        assert_eq!(file_max(&desk.read(name)), 0x7FFF_FFEC);
    }
    desk.run("convert mirror -o out --code none").exits(2).says("--no-mirror");
    desk.run("convert mirror -o out --no-mirror").exits(0);
    assert_eq!(file_max(&desk.read("out")), 0x7FFF_FFFF);
    let firmware = Firmware::new(disk(&chips(&desk.read("out"))));
    assert!(firmware.mount().unwrap().tree().unwrap() == some_files());
}

#[test]
fn plans_figures_for_a_mirror_are_those_worked_out_by_hand() {
    let options = "--ber 1e-5 --file-size 5000 --code crc32-hd6 --codeword 64";
    let [single, mirror] = ["", "--mirror"].map(|it| json(&format!("plan {options} {it}")));
    let figure = |field: &str| mirror["recommended"][field].as_f64().unwrap();
    let both_lost = (512.0 * 511.0 * 510.0 / 6.0 * 1e-15f64).powi(2);
    let misled = 2.0 * single["recommended"]["codeword_miscorrection"].as_f64().unwrap();
    assert!(((figure("codeword_loss") - misled) / both_lost - 1.0).abs() < 0.02);
    assert!((figure("loss") / figure("codeword_loss") / (127.0 * 64.0) - 1.0).abs() < 1e-6);
    assert_eq!(figure("block_count"), 127.0);
    assert_eq!(single["recommended"]["erases_per_rewrite"], figure("erases_per_rewrite") / 2.0);
}

#[test]
fn a_mirror_loses_no_more_codewords_than_plan_says() {
    for layout in ["--code crc32-hd6 --codeword 64", "--code crc16-hd5 --codeword 16"] {
        let plan = json(&format!("plan --mirror --ber 4e-3 {layout}"));
        let desk = Desk::with(&pack(&some_files(), &format!("--mirror --size 1M {layout}")));
        desk.run("inject img -o aged --ber 4e-3").exits(0);
        let report = desk.run(&format!("check aged --json --mirror --offset 0 {layout}")).json();
        let [lost, all] =
            ["uncorrectable_codewords", "codewords"].map(|it| report[it].as_f64().unwrap());
        let bound = all * plan["layouts"][0]["codeword_loss"].as_f64().unwrap();
        assert!(lost <= bound + 3.0 * bound.sqrt(), "{lost} of {all}, and not {bound}");
    }
}
