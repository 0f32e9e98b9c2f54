//! The folder that is packed.

use crate::input::cannot_read;
use anyhow::{Context, Result, bail, ensure};
use std::fs;
use std::path::{Path, PathBuf};

const MAX_FILE_LEN: u64 = i32::MAX as u64;

pub struct Item {
    pub host_path: PathBuf,
    pub image_path: Vec<u8>,
    /// `None` for a directory.
    pub len: Option<u64>,
}

/// All that lies under `folder`, each directory before its contents, in an order that does not
/// depend on the host. Links are followed.
pub fn list(folder: &Path, name_max: u8) -> Result<Vec<Item>> {
    let metadata = fs::metadata(folder).with_context(|| cannot_read(folder))?;
    ensure!(metadata.is_dir(), "{} is not a folder", folder.display());
    let mut items = Vec::new();
    add_contents(folder, &[], name_max, &mut Vec::new(), &mut items)?;
    Ok(items)
}

fn add_contents(
    folder: &Path,
    prefix: &[u8],
    name_max: u8,
    ancestors: &mut Vec<PathBuf>,
    items: &mut Vec<Item>,
) -> Result<()> {
    let real = fs::canonicalize(folder).with_context(|| cannot_read(folder))?;
    ensure!(!ancestors.contains(&real), "{} is a link to a folder that holds it", folder.display());
    ancestors.push(real);
    let names = fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
    let mut names: Vec<_> = names.with_context(|| cannot_read(folder))?;
    // littlefs searches a directory from its first name on, so the last goes in first.
    names.sort_by(|a, b| b.as_encoded_bytes().cmp(a.as_encoded_bytes()));
    for name in names {
        let (host_path, name) = (folder.join(&name), name.as_encoded_bytes());
        let (shown, image_path) = (host_path.display(), [prefix, b"/", name].concat());
        ensure!(
            name.len() <= name_max.into(),
            "{shown}: the name has {} bytes, and --name-max is {name_max}",
            name.len()
        );
        let metadata = fs::metadata(&host_path).with_context(|| cannot_read(&host_path))?;
        if metadata.is_dir() {
            items.push(Item {
                host_path: host_path.clone(),
                image_path: image_path.clone(),
                len: None,
            });
            add_contents(&host_path, &image_path, name_max, ancestors, items)?;
        } else if metadata.is_file() {
            ensure!(metadata.len() <= MAX_FILE_LEN, "{shown}: littlefs takes files below 2 GiB");
            items.push(Item { host_path, image_path, len: Some(metadata.len()) });
        } else {
            bail!("{shown} is neither a file nor a folder, so littlefs can't hold it");
        }
    }
    ancestors.pop();
    Ok(())
}
