//! The code of a preset that is known at compile time, for the static library.

use super::codec::{Crc, Sizing};
use super::preset::Preset;
use crate::code::{Blank, Code, CodeConfig, Guarantee, sealed::Sealed};
use crate::error::{CodeError, ConfigError};
use core::marker::PhantomData;

/// A type that stands for a preset.
pub(crate) trait Named {
    fn preset() -> &'static Preset;
}

/// What [`Crc::new`] makes of `P`'s preset, less all that the preset alone decides. The compiler
/// folds that into each method, and drops what only other CRCs need.
pub(crate) struct Folded<P>(Sizing, PhantomData<P>);

impl<P: Named> Folded<P> {
    #[inline(always)]
    pub(crate) fn new(config: CodeConfig) -> Result<Self, ConfigError> {
        Ok(Self(Crc::new(P::preset(), config)?.sizing(), PhantomData))
    }

    #[inline(always)]
    fn whole(&self) -> Crc {
        Crc::with_sizing(P::preset(), self.0)
    }
}

impl<P> Sealed for Folded<P> {}

impl<P: Named> Code for Folded<P> {
    #[inline(always)]
    fn data_len(&self) -> usize {
        self.whole().data_len()
    }

    #[inline(always)]
    fn check_len(&self) -> usize {
        self.whole().check_len()
    }

    #[inline(always)]
    fn blank(&self) -> Blank {
        self.whole().blank()
    }

    #[inline(always)]
    fn guarantee(&self) -> Guarantee {
        self.whole().guarantee()
    }

    #[inline(always)]
    fn encode(&mut self, data: &[u8], check: &mut [u8]) -> Result<(), CodeError> {
        self.whole().encode(data, check)
    }

    #[inline(always)]
    fn decode(&mut self, data: &mut [u8], check: &mut [u8]) -> Result<u32, CodeError> {
        self.whole().decode(data, check)
    }
}
