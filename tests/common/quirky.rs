//! Simulated flash with a driver or cells of a test's own devising.

use super::bindings::*;
use eccbd::sim::{Flash, FlashError};
use eccbd::{Device, Geometry};
use std::cell::RefCell;
use std::ffi::c_int;
use std::ops::Range;
use std::rc::Rc;

/// An error of littlefs's, as a driver returns it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DriverError(pub c_int);

impl super::ErrorCode for DriverError {
    fn code(&self) -> c_int {
        self.0
    }
}

impl From<FlashError> for DriverError {
    fn from(error: FlashError) -> Self {
        Self(super::ErrorCode::code(&error))
    }
}

/// It gets the address and the bytes that were read, and returns the driver's result.
type AfterRead = Box<dyn FnMut(usize, &mut [u8]) -> c_int>;
/// It gets the address and the cells of the block that was erased.
type AfterErase = Box<dyn FnMut(usize, &mut [u8])>;

/// Clones share the flash and the hooks.
#[derive(Clone)]
pub struct Quirky {
    pub flash: Flash,
    after_read: Rc<RefCell<AfterRead>>,
    after_erase: Rc<RefCell<AfterErase>>,
}

impl Quirky {
    pub fn new(flash: &Flash) -> Self {
        Self {
            flash: flash.clone(),
            after_read: Rc::new(RefCell::new(Box::new(|_, _| 0))),
            after_erase: Rc::new(RefCell::new(Box::new(|_, _| {}))),
        }
    }

    pub fn after_read(&self, hook: impl FnMut(usize, &mut [u8]) -> c_int + 'static) {
        *self.after_read.borrow_mut() = Box::new(hook);
    }

    /// With `Flash::with_overwrites`, whose erase does nothing, this decides what an erase leaves.
    pub fn after_erase(&self, hook: impl FnMut(usize, &mut [u8]) + 'static) {
        *self.after_erase.borrow_mut() = Box::new(hook);
    }

    /// Inverts the first two bytes of one reading in each `period`.
    pub fn garble_every(&self, period: usize) {
        let mut count = 1..;
        self.after_read(move |_, data| {
            if count.next().unwrap() % period == 0 {
                data.iter_mut().take(2).for_each(|byte| *byte = !*byte);
            }
            0
        });
    }

    /// Makes the read after the next `reads` fail with `LFS_ERR_IO`, once.
    pub fn fail_read_after(&self, reads: i64) {
        self.fail_reads(reads..reads + 1);
    }

    /// The same for several reads in a row, counted from 0.
    pub fn fail_reads(&self, reads: Range<i64>) {
        let mut count = 0..;
        self.after_read(
            move |_, _| if reads.contains(&count.next().unwrap()) { LFS_ERR_IO } else { 0 },
        );
    }
}

impl Device for Quirky {
    type Error = DriverError;

    fn geometry(&self) -> Geometry {
        self.flash.geometry()
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), DriverError> {
        self.flash.read(block, offset, data)?;
        let address = (block * self.geometry().erase_size() + offset) as usize;
        match self.after_read.borrow_mut()(address, data) {
            0 => Ok(()),
            error => Err(DriverError(error)),
        }
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), DriverError> {
        Ok(self.flash.program(block, offset, data)?)
    }

    fn erase(&mut self, block: u32) -> Result<(), DriverError> {
        self.flash.erase(block)?;
        let len = self.geometry().erase_size() as usize;
        let start = block as usize * len;
        self.flash.damage(|cells| self.after_erase.borrow_mut()(start, &mut cells[start..][..len]));
        Ok(())
    }

    fn is_corrupt(&self, error: &DriverError) -> bool {
        error.0 == LFS_ERR_CORRUPT
    }
}
