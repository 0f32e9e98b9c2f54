//! The layer's events, delivered to C's counters and callback.

use crate::layer::{Event, EventKind, Health, Loss, Observer};
use core::ffi::c_void;

/// `struct eccbd_event`.
#[repr(C)]
pub(super) struct CEvent {
    pub(super) kind: u32,
    pub(super) block: u32,
    pub(super) offset: u32,
    pub(super) bits: u32,
}

pub(super) type OnEvent = unsafe extern "C" fn(*mut c_void, *const CEvent);

pub(super) struct Reporter {
    pub(super) health: *mut Health,
    on_event: Option<OnEvent>,
    context: *mut c_void,
}

impl Reporter {
    /// # Safety
    /// The counters and the callback stay valid for as long as the reporter lives.
    #[inline(always)]
    pub(super) unsafe fn new(
        health: *mut Health,
        on_event: Option<OnEvent>,
        context: *mut c_void,
    ) -> Self {
        Self { health, on_event, context }
    }
}

impl Observer for Reporter {
    fn observe(&mut self, event: Event) {
        // SAFETY: `new` requires that they are valid, or null.
        if let Some(health) = unsafe { self.health.as_mut() } {
            health.observe(event);
        }
        let Some(on_event) = self.on_event else { return };
        let (kind, bits) = match event.kind {
            EventKind::Corrected(bits) => (1, bits),
            EventKind::Uncorrectable(Loss::Damage) => (2, 0),
            EventKind::Uncorrectable(Loss::TornOrLast) => (3, 0),
            EventKind::Uncorrectable(Loss::UnreadableBlock) => (4, 0),
            EventKind::VerifyFailed => (5, 0),
            EventKind::AppendRefused => (6, 0),
            EventKind::FlawOn(side) => (7, side as u32),
            EventKind::SidesInUse(sides) => (8, sides as u32),
        };
        let event = CEvent { kind, block: event.block, offset: event.offset, bits };
        // SAFETY: `new` requires a sound callback.
        unsafe { on_event(self.context, &event) };
    }
}
