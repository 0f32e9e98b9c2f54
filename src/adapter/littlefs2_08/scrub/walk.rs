//! A walk over the tree that remembers only a path, so the tree may change between its steps.
//!
//! It visits a directory before its contents, and those in the order of their names' bytes.
//! Paths have no leading slash, which would put the longest names out of littlefs2's reach.
//! They are never taken apart by littlefs2's methods, which refuse names that are not ASCII.

use super::Outcome;
use littlefs2::driver::Storage;
use littlefs2::fs::{DirEntry, Filesystem};
use littlefs2::io;
use littlefs2::path;
use littlefs2::path::{Path, PathBuf};

#[derive(Debug)]
pub(super) struct Walk {
    /// What was visited last. The root is empty.
    path: PathBuf,
    state: State,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    BeforeRoot,
    BeforeContents,
    AfterContents,
}

/// Where a walk has stopped.
pub(super) enum Stop {
    File,
    Directory,
    /// At a directory whose remaining contents it could not reach.
    Unlisted(Outcome),
    End,
}

impl Walk {
    pub(super) const fn new() -> Self {
        Self { path: PathBuf::new(), state: State::BeforeRoot }
    }

    pub(super) fn path(&self) -> &Path {
        if self.path.is_empty() { path!("/") } else { &self.path }
    }

    /// Writes the path as users see it: with a leading slash, if that fits.
    pub(super) fn show(&self, shown: &mut PathBuf) {
        shown.clear();
        if self.path.is_empty() || bytes(&self.path).len() < PathBuf::MAX_SIZE {
            shown.push(path!("/"));
        }
        shown.push(&self.path);
    }

    /// Makes the next stop the end of the pass.
    pub(super) fn abandon(&mut self) {
        self.path.clear();
        self.state = State::AfterContents;
    }

    /// Not inlined, so that its paths leave the stack before the rewriting starts.
    #[inline(never)]
    pub(super) fn advance<S: Storage>(
        &mut self,
        fs: &Filesystem<'_, S>,
        settle: impl FnOnce() -> Result<(), Outcome>,
    ) -> Stop {
        if self.path.is_empty() && self.state == State::AfterContents {
            *self = Self::new();
            return Stop::End;
        }
        if let Err(outcome) = settle() {
            self.abandon();
            return Stop::Unlisted(outcome);
        }
        if self.state == State::BeforeRoot {
            return self.stop_at(&PathBuf::new(), Stop::Directory);
        }

        // Go down the old path. The deepest directory with a later name in it has the next stop.
        let (mut next, mut stop) = (PathBuf::new(), Stop::End);
        let mut directory = PathBuf::new();
        loop {
            let rest = bytes(&self.path).get(bytes(&directory).len()..).unwrap_or_default();
            let mut names = rest.split(|&byte| byte == b'/').filter(|name| !name.is_empty());
            let visited = names.next().unwrap_or_default();
            let goes_deeper = names.next().is_some() || self.state == State::BeforeContents;

            let (mut below, mut has_next) = (None, false);
            let listed = list(fs, &directory, |entry| {
                let name = bytes(entry.file_name());
                if name == visited && goes_deeper && entry.file_type().is_dir() {
                    below = Some(entry.path().into());
                } else if name > visited && (!has_next || bytes(entry.path()) < bytes(&next)) {
                    (next, has_next) = (entry.path().into(), true);
                    stop = if entry.file_type().is_dir() { Stop::Directory } else { Stop::File };
                }
            });
            match (listed, below) {
                (Err(error), _) => {
                    return self.stop_at(&directory, Stop::Unlisted(Outcome::of_reading(error)));
                }
                (Ok(()), Some(below)) => directory = below,
                (Ok(()), None) => return self.stop_at(&next, stop),
            }
        }
    }

    fn stop_at(&mut self, path: &PathBuf, stop: Stop) -> Stop {
        self.path.clone_from(path);
        self.state = match stop {
            Stop::Directory if can_list(path) => State::BeforeContents,
            Stop::Directory | Stop::File | Stop::Unlisted(_) => State::AfterContents,
            Stop::End => State::BeforeRoot,
        };
        stop
    }
}

/// Calls `visit` with each entry of `directory` but `.` and `..`.
fn list<S: Storage>(
    fs: &Filesystem<'_, S>,
    directory: &Path,
    mut visit: impl FnMut(&DirEntry),
) -> io::Result<()> {
    fs.read_dir_and_then(directory, |entries| {
        entries.skip(2).try_for_each(|entry| entry.map(|entry| visit(&entry)))
    })
}

/// Whether littlefs2 can make a path for the entries that every directory has.
pub(super) fn can_list(directory: &Path) -> bool {
    has_room_for(directory, path!(".."))
}

/// Whether littlefs2 can join `name` to `directory`. It panics if not.
pub(super) fn has_room_for(directory: &Path, name: &Path) -> bool {
    bytes(directory).len() + 1 + bytes(name).len() <= PathBuf::MAX_SIZE
}

pub(super) fn bytes(path: &Path) -> &[u8] {
    path.as_str().as_bytes()
}
