//! An engine for a CRC routine that a ROM or an operating system already has.

use super::Engine;
use core::fmt;
use core::ops::{BitXor, Not};

/// A routine of the form `crc = routine(crc, data)`, on a `u8`, `u16`, `u32` or `u64`.
///
/// | Routine | Constructor |
/// |---|---|
/// | zlib's `crc32`; the ESP32's `esp_rom_crc32_le` and its siblings | [`inverting`](Self::inverting) |
/// | NuttX's `crc32hf4acfb13_part`, `crc32h04c11db7_part` and `crc32_ieeepart` | [`inverting`](Self::inverting) |
/// | NuttX's `crc32part`; littlefs's `lfs_crc` | [`plain`](Self::plain) |
///
/// A code refuses the wrong choice when it is given the engine.
#[derive(Clone)]
pub struct Routine<F, W = u32> {
    routine: F,
    /// What the routine XORs into the register on the way in and on the way out.
    inversion: W,
}

impl<F: FnMut(W, &[u8]) -> W, W: Default + Not<Output = W>> Routine<F, W> {
    /// A routine that takes and returns the bare register.
    pub fn plain(routine: F) -> Self {
        Self { routine, inversion: W::default() }
    }

    /// A routine that inverts the register on the way in and on the way out.
    pub fn inverting(routine: F) -> Self {
        Self { routine, inversion: !W::default() }
    }
}

impl<F: FnMut(W, &[u8]) -> W, W: Copy + BitXor<Output = W> + Into<u64>> Engine for Routine<F, W> {
    #[inline]
    fn remainder(&mut self, data: &[u8]) -> u64 {
        ((self.routine)(self.inversion, data) ^ self.inversion).into()
    }
}

impl<F, W: fmt::Debug> fmt::Debug for Routine<F, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Routine").field("inversion", &self.inversion).finish_non_exhaustive()
    }
}
