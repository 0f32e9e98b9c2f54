//! `--deep`
//!
//! `ECCBD_ROUNDS=1000 cargo test --test command deep::campaign -- --nocapture` runs more rounds.

use crate::campaign::rounds;
use crate::common::{Fs, Tree};
use crate::desk::*;
use crate::firmware::{Board, PLAIN_BOARD, history, plain_image};
use crate::forge::{self, Forgery};
use eccbd::sim::{Rng, flip_bits, flip_random};
use std::collections::BTreeMap;

fn states(fs: &Fs) {
    fs.mkdir("log").unwrap();
    fs.write("log/long", &noise(1, 5000)).unwrap();
    (0..5).for_each(|i| fs.write("log/state", format!("state {i}").as_bytes()).unwrap());
}

/// Checks that `--deep` makes `damaged` `clean` again.
#[track_caller]
fn assert_mended(damaged: &[u8], clean: &[u8], options: &str) {
    let desk = Desk::with(damaged);
    let run = desk.run(&format!("repair img -o out --deep {options}")).exits(0);
    assert!(
        run.last_line().contains("past the guarantee") && desk.read("out") == clean,
        "{run:#?}"
    );
}

#[test]
fn unprotected_littlefs_is_mended_of_a_flip_in_any_byte_of_a_commit() {
    let (clean, tree) = plain_image([4096, 16, 16], 0x2_0001, states);
    let state = |i| find(&clean, format!("state {i}").as_bytes()) - 4;
    // A tag, 7 bytes, a forward CRC of 12 and a CRC of 8; then the start of the newer root.
    for at in (state(2)..state(2) + 31).chain(4096..4096 + 44) {
        let mut image = clean.clone();
        image[at] ^= 0x80 >> (at % 4 * 2);
        assert_mended(&image, &clean, "--code none");
    }
    let mut image = clean.clone();
    (0..5).for_each(|i| image[state(i) + i] ^= 4);
    assert_eq!(assert_unpacks(&image, "--deep", &tree)["mended_commits"], 5);
}

#[test]
fn two_flips_are_mended_only_in_a_commit_short_enough_for_a_distance_of_5() {
    for (len, is_mended) in [(351, true), (352, false)] {
        let (clean, tree) = plain_image([8192, 512, 8], 0x2_0001, |fs| {
            [vec![1], noise(1, len)].iter().for_each(|data| fs.write("f", data).unwrap());
            fs.write("later", b"").unwrap();
        });
        // The commit has 24 bytes beside the file's, and both flips lie in its first tag.
        let (mut image, start) = (clean.clone(), find(&clean, &noise(1, len)[..8]) - 4);
        flip_bits(&mut image[start..], &[2, 25]).unwrap();
        let (run, saved) = unpack(&image, "--deep");
        assert_eq!((run.status == 0, saved == tree), (is_mended, is_mended), "{len}");
    }
}

#[test]
fn a_directory_is_mended_of_five_flips_in_64_bytes_and_of_four_in_256() {
    for (codeword, flips) in [(64, &[9, 70, 130, 200, 500][..]), (256, &[3, 77, 200, 2040])] {
        let (clean, _) = Board { codeword, unit: codeword, ..PLAIN_BOARD }.image(states);
        let start = find(&clean, b"state 2") / codeword as usize * codeword as usize;
        let mut image = clean.clone();
        flip_bits(&mut image[start..], flips).unwrap();
        Desk::with(&image).run("check img").exits(1).says("--deep may recover more");
        assert_mended(&image, &clean, "");
    }
}

#[test]
fn several_codewords_of_one_commit_are_mended_and_so_is_reed_solomon() {
    let tree = Tree::from([("n".repeat(250), Some(b"text".into()))]);
    for (options, len, flips) in [("", 64, 3), ("--code rs-8 --codeword 128", 128, 5)] {
        let clean = pack(&tree, &format!("--size 64k {options}"));
        let (mut image, start) = (clean.clone(), find(&clean, b"nnnn") / len * len);
        for at in [0, len, 4096, 4096 + len].map(|at| start + at + 20) {
            (0..flips).for_each(|i| image[at + 5 * i] ^= 2);
        }
        assert_mended(&image, &clean, "");
    }
}

#[test]
fn a_guess_is_saved_beside_a_lost_file_and_repair_never_writes_it() {
    let (data, other) = (noise(1, 20_000), Some(b"mine".to_vec()));
    let tree = Tree::from([("f".into(), Some(data.clone())), ("f.guess".into(), other.clone())]);
    let mut image = pack(&tree, "--size 64k");
    let second_block = find(&image, &data[4000..4008]) / 4096 * 4096;
    for at in [second_block, second_block + 4096 + 700] {
        spoil(&mut image, at);
    }
    let (run, saved) = unpack(&image, "--deep");
    let file = &run.exits(1).json()["files"][0];
    assert_eq!(
        (&file["status"], &file["guess"]["saved_as"]),
        (&"lost".into(), &"f~2.guess".into())
    );
    assert!(saved["f~2.guess"] == Some(data) && saved["f.guess"] == other);
    assert!(saved.contains_key("f~2.damaged") && !saved.contains_key("f"));
    // Each of two codewords has C(512, 3) patterns, among the 2^31 syndromes of odd weight.
    let chance = file["guess"]["false_fit_chance"].as_f64().unwrap();
    assert!((chance / (2.0 * 22_238_720.0 / 2f64.powi(31)) - 1.0).abs() < 0.02, "{chance}");

    let desk = Desk::with(&image);
    desk.run("repair img -o out --deep").exits(1).says("about once in 48 times");
    assert!(desk.read("out") == image);
    image[second_block + 9] ^= 1;
    assert_eq!(unpack(&image, "--deep").0.exits(1).json()["files"][0].get("guess"), None);
}

#[test]
fn what_survives_a_reformat_is_hinted_at_and_saved() {
    let flash = PLAIN_BOARD.flash();
    let disk = PLAIN_BOARD.disk(&flash);
    let in_root = [&noise(2, 20_000)[..], b"end"].concat();
    let fs = disk.fresh();
    states(&fs);
    fs.write("in root", &in_root).unwrap();
    drop(fs);
    disk.format().unwrap();
    let run = Desk::with(&flash.bytes()).run("check img").exits(0).says("unpack --deep saves");
    assert_eq!(run.last_line(), "All data is intact.");

    disk.mount().unwrap().write("boot count", &[1]).unwrap();
    let (run, saved) = unpack(&flash.bytes(), "--deep");
    assert_eq!(files_that_are(&run.exits(0).json(), "intact"), ["boot count"]);
    for (ending, data) in [
        ("/long.damaged", noise(1, 5000)),
        ("/state.damaged", b"state 4".into()),
        ("-data.damaged", in_root),
    ] {
        let is_it = |(path, saved): (&String, &Option<Vec<u8>>)| {
            path.starts_with("lost+found/")
                && path.ends_with(ending)
                && saved.as_ref() == Some(&data)
        };
        assert!(saved.iter().any(is_it), "{ending}: {:?}", saved.keys());
    }
}

#[test]
fn a_healthy_filesystem_gains_nothing() {
    let (image, tree) = PLAIN_BOARD.image(states);
    assert_eq!(assert_unpacks(&image, "--deep", &tree)["mended_commits"], 0);
}

#[test]
fn what_the_second_block_of_a_new_pair_held_before_is_not_brought_back() {
    let mut forgery = Forgery::new(&[forge::directory(1, b"d", [2, 3])]);
    forgery.log(2, &[forge::inline(0, b"f", b"new")]);
    forgery.revised_log(3, 50, &[forge::inline(0, b"f", b"old")]);
    let mut deleted = forgery.image();
    deleted[3 * 4096 + 10] ^= 0b1111;
    // Unprotected, with the next revision: a first commit that is shorter than a codeword.
    let plain = plain_image([4096, 16, 16], 0x2_0000, |fs| fs.mkdir("d").unwrap()).0;
    let first = (2..16).map(|n| &plain[n * 4096..][..64]).find(|it| *it != [0xFF; 64]).unwrap();
    let revision = u32::from_le_bytes(*first.first_chunk().unwrap());
    forgery.revised_log(2, revision.wrapping_sub(1), &[forge::inline(0, b"f", b"new")]);
    let mut unprotected = forgery.image();
    unprotected[3 * 4096..][..64].copy_from_slice(first);
    for image in [deleted, unprotected] {
        let (run, saved) = unpack(&image, "--deep");
        assert_eq!(run.json()["mended_commits"], 0);
        assert_eq!(saved["d/f"].as_deref(), Some(&b"new"[..]));
    }
}

/// The files that are saved under their own names, and that a check vouches for.
fn vouched_for(run: &Run, saved: &Tree) -> Tree {
    let report = run.json();
    let paths = ["intact", "corrected"].map(|status| files_that_are(&report, status)).concat();
    paths.into_iter().map(|path| (path.to_owned(), saved[path].clone())).collect()
}

#[test]
fn campaign_in_which_no_wrong_file_is_called_right() {
    let mut totals = BTreeMap::<_, [usize; 7]>::new();
    for seed in rounds(18) {
        let (rng, codeword) = (&mut Rng::new(seed), [0, 64, 256][seed as usize % 3]);
        let (version, work) = (0x2_0000 + rng.below(2) as u32, history(seed, 20 + rng.below(200)));
        let board = Board { codeword, unit: codeword, disk_version: version, ..PLAIN_BOARD };
        let (mut image, truth) = if codeword == 0 {
            plain_image([4096, 16, 64], version, work)
        } else {
            board.image(work)
        };
        // From one flip past what is corrected without --deep, to past what is mended with it.
        let (len, least) = if codeword == 0 { (16, 1) } else { (codeword as usize, 3) };
        let is_log = |block: &[u8]| {
            block.windows(5).any(|bytes| bytes == b"file-") || block[8..].starts_with(b"littlefs")
        };
        let written =
            (0..image.len()).step_by(len).filter(|&at| image[at..][..len] != vec![0xFF; len]);
        let logs: Vec<_> = image.chunks(4096).map(is_log).collect();
        let (in_logs, in_files): (Vec<_>, Vec<_>) = written.partition(|at| logs[at / 4096]);
        for (places, hits) in [(in_logs, 3), (in_files, if codeword == 0 { 0 } else { 3 })] {
            for index in rng.distinct(hits.min(places.len() as u64), places.len() as u64) {
                let flips = least + [0, 0, 0, 0, 1, 1, 2, 3][rng.below(8) as usize];
                flip_random(&mut image[places[index as usize]..][..len], flips, rng).unwrap();
            }
        }
        let options = match codeword {
            0 => "--code none".to_owned(),
            _ => format!("--code crc32-hd6 --codeword {codeword}"),
        };
        let [(run, saved), (deep_run, deep_saved)] =
            ["", "--deep"].map(|depth| unpack(&image, &format!("{options} {depth}")));
        let (before, report) = (vouched_for(&run, &saved), deep_run.json());
        let torn = report["unreadable_last_commits"].as_array().unwrap();
        let (mut wrong, mut warned) = (vouched_for(&deep_run, &deep_saved), 0);
        wrong.retain(|path, data| truth.get(path) != Some(data));
        for (path, data) in &wrong {
            // Under that warning a file may be an older one. The code itself can miscorrect.
            let is_warned =
                torn.iter().any(|it| it == "/" || path.starts_with(it.as_str().unwrap()));
            assert!(is_warned || before.get(path) == Some(data), "seed {seed}: {path}");
            warned += usize::from(is_warned);
        }
        let right = |saved: &Tree, suffix: &str| {
            let is_right = |(path, data): &(&String, &Option<_>)| {
                data.is_some() && saved.get(&format!("{path}{suffix}")) == Some(data)
            };
            truth.iter().filter(is_right).count()
        };
        let guesses =
            deep_saved.keys().filter(|it| it.ends_with(".guess") && !it.starts_with("lost+"));
        let counts = [
            right(&truth, ""),
            right(&saved, ""),
            right(&deep_saved, ""),
            guesses.count(),
            right(&deep_saved, ".guess"),
            warned,
            wrong.len() - warned,
        ];
        totals.entry(codeword).or_default().iter_mut().zip(counts).for_each(|(sum, n)| *sum += n);
    }
    println!("By codeword: files, whole, whole under --deep, guesses, right guesses,");
    println!("older under a warning, miscorrected: {totals:?}");
    assert!(totals.values().all(|[_, before, after, ..]| after > before), "{totals:?}");
}

#[test]
fn a_flip_in_each_unprotected_superblock_is_mended() {
    let (clean, tree) = plain_image([4096, 16, 16], 0x2_0001, states);
    // In the version, the block size and the block count.
    for (first, second) in [(23, 23), (25, 20), (28, 40), (31, 25)] {
        let mut image = clean.clone();
        (image[first], image[4096 + second]) = (image[first] ^ 16, image[4096 + second] ^ 16);
        let report = assert_unpacks(&image, "--deep", &tree);
        assert_eq!(report["layout"]["length"], 65536, "{first}, {second}");
    }
}
