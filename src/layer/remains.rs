//! Whether a directory block that littlefs could not read held the directory's newer state.
//!
//! A directory lives in two blocks, and each starts with a revision count. If the one in use has
//! R, the other has R + 1 if littlefs has fallen back from it, and as a rule R - 1 if it is stale.
//! Only a stale block is ever erased, so only there can a power cut spoil what was whole.

use super::Layer;
use super::unit::{self, Look};
use crate::code::Code;
use crate::device::Device;

/// An erase that leaves most units whole raises fewer bits than this in a revision count.
const FEW_BITS: u32 = 4;

/// What is left of a block that has an uncorrectable codeword, and written units after it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Remains {
    /// Corrected if that can be done, and otherwise raw.
    pub(crate) revision: u32,
    /// The first unit is uncorrectable, and an erase is an unlikely cause. One that works from
    /// the front leaves 0xFF there, and one that works on all bits leaves few units whole.
    pub(crate) is_spoilt_alone: bool,
}

impl Remains {
    pub(crate) fn may_be_newer_than(self, revision: u32) -> bool {
        let (stale, newer) = (revision.wrapping_sub(1), revision.wrapping_add(1));
        let distance = |count: u32| (count ^ self.revision).count_ones();
        // An erase only raises bits. Zeros prove nothing, since a burst often leaves them.
        let looks_stale = self.revision != 0
            && self.revision & stale == stale
            && distance(stale) < distance(newer).min(FEW_BITS);
        self.revision == newer || (self.is_spoilt_alone && !looks_stale)
    }
}

/// The revision count at the start of a block's data.
pub(crate) fn revision(data: &[u8]) -> u32 {
    data.iter().take(4).rfold(0, |count, &byte| count << 8 | u32::from(byte))
}

impl<D: Device, C: Code, B: AsMut<[u8]>, O> Layer<D, C, B, O> {
    /// Reads all of `block`, and reports nothing. A unit that fails to read counts as flawed.
    pub(crate) fn remains(&mut self, block: u32) -> Remains {
        let unit = self.scratch.unit(&self.layout);
        let (mut at, mut surplus_of_whole) = (self.layout.unit_len, 0i32);
        while at < self.layout.block_len {
            match self.device.read(block, at, unit).map(|()| unit::look(&mut self.code, unit)) {
                Ok(Look::Whole) => surplus_of_whole += 1,
                Ok(Look::Flawed) | Err(_) => surplus_of_whole -= 1,
                Ok(Look::Erased | Look::NearlyErased) => {}
            }
            at += self.layout.unit_len;
        }
        let was_read = self.device.read(block, 0, unit).is_ok();
        if !was_read {
            unit.fill(0);
        }
        let is_readable = was_read && unit::correct(&mut self.code, unit, u32::MAX);
        let is_spoilt_alone = !is_readable && unit.first() != Some(&0xFF) && surplus_of_whole > 0;
        Remains { revision: revision(unit), is_spoilt_alone }
    }
}

#[cfg(test)]
mod tests {
    use super::Remains;

    /// The block in use has revision 0x41, so a stale one had 0x40 and a newer one 0x42.
    #[test]
    fn a_block_is_given_up_only_if_an_erase_of_the_stale_one_explains_it() {
        for (revision, is_spoilt_alone, may_be_newer) in [
            (0x42, false, true),
            (0x42, true, true),
            (0x40, false, false),
            (0x40, true, false),
            // The stale count with three bits raised, and with four.
            (0x0740, true, false),
            (0x0F40, true, true),
            // Nearer to the newer count.
            (0x0142, true, true),
            // No erase clears a bit.
            (0x0100, true, true),
            (0x00, true, true),
            (0xFFFF_FFFF, false, false),
        ] {
            let remains = Remains { revision, is_spoilt_alone };
            assert_eq!(remains.may_be_newer_than(0x41), may_be_newer, "{remains:x?}");
        }
        assert!(Remains { revision: 0, is_spoilt_alone: true }.may_be_newer_than(1));
        assert!(Remains { revision: 0, is_spoilt_alone: false }.may_be_newer_than(u32::MAX));
    }
}
