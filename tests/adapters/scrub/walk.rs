//! The order of a scrub's steps, and what may happen between them.

use super::{Pass, Rig};
use crate::support::path;
use crate::tree::Tree;
use eccbd::adapter::littlefs2_08::Scrub;
use eccbd::{Code, Health};

fn nested() -> Tree {
    let names = ["a/", "a/b/", "a/b/c", "a/bb", "a.txt", "ab/", "b/", "b/x", "b/y", "c"];
    Tree::of(&names.map(|name| (name, 100)))
}

#[test]
fn each_pass_takes_one_step_for_each_file_and_directory() {
    let rig: Rig = Rig::holding(&nested());
    let mut scrub = Scrub::new(&rig.probe);
    for _ in 0..2 {
        assert_eq!(
            rig.mounted(|fs| Pass::run(&mut scrub, fs)).paths(),
            ["/", "a.txt", "ab", "a", "a/bb", "a/b", "a/b/c", "b", "b/x", "b/y", "c"]
        );
    }
}

#[test]
fn a_pass_goes_on_after_its_place_is_removed_and_the_filesystem_mounted_again() {
    let rig: Rig = Rig::holding(&nested());
    let mut scrub = Scrub::new(&rig.probe);
    rig.mounted(|fs| {
        while scrub.step(fs).unwrap().path.as_str() != "/a/b/c" {}
        fs.remove_dir_all(&path("a")).unwrap();
        fs.write(&path("a"), b"a file where a directory was").unwrap();
        fs.rename(&path("b/x"), &path("b/z")).unwrap();
    });
    let rest = rig.mounted(|fs| Pass::run(&mut scrub, fs));
    assert_eq!(rest.paths(), ["b", "b/y", "b/z", "c"]);
    assert_eq!(rest.changes(), []);
}

/// littlefs2 can't create such names, but C programs and the `eccbd` command can.
#[test]
fn names_that_are_not_ascii_are_scrubbed() {
    let rig: Rig = Rig::holding(&Tree::of(&[("dXX/", 0), ("dXX/file", 100), ("next", 100)]));
    rename_on_the_medium(&rig, b"dXX", "d\u{e9}".as_bytes());
    rig.flip_everywhere(1);
    assert_eq!(rig.scrub().paths(), ["/", "d\u{e9}", "d\u{e9}/file", "next"]);
    rig.health.take();
    assert_eq!(rig.scrub().changes(), []);
    assert_eq!(rig.health.get(), Health::default());
}

/// Changes a name in a commit of one unit, and mends littlefs's CRC and the check bytes. Both are
/// linear, and littlefs's is the only word of the commit that the old bytes before it give.
fn rename_on_the_medium(rig: &Rig, old: &[u8], new: &[u8]) {
    let littlefs_crc = |bytes: &[u8]| (!crc32fast::hash(bytes)).to_le_bytes();
    let at = rig.find(old) as usize / 8;
    rig.flash.damage(|cells| {
        let (data, check) = cells[at / 64 * 64..][..64].split_at_mut(60);
        let end = (4..=56).find(|&end| data[end..].starts_with(&littlefs_crc(&data[..end])));
        let end = end.expect("the commit fits one unit");
        data[at % 64..][..new.len()].copy_from_slice(new);
        let crc = littlefs_crc(&data[..end]);
        data[end..][..4].copy_from_slice(&crc);
        crate::support::hd6(64).encode(data, check).unwrap();
    });
}
