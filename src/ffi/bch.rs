//! The descriptors of the BCH codes.

use super::codec::{CodeDescriptor, Codec, Kind};
use super::config::Config;
use super::rule::{Refusal, Rule};
use crate::bch::Bch;
use crate::code::{Blank, Code, CodeConfig};
use core::mem::MaybeUninit;

fn create<const T: usize>(
    place: &mut MaybeUninit<Codec>,
    config: &Config,
    code_config: CodeConfig,
) -> Result<(), Refusal> {
    let mut code = Bch::new::<T>();
    if config.check_size as usize == code.remainder_len() {
        code = code.without_crc();
    }
    if let Some(flips) = code_config.correction {
        code = code.with_correction(flips)?;
    }
    if code_config.blank != Blank::Ones {
        return Err(Rule::Option.into());
    }
    if config.code_size != 0 && config.code_size as usize != code.codeword_len() {
        return Err(Refusal { rule: Rule::CodeSize, hint: code.codeword_len() as u32 });
    }
    Codec::install(place, code);
    Ok(())
}

macro_rules! export {
    ($($name:ident: $t:literal,)*) => {$(
        #[unsafe(no_mangle)]
        static $name: CodeDescriptor = CodeDescriptor { create: create::<$t>, kind: Kind::Bch };
    )*};
}

export! {
    eccbd_bch_1: 1,
    eccbd_bch_2: 2,
    eccbd_bch_3: 3,
    eccbd_bch_4: 4,
    eccbd_bch_5: 5,
    eccbd_bch_6: 6,
    eccbd_bch_7: 7,
    eccbd_bch_8: 8,
}
