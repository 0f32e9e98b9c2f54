use eccbd::adapter::littlefs2_08::{OverStorage, Protected};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::{CodeConfig, ConfigError};
use littlefs2::{consts, driver::Storage};

type UnitData = consts::U240;
pub type ProtectedFlash<S> = Protected<OverStorage<S>, 256, UnitData, ReedSolomon<8>>;

/// Takes your driver's storage, whose `BLOCK_SIZE` is 4096. Returns the one to mount.
pub fn protect<S: Storage>(flash: S) -> Result<ProtectedFlash<S>, ConfigError> {
    let config = CodeConfig::new(128).with_correction(3);
    Protected::new(OverStorage::new(flash), ReedSolomon::<8>::new(config)?)
}
