//! The descriptors of the Reed-Solomon codes.

use super::codec::{CodeDescriptor, Codec, Kind};
use super::config::Config;
use super::rule::Refusal;
use crate::code::CodeConfig;
use crate::reed_solomon::ReedSolomon;
use core::mem::MaybeUninit;

fn create<const N: usize>(
    place: &mut MaybeUninit<Codec>,
    _: &Config,
    code_config: CodeConfig,
) -> Result<(), Refusal> {
    Codec::install(place, ReedSolomon::<N>::new(code_config)?);
    Ok(())
}

fn create_any(
    place: &mut MaybeUninit<Codec>,
    config: &Config,
    code_config: CodeConfig,
) -> Result<(), Refusal> {
    Codec::install(place, ReedSolomon::with_check_len(config.check_size as usize, code_config)?);
    Ok(())
}

macro_rules! export {
    ($($name:ident: $create:expr,)*) => {$(
        #[unsafe(no_mangle)]
        static $name: CodeDescriptor = CodeDescriptor { create: $create, kind: Kind::Other };
    )*};
}

export! {
    eccbd_rs_4: create::<4>,
    eccbd_rs_8: create::<8>,
    eccbd_rs_16: create::<16>,
    eccbd_rs_32: create::<32>,
    eccbd_rs: create_any,
}
