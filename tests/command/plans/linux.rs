use eccbd::ConfigError;
use eccbd::adapter::littlefs2_08::{Checked, OverDevice, Protected};
use eccbd::bch::Bch;
use eccbd::nand::{Chip, Nand};
use littlefs2::consts;

type UnitData = <<consts::U2 as core::ops::Mul<consts::U1024>>::Output as core::ops::Add<consts::U0>>::Output;
type Cache = <<consts::U2 as core::ops::Mul<consts::U1024>>::Output as core::ops::Add<consts::U0>>::Output;
type Medium<C> = OverDevice<Nand<C, Bch, [u8; 2112]>, 132864, 16>;
pub type ProtectedFlash<C> = Protected<Medium<C>, 2076, UnitData, Bch, (), Checked<Cache>>;

/// Takes your driver, whose chip has 16 blocks of 64 pages. Returns the storage to mount.
/// Call its `check` before each mount, and its `format` if that finds no filesystem.
pub fn protect<C: Chip>(chip: C) -> Result<ProtectedFlash<C>, ConfigError> {
    let code = Bch::new::<4>().without_crc();
    let nand = Nand::without_table(chip, code, [0; 2112])?;
    Ok(Protected::new(OverDevice::new(nand), code)?.checked::<Cache>())
}
