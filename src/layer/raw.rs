//! The layer's parts, for the mount and the scrub. They know littlefs, and so judge for
//! themselves what the layer can only guess.

use super::{Layer, Layout};
use crate::code::Code;
use crate::device::Device;

/// No block has this number.
const NO_BLOCK: u32 = u32::MAX;

impl<D: Device, C: Code, B: AsMut<[u8]>, O> Layer<D, C, B, O> {
    pub(crate) fn layout(&self) -> &Layout {
        &self.layout
    }

    pub(crate) fn rereads(&self) -> u8 {
        self.config.rereads
    }

    /// Whether `error` says that the medium is bad in one place.
    pub(crate) fn is_corrupt(&self, error: &D::Error) -> bool {
        self.device.is_corrupt(error)
    }

    /// Reads the unit at physical offset `at` into the scratch buffer, as it is.
    pub(crate) fn load_raw(&mut self, block: u32, at: u32) -> Result<(), D::Error> {
        self.device.read(block, at, self.scratch.unit(&self.layout))
    }

    /// The code, and the unit in the scratch buffer.
    pub(crate) fn code_and_unit(&mut self) -> (&mut C, &mut [u8]) {
        (&mut self.code, self.scratch.unit(&self.layout))
    }

    /// Leaves a mark that the next program wipes out.
    pub(crate) fn stamp(&mut self, mark: u32) {
        self.next_program = Some((NO_BLOCK, mark));
    }

    pub(crate) fn has_stamp(&self, mark: u32) -> bool {
        self.next_program == Some((NO_BLOCK, mark))
    }
}
