//! Each kind of damage, and what is said of it.

use crate::common::Tree;
use crate::desk::*;
use crate::firmware::{Board, OtherMedium, PLAIN_BOARD};
use serde_json::{Value, json};

/// `log/state` is written `count` times, beside a file in the root.
fn rewritten(board: Board, count: u32) -> (Vec<u8>, Tree) {
    board.image(|fs| {
        fs.write("other", &noise(1, 5000)).unwrap();
        fs.mkdir("log").unwrap();
        (0..count).for_each(|i| fs.write("log/state", format!("state {i:03}").as_bytes()).unwrap());
    })
}

/// Checks that `log` is reported, and that nothing else is.
#[track_caller]
fn assert_log_is_rolled_back(image: &[u8]) -> Value {
    let (run, tree) = unpack(image, "");
    let report = run.exits(1).json();
    assert_eq!(report["rolled_back_directories"], json!(["log"]));
    assert_eq!(files_that_are(&report, "intact"), ["other"]);
    assert!(!tree.contains_key("log/state"));
    report
}

#[test]
fn noise_in_free_blocks_is_no_loss() {
    let mut image = pack(&some_files(), "--size 128k");
    let free: Vec<_> =
        (0..32).filter(|block| image[block * 4096..][..4096] == [0xFF; 4096]).collect();
    for &block in &free {
        image[block * 4096..][..4096].copy_from_slice(&noise(block as u64, 4096));
    }
    let report = assert_unpacks(&image, "", &some_files());
    assert_eq!(report["uncorrectable_codewords"], free.len() * 64);
    assert_eq!(report["rolled_back_directories"], json!([]));
}

#[test]
fn an_unreadable_last_commit_is_a_warning_with_its_own_field() {
    let (mut image, _) = rewritten(PLAIN_BOARD, 5);
    let last = find(&image, b"state 004");
    ruin(&mut image, last);
    let report = assert_unpacks(&image, "", &rewritten(PLAIN_BOARD, 4).1);
    assert_eq!(report["unreadable_last_commits"], json!(["log"]));
    Desk::with(&image)
        .run("check img")
        .exits(0)
        .says("warning: log/: the last commit is unreadable");
}

#[test]
fn a_torn_unit_of_several_codewords_is_no_loss_in_either_disk_version() {
    for disk_version in [0x2_0000, 0x2_0001] {
        let board = Board { unit: 256, disk_version, ..PLAIN_BOARD };
        let (mut image, _) = board.image(|fs| {
            fs.write("f", b"old").unwrap();
            fs.write("f", &noise(7, 200)).unwrap();
        });
        let first_codeword = find(&image, &noise(7, 200)[..16]);
        ruin(&mut image, first_codeword);
        let report = assert_unpacks(&image, "", &Tree::from([("f".into(), Some(b"old".into()))]));
        assert_eq!(report["layout"]["prog_size"], 256);
        assert_eq!(report["unreadable_last_commits"], json!(["/"]));
    }
}

#[test]
fn a_rollback_is_confined_to_its_directory() {
    let (mut image, _) = rewritten(PLAIN_BOARD, 5);
    let middle = find(&image, b"state 002");
    ruin(&mut image, middle);
    assert_log_is_rolled_back(&image);
}

#[test]
fn a_commit_that_reads_as_erased_is_a_rollback_though_every_codeword_is_valid() {
    let (mut image, _) = rewritten(PLAIN_BOARD, 5);
    let middle = find(&image, b"state 002") / 64 * 64;
    image[middle..][..64].fill(0xFF);
    assert_eq!(assert_log_is_rolled_back(&image)["uncorrectable_codewords"], 0);
}

#[test]
fn noise_over_several_last_commits_is_more_than_a_torn_write() {
    let (mut image, _) = rewritten(PLAIN_BOARD, 5);
    let from = find(&image, b"state 002") / 64 * 64;
    image[from..][..192].copy_from_slice(&noise(3, 192));
    assert_log_is_rolled_back(&image);
}

#[test]
fn damage_anywhere_in_the_older_block_of_a_pair_is_no_loss() {
    let (image, tree) = rewritten(PLAIN_BOARD, 80);
    let older = find(&image, b"state 010") / 4096 * 4096;
    for offset in [0, 1, 20, 70, 2000] {
        let mut image = image.clone();
        ruin(&mut image, older + offset);
        assert_eq!(assert_unpacks(&image, "", &tree)["warnings"], json!([]), "{offset}");
    }
}

#[test]
fn damage_to_the_first_codeword_of_the_newer_block_is_a_rollback() {
    let (image, _) = rewritten(PLAIN_BOARD, 80);
    let newer = find(&image, b"state 079") / 4096 * 4096;
    for flips in [
        &[(20, 31)][..],
        &[(0, 31)],
        &[(0, 2), (30, 15)],
        &[(0, 2), (30, 0xFF)],
        &[(0, 0x55), (5, 0xFF)],
    ] {
        let mut image = image.clone();
        flips.iter().for_each(|(offset, bits)| image[newer + offset] ^= bits);
        assert_log_is_rolled_back(&image);
    }
}

#[test]
fn the_loss_of_either_block_of_a_directory_that_pack_wrote_costs_nothing() {
    let clean = pack(&some_files(), "--size 128k");
    let blocks: Vec<_> = clean.chunks(4096).collect();
    let has_copy = |&n: &usize| {
        blocks[n] != [0xFF; 4096] && blocks.iter().filter(|it| **it == blocks[n]).count() == 2
    };
    let in_directories: Vec<_> = (0..32).filter(has_copy).collect();
    assert_eq!(in_directories.len(), 6);
    for block in in_directories {
        for filling in [noise(5, 4096), vec![0; 4096], vec![0xFF; 4096]] {
            let mut image = clean.clone();
            image[block * 4096..][..4096].copy_from_slice(&filling);
            assert_eq!(assert_unpacks(&image, "", &some_files())["layout"]["offset"], 0);
        }
    }
}

#[test]
fn one_flip_more_than_the_code_corrects_is_mended_anywhere_in_a_log() {
    for state in [b"state 002", b"state 004"] {
        let (mut image, tree) = rewritten(PLAIN_BOARD, 5);
        let at = find(&image, state);
        spoil(&mut image, at);
        assert_eq!(assert_unpacks(&image, "", &tree)["warnings"], json!([]));
    }
}

#[test]
fn a_newer_block_whose_first_commit_is_spoilt_past_its_revision_is_not_taken_for_a_copy() {
    let (mut image, _) = PLAIN_BOARD.image(|fs| {
        fs.write("other", &noise(1, 5000)).unwrap();
        fs.mkdir("log").unwrap();
        fs.write(&format!("log/{}", "n".repeat(200)), b"").unwrap();
        (0..80).for_each(|i| fs.write("log/state", format!("state {i:03}").as_bytes()).unwrap());
    });
    let newer = find(&image, b"state 079") / 4096 * 4096;
    image[newer + 64..][..64].fill(0);
    assert_log_is_rolled_back(&image);
    let flash =
        eccbd::sim::Flash::from_image(eccbd::Device::geometry(&PLAIN_BOARD.flash()), &image);
    assert!(PLAIN_BOARD.firmware(&flash.unwrap()).mount().is_err());
}

#[test]
fn a_newer_block_that_is_erased_gets_a_warning() {
    let (mut image, _) = rewritten(PLAIN_BOARD, 150);
    let newer = find(&image, b"state 149") / 4096 * 4096;
    image[newer..][..4096].fill(0xFF);
    assert_eq!(unpack(&image, "").0.exits(0).json()["unreadable_last_commits"], json!(["log"]));
}

#[test]
fn without_its_root_a_filesystem_is_not_called_empty_and_its_directories_are_saved() {
    for destroyed in [4096..8192, 0..8192, 4096..4160] {
        let (mut image, _) = PLAIN_BOARD.image(|fs| {
            fs.mkdir("logs").unwrap();
            fs.write("logs/boot.log", &noise(1, 9000)).unwrap();
        });
        image[destroyed.clone()].copy_from_slice(&noise(5, destroyed.len()));
        let (run, tree) = unpack(&image, "");
        // What follows the format's commit is the same in either block, so firmware reads on.
        let name =
            if destroyed.len() == 64 && run.status == 0 { "boot.log" } else { "boot.log.damaged" };
        assert_eq!(run.status, i32::from(name != "boot.log"));
        let is_boot_log = |(path, data): (&String, _)| {
            path.ends_with(name) && data == &some_files()["logs/boot.log"]
        };
        assert!(tree.iter().any(is_boot_log), "{destroyed:?}: {:?}", tree.keys());
    }
}

#[test]
fn a_lost_file_keeps_all_its_other_bytes_even_when_a_pointer_is_hit() {
    let data = noise(9, 30_000);
    let mut image = pack(&Tree::from([("f".into(), Some(data.clone()))]), "--size 128k");
    // The fifth block has three pointers. The sixth points only to it, but the seventh does too.
    let sixth = find(&image, &data[20_000..20_008]) / 4096 * 4096;
    image[sixth..][..4].fill(0xEE);
    let (run, tree) = unpack(&image, "");
    assert_eq!(run.exits(1).json()["files"][0]["saved_as"], "f.damaged");
    assert!(tree == Tree::from([("f.damaged".into(), Some(data))]));
}

#[test]
fn damage_after_the_end_of_a_file_does_not_touch_it() {
    let mut image = pack(&some_files(), "--size 128k");
    let block = find(&image, &noise(2, 700)[..16]);
    spoil(&mut image, block + 2000);
    let report = assert_unpacks(&image, "", &some_files());
    assert_eq!(files_that_are(&report, "intact").len(), 4);
}

#[test]
fn a_flip_in_an_inline_file_marks_that_file_alone() {
    let mut image = pack(&some_files(), "--size 128k");
    let text = find(&image, b"rate=");
    image[text] ^= 0x20;
    assert_eq!(
        files_that_are(&assert_unpacks(&image, "", &some_files()), "corrected"),
        ["config.txt"]
    );
    unpack(&image, "--correct 0").0.says("\"uncorrectable_codewords\": 1");
}

#[test]
fn erased_flash_inside_a_file_is_a_loss_under_exempt() {
    let mut image = pack(&some_files(), "--size 128k --blank exempt");
    let block = find(&image, &noise(2, 700)[..16]);
    image[block + 64..][..64].fill(0xFF);
    assert_eq!(files_that_are(&unpack(&image, "").0.exits(1).json(), "lost"), ["short.bin"]);
}

#[test]
fn old_commits_on_a_medium_that_does_not_erase_are_no_rollback() {
    use crate::common::Disk;
    use eccbd::crc::{CRC32, Crc};
    use eccbd::sim::Flash;
    use eccbd::{Blank, CodeConfig, Geometry, Layer};

    for seed in 0..24 {
        let (blank, fill) = [(Blank::Zeros, 0), (Blank::Ones, 0xFF)][seed % 2];
        let geometry = Geometry::new(1, 1, 1024, 128).unwrap();
        let flash = Flash::from_image(geometry, &vec![fill; 128 << 10]).unwrap().with_overwrites();
        let code = Crc::new(&CRC32, CodeConfig::new(64).with_blank(blank)).unwrap();
        let disk = Disk::new(Layer::new(OtherMedium(flash.clone(), None), code, [0; 64]).unwrap())
            .with(|config| config.disk_version = 0x2_0000 + seed as u32 / 2 % 2);
        let (fs, mut rng) = (disk.fresh(), eccbd::sim::Rng::new(seed as u64));
        (0..300).for_each(|_| _ = crate::firmware::step(&fs, &mut rng));
        assert_unpacks(&flash.bytes(), "", &fs.tree().unwrap());
    }
}

#[test]
fn a_directory_whose_log_needed_correction_is_corrected() {
    let mut image = pack(&some_files(), "--size 64k");
    let name = find(&image, b"boot.log");
    image[name] ^= 1;
    let expected = serde_json::json!([
        {"path": "/", "status": "intact"},
        {"path": "logs", "status": "corrected"},
        {"path": "logs/old", "status": "intact"},
    ]);
    assert_eq!(assert_unpacks(&image, "", &some_files())["directories"], expected);
    Desk::with(&image).run("ls img").says("corrected          -  logs/\n");
}
