//! What a pass tells of lost bytes, and its summary.

use super::*;

scenarios! {
    the_lost_offset_is_where_reading_first_fails,
    a_file_with_an_erased_block_is_reported,
    a_file_of_erased_bytes_is_refreshed_and_never_removed,
    a_chip_that_sleeps_for_a_while_costs_no_file,
    the_summary_counts_each_codeword_once,
    the_summary_counts_each_codeword_of_a_unit,
}

/// Its last block is number 9.
const LEN: usize = 9000;

/// What one pass says of `/file`.
fn report(rig: &Rig, options: Options) -> (Outcome, Option<u32>, Summary) {
    rig.boot(|fs| {
        fs.start(options);
        let mut said = (Clean, None);
        while let Some((path, outcome)) = fs.step() {
            said = if path == "/file" { (outcome, fs.lost_offset()) } else { said };
        }
        (said.0, said.1, fs.summary())
    })
}

/// The first byte for which littlefs has an error.
fn first_unread(rig: &Rig) -> Option<u32> {
    rig.inspect(|fs| {
        let mut file = fs.open("file", LFS_O_RDONLY).unwrap();
        (0..LEN as u32).find(|_| file.read(&mut [0]).is_err())
    })
}

fn the_lost_offset_is_where_reading_first_fails(rig: &mut Rig) {
    rig.holding(&[("file", LEN)]);
    assert_eq!(report(rig, PLAIN).1, None);
    let mut rng = Rng::new(1);
    for _ in 0..60 {
        let rig = rig.fork();
        let addresses = [(); 2].map(|()| rig.address("file", rng.below(LEN as u64) as usize));
        rig.spoil(addresses[0]);
        // Half of the time, pointers are lost too.
        rig.spoil(if rng.chance(0.5) { addresses[1] / BLOCK * BLOCK } else { addresses[1] });
        let expected = first_unread(&rig);
        let (outcome, offset, summary) = report(&rig, PLAIN);
        assert_eq!((outcome, offset, summary.files_damaged), (Damaged, expected, 1));
    }
}

fn a_file_with_an_erased_block_is_reported(rig: &mut Rig) {
    rig.holding(&[("file", LEN)]);
    for position in (0..LEN).step_by(970) {
        let rig = rig.fork();
        let start = rig.address("file", position) / BLOCK * BLOCK;
        rig.flash.harm(start..start + BLOCK, Harm::Erased).unwrap();
        let (outcome, offset, summary) = report(&rig, PLAIN);
        let found = (outcome, offset, summary.files_damaged, summary.files_erased);
        if position == 0 {
            assert_eq!(found, (Erased, Some(0), 0, 1));
        } else {
            assert_eq!(found, (Damaged, first_unread(&rig), 1, 0), "at {position}");
        }
    }
}

fn a_file_of_erased_bytes_is_refreshed_and_never_removed(rig: &mut Rig) {
    rig.build(|fs| fs.write("file", &[0xFF; LEN]).unwrap());
    flip(&rig.flash, rig.address("file", 5), 1);
    assert_eq!(rig.scrub_with(REMOVING).changes(), [("/file", Erased)]);
    rig.assert_healed("refreshed");
}

fn a_chip_that_sleeps_for_a_while_costs_no_file(rig: &mut Rig) {
    rig.holding(&[("file", 3000)]);
    for (reads, byte) in (1..300).step_by(7).zip([0xFF, 0].into_iter().cycle()) {
        let rig = rig.fork();
        rig.boot(|fs| {
            fs.start(REMOVING);
            assert_eq!(fs.step(), Some(("/".into(), Clean)));
            rig.flash.sleep(reads, byte);
            assert!(!fs.finish().has(Removed), "{reads} reads of {byte}");
        });
        rig.flash.sleep(0, byte);
        rig.assert_intact(&format!("{reads} reads of {byte}"));
    }
}

fn the_summary_counts_each_codeword_once(rig: &mut Rig) {
    rig.holding(&[("a", 900), ("dir/", 0), ("dir/worn", 2500), ("lost", 2500), ("z", 900)]);
    let blocks = rig.inspect(|fs| fs.live_blocks().unwrap().len());
    let clean = Summary { codewords_checked: (blocks * BLOCK / 64) as u32, ..Summary::default() };
    let places = [("a", 0), ("dir/worn", 0), ("dir/worn", 2000), ("lost", 0), ("z", 0), ("z", 70)];
    let places = places.map(|(name, position)| rig.address(name, position));
    let (lost, pair) = ([100, 1500].map(|at| rig.address("lost", at)), rig.pair("dir"));
    // What the application reads goes first, and comes again in its turn.
    for read in [&[][..], &["z"], &["a", "dir/worn", "lost"]] {
        let rig = rig.fork();
        rig.boot(|fs| {
            fs.pass(PLAIN);
            assert_eq!(fs.summary(), clean);
            places.iter().chain(&pair).for_each(|&at| flip(&rig.flash, at, 1));
            flip(&rig.flash, places[2] + 1, 1);
            rig.spoil_both(lost);
            read.iter().for_each(|name| drop(fs.read(name)));
            fs.pass(PLAIN);
            let damaged = Summary { codewords_lost: 2, files_damaged: 1, ..clean };
            let expected = Summary { codewords_corrected: 8, worst_codeword_bits: 2, ..damaged };
            assert_eq!(fs.summary(), expected, "{read:?}");
            fs.pass(PLAIN);
            let expected = Summary { codewords_corrected: 1, worst_codeword_bits: 1, ..damaged };
            assert_eq!(fs.summary(), expected, "{read:?}");
        });
    }
}

fn the_summary_counts_each_codeword_of_a_unit(rig: &mut Rig) {
    rig.config.unit_size = by_way(rig, 256, 64);
    rig.holding(&[("file", 900)]);
    let start = rig.address("file", 0);
    flip(&rig.flash, start, 1);
    flip(&rig.flash, start + 64, 2);
    rig.spoil_both([start + 128, start + 192]);
    let bytes = report(rig, PLAIN).2.to_bytes();
    assert_eq!(bytes[..], *[48u32, 2, 2, 2, 1, 0, 0, 0, 0, 0].map(u32::to_le_bytes).as_flattened());
}
