//! The descriptors of the CRC presets.

use super::codec::{CodeDescriptor, Codec, Kind};
use super::config::Config;
use crate::crc::{self, Folded, Named, Preset};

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

/// Each preset gets functions of its own, with its polynomial, engine and search folded in.
macro_rules! export {
    ($($name:ident: $preset:ident,)*) => {$(
        #[unsafe(no_mangle)]
        static $name: PresetDescriptor = PresetDescriptor {
            code: CodeDescriptor {
                create: |place, _, config| {
                    struct Name;
                    impl Named for Name {
                        #[inline(always)]
                        fn preset() -> &'static Preset {
                            &$name.preset
                        }
                    }
                    Codec::install(place, Folded::<Name>::new(config)?);
                    Ok(())
                },
                kind: Kind::Preset,
            },
            preset: crc::$preset,
        };
    )*};
}

export! {
    eccbd_crc32: CRC32,
    eccbd_crc32_hd6: CRC32_HD6,
    eccbd_crc32_hd8: CRC32_HD8,
    eccbd_crc32c: CRC32C,
    eccbd_crc16_hd5: CRC16_HD5,
    eccbd_crc32_fast: CRC32_FAST,
    eccbd_crc32_hd6_fast: CRC32_HD6_FAST,
    eccbd_crc32_hd8_fast: CRC32_HD8_FAST,
    eccbd_crc32c_fast: CRC32C_FAST,
}

/// For tests/miri/, as Miri links functions and no statics.
#[cfg(miri)]
#[unsafe(no_mangle)]
extern "C" fn eccbd_private_default_code() -> *const u8 {
    (&raw const eccbd_crc32_hd6).cast()
}
