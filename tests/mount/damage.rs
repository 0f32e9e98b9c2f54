//! Damage past the guarantee: mended, or an error, and never an older state.

use crate::common::bindings::*;
use crate::common::{Firmware, Fs, LfsResult, Tree};
use crate::rig::*;
use eccbd::sim::{Flash, Rng};
use std::collections::BTreeMap;
use std::ops::Range;

/// A filesystem that has been compacted and split, what it holds, and the last commit in each block.
fn history(cache_size: u32, disk_version: u32) -> (Flash, Tree, BTreeMap<usize, Range<usize>>) {
    let (flash, mut last_commits) = (flash(), BTreeMap::new());
    let firmware = boot_as(&flash, cache_size, disk_version);
    let fs = firmware.mount_or_format().unwrap();
    let mut commit = |work: &dyn Fn() -> LfsResult| {
        let before = flash.bytes();
        work().unwrap();
        for (block, (old, new)) in before.chunks(BLOCK).zip(flash.bytes().chunks(BLOCK)).enumerate()
        {
            let Some(first) = (0..BLOCK).find(|&at| old[at] != new[at]) else { continue };
            last_commits.insert(block, block * BLOCK + first / 64 * 64..(block + 1) * BLOCK);
        }
    };
    for folder in ["logs", "logs/old", "many"] {
        commit(&|| fs.mkdir(folder));
    }
    let many = (0..10).map(|index| (format!("many/entry-{index}"), 40));
    let files = [("table", 2500), ("logs/today", 1100), ("count", 4)]
        .map(|(path, len)| (path.to_owned(), len));
    for (seed, (path, len)) in (0..).zip(files.into_iter().chain(many)) {
        commit(&|| fs.write(&path, b""));
        commit(&|| fs.write(&path, &noise(seed, len)));
    }
    for turn in 0..20u8 {
        commit(&|| fs.write("count", &[turn; 4]));
    }
    (flash.fork(), fs.tree().unwrap(), last_commits)
}

fn boot_as(flash: &Flash, cache_size: u32, disk_version: u32) -> Firmware {
    Firmware::new(disk(flash.clone(), cache_size).with(|lfs| lfs.disk_version = disk_version))
}

/// Reads in small pieces, and tries each three times.
fn read_stubbornly(fs: &Fs, path: &str) -> LfsResult<Vec<u8>> {
    let mut file = fs.open(path, LFS_O_RDONLY)?;
    let mut data = vec![0; file.size()? as usize];
    for (position, piece) in (0..).step_by(25).zip(data.chunks_mut(25)) {
        let mut attempt = || file.seek(position).and_then(|()| file.read(piece));
        attempt().or_else(|_| attempt()).or_else(|_| attempt())?;
    }
    Ok(data)
}

#[test]
fn damage_to_any_codeword_and_its_copy_gives_no_wrong_data_and_leaves_nothing_beyond_salvage() {
    let mut counts = BTreeMap::new();
    for (cache_size, disk_version) in [(64, 0x2_0001), (256, 0x2_0000), (1024, 0x2_0001)] {
        let (original, tree, last_commits) = history(cache_size, disk_version);
        let cells = original.bytes();
        let written = (0..cells.len()).step_by(64).filter(|&at| cells[at..][..64] != [0xFF; 64]);
        for (address, is_noise) in written.flat_map(|at| [(at, false), (at, true)]) {
            let (flash, copy) = (original.fork(), copy_of(&original, address));
            if copy.is_some_and(|copy| copy < address) {
                continue;
            }
            let harm = |at: usize| {
                let bits =
                    Rng::new(at as u64).distinct(3, 512).into_iter().map(|bit| 8 * at as u64 + bit);
                if is_noise {
                    scramble(&flash, at)
                } else {
                    flash.flip_bits(&bits.collect::<Vec<_>>()).unwrap()
                }
            };
            let places = || [address].into_iter().chain(copy);
            places().for_each(harm);
            flash.reset_counts();
            let case = format!("cache {cache_size}, address {address}, noise {is_noise}");
            let firmware = boot_as(&flash, cache_size, disk_version);
            let (mut has_error, mut is_stale) = (false, false);
            let outcome = match firmware.mount() {
                Ok(fs) => {
                    for (path, data) in
                        tree.iter().filter_map(|(path, data)| Some((path, data.as_ref()?)))
                    {
                        match read_stubbornly(&fs, path) {
                            Err(LFS_ERR_CORRUPT) => has_error = true,
                            read => is_stale |= read.as_ref() != Ok(data),
                        }
                    }
                    is_stale |= !has_error && fs.tree().as_ref() != Ok(&tree);
                    match (is_stale, has_error) {
                        (true, _) => "last commit lost, and reported",
                        (_, true) => "file fails",
                        _ if firmware.state().findings.mended > 0 => "mended",
                        _ => "all right",
                    }
                }
                Err(error) => {
                    assert_eq!(
                        (error, firmware.state().state),
                        (LFS_ERR_IO, ECCBD_FS_DAMAGED),
                        "{case}"
                    );
                    assert_eq!(flash.counts().erases + flash.counts().programs, 0, "{case}");
                    assert!(is_noise, "{case}");
                    "mount refused"
                }
            };
            *counts.entry((is_noise, outcome)).or_insert(0) += 1;
            if is_stale {
                assert!(is_noise && last_commits[&(address / BLOCK)].contains(&address), "{case}");
                assert_eq!(firmware.state().findings.torn, 1, "{case}");
                continue;
            }
            places().filter(|at| flash.erases_by_block()[at / BLOCK] == 0).for_each(harm);
            let salvaged = boot_as(&flash, cache_size, disk_version).mount().unwrap().tree();
            assert!(salvaged.as_ref() == Ok(&tree), "{case}");
        }
    }
    println!("{counts:?}");
    for outcome in [(false, "mended"), (false, "file fails"), (true, "mount refused")] {
        assert!(counts.contains_key(&outcome), "{outcome:?}");
    }
}

#[test]
fn a_directory_that_its_copy_saved_is_counted_once() {
    let flash = three_versions();
    scramble(&flash, find(&flash, b"second"));
    for restored in [1, 0] {
        let firmware = boot(&flash);
        assert_eq!(firmware.mount().unwrap().read("dir/setting"), Ok(b"third".into()));
        let eccbd_fs_t { findings, health, .. } = firmware.state();
        assert_eq!([findings.restored, health.in_unreadable_blocks], [restored; 2]);
        assert_eq!([findings.torn, findings.mended, health.damaged], [0; 3]);
    }
}

#[test]
fn a_damaged_directory_is_named_and_can_be_salvaged_read_only() {
    let flash = three_versions();
    at_both(&flash, find_both(&flash, b"second"), scramble);
    let (firmware, before) = (boot(&flash), flash.bytes());
    assert_eq!(firmware.mount().err(), Some(LFS_ERR_IO));
    assert_eq!(
        (firmware.state().state, firmware.damaged_path()),
        (ECCBD_FS_DAMAGED, Ok("/dir".into()))
    );
    assert_eq!(firmware.state().health.damaged, 1);

    let firmware = boot_with(&flash, ECCBD_SALVAGE);
    let fs = firmware.mount().unwrap();
    assert_eq!(
        (fs.read("other"), fs.read("dir/setting")),
        (Ok(noise(1, 1500)), Ok(b"first".into()))
    );
    assert_eq!(
        (firmware.state().findings.rolled_back, firmware.damaged_path()),
        (1, Ok("/dir".into()))
    );
    assert_eq!((fs.write("other", b"new"), fs.mkdir("new")), (Err(LFS_ERR_IO), Err(LFS_ERR_IO)));
    assert!(flash.bytes() == before);
}

#[test]
fn a_rollback_that_is_accepted_is_reported_once() {
    let flash = three_versions();
    at_both(&flash, find_both(&flash, b"second"), scramble);
    for (flags, rolled_back) in [(ECCBD_ACCEPT_ROLLBACK, 1), (ECCBD_ACCEPT_ROLLBACK, 0), (0, 0)] {
        let firmware = boot_with(&flash, flags);
        assert_eq!(firmware.mount().unwrap().read("dir/setting"), Ok(b"first".into()));
        assert_eq!(firmware.state().findings.rolled_back, rolled_back);
    }
}

#[test]
fn a_healthy_filesystem_has_no_damaged_path() {
    let firmware = boot(&three_versions());
    assert!(firmware.mount().is_ok());
    assert_eq!(firmware.damaged_path(), Err(LFS_ERR_NOENT));
}

#[test]
fn damage_that_arrives_while_mounted_is_mended_or_an_error_and_is_never_made_permanent() {
    for (version, is_noise) in
        [("second", false), ("second", true), ("third", false), ("third", true)]
    {
        let flash = three_versions();
        let (firmware, address) = (boot(&flash), find_both(&flash, version.as_bytes()));
        let fs = firmware.mount().unwrap();
        if is_noise {
            at_both(&flash, address, scramble);
            for _ in 0..2 {
                assert_eq!(fs.read("dir/setting"), Err(LFS_ERR_IO), "{version}");
                assert_eq!(fs.write("dir/new", b"1"), Err(LFS_ERR_IO), "{version}");
            }
            assert_eq!(firmware.damaged_path(), Ok("/dir".into()));
            at_both(&flash, address, scramble);
        } else {
            at_both(&flash, address, flip_three);
            (0..30).for_each(|turn| fs.write("dir/new", &[turn]).unwrap());
            assert_eq!(firmware.state().findings.mended, 1);
        }
        assert_eq!(boot(&flash).mount().unwrap().read("dir/setting"), Ok(b"third".into()));
    }
}

#[test]
fn damage_under_an_open_file_fails_its_sync_without_wearing_the_flash() {
    for is_noise in [false, true] {
        let flash = holding(|fs| {
            fs.mkdir("d").unwrap();
            fs.write("d/log", b"").unwrap();
            fs.write("d/y", &noise(5, 100)).unwrap();
        });
        let firmware = boot(&flash);
        let fs = firmware.mount().unwrap();
        let (mut file, address) =
            (fs.open("d/log", LFS_O_WRONLY).unwrap(), find_both(&flash, &noise(5, 100)[70..78]));
        if is_noise {
            at_both(&flash, address, scramble)
        } else {
            at_both(&flash, address, flip_three)
        }
        flash.reset_counts();
        let synced = (0..20)
            .try_for_each(|turn| file.seek(0).and(file.write(&[turn])).and_then(|()| file.sync()));
        assert_eq!(synced, if is_noise { Err(LFS_ERR_IO) } else { Ok(()) });
        // Twenty commits take two compactions, and the mending is one more, each of both blocks.
        assert!(flash.counts().erases <= 6, "{}", flash.counts().erases);
        if is_noise {
            at_both(&flash, address, scramble);
        }
        assert_eq!(boot(&flash).mount().unwrap().read("d/y"), Ok(noise(5, 100)));
    }
}

#[test]
fn a_code_with_littlefss_polynomial_is_not_mended() {
    let flash = flash();
    let config = eccbd_config { code: &raw const eccbd_crc32, ..Default::default() };
    // SAFETY: the code is static.
    let firmware = unsafe { Firmware::with(disk(flash.clone(), 64), config) };
    let fs = firmware.mount_or_format().unwrap();
    ["first", "second", "third"].iter().for_each(|it| fs.write("setting", it.as_bytes()).unwrap());
    drop(fs);
    at_both(&flash, find_both(&flash, b"second"), flip_three);
    assert_eq!(firmware.mount().err(), Some(LFS_ERR_IO));
}

#[test]
fn a_word_on_which_the_driver_faults_is_damage_like_any_other() {
    let quirky = crate::common::Quirky::new(&three_versions());
    let addresses = find_both(&quirky.flash, b"second");
    quirky.after_read(move |at, data| {
        if addresses.iter().any(|it| (at..at + data.len()).contains(it)) {
            LFS_ERR_CORRUPT
        } else {
            0
        }
    });
    let firmware = Firmware::new(disk(quirky, 256));
    assert_eq!(
        (firmware.mount().err(), firmware.damaged_path()),
        (Some(LFS_ERR_IO), Ok("/dir".into()))
    );
}

#[test]
fn uncorrectable_file_data_is_passed_up_only_on_request() {
    let flash = three_versions();
    let address = find(&flash, &noise(1, 1500)[130..138]);
    flip_three(&flash, address);
    assert_eq!(boot(&flash).mount().unwrap().read("other"), Err(LFS_ERR_CORRUPT));
    let (firmware, mut raw) = (boot_with(&flash, ECCBD_PASS_UNCORRECTABLE), noise(1, 1500));
    raw[130] ^= 0b111;
    assert_eq!(firmware.mount().unwrap().read("other"), Ok(raw));
    assert!(firmware.state().health.damaged > 0);
}
