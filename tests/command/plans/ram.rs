use eccbd::adapter::littlefs2_08::{Checked, OverStorage, Protected};
use eccbd::crc::{CRC16_HD5, Crc};
use eccbd::{CodeConfig, ConfigError};
use littlefs2::{consts, driver::Storage};

type UnitData = consts::U14;
type Cache = consts::U14;
pub type ProtectedFlash<S> =
    Protected<OverStorage<S>, 16, UnitData, Crc, (), Checked<Cache>>;

/// Takes your driver's storage, whose `BLOCK_SIZE` is 4096. Returns the one to mount.
/// Call its `check` before each mount, and its `format` if that finds no filesystem.
pub fn protect<S: Storage>(flash: S) -> Result<ProtectedFlash<S>, ConfigError> {
    let config = CodeConfig::new(16).with_blank(eccbd::Blank::Zeros).with_correction(0);
    Ok(Protected::new(OverStorage::new(flash), Crc::new(&CRC16_HD5, config)?)?.checked::<Cache>())
}
