//! Algorithms from the `crc-catalog` crate, which the `crc` crate re-exports.

use super::algorithm::{Algorithm, BitOrder};
use super::polynomial::Polynomial;
use crate::error::{ConfigError, const_try};

macro_rules! from_catalog {
    ($($name:ident: $word:ty),*) => {$(
        impl Algorithm {
            #[doc = concat!("A catalogue entry over `", stringify!($word), "`, in a `const`.")]
            /// Elsewhere, `Algorithm::try_from` takes an entry of any type.
            pub const fn $name(entry: &crc_catalog::Algorithm<$word>) -> Result<Self, ConfigError> {
                let polynomial = Polynomial::normal(entry.width as u32, entry.poly as u64);
                let polynomial = const_try!(polynomial);
                let order = match (entry.refin, entry.refout) {
                    (true, true) => BitOrder::Reflected,
                    (false, false) => BitOrder::Unreflected,
                    _ => return Err(ConfigError::Parameters),
                };
                Self::new(polynomial, order).with_init_and_xor(entry.init as u64, entry.xorout as u64)
            }
        }

        impl TryFrom<&crc_catalog::Algorithm<$word>> for Algorithm {
            type Error = ConfigError;

            fn try_from(entry: &crc_catalog::Algorithm<$word>) -> Result<Self, ConfigError> {
                Self::$name(entry)
            }
        }
    )*};
}
from_catalog!(from_catalog_u8: u8, from_catalog_u16: u16, from_catalog_u32: u32, from_catalog_u64: u64);
