//! The descriptors of the CRC presets.

use super::codec::{CodeDescriptor, Codec};
use super::config::Config;
use super::rule::Refusal;
use crate::code::CodeConfig;
use crate::crc::{CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, CRC32C, Crc, Preset};
use core::mem::MaybeUninit;

#[repr(C)]
struct PresetDescriptor {
    code: CodeDescriptor,
    preset: Preset,
}

/// # Safety
/// `config.code` is a [`PresetDescriptor`].
unsafe fn create(
    place: &mut MaybeUninit<Codec>,
    config: &Config,
    code_config: CodeConfig,
) -> Result<(), Refusal> {
    // SAFETY: only such descriptors name this function.
    let descriptor = unsafe { &*config.code.cast::<PresetDescriptor>() };
    Codec::install(place, Crc::new(&descriptor.preset, code_config)?);
    Ok(())
}

macro_rules! export {
    ($($name:ident: $preset:ident,)*) => {$(
        #[unsafe(no_mangle)]
        static $name: PresetDescriptor =
            PresetDescriptor { code: CodeDescriptor { create }, preset: $preset };
    )*};
}

export! {
    eccbd_crc32: CRC32,
    eccbd_crc32_hd6: CRC32_HD6,
    eccbd_crc32_hd8: CRC32_HD8,
    eccbd_crc32c: CRC32C,
    eccbd_crc16_hd5: CRC16_HD5,
}
