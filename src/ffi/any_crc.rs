//! `eccbd_any_crc`: a code made from a CRC's parameters.

use super::codec::{CodeDescriptor, Codec, Kind};
use super::config::Config;
use super::engine::Chosen;
use super::fits;
use super::rule::{Refusal, Rule};
use crate::code::CodeConfig;
use crate::crc::{Algorithm, BitOrder, Crc, NibbleTable, Polynomial, Trapping};
use core::mem::MaybeUninit;

/// What we keep in an `eccbd_crc_tables_t`.
pub(super) struct Tables {
    algorithm: Algorithm,
    engine: NibbleTable<u64>,
    search: Trapping<u64>,
}

const _: () = assert!(fits::<Tables, [u64; 56]>());

/// `struct eccbd_crc`.
#[repr(C)]
pub(super) struct Parameters {
    pub(super) tables: *mut MaybeUninit<Tables>,
    pub(super) width: u32,
    pub(super) notation: u32,
    pub(super) polynomial: u64,
    pub(super) init: u64,
    pub(super) final_xor: u64,
    pub(super) bit_order: u32,
    pub(super) unchecked_limits: [u32; 7],
}

impl Parameters {
    fn algorithm(&self) -> Result<Algorithm, Refusal> {
        let polynomial = match self.notation {
            0 => Polynomial::normal(self.width, self.polynomial)?,
            1 => Polynomial::reflected(self.width, self.polynomial)?,
            2 => Polynomial::koopman(self.width, self.polynomial)?,
            _ => return Err(Rule::Crc.into()),
        };
        let order = match self.bit_order {
            0 => BitOrder::Unreflected,
            1 => BitOrder::Reflected,
            _ => return Err(Rule::Crc.into()),
        };
        let algorithm = Algorithm::new(polynomial, order);
        let algorithm = algorithm.with_init_and_xor(self.init, self.final_xor)?;
        algorithm.with_unchecked_limits(self.unchecked_limits).map_err(|_| Rule::Crc.into())
    }
}

/// # Safety
/// As for any `Create`.
unsafe fn create(
    place: &mut MaybeUninit<Codec>,
    config: &Config,
    code_config: CodeConfig,
) -> Result<(), Refusal> {
    // SAFETY: each is null, or valid; and the header gives the tables to this code for good.
    let (parameters, tables) = unsafe {
        let parameters = config.crc.cast::<Parameters>().as_ref().ok_or(Rule::Pointer)?;
        (parameters, parameters.tables.as_mut().ok_or(Rule::Pointer)?)
    };
    let bits = (code_config.codeword_len as u32).saturating_mul(8);
    let algorithm = parameters.algorithm()?.with_low_distances_proven(bits);
    let Tables { algorithm, engine, search } = &*tables.write(Tables {
        engine: NibbleTable::new_wide(&algorithm),
        search: Trapping::new_wide(&algorithm),
        algorithm,
    });
    if config.engine.is_null() {
        Codec::install(place, Crc::custom(algorithm, code_config, engine, search)?);
    } else {
        // SAFETY: the engine is not null, and the header requires a context that suits it.
        let engine = unsafe { Chosen::new(config, algorithm) }?;
        Codec::install(place, Crc::custom(algorithm, code_config, engine, search)?);
    }
    Ok(())
}

#[unsafe(no_mangle)]
static eccbd_any_crc: CodeDescriptor = CodeDescriptor { create, kind: Kind::AnyCrc };
