//! The copy that a mount makes of the last unit of a pair's only commit, before it erases the
//! other block.
//!
//! ```text
//! | the only commit ... last unit | erased | twin | erased ...
//! ```
//!
//! littlefs stops at the erased unit, if there is room for one. The twin is masked, so that it can't
//! pass for a commit.

use super::log::Log;
use super::source::{Condition, Source, crc, places};

/// A twin's data is XORed with this. Zeros and ones are common in a log, and must not turn into
/// erased bytes: a torn program of those leaves no trace, and write-once flash refuses another.
pub const TWIN_MASK: u8 = 0x5A;
/// A twin takes the first of so many places that nothing has touched, since it can be torn too.
pub const TWIN_PLACES: u32 = 4;

/// Whether a twin of its last unit follows `log`. A mount has then seen it end where it does now.
#[inline(never)]
pub(super) fn has_twin(source: &mut impl Source, log: &Log) -> bool {
    let bytes = log.last_unit(source).data.iter();
    let sum = bytes.fold(0, |sum, byte| crc(sum, &[byte ^ TWIN_MASK]));
    places(source.geometry(), log.end, TWIN_PLACES + 1)
        .any(|place| crc(0, source.unit(log.block, place, false).data) == sum)
}

/// Offers `try_twin` the offsets of a unit and of what may be its twin, until it takes one. The log
/// in `block` stops at `stop`, which after a wrong correction can be any place.
#[inline(never)]
pub fn find_twin<S: Source>(
    source: &mut S,
    block: u32,
    stop: u32,
    mut try_twin: impl FnMut(&mut S, u32, u32) -> bool,
) -> bool {
    let geometry = source.geometry();
    let (mut next, mut ends_left) = (Condition::Written, TWIN_PLACES);
    for (units_behind, offset) in places(geometry, 0, u32::MAX).rev().enumerate() {
        let own = source.unit(block, offset, false).condition;
        let is_an_end = next == Condition::Blank && own != Condition::Blank && ends_left > 0;
        if is_an_end || (offset == stop && (next != Condition::Written || units_behind == 1)) {
            // The gap, and a unit of nothing but padding, may come between.
            for place in places(geometry, offset + 1, TWIN_PLACES + 2) {
                let is_written = source.unit(block, place, false).condition == Condition::Written;
                if is_written && try_twin(source, offset, place) {
                    return true;
                }
            }
        }
        (next, ends_left) = (own, ends_left - u32::from(is_an_end));
    }
    false
}
