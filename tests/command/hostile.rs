//! Images whose names and pointers are wrong on purpose.

use crate::desk::*;
use crate::forge::*;
use eccbd::sim::Rng;

#[test]
fn names_can_neither_leave_the_folder_nor_drive_the_terminal() {
    let names: [&[u8]; 10] = [
        b"../escaped",
        b"/absolute",
        b"..",
        b"",
        b"a\\..\\b",
        b"\x1b[2J\x07",
        "\u{9b}2J\u{202e}".as_bytes(),
        b"\xff\0\n",
        &[b'x'; 1000],
        &[b'x'; 999],
    ];
    let mut entries: Vec<_> =
        (1..).zip(names).map(|(id, name)| inline(id, name, &[id as u8])).collect();
    entries.push(directory(11, b"..", [2, 3]));
    let mut forgery = Forgery::new(&entries);
    forgery.log(2, &[inline(0, b"inner", &[11])]);
    let desk = Desk::with(&forgery.image());
    for line in ["ls img", "ls img --json", "check img", "unpack img -o out"] {
        let run = desk.run(line).exits(0);
        let text = run.out + &run.err;
        assert!(
            !text.contains(|c: char| c.is_control() && c != '\n' || c == '\u{202e}'),
            "{text:?}"
        );
    }
    let tree = desk.tree("");
    assert!(tree.keys().all(|path| path == "img" || path.starts_with("out")), "{:?}", tree.keys());
    let mut saved: Vec<_> = desk.tree("out").into_values().flatten().flatten().collect();
    saved.sort();
    assert_eq!(saved, Vec::from_iter(1..=11));
}

#[test]
fn a_lost_file_does_not_take_the_name_of_a_sound_one() {
    let forgery = Forgery::new(&[file(1, b"f", 99, 100), inline(2, b"f.damaged", b"sound")]);
    let (run, tree) = unpack(&forgery.image(), "");
    assert_eq!(run.exits(1).json()["files"][0]["saved_as"], "f~2.damaged");
    assert_eq!(tree["f.damaged"].as_deref(), Some(&b"sound"[..]));
}

#[test]
fn directories_that_loop_end_in_a_message() {
    for inside in [directory(0, b"up", [0, 1]), directory(0, b"self", [2, 3]), hard_tail([2, 3])] {
        let mut forgery = Forgery::new(&[directory(1, b"d", [2, 3]), inline(2, b"f", b"fine")]);
        forgery.log(2, &[inside]);
        let run = Desk::with(&forgery.image()).run("ls img").exits(1).says("pointers loop");
        assert!(run.out.contains("intact             4  f"), "{run:#?}");
    }
    let forgery = Forgery::new(&[vec![(0x600, 0x3FF, words(&[1, 0]))]]);
    Desk::with(&forgery.image()).run("check img").exits(1).says("breaks or loops");
}

#[test]
fn files_that_loop_stray_or_share_blocks_are_lost() {
    let mut forgery = Forgery::new(&[
        file(1, b"huge", 2, 0x7FFF_FFFF),
        file(2, b"loops", 3, 20_000),
        file(3, b"one", 4, 100),
        file(4, b"sound", 5, 100),
        file(5, b"strays", 16, 100),
        file(6, b"two", 4, 200),
    ]);
    forgery.put(3, &words(&[3; 4]));
    let (run, tree) = unpack(&forgery.image(), "");
    assert_eq!(files_that_are(&run.exits(1).json(), "intact"), ["sound"]);
    assert!(!tree.contains_key("huge.damaged"));
}

#[test]
fn random_tags_with_right_checksums_never_crash_the_command() {
    const KINDS: [u32; 12] =
        [1, 1, 2, 0xFF, 0x200, 0x201, 0x202, 0x401, 0x4FF, 0x600, 0x601, 0x7FF];
    let rounds = std::env::var("ECCBD_ROUNDS").map_or(60, |text| text.parse().unwrap());
    for seed in 0..rounds {
        let rng = &mut Rng::new(seed);
        let tags = |rng: &mut Rng| {
            let tag = |_| {
                let values = [0; 3].map(|_| {
                    [rng.below(18), rng.below(9000), rng.next_u64()]
                        [rng.below(9).saturating_sub(6) as usize] as u32
                });
                let id = [rng.below(4), rng.below(1024)][usize::from(rng.chance(0.05))] as u32;
                (
                    KINDS[rng.below(12) as usize],
                    id,
                    words(&values)[..[0, 3, 8, 8, 8, 12][rng.below(6) as usize]].to_vec(),
                )
            };
            vec![(0..40).map(tag).collect()]
        };
        let mut forgery = Forgery::new(&tags(rng));
        (2..12).for_each(|block| forgery.log(block, &tags(rng)));
        let mut image = forgery.image();
        eccbd::sim::flip_random(&mut image, rng.below(600), rng).unwrap();
        image.truncate(1 + rng.below(100_000) as usize);
        // A crash is any other exit status, and fails in `run`.
        let run = unpack(&image, "--code crc32-hd6 --codeword 64").0;
        assert!(run.status < 2 || run.err.contains("error: "), "seed {seed}: {run:#?}");
    }
}
