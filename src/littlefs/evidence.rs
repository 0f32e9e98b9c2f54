//! What lies in a block beyond the place at which littlefs stops reading.

use super::log::Log;
use super::source::{Condition, Source, crc};

/// The search for a commit reads at most this many times a block's length.
const MOST_PASSES: u32 = 24;
/// Units shorter than this give it more places to try, and as many times more passes.
const SHORT_UNIT: u32 = 64;

/// A count of the units from some offset on.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rest {
    pub(super) blank: u32,
    pub(super) written: u32,
    /// Unreadable, and too far from erased for a few flips to explain.
    pub(super) spoilt: u32,
    /// Runs of unreadable units that follow a readable one.
    pub(super) patches: u32,
    /// The most bits corrected in a codeword, or `u32::MAX` if any unit is not blank.
    pub(super) stray_bits: u32,
    /// Whether the first unit is one of those that are spoilt.
    pub(super) starts_spoilt: bool,
    /// Whether one is the mark of a block that was about to be erased. It is in no count.
    pub(super) is_marked_stale: bool,
}

impl Rest {
    /// Looks at no more than `most` units.
    #[inline(never)]
    pub(super) fn new(source: &mut impl Source, block: u32, from: u32, most: u32) -> Self {
        let (geometry, blank) = (source.geometry(), source.blank());
        let (mut rest, mut offset, mut was_readable) = (Self::default(), from, false);
        for _ in 0..most {
            if offset >= geometry.erase_size() {
                break;
            }
            let unit = source.unit(block, offset, false);
            let bits =
                if unit.condition == Condition::Blank { unit.corrected_bits } else { u32::MAX };
            rest.stray_bits = rest.stray_bits.max(bits);
            match unit.condition {
                Condition::Blank => rest.blank += 1,
                _ if is_stale_mark(unit.data) => rest.is_marked_stale = true,
                Condition::Written => rest.written += 1,
                Condition::Unreadable => {
                    let changed = unit.data.iter().filter(|&&byte| byte != blank && byte != 0xFF);
                    let is_spoilt = changed.count() > (unit.data.len() / 2).min(8);
                    rest.spoilt += u32::from(is_spoilt);
                    rest.patches += u32::from(was_readable);
                    rest.starts_spoilt |= is_spoilt && offset == from;
                }
            }
            was_readable = unit.condition != Condition::Unreadable;
            offset = offset.saturating_add(geometry.read_size());
        }
        rest
    }
}

/// The byte at `index` in the unit that the mount writes behind a log before it erases that.
pub fn stale_mark(index: u32) -> u8 {
    (index as u8).wrapping_mul(37).wrapping_add(75)
}

/// The erase may have spoilt some of it. In a very short unit, chance would match too often.
fn is_stale_mark(data: &[u8]) -> bool {
    let matches = (0..).zip(data).filter(|&(index, &byte)| byte == stale_mark(index));
    matches.count() > (data.len() / 2).max(4)
}

/// Whether the last two units of `block` are unreadable. No torn program leaves that, but a medium
/// does whose erased cells are no codeword.
#[inline(never)]
pub fn ends_in_noise(source: &mut impl Source, block: u32) -> bool {
    let geometry = source.geometry();
    let from = geometry.erase_size().saturating_sub(geometry.read_size().saturating_mul(2));
    let rest = Rest::new(source, block, from, 2);
    from > 0 && rest.blank + rest.written == 0
}

/// Whether the unit after `log` held something, not erased bytes, when its last commit was made.
/// An erase of RAM or EEPROM may do nothing, so that a log runs into an older one.
pub(super) fn saw_old_data(source: &impl Source, log: &Log) -> bool {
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
    let (mut start, mut budget) = (from, (block_len / unit_len).saturating_mul(passes));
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
