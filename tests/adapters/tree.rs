//! All that an application can see of a littlefs2 filesystem, as a value to compare.

use crate::support::{path, pattern, read_file};
use eccbd::sim::Rng;
use littlefs2::driver::Storage;
use littlefs2::fs::Filesystem;
use littlefs2::io;
use std::collections::BTreeMap;

/// The scrub tries attributes from 0 on, so these are the ones that it could harm.
const ATTRIBUTES: [u8; 3] = [0, 1, 2];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Node {
    /// `None` for a directory.
    pub data: Option<Vec<u8>>,
    pub attributes: BTreeMap<u8, Vec<u8>>,
}

/// Nodes by their paths, which have no leading slash. The root's is `/`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tree(pub BTreeMap<String, Node>);

impl Tree {
    /// A path that ends in a slash is a directory, and any other a file of the given length.
    pub fn of(entries: &[(&str, usize)]) -> Self {
        let nodes = entries.iter().zip(1..).map(|(&(name, len), seed)| {
            let data = (!name.ends_with('/')).then(|| pattern(seed, len));
            (name.trim_end_matches('/').to_owned(), Node { data, ..Node::default() })
        });
        Self(nodes.chain([("/".to_owned(), Node::default())]).collect())
    }

    /// Nested and empty directories, and empty, inline and long files, some with attributes.
    pub fn random(rng: &mut Rng, count: u32, block_len: u64) -> Self {
        let (mut tree, mut directories) = (Self::of(&[]), vec![String::new()]);
        for index in 0..count {
            let parent = &directories[rng.below(directories.len() as u64) as usize];
            let name = format!("{parent}{}{index}", "n".repeat(rng.below(4) as usize));
            let len = [0, 12, 12, 3 * block_len][rng.below(4) as usize];
            let data = rng.chance(0.75).then(|| pattern(index, rng.below(len + 1) as usize));
            if data.is_none() {
                directories.push(format!("{name}/"));
            }
            tree.0.insert(name, Node { data, ..Node::default() });
        }
        for node in tree.0.values_mut() {
            let ids = &ATTRIBUTES[..rng.below(3) as usize];
            node.attributes =
                ids.iter().map(|&id| (id, pattern(rng.below(99) as u32, 5))).collect();
        }
        tree
    }

    pub fn write<S: Storage>(&self, fs: &Filesystem<S>) {
        for (name, node) in &self.0 {
            match &node.data {
                Some(data) => fs.write(&path(name), data).unwrap(),
                None if name == "/" => {}
                None => fs.create_dir(&path(name)).unwrap(),
            }
            for (&id, value) in &node.attributes {
                fs.set_attribute(&path(name), id, value).unwrap();
            }
        }
    }

    pub fn read<S: Storage>(fs: &Filesystem<S>) -> io::Result<Self> {
        let (mut tree, mut unread) = (BTreeMap::new(), vec![("/".to_owned(), true)]);
        while let Some((name, is_directory)) = unread.pop() {
            let mut node = Node::default();
            if is_directory {
                fs.read_dir_and_then(&path(name.trim_start_matches('/')), |entries| {
                    entries.skip(2).try_for_each(|entry| {
                        entry.map(|e| unread.push((e.path().to_string(), e.file_type().is_dir())))
                    })
                })?;
            } else {
                node.data = Some(read_file(fs, &path(&name))?);
            }
            for id in ATTRIBUTES {
                if let Some(attribute) = fs.attribute(&path(&name), id, &mut [0; 16])? {
                    node.attributes.insert(id, attribute.data().to_vec());
                }
            }
            tree.insert(name, node);
        }
        Ok(Self(tree))
    }
}
