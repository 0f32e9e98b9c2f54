//! The folder that is packed.

use crate::attributes;
use crate::builder::Item;
use crate::image::commit::Attributes;
use crate::input::cannot_read;
use anyhow::{Context, Result, bail, ensure};
use std::fs;
use std::path::{Path, PathBuf};

const MAX_FILE_LEN: u64 = i32::MAX as u64;
/// Both the host and littlefs look a path up from its start, so the time grows faster than this.
const MAX_DEPTH: usize = 128;
/// A folder that can't fit is listed this far, to name the size that it needs. Links that fan out
/// make one endless.
const MOST_ITEMS_TO_MEASURE: usize = 10_000;

pub struct Listing {
    /// The root comes first, and each directory before its contents, in an order that does not
    /// depend on the host.
    pub items: Vec<Item>,
    pub host_paths: Vec<PathBuf>,
    name_max: u8,
    ancestors: Vec<PathBuf>,
    block_len: u64,
    /// How many more bytes the medium may hold, at most.
    room: u64,
}

impl Listing {
    /// All that lies under `folder`. Links are followed.
    pub fn new(folder: &Path, name_max: u8, block_len: u64, room: u64) -> Result<Self> {
        let metadata = fs::metadata(folder).with_context(|| cannot_read(folder))?;
        ensure!(metadata.is_dir(), "{} is not a folder", folder.display());
        let (items, host_paths, ancestors) = Default::default();
        let mut listing = Self { items, host_paths, name_max, ancestors, block_len, room };
        listing.push(folder, b"/", None);
        listing.add_contents(folder, &[])?;
        Ok(listing)
    }

    /// Gives each item but the root its time on the host.
    pub fn add_times(&mut self) -> Result<()> {
        for (item, path) in self.items.iter_mut().zip(&self.host_paths).skip(1) {
            let time = fs::metadata(path).and_then(|metadata| metadata.modified());
            attributes::set_time(&mut item.attributes, time.with_context(|| cannot_read(path))?);
        }
        Ok(())
    }

    fn push(&mut self, host_path: &Path, path: &[u8], len: Option<u64>) {
        self.items.push(Item { path: path.to_vec(), len, attributes: Attributes::new() });
        self.host_paths.push(host_path.to_owned());
    }

    fn add_contents(&mut self, folder: &Path, prefix: &[u8]) -> Result<()> {
        let real = fs::canonicalize(folder).with_context(|| cannot_read(folder))?;
        let shown = folder.display();
        ensure!(!self.ancestors.contains(&real), "{shown} is a link to a folder that holds it");
        ensure!(
            self.ancestors.len() <= MAX_DEPTH,
            "folders may be nested {MAX_DEPTH} deep, and {shown} lies deeper"
        );
        self.ancestors.push(real);
        let names = fs::read_dir(folder)
            .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
        let mut names: Vec<_> = names.with_context(|| cannot_read(folder))?;
        // littlefs searches a directory from its first name on, so the last goes in first.
        names.sort_by(|a, b| b.as_encoded_bytes().cmp(a.as_encoded_bytes()));
        for name in names {
            let (host_path, name) = (folder.join(&name), name.as_encoded_bytes());
            let (shown, path) = (host_path.display(), [prefix, b"/", name].concat());
            ensure!(
                name.len() <= self.name_max.into(),
                "{shown}: the name has {} bytes, and --name-max is {}",
                name.len(),
                self.name_max
            );
            let metadata = fs::metadata(&host_path).with_context(|| cannot_read(&host_path))?;
            // A directory takes a pair, and any entry its name and two tags in both of one.
            let own_len = if metadata.is_dir() { 2 * self.block_len } else { metadata.len() };
            self.room = self.room.saturating_sub(own_len + name.len() as u64 * 2 + 16);
            ensure!(
                self.room > 0 || self.items.len() < MOST_ITEMS_TO_MEASURE,
                "{} does not fit: the image is full before {shown}, with links followed",
                self.host_paths[0].display()
            );
            if metadata.is_dir() {
                self.push(&host_path, &path, None);
                self.add_contents(&host_path, &path)?;
            } else if metadata.is_file() {
                let len = metadata.len();
                ensure!(len <= MAX_FILE_LEN, "{shown}: littlefs takes files below 2 GiB");
                self.push(&host_path, &path, Some(len));
            } else {
                bail!("{shown} is neither a file nor a folder, so littlefs can't hold it");
            }
        }
        self.ancestors.pop();
        Ok(())
    }
}
