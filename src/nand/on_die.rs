//! The code of a chip that corrects its own pages.
//!
//! Each step has one check byte, which is never stored. A read puts the chip's report there: the
//! complement of the bits corrected, so that a clean erased page is all 0xFF, or 0 for a failure.

use super::chip::Report;
use crate::bch::STEP_LEN;
use crate::code::{Blank, Code, Guarantee, sealed::Sealed};
use crate::error::{CodeError, ConfigError};

const CLEAN: u8 = 0xFF;
const FAILED: u8 = 0;
const STRONGEST: u32 = 64;

/// The code for a chip with on-die correction. It stores nothing, and passes on the chip's
/// [`Report`]s. So it works only over a [`Nand`](super::Nand), and detects no more than the chip.
#[derive(Clone, Copy, Debug)]
pub struct OnDie {
    corrects: u8,
}

impl OnDie {
    /// For a chip that corrects `t` flips in each 512 bytes.
    pub const fn new(t: u32) -> Result<Self, ConfigError> {
        match t {
            1..=STRONGEST => Ok(Self { corrects: t as u8 }),
            _ => Err(ConfigError::Strength { asked: t, max: STRONGEST }),
        }
    }
}

/// The check byte of a page's step. A report is of the whole page, so its bits count in the first.
pub(super) fn check_byte(report: Report, step: usize) -> u8 {
    match report {
        Report::Failed => FAILED,
        Report::Corrected(bits) if step == 0 => !bits.min(!FAILED - 1),
        _ => CLEAN,
    }
}

impl Sealed for OnDie {}

impl Code for OnDie {
    fn data_len(&self) -> usize {
        STEP_LEN
    }

    fn check_len(&self) -> usize {
        1
    }

    fn blank(&self) -> Blank {
        Blank::Ones
    }

    /// The chip's strength. The one check byte says nothing of whatever data it is decoded with,
    /// so noise may always pass.
    fn guarantee(&self) -> Guarantee {
        let corrects = u32::from(self.corrects);
        Guarantee {
            corrects,
            distance: 2 * corrects + 1,
            symbol_bits: 1,
            codeword_bits: STEP_LEN as u32 * 8,
            check_bits: 0,
            blank: Blank::Ones,
        }
    }

    fn routine_bits(&self) -> Option<u8> {
        Some(self.guarantee().routine_bits())
    }

    fn encode(&mut self, data: &[u8], check: &mut [u8]) -> Result<(), CodeError> {
        let (STEP_LEN, [report]) = (data.len(), check) else { return Err(CodeError::Length) };
        *report = CLEAN;
        Ok(())
    }

    fn decode(&mut self, data: &mut [u8], check: &mut [u8]) -> Result<u32, CodeError> {
        match (data.len(), check) {
            (STEP_LEN, [FAILED]) => Err(CodeError::Uncorrectable),
            (STEP_LEN, [report]) => Ok((!core::mem::replace(report, CLEAN)).into()),
            _ => Err(CodeError::Length),
        }
    }
}
