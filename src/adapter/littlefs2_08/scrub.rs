//! The scrub, in littlefs2's terms.

use super::host::{Mounted, as_path};
use super::watch::Watch;
use super::{Length, Medium, Protected};
use crate::scrub::{self, Action, Host, Summary};
use crate::{Code, Observer};
use littlefs2::fs::Filesystem;
use littlefs2::io;
use littlefs2::path::{Path, PathBuf};

/// Rewrites the files and directories that need correction, one at each [`step`](Self::step).
///
/// ```
/// use eccbd::adapter::littlefs2_08::{Outcome, OverDevice, Protected, Scrub};
/// # use eccbd::{CodeConfig, Ram, crc::{CRC32_HD6, Crc}};
/// use littlefs2::{consts::U60, fs::Filesystem};
/// # let medium = OverDevice::<_, 4096, 16>::new(Ram::new([0xFF; 65536], 4096)?);
/// # let code = Crc::new(&CRC32_HD6, CodeConfig::new(64))?;
///
/// let mut storage = Protected::<_, 64, U60>::new(medium, code)?;
/// # Filesystem::format(&mut storage).unwrap();
/// storage.device_mut().bytes_mut()[9] ^= 1;
///
/// let mut allocation = Filesystem::allocate();
/// let mut fs = Filesystem::mount(&mut allocation, &mut storage).unwrap();
/// let mut scrub = Scrub::new();
/// let step = scrub.step(&mut fs).unwrap();
/// assert_eq!((step.path.as_str(), step.outcome), ("/", Outcome::Refreshed));
/// while scrub.step(&mut fs).is_some() {}
/// assert_eq!(scrub.summary().codewords_corrected, 1);
/// # Ok::<(), eccbd::ConfigError>(())
/// ```
///
/// A file that is open would go on reading the blocks that a scrub has freed. So a step borrows
/// the whole filesystem, and none can be:
///
/// ```compile_fail,E0502
/// # use eccbd::{adapter::littlefs2_08::*, crc::Crc, Ram};
/// # use littlefs2::{consts::U60, fs::Filesystem, path};
/// # type Disk = Protected<OverDevice<Ram<Vec<u8>>, 4096, 16>, 64, U60, Crc>;
/// fn scrub_while_open(mut fs: Filesystem<Disk>, mut scrub: Scrub) {
///     fs.open_file_and_then(path!("log"), |_file| Ok(scrub.step(&mut fs).is_some()));
/// }
/// ```
#[derive(Debug)]
pub struct Scrub {
    pass: scrub::Scrub,
    /// With room for a slash and a NUL.
    path: [u8; PathBuf::MAX_SIZE + 2],
    /// Tells this scrub from others of the same storage, once it is not 0.
    mark: u32,
    has_ended: bool,
}

/// What a [`Scrub`] did with one file or directory.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[must_use = "the outcome may be a loss"]
pub struct Step<'a> {
    /// `/` for the root directory and the superblock, and otherwise a path such as `/logs/today`.
    /// Only a path that fills all of littlefs2's 255 bytes goes without the leading slash.
    pub path: &'a Path,
    /// What became of it.
    pub outcome: Outcome,
    /// Of a file that is damaged, removed or erased: the first byte that is lost.
    pub lost_offset: Option<u32>,
}

/// What became of a file or directory. Small files that littlefs keeps inline count as part of
/// their directory.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// No codeword reached the threshold, and nothing was written.
    Clean,
    /// It was rewritten, and now reads below the threshold.
    Refreshed,
    /// A directory was rewritten without what an unfinished write had left behind its log.
    Torn,
    /// It was rewritten, or tried, and still reaches the threshold: bits are stuck or waver.
    Stuck,
    /// The directory has entries whose paths are too long for littlefs2, and they are passed over.
    Skipped,
    /// It needs rewriting, but a damaged directory is in the way, or a codeword that fails on some
    /// reads only. A later pass may succeed.
    Held,
    /// The filesystem has no room for a copy. Nothing is lost; remove something and scrub again.
    NoSpace,
    /// littlefs or the driver gave this error. Nothing more is lost.
    Failed(io::Error),
    /// A file can't be read in full, or a directory has lost the same commits from both its blocks.
    /// It was left as it is. A format after the next failed check repairs the directory.
    Damaged,
    /// The file was damaged, and is gone under [`Scrub::with_damaged_files_removed`].
    Removed,
    /// The file's first block is wholly erased, and reads so without an error. It is lost, unless
    /// the application wrote such bytes there.
    Erased,
    /// The step went into rebuilding a mirror's side, with about four erases. That comes first in a pass.
    Rebuilding,
}

impl Default for Scrub {
    fn default() -> Self {
        Self::new()
    }
}

impl Scrub {
    /// A scrub with a threshold of one bit.
    pub const fn new() -> Self {
        let mut path = [0; _];
        path[0] = b'/';
        Self { pass: scrub::Scrub::new(0, false), path, mark: 0, has_ended: false }
    }

    /// Rewrites only what has a codeword with at least `bits` corrected. 0 counts as 1, or on NAND
    /// as the chip's threshold. Above what the code corrects, no wear reaches it: the scrub then
    /// only reports damage, and rewrites what has an uncorrectable codeword that it can spare.
    #[must_use]
    pub const fn with_threshold(mut self, bits: u8) -> Self {
        self.pass.threshold = bits as u32;
        self
    }

    /// Removes each file that can't be read in full.
    #[must_use]
    pub const fn with_damaged_files_removed(mut self) -> Self {
        self.pass.removes_damaged = true;
        self
    }

    /// Scrubs the next file or directory, in the order in which littlefs lists them. `None` ends a
    /// pass, and the call after it starts another. Between steps the filesystem may be changed in
    /// any way, or mounted again.
    pub fn step<M: Medium, const UNIT_LEN: usize, N: Length, C: Code, O: Observer>(
        &mut self,
        fs: &mut Filesystem<'_, Protected<M, UNIT_LEN, N, C, O, impl Watch>>,
    ) -> Option<Step<'_>> {
        if self.has_ended {
            self.pass = scrub::Scrub::new(self.pass.threshold, self.pass.removes_damaged);
            self.path = Self::new().path;
        }
        let outcome = Mounted::with(fs, |host| {
            let mark = host.storage().state.mark_for(&mut self.mark);
            match self.pass.step(host, &mut self.path, mark, 0) {
                Ok(outcome) => outcome.map(Outcome::of),
                Err(code) => Some(Outcome::Failed(error(code))),
            }
        });
        self.has_ended = outcome.is_none();
        let path = as_path(self.path.get(self.pass.path_start..)?);
        Some(Step { path, outcome: outcome?, lost_offset: self.pass.lost_offset })
    }

    /// What this pass has found so far; or all of it, once a step has given `None`.
    pub const fn summary(&self) -> Summary {
        self.pass.summary
    }

    /// Removes a file, even where littlefs2 can't because a file's block pointers are lost. The
    /// error is `CORRUPTION` if a damaged directory is in the way.
    pub fn remove<M: Medium, const UNIT_LEN: usize, N: Length, C: Code, O: Observer>(
        &mut self,
        fs: &mut Filesystem<'_, Protected<M, UNIT_LEN, N, C, O, impl Watch>>,
        path: &Path,
    ) -> io::Result<()> {
        Mounted::with(fs, |host| {
            let refusals = host.guard().findings.refusals;
            match host.act(Action::Remove(path.as_str_ref_with_trailing_nul().as_bytes())) {
                0 => Ok(()),
                _ if host.guard().findings.refusals != refusals => Err(io::Error::CORRUPTION),
                code => Err(error(code)),
            }
        })
    }
}

fn error(code: i32) -> io::Error {
    io::Error::new(code).unwrap_or(io::Error::IO)
}

impl Outcome {
    fn of(outcome: scrub::Outcome) -> Self {
        match outcome {
            scrub::Outcome::Clean => Self::Clean,
            scrub::Outcome::Refreshed => Self::Refreshed,
            scrub::Outcome::Stuck => Self::Stuck,
            scrub::Outcome::Torn => Self::Torn,
            scrub::Outcome::NoSpace => Self::NoSpace,
            scrub::Outcome::Erased => Self::Erased,
            // No file is open during a step, and an entry has no budget.
            scrub::Outcome::Held | scrub::Outcome::Open => Self::Held,
            scrub::Outcome::Unfinished => Self::Rebuilding,
            scrub::Outcome::PathTooLong => Self::Skipped,
            scrub::Outcome::Damaged => Self::Damaged,
            scrub::Outcome::Removed => Self::Removed,
        }
    }
}

// By hand, because littlefs2's own types have the trait only under a feature of that crate.
#[cfg(feature = "defmt-1")]
impl defmt::Format for Outcome {
    fn format(&self, f: defmt::Formatter<'_>) {
        match self {
            Self::Clean => defmt::write!(f, "Clean"),
            Self::Refreshed => defmt::write!(f, "Refreshed"),
            Self::Torn => defmt::write!(f, "Torn"),
            Self::Stuck => defmt::write!(f, "Stuck"),
            Self::Skipped => defmt::write!(f, "Skipped"),
            Self::Held => defmt::write!(f, "Held"),
            Self::NoSpace => defmt::write!(f, "NoSpace"),
            Self::Failed(error) => defmt::write!(f, "Failed({})", error.code()),
            Self::Damaged => defmt::write!(f, "Damaged"),
            Self::Removed => defmt::write!(f, "Removed"),
            Self::Erased => defmt::write!(f, "Erased"),
            Self::Rebuilding => defmt::write!(f, "Rebuilding"),
        }
    }
}

#[cfg(feature = "defmt-1")]
impl defmt::Format for Step<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{=[u8]:a}: {}", self.path.as_str().as_bytes(), self.outcome);
    }
}
