//! Any filesystem, however tangled, unpacks inside its folder, and no damaged file passes as whole.
//!
//! The input is a plain littlefs image. The harness mends its commits' CRCs and adds the check
//! bytes, or no mutation would get as far as the directories.

#![no_main]

use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::{Blank, Code, CodeConfig};
use eccbd_fuzz::dump::Dump;
use eccbd_fuzz::forge::{BLOCK_DATA_LEN, mend_commits};
use eccbd_fuzz::image::detect::{Scope, detect};
use eccbd_fuzz::image::volume::Volume;
use eccbd_fuzz::image::{Reach, examine};
use eccbd_fuzz::layout::LayoutOptions;
use eccbd_fuzz::names::Names;
use std::collections::HashSet;
use std::path::Component;

/// A codeword whose data ends in 0xDE is made uncorrectable.
fn protect(plain: &[u8]) -> Vec<u8> {
    let mut code = Crc::new(&CRC32_HD6, CodeConfig::new(64)).unwrap();
    let mut plain = plain.to_vec();
    plain.resize(plain.len().next_multiple_of(BLOCK_DATA_LEN), 0xFF);
    plain.chunks_mut(BLOCK_DATA_LEN).for_each(mend_commits);
    let codewords = plain.chunks(60).flat_map(|data| {
        let mut check = [0; 4];
        code.encode(data, &mut check).unwrap();
        check[0] ^= if data[59] == 0xDE { 0b111 } else { 0 };
        [data, &check].concat()
    });
    codewords.collect()
}

libfuzzer_sys::fuzz_target!(|plain: &[u8]| {
    let options = LayoutOptions {
        code: "crc32-hd6".parse().ok(),
        codeword: Some(64),
        blank: Some(Blank::Ones),
        erase_size: Some(512),
        offset: Some(0),
        ..LayoutOptions::default()
    };
    let Ok(mut dump) = Dump::from_bytes(&protect(plain)) else { return };
    let Ok(found) = detect(&mut dump, &options, Scope::Filesystem) else { return };
    if Volume::new(&dump, &found).is_err() {
        return;
    }
    // A deep search is slow, so only a few inputs get one.
    let is_deep = plain.len() % 64 == 63;
    let reach = Reach { is_deep, counts_all: true };
    let mut examination = examine(&dump, found, reach, &mut |_, _, _, _| {}).unwrap();
    let Some(tree) = &examination.tree else { return };
    assert_eq!(tree.in_order().len(), tree.entries.len());

    let (names, mut paths) = (Names::new(tree, true), HashSet::new());
    for (index, entry) in tree.entries.iter().enumerate().skip(1) {
        let path = names.path(tree, index);
        assert!(path.components().all(|part| matches!(part, Component::Normal(_))), "{path:?}");
        let text = path.to_str().unwrap().to_lowercase();
        assert!(!text.contains(char::is_control), "{path:?}");
        assert!(paths.insert(text), "two entries are saved as {path:?}");
        if !entry.lacks_bytes && !entry.is_directory() {
            let mut bytes = Vec::new();
            let verified = entry.copy(&mut examination.volume, &mut bytes);
            assert!(verified.unwrap() || entry.loss.is_some(), "{path:?} passes as whole");
            assert!(bytes.len() as u64 == entry.size() || entry.loss.is_some());
        }
    }
});
