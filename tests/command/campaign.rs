//! Random histories of real littlefs, ended by a power cut or followed by damage, and then read by
//! both the command and the real mount. Half are written by that mount, and half with no copies.
//!
//! `ECCBD_ROUNDS=5000 cargo test --test command campaign -- --nocapture` runs more of them.

use crate::common::{Fs, Tree};
use crate::desk::{assert_unpacks, noise, unpack};
use crate::firmware::{Board, step};
use eccbd::Device;
use eccbd::sim::{Flash, Rng, Tear, flip_random};
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet};

pub fn rounds(usual: u64) -> std::ops::Range<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let first = number("ECCBD_SEED").unwrap_or(0);
    first..first + number("ECCBD_ROUNDS").unwrap_or(usual)
}

struct Used {
    board: Board,
    flash: Flash,
    has_copies: bool,
}

impl Used {
    fn new(rng: &mut Rng) -> Self {
        let sizes =
            [(64, 64, 4096), (64, 64, 1024), (64, 256, 4096), (128, 128, 2048), (256, 256, 4096)];
        let (codeword, unit, erase_size) = sizes[rng.below(5) as usize];
        let disk_version = 0x2_0000 + rng.below(2) as u32;
        let block_cycles = [500, 500, 6][rng.below(3) as usize];
        let board = Board { codeword, unit, erase_size, disk_version, block_cycles };
        let flash = board.flash().with_seed(rng.next_u64());
        let used = Self { board, flash, has_copies: rng.chance(0.5) };
        board.disk(&used.flash).format().unwrap();
        used.run(|fs| (0..10 + rng.below(400)).for_each(|_| _ = step(fs, rng)));
        used
    }

    fn run(&self, work: impl FnOnce(&Fs)) {
        match self.has_copies {
            true => work(&self.board.firmware(&self.flash).mount().unwrap()),
            false => work(&self.board.disk(&self.flash).mount().unwrap()),
        }
    }

    /// What `read` finds in `image` through the real mount, unless that refuses it.
    fn on_firmware<T>(&self, image: &[u8], read: impl FnOnce(&Fs) -> T) -> Option<T> {
        let flash = Flash::from_image(self.flash.geometry(), image).unwrap();
        let firmware = self.board.firmware(&flash);
        let fs = firmware.mount().ok()?;
        // Until then, littlefs can miss the neighbour of an entry that was being renamed.
        _ = fs.make_consistent();
        Some(read(&fs))
    }

    fn tree(&self) -> Option<Tree> {
        self.on_firmware(&self.flash.bytes(), |fs| fs.tree().unwrap())
    }
}

#[test]
fn a_used_filesystem_reads_as_littlefs_reads_it() {
    for seed in rounds(100) {
        let used = Used::new(&mut Rng::new(seed));
        let report = assert_unpacks(&used.flash.bytes(), "", &used.tree().unwrap());
        assert_eq!(report["warnings"], json!([]), "seed {seed}");
        assert_eq!(report["layout"]["prog_size"], used.board.unit, "seed {seed}");
    }
}

#[test]
fn a_power_cut_is_never_reported_as_a_loss() {
    let (mut warned, mut failed) = (0, Vec::new());
    for seed in rounds(100) {
        let rng = &mut Rng::new(seed);
        let (used, tear) = (Used::new(rng), Tear::ALL[rng.below(Tear::ALL.len() as u64) as usize]);
        let flash = &used.flash;
        used.run(|fs| {
            match rng.below(3) {
                0 => flash.cut_power_after_erases(rng.below(10), tear),
                _ => flash.cut_power_after(rng.below(60), tear),
            }
            (0..1000).take_while(|_| flash.has_power()).for_each(|_| _ = step(fs, rng));
        });
        flash.restore_power();
        let (run, tree) = unpack(&flash.bytes(), "");
        if run.status != 0 || Some(tree) != used.tree() {
            failed.push((seed, used.has_copies, tear, run.status));
        }
        warned += u32::from(run.json()["unreadable_last_commits"] != json!([]));
    }
    println!("{warned} of {} cuts gave a warning", rounds(100).count());
    assert_eq!(failed, []);
    assert!(warned > 0);
}

/// One to three hits on what is written.
fn harm(used: &Used, rng: &mut Rng) -> Vec<u8> {
    let (codeword, erase_size) = (used.board.codeword as usize, used.board.erase_size as usize);
    let mut image = used.flash.bytes();
    let is_written = |&at: &usize| image[at..][..codeword] != vec![0xFF; codeword];
    let written: Vec<_> = (0..image.len()).step_by(codeword).filter(is_written).collect();
    for _ in 0..1 + rng.below(3) {
        let at = written[rng.below(written.len() as u64) as usize];
        // The first codeword of a block holds its revision or its pointers.
        let at = if rng.chance(0.3) { at - at % erase_size } else { at };
        let len = [codeword, 2 * codeword, 4 * codeword, erase_size][rng.below(4) as usize];
        let range = at..(at + len).min((at + 1).next_multiple_of(erase_size));
        // Erased bytes are valid data, so only a copy can show them to be damage.
        let block = &image[at - at % erase_size..][..erase_size];
        let has_copy = image.chunks(erase_size).filter(|it| *it == block).count() == 2;
        match rng.below(5) {
            0 => image[range.clone()].copy_from_slice(&noise(rng.next_u64(), range.len())),
            1 => image[range].fill(0),
            2 if has_copy && used.has_copies => image[range].fill(0xFF),
            _ => drop(flip_random(&mut image[at..][..codeword], 3, rng)),
        }
    }
    image
}

#[test]
fn what_firmware_reads_whole_is_saved_whole_and_a_wrong_file_has_its_directory_named() {
    let (mut counts, mut failed) = (BTreeMap::new(), Vec::new());
    for seed in rounds(100) {
        let rng = &mut Rng::new(seed);
        let used = Used::new(rng);
        let (truth, image) = (used.tree().unwrap(), harm(&used, rng));
        let files = || truth.iter().filter_map(|(path, data)| Some((path, data.as_ref()?)));
        let read_whole = used.on_firmware(&image, |fs| {
            Vec::from_iter(files().filter(|(path, data)| fs.read(path).as_ref() == Ok(data)))
        });
        let mut count = |what, n: usize| *counts.entry((used.has_copies, what)).or_insert(0) += n;
        let (run, saved) = unpack(&image, "");
        if run.status == 2 {
            // With both blocks of its root gone, nothing may be left that shows a filesystem.
            failed.extend(read_whole.map(|_| format!("seed {seed}: {}", run.err)));
            count("images refused", 1);
            continue;
        }
        let report = run.json();
        let is_named = |field: &str, directory: &str| {
            report[field].as_array().unwrap().contains(&json!(directory))
        };
        let parent = |path: &str| path.rsplit_once('/').map_or("/", |it| it.0).to_owned();
        for (path, data) in read_whole.iter().flatten() {
            if saved.get(*path).and_then(Option::as_ref) == Some(data) {
                continue;
            }
            // Where firmware shows an older state of a directory, a desk may be able to tell.
            let mut above =
                std::iter::successors(Some(parent(path)), |it| (it != "/").then(|| parent(it)));
            let is_older = used.on_firmware(&image, |fs| fs.tree().as_ref() != Ok(&truth));
            if is_older == Some(true) && above.any(|it| is_named("rolled_back_directories", &it)) {
                count("files in doubt, where firmware has rolled back", 1);
            } else {
                failed.push(format!("seed {seed}: firmware reads {path}"));
            }
        }
        let is_vouched =
            |path: &&String| !path.ends_with(".damaged") && !path.starts_with("lost+found");
        for path in BTreeSet::from_iter(saved.keys().filter(is_vouched).chain(truth.keys())) {
            let is_file = saved.get(path).is_some_and(Option::is_some);
            let is_listed = parent(path) == "/"
                || (saved.contains_key(&parent(path)) && truth.contains_key(&parent(path)));
            if saved.get(path) == truth.get(path) || (!is_file && (run.status == 1 || !is_listed)) {
                continue;
            } else if is_named("unreadable_last_commits", &parent(path)) {
                count("entries older or missing, under a warning", 1);
            } else {
                failed.push(format!("seed {seed}: {path} is wrong"));
            }
        }
        count("images", 1);
        count("images with a loss", run.status as usize);
        count("files", files().count());
        count("files that firmware reads", read_whole.map_or(0, |it| it.len()));
        count(
            "files saved",
            files().filter(|(path, _)| saved.get(*path) == truth.get(*path)).count(),
        );
    }
    println!("By whether there are copies: {counts:?}");
    assert_eq!(failed, [""; 0]);
    assert!(counts[&(true, "images with a loss")] > 0 && counts[&(true, "files saved")] > 0);
}
