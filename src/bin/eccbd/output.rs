//! Output files, which appear whole or not at all, and never in the place of an input.

use anyhow::{Context, Result, bail, ensure};
use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// A file being written under a temporary name. Dropped before [`commit`](Self::commit), it
/// leaves nothing behind.
pub struct Output {
    file: BufWriter<NamedTempFile>,
    path: PathBuf,
    force: bool,
}

impl Output {
    /// Refuses a `path` that exists unless `force` is set.
    pub fn create(path: &Path, force: bool) -> Result<Self> {
        check_destination(path, force, &[])?;
        let mut builder = tempfile::Builder::new();
        builder.prefix(".eccbd-");
        // The mode of any new file, less the umask.
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let folder = folder_of(path);
        ensure!(folder.is_dir(), "the folder {} does not exist", folder.display());
        let file = builder.tempfile_in(folder).with_context(|| cannot_write(path))?;
        Ok(Self { file: BufWriter::with_capacity(1 << 16, file), path: path.to_owned(), force })
    }

    /// Gives the file its name, once its bytes would survive a power cut.
    pub fn commit(mut self) -> Result<()> {
        let synced = self.file.flush().and_then(|()| self.file.get_ref().as_file().sync_all());
        synced.with_context(|| cannot_write(&self.path))?;
        self.commit_unsynced()
    }

    /// Gives the file its name without waiting for the disk, for one of very many files.
    pub fn commit_unsynced(self) -> Result<()> {
        let Self { file, path, force } = self;
        let file = file.into_inner().map_err(io::IntoInnerError::into_error);
        let file = file.with_context(|| cannot_write(&path))?;
        let renamed = if force { file.persist(&path) } else { file.persist_noclobber(&path) };
        renamed.map(drop).map_err(io::Error::from).with_context(|| cannot_write(&path))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Refuses what [`Output::create`] would, and one of `inputs` in any case. Call it first.
pub fn check_destination(path: &Path, force: bool, inputs: &[&Path]) -> Result<()> {
    refuse_dash(path)?;
    if fs::symlink_metadata(path).is_err() {
        return Ok(());
    }
    let name = path.display();
    if inputs.iter().any(|input| is_same_file(input, path)) {
        bail!("{name} is an input, which is never overwritten; choose another output");
    }
    // A rename would put a file in the place of a device or a pipe.
    let replaceable = fs::metadata(path).map_or(true, |metadata| metadata.is_file());
    ensure!(replaceable, "{name} exists and is not a regular file; choose another output");
    ensure!(force, "{name} exists; use --force to overwrite it");
    Ok(())
}

/// Standard output carries the report, and could not take an output back.
pub fn refuse_dash(path: &Path) -> Result<()> {
    ensure!(
        path.as_os_str() != "-",
        "an output can't be standard output; give it a name, or ./- if you mean that one"
    );
    Ok(())
}

/// The folder that holds `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path| {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path).map(|metadata| (metadata.dev(), metadata.ino()))
    };
    #[cfg(not(unix))]
    let identity = fs::canonicalize;
    matches!((identity(a), identity(b)), (Ok(a), Ok(b)) if a == b)
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
