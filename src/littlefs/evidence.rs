//! What lies in a block beyond the place at which littlefs stops reading.

use super::log::Log;
use super::source::{Condition, Source, crc, places};

/// The search for a commit reads at most this many times a block's length.
const MOST_PASSES: u32 = 24;
/// Units shorter than this give it more places to try, and as many times more passes.
const SHORT_UNIT: u32 = 64;

/// Whether `count` units from `offset` on are erased, or as many as `block` has.
#[inline(never)]
pub fn is_erased(source: &mut impl Source, block: u32, offset: u32, count: u32) -> bool {
    places(source.geometry(), offset, count)
        .all(|place| source.unit(block, place, false).condition == Condition::Blank)
}

/// Whether most of the next unit, which must exist, is erased, as it is if a program had only begun.
/// Its cells may then read as erased at one time and as noise at another.
#[inline]
pub(super) fn is_nearly_erased(source: &mut impl Source, block: u32, offset: u32) -> bool {
    let (blank, place) = (source.blank(), offset.next_multiple_of(source.geometry().read_size()));
    let data = source.unit(block, place, false).data;
    data.iter().filter(|&&byte| byte != blank).count() <= data.len() / 4
}

/// Whether the unit after `log` held something, not erased bytes, when its last commit was made.
/// An erase of RAM or EEPROM may do nothing, so that a log runs into an older one.
#[inline(never)]
pub fn saw_old_data(source: &impl Source, log: &Log) -> bool {
    match log.forward_crc {
        [0, _] => log.chain >> 31 != 0 && source.blank() == 0xFF,
        [len, sum] => {
            let len = len.min(source.geometry().erase_size());
            sum != (0..len).fold(u32::MAX, |sum, _| crc(sum, &[source.blank()]))
        }
    }
}

/// The start of the first valid commit that begins a unit, from `from` on.
///
/// The tags before it are not needed. Its CRC covers its bytes as they are stored, and follows
/// them, so the CRC of both together is 0.
#[inline(never)]
pub fn find_commit(source: &mut impl Source, block: u32, from: u32) -> Option<u32> {
    let geometry = source.geometry();
    let (unit_len, block_len) = (geometry.read_size(), geometry.erase_size());
    let passes = MOST_PASSES * (SHORT_UNIT / unit_len).max(1);
    let mut start = from.checked_next_multiple_of(unit_len)?;
    let mut budget = (block_len / unit_len).saturating_mul(passes);
    while start < block_len {
        let (mut offset, mut sum, mut blank_len) = (start, u32::MAX, 0);
        // No tag's data is longer than this, so no more erased bytes lie inside a commit.
        while offset < block_len && blank_len <= super::tag::MAX_LEN {
            let unit = source.unit(block, offset, false);
            match unit.condition {
                // Four bytes of 0xFF would give 0 too, and are no tag.
                _ if offset == start && unit.data.first_chunk() == Some(&[0xFF; 4]) => break,
                Condition::Written => blank_len = 0,
                Condition::Blank if offset > start => blank_len += unit_len,
                _ => break,
            }
            // Each place is a chance to match by accident, and a CRC tag is never erased bytes.
            for (blank_before, byte) in (blank_len.saturating_sub(unit_len)..).zip(unit.data) {
                sum = crc(sum, core::slice::from_ref(byte));
                if sum == 0 && (blank_len == 0 || blank_before < 8) {
                    return Some(start);
                }
            }
            (offset, budget) = (offset.saturating_add(unit_len), budget.checked_sub(1)?);
        }
        start = start.saturating_add(unit_len);
    }
    None
}
