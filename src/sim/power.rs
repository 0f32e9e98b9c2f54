//! What befalls a whole chip, NOR or NAND: it loses power, times out, or sleeps.

use super::chip::FlashError;
use super::tear::Tear;

/// An interruption that is still to come.
#[derive(Clone, Copy)]
struct Cue {
    /// Operations that finish first.
    after: u64,
    erases_only: bool,
    tear: Tear,
    error: FlashError,
}

#[derive(Clone, Default)]
pub(super) struct Power {
    is_off: bool,
    cue: Option<Cue>,
    /// The reads for which the chip still sleeps, and the byte that they give.
    pub(super) sleep: (u64, u8),
}

impl Power {
    pub(super) fn plan(&mut self, error: FlashError, after: u64, erases_only: bool, tear: Tear) {
        self.cue = Some(Cue { after, erases_only, tear, error });
    }

    pub(super) fn check(&self) -> Result<(), FlashError> {
        if self.is_off { Err(FlashError::PowerOff) } else { Ok(()) }
    }

    pub(super) fn is_asleep(&self) -> bool {
        self.sleep.0 > 0
    }

    /// Answers a read, if the chip is asleep.
    pub(super) fn sleeps_through(&mut self, data: &mut [u8]) -> bool {
        let Some(left) = self.sleep.0.checked_sub(1) else { return false };
        self.sleep.0 = left;
        data.fill(self.sleep.1);
        true
    }

    /// Counts a program or an erase. Returns what it leaves, and what its caller is told.
    pub(super) fn spend(&mut self, is_erase: bool) -> (Tear, Result<(), FlashError>) {
        match &mut self.cue {
            Some(cue) if cue.erases_only && !is_erase => {}
            Some(cue) if cue.after > 0 => cue.after -= 1,
            &mut Some(Cue { tear, error, .. }) => {
                (self.cue, self.is_off) = (None, error == FlashError::PowerOff);
                return (tear, Err(error));
            }
            None => {}
        }
        (Tear::Everything, Ok(()))
    }
}
