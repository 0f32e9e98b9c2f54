//! The bytes of a side's record, which docs/format.md specifies. They do not depend on the code.

use super::codewords::distance;
use crate::layer::unit::fingerprint;

const MAGIC: [u8; 3] = *b"mir";
pub(super) const VERSION: u8 = 1;

/// Which side a record calls stale, from where it stands. So the chips may change places.
pub(super) const NEITHER: u32 = 0;
pub(super) const THIS: u32 = 1;
pub(super) const OTHER: u32 = 2;

/// What a record says. A unit holds it as many times as it fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    /// That of the record's format.
    pub version: u8,
    /// The blocks of a side, without its record's.
    pub block_count: u32,
    /// Four times a number that rises with each entry, and which side is stale.
    pub(super) serial: u32,
}

impl Entry {
    /// Its length on the medium.
    pub const LEN: usize = 16;

    pub(super) fn stale(self) -> u32 {
        self.serial & 3
    }

    /// The entry that `bytes` are, if they are one.
    #[inline]
    pub fn parse(bytes: &[u8; Self::LEN]) -> Option<Self> {
        let [_, _, _, version, a, b, c, d, e, f, g, h, ..] = *bytes;
        let [block_count, serial] = [[a, b, c, d], [e, f, g, h]].map(u32::from_le_bytes);
        Some(Self { version, block_count, serial }).filter(|it| it.to_bytes() == *bytes)
    }

    /// The entry like this one that `bytes` were, before a few flips of which at most two hit its
    /// serial and its sum.
    pub(super) fn mend(self, bytes: &[u8; Self::LEN]) -> Option<Self> {
        let [.., a, b, c, d, _, _, _, _] = *bytes;
        let serial = u32::from_le_bytes([a, b, c, d]);
        let is_near = distance(&self.to_bytes()[..8], bytes) <= 4;
        let flips = (0..=32)
            .flat_map(|a| (a..=32).map(move |b| 1u32.unbounded_shl(a) | 1u32.unbounded_shl(b)));
        let mut entries =
            flips.take_while(|_| is_near).map(|flips| Self { serial: serial ^ flips, ..self });
        entries.find(|it| distance(&it.to_bytes()[8..], &bytes[8..]) <= 2)
    }

    #[inline(never)]
    pub(super) fn to_bytes(self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[..3].copy_from_slice(&MAGIC);
        bytes[3] = self.version;
        bytes[4..8].copy_from_slice(&self.block_count.to_le_bytes());
        bytes[8..12].copy_from_slice(&self.serial.to_le_bytes());
        let sum = fingerprint(&bytes[..12]);
        bytes[12..].copy_from_slice(&sum.to_le_bytes());
        bytes
    }
}
