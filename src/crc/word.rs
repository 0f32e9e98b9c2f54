//! The registers that tables and searches work in.

use core::ops::{BitAnd, BitXor, Shl, Shr};

/// A register: `u32` for CRCs of up to 32 bits, or `u64` for any. It is sealed.
pub trait Word: Arithmetic {}

/// Keeps [`Word`]'s operations out of the public interface.
pub trait Arithmetic:
    Copy
    + Eq
    + BitAnd<Output = Self>
    + BitXor<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    const BITS: u32;
    const ZERO: Self;
    fn truncate(value: u64) -> Self;
    fn widen(self) -> u64;
    fn leading_zeros(self) -> u32;
    fn has_at_most_one_bit(self) -> bool;
}

macro_rules! word {
    ($($word:ty),*) => {$(
        impl Word for $word {}

        impl Arithmetic for $word {
            const BITS: u32 = <$word>::BITS;
            const ZERO: Self = 0;

            #[inline(always)]
            fn truncate(value: u64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn widen(self) -> u64 {
                self.into()
            }
            #[inline(always)]
            fn leading_zeros(self) -> u32 {
                self.leading_zeros()
            }
            #[inline(always)]
            fn has_at_most_one_bit(self) -> bool {
                self & self.wrapping_sub(1) == 0
            }
        }
    )*};
}
word!(u32, u64);
