//! The layer's options.

/// The layer's options. The defaults are safe under littlefs on flash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LayerConfig {
    pub(crate) unit_len: usize,
    pub(crate) rereads: u8,
    pub(crate) verify_tolerance: Option<u8>,
    pub(crate) guard_appends: bool,
    pub(crate) pass_uncorrectable: bool,
}

impl LayerConfig {
    /// The smallest unit, no re-reads and no verification.
    pub const fn new() -> Self {
        Self {
            unit_len: 0,
            rereads: 0,
            verify_tolerance: None,
            guard_appends: true,
            pass_uncorrectable: false,
        }
    }

    /// Moves units of `physical_len` bytes, a multiple of the smallest that fits. A larger unit
    /// lets littlefs keep larger files inline, but pads each commit more.
    #[must_use]
    pub const fn with_unit_len(mut self, physical_len: usize) -> Self {
        self.unit_len = physical_len;
        self
    }

    /// Reads a unit up to `count` more times before it calls a codeword uncorrectable, or
    /// refuses a program.
    #[must_use]
    pub const fn with_rereads(mut self, count: u8) -> Self {
        self.rereads = count;
        self
    }

    /// Reads each unit back after programming it, and refuses the program if a codeword has more
    /// than `tolerated_bits` wrong, so that littlefs moves the data off stuck bits. Blocks 0 and
    /// 1, which littlefs can't move, only have to decode. Under littlefs2, littlefs's own read-back
    /// is always judged so, and this only sets the tolerance.
    #[must_use]
    pub const fn with_verify(mut self, tolerated_bits: u8) -> Self {
        self.verify_tolerance = Some(tolerated_bits);
        self
    }

    /// Allows a program to resume in a block just after, or over, a unit that has an error.
    ///
    /// By default the layer refuses them. A power cut can leave a commit a bit or two short, with
    /// no margin for a later flip, and losing it would roll back everything appended to it.
    /// Turn the guard off only under software that can't recover from a refused program.
    #[must_use]
    pub const fn without_append_guard(mut self) -> Self {
        self.guard_appends = false;
        self
    }

    /// Hands up the raw data of an uncorrectable codeword as a successful read. **Damaged file
    /// data then looks good** to all but the observer. This is for salvage.
    #[must_use]
    pub const fn with_uncorrectable_passed_up(mut self) -> Self {
        self.pass_uncorrectable = true;
        self
    }
}

impl Default for LayerConfig {
    fn default() -> Self {
        Self::new()
    }
}
