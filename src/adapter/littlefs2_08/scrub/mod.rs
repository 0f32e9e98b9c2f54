//! Rewriting what needed correction, before more flips make it uncorrectable.
//!
//! Nothing is repaired in place. The scrub only makes littlefs move data, which littlefs does
//! safely under power loss.

mod directory;
mod file;
mod walk;

use super::probe::Harm;
use super::{Length, Medium, Probe, Protected};
use crate::{Code, Observer};
use littlefs2::driver::Storage;
use littlefs2::fs::Filesystem;
use littlefs2::io;
use littlefs2::path;
use littlefs2::path::{Path, PathBuf};
use walk::{Stop, Walk};

/// Rewrites the files and directories that need correction, one at each [`step`](Self::step).
///
/// ```
/// use eccbd::adapter::littlefs2_08::{Outcome, OverDevice, Probe, Protected, Scrub};
/// # use eccbd::{CodeConfig, Ram, crc::{CRC32_HD6, Crc}};
/// use littlefs2::{consts::U60, fs::Filesystem};
/// # let medium = OverDevice::<_, 4096, 16>::new(Ram::new([0xFF; 65536], 4096)?);
/// # let code = Crc::new(&CRC32_HD6, CodeConfig::new(64))?;
///
/// let probe = Probe::new();
/// let mut storage = Protected::<_, 64, U60>::new(medium, code)?.with_probe(&probe);
/// # Filesystem::format(&mut storage).unwrap();
/// storage.device_mut().bytes_mut()[9] ^= 1;
///
/// let mut allocation = Filesystem::allocate();
/// let mut fs = Filesystem::mount(&mut allocation, &mut storage).unwrap();
/// let mut scrub = Scrub::new(&probe);
/// while let Some(step) = scrub.step(&mut fs) {
///     assert_eq!((step.path.as_str(), step.outcome), ("/", Outcome::Refreshed));
/// }
/// # Ok::<(), eccbd::ConfigError>(())
/// ```
///
/// A file that is open would go on reading the blocks that a scrub has freed. So a step borrows
/// the whole filesystem, and none can be:
///
/// ```compile_fail,E0502
/// # use eccbd::{adapter::littlefs2_08::*, crc::Crc, Ram};
/// # use littlefs2::{consts::U60, fs::Filesystem, path};
/// # type Disk<'a> = Protected<OverDevice<Ram<Vec<u8>>, 4096, 16>, 64, U60, Crc, (), &'a Probe>;
/// fn scrub_while_open(mut fs: Filesystem<Disk>, mut scrub: Scrub) {
///     fs.open_file_and_then(path!("log"), |_file| Ok(scrub.step(&mut fs).is_some()));
/// }
/// ```
#[derive(Debug)]
pub struct Scrub<'a> {
    healer: Healer<'a>,
    walk: Walk,
    shown_path: PathBuf,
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
}

/// What became of a file or directory, and of the directory blocks that hold its entry.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// No codeword reached the threshold, and nothing was written.
    Clean,
    /// It was rewritten, and now reads below the threshold.
    Refreshed,
    /// A directory block had an uncorrectable codeword, as a power cut leaves one, and was
    /// rewritten without it. If no power was cut, the directory has lost its latest changes.
    Torn,
    /// It was rewritten, or tried, and still reaches the threshold: bits are stuck or waver, or
    /// the superblock is out of reach.
    Stuck,
    /// It was passed over, with all that it holds: its path is too long for littlefs2 to look
    /// inside, or its entry has all 256 attributes.
    Skipped,
    /// It needs rewriting, but littlefs met a damaged directory on the way, or a codeword that
    /// fails on some reads only. Going on could have lost data. A later pass may succeed.
    /// If it is littlefs's own repairs after a power cut that can't be made safely, `/` is held
    /// and the pass ends.
    Held,
    /// The filesystem has no room for a copy. Nothing is lost; remove something and scrub again.
    NoSpace,
    /// littlefs gave this error. Nothing more is lost. `CORRUPTION` means that damage elsewhere
    /// keeps littlefs from finding free blocks.
    Failed(io::Error),
    /// It has an uncorrectable codeword, and was left as it is. In a file's data, the read fails.
    /// In a directory's log, or at the start of what may be its newer block, littlefs silently
    /// shows an older state.
    Damaged,
    /// The probe that [`Scrub::new`] got is not the one that the storage got from
    /// [`with_probe`](Protected::with_probe). Nothing was checked, and the pass ends.
    WrongProbe,
}

impl<'a> Scrub<'a> {
    /// A scrub of the storage that was given `probe`, with a threshold of one bit.
    pub const fn new(probe: &'a Probe) -> Self {
        let healer = Healer {
            probe,
            threshold: Harm(1),
            damage_tripwire: Harm::DAMAGED,
            look_up_tripwire: Harm::TORN,
            given_up: None,
        };
        Self { healer, walk: Walk::new(), shown_path: PathBuf::new() }
    }

    /// Rewrites only what has a codeword with at least `bits` corrected. 0 counts as 1.
    #[must_use]
    pub const fn with_threshold(mut self, bits: u8) -> Self {
        self.healer.threshold = Harm(if bits == 0 { 1 } else { bits as u32 });
        self
    }

    /// Rewrites a damaged directory too, after which the commits that it lost are gone for good.
    /// It is still reported as [`Outcome::Damaged`], once. Use this where nobody can salvage the
    /// medium, because such damage otherwise holds up the rewriting of files.
    #[must_use]
    pub const fn with_rollbacks_accepted(mut self) -> Self {
        self.healer.damage_tripwire = Harm::UNREACHABLE;
        self
    }

    /// Scrubs the next file or directory. `None` ends a pass, and the call after it starts
    /// another. Between steps the filesystem may be changed in any way, or mounted again. A
    /// directory that can't be listed to its end is named a second time, with the reason.
    ///
    /// # Panics
    ///
    /// littlefs2 panics when it lists an entry whose path has more than 255 bytes. Only renaming
    /// a directory, or another implementation of littlefs, can make one.
    pub fn step<M: Medium, const UNIT_LEN: usize, N: Length, C: Code, O: Observer>(
        &mut self,
        fs: &mut Filesystem<'_, Protected<M, UNIT_LEN, N, C, O, &Probe>>,
    ) -> Option<Step<'_>> {
        let Self { healer, walk, shown_path } = self;
        let outcome = healer.probe.in_step(|| match walk.advance(fs, || healer.settle(fs)) {
            Stop::End => {
                healer.given_up = None;
                None
            }
            Stop::Unlisted(outcome) => Some(outcome),
            Stop::File => Some(healer.file(fs, walk.path())),
            Stop::Directory => Some(healer.directory(fs, walk.path())),
        })?;
        walk.show(shown_path);
        if outcome == Outcome::WrongProbe {
            walk.abandon();
        }
        Some(Step { path: shown_path, outcome })
    }
}

/// Scrubs what it is told to. Its methods give `Err` for an outcome that ends the work on
/// a pair or on a file's data.
#[derive(Debug)]
struct Healer<'a> {
    probe: &'a Probe,
    threshold: Harm,
    /// The least harm that a write must not build on, wherever it is.
    damage_tripwire: Harm,
    /// The same for the pairs on the current path, where any harm is news if they just read well.
    look_up_tripwire: Harm,
    /// The last pair that compaction did not cure. Each of its entries would wear it again.
    given_up: Option<u32>,
}

impl Healer<'_> {
    /// Runs `write`, which starts by looking up the current path.
    fn guarding<S: Storage, T>(
        &self,
        fs: &Filesystem<'_, S>,
        write: impl FnOnce() -> io::Result<T>,
    ) -> Result<T, Outcome> {
        if let Some(written) = self.probe.guarding(self.look_up_tripwire, write) {
            return written.map_err(Outcome::of_writing);
        }
        replace_cache(fs);
        Err(Outcome::Held)
    }

    /// Finishes a rename or removal that a power cut interrupted. Until then a look-up or a change
    /// of attributes can hit the neighbouring entry.
    fn settle<S: Storage>(&self, fs: &Filesystem<'_, S>) -> Result<(), Outcome> {
        // littlefs does it when it opens anything for writing, and reads only if there is work.
        let repair = || match fs.open_file_with_options_and_then(
            |it| it.write(true),
            path!("/"),
            |_| Ok(()),
        ) {
            Ok(()) | Err(io::Error::PATH_IS_DIR) => Ok(()),
            Err(error) => Err(Outcome::of_reading(error)),
        };
        if let Some(settled) = self.probe.without_reading(repair) {
            return settled;
        }
        replace_cache(fs);
        // A rename that a directory has lost to damage looks half done too. Counting the free
        // blocks reads every directory.
        self.probe.clear();
        let _ = fs.available_blocks();
        if self.probe.worst().max(self.probe.worst_in_superblock()) >= self.damage_tripwire {
            replace_cache(fs);
            return Err(Outcome::Held);
        }
        repair()
    }
}

/// littlefs trusts its cache after a failed read. Any look-up replaces what that holds.
fn replace_cache<S: Storage>(fs: &Filesystem<'_, S>) {
    let _ = fs.attribute(path!("/"), 0, &mut []);
}

fn either(outcome: Result<Outcome, Outcome>) -> Outcome {
    outcome.unwrap_or_else(|outcome| outcome)
}

impl Outcome {
    fn of_reading(error: io::Error) -> Self {
        if error == io::Error::CORRUPTION { Self::Damaged } else { Self::Failed(error) }
    }

    fn of_writing(error: io::Error) -> Self {
        if error == io::Error::NO_SPACE { Self::NoSpace } else { Self::Failed(error) }
    }

    /// The one that the application more needs to hear of.
    fn or_worse(self, other: Self) -> Self {
        let rank = |outcome| match outcome {
            Self::Clean => 0,
            Self::Refreshed => 1,
            Self::Stuck => 2,
            Self::Skipped => 3,
            Self::Torn => 4,
            Self::Held => 5,
            Self::NoSpace => 6,
            Self::Failed(_) => 7,
            Self::Damaged => 8,
            Self::WrongProbe => 9,
        };
        if rank(other) > rank(self) { other } else { self }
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
            Self::WrongProbe => defmt::write!(f, "WrongProbe"),
        }
    }
}

#[cfg(feature = "defmt-1")]
impl defmt::Format for Step<'_> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{=[u8]:a}: {}", self.path.as_str().as_bytes(), self.outcome);
    }
}
