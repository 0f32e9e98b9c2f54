//! The CRCs of the stored format, each with the engine and search that suit the target.

use super::algorithm::{Algorithm, BitOrder};
use super::engine::{ByteTable, Engine, NibbleTable, SlicedTable};
use super::locate::{Algebraic, Flips, FullTable, Locate, Search, Trapping};
use super::polynomial::Polynomial;

/// Whether the target has memory to spare for large tables.
const HOST: bool = cfg!(any(
    target_os = "linux",
    target_os = "macos",
    target_os = "windows",
    target_os = "freebsd"
));

/// A CRC of the stored format: reflected, from 0, with no final XOR. A preset costs firmware
/// nothing unless it is used.
#[derive(Clone, Copy, Debug)]
pub struct Preset {
    pub(super) algorithm: Algorithm,
    pub(super) builtin: Builtin,
    pub(super) nibbles: &'static NibbleTable,
}

impl Preset {
    /// The CRC's parameters and proven distances.
    pub const fn algorithm(&self) -> &Algorithm {
        &self.algorithm
    }

    /// The engine and search, on a target where they are the fastest that we have.
    #[cfg(feature = "ffi")]
    pub(crate) const fn fastest(&self) -> Option<Builtin> {
        if HOST { Some(self.builtin) } else { None }
    }
}

/// The engine and search that come with a [`Preset`]: the fastest on a host, and small ones in
/// firmware.
#[derive(Clone, Copy, Debug)]
pub struct Builtin {
    remainder: fn(&[u8]) -> u32,
    locate: fn(u32, u32, u32) -> Option<Flips>,
}

impl Engine for Builtin {
    #[inline]
    fn remainder(&mut self, data: &[u8]) -> u64 {
        (self.remainder)(data).into()
    }
}

impl Search for Builtin {}

impl Locate for Builtin {
    /// Never asked: users can't take a `Builtin` from one code to give it to another.
    fn serves(&self, _polynomial: &Polynomial, _bits: u32) -> bool {
        false
    }

    #[inline]
    fn locate(&self, syndrome: u64, bits: u32, most: u32) -> Option<Flips> {
        (self.locate)((syndrome >> 32) as u32, bits, most)
    }
}

/// `$table_bits` is the longest codeword that a host serves from a full table; 0 for none.
/// `$search` serves the rest, and all of them in firmware.
macro_rules! preset {
    (
        $(#[$doc:meta])*
        $name:ident, $width:literal, $normal:literal, $table_bits:literal, $search:ident
    ) => {
        $(#[$doc])*
        pub const $name: Preset = {
            const ALGORITHM: Algorithm =
                Algorithm::new(Polynomial::known($width, $normal), BitOrder::Reflected);
            static NIBBLES: NibbleTable = NibbleTable::new(&ALGORITHM);

            #[cfg_attr(not(feature = "std"), inline(never))]
            fn remainder(data: &[u8]) -> u32 {
                #[cfg(feature = "std")]
                {
                    use super::engine::Vectorised;
                    use std::sync::LazyLock;
                    static FAST: LazyLock<Option<Vectorised>> =
                        LazyLock::new(|| Vectorised::new(&ALGORITHM));
                    if let Some(mut fast) = FAST.as_ref() {
                        return fast.remainder(data) as u32;
                    }
                }
                static SLICES: SlicedTable = SlicedTable::new(&ALGORITHM);
                (if HOST { (&SLICES).remainder(data) } else { (&NIBBLES).remainder(data) }) as u32
            }

            fn locate(syndrome: u32, bits: u32, most: u32) -> Option<Flips> {
                const TABLE_BITS: usize = if HOST && $table_bits > 0 { $table_bits } else { 1 };
                static TABLE: FullTable<TABLE_BITS> = FullTable::new(&ALGORITHM);
                static SMALL: $search = $search::new(&ALGORITHM);
                let syndrome = u64::from(syndrome) << 32;
                if HOST && bits as usize <= TABLE_BITS {
                    // The table finds a third flip by trying pairs, which is slow in a long word.
                    let by_table = if bits > 512 { most.min(2) } else { most };
                    let found = TABLE.locate(syndrome, bits, by_table);
                    if found.is_none() && by_table < most { SMALL.locate(syndrome, bits, most) } else { found }
                } else {
                    SMALL.locate(syndrome, bits, most)
                }
            }

            let builtin = Builtin { remainder, locate };
            Preset { algorithm: ALGORITHM, builtin, nibbles: &NIBBLES }
        };
    };
}

preset!(
    /// `crc32`, 0x04C11DB7: the polynomial of littlefs and ramcrc32bd. It corrects 3 flips in up
    /// to 21 data bytes, 2 in up to 371, and 1 beyond.
    ///
    /// littlefs's own commit CRC can't see a miscorrection of this code. Prefer [`CRC32_HD6`].
    CRC32, 32, 0x04C1_1DB7, 3000, Trapping
);
preset!(
    /// `crc32-hd6`, 0xF4ACFB13: the one to use by default. It corrects 2 flips and detects 3 in
    /// codewords of up to 4 KiB, and corrects 3 in up to 34 data bytes.
    CRC32_HD6, 32, 0xF4AC_FB13, 4096, Algebraic
);
preset!(
    /// `crc32-hd8`, 0x120D555F. It corrects 3 flips and detects 4 in codewords of up to 128 bytes.
    CRC32_HD8, 32, 0x120D_555F, 1024, Algebraic
);
preset!(
    /// `crc32c`, 0x1EDC6F41. It corrects 3 flips in up to 22 data bytes, 2 in up to 655, and 1
    /// beyond.
    CRC32C, 32, 0x1EDC_6F41, 5272, Trapping
);
preset!(
    /// `crc16-hd5`, 0x6F63. Its two check bytes correct 2 flips in up to 29 data bytes.
    CRC16_HD5, 16, 0x6F63, 0, Algebraic
);

/// A host's presets are already as fast as we can make them.
macro_rules! fast_presets {
    ($($name:ident: $preset:ident,)*) => {$(
        #[doc = concat!("[`", stringify!($preset), "`], with a table of 256 entries in firmware.")]
        /// That takes about 1 KiB more flash, and halves the CRC's time. It stores the same bytes.
        pub const $name: Preset = {
            #[inline(never)]
            fn remainder(data: &[u8]) -> u32 {
                static BYTES: ByteTable = ByteTable::new(&$preset.algorithm);
                (&BYTES).remainder(data) as u32
            }

            let builtin = Builtin { remainder, ..$preset.builtin };
            if HOST { $preset } else { Preset { builtin, ..$preset } }
        };
    )*};
}

fast_presets! {
    CRC32_FAST: CRC32,
    CRC32_HD6_FAST: CRC32_HD6,
    CRC32_HD8_FAST: CRC32_HD8,
    CRC32C_FAST: CRC32C,
}
