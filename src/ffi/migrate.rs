//! What eccbd_migrate.c needs of a conversion. That file states the contract.

use super::ERR_INVAL;
use super::config::zeroed;
use super::device::status;
use super::layer::ready;
use super::mount::Link;
use crate::littlefs::Source;
use crate::migrate::{self, Media, Outcome};
use crate::mount::Medium;
use core::ffi::{c_int, c_void};

/// `struct eccbd_migration`.
#[repr(C)]
pub(super) struct Migration {
    pub(super) buffer: *mut c_void,
    pub(super) buffer_size: u32,
    pub(super) from: *const c_void,
    pub(super) on_progress: Option<unsafe extern "C" fn(*mut c_void, u32, u32)>,
    pub(super) context: *mut c_void,
    pub(super) outcome: u32,
    pub(super) blocks_lacking: u32,
}

// The first are in `enum eccbd_migration_outcome`, and the last three in eccbd_migrate.c.
const NOT_NEEDED: c_int = 0;
const CONVERTED: c_int = 1;
const NO_ROOM: c_int = 2;
const UNREADABLE: c_int = 3;
const TOO_LARGE: c_int = 4;
const BAD_MEDIUM: c_int = 5;
const WRONG_BLANK: c_int = 16;
const WITHDRAWN: c_int = 17;
const NOISY: c_int = 18;

#[unsafe(no_mangle)]
unsafe extern "C" fn eccbd_private_migrate(
    target: *mut Link,
    other: *mut Link,
    migration: *mut Migration,
    cache_sizes: *const [u32; 2],
) -> c_int {
    // SAFETY: the shim passes attached links or null, whose layers no other call is using. It has
    // checked that their scratch buffers lie apart.
    let medium = |link: *mut Link| unsafe {
        let layer = ready(link.as_ref()?.ecc)?;
        Some(Medium::new(layer, &mut (*link).guard))
    };
    let (Some(mut target), mut other) = (medium(target), medium(other)) else { return ERR_INVAL };
    // SAFETY: the shim passes the caller's struct, whose buffer holds the data of two units and is
    // no layer's, and either null or two sizes.
    let (Migration { on_progress, context, .. }, buffer, cache_lens) = unsafe {
        let len = 2 * target.geometry().read_size() as usize;
        (migration.read(), zeroed((*migration).buffer, len), cache_sizes.as_ref())
    };
    let mut progress = |done, total| {
        if let Some(call) = on_progress {
            // SAFETY: the header requires a callback that takes this context.
            unsafe { call(context, done, total) }
        }
    };

    let media = Media::new(&mut target, other.as_mut(), &mut progress);
    let outcome = match cache_lens {
        None => {
            if migrate::finish(media) {
                NOT_NEEDED
            } else {
                WITHDRAWN
            }
        }
        Some(&cache_lens) => match migrate::convert(media, cache_lens, buffer) {
            Outcome::Converted => CONVERTED,
            Outcome::NoRoom { blocks_lacking } => {
                // SAFETY: as above.
                unsafe { (*migration).blocks_lacking = blocks_lacking };
                NO_ROOM
            }
            Outcome::Unreadable => UNREADABLE,
            Outcome::TooLarge => TOO_LARGE,
            Outcome::BadMedium => BAD_MEDIUM,
            Outcome::Inverted => WRONG_BLANK,
            Outcome::Noisy => NOISY,
        },
    };
    let outcome = other.map_or(Ok(()), |it| it.finish(())).and_then(|()| target.finish(outcome));
    outcome.unwrap_or_else(|error| status(Err(error)))
}
