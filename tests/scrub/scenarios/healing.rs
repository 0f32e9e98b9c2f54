//! What a scrub rewrites, and what it leaves alone.

use super::*;

scenarios! {
    no_flip_is_left_in_data_directories_or_the_superblock,
    a_lone_flip_in_any_unit_is_found,
    a_scrub_between_two_waves_of_flips_saves_what_both_together_destroy,
    a_clean_filesystem_is_only_read,
    only_what_reaches_the_threshold_is_rewritten,
    a_threshold_above_what_the_code_corrects_only_reports_damage,
    a_file_is_copied_only_from_its_first_worn_block,
    littlefs_appends_to_a_directory_that_was_rewritten,
    damage_past_the_end_of_a_file_is_only_wear,
    a_directory_with_one_flip_too_many_in_both_blocks_is_mended,
    a_block_that_a_read_found_worn_goes_first,
}

fn no_flip_is_left_in_data_directories_or_the_superblock(rig: &mut Rig) {
    let layouts = [
        (&raw const eccbd_crc32_hd6, 64, 64),
        (&raw const eccbd_crc32_hd6, 64, 256),
        (&raw const eccbd_crc16_hd5, 16, 16),
        (&raw const eccbd_rs_4, 64, 64),
    ];
    for seed in 0..24 {
        *rig = rig.on(chip(BLOCK, BLOCK_COUNT).with_write_once_words());
        rig.block_cycles = [500, 4][seed as usize % 2];
        (rig.config.code, rig.config.code_size, rig.config.unit_size) =
            layouts[by_way(rig, seed as usize / 2 % 4, 0)];
        rig.populate();
        rig.boot(|fs| {
            for (round, one_in) in (0..).zip([1, 8, 40]) {
                age(&rig.flash, seed * 3 + round, one_in, 2);
                assert!(rig.live_flips() > 0);
                assert_eq!(fs.pass(PLAIN).troubles(), [], "seed {seed}");
                rig.assert_healed(&format!("seed {seed}"));
            }
        });
    }
}

fn a_lone_flip_in_any_unit_is_found(rig: &mut Rig) {
    rig.block_cycles = BLOCK_CYCLES;
    rig.populate();
    let (cells, blocks) = (rig.flash.bytes(), rig.inspect(|fs| fs.live_blocks().unwrap()));
    let units =
        blocks.iter().flat_map(|&block| (block as usize * BLOCK..).step_by(64).take(BLOCK / 64));
    for unit in units.filter(|&at| cells[at..][..64] != [0xFF; 64]) {
        let rig = rig.fork();
        flip(&rig.flash, unit + 9, 1);
        assert_eq!(rig.scrub().troubles(), [], "at {unit}");
        assert_eq!(rig.live_flips(), 0, "at {unit}");
        rig.assert_intact(&format!("at {unit}"));
    }
}

fn a_scrub_between_two_waves_of_flips_saves_what_both_together_destroy(rig: &mut Rig) {
    let wave = |rig: &Rig, at| {
        (0..BLOCK * BLOCK_COUNT).step_by(64).for_each(|unit| flip(&rig.flash, unit + at, 2))
    };
    rig.populate();
    wave(rig, 3);
    let unscrubbed = rig.fork();
    rig.scrub();
    wave(rig, 7);
    wave(&unscrubbed, 7);
    rig.assert_intact("scrubbed");
    assert!(unscrubbed.contents().is_err());
}

fn a_clean_filesystem_is_only_read(rig: &mut Rig) {
    rig.populate();
    assert_eq!(rig.scrub().changes(), []);
    rig.assert_unwritten();
}

fn only_what_reaches_the_threshold_is_rewritten(rig: &mut Rig) {
    rig.holding(&[("none", 900), ("one", 900), ("two", 900)]);
    let [one, two] = ["one", "two"].map(|name| rig.address(name, 0));
    [(one, 1), (one + 64, 1), (two, 2)]
        .into_iter()
        .for_each(|(at, bits)| flip(&rig.flash, at, bits));
    let scrub = |threshold| rig.scrub_with(Options { threshold, ..PLAIN });
    assert_eq!(scrub(3).changes(), []);
    assert_eq!((scrub(2).changes(), rig.live_flips()), (vec![("/two", Refreshed)], 2));
    assert_eq!(scrub(0).changes(), [("/one", Refreshed)]);

    [0, BLOCK].into_iter().for_each(|at| flip(&rig.flash, at, 1));
    assert_eq!(scrub(2).changes(), []);
    assert_eq!(scrub(1).changes(), [("/", Refreshed)]);
}

fn a_threshold_above_what_the_code_corrects_only_reports_damage(rig: &mut Rig) {
    rig.holding(&[("lost", 900), ("spared", 100), ("worn", 900)]);
    let (lost, spared) = (rig.address("lost", 0), rig.address("spared", 0));
    rig.spoil(lost);
    rig.spoil(spared + 512);
    age(&rig.flash, 1, 1, 2);
    for (threshold, expected) in
        [(3, &[("/lost", Damaged), ("/spared", Refreshed)][..]), (255, &[("/lost", Damaged)])]
    {
        assert_eq!(rig.scrub_with(Options { threshold, ..PLAIN }).except(&[Clean]), expected);
    }
}

fn a_file_is_copied_only_from_its_first_worn_block(rig: &mut Rig) {
    // It fills over half of the filesystem, so a whole copy would not fit.
    let len = 40 * BLOCK_DATA;
    rig.holding(&[("log", len)]);
    for (position, blocks_copied) in
        [(len - 8, 1), (38 * BLOCK_DATA + 400, 3), (31 * BLOCK_DATA, 10)]
    {
        let live = || rig.inspect(|fs| fs.live_blocks().unwrap());
        let before = live();
        flip(&rig.flash, rig.address("log", position), 1);
        rig.flash.reset_counts();
        assert_eq!(rig.scrub().changes(), [("/log", Refreshed)]);
        assert_eq!(live().difference(&before).count(), blocks_copied);
        assert_eq!(rig.flash.counts().erases, blocks_copied as u64);
        rig.assert_healed("copied");
    }
}

fn littlefs_appends_to_a_directory_that_was_rewritten(rig: &mut Rig) {
    rig.holding(&[("a", 10)]);
    age(&rig.flash, 1, 1, 1);
    rig.scrub();
    rig.flash.reset_counts();
    rig.boot(|fs| fs.write("a", b"new")).unwrap();
    rig.expected.tree.insert("a".into(), Some(b"new".into()));
    assert_eq!(rig.flash.counts().erases, 0);
}

fn damage_past_the_end_of_a_file_is_only_wear(rig: &mut Rig) {
    rig.holding(&[("file", 100)]);
    rig.spoil(rig.address("file", 0) + 128);
    assert_eq!(rig.scrub().changes(), [("/file", Refreshed)]);
    rig.assert_healed("refreshed");
}

fn a_directory_with_one_flip_too_many_in_both_blocks_is_mended(rig: &mut Rig) {
    let [_, second, _] = three_commits(rig);
    second.into_iter().for_each(|at| flip(&rig.flash, at, 3));
    let lax = rig.fork().scrub_with(Options { threshold: 255, ..PLAIN });
    assert_eq!(lax.changes(), [("/dir", Refreshed)]);
    assert_eq!(rig.scrub().changes(), [("/dir", Refreshed)]);
    rig.assert_healed("mended");
}

fn a_block_that_a_read_found_worn_goes_first(rig: &mut Rig) {
    rig.holding(&[("a", 200), ("b", 200), ("c/", 0), ("c/d", 200), ("e", 3000), ("f", 200)]);
    for (name, position) in [("b", 0), ("c/d", 0), ("e", 0), ("e", 1000), ("e", 2000)] {
        flip(&rig.flash, rig.address(name, position), 1);
    }
    let paths = rig.boot(|fs| {
        fs.start(PLAIN);
        let mut paths = Vec::new();
        for name in ["e", "c/d"] {
            fs.read(name).unwrap();
            let mut steps = std::iter::from_fn(|| fs.step()).filter(|step| step.1 != Unfinished);
            paths.extend(steps.by_ref().take(2).map(|step| step.0));
        }
        paths.extend(fs.finish().0.into_iter().map(|step| step.0));
        paths.join(" ")
    });
    assert_eq!(paths, "/e / /c/d /a /b /c /c/d /e /f");
    rig.assert_healed("after the pass");
}
