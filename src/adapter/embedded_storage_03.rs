//! Error correction as a blocking [`embedded_storage`] NOR flash, on another.
//!
//! For littlefs2, use `littlefs2_08::OverNorFlash`, which also guards appends.

#[cfg(feature = "sim")]
pub use super::simulated::Simulated;
use crate::Device;
use embedded_storage::nor_flash::{NorFlash, ReadNorFlash};

super::nor_flash::protected! {
    /// A `NorFlash` that keeps its data in codewords on the flash `F`.
    ///
    /// A unit takes `UNIT_LEN` bytes of the flash and holds `UNIT_DATA_LEN` bytes of data, which is
    /// the read and write size. Erase block `n` lies on block `n` of `F`, less its check bytes.
    ///
    /// ```
    /// use eccbd::adapter::embedded_storage_03::{Protected, Simulated, Uncorrectable};
    /// use eccbd::crc::{CRC32_HD6, Crc};
    /// use eccbd::{CodeConfig, Geometry, sim::Flash};
    /// use embedded_storage::nor_flash::{NorFlash, ReadNorFlash};
    ///
    /// let chip = Flash::new(Geometry::new(1, 4, 4096, 16)?);
    /// let driver = Simulated::<1, 4, 4096>::new(chip.clone())?;
    /// let code = Crc::new(&CRC32_HD6, CodeConfig::new(32))?;
    /// let mut flash = Protected::<_, 32, 28>::new(driver, code, Uncorrectable::Fails)?;
    /// flash.write(0, &[7; 28])?;
    ///
    /// chip.flip_bits(&[5, 77, 250])?;
    /// let mut data = [0; 28];
    /// flash.read(0, &mut data)?;
    /// assert_eq!(data, [7; 28]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// It is never a `MultiwriteNorFlash`, because a second write would spoil the check bytes:
    ///
    /// ```compile_fail,E0277
    /// # use eccbd::adapter::embedded_storage_03::Protected;
    /// # use embedded_storage::nor_flash::MultiwriteNorFlash;
    /// fn multiwrite<F: MultiwriteNorFlash>(flash: Protected<F, 32, 28>) -> impl MultiwriteNorFlash {
    ///     flash
    /// }
    /// ```
    ///
    /// A unit that does not suit the flash stops `cargo build`. This one is half a write:
    ///
    /// ```compile_fail,E0080
    /// # use eccbd::{adapter::embedded_storage_03::*, crc::*, sim::Flash, *};
    /// # let chip = Flash::new(Geometry::new(1, 64, 4096, 16).unwrap());
    /// # let code = Crc::new(&CRC32_HD6, CodeConfig::new(32)).unwrap();
    /// let driver = Simulated::<1, 64, 4096>::new(chip).unwrap();
    /// Protected::<_, 32, 28>::new(driver, code, Uncorrectable::Fails);
    /// ```
    Device, [] []
}
