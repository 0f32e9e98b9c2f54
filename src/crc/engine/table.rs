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

        #[allow(dead_code, reason = "each caller uses one table and one of these")]
        impl<W: Word> $name<W> {
            /// Takes one byte into the register of a reflected CRC.
            #[inline(always)]
            pub(crate) fn feed(&self, register: W, byte: u8) -> W {
                feed(&self.entries, register, byte)
            }

            /// Takes four bytes, in fewer instructions than four calls of `feed`.
            #[inline(always)]
            pub(crate) fn feed_four(&self, register: W, bytes: [u8; 4]) -> W {
                feed_four(&self.entries, register, bytes)
            }
        }

        impl<W: Word> Engine for &$name<W> {
            #[inline(always)]
            fn remainder(&mut self, data: &[u8]) -> u64 {
                match self.order {
                    BitOrder::Reflected => divide(&self.entries, data).widen(),
                    BitOrder::Unreflected => {
                        let bytes = data.iter().map(|byte| byte.reverse_bits());
                        let take = |register, byte| feed(&self.entries, register, byte);
                        reflect(bytes.fold(W::ZERO, take).widen(), self.width.into())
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

impl NibbleTable {
    /// The remainder of `len` bytes of 0xFF, under a reflected CRC.
    #[inline(always)]
    pub(in crate::crc) const fn remainder_of_ones(&self, len: usize) -> u32 {
        let (mut register, mut nibbles) = (0, 2 * len);
        while nibbles > 0 {
            register = register >> 4 ^ self.entries[!register as usize % 16];
            nibbles -= 1;
        }
        register
    }
}

#[inline(always)]
fn feed<W: Word, const N: usize>(entries: &[W; N], register: W, byte: u8) -> W {
    let step = |register: W| register >> N.ilog2() ^ entries[register.widen() as usize % N];
    let register = step(register ^ W::truncate(byte.into()));
    if N == 16 { step(register) } else { register }
}

/// Written out, because firmware's loops are not unrolled.
#[inline(always)]
fn feed_four<W: Word, const N: usize>(entries: &[W; N], register: W, bytes: [u8; 4]) -> W {
    let register = register ^ W::truncate(u32::from_le_bytes(bytes).into());
    feed(entries, feed(entries, feed(entries, feed(entries, register, 0), 0), 0), 0)
}

#[inline(always)]
fn divide<W: Word, const N: usize>(entries: &[W; N], data: &[u8]) -> W {
    // Words cost flash, and save little in a wide register or where they are loaded bytewise.
    let takes_words = W::BITS == 32 && cfg!(not(target_arch = "riscv32"));
    let (words, bytes) = if takes_words { data.as_chunks() } else { (&[][..], data) };
    let register = words.iter().fold(W::ZERO, |register, &word| feed_four(entries, register, word));
    bytes.iter().fold(register, |register, &byte| feed(entries, register, byte))
}
