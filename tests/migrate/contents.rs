//! All that an application can see of a filesystem, and ways to fill one.

use crate::common::bindings::*;
pub use crate::common::words::noise;
use crate::common::{Fs, LfsResult, Tree};
use eccbd::sim::Rng;
use std::collections::BTreeMap;

const ATTRIBUTES: [u8; 3] = [0, 0x74, 0xFF];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contents {
    pub tree: Tree,
    pub attributes: BTreeMap<(String, u8), Vec<u8>>,
    /// The disk version, the block count, and the limits of names, files and attributes.
    pub superblock: [u32; 5],
}

impl Contents {
    pub fn read(fs: &Fs) -> LfsResult<Self> {
        let (tree, mut attributes, mut it) = (fs.tree()?, BTreeMap::new(), lfs_fsinfo::default());
        for path in tree.keys().map(String::as_str).chain(["/"]) {
            for kind in ATTRIBUTES {
                attributes
                    .extend(fs.attribute(path, kind)?.map(|it| ((path.to_owned(), kind), it)));
            }
        }
        // SAFETY: the filesystem is mounted.
        assert_eq!(unsafe { lfs_fs_stat(fs.as_ptr(), &mut it) }, 0);
        let superblock = [it.disk_version, it.block_count, it.name_max, it.file_max, it.attr_max];
        Ok(Self { tree, attributes, superblock })
    }
}

/// Makes, changes, renames and removes things at random, so that logs have history and the free
/// blocks are scattered, until `blocks` are in use. No file is longer than `longest`.
pub fn fill(fs: &Fs, rng: &mut Rng, blocks: usize, longest: u64) {
    let (mut folders, mut files) = (vec![String::new()], Vec::<String>::new());
    for step in 0.. {
        let used = fs.live_blocks().unwrap().len();
        if used == blocks && step > 20 {
            break;
        }
        let mut pick =
            |from: &[String]| from.get(rng.below(from.len().max(1) as u64) as usize).cloned();
        let (folder, file) = (pick(&folders).unwrap(), pick(&files));
        let name = format!(
            "{folder}/{}{step}",
            "é name".chars().take(rng.below(6) as usize).collect::<String>()
        );
        let choice = if used > blocks { 0 } else { rng.below(12) };
        match (choice, file) {
            (0, Some(file)) => {
                fs.remove(&file).unwrap();
                files.retain(|it| *it != file);
            }
            // Only directories are left, and they can't shrink.
            (0, None) if used > blocks => break,
            (1, Some(file)) => {
                fs.rename(&file, &name).unwrap();
                *files.iter_mut().find(|it| **it == file).unwrap() = name;
            }
            (2, _) if folders.len() <= blocks / 6 => {
                fs.mkdir(&name).unwrap();
                folders.push(name);
            }
            (3 | 4, file) => {
                let path = file.filter(|_| choice == 3).unwrap_or(format!("{folder}/"));
                let (kind, len) = (ATTRIBUTES[rng.below(3) as usize], rng.below(12) as usize);
                fs.set_attribute(&path, kind, &noise(step, len)).unwrap();
            }
            (5, Some(file)) => fs.append(&file, &noise(step, rng.below(100) as usize)).unwrap(),
            _ => {
                let most = [0, 40, longest, longest][rng.below(4) as usize];
                let mut data = noise(step, rng.below(most + 1) as usize);
                if rng.chance(0.1) {
                    data.fill(0xFF);
                }
                fs.write(&name, &data).unwrap();
                files.push(name);
            }
        }
    }
}
