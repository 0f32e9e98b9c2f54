//! What protection costs the same firmware. With `--show-output`, it prints the manual's table.

use crate::common::bindings::*;
use crate::common::{Disk, Firmware, Fs};
use crate::rig::*;
use eccbd::Geometry;
use eccbd::sim::Flash;

/// Read, program and cache sizes.
const STACKS: [(&str, [u32; 3]); 5] = [
    ("Zephyr", [16, 16, 64]),
    ("MicroPython", [32, 32, 128]),
    ("esp_littlefs", [128, 128, 512]),
    ("Arduino on pico", [256, 256, 256]),
    ("NuttX, 256-byte pages", [256, 256, 1024]),
];

/// Runs `work` on a new filesystem of 256 KiB, without and with protection.
fn both<T>(sizes: [u32; 3], work: impl Fn(&Flash, &Disk, Option<&Firmware>) -> T) -> [T; 2] {
    [false, true].map(|is_protected| {
        let flash = Flash::new(Geometry::new(sizes[0], sizes[1], 4096, 64).unwrap());
        let config = eccbd_config { buffer_size: sizes[2], ..Default::default() };
        // SAFETY: it has no pointer.
        let firmware = unsafe { Firmware::with(disk(flash.clone(), sizes[2]), config) };
        let plain = disk(flash.clone(), sizes[2]);
        if is_protected { firmware.format() } else { plain.format() }.unwrap();
        work(&flash, &plain, is_protected.then_some(&firmware))
    })
}

fn mount<'a>(plain: &'a Disk, firmware: Option<&'a Firmware>) -> Fs<'a> {
    firmware.map_or_else(|| plain.mount(), Firmware::mount).unwrap()
}

/// Erases in 1,000 rewrites of one file with a boot every ten, and whether the file is inline.
fn erases(sizes: [u32; 3], len: usize) -> [(u64, bool); 2] {
    both(sizes, |flash, plain, firmware| {
        flash.reset_counts();
        for boot in 0..100 {
            let fs = mount(plain, firmware);
            (0..10).for_each(|turn| fs.write("file", &noise(10 * boot + turn, len)).unwrap());
        }
        let fs = mount(plain, firmware);
        let file = fs.open("file", LFS_O_RDONLY).unwrap();
        // SAFETY: the file is open.
        (flash.counts().erases, unsafe { (*file.as_ptr()).flags } & LFS_F_INLINE != 0)
    })
}

/// Calls of the driver to read 100 KB in pieces of 100 bytes, and to write them.
fn calls(sizes: [u32; 3]) -> [[u64; 2]; 2] {
    both(sizes, |flash, plain, firmware| {
        let fs = mount(plain, firmware);
        flash.reset_counts();
        fs.write("file", &noise(1, 100_000)).unwrap();
        let written = flash.counts();
        let mut file = fs.open("file", LFS_O_RDONLY).unwrap();
        flash.reset_counts();
        (0..1000).for_each(|_| assert_eq!(file.read(&mut [0; 100]), Ok(100)));
        [flash.counts().reads, written.reads + written.programs + written.erases]
    })
}

/// The longest file that fits, in KB.
fn capacity(sizes: [u32; 3]) -> [usize; 2] {
    both(sizes, |_, plain, firmware| {
        let fs = mount(plain, firmware);
        let mut file = fs.open("file", LFS_O_WRONLY | LFS_O_CREAT).unwrap();
        (0..).find(|_| file.write(&[1; 1000]).is_err()).unwrap()
    })
}

#[test]
fn files_that_stay_inline_cost_at_most_twice_the_erases_in_each_of_two_blocks() {
    println!(
        "\n| Sizes | Erases: 4 B | 48 B | 64 B | 200 B | Calls: reading | Writing | KB that fit |"
    );
    let mut misses = Vec::new();
    for (name, sizes) in STACKS {
        let mut row = format!("| {name} |");
        for len in [4, 48, 64, 200] {
            let [(plain, was_inline), (ours, is_inline)] = erases(sizes, len);
            row += &format!(" {plain} / {ours} |");
            // Each count leaves out the part of an erase that is still to come.
            misses.extend(
                (was_inline && is_inline && ours > 2 * (2 * plain + 1)).then_some((name, len)),
            );
        }
        let ([plain, ours], [before, after]) = (calls(sizes), capacity(sizes));
        println!(
            "{row} {} / {} | {} / {} | {before} / {after} |",
            plain[0], ours[0], plain[1], ours[1]
        );
    }
    assert_eq!(misses, []);
}

#[test]
fn reading_under_esp_littlefss_sizes_takes_at_most_a_quarter_more_calls() {
    let [[plain, _], [ours, _]] = calls(STACKS[2].1);
    assert!(4 * ours <= 5 * plain, "{ours} against {plain}");
}

#[test]
fn a_clean_mount_of_directories_that_have_entries_adds_one_reading_of_each_block_to_littlefss_own()
{
    for (name, sizes) in STACKS {
        for (folders, writes) in [(0, 1), (0, 5), (0, 100), (8, 1), (8, 3), (8, 40)] {
            let [_, (littlefs, ours)] = both(sizes, |flash, plain, firmware| {
                let fs = mount(plain, firmware);
                for folder in (0..folders).map(|it| format!("d{it}")).chain([".".into()]) {
                    let _ = fs.mkdir(&folder);
                    (0..writes)
                        .for_each(|turn| fs.write(&format!("{folder}/count"), &[turn]).unwrap());
                }
                drop(fs);
                flash.reset_counts();
                let fs = mount(plain, firmware);
                let ours = flash.counts().bytes_read;
                // SAFETY: this is littlefs's own mount, on the configuration that it has now.
                unsafe {
                    let cfg = (*fs.as_ptr()).cfg;
                    assert_eq!(lfs_unmount(fs.as_ptr()) | lfs_mount(fs.as_ptr(), cfg), 0);
                }
                (flash.counts().bytes_read - ours, ours)
            });
            // In each block, the start is read twice more, and two units behind the log.
            let edges = (folders + 1) * 2 * 4 * u64::from(sizes[1].max(64));
            assert!(
                ours <= 3 * littlefs + edges,
                "{name}, {folders}, {writes}: {ours} against {littlefs}"
            );
        }
    }
}
