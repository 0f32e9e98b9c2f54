//! Converting a filesystem that has no check bytes, where it lies.

use super::checked::MountError;
use super::watch::Checked;
use super::{Length, Medium, Protected};
use crate::migrate::{self, Media, Outcome};
use crate::mount::Found;
use crate::{Code, Observer};

/// What came of [`Protected::migrate`]. After all but the first two, the filesystem is as it was,
/// and the storage below can be mounted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
#[must_use = "the filesystem may still be unprotected"]
pub enum Migration {
    /// The filesystem was protected already.
    NotNeeded,
    /// It is protected now.
    Converted,
    /// The copy does not fit beside it. Nothing was written.
    #[non_exhaustive]
    NoRoom {
        /// How many more blocks must be free.
        blocks_lacking: u32,
    },
    /// A file or a directory can't be read in full. Nothing was written.
    Unreadable,
    /// A name, with its attributes and inline data, no longer fits a block. Nothing was written.
    TooLarge,
    /// Too many blocks are bad, or the copy kept differing from the original. It is next tried once
    /// littlefs has erased block 0 or 1.
    BadMedium,
}

impl<M: Medium, const UNIT_LEN: usize, N: Length, C: Code, O: Observer, Cache: Length>
    Protected<M, UNIT_LEN, N, C, O, Checked<Cache>>
{
    /// Stands in for [`check`](Self::check), and first converts a filesystem that has no check
    /// bytes. **Firmware without this layout can't read the result, and may format it.**
    ///
    /// A power cut leaves the old filesystem whole or the new one, and the next call goes on from
    /// there. `progress` gets the work done and its total, which is 0 until the first write. It is
    /// called before each erase, and for each pair, entry and block that is read.
    ///
    /// ```
    /// use eccbd::adapter::littlefs2_08::{Migration, OverStorage, Protected};
    /// # use eccbd::{CodeConfig, crc::{CRC32_HD6, Crc}};
    /// use littlefs2::{consts::{U60, U240}, fs::Filesystem, path};
    /// # littlefs2::const_ram_storage!(
    /// #     name = MyStorage, erase_value = 0xFF, read_size = 1, write_size = 4,
    /// #     cache_size_ty = littlefs2::consts::U256, block_size = 4096, block_count = 16,
    /// #     lookahead_size_ty = littlefs2::consts::U1,
    /// # );
    /// # let mut plain = MyStorage::new();
    /// # let code = Crc::new(&CRC32_HD6, CodeConfig::new(64))?;
    /// # Filesystem::format(&mut plain).unwrap();
    /// Filesystem::mount_and_then(&mut plain, |fs| fs.write(path!("log"), b"launch")).unwrap();
    ///
    /// let mut storage = Protected::<_, 64, U60>::new(OverStorage::new(plain), code)?.checked::<U240>();
    /// assert_eq!(storage.migrate(|_done, _total| { /* Feed the watchdog. */ })?, Migration::Converted);
    /// let log = Filesystem::mount_and_then(&mut storage, |fs| fs.read::<8>(path!("log"))).unwrap();
    /// assert_eq!(log, b"launch");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn migrate(&mut self, mut progress: impl FnMut(u32, u32)) -> Result<Migration, MountError> {
        const { assert!(M::MIRRORED_UNIT_LEN.is_none(), "a migration can't make a mirror") };
        if self.state.guard.options.is_read_only {
            return self.check().map(|()| Migration::NotNeeded);
        }
        let mut buffer = [[0; UNIT_LEN]; 2];
        let (buffer, mut outlook) = (buffer.as_flattened_mut(), self.examine()?);
        if outlook.found == Found::Protected {
            Self::judge(&outlook)?;
            if self.on_medium(|it| migrate::finish(Media::new(it, None, &mut progress)))? {
                return self.open(&outlook).map(|()| Migration::NotNeeded);
            }
            outlook = self.examine()?;
        }
        // littlefs2 must be able to mount the result.
        if outlook.found == Found::Unprotected {
            outlook.found = Found::Protected;
        }
        Self::judge(&outlook)?;

        // The cache that wrote the original is not known.
        let cache_lens = [u32::MAX, Cache::U32];
        let outcome = self.on_medium(|it| {
            migrate::convert(Media::new(it, None, &mut progress), cache_lens, buffer)
        })?;
        Ok(match outcome {
            Outcome::Converted => return self.check().map(|()| Migration::Converted),
            Outcome::NoRoom { blocks_lacking } => Migration::NoRoom { blocks_lacking },
            Outcome::Unreadable => Migration::Unreadable,
            Outcome::TooLarge => Migration::TooLarge,
            Outcome::BadMedium => Migration::BadMedium,
            Outcome::Inverted | Outcome::Noisy => return Err(MountError::Erase),
        })
    }
}
