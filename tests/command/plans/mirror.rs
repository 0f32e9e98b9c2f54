use eccbd::adapter::littlefs2_08::{Checked, Mirrored, OverStorage, Protected};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::{CodeConfig, ConfigError};
use littlefs2::{consts, driver::Storage};

type UnitData = consts::U60;
type Cache = consts::U60;
pub type ProtectedFlash<S> =
    Protected<Mirrored<OverStorage<S>, 64>, 64, UnitData, Crc, (), Checked<Cache>>;

/// Takes your driver's storage, whose `BLOCK_SIZE` is 4096. Returns the one to mount.
/// Call its `check` before each mount, and its `format` if that finds no filesystem.
pub fn protect<S: Storage>(flash: S) -> Result<ProtectedFlash<S>, ConfigError> {
    let config = CodeConfig::new(64);
    Ok(Protected::new(Mirrored::<_, 64>::new(OverStorage::new(flash)), Crc::new(&CRC32_HD6, config)?)?.checked::<Cache>())
}
