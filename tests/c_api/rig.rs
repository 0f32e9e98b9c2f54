//! littlefs over `eccbd_create` over simulated flash.

use crate::common::bindings::*;
pub use crate::common::words::noise;
use crate::common::{Disk, Shared};
use eccbd::Geometry;
use eccbd::sim::Flash;
use std::ffi::c_void;
use std::ops::Deref;

/// The physical erase block of [`flash`].
pub const BLOCK: usize = 1024;

pub fn flash(block_count: u32) -> Flash {
    Flash::new(Geometry::new(1, 16, BLOCK as u32, block_count).unwrap())
}

/// Flips the lowest bit of `count` bytes from `address` on.
pub fn flip(flash: &Flash, address: usize, count: usize) {
    flash.damage(|cells| cells[address..][..count].iter_mut().for_each(|byte| *byte ^= 1));
}

/// The three arguments of `eccbd_create` that a user fills in.
pub struct Setup {
    pub config: eccbd_config,
    pub cfg: lfs_config,
    pub lower: lfs_config,
}

/// A broken rule, and its hint.
pub type Refusal = (u32, u32);

pub struct Rig {
    disk: Disk,
    pub ecc: Shared<eccbd_t>,
    health: Shared<eccbd_health>,
    events: Shared<Vec<eccbd_event>>,
}

impl Rig {
    pub fn new(flash: &Flash) -> Self {
        Self::with(flash, |_| {})
    }

    pub fn with(flash: &Flash, change: impl FnOnce(&mut Setup)) -> Self {
        Self::try_with(flash, change).expect("the configuration is valid")
    }

    /// Starts from the default code, with counters and an event callback.
    pub fn try_with(flash: &Flash, change: impl FnOnce(&mut Setup)) -> Result<Self, Refusal> {
        unsafe extern "C" fn record(events: *mut c_void, event: *const eccbd_event) {
            // SAFETY: the context is the rig's list, and the layer passes a valid event.
            unsafe { (*events.cast::<Vec<eccbd_event>>()).push(*event) };
        }
        let driver = Disk::new(flash.clone());
        let (ecc, health) = (Shared::new(eccbd_t::default()), Shared::new(Default::default()));
        let (events, buffer) = (Shared::new(Vec::new()), Shared::new([0u8; 4096]));
        let config = eccbd_config {
            code: &raw const eccbd_crc32_hd6,
            buffer: buffer.as_ptr().cast(),
            buffer_size: 4096,
            health: health.as_ptr(),
            on_event: Some(record),
            event_context: events.as_ptr().cast(),
            ..Default::default()
        };
        let mut setup = Setup { config, cfg: Disk::tuning(), lower: *driver.config() };
        change(&mut setup);

        let Setup { config, mut cfg, lower } = setup;
        let lower = Shared::new(lower);
        // SAFETY: all that the layer and `cfg` point to is kept by the rig, at a fixed address.
        unsafe {
            let status = eccbd_create(ecc.as_ptr(), &mut cfg, lower.as_ptr(), &config);
            let eccbd_t { rule, hint, .. } = *ecc.as_ptr();
            assert_eq!(status, if rule == 0 { 0 } else { LFS_ERR_INVAL });
            if status != 0 {
                assert!(cfg.read.is_none(), "a refused configuration is left untouched");
                return Err((rule, hint));
            }
            Ok(Self { disk: Disk::from_config(cfg, (driver, lower, buffer)), ecc, health, events })
        }
    }

    pub fn state(&self) -> eccbd_t {
        // SAFETY: no call is using it.
        unsafe { *self.ecc.as_ptr() }
    }

    /// The counters, which are then zeroed.
    pub fn take_health(&self) -> eccbd_health {
        // SAFETY: no call is using them.
        unsafe { self.health.as_ptr().replace(Default::default()) }
    }

    /// The kind, block, offset and bits of each event since the last call.
    pub fn take_events(&self) -> Vec<[u32; 4]> {
        // SAFETY: no call is using them.
        let events = unsafe { self.events.as_ptr().replace(Vec::new()) };
        events.iter().map(|event| [event.kind, event.block, event.offset, event.bits]).collect()
    }

    pub fn read(&self, block: u32, offset: u32, len: usize) -> Result<Vec<u8>, i32> {
        let mut data = vec![0xAA; len];
        // SAFETY: the layer is valid, and the buffer has that size.
        match unsafe {
            eccbd_read(self.ecc.as_ptr(), block, offset, data.as_mut_ptr().cast(), len as u32)
        } {
            0 => Ok(data),
            error => Err(error),
        }
    }

    pub fn prog(&self, block: u32, offset: u32, data: &[u8]) -> i32 {
        // SAFETY: the layer is valid, and the buffer has that size.
        unsafe {
            eccbd_prog(self.ecc.as_ptr(), block, offset, data.as_ptr().cast(), data.len() as _)
        }
    }
}

impl Deref for Rig {
    type Target = Disk;

    fn deref(&self) -> &Disk {
        &self.disk
    }
}
