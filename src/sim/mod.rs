//! A simulator of faulty flash, for tests on a host.
//!
//! [`Flash`] is a [`Device`](crate::Device) whose bits can flip, stick or waver, and whose power
//! can fail in the middle of a write. It can also sleep, time out, or lose whole blocks.
//! [`NandFlash`] is a NAND chip with faults of its own.
//! [`flip_bits`], [`flip_random`], [`flip_burst`] and [`ErrorRate`] damage plain bytes, such as an
//! image file. All chance comes from a seed, so a failure can be replayed.
//!
//! Bit `n` of some bytes is the bit of value `1 << (n % 8)` in byte `n / 8`.
//!
//! ```
//! use eccbd::crc::{CRC32_HD6, Crc};
//! use eccbd::sim::{Flash, Tear};
//! use eccbd::{CodeConfig, Device, Geometry, Layer};
//!
//! let flash = Flash::new(Geometry::new(1, 1, 4096, 16)?).with_seed(7);
//! let code = Crc::new(&CRC32_HD6, CodeConfig::new(64))?;
//! let mut layer = Layer::new(flash.clone(), code, [0; 64])?;
//! layer.program(0, 0, &[1; 60])?;
//!
//! flash.cut_power_after(0, Tear::Prefix);
//! assert!(layer.program(0, 60, &[2; 60]).is_err());
//! flash.restore_power();
//! flash.flip_bits(&[3, 200])?;
//!
//! let mut data = [0; 60];
//! layer.read(0, 0, &mut data)?;
//! assert_eq!(data, [1; 60]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chip;
mod damage;
mod flash;
mod nand_chip;
mod nand_flash;
mod power;
mod rng;
mod tear;

pub use chip::{Counts, FlashError};
pub use damage::{DamageError, ErrorRate, Harm, flip_bits, flip_burst, flip_random};
pub use flash::Flash;
pub use nand_flash::NandFlash;
pub use rng::Rng;
pub use tear::Tear;
