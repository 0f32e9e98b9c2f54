//! The checked mount, as far as littlefs2 reaches.

use super::protected::unit_data;
use super::watch::Checked;
use super::{Length, Medium, Protected};
use crate::adapter::unit;
use crate::littlefs::{ROOT, Walk};
use crate::mount::{self, Erased, Findings, Found, Outlook, Plan};
use crate::repair::{Repaired, has_nothing_to_keep, repair};
use crate::{Code, Observer};
use core::fmt;
use littlefs2::consts::FILENAME_MAX_PLUS_ONE;
use littlefs2::fs::Filesystem;
use littlefs2::io;

/// The only disk version that littlefs2 mounts.
const DISK_VERSION: u32 = 0x0002_0000;

/// Why a checked storage may not be mounted, or was not formatted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum MountError {
    /// A blank chip, noise, or a format that was cut. Format it.
    NoFilesystem,
    /// A directory has lost commits. [`Protected::damaged_path`] names it.
    Damaged,
    /// A littlefs without check bytes. Mount the storage below instead.
    Unprotected,
    /// A littlefs with another code, codeword, blank or erase size; or with names longer than littlefs2's.
    OtherLayout,
    /// littlefs2 mounts only disk version 2.0, and C writes 2.1 unless it is told otherwise.
    #[non_exhaustive]
    DiskVersion {
        /// The minor version on the medium.
        minor: u16,
    },
    /// The filesystem has another number of blocks than the type says.
    #[non_exhaustive]
    BlockCount {
        /// The number on the medium.
        found: u32,
    },
    /// An erase does not leave what the code's blank takes for erased.
    Erase,
    /// The driver's error, or littlefs's.
    Io(io::Error),
}

impl fmt::Display for MountError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoFilesystem => "the medium holds no filesystem",
            Self::Damaged => "a directory has lost commits; salvage it, or repair it",
            Self::Unprotected => "the filesystem has no check bytes; mount the storage below",
            Self::OtherLayout => "the filesystem has another code, codeword, blank or erase size",
            Self::DiskVersion { minor } => {
                return write!(
                    f,
                    "the filesystem has disk version 2.{minor}, and littlefs2 mounts only 2.0; \
                     write it with disk_version 0x00020000"
                );
            }
            Self::BlockCount { found } => {
                return write!(
                    f,
                    "the filesystem has {found} blocks; write that in the medium's type"
                );
            }
            Self::Erase => {
                "an erase does not leave the code's blank; use `Blank::Zeros` if it leaves zeros, \
                 and otherwise `with_erased_filled`"
            }
            Self::Io(error) => {
                return write!(f, "the driver or littlefs failed with {}", error.code());
            }
        })
    }
}

impl core::error::Error for MountError {}

impl<M: Medium, const UNIT_LEN: usize, N: Length, C, O> Protected<M, UNIT_LEN, N, C, O> {
    /// Makes this a storage that littlefs can use only after [`check`](Protected::check), which
    /// tells an empty medium from one that must not be formatted.
    ///
    /// `Cache` is a number of units' data that divides a block's, such as `U240` for four of `U60`.
    /// littlefs keeps files up to that long inline, which saves erases.
    ///
    /// littlefs trusts a file's cache after a failed read, and littlefs2 gives no way to drop that.
    /// So a retry on the same handle can return bytes that were never read: close the file.
    ///
    /// ```
    /// use eccbd::adapter::littlefs2_08::{MountError, OverDevice, Protected};
    /// # use eccbd::{CodeConfig, Ram, crc::{CRC32_HD6, Crc}};
    /// use littlefs2::{consts::{U60, U240}, fs::Filesystem, path};
    /// # let medium = OverDevice::<_, 4096, 16>::new(Ram::new([0xFF; 65536], 4096)?);
    /// # let code = Crc::new(&CRC32_HD6, CodeConfig::new(64))?;
    ///
    /// let mut storage = Protected::<_, 64, U60>::new(medium, code)?.checked::<U240>();
    /// match storage.check() {
    ///     Err(MountError::NoFilesystem) => storage.format()?,
    ///     checked => checked?,
    /// }
    /// Filesystem::mount_and_then(&mut storage, |fs| fs.write(path!("log"), b"launch")).unwrap();
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn checked<Cache: Length>(self) -> Protected<M, UNIT_LEN, N, C, O, Checked<Cache>> {
        const {
            unit::require(
                Cache::USIZE.is_multiple_of(N::USIZE)
                    && Self::BLOCK_DATA_LEN.is_multiple_of(Cache::USIZE),
                "the cache must be a multiple of a unit's data, #, that divides a block's, #; not #",
                &[N::USIZE, Self::BLOCK_DATA_LEN, Cache::USIZE],
            );
        }
        self.watched()
    }
}

impl<M: Medium, const UNIT_LEN: usize, N: Length, C: Code, O: Observer, Cache: Length>
    Protected<M, UNIT_LEN, N, C, O, Checked<Cache>>
{
    /// Never writes, not even to settle what a power cut left.
    #[must_use]
    pub fn read_only(mut self) -> Self {
        self.state.guard.options.is_read_only = true;
        self
    }

    /// Has the check [`repair`](Self::repair) by itself, and a damaged directory keep the files that
    /// it had before the damage, unless their blocks are another's. They may hold old bytes. Under
    /// [`read_only`](Self::read_only), for salvage, it shows all its older entries.
    #[must_use]
    pub fn with_rollbacks_accepted(mut self) -> Self {
        self.state.accepts_rollback = true;
        self
    }

    /// Programs a block with erased bytes after each erase. For FRAM, EEPROM, SD cards and others
    /// whose erase leaves random or old contents, and that can be overwritten.
    #[must_use]
    pub fn with_erased_filled(mut self) -> Self {
        self.state.guard.options.fills_erased = true;
        self
    }

    /// Judges every directory, and settles what a power cut left. Call it before each mount.
    pub fn check(&mut self) -> Result<(), MountError> {
        let outlook = self.examine()?;
        self.open(&outlook)
    }

    /// The same, but it first takes out of a damaged filesystem what can't be trusted.
    /// [`Findings::repaired`] counts the pairs that lost entries. If no superblock is left, it gives
    /// [`MountError::NoFilesystem`] and writes nothing.
    pub fn repair(&mut self) -> Result<(), MountError> {
        let outlook = self.examine()?;
        if outlook.found == Found::Damaged { self.mend(&outlook) } else { self.open(&outlook) }
    }

    fn mend(&mut self, damaged: &Outlook) -> Result<(), MountError> {
        if damaged.superblock[0] != 0 {
            Self::judge_superblock(damaged)?;
        }
        if self.state.guard.options.is_read_only {
            return Err(MountError::Io(io::Error::IO));
        }
        let keeps_older = self.state.accepts_rollback;
        match self.on_medium(|it| repair(it, &mut unit_data::<N>(), keeps_older, |_| ()))? {
            Repaired::Sound => {}
            Repaired::NoSuperblock
                if self.on_medium(|it| has_nothing_to_keep(it, &mut { *damaged }))? =>
            {
                return Err(MountError::NoFilesystem);
            }
            _ => return Err(MountError::Damaged),
        }
        let Findings { repaired, rolled_back, damaged_pair, .. } = self.findings();
        let outlook = self.examine()?;
        let findings = &mut self.state.guard.findings;
        *findings = Findings { repaired, rolled_back, damaged_pair, ..*findings };
        self.admit(&outlook)
    }

    pub(super) fn open(&mut self, outlook: &Outlook) -> Result<(), MountError> {
        let repairs = self.state.accepts_rollback && !self.state.guard.options.is_read_only;
        if outlook.found != Found::Damaged || !repairs {
            return self.admit(outlook);
        }
        self.mend(outlook)
            .map_err(|it| if it == MountError::NoFilesystem { MountError::Damaged } else { it })
    }

    fn admit(&mut self, outlook: &Outlook) -> Result<(), MountError> {
        Self::judge(outlook)?;
        self.on_medium(|medium| {
            if outlook.is_unsettled {
                mount::settle(medium);
            }
            mount::cut_down(medium, &mut unit_data::<N>());
        })?;
        (self.state.is_open, self.state.failed_on) = (true, None);
        Ok(())
    }

    /// Makes an empty filesystem, which may then be mounted; but the one format that follows a failed
    /// [`check`](Self::check) does not wipe. It leaves a filesystem that is sound after all, and
    /// repairs one that is damaged. Either gives the check's error, and writes nothing, if the
    /// filesystem has another layout or no protection.
    pub fn format(&mut self) -> Result<(), MountError> {
        let failed_on = self.state.failed_on;
        let mut outlook = self.examine()?;
        match Plan::of(Self::kind(&outlook), failed_on, false) {
            Plan::Wipe => self.replace(&mut outlook, false),
            Plan::Repair if outlook.found == Found::Damaged => match self.mend(&outlook) {
                Err(MountError::NoFilesystem) => self.replace(&mut outlook, false).inspect(|()| {
                    let findings = &mut self.state.guard.findings;
                    (findings.repaired, findings.damaged_pair) = (1, ROOT);
                }),
                mended => mended,
            },
            _ => self.admit(&outlook),
        }
    }

    /// Makes an empty filesystem, whatever the medium holds.
    pub fn format_anyway(&mut self) -> Result<(), MountError> {
        let mut outlook = self.examine().unwrap_or(Outlook::EMPTY);
        self.replace(&mut outlook, true)
    }

    /// What has been found since the last check began.
    pub fn findings(&self) -> Findings {
        self.state.guard.findings
    }

    /// The path, such as `/logs`, of the directory that was last found damaged. `None` if there is
    /// none, if it does not fit `buffer` with a byte to spare, or if the driver fails.
    pub fn damaged_path<'b>(&mut self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        let (Findings { rolled_back, refusals, repaired, damaged_pair: [block, _], .. }, mut walk) =
            (self.findings(), Walk::default());
        let is_found = rolled_back | refusals | repaired != 0
            && self.on_medium(|medium| walk.find_owner(medium, buffer, block)).ok()?;
        buffer.get(..walk.bookmark().path_len().max(1)).filter(|_| is_found)
    }

    pub(super) fn examine(&mut self) -> Result<Outlook, MountError> {
        self.state.reset();
        let mut outlook = Outlook::EMPTY;
        self.state.failed_on = Some(Found::Nothing);
        self.on_medium(|medium| mount::examine(medium, &mut outlook))?;
        self.state.failed_on = Some(Self::kind(&outlook));
        Ok(outlook)
    }

    /// Whatever littlefs2 can't mount through this storage has another layout.
    fn kind(outlook: &Outlook) -> Found {
        match Self::judge(outlook) {
            Ok(()) | Err(MountError::NoFilesystem | MountError::Damaged) => outlook.found,
            Err(_) => Found::OtherLayout,
        }
    }

    pub(super) fn judge(outlook: &Outlook) -> Result<(), MountError> {
        Err(match outlook.found {
            Found::Nothing => MountError::NoFilesystem,
            Found::Damaged => MountError::Damaged,
            Found::Unprotected => MountError::Unprotected,
            Found::OtherLayout => MountError::OtherLayout,
            Found::Protected => return Self::judge_superblock(outlook),
        })
    }

    fn judge_superblock(outlook: &Outlook) -> Result<(), MountError> {
        let [version, _, found, ..] = outlook.superblock;
        if version != DISK_VERSION {
            Err(MountError::DiskVersion { minor: version as u16 })
        } else if found as usize != M::BLOCK_COUNT {
            Err(MountError::BlockCount { found })
        } else if !outlook.suits(&[version, 0, 0, FILENAME_MAX_PLUS_ONE - 1, 0, 0]) {
            Err(MountError::OtherLayout)
        } else {
            Ok(())
        }
    }

    fn replace(&mut self, outlook: &mut Outlook, is_allowed: bool) -> Result<(), MountError> {
        let options = self.state.guard.options;
        if options.is_read_only {
            return Err(MountError::Io(io::Error::IO));
        }
        let checks_erase = !options.fills_erased;
        let may_be_asleep = !is_allowed && outlook.found == Found::Nothing;
        match self
            .on_medium(|it| mount::prepare_format(it, outlook, checks_erase, may_be_asleep))?
        {
            Erased::Blank => {}
            Erased::Inverted | Erased::Noise => return Err(MountError::Erase),
            Erased::Silent => return Err(MountError::Io(io::Error::IO)),
            Erased::Woken => return self.check(),
        }
        self.state.is_open = true;
        let formatted = Filesystem::format(self);
        self.state.is_open = false;
        formatted.map_err(MountError::Io).and_then(|()| self.check())
    }

    pub(super) fn on_medium<T>(
        &mut self,
        work: impl FnOnce(&mut mount::Medium<'_, super::protected::LayerOf<M, UNIT_LEN, C, O>>) -> T,
    ) -> Result<T, MountError> {
        let mut medium = mount::Medium::new(&mut self.layer, &mut self.state.guard);
        let value = work(&mut medium);
        medium.finish(value).map_err(|error| MountError::Io(self.fail(error)))
    }
}
