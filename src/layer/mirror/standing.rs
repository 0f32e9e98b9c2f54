//! Which sides to use, and keeping the records in step with that.
//!
//! | The two sides show | Use |
//! |---|---|
//! | Each record calls the other side stale | The one whose entry is finished, or else later, or else the lower |
//! | A record calls a side stale | The other |
//! | Two records | Both |
//! | A side that has no record, but starts as the other does | That side, if it has data that the other lacks, since its record may have called the other stale. Otherwise both |
//! | One record | Its side. The other is dead or new |
//! | No record | The lower if it holds anything, or else the upper; or both, if neither does and both take a record |

use super::record::{NEITHER, OTHER, THIS};
use super::sides::{Mirror, Record};
use crate::device::Device;

impl<D: Device, B: AsMut<[u8]>> Mirror<D, B> {
    /// Reads the records, and goes by them unless a side is known to be behind.
    #[inline(never)]
    pub(super) fn survey(&mut self) -> [Option<Record>; 2] {
        let records = [self.record(false), self.record(true)];
        let [lower, upper] = records.map(|it| it.map(|it| it.entry));
        let says = [lower, upper].map(|it| it.map_or(NEITHER, |it| it.stale()));
        let is_stale = [says[0] == THIS || says[1] == OTHER, says[1] == THIS || says[0] == OTHER];
        (self.is_known, self.unvouched) = (true, [false; 2]);
        if self.is_behind {
            return records;
        }
        self.is_behind = is_stale[0] || is_stale[1];
        let out = if is_stale[0] && is_stale[1] {
            self.state.was_split = true;
            // No write follows an entry that a cut has left unfinished.
            let [lower, upper] = records.map(|it| it.map(|it| (it.is_finished, it.entry.serial)));
            Some(lower >= upper)
        } else if self.is_behind {
            Some(is_stale[1])
        } else if lower.is_some() && upper.is_some() {
            self.is_level = true;
            None
        } else if self.are_alike(false, true) {
            self.unvouched = [lower, upper].map(|it| it.is_none() && !self.is_level);
            self.has_record = true;
            (!self.is_level).then_some(lower.is_none())
        } else if lower.is_some() || (upper.is_none() && self.are_alike(false, false)) {
            Some(true)
        } else if upper.is_some() || self.are_alike(true, true) {
            Some(false)
        } else {
            // The chips may be asleep.
            self.is_known = false;
            None
        };
        self.set_out(out);
        records
    }

    /// Makes the records say which sides are in use, and returns whether it is safe to write to those.
    #[inline(never)]
    pub(super) fn record_standing(&mut self) -> bool {
        if self.is_recorded {
            return true;
        }
        // A side that failed only in reads has missed nothing, and may have come back.
        let records = self.survey();
        let says = |side: bool, stale| {
            records[usize::from(side)].is_some_and(|it| it.is_sound && it.entry.stale() == stale)
        };
        let (mut out, is_blank) = (self.out(), !self.is_known);
        for side in [false, true] {
            if out.is_none()
                && !says(side, NEITHER)
                && !self.write_record(side, NEITHER)
                && !self.is_alive(side)
            {
                out = Some(side);
            }
        }
        if let Some(out) = out {
            if is_blank && !self.may_start_alone {
                // The chip that has everything may be asleep, beside one that is new.
                let _ = self.device.erase(self.on(!out, self.block_count));
                return false;
            }
            let stale = records[usize::from(out)].map(|it| it.entry.stale());
            let stands = records[usize::from(!out)]
                .is_some_and(|it| it.is_finished && it.entry.stale() == OTHER);
            let claims_health = stale.is_some_and(|it| it != THIS);
            // An entry that is worn is better than none, for however short a time.
            let is_said = says(!out, OTHER)
                || self.add_to_record(!out, OTHER)
                || (stands && stale != Some(THIS))
                || self.write_record(!out, OTHER);
            // A bad block in the place of the last side's record must not stop all writes.
            if !is_said && (claims_health || self.record(!out).is_some() || !self.is_alive(!out)) {
                return false;
            } else if claims_health {
                // It must know too, or it would pass for whole once the other side has died.
                self.write_record(out, THIS);
            }
        }
        self.set_out(out);
        (self.is_level, self.unvouched) = (out.is_none(), [false; 2]);
        (self.is_behind, self.is_recorded, self.is_known) = (out.is_some(), true, true);
        true
    }

    /// Goes on without a side that has failed in a write, if the other will record that.
    #[inline(never)]
    pub(super) fn drop_side(&mut self, side: bool) -> bool {
        self.set_out(Some(side));
        (self.is_behind, self.is_recorded) = (true, false);
        if !self.record_standing() {
            self.set_out(None);
            self.is_behind = false;
        }
        self.is_behind
    }
}
