//! The descriptors of the CRC presets.

use super::codec::{CodeDescriptor, Codec, Kind};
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
/// `config.code` is of [`Kind::Preset`].
#[inline(always)]
pub(super) unsafe fn preset_of(config: &Config) -> &'static Preset {
    // SAFETY: only the statics below are of that kind.
    unsafe { &(*config.code.cast::<PresetDescriptor>()).preset }
}

/// # Safety
/// `config.code` is of [`Kind::Preset`].
unsafe fn create(
    place: &mut MaybeUninit<Codec>,
    config: &Config,
    code_config: CodeConfig,
) -> Result<(), Refusal> {
    // SAFETY: only such descriptors name this function.
    let preset = unsafe { preset_of(config) };
    Codec::install(place, Crc::new(preset, code_config)?);
    Ok(())
}

macro_rules! export {
    ($($name:ident: $preset:ident,)*) => {$(
        #[unsafe(no_mangle)]
        static $name: PresetDescriptor = PresetDescriptor {
            code: CodeDescriptor { create, kind: Kind::Preset },
            preset: $preset,
        };
    )*};
}

export! {
    eccbd_crc32: CRC32,
    eccbd_crc32_hd6: CRC32_HD6,
    eccbd_crc32_hd8: CRC32_HD8,
    eccbd_crc32c: CRC32C,
    eccbd_crc16_hd5: CRC16_HD5,
}
