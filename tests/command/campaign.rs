//! Random histories of real littlefs, ended by a power cut or followed by damage.
//!
//! `ECCBD_ROUNDS=5000 cargo test --test command campaign -- --nocapture` runs more of them.

use crate::common::Tree;
use crate::desk::{assert_unpacks, noise, unpack};
use crate::firmware::{Board, step};
use eccbd::sim::{Flash, Rng, Tear};
use serde_json::json;
use std::collections::BTreeMap;

pub fn rounds(usual: u64) -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let first = number("ECCBD_SEED").unwrap_or(0);
    first..first + number("ECCBD_ROUNDS").unwrap_or(usual)
}

fn used_board(rng: &mut Rng) -> (Board, Flash) {
    let sizes =
        [(64, 64, 4096), (64, 64, 1024), (64, 256, 4096), (128, 128, 2048), (256, 256, 4096)];
    let (codeword, unit, erase_size) = sizes[rng.below(5) as usize];
    let disk_version = 0x2_0000 + rng.below(2) as u32;
    let block_cycles = [500, 500, 6][rng.below(3) as usize];
    let board = Board { codeword, unit, erase_size, disk_version, block_cycles };
    let flash = board.flash().with_seed(rng.next_u64());
    let disk = board.disk(&flash);
    let fs = disk.fresh();
    for _ in 0..10 + rng.below(400) {
        _ = step(&fs, rng);
    }
    (board, flash)
}

fn littlefs_sees(board: &Board, flash: &Flash) -> Tree {
    let copy = flash.fork();
    let disk = board.disk(&copy);
    let fs = disk.mount().unwrap();
    // Until then, littlefs can miss the neighbour of an entry that was being renamed.
    fs.make_consistent().unwrap();
    fs.tree().unwrap()
}

#[test]
fn a_used_filesystem_reads_as_littlefs_reads_it() {
    for seed in rounds(100) {
        let (board, flash) = used_board(&mut Rng::new(seed));
        let report = assert_unpacks(&flash.bytes(), "", &littlefs_sees(&board, &flash));
        assert_eq!(report["warnings"], json!([]), "seed {seed}");
        assert_eq!(report["layout"]["prog_size"], board.unit, "seed {seed}");
    }
}

#[test]
fn a_power_cut_is_never_reported_as_a_loss() {
    let (mut warned, mut failed) = (0, Vec::new());
    for seed in rounds(100) {
        let rng = &mut Rng::new(seed);
        let (board, flash) = used_board(rng);
        let disk = board.disk(&flash);
        let fs = disk.mount().unwrap();
        let tear = Tear::ALL[rng.below(Tear::ALL.len() as u64) as usize];
        match rng.below(3) {
            0 => flash.cut_power_after_erases(rng.below(10), tear),
            _ => flash.cut_power_after(rng.below(60), tear),
        }
        for _ in (0..1000).take_while(|_| flash.has_power()) {
            _ = step(&fs, rng);
        }
        flash.restore_power();
        let (run, tree) = unpack(&flash.bytes(), "");
        if run.status != 0 || tree != littlefs_sees(&board, &flash) {
            failed.push((seed, tear, run.status));
        }
        warned += u32::from(run.json()["unreadable_last_commits"] != json!([]));
    }
    println!("{warned} of {} cuts gave a warning", rounds(100).count());
    assert_eq!(failed, []);
    assert!(warned > 0);
}

#[test]
fn damage_never_passes_for_a_whole_file_without_a_word() {
    let (mut outcomes, mut failed) = (BTreeMap::new(), Vec::new());
    for seed in rounds(100) {
        let rng = &mut Rng::new(seed);
        let (board, flash) = used_board(rng);
        let (truth, mut image) = (littlefs_sees(&board, &flash), flash.bytes());
        let (codeword, erase_size) = (board.codeword as usize, board.erase_size as usize);
        let written: Vec<_> = (0..image.len())
            .step_by(codeword)
            .filter(|&at| image[at..][..codeword] != vec![0xFF; codeword])
            .collect();
        for _ in 0..1 + rng.below(3) {
            let at = written[rng.below(written.len() as u64) as usize];
            // The first codeword of a block holds its revision or its pointers.
            let at = if rng.chance(0.3) { at - at % erase_size } else { at };
            let len = (codeword << rng.below(3)).min(image.len() - at);
            match rng.below(4) {
                0 => image[at..][..len].copy_from_slice(&noise(rng.next_u64(), len)),
                1 => image[at..][..len].fill(0),
                _ => rng
                    .distinct(3, 8 * codeword as u64)
                    .iter()
                    .for_each(|bit| image[at + *bit as usize / 8] ^= 1 << (bit % 8)),
            }
        }
        let (run, tree) = unpack(&image, &format!("--code crc32-hd6 --codeword {codeword}"));
        let is_warned = run.status != 2 && run.json()["unreadable_last_commits"] != json!([]);
        let mut whole =
            tree.iter().filter(|(path, data)| data.is_some() && !path.ends_with(".damaged"));
        let is_right = whole.all(|(path, data)| truth.get(path) == Some(data))
            && (run.status == 1 || tree == truth);
        if run.status == 2 || !(is_right || is_warned) {
            failed.push((seed, run.status));
        }
        let device = Flash::from_image(eccbd::Device::geometry(&flash), &image).unwrap();
        let is_harmless = board.disk(&device).mount().and_then(|fs| fs.tree()) == Ok(truth);
        *outcomes.entry((run.status, is_warned, is_right, is_harmless)).or_insert(0) += 1;
    }
    println!("(exit status, warned, right, harmless to littlefs): {outcomes:#?}");
    assert_eq!(failed, []);
    assert!([0, 1].iter().all(|status| outcomes.keys().any(|outcome| outcome.0 == *status)));
}
