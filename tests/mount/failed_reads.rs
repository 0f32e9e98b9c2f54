//! A read that fails does so again, and costs nothing else.

use crate::common::bindings::*;
use crate::common::{File, Firmware, LfsResult, Quirky};
use crate::rig::*;

#[test]
fn whatever_is_retried_on_a_damaged_file_returns_and_stores_no_wrong_byte() {
    type Call = fn(&mut File, u32) -> LfsResult;
    let calls: [(u32, Call); 4] = [
        (LFS_O_RDONLY, |file, at| file.seek(at).and_then(|()| file.read(&mut [0; 10])).map(drop)),
        (LFS_O_WRONLY | LFS_O_APPEND, |file, _| file.write(b"more")),
        (LFS_O_RDWR, |file, at| file.truncate(at + 10)),
        (LFS_O_RDWR, |file, at| file.seek(at + 10).and_then(|()| file.write(b"x"))),
    ];
    for (size, at) in [(900, 0), (900, 130), (2500, 1930), (2500, 2050)] {
        for (cache_size, (index, (flags, call))) in [64, 256]
            .into_iter()
            .flat_map(|it| calls.iter().enumerate().map(move |call| (it, call)))
        {
            // Only a file that becomes inline is read to truncate it.
            if index == 2 && at > 0 {
                continue;
            }
            let data = noise(1, size);
            let flash = holding(|fs| fs.write("file", &data).unwrap());
            let address = find(&flash, &data[at as usize..][..6]);
            flip_three(&flash, address);
            let firmware = Firmware::new(disk(flash.clone(), cache_size));
            let fs = firmware.mount().unwrap();
            let mut file = fs.open("file", *flags).unwrap();
            for attempt in 0..3 {
                assert_eq!(
                    call(&mut file, at),
                    Err(LFS_ERR_CORRUPT),
                    "{size}, {at}, call {index}, attempt {attempt}"
                );
            }
            drop(file);
            flip_three(&flash, address);
            assert!(
                boot(&flash).mount().unwrap().read("file") == Ok(data),
                "{size}, {at}, call {index}"
            );
        }
    }
}

#[test]
fn a_large_cache_does_not_spread_damage_to_the_data_before_it() {
    let data = noise(1, 500);
    let flash = holding(|fs| fs.write("file", &data).unwrap());
    let start = find(&flash, &data[..8]);
    // The file ends in the ninth codeword.
    flip_three(&flash, start + 9 * 64);
    let firmware = Firmware::new(disk(flash.clone(), 1024));
    let fs = firmware.mount().unwrap();
    assert_eq!(fs.read("file").as_ref(), Ok(&data));

    flip_three(&flash, start + 2 * 64);
    let (mut file, mut piece) = (fs.open("file", LFS_O_RDONLY).unwrap(), [0; 60]);
    for expected in [Ok(&data[..60]), Ok(&data[60..120]), Err(LFS_ERR_CORRUPT)] {
        assert_eq!(file.read(&mut piece).map(|_| &piece[..]), expected);
    }
    file.seek(180).unwrap();
    assert_eq!(file.read(&mut piece).map(|_| &piece[..]), Ok(&data[180..240]));
}

#[test]
fn an_inline_file_that_is_longer_than_the_cache_is_read_right_after_an_error() {
    let data = noise(1, 110);
    let quirky = Quirky::new(&holding(|fs| fs.write("file", &data).unwrap()));
    let firmware = Firmware::new(disk(quirky.clone(), 64));
    let fs = firmware.mount().unwrap();
    for reads in 0..6 {
        let (mut file, mut piece) = (fs.open("file", LFS_O_RDONLY).unwrap(), [0; 10]);
        quirky.fail_reads(reads..i64::MAX);
        for position in (0..110).step_by(10) {
            let mut read = || file.seek(position).and_then(|()| file.read(&mut piece));
            read().or_else(|_| (quirky.fail_reads(0..0), read()).1).unwrap();
            assert_eq!(piece, data[position as usize..][..10], "read {reads}");
        }
        quirky.fail_read_after(-1);
    }
}

#[test]
fn a_driver_that_stops_reading_in_any_call_loses_nothing() {
    let mut failures = 0;
    for writes in 10..24 {
        let original = holding(|fs| {
            fs.write("y", &noise(1, 1500)).unwrap();
            fs.write("w", b"moved").unwrap();
            (0..=writes).for_each(|turn| fs.write("x", &[turn]).unwrap());
        });
        for reads in 0.. {
            let quirky = Quirky::new(&original.fork());
            let firmware = Firmware::new(disk(quirky.clone(), [64, 128][usize::from(writes % 2)]));
            let fs = firmware.mount().unwrap();
            let mut open = fs.open("y", LFS_O_WRONLY | LFS_O_APPEND).unwrap();
            quirky.flash.reset_counts();
            quirky.fail_reads(reads..i64::MAX);
            let outcome = (fs.set_attribute("x", 0, &[7; 200]).and_then(|()| fs.mkdir("d")))
                .and_then(|()| fs.rename("w", "d/w"));
            let has_failed = quirky.flash.counts().reads > reads as u64;
            quirky.fail_read_after(-1);
            open.write(b"end").and_then(|()| open.close()).unwrap();
            fs.write("z", b"new").unwrap();

            let firmware = boot(&quirky.flash);
            let fs = firmware.mount().unwrap();
            let found = [
                fs.read("w").or_else(|_| fs.read("d/w")),
                fs.read("x"),
                fs.read("y"),
                fs.read("z"),
            ];
            let expected = [
                b"moved".into(),
                vec![writes],
                [noise(1, 1500), b"end".into()].concat(),
                b"new".into(),
            ];
            let lengths = found.each_ref().map(|it| it.as_ref().map(Vec::len));
            assert!(found == expected.map(Ok), "{writes}, read {reads}: {lengths:?}");
            assert!(outcome == Ok(()) || (has_failed && outcome == Err(LFS_ERR_IO)), "{outcome:?}");
            failures += u32::from(outcome.is_err());
            if !has_failed {
                break;
            }
        }
    }
    assert!(failures > 300, "{failures}");
}
