//! The layer's parts, for the mount and the scrub. They know littlefs, and so judge for
//! themselves what the layer can only guess.

use super::{EventKind, Layer, LayerConfig, Layout, Observer};
use crate::code::Code;
use crate::device::Device;
use crate::error::Error;

/// No block has this number.
const NO_BLOCK: u32 = u32::MAX;

/// A [`Layer`] of any type. Offsets here are physical.
pub(crate) trait Raw: Device<Error = Error<Self::Fault>> {
    /// The error of the device below.
    type Fault;
    type Code: Code;

    fn layout(&self) -> &Layout;

    fn config_mut(&mut self) -> &mut LayerConfig;

    fn code(&self) -> &Self::Code;

    /// The code, and the unit in the scratch buffer.
    fn code_and_unit(&mut self) -> (&mut Self::Code, &mut [u8]);

    /// Reads a unit into the scratch buffer, as it is.
    fn load(&mut self, block: u32, at: u32) -> Result<(), Self::Error>;

    /// Programs the unit in the scratch buffer, as it is.
    fn store(&mut self, block: u32, at: u32) -> Result<(), Self::Error>;

    fn tell(&mut self, block: u32, at: u32, kind: EventKind);

    /// The most bits that a read has corrected in a codeword, since the last call.
    fn take_worst_bits(&mut self) -> u32;

    /// Leaves a mark that the next program wipes out, and says whether it was there already.
    fn stamp(&mut self, mark: u32) -> bool;
}

#[cfg(feature = "ffi")]
impl<D, C, B: AsMut<[u8]>, O> Layer<D, C, B, O> {
    /// All of the scratch buffer.
    pub(crate) fn scratch(&mut self) -> &[u8] {
        self.scratch.0.as_mut()
    }
}

impl<D: Device, C: Code, B: AsMut<[u8]>, O: Observer> Raw for Layer<D, C, B, O> {
    type Fault = D::Error;
    type Code = C;

    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn config_mut(&mut self) -> &mut LayerConfig {
        &mut self.config
    }

    fn code(&self) -> &C {
        &self.code
    }

    fn code_and_unit(&mut self) -> (&mut C, &mut [u8]) {
        (&mut self.code, self.scratch.unit(&self.layout))
    }

    fn load(&mut self, block: u32, at: u32) -> Result<(), Self::Error> {
        self.device.read(block, at, self.scratch.unit(&self.layout)).map_err(Error::Device)
    }

    fn store(&mut self, block: u32, at: u32) -> Result<(), Self::Error> {
        self.next_program = None;
        self.device.program(block, at, self.scratch.unit(&self.layout)).map_err(Error::Device)
    }

    fn tell(&mut self, block: u32, at: u32, kind: EventKind) {
        self.report(block, at, kind);
    }

    fn take_worst_bits(&mut self) -> u32 {
        core::mem::take(&mut self.worst_bits)
    }

    fn stamp(&mut self, mark: u32) -> bool {
        self.next_program.replace((NO_BLOCK, mark)) == self.next_program
    }
}
