//! How one of two chips dies.

use eccbd::sim::{FlashError, Rng};

/// What a dead chip answers. Only the first says that its writes fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Death {
    Errors,
    Noise,
    Ones,
    Zeros,
    /// It reads as it did, as a chip that is write-protected does.
    Deaf,
}

impl Death {
    pub const ALL: [Self; 5] = [Self::Errors, Self::Noise, Self::Ones, Self::Zeros, Self::Deaf];
}

/// A death, and the writes that succeed first if it has not come yet.
#[derive(Clone, Copy, Default)]
pub struct Dying(Option<(Death, Option<u64>)>);

impl Dying {
    pub fn new(death: Death, writes: Option<u64>) -> Self {
        Self(Some((death, writes)))
    }

    /// Spoils what the cells have given.
    pub fn read(&self, data: &mut [u8], rng: &mut Rng) -> Result<(), FlashError> {
        match self.0 {
            Some((Death::Errors, None)) => return Err(FlashError::TimedOut),
            Some((Death::Noise, None)) => rng.fill(data),
            Some((Death::Ones, None)) => data.fill(0xFF),
            Some((Death::Zeros, None)) => data.fill(0),
            _ => {}
        }
        Ok(())
    }

    /// The answer to a write that does not reach the cells.
    pub fn write(&mut self) -> Option<Result<(), FlashError>> {
        let (death, writes) = self.0.as_mut()?;
        *writes = writes.and_then(|left| left.checked_sub(1));
        let answer = if *death == Death::Errors { Err(FlashError::TimedOut) } else { Ok(()) };
        writes.is_none().then_some(answer)
    }
}
