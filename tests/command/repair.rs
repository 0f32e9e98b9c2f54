//! `repair --filesystem`

use crate::common::{Disk, Fs, Tree};
use crate::desk::*;
use crate::firmware::{PLAIN_BOARD, plain_image};
use eccbd::sim::Flash;
use eccbd::{Device, Geometry};

fn work(fs: &Fs) {
    for (seed, folder) in (0..).zip(["before", "hit", "later"]) {
        fs.mkdir(folder).unwrap();
        fs.write(&format!("{folder}/long"), &noise(seed, 9000)).unwrap();
        (0..5).for_each(|i| {
            fs.write(&format!("{folder}/state"), format!("{folder} {i}").as_bytes()).unwrap()
        });
    }
}

/// Checks that `fs` has `expected`, also once a new file has taken all the space.
#[track_caller]
fn assert_usable(fs: &Fs, expected: &Tree) {
    assert!(fs.tree().unwrap() == *expected, "{:?}", fs.tree().unwrap().keys());
    let written =
        (0..).take_while(|&n| fs.write(&format!("new-{n}"), &noise(n, 8000)).is_ok()).count();
    let mut tree = fs.tree().unwrap();
    tree.retain(|path, _| !path.starts_with("new-"));
    assert!(written > 10 && tree == *expected, "{written}: {:?}", tree.keys());
}

#[test]
fn a_lost_directory_is_emptied_and_littlefs_can_fill_the_disk_around_the_others() {
    for is_protected in [false, true] {
        for len in [16, 4096] {
            let (mut image, mut tree) = if is_protected {
                PLAIN_BOARD.image(work)
            } else {
                plain_image([4096, 16, 64], 0x2_0001, work)
            };
            let at = find(&image, b"hit 2") / len * len;
            image[at..][..len].copy_from_slice(&noise(9, len));
            let (desk, options) =
                (Desk::with(&image), if is_protected { "" } else { "--code none" });
            let run = desk.run(&format!("repair img -o out --filesystem {options}")).exits(1);
            assert_eq!(run.out.contains("removed     hit/long\n"), len == 16, "{run:#?}");
            desk.run(&format!("check out {options}")).exits(0);

            tree.retain(|path, _| !path.starts_with("hit/"));
            let geometry = if is_protected {
                PLAIN_BOARD.flash().geometry()
            } else {
                Geometry::new(1, 16, 4096, 64).unwrap()
            };
            let flash = Flash::from_image(geometry, &desk.read("out")).unwrap();
            match is_protected {
                true => assert_usable(&PLAIN_BOARD.firmware(&flash).mount().unwrap(), &tree),
                false => assert_usable(
                    &Disk::new(flash).with(|it| it.cache_size = 64).mount().unwrap(),
                    &tree,
                ),
            }
        }
    }
}

#[test]
fn a_file_whose_pointer_strays_no_longer_stops_unprotected_littlefs_from_writing() {
    let (mut image, mut tree) = plain_image([4096, 16, 64], 0x2_0001, work);
    let last_block = find(&image, &noise(1, 9000)[8900..8916]) / 4096 * 4096;
    image[last_block..][..8].fill(0x77);
    let desk = Desk::with(&image);
    desk.run("repair img -o out --filesystem --code none").exits(1).says("removed     hit/long");
    tree.remove("hit/long");
    let flash = Flash::from_image(Geometry::new(1, 16, 4096, 64).unwrap(), &desk.read("out"));
    assert_usable(&Disk::new(flash.unwrap()).with(|it| it.cache_size = 64).mount().unwrap(), &tree);
}

#[test]
fn what_deep_mends_is_kept_and_a_sound_image_does_not_change() {
    let (clean, _) = plain_image([4096, 16, 64], 0x2_0001, work);
    let mut image = clean.clone();
    image[find(&clean, b"hit 2")] ^= 1;
    for (input, depth) in [(&clean, ""), (&image, "--deep")] {
        let desk = Desk::with(input);
        desk.run(&format!("repair img -o out --filesystem --code none {depth}")).exits(0);
        assert!(desk.read("out") == clean);
    }
}

#[test]
fn with_no_superblock_nothing_is_written() {
    let (mut image, _) = PLAIN_BOARD.image(work);
    image[..8192].fill(0);
    let desk = Desk::with(&image);
    desk.run("repair img -o out --filesystem").exits(2).says("superblock is gone");
    assert!(!desk.path("out").exists());
}
