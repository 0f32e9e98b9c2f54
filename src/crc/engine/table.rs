//! Engines that take four or eight bits at a step, from a table built at compile time.
//!
//! The tables are those of the reflected CRC. An unreflected CRC is the reflected one of the
//! bit-reversed bytes, itself reversed.

use super::Engine;
use super::bitwise::shift;
use crate::crc::algorithm::{Algorithm, BitOrder};
use crate::crc::polynomial::reflect;
use crate::crc::word::Word;

macro_rules! table_engine {
    ($(#[$doc:meta])* $name:ident, $bits:literal) => {
        $(#[$doc])*
        ///
        /// Keep it in a `static`, which stays in flash, and give the code a reference to it.
        #[derive(Clone, Debug)]
        pub struct $name<W = u32> {
            entries: [W; 1 << $bits],
            width: u8,
            order: BitOrder,
        }

        table_engine!(@new $name, $bits, u32, new, "of up to 32 bits");
        table_engine!(@new $name, $bits, u64, new_wide, "of any width");

        #[cfg(feature = "ffi")]
        #[allow(dead_code, reason = "firmware takes words with only one of the engines")]
        impl<W: Word> $name<W> {
            /// Takes one byte into the register of a reflected CRC.
            #[inline(always)]
            pub(crate) fn feed(&self, register: W, byte: u8) -> W {
                feed(&self.entries, register, byte)
            }

            /// Takes four bytes, in fewer instructions than four calls of `feed`.
            #[inline(always)]
            pub(crate) fn feed_four(&self, register: W, bytes: [u8; 4]) -> W {
                let register = register ^ W::truncate(u32::from_le_bytes(bytes).into());
                self.feed(self.feed(self.feed(self.feed(register, 0), 0), 0), 0)
            }
        }

        impl<W: Word> Engine for &$name<W> {
            #[inline(always)]
            fn remainder(&mut self, data: &[u8]) -> u64 {
                let bytes = data.iter().copied();
                match self.order {
                    BitOrder::Reflected => divide(&self.entries, bytes),
                    BitOrder::Unreflected => {
                        let register = divide(&self.entries, bytes.map(u8::reverse_bits));
                        reflect(register, self.width.into())
                    }
                }
            }
        }
    };
    (@new $name:ident, $bits:literal, $word:ty, $new:ident, $widths:literal) => {
        impl $name<$word> {
            #[doc = concat!("The table of a CRC ", $widths, ".")]
            pub const fn $new(algorithm: &Algorithm) -> Self {
                let generator = algorithm.polynomial.to_reflected();
                let mut entries = [0; 1 << $bits];
                let mut index = 0;
                while index < entries.len() {
                    entries[index] = shift(index as u64, generator, $bits) as $word;
                    index += 1;
                }
                Self { entries, width: algorithm.polynomial.width() as u8, order: algorithm.order }
            }
        }
    };
}

table_engine!(
    /// An engine with a table of 16 entries.
    NibbleTable, 4
);
table_engine!(
    /// An engine with a table of 256 entries.
    ByteTable, 8
);

#[inline(always)]
fn feed<W: Word, const N: usize>(entries: &[W; N], register: W, byte: u8) -> W {
    let step = |register: W| register >> N.ilog2() ^ entries[register.widen() as usize % N];
    let register = step(register ^ W::truncate(byte.into()));
    if N == 16 { step(register) } else { register }
}

#[inline(always)]
fn divide<W: Word, const N: usize>(entries: &[W; N], bytes: impl Iterator<Item = u8>) -> u64 {
    bytes.fold(W::ZERO, |register, byte| feed(entries, register, byte)).widen()
}
