//! What a pass reads, and what a step erases.

use crate::common::Fs;
use crate::common::bindings::*;
use crate::medium::{chip, flip};
use crate::rig::{DISK_2_1, Rig, noise};
use crate::ways::Outcome::*;
use crate::ways::{Booted, PLAIN, Way, c};

const MIB: usize = 1 << 20;

fn large(way: Way, block_count: usize) -> Rig {
    Rig::new(way, DISK_2_1).on(chip(4096, block_count))
}

fn bytes_read(rig: &Rig, expected: &[crate::ways::Outcome]) -> u64 {
    rig.boot(|fs| {
        rig.flash.reset_counts();
        assert_eq!(fs.pass(PLAIN).except(expected), []);
        rig.flash.counts().bytes_read
    })
}

#[test]
fn ten_times_the_filesystem_costs_a_clean_pass_about_ten_times_the_bytes() {
    type Shape = fn(&Fs, usize);
    let shapes: [(&str, usize, Shape); 5] = [
        ("inline files", 100, |fs, index| fs.write(&format!("{index}"), &[1; 20]).unwrap()),
        ("files", 30, |fs, index| fs.write(&format!("{index}"), &[1; 200]).unwrap()),
        ("directories", 40, |fs, index| fs.mkdir(&format!("{index}")).unwrap()),
        ("depth", 4, |fs, index| fs.mkdir(&"/d".repeat(index + 1)).unwrap()),
        ("blocks", 30, |fs, _| fs.append("log", &[1; 3800]).unwrap()),
    ];
    for (name, count, add) in shapes {
        let [few, many] = [count, 10 * count].map(|count| {
            let mut rig = large(Way::Create, 900);
            rig.layer().format().unwrap();
            rig.change(|fs| (0..count).for_each(|index| add(fs, index)));
            [Way::Create, Way::Mount].map(|way| {
                rig.way = way;
                bytes_read(&rig, &[Clean])
            })
        });
        println!("{count} {name}: {few:?} bytes; ten times as many: {many:?}");
        assert!(many[0] <= 11 * few[0] && many[1] <= 11 * few[1], "{name}: {few:?}, {many:?}");
    }
}

#[test]
fn ten_times_the_files_in_a_directory_cost_a_worn_pass_at_most_15_times_the_reads() {
    let [few, many] = [50, 500].map(|count| {
        let mut rig = large(Way::Mount, 66 + count * 8 / 5);
        rig.build(|fs| {
            fs.mkdir("d").unwrap();
            (0..count).for_each(|it| fs.write(&format!("d/f{it:04}"), &[1; 1000]).unwrap());
        });
        (0..rig.flash.bytes().len()).step_by(512).for_each(|at| flip(&rig.flash, at + 3, 1));
        rig.mounts_first = false;
        rig.boot(|fs| {
            rig.flash.reset_counts();
            assert_eq!(fs.pass(PLAIN).troubles(), []);
            rig.flash.counts().reads
        })
    });
    println!("{few} reads; ten times the files: {many}");
    assert!(many <= 15 * few);
}

#[test]
fn a_write_between_each_two_steps_at_most_doubles_what_a_pass_reads() {
    let mut rig = large(Way::Mount, 1024);
    rig.build(|fs| {
        fs.mkdir("log").unwrap();
        for folder in (0..50).map(|it| format!("d{it:02}")) {
            fs.mkdir(&folder).unwrap();
            for (index, len) in (0..20).zip([40, 1000].into_iter().cycle()) {
                fs.write(&format!("{folder}/file{index:02}.dat"), &noise(index, len)).unwrap();
            }
        }
    });
    rig.budget = 1;
    let [alone, beside] = [false, true].map(|writes| {
        rig.boot(|fs| {
            fs.start(PLAIN);
            let mut reads = 0;
            loop {
                rig.flash.reset_counts();
                let Some((_, outcome)) = fs.step() else { return reads };
                assert!([Clean, Unfinished].contains(&outcome));
                reads += rig.flash.counts().reads;
                if writes {
                    fs.write("log/record", &reads.to_le_bytes()).unwrap();
                }
            }
        })
    });
    println!("{alone} reads; with writes between the steps: {beside}");
    assert!(beside <= 2 * alone);
}

/// A file of 1 MiB with a flip near its start.
fn worn_mebibyte(way: Way) -> Rig {
    let mut rig = large(way, 600);
    rig.holding(&[("big", MIB), ("dir/", 0), ("dir/first", 9), ("dir/second", 9000)]);
    flip(&rig.flash, rig.address("big", 100), 1);
    rig
}

/// The outcome for `/big`, and the most erases in a step. `between` gets the number of each step.
fn copy_in_steps(
    rig: &Rig,
    mut between: impl FnMut(&mut c::InC, u32),
) -> (crate::ways::Outcome, u64) {
    c::boot(rig, |fs| {
        fs.start(PLAIN);
        let (mut last, mut most) = (Clean, 0);
        for turn in 0.. {
            let before = rig.flash.counts().erases;
            let Some((path, outcome)) = fs.step() else { break };
            most = most.max(rig.flash.counts().erases - before);
            last = if path == "/big" { outcome } else { last };
            between(fs, turn);
        }
        assert!(fs.lfs().mlist.is_null(), "the pass has left no handle");
        (last, most)
    })
}

#[test]
fn a_step_keeps_to_its_erases_while_the_application_works_beside_it() {
    for (way, budget) in [(Way::Create, 1), (Way::Mount, 4)] {
        let mut rig = worn_mebibyte(way);
        rig.budget = budget;
        let (outcome, most) = copy_in_steps(&rig, |fs, turn| match turn % 4 {
            0 => fs.write("dir/second", &noise(3, 9000)).unwrap(),
            1 => fs.write("setting", &[turn as u8]).unwrap(),
            2 => assert_eq!(fs.fs.open("big", LFS_O_RDONLY).unwrap().read(&mut [0; 9]), Ok(9)),
            _ => fs.remove("setting").unwrap_or(()),
        });
        assert_eq!((outcome, most), (Refreshed, budget.into()), "{way:?}");
        rig.change(|fs| fs.remove("setting").unwrap_or(()));
        rig.take_health();
        rig.assert_intact("copied");
        assert_eq!(rig.take_health().corrected_bits, 0);
    }
}

#[test]
fn a_step_with_a_budget_looks_at_only_a_part_of_a_long_file() {
    let mut rig = large(Way::Mount, 600);
    rig.holding(&[("big", MIB)]);
    rig.budget = 1;
    c::boot(&rig, |fs| {
        fs.start(PLAIN);
        let steps = std::iter::from_fn(|| fs.step()).filter(|step| step.0 == "/big");
        // A block has 3,840 bytes of data, and an erase stands for 16 blocks.
        assert_eq!(steps.count(), MIB.div_ceil(3840).div_ceil(16));
    });
}

#[test]
fn what_the_application_does_to_the_file_in_the_middle_of_its_copy_stands() {
    type Change = fn(&Fs);
    let changes: [Change; 7] = [
        |fs| fs.append("big", b"more").unwrap(),
        |fs| fs.write("big", b"small").unwrap(),
        |fs| fs.open("big", LFS_O_WRONLY).unwrap().truncate(MIB as u32 - 1).unwrap(),
        |fs| fs.remove("big").unwrap(),
        |fs| fs.remove("big").and_then(|()| fs.mkdir("big")).unwrap(),
        |fs| fs.rename("dir/second", "big").unwrap(),
        |fs| fs.rename("big", "a").and_then(|()| fs.rename("a", "big")).unwrap(),
    ];
    for (way, original) in [Way::Create, Way::Mount].map(|way| (way, worn_mebibyte(way))) {
        for (index, change) in changes.into_iter().enumerate() {
            let (mut rig, mut control) = (original.fork(), original.fork());
            control.extend(change);
            (rig.budget, rig.expected) = (2, control.expected);
            let (_, most) = copy_in_steps(&rig, |fs, turn| {
                if turn == 20 {
                    assert!(!fs.lfs().mlist.is_null(), "the copy is under way");
                    change(fs.fs);
                }
            });
            assert_eq!(most, 2, "{way:?}, change {index}");
            rig.assert_intact(&format!("{way:?}, change {index}"));
        }
    }
}

#[test]
fn a_copy_is_given_up_when_the_file_is_opened_or_the_pass_stopped_or_started_again() {
    let mut rig = worn_mebibyte(Way::Create);
    rig.budget = 2;
    c::boot(&rig, |fs| {
        for turn in 0..3 {
            fs.start(PLAIN);
            assert_eq!((0..20).filter_map(|_| fs.step()).last(), Some(("/big".into(), Unfinished)));
            assert!(!fs.lfs().mlist.is_null());
            if turn == 0 {
                let _reader = fs.fs.open("big", LFS_O_RDONLY).unwrap();
                assert_eq!(fs.step(), Some(("/big".into(), Open)));
            } else if turn == 1 {
                // SAFETY: the pass has been started.
                assert_eq!((unsafe { eccbd_scrub_stop(fs.scrub.as_ptr()) }, fs.step()), (0, None));
            } else {
                fs.start(PLAIN);
            }
            assert!(fs.lfs().mlist.is_null());
        }
    });
    rig.assert_intact("given up");
}

#[test]
fn a_copy_takes_no_block_of_a_directory_that_is_damaged_meanwhile() {
    let mut rig = worn_mebibyte(Way::Create);
    rig.budget = 2;
    let damage = crate::medium::find(&rig.flash, b"first");
    let (outcome, _) = copy_in_steps(&rig, |_, turn| {
        if turn == 20 {
            rig.spoil_both(damage);
        }
    });
    assert_eq!(outcome, Held);
    rig.assert_salvageable("held");
}
