//! What only eccbd_scrub.h has: open files, a buffer for paths, and arguments that can be wrong.

use crate::common::bindings::*;
use crate::medium::{age, chip, flip};
use crate::rig::{DISK_2_1, Rig, noise};
use crate::ways::Outcome::*;
use crate::ways::{Booted, Options, PLAIN, REMOVING, Way, c};
use std::ptr::null_mut;

fn rigs() -> [Rig; 2] {
    [Way::Create, Way::Mount].map(|way| Rig::new(way, DISK_2_1))
}

#[test]
fn an_open_file_is_named_and_left_alone_while_its_directory_is_rewritten() {
    for mut rig in rigs() {
        rig.block_cycles = 4;
        rig.populate();
        c::boot(&rig, |fs| {
            let mut reader = fs.fs.open("logs/old/b", LFS_O_RDONLY).unwrap();
            let mut writer = fs.fs.open("z", LFS_O_WRONLY | LFS_O_APPEND).unwrap();
            let mut inline = fs.fs.open("many/entry-09", LFS_O_WRONLY | LFS_O_APPEND).unwrap();
            writer.write(&noise(7, 2000)).unwrap();
            inline.write(b"more").unwrap();
            // Enough passes to relocate each pair, and to reuse each block that is free.
            for seed in 0..8 {
                age(&rig.flash, seed, 1, 1);
                assert_eq!(fs.pass(PLAIN).troubles(), [("/logs/old/b", Open), ("/z", Open)]);
            }
            let mut data = vec![0; 3000];
            assert_eq!((reader.read(&mut data), data), (Ok(3000), noise(3000, 3000)));
            [reader, writer, inline].into_iter().for_each(|file| file.close().unwrap());
            assert_eq!(fs.pass(PLAIN).troubles(), []);
        });
        for (path, tail) in [("z", noise(7, 2000)), ("many/entry-09", b"more".to_vec())] {
            rig.expected.tree.get_mut(path).unwrap().as_mut().unwrap().extend(tail);
        }
        rig.assert_healed("closed");
    }
}

#[test]
fn a_file_that_was_renamed_while_open_is_neither_copied_nor_removed() {
    for mut rig in rigs() {
        rig.holding(&[("log", 2000)]);
        let start = rig.address("log", 0);
        c::boot(&rig, |fs| {
            let _reader = fs.fs.open("log", LFS_O_RDONLY).unwrap();
            fs.rename("log", "log.1").unwrap();
            flip(&rig.flash, start, 1);
            assert_eq!(fs.pass(PLAIN).changes(), [("/log.1", Open)]);
            rig.spoil(start + 1);
            assert_eq!(fs.pass(REMOVING).changes(), [("/log.1", Damaged)]);
        });
    }
}

#[test]
fn each_step_gives_its_worst_codeword_and_the_applications_counters_see_it() {
    for mut rig in rigs() {
        rig.holding(&[("flips-1", 500), ("flips-2", 500)]);
        [1, 2]
            .into_iter()
            .for_each(|bits| flip(&rig.flash, rig.address(&format!("flips-{bits}"), 0), bits));
        rig.take_health();
        c::boot(&rig, |fs| {
            fs.start(Options { threshold: 2, ..PLAIN });
            for (path, outcome, bits) in
                [("/", Clean, 0), ("/flips-1", Clean, 1), ("/flips-2", Refreshed, 2)]
            {
                assert_eq!(
                    (fs.step(), fs.state().worst_bits),
                    (Some((path.into(), outcome)), bits)
                );
            }
            assert_eq!((fs.step(), fs.step()), (None, None));
        });
        assert_eq!(rig.take_health().worst_codeword_bits, 2);
    }
}

#[test]
fn paths_that_do_not_fit_are_reported_by_their_directory_and_the_rest_is_scrubbed() {
    for mut rig in rigs() {
        rig.holding(
            &["dir/", "dir/a", "dir/bbbb", "dir/ccc", "dir/dddd", "e"].map(|name| (name, 0)),
        );
        c::boot(&rig, |fs| {
            // SAFETY: the filesystem is mounted.
            let len = unsafe { (*fs.lfs().cfg).cache_size } as usize + "/dir/ccc\0".len();
            assert_eq!(fs.start_with(|it| it.buffer_size = len as u32), 0);
            let pass = fs.finish();
            assert_eq!(pass.paths(), ["/", "/dir", "/dir/a", "/dir/ccc", "/e"]);
            assert_eq!(pass.changes(), [("/dir", PathTooLong)]);
            // SAFETY: no step is running.
            assert!(unsafe { *fs.buffer.as_ptr() }[len..].iter().all(|&byte| byte == 0xAA));
        });
    }
}

#[test]
fn a_directory_that_goes_first_needs_no_more_room_for_its_paths() {
    let [_, mut rig] = rigs();
    rig.holding(&[("dir/", 0), ("dir/file", 9)]);
    flip(&rig.flash, crate::medium::find(&rig.flash, b"file")[0], 1);
    c::boot(&rig, |fs| {
        fs.read("dir/file").unwrap();
        assert_eq!(fs.start_with(|it| it.buffer_size = 240 + "/dir/file\0".len() as u32), 0);
        assert_eq!(fs.step(), Some(("/dir".into(), Refreshed)));
    });
}

#[test]
fn a_start_refuses_what_would_make_a_pass_do_nothing_or_do_harm() {
    for mut rig in rigs() {
        rig.holding(&[("a", 200)]);
        c::boot(&rig, |fs| {
            let lfs = fs.lfs();
            // SAFETY: the filesystem is mounted.
            let cache_size = unsafe { (*lfs.cfg).cache_size };
            assert_eq!(fs.start_with(|it| it.flags = 4), LFS_ERR_INVAL);
            assert_eq!(fs.start_with(|it| it.buffer_size = cache_size + 1), LFS_ERR_INVAL);
            for buffer in
                [null_mut(), lfs.rcache.buffer, lfs.pcache.buffer, fs.scrub.as_ptr().cast()]
            {
                assert_eq!(fs.start_with(|it| it.buffer = buffer.cast()), LFS_ERR_INVAL);
            }
            assert_eq!(fs.step(), Some((String::new(), Failed(LFS_ERR_INVAL))));
            assert_eq!(fs.force_remove("a"), Err(LFS_ERR_INVAL));

            // Another layer: of other sizes, or of the same, created or mounted.
            let own = fs.ecc;
            for (mut other, code_size) in
                rigs().into_iter().flat_map(|it| [(it.clone(), 64), (it, 128)])
            {
                other = other.on(chip(1024, 64));
                other.config.code_size = code_size;
                other.holding(&[]);
                c::boot(&other, |other| {
                    fs.ecc = other.ecc;
                    assert_eq!(fs.start_with(|_| {}), LFS_ERR_INVAL);
                    assert_eq!(other.pass(PLAIN).paths(), ["/"], "the other is unharmed");
                });
            }
            let mut zeroed = eccbd_t::default();
            for ecc in [null_mut(), &raw mut zeroed] {
                fs.ecc = ecc;
                assert_eq!(fs.start_with(|_| {}), LFS_ERR_INVAL);
            }
            fs.ecc = own;
            assert_eq!(fs.pass(PLAIN).paths(), ["/", "/a"]);
        });
        rig.assert_unwritten();
    }
}

#[test]
fn the_flag_for_rollbacks_changes_nothing() {
    for mut rig in rigs() {
        rig.holding(&[("dir/", 0), ("dir/first", 9), ("dir/later", 900), ("worn", 900)]);
        flip(&rig.flash, rig.address("worn", 0), 1);
        rig.spoil_both(crate::medium::find(&rig.flash, b"first"));
        c::boot(&rig, |fs| {
            assert_eq!(fs.start_with(|it| it.flags = ECCBD_SCRUB_ACCEPT_ROLLBACK), 0);
            assert_eq!(fs.finish().changes(), [("/dir", Damaged), ("/worn", Held)]);
        });
        rig.assert_unwritten();
    }
}

#[test]
fn a_pass_over_a_mount_that_may_not_write_fails() {
    let [_, mut rig] = rigs();
    rig.holding(&[]);
    rig.config.flags = ECCBD_READ_ONLY;
    assert_eq!(rig.scrub().changes(), [("/", Failed(LFS_ERR_INVAL))]);
}

#[test]
fn each_call_refuses_a_scrub_that_is_null_or_was_never_started() {
    let (mut zeroed, mut lfs) = (eccbd_scrub_t::default(), lfs_t::default());
    for scrub in [null_mut(), &raw mut zeroed] {
        // SAFETY: each pointer is null or to zeros.
        let results = unsafe {
            [
                eccbd_scrub_step(scrub),
                eccbd_scrub_stop(scrub),
                eccbd_scrub_remove(scrub, c"a".as_ptr()),
                eccbd_scrub_start(scrub, null_mut(), null_mut(), null_mut()),
                eccbd_scrub_start(scrub, &mut lfs, null_mut(), null_mut()),
            ]
        };
        assert_eq!(results, [LFS_ERR_INVAL; 5]);
    }
}

#[test]
fn every_outcome_but_clean_refreshed_and_unfinished_needs_attention() {
    // SAFETY: it takes any number.
    let needs = |result: u32| unsafe { eccbd_scrub_needs_attention(result as i32) };
    let quiet = [
        LFS_ERR_CORRUPT as u32,
        0,
        ECCBD_SCRUB_CLEAN,
        ECCBD_SCRUB_REFRESHED,
        ECCBD_SCRUB_UNFINISHED,
    ];
    assert!(!quiet.into_iter().any(needs));
    assert!((ECCBD_SCRUB_TORN..=ECCBD_SCRUB_REMOVED).all(needs) && needs(ECCBD_SCRUB_ERASED));
}
