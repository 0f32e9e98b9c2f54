//! Writing to both sides, and telling a bad block from a dead side.

use super::codewords::{MOST_WRONG_BITS, distance, is_uniform};
use super::record::NEITHER;
use super::sides::{HEAD_LEN, Mirror};
use crate::device::{Device, Geometry};
use crate::error::Error;
use crate::layer::unit::fingerprint;

/// A unit is read back until it is right, or wrong twice in the same way.
const MOST_READINGS: u32 = 4;

impl<D: Device, B: AsMut<[u8]>> Mirror<D, B> {
    /// Programs a unit, or erases the block if there is none.
    #[inline(never)]
    fn write(&mut self, block: u32, at: u32, unit: Option<&[u8]>) -> Result<(), Error<D::Error>> {
        self.admit(block)?;
        // A record could land on another layout's data, which has to last until the first sync.
        if (self.has_record || self.out().is_none()) && !self.record_standing() {
            return Err(Error::Refused);
        }
        for side in [unit.is_some(), unit.is_none()] {
            let out = self.out();
            if out == Some(side) && block >= self.state.rebuilt_blocks {
                continue;
            }
            // Only the side that an erase has not cleared is filled. Flash may take one program only.
            if unit.is_some_and(|it| {
                is_uniform(it) && self.load(side, block, at).as_deref() == Some(it)
            }) {
                continue;
            }
            let target = self.on(side, block);
            let outcome = match unit {
                Some(unit) => self.device.program(target, at, unit),
                None => self.device.erase(target),
            };
            if outcome.is_ok() && (out == Some(!side) || self.has_taken(side, block, at, unit)) {
                continue;
            }
            let error = outcome.map_or_else(Error::Device, |()| Error::Refused);
            self.state.rebuilt_blocks = self.state.rebuilt_blocks.min(block);
            if out == Some(!side) {
                return Err(error);
            } else if out.is_some() {
                continue;
            }
            // If the side takes other writes, this is a bad block, which littlefs goes round unless it
            // is 0 or 1. That its record can be read says less: it may be write-protected.
            if block > 1 && self.write_record(side, NEITHER) {
                return Err(Error::Refused);
            } else if !self.drop_side(side) {
                return Err(error);
            }
        }
        Ok(())
    }

    /// A dead chip may report no error. Errors on the bus differ each time.
    fn has_taken(&mut self, side: bool, block: u32, at: u32, unit: Option<&[u8]>) -> bool {
        let Some(unit) = unit else { return self.is_alive(side) };
        let (mut fewest, mut last) = (u32::MAX, None);
        for _ in 0..MOST_READINGS {
            let Some(found) = self.load(side, block, at) else { continue };
            let sum = Some(fingerprint(found));
            fewest = fewest.min(distance(found, unit));
            if fewest == 0 {
                break;
            } else if core::mem::replace(&mut last, sum) == sum {
                self.suspect = block;
                break;
            }
        }
        fewest <= MOST_WRONG_BITS
    }
}

impl<D: Device, B: AsMut<[u8]>> Device for Mirror<D, B> {
    type Error = Error<D::Error>;

    fn geometry(&self) -> Geometry {
        self.device.geometry().with_block_count(self.block_count)
    }

    /// Only the code can tell which side to believe.
    fn read(&mut self, _: u32, _: u32, _: &mut [u8]) -> Result<(), Self::Error> {
        Err(Error::Misaligned)
    }

    /// `data` is one unit.
    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), Self::Error> {
        self.write(block, offset, Some(data))
    }

    fn erase(&mut self, block: u32) -> Result<(), Self::Error> {
        if block == self.suspect {
            self.suspect = u32::MAX;
        }
        self.write(block, 0, None)?;
        // Only the other side can show that an erase should have left blank, but for a dead byte.
        let is_blank = |head: &[u8]| {
            [[0; HEAD_LEN], [0xFF; _]].iter().any(|it| distance(head, it) <= MOST_WRONG_BITS)
        };
        if self.out().is_none()
            && let Some(lower) = self.head(false, block)
            && let Some(upper) = self.head(true, block)
            && distance(&lower, &upper) > MOST_WRONG_BITS
            && let side = is_blank(&lower)
            && (side || is_blank(&upper))
            && !self.write_record(side, NEITHER)
        {
            self.drop_side(side);
        }
        Ok(())
    }

    fn sync(&mut self) -> Result<(), Self::Error> {
        self.device.sync().map_err(Error::Device)?;
        if self.record_standing() { Ok(()) } else { Err(Error::Refused) }
    }

    fn is_corrupt(&self, error: &Self::Error) -> bool {
        match error {
            Error::Device(error) => self.device.is_corrupt(error),
            error => matches!(error, Error::Uncorrectable | Error::Refused),
        }
    }
}
