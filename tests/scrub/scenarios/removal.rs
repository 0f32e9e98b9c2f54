//! A damaged file can always be removed: by a call, or by an option of the scrub.

use super::*;
use crate::ways::Booted;

scenarios! {
    a_file_with_lost_pointers_is_removed_however_full_its_directory_is,
    two_files_with_lost_pointers_are_removed,
    the_last_entry_of_a_pair_that_was_split_off_is_removed,
    a_file_whose_pointers_are_garbage_is_removed,
    a_cut_during_the_removal_leaves_no_wrong_data,
    the_call_removes_any_file_and_nothing_else,
    the_option_spares_what_is_only_worn_or_in_doubt,
    a_directory_that_is_damaged_elsewhere_does_not_keep_a_file_from_being_removed,
}

/// Its last block is number 4, which has three pointers.
const LEN: usize = 4000;

fn lose_pointers(rig: &Rig, names: &[&str]) {
    let heads: Vec<_> = names.iter().map(|name| rig.address(name, LEN - 1) / BLOCK).collect();
    heads.into_iter().for_each(|head| rig.spoil(head * BLOCK + 20));
}

/// Adds small files until littlefs has needed a block, or can't find one. Returns those that it made.
fn jam(fs: &mut dyn Booted) -> Vec<String> {
    let names = (0..40).map(|index| format!("s{index:02}"));
    names.take_while(|name| fs.write(name, &[]).is_ok()).collect()
}

/// Removes `names` from a copy in each of the two ways, at once and after other writes.
#[track_caller]
fn assert_removable(original: &Rig, names: &[&str], case: &str) {
    for (is_option, is_jammed) in [(false, false), (true, false), (false, true), (true, true)] {
        let (mut rig, case) =
            (original.fork(), format!("{case}, option {is_option}, jammed {is_jammed}"));
        let added = rig.boot(|fs| {
            let added = if is_jammed { jam(fs) } else { Vec::new() };
            fs.start(if is_option { REMOVING } else { PLAIN });
            if is_option {
                let expected: Vec<_> = names.iter().map(|&name| (name, Removed)).collect();
                // The write that failed can leave a part of a commit, as a power cut does.
                let harmless = &[Clean, Refreshed, Torn][..if is_jammed { 3 } else { 2 }];
                assert_eq!(fs.finish().except(harmless), expected, "{case}");
            } else {
                names.iter().for_each(|name| assert_eq!(fs.force_remove(name), Ok(()), "{case}"));
            }
            assert_eq!(fs.write("new", &[7; 2000]), Ok(()), "{case}");
            added
        });
        rig.expected.tree.retain(|path, _| !names.contains(&format!("/{path}").as_str()));
        rig.expected.tree.extend(added.into_iter().map(|name| (name, Some(Vec::new()))));
        rig.expected.tree.insert("new".into(), Some(vec![7; 2000]));
        rig.assert_intact(&case);
    }
}

/// Calls `check` with a copy of the filesystem after each of many small files is added.
fn as_it_fills(rig: &mut Rig, check: impl Fn(&Rig, &str)) {
    for count in 0..24 {
        check(&rig.fork(), &format!("{count} files"));
        rig.extend(|fs| fs.write(&format!("a{count:02}"), &noise(count, 40)).unwrap());
    }
}

fn a_file_with_lost_pointers_is_removed_however_full_its_directory_is(rig: &mut Rig) {
    rig.holding(&[("big", LEN)]);
    as_it_fills(rig, |rig, case| {
        lose_pointers(rig, &["big"]);
        assert_removable(rig, &["/big"], case);
        // A flip at the end of the log makes littlefs compact.
        age(&rig.flash, 1, 1, 1);
        assert_removable(rig, &["/big"], case);
    });
}

fn two_files_with_lost_pointers_are_removed(rig: &mut Rig) {
    rig.holding(&[("big", LEN), ("large", LEN)]);
    as_it_fills(rig, |rig, case| {
        lose_pointers(rig, &["big", "large"]);
        assert_removable(rig, &["/big", "/large"], case);
    });
}

fn the_last_entry_of_a_pair_that_was_split_off_is_removed(rig: &mut Rig) {
    rig.holding(&[("d/", 0), ("d/z", LEN), ("other", LEN)]);
    let pairs = |rig: &Rig| rig.inspect(|fs| fs.live_blocks().unwrap().len() - 10) / 2;
    let name = |index| format!("d/m{index:02}");
    rig.extend(|fs| {
        (0..16).for_each(|index| fs.write(&name(index), &[0; 40]).unwrap());
        (0..16).for_each(|index| fs.remove(&name(index)).unwrap());
    });
    assert_eq!(pairs(rig), 3, "the root, and two for the directory");
    for turn in 0..16 {
        let damaged = rig.fork();
        lose_pointers(&damaged, &["d/z", "other"]);
        assert_removable(&damaged, &["/d/z", "/other"], &format!("turn {turn}"));
        rig.extend(|fs| fs.set_attribute("d", 0, &[turn]).unwrap());
    }
}

fn a_file_whose_pointers_are_garbage_is_removed(rig: &mut Rig) {
    rig.holding(&[("big", LEN)]);
    // littlefs follows the second pointer of this block when it looks for free ones.
    for (pointer, value) in [(0, 0x0BAD_F00D_u32), (1, 0x0BAD_F00D), (1, u32::MAX)] {
        let rig = rig.fork();
        let head = rig.address("big", LEN - 1) / BLOCK;
        forge(&rig.flash, head, |data| {
            data[4 * pointer..][..4].copy_from_slice(&value.to_le_bytes())
        });
        assert_eq!(rig.scrub().changes(), [("/big", Damaged)]);
        if pointer == 1 {
            assert_removable(&rig, &["/big"], &format!("{value:#x}"));
        } else {
            assert_eq!(rig.scrub_with(REMOVING).changes(), [("/big", Removed)]);
        }
    }
}

fn a_cut_during_the_removal_leaves_no_wrong_data(rig: &mut Rig) {
    rig.holding(&[("big", LEN)]);
    rig.extend(|fs| (0..7).for_each(|index| fs.write(&format!("a{index}"), &[index; 40]).unwrap()));
    lose_pointers(rig, &["big"]);
    for options in [PLAIN, REMOVING] {
        let work = |fs: &mut dyn Booted| {
            fs.pass(options);
            let _ = fs.force_remove("big");
        };
        let cuts = rig.cut_everywhere(Tear::ALL.len(), work, |rig, cut| {
            let read = rig.boot(|fs| fs.read("big"));
            assert!([Err(LFS_ERR_CORRUPT), Err(LFS_ERR_NOENT)].contains(&read), "{cut}: {read:?}");
            rig.scrub_with(REMOVING);
            rig.expected.tree.remove("big");
            rig.assert_healed(cut);
        });
        assert!(cuts >= 2 * Tear::ALL.len());
    }
}

fn the_call_removes_any_file_and_nothing_else(rig: &mut Rig) {
    rig.holding(&[("d/", 0), ("d/inline", 9), ("d/kept", 9), ("empty/", 0), ("whole", LEN)]);
    rig.boot(|fs| {
        fs.start(PLAIN);
        for (path, error) in [
            ("/", LFS_ERR_ISDIR),
            ("d", LFS_ERR_ISDIR),
            ("d/none", LFS_ERR_NOENT),
            ("whole/none", LFS_ERR_NOTDIR),
            ("empty", LFS_ERR_ISDIR),
        ] {
            assert_eq!(fs.force_remove(path), Err(error), "{path}");
        }
        rig.assert_unwritten();
        assert_eq!((fs.force_remove("/d/./inline"), fs.force_remove("whole")), (Ok(()), Ok(())));
        assert_eq!(fs.finish().paths(), ["/", "/d", "/d/kept", "/empty"]);
    });
    rig.expected.tree.retain(|path, _| ["d", "d/kept", "empty"].contains(&path.as_str()));
}

fn the_option_spares_what_is_only_worn_or_in_doubt(rig: &mut Rig) {
    let [_, second, _] = three_commits(rig);
    flip(&rig.flash, rig.address("a", 0), 2);
    assert_eq!(rig.scrub_with(REMOVING).changes(), [("/a", Refreshed)]);
    rig.spoil(rig.address("dir/file", 0));
    rig.spoil_both(second);
    rig.flash.reset_counts();
    rig.boot(|fs| {
        assert!(!fs.pass(REMOVING).has(Removed));
        assert_eq!(fs.force_remove("dir/file"), Err(LFS_ERR_CORRUPT));
    });
    rig.assert_unwritten();
}

fn a_directory_that_is_damaged_elsewhere_does_not_keep_a_file_from_being_removed(rig: &mut Rig) {
    let [_, second, _] = three_commits(rig);
    rig.spoil(rig.address("a", 0));
    rig.spoil_both(second);
    assert_eq!(rig.scrub_with(REMOVING).troubles()[..2], [("/a", Removed), ("/dir", Damaged)]);
    rig.expected.tree.remove("a");
}
