use eccbd::adapter::littlefs2_08::{Checked, OverStorage, Protected};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::{CodeConfig, ConfigError};
use littlefs2::{consts, driver::Storage};

type UnitData = consts::U240;
type Cache = consts::U480;
pub type ProtectedFlash<S> =
    Protected<OverStorage<S>, 256, UnitData, ReedSolomon<8>, (), Checked<Cache>>;

/// Takes your driver's storage, whose `BLOCK_SIZE` is 4096. Returns the one to mount.
/// Call its `check` before each mount, and its `format` if that finds no filesystem.
pub fn protect<S: Storage>(flash: S) -> Result<ProtectedFlash<S>, ConfigError> {
    let config = CodeConfig::new(128).with_correction(3);
    Ok(Protected::new(OverStorage::new(flash), ReedSolomon::<8>::new(config)?)?.checked::<Cache>())
}
