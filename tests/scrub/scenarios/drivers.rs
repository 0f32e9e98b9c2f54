//! Cells that waver, drivers that fault, and media that do not erase to ones.

use super::*;
use std::cell::Cell;
use std::rc::Rc;

scenarios! {
    a_codeword_that_fails_on_some_reads_never_costs_a_commit,
    a_block_that_reads_only_by_luck_never_replaces_its_copy,
    a_read_that_fails_once_makes_no_rollback_or_wrong_byte_permanent,
    a_torn_word_that_faults_holds_up_nothing,
    a_word_that_faults_in_the_middle_of_a_log_is_restored,
    a_noisy_bus_fails_no_verified_write_and_costs_few_erases,
    a_medium_that_erases_to_zeros_or_noise_is_healthy,
}

fn a_codeword_that_fails_on_some_reads_never_costs_a_commit(rig: &mut Rig) {
    let [_, second, third] = three_commits(rig);
    flip(&rig.flash, rig.address("dir/file", 0), 1);
    let mut healed = 0;
    for (seed, weak) in (0..200).zip([second, third].into_iter().cycle()) {
        let rig = rig.on(rig.flash.fork().with_seed(seed));
        weak.iter().for_each(|&at| flip(&rig.flash, at, 2));
        let pass = rig.boot(|fs| {
            weak.iter().for_each(|&at| rig.flash.weaken_bit((at as u64 + 2) * 8, 0.2).unwrap());
            fs.pass(PLAIN)
        });
        // The weak cell outlasts an erase, so the new copy can need correction too.
        assert!(matches!(pass.changes()[0], ("/dir", Refreshed | Stuck)), "seed {seed}: {pass:?}");
        healed += usize::from(pass.changes()[0].1 == Refreshed);
        rig.assert_salvageable(&format!("seed {seed}: {pass:?}"));
    }
    assert!(healed > 40, "only {healed} were refreshed");
}

fn a_block_that_reads_only_by_luck_never_replaces_its_copy(rig: &mut Rig) {
    let [.., third] = three_commits(rig);
    for weak in third {
        let rig = rig.fork();
        rig.boot(|fs| {
            let mut readings = 0;
            rig.driver.after_read(move |address, data| {
                if let Some([first, second, ..]) = data.get_mut(weak.wrapping_sub(address)..) {
                    readings += 1;
                    // Two readings in a hundred are right, and the others differ.
                    *first ^= if readings % 100 < 2 { 0 } else { 0x1F };
                    *second ^= if readings % 100 < 2 { 1 } else { readings as u8 };
                }
                0
            });
            assert!(!fs.pass(PLAIN).has(Damaged));
        });
        rig.fork().assert_intact("the other block stays");
    }
}

fn a_read_that_fails_once_makes_no_rollback_or_wrong_byte_permanent(rig: &mut Rig) {
    let [[first, _], [middle, _], [_, last]] = three_commits(rig);
    let (start, end) = (rig.address("dir/file", 0), rig.address("dir/file", 699));
    // The directory needs rewriting or does not; the file always does.
    for worn in [start, first] {
        flip(&rig.flash, worn, 1);
        for (flags, weak) in [0, ECCBD_PASS_UNCORRECTABLE]
            .into_iter()
            .flat_map(|it| [(it, middle), (it, last), (it, end)])
        {
            for good_reads in 0.. {
                let (mut rig, left) = (rig.fork(), Rc::new(Cell::new(good_reads)));
                rig.config.flags = flags;
                let pass = rig.boot(|fs| {
                    let left = left.clone();
                    rig.driver.after_read(move |address, data| {
                        if let Some(byte) = data.get_mut(weak.wrapping_sub(address)) {
                            *byte ^= if left.replace(left.get() - 1) == 0 { 0b111 } else { 0 };
                        }
                        0
                    });
                    fs.pass(PLAIN)
                });
                let case = format!("read {good_reads} of {weak}: {pass:?}");
                rig.fork().assert_intact(&case);
                // Whatever is needed is read again, and the work gets done. If the read that fails is
                // the check after the last rewrite, that wavering is reported. Only littlefs2 leaves
                // a file's data to littlefs, which reads it once.
                if pass.has(Held) {
                    assert!(weak == end && !rig.way.is_c(), "{case}");
                } else {
                    assert_eq!(pass.except(&[Clean, Refreshed, Stuck]), [], "{case}");
                    assert_eq!(rig.fork().live_flips(), 0, "{case}");
                }
                if left.get() >= 0 {
                    assert!(good_reads > 0 && pass.troubles().is_empty(), "{case}");
                    break;
                }
            }
        }
    }
}

/// The driver fails on the word at `word` until its block is erased, as flash with its own ECC does.
fn fault_on(rig: &Rig, word: usize) {
    let flash = rig.flash.clone();
    let erases = move || flash.erases_by_block()[word / BLOCK];
    let before = erases();
    rig.driver.after_read(move |address, data| {
        let faults = (address..address + data.len()).contains(&word) && erases() == before;
        if faults { LFS_ERR_CORRUPT } else { 0 }
    });
}

fn a_torn_word_that_faults_holds_up_nothing(rig: &mut Rig) {
    let [.., third] = three_commits(rig);
    for year in 0..3 {
        flip(&rig.flash, rig.address("a", 70 + year), 1);
        let pass = rig.boot(|fs| {
            (year == 0).then(|| fault_on(rig, third[0].next_multiple_of(64)));
            fs.pass(PLAIN)
        });
        // The copy's search for free blocks meets the word, and its commit has the pair levelled.
        assert_eq!(pass.changes(), [("/a", Refreshed)]);
    }
    rig.assert_healed("after three flips");
}

fn a_word_that_faults_in_the_middle_of_a_log_is_restored(rig: &mut Rig) {
    let [_, second, _] = three_commits(rig);
    for word in second {
        let pass = rig.boot(|fs| {
            fault_on(rig, word);
            fs.pass(PLAIN)
        });
        assert_eq!(pass.changes(), [("/dir", Refreshed)]);
        rig.assert_healed("restored");
    }
}

fn a_noisy_bus_fails_no_verified_write_and_costs_few_erases(rig: &mut Rig) {
    rig.holding(&[("file", 4000)]);
    let [control, verified] = [0, ECCBD_VERIFY].map(|flags| {
        let (mut rig, mut rng) = (rig.fork(), Rng::new(1));
        (rig.config.flags, rig.config.rereads) = (flags, 8);
        rig.driver.after_read(move |_, data| {
            data[rng.below(data.len() as u64) as usize] ^= u8::from(rng.below(20) == 0);
            0
        });
        let erases = rig.boot(|fs| {
            (0..50).for_each(|_| fs.write("file", &noise(0, 4000)).unwrap());
            let erases = rig.flash.counts().erases;
            assert_eq!(fs.pass(Options { threshold: 2, ..PLAIN }).changes(), []);
            erases
        });
        rig.assert_intact("noisy");
        erases
    });
    assert!(verified * 10 <= control * 11, "{verified} erases against {control}");
}

fn a_medium_that_erases_to_zeros_or_noise_is_healthy(rig: &mut Rig) {
    for is_noise in [false, true] {
        let (mut other, mut rng) =
            (rig.on(chip(BLOCK, BLOCK_COUNT).with_overwrites()), Rng::new(1));
        let mut erase =
            move |cells: &mut [u8]| if is_noise { rng.fill(cells) } else { cells.fill(0) };
        other.flash.damage(&mut erase);
        other.driver.after_erase(move |_, cells| erase(cells));
        other.mounts_first = false;
        other.holding(&[("dir/", 0), ("dir/small", 9), ("empty/", 0), ("table", 500)]);
        other.extend(|fs| (0..40).for_each(|turn| fs.write("x", &[turn; 8]).unwrap()));
        assert_eq!(other.scrub().changes(), [], "noise: {is_noise}");
        other.assert_unwritten();
        flip(&other.flash, other.address("table", 0), 1);
        // littlefs2's larger cache reads past the file's end, where this medium has no codewords.
        let outcome = if rig.way == Way::Checked { Held } else { Refreshed };
        assert!([Refreshed, outcome].contains(&other.scrub().changes()[0].1), "noise: {is_noise}");
        other.assert_intact("refreshed");
    }
    rig.holding(&[]);
}
