//! What the copies cost, against the same work under release 0.2.

use crate::common::words::noise;
use crate::common::{Disk, Firmware, Fs};
use eccbd::Geometry;
use eccbd::sim::{Counts, Flash};

/// The driver's calls during `work`, on NOR with a cache of 256 bytes that holds `folders`.
fn counts(folders: u64, work: impl FnOnce(&Fs, &dyn Fn(u64) -> String)) -> Counts {
    let flash = Flash::new(Geometry::new(1, 16, 4096, 256).unwrap());
    let firmware = Firmware::new(Disk::new(flash.clone()).with(|lfs| lfs.cache_size = 256));
    let path = |turn| format!("d{}/file", turn * 7 % folders);
    let fs = firmware.mount_or_format().unwrap();
    (0..folders).for_each(|folder| fs.mkdir(&format!("d{folder}")).unwrap());
    (0..10 * folders).for_each(|turn| fs.write(&path(turn), b"data").unwrap());
    drop(fs);
    let fs = firmware.mount().unwrap();
    flash.reset_counts();
    work(&fs, &path);
    flash.counts()
}

fn rewrites(folders: u64, len: usize) -> Counts {
    counts(folders, |fs, path| {
        (0..1000).for_each(|it| fs.write(&path(it), &noise(it, len)).unwrap())
    })
}

#[test]
fn directories_take_at_most_2_1_times_the_erases_and_file_data_no_more() {
    // A file of 784 bytes takes one erase of its own for each rewrite.
    for (len, of_data, before) in [(4, 0, 15), (784, 1000, 1015)] {
        let erases = rewrites(1, len).erases;
        println!("{len} bytes: {erases} erases, against {before}");
        assert!(10 * (erases - of_data) <= 21 * (before - of_data), "{len} bytes: {erases}");
    }
}

#[test]
fn writes_and_look_ups_take_at_most_a_quarter_more_reads() {
    let mut misses = Vec::new();
    for (folders, before) in
        [(1, [19_643, 34_738, 548, 10_000]), (50, [53_750, 91_004, 2_286, 48_500])]
    {
        let look_ups =
            counts(folders, |fs, path| (0..1000).for_each(|it| _ = fs.read(&path(it)).unwrap()));
        let large = counts(folders, |fs, path| fs.write(&path(0), &noise(1, 100_000)).unwrap());
        let now =
            [rewrites(folders, 4), rewrites(folders, 784), large, look_ups].map(|it| it.reads);
        println!("{folders} directories: {now:?} reads, against {before:?}");
        misses.extend(now.into_iter().zip(before).filter(|(now, before)| 4 * now > 5 * before));
    }
    assert_eq!(misses, []);
}
