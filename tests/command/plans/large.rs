use eccbd::adapter::littlefs2_08::{Checked, OverStorage, Protected};
use eccbd::reed_solomon::ReedSolomon;
use eccbd::{CodeConfig, ConfigError};
use littlefs2::{consts, driver::Storage};

type UnitData = <<consts::U1 as core::ops::Mul<consts::U1024>>::Output as core::ops::Add<consts::U832>>::Output;
type Cache = <<consts::U1 as core::ops::Mul<consts::U1024>>::Output as core::ops::Add<consts::U832>>::Output;
pub type ProtectedFlash<S> =
    Protected<OverStorage<S>, 2048, UnitData, ReedSolomon<12>, (), Checked<Cache>>;

/// Takes your driver's storage, whose `BLOCK_SIZE` is 4096. Returns the one to mount.
/// Call its `check` before each mount, and its `format` if that finds no filesystem.
pub fn protect<S: Storage>(flash: S) -> Result<ProtectedFlash<S>, ConfigError> {
    let config = CodeConfig::new(128);
    Ok(Protected::new(OverStorage::new(flash), ReedSolomon::<12>::new(config)?)?.checked::<Cache>())
}
