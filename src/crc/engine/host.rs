//! The vectorised engines of other crates, for hosts.

use super::{ByteTable, Engine};
use crate::crc::algorithm::{Algorithm, BitOrder};
use std::boxed::Box;

/// The fastest engine that a host has for a CRC: vectorised for widths of 16, 32 and 64 bits, and
/// a table of 256 entries for the others.
#[derive(Clone, Debug)]
pub struct HostEngine(Choice);

#[derive(Clone, Debug)]
enum Choice {
    Vectorised(Vectorised),
    Table(Box<ByteTable>),
}

impl HostEngine {
    /// The engine of `algorithm`.
    pub fn new(algorithm: &Algorithm) -> Self {
        Self(match Vectorised::new(algorithm) {
            Some(vectorised) => Choice::Vectorised(vectorised),
            None => Choice::Table(Box::new(ByteTable::new(algorithm))),
        })
    }
}

impl Engine for HostEngine {
    #[inline]
    fn remainder(&mut self, data: &[u8]) -> u64 {
        match &self.0 {
            Choice::Vectorised(vectorised) => { vectorised }.remainder(data),
            Choice::Table(table) => (&**table).remainder(data),
        }
    }
}

/// crc32fast for littlefs's polynomial, and crc-fast for the others that it supports.
#[derive(Clone, Debug)]
pub(crate) enum Vectorised {
    Crc32(crc32fast::Hasher),
    Other(Box<crc_fast::CrcParams>),
}

impl Vectorised {
    /// `None` for the widths that neither crate supports.
    pub(crate) fn new(algorithm: &Algorithm) -> Option<Self> {
        let (width, normal) = (algorithm.polynomial.width(), algorithm.polynomial.to_normal());
        let reflected = algorithm.order == BitOrder::Reflected;
        match width {
            // crc32fast inverts the register on the way in and on the way out.
            32 if normal == 0x04C1_1DB7 && reflected => {
                Some(Self::Crc32(crc32fast::Hasher::new_with_initial(!0)))
            }
            16 | 32 | 64 => {
                let params = crc_fast::CrcParams::new("", width as u8, normal, 0, reflected, 0, 0);
                Some(Self::Other(Box::new(params)))
            }
            _ => None,
        }
    }
}

impl Engine for &Vectorised {
    #[inline]
    fn remainder(&mut self, data: &[u8]) -> u64 {
        match self {
            Vectorised::Crc32(fresh) => {
                let mut hasher = fresh.clone();
                hasher.update(data);
                (!hasher.finalize()).into()
            }
            Vectorised::Other(params) => crc_fast::checksum_with_params(**params, data),
        }
    }
}
