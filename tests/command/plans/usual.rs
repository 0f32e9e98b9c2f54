use eccbd::adapter::littlefs2_08::{OverStorage, Protected};
use eccbd::crc::{CRC32_HD6, Crc};
use eccbd::{CodeConfig, ConfigError};
use littlefs2::{consts, driver::Storage};

type UnitData = consts::U60;
pub type ProtectedFlash<S> = Protected<OverStorage<S>, 64, UnitData, Crc>;

/// Takes your driver's storage, whose `BLOCK_SIZE` is 4096. Returns the one to mount.
pub fn protect<S: Storage>(flash: S) -> Result<ProtectedFlash<S>, ConfigError> {
    let config = CodeConfig::new(64);
    Protected::new(OverStorage::new(flash), Crc::new(&CRC32_HD6, config)?)
}
