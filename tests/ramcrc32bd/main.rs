//! csrc/ramcrc32bd.h. `make test-c` covers what depends on the shim's macros.

#[path = "../common/mod.rs"]
mod common;

mod correction;
mod filesystem;
mod geometry;

use common::bindings::*;
use common::{Disk, LfsResult, Shared};
use std::ffi::{c_int, c_void};
use std::rc::Rc;
use std::slice;

/// Both structs that a user fills in, with one block in each erase unit.
#[derive(Clone, Copy)]
struct Setup {
    bd: ramcrc32bd_config,
    lfs: lfs_config,
}

impl Setup {
    fn new(code_size: u32, codewords_in_unit: u32, erase_count: u32) -> Self {
        let (erase_size, data) = (code_size * codewords_in_unit, code_size - 4);
        let bd = ramcrc32bd_config { code_size, erase_size, erase_count, ..Default::default() };
        let lfs = lfs_config {
            read: Some(ramcrc32bd_read),
            prog: Some(ramcrc32bd_prog),
            erase: Some(ramcrc32bd_erase),
            sync: Some(ramcrc32bd_sync),
            read_size: data,
            prog_size: data,
            cache_size: data,
            block_size: data * codewords_in_unit,
            block_count: erase_count,
            ..Disk::tuning()
        };
        Self { bd, lfs }
    }

    fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    fn correcting(self, error_correction: i32) -> Self {
        self.with(|setup| setup.bd.error_correction = error_correction)
    }

    /// The device, whether or not it was created, and the status.
    fn attempt(self) -> (Ram, c_int) {
        let (state, config) = (Shared::new(ramcrc32bd_t::default()), Shared::new(self.bd));
        // SAFETY: the struct is plain data. Users may pass it uninitialised.
        unsafe { state.as_ptr().write_bytes(0xA5, 1) };
        let lfs = lfs_config { context: state.as_ptr().cast(), ..self.lfs };
        // SAFETY: both structs live as long as the device.
        let status = unsafe { ramcrc32bd_create(&lfs, config.as_ptr()) };
        (Ram { lfs, state, config }, status)
    }

    fn create(self) -> LfsResult<Ram> {
        let (ram, status) = self.attempt();
        outcome(status).map(|()| ram)
    }
}

struct Ram {
    lfs: lfs_config,
    state: Shared<ramcrc32bd_t>,
    config: Shared<ramcrc32bd_config>,
}

fn outcome(status: c_int) -> LfsResult {
    if status == 0 { Ok(()) } else { Err(status) }
}

impl Ram {
    /// Lends out the medium, through the two public fields of `ramcrc32bd_t`.
    fn medium<T>(&self, visit: impl FnOnce(&mut [u8]) -> T) -> T {
        // SAFETY: the header promises a buffer of this size, and no call is running.
        visit(unsafe {
            let state = &*self.state.as_ptr();
            assert_eq!(state.cfg, self.config.as_ptr());
            let len = (*state.cfg).erase_size * (*state.cfg).erase_count;
            slice::from_raw_parts_mut(state.buffer, len as usize)
        })
    }

    fn bytes(&self) -> Vec<u8> {
        self.medium(|medium| medium.to_vec())
    }

    fn flip(&self, bits: &[usize]) {
        self.medium(|medium| bits.iter().for_each(|bit| medium[bit / 8] ^= 1 << (bit % 8)));
    }

    fn read_into(&self, block: u32, offset: u32, data: &mut [u8]) -> LfsResult {
        let (buffer, size) = (data.as_mut_ptr().cast(), data.len() as u32);
        // SAFETY: the buffer has that size.
        outcome(unsafe { ramcrc32bd_read(&self.lfs, block, offset, buffer, size) })
    }

    fn read(&self, block: u32, offset: u32, len: usize) -> LfsResult<Vec<u8>> {
        let mut data = vec![0xEE; len];
        self.read_into(block, offset, &mut data).map(|()| data)
    }

    fn prog(&self, block: u32, offset: u32, data: &[u8]) -> LfsResult {
        let (buffer, size) = (data.as_ptr().cast::<c_void>(), data.len() as u32);
        // SAFETY: the buffer has that size.
        outcome(unsafe { ramcrc32bd_prog(&self.lfs, block, offset, buffer, size) })
    }

    fn erase(&self, block: u32) -> LfsResult {
        // SAFETY: the device has been through creation.
        outcome(unsafe { ramcrc32bd_erase(&self.lfs, block) })
    }

    fn disk(self: &Rc<Self>) -> Disk {
        // SAFETY: the `Rc` keeps all that the configuration points to.
        unsafe { Disk::from_config(self.lfs, Rc::clone(self)) }
    }
}

impl Drop for Ram {
    fn drop(&mut self) {
        // SAFETY: the device has been through creation.
        assert_eq!(unsafe { ramcrc32bd_destroy(&self.lfs) }, 0);
    }
}

/// Bytes that are never 0, and that differ from one `seed` to the next.
fn pattern(len: usize, seed: usize) -> Vec<u8> {
    (0..len).map(|i| ((i * 157 + seed * 31) % 255 + 1) as u8).collect()
}
