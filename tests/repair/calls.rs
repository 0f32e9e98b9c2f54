//! What each call keeps, reports and refuses.

use crate::common::bindings::*;
use crate::common::words::noise;
use crate::common::{Disk, ErrorCode, Firmware, Fs, LfsResult};
use eccbd::adapter::littlefs2_08::{MountError, OverDevice, Protected};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::sim::{Flash, Harm, Tear};
use eccbd::{CodeConfig, Geometry};
use littlefs2::consts::{U60, U240};
use std::ops::Range;

const BLOCK: usize = 2048;

fn disk(device: impl eccbd::Device<Error: ErrorCode> + 'static) -> Disk {
    Disk::new(device).with(|lfs| (lfs.cache_size, lfs.disk_version) = (256, 0x2_0000))
}

fn boot(flash: &Flash, flags: u32) -> Firmware {
    Firmware::with_flags(disk(flash.clone()), flags)
}

fn blank() -> Flash {
    Flash::new(Geometry::new(16, 16, BLOCK as u32, 32).unwrap())
}

/// `logs` has a subdirectory and two files. `work` comes last. Returns the pair of `path` too.
fn tree(path: &str, work: impl FnOnce(&Fs)) -> (Flash, [u32; 2]) {
    let flash = blank();
    let firmware = boot(&flash, 0);
    let fs = firmware.mount_or_format().unwrap();
    ["other", "logs", "logs/old"].iter().for_each(|path| fs.mkdir(path).unwrap());
    for (seed, path) in (0..).zip(["other/image", "logs/old/first", "logs/long"]) {
        fs.write(path, &noise(seed, 3000)).unwrap();
    }
    fs.write("logs/short", b"older").unwrap();
    work(&fs);
    let pair = fs.pairs_of(path).unwrap()[0];
    (flash, pair)
}

/// The same, where neither block has the commit that wrote "lost-one". `work` comes after that.
fn with_gap(path: &str, work: impl FnOnce(&Fs)) -> (Flash, [u32; 2]) {
    let (flash, pair) = tree(path, |fs| {
        fs.write(&format!("{path}/short"), b"lost-one").unwrap();
        work(fs);
        fs.write(&format!("{path}/last"), b"1").unwrap();
    });
    lose_commit(&flash, pair);
    (flash, pair)
}

fn lose_commit(flash: &Flash, pair: [u32; 2]) {
    for block in pair {
        let start = block as usize * BLOCK;
        let found = flash.bytes()[start..][..BLOCK].windows(8).position(|it| it == b"lost-one");
        let at = start + found.expect("the commit is in the log") / 64 * 64;
        flash.harm(at..at + 64, Harm::Noise).unwrap();
    }
}

fn lose(flash: &Flash, pair: [u32; 2]) {
    for start in pair.map(|block| block as usize * BLOCK) {
        flash.harm(start..start + BLOCK, Harm::Noise).unwrap();
    }
}

fn files(fs: &Fs) -> Vec<String> {
    fs.tree().unwrap().into_iter().filter(|it| it.1.is_some()).map(|it| it.0).collect()
}

#[test]
fn the_repair_names_the_directory_also_after_the_next_mount_and_leaves_its_blocks_alike() {
    for call in [Firmware::format, Firmware::repair] {
        let (flash, pair) = with_gap("logs", |_| ());
        let firmware = boot(&flash, 0);
        assert_eq!(firmware.mount().err(), Some(LFS_ERR_IO));
        assert_eq!(call(&firmware), Ok(()));
        let (cells, report) =
            (flash.bytes(), || (firmware.state().findings.repaired, firmware.damaged_path()));
        for blocks in [pair, [0, 1]] {
            let [first, second] = blocks.map(|block| &cells[block as usize * BLOCK..][..BLOCK]);
            assert!(first == second);
        }
        assert_eq!(report(), (1, Ok("/logs".into())));
        assert_eq!(files(&firmware.mount().unwrap()), ["logs/old/first", "other/image"]);
        assert_eq!(report(), (1, Ok("/logs".into())));
        assert!(flash.bytes() == cells);
        drop(firmware.mount().unwrap());
        assert_eq!(report(), (0, Err(LFS_ERR_NOENT)));
    }
}

/// Checks the files that the next boot has, after a cut at each write of the repair.
fn assert_kept_through_cuts(original: &Flash, expected: &[&str]) {
    for writes in 0.. {
        let flash = original.fork();
        flash.cut_power_after(writes, Tear::ALL[writes as usize % Tear::ALL.len()]);
        let is_through = boot(&flash, 0).mount_or_format().is_ok() && flash.has_power();
        flash.restore_power();
        let kept = files(&boot(&flash, 0).mount_or_format().unwrap());
        assert_eq!(kept, expected, "{writes}");
        if is_through {
            break;
        }
    }
}

#[test]
fn a_root_with_a_gap_keeps_its_directories_through_a_cut_at_each_write() {
    let kept = ["logs/long", "logs/old/first", "logs/short", "other/image"];
    assert_kept_through_cuts(&with_gap("/", |_| ()).0, &kept);
}

#[test]
fn no_cut_in_the_repair_brings_older_files_back_if_only_one_block_shows_the_gap() {
    for side in 0..2 {
        let (flash, pair) = with_gap("logs", |_| ());
        let (start, whole) = (pair[side] as usize * BLOCK, flash.undamaged_bytes());
        let gap = flash.bytes().iter().zip(whole).skip(start).position(|(a, b)| *a != b).unwrap();
        flash.harm(start + gap / 64 * 64..start + BLOCK, Harm::Erased).unwrap();
        assert_kept_through_cuts(&flash, &["logs/old/first", "other/image"]);
    }
}

/// A root with a gap and `free` erased units, whose blocks have each lost other `units` too.
fn crowded_root(free: usize, units: [&[usize]; 2]) -> Flash {
    let (flash, _) = with_gap("/", |_| ());
    flash.damage(|cells| {
        for (block, units) in cells.chunks_mut(BLOCK).zip(units) {
            let used = block.iter().rposition(|&byte| byte != 0xFF).unwrap() / 64 + 1;
            for unit in units.iter().copied().chain(used..BLOCK / 64 - free) {
                block[64 * unit..][..64].copy_from_slice(&noise(unit as u64, 64));
            }
        }
    });
    flash
}

#[test]
fn a_gap_is_refused_however_much_noise_lies_behind_the_log() {
    for free in 0..BLOCK / 64 {
        let flash = crowded_root(free, [&[]; 2]);
        assert_eq!(boot(&flash, 0).mount().err(), Some(LFS_ERR_IO), "{free}");
    }
}

#[test]
fn a_damaged_pair_keeps_its_directories_if_either_block_has_room_for_what_it_lacks() {
    for units in [[&[1][..], &[2, 3]], [&[2, 3], &[1]], [&[0], &[1, 2]], [&[1, 2], &[0]]] {
        let kept = files(&boot(&crowded_root(2, units), 0).mount_or_format().unwrap());
        assert_eq!(kept, ["logs/long", "logs/old/first", "logs/short", "other/image"], "{units:?}");
    }
}

#[test]
fn a_superblock_that_neither_block_has_whole_outlasts_the_repair_of_a_full_root() {
    // Under disk version 2.1, the first commit takes two units.
    let flash = blank();
    let firmware = Firmware::with_flags(Disk::new(flash.clone()).with(|it| it.cache_size = 256), 0);
    let fs = firmware.mount_or_format().unwrap();
    (2..BLOCK / 64).for_each(|turn| fs.set_attribute("/", 1, &[turn as u8]).unwrap());
    drop(fs);
    for unit in [0, 5, BLOCK / 64 + 1, BLOCK / 64 + 5] {
        flash.harm(64 * unit..64 * (unit + 1), Harm::Noise).unwrap();
    }
    assert_eq!((firmware.mount().err(), firmware.repair()), (Some(LFS_ERR_IO), Ok(())));
    assert_eq!(firmware.mount().and_then(|fs| fs.write("new", b"1")), Ok(()));
}

#[test]
fn a_subdirectory_that_has_since_been_moved_out_keeps_only_its_new_name() {
    let (flash, _) = with_gap("logs", |fs| fs.rename("logs/old", "other/new").unwrap());
    let firmware = boot(&flash, 0);
    assert_eq!(files(&firmware.mount_or_format().unwrap()), ["other/image", "other/new/first"]);
}

/// The gap hides the removal of `logs/old`, and then `count` of its blocks go to files in `other`.
/// Returns the numbers of those files, unless they are removed again.
fn with_reused_blocks(count: usize, keeps_files: bool) -> (Flash, Range<u64>) {
    let (flash, old) = tree("logs/old", |_| ());
    let firmware = boot(&flash, 0);
    let fs = firmware.mount().unwrap();
    let pair = fs.pairs_of("logs").unwrap()[0];
    fs.write("logs/short", b"lost-one").unwrap();
    fs.remove("logs/old/first").and(fs.remove("logs/old")).unwrap();
    flash.reset_counts();
    let is_reused = |block: &&u32| flash.erases_by_block()[**block as usize] > 0;
    let files = (1..).find(|&it| {
        fs.write(&format!("other/{it}"), &noise(it, 1000)).unwrap();
        old.iter().filter(is_reused).count() == count
    });
    let mut files = 1..files.unwrap() + 1;
    if !keeps_files {
        files.by_ref().for_each(|it| fs.remove(&format!("other/{it}")).unwrap());
    }
    lose_commit(&flash, pair);
    (flash.clone(), files)
}

#[test]
fn a_removed_subdirectory_stays_removed_once_a_file_has_had_a_block_of_it() {
    let rollback = ECCBD_ACCEPT_ROLLBACK;
    for (flags, count, keeps_files) in
        [(0, 1, true), (0, 1, false), (rollback, 1, true), (rollback, 2, false)]
    {
        let (flash, mut files) = with_reused_blocks(count, keeps_files);
        let firmware = boot(&flash, flags);
        let fs = firmware.mount_or_format().unwrap();
        assert!(!fs.tree().unwrap().keys().any(|it| it.starts_with("logs/old")), "{flags} {count}");
        assert!(files.all(|it| fs.read(&format!("other/{it}")) == Ok(noise(it, 1000))));
    }
}

#[test]
fn an_accepted_rollback_keeps_the_older_files_but_for_one_whose_blocks_are_another_s() {
    let (flash, _) = with_gap("logs", |_| ());
    let firmware = boot(&flash, ECCBD_ACCEPT_ROLLBACK);
    let fs = firmware.mount().unwrap();
    assert_eq!(
        (fs.read("logs/short"), fs.read("logs/long")),
        (Ok(b"older".into()), Ok(noise(2, 3000)))
    );
    assert_eq!(
        (firmware.state().findings.rolled_back, firmware.damaged_path()),
        (1, Ok("/logs".into()))
    );

    // A file of one block has no pointer that could give it away.
    let (flash, pair) = tree("logs", |fs| {
        fs.write("logs/single", &noise(3, 1000)).and(fs.write("logs/short", b"lost-one")).unwrap();
        fs.remove("logs/long").and(fs.remove("logs/single")).unwrap();
        while fs.append("logs/old/filler", &[7; 500]).is_ok() {}
    });
    lose_commit(&flash, pair);
    let kept = files(&boot(&flash, ECCBD_ACCEPT_ROLLBACK).mount().unwrap());
    assert_eq!(kept, ["logs/old/filler", "logs/old/first", "logs/short", "other/image"]);
}

/// `big` has a file of each name, in several pairs.
fn split(names: &[String]) -> (Flash, Vec<[u32; 2]>) {
    let (flash, _) = tree("/", |fs| {
        fs.mkdir("big").unwrap();
        names.iter().for_each(|name| fs.write(&format!("big/{name}"), &[7; 40]).unwrap());
    });
    let pairs = boot(&flash, 0).mount().unwrap().pairs_of("big").unwrap();
    assert!(pairs.len() > 1);
    (flash, pairs)
}

#[test]
fn an_accepted_rollback_keeps_each_name_that_sorts_before_those_of_the_next_pair() {
    // littlefs puts a name before its prefixes.
    let schemes = [|it| format!("file {it}"), |it| "x".repeat(50 - it)];
    for names in schemes.map(|name: fn(usize) -> String| (10..40).map(name).collect::<Vec<_>>()) {
        let (flash, pairs) = split(&names);
        for data in [b"lost-one", b"last-one"] {
            boot(&flash, 0).mount().unwrap().write(&format!("big/{}", names[0]), data).unwrap();
        }
        lose_commit(&flash, pairs[0]);
        let firmware = boot(&flash, ECCBD_ACCEPT_ROLLBACK);
        let fs = firmware.mount().unwrap();
        assert_eq!(firmware.state().findings.rolled_back, 1);
        assert!(names.iter().all(|name| fs.read(&format!("big/{name}")) == Ok(vec![7; 40])));
    }
}

#[test]
fn an_accepted_rollback_drops_an_older_name_that_would_hide_a_newer_one_in_the_next_pair() {
    let names: Vec<_> = (10..40).map(|it| format!("file {it}")).collect();
    let (flash, pairs) = split(&names);
    let first = flash.bytes()[pairs[1][0] as usize * BLOCK..][..BLOCK].to_vec();
    let is_in_next = |name: &String| first.windows(7).any(|it| it == name.as_bytes());
    let last = names.iter().position(is_in_next).unwrap() - 1;
    // It sorts before the last name of the first pair, but goes to the next once that has gone.
    let newer = format!("big/{}+", names[last]);
    let firmware = boot(&flash, 0);
    let fs = firmware.mount().unwrap();
    fs.write("big/file 10", b"lost-one").and(fs.remove(&format!("big/{}", names[last]))).unwrap();
    fs.write(&newer, b"newer").unwrap();
    drop(fs);
    lose_commit(&flash, pairs[0]);
    let firmware = boot(&flash, ECCBD_ACCEPT_ROLLBACK);
    let fs = firmware.mount().unwrap();
    assert_eq!((fs.read(&newer), fs.read("big/file 10")), (Ok(b"newer".into()), Ok(vec![7; 40])));
}

#[test]
fn the_loss_of_a_later_pair_of_a_directory_is_reported_once_and_spares_the_first() {
    let names: Vec<_> = (10..40).map(|it| format!("file {it}")).collect();
    let (flash, pairs) = split(&names);
    lose(&flash, pairs[1]);
    let firmware = boot(&flash, 0);
    let fs = firmware.mount_or_format().unwrap();
    assert_eq!(
        (firmware.state().findings.repaired, firmware.damaged_path()),
        (1, Ok("/big".into()))
    );
    assert_eq!(fs.read("big/file 10"), Ok(vec![7; 40]));
}

#[test]
fn littlefs2_repairs_by_a_call_or_by_accepting_rollbacks() {
    for accepts in [false, true] {
        let (flash, _) = with_gap("logs", |_| ());
        let medium = OverDevice::<_, BLOCK, 32>::new(flash.clone());
        let code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
        let mut storage = Protected::<_, 64, U60>::new(medium, code).unwrap().checked::<U240>();
        assert_eq!(storage.check(), Err(MountError::Damaged));
        if accepts {
            storage = storage.with_rollbacks_accepted();
        }
        assert_eq!(if accepts { storage.check() } else { storage.repair() }, Ok(()));
        let findings = storage.findings();
        assert_eq!((findings.repaired, findings.rolled_back), (1, accepts.into()));
        assert_eq!(storage.damaged_path(&mut [0; 32]), Some(&b"/logs"[..]));
        assert_eq!(files(&boot(&flash, 0).mount().unwrap()).len(), if accepts { 4 } else { 2 });
    }
}

#[test]
fn one_flip_in_an_unprotected_subdirectory_costs_no_file_outside_it() {
    let flash = blank();
    let plain = disk(flash.clone());
    let fs = plain.fresh();
    fs.write("precious", b"42").and(fs.mkdir("d")).and(fs.write("d/f", b"7")).unwrap();
    let block = fs.pairs_of("d").unwrap()[0][0] as usize;
    drop(fs);
    flash.damage(|cells| cells[block * BLOCK + 2] ^= 1);
    let firmware = boot(&flash, 0);
    assert_eq!(firmware.mount_or_format().unwrap().read("precious"), Ok(b"42".into()));
    assert_eq!(
        (firmware.state().state, firmware.damaged_path()),
        (ECCBD_FS_UNPROTECTED, Ok("/d".into()))
    );
}

#[test]
fn a_directory_whose_blocks_take_no_program_is_taken_out_of_its_parent() {
    let (flash, pair) = tree("logs/old", |_| ());
    for block in pair {
        (0..64).for_each(|at| flash.stick_byte(block as usize * BLOCK + at, 0).unwrap());
    }
    let firmware = boot(&flash, 0);
    let fs = firmware.mount_or_format().unwrap();
    assert_eq!(files(&fs), ["logs/long", "logs/short", "other/image"]);
    assert_eq!((fs.mkdir("logs/old"), firmware.damaged_path()), (Ok(()), Ok("/logs".into())));
}

#[test]
fn a_repair_that_a_sound_directory_can_not_take_ends_and_leaves_that_whole() {
    let (flash, pair) = tree("logs", |_| ());
    let later = boot(&flash, 0).mount().unwrap().pairs_of("logs/old").unwrap()[0];
    lose(&flash, later);
    let before = flash.bytes();
    let cells = pair.map(|block| block as usize * BLOCK).into_iter().flat_map(|it| it..it + BLOCK);
    cells.for_each(|at| flash.stick_byte(at, before[at]).unwrap());
    _ = boot(&flash, 0).repair();
    let firmware = boot(&flash, ECCBD_SALVAGE);
    assert_eq!(firmware.mount().and_then(|fs| fs.read("logs/long")), Ok(noise(2, 3000)));
}

#[test]
fn a_chip_that_dozes_off_during_the_repair_or_the_format_loses_nothing_more() {
    let (original, pair) = tree("logs/old", |_| ());
    lose(&original, pair);
    let format: fn(&Firmware) -> LfsResult = |it| it.mount_or_format().map(drop);
    let cases = [Firmware::repair, format].into_iter().flat_map(|call| {
        let twin = original.fork();
        call(&boot(&twin, 0)).unwrap();
        let reads = twin.counts().reads - original.counts().reads;
        let starts = (0..reads).step_by(reads as usize / 150);
        starts.zip([3, 40, 1000, 200].into_iter().cycle()).map(move |it| (call, it))
    });
    for (call, (start, len)) in cases {
        let flash = original.fork();
        let dozing = Dozing { flash: flash.clone(), reads_left: start, len };
        _ = call(&Firmware::new(disk(dozing)));
        flash.sleep(0, 0xFF);
        let kept = files(&boot(&flash, 0).mount_or_format().unwrap());
        assert_eq!(kept, ["logs/long", "logs/short", "other/image"], "{len} reads from {start}");
    }
}

/// It sleeps through `len` reads, after `reads_left`.
struct Dozing {
    flash: Flash,
    reads_left: u64,
    len: u64,
}

impl eccbd::Device for Dozing {
    type Error = <Flash as eccbd::Device>::Error;

    fn geometry(&self) -> Geometry {
        self.flash.geometry()
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), Self::Error> {
        if self.reads_left == 0 {
            self.flash.sleep(self.len, 0xFF);
        }
        self.reads_left = self.reads_left.wrapping_sub(1);
        self.flash.read(block, offset, data)
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Self::Error> {
        self.flash.program(block, offset, data)
    }

    fn erase(&mut self, block: u32) -> Result<(), Self::Error> {
        self.flash.erase(block)
    }

    fn sync(&mut self) -> Result<(), Self::Error> {
        self.flash.sync()
    }
}

#[test]
fn nothing_is_written_to_what_is_sound_read_only_of_another_size_or_without_a_superblock() {
    let writes_nothing = |flash: &Flash, firmware: Firmware, outcome| {
        let before = flash.bytes();
        assert_eq!(firmware.repair(), outcome);
        assert!(flash.bytes() == before);
    };
    let (flash, pair) = tree("logs", |_| ());
    writes_nothing(&flash, boot(&flash, 0), Ok(()));
    lose(&flash, pair);
    writes_nothing(&flash, boot(&flash, ECCBD_SALVAGE), Err(LFS_ERR_IO));
    let smaller = || Firmware::new(disk(flash.clone()).with(|lfs| lfs.block_count = 8));
    writes_nothing(&flash, smaller(), Err(LFS_ERR_EXIST));
    assert_eq!(smaller().mount_or_format().err(), Some(LFS_ERR_EXIST));

    [0, BLOCK].into_iter().for_each(|at| flash.harm(at..at + 64, Harm::Noise).unwrap());
    writes_nothing(&flash, boot(&flash, 0), Err(LFS_ERR_CORRUPT));
    let firmware = boot(&flash, 0);
    assert!(files(&firmware.mount_or_format().unwrap()).is_empty());
    assert_eq!((firmware.state().findings.repaired, firmware.damaged_path()), (1, Ok("/".into())));
}
